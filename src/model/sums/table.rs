//! Running totals in two floats, for any number of statistics.

use std::ops::Range;

use crate::model::{Others, SegmentRun};
use crate::simd::{DoubleDouble, Lanes, PADDING, Scalar, Simd, dispatch};
use crate::{Control, Error, Result};

pub const MOST_BYTES: f64 = 8e9;

/// A share of a total that lies safely above the rounding of any double-double formula on it.
pub const LOST: f64 = 1e-27;

/// Running totals of one statistic.
///
/// Every `high` is a multiple of one power of two, coarse enough that any two of them subtract
/// exactly, and `low` holds the rest. A segment's sum is so good to about 1e-32 of the sum of all
/// magnitudes, for two subtractions.
pub struct Column {
    pub high: Vec<f64>,
    pub low: Vec<f64>,
    /// The sum of the statistic's magnitudes over the series.
    pub magnitude: f64,
}

impl Column {
    #[inline(always)]
    pub fn sum(&self, segment: Range<usize>) -> DoubleDouble<Scalar> {
        let high = Lanes::splat(Scalar, self.high[segment.end] - self.high[segment.start]);
        let low = Lanes::splat(Scalar, self.low[segment.end] - self.low[segment.start]);
        DoubleDouble { high, low }
    }

    /// One register of the sums over `run`, from its segment `at` on. `sign` is [`sign`] of the run.
    #[inline(always)]
    pub fn sums<S: Simd>(
        &self,
        simd: S,
        run: &SegmentRun,
        sign: f64,
        at: usize,
    ) -> DoubleDouble<S> {
        let at = if let Others::Range(range) = &run.others { range.start + at } else { at };
        let high = (read(simd, &self.high, &run.others, at) - self.high[run.pivot]) * sign;
        let low = (read(simd, &self.low, &run.others, at) - self.low[run.pivot]) * sign;
        DoubleDouble { high, low }
    }
}

/// What turns a total at another boundary, less that at the pivot, into the segment's sum.
#[inline(always)]
pub fn sign(run: &SegmentRun) -> f64 {
    if run.ends_at_pivot() { -1.0 } else { 1.0 }
}

/// One register of `table`, which for a range begins at the range's start.
///
/// A range may read on into the padding; those lanes are never stored.
#[inline(always)]
pub fn read<S: Simd>(simd: S, table: &[f64], others: &Others, at: usize) -> Lanes<S> {
    match others {
        Others::Range(_) => Lanes::load(simd, &table[at..at + S::F64_LANES]),
        Others::List(list) => Lanes::gather(simd, table, &list[at..]),
    }
}

/// A column for each entry of `row`, which is quickest as an array. `statistics` is called twice
/// for each position, and writes the whole row.
#[inline(always)]
pub fn columns<R: AsRef<[DoubleDouble<Scalar>]>>(
    (size, row): (usize, R),
    control: &Control,
    statistics: impl FnMut(usize, &mut R),
) -> Result<Vec<Column>> {
    check_room(size, 16 * row.as_ref().len())?;
    dispatch!(_simd => build((size, row), control, statistics))
}

#[inline(always)]
fn build<R: AsRef<[DoubleDouble<Scalar>]>>(
    (size, mut row): (usize, R),
    control: &Control,
    mut statistics: impl FnMut(usize, &mut R),
) -> Result<Vec<Column>> {
    let width = row.as_ref().len();
    let mut magnitudes = vec![0.0; width];
    for index in 0..size {
        control.check()?;
        statistics(index, &mut row);
        for (magnitude, value) in magnitudes.iter_mut().zip(row.as_ref()) {
            *magnitude += value.parts().0.abs();
            if magnitude.is_nan() || *magnitude > 1e140 {
                return Err(too_large(index));
            }
        }
    }
    // Adding a rounder and taking it off again rounds to the column's grid.
    let rounder = |total: &f64| 6.0 * libm::exp2(libm::log2(total.max(1e-140)).ceil());
    let rounders: Vec<f64> = magnitudes.iter().map(rounder).collect();
    let zeros = || vec![0.0; size + PADDING + 1];
    let column = |&magnitude: &f64| Column { high: zeros(), low: zeros(), magnitude };
    let mut columns: Vec<Column> = magnitudes.iter().map(column).collect();
    let mut totals = vec![(0.0, 0.0); width];
    for index in 0..size {
        control.check()?;
        statistics(index, &mut row);
        for c in 0..width {
            let round = |x: f64| (x + rounders[c]) - rounders[c];
            let (head, tail) = row.as_ref()[c].parts();
            let coarse = round(head);
            let rest = totals[c].1 + ((head - coarse) + tail);
            let carry = round(rest);
            totals[c] = (totals[c].0 + (coarse + carry), rest - carry);
            columns[c].high[index + 1] = totals[c].0;
            // Whole numbers leave `low` untouched, and untouched pages take no memory.
            if totals[c].1 != 0.0 {
                columns[c].low[index + 1] = totals[c].1;
            }
        }
    }
    Ok(columns)
}

pub fn too_large(index: usize) -> Error {
    Error::Invalid(format!(
        "y[{index}] is too large for the scale that the model was given. \
         If it is a placeholder, replace it by NaN."
    ))
}

pub fn check_room(size: usize, bytes_per_value: usize) -> Result<()> {
    let bytes = size as f64 * bytes_per_value as f64;
    if bytes > MOST_BYTES {
        return Err(Error::Invalid(format!(
            "This model needs {:.0} GB of memory for {size} values, and the limit is {:.0} GB. \
             Split the series, or use fewer columns.",
            bytes / 1e9,
            MOST_BYTES / 1e9
        )));
    }
    Ok(())
}
