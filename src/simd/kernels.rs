//! The loops over slices that the engines spend their time in.

use pulp::Simd;

use super::math::EXP_FLOOR;
use super::{Lanes, dispatch};

const NOTHING: f64 = f64::NEG_INFINITY;

/// Stands in for a largest term of minus infinity, which cannot be subtracted from itself.
const LEAST_SHIFT: f64 = -1e300;

/// `values[i] += factor * terms[i]`.
pub fn add_scaled(values: &mut [f64], factor: f64, terms: &[f64]) {
    dispatch!(_simd => for (value, term) in values.iter_mut().zip(terms) {
        *value += factor * term;
    });
}

/// `values[i] = exp(values[i] + offset)`, with an exact zero where that is under 1e-304.
pub fn exp_in_place(values: &mut [f64], offset: f64) {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, values: &mut [f64], offset: f64) {
        for chunk in values.chunks_mut(S::F64_LANES) {
            let x = (Lanes::load(simd, chunk) + offset).min(-EXP_FLOOR);
            x.if_below(EXP_FLOOR, 0.0, x.exp()).store(chunk);
        }
    }
    dispatch!(simd => kernel(simd, values, offset));
}

/// The least and the largest of `values`.
pub fn extremes(values: &[f64]) -> (f64, f64) {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, values: &[f64]) -> (f64, f64) {
        let mut least = Lanes::splat(simd, f64::INFINITY);
        let mut largest = Lanes::splat(simd, NOTHING);
        for chunk in values.chunks(S::F64_LANES) {
            let x = Lanes::load_or(simd, chunk, chunk[0]);
            (least, largest) = (least.min(x), largest.max(x));
        }
        (least.least(), largest.largest())
    }
    dispatch!(simd => kernel(simd, values))
}

/// A sequence of logs that can be read a register at a time, padded with minus infinity.
trait Logs: Copy {
    fn len(self) -> usize;
    fn load<S: Simd>(self, simd: S, index: usize) -> Lanes<S>;
}

impl Logs for &[f64] {
    #[inline(always)]
    fn len(self) -> usize {
        <[f64]>::len(self)
    }

    #[inline(always)]
    fn load<S: Simd>(self, simd: S, index: usize) -> Lanes<S> {
        Lanes::load_or(simd, &self[index..], NOTHING)
    }
}

impl Logs for (&[f64], &[f64]) {
    #[inline(always)]
    fn len(self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    fn load<S: Simd>(self, simd: S, index: usize) -> Lanes<S> {
        self.0.load(simd, index) + Lanes::load(simd, &self.1[index..self.0.len()])
    }
}

#[inline(always)]
fn maximum<S: Simd>(simd: S, initial: f64, logs: impl Logs) -> f64 {
    let mut largest = Lanes::splat(simd, initial);
    for index in (0..logs.len()).step_by(S::F64_LANES) {
        largest = largest.max(logs.load(simd, index));
    }
    largest.largest()
}

#[inline(always)]
fn accumulate<S: Simd>(simd: S, initial: f64, logs: impl Logs) -> f64 {
    let largest = maximum(simd, initial, logs);
    let shift = largest.max(LEAST_SHIFT);
    let mut sum = Lanes::splat(simd, initial - shift).exp() * (1.0 / S::F64_LANES as f64);
    for index in (0..logs.len()).step_by(S::F64_LANES) {
        sum = sum + (logs.load(simd, index) - shift).exp();
    }
    largest + Lanes::splat(pulp::Scalar, sum.sum()).ln().sum()
}

/// `ln(sum of exp(logs[i]))`.
pub fn log_sum_exp(logs: &[f64]) -> f64 {
    dispatch!(simd => accumulate(simd, NOTHING, logs))
}

/// `ln(exp(initial) + sum of exp(first[i] + second[i]))`.
pub fn log_dot_exp(initial: f64, first: &[f64], second: &[f64]) -> f64 {
    dispatch!(simd => accumulate(simd, initial, (first, second)))
}

/// The largest `first[i] + second[i]`.
pub fn max_sum(first: &[f64], second: &[f64]) -> f64 {
    dispatch!(simd => maximum(simd, NOTHING, (first, second)))
}

/// The first `i` at which `first[i] + second[i]` is `sum`.
pub fn position_of_sum(first: &[f64], second: &[f64], sum: f64) -> usize {
    first.iter().zip(second).position(|(a, b)| a + b == sum).unwrap_or(0)
}

/// Points in a plane, each with a log weight, as three slices of one length.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub log_weight: &'a [f64],
    pub x: &'a [f64],
    pub y: &'a [f64],
}

