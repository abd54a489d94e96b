//! The target as a sweep sees it: in steps from the end of the series at which the sweep begins.

use std::ops::Range;

use super::tree::LEAF;
use super::{BATCH, NOTHING};
use crate::control::pieces;
use crate::direction::Direction;
use crate::model::{SegmentRun, between};
use crate::{Control, Result, Target};

#[derive(Clone)]
pub struct View {
    pub target: Target,
    pub direction: Direction,
    /// The prior's log odds for each change.
    pub log_odds: f64,
}

impl View {
    pub fn size(&self) -> usize {
        self.target.size()
    }

    /// The steps at which there may be a change.
    pub fn steps(&self) -> Range<usize> {
        self.target.positions()
    }

    /// Starts lag this far behind the tree's nodes, so that no segment is too short.
    pub fn lag(&self) -> usize {
        self.target.shortest_interior() - 1
    }

    /// The starts that are summed one by one for `end`: those of its leaf and of the one before.
    pub fn near_starts(&self, end: usize) -> Range<usize> {
        let first = (end - end % LEAF).saturating_sub(LEAF + self.lag()).max(self.steps().start);
        first..end.saturating_sub(self.lag()).max(first)
    }

    fn segment(&self, start: usize, end: usize) -> Range<usize> {
        let at = |step| self.direction.position(self.size(), step);
        between(at(start), at(end))
    }

    pub fn log_weight(&self, start: usize, end: usize) -> f64 {
        self.target.log_weight(self.segment(start, end))
    }

    pub fn log_extension_ceiling(&self, start: usize, end: usize) -> f64 {
        self.target.log_extension_ceiling(self.segment(start, end))
    }

    /// What a change typically costs in logs where the data do not call for it, besides its odds.
    pub fn cost_of_a_cut(&self) -> f64 {
        const PLACES: usize = 15;
        let reach = self.target.shortest_interior().max(LEAF / 2);
        let Some(room) = self.size().checked_sub(2 * reach + 2) else { return 0.0 };
        let mut costs: [f64; PLACES] = std::array::from_fn(|place| {
            let [start, cut, end] = [0, 1, 2].map(|part| 1 + place * room / PLACES + part * reach);
            self.log_weight(start, end) - self.log_weight(start, cut) - self.log_weight(cut, end)
        });
        *costs.select_nth_unstable_by(PLACES / 2, f64::total_cmp).1
    }

    /// The log weights of the segments between `pivot` and each of `others`, a short range.
    #[inline]
    pub fn run<'a>(&self, pivot: usize, others: Range<usize>, out: &'a mut [f64]) -> &'a mut [f64] {
        let (size, out) = (self.size(), &mut out[..others.len()]);
        let (pivot, others) =
            (self.direction.position(size, pivot), self.direction.positions(size, &others));
        self.target.write_log_weights(&SegmentRun::range(pivot, others), out);
        if self.direction == Direction::Backward {
            out.reverse();
        }
        out
    }

    /// [`Self::run`] for a range of any length, given to `visit` a piece at a time.
    pub fn each_run(
        &self,
        (pivot, others): (usize, Range<usize>),
        buffer: &mut [f64; BATCH],
        control: &Control,
        mut visit: impl FnMut(Range<usize>, &mut [f64]),
    ) -> Result<()> {
        for piece in pieces(others, BATCH) {
            control.check()?;
            visit(piece.clone(), self.run(pivot, piece, buffer));
        }
        Ok(())
    }

    /// For each step, the log weight of the one segment from the origin to a change there.
    pub fn first_segments(&self, control: &Control) -> Result<Vec<f64>> {
        let mut log_weight = Vec::with_capacity(self.size() + 1);
        log_weight.resize(self.steps().start, NOTHING);
        self.each_run((0, self.steps()), &mut [0.0; BATCH], control, |_, weights| {
            log_weight.extend_from_slice(weights);
        })?;
        log_weight.resize(self.size() + 1, NOTHING);
        Ok(log_weight)
    }
}
