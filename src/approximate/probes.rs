//! What a node's starts weigh at three of its ends: the first, the middle and the last.

use std::ops::Range;

use super::BATCH;
use super::kernels::{LEAST_LOG, add_and_find_top, shares_and_gains, sum_exp};
use super::view::View;
use crate::control::pieces;
use crate::{Control, Result};

/// One entry for each start of some ranges, laid end to end.
#[derive(Default)]
pub struct Probes {
    len: usize,
    /// The log weight of reaching the first probe by a segment from the start.
    logs: Vec<f64>,
    /// What that gains from the first probe to each of the others.
    gains: [Vec<f64>; 2],
    /// The largest part that the start has of the weight at a probe.
    shares: Vec<f64>,
    /// The largest log weight at each probe.
    tops: [f64; 3],
    /// The log weights that the shares are parts of.
    totals: [f64; 3],
}

/// The entries of [`Probes`] for one range of starts.
#[derive(Clone, Copy)]
pub struct Probed<'a> {
    pub first: usize,
    pub logs: &'a [f64],
    pub gains: [&'a [f64]; 2],
    pub shares: &'a [f64],
    pub totals: [f64; 3],
}

impl Probes {
    /// Find the log weights. Until [`Self::share_out`], `gains` holds those at the later probes.
    pub fn take(
        &mut self,
        (view, log_weight): (&View, &[f64]),
        (starts, ends): (&[Range<usize>], [usize; 3]),
        control: &Control,
    ) -> Result<()> {
        self.len = starts.iter().map(Range::len).sum();
        let [middle, last] = &mut self.gains;
        if self.logs.len() < self.len {
            for column in [&mut self.logs, &mut *middle, &mut *last, &mut self.shares] {
                // Fresh zeros cost nothing until they are written.
                *column = Vec::new();
                *column = vec![0.0; self.len];
            }
        }
        let (mut columns, mut at) = ([&mut self.logs, middle, last], 0);
        self.tops = [LEAST_LOG; 3];
        for piece in starts.iter().flat_map(|range| pieces(range.clone(), BATCH)) {
            control.check()?;
            for ((column, top), end) in columns.iter_mut().zip(&mut self.tops).zip(ends) {
                let logs = view.run(end, piece.clone(), &mut column[at..]);
                *top = top.max(add_and_find_top(logs, &log_weight[piece.clone()]));
            }
            at += piece.len();
        }
        Ok(())
    }

    /// The log of the largest share of any start, given lower bounds for the probes' log weights.
    pub fn log_top_share(&self, bounds: [f64; 3]) -> f64 {
        (0..3).map(|probe| self.tops[probe] - bounds[probe]).fold(LEAST_LOG, f64::max)
    }

    /// Whether a start here outweighs `bounds` at the last probe.
    pub fn leads(&self, bounds: [f64; 3]) -> bool {
        self.tops[2] > bounds[2]
    }

    /// The heaviest of `starts` at the last probe. It must be asked before [`Self::share_out`].
    pub fn heaviest(&self, starts: &[Range<usize>]) -> Option<usize> {
        let index = self.gains[1][..self.len].iter().position(|&log| log == self.tops[2])?;
        starts.iter().cloned().flatten().nth(index)
    }

    /// Work out the shares and the gains. The starts' own sum raises `bounds` where it counts.
    pub fn share_out(&mut self, mut bounds: [f64; 3], control: &Control) -> Result<()> {
        let [middle, last] = &mut self.gains;
        let log_len = f64::from(self.len.ilog2()) * std::f64::consts::LN_2;
        for (probe, logs) in [&self.logs, &*middle, &*last].into_iter().enumerate() {
            let top = self.tops[probe];
            if top + log_len > bounds[probe] {
                let mut sum = 0.0;
                for chunk in logs[..self.len].chunks(BATCH) {
                    control.check()?;
                    sum += sum_exp(chunk, top);
                }
                bounds[probe] = bounds[probe].max(top + libm::log(sum));
            }
        }
        self.totals = bounds;
        for piece in pieces(0..self.len, BATCH) {
            control.check()?;
            let later = [&mut middle[piece.clone()], &mut last[piece.clone()]];
            shares_and_gains((&self.logs[piece.clone()], later), bounds, &mut self.shares[piece]);
        }
        Ok(())
    }

    pub fn of<'a>(&'a self, starts: &'a [Range<usize>]) -> impl Iterator<Item = Probed<'a>> {
        starts.iter().scan(0, |at, range| {
            let part = |column: &'a Vec<f64>| &column[*at..][..range.len()];
            let (logs, shares) = (part(&self.logs), part(&self.shares));
            let gains = self.gains.each_ref().map(part);
            *at += range.len();
            Some(Probed { first: range.start, logs, gains, shares, totals: self.totals })
        })
    }
}
