//! The models, for values that arrive one at a time: what each value adds to a segment's sums, and
//! the models' own formulas on those sums.

mod independent;
mod linear;
mod piecewise_linear;
mod plain;
mod sums;

pub use independent::independent;
pub use linear::{Scaling, linear};
pub use piecewise_linear::piecewise_linear;
pub use plain::{binomial, categorical, exponential, gaussian_mean, gaussian_variance, poisson};
pub use sums::{Statistic, Sums, View};

/// A model whose evidence for a segment follows from a fixed number of sums.
///
/// A *row* holds a value and whatever goes with it, such as its weight or its time. As for
/// [`super::SegmentModel`], each log evidence leaves out a fixed amount for each value.
pub trait Updatable: Send + Sync {
    /// The number of floats in a row.
    fn inputs(&self) -> usize;

    /// The number of sums.
    fn width(&self) -> usize;

    /// Write what `row` adds to the sums of a segment in which it is the `first` to be observed,
    /// and to those of a segment in which it comes `later`. Returns false for a missing value.
    fn statistics(
        &self,
        row: &[f64],
        memory: &[f64],
        first: &mut [Statistic],
        later: &mut [Statistic],
    ) -> bool;

    /// What [`Self::statistics`] needs to know of earlier rows, before there are any.
    fn first_memory(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Note a row that was observed.
    fn remember(&self, _row: &[f64], _memory: &mut [f64]) {}

    /// The log evidence of the first `out.len()` segments.
    fn log_evidences(&self, sums: View, out: &mut [f64]);
}
