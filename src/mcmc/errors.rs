//! Monte Carlo errors of the probabilities, from batches of the kept states.

use super::chain::Chain;
use crate::{Control, Result};

const BATCHES_PER_CHAIN: usize = 8;

/// Each scale's windows are `2^WIDENING` times as wide as the last's.
const WIDENING: usize = 2;

pub struct Errors {
    /// The standard error of the probability of a change at each position.
    pub position: Vec<f64>,
    /// The largest standard error of the probability of a change in a window, of any width.
    pub window: f64,
}

impl Errors {
    pub(super) fn new(chains: &[Chain], control: &Control) -> Result<Self> {
        let size = chains[0].walker.state.size();
        let kept: Vec<_> =
            chains.iter().map(|chain| chain.record.states.after(chain.record.burn_in())).collect();
        if kept.iter().any(|states| states.len() < BATCHES_PER_CHAIN) {
            return Ok(Self { position: vec![0.5; size], window: 0.5 });
        }
        let batches = kept.iter().flat_map(|states| {
            let length = states.len() / BATCHES_PER_CHAIN;
            states.rchunks_exact(length).take(BATCHES_PER_CHAIN)
        });
        let batches: Vec<_> = batches.collect();

        let mut errors = Self { position: Vec::new(), window: 0.0 };
        for shift in (0..=size.ilog2() as usize).step_by(WIDENING) {
            let windows = ((size - 1) >> shift) + 1;
            let (mut by_batch, mut by_chain) = (Spread::new(windows), Spread::new(windows));
            for chain in batches.chunks(BATCHES_PER_CHAIN) {
                for states in chain {
                    let share = 1.0 / states.len() as f64;
                    for state in *states {
                        control.check()?;
                        for together in state.chunk_by(|a, b| a >> shift == b >> shift) {
                            by_batch.add(together[0] as usize >> shift, share);
                        }
                    }
                    by_batch.close(|window, mean| {
                        by_chain.add(window, mean / BATCHES_PER_CHAIN as f64)
                    });
                }
                by_chain.close(|_, _| {});
            }
            // Batches miss a difference between chains that lasts, and the chains are too few alone.
            let error = |window| by_batch.error(window).max(by_chain.error(window));
            let all: Vec<f64> = (0..windows).map(error).collect();
            errors.window = all.iter().copied().fold(errors.window, f64::max);
            if shift == 0 {
                errors.position = all;
            }
        }
        Ok(errors)
    }
}

/// For each window, the spread of its mean over groups of states.
struct Spread {
    groups: f64,
    open: Vec<f64>,
    touched: Vec<usize>,
    sums: Vec<f64>,
    squares: Vec<f64>,
}

impl Spread {
    fn new(windows: usize) -> Self {
        let zeros = || vec![0.0; windows];
        Self { groups: 0.0, open: zeros(), touched: Vec::new(), sums: zeros(), squares: zeros() }
    }

    fn add(&mut self, window: usize, amount: f64) {
        if self.open[window] == 0.0 {
            self.touched.push(window);
        }
        self.open[window] += amount;
    }

    fn close(&mut self, mut visit: impl FnMut(usize, f64)) {
        self.groups += 1.0;
        for window in self.touched.drain(..) {
            let mean = std::mem::take(&mut self.open[window]);
            self.sums[window] += mean;
            self.squares[window] += mean * mean;
            visit(window, mean);
        }
    }

    fn error(&self, window: usize) -> f64 {
        if self.sums[window] == 0.0 || self.groups < 2.0 {
            return 0.0;
        }
        let scatter = self.squares[window] - self.sums[window].powi(2) / self.groups;
        (scatter.max(0.0) / (self.groups * (self.groups - 1.0))).sqrt()
    }
}
