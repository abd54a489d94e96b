//! Picking the position to add or to delete, in proportion to its weight.
//!
//! Weights are whole numbers here, so their sums stay exact over any number of moves.

use std::sync::Arc;

use rand::RngExt;

use super::state::State;
use crate::random::{AliasTable, Stream};

/// The whole number that stands for a weight of one.
pub const UNIT: u32 = 1 << 16;

pub fn quantise(weight: f64) -> u32 {
    ((weight * f64::from(UNIT)) as u32).max(1)
}

/// The add weights as they were last published: a flat weight that every position has, and an
/// alias table of what the active positions have beyond that.
#[derive(Clone, Debug)]
pub struct AddTable {
    pub(super) weights: Vec<u32>,
    flat: u32,
    active: Vec<u32>,
    excess: AliasTable,
}

impl AddTable {
    pub fn flat(size: usize, flat: u32) -> Self {
        Self { weights: vec![flat; size], flat, active: Vec::new(), excess: AliasTable::default() }
    }

    /// Give these positions these weights, none under the flat one, and all others the flat one.
    pub fn publish(&mut self, active: impl Iterator<Item = (u32, u32)>) {
        for position in self.active.drain(..) {
            self.weights[position as usize] = self.flat;
        }
        for (position, weight) in active {
            self.active.push(position);
            self.weights[position as usize] = weight;
        }
        let excess = |&position: &u32| self.weights[position as usize] - self.flat;
        self.excess = AliasTable::new(self.active.iter().map(excess));
    }

    #[inline]
    fn total(&self) -> u64 {
        u64::from(self.flat) * (self.weights.len() as u64 - 1) + self.excess.total()
    }

    #[inline]
    fn sample(&self, stream: &mut Stream) -> usize {
        let excess = self.excess.total();
        if self.flat == 0 || (excess > 0 && stream.random_range(0..self.total()) < excess) {
            self.active[self.excess.sample(stream)] as usize
        } else {
            stream.random_range(1..self.weights.len() as u64) as usize
        }
    }
}

/// A Fenwick (1994) tree of the changes' delete weights, by their index in the state.
/// The set of changes alters with every accepted move, which is too often for an alias table.
#[derive(Clone, Debug, Default)]
struct DeleteTree {
    /// Its length is a power of two, so the last entry is the total.
    sums: Vec<u64>,
}

impl DeleteTree {
    #[inline]
    fn total(&self) -> u64 {
        self.sums.last().copied().unwrap_or(0)
    }

    #[inline]
    fn shift(&mut self, mut index: usize, from: u32, to: u32) {
        while index >= self.sums.len() {
            let (total, length) = (self.total(), (2 * self.sums.len()).max(1));
            self.sums.resize(length, 0);
            self.sums[length - 1] = total;
        }
        while let Some(sum) = self.sums.get_mut(index) {
            *sum = *sum + u64::from(to) - u64::from(from);
            index |= index + 1;
        }
    }

    #[inline]
    fn sample(&self, stream: &mut Stream) -> usize {
        let (mut point, mut index) = (stream.random_range(0..self.total()), 0);
        let mut step = self.sums.len() / 2;
        while step > 0 {
            let left = self.sums[index + step - 1];
            let beyond = point >= left;
            point -= std::hint::select_unpredictable(beyond, left, 0);
            index += std::hint::select_unpredictable(beyond, step, 0);
            step /= 2;
        }
        index
    }
}

/// The add and delete weights, with their sums over one chain's state.
#[derive(Clone, Debug)]
pub struct Proposal {
    pub(super) add: Arc<AddTable>,
    /// The add weight of the positions that are changes already.
    occupied: u64,
    /// `None` while all delete weights are one.
    delete: Option<(Vec<u32>, DeleteTree)>,
}

impl Proposal {
    pub fn new(add: Arc<AddTable>, delete_weights: Option<Vec<u32>>, state: &State) -> Self {
        let delete = delete_weights.map(|weights| {
            let mut tree = DeleteTree::default();
            (0..state.count()).for_each(|index| tree.shift(index, 0, weights[state.change(index)]));
            (weights, tree)
        });
        let mut proposal = Self { add, occupied: 0, delete };
        proposal.recount(state);
        proposal
    }

    /// Call after the add table has changed.
    pub fn recount(&mut self, state: &State) {
        self.occupied = (0..state.count()).map(|index| self.add_weight(state.change(index))).sum();
    }

    #[inline]
    pub fn add_weight(&self, position: usize) -> u64 {
        u64::from(self.add.weights[position])
    }

    #[inline]
    pub fn delete_weight(&self, position: usize) -> u64 {
        u64::from(self.delete.as_ref().map_or(UNIT, |(weights, _)| weights[position]))
    }

    /// The paper's `a+`: the add weight of all positions that are not changes.
    #[inline]
    pub fn free_weight(&self) -> u64 {
        self.add.total() - self.occupied
    }

    /// The paper's `d+`: the delete weight of all changes.
    #[inline]
    pub fn change_weight(&self, state: &State) -> u64 {
        self.delete
            .as_ref()
            .map_or(u64::from(UNIT) * state.count() as u64, |(_, tree)| tree.total())
    }

    #[inline]
    pub fn pick_to_add(&self, state: &State, stream: &mut Stream) -> Option<usize> {
        if self.free_weight() == 0 {
            return None;
        }
        // Drawing again until the position is free is exact. Where nearly all the weight is
        // taken, a sweep is quicker, and is exact too.
        let mut tries = (0..state.size()).map(|_| self.add.sample(stream));
        tries.find(|&position| !state.contains(position)).or_else(|| {
            let (point, mut sum) = (stream.random_range(0..self.free_weight()), 0);
            (1..state.size()).filter(|&position| !state.contains(position)).find(|&position| {
                sum += self.add_weight(position);
                sum > point
            })
        })
    }

    #[inline]
    pub fn pick_to_delete(&self, state: &State, stream: &mut Stream) -> Option<usize> {
        (state.count() > 0).then(|| match &self.delete {
            Some((_, tree)) => state.change(tree.sample(stream)),
            None => state.change(stream.random_range(0..state.count() as u64) as usize),
        })
    }

    pub fn set_delete_weight(&mut self, state: &State, position: usize, weight: u32) {
        if let Some((weights, tree)) = &mut self.delete {
            let old = std::mem::replace(&mut weights[position], weight);
            if state.contains(position) {
                tree.shift(state.index_of(position), old, weight);
            }
        }
    }

    /// [`State::insert`], with the sums kept in step.
    #[inline]
    pub fn insert(&mut self, state: &mut State, position: usize, log_weight: f64) {
        self.occupied += self.add_weight(position);
        if let Some((weights, tree)) = &mut self.delete {
            tree.shift(state.count(), 0, weights[position]);
        }
        state.insert(position, log_weight);
    }

    /// [`State::remove`], with the sums kept in step.
    #[inline]
    pub fn remove(&mut self, state: &mut State, position: usize) {
        self.occupied -= self.add_weight(position);
        if let Some((weights, tree)) = &mut self.delete {
            let last = state.count() - 1;
            let moved = weights[state.change(last)];
            tree.shift(state.index_of(position), weights[position], moved);
            tree.shift(last, moved, 0);
        }
        state.remove(position);
    }
}
