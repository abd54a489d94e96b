//! The sums over distant starts, a node of the tree at a time.

use std::f64::consts::LN_2;
use std::ops::Range;
use std::slice;

use super::grouping::{Grouper, coalesce, hand_down};
use super::kernels::{LEAST_LOG, add_rows, raise, top_excess};
use super::probes::Probes;
use super::tree::{Group, LEAF, Node};
use super::view::View;
use super::{Accuracy, BATCH};
use crate::control::pieces;
use crate::{Control, Error, Result};

/// The members' runs are added to the ends together: up to this many, and this many floats.
const ROWS: (usize, usize) = (8, 1 << 16);

/// A group is probed again at an end where its share is this many times what the probes showed...
const SURGE: f64 = 5.0;
/// ...and at least this part of the threshold...
const LEAST_SURGE: f64 = 0.3;
/// ...and its parts after it, this many times in all.
const RETRIES: u8 = 2;

/// How far under a negligible share, in logs, the bound for a start must be to prune it for good.
const LOG_MARGIN: f64 = 10.0;

pub struct FarField<'a> {
    view: &'a View,
    accuracy: Accuracy,
    /// For each level, the starts that the parent of its current nodes handed down.
    inherited: Vec<Vec<Range<usize>>>,
    /// For each leaf's worth of starts, whether they have all been pruned for good.
    pruned: Vec<bool>,
    /// The start that last outweighed all others. Its weight is a lower bound for the total.
    leader: usize,
    groups_left: usize,
    starts: Vec<Range<usize>>,
    groups: Vec<Group>,
    /// Groups that are yet to be added, in rising order.
    waiting: Vec<Group>,
    probes: Probes,
    grouper: Grouper,
    rows: Vec<f64>,
    floor: Floor,
}

/// Roughly the weight that a node's ends will have from the starts that are yet to be added.
#[derive(Default)]
struct Floor {
    /// Starts, with their log weights. The floor is the highest of their runs.
    sources: Vec<(usize, f64)>,
    /// For each end. It is empty until it is needed.
    logs: Vec<f64>,
}

impl Floor {
    fn over(&mut self, view: &View, ends: Range<usize>, control: &Control) -> Result<&[f64]> {
        if self.logs.is_empty() {
            self.logs.resize(ends.len(), LEAST_LOG);
            let mut buffer = [0.0; BATCH];
            for &(start, log_weight) in &self.sources {
                view.each_run((start, ends.clone()), &mut buffer, control, |piece, weights| {
                    raise(&mut self.logs[piece.start - ends.start..], weights, log_weight);
                })?;
            }
        }
        Ok(&self.logs)
    }
}

impl<'a> FarField<'a> {
    pub fn new(view: &'a View, height: usize, accuracy: Accuracy) -> Self {
        Self {
            view,
            accuracy,
            inherited: vec![Vec::new(); height],
            pruned: vec![false; view.steps().end / LEAF + 1],
            leader: 0,
            groups_left: accuracy.most_groups,
            starts: Vec::new(),
            groups: Vec::new(),
            waiting: Vec::new(),
            probes: Probes::default(),
            grouper: Grouper::default(),
            rows: Vec::new(),
            floor: Floor::default(),
        }
    }

    /// Add the node's starts to the weights of its ends, and return the groups that they formed.
    pub fn add(
        &mut self,
        node: Node,
        log_weight: &mut [f64],
        control: &Control,
    ) -> Result<&[Group]> {
        let ends = node.ends(self.view.steps().end);
        self.groups.clear();
        self.starts.clone_from(&self.inherited[node.level]);
        let own = self.unpruned(node.own_starts(self.view.lag()));
        self.starts.extend((!own.is_empty()).then(|| own.clone()));
        if !self.starts.is_empty() {
            self.form_groups((own, ends.clone()), log_weight, control)?;
        }
        let below = node.level.checked_sub(1);
        let mut handed = below.map(|below| std::mem::take(&mut self.inherited[below]));
        handed.iter_mut().for_each(Vec::clear);
        for retries in 0..=RETRIES {
            if self.waiting.is_empty() {
                break;
            }
            if let Some(handed) = &mut handed {
                hand_down(&mut self.waiting, ends.len(), handed);
            }
            self.carry(ends.clone(), retries < RETRIES, log_weight, control)?;
        }
        if let Some((below, mut handed)) = below.zip(handed) {
            coalesce(&mut handed);
            self.inherited[below] = handed;
        }
        self.groups_left =
            self.groups_left.checked_sub(self.groups.len()).ok_or(Error::OverBudget)?;
        Ok(&self.groups)
    }

