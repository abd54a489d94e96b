use std::ops::Range;

use crate::{Control, Result};

/// The changes of one segmentation, in rising order.
pub type Segmentation = Vec<u32>;

/// What every engine can say about the changes in a series.
pub trait Posterior: Send + Sync {
    /// The probability of a change at each position; entry 0 is 0.
    fn probability(&self) -> &[f64];

    /// The probability of at least one change in `window`, which lies within `1..n`.
    fn probability_between(&self, window: Range<usize>, control: &Control) -> Result<f64>;

    /// The distribution of the number of changes.
    fn count_pmf(&self, seed: u64, control: &Control) -> Result<Vec<f64>>;

    fn draws(&self, size: usize, seed: u64, control: &Control) -> Result<Vec<Segmentation>>;

    /// The most probable segmentation.
    fn best(&self, control: &Control) -> Result<Segmentation>;
}
