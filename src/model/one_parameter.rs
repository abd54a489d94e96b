//! What a one-parameter exponential family offers beyond its evidence.

use std::ops::Range;

use super::SegmentRun;
use crate::simd::{Lanes, Simd, Terms, add_scaled, dispatch};

/// A model whose log likelihood is linear in two sums over the segment.
///
/// Around any `reference` value of the parameter, a segment's log likelihood at a node is exactly
///
/// ```text
/// log_likelihood + score * offset[node] + information * curvature[node]
/// ```
///
/// and all three of the segment's terms add when segments are joined.
pub trait OneParameter: Sync {
    /// For each segment, the ratio of the two sums, which rises with the fitted parameter.
    /// Values that share a ratio lie on one line. It is NaN where no value was observed.
    fn slopes(&self, run: &SegmentRun, out: &mut [f64]);

    /// A parameter value that fits `segment` well.
    fn reference(&self, segment: Range<usize>) -> f64;

    fn expand(&self, run: &SegmentRun, reference: f64, out: &mut Expansion);

    /// Lay out a trapezoid rule that gives every evidence in `block` to within `block.tolerance`.
    ///
    /// Returns false, with `out` unspecified, if the rule would need more than `limit` nodes, or
    /// many times as many as the shortest segment would need alone.
    fn nodes(&self, block: &BlockExtent, limit: usize, out: &mut Nodes) -> bool;

    /// Write each segment's evidence, not in logs, times `exp(terms[i] + offset)`, and return their
    /// sum; or return `None` if that is no quicker than going by way of logs. None is much over 1.
    fn evidences(&self, _run: &SegmentRun, _terms: (&[f64], f64), _out: &mut [f64]) -> Option<f64> {
        None
    }

    /// The prior's precision, if the prior is normal about zero and each value's log likelihood
    /// is a half less half a weighted square.
    fn normal_precision(&self) -> Option<f64> {
        None
    }
}

/// The terms of the segments of a run.
#[derive(Default)]
pub struct Expansion {
    pub log_likelihood: Vec<f64>,
    pub score: Vec<f64>,
    pub information: Vec<f64>,
}

impl Expansion {
    pub(super) fn columns(&mut self, length: usize) -> [&mut [f64]; 3] {
        [&mut self.log_likelihood, &mut self.score, &mut self.information].map(|column| {
            column.resize(length, 0.0);
            column.as_mut_slice()
        })
    }

    /// The terms for nodes that are [`Nodes::sheared`] or not. It may be called only once.
    pub fn terms(&mut self, sheared: bool) -> Terms<'_> {
        if sheared {
            add_scaled(&mut self.information, 1.0, &self.score);
        }
        Terms { log_weight: &self.log_likelihood, x: &self.score, y: &self.information }
    }
}

/// What is known of a block of segments without visiting each one.
pub struct BlockExtent {
    /// Every segment of the block contains this one...
    pub shortest: Range<usize>,
    /// ...and lies within this one.
    pub longest: Range<usize>,
    pub reference: f64,
    /// The least and the largest score.
    pub scores: (f64, f64),
    /// The relative error allowed in each evidence.
    pub tolerance: f64,
}

impl BlockExtent {
    /// The least and the largest `(score + shift) / divisor`, for divisors between the two given.
    pub(super) fn score_ratios(&self, shift: f64, divisors: (f64, f64)) -> (f64, f64) {
        let (low, high) = (self.scores.0 + shift, self.scores.1 + shift);
        let least = (low / divisors.0).min(low / divisors.1);
        (least, (high / divisors.0).max(high / divisors.1))
    }
}

/// A quadrature rule, with the prior density included in its weights.
#[derive(Default)]
pub struct Nodes {
    pub log_weight: Vec<f64>,
    pub offset: Vec<f64>,
    pub curvature: Vec<f64>,
    /// Whether each curvature is minus half its offset squared.
    pub parabolic: bool,
    /// Whether the curvatures go with the information plus the score, not the information alone.
    pub sheared: bool,
}

/// For a register of offsets, the log of the prior density and the curvature.
pub(super) trait NodeFormula {
    fn apply<S: Simd>(&self, offset: Lanes<S>) -> [Lanes<S>; 2];
}

impl Nodes {
    /// Cover `span` with evenly spaced offsets. `alone` is the number of nodes that the shortest
    /// segment would need by itself.
    pub(super) fn lay_out(
        &mut self,
        span: (f64, f64),
        spacing: f64,
        limit: usize,
        alone: f64,
        formula: &impl NodeFormula,
    ) -> bool {
        /// Past this many times `alone`, smaller blocks with their own rules are cheaper.
        const WASTE: f64 = 8.0;
        let count = ((span.1 - span.0) / spacing).ceil() + 1.0;
        let affordable = count <= (limit as f64) && count <= WASTE * alone;
        if affordable {
            for column in [&mut self.log_weight, &mut self.offset, &mut self.curvature] {
                column.resize(count as usize, 0.0);
            }
            dispatch!(simd => self.fill(simd, (span.0, spacing), formula));
        }
        affordable
    }

    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, (first, spacing): (f64, f64), formula: &impl NodeFormula) {
        let log_spacing = libm::log(spacing);
        for at in (0..self.offset.len()).step_by(S::F64_LANES) {
            let offset = (Lanes::numbers(simd) + at as f64).mul_add(spacing, first);
            let [log_prior, curvature] = formula.apply(offset);
            (log_prior + log_spacing).store(&mut self.log_weight[at..]);
            offset.store(&mut self.offset[at..]);
            curvature.store(&mut self.curvature[at..]);
        }
    }
}