    fn form_groups(
        &mut self,
        (own, ends): (Range<usize>, Range<usize>),
        log_weight: &[f64],
        control: &Control,
    ) -> Result<()> {
        let probes = [ends.start, ends.start + ends.len() / 2, ends.end - 1];
        self.probes.take((self.view, log_weight), (&self.starts, probes), control)?;
        let count: usize = self.starts.iter().map(Range::len).sum();
        let negligible = self.accuracy.log_negligible_share - f64::from(count.ilog2() + 1) * LN_2;

        // Only the wider nodes have added to the ends so far, so the newer starts are missing.
        let mut bounds = probes.map(|end| log_weight[end].max(0.1 * LEAST_LOG));
        self.floor.sources.clear();
        self.floor.logs.clear();
        let is_newer = self.starts.last().is_some_and(|last| last.end <= self.leader);
        if is_newer && self.probes.log_top_share(bounds) >= negligible {
            let (leader, before) = (self.leader, log_weight[self.leader]);
            self.floor.sources.push((leader, before));
            for (bound, end) in bounds.iter_mut().zip(probes) {
                *bound = bound.max(before + self.view.log_weight(leader, end));
            }
        }
        let log_share = self.probes.log_top_share(bounds);
        if log_share < negligible {
            self.prune(own, (ends.start, log_share), log_weight);
            return Ok(());
        }
        if self.probes.leads(bounds) {
            self.leader = self.probes.heaviest(&self.starts).unwrap_or(self.leader);
        }
        self.probes.share_out(bounds, control)?;
        for probed in self.probes.of(&self.starts) {
            self.grouper.group((probed, log_weight), self.accuracy, &mut self.waiting, control)?;
        }
        // The heaviest group stands for them all, some of which may be handed down.
        if let Some(top) = self.waiting.iter().max_by(|a, b| a.share.total_cmp(&b.share)) {
            let all: f32 = self.waiting.iter().map(|group| group.share).sum();
            let scale = if all > top.share {
                libm::logf(all.min(1.0).max(top.share) / top.share)
            } else {
                0.0
            };
            self.floor.sources.push((top.member as usize, top.log_offset + f64::from(scale)));
        }
        Ok(())
    }

    /// Add the waiting groups to `ends`. One whose share surges between the probes, as it does
    /// where a short segment ends, is probed at that end instead, and its parts wait in its place.
    fn carry(
        &mut self,
        ends: Range<usize>,
        may_retry: bool,
        log_weight: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        let (len, mut offsets, mut filled) = (ends.len(), [0.0; ROWS.0], 0);
        let capacity = (ROWS.1 / len).clamp(1, ROWS.0);
        if self.rows.len() < capacity * len {
            self.rows = vec![0.0; capacity * len];
        }
        let count = self.waiting.len();
        for index in 0..count {
            let group = self.waiting[index];
            let row = filled * len..(filled + 1) * len;
            for (piece, out) in
                pieces(ends.clone(), BATCH).zip(self.rows[row.clone()].chunks_mut(BATCH))
            {
                control.check()?;
                self.view.run(group.member as usize, piece, out);
            }
            let may_retry = may_retry && group.starts().len() > 1;
            if may_retry
                && let Some(end) = self.surge((&group, row), ends.clone(), log_weight, control)?
            {
                self.probe_again(
                    group.starts(),
                    [ends.start, end, ends.end - 1],
                    log_weight,
                    control,
                )?;
            } else {
                self.groups.push(group);
                (offsets[filled], filled) = (group.log_offset, filled + 1);
            }
            if filled == capacity || (filled > 0 && index + 1 == count) {
                for piece in pieces(0..len, BATCH) {
                    control.check()?;
                    let sums = &mut log_weight[ends.start + piece.start..ends.start + piece.end];
                    add_rows(sums, (&self.rows[piece.start..], len), &offsets[..filled]);
                }
                filled = 0;
            }
        }
        self.waiting.drain(..count);
        Ok(())
    }

