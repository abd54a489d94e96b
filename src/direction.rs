//! The two ways along a series.

use std::ops::Range;

/// A sweep counts *steps* from the end where it begins.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub fn position(self, size: usize, step: usize) -> usize {
        match self {
            Self::Forward => step,
            Self::Backward => size - step,
        }
    }

    pub fn positions(self, size: usize, steps: &Range<usize>) -> Range<usize> {
        match self {
            _ if steps.is_empty() => 0..0,
            Self::Forward => steps.clone(),
            Self::Backward => size + 1 - steps.end..size + 1 - steps.start,
        }
    }
}
