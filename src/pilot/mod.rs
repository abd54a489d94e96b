//! The default model's set-up: a quick segmentation, the noise around it, and spikes.
//!
//! Nothing here is a posterior. It gives the plug-in values with which an engine then runs. Values
//! are observed ones, in units of the noise and no further than about 1e5 from zero, so that plain
//! sums keep enough digits.

mod evidence;
mod noise;
mod search;
mod spikes;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use evidence::SegmentPrior;
pub use noise::{Noise, log_evidences, slow_part};
pub use search::segmentations;
pub use spikes::spikes;

use crate::{Control, Result};

/// Values, and their times in steps.
#[derive(Clone, Copy)]
pub struct Points<'a> {
    pub times: &'a [f64],
    pub values: &'a [f64],
}

impl Points<'_> {
    fn part(self, range: Range<usize>) -> Self {
        Self { times: &self.times[range.clone()], values: &self.values[range] }
    }
}

/// The segments between `changes`, which rise and lie inside `0..size`.
fn segments(changes: &[u32], size: usize) -> impl Iterator<Item = Range<usize>> {
    let inner = changes.iter().map(|&change| change as usize);
    [0].into_iter().chain(inner.clone()).zip(inner.chain([size])).map(|(start, end)| start..end)
}

/// The least squares line of each segment, or its mean where BIC prefers that.
pub fn trend(points: Points, changes: &[u32], control: &Control) -> Result<Vec<f64>> {
    let mut fitted = Vec::with_capacity(points.values.len());
    for segment in segments(changes, points.values.len()) {
        control.check()?;
        let Points { times, values } = points.part(segment);
        let count = values.len() as f64;
        let [middle, level] =
            [times, values].map(|x| x[0] + x.iter().map(|v| v - x[0]).sum::<f64>() / count);
        let (mut spread, mut cross, mut squares) = (0.0, 0.0, 0.0);
        for (time, value) in times.iter().zip(values) {
            spread += (time - middle).powi(2);
            cross += (time - middle) * (value - level);
            squares += (value - level).powi(2);
        }
        // Beyond BIC's log n, a slope pays for a prior that is far wider than the noise.
        let needed = -libm::expm1(-(libm::log(count) + 4.0) / count);
        let slope = if cross * cross > needed * spread * squares { cross / spread } else { 0.0 };
        fitted.extend(times.iter().map(|time| level + slope * (time - middle)));
    }
    Ok(fitted)
}
