//! Normal scores: a rising map that makes noise normal and leaves its bulk as it is.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;
use std::sync::LazyLock;

use libm::{erfc, exp, log};

use super::{Points, order_statistics, segments};
use crate::robust::{median, root_mean_square};
use crate::{Control, Result};

/// The map is straight between this many normal quantiles, which reach this far on either side.
const KNOTS: usize = 61;
const FARTHEST: f64 = 4.5;
/// A slope is taken across this many knots, which is steadier than between two.
const SPAN: usize = 4;
/// The most by which a difference is magnified. Ranks alone would make much of the last digit.
const STEEPEST: f64 = 15.0;
/// Fewer values say too little of their distribution, and stay as they are.
const FEWEST: usize = 20;
/// This many values beside a change may belong to the other side, and have no say in the map.
const EDGE: usize = 6;
/// The most values that one job maps.
const PIECE: usize = 1 << 15;

#[derive(Clone, Copy)]
struct Quantile {
    score: f64,
    below: f64,
    /// Its share of the distribution.
    mass: f64,
}

static QUANTILES: LazyLock<[Quantile; KNOTS]> = LazyLock::new(|| {
    let scores: [f64; KNOTS] =
        std::array::from_fn(|k| FARTHEST * (2.0 * k as f64 / (KNOTS - 1) as f64 - 1.0));
    let density = |score: f64| exp(-0.5 * score * score);
    let total: f64 = scores.into_iter().map(density).sum();
    scores.map(|score| Quantile {
        score,
        below: 0.5 * erfc(-score * FRAC_1_SQRT_2),
        mass: density(score) / total,
    })
});

/// The map for one stretch, whose residuals are taken about a line through the origin.
pub struct Scores {
    slope: f64,
    knots: Vec<f64>,
    scores: Vec<f64>,
    /// The standard deviation that the scores lack, since ties share one.
    pub lost: f64,
    /// The standard deviation of the scores, had there been no ties.
    unit: f64,
}

impl Scores {
    /// The median stays where it is, and so does the typical distance between values.
    fn new(points: Points, slope: f64, control: &Control) -> Result<Self> {
        let (mut residuals, size) = (points.about(slope), points.values.len());
        if size < FEWEST || residuals.iter().all(|&residual| residual == residuals[0]) {
            return Ok(Self {
                slope: 0.0,
                knots: vec![0.0],
                scores: vec![0.0],
                lost: 0.0,
                unit: 1.0,
            });
        }
        let ranks = QUANTILES.map(|it| ((it.below * size as f64) as usize).min(size - 1));
        let found = order_statistics(&mut residuals, &ranks, control)?;
        let mean = residuals.iter().sum::<f64>() / size as f64;
        residuals.iter_mut().for_each(|residual| *residual -= mean);
        let sd = root_mean_square(&residuals);

        // Quantiles that are tied make one knot, at their mean score.
        let (mut knots, mut scores, mut masses) = (Vec::<f64>::new(), Vec::new(), Vec::new());
        let (mut knot_of, mut before) = (Vec::with_capacity(KNOTS), 0.0);
        for tied in found.chunk_by(f64::eq) {
            let quantiles = &QUANTILES[knot_of.len()..][..tied.len()];
            let mass: f64 = quantiles.iter().map(|it| it.mass).sum();
            let score = quantiles.iter().map(|it| it.mass * it.score).sum::<f64>() / mass;
            scores.push(knots.last().zip(scores.last()).map_or(0.0, |(knot, reached)| {
                reached + (score - before).min(STEEPEST * (tied[0] - knot) / sd)
            }));
            knot_of.resize(knot_of.len() + tied.len(), knots.len());
            knots.push(tied[0]);
            masses.push(mass);
            before = score;
        }
        let centre: f64 = masses.iter().zip(&scores).map(|(mass, score)| mass * score).sum();
        let kept: f64 = masses.iter().zip(&scores).map(|(m, s)| m * (s - centre).powi(2)).sum();

        let slopes = knot_of.windows(SPAN + 1).zip(&QUANTILES[SPAN / 2..]).map(|(span, middle)| {
            let (low, high) = (span[0], span[SPAN]);
            let run = (knots[high] - knots[low]) / sd;
            (if run > 0.0 { (scores[high] - scores[low]) / run } else { 0.0 }, middle.mass)
        });
        let unit = sd / weighted_median(slopes.collect()).max(1.0);
        let (middle, its_score) = (knots[knot_of[KNOTS / 2]], scores[knot_of[KNOTS / 2]]);
        scores.iter_mut().for_each(|score| *score = middle + unit * (*score - its_score));
        Ok(Self { slope, knots, scores, lost: unit * (1.0 - kept).max(0.0).sqrt(), unit })
    }

