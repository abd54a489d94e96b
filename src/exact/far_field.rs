//! Sums between a block of starts and a distant block of ends, through a few quadrature nodes.
//!
//! With a pivot between the blocks, the integrand of each evidence factors into a part for the
//! start and a part for the end. That costs `nodes * (starts + ends)` in place of `starts * ends`.

use std::ops::Range;

use super::sums::pull;
use super::{NOTHING, Settings, pieces};
use crate::direction::Direction;
use crate::model::{BlockExtent, Expansion, Nodes, OneParameter, SegmentRun, between};
use crate::simd::{Grid, Terms, add_scaled, extremes, from_nodes, to_nodes};
use crate::{Control, Result, Target};

/// Pairs in the same leaf, or in neighbouring ones, are summed directly.
pub const LEAF: usize = 32;

/// How many positions are expanded at a time.
const CHUNK: usize = 16384;

/// The share of the tolerance that each of the two sweeps may spend on quadrature.
const SHARE: f64 = 0.2;

/// The costs of a directly summed pair, and of starting such a sum, in quadrature terms.
const PAIR_COST: usize = 8;
const END_COST: usize = 128;

/// Every segment from one of `starts` to one of `ends`, in steps. The ends come later.
#[derive(Clone, Debug)]
pub struct Block {
    pub starts: Range<usize>,
    pub ends: Range<usize>,
}

impl Block {
    /// The blocks whose ends begin at `step`. With the near field, they meet each pair once.
    ///
    /// The starts lag by `shortest - 1`, so that no segment is shorter than `shortest`.
    pub fn due_at(step: usize, shortest: usize, limit: usize) -> impl Iterator<Item = Self> {
        let widths = std::iter::successors(Some(LEAF), |width| Some(2 * width));
        let due = widths.take_while(move |&width| step >= 2 * width && step.is_multiple_of(width));
        due.map(move |width| {
            let back = |widths: usize| (step - widths * width).saturating_sub(shortest - 1);
            Self {
                starts: back(2 + step / width % 2)..back(1),
                ends: step..limit.min(step + width),
            }
        })
    }

    fn split_starts(self) -> [Self; 2] {
        let middle = self.starts.start + self.starts.len() / 2;
        [self.starts.start..middle, middle..self.starts.end]
            .map(|starts| Self { starts, ends: self.ends.clone() })
    }

    fn split_ends(self) -> [Self; 2] {
        let middle = self.ends.start + self.ends.len().next_power_of_two() / 2;
        [middle..self.ends.end, self.ends.start..middle]
            .map(|ends| Self { starts: self.starts.clone(), ends })
    }
}

pub enum Outcome {
    Done,
    /// Nothing was added; these two blocks are cheaper than the one.
    Split([Block; 2]),
}

/// One side of a block, expanded about the pivot a chunk at a time.
#[derive(Default)]
struct Side {
    expansion: Expansion,
    loaded: Range<usize>,
}

/// What both sides are expanded about.
#[derive(Clone, Copy)]
struct Origin<'a> {
    model: &'a dyn OneParameter,
    pivot: usize,
    reference: f64,
}

impl Side {
    fn load(&mut self, origin: Origin, chunk: Range<usize>) -> &mut Expansion {
        if chunk != self.loaded {
            let run = SegmentRun::range(origin.pivot, chunk.clone());
            origin.model.expand(&run, origin.reference, &mut self.expansion);
            self.loaded = chunk;
        }
        &mut self.expansion
    }

    fn scores(
        &mut self,
        origin: Origin,
        side: Range<usize>,
        control: &Control,
    ) -> Result<(f64, f64)> {
        self.loaded = 0..0;
        pieces(side, CHUNK).try_fold((f64::INFINITY, NOTHING), |(least, most), chunk| {
            control.check()?;
            let (low, high) = extremes(&self.load(origin, chunk).score);
            Ok((least.min(low), most.max(high)))
        })
    }
}

pub struct FarField<'a> {
    target: &'a Target,
    model: &'a dyn OneParameter,
    direction: Direction,
    /// The relative error allowed in a segment's evidence, for each value in the segment. The
    /// lengths in a segmentation add up to `n`, so its error is bounded whatever its count.
    tolerance: f64,
    used: bool,
    pairs: u64,
    starts: Side,
    ends: Side,
    nodes: Nodes,
    grid: Grid,
    node_sums: Vec<f64>,
    buffer: Vec<f64>,
}

impl<'a> FarField<'a> {
    pub fn new(target: &'a Target, direction: Direction, settings: Settings) -> Option<Self> {
        let wanted =
            settings.far_field && settings.tolerance > 0.0 && settings.truncation.is_none();
        target.one_parameter().filter(|_| wanted).map(|model| Self {
            target,
            model,
            direction,
            tolerance: SHARE * settings.tolerance / target.size() as f64,
            used: false,
            pairs: 0,
            starts: Side::default(),
            ends: Side::default(),
            nodes: Nodes::default(),
            grid: Grid::default(),
            node_sums: Vec::new(),
            buffer: Vec::new(),
        })
    }

