//! The default model: a level or a straight line, in noise that is correlated from value to value.

use std::ops::Range;

use libm::{log, log1p};

use super::sums::frames::{Frames, Unit};
use super::sums::gaps::{Gaps, autocorrelation_across};
use super::sums::normal::{Extent, LeastSquares, NormalEvidence};
use super::sums::observed::Observed;
use super::sums::products::{cell, difference};
use super::sums::scratch::{Reduced, Scratch, begin_log, end_log, read, write};
use super::{Parameters, Rows, SegmentModel, SegmentRun};
use crate::simd::{DoubleDouble, Lanes, Scalar, Simd, dispatch};
use crate::special::LN_2PI;
use crate::{Control, Error, Result};

/// The products of `(1, t, z)` under the noise's inverse correlation, by the rows of a triangle.
pub const PRODUCTS: usize = 6;

/// The most steps that times may span. Beyond it, sums of their squares would lose their digits.
const LONGEST_TIME: f64 = 1e11;
/// Times that differ by less than this many steps are the same.
const INSTANT: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject))]
pub struct PiecewiseLinearPrior {
    /// The noise's correlation between neighbours, from 0 to under 1.
    pub correlation: f64,
    /// The noise's precision is `Gamma(shape, shape * sigma^2)`.
    pub sigma: f64,
    pub shape: f64,
    /// Each value stands for a spread of this standard deviation around it.
    pub resolution: f64,
    /// Where the noise is `sigma`, the level in a segment's middle is `N(prior_mean, prior_sd^2)`...
    pub prior_mean: f64,
    pub prior_sd: f64,
    /// ...and with this chance the segment is a line, whose whole rise is `N(0, (2 prior_sd)^2)`.
    pub trend_probability: f64,
}

/// Segments are independent, each with stationary first-order autoregressive noise.
///
/// In a posterior, levels are in units of `sigma` from `prior_mean`, and variances are relative to
/// the noise's.
pub struct PiecewiseLinear {
    evidence: NormalEvidence<LevelOrLine, 3, PRODUCTS, true>,
    prior: PiecewiseLinearPrior,
    /// Empty if they are the positions.
    times: Vec<f64>,
}

impl PiecewiseLinear {
    /// `times` are in steps, and never fall. Without them, each position is one step. `penalty`
    /// is taken from the log evidence of every segment but one, and so charged for each change.
    pub fn new(
        values: &[f64],
        times: Option<&[f64]>,
        (prior, penalty): (PiecewiseLinearPrior, f64),
        control: &Control,
    ) -> Result<Self> {
        Frames::<3, PRODUCTS, true>::check_room(values.len())?;
        let times = times.map_or(Ok(Vec::new()), |times| checked(times, values.len(), control))?;
        let time = |position: usize| times.get(position).copied().unwrap_or(position as f64);
        let observed = Observed::new(values.len(), |position| values[position].is_nan(), control)?;
        let gaps = Gaps::new(observed.positions().map(time), prior.correlation, control)?;
        let (formula, blur) = (LevelOrLine::new(prior), (prior.resolution / prior.sigma).powi(2));
        let units = [
            Unit::CONSTANT,
            Unit { centre: time(0), scale: 1.0, blur: 0.0, ridge: 0.25 * formula.level_weight },
            Unit { centre: prior.prior_mean, scale: prior.sigma, blur, ridge: 2.0 * prior.shape },
        ];
        let rows = observed.positions().map(|at| (at, [1.0, time(at), values[at]]));
        let across = |gap| autocorrelation_across(gap, prior.correlation);
        let frames =
            dispatch!(_simd => Frames::new((observed.count(), rows), units, across, control))?;
        let parts = (observed, frames, gaps);
        let evidence =
            NormalEvidence::new(formula, parts, (prior.shape, formula.log_mass), penalty);
        Ok(Self { evidence, prior, times })
    }

    fn time(&self, position: usize) -> f64 {
        self.times.get(position).copied().unwrap_or(position as f64)
    }

