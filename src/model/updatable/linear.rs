//! The conjugate linear model.

use super::{Statistic, Updatable, View};
use crate::model::LinearPrior;
use crate::model::linear::conjugate::{Conjugate, Sizes};
use crate::model::sums::products::cell;
use crate::simd::{DoubleDouble, Simd, Twice, dispatch};

/// A [`crate::model::Variable`] without its values.
#[derive(Clone, Copy)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject))]
pub struct Scaling {
    pub centre: f64,
    pub scale: f64,
    pub resolution: f64,
}

struct Linear {
    formula: Conjugate,
    variables: Vec<Scaling>,
    lags: Vec<f64>,
}

/// A row is the regressors and then the responses. But as many regressors as there are `lags` are
/// left out of its front: they are the last responses observed, the latest first, and begin as these.
pub fn linear(
    regressors: &[Scaling],
    responses: &[Scaling],
    prior: LinearPrior,
    lags: Vec<f64>,
) -> impl Updatable + use<> {
    let formula = Conjugate::new(prior, (regressors.len() + 1, responses.len()));
    Linear { formula, variables: [regressors, responses].concat(), lags }
}

impl Linear {
    /// `matrix` is room for the products. Where `sizes` are constants, the loops unroll.
    #[inline(always)]
    fn kernel<S: Simd>(
        &self,
        simd: S,
        (matrix, sizes): (&mut [DoubleDouble<S>], Sizes),
        sums: View,
        out: &mut [f64],
    ) {
        for at in (0..out.len()).step_by(S::F64_LANES) {
            for (index, slot) in matrix.iter_mut().enumerate() {
                *slot = sums.load(simd, index, at);
            }
            self.formula.log_evidence(matrix, sizes).store(&mut out[at..]);
        }
    }

    #[inline(always)]
    fn score<S: Simd>(&self, simd: S, sums: View, out: &mut [f64]) {
        let zero = Statistic::exact(0.0).splat(simd);
        match self.formula.sizes {
            (1, 1) => self.kernel(simd, (&mut [zero; 3], (1, 1)), sums, out),
            sizes => self.kernel(simd, (&mut vec![zero; self.width()], sizes), sums, out),
        }
    }
}

impl Updatable for Linear {
    fn inputs(&self) -> usize {
        self.variables.len() - self.lags.len()
    }

    fn width(&self) -> usize {
        cell(self.variables.len() + 1, 0)
    }

    fn statistics(
        &self,
        row: &[f64],
        lags: &[f64],
        first: &mut [Statistic],
        later: &mut [Statistic],
    ) -> bool {
        first[0] = Statistic::exact(1.0);
        for (index, (&value, variable)) in lags.iter().chain(row).zip(&self.variables).enumerate() {
            let own = index + 1;
            let scaled = (Statistic::exact(value) + -variable.centre) * (1.0 / variable.scale);
            first[cell(own, 0)] = scaled;
            (1..own).for_each(|other| first[cell(own, other)] = scaled * first[cell(other, 0)]);
            first[cell(own, own)] =
                scaled * scaled + (variable.resolution / variable.scale).powi(2);
        }
        later.copy_from_slice(first);
        !row.iter().any(|input| input.is_nan())
    }

    fn first_memory(&self) -> Vec<f64> {
        self.lags.clone()
    }

    fn remember(&self, row: &[f64], lags: &mut [f64]) {
        if !lags.is_empty() {
            lags.rotate_right(1);
            lags[0] = row[row.len() - 1];
        }
    }

    fn log_evidences(&self, sums: View, out: &mut [f64]) {
        dispatch!(simd => self.score(Twice(simd), sums, out));
    }
}
