//! Likelihoods of the form `theta^events exp(-theta exposure)`, with a gamma prior on `theta`.

use std::f64::consts::TAU;
use std::ops::Range;

use libm::{atan, exp, expm1, log, log1p};

use super::one_parameter::NodeFormula;
use super::sums::formula::Formula;
use super::sums::prefix::PrefixSums;
use super::{
    BlockExtent, Expansion, Nodes, OneParameter, Parameters, Rows, SegmentModel, SegmentRun,
};
use crate::simd::{DoubleDouble, Lanes, Scalar, Simd};

/// A model whose values each give `events * (ln theta + 1) - exposure * theta - baseline` to the
/// log likelihood, less a constant.
///
/// `theta` is measured in a `unit` that suits the data, which keeps the logarithms small. A
/// segment's posterior is reported as the shape and the rate of `theta` in its natural unit.
pub struct GammaFamily {
    /// Of the events, the exposure and the baseline.
    sums: PrefixSums<3>,
    /// The events in each observed value, if that is fixed.
    events_each: Option<f64>,
    /// With fixed events, the log evidence for each short length, where the rate equals the shape.
    by_length: Vec<f64>,
    prior: Evidence,
    unit: f64,
    log_constant: f64,
}

impl GammaFamily {
    pub(super) fn new(
        sums: PrefixSums<3>,
        events_each: Option<f64>,
        (shape, rate): (f64, f64),
        unit: f64,
        log_constant: f64,
    ) -> Self {
        let prior = Evidence::new(shape, rate * unit);
        let tabled = |each: f64| {
            let shapes =
                (0..128).map(|length| Lanes::splat(Scalar, shape + each * f64::from(length)));
            shapes.map(|shape| shape.log_gamma_integral(shape).sum() - prior.log_mass).collect()
        };
        let by_length = events_each.map(tabled).unwrap_or_default();
        Self { sums, events_each, by_length, prior, unit, log_constant }
    }

    /// Whether every position of `segment` adds the same number of events.
    fn is_even(&self, segment: Range<usize>) -> bool {
        let length = segment.len() as f64;
        self.events_each.is_some_and(|each| self.sums.sums(segment)[0] == each * length)
    }

    /// The shape and the rate of the posterior.
    fn update(&self, segment: Range<usize>) -> (f64, f64) {
        let [events, exposure, _] = self.sums.sums(segment);
        (self.prior.shape + events, self.prior.rate + exposure.max(0.0))
    }
}

pub(super) struct Evidence {
    shape: f64,
    rate: f64,
    log_mass: f64,
}

impl Evidence {
    pub(super) fn new(shape: f64, rate: f64) -> Self {
        let log_mass = Lanes::splat(Scalar, shape).log_gamma_integral(Lanes::splat(Scalar, rate));
        Self { shape, rate, log_mass: log_mass.sum() }
    }
}

impl Formula<3, 1> for Evidence {
    #[inline(always)]
    fn apply<S: Simd>(&self, [events, exposure, baseline]: [DoubleDouble<S>; 3]) -> [Lanes<S>; 1] {
        let rate = exposure.value().max(0.0) + self.rate;
        let log_mass = (events.value() + self.shape).log_gamma_integral(rate);
        [(log_mass - baseline.value()) - self.log_mass]
    }
}

/// What the log evidence adds to its entry in [`GammaFamily::by_length`].
struct Remainder<'a>(&'a Evidence);

impl Formula<3, 1> for Remainder<'_> {
    #[inline(always)]
    fn apply<S: Simd>(&self, [events, exposure, baseline]: [DoubleDouble<S>; 3]) -> [Lanes<S>; 1] {
        let shape = events.value() + self.0.shape;
        let rate = exposure.value().max(0.0) + self.0.rate;
        [shape.mul_add((shape / rate).ln(), -baseline.value())]
    }
}

struct Around {
    theta: f64,
    log_theta: f64,
}

impl Formula<3, 3> for Around {
    #[inline(always)]
    fn apply<S: Simd>(&self, [events, exposure, baseline]: [DoubleDouble<S>; 3]) -> [Lanes<S>; 3] {
        let expected = exposure.value() * self.theta;
        let score = events.value() - expected;
        [events.value().mul_add(self.log_theta, -baseline.value()) + score, score, expected]
    }
}

struct Slope;

impl Formula<3, 1> for Slope {
    #[inline(always)]
    fn apply<S: Simd>(&self, [events, exposure, _]: [DoubleDouble<S>; 3]) -> [Lanes<S>; 1] {
        [events.value() / exposure.value().max(0.0)]
    }
}

impl SegmentModel for GammaFamily {
    fn size(&self) -> usize {
        self.sums.size()
    }

    fn log_constant(&self) -> f64 {
        self.log_constant
    }

    fn rounding(&self) -> f64 {
        let [events, exposure, baseline] = self.sums.magnitudes();
        let lost_exposure = f64::EPSILON * exposure / self.prior.rate;
        f64::EPSILON * (events + baseline + self.prior.shape + lost_exposure)
    }

