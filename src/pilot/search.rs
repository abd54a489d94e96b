//! A local search for the best segmentation: bottom-up merging, then moves and splits.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use super::evidence::{Evidence, SegmentPrior};
use super::{Noise, Points};
use crate::control::pieces;
use crate::{Control, Result};

const SHORTEST: usize = 3;
/// Each piece of a long series has its own sums, which keeps their digits and keeps them in cache.
/// The length is prime, so that round positions do not fall on a border.
const PIECE: usize = 32_771;
/// How far a piece's search looks beyond its borders.
const MARGIN: usize = 1024;
/// Enough to number the changes of a piece.
const PLACE_BITS: u32 = 15;
/// A split is sought at this many even places, and refined from the best.
const PLACES: usize = 24;
const MOST_ROUNDS: usize = 4;

/// For each of the rising `penalties` on a change, a segmentation that no small edit improves.
pub fn segmentations(
    points: Points,
    noise: Noise,
    prior: SegmentPrior,
    penalties: &[f64],
    control: &Control,
) -> Result<Vec<Vec<u32>>> {
    let size = points.values.len();
    let ladders = control.map(&mut pieces(0..size, PIECE).collect::<Vec<_>>(), |piece| {
        let seen = piece.start.saturating_sub(MARGIN)..size.min(piece.end + MARGIN);
        let mut search = Search::new(Evidence::new(points.part(seen.clone()), noise, prior));
        let mut ladder: Vec<Vec<usize>> = Vec::new();
        for &penalty in penalties {
            let before = search.bounds.len();
            search.merge(penalty);
            if ladder.is_empty() || search.bounds.len() < before {
                search.settle(penalty, control)?;
            }
            let changes = search.bounds[1..search.bounds.len() - 1].iter();
            ladder
                .push(changes.map(|at| seen.start + at).filter(|at| piece.contains(at)).collect());
        }
        Ok(ladder)
    })?;
    let joined = |rung: usize| {
        let all = ladders.iter().flat_map(|ladder| &ladder[rung]);
        let mut changes: Vec<u32> = all.map(|&at| at as u32).collect();
        changes.dedup_by(|next, last| *next < *last + SHORTEST as u32);
        changes
    };
    Ok((0..penalties.len()).map(joined).collect())
}

/// A place for one change, and the evidence of the segments on either side.
#[derive(Clone, Copy)]
struct Cut {
    at: usize,
    evidence: f64,
}

struct Search<'a> {
    evidence: Evidence<'a>,
    /// The changes, between 0 and the size.
    bounds: Vec<usize>,
    /// What [`Self::split`] has found. Most stretches outlast a round, and a rung of the ladder.
    splits: HashMap<(usize, usize), Cut>,
}

impl<'a> Search<'a> {
    fn new(evidence: Evidence<'a>) -> Self {
        let size = evidence.size();
        let starts = (0..(size / SHORTEST).max(1)).map(|piece| piece * SHORTEST);
        let bounds = starts.chain([size]).collect();
        let mut search = Self { evidence, bounds, splits: HashMap::new() };
        search.merge(1.0);
        for i in 1..search.bounds.len() - 1 {
            let [start, at, end] = [i - 1, i, i + 1].map(|i| search.bounds[i]);
            search.bounds[i] = search.climb(start, end, search.cut(start, at, end), 2).at;
        }
        search
    }

    fn cut(&self, start: usize, at: usize, end: usize) -> Cut {
        Cut { at, evidence: self.evidence.of([start..at, at..end]).iter().sum() }
    }

    /// Drop the change that gains least, while that is under `penalty`.
    fn merge(&mut self, penalty: f64) {
        let (bounds, last) = (&self.bounds, self.bounds.len() - 1);
        let across = |[before, after]: [usize; 2]| bounds[before]..bounds[after.min(last)];
        let mut links: Vec<_> = (0..=last).map(|i| [i.saturating_sub(1), i + 1]).collect();
        let mut own = self.evidence.of_each(last, |i| across([i, i + 1]));
        let gain_at = |i: usize, [before, _]: [usize; 2], joined: f64, own: &[f64]| {
            if i == 0 || i == last { f64::MAX } else { own[before] + own[i] - joined }
        };
        let joined = self.evidence.of_each(last + 1, |i| across(links[i]));
        let mut gains: Vec<_> = (0..=last).map(|i| gain_at(i, links[i], joined[i], &own)).collect();
        // One whole number, which is quick to compare: the gain to six decimals, then the place.
        let entry = |gain: f64, i: usize| {
            Reverse((((gain.clamp(-1e8, 1e8) * 1e6) as i64) << PLACE_BITS) | i as i64)
        };
        let mut queue: BinaryHeap<_> =
            (1..last).filter(|&i| gains[i] < penalty).map(|i| entry(gains[i], i)).collect();
        while let Some(top) = queue.pop() {
            let i = (top.0 & ((1 << PLACE_BITS) - 1)) as usize;
            if gains[i].is_nan() || top != entry(gains[i], i) {
                continue;
            }
            let [before, after] = links[i];
            own[before] += own[i] - std::mem::replace(&mut gains[i], f64::NAN);
            (links[before][1], links[after][0]) = (after, before);
            let joined = self.evidence.of([before, after].map(|j| across(links[j])));
            for (j, joined) in [before, after].into_iter().zip(joined) {
                gains[j] = gain_at(j, links[j], joined, &own);
                queue.extend((gains[j] < penalty).then(|| entry(gains[j], j)));
            }
        }
        let mut gains = gains.into_iter();
        self.bounds.retain(|_| gains.next().is_some_and(|gain| !gain.is_nan()));
    }

