//! Normal values with a known spread, about a mean that changes.

use std::f64::consts::TAU;
use std::ops::Range;

use libm::log;

use super::one_parameter::NodeFormula;
use super::sums::formula::Formula;
use super::sums::prefix::PrefixSums;
use super::sums::table;
use super::{
    BlockExtent, Expansion, Nodes, OneParameter, Others, Parameters, Rows, SegmentModel, SegmentRun,
};
use crate::simd::{DoubleDouble, Lanes, Scalar, Simd, Twice, dispatch};
use crate::special::LN_2PI;
use crate::{Control, Result};

/// `y ~ N(mu, sigma^2 / weight)` with `mu ~ N(prior_mean, prior_sd^2)`.
///
/// A segment's posterior is reported as the mean and the standard deviation of `mu`.
pub struct GaussianMean {
    /// Of `w`, `w z` and `w z^2 - 1`, where `z = (y - prior_mean) / sigma`. The `- 1` is what the
    /// evidence leaves out, and makes the log evidence of a well-fitted segment small.
    sums: PrefixSums<3>,
    /// The prior's precision, in values' worth; the paper's `1 / tau^2`.
    prior_weight: f64,
    sigma: f64,
    prior_mean: f64,
    log_constant: f64,
}

impl GaussianMean {
    pub fn new(
        values: &[f64],
        sigma: f64,
        prior_mean: f64,
        prior_sd: f64,
        control: &Control,
    ) -> Result<Self> {
        Self::weighted(values, None, sigma, prior_mean, prior_sd, control)
    }

    /// A value whose weight is zero or NaN counts as missing.
    pub fn weighted(
        values: &[f64],
        weights: Option<&[f64]>,
        sigma: f64,
        prior_mean: f64,
        prior_sd: f64,
        control: &Control,
    ) -> Result<Self> {
        let scale = 1.0 / sigma;
        let sums = PrefixSums::new(
            values.len(),
            control,
            #[inline(always)]
            |index| {
                let weight = weights.map_or(1.0, |weights| weights[index]);
                if (values[index] + weight).is_nan() || weight == 0.0 {
                    return [DoubleDouble::exact(0.0); 3];
                }
                Self::statistics(values[index], weight, prior_mean, scale)
            },
        )?;
        let prior_weight = (sigma / prior_sd).powi(2);
        let per_value = -0.5 * (LN_2PI + 1.0) - log(sigma);
        let mut log_constant =
            if weights.is_none() { sums.magnitudes()[0] * per_value } else { 0.0 };
        for (value, &weight) in values.iter().zip(weights.unwrap_or_default()) {
            control.check()?;
            if weight > 0.0 && !value.is_nan() {
                log_constant += per_value + 0.5 * log(weight);
            }
        }
        Ok(Self { sums, prior_weight, sigma, prior_mean, log_constant })
    }

    /// What one observed value adds to the sums. `scale` is `1 / sigma`.
    #[inline(always)]
    pub(super) fn statistics(
        value: f64,
        weight: f64,
        prior_mean: f64,
        scale: f64,
    ) -> [DoubleDouble<Scalar>; 3] {
        let z = (DoubleDouble::exact(value) - DoubleDouble::exact(prior_mean)) * scale;
        [DoubleDouble::exact(weight), z * weight, z * weight * z - DoubleDouble::exact(1.0)]
    }