    fn log_evidence(&self, segment: Range<usize>) -> f64 {
        self.sums.differences().apply(&self.prior, segment)
    }

    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]) {
        let is_tabled =
            |span: Range<usize>| span.len() < self.by_length.len() && self.is_even(span);
        if run.is_empty() || !is_tabled(run.longest()) {
            return self.sums.differences().apply_run(&self.prior, run, [out]);
        }
        self.sums.differences().apply_run(&Remainder(&self.prior), run, [out]);
        run.add_by_length(&self.by_length, out);
    }

    fn log_evidence_rows(&self, rows: &Rows, out: &mut [f64]) {
        self.sums.differences().apply_rows(&self.prior, rows, out);
    }

    fn log_likelihood_ceiling(&self, segment: Range<usize>) -> f64 {
        let [events, exposure, baseline] = self.sums.sums(segment);
        if events > 0.0 { events * log(events / exposure.max(0.0)) - baseline } else { -baseline }
    }

    fn posterior(&self, segment: Range<usize>, out: &mut Parameters) {
        let (shape, rate) = self.update(segment);
        out.number("shape", shape);
        out.number("rate", rate / self.unit);
    }

    fn one_parameter(&self) -> Option<&dyn OneParameter> {
        Some(self)
    }
}

impl OneParameter for GammaFamily {
    fn slopes(&self, run: &SegmentRun, out: &mut [f64]) {
        self.sums.differences().apply_run(&Slope, run, [out]);
    }

    fn reference(&self, segment: Range<usize>) -> f64 {
        let (shape, rate) = self.update(segment);
        shape / rate
    }

    fn expand(&self, run: &SegmentRun, reference: f64, out: &mut Expansion) {
        let around = Around { theta: reference, log_theta: log(reference) };
        self.sums.differences().apply_run(&around, run, out.columns(run.len()));
    }

    /// The nodes are evenly spaced in the log of `theta`, or else in `theta`. The sums are quickest
    /// where the other half of the exponent, the exposure or the events, is the same for each value.
    fn nodes(&self, block: &BlockExtent, limit: usize, out: &mut Nodes) -> bool {
        let theta = block.reference;
        let (least_shape, least_rate) = self.update(block.shortest.clone());
        let (most_shape, most_rate) = self.update(block.longest.clone());
        // Aliasing costs 2 exp(-depth) and a trace, and each of the two tails exp(-depth).
        let depth = log(4.5 / block.tolerance);

        let Evidence { shape, rate, log_mass } = self.prior;
        let rates = (least_rate * theta, most_rate * theta);
        let (low, high) = block.score_ratios(shape - rate * theta, rates);
        let least_peak = log((1.0 + low).max(least_shape / rates.1));
        let most_peak = log((1.0 + high).min(most_shape / rates.0));
        // Far below the reference, the terms of a large negative score and its information cancel.
        if least_peak < -2.0 && block.scores.0 < -1e3 {
            return false;
        }
        // Chernoff's bounds, exp(-shape (e^x - 1 - x)) at a distance x from the peak.
        let t = depth / least_shape;
        let below = 0.5 * (t + (t * (t + 8.0)).sqrt());
        let above = log1p(t + (2.0 * t).sqrt());

        let alone = (below + above) * silent_frequency(least_shape, depth) / TAU;
        let log_peak = shape * log(theta) + (shape - rate * theta) - log_mass;
        let span = (least_peak - below, most_peak + above);
        let formula = AtNode { log_peak, shape, rate: rate * theta, in_logs: true };
        // Even steps in `theta` suit neither the long tail of a small shape, nor a peak so far
        // from the reference that its offset loses digits.
        out.sheared = least_shape >= 0.5 * depth.max(20.0)
            && most_peak.max(-least_peak) < 2.0
            && self.is_even(block.longest.clone())
            && {
                // The transform is (1 + (f mean / shape)^2)^(-shape / 2). The square of the
                // frequency that silences it is convex in the shape, so an extreme is the worst.
                let silent = |shape: f64| shape * expm1(2.0 * depth / shape).sqrt();
                let spacing = TAU * exp(least_peak) / silent(least_shape).max(silent(most_shape));
                let formula = AtNode { in_logs: false, ..formula };
                out.lay_out((expm1(span.0), expm1(span.1)), spacing, limit, alone, &formula)
            };
        out.sheared
            || out.lay_out(span, TAU / silent_frequency(most_shape, depth), limit, alone, &formula)
    }
}

/// An offset is `theta / reference - 1`, or `in_logs` the log of that ratio.
struct AtNode {
    log_peak: f64,
    shape: f64,
    rate: f64,
    in_logs: bool,
}

impl NodeFormula for AtNode {
    #[inline(always)]
    fn apply<S: Simd>(&self, offset: Lanes<S>) -> [Lanes<S>; 2] {
        let (log, growth, power) = match self.in_logs {
            true => (offset, offset.exp_m1(), self.shape),
            false => (offset.ln_1p(), offset, self.shape - 1.0),
        };
        [log.mul_add(power, growth.mul_add(-self.rate, self.log_peak)), log - growth]
    }
}

/// A frequency beyond which `|Gamma(shape + i frequency)| / Gamma(shape) <= exp(-depth)`.
///
/// Minus the log of that ratio is at least `f(w) = w atan(w / shape) - shape ln(1 + (w / shape)^2) / 2`.
/// As `f` is convex and rising, every Newton step lands on the safe side of the root.
fn silent_frequency(shape: f64, depth: f64) -> f64 {
    let mut frequency = (2.0 * shape * depth).sqrt() + 0.3 * depth;
    for _ in 0..2 {
        let ratio = frequency / shape;
        frequency = (depth + 0.5 * shape * log1p(ratio * ratio)) / atan(ratio);
    }
    frequency
}
