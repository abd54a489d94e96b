//! The integral of `exp` of a smooth function that is known at evenly spaced nodes.
//!
//! A long segment's posterior is far narrower than the spacing of the nodes, but its logarithm is
//! as smooth as that of one value. So the logarithm is interpolated onto a finer row around its
//! peak, and the trapezoid rule is applied there.

use std::ops::Range;
use std::sync::LazyLock;

use crate::simd::{Lanes, MAX_LANES, Scalar, Simd};

/// Each cell between two nodes is interpolated from this many nodes on either side.
const REACH: usize = 5;
/// Nodes this far under the peak, in logs, add nothing.
const DEPTH: f64 = 24.0;
/// The largest second difference for which the trapezoid rule is as good as exact.
pub const GENTLE: f64 = 0.5;

/// Lagrange's weights for the midpoints of the equal parts of a cell, a row for each node.
pub struct Subdivision([Vec<f64>; 2 * REACH]);

/// Into 8, 16, ..., 4096 parts.
static SUBDIVISIONS: LazyLock<Vec<Subdivision>> =
    LazyLock::new(|| (0..10).map(|level| Subdivision::new(MAX_LANES << level)).collect());

impl Subdivision {
    fn new(parts: usize) -> Self {
        let weight = |node: usize, part: usize| {
            let x = (REACH - 1) as f64 + (part as f64 + 0.5) / parts as f64;
            let others = (0..2 * REACH).filter(|&other| other != node);
            others.map(|other| (x - other as f64) / (node as f64 - other as f64)).product()
        };
        Self(std::array::from_fn(|node| (0..parts).map(|part| weight(node, part)).collect()))
    }

    /// The coarsest one that brings a second difference of `bend` down to `limit`.
    #[inline(always)]
    pub fn suited(bend: f64, limit: f64) -> &'static Self {
        let ratio = (bend / (limit * (MAX_LANES * MAX_LANES) as f64)).min(1e12) as u64;
        let level = (u64::BITS - ratio.leading_zeros()).div_ceil(2) as usize;
        &SUBDIVISIONS[level.min(SUBDIVISIONS.len() - 1)]
    }

    #[inline(always)]
    pub fn parts(&self) -> usize {
        self.0[0].len()
    }

    /// `values` within the cell that follows node `cell`, one register from `part` on.
    #[inline(always)]
    pub fn interpolate<S: Simd>(
        &self,
        simd: S,
        values: &[f64],
        cell: usize,
        part: usize,
    ) -> Lanes<S> {
        let stencil = &values[cell + 1 - REACH..][..2 * REACH];
        let mut sums = [Lanes::splat(simd, 0.0); 2];
        for (weights, &value) in self.0.iter().zip(stencil) {
            let weights = Lanes::load(simd, &weights[part..][..S::F64_LANES]);
            sums = [sums[1], weights.mul_add(value, sums[0])];
        }
        sums[0] + sums[1]
    }
}

/// Where a row of logs matters.
pub struct Peak {
    top: f64,
    /// Minus the second difference at the top.
    pub bend: f64,
    /// Where the parabola through the top and its neighbours peaks.
    vertex: f64,
    floor: f64,
    /// From the first node at or above `floor` to the last.
    pub nodes: Range<usize>,
}

impl Peak {
    #[inline(always)]
    pub fn find<S: Simd>(simd: S, logs: &[f64]) -> Self {
        // Two running maxima, since one would wait on its own latency.
        let mut largest = [Lanes::splat(simd, f64::NEG_INFINITY); 2];
        for chunk in logs.chunks_exact(S::F64_LANES) {
            largest = [largest[1], largest[0].max(Lanes::load(simd, chunk))];
        }
        let top = largest[0].max(largest[1]).largest();
        let mut floor = top - DEPTH;
        let mut nodes = at_least(simd, logs, floor);
        let summit = nodes.clone().find(|&node| logs[node] == top).unwrap_or(0);
        let summit = summit.clamp(1, logs.len() - 2);
        let bend = (2.0 * logs[summit] - logs[summit - 1] - logs[summit + 1]).abs();
        if bend > DEPTH {
            // A rival peak may rise by an eighth of its own bend between two nodes.
            floor -= 0.25 * bend;
            nodes = at_least(simd, logs, floor);
        }
        let vertex = summit as f64 + 0.5 * (logs[summit + 1] - logs[summit - 1]) / bend;
        Self { top, bend, vertex, floor, nodes }
    }

    /// The cells next to a node that matters.
    #[inline(always)]
    pub fn cells(&self, logs: &[f64]) -> impl Iterator<Item = usize> {
        let cells = self.nodes.start.max(REACH) - 1..self.nodes.end.min(logs.len() - REACH);
        cells.filter(move |&cell| logs[cell].max(logs[cell + 1]) >= self.floor)
    }

    /// Whether any node that matters lies far enough from the ends to be interpolated around.
    #[inline(always)]
    pub fn has_cells(&self, logs: &[f64]) -> bool {
        self.cells(logs).next().is_some()
    }

