//! Priors on the changes, one file a prior.

mod beta_geometric;
mod even_order;
mod fixed_count;
mod geometric;
mod negative_binomial;

pub use beta_geometric::BetaGeometric;
pub use even_order::EvenOrder;
pub use fixed_count::FixedCount;
pub use geometric::Geometric;
pub use negative_binomial::NegativeBinomial;

use crate::special::{log_add, log_choose};
use crate::{Control, Result};

/// A prior for a series of one fixed length: a weight for each segment, by its length, times a
/// term in the number of changes. Both are in logs, and the whole sums to one.
pub trait ChangePrior: Send + Sync {
    fn log_count_weight(&self, changes: usize) -> f64;

    /// The step in [`Self::log_count_weight`] for each further change, where that is a constant.
    fn log_odds(&self) -> Option<f64> {
        None
    }

    /// The one count that has any weight, if there is only one.
    fn fixed_count(&self) -> Option<usize> {
        None
    }

    /// `None` where every segment has weight one.
    fn length_weights(&self) -> Option<&LengthWeights> {
        None
    }

    /// The log probability that no segment is shorter than `min_length`, for `1 < min_length <= n`.
    fn log_mass(&self, min_length: usize, control: &Control) -> Result<f64>;
}

/// Log weights by length, for lengths `0..=n`.
pub struct LengthWeights {
    /// For a segment with a change at each end. It must be concave in the length, for pruning.
    pub interior: Vec<f64>,
    /// For the first segment and the last.
    pub edge: Vec<f64>,
    /// For the whole series as one segment.
    pub whole: f64,
}

/// [`ChangePrior::log_mass`] for a prior without length weights.
fn log_mass_by_count(
    prior: &impl ChangePrior,
    size: usize,
    min_length: usize,
    control: &Control,
) -> Result<f64> {
    (0..size / min_length).try_fold(f64::NEG_INFINITY, |sum, changes| {
        control.check()?;
        let spare = size - (changes + 1) * min_length;
        let ways = log_choose(spare + changes, changes);
        Ok(log_add(sum, ways + prior.log_count_weight(changes)))
    })
}
