use std::sync::Arc;

use proptest::prelude::*;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::tree::{LEAF, Tree};
use super::{Accuracy, round, solve, view};
use crate::direction::Direction;
use crate::model::GaussianMean;
use crate::prior::Geometric;
use crate::random::stream;
use crate::testing::seeded;
use crate::{Control, Error, Target, exact};

/// A level that now and then shifts, by anything from too little to see to a great deal.
fn target(size: usize, seed: u64, min_length: usize) -> Target {
    let (mut stream, mut level) = (stream(seed, 0), 0.0);
    let mut value = |_| {
        if stream.random_bool(0.005) {
            level += stream.random_range(-2.5..2.5_f64).powi(3);
        }
        level + stream.sample::<f64, _>(StandardNormal)
    };
    let values: Vec<f64> = (0..size).map(&mut value).collect();
    let model = GaussianMean::new(&values, 1.0, 0.0, 5.0, &Control::new(1)).unwrap();
    Target::new(Arc::new(model), Arc::new(Geometric::new(size, 0.01)), min_length)
}

fn largest_gap(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, ..seeded() })]

    #[test]
    fn the_nodes_and_the_near_field_meet_each_start_once(size in 1..600_usize, min_length in 1..50_usize) {
        let view = view(&target(size, 0, min_length), Direction::Forward).unwrap();
        let tree = Tree::new(view.steps().end);
        for end in view.steps() {
            let far = tree.over(end..end + 1).flat_map(|node| node.own_starts(view.lag()));
            let starts = far.filter(|start| view.steps().contains(start)).chain(view.near_starts(end));
            prop_assert!(starts.eq(view.steps().start..(end + 1).saturating_sub(min_length)));
            prop_assert!(view.near_starts(end).len() < 2 * LEAF);
        }
    }

    #[test]
    fn a_vanishing_threshold_gives_the_exact_posterior(size in 1..1200_usize, seed: u64, min_length in 1..20_usize) {
        let (target, control) = (target(size, seed, min_length), Control::new(1));
        let found = round(&target, Accuracy::new(1e-10, usize::MAX), &control).unwrap();
        let wanted = exact::solve(&target, exact::Settings::default(), &control).unwrap();
        prop_assert!((found.log_total - wanted.log_total).abs() < 1e-7);
        prop_assert!(largest_gap(found.posterior.probability(), wanted.posterior.probability()) < 1e-6);
    }

    #[test]
    fn the_room_for_kept_weights_changes_no_answer(seed: u64, most_kept in 0..20_000_usize) {
        let (target, control, roomy) = (target(1500, seed, 1), Control::new(1), Accuracy::first(0.01));
        let [all, some] = [roomy, Accuracy { most_kept, ..roomy }].map(|accuracy| {
            let posterior = round(&target, accuracy, &control).unwrap().posterior;
            let window = |start| posterior.probability_between(start..start + 90, &control).unwrap();
            [posterior.probability().to_vec(), (1..1400).step_by(50).map(window).collect()].concat()
        });
        prop_assert!(largest_gap(&all, &some) < 1e-6);
    }
}

#[test]
fn the_estimate_is_large_where_the_threshold_is_too_loose() {
    let (target, control) = (target(20_000, 1, 1), Control::new(2));
    let loose = round(&target, Accuracy::new(0.3, usize::MAX), &control).unwrap();
    let wanted = exact::solve(&target, exact::Settings::default(), &control).unwrap();
    let error = largest_gap(loose.posterior.probability(), wanted.posterior.probability());
    assert!(error > 0.01 && loose.error_estimate > error / 3.0, "{error} {}", loose.error_estimate);
}

#[test]
fn a_run_stops_when_cancelled_or_out_of_groups() {
    let (target, control) = (target(5000, 0, 1), Control::new(2));
    assert_eq!(round(&target, Accuracy::new(1e-3, 10), &control).err(), Some(Error::OverBudget));
    control.cancel();
    assert_eq!(solve(&target, 0.01, &control).err(), Some(Error::Cancelled));
}
