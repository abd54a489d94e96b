//! The exact engine: the forward-backward recursions of Fearnhead (2006), over the start of the
//! last segment.
//!
//! `docs/algorithms.md` has the arguments behind the error bounds.

mod best;
mod counts;
mod draws;
mod far_field;
mod hull;
mod layered;
mod near_field;
mod pass;
mod reach;
mod solution;
mod sums;
#[cfg(test)]
mod tests;
mod truncated;
mod two_sweeps;

pub use crate::walk::COUNT_DRAWS;

use crate::control::pieces;
use crate::{Control, Posterior, Result, Target};

/// Runs are cut to this many segments, to stay in cache and to stay cancellable.
const BATCH: usize = 1024;

const NOTHING: f64 = f64::NEG_INFINITY;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The most that any probability may be off by. Zero gives the plain recursion.
    pub tolerance: f64,
    /// Whether to sum distant pairs by quadrature, where the model and the prior allow it.
    pub far_field: bool,
    /// The paper's rule in place of pruning: end each sum at the first term under this share of it.
    pub truncation: Option<f64>,
    /// How many pairs a sweep may sum directly, beyond a fixed allowance for each position.
    pub budget: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { tolerance: 1e-8, far_field: true, truncation: None, budget: u64::MAX }
    }
}

/// A posterior with the figures that only a recursion can give.
pub struct Solved {
    pub posterior: Box<dyn Posterior>,
    /// The log evidence, less [`Target::log_constant`].
    pub log_total: f64,
    /// A bound on the error of any probability, and of `log_total`, rounding aside.
    pub error_bound: f64,
    /// Roughly the rounding error in the logs that the probabilities come from.
    pub rounding: f64,
    /// Whether the count's distribution comes from a recursion, and not from draws.
    pub exact_counts: bool,
}

pub fn solve(target: &Target, settings: Settings, control: &Control) -> Result<Solved> {
    match target.prior.log_odds() {
        Some(log_odds) => two_sweeps::solve(target, log_odds, settings, control),
        None => layered::solve(target, settings, control),
    }
}
