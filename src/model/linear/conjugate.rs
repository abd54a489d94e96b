//! The algebra of the conjugate linear model, which needs only its prior.

use super::LinearPrior;
use crate::model::sums::normal::{Extent, LeastSquares};
use crate::model::sums::products::cell;
use crate::model::sums::scratch::Reduced;
use crate::simd::{DoubleDouble, Lanes, Scalar, Simd};

/// The number of regressors with the constant, and that of responses.
pub type Sizes = (usize, usize);

#[derive(Clone, Copy)]
pub struct Conjugate {
    pub prior: LinearPrior,
    pub sizes: Sizes,
    /// The log of the prior's normaliser.
    pub log_mass: f64,
}

impl Conjugate {
    pub fn new(prior: LinearPrior, sizes: Sizes) -> Self {
        let unscaled = Self { prior, sizes, log_mass: 0.0 };
        let mut nothing = vec![DoubleDouble::exact(0.0); cell(sizes.0 + sizes.1, 0)];
        Self { log_mass: unscaled.log_evidence::<Scalar>(&mut nothing, sizes).sum(), ..unscaled }
    }

    /// Add the prior to `matrix`, and factor it in place. Where `sizes` are constants, the loops
    /// unroll.
    #[inline(always)]
    pub fn update<S: Simd>(&self, matrix: &mut [DoubleDouble<S>], (inputs, responses): Sizes) {
        let LinearPrior { shape, level_weight, centred } = self.prior;
        let (order, single) = (inputs + responses, DoubleDouble::single);
        let mut first = 0;
        if centred {
            let (count, total) = (matrix[0].value(), matrix[cell(inputs, 0)].value());
            matrix[0] = single(count.max(1.0));
            eliminate(matrix, 0, order);
            let level = total / (count + level_weight);
            let misfit = level * matrix[cell(inputs, 0)].value() * level_weight;
            let squares = &mut matrix[cell(inputs, inputs)];
            *squares = *squares + single(misfit);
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
            let (high, low) = (sum.if_below(0.0, 0.0, high), sum.if_below(0.0, 0.0, low));
            matrix[cell(step, step)] = DoubleDouble { high, low } + weight;
            eliminate(matrix, step, order);
        }
    }

    /// From a segment's products, which it overwrites.
    #[inline(always)]
    pub fn log_evidence<S: Simd>(&self, matrix: &mut [DoubleDouble<S>], sizes: Sizes) -> Lanes<S> {
        let (inputs, responses) = sizes;
        let shape = matrix[0].value().mul_add(0.5, self.prior.shape);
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
        sum
    }
}

/// Regress the later variables on number `step`, and leave the multipliers in its column.
#[inline(always)]
pub fn eliminate<S: Simd>(matrix: &mut [DoubleDouble<S>], step: usize, order: usize) {
    let pivot = matrix[cell(step, step)];
    let inverse = pivot.high.constant(1.0) / pivot.value();
    // Going upwards, each row still finds the products of those above it.
    for row in (step + 1..order).rev() {
        let product = matrix[cell(row, step)];
        let high = product.value() * inverse;
        let low = product.less(pivot * DoubleDouble::single(high)) * inverse;
        let multiplier = DoubleDouble { high, low };
        for column in step + 1..row + 1 {
            let explained = multiplier * matrix[cell(column, step)];
            matrix[cell(row, column)] = matrix[cell(row, column)] - explained;
        }
        matrix[cell(row, step)] = multiplier;
    }
}

/// For one response.
impl<const N: usize, const C: usize> LeastSquares<N, C> for Conjugate {
    #[inline(always)]
    fn reduce<S: Simd>(
        &self,
        mut sums: [Lanes<S>; C],
        Extent { count, .. }: Extent<S>,
        centre: [f64; N],
        magnitudes: [f64; N],
    ) -> (Reduced<Lanes<S>>, Lanes<S>, Lanes<S>) {
        let LinearPrior { shape, level_weight, centred } = self.prior;
        let (one, mut determinant) = (count.constant(1.0), count + level_weight);
        let share = one / (count * determinant);
        let (inverse, shrunk) = (share * determinant, share * (count * count * level_weight));
        // With the level integrated out, its prior weighs on the means as `shrunk` values would.
        let (mut errors, mut levels) = ([one; N], [one; N]);
        for row in 1..N {
            let mean = sums[cell(row, 0)] * inverse;
            let is_felt = row == N - 1 || !centred;
            levels[row] = (mean + centre[row]) * f64::from(is_felt);
            let pull = levels[row] * shrunk;
            for column in 1..row + 1 {
                let centred = sums[cell(row, column)].less_product(mean, sums[cell(column, 0)]);
                sums[cell(row, column)] = pull.mul_add(levels[column], centred);
            }
            errors[row] = pull.mul_add(levels[row], magnitudes[row]);
        }
        let mut in_determinant = one;
        for step in 1..N - 1 {
            let pivot = sums[cell(step, step)].max(0.0) + 1.0;
            let inverse = one / pivot;
            determinant = determinant * pivot;
            in_determinant = errors[step].mul_add(inverse, in_determinant);
            for row in step + 1..N {
                let multiplier = sums[cell(row, step)] * inverse;
                for column in step + 1..row + 1 {
                    sums[cell(row, column)] =
                        sums[cell(row, column)].less_product(multiplier, sums[cell(column, step)]);
                }
                errors[row] = (multiplier * multiplier).mul_add(errors[step], errors[row]);
            }
        }
        let rate = sums[C - 1].mul_add(0.5, shape);
        (Reduced { rate, determinant, extra: [one; 2] }, errors[N - 1] * 0.5, in_determinant)
    }

    #[inline(always)]
    fn reduce_exactly<S: Simd>(
        &self,
        mut sums: [DoubleDouble<S>; C],
        _: Extent<S>,
    ) -> Reduced<Lanes<S>> {
        self.update(&mut sums, (N - 1, 1));
        let mut determinant = sums[0].value();
        for step in 1..N - 1 {
            determinant = determinant * sums[cell(step, step)].value();
        }
        Reduced { rate: sums[C - 1].value() * 0.5, determinant, extra: [determinant; 2] }
    }
}