    /// What quadrature adds to the error bound. It is twice the relative error of a segmentation's
    /// weight, since a probability is a ratio of such weights.
    pub fn error(&self) -> f64 {
        let relative = libm::expm1(self.tolerance * self.target.size() as f64);
        if self.used { 2.0 * relative / (1.0 - relative) } else { 0.0 }
    }

    pub fn was_used(&self) -> bool {
        self.used
    }

    /// The number of pairs summed directly since the last call.
    pub fn take_pairs(&mut self) -> u64 {
        std::mem::take(&mut self.pairs)
    }

    /// [`Self::add`], for a sweep that keeps its sums in the array of its weights.
    pub fn add_in_place(
        &mut self,
        block: Block,
        log_weight: &mut [f64],
        control: &Control,
    ) -> Result<Outcome> {
        let (starts, ends) = self.positions(&block);
        match log_weight.get_disjoint_mut([starts, ends]) {
            Ok([weights, sums]) => self.add(block, weights, sums, control),
            Err(error) => unreachable!("a block's starts precede its ends: {error}"),
        }
    }

    /// In logs, add to each end's entry of `sums` the weight of reaching it from the starts.
    /// `weights` belongs to the starts. Both slices are in order of position.
    pub fn add(
        &mut self,
        block: Block,
        weights: &[f64],
        sums: &mut [f64],
        control: &Control,
    ) -> Result<Outcome> {
        if block.starts.is_empty() || block.ends.is_empty() {
            return Ok(Outcome::Done);
        }
        let (starts, ends) = self.positions(&block);
        let at = |step| self.direction.position(self.target.size(), step);
        let pivot = at(block.starts.end - 1);
        // The reference ignores the ends, so that a jump among them shows in their scores alone.
        let reference = self.model.reference(between(at(block.starts.start), at(block.ends.start)));
        let origin = Origin { model: self.model, pivot, reference };
        let start_scores = self.starts.scores(origin, starts.clone(), control)?;
        let end_scores = self.ends.scores(origin, ends.clone(), control)?;
        let shortest = between(pivot, at(block.ends.start));
        let extent = BlockExtent {
            tolerance: self.tolerance * shortest.len() as f64,
            shortest,
            longest: between(at(block.starts.start), at(block.ends.end - 1)),
            reference,
            scores: (start_scores.0 + end_scores.0, start_scores.1 + end_scores.1),
        };
        let positions = starts.len() + ends.len();
        let limit = ends.len() * (PAIR_COST * starts.len() + END_COST) / positions;
        if self.model.nodes(&extent, limit, &mut self.nodes) {
            self.used = true;
            self.through_nodes(origin, (starts, weights), (ends, sums), control)?;
            return Ok(Outcome::Done);
        }

        let spread = |(least, most): (f64, f64)| most - least;
        let blame_ends = spread(end_scores) > 4.0 * spread(start_scores);
        if ends.len() > LEAF && (blame_ends || ends.len() >= starts.len()) {
            return Ok(Outcome::Split(block.split_ends()));
        }
        if starts.len() > 4 * LEAF && !blame_ends {
            return Ok(Outcome::Split(block.split_starts()));
        }
        self.pairs += (starts.len() * ends.len()) as u64;
        for (end, sum) in ends.zip(sums) {
            *sum = pull(
                self.target,
                (starts.clone(), weights),
                (end, *sum),
                &mut self.buffer,
                control,
            )?;
        }
        Ok(Outcome::Done)
    }

    fn positions(&self, block: &Block) -> (Range<usize>, Range<usize>) {
        let positions = |steps| self.direction.positions(self.target.size(), steps);
        (positions(&block.starts), positions(&block.ends))
    }

    fn through_nodes(
        &mut self,
        origin: Origin,
        (starts, weights): (Range<usize>, &[f64]),
        (ends, sums): (Range<usize>, &mut [f64]),
        control: &Control,
    ) -> Result<()> {
        let Nodes { log_weight, offset, curvature, parabolic, sheared } = &self.nodes;
        let nodes = Terms { log_weight, x: offset, y: curvature };
        self.grid.describe(nodes, *parabolic);
        self.node_sums.clear();
        self.node_sums.resize(offset.len(), NOTHING);
        for (chunk, weights) in pieces(starts, CHUNK).zip(weights.chunks(CHUNK)) {
            control.check()?;
            let expansion = self.starts.load(origin, chunk);
            add_scaled(&mut expansion.log_likelihood, 1.0, weights);
            to_nodes(expansion.terms(*sheared), nodes, &mut self.grid, &mut self.node_sums);
        }
        let nodes = Terms { log_weight: &self.node_sums, ..nodes };
        for (chunk, sums) in pieces(ends, CHUNK).zip(sums.chunks_mut(CHUNK)) {
            control.check()?;
            from_nodes(nodes, self.ends.load(origin, chunk).terms(*sheared), &mut self.grid, sums);
        }
        Ok(())
    }
}
