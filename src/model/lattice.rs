//! Any one-parameter likelihood, integrated from its values at a fixed row of nodes.
//!
//! A long segment's posterior is far narrower than the spacing of the nodes, but its logarithm is
//! as smooth as that of one value. So the logarithm is interpolated onto a finer row around its
//! peak, and the trapezoid rule is applied there.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::LazyLock;

use libm::{erfc, exp, log};
use pulp::Simd;

use super::{Run, SegmentModel};
use crate::simd::{Lanes, MAX_LANES, dispatch};

/// Each cell between two nodes is interpolated from this many nodes on either side.
const REACH: usize = 5;
/// Nodes this far under the peak, in logs, add nothing.
const DEPTH: f64 = 24.0;
/// The largest second difference for which the trapezoid rule is as good as exact.
const GENTLE: f64 = 0.5;
/// The same for quantiles, which rest on partial sums.
const GENTLE_FOR_QUANTILES: f64 = 0.004;
/// A posterior is reported at the normal scores `-4, -3.75, ..., 4`.
const SCORES: usize = 33;

/// Lagrange's weights for the midpoints of the equal parts of a cell, a row for each node.
struct Subdivision([Vec<f64>; 2 * REACH]);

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
    fn suited(bend: f64, limit: f64) -> &'static Self {
        let enough = |each: &&Self| bend <= limit * (each.parts() * each.parts()) as f64;
        SUBDIVISIONS.iter().find(enough).unwrap_or(&SUBDIVISIONS[SUBDIVISIONS.len() - 1])
    }

    fn parts(&self) -> usize {
        self.0[0].len()
    }

    /// `values` within the cell that follows node `cell`, one register from `part` on.
    #[inline(always)]
    fn interpolate<S: Simd>(&self, simd: S, values: &[f64], cell: usize, part: usize) -> Lanes<S> {
        let stencil = &values[cell + 1 - REACH..][..2 * REACH];
        let mut sums = [Lanes::splat(simd, 0.0); 2];
        for (weights, &value) in self.0.iter().zip(stencil) {
            let weights = Lanes::load(simd, &weights[part..][..S::F64_LANES]);
            sums = [sums[1], weights.mul_add(value, sums[0])];
        }
        sums[0] + sums[1]
    }
}

/// The log likelihood of any segment at every node.
pub trait Profile: Send + Sync {
    fn size(&self) -> usize;

    /// Write `offsets` plus the log likelihoods. Both slices hold an entry for each node.
    fn write(&self, segment: Range<usize>, offsets: &[f64], out: &mut [f64]);

    /// The largest magnitude among the running totals.
    fn magnitude(&self) -> f64;
}

/// Running totals of the log likelihoods, a row for each boundary.
pub struct Totals {
    pub rows: Vec<f64>,
    pub nodes: usize,
}

impl Totals {
    /// `offsets` plus row `end` less row `start`.
    #[inline(always)]
    pub(super) fn difference(&self, rows: Range<usize>, offsets: &[f64], out: &mut [f64]) {
        let row = |index: usize| &self.rows[index * self.nodes..][..self.nodes];
        let terms = row(rows.start).iter().zip(row(rows.end)).zip(offsets);
        for (slot, ((start, end), offset)) in out.iter_mut().zip(terms) {
            *slot = (end - start) + offset;
        }
    }
}

impl Profile for Totals {
    fn size(&self) -> usize {
        self.rows.len() / self.nodes - 1
    }

    fn write(&self, segment: Range<usize>, offsets: &[f64], out: &mut [f64]) {
        dispatch!(_simd => self.difference(segment, offsets, out));
    }

    fn magnitude(&self) -> f64 {
        self.rows[self.rows.len() - self.nodes..].iter().fold(0.0, |most, sum| sum.abs().max(most))
    }
}

/// Nodes that are a smooth function of their index. Their number is a multiple of [`MAX_LANES`],
/// and at least 16.
pub struct Rule {
    pub nodes: Vec<f64>,
    /// The log of the prior density times the local spacing.
    pub log_weights: Vec<f64>,
    /// Whether the log likelihood is smooth enough to be interpolated.
    pub smooth: bool,
}

