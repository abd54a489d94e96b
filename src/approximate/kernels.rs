//! The approximate engine's loops over slices.

use super::NOTHING;
use crate::simd::{Lanes, Simd, Twice, dispatch};

/// Stands in for minus infinity where logs are subtracted, and their differences summed.
pub const LEAST_LOG: f64 = -1e150;

/// `logs[i] += terms[i]`, raised to `LEAST_LOG`. Returns the largest.
pub fn add_and_find_top(logs: &mut [f64], terms: &[f64]) -> f64 {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, logs: &mut [f64], terms: &[f64]) -> f64 {
        let mut top = Lanes::splat(simd, LEAST_LOG);
        for (chunk, terms) in logs.chunks_mut(S::F64_LANES).zip(terms.chunks(S::F64_LANES)) {
            let sum = Lanes::load_or(simd, chunk, NOTHING) + Lanes::load(simd, terms);
            sum.max(LEAST_LOG).store(chunk);
            top = top.max(sum);
        }
        top.largest()
    }
    dispatch!(simd => kernel(Twice(simd), logs, terms))
}

/// The sum of `exp(logs[i] - shift)`.
pub fn sum_exp(logs: &[f64], shift: f64) -> f64 {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, logs: &[f64], shift: f64) -> f64 {
        let mut sum = Lanes::splat(simd, 0.0);
        for chunk in logs.chunks(S::F64_LANES) {
            sum = sum + (Lanes::load_or(simd, chunk, NOTHING) - shift).exp();
        }
        sum.sum()
    }
    dispatch!(simd => kernel(Twice(simd), logs, shift))
}

/// Write each start's largest share of `totals` at the three probes, and turn its logs at the later
/// two into gains over the first.
pub fn shares_and_gains(
    (first, later): (&[f64], [&mut [f64]; 2]),
    totals: [f64; 3],
    shares: &mut [f64],
) {
    #[inline(always)]
    fn kernel<S: Simd>(
        simd: S,
        (first, [middle, last]): (&[f64], [&mut [f64]; 2]),
        totals: [f64; 3],
        shares: &mut [f64],
    ) {
        for at in (0..first.len()).step_by(S::F64_LANES) {
            let a = Lanes::load(simd, &first[at..]);
            let (b, c) = (Lanes::load(simd, &middle[at..]), Lanes::load(simd, &last[at..]));
            let log_share = (a - totals[0]).max(b - totals[1]).max(c - totals[2]);
            log_share.min(0.0).exp().store(&mut shares[at..]);
            (b - a).store(&mut middle[at..]);
            (c - a).store(&mut last[at..]);
        }
    }
    dispatch!(simd => kernel(Twice(simd), (first, later), totals, shares));
}

/// How a stretch of starts lies about its share-weighted mean gains.
pub struct Spread {
    pub share: f64,
    /// The sum of the errors.
    pub error: f64,
    /// The start that is nearest the mean, among those with a fair share.
    pub member: usize,
}

