//! The unnormalised posterior that the engines work on.

use std::ops::Range;
use std::sync::Arc;

use crate::model::{OneParameter, Rows, SegmentModel, SegmentRun};
use crate::prior::ChangePrior;
use crate::simd::PADDING;
use crate::{Control, Result};

/// A model and a prior for one series, with no segment shorter than a minimum.
#[derive(Clone)]
pub struct Target {
    pub model: Arc<dyn SegmentModel>,
    pub prior: Arc<dyn ChangePrior>,
    size: usize,
    min_length: usize,
    shortest_interior: usize,
}

impl Target {
    /// A series shorter than `min_length` is one segment.
    pub fn new(
        model: Arc<dyn SegmentModel>,
        prior: Arc<dyn ChangePrior>,
        min_length: usize,
    ) -> Self {
        let size = model.size();
        let min_length = min_length.clamp(1, size);
        let shortest_allowed = prior.length_weights().map_or(1, |weights| {
            weights.interior.iter().position(|weight| weight.is_finite()).unwrap_or(size)
        });
        let shortest_interior = min_length.max(shortest_allowed);
        Self { model, prior, size, min_length, shortest_interior }
    }

    /// The length of the series.
    #[inline]
    pub fn size(&self) -> usize {
        self.size
    }

    /// The least length of a segment that has a change at each end.
    #[inline]
    pub fn shortest_interior(&self) -> usize {
        self.shortest_interior
    }

    /// The positions that leave room for a segment on either side. They are their own mirror image.
    pub fn positions(&self) -> Range<usize> {
        self.min_length..(self.size + 1 - self.min_length).max(self.min_length)
    }

    /// The model's one-parameter structure, where the prior leaves it intact.
    pub fn one_parameter(&self) -> Option<&dyn OneParameter> {
        self.model.one_parameter().filter(|_| self.prior.length_weights().is_none())
    }

    /// The prior's log weight for `segment`: minus infinity if it is too short.
    #[inline]
    pub fn log_length_weight(&self, segment: Range<usize>) -> f64 {
        if segment.len() < self.min_length {
            return f64::NEG_INFINITY;
        }
        self.prior.length_weights().map_or(0.0, |weights| {
            match (segment.start == 0, segment.end == self.size) {
                (true, true) => weights.whole,
                (false, false) => weights.interior[segment.len()],
                _ => weights.edge[segment.len()],
            }
        })
    }

    /// The log evidence of `segment` plus its prior weight.
    #[inline]
    pub fn log_weight(&self, segment: Range<usize>) -> f64 {
        self.log_length_weight(segment.clone()) + self.model.log_evidence(segment)
    }

    /// [`Self::log_weight`] for each segment of `run`.
    pub fn log_weight_run<'a>(&self, run: &SegmentRun, buffer: &'a mut Vec<f64>) -> &'a mut [f64] {
        if buffer.len() < run.len() {
            buffer.resize(run.len(), 0.0);
        }
        let out = &mut buffer[..run.len()];
        self.write_log_weights(run, out);
        out
    }

    /// [`Self::log_weight_run`] into `out`, which is as long as the run.
    #[inline]
    pub fn write_log_weights(&self, run: &SegmentRun, out: &mut [f64]) {
        if !run.is_empty() {
            self.model.log_evidence_run(run, out);
            self.add_length_weights(run, out);
        }
    }

    /// [`Self::log_weight`] for each segment of `rows`, laid out as by [`Rows::with`].
    pub fn log_weight_rows(&self, rows: &Rows, out: &mut Vec<f64>) {
        out.resize(rows.starts.len() * rows.width + PADDING, 0.0);
        self.model.log_evidence_rows(rows, out);
        rows.with(out).for_each(|(run, out)| self.add_length_weights(&run, out));
    }

    #[inline]
    fn add_length_weights(&self, run: &SegmentRun, out: &mut [f64]) {
        let (first, last) = (run.segment(0), run.segment(run.len() - 1));
        let long_enough = first.len().min(last.len()) >= self.min_length;
        let interior = first.start > 0 && last.end < self.size;
        match self.prior.length_weights() {
            None if long_enough => {}
            Some(weights) if long_enough && interior => run.add_by_length(&weights.interior, out),
            _ => {
                for (index, sum) in out.iter_mut().enumerate() {
                    *sum += self.log_length_weight(run.segment(index));
                }
            }
        }
    }

    /// An upper bound on what putting `segment` in front of any interior segment, or behind it,
    /// adds to that one's log weight.
    pub fn log_extension_ceiling(&self, segment: Range<usize>) -> f64 {
        // The length weights are concave, so the shortest segment gains the most.
        let shortest = self.shortest_interior;
        let gain = self.prior.length_weights().map_or(0.0, |weights| {
            weights.interior[(shortest + segment.len()).min(self.size)] - weights.interior[shortest]
        });
        gain + self.model.log_likelihood_ceiling(segment)
    }

    /// The unnormalised log posterior of one segmentation.
    pub fn log_posterior(&self, changes: &[u32]) -> f64 {
        let weights = segments(changes, self.size).map(|segment| self.log_weight(segment));
        weights.sum::<f64>() + self.prior.log_count_weight(changes.len())
    }

    /// What turns [`Self::log_posterior`] into the log of the joint density with the data.
    pub fn log_constant(&self, control: &Control) -> Result<f64> {
        let log_mass = match self.min_length {
            1 => 0.0,
            min_length => self.prior.log_mass(min_length, control)?,
        };
        Ok(self.model.log_constant() - log_mass)
    }
}

/// The segments that `changes` cut a series of length `size` into.
pub fn segments(changes: &[u32], size: usize) -> impl Iterator<Item = Range<usize>> {
    let cuts = changes.iter().map(|&change| change as usize);
    let starts = std::iter::once(0).chain(cuts.clone());
    starts.zip(cuts.chain([size])).map(|(start, end)| start..end)
}
