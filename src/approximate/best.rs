//! The most probable segmentation, as near as the groups of a forward sweep can tell.

use std::ops::Range;

use super::sweep::Sweep;
use super::tree::LEAF;
use super::view::View;
use super::{BATCH, NOTHING};
use crate::control::pieces;
use crate::simd::{max_sum, position_of_sum};
use crate::{Control, Result, Segmentation};

/// The most times that every change is moved to its best place. Few series need more than two.
const POLISHES: usize = 8;

/// Viterbi's recursion with the true weights, in which only the best start of a group at its node's
/// anchor goes on to its ends. Each change is then moved to its best place given the rest.
pub fn segmentation(sweep: &Sweep, control: &Control) -> Result<Segmentation> {
    let (view, size) = (&sweep.view, sweep.view.size());
    let (mut best, steps, mut buffer) = (view.first_segments(control)?, view.steps(), [0.0; BATCH]);
    let previous = extend(sweep, &mut best, |_, _| (), control)?;
    let (log_weight, last) = best_start(view, (steps, size), &best, &mut buffer, control)?;
    let last = (log_weight > view.log_weight(0, size)).then_some(last as u32);
    let back = |&change: &u32| Some(previous[change as usize]).filter(|&before| before > 0);
    let mut changes: Vec<u32> = std::iter::successors(last, back).collect();
    changes.reverse();
    polished(view, changes, control)
}

/// Raise each end's entry of `best` to its best way from a start, and return those starts.
/// `settle` sees each end's finished weight, and leaves what it is to weigh as a start.
pub fn extend(
    Sweep { view, tree, .. }: &Sweep,
    best: &mut [f64],
    mut settle: impl FnMut(usize, &mut f64),
    control: &Control,
) -> Result<Vec<u32>> {
    let (steps, mut buffer, mut previous) = (view.steps(), [0.0; BATCH], vec![0; best.len()]);
    for leaf in pieces(0..steps.end, LEAF) {
        for node in tree.due_at(leaf.start) {
            for group in tree.groups(node) {
                let start = match group.starts() {
                    starts if starts.len() == 1 => starts.start,
                    starts => {
                        best_start(view, (starts, node.anchor()), best, &mut buffer, control)?.1
                    }
                };
                let (before, ends) = (best[start], node.ends(steps.end));
                view.each_run((start, ends), &mut buffer, control, |ends, weights| {
                    let ways = best[ends.clone()].iter_mut().zip(&mut previous[ends]);
                    for ((best, previous), weight) in ways.zip(weights) {
                        if before + *weight > *best {
                            (*best, *previous) = (before + *weight, start as u32);
                        }
                    }
                })?;
            }
        }
        for end in leaf.start.max(steps.start)..leaf.end {
            let near = best_start(view, (view.near_starts(end), end), best, &mut buffer, control)?;
            if near.0 > best[end] {
                (best[end], previous[end]) = (near.0, near.1 as u32);
            }
            best[end] += view.log_odds;
            settle(end, &mut best[end]);
        }
    }
    Ok(previous)
}

pub fn polished(view: &View, mut changes: Segmentation, control: &Control) -> Result<Segmentation> {
    for _ in 0..POLISHES {
        if !polish(view, &mut changes, control)? {
            break;
        }
    }
    Ok(changes)
}

/// The log weight of the best way to `end` from `starts`, and its start.
pub fn best_start(
    view: &View,
    (starts, end): (Range<usize>, usize),
    best: &[f64],
    buffer: &mut [f64; BATCH],
    control: &Control,
) -> Result<(f64, usize)> {
    let mut found = (NOTHING, starts.start);
    view.each_run((end, starts), buffer, control, |piece, weights| {
        improve(&mut found, piece.start, weights, &best[piece]);
    })?;
    Ok(found)
}

/// Replace `found` if a sum of `one` and `other`, whose entries count from `first`, is larger.
fn improve(found: &mut (f64, usize), first: usize, one: &[f64], other: &[f64]) {
    let top = max_sum(one, other);
    if top > found.0 {
        *found = (top, first + position_of_sum(one, other, top));
    }
}

/// Move each change to its best place between its neighbours. Returns whether any moved.
fn polish(view: &View, changes: &mut [u32], control: &Control) -> Result<bool> {
    let (mut left, mut right, mut moved) = ([0.0; BATCH], [0.0; BATCH], false);
    for index in 0..changes.len() {
        let start = index.checked_sub(1).map_or(0, |before| changes[before] as usize);
        let end = changes.get(index + 1).map_or(view.size(), |&after| after as usize);
        let mut found = (NOTHING, changes[index] as usize);
        view.each_run((start, start + 1..end), &mut left, control, |piece, weights| {
            improve(&mut found, piece.start, weights, view.run(end, piece, &mut right));
        })?;
        moved |= std::mem::replace(&mut changes[index], found.1 as u32) != found.1 as u32;
    }
    Ok(moved)
}
