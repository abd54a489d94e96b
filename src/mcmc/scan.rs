//! Looking over the whole series from one state, for the changes that could be added or moved.
//!
//! The figures are rough. They tune the block move, which is valid whatever they are, and they
//! expose a chain that has overlooked something.

use std::ops::Range;

use super::NOTHING;
use crate::control::pieces;
use crate::model::{Rows, SegmentRun};
use crate::simd::{add_scaled, exp_in_place, log_sum_exp};
use crate::special::log_add;
use crate::{Control, Result, Target};

const BATCH: usize = 1024;

/// Short segments are tried at this many widths for each spacing of the grid.
const WIDTHS: usize = 8;

/// Short segments within this many grid steps count as rivals for one place.
const RIVALS: usize = 48;

/// Short segments with smaller log odds than this are passed over.
const FAINT: f64 = -21.0;

/// Findings with at least this probability are listed...
pub const NOTABLE: f64 = 0.03;

/// ...and from this on, those that no grid has blurred.
const WORTH_COUNTING: f64 = 1e-5;

/// Positions where the scan finds a change with some probability, given the rest of the state.
#[derive(Clone, Debug)]
pub struct Finding {
    pub positions: Range<usize>,
    pub probability: f64,
}

pub struct Scan {
    /// For each position, the chance of adding a change there, or of moving a neighbour there.
    pub single: Vec<f64>,
    /// For each position, a rate at which to make it a candidate for the sake of short segments.
    /// Both ends must be candidates at once, so it is the square root of their probability.
    pub paired: Vec<f64>,
    pub findings: Vec<Finding>,
}

/// The prior's log odds for one more change than `count`.
pub fn local_log_odds(target: &Target, count: usize) -> f64 {
    target.prior.log_count_weight(count + 1) - target.prior.log_count_weight(count)
}

/// What stands for those odds under a fixed count, where a new change costs an old one: the
/// cheapest loss of one change, and half that of two. `weights` are those of the segments.
fn log_odds_of_exchange(target: &Target, bounds: &[usize], weights: &[f64]) -> [f64; 2] {
    let loss = |first: usize, changes: usize| {
        let kept: f64 = weights[first..=first + changes].iter().sum();
        kept - target.log_weight(bounds[first]..bounds[first + changes + 1])
    };
    // A change that the data do not call for would do as well anywhere, so it costs at least that.
    let floored = |loss: f64| log_add(loss, libm::log(target.size() as f64));
    let singles: Vec<f64> = (0..weights.len() - 1).map(|first| loss(first, 1)).collect();
    let (mut earlier, mut pair) = (f64::INFINITY, f64::INFINITY);
    for (first, two) in singles.windows(2).enumerate() {
        let raised: f64 = two.iter().map(|&loss| floored(loss) - loss).sum();
        pair = pair.min(loss(first, 2) + raised).min(earlier + floored(two[1]));
        earlier = earlier.min(floored(two[0]));
    }
    let single = singles.into_iter().map(floored).fold(f64::INFINITY, f64::min);
    [-single, (-0.5 * pair).min(-single)]
}

/// Add the log weights of the segments between `pivot` and each of `others` to `out`.
fn add_weights(
    target: &Target,
    pivot: usize,
    others: Range<usize>,
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let mut buffer = Vec::new();
    for (piece, out) in pieces(others, BATCH).zip(out.chunks_mut(BATCH)) {
        control.check()?;
        add_scaled(out, 1.0, target.log_weight_run(&SegmentRun::range(pivot, piece), &mut buffer));
    }
    Ok(())
}

/// For each position inside `segment`, the log weight of its two parts.
pub fn splits(
    target: &Target,
    segment: Range<usize>,
    out: &mut Vec<f64>,
    control: &Control,
) -> Result<()> {
    let inside = segment.start + 1..segment.end;
    out.clear();
    out.resize(inside.len(), 0.0);
    add_weights(target, segment.start, inside.clone(), out, control)?;
    add_weights(target, segment.end, inside, out, control)
}

/// For the positions of one segment, the log weights of the segments that reach them from its own
/// boundaries, and from the next ones out.
#[derive(Default)]
struct Reaches {
    from_start: Vec<f64>,
    to_end: Vec<f64>,
    from_earlier: Vec<f64>,
    to_later: Vec<f64>,
}

impl Reaches {
    fn new(target: &Target, bounds: &[usize], index: usize, control: &Control) -> Result<Self> {
        let inside = bounds[index] + 1..bounds[index + 1];
        let reach = |pivot: Option<&usize>| -> Result<Vec<f64>> {
            let mut weights = vec![if pivot.is_some() { 0.0 } else { NOTHING }; inside.len()];
            if let Some(&pivot) = pivot {
                add_weights(target, pivot, inside.clone(), &mut weights, control)?;
            }
            Ok(weights)
        };
        Ok(Self {
            from_start: reach(bounds.get(index))?,
            to_end: reach(bounds.get(index + 1))?,
            from_earlier: reach(bounds.get(index.wrapping_sub(1)))?,
            to_later: reach(bounds.get(index + 2))?,
        })
    }
}

fn sum_of(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().zip(second).map(|(a, b)| a + b).collect()
}

