//! The sums over distant starts, a node of the tree at a time.

use std::f64::consts::LN_2;
use std::ops::Range;

use super::grouping::{Grouper, coalesce, hand_down};
use super::kept::Kept;
use super::kernels::{LEAST_LOG, add_rows, raise, top_excess};
use super::probes::{ANCHOR, LAST, MIDDLE, Probes, grow};
use super::pruning::Pruner;
use super::tree::{Group, LEAF, Node};
use super::view::View;
use super::{Accuracy, BATCH};
use crate::control::pieces;
use crate::{Control, Error, Result};

/// The members' runs are added to the ends together: up to this many, and this many floats.
const ROWS: (usize, usize) = (8, 1 << 16);

/// A group is probed again at an end where its share is this many times what the probes showed...
const SURGE: f64 = 10.0;
/// ...and at least this part of the threshold...
const LEAST_SURGE: f64 = 0.5;
/// ...and its parts after it, this many times in all.
const RETRIES: u8 = 2;

/// Starts with under this part of the threshold between them form one group, with no middle probe.
const FAINT: f64 = 0.25;

/// A start that is the best at some end trails at the anchor by at most the price of a change there.
/// Up to this price, in logs, its share at a probe shows it.
const USUAL_PRICE: f64 = 35.0;

pub struct FarField<'a> {
    view: &'a View,
    accuracy: Accuracy,
    log_faint: f64,
    /// For each level, the starts that the parent of its current nodes handed down.
    inherited: Vec<Vec<Range<usize>>>,
    /// For each start, the log weight of reaching the anchor of its next node by one segment.
    anchored: Vec<f64>,
    pruner: Pruner<'a>,
    /// The start that last outweighed all others. Its weight is a lower bound for the total.
    leader: usize,
    at_anchor: f64,
    cost_of_a_cut: f64,
    /// How far the price of a change at the anchor is above the usual. Dear changes make segments
    /// fit badly, and then the best start moves with the end, and can pass between two probes.
    margin: f64,
    groups_left: usize,
    groups: Vec<Group>,
    /// Groups that are yet to be added, in rising order.
    waiting: Vec<Group>,
    probes: Probes,
    /// For one group at a time.
    second_probes: Probes,
    grouper: Grouper,
    rows: Vec<f64>,
    log_scales: Vec<f64>,
    pub kept: Kept,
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
            log_faint: libm::log(FAINT * accuracy.threshold),
            inherited: vec![Vec::new(); height],
            anchored: vec![0.0; view.steps().end],
            pruner: Pruner::new(view, accuracy.log_negligible_share),
            leader: 0,
            at_anchor: LEAST_LOG,
            cost_of_a_cut: view.cost_of_a_cut(),
            margin: 0.0,
            groups_left: accuracy.most_groups,
            groups: Vec::new(),
            waiting: Vec::new(),
            probes: Probes::default(),
            second_probes: Probes::default(),
            grouper: Grouper::new(accuracy),
            rows: Vec::new(),
            log_scales: Vec::new(),
            kept: Kept::new(accuracy.most_kept),
            floor: Floor::default(),
        }
    }

    /// Add the node's starts to the weights of its ends, and return the groups that they formed.
    /// `at_anchor` is the log weight of all ways to the node's anchor.
    pub fn add(
        &mut self,
        (node, at_anchor): (Node, f64),
        log_weight: &mut [f64],
        control: &Control,
    ) -> Result<&[Group]> {
        self.at_anchor = at_anchor;
        let ends = node.ends(self.view.steps().end);
        self.groups.clear();
        self.probes.starts.clone_from(&self.inherited[node.level]);
        let own = node.own_starts(self.view.lag());
        self.pruner.left_of(own.clone(), &mut self.probes.starts);
        if !self.probes.starts.is_empty() {
            let price = at_anchor - log_weight[node.anchor()] + self.cost_of_a_cut;
            self.margin = (price - USUAL_PRICE).max(0.0);
            if node.level == 0 {
                self.admit(own.end.saturating_sub(LEAF)..own.end, node.anchor(), log_weight);
            }
            self.form_groups(node, log_weight, control)?;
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
        let mut handed = handed.unwrap_or_default();
        coalesce(&mut handed);
        self.probes.advance(&mut self.anchored, &handed);
        if let Some(below) = below {
            self.inherited[below] = handed;
        }
        self.groups_left =
            self.groups_left.checked_sub(self.groups.len()).ok_or(Error::OverBudget)?;
        Ok(&self.groups)
    }

    /// Weigh at `anchor` the starts that have just left the near field.
    fn admit(&mut self, starts: Range<usize>, anchor: usize, log_weight: &[f64]) {
        let anchored = self.view.run(anchor, starts.clone(), &mut self.anchored[starts.clone()]);
        for (anchored, before) in anchored.iter_mut().zip(&log_weight[starts]) {
            *anchored = (*anchored + before).max(LEAST_LOG);
        }
    }

    /// The log weight at the node's anchor, which is final, and at two of its ends. Only the wider
    /// nodes have added to those so far.
    fn gathered(&self, ends: [usize; 3], log_weight: &[f64]) -> [f64; 3] {
        [self.at_anchor, log_weight[ends[MIDDLE]], log_weight[ends[LAST]]]
            .map(|log| log.max(0.1 * LEAST_LOG))
    }

    fn form_groups(&mut self, node: Node, log_weight: &[f64], control: &Control) -> Result<()> {
        let ends = node.ends(self.view.steps().end);
        let ends = [node.anchor(), ends.start + (ends.len() - 1) / 2, ends.end - 1];
        let (view, mut bounds) = (self.view, self.gathered(ends, log_weight));
        self.floor.sources.clear();
        self.floor.logs.clear();
        self.probes.begin(&self.anchored);
        self.probes.take((LAST, ends[LAST]), (view, log_weight, &self.anchored), control)?;

        let log_len = f64::from(self.probes.len().ilog2() + 1) * LN_2;
        let (negligible, tops) = (self.accuracy.log_negligible_share - log_len, self.probes.tops);
        let is_newer = self.probes.starts.last().is_some_and(|last| last.end <= self.leader);
        let leader = is_newer.then_some((self.leader, log_weight[self.leader]));
        self.floor.sources.extend(leader);
        let led = |probe: usize| {
            leader.map_or(LEAST_LOG, |(start, before)| before + view.log_weight(start, ends[probe]))
        };
        if tops[LAST] - bounds[LAST] >= negligible {
            bounds[LAST] = bounds[LAST].max(led(LAST));
        }
        let log_share = (tops[ANCHOR] - bounds[ANCHOR]).max(tops[LAST] - bounds[LAST]);
        if log_share < negligible {
            self.prune(node, log_share, log_weight);
        }
        if log_share + self.margin < negligible {
            return Ok(());
        }
        let is_faint = log_share < self.log_faint && self.margin == 0.0;
        if is_faint && self.merge_if_faint(bounds, log_weight, control)? {
            return Ok(());
        }

        self.probes.take((MIDDLE, ends[MIDDLE]), (view, log_weight, &self.anchored), control)?;
        bounds[MIDDLE] = bounds[MIDDLE].max(led(MIDDLE));
        if tops[LAST] > bounds[LAST] {
            self.leader = self.probes.heaviest(LAST, &self.anchored);
        }
        let totals = self.probes.share_out((bounds, self.margin), &self.anchored, control)?;
        for probed in self.probes.ranges(&self.anchored) {
            self.grouper.group((probed, totals), log_weight, &mut self.waiting, control)?;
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

    /// Make one group of the starts, if they are a single range with a faint share.
    fn merge_if_faint(
        &mut self,
        bounds: [f64; 3],
        log_weight: &[f64],
        control: &Control,
    ) -> Result<bool> {
        let [starts] = &self.probes.starts[..] else { return Ok(false) };
        let last = self.probes.log_sum(LAST, &self.anchored, control)? - bounds[LAST];
        if last >= self.log_faint {
            return Ok(false);
        }
        let log_sum = self.probes.log_sum(ANCHOR, &self.anchored, control)?;
        let log_share = last.max(log_sum - bounds[ANCHOR]);
        if (self.accuracy.log_negligible_share..self.log_faint).contains(&log_share) {
            let member = self.probes.heaviest(ANCHOR, &self.anchored);
            let log_offset = log_weight[member] + (log_sum - self.anchored[member]);
            self.waiting.push(Group::new(starts.clone(), member, libm::exp(log_share), log_offset));
        }
        Ok(log_share < self.log_faint)
    }

    fn prune(&mut self, node: Node, log_share: f64, log_weight: &[f64]) {
        let own = &self.probes.starts[self.inherited[node.level].len()..];
        if let (Some(first), Some(last)) = (own.first(), own.last())
            && self.pruner.may_prune(log_share)
        {
            let starts = (first.start..last.end, self.probes.heaviest(ANCHOR, &self.anchored));
            self.pruner.try_to_prune(starts, node.anchor() - self.view.lag(), log_weight);
        }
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
        grow(&mut self.rows, capacity * len);
        grow(&mut self.log_scales, len.min(ROWS.1));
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
                    [ends.start - 1, end, ends.end - 1],
                    log_weight,
                    control,
                )?;
            } else {
                self.groups.push(group);
                (offsets[filled], filled) = (group.log_offset, filled + 1);
            }
            if filled == capacity || (filled > 0 && index + 1 == count) {
                for piece in pieces(0..len, ROWS.1) {
                    control.check()?;
                    let sums = &mut log_weight[ends.start + piece.start..ends.start + piece.end];
                    let rows = (&mut self.rows[piece.start..], len);
                    add_rows([sums, &mut self.log_scales], rows, &offsets[..filled]);
                }
                if count > 1 && len <= ROWS.1 {
                    let added = self.groups.len() - filled..;
                    self.kept.push(&mut self.groups[added], &self.rows, &self.log_scales[..len]);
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
        ends: [usize; 3],
        log_weight: &[f64],
        control: &Control,
    ) -> Result<()> {
        let mut bounds = self.gathered(ends, log_weight);
        let (probes, anchored) = (&mut self.second_probes, &self.anchored[..]);
        probes.starts.clear();
        probes.starts.push(starts);
        probes.begin(anchored);
        for probe in [MIDDLE, LAST] {
            probes.take((probe, ends[probe]), (self.view, log_weight, anchored), control)?;
            bounds[probe] = bounds[probe].max(self.floor.logs[ends[probe] - ends[ANCHOR] - 1]);
        }
        let totals = probes.share_out((bounds, self.margin), anchored, control)?;
        probes.ranges(anchored).try_for_each(|probed| {
            self.grouper.group((probed, totals), log_weight, &mut self.waiting, control)
        })
    }
}
