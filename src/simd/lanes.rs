//! One register of floats, with ordinary operators.

use std::ops::{Add, Div, Mul, Sub};

use pulp::bytemuck;

use super::{Simd, unrolled};

/// The most floats that a register holds at any level.
pub const MAX_LANES: usize = 8;

/// The most floats that a kernel reads at a time, and so how far it may read past a table's end.
pub const PADDING: usize = 4 * MAX_LANES;

const LANE_NUMBERS: [f64; PADDING] = {
    let (mut numbers, mut lane) = ([0.0; PADDING], 0);
    while lane < PADDING {
        numbers[lane] = lane as f64;
        lane += 1;
    }
    numbers
};

/// A register of floats. With `Scalar` it holds one, so a formula is written only once.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd> {
    pub(super) simd: S,
    pub(super) values: S::Floats,
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        let values = simd.splat(value);
        Self { simd, values }
    }

    /// The first floats of `slice`, and zeros in the lanes that it is too short for.
    #[inline(always)]
    pub fn load(simd: S, slice: &[f64]) -> Self {
        let values = match slice.get(..S::F64_LANES) {
            Some(full) => bytemuck::pod_read_unaligned(bytemuck::cast_slice(full)),
            None => simd.partial_load(slice),
        };
        Self { simd, values }
    }

    /// 0, 1, 2 and so on.
    #[inline(always)]
    pub fn numbers(simd: S) -> Self {
        Self::load(simd, &LANE_NUMBERS)
    }

    /// As [`Self::load`], with `padding` in the lanes left over.
    #[inline(always)]
    pub fn load_or(simd: S, slice: &[f64], padding: f64) -> Self {
        let loaded = Self::load(simd, slice);
        if slice.len() >= S::F64_LANES {
            return loaded;
        }
        Self::numbers(simd).if_below(slice.len() as f64, loaded, Self::splat(simd, padding))
    }

    /// `table` at the first `indices`; the last index fills the lanes left over.
    #[inline(always)]
    pub fn gather(simd: S, table: &[f64], indices: &[u32]) -> Self {
        let mut picked = [0.0; PADDING];
        for (lane, slot) in picked[..S::F64_LANES].iter_mut().enumerate() {
            *slot = table[indices[lane.min(indices.len() - 1)] as usize];
        }
        Self::load(simd, &picked)
    }

    /// Write as many lanes as `slice` has room for.
    #[inline(always)]
    pub fn store(self, slice: &mut [f64]) {
        match slice.get_mut(..S::F64_LANES) {
            Some(full) => full.copy_from_slice(bytemuck::cast_slice(&[self.values])),
            None => self.simd.partial_store(slice, self.values),
        }
    }

    #[inline(always)]
    pub fn simd(self) -> S {
        self.simd
    }

    /// `value` in every lane of a register of this kind.
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    pub(super) fn with(self, values: S::Floats) -> Self {
        Self { values, ..self }
    }

    /// `self * factor + term`, fused where that is fast.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<S>, term: impl Operand<S>) -> Self {
        let simd = self.simd;
        self.with(simd.mul_add(self.values, factor.widen(simd), term.widen(simd)))
    }

    /// `self - one * other`, fused where that is fast.
    #[inline(always)]
    pub fn less_product(self, one: Self, other: Self) -> Self {
        self.with(self.simd.negate_mul_add(one.values, other.values, self.values))
    }

    /// `self * factor + term`, always with a single rounding.
    #[inline(always)]
    pub fn fused(self, factor: Self, term: Self) -> Self {
        self.with(self.simd.fused(self.values, factor.values, term.values))
    }

    #[inline(always)]
    pub fn max(self, other: impl Operand<S>) -> Self {
        self.with(self.simd.max(self.values, other.widen(self.simd)))
    }

    #[inline(always)]
    pub fn min(self, other: impl Operand<S>) -> Self {
        self.with(self.simd.min(self.values, other.widen(self.simd)))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(self.simd.sqrt(self.values))
    }

    /// Lane by lane, `then` where `self < limit`, and `otherwise` elsewhere.
    #[inline(always)]
    pub fn if_below(self, limit: f64, then: impl Operand<S>, otherwise: impl Operand<S>) -> Self {
        let simd = self.simd;
        let (then, otherwise) = (then.widen(simd), otherwise.widen(simd));
        self.with(simd.if_below(self.values, simd.splat(limit), then, otherwise))
    }

    /// The polynomial with up to 17 coefficients, the highest power first.
    ///
    /// Terms are joined in pairs, and those in pairs (Estrin's scheme), which keeps the chain of
    /// dependent steps short. The constant comes last, for its accuracy.
    #[inline(always)]
    pub fn polynomial<const N: usize>(self, coefficients: [f64; N]) -> Self {
        const { assert!(N <= 17) };
        let (mut sums, mut power) = ([self; 16], self);
        for (sum, &coefficient) in sums.iter_mut().zip(coefficients[..N - 1].iter().rev()) {
            *sum = self.constant(coefficient);
        }
        unrolled!(level in 0..4 => {
            power = if level == 0 { power } else { power * power };
            unrolled!(pair in 0..8 => {
                let (low, high) = (pair << (level + 1), (2 * pair + 1) << level);
                if high < N - 1 {
                    sums[low % 16] = sums[high % 16].mul_add(power, sums[low % 16]);
                }
            });
        });
        sums[0].mul_add(self, coefficients[N - 1])
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.simd.sum(self.values)
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.simd.largest(self.values)
    }

    #[inline(always)]
    pub fn least(self) -> f64 {
        self.simd.least(self.values)
    }
}

/// A register, or one float to be repeated across a register.
pub trait Operand<S: Simd>: Copy {
    fn widen(self, simd: S) -> S::Floats;
}

impl<S: Simd> Operand<S> for f64 {
    #[inline(always)]
    fn widen(self, simd: S) -> S::Floats {
        simd.splat(self)
    }
}

impl<S: Simd> Operand<S> for Lanes<S> {
    #[inline(always)]
    fn widen(self, _: S) -> S::Floats {
        self.values
    }
}

macro_rules! operator {
    ($operator:ident, $method:ident) => {
        impl<S: Simd, O: Operand<S>> $operator<O> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: O) -> Self {
                self.with(self.simd.$method(self.values, other.widen(self.simd)))
            }
        }
    };
}
operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

impl<S: Simd> std::ops::Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self.with(self.simd.neg(self.values))
    }
}