impl Scan {
    pub fn new(target: &Target, changes: &[u32], control: &Control) -> Result<Self> {
        let size = target.size();
        let inner = changes.iter().map(|&change| change as usize);
        let bounds: Vec<usize> = [0].into_iter().chain(inner).chain([size]).collect();
        let weights: Vec<f64> =
            bounds.windows(2).map(|pair| target.log_weight(pair[0]..pair[1])).collect();
        let [log_odds, paired_odds] = match target.prior.fixed_count() {
            Some(_) => log_odds_of_exchange(target, &bounds, &weights),
            None => [local_log_odds(target, changes.len()); 2],
        };
        let mut scan =
            Self { single: vec![0.0; size], paired: vec![0.0; size], findings: Vec::new() };

        let mut current = Reaches::new(target, &bounds, 0, control)?;
        // In logs, what the segment before adds, with its end free to be anywhere.
        let mut earlier = 0.0;
        for (index, &own) in weights.iter().enumerate() {
            let (first, end) = (bounds[index] + 1, bounds[index + 1]);
            let mut adds = sum_of(&current.from_start, &current.to_end);
            let log_total = log_add(own - log_odds, log_sum_exp(&adds));
            scan.note_single(first, &mut adds, log_total, true);

            let (mut next, mut later) = (Reaches::default(), 0.0);
            if end < size {
                next = Reaches::new(target, &bounds, index + 1, control)?;
                let mut shifts = sum_of(&current.from_start, &current.to_later);
                shifts.push(own + weights[index + 1]);
                shifts.extend(sum_of(&next.from_earlier, &next.to_end));
                later = log_sum_exp(&shifts);
                scan.note_single(first, &mut shifts, later, false);
            }

            // A short segment may pay only once a neighbouring change is gone, so each side
            // takes the better of keeping its neighbour and replacing it.
            let better = |keep: &[f64], gain: f64, replace: &[f64], loss: f64| -> Vec<f64> {
                keep.iter()
                    .zip(replace)
                    .map(|(keep, replace)| (keep + gain).max(replace - loss))
                    .collect()
            };
            let left =
                better(&current.from_start, paired_odds - own, &current.from_earlier, earlier);
            let right = better(&current.to_end, paired_odds, &current.to_later, later - own);
            scan.note_short_segments(target, first, (&left, &right), control)?;
            (current, earlier) = (next, later);
        }
        Ok(scan)
    }

    fn note_single(&mut self, first: usize, logs: &mut [f64], log_total: f64, is_new: bool) {
        exp_in_place(logs, -log_total);
        add_scaled(&mut self.single[first..], 1.0, logs);
        let notable = (first..).zip(logs.iter()).filter(|&(_, &chance)| is_new && chance > NOTABLE);
        self.findings.extend(
            notable.map(|(at, &probability)| Finding { positions: at..at + 1, probability }),
        );
    }

    /// Try segments of all widths that start at `first` or after, on grids that coarsen with the
    /// width. `left` and `right` are the log odds, position by position, of all else.
    fn note_short_segments(
        &mut self,
        target: &Target,
        first: usize,
        (left, right): (&[f64], &[f64]),
        control: &Control,
    ) -> Result<()> {
        let limit = first + left.len();
        let (mut step, mut least) = (1, target.shortest_interior());
        let (mut starts, mut ends) = (Vec::new(), Vec::new());
        let (mut weights, mut rest, mut found) = (Vec::new(), Vec::new(), Vec::new());
        while least < left.len() {
            for rivals in pieces(first.next_multiple_of(step)..limit - least, RIVALS * step) {
                control.check()?;
                let reach = rivals.start + least..limit.min(rivals.end + least + WIDTHS * step);
                starts.clear();
                starts.extend(rivals.step_by(step).map(|start| start as u32));
                ends.clear();
                ends.extend(reach.step_by(step).map(|end| end as u32));
                rest.clear();
                rest.extend(ends.iter().map(|&end| right[end as usize - first]));
                let rows = Rows { starts: &starts, ends: &ends, width: WIDTHS };
                target.log_weight_rows(&rows, &mut weights);
                for (row, (run, weights)) in rows.with(&mut weights).enumerate() {
                    let left = left[run.pivot - first];
                    for (end, weight) in (row..).zip(weights) {
                        let odds = left + *weight + rest[end];
                        if odds > FAINT {
                            found.push((run.pivot, ends[end] as usize, odds));
                        }
                    }
                }
                self.note_rivals(&found, step);
                found.clear();
            }
            least += WIDTHS * step;
            step = ((least - target.shortest_interior()) / 4).max(2);
        }
        Ok(())
    }

    /// `found` holds the start, the end and the log odds of segments on a grid of `step`.
    fn note_rivals(&mut self, found: &[(usize, usize, f64)], step: usize) {
        let Some(&(origin, ..)) = found.first() else { return };
        let mut odds: Vec<f64> = found.iter().map(|pair| pair.2).collect();
        let log_total = log_add(0.0, log_sum_exp(&odds));
        exp_in_place(&mut odds, -log_total);
        // Each grid point stands for `step` positions, so each pair for the square of that.
        let (total, pairs) = (odds.iter().sum::<f64>(), (step * step) as f64);
        let scale = pairs / (1.0 + total * (pairs - 1.0));
        let mut masses = Vec::new();
        for (&(start, end, _), &chance) in found.iter().zip(&odds) {
            for cell in [start, end].map(|position| (position - origin + step / 2) / step) {
                masses.resize(masses.len().max(cell + 1), 0.0);
                masses[cell] += chance;
            }
        }
        for (cell, &mass) in masses.iter().enumerate().filter(|&(_, &mass)| mass > 0.0) {
            let around = |reach: usize| {
                let centre = origin + cell * step;
                centre.saturating_sub(reach).max(1)..(centre + reach + 1).min(self.single.len())
            };
            let (near, wide) = (around(step / 2), around(2 * (step - 1)));
            let rate = (mass * scale).sqrt() / step as f64;
            self.paired[near].iter_mut().for_each(|sum| *sum += rate);
            if mass > if step == 1 { WORTH_COUNTING } else { NOTABLE } {
                self.findings.push(Finding { positions: wide, probability: mass });
            }
        }
    }
}
