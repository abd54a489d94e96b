//! Several series that change at the same positions, and are otherwise independent.

use std::ops::Range;
use std::sync::Arc;

use super::{Run, SegmentModel};
use crate::simd::add_scaled;

/// One model or more, all of one size. A segment's posterior is reported as theirs, in order.
pub struct Independent(pub Vec<Arc<dyn SegmentModel>>);

impl Independent {
    fn total(&self, term: impl Fn(&dyn SegmentModel) -> f64) -> f64 {
        self.0.iter().map(|model| term(model.as_ref())).sum()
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

    fn log_evidence_run(&self, run: &Run, out: &mut [f64]) {
        self.0[0].log_evidence_run(run, out);
        let mut terms = vec![0.0; out.len()];
        for model in &self.0[1..] {
            model.log_evidence_run(run, &mut terms);
            add_scaled(out, 1.0, &terms);
        }
    }

    fn log_likelihood_ceiling(&self, segment: Range<usize>) -> f64 {
        self.total(|model| model.log_likelihood_ceiling(segment.clone()))
    }

    fn posterior(&self, segment: Range<usize>, out: &mut Vec<f64>) {
        self.0.iter().for_each(|model| model.posterior(segment.clone(), out));
    }
}
