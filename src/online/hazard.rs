//! The priors that are a product over segments, for a series whose length is not known.

use libm::{log, log1p};

use crate::special::log_add;

/// A segment lasts until the `r`-th success, at `p` a position; with `r = 1`, changes are
/// independent. The weights are those of [`crate::prior::NegativeBinomial`], length by length.
#[derive(Clone, Copy, Debug)]
pub struct Hazard {
    r: usize,
    log_odds: f64,
    penalty: f64,
}

impl Hazard {
    /// `penalty` is taken from the log weight of each change.
    pub fn new(r: usize, p: f64, penalty: f64) -> Self {
        Self { r, log_odds: log(p) - log1p(-p), penalty }
    }

    /// The length of the shortest segment that can end, unless it is the first.
    pub fn least_length(&self) -> u64 {
        self.r as u64
    }

    /// The log odds of a change, where they are the same after a segment of any length.
    pub fn constant_log_odds(&self) -> Option<f64> {
        (self.r == 1).then_some(self.log_odds - self.penalty)
    }

    /// The log weights of a segment that may go on, and of one that a change ends here.
    ///
    /// The series' first segment may have had any number of successes before it was seen.
    pub fn log_weights(&self, length: u64, is_first: bool) -> (f64, f64) {
        let (mut term, mut open, mut any) = (0.0, f64::NEG_INFINITY, f64::NEG_INFINITY);
        for successes in 0..self.r {
            if successes > 0 {
                let trials_left = (length as f64 - successes as f64).max(0.0);
                term += log(trials_left / successes as f64) + self.log_odds;
            }
            any = log_add(any, term);
            open = if is_first { log_add(open, any) } else { any };
        }
        (open, self.log_odds - self.penalty + if is_first { any } else { term })
    }
}
