//! A level or a line, in noise that is correlated from value to value.

use super::{Statistic, Updatable, View};
use crate::model::piecewise_linear::PRODUCTS;
use crate::model::sums::formula::Formula;
use crate::model::sums::gaps::{autocorrelation_across, loss};
use crate::model::sums::normal::Extent;
use crate::model::sums::products::{products, products_given};
use crate::model::{LevelOrLine, PiecewiseLinearPrior};
use crate::simd::{DoubleDouble, Lanes, Simd};

/// After the products come the count, the duration, and what the densities gain by their
/// predecessors.
const WIDTH: usize = PRODUCTS + 3;

struct PiecewiseLinear {
    formula: LevelOrLine,
    prior: PiecewiseLinearPrior,
}

/// A row is a time in steps, and a value. The memory is the row before.
pub fn piecewise_linear(prior: PiecewiseLinearPrior) -> impl Updatable {
    PiecewiseLinear { formula: LevelOrLine::new(prior), prior }
}

impl PiecewiseLinear {
    fn variables(&self, row: &[f64]) -> [Statistic; 3] {
        let value = (Statistic::exact(row[1]) + -self.prior.prior_mean) * (1.0 / self.prior.sigma);
        [Statistic::exact(1.0), Statistic::exact(row[0]), value]
    }
}

impl Formula<WIDTH, 1> for PiecewiseLinear {
    #[inline(always)]
    fn apply<S: Simd>(&self, sums: [DoubleDouble<S>; WIDTH]) -> [Lanes<S>; 1] {
        let [weight, t, tt, z, zt, zz, count, duration, gain] = sums;
        let extent = Extent { count: count.high, duration: duration.high };
        let evidence = self.formula.log_evidence([weight, t, tt, z, zt, zz], extent) + gain.high;
        [count.high.if_below(0.5, 0.0, evidence)]
    }
}

impl Updatable for PiecewiseLinear {
    fn inputs(&self) -> usize {
        2
    }

    fn width(&self) -> usize {
        WIDTH
    }

    fn statistics(
        &self,
        row: &[f64],
        before: &[f64],
        first: &mut [Statistic],
        later: &mut [Statistic],
    ) -> bool {
        let (variables, gap) = (self.variables(row), (row[0] - before[0]).max(0.0));
        let blurs = [0.0, 0.0, (self.prior.resolution / self.prior.sigma).powi(2)];
        first[..PRODUCTS].copy_from_slice(&products::<_, 3, PRODUCTS>(variables, blurs));
        first[PRODUCTS..].copy_from_slice(&[1.0, 0.0, 0.0].map(Statistic::exact));
        later.copy_from_slice(first);
        later[PRODUCTS + 1] = Statistic::exact(gap);
        if !before[1].is_nan() {
            let correlation = autocorrelation_across(gap, self.prior.correlation);
            let given = (self.variables(before), correlation);
            later[..PRODUCTS]
                .copy_from_slice(&products_given::<_, 3, PRODUCTS>(variables, given, blurs));
            later[PRODUCTS + 2] = Statistic::exact(-loss(correlation));
        }
        !(row[0] + row[1]).is_nan()
    }

    fn first_memory(&self) -> Vec<f64> {
        vec![f64::NAN; 2]
    }

    /// Beside other columns, a missing value breaks the correlation, since a segment may begin at it.
    fn remember(&self, row: &[f64], before: &mut [f64]) {
        before.copy_from_slice(row);
    }

    fn log_evidences(&self, sums: View, out: &mut [f64]) {
        sums.apply(self, out);
    }
}
