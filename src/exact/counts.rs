//! The distribution of the number of changes, by a recursion banded in the count.

use std::collections::VecDeque;

use super::far_field::LEAF;
use super::solution::Solution;
use crate::simd::{add_scaled, exp_in_place};
use crate::{Control, Result};

/// The most pairs times counts that the recursion is worth: about a quarter of a second.
const BUDGET: f64 = 1e9;

/// Probabilities under this are left out. All of them together stay under `BUDGET` times it.
const NEGLIGIBLE: f64 = 1e-22;

pub fn is_cheap(solution: &Solution) -> bool {
    let Solution { target, reach, probability, .. } = solution;
    let reaches =
        target.positions().step_by(LEAF).map(|end| reach.starts(target, end).len() + LEAF);
    let pairs = LEAF as f64 * reaches.sum::<usize>() as f64;
    let band = 30.0 + 10.0 * probability.iter().sum::<f64>().sqrt();
    pairs * band <= BUDGET
}

/// For one position: the probability that it is the `k`-th change, for `k` from `first` on.
#[derive(Default)]
struct Band {
    first: usize,
    values: Vec<f64>,
}

impl Band {
    fn add_to(&self, sums: &mut Vec<f64>, factor: f64) {
        sums.resize(sums.len().max(self.first + self.values.len()), 0.0);
        add_scaled(&mut sums[self.first..], factor, &self.values);
    }
}

pub fn by_recursion(solution: &Solution, control: &Control) -> Result<Vec<f64>> {
    let Solution { target, reach, backward, probability, .. } = solution;
    let (size, positions) = (target.size(), target.positions());
    let edge = |start: usize, end: usize, rest: f64| {
        libm::exp(reach.log_edge_weight(target, start..end) + rest - solution.log_remainder(start))
    };
    let mut pmf = vec![edge(0, size, 0.0)];
    let (mut bands, mut oldest) = (VecDeque::<Band>::new(), positions.start);
    let (mut sums, mut buffer) = (Vec::new(), Vec::new());
    for end in positions {
        control.check()?;
        let starts = reach.starts(target, end);
        while oldest < starts.start && bands.pop_front().is_some() {
            oldest += 1;
        }
        let mut band = Band::default();
        if probability[end] > NEGLIGIBLE {
            // sums[k] is the probability that k changes come before one at `end`.
            sums.clear();
            sums.push(edge(0, end, backward[end]));
            if !starts.is_empty() {
                let steps = reach.log_weights(target, (starts.clone(), end), &mut buffer);
                add_scaled(steps, -1.0, &backward[starts.clone()]);
                exp_in_place(steps, backward[end] + solution.log_odds);
                for (start, &step) in starts.zip(steps.iter()) {
                    if step * probability[start] > NEGLIGIBLE {
                        bands[start - oldest].add_to(&mut sums, step);
                    }
                }
            }
            let first = sums.iter().position(|&value| value > NEGLIGIBLE).unwrap_or(0);
            let last = sums.iter().rposition(|&value| value > NEGLIGIBLE).unwrap_or(0);
            band = Band { first: first + 1, values: sums[first..=last].to_vec() };
            band.add_to(&mut pmf, edge(end, size, 0.0));
        }
        bands.push_back(band);
    }
    let total: f64 = pmf.iter().sum();
    Ok(pmf.iter().map(|value| value / total).collect())
}
