//! The default model: a level or a straight line, in noise that is correlated from value to value.

use std::ops::Range;

use libm::{log, log1p};

use super::sums::formula::{Differences, Formula};
use super::sums::table::{self, Column};
use super::{Parameters, Rows, SegmentModel, SegmentRun};
use crate::simd::{DoubleDouble, Lanes, PADDING, Scalar, Simd};
use crate::special::LN_2PI;
use crate::{Control, Result};

/// The products of `(1, t, z)` under the noise's inverse correlation, by the rows of a triangle.
const PRODUCTS: usize = 6;
/// After the products come the number of observed values, and the distance that they span.
const COUNT: usize = PRODUCTS;
const SPAN: usize = PRODUCTS + 1;
/// What the resolution adds to the last product.
const BLUR: usize = PRODUCTS + 2;
/// The log of what the first value's density loses by having none before it. Only starts have it.
const LOSS: usize = PRODUCTS + 3;
const WIDTH: usize = PRODUCTS + 4;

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
/// A segment's sums are those of its values given the one before, except for the first, which has
/// none. So a start and an end at one position have different running totals.
///
/// In a posterior, levels are in units of `sigma` from `prior_mean`, and variances are relative to the noise's.
pub struct PiecewiseLinear {
    starts: [Column; WIDTH],
    ends: [Column; WIDTH],
    size: usize,
    prior: PiecewiseLinearPrior,
    /// The level's prior precision, in values' worth.
    level_weight: f64,
    largest_square: f64,
    log_mass: f64,
    log_constant: f64,
}

/// The factor by which taking out the value before magnifies a variance that the two do not share.
#[inline(always)]
fn gain(autocorrelation: f64) -> f64 {
    (1.0 + autocorrelation * autocorrelation) / (1.0 - autocorrelation * autocorrelation)
}

/// The products for a value that follows `before`, or for one that comes first.
#[inline(always)]
fn products(
    row: [DoubleDouble<Scalar>; 3],
    before: Option<([DoubleDouble<Scalar>; 3], f64)>,
    blur: f64,
) -> [DoubleDouble<Scalar>; PRODUCTS] {
    let (mut new, mut blur) = (row, blur);
    if let Some((before, autocorrelation)) = before {
        let variance = 1.0 - autocorrelation * autocorrelation;
        for index in 0..3 {
            new[index] = (row[index] - before[index] * autocorrelation) * (1.0 / variance.sqrt());
        }
        blur *= gain(autocorrelation);
    }
    let [one, t, z] = new;
    [one * one, t * one, t * t, z * one, z * t, z * z - DoubleDouble::exact(-blur)]
}

