//! The most probable segmentation, for a prior whose count term is linear.
//!
//! It is optimal partitioning, pruned as in PELT (Killick and others, 2012) or by a convex hull.

use std::ops::Range;

use super::hull::Hull;
use super::sums::first_segments;
use super::{BATCH, pieces};
use crate::model::SegmentRun;
use crate::simd::{max_sum, position_of_sum};
use crate::{Control, Result, Segmentation, Target};

/// How many ends pass between prunings.
const STRIDE: usize = 32;

/// For each position, the best way to reach a change there.
struct Table {
    log_weight: Vec<f64>,
    /// The change before it, or 0.
    previous: Vec<u32>,
}

impl Table {
    /// Whether a change at `rival` beats one at `start` for every segment that runs on past it.
    fn is_beaten(&self, target: &Target, start: usize, rival: usize) -> bool {
        self.log_weight[start] + target.log_extension_ceiling(start..rival) < self.log_weight[rival]
    }

    /// Improve the ways to `ends` with a segment from `start`.
    fn extend(&mut self, target: &Target, start: usize, ends: Range<usize>, buffer: &mut Vec<f64>) {
        let weights = target.log_weight_run(&SegmentRun::range(start, ends.clone()), buffer);
        let before = self.log_weight[start];
        for (end, weight) in ends.zip(weights) {
            if before + *weight > self.log_weight[end] {
                (self.log_weight[end], self.previous[end]) = (before + *weight, start as u32);
            }
        }
    }

    /// Improve the way to `end` with the best of `starts`.
    fn relax(
        &mut self,
        target: &Target,
        (starts, end): (Range<usize>, usize),
        buffer: &mut Vec<f64>,
        control: &Control,
    ) -> Result<()> {
        for piece in pieces(starts, BATCH) {
            control.check()?;
            let weights = target.log_weight_run(&SegmentRun::range(end, piece.clone()), buffer);
            let before = &self.log_weight[piece.clone()];
            let best = max_sum(weights, before);
            if best > self.log_weight[end] {
                self.previous[end] = (piece.start + position_of_sum(weights, before, best)) as u32;
                self.log_weight[end] = best;
            }
        }
        Ok(())
    }
}

pub fn segmentation(target: &Target, log_odds: f64, control: &Control) -> Result<Segmentation> {
    let (size, positions, shortest) =
        (target.size(), target.positions(), target.shortest_interior());
    let log_weight = first_segments(target, 0, control)?;
    let mut table = Table { log_weight, previous: vec![0; size + 1] };
    let mut hull = target.one_parameter().map(Hull::new);
    // Starts from `oldest` on are all tried. Earlier ones are beaten, or else are in the hull.
    let (mut oldest, mut buffer) = (positions.start, Vec::new());
    for ends in pieces(positions.clone(), STRIDE) {
        for start in hull.iter().flat_map(Hull::starts) {
            control.check()?;
            table.extend(target, start, ends.clone(), &mut buffer);
        }
        for end in ends.clone() {
            let starts = oldest..(end + 1).saturating_sub(shortest);
            table.relax(target, (starts, end), &mut buffer, control)?;
            table.log_weight[end] += log_odds;
        }
        // Every end to come leaves room for a segment after `rival`.
        let Some(rival) = ends.end.checked_sub(shortest).filter(|&rival| rival >= oldest) else {
            continue;
        };
        let is_beaten = |start| start < rival && table.is_beaten(target, start, rival);
        if let Some(hull) = &mut hull {
            let earliest = |start: usize| table.previous[start] as usize + shortest;
            hull.admit(oldest..rival + 1, earliest, is_beaten);
            oldest = rival + 1;
        } else {
            while is_beaten(oldest) {
                oldest += 1;
            }
        }
    }
    table.log_weight[size] = target.log_weight(0..size);
    table.relax(target, (positions, size), &mut buffer, control)?;

    let back = |&change: &u32| Some(table.previous[change as usize]).filter(|&before| before > 0);
    let mut changes: Vec<u32> = std::iter::successors(back(&(size as u32)), back).collect();
    changes.reverse();
    Ok(changes)
}
