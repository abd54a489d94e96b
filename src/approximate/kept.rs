//! The weights that groups added to their ends, kept so that nothing need compute them again.
//!
//! They take a few bytes for each segment weighed, so a sweep keeps only a fixed number, and only
//! for nodes with several groups. The rest are computed afresh where they are needed.

use super::tree::{Group, Place};

/// A group's weight at an end is its entry of `weights`, times `exp` of its entry of `log_scales`.
/// Groups that were added together share the latter.
#[derive(Default)]
pub struct Kept {
    weights: Vec<f32>,
    log_scales: Vec<f64>,
    /// How many more words of four bytes it may take.
    room: usize,
}

impl Kept {
    pub fn new(room: usize) -> Self {
        Self { room, ..Self::default() }
    }

    /// Keep a row of `weights` for each of `groups`, if there is room.
    pub fn push(&mut self, groups: &mut [Group], weights: &[f64], log_scales: &[f64]) {
        let Some(room) = self.room.checked_sub((groups.len() + 2) * log_scales.len()) else {
            return;
        };
        for (group, row) in groups.iter_mut().zip(weights.chunks(log_scales.len())) {
            group.place =
                Place { weights: self.weights.len() as u32, scales: self.log_scales.len() as u32 };
            self.weights.extend(row.iter().map(|&weight| weight as f32));
        }
        self.log_scales.extend_from_slice(log_scales);
        self.room = room;
    }

    /// The group's weights and their log scales, from its node's end with this rank on.
    pub fn of(&self, group: &Group, rank: usize) -> Option<(&[f32], &[f64])> {
        let Place { weights, scales } =
            Some(group.place).filter(|&place| place != Place::NOWHERE)?;
        Some((&self.weights[weights as usize + rank..], &self.log_scales[scales as usize + rank..]))
    }
}
