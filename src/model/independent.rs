//! Several series that change at the same positions, and are otherwise independent.

use std::ops::Range;
use std::sync::Arc;

use super::{Parameters, Rows, SegmentModel, SegmentRun};
use crate::simd::add_scaled;

/// One model or more, all of one size. A segment's posterior is reported as theirs, in order.
pub struct Independent(pub Vec<Arc<dyn SegmentModel>>);

impl Independent {
    fn total(&self, term: impl Fn(&dyn SegmentModel) -> f64) -> f64 {
        self.0.iter().map(|model| term(model.as_ref())).sum()
    }

    fn totals(&self, out: &mut [f64], write: impl Fn(&dyn SegmentModel, &mut [f64])) {
        write(self.0[0].as_ref(), out);
        let mut terms = vec![0.0; out.len()];
        for model in &self.0[1..] {
            write(model.as_ref(), &mut terms);
            add_scaled(out, 1.0, &terms);
        }
    }
}

impl SegmentModel for Independent {
    fn size(&self) -> usize {
        self.0[0].size()
    }

    fn log_constant(&self) -> f64 {
        self.total(|model| model.log_constant())
    }

    fn rounding(&self) -> f64 {
        self.total(|model| model.rounding())
    }

    fn cost(&self) -> f64 {
        self.total(|model| model.cost())
    }

    fn log_evidence(&self, segment: Range<usize>) -> f64 {
        self.total(|model| model.log_evidence(segment.clone()))
    }

    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]) {
        self.totals(out, |model, out| model.log_evidence_run(run, out));
    }

    fn log_evidence_rows(&self, rows: &Rows, out: &mut [f64]) {
        self.totals(out, |model, out| model.log_evidence_rows(rows, out));
    }

    fn log_likelihood_ceiling(&self, segment: Range<usize>) -> f64 {
        self.total(|model| model.log_likelihood_ceiling(segment.clone()))
    }

    fn posterior(&self, segment: Range<usize>, out: &mut Parameters) {
        for (column, model) in self.0.iter().enumerate() {
            out.turn_to(column);
            model.posterior(segment.clone(), out);
        }
    }
}
