use libm::{lgamma, log};

use super::{ChangePrior, LengthWeights};
use crate::special::{log_add, log_choose};
use crate::{Control, Result};

/// Terms this far below a sum, in logs, no longer change it.
const NEGLIGIBLE: f64 = 60.0;

/// The prior of Green (1995): a Poisson number `k` of changes, at the even order statistics of
/// `2k + 1` distinct positions. No segment has length one, unless the series has.
pub struct EvenOrder {
    size: usize,
    mean_count: f64,
    /// The log of the Poisson weights, summed over the counts that fit.
    log_total: f64,
    lengths: LengthWeights,
}

impl EvenOrder {
    pub fn new(size: usize, mean_count: f64, control: &Control) -> Result<Self> {
        let mut log_total = 0.0;
        for changes in 1..size / 2 {
            control.check()?;
            let term = log_poisson(mean_count, changes);
            if term < log_total - NEGLIGIBLE {
                break;
            }
            log_total = log_add(log_total, term);
        }
        let weight = |length: usize| control.check().map(|()| log(length.saturating_sub(1) as f64));
        let interior = (0..=size).map(weight).collect::<Result<Vec<f64>>>()?;
        let whole = interior[size].max(0.0);
        let lengths = LengthWeights { edge: interior.clone(), interior, whole };
        Ok(Self { size, mean_count, log_total, lengths })
    }
}

fn log_poisson(mean: f64, count: usize) -> f64 {
    count as f64 * log(mean) - lgamma(count as f64 + 1.0)
}

impl ChangePrior for EvenOrder {
    fn log_count_weight(&self, changes: usize) -> f64 {
        let (positions, picked) = ((self.size - 1).max(1), 2 * changes + 1);
        if picked > positions {
            return f64::NEG_INFINITY;
        }
        log_poisson(self.mean_count, changes) - self.log_total - log_choose(positions, picked)
    }

    fn length_weights(&self) -> Option<&LengthWeights> {
        Some(&self.lengths)
    }

    /// With `m` for `min_length`, a segment's weights have the generating function
    /// `x^m ((m - 2) / (1 - x) + 1 / (1 - x)^2)`, whose powers expand binomially.
    fn log_mass(&self, min_length: usize, control: &Control) -> Result<f64> {
        if min_length == 2 {
            return Ok(0.0);
        }
        let log_slack = log((min_length - 2) as f64);
        let mut mass = f64::NEG_INFINITY;
        for changes in 0..self.size / min_length {
            let log_count = log_poisson(self.mean_count, changes) - self.log_total;
            if changes as f64 > self.mean_count && log_count < mass - NEGLIGIBLE {
                break;
            }
            let (segments, count_weight) = (changes + 1, self.log_count_weight(changes));
            let spare = self.size - segments * min_length;
            for squared in 0..=segments {
                control.check()?;
                let ways = log_choose(segments, squared)
                    + (segments - squared) as f64 * log_slack
                    + log_choose(spare + changes + squared, changes + squared);
                mass = log_add(mass, ways + count_weight);
            }
        }
        Ok(mass)
    }
}
