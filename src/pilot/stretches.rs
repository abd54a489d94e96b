//! Refining the stretches that get normal scores, where least squares is a poor guide.

use std::ops::Range;

use libm::{log, pow};

use super::scores::maps;
use super::{Line, Points, order_statistics, segments};
use crate::robust::root_mean_square;
use crate::{Control, Result};

/// Fewer values than this say too little of their distribution.
const FEWEST: usize = 30;
/// A longer stretch is judged on this many of its values.
const MOST: usize = 4096;
/// A line that rises by this many standard deviations is beyond doubt.
const STEEP: f64 = 5.0;
/// Any other slope has to beat the pilot's by this log likelihood ratio.
const HEAD_START: f64 = 3.0;
/// A histogram's equal shares, and the most places at which it is compared before and after.
const BINS: usize = 8;
const PLACES: usize = 256;
/// How far a change may be moved to suit the distributions on either side.
const REACH: usize = 32;

/// The log likelihood ratios that two histograms need.
#[derive(Clone, Copy)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject))]
pub struct Margins {
    /// Over one histogram.
    pub shifted: f64,
    /// Over one that drifts, in a stretch as it is given...
    pub first: f64,
    /// ...and in the parts of one.
    pub sudden: f64,
}

/// The changes between stretches, and the slope of each stretch.
pub fn refined(
    points: Points,
    changes: &[u32],
    margins: Margins,
    control: &Control,
) -> Result<(Vec<u32>, Vec<f64>)> {
    let mut given: Vec<_> = segments(changes, points.values.len()).collect();
    let parts = control.map(&mut given, |rows| parted(points, rows.clone(), margins, control))?;
    let (starts, slopes): (Vec<_>, Vec<_>) = parts.into_iter().flatten().unzip();
    Ok((placed(points, (&starts[1..], &slopes), control)?, slopes))
}

/// Binary segmentation on histograms, since least squares is blind to a shift of narrow modes.
/// Returns each part's start and slope.
fn parted(
    points: Points,
    rows: Range<usize>,
    margins: Margins,
    control: &Control,
) -> Result<Vec<(u32, f64)>> {
    let is_sloped = Line::new(points.part(rows.clone())).slope != 0.0;
    let (mut pending, mut parts) = (vec![(rows, is_sloped, margins.first)], Vec::new());
    while let Some((rows, is_sloped, margin)) = pending.pop() {
        let own = points.part(rows.clone());
        let slope = slope(own, is_sloped);
        match shift(own, slope, (margins.shifted, margin), control)? {
            None => parts.push((rows.start as u32, slope)),
            Some(at) => {
                let halves = [rows.start + at..rows.end, rows.start..rows.start + at];
                pending.extend(halves.map(|half| (half, slope != 0.0, margins.sudden)));
            }
        }
    }
    Ok(parts)
}

fn thinned(values: &[f64]) -> Vec<f64> {
    values.iter().step_by(values.len().div_ceil(MOST).max(1)).copied().collect()
}

/// Zero, or near that of least squares: the one whose residuals have the least entropy.
///
/// A line that is a little out smears a narrow mode, and orders ties by their time.
fn slope(points: Points, is_sloped: bool) -> f64 {
    let [times, values] = [points.times, points.values].map(|all| {
        let mut some = thinned(all);
        let mean = some.iter().sum::<f64>() / some.len() as f64;
        some.iter_mut().for_each(|value| *value -= mean);
        some
    });
    let (points, size) = (Points { times: &times, values: &values }, values.len());
    if size < FEWEST || times[0] == times[size - 1] {
        return 0.0;
    }
    let spread: f64 = times.iter().map(|time| time * time).sum();
    let fitted = points.pairs().map(|(time, value)| time * value).sum::<f64>() / spread;
    let sd = root_mean_square(&points.about(fitted));
    if sd.is_nan() || sd == 0.0 {
        return fitted;
    }
    let mut slopes = [0.0, -2.0, -1.0, 1.0, 2.0].map(|z| fitted + z * sd / spread.sqrt()).to_vec();
    let may_be_flat = fitted.abs() * (times[size - 1] - times[0]) < STEEP * sd;
    slopes.extend(may_be_flat.then_some(0.0));
    let favourite = if is_sloped || !may_be_flat { 0 } else { slopes.len() - 1 };
    let costs = slopes.into_iter().enumerate().map(|(number, slope)| {
        let head_start = if number == favourite { HEAD_START } else { 0.0 };
        (entropy(points.about(slope), sd) - head_start, slope)
    });
    costs.min_by(|one, other| one.0.total_cmp(&other.0)).map_or(fitted, |least| least.1)
}

