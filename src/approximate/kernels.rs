//! The approximate engine's loops over slices.

use super::NOTHING;
use crate::simd::{Lanes, Simd, Twice, dispatch};

/// Stands in for minus infinity where logs are subtracted, and their differences summed.
pub const LEAST_LOG: f64 = -1e150;

/// The log of about the least normal single float.
const SLIGHT: f64 = -87.0;

/// Turn `weights` into what `weights + before`, raised to `LEAST_LOG`, gains over `anchored`.
/// Returns the largest of those sums.
pub fn gains_over(weights: &mut [f64], before: &[f64], anchored: &[f64]) -> f64 {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, weights: &mut [f64], before: &[f64], anchored: &[f64]) -> f64 {
        let mut top = Lanes::splat(simd, LEAST_LOG);
        for at in (0..weights.len()).step_by(S::F64_LANES) {
            let sum =
                Lanes::load_or(simd, &weights[at..], NOTHING) + Lanes::load(simd, &before[at..]);
            (sum.max(LEAST_LOG) - Lanes::load(simd, &anchored[at..])).store(&mut weights[at..]);
            top = top.max(sum);
        }
        top.largest()
    }
    dispatch!(simd => kernel(Twice(simd), weights, before, anchored))
}

/// Write each start's largest share of the log weights `totals`, at the three probes. In logs it is
/// raised by its range over the probes, up to `margin`.
pub fn shares(logs: (&[f64], [&[f64]; 2]), (totals, margin): ([f64; 3], f64), out: &mut [f64]) {
    /// A smaller share counts as this, in logs, so that no product with it is subnormal.
    const LEAST: f64 = -400.0;

    #[inline(always)]
    fn kernel<S: Simd>(
        simd: S,
        (anchored, gains): (&[f64], [&[f64]; 2]),
        (totals, margin): ([f64; 3], f64),
        out: &mut [f64],
    ) {
        for at in (0..anchored.len()).step_by(S::F64_LANES) {
            let middle = Lanes::load(simd, &gains[0][at..]) - totals[1];
            let last = Lanes::load(simd, &gains[1][at..]) - totals[2];
            let (most, least) =
                (middle.max(last).max(-totals[0]), middle.min(last).min(-totals[0]));
            let log_share = Lanes::load(simd, &anchored[at..]) + most + (most - least).min(margin);
            log_share.min(0.0).max(LEAST).exp_in_range().store(&mut out[at..]);
        }
    }
    dispatch!(simd => kernel(Twice(simd), logs, (totals, margin), out));
}

/// The summed share of some starts, and their mean gains weighted by share.
pub fn centre(shares: &[f64], gains: [&[f64]; 2]) -> (f64, [f64; 2]) {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, shares: &[f64], gains: [&[f64]; 2]) -> (f64, [f64; 2]) {
        let [mut total, mut middle, mut last] = [Lanes::splat(simd, 0.0); 3];
        for at in (0..shares.len()).step_by(S::F64_LANES) {
            let share = Lanes::load(simd, &shares[at..]);
            total = total + share;
            middle = share.mul_add(Lanes::load(simd, &gains[0][at..]), middle);
            last = share.mul_add(Lanes::load(simd, &gains[1][at..]), last);
        }
        let total = total.sum();
        (total, [middle.sum() / total, last.sum() / total])
    }
    dispatch!(simd => kernel(simd, shares, gains))
}

#[inline(always)]
fn distance<S: Simd>(simd: S, gains: [&[f64]; 2], at: usize, from: [f64; 2]) -> Lanes<S> {
    let middle = Lanes::load(simd, &gains[0][at..]) - from[0];
    let last = Lanes::load(simd, &gains[1][at..]) - from[1];
    middle.max(-middle).max(last.max(-last))
}

/// Write each start's share times the distance of its gains `from` others, which counts as no more
/// than `farthest`. Returns their sum.
pub fn errors(
    starts: (&[f64], [&[f64]; 2]),
    (from, farthest): ([f64; 2], f64),
    out: &mut [f64],
) -> f64 {
    #[inline(always)]
    fn kernel<S: Simd>(
        simd: S,
        (shares, gains): (&[f64], [&[f64]; 2]),
        (from, farthest): ([f64; 2], f64),
        out: &mut [f64],
    ) -> f64 {
        let mut sum = Lanes::splat(simd, 0.0);
        for at in (0..shares.len()).step_by(S::F64_LANES) {
            let error =
                Lanes::load(simd, &shares[at..]) * distance(simd, gains, at, from).min(farthest);
            error.store(&mut out[at..]);
            sum = sum + error;
        }
        sum.sum()
    }
    dispatch!(simd => kernel(simd, starts, (from, farthest), out))
}

