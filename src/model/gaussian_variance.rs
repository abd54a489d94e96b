//! Normal values about a known mean, with a spread that changes.

use super::GammaFamily;
use super::sums::prefix::PrefixSums;
use crate::simd::DoubleDouble;
use crate::special::LN_2PI;
use crate::{Control, Result};

/// `y ~ N(mean, 1 / theta)` with `theta ~ Gamma(shape, rate)`.
pub fn gaussian_variance(
    values: &[f64],
    mean: f64,
    (shape, rate): (f64, f64),
    control: &Control,
) -> Result<GammaFamily> {
    let unit = shape / rate;
    let scale = (0.5 * unit).sqrt();
    let sums = PrefixSums::new(
        values.len(),
        control,
        #[inline(always)]
        |index| {
            let z = (values[index] - mean) * scale;
            let (events, exposure) = if z.is_nan() { (0.0, 0.0) } else { (0.5, z * z) };
            [DoubleDouble::exact(events), DoubleDouble::exact(exposure), DoubleDouble::exact(0.0)]
        },
    )?;
    let log_constant = sums.magnitudes()[0] * (libm::log(unit) - LN_2PI - 1.0);
    Ok(GammaFamily::new(sums, Some(0.5), (shape, rate), unit, log_constant))
}
