//! Positions in a series, as ranks among its observed values.

use std::ops::Range;

use crate::{Control, Result};

/// The rank of a boundary is the number of observed values before it.
pub struct Observed {
    /// Empty if no value is missing.
    ranks: Vec<u32>,
    size: usize,
}

impl Observed {
    pub fn new(size: usize, is_missing: impl Fn(usize) -> bool, control: &Control) -> Result<Self> {
        let mut ranks = Vec::new();
        for position in 0..size {
            control.check()?;
            let is_missing = is_missing(position);
            if ranks.is_empty() && is_missing {
                ranks.reserve_exact(size + 1);
                ranks.extend(0..=position as u32);
            }
            if let Some(&last) = ranks.last() {
                ranks.push(last + u32::from(!is_missing));
            }
        }
        Ok(Self { ranks, size })
    }

    /// The length of the series, missing values included.
    pub fn size(&self) -> usize {
        self.size
    }

    pub fn count(&self) -> usize {
        self.rank(self.size)
    }

    #[inline(always)]
    pub fn rank(&self, boundary: usize) -> usize {
        self.ranks.get(boundary).map_or(boundary, |&rank| rank as usize)
    }

    /// The ranks of the values that `segment` holds.
    #[inline(always)]
    pub fn within(&self, segment: Range<usize>) -> Range<usize> {
        self.rank(segment.start)..self.rank(segment.end)
    }

    pub fn positions(&self) -> impl Iterator<Item = usize> {
        (0..self.size).filter(|&position| self.rank(position) < self.rank(position + 1))
    }

    /// Turn an entry for each rank among `boundaries`, at the front of `out`, into one for each boundary.
    #[inline(always)]
    pub fn spread(&self, boundaries: Range<usize>, out: &mut [f64]) {
        let Some(ranks) = self.ranks.get(boundaries) else { return };
        for (index, rank) in ranks.iter().enumerate().rev() {
            let source = (rank - ranks[0]) as usize;
            if source == index {
                break;
            }
            out[index] = out[source];
        }
    }
}