    /// See [`OneParameter::evidences`]. A root and an `exp` are cheaper than a log and an `exp`.
    #[inline(always)]
    fn write_evidences<S: Simd>(
        &self,
        simd: S,
        (start, first): (usize, usize),
        (terms, offset): (&[f64], f64),
        out: &mut [f64],
    ) -> f64 {
        let (weight, length) = (self.prior_weight, out.len());
        let (sums, terms) = (self.sums.rough(start, first..first + length), &terms[..length]);
        // Two short loops overlap their iterations better than one long one.
        for at in (0..length).step_by(S::F64_LANES) {
            let (total, squares) = (sums.read(simd, 1, at), sums.read(simd, 2, at));
            let explained = total * total / (sums.read(simd, 0, at) + weight);
            let term = Lanes::load(simd, &terms[at..]) + offset;
            (explained - squares).mul_add(0.5, term).store(&mut out[at..]);
        }
        let mut sum = Lanes::splat(simd, 0.0);
        for at in (0..length).step_by(S::F64_LANES) {
            let share = sum.constant(weight) / (sums.read(simd, 0, at).max(0.0) + weight);
            let log = Lanes::load_or(simd, &out[at..], f64::NEG_INFINITY);
            let evidence = log.exp() * share.sqrt();
            evidence.store(&mut out[at..]);
            sum = sum + evidence;
        }
        sum.sum()
    }

    /// [`Around`] in single floats, for a mean so near the prior's that few digits cancel.
    #[inline(always)]
    fn expand_roughly<S: Simd>(
        &self,
        simd: S,
        (pivot, others, sign): (usize, Range<usize>, f64),
        mean: f64,
        [fits, scores, counts]: [&mut [f64]; 3],
    ) {
        let (length, sums) = (others.len(), self.sums.rough(pivot, others));
        let (fits, scores, counts) =
            (&mut fits[..length], &mut scores[..length], &mut counts[..length]);
        for at in (0..length).step_by(S::F64_LANES) {
            let (count, total) = (sums.read(simd, 0, at) * sign, sums.read(simd, 1, at) * sign);
            let score = count.mul_add(-mean, total);
            let squares = sums.read(simd, 2, at) * (-0.5 * sign);
            (total + score).mul_add(0.5 * mean, squares).store(&mut fits[at..]);
            score.store(&mut scores[at..]);
            count.store(&mut counts[at..]);
        }
    }

    /// The precision and the mean of the posterior, in units of `sigma` from `prior_mean`.
    fn update(&self, segment: Range<usize>) -> (f64, f64) {
        let [count, total, _] = self.sums.sums(segment);
        let precision = count + self.prior_weight;
        (precision, total / precision)
    }
}

/// The log evidence.
impl Formula<3, 1> for GaussianMean {
    #[inline(always)]
    fn apply<S: Simd>(&self, [count, total, squares]: [DoubleDouble<S>; 3]) -> [Lanes<S>; 1] {
        let precision = count.value() + self.prior_weight;
        let scatter = (count * squares).less(total * total);
        let misfit = squares.value().mul_add(self.prior_weight, scatter) / precision;
        [(misfit + (precision * (1.0 / self.prior_weight)).ln()) * -0.5]
    }
}

struct Ceiling;

impl Formula<3, 1> for Ceiling {
    #[inline(always)]
    fn apply<S: Simd>(&self, [count, total, squares]: [DoubleDouble<S>; 3]) -> [Lanes<S>; 1] {
        let scatter = (count * squares).less(total * total);
        [scatter / count.value().max(f64::MIN_POSITIVE) * -0.5]
    }
}

struct Slope;

impl Formula<3, 1> for Slope {
    #[inline(always)]
    fn apply<S: Simd>(&self, [count, total, _]: [DoubleDouble<S>; 3]) -> [Lanes<S>; 1] {
        [total.value() / count.value()]
    }
}

struct Around {
    mean: f64,
}

impl Formula<3, 3> for Around {
    #[inline(always)]
    fn apply<S: Simd>(&self, [count, total, squares]: [DoubleDouble<S>; 3]) -> [Lanes<S>; 3] {
        let score = total - count * self.mean;
        let misfit = (squares - total * self.mean).less(score * self.mean);
        [misfit * -0.5, score.value(), count.value()]
    }
}

impl SegmentModel for GaussianMean {
    fn size(&self) -> usize {
        self.sums.size()
    }

    fn log_constant(&self) -> f64 {
        self.log_constant
    }

