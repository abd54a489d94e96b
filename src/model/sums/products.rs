//! Products of a row of variables with itself, as a lower triangle by rows.
//!
//! Variable 0 is the constant. All here works on floats, registers and double-doubles alike.

use std::array;
use std::ops::{Add, Mul, Sub};

use crate::simd::unrolled;

pub trait Number:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
}

impl<T> Number for T where
    T: Copy
        + Add<Output = T>
        + Sub<Output = T>
        + Mul<Output = T>
        + Add<f64, Output = T>
        + Mul<f64, Output = T>
{
}

/// Where the product of two variables lies, with `column <= row`.
#[inline(always)]
pub const fn cell(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

/// The row and the column of a cell, for up to four variables.
#[inline(always)]
pub const fn variables_of(index: usize) -> (usize, usize) {
    let row = (index >= 1) as usize + (index >= 3) as usize + (index >= 6) as usize;
    (row, index - cell(row, 0))
}

/// The products for a value taken alone. `blurs` are variances that each square is to allow for.
#[inline(always)]
pub fn products<T: Number, const N: usize, const C: usize>(row: [T; N], blurs: [f64; N]) -> [T; C] {
    let mut out = [row[0]; C];
    unrolled!(index in 0..C => {
        let (i, j) = variables_of(index);
        out[index] = if i == j && i > 0 { row[i] * row[i] + blurs[i] } else { row[i] * row[j] };
    });
    out
}

/// The factor by which taking out the value before magnifies a variance that the two do not share.
#[inline(always)]
pub fn gain(autocorrelation: f64) -> f64 {
    (1.0 + autocorrelation * autocorrelation) / (1.0 - autocorrelation * autocorrelation)
}

/// The products for a value given the one before it, under first-order autoregressive noise.
#[inline(always)]
pub fn products_given<T: Number, const N: usize, const C: usize>(
    mut row: [T; N],
    (before, autocorrelation): ([T; N], f64),
    blurs: [f64; N],
) -> [T; C] {
    let scale = 1.0 / (1.0 - autocorrelation * autocorrelation).sqrt();
    unrolled!(j in 0..N => row[j] = (row[j] - before[j] * autocorrelation) * scale);
    products(row, array::from_fn(|j| blurs[j] * gain(autocorrelation)))
}

/// Sums of products after `shift` is added to each variable but the constant.
#[inline(always)]
pub fn shifted<T: Number, const N: usize, const C: usize>(sums: [T; C], shift: [f64; N]) -> [T; C] {
    let mut out = sums;
    unrolled!(index in 0..C => {
        let (i, j) = variables_of(index);
        if j > 0 {
            out[index] = sums[index] + sums[cell(i, 0)] * shift[j] + out[cell(j, 0)] * shift[i];
        } else if i > 0 {
            out[index] = sums[index] + sums[0] * shift[i];
        }
    });
    out
}

/// `one + other`, entry by entry.
#[inline(always)]
pub fn sum<T: Number, const C: usize>(mut one: [T; C], other: [T; C]) -> [T; C] {
    unrolled!(index in 0..C => one[index] = one[index] + other[index]);
    one
}

/// `one - other`, entry by entry.
#[inline(always)]
pub fn difference<T: Number, const C: usize>(mut one: [T; C], other: [T; C]) -> [T; C] {
    unrolled!(index in 0..C => one[index] = one[index] - other[index]);
    one
}
