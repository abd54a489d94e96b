//! Likelihoods of the form `theta^events exp(-theta exposure)`, with a gamma prior on `theta`.

use std::f64::consts::TAU;
use std::ops::Range;

use libm::{atan, expm1, log, log1p};

use super::formula::Formula;
use super::prefix::PrefixSums;
use super::{BlockExtent, Expansion, Nodes, OneParameter, Rows, Run, SegmentModel};
use crate::simd::{Lanes, Scalar, Simd, Wide};

/// A model whose values each give `events * (ln theta + 1) - exposure * theta - baseline` to the
/// log likelihood, less a constant.
///
/// `theta` is measured in a `unit` that suits the data, which keeps the logarithms small. A
/// segment's posterior is reported as the shape and the rate of `theta` in its natural unit.
pub struct GammaFamily {
    /// Of the events, the exposure and the baseline.
    sums: PrefixSums<3>,
    prior: Evidence,
    unit: f64,
    log_constant: f64,
}

impl GammaFamily {
    pub(super) fn new(
        sums: PrefixSums<3>,
        (shape, rate): (f64, f64),
        unit: f64,
        log_constant: f64,
    ) -> Self {
        let rate = rate * unit;
        let log_mass = Lanes::splat(Scalar, shape).log_gamma_integral(Lanes::splat(Scalar, rate));
        let prior = Evidence { shape, rate, log_mass: log_mass.sum() };
        Self { sums, prior, unit, log_constant }
    }

    /// The shape and the rate of the posterior.
    fn update(&self, segment: Range<usize>) -> (f64, f64) {
        let [events, exposure, _] = self.sums.sums(segment);
        (self.prior.shape + events, self.prior.rate + exposure.max(0.0))
    }
}

struct Evidence {
    shape: f64,
    rate: f64,
    log_mass: f64,
}

impl Formula<3, 1> for Evidence {
    #[inline(always)]
    fn apply<S: Simd>(&self, [events, exposure, baseline]: [Wide<S>; 3]) -> [Lanes<S>; 1] {
        let rate = exposure.value().max(0.0) + self.rate;
        let log_mass = (events.value() + self.shape).log_gamma_integral(rate);
        [(log_mass - baseline.value()) - self.log_mass]
    }
}

struct Around {
    theta: f64,
    log_theta: f64,
}

impl Formula<3, 3> for Around {
    #[inline(always)]
    fn apply<S: Simd>(&self, [events, exposure, baseline]: [Wide<S>; 3]) -> [Lanes<S>; 3] {
        let expected = exposure.value() * self.theta;
        let score = events.value() - expected;
        [events.value().mul_add(self.log_theta, -baseline.value()) + score, score, expected]
    }
}

struct Slope;

impl Formula<3, 1> for Slope {
    #[inline(always)]
    fn apply<S: Simd>(&self, [events, exposure, _]: [Wide<S>; 3]) -> [Lanes<S>; 1] {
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

    fn log_evidence_run(&self, run: &Run, out: &mut [f64]) {
        self.sums.differences().apply_run(&self.prior, run, [out]);
    }

    fn log_evidence_rows(&self, rows: &Rows, out: &mut [f64]) {
        self.sums.differences().apply_rows(&self.prior, rows, out);
    }

    fn log_likelihood_ceiling(&self, segment: Range<usize>) -> f64 {
        let [events, exposure, baseline] = self.sums.sums(segment);
        if events > 0.0 { events * log(events / exposure.max(0.0)) - baseline } else { -baseline }
    }

    fn posterior(&self, segment: Range<usize>, out: &mut Vec<f64>) {
        let (shape, rate) = self.update(segment);
        out.extend([shape, rate / self.unit]);
    }

    fn one_parameter(&self) -> Option<&dyn OneParameter> {
        Some(self)
    }
}

impl OneParameter for GammaFamily {
    fn slopes(&self, run: &Run, out: &mut [f64]) {
        self.sums.differences().apply_run(&Slope, run, [out]);
    }

    fn reference(&self, segment: Range<usize>) -> f64 {
        let (shape, rate) = self.update(segment);
        shape / rate
    }

    fn expand(&self, run: &Run, reference: f64, out: &mut Expansion) {
        let around = Around { theta: reference, log_theta: log(reference) };
        self.sums.differences().apply_run(&around, run, out.columns(run.len()));
    }

    /// The nodes are evenly spaced in `ln(theta / reference)`.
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
        // Chernoff's bounds, exp(-shape (e^x - 1 - x)) at a distance x from the peak.
        let t = depth / least_shape;
        let below = 0.5 * (t + (t * (t + 8.0)).sqrt());
        let above = log1p(t + (2.0 * t).sqrt());

        let spacing = TAU / silent_frequency(most_shape, depth);
        let alone = (below + above) * silent_frequency(least_shape, depth) / TAU;
        let log_peak = shape * log(theta) + (shape - rate * theta) - log_mass;
        let span = (least_peak - below, most_peak + above);
        out.lay_out(span, spacing, limit, alone, |offset| {
            let growth = expm1(offset);
            (log_peak + shape * offset - rate * theta * growth, offset - growth)
        })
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