    fn parameters(&self, segment: Range<usize>) -> [(&'static str, f64); 10] {
        let NormalEvidence { observed, gaps, formula, .. } = &self.evidence;
        let PiecewiseLinearPrior { shape, resolution, sigma, .. } = self.prior;
        let (ranks, lanes) =
            (observed.within(segment.clone()), |value| Lanes::splat(Scalar, value));
        let (sums, mut extent) = self.evidence.sums(ranks.clone());
        let mut fit = dispatch!(_simd => formula.fit(sums, extent));
        let mut middle = (sums[1].value() / sums[0].value()).sum() + self.time(0);
        if ranks.is_empty() {
            let (first, last) = (self.time(segment.start), self.time(segment.end.max(1) - 1));
            (middle, extent.duration) = (first.midpoint(last), lanes(last - first));
            fit = Fit {
                rates: [lanes(shape); 2],
                prior_share: lanes(1.0),
                level: lanes(0.0),
                level_precision: lanes(formula.level_weight),
                slope: lanes(0.0),
                ..fit
            };
        }
        if ranks.is_empty() || extent.duration.sum() < INSTANT {
            fit.slope_variance = lanes(1.0) / formula.slope_weight(extent.duration);
        }
        let ([flat_rate, rate], shape) = (fit.rates, shape + 0.5 * ranks.len() as f64);
        let flat = formula.flat(rate.ln_ratio(flat_rate) * shape);
        let sloped = formula.sloped(fit.prior_share);
        [
            ("shape", shape),
            ("trend_probability", (sloped / (flat + sloped)).sum()),
            ("middle", middle),
            ("level", fit.level.sum()),
            ("level_variance", 1.0 / fit.level_precision.sum()),
            ("slope", fit.slope.sum()),
            ("slope_variance", fit.slope_variance.sum()),
            ("flat_rate", flat_rate.sum()),
            ("sloped_rate", rate.sum()),
            ("resolution_rate", 0.5 * (resolution / sigma).powi(2) * gaps.total_gain(ranks)),
        ]
    }
}

fn checked(times: &[f64], size: usize, control: &Control) -> Result<Vec<f64>> {
    if times.len() != size {
        return Err(Error::Invalid(format!("There are {} times for {size} values.", times.len())));
    }
    let mut copy: Vec<f64> = Vec::with_capacity(size);
    for (index, &time) in times.iter().enumerate() {
        control.check()?;
        if !(time >= *copy.last().unwrap_or(&time) && time - times[0] <= LONGEST_TIME) {
            return Err(Error::Invalid(format!(
                "Times must never fall, and must span at most {LONGEST_TIME:e} steps, \
                 but time[{index}] is {time}."
            )));
        }
        copy.push(time);
    }
    Ok(copy)
}

/// The algebra of [`PiecewiseLinear`], which needs only its prior.
#[derive(Clone, Copy)]
pub struct LevelOrLine {
    shape: f64,
    trend_probability: f64,
    /// The level's prior precision, in values' worth.
    level_weight: f64,
    log_mass: f64,
}

impl LevelOrLine {
    pub fn new(prior: PiecewiseLinearPrior) -> Self {
        let PiecewiseLinearPrior { shape, trend_probability, .. } = prior;
        let (level_weight, lanes) =
            ((prior.sigma / prior.prior_sd).powi(2), Lanes::splat(Scalar, shape));
        let log_mass = lanes.log_gamma_integral(lanes).sum() - 0.5 * log(level_weight);
        Self { shape, trend_probability, level_weight, log_mass }
    }

    /// For segments of at least one value, less the first value's loss.
    #[inline(always)]
    pub fn log_evidence<S: Simd>(
        &self,
        sums: [DoubleDouble<S>; PRODUCTS],
        extent: Extent<S>,
    ) -> Lanes<S> {
        let Reduced { rate, determinant, extra: [flat_rate, prior_share] } =
            self.reduce_exactly(sums, extent);
        let shape = extent.count.mul_add(0.5, self.shape);
        let mixture = self.flat(shape * rate.ln_ratio(flat_rate)) + self.sloped(prior_share);
        let rest = (mixture * mixture).ln_ratio(determinant).mul_add(0.5, -self.log_mass);
        shape.log_gamma_integral(rate) + rest
    }

    /// The weight of no line, given the log of its likelihood over the line's.
    #[inline(always)]
    fn flat<S: Simd>(&self, log_ratio: Lanes<S>) -> Lanes<S> {
        log_ratio.min(0.0).exp() * (1.0 - self.trend_probability)
    }

