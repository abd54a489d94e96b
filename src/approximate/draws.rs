//! Drawing segmentations from a forward sweep, from the last change to the first.

use std::ops::Range;

use super::BATCH;
use super::sweep::Sweep;
use super::tree::{Group, Node, Place};
use crate::control::pieces;
use crate::model::SegmentRun;
use crate::random::Carpenter;
use crate::simd::exp_of_sums;
use crate::walk::{Route, State};
use crate::{Control, Result};

/// Groups with a smaller share are seldom needed.
const WEIGHTY: f32 = 1e-3;

/// A draw at a change picks a near start or a group, and then waits for the others that will pick
/// that group, so that its starts are weighed only once.
///
/// A state is the distance from the series' end, and the number of a group or else 0. An outcome is
/// a position, or the size of the series plus the number of a group.
pub struct Retreat<'a>(pub &'a Sweep);

impl Retreat<'_> {
    fn offer_starts(
        &self,
        (starts, end): (Range<usize>, usize),
        sampler: &mut Carpenter,
        buffer: &mut Vec<f64>,
        control: &Control,
    ) -> Result<()> {
        let Sweep { view, log_weight, .. } = self.0;
        for piece in pieces(starts, BATCH) {
            if sampler.is_done() {
                break;
            }
            control.check()?;
            let shares = view.target.log_weight_run(&SegmentRun::range(end, piece.clone()), buffer);
            if !sampler.skip(exp_of_sums(shares, &log_weight[piece.clone()], self.0.log_scale(end)))
            {
                sampler.offer(piece.start, shares);
            }
        }
        Ok(())
    }

    fn offer_group(&self, (node, rank): (Node, usize), share: f64, sampler: &mut Carpenter) {
        let Sweep { view, tree, .. } = self.0;
        let starts = tree.groups(node)[rank].starts();
        let outcome =
            if starts.len() == 1 { starts.start } else { view.size() + tree.number(node, rank) };
        sampler.offer(outcome, &[share]);
    }

    /// The groups whose weights were kept, which cost next to nothing.
    fn offer_kept(&self, end: usize, sampler: &mut Carpenter) {
        let (Sweep { tree, kept, .. }, mut scale) = (self.0, (Place::NOWHERE.scales, 0.0));
        for node in tree.over(end..end + 1) {
            if sampler.is_done() {
                return;
            }
            for (rank, group) in tree.groups(node).iter().enumerate() {
                let Some((weights, log_scales)) = kept.of(group, node.rank(end)) else { continue };
                if scale.0 != group.place.scales {
                    scale = (group.place.scales, libm::exp(log_scales[0] + self.0.log_scale(end)));
                }
                self.offer_group((node, rank), f64::from(weights[0]) * scale.1, sampler);
            }
        }
    }

    /// The other groups whose share is within `shares`.
    fn offer_others(
        &self,
        (end, shares): (usize, Range<f32>),
        sampler: &mut Carpenter,
        buffer: &mut Vec<f64>,
    ) {
        if sampler.is_done() {
            return;
        }
        let (Sweep { view, tree, .. }, mut groups) = (self.0, Vec::new());
        let is_wanted =
            |group: &Group| group.place == Place::NOWHERE && shares.contains(&group.share);
        for node in tree.over(end..end + 1) {
            let wanted = tree.groups(node).iter().enumerate().filter(|(_, group)| is_wanted(group));
            groups.extend(wanted.map(|(rank, group)| (group, (node, rank))));
        }
        groups.sort_unstable_by_key(|(group, _)| group.member);
        let (members, offsets): (Vec<_>, Vec<_>) =
            groups.iter().map(|(group, _)| (group.member, group.log_offset)).unzip();
        let shares = view.target.log_weight_run(&SegmentRun::list(end, &members), buffer);
        exp_of_sums(shares, &offsets, self.0.log_scale(end));
        for ((_, which), &share) in groups.into_iter().zip(&*shares) {
            self.offer_group(which, share, sampler);
        }
    }

    fn offer_origin(&self, end: usize, sampler: &mut Carpenter) {
        if !sampler.is_done() {
            let whole = self.0.log_origin + self.0.view.log_weight(0, end);
            sampler.offer(0, &[libm::exp(whole + self.0.log_scale(end))]);
        }
    }
}

impl Route for Retreat<'_> {
    fn change(&self, (distance, group): State) -> Option<usize> {
        (distance > 0 && group == 0).then(|| self.0.view.size() - distance)
    }

    fn next(&self, _: State, outcome: usize) -> Option<State> {
        let size = self.0.view.size();
        if outcome <= size {
            return (outcome > 0).then_some((size - outcome, 0));
        }
        Some((size - self.0.tree.find(outcome - size).1.starts().end, outcome - size))
    }

    fn offer(
        &self,
        (distance, group): State,
        sampler: &mut Carpenter,
        buffer: &mut Vec<f64>,
        control: &Control,
    ) -> Result<()> {
        let Sweep { view, tree, .. } = self.0;
        if group > 0 {
            let (node, group) = tree.find(group);
            let (weights, sum) = self.0.within((node, group), buffer, control)?;
            for (piece, weights) in pieces(group.starts(), BATCH).zip(weights.chunks_mut(BATCH)) {
                control.check()?;
                weights.iter_mut().for_each(|weight| *weight /= sum);
                sampler.offer(piece.start, weights);
            }
            return Ok(());
        }
        let end = view.size() - distance;
        if distance == 0 {
            self.offer_origin(end, sampler);
            return self.offer_starts((view.steps(), end), sampler, buffer, control);
        }
        // What is cheap or likely comes first, and most often places every draw.
        self.offer_kept(end, sampler);
        self.offer_others((end, WEIGHTY..f32::INFINITY), sampler, buffer);
        self.offer_origin(end, sampler);
        self.offer_others((end, 0.0..WEIGHTY), sampler, buffer);
        self.offer_starts((view.near_starts(end), end), sampler, buffer, control)
    }
}
