//! Drawing segmentations from a forward sweep, from the last change to the first.

use super::BATCH;
use super::sweep::Sweep;
use crate::control::pieces;
use crate::model::SegmentRun;
use crate::random::Carpenter;
use crate::simd::exp_of_sums;
use crate::walk::{Route, State};
use crate::{Control, Result};

/// A draw at a change picks a near start or a group, and then waits for the others that will pick
/// that group, so that its starts are weighed only once.
///
/// A state is the distance from the series' end, and the number of a group or else 0. An outcome is
/// a position, or the size of the series plus the number of a group.
pub struct Retreat<'a>(pub &'a Sweep);

impl Retreat<'_> {
    fn offer_starts(
        &self,
        (starts, end): (std::ops::Range<usize>, usize),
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

    /// The groups come in two rounds, the weighty ones first, which most often place every draw.
    fn offer_groups(&self, end: usize, sampler: &mut Carpenter, buffer: &mut Vec<f64>) {
        const WEIGHTY: f32 = 1e-3;
        let Sweep { view, tree, .. } = self.0;
        let mut groups = Vec::new();
        for weighty in [true, false] {
            if sampler.is_done() {
                return;
            }
            groups.clear();
            for node in tree.over(end..end + 1) {
                let all = tree.groups(node).iter().enumerate();
                let wanted = all.filter(|(_, group)| (group.share >= WEIGHTY) == weighty);
                groups.extend(wanted.map(|(rank, group)| (group, tree.number(node, rank))));
            }
            groups.sort_unstable_by_key(|(group, _)| group.member);
            let members: Vec<u32> = groups.iter().map(|(group, _)| group.member).collect();
            let offsets: Vec<f64> = groups.iter().map(|(group, _)| group.log_offset).collect();
            let shares = view.target.log_weight_run(&SegmentRun::list(end, &members), buffer);
            exp_of_sums(shares, &offsets, self.0.log_scale(end));
            for ((group, number), &share) in groups.iter().zip(&*shares) {
                let is_single = group.starts().len() == 1;
                let outcome = if is_single { group.member as usize } else { view.size() + number };
                sampler.offer(outcome, &[share]);
            }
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
        let whole = self.0.log_origin + view.log_weight(0, end);
        sampler.offer(0, &[libm::exp(whole + self.0.log_scale(end))]);
        if distance == 0 {
            return self.offer_starts((view.steps(), end), sampler, buffer, control);
        }
        self.offer_groups(end, sampler, buffer);
        self.offer_starts((view.near_starts(end), end), sampler, buffer, control)
    }
}
