//! The posterior that two sweeps give, for a prior whose count term is linear.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use super::draws::{Itinerary, Transitions, Walk};
use super::far_field::{Block, FarField, LEAF, Outcome};
use super::pass::{Direction, sweep};
use super::reach::Reach;
use super::{BATCH, NOTHING, Settings, Solved, best, counts, pieces, truncated};
use crate::model::SegmentRun;
use crate::random::Carpenter;
use crate::simd::{exp_of_sums, extremes, log_dot_exp};
use crate::special::log_add;
use crate::{Control, Posterior, Result, Segmentation, Target};

/// The number of draws behind the count's distribution, where the recursion for it costs too much.
pub const COUNT_DRAWS: usize = 10_000;

pub struct Solution {
    pub(super) target: Target,
    pub(super) log_odds: f64,
    pub(super) backward: Vec<f64>,
    pub(super) log_total: f64,
    pub(super) reach: Reach,
    pub(super) probability: Vec<f64>,
    forward: Vec<f64>,
    settings: Settings,
}

pub fn solve(
    target: &Target,
    log_odds: f64,
    settings: Settings,
    control: &Control,
) -> Result<Solved> {
    control.expect(2 * target.positions().end);
    let (forward, backward, reach) = match settings.truncation {
        Some(share) => truncated::sweeps(target, log_odds, share, control)?,
        None => {
            let gave_up = AtomicBool::new(false);
            let mut directions = [Direction::Forward, Direction::Backward];
            let job = |direction: &mut Direction| {
                sweep(target, log_odds, *direction, (settings, &gave_up), control)
            };
            let mut passes = control.map(&mut directions, job)?;
            let (mut backward, forward) = (passes.remove(1), passes.remove(0));
            let oldest = std::mem::take(&mut backward.oldest);
            (forward, backward, Reach::Pruned { oldest })
        }
    };

    let log_total = backward.log_total;
    let mut probability = Vec::with_capacity(target.size());
    let mut largest_log = log_total.abs();
    for piece in pieces(0..target.size(), BATCH) {
        control.check()?;
        probability.extend_from_slice(&forward.log_weight[piece.clone()]);
        let part = &mut probability[piece.clone()];
        largest_log = largest_log.max(extremes(part).1);
        exp_of_sums(part, &backward.log_weight[piece], -(log_total + log_odds));
        part.iter_mut().for_each(|value| *value = value.min(1.0));
    }

    let error_bound = forward.error + backward.error;
    // Windows may use quadrature only if the bound allows for it.
    let settings = Settings { far_field: forward.used_nodes || backward.used_nodes, ..settings };
    let solution = Solution {
        target: target.clone(),
        log_odds,
        forward: forward.log_weight,
        backward: backward.log_weight,
        log_total,
        reach,
        probability,
        settings,
    };
    Ok(Solved {
        log_total: log_total + target.prior.log_count_weight(0),
        error_bound,
        rounding: f64::EPSILON * largest_log + target.model.rounding(),
        exact_counts: counts::is_cheap(&solution),
        posterior: Box::new(solution),
    })
}

impl Solution {
    /// The log weight of all that may follow a change at `start`, or the beginning if that is 0.
    pub(super) fn log_remainder(&self, start: usize) -> f64 {
        if start == 0 { self.log_total } else { self.backward[start] - self.log_odds }
    }

    /// In logs, for each position of `window`, the weight of its being the first change there.
    fn first_arrivals(&self, window: Range<usize>, control: &Control) -> Result<Vec<f64>> {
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

impl Posterior for Solution {
    fn probability(&self) -> &[f64] {
        &self.probability
    }

    fn probability_between(&self, window: Range<usize>, control: &Control) -> Result<f64> {
        let positions = self.target.positions();
        let window = window.start.max(positions.start)..window.end.min(positions.end);
        if window.len() <= 1 {
            return Ok(window.map(|position| self.probability[position]).next().unwrap_or(0.0));
        }
        let arrivals = self.first_arrivals(window.clone(), control)?;
        let mut log_weight = NOTHING;
        for (arrivals, rest) in arrivals.chunks(BATCH).zip(self.backward[window].chunks(BATCH)) {
            control.check()?;
            log_weight = log_add(log_weight, log_dot_exp(NOTHING, arrivals, rest));
        }
        Ok(libm::exp(log_weight - self.log_total).min(1.0))
    }

    fn count_pmf(&self, seed: u64, control: &Control) -> Result<Vec<f64>> {
        if counts::is_cheap(self) {
            return counts::by_recursion(self, control);
        }
        Walk::new(&Steps::new(self), COUNT_DRAWS, seed).count_pmf(control)
    }

    fn draws(&self, size: usize, seed: u64, control: &Control) -> Result<Vec<Segmentation>> {
        Walk::new(&Steps::new(self), size, seed).segmentations(control)
    }

    fn best(&self, control: &Control) -> Result<Segmentation> {
        best::segmentation(&self.target, self.log_odds, control)
    }
}

/// The distribution of the next change, given the last.
struct Steps<'a> {
    solution: &'a Solution,
    itinerary: Itinerary,
}

impl<'a> Steps<'a> {
    fn new(solution: &'a Solution) -> Self {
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
            let weights = target.log_weight_run(&SegmentRun::range(start, ends.clone()), buffer);
            if !sampler.skip(exp_of_sums(weights, &backward[ends.clone()], -log_total)) {
                sampler.offer(ends.start, weights);
            }
        }
        Ok(())
    }
}
