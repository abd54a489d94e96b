//! The conjugate linear model, for one response or several with a full covariance.

pub mod conjugate;
mod products;

use std::ops::Range;

use conjugate::{Conjugate, eliminate};
use libm::log;
use products::{InColumns, Products, in_frames};

use super::sums::products::cell;
use super::{Parameters, Rows, SegmentModel, SegmentRun};
use crate::special::LN_2PI;
use crate::{Control, Error, Result};

/// A regressor or a response, which the model sees as `(value - centre) / scale`.
pub struct Variable<'a> {
    pub values: &'a [f64],
    pub centre: f64,
    pub scale: f64,
    /// Each log likelihood is averaged over a spread of this standard deviation around the value,
    /// so that a run of ties is no evidence of a vanishing noise.
    pub resolution: f64,
}

/// The prior of [`Linear`], in the units of the scaled variables.
#[derive(Clone, Copy)]
pub struct LinearPrior {
    /// Each response's precision is `Gamma(shape, shape)` when taken alone. Several share a Wishart.
    pub shape: f64,
    /// The level's precision, in values' worth. That of each coefficient is 1.
    pub level_weight: f64,
    /// Whether the level is taken at the segment's own mean regressors, and not at zero.
    /// It needs a single response.
    pub centred: bool,
}

/// `responses ~ N(level + coefficients . regressors, covariance)`. A row with a missing value is
/// left out.
///
/// All follows from the factors `L D L'` of a segment's matrix of products of
/// `(1, regressors, responses)`, with the prior added to its diagonal. A segment's posterior is
/// reported as its count, then the lower triangle of `L` by rows, with `D` on the diagonal.
pub struct Linear {
    products: Box<dyn Products>,
    formula: Conjugate,
    log_scale: f64,
    size: usize,
}

impl Linear {
    pub fn new(
        regressors: &[Variable],
        responses: &[Variable],
        prior: LinearPrior,
        control: &Control,
    ) -> Result<Self> {
        let variables: Vec<&Variable> = regressors.iter().chain(responses).collect();
        let formula = Conjugate::new(prior, (regressors.len() + 1, responses.len()));
        let framed = match formula.sizes {
            (1, 1) => Some(in_frames::<2, 3>(&variables, formula, control)),
            (2, 1) => Some(in_frames::<3, 6>(&variables, formula, control)),
            (3, 1) => Some(in_frames::<4, 10>(&variables, formula, control)),
            _ => None,
        };
        let products = match framed {
            // Columns take larger values than frames do.
            None | Some(Err(Error::Invalid(_))) => {
                Box::new(InColumns::new(&variables, formula, control)?)
            }
            Some(products) => products?,
        };
        let log_scale = responses.iter().map(|response| log(response.scale)).sum();
        Ok(Self { products, formula, log_scale, size: responses[0].values.len() })
    }
}

impl SegmentModel for Linear {
    fn size(&self) -> usize {
        self.size
    }

    fn log_constant(&self) -> f64 {
        let per_row = 0.5 * (LN_2PI + 1.0) * self.formula.sizes.1 as f64 + self.log_scale;
        -self.products.matrix(0..self.size)[0].value().sum() * per_row
    }

    fn rounding(&self) -> f64 {
        self.products.rounding()
    }

    fn cost(&self) -> f64 {
        self.products.cost()
    }

    fn log_evidence(&self, segment: Range<usize>) -> f64 {
        super::run_of_one(self, segment)
    }

    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]) {
        self.products.log_evidence_run(run, out);
    }

    fn log_evidence_rows(&self, rows: &Rows, out: &mut [f64]) {
        self.products.log_evidence_rows(rows, out);
    }

    /// The best likelihood, which is infinite where the segment can be fitted exactly.
    ///
    /// A centred level's prior moves when segments are joined. Joining still adds at least this
    /// segment's least squares, less `level_misfit`, to the other's penalised sum of squares, and
    /// no pivot shrinks. So the best likelihood for that smaller sum is a bound.
    fn log_likelihood_ceiling(&self, segment: Range<usize>) -> f64 {
        let Conjugate { prior, sizes: (inputs, responses), .. } = self.formula;
        let (mut matrix, order) = (self.products.matrix(segment), inputs + responses);
        let count = matrix[0].value().sum();
        if count == 0.0 {
            return 0.0;
        }
        // The most that a centred level's prior adds to any segment's sum of squares.
        let level_misfit =
            if prior.centred { prior.level_weight * self.products.largest_square() } else { 0.0 };
        let mut sum = 0.0;
        for step in 0..order {
            let squares = &mut matrix[cell(step, step)];
            *squares = *squares + -self.products.uncertainty(step);
            let mut pivot = squares.value().sum();
            if step >= inputs {
                pivot -= level_misfit;
                sum -= 0.5 * count * log(pivot / count);
            }
            if pivot <= 0.0 {
                return f64::INFINITY;
            }
            eliminate(&mut matrix, step, order);
        }
        sum
    }

    fn posterior(&self, segment: Range<usize>, out: &mut Parameters) {
        let mut matrix = self.products.matrix(segment);
        out.number("count", matrix[0].value().sum());
        self.formula.update(&mut matrix, self.formula.sizes);
        out.row("factors", matrix.iter().map(|entry| entry.value().sum()));
    }
}
