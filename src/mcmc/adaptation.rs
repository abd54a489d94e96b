//! The adaptation of the add and delete weights, after Benson and Friel (2016). It diminishes and
//! is bounded, so the chain stays ergodic (Roberts and Rosenthal, 2007).

use std::sync::Arc;

use super::moves::Accepted;
use super::proposal::{AddTable, Proposal, UNIT, quantise};
use super::state::State;

/// Log weights stay within this of zero. The proof of ergodicity needs such a bound.
const LOG_BOUND: f64 = 5.0;

/// The largest step. The paper's `h n / t` is huge at first on a long series.
const STEP_CAP: f64 = 1.0;

/// The paper's `w`: the share of an update that goes to the reverse move in dual adaptation.
const DUAL_SHARE: f64 = 0.5;

/// The add table is rebuilt after this many iterations for each entry that the rebuild touches.
const PATIENCE: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Adaptation {
    /// The paper's `h`.
    pub intensity: f64,
    pub target_acceptance: f64,
    /// Positions whose add weight is not above this share one flat weight.
    pub threshold: Option<f64>,
    /// Whether an accepted move also adapts the weight of its reverse.
    pub dual: bool,
}

/// Watches the moves of one chain, and owns their weights.
#[derive(Clone, Debug)]
pub struct Adapter {
    settings: Adaptation,
    pub log_add: Vec<f64>,
    pub log_delete: Vec<f64>,
    /// The positions that the next table may make active, some of them more than once.
    listed: Vec<u32>,
    stale: bool,
    due: usize,
}

impl Adapter {
    pub fn new(settings: Adaptation, state: &State) -> (Self, Proposal) {
        let size = state.size();
        let (flat, listed) = match settings.threshold {
            Some(threshold) if threshold > 1.0 => (UNIT, Vec::new()),
            Some(threshold) => (quantise(threshold / 2.0), Vec::new()),
            None => (0, (1..size as u32).collect()),
        };
        let (log_add, log_delete) = (vec![0.0; size], vec![0.0; size]);
        let mut adapter = Self { settings, log_add, log_delete, listed, stale: true, due: 0 };
        let table = Arc::new(AddTable::flat(size, flat));
        let mut proposal = Proposal::new(table, Some(vec![UNIT; size]), state);
        adapter.publish_if_due(0, &mut proposal, state);
        (adapter, proposal)
    }

    /// Learn from an add or a delete that was accepted at `iteration`, counted from one.
    pub fn observe(
        &mut self,
        accepted: Accepted,
        iteration: usize,
        proposal: &mut Proposal,
        state: &State,
    ) {
        let Adaptation { intensity, target_acceptance, threshold, dual } = self.settings;
        let step = (intensity * state.size() as f64 / iteration as f64).min(STEP_CAP);
        let (forward, reverse) = (accepted.ratio.min(1.0), accepted.ratio.recip().min(1.0));
        let share = if dual { DUAL_SHARE * forward } else { 0.0 };
        let own = step * (forward - target_acceptance) * (1.0 - share);
        let other = step * (reverse - target_acceptance) * share;
        let (to_add, to_delete) = if accepted.added { (own, other) } else { (other, own) };
        let position = accepted.position;
        let nudge = |log_weight: &mut f64, by: f64| {
            *log_weight = (*log_weight + by).clamp(-LOG_BOUND, LOG_BOUND)
        };
        if to_add != 0.0 {
            nudge(&mut self.log_add[position], to_add);
            self.stale = true;
            if threshold.is_some() {
                self.listed.push(position as u32);
            }
        }
        if to_delete != 0.0 {
            nudge(&mut self.log_delete[position], to_delete);
            proposal.set_delete_weight(
                state,
                position,
                quantise(libm::exp(self.log_delete[position])),
            );
        }
    }

    /// Rebuild the add table in batches, so that an iteration costs a constant on average. In
    /// between, the moves draw from the old table and use its weights in their ratios.
    #[inline]
    pub fn publish_if_due(&mut self, iteration: usize, proposal: &mut Proposal, state: &State) {
        if self.stale && iteration >= self.due {
            self.publish(proposal, state);
            self.due = iteration + PATIENCE * (self.listed.len() + state.count() + 1);
        }
    }

    fn publish(&mut self, proposal: &mut Proposal, state: &State) {
        let weight = |position: u32| libm::exp(self.log_add[position as usize]);
        if let Some(threshold) = self.settings.threshold {
            self.listed.sort_unstable();
            self.listed.dedup();
            self.listed.retain(|&position| weight(position) > threshold);
        }
        let active = self.listed.iter().map(|&position| (position, quantise(weight(position))));
        Arc::make_mut(&mut proposal.add).publish(active);
        proposal.recount(state);
        self.stale = false;
    }
}
