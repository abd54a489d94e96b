//! One segmentation, kept so that a single change can be read or altered in constant time.

use super::bits::BitSet;
use crate::target::segments;
use crate::{Control, Error, Result, Segmentation, Target};

/// The start of a segment.
#[derive(Clone, Copy, Debug)]
struct Boundary {
    position: u32,
    /// The log weight of the segment that starts here.
    log_weight: f64,
}

#[derive(Clone, Debug)]
pub struct State {
    size: usize,
    /// The changes, with 0 and `size` as sentinels.
    present: BitSet,
    /// Position 0 first, then the changes in no order.
    boundaries: Vec<Boundary>,
    /// For each boundary's position, its index above.
    slots: Vec<u32>,
    log_weight: f64,
    /// The positions that have gained or lost a change, until someone takes them.
    pub toggled: Vec<u32>,
}

impl State {
    pub fn new(target: &Target, changes: &[u32], control: &Control) -> Result<Self> {
        let size = target.size();
        let mut state = Self {
            size,
            present: BitSet::new(size),
            boundaries: Vec::new(),
            slots: vec![0; size],
            log_weight: 0.0,
            toggled: Vec::new(),
        };
        state.present.set(size, true);
        for segment in segments(changes, size) {
            control.check()?;
            state.insert(segment.start, target.log_weight(segment));
        }
        state.toggled.remove(0);
        if (state.log_weight + target.prior.log_count_weight(changes.len())).is_finite() {
            Ok(state)
        } else {
            Err(Error::Invalid("start has a segment that the prior or the model rules out.".into()))
        }
    }

    #[inline]
    pub fn size(&self) -> usize {
        self.size
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.boundaries.len() - 1
    }

    #[inline]
    pub fn contains(&self, position: usize) -> bool {
        self.present.contains(position)
    }

    /// The change with this `index` in `0..count`. Removing a change gives its index to the last.
    #[inline]
    pub fn change(&self, index: usize) -> usize {
        self.boundaries[index + 1].position as usize
    }

    #[inline]
    pub fn index_of(&self, change: usize) -> usize {
        self.slots[change] as usize - 1
    }

    /// The nearest boundaries on either side of `position`, which may be 0 and the series' length.
    #[inline]
    pub fn neighbours(&self, position: usize) -> (usize, usize) {
        (
            self.present.before(position).unwrap_or(0),
            self.present.after(position).unwrap_or(self.size),
        )
    }

    pub fn changes(&self) -> impl Iterator<Item = u32> {
        self.present.members().take(self.count()).map(|change| change as u32)
    }

    pub fn segmentation(&self) -> Segmentation {
        let mut changes = Vec::with_capacity(self.count());
        changes.extend(self.changes());
        changes
    }

    /// The log weight of the segment that begins at `start`.
    #[inline]
    pub fn log_weight_from(&self, start: usize) -> f64 {
        self.boundaries[self.slots[start] as usize].log_weight
    }

    /// The sum over the segments, kept up move by move.
    #[inline]
    pub fn log_weight(&self) -> f64 {
        self.log_weight
    }

    /// Add the sum up afresh, to shed the rounding of many updates.
    pub fn refresh(&mut self) {
        self.log_weight = self.boundaries.iter().map(|boundary| boundary.log_weight).sum();
    }

    #[inline]
    pub fn reweigh(&mut self, start: usize, log_weight: f64) {
        let boundary = &mut self.boundaries[self.slots[start] as usize];
        self.log_weight += log_weight - boundary.log_weight;
        boundary.log_weight = log_weight;
    }

    /// Add a change. The caller reweighs the segment before it.
    #[inline]
    pub fn insert(&mut self, position: usize, log_weight: f64) {
        self.present.set(position, true);
        self.slots[position] = self.boundaries.len() as u32;
        self.boundaries.push(Boundary { position: position as u32, log_weight });
        self.log_weight += log_weight;
        self.toggled.push(position as u32);
    }

    /// Remove a change. The caller reweighs the segment before it.
    #[inline]
    pub fn remove(&mut self, position: usize) {
        let slot = self.slots[position] as usize;
        self.present.set(position, false);
        self.log_weight -= self.boundaries.swap_remove(slot).log_weight;
        if let Some(moved) = self.boundaries.get(slot) {
            self.slots[moved.position as usize] = slot as u32;
        }
        self.toggled.push(position as u32);
    }
}