impl PiecewiseLinear {
    pub fn new(values: &[f64], prior: PiecewiseLinearPrior, control: &Control) -> Result<Self> {
        let (mut observed, mut largest_square) = (Vec::new(), 0.0_f64);
        for (position, value) in values.iter().enumerate() {
            control.check()?;
            largest_square = largest_square.max(((value - prior.prior_mean) / prior.sigma).powi(2));
            if largest_square > 1e100 {
                return Err(table::too_large(position));
            }
            observed.extend((!value.is_nan()).then_some(position));
        }
        let row = |rank: usize| {
            let z = (DoubleDouble::exact(values[observed[rank]])
                - DoubleDouble::exact(prior.prior_mean))
                * (1.0 / prior.sigma);
            [DoubleDouble::exact(1.0), DoubleDouble::exact(observed[rank] as f64), z]
        };
        let gap = |rank: usize| {
            observed[rank] - rank.checked_sub(1).map_or(observed[0], |last| observed[last])
        };
        let autocorrelation =
            |rank: usize| if rank == 0 { 0.0 } else { prior.correlation.powi(gap(rank) as i32) };
        let blur = (prior.resolution / prior.sigma).powi(2);

        // Each observed value takes two steps: from the total for an end before it to the total
        // for a start at it, and on to the total for an end after it.
        let totals = table::columns(
            (2 * observed.len(), [DoubleDouble::exact(0.0); LOSS]),
            control,
            #[inline(always)]
            |step, out| {
                let (rank, is_second) = (step / 2, step % 2 == 1);
                out[..PRODUCTS].copy_from_slice(&products(row(rank), None, blur));
                [out[COUNT], out[SPAN], out[BLUR]] = [1.0, 1.0, blur].map(DoubleDouble::exact);
                if !is_second {
                    let later = products(
                        row(rank),
                        Some((row(rank.max(1) - 1), autocorrelation(rank))),
                        blur,
                    );
                    (0..PRODUCTS).for_each(|index| out[index] = later[index] - out[index]);
                    let steps =
                        [0.0, gap(rank) as f64 - 1.0, blur * (gain(autocorrelation(rank)) - 1.0)];
                    [out[COUNT], out[SPAN], out[BLUR]] = steps.map(DoubleDouble::exact);
                }
            },
        )?;

        let by_position = |entry: &dyn Fn(usize) -> f64| {
            let (mut table, mut rank) = (vec![0.0; values.len() + PADDING + 1], 0);
            for (position, slot) in table[..=values.len()].iter_mut().enumerate() {
                control.check()?;
                // Untouched pages take no memory.
                if entry(rank) != 0.0 {
                    *slot = entry(rank);
                }
                rank += usize::from(observed.get(rank) == Some(&position));
            }
            Result::Ok(table)
        };
        let (mut starts, mut ends) = (Vec::new(), Vec::new());
        for Column { high, low, magnitude } in totals {
            for (tables, offset) in [(&mut ends, 0), (&mut starts, 1)] {
                let step = |rank: usize| (2 * rank + offset).min(2 * observed.len());
                let (high, low) =
                    (by_position(&|rank| high[step(rank)])?, by_position(&|rank| low[step(rank)])?);
                tables.push(Column { high, low, magnitude });
            }
        }
        let loss_of = |autocorrelation: f64| 0.5 * log1p(-autocorrelation * autocorrelation);
        let (mut losses, usual) = (Vec::new(), loss_of(prior.correlation));
        for rank in 0..observed.len() {
            control.check()?;
            losses.push(if gap(rank) == 1 { usual } else { loss_of(autocorrelation(rank)) });
        }
        let zeros = || vec![0.0; values.len() + PADDING + 1];
        let high = by_position(&|rank| losses.get(rank).map_or(0.0, |loss| -loss))?;
        starts.push(Column { high, low: zeros(), magnitude: 0.0 });
        ends.push(Column { high: zeros(), low: zeros(), magnitude: 0.0 });
        let shape = Lanes::splat(Scalar, prior.shape);
        Ok(Self {
            starts: std::array::from_fn(|_| starts.remove(0)),
            ends: std::array::from_fn(|_| ends.remove(0)),
            size: values.len(),
            prior,
            level_weight: (prior.sigma / prior.prior_sd).powi(2),
            largest_square,
            log_mass: shape.log_gamma_integral(shape).sum(),
            log_constant: -(observed.len() as f64) * (0.5 * (LN_2PI + 1.0) + log(prior.sigma))
                - losses.iter().sum::<f64>(),
        })
    }

    fn differences(&self) -> Differences<'_, WIDTH> {
        Differences { starts: &self.starts, ends: &self.ends }
    }

    #[inline(always)]
    fn fit<S: Simd>(&self, sums: [DoubleDouble<S>; WIDTH]) -> Fit<S> {
        let PiecewiseLinearPrior { shape, trend_probability, .. } = self.prior;
        let (line, span) = (Line::new(sums), sums[SPAN].high);
        let weight = line.weight.max(f64::MIN_POSITIVE);
        let (inverse, level_precision) =
            (weight.constant(1.0) / weight, weight + self.level_weight);
        let level = sums[3].value() / level_precision;
        let base = (level * sums[3].value() * inverse).mul_add(0.5 * self.level_weight, shape);
        let slope_weight = span * span * weight * (0.25 * self.level_weight);
        let slope_precision = line.times + slope_weight;
        let share = weight.constant(1.0) / slope_precision;
        let left = (line.values.mul_add(slope_weight, line.unexplained) * share).max(0.0);
        let half = inverse * 0.5;
        let rates = [line.values.mul_add(half, base), left.mul_add(half, base)];
        let shape = sums[COUNT].high.mul_add(0.5, shape);
        let flat = (shape * (rates[1] / rates[0]).ln()).min(0.0).exp() * (1.0 - trend_probability);
        let sloped = (slope_weight * share).sqrt() * trend_probability;
        Fit {
            shape,
            rates,
            flat,
            sloped,
            level,
            level_precision,
            slope: line.cross * share,
            slope_variance: weight * share,
        }
    }
}

