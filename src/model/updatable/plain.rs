//! The models in which a value's statistics depend on its own row alone.

use super::{Statistic, Updatable, View};
use crate::model::GaussianMean;
use crate::model::gamma_family::Evidence;
use crate::model::multinomial::Dirichlet;
use crate::model::poisson::baseline;
use crate::simd::{Simd, Twice, dispatch};
use crate::{Control, Result};

struct Plain<W, F> {
    inputs: usize,
    width: usize,
    /// Is given only rows without NaN, and returns false for a value that is missing all the same.
    write: W,
    score: F,
}

fn plain(
    (inputs, width): (usize, usize),
    write: impl Fn(&[f64], &mut [Statistic]) -> bool + Send + Sync,
    score: impl Fn(View, &mut [f64]) + Send + Sync,
) -> impl Updatable {
    Plain { inputs, width, write, score }
}

impl<W, F> Updatable for Plain<W, F>
where
    W: Fn(&[f64], &mut [Statistic]) -> bool + Send + Sync,
    F: Fn(View, &mut [f64]) + Send + Sync,
{
    fn inputs(&self) -> usize {
        self.inputs
    }

    fn width(&self) -> usize {
        self.width
    }

    fn statistics(
        &self,
        row: &[f64],
        _: &[f64],
        first: &mut [Statistic],
        later: &mut [Statistic],
    ) -> bool {
        let observed = !row.iter().any(|input| input.is_nan()) && (self.write)(row, first);
        later.copy_from_slice(first);
        observed
    }

    fn log_evidences(&self, sums: View, out: &mut [f64]) {
        (self.score)(sums, out);
    }
}

/// A row is a value and its weight.
pub fn gaussian_mean(sigma: f64, prior_mean: f64, prior_sd: f64) -> Result<impl Updatable> {
    let formula = GaussianMean::new(&[], sigma, prior_mean, prior_sd, &Control::new(1))?;
    let write = move |row: &[f64], out: &mut [Statistic]| {
        out.copy_from_slice(&GaussianMean::statistics(row[0], row[1], prior_mean, 1.0 / sigma));
        row[1] > 0.0
    };
    Ok(plain((2, 3), write, move |sums, out| sums.apply(&formula, out)))
}

/// `statistics` gives a row's events, exposure and baseline, for `theta` in units of its prior mean.
fn gamma_family(
    inputs: usize,
    shape: f64,
    statistics: impl Fn(&[f64]) -> Option<[f64; 3]> + Send + Sync,
) -> impl Updatable {
    let formula = Evidence::new(shape, shape);
    let write = move |row: &[f64], out: &mut [Statistic]| {
        statistics(row).map(|found| out.copy_from_slice(&found.map(Statistic::exact))).is_some()
    };
    plain((inputs, 3), write, move |sums, out| sums.apply(&formula, out))
}

pub fn gaussian_variance(mean: f64, shape: f64, rate: f64) -> impl Updatable {
    let scale = (0.5 * shape / rate).sqrt();
    gamma_family(1, shape, move |row| Some([0.5, ((row[0] - mean) * scale).powi(2), 0.0]))
}

pub fn exponential(shape: f64, rate: f64) -> impl Updatable {
    gamma_family(1, shape, move |row| Some([1.0, row[0] * (shape / rate), 0.0]))
}

/// A row is a count and its exposure.
pub fn poisson(shape: f64, rate: f64) -> impl Updatable {
    gamma_family(2, shape, move |row| {
        let (count, mean) = (row[0], row[1] * (shape / rate));
        (mean > 0.0).then(|| [count, mean, baseline(count, mean)])
    })
}

fn multinomial(
    inputs: usize,
    concentrations: &[f64],
    write: impl Fn(&[f64], &mut [Statistic]) -> bool + Send + Sync + 'static,
) -> Box<dyn Updatable> {
    #[inline(always)]
    fn kernel<S: Simd>(simd: S, prior: &Dirichlet, sums: View, out: &mut [f64]) {
        for at in (0..out.len()).step_by(S::F64_LANES) {
            let evidence = prior.log_evidence(
                simd,
                #[inline(always)]
                |outcome| sums.load(simd, outcome, at).value(),
            );
            evidence.store(&mut out[at..]);
        }
    }
    let prior = Dirichlet::new(concentrations, concentrations);
    let score = move |sums: View, out: &mut [f64]| {
        dispatch!(simd => kernel(Twice(simd), &prior, sums, out));
    };
    Box::new(plain((inputs, concentrations.len()), write, score))
}

/// A row is the successes and the trials.
pub fn binomial(a: f64, b: f64) -> Box<dyn Updatable> {
    multinomial(2, &[a, b], |row, out| {
        out.copy_from_slice(&[row[0], row[1] - row[0]].map(Statistic::exact));
        row[1] > 0.0
    })
}

/// A row is an index into `concentrations`.
pub fn categorical(concentrations: &[f64]) -> Box<dyn Updatable> {
    multinomial(1, concentrations, |row, out| {
        for (code, count) in out.iter_mut().enumerate() {
            *count = Statistic::exact(f64::from(row[0] == code as f64));
        }
        true
    })
}
