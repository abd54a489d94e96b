//! Drawing segmentations from the first change to the last.

use std::ops::Range;

use super::BATCH;
use crate::random::Carpenter;
use crate::walk::{Route, State};
use crate::{Control, Result};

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

impl<T: Transitions> Route for T {
    fn change(&self, (position, _): State) -> Option<usize> {
        (position > 0).then_some(position)
    }

    fn offer(
        &self,
        state: State,
        sampler: &mut Carpenter,
        buffer: &mut Vec<f64>,
        control: &Control,
    ) -> Result<()> {
        Transitions::offer(self, state, sampler, buffer, control)
    }

    fn next(&self, (position, count): State, next: usize) -> Option<State> {
        let count = count + usize::from(T::COUNT_MATTERS);
        (position < next && next < self.size()).then_some((next, count))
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