/// The start whose gains are nearest `to`, among those with a share of `least` or more.
pub fn nearest(starts: (&[f64], [&[f64]; 2]), to: [f64; 2], least: f64) -> usize {
    #[inline(always)]
    fn kernel<S: Simd>(
        simd: S,
        (shares, gains): (&[f64], [&[f64]; 2]),
        to: [f64; 2],
        least: f64,
    ) -> usize {
        let (mut nearest, mut whose) = (Lanes::splat(simd, f64::MAX), Lanes::splat(simd, 0.0));
        let mut numbers = Lanes::numbers(simd);
        for at in (0..shares.len()).step_by(S::F64_LANES) {
            let distance = distance(simd, gains, at, to);
            let distance = Lanes::load(simd, &shares[at..]).if_below(least, f64::MAX, distance);
            whose = (distance - nearest).if_below(0.0, numbers, whose);
            (nearest, numbers) = (nearest.min(distance), numbers + S::F64_LANES as f64);
        }
        (nearest - nearest.least()).if_below(f64::MIN_POSITIVE, whose, f64::MAX).least() as usize
    }
    dispatch!(simd => kernel(simd, starts, to, least))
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
/// offset. The rows are left as multiples of `exp` of `log_scales`.
pub fn add_rows(
    [sums, log_scales]: [&mut [f64]; 2],
    (rows, width): (&mut [f64], usize),
    offsets: &[f64],
) {
    #[inline(always)]
    fn kernel<S: Simd>(
        simd: S,
        [sums, log_scales]: [&mut [f64]; 2],
        (rows, width): (&mut [f64], usize),
        offsets: &[f64],
    ) {
        for at in (0..sums.len()).step_by(S::F64_LANES) {
            let own = Lanes::load(simd, &sums[at..]);
            let mut top = own.max(LEAST_LOG);
            for (row, &offset) in offsets.iter().enumerate() {
                top = top.max(Lanes::load(simd, &rows[row * width + at..]) + offset);
            }
            let mut sum = (own - top).exp();
            for (row, &offset) in offsets.iter().enumerate() {
                let entries = &mut rows[row * width..][at..sums.len()];
                let weight = (Lanes::load(simd, entries) + offset - top).max(SLIGHT).exp_in_range();
                weight.store(entries);
                sum = sum + weight;
            }
            top.store(&mut log_scales[at..]);
            (top + sum.ln()).store(&mut sums[at..]);
        }
    }
    dispatch!(simd => kernel(Twice(simd), [sums, log_scales], (rows, width), offsets));
}

/// `values[i] *= exp(logs[i] + offset - totals[i])`, where no `exp` passes 1.
pub fn scale_by_exp(values: &mut [f64], (logs, offset): (&[f64], f64), totals: &[f64]) {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, values: &mut [f64], [logs, totals]: [&[f64]; 2], offset: f64) {
        for at in (0..values.len()).step_by(S::F64_LANES) {
            let log = Lanes::load(simd, &logs[at..]) + offset - Lanes::load(simd, &totals[at..]);
            (log.min(0.0).exp() * Lanes::load(simd, &values[at..])).store(&mut values[at..]);
        }
    }
    dispatch!(simd => kernel(Twice(simd), values, [logs, totals], offset));
}

/// The sum of `one[i] * other[i]`, where `other` may be the longer.
pub fn dot(one: &[f64], other: &[f32]) -> f64 {
    let ((chunks, rest), (others, other_rest)) =
        (one.as_chunks::<8>(), other[..one.len()].as_chunks::<8>());
    let mut sums = [0.0; 8];
    dispatch!(_simd => for (chunk, other) in chunks.iter().zip(others) {
        for lane in 0..8 {
            sums[lane] += chunk[lane] * f64::from(other[lane]);
        }
    });
    let rest = rest.iter().zip(other_rest).map(|(one, &other)| one * f64::from(other));
    sums.into_iter().chain(rest).sum()
}

/// The sum of `exp(one[i] + other[i] - shift)`, where no `exp` passes 1.
pub fn sum_of_shares(one: &[f64], other: &[f64], shift: f64) -> f64 {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, one: &[f64], other: &[f64], shift: f64) -> f64 {
        let mut sum = Lanes::splat(simd, 0.0);
        for at in (0..one.len()).step_by(S::F64_LANES) {
            let log = Lanes::load_or(simd, &one[at..], NOTHING) + Lanes::load(simd, &other[at..]);
            sum = sum + (log - shift).min(0.0).exp();
        }
        sum.sum()
    }
    dispatch!(simd => kernel(Twice(simd), one, &other[..one.len()], shift))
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
