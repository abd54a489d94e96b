//! `exp`, `ln` and the log-gamma function on registers.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use pulp::bytemuck;

use super::{Lanes, Simd};
use crate::special::LN_2PI;

/// ln 2 cut to 32 bits, so that its product with any exponent is exact, and the rest of it.
const LN_2_HEAD: f64 = ((LN_2 * 4_294_967_296.0) as u64) as f64 / 4_294_967_296.0;
const LN_2_TAIL: f64 = 1.908_214_929_270_587_7e-10;

const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
/// Adding this rounds a small number to an integer, and leaves that integer in the low bits.
const ROUNDER: f64 = 1.5 * TWO_TO_52;

/// The least argument for which `exp` is a normal number with room to spare.
pub const EXP_FLOOR: f64 = -700.0;

/// A Chebyshev fit to `exp(r)` on `|r| <= ln(2) / 2`.
const EXP_SERIES: [f64; 12] = [
    2.510038549551032e-8,
    2.7620088445409746e-7,
    2.7557268459997064e-6,
    2.4801521295954376e-5,
    1.9841269863053618e-4,
    1.3888888917213717e-3,
    8.333333333330062e-3,
    4.166666666662413e-2,
    0.16666666666666669,
    0.5000000000000001,
    1.0,
    1.0,
];

/// A Chebyshev fit to `(2 atanh(s) - 2 s) / s^3`, in `s^2`, on `|s| <= 3 - 2 sqrt(2)`.
const ATANH_SERIES: [f64; 7] = [
    0.14616576421644387,
    0.15331711346672997,
    0.18182889433757515,
    0.22222211130560726,
    0.28571428626001427,
    0.3999999999989945,
    0.666666666666667,
];

/// The same on `|s| <= 0.2005`, to within 3e-15 of the logarithm.
const WIDE_ATANH_SERIES: [f64; 6] = [
    0.17105679115757744,
    0.1810228454346672,
    0.222238968944716,
    0.28571412709135974,
    0.40000000054797075,
    0.6666666666663605,
];

/// Stirling's series, in `1 / x^2`. From `x = 8` on, the next term is under 1e-15.
const STIRLING_SERIES: [f64; 7] = [
    1.0 / 156.0,
    -691.0 / 360_360.0,
    1.0 / 1188.0,
    -1.0 / 1680.0,
    1.0 / 1260.0,
    -1.0 / 360.0,
    1.0 / 12.0,
];

impl<S: Simd> Lanes<S> {
    /// Apply an integer function to each lane's bits. It compiles to vector instructions.
    #[inline(always)]
    fn map_bits(self, function: impl Fn(u64) -> u64) -> Self {
        let mut values = [self.values];
        for bits in bytemuck::cast_slice_mut::<_, u64>(&mut values) {
            *bits = function(*bits);
        }
        self.with(values[0])
    }

    #[inline(always)]
    fn add_bits(self, other: Self) -> Self {
        self.with(self.simd.add_bits(self.values, other.values))
    }

    /// `exp` for arguments up to 709. Those under -700, minus infinity included, count as -700.
    #[inline(always)]
    pub fn exp(self) -> Self {
        self.max(EXP_FLOOR).exp_in_range()
    }

    /// `exp` for arguments known to lie between -700 and 709.
    #[inline(always)]
    pub fn exp_in_range(self) -> Self {
        let x = self;
        let rounded = x.mul_add(LOG2_E, ROUNDER);
        let exponent = rounded - ROUNDER;
        let remainder = exponent.mul_add(-LN_2_TAIL, exponent.mul_add(-LN_2_HEAD, x));
        let scale = rounded.map_bits(|bits| bits << 52);
        remainder.polynomial(EXP_SERIES).add_bits(scale)
    }

    /// `ln` for positive normal numbers. Any other argument gives a finite value of no meaning.
    #[inline(always)]
    pub fn ln(self) -> Self {
        // The offset makes the exponent step at sqrt(2), so the mantissa lies around 1.
        const LEAST_MANTISSA: u64 = FRAC_1_SQRT_2.to_bits();
        let offset = self.map_bits(|bits| bits.wrapping_add(1f64.to_bits() - LEAST_MANTISSA));
        let exponent = offset.map_bits(|bits| (bits >> 52) | TWO_TO_52.to_bits());
        let exponent = exponent - (TWO_TO_52 + 1023.0);
        let excess = offset.map_bits(|bits| (bits & ((1 << 52) - 1)) + LEAST_MANTISSA) - 1.0;
        // ln(1 + e) = 2 atanh(s) with s = e / (2 + e), and 2 s = e - s e keeps the first term exact.
        let s = excess / (excess + 2.0);
        let square = s * s;
        let rest = square.mul_add(square.polynomial(ATANH_SERIES), -excess);
        let small = s.mul_add(rest, exponent * LN_2_TAIL) + excess;
        exponent.mul_add(LN_2_HEAD, small)
    }

    /// `ln(self / other)` for positive normal numbers, with one division for both steps.
    #[inline(always)]
    pub fn ln_ratio(self, other: Self) -> Self {
        Self::ln_of_split(self.split_ratio(other))
    }

    /// The first half of [`Self::ln_ratio`]: `[s, k]` with `self / other = 2^k (1 + s) / (1 - s)`.
    #[inline(always)]
    pub fn split_ratio(self, other: Self) -> [Self; 2] {
        // A float's bits are its logarithm to within 0.09 of a doubling. Their difference, rounded
        // to whole doublings, so brings `other` within a factor of 1.502 of `self`.
        const SIGN: u64 = 1 << 63;
        let doublings = self.add_bits(other.map_bits(|bits| (1_u64 << 51).wrapping_sub(bits)));
        let near = other.add_bits(doublings.map_bits(|bits| bits >> 52 << 52));
        let exponent = doublings.map_bits(|bits| (bits >> 52) ^ (SIGN >> 52 | TWO_TO_52.to_bits()));
        [(self - near) / (self + near), exponent - (TWO_TO_52 + 2048.0)]
    }

