//! Prefix sums of a fixed number of statistics.

use std::ops::Range;

use super::formula::Differences;
use super::table::{self, Column};
use crate::simd::{DoubleDouble, Lanes, PADDING, Scalar, Simd};
use crate::{Control, Result};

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
        statistics: impl Fn(usize) -> [DoubleDouble<Scalar>; C],
    ) -> Result<Self> {
        let mut columns = table::columns(
            (size, [DoubleDouble::exact(0.0); C]),
            control,
            #[inline(always)]
            |index, row| *row = statistics(index),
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
    pub fn differences(&self) -> Differences<'_, C> {
        Differences { starts: &self.columns, ends: &self.columns }
    }

    #[inline(always)]
    pub fn sum(&self, statistic: usize, segment: Range<usize>) -> f64 {
        self.columns[statistic].sum(segment).value().sum()
    }

    #[inline]
    pub fn sums(&self, segment: Range<usize>) -> [f64; C] {
        self.differences().sums(segment).map(|sum| sum.value().sum())
    }

    #[inline(always)]
    pub fn rough(&self, pivot: usize, others: Range<usize>) -> Rough<'_, C> {
        let (mut parts, length) = ([[(0.0, &[][..]); 2]; C], others.len() + PADDING);
        for (parts, Column { high, low, .. }) in parts.iter_mut().zip(&self.columns) {
            parts[0] = (high[pivot], &high[others.start..][..length]);
            parts[1] = (low[pivot], &low[others.start..][..length]);
        }
        Rough(parts)
    }
}

/// The totals at a range of boundaries less those at a pivot, each rounded to one float.
pub struct Rough<'a, const C: usize>([[(f64, &'a [f64]); 2]; C]);

impl<const C: usize> Rough<'_, C> {
    #[inline(always)]
    pub fn read<S: Simd>(&self, simd: S, statistic: usize, at: usize) -> Lanes<S> {
        let ([high, low], lanes) = (self.0[statistic], at..at + S::F64_LANES);
        (Lanes::load(simd, &high.1[lanes.clone()]) - high.0)
            + (Lanes::load(simd, &low.1[lanes]) - low.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_after_a_huge_stretch_match_the_naive_sum() {
        let value = |i: usize| if i < 500 { 1e16 + 2.0 * i as f64 } else { (i as f64).sin() };
        let table =
            PrefixSums::new(1000, &Control::new(1), |i| [DoubleDouble::exact(value(i))]).unwrap();
        for segment in [500..501, 500..1000, 777..780, 640..640] {
            let naive: f64 = segment.clone().map(value).sum();
            assert!((table.sums(segment)[0] - naive).abs() < 1e-10);
        }
    }
}