/// A segment's posterior is reported as the parameter's mean, then its quantiles at [`SCORES`].
pub struct Lattice {
    profile: Box<dyn Profile>,
    rule: Rule,
    zeros: Vec<f64>,
    log_constant: f64,
}

/// Where a row of logs matters.
struct Peak {
    top: f64,
    /// Minus the second difference at the top.
    bend: f64,
    floor: f64,
    /// From the first node at or above `floor` to the last.
    nodes: Range<usize>,
}

impl Peak {
    #[inline(always)]
    fn find<S: Simd>(simd: S, logs: &[f64]) -> Self {
        let mut largest = Lanes::splat(simd, f64::NEG_INFINITY);
        for chunk in logs.chunks_exact(S::F64_LANES) {
            largest = largest.max(Lanes::load(simd, chunk));
        }
        let top = largest.largest();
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
        Self { top, bend, floor, nodes }
    }

    /// The cells next to a node that matters.
    #[inline(always)]
    fn cells(&self, logs: &[f64]) -> impl Iterator<Item = usize> {
        let cells = self.nodes.start.max(REACH) - 1..self.nodes.end.min(logs.len() - REACH);
        cells.filter(move |&cell| logs[cell] >= self.floor || logs[cell + 1] >= self.floor)
    }
}

/// From the first of `logs` that reaches `floor` to the last.
#[inline(always)]
fn at_least<S: Simd>(simd: S, logs: &[f64], floor: f64) -> Range<usize> {
    let mut index = Lanes::load(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    let (mut first, mut last) = (index.constant(logs.len() as f64), index.constant(0.0));
    for chunk in logs.chunks_exact(S::F64_LANES) {
        let value = Lanes::load(simd, chunk);
        first = value.if_below(floor, first, first.min(index));
        last = value.if_below(floor, last, index);
        index = index + S::F64_LANES as f64;
    }
    first.least() as usize..last.largest() as usize + 1
}

impl Lattice {
    pub fn new(profile: Box<dyn Profile>, rule: Rule, log_constant: f64) -> Self {
        Self { zeros: vec![0.0; rule.nodes.len()], profile, rule, log_constant }
    }

    /// Hand `job` the segment's log likelihoods plus `offsets`.
    fn with_logs<T>(
        &self,
        segment: Range<usize>,
        offsets: &[f64],
        job: impl FnOnce(&[f64]) -> T,
    ) -> T {
        thread_local!(static LOGS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) });
        LOGS.with_borrow_mut(|logs| {
            logs.resize(offsets.len(), 0.0);
            self.profile.write(segment, offsets, logs);
            job(logs)
        })
    }

    /// The log of the integral of `exp(logs)`, and the largest log that was met.
    fn integrate(&self, logs: &[f64]) -> (f64, f64) {
        dispatch!(simd => self.kernel(simd, logs))
    }

    #[inline(always)]
    fn kernel<S: Simd>(&self, simd: S, logs: &[f64]) -> (f64, f64) {
        let peak = Peak::find(simd, logs);
        let mut sum = Lanes::splat(simd, 0.0);
        if peak.bend <= GENTLE || !self.rule.smooth || peak.cells(logs).next().is_none() {
            let first = peak.nodes.start / MAX_LANES * MAX_LANES;
            let last = peak.nodes.end.next_multiple_of(MAX_LANES);
            for chunk in logs[first..last].chunks_exact(S::F64_LANES) {
                sum = sum + (Lanes::load(simd, chunk) - peak.top).exp();
            }
            return (peak.top + log(sum.sum()), peak.top);
        }
        let subdivision = Subdivision::suited(peak.bend, GENTLE);
        // A very sharp peak rises so far between two nodes that its height has to be found first.
        let mut shift = peak.top;
        let mut largest = sum.constant(peak.top);
        if peak.bend > 1000.0 {
            for cell in peak.cells(logs) {
                for part in (0..subdivision.parts()).step_by(S::F64_LANES) {
                    largest = largest.max(subdivision.interpolate(simd, logs, cell, part));
                }
            }
            shift = largest.largest();
        }
        for cell in peak.cells(logs) {
            for part in (0..subdivision.parts()).step_by(S::F64_LANES) {
                let value = subdivision.interpolate(simd, logs, cell, part);
                largest = largest.max(value);
                sum = sum + (value - shift).min(600.0).exp();
            }
        }
        (shift + log(sum.sum() / subdivision.parts() as f64), largest.largest())
    }

    /// Values of the parameter in rising order, and the log of the mass that each stands for.
    #[inline(always)]
    fn masses<S: Simd>(&self, simd: S, logs: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let peak = Peak::find(simd, logs);
        if !self.rule.smooth || peak.cells(logs).next().is_none() {
            return (self.rule.nodes[peak.nodes.clone()].to_vec(), logs[peak.nodes].to_vec());
        }
        let subdivision = Subdivision::suited(peak.bend, GENTLE_FOR_QUANTILES);
        let size = peak.cells(logs).count() * subdivision.parts();
        let (mut values, mut log_masses, mut at) = (vec![0.0; size], vec![0.0; size], 0);
        for cell in peak.cells(logs) {
            for part in (0..subdivision.parts()).step_by(S::F64_LANES) {
                subdivision
                    .interpolate(simd, &self.rule.nodes, cell, part)
                    .store(&mut values[at..]);
                subdivision.interpolate(simd, logs, cell, part).store(&mut log_masses[at..]);
                at += S::F64_LANES;
            }
        }
        (values, log_masses)
    }
}

