//! The evidence of a normal linear model with one response, from [`Frames`].
//!
//! Each segment is reduced to a few numbers in single floats, together with an estimate of what
//! rounding did to them. Where that is too much, it is reduced again in double-doubles. The
//! logarithms follow in loops of their own, which are short enough for a core to overlap.

use std::ops::Range;

use super::frames::{FRAME, Frames, Totals};
use super::gaps::Gaps;
use super::observed::Observed;
use super::products::difference;
use super::scratch::{CHUNK, Reduced, SCRATCH, Scratch, ZEROS, begin_log, end_log, read};
use crate::control::pieces;
use crate::model::{Others, Rows, SegmentRun};
use crate::simd::{DoubleDouble, Lanes, PADDING, Scalar, Simd, Twice, dispatch, unrolled};
use crate::special::LN_2PI;

/// A log evidence may be off by this many roundings of 1, and this many more for each two values.
const ROUNDINGS: f64 = 2e6;
const ROUNDINGS_PER_SHAPE: f64 = 500.0;

/// Past this many values, [`gosper`] errs by under 3e-12 and needs no correction.
const CORRECTED: usize = 2048 + CHUNK;

/// What is known of a segment besides its products.
#[derive(Clone, Copy)]
pub struct Extent<S: Simd> {
    /// The number of observed values.
    pub count: Lanes<S>,
    /// The time from the first of them to the last, where the frames keep it.
    pub duration: Lanes<S>,
}

/// A model's algebra. Implementations are `#[inline(always)]`.
pub trait LeastSquares<const N: usize, const C: usize>: Send + Sync {
    /// From sums about `centre`. The second result is the rounding error in the rate, and the
    /// third is the relative one in the determinant, if each variable's sum of squares has an
    /// error of its entry in `magnitudes`.
    fn reduce<S: Simd>(
        &self,
        sums: [Lanes<S>; C],
        extent: Extent<S>,
        centre: [f64; N],
        magnitudes: [f64; N],
    ) -> (Reduced<Lanes<S>>, Lanes<S>, Lanes<S>);

    fn reduce_exactly<S: Simd>(
        &self,
        sums: [DoubleDouble<S>; C],
        extent: Extent<S>,
    ) -> Reduced<Lanes<S>>;

    /// Whether the evidence has a factor besides the one that [`Reduced`] describes.
    const IS_MIXTURE: bool = false;

    /// Leave the square of that factor in the first extra line.
    #[inline(always)]
    fn mix<S: Simd>(&self, _simd: S, _scratch: &mut Scratch, _length: usize) {}
}

/// `Gamma(x) (e / x)^x` is near `sqrt(2 pi x / gosper(x))`: Stirling's series, with its first two
/// terms taken under the root.
#[inline(always)]
fn gosper<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    x.mul_add(x - 1.0 / 6.0, 1.0 / 72.0)
}

pub struct NormalEvidence<F, const N: usize, const C: usize, const LINKED: bool> {
    pub formula: F,
    pub observed: Observed,
    pub frames: Frames<N, C, LINKED>,
    pub gaps: Gaps,
    /// What is taken from every log evidence.
    pub penalty: f64,
    shape: f64,
    offset: f64,
    /// What [`gosper`] misses, by rising count and by falling count.
    corrections: [Vec<f64>; 2],
}

