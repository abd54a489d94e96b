//! Counts with a rate that changes.

use libm::{lgamma, log};

use super::GammaFamily;
use super::sums::prefix::PrefixSums;
use crate::simd::DoubleDouble;
use crate::special::LN_2PI;
use crate::{Control, Error, Result};

/// Counts below this take their logarithms from a table.
const SMALL: usize = 256;

/// [`exposed_poisson`] with an exposure of 1 throughout.
pub fn poisson(values: &[f64], prior: (f64, f64), control: &Control) -> Result<GammaFamily> {
    exposed_poisson(values, None, prior, control)
}

/// `y ~ Poisson(theta exposure)` with `theta ~ Gamma(shape, rate)`. A count whose exposure is NaN
/// is missing.
pub fn exposed_poisson(
    values: &[f64],
    exposures: Option<&[f64]>,
    prior: (f64, f64),
    control: &Control,
) -> Result<GammaFamily> {
    let exposure = |index: usize| exposures.map_or(1.0, |exposures| exposures[index]);
    let small_fits: Vec<f64> = (0..SMALL).map(|count| best_fit(count as f64)).collect();
    let (mut total, mut observed, mut log_constant) = (0.0, 0.0, 0.0);
    for (index, &count) in values.iter().enumerate().filter(|(_, count)| !count.is_nan()) {
        control.check()?;
        if count < 0.0 || count != count as u64 as f64 {
            return Err(Error::Invalid(format!(
                "Poisson needs whole counts of 0 or more, but y[{index}] is {count:?}. \
                 For measurements, use GaussianMean."
            )));
        }
        if exposure(index).is_nan() {
            continue;
        }
        if exposure(index) == 0.0 && count > 0.0 {
            return Err(Error::Invalid(format!(
                "y[{index}] is {count}, but exposure[{index}] is 0, which allows no events."
            )));
        }
        total += count;
        observed += exposure(index);
        log_constant += small_fits.get(count as usize).copied().unwrap_or_else(|| best_fit(count));
    }
    let unit = if observed > 0.0 { (total + 1.0) / observed } else { prior.0 / prior.1 };
    let tabled = if exposures.is_none() { SMALL } else { 0 };
    let small_baselines: Vec<f64> = (0..tabled).map(|count| baseline(count as f64, unit)).collect();
    let sums = PrefixSums::new(
        values.len(),
        control,
        #[inline(always)]
        |index| {
            let (count, mean) = (values[index], unit * exposure(index));
            if (count + mean).is_nan() {
                return [DoubleDouble::exact(0.0); 3];
            }
            let known = small_baselines.get(count as usize).copied();
            let baseline = known.unwrap_or_else(|| baseline(count, mean));
            [DoubleDouble::exact(count), DoubleDouble::exact(mean), DoubleDouble::exact(baseline)]
        },
    )?;
    Ok(GammaFamily::new(sums, None, prior, unit, log_constant))
}

/// With this baseline, a likelihood is relative to that of each count at its own best rate.
#[inline(always)]
pub(super) fn baseline(count: f64, mean: f64) -> f64 {
    if count > 0.0 { count * log(count / mean) } else { 0.0 }
}

/// The log probability of `count` when the rate equals it.
fn best_fit(count: f64) -> f64 {
    if count < SMALL as f64 {
        count * log(count.max(1.0)) - count - lgamma(count + 1.0)
    } else {
        -0.5 * (LN_2PI + log(count)) - (1.0 - 1.0 / (30.0 * count * count)) / (12.0 * count)
    }
}
