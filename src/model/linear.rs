//! The conjugate linear model, for one response or several with a full covariance.

use std::ops::Range;

use libm::log;

use super::sums::table::{self, Column};
use super::{Parameters, SegmentModel, SegmentRun};
use crate::simd::{DoubleDouble, Lanes, Scalar, Simd, Twice, dispatch};
use crate::special::LN_2PI;
use crate::{Control, Result};

/// A share of a column's magnitude that lies safely above the rounding of any pivot.
const LOST: f64 = 1e-27;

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
    /// The lower triangle of the products, by rows.
    products: Vec<Column>,
    /// The number of regressors, with the constant.
    inputs: usize,
    responses: usize,
    prior: LinearPrior,
    /// The kernel's value for no data, which is the log of the prior's normaliser.
    log_mass: f64,
    /// The most that a centred level's prior adds to any segment's sum of squares.
    level_misfit: f64,
    log_scale: f64,
    size: usize,
}

#[inline(always)]
const fn cell(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

impl Linear {
    pub fn new(
        regressors: &[Variable],
        responses: &[Variable],
        prior: LinearPrior,
        control: &Control,
    ) -> Result<Self> {
        let variables: Vec<&Variable> = regressors.iter().chain(responses).collect();
        let (size, order) = (responses[0].values.len(), variables.len() + 1);
        let mut scaled = vec![DoubleDouble::exact(1.0); order];
        let blur = |variable: &&Variable| (variable.resolution / variable.scale).powi(2);
        let blurs: Vec<f64> = std::iter::once(0.0).chain(variables.iter().map(blur)).collect();
        let mut largest_square = 0.0_f64;
        let products = table::columns(
            (size, vec![DoubleDouble::exact(0.0); cell(order, 0)]),
            control,
            #[inline(always)]
            |index, out| {
                if variables.iter().any(|variable| variable.values[index].is_nan()) {
                    return out.fill(DoubleDouble::exact(0.0));
                }
                for (slot, variable) in scaled[1..].iter_mut().zip(&variables) {
                    let offset = DoubleDouble::exact(variable.values[index])
                        - DoubleDouble::exact(variable.centre);
                    *slot = offset * (1.0 / variable.scale);
                }
                for row in 0..order {
                    for column in 0..row {
                        out[cell(row, column)] = scaled[row] * scaled[column];
                    }
                    out[cell(row, row)] =
                        scaled[row] * scaled[row] - DoubleDouble::exact(-blurs[row]);
                }
                largest_square = largest_square.max(out[out.len() - 1].parts().0);
            },
        )?;
        let mut model = Self {
            products,
            inputs: regressors.len() + 1,
            responses: responses.len(),
            prior,
            log_mass: 0.0,
            level_misfit: if prior.centred { prior.level_weight * largest_square } else { 0.0 },
            log_scale: responses.iter().map(|response| log(response.scale)).sum(),
            size,
        };
        model.log_mass = model.log_evidence(0..0);
        Ok(model)
    }

    fn matrix(&self, segment: Range<usize>) -> Vec<DoubleDouble<Scalar>> {
        self.products.iter().map(|column| column.sum(segment.clone())).collect()
    }

    /// Add the prior to `matrix`, and factor it in place.
    #[inline(always)]
    fn update<S: Simd>(&self, matrix: &mut [DoubleDouble<S>], (inputs, responses): (usize, usize)) {
        let LinearPrior { shape, level_weight, centred } = self.prior;
        let order = inputs + responses;
        let mut first = 0;
        if centred {
            let (count, total) = (matrix[0].value(), matrix[cell(inputs, 0)].value());
            matrix[0] = single(count.max(1.0));
            eliminate(matrix, 0, order);
            let level = total / (count + level_weight);
            let misfit = level * matrix[cell(inputs, 0)].value() * level_weight;
            let squares = &mut matrix[cell(inputs, inputs)];
            *squares = *squares - single(-misfit);
            (matrix[0], matrix[cell(inputs, 0)]) = (single(count + level_weight), single(level));
            first = 1;
        }
        for step in first..order {
            let weight = match step {
                0 => level_weight,
                _ if step < inputs => 1.0,
                _ => 2.0 * shape,
            };
            // Rounding may leave a sum of squares just under zero.
            let DoubleDouble { high, low } = matrix[cell(step, step)];
            let sum = high + low;
            let squares = DoubleDouble {
                high: sum.if_below(0.0, 0.0, high),
                low: sum.if_below(0.0, 0.0, low),
            };
            matrix[cell(step, step)] = squares - single(sum.constant(-weight));
            eliminate(matrix, step, order);
        }
    }

    /// `matrix` is room for the products. Where `sizes` are constants, the loops unroll.
    #[inline(always)]
    fn kernel<S: Simd>(
        &self,
        simd: S,
        (matrix, sizes): (&mut [DoubleDouble<S>], (usize, usize)),
        run: &SegmentRun,
        out: &mut [f64],
    ) {
        let (inputs, responses) = sizes;
        let (products, sign) = (&self.products[..matrix.len()], table::sign(run));
        for at in (0..run.len()).step_by(S::F64_LANES) {
            for index in 0..matrix.len() {
                matrix[index] = products[index].sums(simd, run, sign, at);
            }
            let shape = matrix[0].high.mul_add(0.5, self.prior.shape);
            self.update(matrix, sizes);
            let mut sum = shape.constant(-self.log_mass);
            // Two pivots share a logarithm; more could overflow.
            for pair in 0..inputs.div_ceil(2) {
                let step = 2 * pair;
                let mut product = matrix[cell(step, step)].value();
                if step + 1 < inputs {
                    product = product * matrix[cell(step + 1, step + 1)].value();
                }
                sum = product.ln().mul_add(-0.5 * responses as f64, sum);
            }
            for later in 0..responses {
                let step = inputs + responses - 1 - later;
                let rate = matrix[cell(step, step)].value() * 0.5;
                sum = sum + (shape + 0.5 * (responses - 1 - later) as f64).log_gamma_integral(rate);
                if later > 0 {
                    sum = rate.ln().mul_add(-0.5 * later as f64, sum);
                }
            }
            sum.store(&mut out[at..]);
        }
    }

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, run: &SegmentRun, out: &mut [f64]) {
        let zero = single(Lanes::splat(simd, 0.0));
        match (self.inputs, self.responses) {
            (1, 1) => self.kernel(simd, (&mut [zero; 3], (1, 1)), run, out),
            (2, 1) => self.kernel(simd, (&mut [zero; 6], (2, 1)), run, out),
            sizes => self.kernel(simd, (&mut vec![zero; self.products.len()], sizes), run, out),
        }
    }
}

