//! The sums over the shortest segments, without logs, for a likelihood that is normal in its
//! parameter.
//!
//! Every weight is divided by the likelihood at one value that fits the whole window. What is left
//! of a segment's evidence takes one `exp`, and nothing waits on a logarithm.

use std::ops::Range;

use super::far_field::LEAF;
use crate::Target;
use crate::direction::Direction;
use crate::model::{Expansion, OneParameter, SegmentRun, between};
use crate::simd::{Lanes, Simd, dispatch, exp_in_place, extremes};

/// The most, in logs, that any cuts may gain over the one value. Beyond it, logs are needed.
const LARGEST_GAIN: f64 = 300.0;

/// A sum between these has not overflowed, and what underflowed is under 1e-70 of it.
const TRUSTED: Range<f64> = 1e-100..1e250;

pub struct NearField<'a> {
    target: &'a Target,
    model: &'a dyn OneParameter,
    /// The prior's.
    precision: f64,
    direction: Direction,
    log_odds: f64,
    /// From the window's first step to each of the others, in order of step.
    expansion: Expansion,
    weights: Vec<f64>,
    widths: Widths,
}

impl<'a> NearField<'a> {
    pub fn new(target: &'a Target, direction: Direction, log_odds: f64) -> Option<Self> {
        let model = target.one_parameter().filter(|_| target.shortest_interior() < LEAF)?;
        let (precision, expansion, weights) =
            (model.normal_precision()?, Expansion::default(), Vec::new());
        let variances = (0..4 * LEAF).map(|entry| match entry.checked_sub(LEAF) {
            Some(length) if length >= target.shortest_interior() => {
                1.0 / (length as f64 + precision)
            }
            _ => 0.0,
        });
        let widths =
            [variances.clone().map(|v| 0.5 * v).collect(), variances.map(f64::sqrt).collect()];
        Some(Self { target, model, precision, direction, log_odds, expansion, weights, widths })
    }

    /// Finish the weights of the last `LEAF` steps of `window`, with the segments that start in
    /// it. Returns false, with nothing altered, if they lie too far apart.
    pub fn finish(&mut self, window: Range<usize>, log_weight: &mut [f64]) -> bool {
        let (size, backward) = (self.target.size(), self.direction == Direction::Backward);
        let at = |step| self.direction.position(size, step);
        let (pivot, positions) = (at(window.start), self.direction.positions(size, &window));
        let whole = between(pivot, at(window.end - 1));
        let reference = self.model.reference(whole.clone());
        self.model.expand(
            &SegmentRun::range(pivot, positions.clone()),
            reference,
            &mut self.expansion,
        );
        let Expansion { log_likelihood, score, information } = &mut self.expansion;
        let (log_weight, weights) = (&mut log_weight[positions], &mut self.weights);
        weights.clear();
        weights.extend(log_weight.iter().zip(&*log_likelihood).map(|(weight, fit)| weight - fit));
        // No fit has a log likelihood of more than a half for each value.
        let misfit =
            0.5 * whole.len() as f64 - log_likelihood[if backward { 0 } else { whole.len() }];
        let (top, offset) = (extremes(weights).1, self.precision * reference);
        if !(misfit + 0.5 * offset * reference <= LARGEST_GAIN && top.is_finite()) {
            return false;
        }
        exp_in_place(weights, -top);
        if backward {
            [&mut *weights, score, information].into_iter().for_each(|column| column.reverse());
        }

        let is_plain = information.iter().enumerate().all(|(length, &sum)| sum == length as f64);
        if !is_plain && !subtracts_well(information, self.precision) {
            return false;
        }
        let terms = Terms {
            widths: is_plain.then_some(&self.widths),
            score,
            information,
            precision: self.precision,
            offset,
            scale: self.precision.sqrt() * libm::exp(-0.5 * offset * reference),
            odds: libm::exp(self.log_odds),
            shortest: self.target.shortest_interior(),
        };
        let mut sums = dispatch!(simd => terms.solve(simd, weights));
        if !sums.iter().all(|sum| TRUSTED.contains(sum)) {
            return false;
        }
        dispatch!(simd => logs_in_place(simd, &mut sums));
        let first = if backward { 0 } else { window.len() - LEAF };
        if backward {
            sums.reverse();
        }
        for (index, sum) in (first..).zip(sums) {
            log_weight[index] = (sum + self.log_odds + log_likelihood[index]) + top;
        }
        true
    }
}

/// Whether differences of these running totals keep their digits, once `precision` is added.
fn subtracts_well(totals: &[f64], precision: f64) -> bool {
    let last = totals[totals.len() - 1];
    let is_exact = last < 1e3 && totals.iter().all(|&total| total == f64::from(total as i32));
    is_exact || totals.windows(2).all(|pair| last <= 1e4 * (pair[1] - pair[0] + precision))
}

/// For each number of values, half the posterior's variance and its standard deviation. They are
/// zero for a segment that is too short. Entry `LEAF` is for no values.
type Widths = [Vec<f64>; 2];

struct Terms<'a> {
    score: &'a [f64],
    information: &'a [f64],
    /// Given where every value has a weight of one.
    widths: Option<&'a Widths>,
    precision: f64,
    offset: f64,
    scale: f64,
    odds: f64,
    shortest: usize,
}

impl Terms<'_> {
    /// `weights` are final for the starts before the leaf, and partial sums within it.
    #[inline(always)]
    fn solve<S: Simd>(&self, simd: S, weights: &[f64]) -> [f64; LEAF] {
        let (count, first) = (weights.len(), weights.len() - LEAF);
        let [mut sums, mut halves, mut sds] = [[0.0; LEAF]; 3];
        sums.copy_from_slice(&weights[first..]);
        let (scores, informations) = (&self.score[first..][..LEAF], &self.information[first..]);
        for (start, &known) in weights[..count.saturating_sub(self.shortest)].iter().enumerate() {
            let nearest = (start + self.shortest).saturating_sub(first);
            let registers = nearest / S::F64_LANES..LEAF / S::F64_LANES;
            let (halves, sds) = if let Some([halves, sds]) = self.widths {
                let at = LEAF + first - start;
                (&halves[at..][..LEAF], &sds[at..][..LEAF])
            } else {
                for at in registers.clone().map(|register| register * S::F64_LANES) {
                    let sum = Lanes::load(simd, &informations[at..]) - self.information[start];
                    let variance = sum.constant(1.0) / (sum + self.precision);
                    let end = Lanes::numbers(simd) + at as f64;
                    let variance = end.if_below(nearest as f64, 0.0, variance);
                    (variance * 0.5).store(&mut halves[at..]);
                    variance.sqrt().store(&mut sds[at..]);
                }
                (&halves[..], &sds[..])
            };
            let weight = start.checked_sub(first).map_or(known, |own| sums[own] * self.odds);
            let (weight, origin) = (weight * self.scale, self.score[start] + self.offset);
            for at in registers.map(|register| register * S::F64_LANES) {
                let score = Lanes::load(simd, &scores[at..]) - origin;
                let gain = (score * score * Lanes::load(simd, &halves[at..])).exp_in_range();
                let factor = Lanes::load(simd, &sds[at..]) * weight;
                gain.mul_add(factor, Lanes::load(simd, &sums[at..])).store(&mut sums[at..]);
            }
        }
        sums
    }
}

#[inline(always)]
fn logs_in_place<S: Simd>(simd: S, values: &mut [f64; LEAF]) {
    for chunk in values.chunks_exact_mut(S::F64_LANES) {
        Lanes::load(simd, chunk).ln().store(chunk);
    }
}
