//! The autocorrelation between each observed value and the one before it.

use std::ops::Range;

use libm::{log1p, pow};

use super::products::gain;
use crate::{Control, Result};

/// The ranks that share an entry of the index.
const BUCKET: usize = 64;

/// The autocorrelation across `gap` steps. Values that are closer than one step count as
/// neighbours, or else two at one time could not differ.
#[inline(always)]
pub fn autocorrelation_across(gap: f64, correlation: f64) -> f64 {
    if gap <= 1.0 || correlation == 0.0 { correlation } else { pow(correlation, gap) }
}

/// The log of what a value's density loses by having none before it.
pub fn loss(autocorrelation: f64) -> f64 {
    0.5 * log1p(-autocorrelation * autocorrelation)
}

/// Only the values whose autocorrelation is not the usual one take room.
#[derive(Default)]
pub struct Gaps {
    usual_loss: f64,
    usual_gain: f64,
    ranks: Vec<u32>,
    /// Beyond the usual loss.
    losses: Vec<f64>,
    /// Running totals beyond the usual gain.
    gains: Vec<f64>,
    /// For each bucket, the number of `ranks` before it.
    index: Vec<u32>,
}

impl Gaps {
    /// `times` are those of the observed values.
    pub fn new(
        times: impl Iterator<Item = f64>,
        correlation: f64,
        control: &Control,
    ) -> Result<Self> {
        let (usual_loss, usual_gain) = (loss(correlation), gain(correlation));
        let mut gaps = Self { usual_loss, usual_gain, ..Self::default() };
        let (mut before, mut gains) = (f64::NEG_INFINITY, 0.0);
        for (rank, time) in times.enumerate() {
            control.check()?;
            if rank % BUCKET == 0 {
                gaps.index.push(gaps.ranks.len() as u32);
            }
            let autocorrelation = autocorrelation_across(time - before, correlation);
            if autocorrelation != correlation {
                gains += gain(autocorrelation) - usual_gain;
                gaps.ranks.push(rank as u32);
                gaps.losses.push(loss(autocorrelation) - usual_loss);
                gaps.gains.push(gains);
            }
            before = time;
        }
        Ok(gaps)
    }

    /// The number of unusual values before `rank`.
    #[inline(always)]
    fn before(&self, rank: usize) -> usize {
        let entry =
            |bucket: usize| self.index.get(bucket).map_or(self.ranks.len(), |&n| n as usize);
        let near = entry(rank / BUCKET)..entry(rank / BUCKET + 1);
        near.start + self.ranks[near].partition_point(|&other| (other as usize) < rank)
    }

    pub fn usual_loss(&self) -> f64 {
        self.usual_loss
    }

    /// The sum of the losses of all `count` values.
    pub fn total_loss(&self, count: usize) -> f64 {
        count as f64 * self.usual_loss + self.losses.iter().sum::<f64>()
    }

    /// Add to `out` the unusual part of the loss of each value from rank `first` on.
    #[inline(always)]
    pub fn add_losses(&self, first: usize, out: &mut [f64]) {
        for entry in self.before(first)..self.ranks.len() {
            let Some(sum) = out.get_mut(self.ranks[entry] as usize - first) else { break };
            *sum += self.losses[entry];
        }
    }

    /// The unusual part of one value's loss.
    #[inline(always)]
    pub fn extra_loss(&self, rank: usize) -> f64 {
        let mut out = [0.0];
        self.add_losses(rank, &mut out);
        out[0]
    }

    /// The sum of [`gain`] over a segment of these values, in which the first has none before it.
    pub fn total_gain(&self, ranks: Range<usize>) -> f64 {
        if ranks.is_empty() {
            return 0.0;
        }
        let total = |rank| self.before(rank).checked_sub(1).map_or(0.0, |last| self.gains[last]);
        let unusual = total(ranks.end) - total(ranks.start + 1);
        1.0 + (ranks.len() - 1) as f64 * self.usual_gain + unusual
    }
}