    /// The weight of a line, given the prior's share of its slope's precision.
    #[inline(always)]
    fn sloped<S: Simd>(&self, prior_share: Lanes<S>) -> Lanes<S> {
        prior_share.sqrt() * self.trend_probability
    }

    /// The slope's prior precision, in the units of a sum of squared times.
    #[inline(always)]
    fn slope_weight<S: Simd>(&self, duration: Lanes<S>) -> Lanes<S> {
        let span = duration + 1.0;
        span * span * (0.25 * self.level_weight)
    }

    #[inline(always)]
    fn fit<S: Simd>(&self, sums: [DoubleDouble<S>; PRODUCTS], extent: Extent<S>) -> Fit<S> {
        let line = Line::new(sums);
        let weight = line.weight.max(f64::MIN_POSITIVE);
        let (inverse, level_precision) =
            (weight.constant(1.0) / weight, weight + self.level_weight);
        let level = sums[3].value() / level_precision;
        let base = (level * sums[3].value() * inverse).mul_add(0.5 * self.level_weight, self.shape);
        let slope_weight = self.slope_weight(instant_as_long(extent)) * weight;
        let share = weight.constant(1.0) / (line.times + slope_weight);
        let left = (line.values.mul_add(slope_weight, line.unexplained) * share).max(0.0);
        let half = inverse * 0.5;
        Fit {
            rates: [line.values.mul_add(half, base), left.mul_add(half, base)],
            prior_share: slope_weight * share,
            level,
            level_precision,
            slope: line.cross * share,
            slope_variance: weight * share,
        }
    }
}

/// The duration, or a vast one for values at one time. They say nothing of a slope, so their
/// evidence is the same under any prior, and a tight one keeps roundings from passing for a line.
#[inline(always)]
fn instant_as_long<S: Simd>(extent: Extent<S>) -> Lanes<S> {
    extent.duration.if_below(INSTANT, 1e40, extent.duration)
}

impl LeastSquares<3, PRODUCTS> for LevelOrLine {
    const IS_MIXTURE: bool = true;

    #[inline(always)]
    fn reduce<S: Simd>(
        &self,
        [weight, t, tt, z, zt, zz]: [Lanes<S>; PRODUCTS],
        extent: Extent<S>,
        centre: [f64; 3],
        magnitudes: [f64; 3],
    ) -> (Reduced<Lanes<S>>, Lanes<S>, Lanes<S>) {
        let (inverse, determinant) = (weight.constant(1.0) / weight, weight + self.level_weight);
        let (middle, mean) = (t * inverse, z * inverse);
        let (times, cross) = (tt.less_product(middle, t), zt.less_product(middle, z));
        let level = mean + centre[2];
        let shrunk = weight * self.level_weight / determinant;
        let squares = (level * level).mul_add(shrunk, zz.less_product(mean, z));
        let flat_rate = squares.mul_add(0.5, self.shape);
        let slope_weight = self.slope_weight(instant_as_long(extent));
        let variance = weight.constant(1.0) / (times.max(0.0) + slope_weight);
        let slope = cross * variance;
        let rate = flat_rate.less_product(slope * 0.5, cross);
        let in_rate = (slope * slope).mul_add(0.5 * magnitudes[1], 0.5 * magnitudes[2]);
        let reduced = Reduced { rate, determinant, extra: [flat_rate, slope_weight * variance] };
        (reduced, in_rate, variance * magnitudes[1])
    }

    #[inline(always)]
    fn reduce_exactly<S: Simd>(
        &self,
        sums: [DoubleDouble<S>; PRODUCTS],
        extent: Extent<S>,
    ) -> Reduced<Lanes<S>> {
        let Fit { rates: [flat_rate, rate], prior_share, level_precision, .. } =
            self.fit(sums, extent);
        Reduced { rate, determinant: level_precision, extra: [flat_rate, prior_share] }
    }

