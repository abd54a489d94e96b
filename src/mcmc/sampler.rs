//! Several chains, run side by side.

use super::adaptation::Adaptation;
use super::audit::{overlooked, overlooked_in_sum};
use super::chain::Chain;
use super::errors::Errors;
use super::moves::{Acceptance, SingleMoves};
use super::record::TracePoint;
use super::sampled::Sampled;
use super::scan::Scan;
use super::start::Start;
use super::warm_up::WarmUp;
use crate::random::stream;
use crate::{Control, Result, Target};

/// What a chain does at each iteration.
#[derive(Clone, Copy, Debug)]
pub enum Kernel {
    /// A block move and a few of the paper's iterations, after a warm-up.
    Mixed,
    /// One of the paper's iterations. Without adaptation, this is Wyse and Friel's sampler.
    Single { moves: SingleMoves, adaptation: Option<Adaptation>, burn_in: Option<usize> },
}

#[derive(Clone)]
pub struct Sampler {
    pub(super) chains: Vec<Chain>,
    warm_up: Option<WarmUp>,
}

impl Sampler {
    pub fn new(
        target: &Target,
        kernel: Kernel,
        (chains, start): (usize, &Start),
        seed: u64,
        control: &Control,
    ) -> Result<Self> {
        let (moves, burn_in, warm_up) = match kernel {
            Kernel::Mixed => {
                ((SingleMoves::default(), None), Some(0), Some(WarmUp::new(target.size())))
            }
            Kernel::Single { moves, adaptation, burn_in } => ((moves, adaptation), burn_in, None),
        };
        let chains = control.map(&mut (0..chains).collect::<Vec<_>>(), |&mut chain| {
            let mut stream = stream(seed, chain);
            let changes = start.for_chain(chain, target, &mut stream, control)?;
            Chain::new(target, (&changes, stream), moves, burn_in, control)
        })?;
        Ok(Self { chains, warm_up })
    }

    /// Run one round of the warm-up, if there is one left. Returns whether the warm-up is over.
    pub fn warm_up(&mut self, control: &Control) -> Result<bool> {
        if let Some(warm_up) = &mut self.warm_up
            && warm_up.round(&mut self.chains, control)?
        {
            self.warm_up = None;
        }
        Ok(self.warm_up.is_none())
    }

    /// Run until each chain has recorded `iterations`. This ends a warm-up that is under way, and the
    /// iterations of its last round count.
    pub fn advance(&mut self, iterations: usize, control: &Control) -> Result<()> {
        self.warm_up = None;
        control.expect(iterations.saturating_sub(self.iterations()) * self.chains.len());
        control.map(&mut self.chains, |chain| chain.advance(iterations, control)).map(drop)
    }

    pub fn iterations(&self) -> usize {
        self.chains[0].record.iterations
    }

    /// The number of iterations that the estimates leave out.
    pub fn burn_in(&self) -> usize {
        self.chains[0].record.burn_in()
    }

    pub fn traces(&self) -> impl Iterator<Item = &[TracePoint]> {
        self.chains.iter().map(|chain| chain.record.trace.items.as_slice())
    }

    pub fn acceptance(&self) -> impl Iterator<Item = Acceptance> {
        self.chains.iter().map(|chain| chain.walker.acceptance)
    }

    /// The add and the delete weights, averaged over the chains in logs. Under the block move the
    /// add weights are its rates.
    pub fn weights(&self) -> [Vec<f64>; 2] {
        let positions = || 0..self.chains[0].walker.state.size();
        if let Some(rates) = &self.chains[0].rates {
            return [
                positions().map(|position| rates.rate(position)).collect(),
                positions().map(|_| 1.0).collect(),
            ];
        }
        let adapters: Vec<_> =
            self.chains.iter().filter_map(|chain| chain.adapter.as_ref()).collect();
        [false, true].map(|deleting| {
            let mean = |position: usize| {
                let logs = adapters
                    .iter()
                    .map(|one| if deleting { &one.log_delete } else { &one.log_add });
                libm::exp(logs.map(|logs| logs[position]).sum::<f64>() / self.chains.len() as f64)
            };
            positions().map(mean).collect()
        })
    }

    pub fn posterior(&self, control: &Control) -> Result<Sampled> {
        Sampled::pool(&self.chains, control)
    }

    pub fn errors(&self, control: &Control) -> Result<Errors> {
        Errors::new(&self.chains, control)
    }

    /// What scans of the series find and the chains have missed: the largest probability of one
    /// change, and the expected count of the faint ones. Chains that are all stuck in the same
    /// way agree, and only this shows it.
    pub fn overlooked(&self, control: &Control) -> Result<(f64, f64)> {
        const SCANS: usize = 4;
        let Sampled { probability, states, .. } = self.posterior(control)?;
        let target = &self.chains[0].walker.target;
        let mut picked: Vec<_> =
            (1..=SCANS).map(|scan| &states[(states.len() * scan - 1) / SCANS]).collect();
        let scan = |state: &mut &Vec<u32>| Ok(Scan::new(target, state, control)?.findings);
        // Two scans nearly always clear a run.
        let (first, rest) = picked.split_at_mut(SCANS / 2);
        let mut scans = control.map(first, scan)?;
        let verdict =
            |scans: &[_]| (overlooked(scans, &probability), overlooked_in_sum(scans, &probability));
        if verdict(&scans) > (0.0, 1e-3) {
            scans.extend(control.map(rest, scan)?);
        }
        Ok(verdict(&scans))
    }
}
