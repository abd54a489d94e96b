//! What a node's starts weigh at three ends: its anchor, its middle and its last.

use std::ops::Range;

use super::BATCH;
use super::kernels::{LEAST_LOG, gains_over, shares};
use super::view::View;
use crate::control::pieces;
use crate::simd::{add_scaled, extremes, log_dot_exp, log_sum_exp, max_sum, position_of_sum};
use crate::special::log_add;
use crate::{Control, Result};

/// The probes' places in an array of three.
pub const ANCHOR: usize = 0;
pub const MIDDLE: usize = 1;
pub const LAST: usize = 2;

/// One entry for each of `starts`, laid end to end.
///
/// The methods take `anchored`, which has for each step the log weight of reaching the anchor by a
/// segment from there.
#[derive(Default)]
pub struct Probes {
    pub starts: Vec<Range<usize>>,
    /// What a start's log weight gains from the anchor to the middle probe, and to the last.
    gains: [Vec<f64>; 2],
    /// The largest part that a start has of the weight at a probe.
    shares: Vec<f64>,
    /// The largest log weight at each probe.
    pub tops: [f64; 3],
}

/// The entries of [`Probes`] for one range of starts.
#[derive(Clone, Copy)]
pub struct Probed<'a> {
    pub first: usize,
    pub anchored: &'a [f64],
    pub gains: [&'a [f64]; 2],
    pub shares: &'a [f64],
}

/// `starts` in pieces of at most a batch, each with its entries.
fn batches(starts: &[Range<usize>]) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    let batches = starts.iter().flat_map(|range| pieces(range.clone(), BATCH));
    batches.scan(0, |at, piece| {
        *at += piece.len();
        Some((piece.clone(), *at - piece.len()..*at))
    })
}

impl Probes {
    pub fn len(&self) -> usize {
        self.starts.iter().map(Range::len).sum()
    }

    /// Make room for `starts`, and find the top at the anchor.
    pub fn begin(&mut self, anchored: &[f64]) {
        let (len, [middle, last]) = (self.len(), &mut self.gains);
        for column in [middle, last, &mut self.shares] {
            grow(column, len);
        }
        let tops = self.starts.iter().map(|range| extremes(&anchored[range.clone()]).1);
        self.tops = [tops.fold(LEAST_LOG, f64::max), LEAST_LOG, LEAST_LOG];
    }

    /// Find the gains at `end`, which is the middle probe or the last.
    pub fn take(
        &mut self,
        (probe, end): (usize, usize),
        (view, log_weight, anchored): (&View, &[f64], &[f64]),
        control: &Control,
    ) -> Result<()> {
        for (piece, entries) in batches(&self.starts) {
            control.check()?;
            let weights = view.run(end, piece.clone(), &mut self.gains[probe - 1][entries]);
            let top = gains_over(weights, &log_weight[piece.clone()], &anchored[piece]);
            self.tops[probe] = self.tops[probe].max(top);
        }
        Ok(())
    }

    /// The heaviest start at the anchor or at the last probe.
    pub fn heaviest(&self, probe: usize, anchored: &[f64]) -> usize {
        static NO_GAINS: [f64; BATCH] = [0.0; BATCH];
        let mut found = (LEAST_LOG, self.starts[0].start);
        for (piece, entries) in batches(&self.starts) {
            let gains = if probe == LAST { &self.gains[1][entries] } else { &NO_GAINS[..] };
            let logs = &anchored[piece.clone()];
            let top = max_sum(logs, gains);
            if top > found.0 {
                found = (top, piece.start + position_of_sum(logs, gains, top));
            }
        }
        found.1
    }

    /// The log of the starts' summed weight at a probe.
    pub fn log_sum(&self, probe: usize, anchored: &[f64], control: &Control) -> Result<f64> {
        batches(&self.starts).try_fold(f64::NEG_INFINITY, |sum, (piece, entries)| {
            control.check()?;
            Ok(match probe {
                ANCHOR => log_add(sum, log_sum_exp(&anchored[piece])),
                _ => log_dot_exp(sum, &anchored[piece], &self.gains[probe - 1][entries]),
            })
        })
    }

    /// Work out the shares of the log weights `bounds`, which are returned. They are lower bounds
    /// after the anchor, and the starts' own sum raises them where it counts. `margin` is how far,
    /// in logs, a share may rise between the probes.
    pub fn share_out(
        &mut self,
        (mut bounds, margin): ([f64; 3], f64),
        anchored: &[f64],
        control: &Control,
    ) -> Result<[f64; 3]> {
        let log_len = f64::from(self.len().ilog2()) * std::f64::consts::LN_2;
        for probe in [MIDDLE, LAST] {
            if self.tops[probe] + log_len > bounds[probe] {
                bounds[probe] = bounds[probe].max(self.log_sum(probe, anchored, control)?);
            }
        }
        for (piece, entries) in batches(&self.starts) {
            control.check()?;
            let gains = self.gains.each_ref().map(|gains| &gains[entries.clone()]);
            shares((&anchored[piece], gains), (bounds, margin), &mut self.shares[entries]);
        }
        Ok(bounds)
    }

    pub fn ranges<'a>(&'a self, anchored: &'a [f64]) -> impl Iterator<Item = Probed<'a>> {
        self.starts.iter().scan(0, |at, range| {
            let part = |column: &'a Vec<f64>| &column[*at..][..range.len()];
            let (shares, gains) = (part(&self.shares), self.gains.each_ref().map(part));
            *at += range.len();
            Some(Probed { first: range.start, anchored: &anchored[range.clone()], gains, shares })
        })
    }

    /// Move `anchored` on to the last probe, which is the next node's anchor. The starts of `except`,
    /// which rise and lie among these, stay for the narrower nodes to move.
    pub fn advance(&self, anchored: &mut [f64], except: &[Range<usize>]) {
        let (mut at, mut except) = (0, except.iter().peekable());
        for range in &self.starts {
            let mut from = range.start;
            while from < range.end {
                let skipped = except.peek().map_or(range.end..range.end, |&next| next.clone());
                let to = skipped.start.clamp(from, range.end);
                let gains = &self.gains[1][at + from - range.start..];
                add_scaled(&mut anchored[from..to], 1.0, gains);
                from = skipped.end.max(to);
                except.next_if(|next| next.end <= range.end);
            }
            at += range.len();
        }
    }
}

/// Make `room` at least `len` long, with no care for what it holds.
pub fn grow(room: &mut Vec<f64>, len: usize) {
    if room.len() < len {
        // The old room goes first, and fresh zeros cost nothing until they are written.
        *room = Vec::new();
        *room = vec![0.0; len];
    }
}
