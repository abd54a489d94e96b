//! The posterior of where the current segment began, kept up to date value by value.
//!
//! Up to [`MOST_STARTS`] starts are *kept*. Every [`BLOCK`] values all of them are scored and put
//! in groups, and until the next time only the *active* ones are: a carrier for each group, and
//! the starts that are new. So a poor carrier does not lose its group for good.

use std::sync::Arc;

use libm::log;

use super::Hazard;
use super::merging::{MOST_STARTS, OVERGROWN, Shares};
use super::starts::{Start, Starts, Stretch};
use crate::model::updatable::{Sums, Updatable};
use crate::simd::{exp_in_place, extremes, log_sum_exp};
use crate::special::log_add;

const BLOCK: u64 = 64;
/// A total whose log is beyond this leaves the weights of new starts too few digits.
const LARGEST_LOG: f64 = 1e6;

#[derive(Clone)]
pub struct Setup {
    pub model: Arc<dyn Updatable>,
    pub hazard: Hazard,
    /// At most a quarter of [`MOST_STARTS`], as is the hazard's own least length.
    pub min_length: u64,
    /// The position of the first value.
    pub origin: u64,
}

#[derive(Clone)]
pub struct Filter {
    pub(super) setup: Setup,
    /// The position of the next value.
    pub(super) now: u64,
    /// Alarms are for the changes from here on.
    pub(super) floor: u64,
    /// The position after the last observed value.
    pub(super) empty_from: u64,
    /// What the model needs to know of the values before.
    pub(super) memory: Vec<f64>,
    /// The starts before `anchor`, with their sums up to there.
    pub(super) kept: Starts,
    pub(super) anchor: u64,
    pub(super) empty_at_anchor: u64,
    pub(super) since_anchor: Stretch,
    /// It ends with one start for each position from `anchor` to `now`, both included.
    pub(super) active: Starts,
    /// The log of the weight of all segmentations that may go on from here.
    pub(super) log_total: f64,
    /// After a push, roughly [`Self::probability_since`] the floor.
    pub(super) share_from_floor: f64,
    row: Stretch,
    scores: Scores,
    spare: Starts,
}

/// The weights of some starts, for segments that reach one end.
#[derive(Clone)]
struct Scores {
    sums: Sums,
    logs: Vec<f64>,
    /// The posterior of those that are old enough to end.
    shares: Vec<f64>,
    log_total: f64,
    /// The log weight of a start at that end, and where the segment before it most likely began.
    next: (f64, u64),
}

impl Scores {
    fn new(width: usize) -> Self {
        let (logs, shares) = (Vec::new(), Vec::new());
        Self { sums: Sums::new(width), logs, shares, log_total: 0.0, next: (0.0, 0) }
    }

    /// Fill in the rest from `sums`.
    fn weigh(&mut self, setup: &Setup, list: &[Start], end: u64) {
        self.logs.resize(list.len(), 0.0);
        setup.model.log_evidences(self.sums.view(), &mut self.logs);
        self.logs.iter_mut().zip(list).for_each(|(log, start)| *log += start.log_weight);
        let can_end = end >= setup.origin + setup.min_length;
        let ripe = list.partition_point(|start| start.position + setup.min_length <= end).max(1);

        let mut closed = Vec::new();
        if setup.hazard.constant_log_odds().is_none() {
            for (log, start) in self.logs.iter_mut().zip(list) {
                let is_first = start.position == setup.origin;
                let (open, ended) = setup.hazard.log_weights(end - start.position, is_first);
                closed.push(*log + ended);
                *log += open;
            }
        }
        self.shares.clear();
        self.shares.extend_from_slice(&self.logs[..ripe]);
        let top = extremes(&self.shares).1;
        let likeliest = self.shares.iter().position(|&log| log == top).unwrap_or(0);
        exp_in_place(&mut self.shares, -top);
        let total: f64 = self.shares.iter().sum();
        let scale = 1.0 / total;
        self.shares.iter_mut().for_each(|share| *share *= scale);

        let log_ripe = top + log(total);
        self.log_total = self.logs[ripe..].iter().fold(log_ripe, |sum, &log| log_add(sum, log));
        let log_next = match setup.hazard.constant_log_odds() {
            _ if !can_end => f64::NEG_INFINITY,
            Some(log_odds) => log_ripe + log_odds,
            None => log_sum_exp(&closed[..ripe]),
        };
        self.next = (log_next, list[likeliest].position);
    }
}

