//! The two ways to keep a linear model's running totals.

use std::array;
use std::ops::Range;

use super::Variable;
use super::conjugate::Conjugate;
use crate::model::sums::frames::{Frames, Unit};
use crate::model::sums::gaps::Gaps;
use crate::model::sums::normal::NormalEvidence;
use crate::model::sums::observed::Observed;
use crate::model::sums::products::cell;
use crate::model::sums::table::{self, Column};
use crate::model::{Rows, SegmentRun};
use crate::simd::{DoubleDouble, Lanes, Scalar, Simd, Twice, dispatch};
use crate::{Control, Result};

pub trait Products: Send + Sync {
    /// The lower triangle of the segment's products, by rows.
    fn matrix(&self, segment: Range<usize>) -> Vec<DoubleDouble<Scalar>>;
    /// A safe bound on the rounding error in any sum of the squares of one variable.
    fn uncertainty(&self, variable: usize) -> f64;
    /// The largest square of the last response.
    fn largest_square(&self) -> f64;
    fn rounding(&self) -> f64;
    fn cost(&self) -> f64;
    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]);

    fn log_evidence_rows(&self, rows: &Rows, out: &mut [f64]) {
        rows.with(out).for_each(|(run, out)| self.log_evidence_run(&run, out));
    }
}

fn is_missing(variables: &[&Variable], position: usize) -> bool {
    variables.iter().any(|variable| variable.values[position].is_nan())
}

fn blur(variable: &Variable) -> f64 {
    (variable.resolution / variable.scale).powi(2)
}

/// For one response and up to two regressors.
pub fn in_frames<const N: usize, const C: usize>(
    variables: &[&Variable],
    formula: Conjugate,
    control: &Control,
) -> Result<Box<dyn Products>> {
    let (size, shape) = (variables[0].values.len(), formula.prior.shape);
    Frames::<N, C, false>::check_room(size)?;
    let observed = Observed::new(size, |position| is_missing(variables, position), control)?;
    let units = array::from_fn(|j| match j.checked_sub(1).map(|index| variables[index]) {
        Some(variable @ &Variable { centre, scale, .. }) => {
            let ridge = if j == N - 1 { 2.0 * shape } else { 1.0 };
            Unit { centre, scale, blur: blur(variable), ridge }
        }
        None => Unit::CONSTANT,
    });
    let row =
        |at: usize| array::from_fn(|j| if j == 0 { 1.0 } else { variables[j - 1].values[at] });
    let rows = (observed.count(), observed.positions().map(|at| (at, row(at))));
    let frames = dispatch!(_simd => Frames::<N, C, false>::new(rows, units, |_| 0.0, control))?;
    let parts = (observed, frames, Gaps::default());
    Ok(Box::new(NormalEvidence::new(formula, parts, (shape, formula.log_mass), 0.0)))
}

impl<const N: usize, const C: usize> Products for NormalEvidence<Conjugate, N, C, false> {
    fn matrix(&self, segment: Range<usize>) -> Vec<DoubleDouble<Scalar>> {
        self.sums(self.observed.within(segment)).0.to_vec()
    }

    fn uncertainty(&self, variable: usize) -> f64 {
        self.frames.uncertainty[variable]
    }

    fn largest_square(&self) -> f64 {
        self.frames.largest_square
    }

    fn rounding(&self) -> f64 {
        self.rounding()
    }

    fn cost(&self) -> f64 {
        0.5 * N as f64
    }

    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]) {
        self.run(run, out);
    }

    fn log_evidence_rows(&self, rows: &Rows, out: &mut [f64]) {
        self.rows(rows, out);
    }
}

/// Double-double totals over the whole series, for any number of variables of any size.
pub struct InColumns {
    columns: Vec<Column>,
    formula: Conjugate,
    largest_square: f64,
}

impl InColumns {
    pub fn new(variables: &[&Variable], formula: Conjugate, control: &Control) -> Result<Self> {
        let (size, order) = (variables[0].values.len(), variables.len() + 1);
        let mut scaled = vec![DoubleDouble::exact(1.0); order];
        let blurs: Vec<f64> = [0.0].into_iter().chain(variables.iter().map(|v| blur(v))).collect();
        let mut largest_square = 0.0_f64;
        let columns = table::columns(
            (size, vec![DoubleDouble::exact(0.0); cell(order, 0)]),
            control,
            #[inline(always)]
            |index, out| {
                if is_missing(variables, index) {
                    return out.fill(DoubleDouble::exact(0.0));
                }
                for (slot, variable) in scaled[1..].iter_mut().zip(variables) {
                    let offset = DoubleDouble::exact(variable.values[index]) + -variable.centre;
                    *slot = offset * (1.0 / variable.scale);
                }
                for row in 0..order {
                    for column in 0..row {
                        out[cell(row, column)] = scaled[row] * scaled[column];
                    }
                    out[cell(row, row)] = scaled[row] * scaled[row] + blurs[row];
                }
                largest_square = largest_square.max(out[out.len() - 1].parts().0);
            },
        )?;
        Ok(Self { columns, formula, largest_square })
    }

    #[inline(always)]
    fn kernel<S: Simd>(&self, simd: S, run: &SegmentRun, out: &mut [f64]) {
        let mut matrix = vec![DoubleDouble::single(Lanes::splat(simd, 0.0)); self.columns.len()];
        let sign = table::sign(run);
        for at in (0..run.len()).step_by(S::F64_LANES) {
            for (slot, column) in matrix.iter_mut().zip(&self.columns) {
                *slot = column.sums(simd, run, sign, at);
            }
            self.formula.log_evidence(&mut matrix, self.formula.sizes).store(&mut out[at..]);
        }
    }
}

impl Products for InColumns {
    fn matrix(&self, segment: Range<usize>) -> Vec<DoubleDouble<Scalar>> {
        self.columns.iter().map(|column| column.sum(segment.clone())).collect()
    }

    fn uncertainty(&self, variable: usize) -> f64 {
        table::LOST * self.columns[cell(variable, variable)].magnitude
    }

    fn largest_square(&self) -> f64 {
        self.largest_square
    }

    fn rounding(&self) -> f64 {
        let largest = self.columns.iter().map(|column| column.magnitude).fold(0.0, f64::max);
        let count = self.columns[0].magnitude;
        f64::EPSILON * (4.0 * f64::EPSILON * largest + count + self.formula.prior.shape)
    }

    fn cost(&self) -> f64 {
        let (inputs, responses) = self.formula.sizes;
        3.0 * responses as f64 + ((inputs + responses) as f64).powi(3) / 8.0
    }

    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]) {
        dispatch!(simd => self.kernel(Twice(simd), run, out));
    }
}
