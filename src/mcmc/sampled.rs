//! The posterior that the chains' records give.

use std::ops::Range;

use rand::RngExt;
use rand::seq::index;

use super::chain::Chain;
use crate::random::stream;
use crate::{Control, Posterior, Result, Segmentation};

/// `probability` and `count_pmf` count every iteration after the burn-in; the states are thinned.
pub struct Sampled {
    pub probability: Vec<f64>,
    pub count_pmf: Vec<f64>,
    /// At least one.
    pub states: Vec<Segmentation>,
    pub best: Segmentation,
}

impl Sampled {
    pub(super) fn pool(chains: &[Chain], control: &Control) -> Result<Self> {
        let mut probability = vec![0.0; chains[0].walker.state.size()];
        let (mut count_pmf, mut states) = (Vec::new(), Vec::new());
        for Chain { record, walker, .. } in chains {
            control.check()?;
            record.add_to(&mut probability, &mut count_pmf);
            match record.states.after(record.burn_in()) {
                [] => states.push(walker.state.segmentation()),
                kept => states.extend_from_slice(kept),
            }
        }
        let iterations = count_pmf.iter().sum::<f64>().max(1.0);
        probability.iter_mut().chain(&mut count_pmf).for_each(|time| *time /= iterations);
        let bests = chains.iter().map(|chain| &chain.best);
        let best = bests.max_by(|a, b| a.log_posterior.total_cmp(&b.log_posterior));
        Ok(Self {
            probability,
            count_pmf,
            states,
            best: best.map(|best| best.segmentation()).unwrap_or_default(),
        })
    }
}

impl Posterior for Sampled {
    fn probability(&self) -> &[f64] {
        &self.probability
    }

    /// It is at most the window's expected count. The kept states say by how much it falls short.
    fn probability_between(&self, window: Range<usize>, control: &Control) -> Result<f64> {
        control.check()?;
        let (mut hits, mut changes) = (0, 0);
        for state in &self.states {
            let rank =
                |position: usize| state.partition_point(|&change| (change as usize) < position);
            let inside = rank(window.end) - rank(window.start);
            (hits, changes) = (hits + inside.min(1), changes + inside);
        }
        Ok(if hits == changes {
            self.probability[window].iter().sum::<f64>().min(1.0)
        } else {
            hits as f64 / self.states.len() as f64
        })
    }

    fn count_pmf(&self, _: u64, _: &Control) -> Result<Vec<f64>> {
        Ok(self.count_pmf.clone())
    }

    /// Kept states, each at most once if there are enough of them.
    fn draws(&self, size: usize, seed: u64, control: &Control) -> Result<Vec<Segmentation>> {
        let (mut stream, kept) = (stream(seed, 0), self.states.len());
        let copy = |index: usize| control.check().map(|()| self.states[index].clone());
        if size <= kept {
            index::sample(&mut stream, kept, size).into_iter().map(copy).collect()
        } else {
            (0..size).map(|_| copy(stream.random_range(0..kept as u64) as usize)).collect()
        }
    }

    fn best(&self, _: &Control) -> Result<Segmentation> {
        Ok(self.best.clone())
    }
}
