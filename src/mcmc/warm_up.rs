//! Learning the block move's rates, in rounds that grow by half. All chains share them.

use std::sync::Arc;

use super::audit::overlooked;
use super::chain::Chain;
use super::errors::Errors;
use super::moves::{Rates, Walker};
use super::proposal::{AddTable, quantise};
use super::sampled::Sampled;
use super::scan::Scan;
use crate::{Control, Result};

/// The warm-up lasts at least and at most this many rounds.
const ROUNDS: (usize, usize) = (8, 18);

/// The candidates drawn for each expected change.
const OVERSAMPLING: f64 = 3.0;

/// At this rate a position is a candidate 98 times in 100; more gains nothing.
const HIGHEST_RATE: f64 = 4.0;

/// The warm-up goes on while the chains differ, or a scan finds what they missed, by this much.
const UNSETTLED: f64 = 0.15;

/// The share of the earlier scans' figures that outlasts new ones.
const MEMORY: f64 = 0.3;

#[derive(Clone)]
pub struct WarmUp {
    round: usize,
    /// Running averages of the scans' figures.
    single: Vec<f64>,
    paired: Vec<f64>,
}

impl WarmUp {
    pub fn new(size: usize) -> Self {
        Self { round: 0, single: vec![0.0; size], paired: vec![0.0; size] }
    }

    /// Scan, set the rates, and run the chains with them. Returns whether the warm-up is over, in
    /// which case the chains are left with their final rates and empty records.
    pub fn round(&mut self, chains: &mut [Chain], control: &Control) -> Result<bool> {
        let pooled = Sampled::pool(chains, control)?;
        let mut settled = false;
        // Scans are the costly part. Every second round has two, which can run side by side.
        if self.round.is_multiple_of(2) {
            let mut walkers = [0, 1].map(|turn| &chains[(self.round + turn) % chains.len()].walker);
            let scan = |walker: &mut &Walker| {
                Scan::new(&walker.target, &walker.state.segmentation(), control)
            };
            let scans = control.map(&mut walkers, scan)?;
            self.remember(&scans, control)?;
            let findings: Vec<_> = scans.into_iter().map(|scan| scan.findings).collect();
            settled = self.round >= ROUNDS.0
                && overlooked(&findings, &pooled.probability) < UNSETTLED
                && Errors::new(chains, control)?.window < UNSETTLED;
        }
        self.retune(chains, &pooled.probability, control)?;
        if settled || self.round == ROUNDS.1 {
            return Ok(true);
        }
        let sweeps = (0..self.round).fold(4, |sweeps, _| sweeps + sweeps / 2);
        control.expect(sweeps * chains.len());
        control.map(chains, |chain| chain.advance(sweeps, control))?;
        self.round += 1;
        Ok(false)
    }

    fn remember(&mut self, scans: &[Scan], control: &Control) -> Result<()> {
        let share = (1.0 - MEMORY) / scans.len() as f64;
        for position in 0..self.single.len() {
            control.check()?;
            let (single, paired) = (&mut self.single[position], &mut self.paired[position]);
            *single = scans
                .iter()
                .fold(MEMORY * *single, |sum, scan| sum + share * scan.single[position]);
            *paired = scans
                .iter()
                .fold(MEMORY * *paired, |sum, scan| sum + share * scan.paired[position]);
        }
        Ok(())
    }

    fn retune(&self, chains: &mut [Chain], visits: &[f64], control: &Control) -> Result<()> {
        let size = visits.len();
        let mut counts: Vec<usize> =
            chains.iter().map(|chain| chain.walker.state.count()).collect();
        let count = *counts.select_nth_unstable(chains.len() / 2).1;
        // Every position keeps some chance, whatever the scans and the visits say.
        let background = (count as f64 / 2.0 + 6.0) / size as f64;
        let mut rates = Vec::with_capacity(size);
        for (position, &visits) in visits.iter().enumerate() {
            control.check()?;
            let (single, paired) = (self.single[position], self.paired[position]);
            rates.push(
                (OVERSAMPLING * 0.5 * (single + visits) + paired + background).min(HIGHEST_RATE),
            );
        }
        // The paper's add move draws from the same rates; the least of them is its flat weight.
        let weight = |rate: f64| quantise(rate / background / 4096.0);
        let mut table = AddTable::flat(size, weight(background.min(HIGHEST_RATE)));
        let active = (0..).zip(&rates).skip(1).filter(|&(_, &rate)| rate > 2.0 * background);
        table.publish(active.map(|(position, &rate)| (position, weight(rate))));
        let (rates, table) = (Arc::new(Rates::new(&rates, control)?), Arc::new(table));
        for chain in chains {
            control.check()?;
            chain.retune(rates.clone(), table.clone(), 4 + count / 4);
        }
        Ok(())
    }
}
