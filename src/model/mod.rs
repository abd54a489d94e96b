//! Evidence for stretches of one series, one file a model.

mod exponential;
mod gamma_family;
mod gaussian_mean;
mod gaussian_variance;
mod independent;
mod linear;
mod multinomial;
mod one_parameter;
mod parameters;
mod piecewise_linear;
mod poisson;
mod quadrature;
mod student_mean;
mod sums;
#[cfg(test)]
mod tests;
pub mod updatable;

use std::ops::Range;

pub use exponential::exponential;
pub use gamma_family::GammaFamily;
pub use gaussian_mean::GaussianMean;
pub use gaussian_variance::gaussian_variance;
pub use independent::Independent;
pub use linear::{Linear, LinearPrior, Variable};
pub use multinomial::Multinomial;
pub use one_parameter::{BlockExtent, Expansion, Nodes, OneParameter};
pub use parameters::{Parameter, Parameters};
pub use piecewise_linear::{LevelOrLine, PiecewiseLinear, PiecewiseLinearPrior};
pub use poisson::{exposed_poisson, poisson};
pub use quadrature::lattice::{Lattice, Profile, Rule, Totals};
pub use student_mean::student_mean;
pub use sums::table::MOST_BYTES;

/// Segments that share one boundary, which is the shape that vectorises.
///
/// The other boundaries lie either all before `pivot` or all after it.
#[derive(Clone, Debug)]
pub struct SegmentRun<'a> {
    pub pivot: usize,
    pub others: Others<'a>,
}

#[derive(Clone, Debug)]
pub enum Others<'a> {
    Range(Range<usize>),
    /// Positions in rising order.
    List(&'a [u32]),
}

impl<'a> SegmentRun<'a> {
    pub fn range(pivot: usize, others: Range<usize>) -> Self {
        let others = Others::Range(others);
        Self { pivot, others }
    }

    pub fn list(pivot: usize, others: &'a [u32]) -> Self {
        let others = Others::List(others);
        Self { pivot, others }
    }

    #[inline]
    pub fn len(&self) -> usize {
        match &self.others {
            Others::Range(range) => range.len(),
            Others::List(list) => list.len(),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn segment(&self, index: usize) -> Range<usize> {
        match &self.others {
            Others::Range(range) => between(self.pivot, range.start + index),
            Others::List(list) => between(self.pivot, list[index] as usize),
        }
    }

    /// The run must not be empty.
    #[inline]
    pub fn longest(&self) -> Range<usize> {
        self.segment(if self.ends_at_pivot() { 0 } else { self.len() - 1 })
    }

    /// Add to each segment's entry of `out` the entry of `table` for its length.
    #[inline]
    pub fn add_by_length(&self, table: &[f64], out: &mut [f64]) {
        let add = |(sum, term): (&mut f64, &f64)| *sum += term;
        let (sums, first) = (out[..self.len()].iter_mut(), self.segment(0).len());
        match self.others {
            Others::Range(_) if self.ends_at_pivot() => {
                sums.zip(table[..=first].iter().rev()).for_each(add)
            }
            Others::Range(_) => sums.zip(&table[first..]).for_each(add),
            Others::List(_) => sums
                .zip((0..self.len()).map(|index| &table[self.segment(index).len()]))
                .for_each(add),
        }
    }

    /// Whether the pivot is the end of the segments, and not their start.
    #[inline]
    pub fn ends_at_pivot(&self) -> bool {
        !self.is_empty() && self.segment(0).start < self.pivot
    }
}

/// Segments between scattered boundaries, many of which share a start or an end.
///
/// Row `i` runs from `starts[i]` to each of the `width` ends from `ends[i]` on, or to as many as
/// there are. Both lists rise, and each start lies before the end with its number.
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a> {
    pub starts: &'a [u32],
    pub ends: &'a [u32],
    pub width: usize,
}

impl<'a> Rows<'a> {
    /// Each row, with its part of an array that has `width` entries for each.
    pub fn with<'b>(
        self,
        out: &'b mut [f64],
    ) -> impl Iterator<Item = (SegmentRun<'a>, &'b mut [f64])> {
        let rows = self.starts.iter().zip(out.chunks_mut(self.width)).enumerate();
        rows.map(move |(row, (&start, out))| {
            let ends = &self.ends[row..self.ends.len().min(row + self.width)];
            (SegmentRun::list(start as usize, ends), &mut out[..ends.len()])
        })
    }
}

/// The segment between two boundaries, whichever comes first.
#[inline]
pub fn between(one: usize, other: usize) -> Range<usize> {
    one.min(other)..one.max(other)
}

/// One segment's log evidence from the model's vector kernel.
fn run_of_one(model: &impl SegmentModel, segment: Range<usize>) -> f64 {
    let mut out = [0.0];
    model.log_evidence_run(
        &SegmentRun::range(segment.start, segment.end..segment.end + 1),
        &mut out,
    );
    out[0]
}

/// Evidence for stretches of one series, with each segment's parameters integrated out.
///
/// Every log here leaves out a fixed amount for each value in the segment. That changes no
/// posterior, and keeps sums over millions of values small enough to hold their digits.
pub trait SegmentModel: Send + Sync {
    /// The length of the series, missing values included.
    fn size(&self) -> usize;

    /// What was left out, summed over the whole series.
    fn log_constant(&self) -> f64;

    /// Roughly the largest rounding error in one log evidence.
    fn rounding(&self) -> f64;

    /// Roughly the time that one segment of a run takes, as a multiple of [`GaussianMean`]'s.
    fn cost(&self) -> f64 {
        1.0
    }

    fn log_evidence(&self, segment: Range<usize>) -> f64;

    /// [`Self::log_evidence`] for each segment of `run`; `out` is as long as the run.
    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]);

    /// [`Self::log_evidence`] for each segment of `rows`, laid out as by [`Rows::with`].
    fn log_evidence_rows(&self, rows: &Rows, out: &mut [f64]) {
        rows.with(out).for_each(|(run, out)| self.log_evidence_run(&run, out));
    }

    /// An upper bound on `log_evidence(start..u) - log_evidence(end..u)` for every later `u`, and
    /// likewise for extensions to the left. Pruning relies on it. The best log likelihood that
    /// any parameter gives `segment` is such a bound.
    fn log_likelihood_ceiling(&self, segment: Range<usize>) -> f64;

    /// Report the parameters of the segment's posterior, the same names for every segment.
    fn posterior(&self, segment: Range<usize>, out: &mut Parameters);

    /// The structure that the n log n algorithms need, if the model has it.
    fn one_parameter(&self) -> Option<&dyn OneParameter> {
        None
    }
}