    /// The end at which the share of `group`, whose run is in `row`, surges most, if it does.
    fn surge(
        &mut self,
        (group, row): (&Group, Range<usize>),
        ends: Range<usize>,
        log_weight: &[f64],
        control: &Control,
    ) -> Result<Option<usize>> {
        let limit = (SURGE * f64::from(group.share)).max(LEAST_SURGE * self.accuracy.threshold);
        let (row, gathered) = (&self.rows[row], &log_weight[ends.clone()]);
        let is_over = |excess: f64| libm::exp(excess + group.log_offset) > limit;
        if limit >= 1.0 || !is_over(top_excess(row, gathered, gathered)) {
            return Ok(None);
        }
        let floor = self.floor.over(self.view, ends.clone(), control)?;
        let top = top_excess(row, gathered, floor);
        let is_top = |&at: &usize| row[at] - gathered[at].max(floor[at]) == top;
        Ok(is_over(top).then(|| (0..row.len()).find(is_top)).flatten().map(|at| ends.start + at))
    }

    fn probe_again(
        &mut self,
        starts: Range<usize>,
        probes: [usize; 3],
        log_weight: &[f64],
        control: &Control,
    ) -> Result<()> {
        let starts = slice::from_ref(&starts);
        self.probes.take((self.view, log_weight), (starts, probes), control)?;
        let bounds = probes.map(|end| log_weight[end].max(self.floor.logs[end - probes[0]]));
        self.probes.share_out(bounds, control)?;
        self.probes.of(starts).try_for_each(|probed| {
            self.grouper.group((probed, log_weight), self.accuracy, &mut self.waiting, control)
        })
    }

    /// Never look at `starts` again, if a change just before `anchor` beats them at every later
    /// end by a wide margin. It is the rule of Killick and others (2012), tried on three of them.
    fn prune(
        &mut self,
        starts: Range<usize>,
        (anchor, log_share): (usize, f64),
        log_weight: &[f64],
    ) {
        let (view, limit) = (self.view, self.accuracy.log_negligible_share - LOG_MARGIN);
        if starts.is_empty() || log_share > limit + view.log_odds {
            return;
        }
        let rival = anchor - view.lag() - 1;
        let is_beaten = |start: usize| {
            log_weight[start] + view.log_extension_ceiling(start, rival) - log_weight[rival] < limit
        };
        let heaviest = self.probes.heaviest(&self.starts).filter(|start| starts.contains(start));
        if heaviest.into_iter().chain([starts.start, starts.end - 1]).all(is_beaten) {
            let leaves = self.leaves(&starts);
            self.pruned[leaves].fill(true);
        }
    }

    fn leaves(&self, starts: &Range<usize>) -> Range<usize> {
        (starts.start + self.view.lag()) / LEAF..(starts.end + self.view.lag()).div_ceil(LEAF)
    }

    /// `starts`, less those at the front that were pruned or cannot be changes.
    fn unpruned(&self, starts: Range<usize>) -> Range<usize> {
        if starts.is_empty() {
            return starts;
        }
        let leaves = self.leaves(&starts);
        let gone = self.pruned[leaves.clone()].iter().take_while(|&&gone| gone).count();
        let first = ((leaves.start + gone) * LEAF).saturating_sub(self.view.lag());
        first.max(self.view.steps().start)..starts.end
    }
}