    /// The second half of [`Self::ln_ratio`].
    #[inline(always)]
    pub fn ln_of_split([s, exponent]: [Self; 2]) -> Self {
        let square = s * s;
        let (cube, first) = (square * s, exponent.mul_add(LN_2, s + s));
        let [a, b, c, d, e, f] = WIDE_ATANH_SERIES;
        let (pairs, fourth) =
            ([square.mul_add(a, b), square.mul_add(c, d), square.mul_add(e, f)], square * square);
        pairs[0].mul_add(fourth, pairs[1]).mul_add(fourth, pairs[2]).mul_add(cube, first)
    }

    /// `exp(self) - 1`, which keeps its digits near zero.
    #[inline(always)]
    pub fn exp_m1(self) -> Self {
        let mut series = EXP_SERIES;
        series[EXP_SERIES.len() - 1] = 0.0;
        self.max(-self).if_below(0.5 * LN_2, self.polynomial(series), self.exp() - 1.0)
    }

    /// `ln(1 + self)`, which keeps its digits near zero.
    #[inline(always)]
    pub fn ln_1p(self) -> Self {
        let sum = self + 1.0;
        sum.ln() + (self - (sum - 1.0)) / sum
    }

    /// `ln(Gamma(self) / rate^self) + self`, which stays small when `rate` is near `self`.
    #[inline(always)]
    pub fn log_gamma_integral(self, rate: Self) -> Self {
        // Small shapes are raised by 8, by Gamma(x + 8) = x (x + 1) ... (x + 7) Gamma(x).
        let shift = self.if_below(8.0, 8.0, 0.0);
        let raised = self + shift;
        let inverse = self.constant(1.0) / raised;
        let pair = self * (self + 7.0);
        let product = (pair * (pair + 6.0)) * ((pair + 10.0) * (pair + 12.0));
        let inverse_2 = inverse * inverse;
        let inverse_4 = inverse_2 * inverse_2;
        let ratio = self.if_below(8.0, product * (inverse_4 * inverse_4), 1.0);
        let series = inverse_2.polynomial(STIRLING_SERIES) * inverse;
        let rest = (ratio * ratio * raised).ln().mul_add(-0.5, series + 0.5 * LN_2PI);
        self.mul_add((raised / rate).ln(), rest - shift)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Level, dispatch};

    fn ulps(found: f64, wanted: f64) -> u64 {
        found.to_bits().abs_diff(wanted.to_bits())
    }

    fn sweep(from: f64, to: f64) -> impl Iterator<Item = f64> {
        (0..200_003).map(move |i| from + (to - from) * f64::from(i) / 200_003.0)
    }

    #[test]
    fn exp_is_within_two_ulps_at_every_level() {
        for level in Level::available() {
            for x in sweep(-700.0, 709.0).chain(sweep(-1.0, 1.0)) {
                let found = dispatch!(level, simd => Lanes::splat(simd, x).exp().largest());
                assert!(ulps(found, libm::exp(x)) <= 2, "{level:?} at {x}");
            }
        }
    }

    #[test]
    fn ln_is_within_two_ulps_at_every_level() {
        for level in Level::available() {
            for x in sweep(-700.0, 709.0).map(f64::exp).chain(sweep(0.5, 2.0)) {
                let found = dispatch!(level, simd => Lanes::splat(simd, x).ln().largest());
                assert!(ulps(found, libm::log(x)) <= 2, "{level:?} at {x}");
            }
        }
    }

    #[test]
    fn the_log_of_a_ratio_keeps_its_digits_at_every_level() {
        for level in Level::available() {
            for (x, other) in sweep(-700.0, 700.0).chain(sweep(-1.0, 1.0)).zip(1..) {
                let (x, other) = (x.exp(), (f64::from(other).sin() * x).exp());
                let found = dispatch!(level, simd => {
                    Lanes::splat(simd, x).ln_ratio(Lanes::splat(simd, other)).largest()
                });
                let wanted = libm::log(x) - libm::log(other);
                let allowed = 4e-15 + 1e-15 * libm::log(x).abs();
                assert!((found - wanted).abs() < allowed, "{level:?} at {x} / {other}");
            }
        }
    }

    #[test]
    fn exp_m1_and_ln_1p_keep_their_digits_at_every_level() {
        for level in Level::available() {
            for x in sweep(-0.99, 3.0).chain(sweep(-1e-9, 1e-9)) {
                let found = dispatch!(level, simd => {
                    [Lanes::splat(simd, x).exp_m1().largest(), Lanes::splat(simd, x).ln_1p().largest()]
                });
                assert!(ulps(found[0], libm::expm1(x)) <= 8, "{level:?} at {x}");
                assert!(ulps(found[1], libm::log1p(x)) <= 3, "{level:?} at {x}");
            }
        }
    }

    #[test]
    fn the_gamma_integral_matches_lgamma_at_every_level() {
        for level in Level::available() {
            for shape in sweep(-60.0, 12.0).map(f64::exp) {
                let wanted = libm::lgamma(shape) - shape * libm::log(3.0) + shape;
                let found = dispatch!(level, simd => {
                    Lanes::splat(simd, shape).log_gamma_integral(Lanes::splat(simd, 3.0)).largest()
                });
                let error = (found - wanted).abs() / (wanted.abs() + 10.0);
                assert!(error < 2e-15, "{level:?} at {shape}: {error}");
            }
        }
    }
}
