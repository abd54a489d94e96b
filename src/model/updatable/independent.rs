//! Several columns that change at the same positions, and are otherwise independent.

use std::ops::Range;
use std::sync::Arc;

use super::{Statistic, Updatable, View};
use crate::simd::add_scaled;

/// A model, and what it takes of a row, of the sums and of the memory.
struct Part {
    model: Arc<dyn Updatable>,
    inputs: Range<usize>,
    sums: Range<usize>,
    memory: Range<usize>,
}

struct Independent(Vec<Part>);

/// A row is those of `models`, end to end.
pub fn independent(models: Vec<Arc<dyn Updatable>>) -> impl Updatable {
    let mut ends = [0; 3];
    let part = |model: Arc<dyn Updatable>| {
        let sizes = [model.inputs(), model.width(), model.first_memory().len()];
        let [inputs, sums, memory] = std::array::from_fn(|k| {
            ends[k] += sizes[k];
            ends[k] - sizes[k]..ends[k]
        });
        Part { model, inputs, sums, memory }
    };
    Independent(models.into_iter().map(part).collect())
}

impl Updatable for Independent {
    fn inputs(&self) -> usize {
        self.0.last().map_or(0, |part| part.inputs.end)
    }

    fn width(&self) -> usize {
        self.0.last().map_or(0, |part| part.sums.end)
    }

    fn statistics(
        &self,
        row: &[f64],
        memory: &[f64],
        first: &mut [Statistic],
        later: &mut [Statistic],
    ) -> bool {
        let mut observed = false;
        for part in &self.0 {
            let (first, later) = (&mut first[part.sums.clone()], &mut later[part.sums.clone()]);
            let (row, memory) = (&row[part.inputs.clone()], &memory[part.memory.clone()]);
            if part.model.statistics(row, memory, first, later) {
                observed = true;
            } else {
                first.fill(Statistic::exact(0.0));
                later.fill(Statistic::exact(0.0));
            }
        }
        observed
    }

    fn first_memory(&self) -> Vec<f64> {
        self.0.iter().flat_map(|part| part.model.first_memory()).collect()
    }

    /// A column's own value may be missing here.
    fn remember(&self, row: &[f64], memory: &mut [f64]) {
        for part in &self.0 {
            part.model.remember(&row[part.inputs.clone()], &mut memory[part.memory.clone()]);
        }
    }

    fn log_evidences(&self, sums: View, out: &mut [f64]) {
        let mut terms = vec![0.0; out.len()];
        out.fill(0.0);
        for part in &self.0 {
            part.model.log_evidences(sums.skip(part.sums.start), &mut terms);
            add_scaled(out, 1.0, &terms);
        }
    }
}