impl<F: LeastSquares<N, C>, const N: usize, const C: usize, const LINKED: bool>
    NormalEvidence<F, N, C, LINKED>
{
    /// `shape` is the prior's, and `log_mass` the log of the prior's normaliser.
    pub fn new(
        formula: F,
        (observed, frames, gaps): (Observed, Frames<N, C, LINKED>, Gaps),
        (shape, log_mass): (f64, f64),
        penalty: f64,
    ) -> Self {
        let length = observed.count().min(CORRECTED) + 1;
        let mut rising = vec![0.0; length + PADDING];
        dispatch!(simd => correct(simd, shape, &mut rising[..length]));
        let falling = rising[..length].iter().rev().chain(&rising[length..]).copied().collect();
        let offset = 0.5 * LN_2PI + gaps.usual_loss() - log_mass - penalty;
        Self {
            formula,
            observed,
            frames,
            gaps,
            penalty,
            shape,
            offset,
            corrections: [rising, falling],
        }
    }

    /// Roughly the largest rounding error in one log evidence.
    pub fn rounding(&self) -> f64 {
        let shape = self.shape + 0.5 * self.observed.count() as f64;
        let totals = 4.0 * f64::EPSILON * self.frames.magnitude;
        0.5 * f64::EPSILON * (totals + ROUNDINGS + ROUNDINGS_PER_SHAPE * shape)
    }

    /// The frames' boundary for a segment that ends at `rank`.
    #[inline(always)]
    fn end(rank: usize) -> usize {
        rank.saturating_sub(usize::from(LINKED))
    }

    /// The sums over the observed values with these ranks, of which with `LINKED` there must be one.
    pub fn sums(&self, ranks: Range<usize>) -> ([DoubleDouble<Scalar>; C], Extent<Scalar>) {
        let start = self.totals(ranks.start, true);
        let end = self.totals(Self::end(ranks.end), false);
        let count = Lanes::splat(Scalar, ranks.len() as f64);
        (
            difference(end.products, start.products),
            Extent { count, duration: end.time - start.time },
        )
    }

    /// The dispatch is for the sake of fused multiply-add.
    pub fn totals(&self, boundary: usize, is_start: bool) -> Totals<Scalar, C> {
        dispatch!(_simd => self.frames.totals(Scalar, boundary, is_start))
    }

    pub fn run(&self, run: &SegmentRun, out: &mut [f64]) {
        let (out, is_end) = (&mut out[..run.len()], run.ends_at_pivot());
        match &run.others {
            Others::Range(others) if !others.is_empty() => {
                self.range(run.pivot, is_end, others.clone(), out);
            }
            Others::Range(_) => {}
            Others::List(others) => {
                self.scattered(run.pivot, is_end, (&self.gather(others, is_end), 0), out);
            }
        }
    }

    /// The totals at each end are fetched only once.
    pub fn rows(&self, rows: &Rows, out: &mut [f64]) {
        let ends = self.gather(rows.ends, false);
        for (row, (run, out)) in rows.with(out).enumerate() {
            self.scattered(run.pivot, false, (&ends, row), out);
        }
    }

    #[inline(always)]
    fn range(&self, pivot: usize, is_end: bool, others: Range<usize>, out: &mut [f64]) {
        let pivot = self.observed.rank(pivot);
        let ranks = self.observed.rank(others.start)..self.observed.rank(others.end - 1) + 1;
        // A segment with no observed value has only the penalty.
        if is_end {
            let length = ranks.end.min(pivot) - ranks.start;
            out[ranks.len() - 1] = -self.penalty;
            self.by_rank::<true>(pivot, ranks.start, &mut out[..length]);
            if LINKED {
                self.gaps.add_losses(ranks.start, &mut out[..length]);
            }
        } else {
            let first = ranks.start.max(pivot + 1);
            out[0] = -self.penalty;
            self.by_rank::<false>(pivot, first, &mut out[first - ranks.start..ranks.len()]);
        }
        if ranks.len() < others.len() {
            self.observed.spread(others, out);
        }
    }

    /// For the segments between the rank `pivot` and those from `first` on, none of them empty.
    fn by_rank<const IS_END: bool>(&self, pivot: usize, first: usize, out: &mut [f64]) {
        let loss = if LINKED && !IS_END { self.gaps.extra_loss(pivot) } else { 0.0 };
        SCRATCH.with_borrow_mut(|scratch| {
            dispatch!(simd => for (index, out) in out.chunks_mut(CHUNK).enumerate() {
                let first = first + index * CHUNK;
                self.reduce::<_, IS_END>(simd, pivot, first..first + out.len(), scratch);
                let (count, most) = (pivot.abs_diff(first), self.corrections[0].len() - PADDING - 1);
                let corrections = match IS_END {
                    true if count <= most => &self.corrections[1][most - count..],
                    false if count + out.len() - 1 <= most => &self.corrections[0][count..],
                    _ => &ZEROS[..],
                };
                self.finish(scratch, (corrections, loss), out);
            });
        });
    }

    #[inline(always)]
    fn reduce<S: Simd, const IS_END: bool>(
        &self,
        simd: S,
        pivot: usize,
        ranks: Range<usize>,
        scratch: &mut Scratch,
    ) {
        let (pivot, others) = match IS_END {
            true => (Self::end(pivot), ranks),
            false => (pivot, Self::end(ranks.start)..Self::end(ranks.end)),
        };
        let step = if IS_END { -1.0 } else { 1.0 };
        for index in others.start / FRAME..others.end.div_ceil(FRAME) {
            let part = others.start.max(index * FRAME)..others.end.min((index + 1) * FRAME);
            let window = self.frames.window(pivot, IS_END, index);
            let first = (pivot.abs_diff(part.start) + usize::from(LINKED)) as f64;
            let mut count = Lanes::numbers(simd).mul_add(step, first);
            let (mut left, mut worst) =
                (-Lanes::numbers(simd) + part.len() as f64, count.constant(0.0));
            let mut boundary = part.start;
            while boundary < part.end {
                let (sums, duration) = window.sums(simd, boundary, IS_END);
                let (extent, shape) = (Extent { count, duration }, count.mul_add(0.5, self.shape));
                let (reduced, in_rate, in_determinant) =
                    self.formula.reduce(sums, extent, window.centre, window.magnitudes);
                scratch.store(boundary - others.start, shape, reduced);
                let spare = in_determinant - shape.mul_add(ROUNDINGS_PER_SHAPE, ROUNDINGS);
                let excess = spare.mul_add(reduced.rate.max(0.0), shape * in_rate);
                worst = worst.max(left.if_below(0.5, 0.0, excess));
                count = count + step * S::F64_LANES as f64;
                left = left - S::F64_LANES as f64;
                boundary += S::F64_LANES;
            }
            if worst.largest() > 0.0 {
                self.reduce_exactly(pivot, IS_END, (part, others.start), scratch);
            }
        }
    }

    /// `part` lies in one frame, and the scratch begins with the boundary `origin`.
    #[inline(never)]
    fn reduce_exactly(
        &self,
        pivot: usize,
        is_end: bool,
        (part, origin): (Range<usize>, usize),
        scratch: &mut Scratch,
    ) {
        let fixed = self.totals(pivot, !is_end);
        let first = pivot.abs_diff(part.start) + usize::from(LINKED);
        dispatch!(simd => for at in (0..part.len()).step_by(lanes_of(simd)) {
            let moving = self.frames.totals(simd, part.start + at, is_end);
            let count = (Lanes::numbers(simd) + at as f64).mul_add(sign(is_end), first as f64);
            self.reduce_totals((&fixed, is_end), moving, count, (scratch, part.start + at - origin));
        });
    }

    #[inline(always)]
    fn reduce_totals<S: Simd>(
        &self,
        (fixed, is_end): (&Totals<Scalar, C>, bool),
        moving: Totals<S, C>,
        count: Lanes<S>,
        (scratch, at): (&mut Scratch, usize),
    ) {
        let mut sums = moving.products;
        unrolled!(c in 0..C => {
            let DoubleDouble { high, low } = sums[c] - fixed.products[c].splat(count.simd());
            sums[c] = DoubleDouble { high: high * sign(is_end), low: low * sign(is_end) };
        });
        let extent = Extent { count, duration: (moving.time - fixed.time.sum()) * sign(is_end) };
        scratch.store(
            at,
            count.mul_add(0.5, self.shape),
            self.formula.reduce_exactly(sums, extent),
        );
    }

    /// Write each log evidence, plus its entry of `terms`, plus `term`.
    #[inline(never)]
    fn finish(&self, scratch: &mut Scratch, terms: (&[f64], f64), out: &mut [f64]) {
        dispatch!(simd => self.take_logs(Twice(simd), scratch, terms, out));
    }

    #[inline(always)]
    fn take_logs<S: Simd>(
        &self,
        simd: S,
        scratch: &mut Scratch,
        (terms, term): (&[f64], f64),
        out: &mut [f64],
    ) {
        self.formula.mix(simd, scratch, out.len());
        let Scratch { shape, reduced: Reduced { rate, determinant, extra }, halves } = scratch;
        for at in (0..out.len()).step_by(S::F64_LANES) {
            let shape = read(simd, shape, at);
            let above = if F::IS_MIXTURE { shape * read(simd, &extra[0], at) } else { shape };
            begin_log([shape, read(simd, rate, at)], &mut halves[0], at);
            begin_log([above, read(simd, determinant, at) * gosper(shape)], &mut halves[1], at);
        }
        // The last register overlaps the one before, since a partial store is slow.
        let (offset, last) = (self.offset + term, out.len().saturating_sub(S::F64_LANES));
        for at in (0..out.len()).step_by(S::F64_LANES) {
            let at = at.min(last);
            let sum = Lanes::load(simd, &terms[at..][..S::F64_LANES]) + offset;
            let sum = end_log(simd, &halves[1], at).mul_add(0.5, sum);
            end_log(simd, &halves[0], at).mul_add(read(simd, shape, at), sum).store(&mut out[at..]);
        }
    }

    fn gather(&self, positions: &[u32], are_starts: bool) -> Gathered {
        let stride = positions.len() + PADDING;
        let mut lines = vec![0.0; (2 * C + 2) * stride];
        for (at, &position) in positions.iter().enumerate() {
            let rank = self.observed.rank(position as usize);
            let totals = self.totals(if are_starts { rank } else { Self::end(rank) }, are_starts);
            (lines[at], lines[stride + at]) = (rank as f64, totals.time.sum());
            for (c, product) in totals.products.iter().enumerate() {
                (lines[(2 * c + 2) * stride + at], lines[(2 * c + 3) * stride + at]) =
                    product.parts();
            }
        }
        Gathered { lines, stride }
    }

    /// For the segments between `pivot` and the gathered boundaries from number `first` on.
    fn scattered(
        &self,
        pivot: usize,
        is_end: bool,
        (others, first): (&Gathered, usize),
        out: &mut [f64],
    ) {
        let rank = self.observed.rank(pivot);
        let fixed = self.totals(if is_end { Self::end(rank) } else { rank }, !is_end);
        let chunks = pieces(first..first + out.len(), CHUNK).zip(out.chunks_mut(CHUNK));
        SCRATCH.with_borrow_mut(|scratch| {
            dispatch!(simd => for (chunk, out) in chunks {
                for at in chunk.clone().step_by(lanes_of(simd)) {
                    let (ranks, moving) = others.read(simd, at);
                    let count = (ranks - rank as f64) * sign(is_end);
                    self.reduce_totals((&fixed, is_end), moving, count, (scratch, at - chunk.start));
                }
                self.finish(scratch, (&ZEROS, 0.0), out);
            });
        });
        let corrections = &self.corrections[0];
        let loss = if is_end { 0.0 } else { self.gaps.extra_loss(rank) };
        for (sum, &other) in out.iter_mut().zip(&others.lines[first..]) {
            let count = rank.abs_diff(other as usize);
            let loss = if is_end { self.gaps.extra_loss(other as usize) } else { loss };
            let correction = corrections.get(count).unwrap_or(&0.0);
            *sum = if count == 0 { -self.penalty } else { *sum + (correction + loss) };
        }
    }
}

