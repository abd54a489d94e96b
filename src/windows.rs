//! Grouping the probability of a change, which is spread over positions, into distinct changes.
//!
//! A change is a window that more likely than not holds exactly one change. Positions that are
//! rival places for one change raise that chance together, and positions that tend to be changes
//! at the same time lower it. So the windows are chosen, without overlap, to maximise the sum of
//! their chances' excess over a half.

use std::ops::Range;

use crate::{Control, Result, Segmentation};

/// Windows begin and end at the edges of atoms, each with about this much probability or more.
const ATOM: f64 = 0.01;

/// What a window pays for each factor of e in its width. It settles near ties.
const WIDTH_COST: f64 = 0.002;

/// The share of a change's probability that its interval holds.
const LEVEL: f64 = 0.95;

/// One change: the median of its place, and the shortest interval around that, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject), pyo3(from_item_all))]
pub struct Change {
    pub position: usize,
    pub lower: usize,
    pub upper: usize,
}

/// The draws choose the windows, and `probability` places each change within its window.
pub fn changes(
    probability: &[f64],
    draws: &[Segmentation],
    control: &Control,
) -> Result<Vec<Change>> {
    let mut events = Events::new(probability.len(), draws, control)?;
    let windows = events.best_windows(control)?;
    Ok(windows.into_iter().map(|window| locate(probability, window)).collect())
}

struct Atom {
    positions: Range<usize>,
    events: Range<usize>,
}

/// Every change of every draw, in order of position.
struct Events {
    owners: Vec<u32>,
    atoms: Vec<Atom>,
    /// For each draw, its number of changes in the window under study.
    hits: Vec<u32>,
}

impl Events {
    fn new(size: usize, draws: &[Segmentation], control: &Control) -> Result<Self> {
        let mut slots = vec![0_u32; size];
        for draw in draws {
            control.check()?;
            draw.iter().for_each(|&change| slots[change as usize] += 1);
        }
        let full = (ATOM * draws.len() as f64).ceil() as usize;
        let (mut atoms, mut total) = (Vec::<Atom>::new(), 0);
        for (position, slot) in slots.iter_mut().enumerate().filter(|(_, slot)| **slot > 0) {
            control.check()?;
            let events = total..total + std::mem::replace(slot, total as u32) as usize;
            total = events.end;
            match atoms.last_mut() {
                Some(last) if last.events.len() + events.len() <= full => {
                    (last.positions.end, last.events.end) = (position + 1, events.end);
                }
                _ => atoms.push(Atom { positions: position..position + 1, events }),
            }
        }
        let mut owners = vec![0; total];
        for (owner, draw) in draws.iter().enumerate() {
            control.check()?;
            for &change in draw {
                owners[slots[change as usize] as usize] = owner as u32;
                slots[change as usize] += 1;
            }
        }
        Ok(Self { owners, atoms, hits: vec![0; draws.len()] })
    }

    fn best_windows(&mut self, control: &Control) -> Result<Vec<Range<usize>>> {
        let draws = self.hits.len() as f64;
        // For the atoms from each on: the best total score, and where a window from there ends.
        let mut best = vec![(0.0, None); self.atoms.len() + 1];
        for first in (0..self.atoms.len()).rev() {
            control.check()?;
            best[first] = (best[first + 1].0, None);
            self.hits.fill(0);
            let (mut some, mut several) = (0, 0);
            for (last, atom) in self.atoms.iter().enumerate().skip(first) {
                for &owner in &self.owners[atom.events.clone()] {
                    let hits = &mut self.hits[owner as usize];
                    *hits += 1;
                    some += u32::from(*hits == 1);
                    several += u32::from(*hits == 2);
                }
                if f64::from(several) >= 0.5 * draws {
                    break;
                }
                let score = f64::from(some - several) / draws - 0.5 + best[last + 1].0;
                if score > best[first].0 {
                    let width = atom.positions.end - self.atoms[first].positions.start;
                    let score = score - WIDTH_COST * libm::log(width as f64);
                    if score > best[first].0 {
                        best[first] = (score, Some(last));
                    }
                }
            }
        }
        let (mut windows, mut first) = (Vec::new(), 0);
        while first < self.atoms.len() {
            if let Some(last) = best[first].1 {
                windows.push(self.atoms[first].positions.start..self.atoms[last].positions.end);
                first = last;
            }
            first += 1;
        }
        Ok(windows)
    }
}

fn locate(probability: &[f64], window: Range<usize>) -> Change {
    let mut below = vec![0.0];
    for &value in &probability[window.clone()] {
        below.push(below[below.len() - 1] + value);
    }
    let mass = below[window.len()];
    let median = below.partition_point(|&sum| sum < 0.5 * mass).max(1) - 1;
    // The window may have missed up to an atom's worth of the change's tails.
    let wanted = mass.min(LEVEL * (mass + ATOM));
    let interval = |lower: usize| {
        let end = below.partition_point(|&sum| sum - below[lower] < wanted).max(median + 1);
        (end <= window.len()).then_some(lower..end)
    };
    let held = |range: &Range<usize>| below[range.end] - below[range.start];
    let shortest = (0..=median)
        .map_while(interval)
        .min_by(|a, b| a.len().cmp(&b.len()).then(held(b).total_cmp(&held(a))))
        .unwrap_or(0..window.len());
    Change {
        position: window.start + median,
        lower: window.start + shortest.start,
        upper: window.start + shortest.end - 1,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summarise(mixture: &[(usize, &[u32])]) -> Vec<(usize, usize, usize)> {
        let draws: Vec<_> =
            mixture.iter().flat_map(|&(times, draw)| vec![draw.to_vec(); times]).collect();
        let mut probability = vec![0.0; 100];
        for &change in draws.iter().flatten() {
            probability[change as usize] += 1.0 / draws.len() as f64;
        }
        let found = changes(&probability, &draws, &Control::new(1)).unwrap();
        found.iter().map(|change| (change.lower, change.position, change.upper)).collect()
    }

    #[test]
    fn rival_places_make_one_change_however_far_apart() {
        assert_eq!(summarise(&[(400, &[10]), (300, &[40]), (300, &[70])]), [(10, 40, 70)]);
    }

    #[test]
    fn the_two_sides_of_a_short_segment_are_two_changes() {
        assert_eq!(summarise(&[(650, &[10, 11]), (350, &[])]), [(10, 10, 10), (11, 11, 11)]);
    }

    #[test]
    fn an_unlikely_short_segment_is_no_change_though_its_probabilities_add_up() {
        assert_eq!(summarise(&[(400, &[10, 11]), (600, &[])]), []);
    }

    #[test]
    fn a_possible_neighbour_does_not_widen_a_sure_change() {
        assert_eq!(summarise(&[(300, &[10, 12]), (700, &[10])]), [(10, 10, 10)]);
    }
}
