//! The positions at which the current segment may have begun.

use crate::model::updatable::{Statistic, Sums, Updatable};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Start {
    /// Where the segment that is scored begins.
    pub position: u64,
    /// It stands for every start from here to the next one's `from`.
    pub from: u64,
    /// Where the segment before it most likely began.
    pub previous: u64,
    /// The log weight of all that came before it, with the change.
    pub log_weight: f64,
    /// Whether it carries neighbours that are still kept apart elsewhere.
    pub carries: bool,
}

/// Starts in rising order, each with the sums of its segment.
#[derive(Clone)]
pub struct Starts {
    pub list: Vec<Start>,
    pub sums: Sums,
}

impl Starts {
    pub fn new(width: usize) -> Self {
        Self { list: Vec::new(), sums: Sums::new(width) }
    }

    pub fn clear(&mut self) {
        self.list.clear();
        self.sums.clear();
    }

    /// Append `start`, with the sums of segment `index` of `sums`.
    pub fn push(&mut self, start: Start, sums: &Sums, index: usize) {
        self.list.push(start);
        self.sums.push_copy(sums, index);
    }

    /// The number of starts before `position`.
    pub fn before(&self, position: u64) -> usize {
        self.list.partition_point(|start| start.position < position)
    }

    /// Write the sums that the segments have once `stretch` is added. Those from `empty_from` on
    /// have no observed value yet.
    pub fn extend(&self, stretch: &Stretch, empty_from: u64, out: &mut Sums) {
        self.sums.add_into(&stretch.later, out);
        (self.before(empty_from)..self.list.len()).for_each(|index| out.set(index, &stretch.first));
    }
}

/// The sums of some consecutive values.
#[derive(Clone)]
pub struct Stretch {
    /// For a segment in which they are the first to be observed.
    pub first: Vec<Statistic>,
    /// For a segment that they continue.
    pub later: Vec<Statistic>,
    pub observed: bool,
}

/// A statistic beyond this could overflow the products of sums, and its value counts as missing.
const LARGEST: f64 = 1e100;

impl Stretch {
    pub fn new(width: usize) -> Self {
        let zeros = vec![Statistic::exact(0.0); width];
        Self { first: zeros.clone(), later: zeros, observed: false }
    }

    pub fn clear(&mut self) {
        self.first.fill(Statistic::exact(0.0));
        self.later.fill(Statistic::exact(0.0));
        self.observed = false;
    }

    /// Become the stretch of one row. Returns false if it is too large to be observed.
    pub fn read(&mut self, model: &dyn Updatable, row: &[f64], memory: &[f64]) -> bool {
        let is_given = model.statistics(row, memory, &mut self.first, &mut self.later);
        let is_moderate = |statistic: &Statistic| statistic.parts().0.abs() < LARGEST;
        self.observed = is_given && self.first.iter().chain(&self.later).all(is_moderate);
        if !self.observed {
            self.clear();
        }
        self.observed == is_given
    }

    pub fn append(&mut self, next: &Self) {
        let add = |(sum, term): (&mut Statistic, &Statistic)| *sum = Sums::add(*sum, *term);
        let onto_first = if self.observed { &next.later } else { &next.first };
        self.first.iter_mut().zip(onto_first).for_each(add);
        self.later.iter_mut().zip(&next.later).for_each(add);
        self.observed |= next.observed;
    }
}