    fn climb(&self, start: usize, end: usize, mut best: Cut, mut stride: usize) -> Cut {
        loop {
            let from = best.at;
            let [low, high] = [from.saturating_sub(stride), from + stride]
                .map(|at| at.clamp(start + SHORTEST, end - SHORTEST));
            let logs = self.evidence.of([start..low, low..end, start..high, high..end]);
            best = better(best, Cut { at: low, evidence: logs[0] + logs[1] });
            best = better(best, Cut { at: high, evidence: logs[2] + logs[3] });
            match (best.at == from, stride) {
                (true, 1) => return best,
                (true, _) => stride = stride.div_ceil(2),
                _ => {}
            }
        }
    }

    /// The best single change in a stretch that has room for one.
    fn split(&mut self, start: usize, end: usize) -> Cut {
        if let Some(&known) = self.splits.get(&(start, end)) {
            return known;
        }
        let stride = ((end - start) / PLACES).max(1);
        let place = |k: usize| start + SHORTEST + k * stride;
        let count = (end - start - 2 * SHORTEST) / stride + 1;
        let side = |k: usize| if k < count { start..place(k) } else { place(k - count)..end };
        let logs = self.evidence.of_each(2 * count, side);
        let cuts = (0..count).map(|k| Cut { at: place(k), evidence: logs[k] + logs[count + k] });
        let best = self.climb(start, end, cuts.reduce(better).expect("there is room"), stride);
        self.splits.insert((start, end), best);
        best
    }

    fn settle(&mut self, penalty: f64, control: &Control) -> Result<()> {
        for _ in 0..MOST_ROUNDS {
            control.check()?;
            let before = self.bounds.clone();
            self.move_each();
            self.thin_pairs(penalty);
            self.split_each(penalty);
            self.merge(penalty);
            if self.bounds == before {
                break;
            }
        }
        Ok(())
    }

    fn move_each(&mut self) {
        for i in 1..self.bounds.len() - 1 {
            let [start, at, end] = [i - 1, i, i + 1].map(|i| self.bounds[i]);
            let near = self.climb(start, end, self.cut(start, at, end), 4);
            self.bounds[i] = better(near, self.split(start, end)).at;
        }
    }

    /// Replace two neighbouring changes by one or by none. Each of a pair may need the other.
    fn thin_pairs(&mut self, penalty: f64) {
        let mut i = 1;
        while i + 2 < self.bounds.len() {
            let [start, first, second, end] = [i - 1, i, i + 1, i + 2].map(|i| self.bounds[i]);
            let logs = self.evidence.of([start..first, first..second, second..end, start..end]);
            let (none, one, two) = (logs[3], self.split(start, end), logs[0] + logs[1] + logs[2]);
            if none > (two - 2.0 * penalty).max(one.evidence - penalty) {
                self.bounds.drain(i..i + 2);
            } else if one.evidence > two - penalty {
                self.bounds.splice(i..i + 2, [one.at]);
            } else {
                i += 1;
            }
        }
    }

    fn split_each(&mut self, penalty: f64) {
        let (old, mut bounds) = (std::mem::take(&mut self.bounds), vec![0]);
        let whole = self.evidence.of_each(old.len() - 1, |i| old[i]..old[i + 1]);
        for (pair, whole) in old.windows(2).zip(whole) {
            let (start, end) = (pair[0], pair[1]);
            if end - start >= 2 * SHORTEST {
                let cut = self.split(start, end);
                bounds.extend((cut.evidence - whole > penalty).then_some(cut.at));
            }
            bounds.push(end);
        }
        self.bounds = bounds;
    }
}

fn better(one: Cut, other: Cut) -> Cut {
    if other.evidence > one.evidence { other } else { one }
}
