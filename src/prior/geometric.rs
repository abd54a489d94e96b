use super::{ChangePrior, log_mass_by_count};
use crate::{Control, Result};

/// Each position is a change with probability `p`, whatever the others are.
pub struct Geometric {
    size: usize,
    log_odds: f64,
    log_no_change: f64,
}

impl Geometric {
    pub fn new(size: usize, p: f64) -> Self {
        let log_stay = libm::log1p(-p);
        Self {
            size,
            log_odds: libm::log(p) - log_stay,
            log_no_change: (size - 1) as f64 * log_stay,
        }
    }
}

impl ChangePrior for Geometric {
    fn log_count_weight(&self, changes: usize) -> f64 {
        self.log_no_change + changes as f64 * self.log_odds
    }

    fn log_odds(&self) -> Option<f64> {
        Some(self.log_odds)
    }

    fn log_mass(&self, min_length: usize, control: &Control) -> Result<f64> {
        log_mass_by_count(self, self.size, min_length, control)
    }
}
