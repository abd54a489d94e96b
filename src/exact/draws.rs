//! Independent draws of whole segmentations, all walked along the series together.

use std::collections::BTreeMap;
use std::ops::Range;

use rand::seq::SliceRandom;

use super::BATCH;
use crate::random::{Carpenter, Stream, stream};
use crate::{Control, Result, Segmentation};

/// The distribution of the next change, given the last one and the count so far.
pub trait Transitions: Sync {
    /// If not, the count is always given as 0, and more draws share a step.
    const COUNT_MATTERS: bool;

    fn size(&self) -> usize;

    /// Offer `sampler` the next changes until it is done. The outcome `size` means no more.
    fn offer(
        &self,
        position_and_count: (usize, usize),
        sampler: &mut Carpenter,
        buffer: &mut Vec<f64>,
        control: &Control,
    ) -> Result<()>;
}

pub struct Walk<'a, T> {
    transitions: &'a T,
    size: usize,
    seed: u64,
}

impl<'a, T: Transitions> Walk<'a, T> {
    /// Draws go in batches, each with its own stream, which threads can share out. A small batch
    /// shares few steps, and a large one would hold up the check for a cancel.
    const BATCH_SIZES: (usize, usize) = (500, 1 << 18);

    pub fn new(transitions: &'a T, size: usize, seed: u64) -> Self {
        Self { transitions, size, seed }
    }

    pub fn segmentations(self, control: &Control) -> Result<Vec<Segmentation>> {
        self.fold(control, |draw: &mut Segmentation, position| draw.push(position as u32))
    }

    pub fn count_pmf(self, control: &Control) -> Result<Vec<f64>> {
        let counts = self.fold(control, |count: &mut usize, _| *count += 1)?;
        let mut tally = vec![0.0; counts.iter().max().map_or(0, |most| most + 1)];
        counts.iter().for_each(|&count| tally[count] += 1.0);
        Ok(tally.iter().map(|times| times / counts.len() as f64).collect())
    }

    /// For each draw, what `visit` makes of its changes, in rising order.
    fn fold<R: Clone + Default + Send>(
        self,
        control: &Control,
        visit: impl Fn(&mut R, usize) + Sync,
    ) -> Result<Vec<R>> {
        let mut results = vec![R::default(); self.size];
        let batch = self.size.div_ceil(2).clamp(Self::BATCH_SIZES.0, Self::BATCH_SIZES.1);
        let mut batches: Vec<_> = results.chunks_mut(batch).enumerate().collect();
        control.map(&mut batches, |(number, results)| {
            let (size, stream) = (results.len(), stream(self.seed, *number));
            self.run(size, stream, control, |draw, position| visit(&mut results[draw], position))
        })?;
        Ok(results)
    }

    fn run(
        &self,
        size: usize,
        mut stream: Stream,
        control: &Control,
        mut visit: impl FnMut(usize, usize),
    ) -> Result<()> {
        let (mut sampler, mut buffer) = (Carpenter::default(), Vec::new());
        let mut waiting = BTreeMap::from([((0, 0), (0..size).collect::<Vec<usize>>())]);
        while let Some(((position, count), mut draws)) = waiting.pop_first() {
            control.check()?;
            if position > 0 {
                draws.iter().for_each(|&draw| visit(draw, position));
            }
            sampler.start(draws.len(), &mut stream);
            self.transitions.offer((position, count), &mut sampler, &mut buffer, control)?;
            let tally = sampler.finish();
            // The outcomes come sorted, so the draws must not.
            if tally.len() > 1 {
                draws.shuffle(&mut stream);
            }
            let mut rest = draws.as_slice();
            for &(next, times) in tally {
                let (movers, others) = rest.split_at(times);
                rest = others;
                if position < next && next < self.transitions.size() {
                    let count = count + usize::from(T::COUNT_MATTERS);
                    waiting.entry((next, count)).or_default().extend_from_slice(movers);
                }
            }
        }
        Ok(())
    }
}

/// An order for visiting positions that puts the likely ones first, so that most steps end early.
pub struct Itinerary {
    /// Stretches in order of position, one list for each decade of probability.
    tiers: [Vec<Range<usize>>; Self::TIERS],
}

impl Itinerary {
    const TIERS: usize = 6;
    const STRETCH: usize = 32;

    pub fn new(probability: &[f64]) -> Self {
        let mut tiers: [Vec<Range<usize>>; Self::TIERS] = Default::default();
        for stretch in super::pieces(0..probability.len(), Self::STRETCH) {
            let mass: f64 = probability[stretch.clone()].iter().sum();
            let tier = &mut tiers[(-libm::log10(mass) as usize).min(Self::TIERS - 1)];
            match tier.last_mut() {
                Some(last) if last.end == stretch.start && last.len() < BATCH / 4 => {
                    last.end = stretch.end
                }
                _ => tier.push(stretch),
            }
        }
        Self { tiers }
    }

    /// All of `range`, in pieces. Its first positions lead, since an unlikely change is most
    /// often one side of a short segment.
    pub fn through(&self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let (start, end) = ((range.start + Self::STRETCH).min(range.end), range.end);
        let rest = self.tiers.iter().flat_map(move |tier| {
            let stretches = &tier[tier.partition_point(|stretch| stretch.end <= start)..];
            let within = stretches.iter().take_while(move |stretch| stretch.start < end);
            within.map(move |stretch| stretch.start.max(start)..stretch.end.min(end))
        });
        std::iter::once(range.start..start).chain(rest).filter(|piece| !piece.is_empty())
    }
}