impl SegmentModel for Lattice {
    fn size(&self) -> usize {
        self.profile.size()
    }

    fn log_constant(&self) -> f64 {
        self.log_constant
    }

    fn rounding(&self) -> f64 {
        f64::EPSILON * self.profile.magnitude()
    }

    fn cost(&self) -> f64 {
        60.0 + 0.4 * self.zeros.len() as f64
    }

    fn log_evidence(&self, segment: Range<usize>) -> f64 {
        self.with_logs(segment, &self.rule.log_weights, |logs| self.integrate(logs).0)
    }

    fn log_evidence_run(&self, run: &Run, out: &mut [f64]) {
        for (index, slot) in out.iter_mut().enumerate() {
            *slot = self.log_evidence(run.segment(index));
        }
    }

    /// Between the points of a gentle row, the log likelihood rises by `GENTLE / 8` at most.
    fn log_likelihood_ceiling(&self, segment: Range<usize>) -> f64 {
        self.with_logs(segment, &self.zeros, |logs| self.integrate(logs).1 + GENTLE)
    }

    fn posterior(&self, segment: Range<usize>, out: &mut Vec<f64>) {
        let (values, mut masses) = self.with_logs(
            segment,
            &self.rule.log_weights,
            |logs| dispatch!(simd => self.masses(simd, logs)),
        );
        let top = masses.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        masses.iter_mut().for_each(|mass| *mass = exp(*mass - top));
        let total: f64 = masses.iter().sum();
        let excess = values.iter().zip(&masses).map(|(value, mass)| (value - values[0]) * mass);
        out.push(values[0] + excess.sum::<f64>() / total);
        // Each mass is spread evenly between the midpoints to its neighbours.
        let (mut index, mut below, last) = (0, 0.0, values.len() - 1);
        for step in 0..SCORES {
            let score = (step as f64 - (SCORES / 2) as f64) / 4.0;
            let wanted = total * 0.5 * erfc(-score * std::f64::consts::FRAC_1_SQRT_2);
            while index < last && below + masses[index] < wanted {
                below += masses[index];
                index += 1;
            }
            let left = values[index].midpoint(values[index.saturating_sub(1)]);
            let right = values[index].midpoint(values[last.min(index + 1)]);
            out.push(left + (right - left) * ((wanted - below) / masses[index]).min(1.0));
        }
    }
}