/// `errors[i]` becomes start `i`'s share times its distance from the member, which counts as no
/// more than `farthest`.
pub fn spread(shares: &[f64], gains: [&[f64]; 2], farthest: f64, errors: &mut [f64]) -> Spread {
    #[inline(always)]
    fn distance<S: Simd>(simd: S, gains: [&[f64]; 2], at: usize, from: [f64; 2]) -> Lanes<S> {
        let a = Lanes::load(simd, &gains[0][at..]) - from[0];
        let b = Lanes::load(simd, &gains[1][at..]) - from[1];
        a.max(-a).max(b.max(-b))
    }

    #[inline(always)]
    fn kernel<S: Simd>(
        simd: S,
        (shares, gains): (&[f64], [&[f64]; 2]),
        farthest: f64,
        errors: &mut [f64],
    ) -> Spread {
        let (zero, registers) = (Lanes::splat(simd, 0.0), (0..shares.len()).step_by(S::F64_LANES));
        let (mut total, mut a, mut b) = (zero, zero, zero);
        for at in registers.clone() {
            let share = Lanes::load(simd, &shares[at..]);
            total = total + share;
            a = share.mul_add(Lanes::load(simd, &gains[0][at..]), a);
            b = share.mul_add(Lanes::load(simd, &gains[1][at..]), b);
        }
        let share = total.sum();
        let mean = [a.sum() / share, b.sum() / share];

        // A start with next to no share may match at the probes by chance, and nowhere else.
        let fair = 0.1 * share / shares.len() as f64;
        let (mut nearest, mut whose) = (zero + f64::MAX, zero);
        for at in registers.clone() {
            let distance = distance(simd, gains, at, mean);
            let distance = Lanes::load(simd, &shares[at..]).if_below(fair, f64::MAX, distance);
            whose = (distance - nearest).if_below(0.0, Lanes::numbers(simd) + at as f64, whose);
            nearest = nearest.min(distance);
        }
        let excess = nearest - nearest.least();
        let member = excess.if_below(f64::MIN_POSITIVE, whose, f64::MAX).least() as usize;

        let (from, mut error) = ([gains[0][member], gains[1][member]], zero);
        for at in registers {
            let part =
                Lanes::load(simd, &shares[at..]) * distance(simd, gains, at, from).min(farthest);
            part.store(&mut errors[at..]);
            error = error + part;
        }
        Spread { share, error: error.sum(), member }
    }
    dispatch!(simd => kernel(Twice(simd), (shares, gains), farthest, errors))
}

/// `floor[i] = max(floor[i], logs[i] + offset)`.
pub fn raise(floor: &mut [f64], logs: &[f64], offset: f64) {
    for (floor, log) in floor.iter_mut().zip(logs) {
        *floor = if log + offset > *floor { log + offset } else { *floor };
    }
}

/// The largest `logs[i] - max(one[i], other[i])`.
pub fn top_excess(logs: &[f64], one: &[f64], other: &[f64]) -> f64 {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, [logs, one, other]: [&[f64]; 3]) -> f64 {
        let mut top = Lanes::splat(simd, NOTHING);
        for at in (0..logs.len()).step_by(S::F64_LANES) {
            let floor = Lanes::load(simd, &one[at..]).max(Lanes::load(simd, &other[at..]));
            top = top.max(Lanes::load_or(simd, &logs[at..], NOTHING) - floor.max(LEAST_LOG));
        }
        top.largest()
    }
    dispatch!(simd => kernel(Twice(simd), [logs, one, other]))
}

/// In logs, add to each of `sums` its column of `rows`, which lie `width` apart, each row with its
/// offset.
pub fn add_rows(sums: &mut [f64], (rows, width): (&[f64], usize), offsets: &[f64]) {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, sums: &mut [f64], (rows, width): (&[f64], usize), offsets: &[f64]) {
        for at in (0..sums.len()).step_by(S::F64_LANES) {
            let own = Lanes::load(simd, &sums[at..]);
            let mut top = own.max(LEAST_LOG);
            for (row, &offset) in offsets.iter().enumerate() {
                top = top.max(Lanes::load(simd, &rows[row * width + at..]) + offset);
            }
            let mut sum = (own - top).exp();
            for (row, &offset) in offsets.iter().enumerate() {
                sum = sum + (Lanes::load(simd, &rows[row * width + at..]) + offset - top).exp();
            }
            (top + sum.ln()).store(&mut sums[at..]);
        }
    }
    dispatch!(simd => kernel(Twice(simd), sums, (rows, width), offsets));
}

/// The sum of `probability[i] * exp(logs[i] + offset - totals[i])`, where no `exp` passes 1.
pub fn flow(probability: &[f64], (logs, offset): (&[f64], f64), totals: &[f64]) -> f64 {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, [probability, logs, totals]: [&[f64]; 3], offset: f64) -> f64 {
        let mut sum = Lanes::splat(simd, 0.0);
        for at in (0..probability.len()).step_by(S::F64_LANES) {
            let log = Lanes::load(simd, &logs[at..]) + offset - Lanes::load(simd, &totals[at..]);
            sum = log.min(0.0).exp().mul_add(Lanes::load(simd, &probability[at..]), sum);
        }
        sum.sum()
    }
    dispatch!(simd => kernel(Twice(simd), [probability, logs, totals], offset))
}