#[inline(always)]
fn single<S: Simd>(high: Lanes<S>) -> DoubleDouble<S> {
    DoubleDouble { high, low: high.constant(0.0) }
}

/// Regress the later variables on number `step`, and leave the multipliers in its column.
#[inline(always)]
fn eliminate<S: Simd>(matrix: &mut [DoubleDouble<S>], step: usize, order: usize) {
    let pivot = matrix[cell(step, step)];
    let inverse = pivot.high.constant(1.0) / pivot.value();
    // Going upwards, each row still finds the products of those above it.
    for row in (step + 1..order).rev() {
        let product = matrix[cell(row, step)];
        let high = product.value() * inverse;
        let multiplier = DoubleDouble { high, low: product.less(pivot * single(high)) * inverse };
        for column in step + 1..row + 1 {
            let explained = multiplier * matrix[cell(column, step)];
            matrix[cell(row, column)] = matrix[cell(row, column)] - explained;
        }
        matrix[cell(row, step)] = multiplier;
    }
}

impl SegmentModel for Linear {
    fn size(&self) -> usize {
        self.size
    }

    fn log_constant(&self) -> f64 {
        let per_row = 0.5 * (LN_2PI + 1.0) * self.responses as f64 + self.log_scale;
        -self.products[0].magnitude * per_row
    }

    fn rounding(&self) -> f64 {
        let largest = self.products.iter().map(|column| column.magnitude).fold(0.0, f64::max);
        f64::EPSILON * (4.0 * f64::EPSILON * largest + self.size as f64 + self.prior.shape)
    }

    fn cost(&self) -> f64 {
        let order = (self.inputs + self.responses) as f64;
        3.0 * self.responses as f64 + order.powi(3) / 8.0
    }

    fn log_evidence(&self, segment: Range<usize>) -> f64 {
        super::run_of_one(self, segment)
    }

    fn log_evidence_run(&self, run: &SegmentRun, out: &mut [f64]) {
        dispatch!(simd => self.run(Twice(simd), run, out));
    }

    /// The best likelihood, which is infinite where the segment can be fitted exactly.
    ///
    /// A centred level's prior moves when segments are joined. Joining still adds at least this
    /// segment's least squares, less `level_misfit`, to the other's penalised sum of squares, and
    /// no pivot shrinks. So the best likelihood for that smaller sum is a bound.
    fn log_likelihood_ceiling(&self, segment: Range<usize>) -> f64 {
        let (mut matrix, order) = (self.matrix(segment), self.inputs + self.responses);
        let count = matrix[0].value().sum();
        if count == 0.0 {
            return 0.0;
        }
        let mut sum = 0.0;
        for step in 0..order {
            let mut pivot = matrix[cell(step, step)].value().sum();
            pivot -= LOST * self.products[cell(step, step)].magnitude;
            if step >= self.inputs {
                pivot -= self.level_misfit;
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
        let mut matrix = self.matrix(segment);
        out.number("count", matrix[0].value().sum());
        self.update(&mut matrix, (self.inputs, self.responses));
        out.row("factors", matrix.iter().map(|entry| entry.value().sum()));
    }
}
