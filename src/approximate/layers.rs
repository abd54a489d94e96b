//! A fixed number of changes: one sweep for each, whose starts are the ends of the sweep before.
//!
//! The first and the last segment are summed in full, so `k` changes take `k - 1` sweeps.

use std::ops::Range;

use super::draws::Retreat;
use super::solution::Solution;
use super::sweep::Sweep;
use super::transpose::{last_changes, send_back};
use super::view::View;
use super::{Accuracy, BATCH, NOTHING, Solved, best, largest_difference};
use crate::direction::Direction;
use crate::random::Carpenter;
use crate::simd::add_scaled;
use crate::walk::{Route, State, Walk};
use crate::{Control, Posterior, Result, Segmentation, Target};

/// A change is left out of a window if it adds less than this to the window's probability.
const NEGLIGIBLE: f64 = 1e-12;

struct Layers {
    /// The last segment.
    closing: Sweep,
    /// From the last change back to the second: its sweep, and the probability of its positions.
    later: Vec<Solution>,
    /// The probability of each position for the first change.
    first: Vec<f64>,
    probability: Vec<f64>,
    count: usize,
}

pub fn round(
    (target, count): (&Target, usize),
    accuracy: Accuracy,
    control: &Control,
) -> Result<Solved> {
    control.expect(3 * target.positions().end * count.saturating_sub(1));
    let mut passes =
        control.map(&mut [Direction::Forward, Direction::Backward], |&mut direction| {
            let view = View { target: target.clone(), direction, log_odds: 0.0 };
            Layers::new(view, count, accuracy, control)
        })?;
    let (mirrored, layers) = (passes.remove(1).probability, passes.remove(0));
    let lost = if count == 0 { 0.0 } else { (1.0 - layers.first.iter().sum::<f64>()).abs() };
    let log_total = layers.closing.log_total;
    Ok(Solved {
        log_total: log_total + target.prior.log_count_weight(count),
        error_estimate: largest_difference(&layers.probability, mirrored, control)?.max(lost),
        rounding: f64::EPSILON * log_total.abs() + target.model.rounding(),
        posterior: Box::new(layers),
    })
}

impl Layers {
    fn new(view: View, count: usize, accuracy: Accuracy, control: &Control) -> Result<Self> {
        let mut log_weight = view.first_segments(control)?;
        if count == 0 {
            log_weight.fill(NOTHING);
        }
        let mut sweeps = Vec::new();
        for _ in 1..count {
            let sweep = Sweep::layer(view.clone(), &log_weight, accuracy, control)?;
            log_weight.copy_from_slice(sweep.arrivals());
            sweeps.push(sweep);
        }
        let log_origin = if count == 0 { 0.0 } else { NOTHING };
        let closing = Sweep::closing(view, log_weight, log_origin, control)?;

        let mut current = last_changes(&closing, control)?;
        let (mut probability, mut later) = (current.clone(), Vec::new());
        for sweep in sweeps.into_iter().rev() {
            // As the transpose passes a step, what it sent there makes way for what arrives there.
            let (mut own, mut earlier) = (vec![0.0; current.len()], current);
            let swap = |step: usize, slot: &mut f64| std::mem::swap(slot, &mut earlier[step]);
            send_back(&sweep, &mut own, swap, accuracy, control)?;
            add_scaled(&mut probability, 1.0, &earlier);
            later.push(Solution { sweep, probability: own });
            current = earlier;
        }
        probability.iter_mut().for_each(|value| *value = value.min(1.0));
        Ok(Self { closing, later, first: current, probability, count })
    }

    /// The sweep whose starts are the change before the last `drawn`. None leads to the first.
    fn before(&self, drawn: usize) -> Option<&Sweep> {
        match drawn.checked_sub(1) {
            None => Some(&self.closing),
            Some(index) => self.later.get(index).map(|layer| &layer.sweep),
        }
    }

    /// A state of [`Retreat`], and the number of changes drawn so far.
    fn unpack(&self, (distance, packed): State) -> (State, usize) {
        ((distance, packed / (self.count + 1)), packed % (self.count + 1))
    }
}

impl Posterior for Layers {
    fn probability(&self) -> &[f64] {
        &self.probability[..self.closing.view.size()]
    }

    /// The sum over the changes of the chance that each is the first in the window.
    fn probability_between(&self, window: Range<usize>, control: &Control) -> Result<f64> {
        let mass = |probability: &[f64]| probability[window.clone()].iter().sum::<f64>();
        let mut sum = mass(&self.first);
        for layer in &self.later {
            control.check()?;
            if mass(&layer.probability) > NEGLIGIBLE {
                sum += layer.probability_between(window.clone(), control)?;
            }
        }
        Ok(sum.min(1.0))
    }

    fn count_pmf(&self, _: u64, _: &Control) -> Result<Vec<f64>> {
        Ok((0..=self.count).map(|count| f64::from(count == self.count)).collect())
    }

    fn draws(&self, size: usize, seed: u64, control: &Control) -> Result<Vec<Segmentation>> {
        let mut draws = Walk::new(self, size, seed).segmentations(control)?;
        draws.iter_mut().for_each(|draw| draw.reverse());
        Ok(draws)
    }

    fn best(&self, control: &Control) -> Result<Segmentation> {
        let view = &self.closing.view;
        if self.count == 0 {
            return Ok(Vec::new());
        }
        let (mut before, mut links) = (view.first_segments(control)?, Vec::new());
        for layer in self.later.iter().rev() {
            let swap = |step: usize, slot: &mut f64| std::mem::swap(slot, &mut before[step]);
            let mut room = vec![NOTHING; view.size() + 1];
            links.push(best::extend(&layer.sweep, &mut room, swap, control)?);
        }
        let closing = (view.steps(), view.size());
        let last = best::best_start(view, closing, &before, &mut [0.0; BATCH], control)?.1;
        let mut changes = vec![last as u32];
        for previous in links.iter().rev() {
            changes.push(previous[changes[changes.len() - 1] as usize]);
        }
        changes.reverse();
        best::polished(view, changes, control)
    }
}

impl Route for Layers {
    fn change(&self, state: State) -> Option<usize> {
        Retreat(&self.closing).change(self.unpack(state).0)
    }

    fn next(&self, state: State, outcome: usize) -> Option<State> {
        let (state, drawn) = self.unpack(state);
        let (distance, group) = Retreat(self.before(drawn)?).next(state, outcome)?;
        Some((distance, group * (self.count + 1) + drawn + usize::from(group == 0)))
    }

    fn offer(
        &self,
        state: State,
        sampler: &mut Carpenter,
        buffer: &mut Vec<f64>,
        control: &Control,
    ) -> Result<()> {
        let (state, drawn) = self.unpack(state);
        match self.before(drawn) {
            Some(sweep) => Retreat(sweep).offer(state, sampler, buffer, control)?,
            None => sampler.offer(0, &[1.0]),
        }
        Ok(())
    }
}
