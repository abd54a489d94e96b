//! The posterior that a forward sweep and its transpose give.

use std::ops::Range;

use super::draws::Retreat;
use super::flows::Flows;
use super::sweep::Sweep;
use super::{BATCH, NOTHING, best};
use crate::simd::log_dot_exp;
use crate::walk::{COUNT_DRAWS, Walk};
use crate::{Control, Posterior, Result, Segmentation};

/// A group is left out of a window if it adds less than this to the window's probability.
const NEGLIGIBLE: f64 = 1e-12;

pub struct Solution {
    /// Its steps are positions.
    pub sweep: Sweep,
    pub probability: Vec<f64>,
}

impl Posterior for Solution {
    fn probability(&self) -> &[f64] {
        &self.probability[..self.sweep.view.size()]
    }

    /// The expected number of segments that end in the window and start before it.
    fn probability_between(&self, window: Range<usize>, control: &Control) -> Result<f64> {
        let Self { sweep, probability } = self;
        let Sweep { view, tree, log_weight, .. } = sweep;
        let window = window.start.max(view.steps().start)..window.end.min(view.steps().end);
        if window.len() <= 1 {
            return Ok(window.map(|position| probability[position]).next().unwrap_or(0.0));
        }
        let (mut buffer, mut room) = ([0.0; BATCH], Vec::new());
        let mut flows = Flows::new(sweep);
        let mut sum = flows.first(window.clone(), probability, control)?;
        for end in window.clone().take_while(|&end| view.near_starts(end).start < window.start) {
            control.check()?;
            let starts = view.near_starts(end);
            let starts = starts.start..starts.end.min(window.start);
            let weights = view.run(end, starts.clone(), &mut buffer);
            let log_share =
                log_dot_exp(NOTHING, weights, &log_weight[starts]) + sweep.log_scale(end);
            sum += probability[end] * libm::exp(log_share.min(0.0));
        }
        for node in tree.over(window.clone()) {
            control.check()?;
            let ends = node.ends(window.end);
            let ends = ends.start.max(window.start)..ends.end;
            for group in tree.groups(node).iter().filter(|it| it.starts().start < window.start) {
                let mut flow = flows.of_group((node, group), ends.clone(), probability, control)?;
                if group.starts().end > window.start && flow > NEGLIGIBLE {
                    let (weights, total) = sweep.within((node, group), &mut room, control)?;
                    let before = &weights[..window.start - group.starts().start];
                    flow *= before.iter().sum::<f64>() / total;
                }
                sum += flow;
            }
        }
        Ok(sum.min(1.0))
    }

    fn count_pmf(&self, seed: u64, control: &Control) -> Result<Vec<f64>> {
        Walk::new(&Retreat(&self.sweep), COUNT_DRAWS, seed).count_pmf(control)
    }

    fn draws(&self, size: usize, seed: u64, control: &Control) -> Result<Vec<Segmentation>> {
        let mut draws = Walk::new(&Retreat(&self.sweep), size, seed).segmentations(control)?;
        for draw in &mut draws {
            control.check()?;
            draw.reverse();
        }
        Ok(draws)
    }

    fn best(&self, control: &Control) -> Result<Segmentation> {
        best::segmentation(&self.sweep, control)
    }
}
