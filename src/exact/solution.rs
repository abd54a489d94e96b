//! What the two sweeps leave, and the chances of segments that follow from it.

use std::ops::Range;

use super::Settings;
use super::draws::{Itinerary, Transitions};
use super::far_field::{Block, FarField, LEAF, Outcome};
use super::reach::Reach;
use crate::direction::Direction;
use crate::model::SegmentRun;
use crate::random::Carpenter;
use crate::simd::exp_of_sums;
use crate::{Control, Result, Target};

pub struct Solution {
    pub(super) target: Target,
    pub(super) log_odds: f64,
    pub(super) backward: Vec<f64>,
    pub(super) log_total: f64,
    pub(super) reach: Reach,
    pub(super) probability: Vec<f64>,
    pub(super) forward: Vec<f64>,
    pub(super) settings: Settings,
}

impl Solution {
    /// The log weight of all that may follow a change at `start`, or the beginning if that is 0.
    pub(super) fn log_remainder(&self, start: usize) -> f64 {
        if start == 0 { self.log_total } else { self.backward[start] - self.log_odds }
    }

    /// In logs, for each position of `window`, the weight of its being the first change there.
    pub(super) fn first_arrivals(
        &self,
        window: Range<usize>,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let (target, reach) = (&self.target, &self.reach);
        let mut buffer = Vec::new();
        let mut far_field = FarField::new(target, Direction::Forward, self.settings);
        // The far field takes the ends that no start before the window is too close to.
        let near = match far_field {
            Some(_) if window.len() > LEAF => target.shortest_interior().min(window.len()),
            _ => window.len(),
        };
        let mut sums = Vec::with_capacity(window.len());
        for end in window.clone() {
            control.check()?;
            let limit = if end < window.start + near { window.start } else { 0 };
            sums.push(reach.arrivals(target, &self.forward, (limit, end), &mut buffer, control)?);
        }
        let Some(far_field) = &mut far_field else { return Ok(sums) };
        let mut pending =
            vec![Block { starts: 0..window.start, ends: window.start + near..window.end }];
        while let Some(Block { starts, ends }) = pending.pop() {
            let starts = starts.start.max(reach.starts(target, ends.start).start)..starts.end;
            if starts.is_empty() {
                continue;
            }
            let ends =
                ends.start..ends.end.min(reach.ends(target, starts.end - 1).end).max(ends.start);
            let weights = &self.forward[starts.clone()];
            let sums = &mut sums[ends.start - window.start..ends.end - window.start];
            if let Outcome::Split(halves) =
                far_field.add(Block { starts, ends }, weights, sums, control)?
            {
                pending.extend(halves);
            }
        }
        Ok(sums)
    }
}

/// The distribution of the next change, given the last.
pub struct Steps<'a> {
    solution: &'a Solution,
    itinerary: Itinerary,
}

impl<'a> Steps<'a> {
    pub fn new(solution: &'a Solution) -> Self {
        Self { solution, itinerary: Itinerary::new(&solution.probability) }
    }
}

impl Transitions for Steps<'_> {
    const COUNT_MATTERS: bool = false;

    fn size(&self) -> usize {
        self.solution.target.size()
    }

    fn offer(
        &self,
        (start, _): (usize, usize),
        sampler: &mut Carpenter,
        buffer: &mut Vec<f64>,
        control: &Control,
    ) -> Result<()> {
        let Solution { target, reach, backward, .. } = self.solution;
        let log_total = self.solution.log_remainder(start);
        let last = reach.log_edge_weight(target, start..target.size());
        sampler.offer(target.size(), &[libm::exp(last - log_total)]);
        for ends in self.itinerary.through(reach.ends(target, start)) {
            if sampler.is_done() {
                break;
            }
            control.check()?;
            let (run, rest) = (SegmentRun::range(start, ends.clone()), &backward[ends.clone()]);
            if buffer.len() < run.len() {
                buffer.resize(run.len(), 0.0);
            }
            let chances = &mut buffer[..run.len()];
            let model =
                target.one_parameter().filter(|_| ends.start >= start + target.shortest_interior());
            let sum = model.and_then(|model| model.evidences(&run, (rest, -log_total), chances));
            let sum = sum.unwrap_or_else(|| {
                target.write_log_weights(&run, chances);
                exp_of_sums(chances, rest, -log_total)
            });
            if !sampler.skip(sum) {
                sampler.offer(ends.start, chances);
            }
        }
        Ok(())
    }
}