/// The estimate from spacings of Vasicek (1976), summed over the values, and less a constant.
fn entropy(mut values: Vec<f64>, sd: f64) -> f64 {
    /// This many spacings can be multiplied with no overflow, which saves their logarithms.
    const FACTORS: usize = 32;
    values.sort_unstable_by(f64::total_cmp);
    let later = &values[values.len().isqrt()..];
    let chunks = later.chunks(FACTORS).zip(values.chunks(FACTORS));
    let spacing = |(high, low): (&f64, &f64)| (high - low) / sd + 1e-4;
    chunks.map(|(high, low)| log(high.iter().zip(low).map(spacing).product())).sum()
}

/// Where the histogram of the residuals about `slope` changes, if it does by these margins.
fn shift(
    points: Points,
    slope: f64,
    (over_one, over_drift): (f64, f64),
    control: &Control,
) -> Result<Option<usize>> {
    let size = points.values.len();
    if size <= FEWEST || size > PLACES * PLACES {
        return Ok(None);
    }
    let residuals = points.about(slope);
    let mut sample = thinned(&residuals);
    let ranks: Vec<_> = (1..BINS).map(|bin| bin * sample.len() / BINS).collect();
    let mut edges = order_statistics(&mut sample, &ranks, control)?;
    edges.dedup();
    let bin = |residual: &f64| edges.iter().filter(|&edge| residual > edge).count();
    let bins: Vec<_> = residuals.iter().map(bin).collect();
    let (shares, whole) = (counts(&bins).map(|count| count / size as f64), size as f64);

    // Pearson's statistics, halved, for a step after each block and for a steady drift.
    let (mut step, mut seen, mut spread) = ((0.0, 0), 0, 0.0);
    let [mut so_far, mut by_time] = [[0.0; BINS]; 2];
    let squares = |sums: [f64; BINS]| sums.iter().map(|sum| sum * sum).sum::<f64>();
    for block in bins.chunks(size.div_ceil(PLACES)) {
        seen += block.len();
        let (length, before) = (block.len() as f64, seen as f64);
        let time = before - length.midpoint(whole);
        spread += length * time * time;
        for (bin, count) in counts(block).into_iter().enumerate().filter(|it| shares[it.0] > 0.0) {
            let excess = (count - length * shares[bin]) / shares[bin].sqrt();
            so_far[bin] += excess;
            by_time[bin] += time * excess;
        }
        let statistic = squares(so_far) * whole / (2.0 * before * (whole - before));
        if seen.min(size - seen) >= FEWEST / 2 && statistic > step.0 {
            step = (statistic, seen);
        }
    }
    let drift = squares(by_time) / (2.0 * spread);
    Ok((step.0 > (over_one * inflation(&bins)).max(drift + over_drift)).then_some(step.1))
}

fn counts(bins: &[usize]) -> [f64; BINS] {
    let mut counts = [0.0; BINS];
    bins.iter().for_each(|&bin| counts[bin] += 1.0);
    counts
}

/// The variance of their mean, taken as AR(1), over what it would be were they independent.
fn inflation(bins: &[usize]) -> f64 {
    let size = bins.len() as f64;
    let mean = bins.iter().sum::<usize>() as f64 / size;
    let at_lag = |lag: usize| -> f64 {
        bins.iter().zip(&bins[lag..]).map(|(&a, &b)| (a as f64 - mean) * (b as f64 - mean)).sum()
    };
    let near = (at_lag(1) / at_lag(0).max(f64::MIN_POSITIVE)).clamp(0.0, 0.99);
    let ends = 2.0 * near * (1.0 - pow(near, size)) / (size * (1.0 - near).powi(2));
    (1.0 + near) / (1.0 - near) - ends
}

/// Least squares places a change poorly in such noise. The two sides' densities do better.
fn placed(points: Points, stretches: (&[u32], &[f64]), control: &Control) -> Result<Vec<u32>> {
    let maps = maps(points, stretches, control)?;
    let place = |change: usize| {
        control.check()?;
        let ((before, one), (after, other)) = (&maps[change - 1], &maps[change]);
        let at = after.start;
        if one.detail().min(other.detail()) < FEWEST / 2 {
            return Ok(at as u32);
        }
        let low = at.saturating_sub(REACH).max(before.start.midpoint(at));
        let near = points.part(low..(at + REACH).min(at.midpoint(after.end)) - 1);
        let (mut sum, mut best) = (0.0, (f64::NEG_INFINITY, at));
        for (end, logs) in (low + 1..).zip(one.log_densities(near).zip(other.log_densities(near))) {
            sum += logs.0 - logs.1;
            best = if sum > best.0 { (sum, end) } else { best };
        }
        Ok(best.1 as u32)
    };
    (1..maps.len()).map(place).collect()
}