    #[inline(always)]
    fn mix<S: Simd>(&self, simd: S, scratch: &mut Scratch, length: usize) {
        let Scratch { shape, reduced: Reduced { rate, extra: [flat, sloped], .. }, halves } =
            scratch;
        for at in (0..length).step_by(S::F64_LANES) {
            begin_log([read(simd, rate, at), read(simd, flat, at)], &mut halves[0], at);
            write(self.sloped(read(simd, sloped, at)), sloped, at);
        }
        for at in (0..length).step_by(S::F64_LANES) {
            write(end_log(simd, &halves[0], at) * read(simd, shape, at), flat, at);
        }
        for at in (0..length).step_by(S::F64_LANES) {
            let mixture = self.flat(read(simd, flat, at)) + read(simd, sloped, at);
            write(mixture * mixture, flat, at);
        }
    }
}

/// A segment's products about its means, each times its total weight.
struct Line<S: Simd> {
    weight: Lanes<S>,
    times: Lanes<S>,
    cross: Lanes<S>,
    values: Lanes<S>,
    /// `times * values - cross^2`, which is what a line leaves unexplained.
    unexplained: Lanes<S>,
}

impl<S: Simd> Line<S> {
    #[inline(always)]
    fn new([weight, t, tt, z, zt, zz]: [DoubleDouble<S>; PRODUCTS]) -> Self {
        let (times, cross, values) =
            (weight * tt - t * t, weight * zt - z * t, weight * zz - z * z);
        Self {
            weight: weight.value(),
            times: times.value().max(0.0),
            cross: cross.value(),
            values: values.value().max(0.0),
            unexplained: (times * values).less(cross * cross),
        }
    }
}

struct Fit<S: Simd> {
    /// Without a line, and with one.
    rates: [Lanes<S>; 2],
    /// Of the slope's precision.
    prior_share: Lanes<S>,
    level: Lanes<S>,
    level_precision: Lanes<S>,
    slope: Lanes<S>,
    slope_variance: Lanes<S>,
}

impl SegmentModel for PiecewiseLinear {
    fn size(&self) -> usize {
        self.evidence.observed.size()
    }

    fn log_constant(&self) -> f64 {
        let count = self.evidence.observed.count();
        -(count as f64) * (0.5 * (LN_2PI + 1.0) + log(self.prior.sigma))
            - self.evidence.gaps.total_loss(count)
            + self.evidence.penalty
    }

    fn rounding(&self) -> f64 {
        self.evidence.rounding()
    }

    fn cost(&self) -> f64 {
        2.0
    }

    fn log_evidence(&self, segment: Range<usize>) -> f64 {
        super::run_of_one(self, segment)
    }

    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]) {
        self.evidence.run(run, out);
    }

    fn log_evidence_rows(&self, rows: &Rows, out: &mut [f64]) {
        self.evidence.rows(rows, out);
    }

    /// Joined to a neighbour, this segment adds to its squares at least what a line leaves of its
    /// own, taken given the value that touches the neighbour. The join may also lift the level's
    /// penalty, narrow the slope's prior by up to the series' span, and spare a first loss.
    fn log_likelihood_ceiling(&self, segment: Range<usize>) -> f64 {
        let NormalEvidence { observed, frames, formula, .. } = &self.evidence;
        let ranks = observed.within(segment);
        if ranks.len() < 4 {
            return if ranks.is_empty() { 0.0 } else { f64::INFINITY };
        }
        // As ends, the totals differ by the terms given the first value; as starts, given the last.
        let [first, last] = [false, true].map(|are_starts| {
            let totals = |rank| self.evidence.totals(rank, are_starts).products;
            let mut sums = difference(totals(ranks.end - 1), totals(ranks.start));
            for (j, uncertainty) in frames.uncertainty.iter().enumerate() {
                sums[cell(j, j)] = sums[cell(j, j)] + -uncertainty;
            }
            let line = dispatch!(_simd => Line::new(sums));
            let divisor = (line.times * line.weight).sum();
            if divisor > 0.0 { line.unexplained.sum() / divisor } else { 0.0 }
        });
        let squares = first.min(last) - formula.level_weight * frames.largest_square;
        if squares.is_nan() || squares <= 0.0 {
            return f64::INFINITY;
        }
        let (span, count) = (self.time(self.size() - 1) - self.time(0) + 1.0, ranks.len() as f64);
        log(span) - log1p(-self.prior.correlation.powi(2)) - 0.5 * count * log(squares / count)
    }

    fn posterior(&self, segment: Range<usize>, out: &mut Parameters) {
        let fields = self.parameters(segment);
        fields.into_iter().for_each(|(name, value)| out.number(name, value));
    }
}