    fn rounding(&self) -> f64 {
        self.sums.magnitudes()[2] * f64::EPSILON * f64::EPSILON * 4.0
    }

    fn log_evidence(&self, segment: Range<usize>) -> f64 {
        self.sums.differences().apply(self, segment)
    }

    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]) {
        self.sums.differences().apply_run(self, run, [out]);
    }

    fn log_evidence_rows(&self, rows: &Rows, out: &mut [f64]) {
        self.sums.differences().apply_rows(self, rows, out);
    }

    fn log_likelihood_ceiling(&self, segment: Range<usize>) -> f64 {
        self.sums.differences().apply(&Ceiling, segment)
    }

    fn posterior(&self, segment: Range<usize>, out: &mut Parameters) {
        let (precision, mean) = self.update(segment);
        out.number("mean", self.prior_mean + self.sigma * mean);
        out.number("sd", self.sigma / precision.sqrt());
    }

    fn one_parameter(&self) -> Option<&dyn OneParameter> {
        Some(self)
    }
}

impl OneParameter for GaussianMean {
    fn slopes(&self, run: &SegmentRun, out: &mut [f64]) {
        self.sums.differences().apply_run(&Slope, run, [out]);
    }

    fn reference(&self, segment: Range<usize>) -> f64 {
        self.update(segment).1
    }

    fn expand(&self, run: &SegmentRun, reference: f64, out: &mut Expansion) {
        let out = out.columns(run.len());
        match &run.others {
            Others::Range(others)
                if self.sums.sum(0, run.longest()) * reference * reference < 1e4 =>
            {
                let run = (run.pivot, others.clone(), table::sign(run));
                dispatch!(simd => self.expand_roughly(simd, run, reference, out));
            }
            _ => self.sums.differences().apply_run(&Around { mean: reference }, run, out),
        }
    }

    fn evidences(&self, run: &SegmentRun, terms: (&[f64], f64), out: &mut [f64]) -> Option<f64> {
        /// Up to this sum of squares, single floats lose under 1e-10 of an evidence.
        const SQUARES: f64 = 3e5;
        let Others::Range(ends) = &run.others else { return None };
        let longest = run.pivot..ends.end - 1;
        (run.pivot < ends.start && self.sums.sum(2, longest.clone()) + longest.len() as f64 <= SQUARES).then(|| {
            dispatch!(simd => self.write_evidences(Twice(simd), (run.pivot, ends.start), terms, out))
        })
    }

    fn normal_precision(&self) -> Option<f64> {
        Some(self.prior_weight)
    }

    fn nodes(&self, block: &BlockExtent, limit: usize, out: &mut Nodes) -> bool {
        let least = self.update(block.shortest.clone()).0;
        let most = self.update(block.longest.clone()).0;
        // With nodes 2 pi / depth sd apart, the rule errs by 2 exp(-depth^2 / 2) and a trace.
        // Each tail beyond `depth` sd holds under a tenth of exp(-depth^2 / 2).
        let depth = (2.0 * log(2.5 / block.tolerance)).sqrt();
        let means = block.score_ratios(-self.prior_weight * block.reference, (least, most));
        let margin = depth / least.sqrt();
        let span = (means.0 - margin, means.1 + margin);
        let spacing = TAU / (depth * most.sqrt());
        let log_peak = 0.5 * (log(self.prior_weight) - LN_2PI);
        out.parabolic = true;
        let formula = AtNode { log_peak, precision: self.prior_weight, mean: block.reference };
        out.lay_out(span, spacing, limit, 2.0 * depth * depth / TAU, &formula)
    }
}

struct AtNode {
    log_peak: f64,
    precision: f64,
    mean: f64,
}

impl NodeFormula for AtNode {
    #[inline(always)]
    fn apply<S: Simd>(&self, offset: Lanes<S>) -> [Lanes<S>; 2] {
        let mean = offset + self.mean;
        [(mean * mean).mul_add(-0.5 * self.precision, self.log_peak), offset * offset * -0.5]
    }
}
