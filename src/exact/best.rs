//! The most probable segmentation, for a prior whose count term is linear.

use super::pass::first_segments;
use super::{BATCH, pieces};
use crate::model::{OneParameter, Run};
use crate::simd::{max_sum, position_of_sum};
use crate::{Control, Result, Segmentation, Target};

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

    /// Improve the way to `end` with the best of `starts`.
    fn relax(
        &mut self,
        target: &Target,
        (starts, end): (std::ops::Range<usize>, usize),
        buffer: &mut Vec<f64>,
        control: &Control,
    ) -> Result<()> {
        for piece in pieces(starts, BATCH) {
            control.check()?;
            let weights = target.log_weight_run(&Run::range(end, piece.clone()), buffer);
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
    let (mut oldest, mut buffer) = (positions.start, Vec::new());
    for end in positions.clone() {
        control.check()?;
        if let Some(newest) = end.checked_sub(shortest).filter(|&start| start >= positions.start) {
            if let Some(hull) = &mut hull {
                hull.admit(target, &table, newest);
                hull.relax(target, &mut table, end);
            } else {
                while oldest < newest && table.is_beaten(target, oldest, newest) {
                    oldest += 1;
                }
                table.relax(target, (oldest..newest + 1, end), &mut buffer, control)?;
            }
        }
        table.log_weight[end] += log_odds;
    }
    table.log_weight[size] = target.log_weight(0..size);
    table.relax(target, (positions, size), &mut buffer, control)?;

    let back = |&change: &u32| Some(table.previous[change as usize]).filter(|&before| before > 0);
    let mut changes: Vec<u32> = std::iter::successors(back(&(size as u32)), back).collect();
    changes.reverse();
    Ok(changes)
}

/// The starts that can still be best, for a one-parameter model: about `2 ln n` of them.
///
/// Draw the two running sums of the model as a path in the plane. The log evidence is convex in a
/// segment's sums, so between fixed neighbours the best place for a change is a corner of the
/// path's convex hull. A start that has fallen inside the hull is never best again.
struct Hull<'a> {
    model: &'a dyn OneParameter,
    starts: Vec<u32>,
    log_weights: Vec<f64>,
    /// For each start, the range of slopes that lead to it from where else it could be...
    before: Vec<Slopes>,
    /// ...and the range of those that lead from it to later positions.
    after: Vec<Slopes>,
    buffer: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Slopes {
    least: f64,
    most: f64,
}

impl Slopes {
    const NONE: Self = Self { least: f64::INFINITY, most: f64::NEG_INFINITY };

    /// A NaN, which belongs to a stretch with no observed value, changes nothing.
    fn with(self, slope: f64) -> Self {
        Self {
            least: if slope < self.least { slope } else { self.least },
            most: if slope > self.most { slope } else { self.most },
        }
    }

    fn overlaps(self, other: Self) -> bool {
        (self.least <= other.most) & (self.most >= other.least)
    }
}

impl<'a> Hull<'a> {
    /// How many steps pass between comparisons of the starts' weights.
    const PATIENCE: usize = 32;

    fn new(model: &'a dyn OneParameter) -> Self {
        let (starts, log_weights, before, after, buffer) = Default::default();
        Self { model, starts, log_weights, before, after, buffer }
    }

    fn admit(&mut self, target: &Target, table: &Table, newest: usize) {
        self.buffer.resize(self.starts.len(), 0.0);
        self.model.slopes(&Run::list(newest, &self.starts), &mut self.buffer);
        let earliest = table.previous[newest] as usize + target.shortest_interior();
        let compare = newest.is_multiple_of(Self::PATIENCE);
        let (mut before, mut repeated, mut kept) = (Slopes::NONE, false, 0);
        for (index, &slope) in self.buffer.iter().enumerate() {
            let start = self.starts[index];
            if start as usize >= earliest {
                before = before.with(slope);
                repeated |= slope.is_nan();
            }
            self.starts[kept] = start;
            self.log_weights[kept] = self.log_weights[index];
            self.before[kept] = self.before[index];
            self.after[kept] = self.after[index].with(slope);
            let beaten = compare && table.is_beaten(target, start as usize, newest);
            kept += usize::from(!(beaten | self.before[kept].overlaps(self.after[kept])));
        }
        self.starts.truncate(kept);
        self.log_weights.truncate(kept);
        self.before.truncate(kept);
        self.after.truncate(kept);
        // Within a run of missing values, the earliest position is as good as any.
        if !repeated {
            self.starts.push(newest as u32);
            self.log_weights.push(table.log_weight[newest]);
            self.before.push(before);
            self.after.push(Slopes::NONE);
        }
    }

    fn relax(&mut self, target: &Target, table: &mut Table, end: usize) {
        let weights = target.log_weight_run(&Run::list(end, &self.starts), &mut self.buffer);
        let best = max_sum(weights, &self.log_weights);
        if best > table.log_weight[end] {
            table.log_weight[end] = best;
            table.previous[end] = self.starts[position_of_sum(weights, &self.log_weights, best)];
        }
    }
}
