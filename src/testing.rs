//! What the statistical tests share.

use proptest::test_runner::{Config, RngSeed};

pub fn seeded() -> Config {
    Config {
        cases: 150,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Pearson's test, with rare outcomes pooled. A true hypothesis fails about once in a million.
pub fn fits(tally: &[usize], weights: &[f64]) -> bool {
    let scale = tally.iter().sum::<usize>() as f64 / weights.iter().sum::<f64>();
    let mut cells: Vec<(f64, f64)> =
        tally.iter().zip(weights).map(|(&n, w)| (n as f64, w * scale)).collect();
    if cells.iter().any(|&(found, expected)| found > 0.0 && expected == 0.0) {
        return false;
    }
    cells.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (mut pool, mut statistic, mut freedom) = ((0.0, 0.0), 0.0, -1.0_f64);
    for (found, expected) in cells {
        pool = (pool.0 + found, pool.1 + expected);
        if pool.1 >= 20.0 {
            statistic += (pool.0 - pool.1).powi(2) / pool.1;
            (pool, freedom) = ((0.0, 0.0), freedom + 1.0);
        }
    }
    // Wilson and Hilferty: the cube root of a chi-squared variable is close to normal.
    let variance = 2.0 / (9.0 * freedom);
    freedom < 1.0 || (statistic / freedom).cbrt() < 1.0 - variance + 4.75 * variance.sqrt()
}
