//! Prefix sums in two floats, and formulas evaluated on their differences.

use std::ops::Range;

use pulp::{Scalar, Simd};

use super::table::{self, Column, read};
use super::{Others, Run};
use crate::simd::{Lanes, MAX_LANES, Wide, dispatch};
use crate::{Control, Result};

/// `K` results computed from a segment's `C` sums. Implementations are `#[inline(always)]`.
pub trait Formula<const C: usize, const K: usize> {
    fn apply<S: Simd>(&self, sums: [Wide<S>; C]) -> [Lanes<S>; K];
}

/// Running totals of `C` statistics of each value.
pub struct PrefixSums<const C: usize> {
    columns: [Column; C],
    size: usize,
}

impl<const C: usize> PrefixSums<C> {
    /// `statistics` is called twice for each position.
    #[inline(always)]
    pub fn new(
        size: usize,
        control: &Control,
        statistics: impl Fn(usize) -> [Wide<Scalar>; C],
    ) -> Result<Self> {
        let mut columns = table::columns(
            (size, C),
            control,
            #[inline(always)]
            |index, row| row.copy_from_slice(&statistics(index)),
        )?;
        Ok(Self { columns: std::array::from_fn(|_| columns.remove(0)), size })
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// For each statistic, the sum of its magnitudes over the series.
    pub fn magnitudes(&self) -> [f64; C] {
        self.columns.each_ref().map(|column| column.magnitude)
    }

    #[inline(always)]
    fn wide_sums(&self, segment: Range<usize>) -> [Wide<Scalar>; C] {
        let mut sums = [Wide::exact(0.0); C];
        for (sum, column) in sums.iter_mut().zip(&self.columns) {
            *sum = column.sum(segment.clone());
        }
        sums
    }

    #[inline]
    pub fn sums(&self, segment: Range<usize>) -> [f64; C] {
        self.wide_sums(segment).map(|sum| sum.value().sum())
    }

    /// `formula` for one segment. The dispatch is for the sake of fused multiply-add.
    #[inline]
    pub fn apply(&self, formula: &impl Formula<C, 1>, segment: Range<usize>) -> f64 {
        dispatch!(_simd => formula.apply(self.wide_sums(segment))[0].sum())
    }

    /// `formula` for each segment of `run`.
    pub fn apply_run<const K: usize>(
        &self,
        formula: &impl Formula<C, K>,
        run: &Run,
        out: [&mut [f64]; K],
    ) {
        dispatch!(simd => self.kernel(simd, formula, run, out));
    }

    #[inline(always)]
    fn kernel<S: Simd, const K: usize>(
        &self,
        simd: S,
        formula: &impl Formula<C, K>,
        run: &Run,
        out: [&mut [f64]; K],
    ) {
        let sign = table::sign(run);
        let zero = Lanes::splat(simd, 0.0);
        let mut origins = [Wide { high: zero, low: zero }; C];
        for (origin, column) in origins.iter_mut().zip(&self.columns) {
            origin.high = zero.constant(-sign * column.high[run.pivot]);
            origin.low = zero.constant(-sign * column.low[run.pivot]);
        }
        // Slices of one known length need a single bounds check between them.
        let view = match &run.others {
            Others::Range(range) => range.start..range.end + MAX_LANES,
            Others::List(_) => 0..self.size + 1,
        };
        let mut tables: [(&[f64], &[f64]); C] = [(&[], &[]); C];
        for (table, column) in tables.iter_mut().zip(&self.columns) {
            *table = (&column.high[view.clone()], &column.low[view.clone()]);
        }
        for at in (0..run.len()).step_by(S::F64_LANES) {
            let mut sums = origins;
            for (sum, (high, low)) in sums.iter_mut().zip(tables) {
                sum.high = read(simd, high, &run.others, at).mul_add(sign, sum.high);
                sum.low = read(simd, low, &run.others, at).mul_add(sign, sum.low);
            }
            let results = formula.apply(sums);
            for k in 0..K {
                results[k].store(&mut out[k][at..]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_after_a_huge_stretch_match_the_naive_sum() {
        let value = |i: usize| if i < 500 { 1e16 + 2.0 * i as f64 } else { (i as f64).sin() };
        let table = PrefixSums::new(1000, &Control::new(1), |i| [Wide::exact(value(i))]).unwrap();
        for segment in [500..501, 500..1000, 777..780, 640..640] {
            let naive: f64 = segment.clone().map(value).sum();
            assert!((table.sums(segment)[0] - naive).abs() < 1e-10);
        }
    }
}
