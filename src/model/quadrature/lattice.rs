//! Any one-parameter likelihood, integrated from its values at a fixed row of nodes.

use std::cell::RefCell;
use std::ops::Range;

use libm::{erfc, exp};

use super::peak::{GENTLE, Peak, Subdivision};
use crate::model::{Parameters, SegmentModel, SegmentRun};
use crate::simd::{Simd, dispatch};

/// [`GENTLE`] for quantiles, which rest on partial sums.
const GENTLE_FOR_QUANTILES: f64 = 0.004;
/// A posterior is reported at the normal scores `-4, -3.75, ..., 4`.
const SCORES: usize = 33;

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

/// Nodes that are a smooth function of their index. Their number is a multiple of 8,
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
        dispatch!(simd => Peak::find(simd, logs).integrate(simd, logs, self.rule.smooth))
    }

    /// Values of the parameter in rising order, and the log of the mass that each stands for.
    #[inline(always)]
    fn masses<S: Simd>(&self, simd: S, logs: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let peak = Peak::find(simd, logs);
        if !self.rule.smooth || !peak.has_cells(logs) {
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

    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]) {
        for (index, slot) in out.iter_mut().enumerate() {
            *slot = self.log_evidence(run.segment(index));
        }
    }

    /// Between the points of a gentle row, the log likelihood rises by `GENTLE / 8` at most.
    fn log_likelihood_ceiling(&self, segment: Range<usize>) -> f64 {
        self.with_logs(segment, &self.zeros, |logs| self.integrate(logs).1 + GENTLE)
    }

    fn posterior(&self, segment: Range<usize>, out: &mut Parameters) {
        let (values, mut masses) = self.with_logs(
            segment,
            &self.rule.log_weights,
            |logs| dispatch!(simd => self.masses(simd, logs)),
        );
        let top = masses.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        masses.iter_mut().for_each(|mass| *mass = exp(*mass - top));
        let total: f64 = masses.iter().sum();
        let excess = values.iter().zip(&masses).map(|(value, mass)| (value - values[0]) * mass);
        out.number("mean", values[0] + excess.sum::<f64>() / total);
        // Each mass is spread evenly between the midpoints to its neighbours.
        let (mut index, mut below, last) = (0, 0.0, values.len() - 1);
        let quantiles = (0..SCORES).map(|step| {
            let score = (step as f64 - (SCORES / 2) as f64) / 4.0;
            let wanted = total * 0.5 * erfc(-score * std::f64::consts::FRAC_1_SQRT_2);
            while index < last && below + masses[index] < wanted {
                below += masses[index];
                index += 1;
            }
            let left = values[index].midpoint(values[index.saturating_sub(1)]);
            let right = values[index].midpoint(values[last.min(index + 1)]);
            left + (right - left) * ((wanted - below) / masses[index]).min(1.0)
        });
        out.row("quantiles", quantiles);
    }
}
