use super::ChangePrior;
use crate::special::log_choose;
use crate::{Control, Result};

/// Exactly `count` changes, with all their placings alike. They must fit.
pub struct FixedCount {
    size: usize,
    count: usize,
    log_placings: f64,
}

impl FixedCount {
    pub fn new(size: usize, count: usize) -> Self {
        Self { size, count, log_placings: log_choose(size - 1, count) }
    }
}

impl ChangePrior for FixedCount {
    fn log_count_weight(&self, changes: usize) -> f64 {
        if changes == self.count { -self.log_placings } else { f64::NEG_INFINITY }
    }

    fn fixed_count(&self) -> Option<usize> {
        Some(self.count)
    }

    fn log_mass(&self, min_length: usize, _: &Control) -> Result<f64> {
        let spare = self.size.checked_sub((self.count + 1) * min_length);
        let log_allowed = |spare| log_choose(spare + self.count, self.count);
        Ok(spare.map_or(f64::NEG_INFINITY, log_allowed) - self.log_placings)
    }
}
