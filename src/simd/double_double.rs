//! Numbers held as the sum of two floats, for differences that cancel most of their digits.
//! The error-free sums and products are those of Dekker (1971).

use std::ops::{Add, Mul, Sub};

use super::{Lanes, Scalar, Simd};

/// `high + low`. The parts may overlap: the error of each operation is a rounding of a `low`.
#[derive(Clone, Copy)]
pub struct DoubleDouble<S: Simd> {
    pub high: Lanes<S>,
    pub low: Lanes<S>,
}

impl<S: Simd> DoubleDouble<S> {
    #[inline(always)]
    pub fn single(high: Lanes<S>) -> Self {
        Self { high, low: high.constant(0.0) }
    }

    /// The same number, with `high` as the nearest float.
    #[inline(always)]
    pub fn normalised(self) -> Self {
        let (high, low) = two_sum(self.high, self.low);
        Self { high, low }
    }

    #[inline(always)]
    pub fn value(self) -> Lanes<S> {
        self.high + self.low
    }

    /// `self - other` as one float. It is as accurate as `(self - other).value()`, and cheaper:
    /// where the high parts cancel, their difference is exact.
    #[inline(always)]
    pub fn less(self, other: Self) -> Lanes<S> {
        (self.high - other.high) + (self.low - other.low)
    }
}

/// The rounded sum, and exactly what it lost.
#[inline(always)]
fn two_sum<S: Simd>(one: Lanes<S>, other: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let sum = one + other;
    let taken = sum - one;
    (sum, (one - (sum - taken)) + (other - taken))
}

impl<S: Simd> Add for DoubleDouble<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let (high, lost) = two_sum(self.high, other.high);
        Self { high, low: lost + (self.low + other.low) }
    }
}

impl<S: Simd> Add<f64> for DoubleDouble<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, term: f64) -> Self {
        let (high, lost) = two_sum(self.high, self.high.constant(term));
        Self { high, low: lost + self.low }
    }
}

impl<S: Simd> Sub for DoubleDouble<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        let high = self.high - other.high;
        let taken = self.high - high;
        let lost = (self.high - (high + taken)) + (taken - other.high);
        let low = lost + (self.low - other.low);
        Self { high, low }
    }
}

impl<S: Simd> Mul for DoubleDouble<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let lost = self.high.fused(other.high, -high);
        let low = self.low.mul_add(other.value(), self.high.mul_add(other.low, lost));
        Self { high, low }
    }
}

impl<S: Simd> Mul<f64> for DoubleDouble<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        let high = self.high * factor;
        let lost = self.high.fused(high.constant(factor), -high);
        let low = self.low.mul_add(factor, lost);
        Self { high, low }
    }
}

impl DoubleDouble<Scalar> {
    #[inline(always)]
    pub fn exact(value: f64) -> Self {
        Self::single(Lanes::splat(Scalar, value))
    }

    #[inline(always)]
    pub fn splat<S: Simd>(self, simd: S) -> DoubleDouble<S> {
        let (high, low) = self.parts();
        DoubleDouble { high: Lanes::splat(simd, high), low: Lanes::splat(simd, low) }
    }

    #[inline(always)]
    pub fn parts(self) -> (f64, f64) {
        (self.high.sum(), self.low.sum())
    }
}
