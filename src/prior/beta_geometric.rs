use super::{ChangePrior, log_mass_by_count};
use crate::special::log_rising;
use crate::{Control, Result};

/// [`super::Geometric`] with `p ~ Beta(a, b)` integrated out.
pub struct BetaGeometric {
    size: usize,
    a: f64,
    b: f64,
}

impl BetaGeometric {
    pub fn new(size: usize, a: f64, b: f64) -> Self {
        Self { size, a, b }
    }
}

impl ChangePrior for BetaGeometric {
    fn log_count_weight(&self, changes: usize) -> f64 {
        if changes >= self.size {
            return f64::NEG_INFINITY;
        }
        // B(a + k, b + n - 1 - k) / B(a, b), grouped so that no two large logs cancel.
        let (k, stays) = (changes as f64, (self.size - 1 - changes) as f64);
        log_rising(self.a, k) + log_rising(self.b, self.a) - log_rising(self.b + stays, self.a + k)
    }

    fn log_mass(&self, min_length: usize, control: &Control) -> Result<f64> {
        log_mass_by_count(self, self.size, min_length, control)
    }
}