impl Filter {
    pub fn new(setup: Setup, floor: u64) -> Self {
        let (width, now) = (setup.model.width(), setup.origin);
        let mut filter = Self {
            now,
            floor: floor.max(now + 1),
            empty_from: now,
            memory: setup.model.first_memory(),
            kept: Starts::new(width),
            anchor: now,
            empty_at_anchor: now,
            since_anchor: Stretch::new(width),
            active: Starts::new(width),
            log_total: 0.0,
            share_from_floor: 0.0,
            row: Stretch::new(width),
            scores: Scores::new(width),
            spare: Starts::new(width),
            setup,
        };
        filter.begin_segment((0.0, now));
        filter
    }

    fn begin_segment(&mut self, (log_weight, previous): (f64, u64)) {
        let position = self.now;
        let start = Start { position, from: position, previous, log_weight, carries: false };
        self.active.list.push(start);
        self.active.sums.push_zeros();
    }

    pub fn push(&mut self, row: &[f64]) {
        self.weigh(row);
        self.take(row);
    }

    /// Score `row` as the next value. Nothing changes until [`Self::take`]. Returns false if it is
    /// too large, and so counts as missing.
    pub(super) fn weigh(&mut self, row: &[f64]) -> bool {
        let is_moderate = self.row.read(self.setup.model.as_ref(), row, &self.memory);
        self.active.extend(&self.row, self.empty_from, &mut self.scores.sums);
        self.scores.weigh(&self.setup, &self.active.list, self.now + 1);
        is_moderate
    }

    /// Given the row that was last weighed, the chance of a change from `position` on, however
    /// short its segment is as yet.
    pub(super) fn chance_from(&self, position: u64) -> f64 {
        let logs = &self.scores.logs[self.active.before(position)..];
        logs.iter().map(|log| libm::exp(log - self.scores.log_total)).sum()
    }

    /// The chance that that row is the first that its segment has observed, after a change.
    pub(super) fn surprise(&self) -> f64 {
        let is_later = self.row.observed && self.empty_from > self.setup.origin;
        if is_later { self.chance_from(self.empty_from) } else { 0.0 }
    }

    /// Move on past the row that was last weighed.
    pub(super) fn take(&mut self, row: &[f64]) {
        self.now += 1;
        if self.row.observed {
            self.setup.model.remember(row, &mut self.memory);
            self.since_anchor.append(&self.row);
            self.empty_from = self.now;
        }
        std::mem::swap(&mut self.active.sums, &mut self.scores.sums);
        self.log_total = self.scores.log_total;
        self.share_from_floor =
            self.scores.shares.iter().skip(self.active.before(self.floor)).sum();
        let mut shares = self.active.list.iter().zip(&self.scores.shares);
        let is_overgrown = shares.any(|(start, &share)| start.carries && share > OVERGROWN);
        self.begin_segment(self.scores.next);
        if is_overgrown || self.now - self.anchor >= BLOCK || self.log_total.abs() > LARGEST_LOG {
            self.regroup();
        }
    }

    /// Write every start before `now`, with its sums up to there, and score them.
    fn score_all(&self, all: &mut Starts, scores: &mut Scores) {
        all.list.clone_from(&self.kept.list);
        self.kept.extend(&self.since_anchor, self.empty_at_anchor, &mut all.sums);
        for index in self.active.before(self.anchor)..self.active.list.len() - 1 {
            all.push(self.active.list[index], &self.active.sums, index);
        }
        std::mem::swap(&mut all.sums, &mut scores.sums);
        scores.weigh(&self.setup, &all.list, self.now);
        std::mem::swap(&mut all.sums, &mut scores.sums);
    }

