use std::sync::Arc;

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::model::updatable::{Updatable, gaussian_mean, piecewise_linear};
use crate::model::{GaussianMean, PiecewiseLinear, PiecewiseLinearPrior, SegmentModel};
use crate::special::log_add;
use crate::{Control, testing};

const RULES: Rules = Rules { threshold: 0.99, surprise: 0.98, counts_spikes: true };

fn steps(seed: u64, size: usize, level: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..size).map(|at| level(at) + rng.sample::<f64, _>(StandardNormal)).collect()
}

fn setup(model: impl Updatable + 'static, p: f64, min_length: u64) -> Setup {
    Setup { model: Arc::new(model), hazard: Hazard::new(1, p, 0.0), min_length, origin: 0 }
}

fn of_means(p: f64) -> Setup {
    setup(gaussian_mean(1.0, 0.0, 3.0).unwrap(), p, 1)
}

/// The largest error in the chance of a change since any position, by the plain recursion.
fn error(filter: &Filter, model: &dyn SegmentModel, p: f64, min_length: usize) -> f64 {
    let (size, mut starts, mut logs) = (model.size(), vec![0.0], Vec::new());
    for end in 1..=size {
        let ripe = 0..(end + 1).saturating_sub(min_length);
        logs = ripe.map(|start| starts[start] + model.log_evidence(start..end)).collect();
        let total = logs.iter().copied().fold(f64::NEG_INFINITY, log_add);
        starts.push(total + (p / (1.0 - p)).ln());
    }
    let total = logs.iter().copied().fold(f64::NEG_INFINITY, log_add);
    let (mut since, mut worst) = (0.0, 0.0_f64);
    for position in (1..logs.len()).rev() {
        since += (logs[position] - total).exp();
        worst = worst.max((filter.probability_since(position as u64) - since).abs());
    }
    worst
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 30, ..testing::seeded() })]

    #[test]
    fn lines_with_gaps_agree_with_the_plain_recursion(
        seed: u64,
        size in 10..250_usize,
        jump in 0.0..4.0,
        correlation in 0.0..0.9,
    ) {
        let mut values = steps(seed, size, |at| jump * f64::from(3 * at > 2 * size));
        (0..size).filter(|at| at % 11 < 2).for_each(|at| values[at] = f64::NAN);
        let times: Vec<f64> = (0..size).map(|at| (at + 5 * (at / 17)) as f64).collect();
        let prior = PiecewiseLinearPrior {
            correlation,
            sigma: 1.0,
            shape: 1.0,
            resolution: 0.3,
            prior_mean: 0.5,
            prior_sd: 3.0,
            trend_probability: 0.5,
        };
        let mut filter = Filter::new(setup(piecewise_linear(prior), 0.01, 3), 0);
        times.iter().zip(&values).for_each(|(&time, &value)| filter.push(&[time, value]));
        let model = PiecewiseLinear::new(&values, Some(&times), (prior, 0.0), &Control::new(1));
        prop_assert!(error(&filter, &model.unwrap(), 0.01, 3) < 0.01);
    }
}

#[test]
fn a_faint_change_survives_the_merging_of_its_starts() {
    let values = steps(1, 3 * MOST_STARTS, |at| 0.12 * f64::from(at >= 2000));
    let mut filter = Filter::new(of_means(1e-3), 0);
    for &value in &values {
        filter.push(&[value, 1.0]);
        assert!(filter.kept.list.len() < MOST_STARTS);
    }
    let model = GaussianMean::new(&values, 1.0, 0.0, 3.0, &Control::new(1)).unwrap();
    assert!(filter.probability_since(1000) > 0.5);
    assert!(error(&filter, &model, 1e-3, 1) < 0.01);
}

#[test]
fn a_restored_watcher_goes_on_with_the_same_bits() {
    let level = |at: usize| if at == 40 { 20.0 } else { 9.0 * f64::from(at >= 150) };
    let (mut whole, mut broken) =
        (Watcher::new(of_means(1e-3), RULES, 0), Watcher::new(of_means(1e-3), RULES, 0));
    for value in steps(2, 200, level) {
        broken = Watcher::restore(of_means(1e-3), RULES, &broken.state()).unwrap();
        assert_eq!(whole.push(&[value, 1.0]), broken.push(&[value, 1.0]));
    }
    assert_eq!(whole.state(), broken.state());
    assert_eq!(whole.alarm().map(|alarm| alarm.position), Some(150));
}

#[test]
fn a_state_with_an_array_cut_short_is_refused() {
    let mut watcher = Watcher::new(of_means(1e-3), RULES, 0);
    steps(3, 100, |_| 0.0).into_iter().for_each(|value| _ = watcher.push(&[value, 1.0]));
    for name in watcher.state().keys() {
        let mut state = watcher.state();
        if state.get_mut(name).and_then(Vec::pop).is_some() {
            assert!(Watcher::restore(of_means(1e-3), RULES, &state).is_err(), "{name}");
        }
    }
}
