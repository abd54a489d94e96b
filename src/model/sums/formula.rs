//! Formulas on the differences of running totals, for many segments at once.

use std::ops::Range;

use super::table::{self, Column};
use crate::model::{Others, Rows, SegmentRun};
use crate::simd::{DoubleDouble, Lanes, PADDING, Scalar, Simd, Twice, dispatch, unrolled};

/// `K` results computed from a segment's `C` sums. Implementations are `#[inline(always)]`.
pub trait Formula<const C: usize, const K: usize> {
    fn apply<S: Simd>(&self, sums: [DoubleDouble<S>; C]) -> [Lanes<S>; K];
}

/// A segment's sums are the totals of `ends` at its end, less those of `starts` at its start.
#[derive(Clone, Copy)]
pub struct Differences<'a, const C: usize> {
    pub starts: &'a [Column; C],
    pub ends: &'a [Column; C],
}

/// The high and the low part of each column, for some boundaries.
type Parts<'a, const C: usize> = [[&'a [f64]; 2]; C];

impl<const C: usize> Differences<'_, C> {
    #[inline(always)]
    pub fn sums(self, segment: Range<usize>) -> [DoubleDouble<Scalar>; C] {
        let mut sums = [DoubleDouble::exact(0.0); C];
        for (c, sum) in sums.iter_mut().enumerate() {
            let (start, end) = (&self.starts[c], &self.ends[c]);
            sum.high = sum.high.constant(end.high[segment.end] - start.high[segment.start]);
            sum.low = sum.low.constant(end.low[segment.end] - start.low[segment.start]);
        }
        sums
    }

    /// `formula` for one segment. The dispatch is for the sake of fused multiply-add.
    #[inline]
    pub fn apply(self, formula: &impl Formula<C, 1>, segment: Range<usize>) -> f64 {
        dispatch!(_simd => formula.apply(self.sums(segment))[0].sum())
    }

    /// `formula` for each segment of `run`.
    pub fn apply_run<const K: usize>(
        self,
        formula: &impl Formula<C, K>,
        run: &SegmentRun,
        out: [&mut [f64]; K],
    ) {
        let (fixed, moving) =
            if run.ends_at_pivot() { (self.ends, self.starts) } else { (self.starts, self.ends) };
        let mut room = Vec::new();
        let moving = match &run.others {
            Others::Range(range) => parts(moving, range.start..range.end + PADDING),
            Others::List(list) => gather(moving, list, &mut room),
        };
        let fixed = parts(fixed, run.pivot..run.pivot + 1);
        let shape = Shape { rows: 1, columns: run.len(), width: run.len(), sign: table::sign(run) };
        evaluate(formula, [&fixed, &moving], shape, out);
    }

    /// `formula` for each segment of `rows`. The totals at each boundary are fetched only once.
    pub fn apply_rows(self, formula: &impl Formula<C, 1>, rows: &Rows, out: &mut [f64]) {
        let (mut starts, mut ends) = (Vec::new(), Vec::new());
        let starts = gather(self.starts, rows.starts, &mut starts);
        let ends = gather(self.ends, rows.ends, &mut ends);
        let (columns, width) = (rows.ends.len(), rows.width);
        let shape = Shape { rows: rows.starts.len(), columns, width, sign: 1.0 };
        evaluate(formula, [&starts, &ends], shape, [out]);
    }
}

#[inline(always)]
fn parts<const C: usize>(columns: &[Column; C], range: Range<usize>) -> Parts<'_, C> {
    std::array::from_fn(|c| [&columns[c].high[range.clone()], &columns[c].low[range.clone()]])
}

fn gather<'a, const C: usize>(
    columns: &[Column; C],
    positions: &[u32],
    room: &'a mut Vec<f64>,
) -> Parts<'a, C> {
    let length = positions.len();
    room.reserve(2 * C * length + PADDING);
    for table in columns.iter().flat_map(|column| [&column.high, &column.low]) {
        room.extend(positions.iter().map(|&position| table[position as usize]));
    }
    room.extend([0.0; PADDING]);
    std::array::from_fn(|c| [2 * c, 2 * c + 1].map(|k| &room[k * length..][..length + PADDING]))
}

/// Row `i` pairs fixed boundary `i` with up to `width` of the moving ones, from number `i` on.
#[derive(Clone, Copy)]
struct Shape {
    rows: usize,
    columns: usize,
    width: usize,
    /// What turns a moving total less a fixed one into a sum.
    sign: f64,
}

fn evaluate<const C: usize, const K: usize>(
    formula: &impl Formula<C, K>,
    sides: [&Parts<C>; 2],
    shape: Shape,
    out: [&mut [f64]; K],
) {
    /// A row's last register reads on into the padding, and spills into the next row's room.
    #[inline(always)]
    fn kernel<S: Simd, const C: usize, const K: usize>(
        simd: S,
        formula: &impl Formula<C, K>,
        [fixed, moving]: [&Parts<C>; 2],
        Shape { rows, columns, width, sign }: Shape,
        out: [&mut [f64]; K],
    ) {
        let zero = Lanes::splat(simd, 0.0);
        for row in 0..rows {
            let mut origins = [[0.0; 2]; C];
            unrolled!(c in 0..C => origins[c] = [-sign * fixed[c][0][row], -sign * fixed[c][1][row]]);
            for at in (row..columns.min(row + width)).step_by(S::F64_LANES) {
                let mut sums = [DoubleDouble { high: zero, low: zero }; C];
                unrolled!(c in 0..C => {
                    let (moving, lanes) = (&moving[c], at..at + S::F64_LANES);
                    let (high, low) = (&moving[0][lanes.clone()], &moving[1][lanes]);
                    sums[c] = DoubleDouble {
                        high: Lanes::load(simd, high).mul_add(sign, origins[c][0]),
                        low: Lanes::load(simd, low).mul_add(sign, origins[c][1]),
                    };
                });
                let results = formula.apply(sums);
                unrolled!(k in 0..K => results[k].store(&mut out[k][row * width + at - row..]));
            }
        }
    }
    dispatch!(simd => kernel(Twice(simd), formula, sides, shape, out));
}
