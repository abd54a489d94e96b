//! Waiting times with a rate that changes.

use super::GammaFamily;
use super::sums::prefix::PrefixSums;
use crate::simd::DoubleDouble;
use crate::{Control, Result};

/// `y ~ Exponential(theta)` with `theta ~ Gamma(shape, rate)`. No value may be negative.
pub fn exponential(
    values: &[f64],
    (shape, rate): (f64, f64),
    control: &Control,
) -> Result<GammaFamily> {
    let unit = shape / rate;
    let statistics = |index: usize| match values[index] {
        wait if wait.is_nan() => [DoubleDouble::exact(0.0); 3],
        wait => [1.0, wait * unit, 0.0].map(DoubleDouble::exact),
    };
    let sums = PrefixSums::new(values.len(), control, statistics)?;
    let log_constant = sums.magnitudes()[0] * (libm::log(unit) - 1.0);
    Ok(GammaFamily::new(sums, Some(1.0), (shape, rate), unit, log_constant))
}
