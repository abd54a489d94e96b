use libm::{log, log1p};

use super::{ChangePrior, LengthWeights};
use crate::special::{log_add, log_choose};
use crate::{Control, Result};

const NOTHING: f64 = f64::NEG_INFINITY;

/// A stationary renewal process in which a gap lasts until the `r`-th success, at `p` a position.
///
/// The lengths add up to `n`, so the factor `(1 - p)^length` of each weight is moved into the
/// count term. What remains grows only as a polynomial in the length.
pub struct NegativeBinomial {
    r: usize,
    log_success_odds: f64,
    log_shared: f64,
    lengths: LengthWeights,
}

impl NegativeBinomial {
    pub fn new(size: usize, r: usize, p: f64, control: &Control) -> Result<Self> {
        let log_stay = log1p(-p);
        let odds = log(p) - log_stay;
        let successes = |trials, count: usize| log_choose(trials, count) + count as f64 * odds;

        let mut interior = vec![NOTHING; size + 1];
        for (length, weight) in interior.iter_mut().enumerate().skip(r) {
            control.check()?;
            *weight = successes(length - 1, r - 1) + odds;
        }
        // P(gap >= n), and its sum over all lengths from n on, by the successes in n - 1 trials.
        let mut edge = vec![NOTHING; size + 1];
        let mut whole = NOTHING;
        for count in 0..r.min(size) {
            control.check()?;
            let term = successes(size - 1, count) - log_stay;
            edge[size] = log_add(edge[size], term);
            whole = log_add(whole, term + log((r - count) as f64 / p));
        }
        for length in (1..size).rev() {
            control.check()?;
            edge[length] = log_add(edge[length + 1] + log_stay, interior[length]);
        }
        Ok(Self {
            r,
            log_success_odds: odds,
            log_shared: log(p / r as f64) + size as f64 * log_stay,
            lengths: LengthWeights { interior, edge, whole },
        })
    }
}

impl ChangePrior for NegativeBinomial {
    fn log_count_weight(&self, _: usize) -> f64 {
        self.log_shared
    }

    fn log_odds(&self) -> Option<f64> {
        Some(0.0)
    }

    fn length_weights(&self) -> Option<&LengthWeights> {
        Some(&self.lengths)
    }

    /// The renewal recursion in `n r` steps: `open[j]` is the weight of gaps that are old enough
    /// to end at the next position, and have had `j` successes.
    fn log_mass(&self, min_length: usize, control: &Control) -> Result<f64> {
        let LengthWeights { edge, whole, .. } = &self.lengths;
        let (size, odds) = (edge.len() - 1, self.log_success_odds);
        // A gap with more successes to wait for than there are positions never ends.
        let phases = if self.r <= size { self.r } else { 0 };
        let entry: Vec<f64> =
            (0..phases).map(|j| log_choose(min_length - 1, j) + j as f64 * odds).collect();
        let mut open = vec![NOTHING; phases];
        let mut change = vec![NOTHING; size];
        let mut mass = *whole;
        for t in min_length..=size - min_length {
            for j in (0..phases).rev() {
                control.check()?;
                let advanced = if j > 0 { open[j - 1] + odds } else { NOTHING };
                open[j] = log_add(log_add(open[j], advanced), change[t - min_length] + entry[j]);
            }
            change[t] = log_add(edge[t], open.last().map_or(NOTHING, |weight| weight + odds));
            mass = log_add(mass, change[t] + edge[size - t]);
        }
        Ok(mass + self.log_shared)
    }
}