/// In logs, add to each `sums[j]` the sum over `i` of
/// `exp(sources.log_weight[i] + sinks.log_weight[j] + sources[i] . sinks[j])`.
///
/// Each sum is scaled by its own largest term, so it keeps its relative accuracy however far the
/// sums lie apart.
pub fn log_sum_exp_bilinear(sources: Terms, sinks: Terms, sums: &mut [f64]) {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, sources: Terms, sinks: Terms, sums: &mut [f64]) {
        let count = sources.log_weight.len();
        let (weights, xs, ys) = (sources.log_weight, &sources.x[..count], &sources.y[..count]);
        for (chunk, sums) in sums.chunks_mut(S::F64_LANES).enumerate() {
            let at = chunk * S::F64_LANES;
            let x = Lanes::load(simd, &sinks.x[at..]);
            let y = Lanes::load(simd, &sinks.y[at..]);
            // Two running maxima, since one would wait on its own latency.
            let mut largest = [x.constant(NOTHING); 2];
            for i in 0..count {
                let term = x.mul_add(xs[i], y.mul_add(ys[i], weights[i]));
                largest = [largest[1], largest[0].max(term)];
            }
            let largest = largest[0].max(largest[1]);
            let shift = -largest.max(LEAST_SHIFT);
            let mut sum = x.constant(0.0);
            for i in 0..count {
                sum = sum + x.mul_add(xs[i], y.mul_add(ys[i], shift + weights[i])).exp();
            }
            let new = largest + Lanes::load(simd, &sinks.log_weight[at..]);
            let old = Lanes::load(simd, sums);
            let top = new.max(old);
            let shift = top.max(LEAST_SHIFT);
            let total = sum.mul_add((new - shift).exp(), (old - shift).exp());
            (top + total.ln()).store(sums);
        }
    }
    dispatch!(simd => kernel(simd, sources, sinks, sums));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::special::log_add;

    fn wave(length: usize, scale: f64) -> Vec<f64> {
        let value = |i| if i % 5 == 3 { NOTHING } else { scale * (i as f64).sin() };
        (0..length).map(value).collect()
    }

    fn assert_close(found: f64, wanted: f64) {
        let close = found == wanted || (found - wanted).abs() <= 1e-14 * (1.0 + wanted.abs());
        assert!(close, "{found} is not {wanted}");
    }

    #[test]
    fn log_sums_match_pairwise_addition_at_every_length() {
        for length in 0..40 {
            for scale in [1.0, 1e4] {
                let logs = wave(length, scale);
                let wanted = logs.iter().copied().fold(NOTHING, log_add);
                assert_close(log_sum_exp(&logs), wanted);
                let found = log_dot_exp(0.5, &logs, &vec![2.0; length]);
                assert_close(found, log_add(0.5, wanted + 2.0));
            }
        }
    }

    #[test]
    fn a_sum_of_nothing_stays_nothing() {
        assert_eq!(log_sum_exp(&[NOTHING; 11]), NOTHING);
        let (log_weight, x) = (&[NOTHING; 3][..], &[1.0; 3][..]);
        let empty = Terms { log_weight, x, y: x };
        let mut sums = [NOTHING, 2.0, NOTHING];
        log_sum_exp_bilinear(empty, Terms { log_weight: x, x, y: x }, &mut sums);
        assert_eq!(sums, [NOTHING, 2.0, NOTHING]);
    }

    #[test]
    fn bilinear_sums_keep_their_accuracy_however_far_apart() {
        let weights = wave(13, 3.0);
        let x: Vec<f64> = (0..13).map(|i| 20.0 * f64::from(i - 6)).collect();
        let y = [0.25; 13];
        let terms = Terms { log_weight: &weights, x: &x, y: &y };
        let mut sums = [1.0; 13];
        log_sum_exp_bilinear(terms, terms, &mut sums);
        for j in 0..13 {
            let term = |i: usize| weights[i] + weights[j] + x[i] * x[j] + y[i] * y[j];
            assert_close(sums[j], (0..13).map(term).fold(1.0, log_add));
        }
    }
}
