//! The loops over slices that the engines spend their time in.

use super::math::EXP_FLOOR;
use super::{Lanes, Scalar, Simd, Twice, dispatch};

pub(super) const NOTHING: f64 = f64::NEG_INFINITY;

/// Stands in for a largest term of minus infinity, which cannot be subtracted from itself.
pub(super) const LEAST_SHIFT: f64 = -1e300;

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
            exp_or_zero(Lanes::load(simd, chunk) + offset).store(chunk);
        }
    }
    dispatch!(simd => kernel(Twice(simd), values, offset));
}

/// `values[i] = exp(values[i] + terms[i] + offset)`, as by [`exp_in_place`]. Returns their sum.
pub fn exp_of_sums(values: &mut [f64], terms: &[f64], offset: f64) -> f64 {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, values: &mut [f64], terms: &[f64], offset: f64) -> f64 {
        let mut total = Lanes::splat(simd, 0.0);
        for (chunk, terms) in values.chunks_mut(S::F64_LANES).zip(terms.chunks(S::F64_LANES)) {
            let sum = Lanes::load_or(simd, chunk, NOTHING) + Lanes::load(simd, terms);
            let value = exp_or_zero(sum + offset);
            value.store(chunk);
            total = total + value;
        }
        total.sum()
    }
    let terms = &terms[..values.len()];
    dispatch!(simd => kernel(Twice(simd), values, terms, offset))
}

#[inline(always)]
fn exp_or_zero<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    x.if_below(EXP_FLOOR, 0.0, x.min(-EXP_FLOOR).exp())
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
    dispatch!(simd => kernel(Twice(simd), values))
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
    largest + Lanes::splat(Scalar, sum.sum()).ln().sum()
}

/// `ln(sum of exp(logs[i]))`.
pub fn log_sum_exp(logs: &[f64]) -> f64 {
    dispatch!(simd => accumulate(Twice(simd), NOTHING, logs))
}

/// `ln(exp(initial) + sum of exp(first[i] + second[i]))`.
pub fn log_dot_exp(initial: f64, first: &[f64], second: &[f64]) -> f64 {
    dispatch!(simd => accumulate(Twice(simd), initial, (first, second)))
}

/// The largest `first[i] + second[i]`.
pub fn max_sum(first: &[f64], second: &[f64]) -> f64 {
    dispatch!(simd => maximum(simd, NOTHING, (first, second)))
}

/// The first `i` at which `first[i] + second[i]` is `sum`.
pub fn position_of_sum(first: &[f64], second: &[f64], sum: f64) -> usize {
    first.iter().zip(second).position(|(a, b)| a + b == sum).unwrap_or(0)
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
    }
}