    /// The log of the integral in units of the spacing, and the largest log that was met.
    #[inline(always)]
    pub fn integrate<S: Simd>(&self, simd: S, logs: &[f64], smooth: bool) -> (f64, f64) {
        let mut sum = Sum { shift: self.top, largest: self.top, terms: Lanes::splat(simd, 0.0) };
        if self.bend <= GENTLE || !smooth || !self.has_cells(logs) {
            let first = self.nodes.start / MAX_LANES * MAX_LANES;
            let last = self.nodes.end.next_multiple_of(MAX_LANES);
            for chunk in logs[first..last].chunks_exact(S::F64_LANES) {
                sum.terms = sum.terms + (Lanes::load(simd, chunk) - self.top).exp();
            }
            return sum.finish(1);
        }
        let subdivision = Subdivision::suited(self.bend, GENTLE);
        let parts = subdivision.parts();
        if parts == MAX_LANES || self.nodes.len() > 4 {
            for cell in self.cells(logs) {
                for part in (0..parts).step_by(S::F64_LANES) {
                    sum.add(subdivision.interpolate(simd, logs, cell, part));
                }
            }
            return sum.finish(parts);
        }
        // A lone sharp peak fills little of its cells, so walk down it on either side.
        let (first, last) = ((REACH - 1) * parts, (logs.len() - REACH) * parts - S::F64_LANES);
        let middle = (self.vertex * parts as f64) as usize / S::F64_LANES * S::F64_LANES;
        let (middle, bits) = (middle.clamp(first, last), parts.trailing_zeros());
        sum.largest = f64::NEG_INFINITY;
        for (mut at, step) in
            [(middle, S::F64_LANES), (middle - S::F64_LANES, S::F64_LANES.wrapping_neg())]
        {
            while (first..=last).contains(&at)
                && sum.add(subdivision.interpolate(simd, logs, at >> bits, at & (parts - 1)))
            {
                at = at.wrapping_add(step);
            }
        }
        sum.finish(parts)
    }
}

/// A sum of exponentials, relative to a `shift` that moves only if they would overflow.
struct Sum<S: Simd> {
    shift: f64,
    largest: f64,
    terms: Lanes<S>,
}

impl<S: Simd> Sum<S> {
    /// Returns whether any of `logs` mattered.
    #[inline(always)]
    fn add(&mut self, logs: Lanes<S>) -> bool {
        let most = logs.largest();
        if most < self.largest - DEPTH {
            return false;
        }
        if most > self.shift + 600.0 {
            self.terms = self.terms * logs.constant(self.shift - most).exp();
            self.shift = most;
        }
        self.largest = self.largest.max(most);
        self.terms = self.terms + (logs - self.shift).exp();
        true
    }

    #[inline(always)]
    fn finish(&self, parts: usize) -> (f64, f64) {
        let mean = Lanes::splat(Scalar, self.terms.sum() / parts as f64);
        (self.shift + mean.ln().sum(), self.largest)
    }
}

/// From the first of `logs` that reaches `floor` to the last.
#[inline(always)]
fn at_least<S: Simd>(simd: S, logs: &[f64], floor: f64) -> Range<usize> {
    let lanes = Lanes::load(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    let (mut rising, mut falling) = (lanes, lanes + (logs.len() - S::F64_LANES) as f64);
    let (mut first, mut last) = (lanes.constant(logs.len() as f64), lanes.constant(0.0));
    for (early, late) in logs.chunks_exact(S::F64_LANES).zip(logs.rchunks_exact(S::F64_LANES)) {
        first = Lanes::load(simd, late).if_below(floor, first, falling);
        last = Lanes::load(simd, early).if_below(floor, last, rising);
        (rising, falling) = (rising + S::F64_LANES as f64, falling - S::F64_LANES as f64);
    }
    first.least() as usize..last.largest() as usize + 1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Level, dispatch};

    #[test]
    fn a_skewed_peak_of_any_width_is_integrated_at_every_level() {
        // The integral of exp(shape (x - exp(x))) is Gamma(shape) / shape^shape.
        for level in Level::available() {
            for step in 0..150 {
                let (shape, offset) =
                    (1.12_f64.powi(step) + 2.0, (f64::from(step) * 0.618).fract());
                let x = |node: i32| (f64::from(node - 200) + offset) / 16.0;
                let logs: Vec<f64> = (0..256).map(|at| shape * (x(at) - x(at).exp_m1())).collect();
                let found =
                    dispatch!(level, simd => Peak::find(simd, &logs).integrate(simd, &logs, true));
                let shape_lanes = Lanes::splat(Scalar, shape);
                let wanted = shape_lanes.log_gamma_integral(shape_lanes).sum() + 16_f64.ln();
                assert!((found.0 - wanted).abs() < 1e-7, "{level:?} at {shape}");
                assert!(found.1 > -GENTLE / 8.0 - 1e-3, "{level:?} at {shape}");
            }
        }
    }
}
