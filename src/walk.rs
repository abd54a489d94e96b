//! Independent draws of whole segmentations, all walked along the series together.

use std::collections::BTreeMap;

use rand::seq::SliceRandom;

use crate::random::{Carpenter, Stream, stream};
use crate::{Control, Result, Segmentation};

/// The number of draws behind the count's distribution, where the recursion for it costs too much.
pub const COUNT_DRAWS: usize = 10_000;

/// Where a draw stands. Every draw begins at `(0, 0)`, and each step takes it to a later state.
pub type State = (usize, usize);

/// The steps by which a segmentation is drawn. Draws in one state share the work of the next step.
pub trait Route: Sync {
    /// The change that a draw gains by reaching `state`, if any.
    fn change(&self, state: State) -> Option<usize>;

    /// Offer `sampler` the outcomes of the step from `state` until it is done.
    fn offer(
        &self,
        state: State,
        sampler: &mut Carpenter,
        buffer: &mut Vec<f64>,
        control: &Control,
    ) -> Result<()>;

    /// Where `outcome` leads from `state`, or `None` if it ends the draw.
    fn next(&self, state: State, outcome: usize) -> Option<State>;
}

pub struct Walk<'a, T> {
    route: &'a T,
    size: usize,
    seed: u64,
}

impl<'a, T: Route> Walk<'a, T> {
    /// Draws go in batches, each with its own stream, which threads can share out. A small batch
    /// shares few steps, and a large one would hold up the check for a cancel.
    const BATCH_SIZES: (usize, usize) = (500, 1 << 18);

    pub fn new(route: &'a T, size: usize, seed: u64) -> Self {
        Self { route, size, seed }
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

    /// For each draw, what `visit` makes of its changes, in the order of the route.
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
        while let Some((state, mut draws)) = waiting.pop_first() {
            control.check()?;
            if let Some(position) = self.route.change(state) {
                draws.iter().for_each(|&draw| visit(draw, position));
            }
            sampler.start(draws.len(), &mut stream);
            self.route.offer(state, &mut sampler, &mut buffer, control)?;
            let tally = sampler.finish();
            // The outcomes come sorted, so the draws must not.
            if tally.len() > 1 {
                draws.shuffle(&mut stream);
            }
            let mut rest = draws.as_slice();
            for &(outcome, times) in tally {
                let (movers, others) = rest.split_at(times);
                rest = others;
                if let Some(next) = self.route.next(state, outcome) {
                    waiting.entry(next).or_default().extend_from_slice(movers);
                }
            }
        }
        Ok(())
    }
}
