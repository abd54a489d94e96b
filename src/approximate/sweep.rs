//! The recursion over the start of the last segment (Fearnhead, 2006), with distant starts merged.

use super::far_field::FarField;
use super::kept::Kept;
use super::kernels::{LEAST_LOG, sum_of_shares};
use super::probes::grow;
use super::tree::{Group, LEAF, Node, Tree};
use super::view::View;
use super::{Accuracy, BATCH, NOTHING};
use crate::control::pieces;
use crate::simd::{exp_of_sums, log_dot_exp, max_sum};
use crate::{Control, Result};

/// The exact recursion for segment weights that are slightly altered, as `tree` records.
pub struct Sweep {
    pub view: View,
    pub tree: Tree,
    pub kept: Kept,
    /// The weight of everything from the origin to a change at each step, with that change's odds.
    pub log_weight: Vec<f64>,
    /// The weight of all segmentations, without the prior's term for no change.
    pub log_total: f64,
    /// For each leaf, a bound on the share of the near starts at any of its ends.
    pub near_shares: Vec<f32>,
    /// The weight of the origin as a start.
    pub log_origin: f64,
    /// See [`Self::arrivals`]. It is empty where they are `log_weight`.
    arrivals: Vec<f64>,
}

impl Sweep {
    /// The first and the last segment are summed in full, so only interior segments are altered.
    pub fn new(view: View, accuracy: Accuracy, control: &Control) -> Result<Self> {
        let log_weight = view.first_segments(control)?;
        Self::fill(view, log_weight, |_, _| (), accuracy, control)?.closed(control)
    }

    /// One more segment, from starts with the weights `before`.
    pub fn layer(
        view: View,
        before: &[f64],
        accuracy: Accuracy,
        control: &Control,
    ) -> Result<Self> {
        // The sums lie ahead of the sweep and the starts behind it, so one array holds both.
        let (room, mut arrivals) = (vec![NOTHING; before.len()], before.to_vec());
        let swap = |end: usize, sum: &mut f64| std::mem::swap(sum, &mut arrivals[end]);
        let sweep = Self::fill(view, room, swap, accuracy, control)?;
        Ok(Self { arrivals, log_origin: NOTHING, ..sweep })
    }

    /// Only the last segment, from starts with these weights.
    pub fn closing(
        view: View,
        log_weight: Vec<f64>,
        log_origin: f64,
        control: &Control,
    ) -> Result<Self> {
        let (tree, near_shares, arrivals) = (Tree::new(0), Vec::new(), Vec::new());
        let kept = Kept::default();
        Self { view, tree, kept, log_weight, log_total: NOTHING, near_shares, log_origin, arrivals }
            .closed(control)
    }

    /// The weight of a change at each step, as the end of one of the sweep's segments.
    pub fn arrivals(&self) -> &[f64] {
        if self.arrivals.is_empty() { &self.log_weight } else { &self.arrivals }
    }

    /// `settle` sees each end's finished weight, and leaves what it is to weigh as a start.
    fn fill(
        view: View,
        mut log_weight: Vec<f64>,
        mut settle: impl FnMut(usize, &mut f64),
        accuracy: Accuracy,
        control: &Control,
    ) -> Result<Self> {
        let (steps, mut buffer) = (view.steps(), [0.0; BATCH]);
        let mut tree = Tree::new(steps.end);
        let mut far = FarField::new(&view, tree.height(), accuracy);
        let mut near_shares = Vec::with_capacity(steps.end.div_ceil(LEAF));
        let mut sum = LEAST_LOG;
        for leaf in pieces(0..steps.end, LEAF) {
            control.check()?;
            for node in tree.due_at(leaf.start) {
                tree.push(node.level, far.add((node, sum), &mut log_weight, control)?);
            }
            let mut gain = 0.0_f64;
            for end in leaf.start.max(steps.start)..leaf.end {
                let (starts, distant) = (view.near_starts(end), log_weight[end]);
                let weights = view.run(end, starts.clone(), &mut buffer);
                sum = with_near(distant, weights, &log_weight[starts]);
                gain = gain.max(sum - distant);
                log_weight[end] = sum + view.log_odds;
                settle(end, &mut log_weight[end]);
            }
            near_shares.push(gain.min(1.0) as f32);
            if leaf.start.is_multiple_of(BATCH) {
                control.advance(BATCH.min(steps.end - leaf.start));
            }
        }
        let (kept, log_total, arrivals) = (far.kept, NOTHING, Vec::new());
        Ok(Self { view, tree, kept, log_weight, log_total, near_shares, log_origin: 0.0, arrivals })
    }

    fn closed(self, control: &Control) -> Result<Self> {
        let (view, size) = (&self.view, self.view.size());
        let mut log_total = self.log_origin + view.log_weight(0, size);
        view.each_run((size, view.steps()), &mut [0.0; BATCH], control, |starts, weights| {
            log_total = log_dot_exp(log_total, weights, &self.log_weight[starts]);
        })?;
        Ok(Self { log_total, ..self })
    }

    /// What turns the log weight of a way to `end` into the log of its share.
    pub fn log_scale(&self, end: usize) -> f64 {
        if end == self.view.size() {
            -self.log_total
        } else {
            self.view.log_odds - self.arrivals()[end]
        }
    }

    /// Weights in proportion to the shares that the starts of `group` have in it, and their sum.
    pub fn within<'a>(
        &self,
        (node, group): (Node, &Group),
        room: &'a mut Vec<f64>,
        control: &Control,
    ) -> Result<(&'a mut [f64], f64)> {
        let starts = group.starts();
        grow(room, starts.len());
        let (room, before) = (&mut room[..starts.len()], &self.log_weight[starts.clone()]);
        let (mut top, mut sum) = (LEAST_LOG, 0.0);
        for (piece, out) in pieces(starts, BATCH).zip(room.chunks_mut(BATCH)) {
            control.check()?;
            let weights = self.view.run(node.anchor(), piece.clone(), out);
            top = top.max(max_sum(weights, &self.log_weight[piece]));
        }
        for (weights, before) in room.chunks_mut(BATCH).zip(before.chunks(BATCH)) {
            control.check()?;
            sum += exp_of_sums(weights, before, -top);
        }
        Ok((room, sum))
    }
}

/// [`log_dot_exp`], which is quicker where the near starts add little to the `distant` ones.
fn with_near(distant: f64, weights: &[f64], before: &[f64]) -> f64 {
    /// Below this, three terms give `ln(1 + x)` to within 3e-13.
    const LITTLE: f64 = 1e-3;
    match sum_of_shares(weights, before, distant.max(LEAST_LOG)) {
        x if x < LITTLE => distant + x * (1.0 - x * (0.5 - x * (1.0 / 3.0))),
        x if x < 1.0 => distant + libm::log1p(x),
        _ => log_dot_exp(distant, weights, before),
    }
}