/// A line each for some boundaries' ranks, their times, and the two parts of each product.
struct Gathered {
    lines: Vec<f64>,
    stride: usize,
}

impl Gathered {
    #[inline(always)]
    fn line<S: Simd>(&self, simd: S, line: usize, at: usize) -> Lanes<S> {
        Lanes::load(simd, &self.lines[line * self.stride + at..][..S::F64_LANES])
    }

    #[inline(always)]
    fn read<S: Simd, const C: usize>(&self, simd: S, at: usize) -> (Lanes<S>, Totals<S, C>) {
        let (ranks, time) = (self.line(simd, 0, at), self.line(simd, 1, at));
        let mut products = [DoubleDouble::single(time); C];
        unrolled!(c in 0..C => {
            let (high, low) = (self.line(simd, 2 * c + 2, at), self.line(simd, 2 * c + 3, at));
            products[c] = DoubleDouble { high, low };
        });
        (ranks, Totals { products, time })
    }
}

/// What turns a total at another boundary, less that at the pivot, into the segment's sum.
#[inline(always)]
fn sign(ends_at_pivot: bool) -> f64 {
    if ends_at_pivot { -1.0 } else { 1.0 }
}

#[inline(always)]
fn lanes_of<S: Simd>(_: S) -> usize {
    S::F64_LANES
}

/// For each count from 0 on, what [`gosper`] misses of the log of the gamma function.
#[inline(always)]
fn correct<S: Simd>(simd: S, prior_shape: f64, out: &mut [f64]) {
    for at in (0..out.len()).step_by(S::F64_LANES) {
        let shape = (Lanes::numbers(simd) + at as f64).mul_add(0.5, prior_shape);
        let approximation = (shape.ln_ratio(gosper(shape)) + LN_2PI) * 0.5;
        (shape.log_gamma_integral(shape) - approximation).store(&mut out[at..]);
    }
}
