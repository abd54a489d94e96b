//! The default model's set-up: a quick segmentation, the noise around it, its normal scores, and
//! spikes.
//!
//! Nothing here is a posterior. It gives the plug-in values with which an engine then runs. Values
//! are observed ones, in units of the noise and no further than about 1e5 from zero, so that plain
//! sums keep enough digits.

mod evidence;
mod noise;
mod scores;
mod search;
mod spikes;
mod stretches;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use evidence::SegmentPrior;
pub use noise::{Noise, log_evidences, slow_part};
pub use scores::{Scores, maps, scored};
pub use search::segmentations;
pub use spikes::spikes;
pub use stretches::{Margins, refined};

use crate::target::segments;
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

    pub fn pairs(self) -> impl Iterator<Item = (f64, f64)> {
        self.times.iter().copied().zip(self.values.iter().copied())
    }

    /// The values less a line through the origin.
    fn about(self, slope: f64) -> Vec<f64> {
        self.pairs().map(|(time, value)| value - slope * time).collect()
    }
}

/// The values with these `ranks`, which never fall. `values` is left in another order.
fn order_statistics(values: &mut [f64], ranks: &[usize], control: &Control) -> Result<Vec<f64>> {
    let mut pending = vec![(0..values.len(), ranks)];
    while let Some((part, ranks)) = pending.pop() {
        control.check()?;
        let Some(&middle) = ranks.get(ranks.len() / 2) else { continue };
        values[part.clone()].select_nth_unstable_by(middle - part.start, f64::total_cmp);
        pending.push((part.start..middle, &ranks[..ranks.partition_point(|&it| it < middle)]));
        pending.push((middle + 1..part.end, &ranks[ranks.partition_point(|&it| it <= middle)..]));
    }
    Ok(ranks.iter().map(|&rank| values[rank]).collect())
}

/// The least squares line, or the mean where BIC prefers that.
struct Line {
    middle: f64,
    level: f64,
    slope: f64,
}

impl Line {
    fn new(points: Points) -> Self {
        let count = points.values.len() as f64;
        let [middle, level] = [points.times, points.values]
            .map(|x| x[0] + x.iter().map(|v| v - x[0]).sum::<f64>() / count);
        let (mut spread, mut cross, mut squares) = (0.0, 0.0, 0.0);
        for (time, value) in points.pairs() {
            spread += (time - middle).powi(2);
            cross += (time - middle) * (value - level);
            squares += (value - level).powi(2);
        }
        // Beyond BIC's log n, a slope pays for a prior that is far wider than the noise.
        let needed = -libm::expm1(-(libm::log(count) + 4.0) / count);
        let slope = if cross * cross > needed * spread * squares { cross / spread } else { 0.0 };
        Self { middle, level, slope }
    }
}

/// The [`Line`] of each segment, at its times.
pub fn trend(points: Points, changes: &[u32], control: &Control) -> Result<Vec<f64>> {
    let mut fitted = Vec::with_capacity(points.values.len());
    for segment in segments(changes, points.values.len()) {
        control.check()?;
        let own = points.part(segment);
        let Line { middle, level, slope } = Line::new(own);
        fitted.extend(own.times.iter().map(|time| level + slope * (time - middle)));
    }
    Ok(fitted)
}
