//! The record of a sweep: which starts were merged, for which ends.
//!
//! The nodes of a binary tree cover the ends. Node `index` of `level` has the `LEAF << level` ends
//! from `index` times that many on. The groups of all the nodes above an end hold each distant
//! start at most once.

use std::ops::Range;

/// The number of ends in a node of level 0.
pub const LEAF: usize = 16;

/// Where a group's kept weights begin, and their scales.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub weights: u32,
    pub scales: u32,
}

impl Place {
    pub const NOWHERE: Self = Self { weights: u32::MAX, scales: u32::MAX };
}

/// Neighbouring starts that one of them carries from a node's anchor to its ends.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    pub first: u32,
    pub end: u32,
    pub member: u32,
    /// Roughly the group's largest part of the weight at any of the node's ends.
    pub share: f32,
    /// The group's weight at an end, in logs, is this plus that of the member's segment to there.
    pub log_offset: f64,
    pub place: Place,
}

impl Group {
    pub fn new(starts: Range<usize>, member: usize, share: f64, log_offset: f64) -> Self {
        let [first, end, member] = [starts.start, starts.end, member].map(|step| step as u32);
        Self { first, end, member, share: share as f32, log_offset, place: Place::NOWHERE }
    }

    pub fn starts(&self) -> Range<usize> {
        self.first as usize..self.end as usize
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub level: usize,
    pub index: usize,
}

impl Node {
    pub fn width(self) -> usize {
        LEAF << self.level
    }

    fn first_end(self) -> usize {
        self.index * self.width()
    }

    /// The step before the first end, at which each start of a group has its true weight.
    pub fn anchor(self) -> usize {
        self.first_end() - 1
    }

    /// How many of the node's ends come before `end`.
    pub fn rank(self, end: usize) -> usize {
        end - self.first_end()
    }

    pub fn ends(self, limit: usize) -> Range<usize> {
        self.first_end()..limit.min(self.first_end() + self.width())
    }

    /// The starts that are too near for the node's parent, and far enough for the node.
    pub fn own_starts(self, lag: usize) -> Range<usize> {
        let back = |nodes: usize| self.first_end().saturating_sub(nodes * self.width() + lag);
        back(2 + self.index % 2)..back(1)
    }
}

struct Level {
    groups: Vec<Group>,
    /// Where each node's groups begin, and where the last node's end.
    bounds: Vec<u32>,
}

pub struct Tree {
    levels: Vec<Level>,
}

impl Tree {
    /// For the ends before `limit`. Wider nodes than it has would have no starts.
    pub fn new(limit: usize) -> Self {
        let levels = (0..).take_while(|level| 2 * (LEAF << level) < limit);
        Self { levels: levels.map(|_| Level { groups: Vec::new(), bounds: vec![0] }).collect() }
    }

    pub fn height(&self) -> usize {
        self.levels.len()
    }

    /// The nodes whose ends begin with the leaf at `step`, the widest first.
    pub fn due_at(&self, step: usize) -> impl DoubleEndedIterator<Item = Node> + use<> {
        let leaf = step / LEAF;
        let levels = 0..self.height().min(leaf.trailing_zeros() as usize + 1);
        levels.rev().map(move |level| Node { level, index: leaf >> level })
    }

    /// The nodes that have any of `ends`, which is not empty. The widest come first.
    pub fn over(&self, ends: Range<usize>) -> impl Iterator<Item = Node> + use<> {
        let (first, last) = (ends.start / LEAF, (ends.end - 1) / LEAF);
        let nodes = move |level| (first >> level..=last >> level).map(move |index| (level, index));
        (0..self.height()).rev().flat_map(nodes).map(|(level, index)| Node { level, index })
    }

    /// Record the next node of `level`.
    pub fn push(&mut self, level: usize, groups: &[Group]) {
        let level = &mut self.levels[level];
        level.groups.extend_from_slice(groups);
        level.bounds.push(level.groups.len() as u32);
    }

    pub fn groups(&self, node: Node) -> &[Group] {
        let Level { groups, bounds } = &self.levels[node.level];
        &groups[bounds[node.index] as usize..bounds[node.index + 1] as usize]
    }

    /// A number, above 0, for the group of `node` with this rank. [`Self::find`] undoes it.
    pub fn number(&self, node: Node, rank: usize) -> usize {
        let index = self.levels[node.level].bounds[node.index] as usize + rank;
        index * self.height() + node.level + 1
    }

    pub fn find(&self, number: usize) -> (Node, &Group) {
        let (index, level) = ((number - 1) / self.height(), (number - 1) % self.height());
        let Level { groups, bounds } = &self.levels[level];
        let after = bounds.partition_point(|&bound| bound as usize <= index);
        (Node { level, index: after - 1 }, &groups[index])
    }
}
