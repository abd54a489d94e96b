//! The moves. Each leaves the posterior as it is.

mod block;
mod single;

use rand::RngExt;

pub use block::{BlockMove, Rates};
pub use single::{Accepted, SingleMoves};

use super::proposal::Proposal;
use super::state::State;
use crate::Target;
use crate::random::Stream;

/// How often each move was accepted, and tried.
#[derive(Clone, Copy, Debug, Default)]
pub struct Acceptance {
    pub add: (u64, u64),
    pub delete: (u64, u64),
    pub adjust: (u64, u64),
    pub block: (u64, u64),
}

fn tally(counts: &mut (u64, u64), accepted: bool) {
    *counts = (counts.0 + u64::from(accepted), counts.1 + 1);
}

/// What a move works on.
#[derive(Clone)]
pub struct Walker {
    pub target: Target,
    pub state: State,
    pub proposal: Proposal,
    pub stream: Stream,
    pub acceptance: Acceptance,
    /// The prior's count term, for as many counts as have come up.
    count_weights: Vec<f64>,
}

impl Walker {
    pub fn new(target: Target, state: State, proposal: Proposal, stream: Stream) -> Self {
        let (acceptance, count_weights) = Default::default();
        Self { target, state, proposal, stream, acceptance, count_weights }
    }

    #[inline]
    fn log_count_weight(&mut self, count: usize) -> f64 {
        while self.count_weights.len() <= count {
            self.count_weights.push(self.target.prior.log_count_weight(self.count_weights.len()));
        }
        self.count_weights[count]
    }

    #[inline]
    pub fn log_posterior(&mut self) -> f64 {
        self.state.log_weight() + self.log_count_weight(self.state.count())
    }

    /// The Metropolis-Hastings test of `exp(log_ratio) * factor`, which it returns on acceptance.
    #[inline]
    fn accepts(&mut self, log_ratio: f64, factor: f64) -> Option<f64> {
        // Most proposals are hopeless, and no factor makes up for this much.
        if log_ratio.is_nan() || log_ratio < -150.0 {
            return None;
        }
        let ratio = libm::exp(log_ratio.min(300.0)) * factor;
        (self.stream.random::<f64>() < ratio).then_some(ratio)
    }
}
