//! The evidence for a level or a line in ARMA(1, 1) noise, for any segment in constant time.
//!
//! One steady-state Kalman filter runs over the whole series. A filter begun at a segment's start
//! differs from it by the state there, which fades geometrically, so a segment's products follow
//! from running totals and from totals that are discounted backwards.

use std::ops::Range;

use libm::{exp, log};

use super::{Noise, Points};
use crate::simd::{Lanes, MAX_LANES, Simd, dispatch};

/// A state that has faded this far, in logs, is lost in rounding.
const FORGOTTEN: f64 = -40.0;

/// The products of `(1, t, z)`, by the rows of a triangle.
pub(super) type Products = [f64; 6];
pub(super) const PAIRS: [(usize, usize); 6] = [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)];

/// The prior of [`crate::model::PiecewiseLinear`], with a shape of 1 and even odds of a line.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject))]
pub struct SegmentPrior {
    /// The variance that each value is taken to have besides its own residual.
    pub blur: f64,
    /// The level's prior precision, in values' worth.
    pub level_weight: f64,
}

impl SegmentPrior {
    /// From products of innovations.
    #[inline(always)]
    pub(super) fn fit(self, products: Products, count: f64, span: f64) -> Fit {
        let [weight, t, tt, z, zt, zz] = products;
        let inverse = 1.0 / weight;
        let (times, cross) = ((tt - t * t * inverse).max(0.0), zt - z * t * inverse);
        let squares = (zz - z * z * inverse).max(0.0);
        let narrowing = self.level_weight / (weight + self.level_weight);
        let base = 1.0 + 0.5 * (narrowing * z * z * inverse + self.blur * count);
        let slope_weight = 0.25 * span * span * self.level_weight;
        let share = 1.0 / (times + slope_weight);
        Fit {
            shape: 1.0 + 0.5 * count,
            flat_rate: base + 0.5 * squares,
            sloped_rate: base + 0.5 * (squares - cross * cross * share).max(0.0),
            slope_narrowing: slope_weight * share,
            narrowing,
        }
    }
}

/// A segment's posterior, as far as its evidence needs it.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    shape: f64,
    flat_rate: f64,
    sloped_rate: f64,
    /// The posterior's variance over the prior's, for the slope and for all else.
    slope_narrowing: f64,
    narrowing: f64,
}

/// The log evidences of a few fits together, less a constant for each value.
#[inline(always)]
pub(super) fn logs_of<const K: usize>(fits: [Fit; K]) -> [f64; K] {
    #[inline(always)]
    fn kernel<S: Simd, const K: usize>(simd: S, fits: &[Fit; K]) -> [f64; K] {
        let (mut lines, mut logs) = ([[1.0; MAX_LANES]; 5], [0.0; MAX_LANES]);
        for (k, fit) in fits.iter().enumerate() {
            (lines[0][k], lines[1][k], lines[2][k]) = (fit.shape, fit.flat_rate, fit.sloped_rate);
            (lines[3][k], lines[4][k]) = (fit.slope_narrowing, fit.narrowing);
        }
        for at in (0..K).step_by(S::F64_LANES) {
            let shape = Lanes::load(simd, &lines[0][at..]);
            let flat = Lanes::load(simd, &lines[1][at..]);
            let sloped = Lanes::load(simd, &lines[2][at..]);
            let inverse = shape.constant(1.0) / shape;
            let mixture =
                (shape * sloped.ln_ratio(flat)).exp() + Lanes::load(simd, &lines[3][at..]).sqrt();
            let width = (Lanes::load(simd, &lines[4][at..]) * inverse).sqrt();
            // Stirling's series for the gamma function; its constant and the even odds make 0.2258.
            let rest = (mixture * width).ln() + inverse.mul_add(1.0 / 12.0, 0.2258);
            shape.mul_add(shape.ln_ratio(sloped) - 1.0, rest).store(&mut logs[at..]);
        }
        std::array::from_fn(|k| logs[k])
    }
    dispatch!(simd => kernel(simd, &fits))
}

