//! The block move: draw a set of candidates that holds every change, and redraw the changes among
//! them exactly. It is a Gibbs step on the changes and the set together.

use rand::RngExt;
use rand_distr::Exp1;

use super::{Walker, tally};
use crate::mcmc::NOTHING;
use crate::model::Rows;
use crate::random::Stream;
use crate::simd::{exp_of_sums, log_dot_exp, max_sum};
use crate::{Control, Result};

/// How many candidates are redrawn together.
const CHUNK: usize = 24;
/// Under a fixed count a chunk keeps its own count, so rival places have to share a chunk.
const CHUNK_OF_FIXED_COUNT: usize = 96;

/// Each position's rate: one that is not a change is a candidate with chance `1 - exp(-rate)`.
#[derive(Debug)]
pub struct Rates {
    /// The sum of the rates before each position, and of all.
    before: Vec<f64>,
    /// Minus the log of each position's chance.
    pub(in crate::mcmc) bonus: Vec<f64>,
    /// For evenly spaced values of the sum, the position that they fall in.
    guide: Vec<u32>,
}

impl Rates {
    /// `rates[0]` is ignored. The others must be above zero.
    pub fn new(rates: &[f64], control: &Control) -> Result<Self> {
        let (mut before, mut bonus) = (vec![0.0; 2], vec![0.0]);
        for (position, rate) in rates.iter().enumerate().skip(1) {
            control.check()?;
            before.push(before[position] + rate);
            // The rate that is really drawn from, after the rounding of the sum.
            let rate = before[position + 1] - before[position];
            let chance = if rate < 1e-4 {
                rate * (1.0 - rate * (0.5 - rate / 6.0))
            } else {
                -libm::expm1(-rate)
            };
            bonus.push(-libm::log(chance));
        }
        let (buckets, mut position) = (rates.len() / 2 + 1, 0);
        let guide = (0..buckets).map(|bucket| {
            // Rounded well down, so that a search from here only ever goes up.
            let sum = before[rates.len()] * (bucket as f64 - 0.01) / buckets as f64;
            while before[position + 1] < sum {
                position += 1;
            }
            position as u32
        });
        Ok(Self { guide: guide.collect(), before, bonus })
    }

    pub fn rate(&self, position: usize) -> f64 {
        self.before[position + 1] - self.before[position]
    }

    /// The first candidate after `position`: the next point of a Poisson process.
    #[inline]
    fn next(&self, position: usize, stream: &mut Stream) -> Option<usize> {
        let total = self.before[self.before.len() - 1];
        let point = self.before[position + 1] + stream.sample::<f64, _>(Exp1);
        (point < total).then(|| {
            let bucket = (point / total * self.guide.len() as f64) as usize;
            let from = self.guide[bucket.min(self.guide.len() - 1)] as usize;
            from + self.before[from + 1..].iter().take_while(|&&sum| sum <= point).count()
        })
    }
}

/// Room for the move to work in.
#[derive(Clone, Default)]
pub struct BlockMove {
    candidates: Vec<u32>,
    /// A chunk, between the fixed boundaries on either side.
    points: Vec<u32>,
    /// The log weight of a change at each point, and of all that follows it. Under a fixed count
    /// there is a row of these for each number of changes from there on.
    backward: Vec<f64>,
    /// The points chosen, by index and from the last back, each with its segment's log weight.
    path: Vec<(usize, f64)>,
    /// For each point but the last, the log weights of the segments from it.
    rows: Vec<f64>,
    chances: Vec<f64>,
}

impl BlockMove {
    pub fn sweep(&mut self, walker: &mut Walker, rates: &Rates, control: &Control) -> Result<()> {
        let mut candidates = std::mem::take(&mut self.candidates);
        candidates.clear();
        let mut drawn = rates.next(0, &mut walker.stream);
        for change in walker.state.changes().chain([walker.state.size() as u32]) {
            while let Some(position) = drawn.filter(|&position| position as u32 <= change) {
                control.check()?;
                candidates.extend((position as u32 != change).then_some(position as u32));
                drawn = rates.next(position, &mut walker.stream);
            }
            candidates.push(change);
        }
        candidates.pop();

        let most =
            if walker.target.prior.fixed_count().is_some() { CHUNK_OF_FIXED_COUNT } else { CHUNK };
        // A random first cut lets any few neighbours fall in one chunk.
        let first = if candidates.len() <= most {
            0
        } else {
            walker.stream.random_range(0..most as u64) as usize
        };
        let (head, rest) = candidates.split_at(first);
        for chunk in
            std::iter::once(head).chain(rest.chunks(most)).filter(|chunk| !chunk.is_empty())
        {
            control.check()?;
            let accepted = self.redraw(walker, rates, chunk);
            tally(&mut walker.acceptance.block, accepted);
        }
        self.candidates = candidates;
        Ok(())
    }

