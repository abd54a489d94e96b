//! The sums of many segments, laid out for vector arithmetic.

use crate::model::sums::formula::Formula;
use crate::simd::{DoubleDouble, Lanes, PADDING, Scalar, Simd, Twice, dispatch, unrolled};

pub type Statistic = DoubleDouble<Scalar>;

/// For each statistic, the high parts of all segments and then the low parts, `stride` apart.
#[derive(Clone)]
pub struct Sums {
    floats: Vec<f64>,
    width: usize,
    /// A multiple of [`PADDING`], so that a last register stays within its own part.
    stride: usize,
    size: usize,
}

/// The sums, from some statistic on.
#[derive(Clone, Copy)]
pub struct View<'a> {
    floats: &'a [f64],
    stride: usize,
}

impl View<'_> {
    pub(super) fn skip(self, statistics: usize) -> Self {
        Self { floats: &self.floats[2 * statistics * self.stride..], ..self }
    }

    /// One register of a statistic's sums, from segment `at` on.
    #[inline(always)]
    pub(super) fn load<S: Simd>(self, simd: S, statistic: usize, at: usize) -> DoubleDouble<S> {
        let floats = &self.floats[2 * statistic * self.stride + at..];
        let high = Lanes::load(simd, &floats[..S::F64_LANES]);
        DoubleDouble { high, low: Lanes::load(simd, &floats[self.stride..][..S::F64_LANES]) }
    }

    pub(super) fn apply<const C: usize>(self, formula: &impl Formula<C, 1>, out: &mut [f64]) {
        #[inline(always)]
        fn kernel<S: Simd, const C: usize>(
            simd: S,
            view: View,
            formula: &impl Formula<C, 1>,
            out: &mut [f64],
        ) {
            for at in (0..out.len()).step_by(S::F64_LANES) {
                let mut sums = [view.load(simd, 0, at); C];
                unrolled!(c in 0..C => sums[c] = view.load(simd, c, at));
                formula.apply(sums)[0].store(&mut out[at..]);
            }
        }
        dispatch!(simd => kernel(Twice(simd), self, formula, out));
    }
}

impl Sums {
    pub fn new(width: usize) -> Self {
        Self { floats: Vec::new(), width, stride: 0, size: 0 }
    }

    pub fn statistic(high: f64, low: f64) -> Statistic {
        DoubleDouble { high: Lanes::splat(Scalar, high), low: Lanes::splat(Scalar, low) }
    }

    /// The low part is carried into the high one, or it would lose digits over a long segment.
    #[inline(always)]
    pub fn add<S: Simd>(sum: DoubleDouble<S>, term: DoubleDouble<S>) -> DoubleDouble<S> {
        (sum + term).normalised()
    }

    pub fn view(&self) -> View<'_> {
        View { floats: &self.floats, stride: self.stride }
    }

    pub fn clear(&mut self) {
        self.size = 0;
    }

    /// The sums of the segments that are added are arbitrary.
    fn resize(&mut self, size: usize) {
        if size > self.stride {
            let stride = (size + size / 8).next_multiple_of(PADDING);
            let mut floats = vec![0.0; 2 * self.width * stride];
            for (part, new) in floats.chunks_mut(stride).enumerate() {
                new[..self.size].copy_from_slice(&self.floats[part * self.stride..][..self.size]);
            }
            (self.floats, self.stride) = (floats, stride);
        }
        self.size = size;
    }

    pub fn push_zeros(&mut self) {
        self.resize(self.size + 1);
        (0..2 * self.width).for_each(|part| self.floats[part * self.stride + self.size - 1] = 0.0);
    }

    pub fn push_copy(&mut self, other: &Self, index: usize) {
        self.resize(self.size + 1);
        for part in 0..2 * self.width {
            self.floats[part * self.stride + self.size - 1] =
                other.floats[part * other.stride + index];
        }
    }

    pub fn get(&self, index: usize) -> impl Iterator<Item = Statistic> {
        let part = move |part: usize| self.floats[part * self.stride + index];
        (0..self.width).map(move |c| Self::statistic(part(2 * c), part(2 * c + 1)))
    }

    pub fn set(&mut self, index: usize, sums: &[Statistic]) {
        for (c, sum) in sums.iter().enumerate() {
            let at = 2 * c * self.stride + index;
            (self.floats[at], self.floats[at + self.stride]) = sum.parts();
        }
    }

    /// Write these sums, with `terms` added to those of each segment.
    pub fn add_into(&self, terms: &[Statistic], out: &mut Self) {
        #[inline(always)]
        fn kernel<S: Simd>(simd: S, sums: &Sums, terms: &[Statistic], out: &mut Sums) {
            for (c, parts) in out.floats.chunks_mut(2 * out.stride.max(1)).enumerate() {
                let (term, (highs, lows)) = (terms[c].splat(simd), parts.split_at_mut(out.stride));
                let registers =
                    highs.chunks_exact_mut(S::F64_LANES).zip(lows.chunks_exact_mut(S::F64_LANES));
                for (at, (high, low)) in (0..sums.size).step_by(S::F64_LANES).zip(registers) {
                    let sum = Sums::add(sums.view().load(simd, c, at), term);
                    sum.high.store(high);
                    sum.low.store(low);
                }
            }
        }
        out.clear();
        out.resize(self.size);
        dispatch!(simd => kernel(Twice(simd), self, terms, out));
    }
}