/// What a segment needs at either of its boundaries.
#[derive(Clone, Copy, Default)]
struct Boundary {
    totals: Products,
    /// The filter's prediction of `(1, t, z)`.
    state: [f64; 3],
    /// The innovations from here on, discounted.
    ahead: [f64; 3],
}

pub(super) struct Evidence<'a> {
    boundaries: Vec<Boundary>,
    times: &'a [f64],
    prior: SegmentPrior,
    /// The factor by which the filter forgets its state at each value, and its log.
    decay: [f64; 2],
    /// The variance of a first value beyond that of an innovation, relative to the latter.
    excess: f64,
}

impl<'a> Evidence<'a> {
    pub fn new(points: Points<'a>, noise: Noise, prior: SegmentPrior) -> Self {
        let Points { times, values } = points;
        let (persistence, innovation) = (noise.persistence, noise.innovation_variance());
        let decay = persistence * (1.0 - noise.share) / innovation;
        let middle = times[times.len() / 2];
        let mut boundaries = Vec::with_capacity(values.len() + 1);
        let settled = (persistence - decay) / (1.0 - decay);
        let mut state = [1.0, times[0] - middle, values[0]].map(|value| value * settled);
        let mut totals = Products::default();
        for (time, &value) in times.iter().zip(values) {
            let new = [1.0 - state[0], time - middle - state[1], value - state[2]];
            boundaries.push(Boundary { totals, state, ahead: new });
            totals = std::array::from_fn(|k| totals[k] + new[PAIRS[k].0] * new[PAIRS[k].1]);
            state = std::array::from_fn(|c| persistence * (state[c] + new[c]) - decay * new[c]);
        }
        boundaries.push(Boundary { totals, ..Boundary::default() });
        for at in (0..values.len()).rev() {
            let later = boundaries[at + 1].ahead;
            (0..3).for_each(|c| boundaries[at].ahead[c] += decay * later[c]);
        }
        let excess = 1.0 / innovation - 1.0;
        Self { boundaries, times, prior, decay: [decay, log(decay)], excess }
    }

    pub fn size(&self) -> usize {
        self.times.len()
    }

    /// The log evidence of each segment. Several take little longer than one.
    pub fn of<const K: usize>(&self, segments: [Range<usize>; K]) -> [f64; K] {
        logs_of(segments.map(|segment| self.fit(segment)))
    }

    /// [`Self::of`] for the segments numbered from 0 to `count`.
    pub fn of_each(&self, count: usize, segment: impl Fn(usize) -> Range<usize>) -> Vec<f64> {
        let mut logs = Vec::with_capacity(count + MAX_LANES);
        for first in (0..count).step_by(MAX_LANES) {
            let some = std::array::from_fn(|k| segment((first + k).min(count - 1)));
            logs.extend(self.of::<MAX_LANES>(some));
        }
        logs.truncate(count);
        logs
    }

    #[inline(always)]
    fn fit(&self, segment: Range<usize>) -> Fit {
        let (start, end) = (&self.boundaries[segment.start], &self.boundaries[segment.end]);
        let count = segment.len() as f64;
        let span = self.times[segment.end - 1] - self.times[segment.start] + 1.0;
        let mut products: Products = std::array::from_fn(|k| end.totals[k] - start.totals[k]);
        if self.excess <= 0.0 {
            return self.prior.fit(products, count, span);
        }
        let ([decay, log_decay], state) = (self.decay, start.state);
        let left = if count * log_decay > FORGOTTEN { exp(count * log_decay) } else { 0.0 };
        let memory = (1.0 - left * left) / (1.0 - decay * decay);
        let shared: [f64; 3] = std::array::from_fn(|c| start.ahead[c] - left * end.ahead[c]);
        let own: [f64; 3] = std::array::from_fn(|c| shared[c] + state[c] * memory);
        let pull = self.excess / (1.0 + self.excess * memory);
        for (product, (a, b)) in products.iter_mut().zip(PAIRS) {
            *product += state[a] * shared[b] + state[b] * own[a] - pull * own[a] * own[b];
        }
        let fit = self.prior.fit(products, count, span);
        Fit { narrowing: fit.narrowing / (1.0 + self.excess * memory), ..fit }
    }
}