/// The log evidence.
impl Formula<WIDTH, 1> for PiecewiseLinear {
    #[inline(always)]
    fn apply<S: Simd>(&self, sums: [DoubleDouble<S>; WIDTH]) -> [Lanes<S>; 1] {
        let fit = self.fit(sums);
        let narrowing = (fit.shape.constant(self.level_weight) / fit.level_precision).sqrt();
        let mixture = (fit.flat + fit.sloped) * narrowing;
        let evidence = fit.shape.log_gamma_integral(fit.rates[1])
            + mixture.ln()
            + (sums[LOSS].high - self.log_mass);
        [sums[COUNT].high.if_below(0.5, 0.0, evidence)]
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
    fn new([weight, t, tt, z, zt, zz, ..]: [DoubleDouble<S>; WIDTH]) -> Self {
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
    shape: Lanes<S>,
    /// Without a line, and with one.
    rates: [Lanes<S>; 2],
    /// In proportion to the posterior chances of no line and of a line.
    flat: Lanes<S>,
    sloped: Lanes<S>,
    level: Lanes<S>,
    level_precision: Lanes<S>,
    slope: Lanes<S>,
    slope_variance: Lanes<S>,
}

impl SegmentModel for PiecewiseLinear {
    fn size(&self) -> usize {
        self.size
    }

    fn log_constant(&self) -> f64 {
        self.log_constant
    }

    fn rounding(&self) -> f64 {
        let largest = self.ends[2].magnitude.max(self.ends[5].magnitude);
        f64::EPSILON * (4.0 * f64::EPSILON * largest + self.size() as f64 + self.prior.shape)
    }

    fn cost(&self) -> f64 {
        5.0
    }

    fn log_evidence(&self, segment: Range<usize>) -> f64 {
        self.differences().apply(self, segment)
    }

    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]) {
        self.differences().apply_run(self, run, [out]);
    }

    fn log_evidence_rows(&self, rows: &Rows, out: &mut [f64]) {
        self.differences().apply_rows(self, rows, out);
    }

    /// Joined to a neighbour, this segment adds to its squares at least what a line leaves of its
    /// own, taken given the value that touches the neighbour. The join may also lift the level's
    /// penalty, narrow the slope's prior by up to the series' length, and spare a first loss.
    fn log_likelihood_ceiling(&self, segment: Range<usize>) -> f64 {
        let (starts, ends) = (&self.starts, &self.ends);
        let counts = &ends[COUNT].high[segment.start..=segment.end];
        let count = counts[counts.len() - 1] - counts[0];
        if count < 4.0 {
            return if count == 0.0 { 0.0 } else { f64::INFINITY };
        }
        // Missing values at either end change nothing.
        let below = |total: f64| {
            let at_once = (total - counts[0]) as usize;
            let exact = counts[at_once] == total && counts[at_once - 1] < total;
            segment.start + if exact { at_once } else { counts.partition_point(|&sum| sum < total) }
        };
        let (start, end) = (below(counts[0] + 1.0) - 1, below(counts[0] + count));
        let given_first = Differences { starts: ends, ends }.sums(start + 1..end);
        let given_last = Differences { starts, ends: starts }.sums(start..end - 1);
        let [first, last] = [given_first, given_last].map(|sums| {
            let line = Line::new(sums);
            (line.unexplained / (line.times * line.weight)).sum()
        });
        let squares =
            first.min(last) - self.level_weight * self.largest_square - 1e3 * self.rounding();
        if squares.is_nan() || squares <= 0.0 {
            return f64::INFINITY;
        }
        let join = log(self.size() as f64) - log1p(-self.prior.correlation.powi(2));
        join - 0.5 * count * log(squares / count)
    }

    fn posterior(&self, segment: Range<usize>, out: &mut Parameters) {
        let sums = self.differences().sums(segment.clone());
        let PiecewiseLinearPrior { shape, trend_probability, .. } = self.prior;
        if sums[COUNT].high.sum() < 0.5 {
            let (middle, variance) =
                (0.5 * (segment.start + segment.end - 1) as f64, 1.0 / self.level_weight);
            let slope_variance = 4.0 * variance / (segment.len() as f64).powi(2);
            let prior = [
                ("shape", shape),
                ("trend_probability", trend_probability),
                ("middle", middle),
                ("level", 0.0),
                ("level_variance", variance),
                ("slope", 0.0),
                ("slope_variance", slope_variance),
                ("flat_rate", shape),
                ("sloped_rate", shape),
                ("resolution_rate", 0.0),
            ];
            return prior.into_iter().for_each(|(name, value)| out.number(name, value));
        }
        let fit = self.fit(sums);
        let (chance, middle) =
            (fit.sloped / (fit.flat + fit.sloped), sums[1].value() / sums[0].value());
        let variance = fit.level.constant(1.0) / fit.level_precision;
        let [flat, sloped] = fit.rates;
        let fields = [
            ("shape", fit.shape),
            ("trend_probability", chance),
            ("middle", middle),
            ("level", fit.level),
            ("level_variance", variance),
            ("slope", fit.slope),
            ("slope_variance", fit.slope_variance),
            ("flat_rate", flat),
            ("sloped_rate", sloped),
            ("resolution_rate", sums[BLUR].value() * 0.5),
        ];
        fields.into_iter().for_each(|(name, value)| out.number(name, value.sum()));
    }
}
