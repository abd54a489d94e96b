//! One harness for every move and variant: the states visited against the enumerated posterior.

use std::sync::Arc;

use super::chain::Chain;
use super::moves::Rates;
use super::proposal::{AddTable, Proposal, quantise};
use super::*;
use crate::model::GaussianMean;
use crate::prior::{BetaGeometric, ChangePrior, EvenOrder, Geometric, NegativeBinomial};
use crate::random::stream;
use crate::testing::fits;
use crate::{Control, Segmentation, Target};

const VALUES: [f64; 9] = [0.3, -0.6, 1.4, 2.0, f64::NAN, 0.1, -0.9, 1.2, 0.4];
const SIZE: usize = VALUES.len();
const UNEVEN: [f64; SIZE] = [1.0, 0.3, 3.0, 0.7, 1.9, 0.2, 4.0, 1.1, 0.5];
const ADAPTIVE: Adaptation =
    Adaptation { intensity: 2.0, target_acceptance: 0.5, threshold: None, dual: false };

fn targets_for(values: &[f64], min_lengths: &[usize]) -> Vec<Target> {
    let (size, control) = (values.len(), Control::new(1));
    let model = Arc::new(GaussianMean::new(values, 0.9, 0.5, 1.0, &control).unwrap());
    let priors: [Arc<dyn ChangePrior>; 4] = [
        Arc::new(Geometric::new(size, 0.3)),
        Arc::new(NegativeBinomial::new(size, 2, 0.5, &control).unwrap()),
        Arc::new(BetaGeometric::new(size, 2.0, 4.0)),
        Arc::new(EvenOrder::new(size, 2.0, &control).unwrap()),
    ];
    let with_prior = |prior: &Arc<dyn ChangePrior>| -> Vec<Target> {
        min_lengths.iter().map(|&least| Target::new(model.clone(), prior.clone(), least)).collect()
    };
    priors.iter().flat_map(with_prior).collect()
}

fn targets() -> Vec<Target> {
    targets_for(&VALUES, &[1, 2])
}

/// Whether 6,000 states from `next`, which must be as good as independent, fit the posterior.
fn samples_the_posterior(target: &Target, mut next: impl FnMut() -> Segmentation) -> bool {
    let changes =
        |code: usize| (1..SIZE as u32).filter(|t| code >> (t - 1) & 1 == 1).collect::<Vec<_>>();
    let weights: Vec<f64> =
        (0..1 << (SIZE - 1)).map(|code| target.log_posterior(&changes(code)).exp()).collect();
    let mut tally = vec![0; weights.len()];
    for _ in 0..6000 {
        tally[next().iter().map(|change| 1 << (change - 1)).sum::<usize>()] += 1;
    }
    fits(&tally, &weights)
}

fn chain_is_right(target: &Target, mut chain: Chain) -> bool {
    let (control, thinning) = (Control::new(1), if chain.rates.is_some() { 12 } else { 150 });
    chain.advance(200 * thinning, &control).unwrap();
    samples_the_posterior(target, || {
        chain.advance(chain.record.iterations + thinning, &control).unwrap();
        chain.walker.state.segmentation()
    })
}

fn chain(target: &Target, moves: SingleMoves, adaptation: Option<Adaptation>) -> Chain {
    Chain::new(target, (&[], stream(0, 0)), (moves, adaptation), None, &Control::new(1)).unwrap()
}

fn uneven_table(flat: f64) -> AddTable {
    let mut table = AddTable::flat(SIZE, if flat > 0.0 { quantise(flat) } else { 0 });
    let active = (0..).zip(UNEVEN).skip(1).filter(|&(_, weight)| weight > flat);
    table.publish(active.map(|(position, weight)| (position, quantise(weight))));
    table
}

fn frozen(target: &Target, table: AddTable) -> Chain {
    let mut chain = chain(target, SingleMoves::default(), None);
    let delete_weights = UNEVEN.iter().rev().map(|&weight| quantise(weight)).collect();
    chain.walker.proposal =
        Proposal::new(Arc::new(table), Some(delete_weights), &chain.walker.state);
    chain
}

fn block_only(target: &Target, rates: Rates) -> Chain {
    let mut chain = chain(target, SingleMoves::default(), None);
    chain.retune(Arc::new(rates), Arc::new(uneven_table(0.0)), 0);
    chain
}

fn assert_right(make: impl Fn(&Target) -> Chain) {
    for (index, target) in targets().iter().enumerate() {
        assert!(chain_is_right(target, make(target)), "target {index}");
    }
}

#[test]
fn the_plain_sampler_is_right() {
    assert_right(|target| chain(target, SingleMoves::default(), None));
}

#[test]
fn adds_and_deletes_alone_are_right_at_an_uneven_add_probability() {
    assert_right(|target| chain(target, SingleMoves { add_probability: 0.7, adjust: false }, None));
}

#[test]
fn the_adaptive_sampler_is_right() {
    assert_right(|target| chain(target, SingleMoves::default(), Some(ADAPTIVE)));
}

