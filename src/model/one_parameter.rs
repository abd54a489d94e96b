//! What a one-parameter exponential family offers beyond its evidence.

use std::ops::Range;

use super::Run;
use crate::simd::Terms;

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
    fn slopes(&self, run: &Run, out: &mut [f64]);

    /// A parameter value that fits `segment` well.
    fn reference(&self, segment: Range<usize>) -> f64;

    fn expand(&self, run: &Run, reference: f64, out: &mut Expansion);

    /// Lay out a trapezoid rule that gives every evidence in `block` to within `block.tolerance`.
    ///
    /// Returns false, with `out` unspecified, if the rule would need more than `limit` nodes, or
    /// many times as many as the shortest segment would need alone.
    fn nodes(&self, block: &BlockExtent, limit: usize, out: &mut Nodes) -> bool;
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

    pub fn terms(&self) -> Terms<'_> {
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
}

impl Nodes {
    /// Cover `span` with evenly spaced offsets; `node` gives each one's log prior and curvature.
    /// `alone` is the number of nodes that the shortest segment would need by itself.
    pub(super) fn lay_out(
        &mut self,
        span: (f64, f64),
        spacing: f64,
        limit: usize,
        alone: f64,
        node: impl Fn(f64) -> (f64, f64),
    ) -> bool {
        /// Past this many times `alone`, smaller blocks with their own rules are cheaper.
        const WASTE: f64 = 8.0;
        let count = ((span.1 - span.0) / spacing).ceil() + 1.0;
        let affordable = count <= (limit as f64) && count <= WASTE * alone;
        if affordable {
            let log_spacing = libm::log(spacing);
            self.log_weight.clear();
            self.offset.clear();
            self.curvature.clear();
            for index in 0..count as usize {
                let offset = span.0 + index as f64 * spacing;
                let (log_prior, curvature) = node(offset);
                self.log_weight.push(log_prior + log_spacing);
                self.offset.push(offset);
                self.curvature.push(curvature);
            }
        }
        affordable
    }
}
