//! Letting one start stand for its neighbours: for a while, to save time, or for good, to save room.
//!
//! Starts that are close together, for their age, predict the next values almost alike.

use std::ops::Range;

use libm::log;

use super::starts::{Start, Starts};

/// The number of starts at which some are merged for good.
pub const MOST_STARTS: usize = 2048;
/// How many are merged then.
const THINNED: usize = MOST_STARTS / 8;
/// How much a pair's part of the posterior counts against merging it, beside its width over its
/// age. The first sums to 1 over all starts, and the second to the log of the oldest age.
const CARE_FOR_SHARES: f64 = 8.0;

/// A group spans at most this part of its youngest member's age...
const WIDEST: f64 = 1.0 / 6.0;
/// ...and holds at most this share of the posterior.
const HEAVIEST: f64 = 0.005;
/// A group whose share has grown to this is taken apart at once.
pub const OVERGROWN: f64 = 4.0 * HEAVIEST;
/// A group with less is left out until the groups are next formed.
const NEGLIGIBLE: f64 = 1e-30;

/// The posterior of the starts that are old enough to end, which are the first of their list.
pub struct Shares<'a> {
    pub shares: &'a [f64],
    pub now: u64,
    /// No start before this position is merged with one at it or after it.
    pub floor: u64,
}

impl Shares<'_> {
    /// The width of neighbours over their age, which is infinite if they must stay apart.
    fn spread(&self, list: &[Start], members: Range<usize>) -> f64 {
        let (oldest, youngest) = (list[members.start], list[members.end - 1]);
        if members.start == 0 || (oldest.from < self.floor && youngest.from >= self.floor) {
            return f64::INFINITY;
        }
        let end = list.get(members.end).map_or(self.now, |next| next.from);
        (end - oldest.from) as f64 / (self.now - youngest.position) as f64
    }

    /// One of `members`, at the median of their shares, with the weight of them all.
    fn carrier(&self, list: &[Start], members: Range<usize>) -> (usize, Start, f64) {
        let total: f64 = self.shares[members.clone()].iter().sum();
        let (mut index, mut below) = (members.start, self.shares[members.start]);
        while below < 0.5 * total {
            index += 1;
            below += self.shares[index];
        }
        let mut start = Start { from: list[members.start].from, ..list[index] };
        if total > self.shares[index] {
            start.log_weight += log(total / self.shares[index]);
        }
        (index, start, total)
    }

    /// Write a carrier for each group of `kept`, and then the starts that are too young to end.
    pub fn group(&self, kept: &Starts, out: &mut Starts) {
        out.clear();
        let (list, mut first) = (&kept.list, 0);
        while first < self.shares.len() {
            let (mut end, mut total) = (first + 1, self.shares[first]);
            while end < self.shares.len()
                && total + self.shares[end] <= HEAVIEST
                && self.spread(list, first..end + 1) <= WIDEST
            {
                total += self.shares[end];
                end += 1;
            }
            if total > NEGLIGIBLE {
                let (index, start, _) = self.carrier(list, first..end);
                out.push(Start { carries: end > first + 1, ..start }, &kept.sums, index);
            }
            first = end;
        }
        (first..list.len()).for_each(|index| out.push(list[index], &kept.sums, index));
    }

    /// Write `kept` with its least distinct pairs merged, and return the shares of what is left.
    ///
    /// The roots of the shares are used, so that a faint change is spared before it is likely.
    pub fn thin(&self, kept: &Starts, out: &mut Starts) -> Vec<f64> {
        let (list, shares) = (&kept.list, self.shares);
        let scale = CARE_FOR_SHARES / shares.iter().map(|share| share.sqrt()).sum::<f64>();
        let cost = |index: usize| {
            let share = shares[index] + shares[index + 1];
            let care = if share > NEGLIGIBLE { 1.0 } else { 1e-3 };
            (self.spread(list, index..index + 2) * care + scale * share.sqrt(), index)
        };
        let mut pairs: Vec<(f64, usize)> = (0..shares.len() - 1).map(cost).collect();
        pairs.sort_by(|one, other| one.0.total_cmp(&other.0));
        let (mut is_paired, mut merged) = (vec![false; shares.len()], 0);
        for (_, index) in pairs {
            if merged < THINNED && !is_paired[index] && !is_paired[index + 1] {
                is_paired[index..index + 2].fill(true);
                merged += 1;
            }
        }

        out.clear();
        let (mut left, mut first) = (Vec::new(), 0);
        while first < shares.len() {
            let end = first + 1 + usize::from(is_paired[first]);
            let (index, start, share) = self.carrier(list, first..end);
            out.push(start, &kept.sums, index);
            left.push(share);
            first = end;
        }
        (first..list.len()).for_each(|index| out.push(list[index], &kept.sums, index));
        left
    }
}
