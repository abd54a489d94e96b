//! One sweep of the recursion along the series, with certified pruning.
//!
//! The pruning carries the inequality of PELT (Killick and others, 2012) from a maximum to a sum.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::far_field::{Block, FarField, LEAF, Outcome};
use super::near_field::NearField;
use super::sums::{first_segments, pull};
use super::{NOTHING, Settings, pieces};
use crate::direction::Direction;
use crate::model::between;
use crate::{Control, Error, Result, Target};

/// What a sweep may spend on each step beyond its budget: about what MCMC would.
const PAIRS_PER_STEP: u64 = 1200;

/// The result of a sweep, indexed by position.
pub struct Pass {
    /// The weight of everything from the sweep's origin to a change at each position, that
    /// change's prior odds included.
    pub log_weight: Vec<f64>,
    /// The weight of all segmentations, without the prior's term for no change.
    pub log_total: f64,
    /// For each leaf, the oldest step that its sums took in.
    pub oldest: Vec<u32>,
    /// A bound on the share of the posterior that pruning and quadrature moved.
    pub error: f64,
    /// Whether `error` includes that of quadrature.
    pub used_nodes: bool,
}

/// The first and the last segment are summed in full, so pruning and the far field only ever
/// meet interior segments. Sweeps that share `gave_up` all stop when one is over its budget.
pub fn sweep(
    target: &Target,
    log_odds: f64,
    direction: Direction,
    (settings, gave_up): (Settings, &AtomicBool),
    control: &Control,
) -> Result<Pass> {
    let (size, steps, shortest) = (target.size(), target.positions(), target.shortest_interior());
    let at = |step| direction.position(size, step);
    let mut log_weight = first_segments(target, at(0), control)?;
    let mut far_field = FarField::new(target, direction, settings);
    let mut near_field =
        NearField::new(target, direction, log_odds).filter(|_| far_field.is_some());
    let mut pruner = Pruner::new(target, direction, settings.tolerance);
    let mut pending: Vec<Block> = Vec::new();
    let mut oldest = Vec::with_capacity(steps.end / LEAF + 1);
    let mut buffer = Vec::new();
    let mut work = 0;

    for leaf in pieces(0..steps.end, LEAF) {
        control.check()?;
        pruner.prune(&log_weight, leaf.start.saturating_sub(shortest), control)?;
        oldest.push(pruner.oldest as u32);
        let mut near = pruner.oldest;
        if let Some(far_field) = &mut far_field {
            near = near.max(leaf.start.saturating_sub(LEAF + shortest - 1));
            pending.extend(Block::due_at(leaf.start, shortest, steps.end));
            // The later half of a split block waits for its own leaf: by then, whatever made
            // the block hard has often pruned its starts.
            while let Some(index) = pending.iter().rposition(|block| block.ends.start < leaf.end) {
                let mut block = pending.remove(index);
                block.starts.start = block.starts.start.max(pruner.oldest);
                if let Outcome::Split(halves) =
                    far_field.add_in_place(block, &mut log_weight, control)?
                {
                    pending.extend(halves);
                }
            }
            work += far_field.take_pairs();
        }
        let is_whole = leaf.len() == LEAF && leaf.start >= steps.start;
        let finish = |field: &mut NearField| field.finish(near..leaf.end, &mut log_weight);
        let is_finished = is_whole && near_field.as_mut().is_some_and(finish);
        for step in (leaf.start.max(steps.start)..leaf.end).filter(|_| !is_finished) {
            let starts = direction.positions(size, &(near..(step + 1).saturating_sub(shortest)));
            work += starts.len().saturating_sub(2 * LEAF) as u64;
            let (starts, end) = ((starts.clone(), &log_weight[starts]), at(step));
            let sum = pull(target, starts, (end, log_weight[end]), &mut buffer, control)?;
            log_weight[end] = sum + log_odds;
        }
        if work > settings.budget.saturating_add(PAIRS_PER_STEP * leaf.end as u64) {
            gave_up.store(true, Relaxed);
        }
        if gave_up.load(Relaxed) {
            return Err(Error::OverBudget);
        }
        control.advance(leaf.len());
    }

    let (starts, whole) = ((steps.clone(), &log_weight[steps]), target.log_weight(0..size));
    let log_total = pull(target, starts, (at(size), whole), &mut buffer, control)?;
    let used_nodes = far_field.as_ref().is_some_and(FarField::was_used);
    let error = pruner.dropped + far_field.map_or(0.0, |far_field| far_field.error());
    Ok(Pass { log_weight, log_total, oldest, error, used_nodes })
}

/// Drops the oldest start while all segmentations that carry its segment further are negligible.
struct Pruner<'a> {
    target: &'a Target,
    direction: Direction,
    log_limit: f64,
    /// What is counted for a share that is `SLIGHT` under the limit, in logs, or less.
    slight: f64,
    oldest: usize,
    /// A bound on the share of the posterior that has been dropped.
    dropped: f64,
}

impl<'a> Pruner<'a> {
    /// The share of the tolerance that each of the two sweeps may spend on pruning.
    const SHARE: f64 = 0.05;
    const SLIGHT: f64 = 7.0;

    fn new(target: &'a Target, direction: Direction, tolerance: f64) -> Self {
        let log_limit = libm::log(Self::SHARE * tolerance / target.size() as f64);
        let slight = libm::exp(log_limit - Self::SLIGHT);
        Self {
            target,
            direction,
            log_limit,
            slight,
            oldest: target.positions().start,
            dropped: 0.0,
        }
    }

    /// Compare each old start with a change at `rival`. The verdict holds for every end that
    /// leaves room for a segment after `rival`.
    fn prune(&mut self, log_weight: &[f64], rival: usize, control: &Control) -> Result<()> {
        let at = |step| self.direction.position(self.target.size(), step);
        while self.oldest < rival {
            control.check()?;
            let (start, change) = (at(self.oldest), at(rival));
            if log_weight[start] > NOTHING {
                let ceiling = self.target.log_extension_ceiling(between(start, change));
                let log_share = (log_weight[start] - log_weight[change]) + ceiling;
                if log_share.is_nan() || log_share >= self.log_limit {
                    break;
                }
                // Most shares are far under the limit, and a bound saves their `exp`.
                let is_slight = log_share < self.log_limit - Self::SLIGHT;
                self.dropped += if is_slight { self.slight } else { libm::exp(log_share) };
            }
            self.oldest += 1;
        }
        Ok(())
    }
}
