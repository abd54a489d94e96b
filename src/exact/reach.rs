//! Which segments the backward sweep kept.

use std::ops::Range;

use super::far_field::LEAF;
use super::{BATCH, NOTHING, pieces};
use crate::model::SegmentRun;
use crate::simd::log_dot_exp;
use crate::{Control, Result, Target};

/// For each start, how far its segment may run.
pub enum Reach {
    /// The backward sweep's oldest live step, leaf by leaf. First and last segments are all kept.
    Pruned { oldest: Vec<u32> },
    /// The last end summed for each start, and the running maximum of that.
    Truncated { last: Vec<u32>, envelope: Vec<u32> },
}

impl Reach {
    pub fn truncated(last: Vec<u32>) -> Self {
        let running = |most: &mut u32, &end: &u32| {
            *most = end.max(*most);
            Some(*most)
        };
        // The first segment is summed apart from the others, so it does not count here.
        let envelope = [0].into_iter().chain(last[1..].iter().scan(0, running)).collect();
        Self::Truncated { last, envelope }
    }

    /// The changes that may follow one at `start`, or the series' beginning if that is 0.
    pub fn ends(&self, target: &Target, start: usize) -> Range<usize> {
        let positions = target.positions();
        let first = if start == 0 { positions.start } else { start + target.shortest_interior() };
        let last = match self {
            Self::Pruned { .. } if start == 0 => target.size(),
            Self::Pruned { oldest } => {
                target.size() - oldest[(target.size() - start) / LEAF] as usize
            }
            Self::Truncated { last, .. } => last[start] as usize,
        };
        first..positions.end.min(last + 1).max(first)
    }

    /// Whether a first or a last segment was kept.
    pub fn keeps_edge(&self, segment: Range<usize>) -> bool {
        match self {
            Self::Pruned { .. } => true,
            Self::Truncated { last, .. } => last[segment.start] as usize >= segment.end,
        }
    }

    /// The log weight of a first or a last segment, or minus infinity if it was not kept.
    pub fn log_edge_weight(&self, target: &Target, segment: Range<usize>) -> f64 {
        if self.keeps_edge(segment.clone()) { target.log_weight(segment) } else { NOTHING }
    }

    /// A range that holds every change that may come just before one at `end`.
    pub fn starts(&self, target: &Target, end: usize) -> Range<usize> {
        let size = target.size();
        let first = match self {
            Self::Pruned { oldest } => {
                let leaves = oldest.partition_point(|&step| step as usize <= size - end);
                (size + 1).saturating_sub(leaves * LEAF)
            }
            Self::Truncated { envelope, .. } => {
                envelope.partition_point(|&last| (last as usize) < end)
            }
        };
        let first = first.max(target.positions().start);
        first..(end + 1).saturating_sub(target.shortest_interior()).max(first)
    }

    /// The log weights of the segments from `starts` to `end`, and minus infinity for those cut.
    pub fn log_weights<'a>(
        &self,
        target: &Target,
        (starts, end): (Range<usize>, usize),
        buffer: &'a mut Vec<f64>,
    ) -> &'a mut [f64] {
        let weights = target.log_weight_run(&SegmentRun::range(end, starts.clone()), buffer);
        if let Self::Truncated { last, .. } = self {
            for (weight, &last) in weights.iter_mut().zip(&last[starts]) {
                if (last as usize) < end {
                    *weight = NOTHING;
                }
            }
        }
        weights
    }

    /// In logs, the weight of reaching `end` from the series' beginning or a change before `limit`.
    pub fn arrivals(
        &self,
        target: &Target,
        forward: &[f64],
        (limit, end): (usize, usize),
        buffer: &mut Vec<f64>,
        control: &Control,
    ) -> Result<f64> {
        let starts = self.starts(target, end);
        let starts = starts.start..starts.end.min(limit);
        pieces(starts, BATCH).try_fold(self.log_edge_weight(target, 0..end), |sum, piece| {
            control.check()?;
            let weights = self.log_weights(target, (piece.clone(), end), buffer);
            Ok(log_dot_exp(sum, weights, &forward[piece]))
        })
    }
}
