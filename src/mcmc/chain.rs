//! One chain: its moves in order, with the adapter and the record looking on.

use std::sync::Arc;

use super::adaptation::{Adaptation, Adapter};
use super::moves::{BlockMove, Rates, SingleMoves, Walker};
use super::proposal::{AddTable, Proposal, UNIT};
use super::record::{Best, Record};
use super::state::State;
use crate::control::pieces;
use crate::random::Stream;
use crate::{Control, Result, Target};

#[derive(Clone)]
pub struct Chain {
    pub walker: Walker,
    pub adapter: Option<Adapter>,
    /// With rates, an iteration is a block move and a few of the paper's. Without, it is one of those.
    pub rates: Option<Arc<Rates>>,
    pub best: Best,
    pub record: Record,
    moves: SingleMoves,
    /// Fixed while the rates are: a number that followed the state would bias the chain.
    single_moves_per_block: usize,
    block: BlockMove,
}

impl Chain {
    pub fn new(
        target: &Target,
        (start, stream): (&[u32], Stream),
        (moves, adaptation): (SingleMoves, Option<Adaptation>),
        burn_in: Option<usize>,
        control: &Control,
    ) -> Result<Self> {
        let state = State::new(target, start, control)?;
        let (adapter, proposal) = match adaptation.map(|settings| Adapter::new(settings, &state)) {
            Some((adapter, proposal)) => (Some(adapter), proposal),
            None => {
                (None, Proposal::new(Arc::new(AddTable::flat(target.size(), UNIT)), None, &state))
            }
        };
        let mut walker = Walker::new(target.clone(), state, proposal, stream);
        let mut best = Best::new(target.size());
        best.observe(&mut walker);
        walker.state.toggled.clear();
        let (record, block) = (Record::new(&walker, burn_in), BlockMove::default());
        Ok(Self {
            walker,
            adapter,
            rates: None,
            best,
            record,
            moves,
            single_moves_per_block: 0,
            block,
        })
    }

    /// Use the block move from now on, and start a new record.
    pub fn retune(&mut self, rates: Arc<Rates>, add: Arc<AddTable>, single_moves_per_block: usize) {
        (self.rates, self.single_moves_per_block) = (Some(rates), single_moves_per_block);
        self.walker.proposal = Proposal::new(add, None, &self.walker.state);
        self.walker.acceptance = Default::default();
        self.record = Record::new(&self.walker, Some(0));
    }

    /// Run until the record holds `iterations`.
    pub fn advance(&mut self, iterations: usize, control: &Control) -> Result<()> {
        for piece in
            pieces(self.record.iterations..iterations, if self.rates.is_some() { 4 } else { 1024 })
        {
            control.check()?;
            for _ in piece.clone() {
                self.iteration(control)?;
            }
            control.advance(piece.len());
        }
        Ok(())
    }

    #[inline]
    fn iteration(&mut self, control: &Control) -> Result<()> {
        let (walker, iteration) = (&mut self.walker, self.record.iterations + 1);
        if let Some(rates) = &self.rates {
            self.block.sweep(walker, rates, control)?;
            for _ in 0..self.single_moves_per_block {
                control.check()?;
                self.moves.iterate(walker);
            }
        } else {
            let accepted = self.moves.iterate(walker);
            if let Some(adapter) = &mut self.adapter {
                if let Some(accepted) = accepted {
                    adapter.observe(accepted, iteration, &mut walker.proposal, &walker.state);
                }
                adapter.publish_if_due(iteration, &mut walker.proposal, &walker.state);
            }
        }
        if !walker.state.toggled.is_empty() {
            self.best.observe(walker);
        }
        self.record.observe(walker, &self.best);
        walker.state.toggled.clear();
        Ok(())
    }
}
