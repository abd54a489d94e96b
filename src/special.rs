//! Scalar special functions, from `libm` so that every platform gives the same bits.

use libm::{exp, lgamma, log1p};

pub const LN_2PI: f64 = 1.837_877_066_409_345_6;

/// `ln(exp(a) + exp(b))`.
pub fn log_add(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY { high } else { high + log1p(exp(low - high)) }
}

/// The log of the binomial coefficient, which is minus infinity for `k > n`.
pub fn log_choose(n: usize, k: usize) -> f64 {
    if k > n {
        return f64::NEG_INFINITY;
    }
    log_rising((n - k + 1) as f64, k as f64) - lgamma(k as f64 + 1.0)
}

/// `ln Gamma(x + steps) - ln Gamma(x)`, without the cancellation that a large `x` brings.
pub fn log_rising(x: f64, steps: f64) -> f64 {
    if x < 1e3 {
        return lgamma(x + steps) - lgamma(x);
    }
    let end = x + steps;
    let correction = |z: f64| (1.0 - 1.0 / (30.0 * z * z)) / (12.0 * z);
    (x - 0.5) * log1p(steps / x) + steps * (libm::log(end) - 1.0) + correction(end) - correction(x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rising_factorials_match_their_products() {
        for x in [0.5, 999.0, 1001.0, 1e7, 1e15] {
            let product: f64 = (0..7).map(|i| (x + f64::from(i)).ln()).sum();
            assert!((log_rising(x, 7.0) - product).abs() < 1e-11, "{x}");
        }
    }
}