    /// The number of distinct quantiles that it was made from.
    pub(super) fn detail(&self) -> usize {
        self.knots.len()
    }

    /// Beyond the values that it was made from, it only shifts.
    pub fn at(&self, time: f64, value: f64) -> f64 {
        let (Self { knots, scores, .. }, residual) = (self, value - self.slope * time);
        let next = knots.partition_point(|&knot| knot <= residual);
        let k = next.max(1) - 1;
        if next == 0 || next == knots.len() {
            return scores[k] + (value - knots[k]);
        }
        let share = (residual - knots[k]) / (knots[next] - knots[k]);
        scores[k] + share * (scores[next] - scores[k]) + (value - residual)
    }

    /// Of the values that it was made from, smoothed, with a floor for what was never seen.
    pub(super) fn log_densities(&self, points: Points) -> impl Iterator<Item = f64> {
        let centre = median(&mut self.scores.clone());
        points.pairs().map(move |(time, value)| {
            let [low, high] = [-0.25, 0.25].map(|side| self.at(time, value + side * self.unit));
            let score = (low.midpoint(high) - (centre + self.slope * time)) / self.unit;
            let density = exp(-0.5 * (score * score).min(16.0)) * (high - low) / self.unit;
            log(density + 1e-4) - log(self.unit)
        })
    }
}

fn weighted_median(mut values: Vec<(f64, f64)>) -> f64 {
    values.sort_by(|one, other| one.0.total_cmp(&other.0));
    let mut left = 0.5 * values.iter().map(|(_, weight)| weight).sum::<f64>();
    let middle = values.into_iter().find(|(_, weight)| {
        left -= weight;
        left <= 0.0
    });
    middle.map_or(f64::NAN, |(value, _)| value)
}

/// Each stretch between `changes`, with its own map about its entry of `slopes`.
pub fn maps(
    points: Points,
    (changes, slopes): (&[u32], &[f64]),
    control: &Control,
) -> Result<Vec<(Range<usize>, Scores)>> {
    let size = points.values.len();
    control.map(&mut segments(changes, size).zip(slopes).collect::<Vec<_>>(), |(rows, slope)| {
        let end = if rows.end < size { rows.end.saturating_sub(EDGE) } else { size };
        let start = if rows.start > 0 { (rows.start + EDGE).min(end) } else { 0 };
        Ok((rows.clone(), Scores::new(points.part(start..end), **slope, control)?))
    })
}

/// The points that `maps` were made from, each under the map of its stretch.
pub fn scored(
    points: Points,
    maps: &[(Range<usize>, Scores)],
    control: &Control,
) -> Result<Vec<f64>> {
    let mut result = vec![0.0; points.values.len()];
    control.map(
        &mut result.chunks_mut(PIECE).enumerate().collect::<Vec<_>>(),
        |(number, out)| {
            control.check()?;
            let first = *number * PIECE;
            let mut own = maps.partition_point(|(rows, _)| rows.end <= first);
            for (row, out) in (first..).zip(out.iter_mut()) {
                while maps[own].0.end <= row {
                    own += 1;
                }
                *out = maps[own].1.at(points.times[row], points.values[row]);
            }
            Ok(())
        },
    )?;
    Ok(result)
}
