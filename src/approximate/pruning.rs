//! Which starts a sweep need never look at again.

use std::ops::Range;

use super::tree::LEAF;
use super::view::View;

pub struct Pruner<'a> {
    view: &'a View,
    log_limit: f64,
    /// For each leaf's worth of starts, whether they have all been pruned.
    pruned: Vec<bool>,
}

impl<'a> Pruner<'a> {
    /// How far under a negligible share, in logs, a start's bound must be.
    const MARGIN: f64 = 10.0;

    pub fn new(view: &'a View, log_negligible_share: f64) -> Self {
        let pruned = vec![false; view.steps().end / LEAF + 1];
        Self { view, log_limit: log_negligible_share - Self::MARGIN, pruned }
    }

    /// Whether starts with this share at most are worth a try.
    pub fn may_prune(&self, log_share: f64) -> bool {
        log_share <= self.log_limit + self.view.log_odds
    }

    /// Prune a node's own `starts` if a change at `rival` beats them at every later end. It is the
    /// rule of Killick and others (2012), tried on the first, the last and the heaviest of them.
    pub fn try_to_prune(
        &mut self,
        (starts, heaviest): (Range<usize>, usize),
        rival: usize,
        log_weight: &[f64],
    ) {
        let is_beaten = |start: usize| {
            let ceiling = self.view.log_extension_ceiling(start, rival);
            log_weight[start] + ceiling - log_weight[rival] < self.log_limit
        };
        if [heaviest, starts.start, starts.end - 1].into_iter().all(is_beaten) {
            let leaves = self.leaves(&starts);
            self.pruned[leaves].fill(true);
        }
    }

    /// Append the ranges that are left of a node's own `starts`.
    pub fn left_of(&self, starts: Range<usize>, ranges: &mut Vec<Range<usize>>) {
        let (leaves, lag) = (self.leaves(&starts), self.view.lag());
        let mut first = leaves.start;
        for stretch in self.pruned[leaves].chunk_by(bool::eq) {
            let [start, end] =
                [first, first + stretch.len()].map(|leaf| (leaf * LEAF).saturating_sub(lag));
            let left = start.max(self.view.steps().start)..end;
            ranges.extend((!stretch[0] && !left.is_empty()).then_some(left));
            first += stretch.len();
        }
    }

    fn leaves(&self, starts: &Range<usize>) -> Range<usize> {
        let lag = self.view.lag();
        if starts.is_empty() {
            0..0
        } else {
            (starts.start + lag) / LEAF..(starts.end + lag) / LEAF
        }
    }
}