    pub(super) fn regroup(&mut self) {
        let mut all = std::mem::replace(&mut self.spare, Starts::new(0));
        let mut scores = std::mem::replace(&mut self.scores, Scores::new(0));
        self.score_all(&mut all, &mut scores);
        all.list.iter_mut().for_each(|start| start.log_weight -= scores.log_total);
        let (now, floor) = (self.now, self.floor);
        self.share_from_floor = scores.shares.iter().skip(all.before(floor)).sum();
        // A start that cannot end yet may outweigh all that can, and it is they that begin new ones.
        let least = self.setup.hazard.least_length();
        if least > self.setup.min_length {
            let logs = &scores.logs[..all.before((now + 1).saturating_sub(least)).max(1)];
            scores.shares = logs.to_vec();
            exp_in_place(&mut scores.shares, -log_sum_exp(logs));
        }
        if all.list.len() < MOST_STARTS {
            std::mem::swap(&mut all, &mut self.kept);
        } else {
            scores.shares =
                Shares { shares: &scores.shares, now, floor }.thin(&all, &mut self.kept);
        }
        Shares { shares: &scores.shares, now, floor }.group(&self.kept, &mut self.active);
        self.begin_segment((scores.next.0 - scores.log_total, scores.next.1));
        (self.anchor, self.empty_at_anchor, self.log_total) = (now, self.empty_from, 0.0);
        self.since_anchor.clear();
        (self.spare, self.scores) = (all, scores);
    }

    /// Where the current segment began: each start, the end of what it stands for, and its chance.
    pub(super) fn posterior(&self) -> Vec<(Start, u64, f64)> {
        if self.now == self.setup.origin {
            return Vec::new();
        }
        let width = self.setup.model.width();
        let (mut all, mut scores) = (Starts::new(width), Scores::new(width));
        self.score_all(&mut all, &mut scores);
        let ends = all.list[1..].iter().map(|next| next.from).chain([self.now]);
        let each = all.list.iter().zip(ends).zip(scores.shares);
        each.map(|((&start, end), share)| (start, end, share)).collect()
    }

    /// The chance that the current segment is too young to end, and so has no part in the posterior.
    pub(super) fn chance_too_young(&self) -> f64 {
        let mut scores = Scores::new(0);
        scores.sums = self.active.sums.clone();
        let list = &self.active.list[..self.active.list.len() - 1];
        scores.weigh(&self.setup, list, self.now);
        1.0 - libm::exp(log_sum_exp(&scores.logs[..scores.shares.len()]) - scores.log_total)
    }

    /// The chance of a change at `position` or after it.
    pub fn probability_since(&self, position: u64) -> f64 {
        let part = |(start, end, share): (Start, u64, f64)| {
            let after = end.saturating_sub(position.max(start.from));
            share * after as f64 / (end - start.from) as f64
        };
        self.posterior().into_iter().skip(1).map(part).fold(0.0, |sum, part| sum + part).min(1.0)
    }

    /// How much better `row` is predicted by a segment that begins with the rows `held` than by
    /// the segments so far, with those rows left out. It is a log, and `None` for a missing value.
    pub(super) fn support(&self, held: &[f64], row: &[f64]) -> Option<f64> {
        let (model, width) = (self.setup.model.as_ref(), self.setup.model.width());
        let (mut one, mut scores) = (Stretch::new(width), Scores::new(width));
        one.read(model, row, &self.memory);
        if !one.observed {
            return None;
        }
        self.active.extend(&one, self.empty_from, &mut scores.sums);
        scores.weigh(&self.setup, &self.active.list, self.now + 1);

        let (mut memory, mut stretch) = (self.memory.clone(), Stretch::new(width));
        let (mut sums, mut logs) = (Sums::new(width), vec![0.0; held.len() / row.len() + 1]);
        for (index, row) in held.chunks(row.len()).chain([row]).enumerate() {
            one.read(model, row, &memory);
            if one.observed {
                model.remember(row, &mut memory);
            }
            stretch.append(&one);
            sums.push_zeros();
            sums.set(index, &stretch.first);
        }
        model.log_evidences(sums.view(), &mut logs);
        let last = logs.len() - 1;
        Some((logs[last] - logs[last - 1]) - (scores.log_total - self.log_total))
    }
}