    fn redraw(&mut self, walker: &mut Walker, rates: &Rates, chunk: &[u32]) -> bool {
        let start = walker.state.neighbours(chunk[0] as usize).0;
        let end = walker.state.neighbours(chunk[chunk.len() - 1] as usize).1;
        let inside =
            chunk.iter().filter(|&&position| walker.state.contains(position as usize)).count();
        let outside = walker.state.count() - inside;
        let needed = walker.target.prior.fixed_count().map(|_| inside);
        let log_odds = needed.map(|_| 0.0).or(walker.target.prior.log_odds());
        let slope = log_odds.unwrap_or_else(|| count_slope(walker, outside, chunk.len()));

        self.points.clear();
        self.points.push(start as u32);
        self.points.extend(chunk);
        self.points.push(end as u32);
        let width = chunk.len() + 1;
        let rows = Rows { starts: &self.points[..width], ends: &self.points[1..], width };
        walker.target.log_weight_rows(&rows, &mut self.rows);
        self.backward.clear();
        self.backward.resize((needed.unwrap_or(0) + 1) * (width + 1), NOTHING);
        self.backward[width] = 0.0;
        for (from, to) in (0..needed.unwrap_or(1)).zip(usize::from(needed.is_some())..) {
            for (index, &position) in (1..width).zip(chunk).rev() {
                let rest = &self.backward[from * (width + 1)..][index + 1..=width];
                let sum = log_dot_exp(NOTHING, rest, &self.rows[index * width..]);
                self.backward[to * (width + 1) + index] =
                    sum + slope + rates.bonus[position as usize];
            }
        }
        self.draw_path(needed.unwrap_or(0), &mut walker.stream);

        if log_odds.is_none() {
            let drawn = self.path.len() - 1;
            let prior = walker.log_count_weight(outside + drawn)
                - walker.log_count_weight(outside + inside);
            if walker.accepts(prior - slope * (drawn as f64 - inside as f64), 1.0).is_none() {
                return false;
            }
        }
        let Walker { state, proposal, .. } = walker;
        for (index, &position) in self.points[..width].iter().enumerate() {
            let position = position as usize;
            match (self.path.pop_if(|step| step.0 == index), state.contains(position)) {
                (Some((_, log_weight)), true) => state.reweigh(position, log_weight),
                (Some((_, log_weight)), false) => proposal.insert(state, position, log_weight),
                (None, true) => proposal.remove(state, position),
                (None, false) => {}
            }
        }
        true
    }

    fn draw_path(&mut self, needed: usize, stream: &mut Stream) {
        self.path.clear();
        let (mut from, width) = (0, self.points.len() - 1);
        while from < width {
            let row = &self.rows[from * width..][..width - from];
            self.chances.clear();
            self.chances.extend_from_slice(row);
            let layer = needed.saturating_sub(self.path.len());
            let rest = &self.backward[layer * (width + 1)..][from + 1..=width];
            let total = exp_of_sums(&mut self.chances, rest, -max_sum(row, rest));
            let (point, mut sum) = (stream.random::<f64>() * total, 0.0);
            let passes = |chance: &f64| {
                sum += chance;
                sum > point
            };
            let skipped = self.chances.iter().position(passes);
            let last_possible = || self.chances.iter().rposition(|&chance| chance > 0.0);
            let skipped = skipped.or_else(last_possible).unwrap_or(0);
            self.path.push((from, row[skipped]));
            from += skipped + 1;
        }
        self.path.reverse();
    }
}

/// A slope of the prior's count term near the current count. It must not depend on the changes
/// inside the chunk, so that a proposal and its reverse use the same one.
fn count_slope(walker: &mut Walker, outside: usize, candidates: usize) -> f64 {
    let near = outside + walker.stream.random_range(0..=candidates as u64 / 3) as usize;
    let mut slopes = (0..=near)
        .rev()
        .map(|count| walker.log_count_weight(count + 1) - walker.log_count_weight(count));
    slopes.find(|slope| slope.is_finite()).unwrap_or(0.0)
}
