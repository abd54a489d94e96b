//! Noise that is the sum of a white part and a slow AR(1) part, by Kalman filter.
//!
//! It begins afresh in each segment. For the evidence, the slow part fades across gaps in time.

use libm::log;

use super::evidence::{PAIRS, SegmentPrior, logs_of};
use super::{Points, segments};
use crate::simd::dispatch;
use crate::{Control, Result};

/// How many kinds of noise one pass takes side by side.
const LANES: usize = 8;
/// Variances are multiplied together for this many values between logs, which cannot underflow.
const STRETCH: usize = 64;

/// Its variance is 1.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject))]
pub struct Noise {
    /// The slow part's correlation between neighbours, under 1.
    pub persistence: f64,
    /// The slow part's share of the variance.
    pub share: f64,
}

impl Noise {
    /// The variance of a value given all before it.
    pub(super) fn innovation_variance(self) -> f64 {
        let (square, white) = (self.persistence.powi(2), 1.0 - self.share);
        let sum = white * (1.0 + square) + self.share * (1.0 - square);
        0.5 * (sum + (sum * sum - 4.0 * square * white * white).sqrt())
    }

    /// The slow part's variance at the next value, from that at this one and the filter's gain.
    #[inline(always)]
    fn next_variance(self, variance: f64, gain: f64) -> f64 {
        self.persistence * self.persistence * (variance * (1.0 - gain) - self.share) + self.share
    }
}

/// The log evidence of one segmentation under each of `noises`.
pub fn log_evidences(
    points: Points,
    changes: &[u32],
    noises: &[Noise],
    prior: SegmentPrior,
    control: &Control,
) -> Result<Vec<f64>> {
    let mut totals = vec![0.0; noises.len()];
    for (some, totals) in noises.chunks(LANES).zip(totals.chunks_mut(LANES)) {
        let lanes = std::array::from_fn(|lane| some.get(lane).copied().unwrap_or_default());
        for segment in segments(changes, points.values.len()) {
            control.check()?;
            let logs = dispatch!(_simd => filter(points.part(segment), lanes, prior));
            totals.iter_mut().zip(logs).for_each(|(total, term)| *total += term);
        }
    }
    Ok(totals)
}

#[inline(always)]
fn filter(points: Points, noises: [Noise; LANES], prior: SegmentPrior) -> [f64; LANES] {
    let Points { times, values } = points;
    let (persistence, share) = (noises.map(|n| n.persistence), noises.map(|n| n.share));
    let (mut variance, mut log_determinant) = (share, [0.0; LANES]);
    let (mut state, mut products) = ([[0.0; LANES]; 3], [[0.0; LANES]; 6]);
    let mut last = times[0];
    for (some_times, some_values) in times.chunks(STRETCH).zip(values.chunks(STRETCH)) {
        let mut determinant = [1.0; LANES];
        for (time, &value) in some_times.iter().zip(some_values) {
            let row = [1.0, time - times[0], value];
            let skipped = (time - std::mem::replace(&mut last, *time) - 0.5) as i32;
            if skipped > 0 {
                for lane in 0..LANES {
                    let left = persistence[lane].powi(skipped);
                    (0..3).for_each(|c| state[c][lane] *= left);
                    variance[lane] = left * left * (variance[lane] - share[lane]) + share[lane];
                }
            }
            for lane in 0..LANES {
                let noise = Noise { persistence: persistence[lane], share: share[lane] };
                let total = variance[lane] + 1.0 - noise.share;
                let (inverse, mut new) = (1.0 / total, row);
                let gain = variance[lane] * inverse;
                for c in 0..3 {
                    new[c] -= state[c][lane];
                    state[c][lane] = noise.persistence * (state[c][lane] + gain * new[c]);
                }
                for k in 0..6 {
                    products[k][lane] += new[PAIRS[k].0] * new[PAIRS[k].1] * inverse;
                }
                determinant[lane] *= total;
                variance[lane] = noise.next_variance(variance[lane], gain);
            }
        }
        (0..LANES).for_each(|lane| log_determinant[lane] += log(determinant[lane]));
    }
    let (count, span) = (values.len() as f64, times[times.len() - 1] - times[0] + 1.0);
    let units: [f64; LANES] = std::array::from_fn(|lane| noises[lane].innovation_variance());
    let logs = logs_of::<LANES>(std::array::from_fn(|lane| {
        prior.fit(std::array::from_fn(|k| products[k][lane] * units[lane]), count, span)
    }));
    std::array::from_fn(|lane| {
        logs[lane] - 0.5 * (log_determinant[lane] - count * log(units[lane]))
    })
}

/// The posterior mean of the slow part of `residuals`, by the disturbance smoother.
pub fn slow_part(
    residuals: &[f64],
    changes: &[u32],
    noise: Noise,
    control: &Control,
) -> Result<Vec<f64>> {
    let (mut slow, mut gains) = (vec![0.0; residuals.len()], Vec::new());
    let white = 1.0 - noise.share;
    for segment in segments(changes, residuals.len()) {
        let (mut state, mut variance) = (0.0, noise.share);
        gains.clear();
        for at in segment.clone() {
            control.check()?;
            let (new, inverse) = (residuals[at] - state, 1.0 / (variance + white));
            let gain = variance * inverse;
            slow[at] = new * inverse;
            gains.push(gain);
            state = noise.persistence * (state + gain * new);
            variance = noise.next_variance(variance, gain);
        }
        let mut later = 0.0;
        for (at, gain) in segment.zip(&gains).rev() {
            let weighted = slow[at] - noise.persistence * gain * later;
            later = weighted + noise.persistence * later;
            slow[at] = residuals[at] - white * weighted;
        }
    }
    Ok(slow)
}