#[test]
fn the_thresholded_sampler_is_right() {
    for threshold in [Some(0.9), Some(1.5)] {
        assert_right(|target| {
            chain(target, SingleMoves::default(), Some(Adaptation { threshold, ..ADAPTIVE }))
        });
    }
}

#[test]
fn dual_adaptation_is_right() {
    assert_right(|target| {
        chain(target, SingleMoves::default(), Some(Adaptation { dual: true, ..ADAPTIVE }))
    });
}

#[test]
fn weights_frozen_at_uneven_values_are_right() {
    assert_right(|target| frozen(target, uneven_table(0.0)));
    assert_right(|target| frozen(target, uneven_table(0.6)));
}

#[test]
fn an_alias_table_that_lags_the_learned_weights_is_right() {
    assert_right(|target| {
        // With no intensity the table is never rebuilt, so it stays stale throughout.
        let mut chain =
            chain(target, SingleMoves::default(), Some(Adaptation { intensity: 0.0, ..ADAPTIVE }));
        chain.walker.proposal.add = Arc::new(uneven_table(0.0));
        chain.adapter.as_mut().unwrap().log_add = UNEVEN.iter().map(|weight| -weight).collect();
        chain
    });
}

#[test]
fn the_block_move_is_right() {
    assert_right(|target| block_only(target, Rates::new(&UNEVEN, &Control::new(1)).unwrap()));
}

#[test]
fn the_default_mix_is_right() {
    let control = Control::new(1);
    for target in targets() {
        let mut sampler =
            Sampler::new(&target, Kernel::Mixed, (1, &Start::Varied), 0, &control).unwrap();
        while !sampler.warm_up(&control).unwrap() {}
        assert!(chain_is_right(&target, sampler.chains.remove(0)));
    }
}

#[test]
fn a_ratio_with_other_weights_than_were_drawn_from_fails() {
    for target in targets() {
        let mut table = uneven_table(0.0);
        table.weights.swap(3, 4);
        assert!(!chain_is_right(&target, frozen(&target, table)));
    }
}

#[test]
fn a_block_move_with_a_wrong_correction_fails() {
    for target in targets() {
        let mut rates = Rates::new(&UNEVEN, &Control::new(1)).unwrap();
        rates.bonus.iter_mut().for_each(|bonus| *bonus *= 0.5);
        assert!(!chain_is_right(&target, block_only(&target, rates)));
    }
}

#[test]
fn the_block_move_is_right_across_the_cuts_between_chunks() {
    let (values, control) = (VALUES.repeat(10), Control::new(1));
    for target in targets_for(&values, &[1]) {
        let exact = crate::exact::solve(&target, Default::default(), &control).unwrap().posterior;
        let mut chain = chain(&target, SingleMoves::default(), None);
        let rates = Arc::new(Rates::new(&UNEVEN.repeat(10), &control).unwrap());
        chain.retune(rates, Arc::new(AddTable::flat(values.len(), 1)), 0);
        let pmf = exact.count_pmf(0, &control).unwrap();
        let mut tally = vec![0; pmf.len()];
        for draw in 1..=1500 {
            chain.advance(100 + 40 * draw, &control).unwrap();
            tally[chain.walker.state.count()] += 1;
        }
        assert!(fits(&tally, &pmf));
    }
}

#[test]
fn adaptation_moves_the_weights_and_keeps_them_bounded() {
    let eager = Adaptation { intensity: 1e9, target_acceptance: 0.01, ..ADAPTIVE };
    let mut chain = chain(&targets()[0], SingleMoves::default(), Some(eager));
    chain.advance(10_000, &Control::new(1)).unwrap();
    let adapter = chain.adapter.unwrap();
    assert!(adapter.log_add[1..].iter().chain(&adapter.log_delete[1..]).all(|&log| log == 5.0));
    assert_eq!(chain.walker.proposal.add_weight(3), u64::from(quantise(5f64.exp())));
}

#[test]
fn the_record_matches_a_count_of_every_state_and_stays_small() {
    let (target, control) = (&targets()[0], Control::new(1));
    let mut chain = chain(target, SingleMoves::default(), Some(ADAPTIVE));
    let (mut occupancy, mut highest) = (vec![0.0; SIZE], NOTHING);
    for iteration in 1..=100_000 {
        chain.advance(iteration, &control).unwrap();
        let state = chain.walker.state.segmentation();
        highest = highest.max(target.log_posterior(&state));
        state
            .iter()
            .for_each(|&change| occupancy[change as usize] += f64::from(iteration > 16_384));
    }
    let mut recorded = vec![0.0; SIZE];
    chain.record.add_to(&mut recorded, &mut Vec::new());
    assert_eq!(recorded, occupancy);
    assert_eq!(target.log_posterior(&chain.best.segmentation()), highest);
    assert_eq!((chain.record.trace.items.len(), chain.record.states.items.len()), (25_000, 3125));
}
