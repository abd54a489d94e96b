use std::sync::Arc;

use proptest::prelude::*;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::{Settings, solve};
use crate::model::{GaussianMean, SegmentModel, gaussian_variance, poisson};
use crate::prior::{ChangePrior, Geometric, NegativeBinomial};
use crate::random::stream;
use crate::testing::seeded;
use crate::{Control, Error, Target};

/// Small whole numbers, so with many ties, whose level now and then shifts, and with gaps.
fn model(kind: usize, size: usize, seed: u64) -> Arc<dyn SegmentModel> {
    let (mut stream, mut level, mut missing) = (stream(seed, 0), 1.0, false);
    let mut value = |_| {
        if stream.random_bool(0.01) {
            (level, missing) = (stream.random_range(0.0..3.0), stream.random_bool(0.2));
        }
        let noise: f64 = stream.sample(StandardNormal);
        if missing { f64::NAN } else { (level * (1.0 + noise)).abs().round() }
    };
    let (values, control): (Vec<f64>, _) = ((0..size).map(&mut value).collect(), Control::new(1));
    match kind {
        0 => Arc::new(GaussianMean::new(&values, 1.0, 0.5, 2.0, &control).unwrap()),
        1 => Arc::new(gaussian_variance(&values, 0.0, (1.0, 1.0), &control).unwrap()),
        _ => Arc::new(poisson(&values, (1.0, 0.5), &control).unwrap()),
    }
}

/// The largest log posterior, by dynamic programming with nothing pruned.
fn highest(target: &Target) -> f64 {
    let odds = target.prior.log_odds().unwrap();
    let mut best = vec![target.prior.log_count_weight(0)];
    for end in 1..=target.size() {
        let ways = (0..end).map(|start| best[start] + target.log_weight(start..end));
        best.push(ways.fold(f64::NEG_INFINITY, f64::max) + odds);
    }
    best[target.size()] - odds
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_best_segmentation_survives_pruning(
        kind in 0..3_usize,
        size in 1..700_usize,
        seed: u64,
        log_p in -9.0..-0.2_f64,
        min_length in prop::sample::select(vec![1, 1, 2, 5, 40]),
        successes in prop::sample::select(vec![1, 1, 1, 3]),
    ) {
        let control = Control::new(2);
        let prior: Arc<dyn ChangePrior> = match successes {
            1 => Arc::new(Geometric::new(size, log_p.exp())),
            r => Arc::new(NegativeBinomial::new(size, r, log_p.exp(), &control).unwrap()),
        };
        let target = Target::new(model(kind, size, seed), prior, min_length);
        let best = solve(&target, Settings::default(), &control).unwrap().posterior.best(&control).unwrap();
        prop_assert!((target.log_posterior(&best) - highest(&target)).abs() < 1e-9);
    }

    #[test]
    fn a_renewal_of_one_success_is_geometric(size in 1..300_usize, seed: u64, p in 0.001..0.9, min_length in 1..9_usize) {
        let control = Control::new(1);
        let run = |prior: Arc<dyn ChangePrior>| {
            let target = Target::new(model(0, size, seed), prior, min_length);
            let solved = solve(&target, Settings { tolerance: 0.0, ..Settings::default() }, &control).unwrap();
            let log_evidence = solved.log_total + target.log_constant(&control).unwrap();
            [solved.posterior.probability(), &[log_evidence]].concat()
        };
        let renewal = run(Arc::new(NegativeBinomial::new(size, 1, p, &control).unwrap()));
        for (one, other) in renewal.iter().zip(run(Arc::new(Geometric::new(size, p)))) {
            prop_assert!((one - other).abs() < 1e-10);
        }
    }
}

#[test]
fn a_run_stops_when_cancelled_or_over_budget() {
    let target = Target::new(model(0, 5000, 0), Arc::new(Geometric::new(5000, 0.001)), 1);
    let control = Control::new(2);
    let frugal = Settings { budget: 0, tolerance: 0.0, ..Settings::default() };
    assert_eq!(solve(&target, frugal, &control).err(), Some(Error::OverBudget));
    control.cancel();
    assert_eq!(solve(&target, Settings::default(), &control).err(), Some(Error::Cancelled));
}
