//! The posterior that two sweeps give, for a prior whose count term is linear.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use super::pass::sweep;
use super::reach::Reach;
use super::solution::{Solution, Steps};
use super::{BATCH, NOTHING, Settings, Solved, best, counts, pieces, truncated};
use crate::direction::Direction;
use crate::simd::{exp_of_sums, extremes, log_dot_exp};
use crate::special::log_add;
use crate::walk::{COUNT_DRAWS, Walk};
use crate::{Control, Posterior, Result, Segmentation, Target};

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
