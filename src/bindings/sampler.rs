use numpy::PyArray1;
use pyo3::prelude::*;

use super::models::{Floats, Positions};
use super::posterior::{Array, EngineResult, flatten};
use super::supervise::watch;
use super::target::Target;
use crate::mcmc::{self, Adaptation, Kernel, SingleMoves, Start};

type Progress<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

/// The add probability, whether to adjust, and the burn-in.
type Moves = (f64, bool, Option<usize>);
/// The intensity, the target acceptance, the threshold, and whether it is dual.
type Adapting = (f64, f64, Option<f64>, bool);

#[derive(FromPyObject)]
enum Begin {
    Random(usize),
    Given(Vec<u32>),
}

#[pyclass(module = "shiftpoint._core")]
pub struct Sampler {
    inner: mcmc::Sampler,
    threads: usize,
}

#[pymethods]
impl Sampler {
    /// Without `moves`, it is the default mix.
    #[new]
    #[pyo3(signature = (target, *, chains, start, moves, adaptation, seed, threads))]
    fn new(
        target: &Bound<'_, Target>,
        chains: usize,
        start: Option<Begin>,
        moves: Option<Moves>,
        adaptation: Option<Adapting>,
        seed: u64,
        threads: usize,
    ) -> PyResult<Self> {
        let adaptation = adaptation.map(|(intensity, target_acceptance, threshold, dual)| {
            Adaptation { intensity, target_acceptance, threshold, dual }
        });
        let kernel = moves.map_or(Kernel::Mixed, |(add_probability, adjust, burn_in)| {
            Kernel::Single { moves: SingleMoves { add_probability, adjust }, adaptation, burn_in }
        });
        let start = match start {
            None => Start::Varied,
            Some(Begin::Random(count)) => Start::Random(count),
            Some(Begin::Given(changes)) => Start::Given(changes),
        };
        let (py, target) = (target.py(), &target.get().0);
        let inner = watch(py, threads, None, |control| {
            mcmc::Sampler::new(target, kernel, (chains, &start), seed, control)
        })?;
        Ok(Self { inner, threads })
    }

    fn copy(&self, py: Python<'_>, threads: usize) -> Self {
        Self { inner: py.detach(|| self.inner.clone()), threads }
    }

    fn warm_up(&mut self, py: Python<'_>, progress: Progress) -> PyResult<bool> {
        watch(py, self.threads, progress, |control| self.inner.warm_up(control))
    }

    fn advance(&mut self, py: Python<'_>, iterations: usize, progress: Progress) -> PyResult<()> {
        watch(py, self.threads, progress, |control| self.inner.advance(iterations, control))
    }

    #[getter]
    fn iterations(&self) -> usize {
        self.inner.iterations()
    }

    #[getter]
    fn burn_in(&self) -> usize {
        self.inner.burn_in()
    }

    /// Chain by chain and point by point: the iteration, the count, the log posterior and its best.
    fn traces<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        let points = self.inner.traces().flatten();
        let fields = points.flat_map(|at| {
            [at.iteration as f64, at.count as f64, at.log_posterior, at.best_log_posterior]
        });
        PyArray1::from_iter(py, fields)
    }

    /// For each chain, the accepted and the tried adds, deletes, adjustments and blocks.
    fn acceptance(&self) -> Vec<[(u64, u64); 4]> {
        self.inner
            .acceptance()
            .map(|moves| [moves.add, moves.delete, moves.adjust, moves.block])
            .collect()
    }

    fn weights<'py>(&self, py: Python<'py>) -> [Array<'py, f64>; 2] {
        py.detach(|| self.inner.weights()).map(|weights| PyArray1::from_vec(py, weights))
    }

    /// The probability, the count's distribution, the kept states as `EngineResult.draws` gives them,
    /// and the best state: the arguments of `sampled`.
    fn estimates<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, pyo3::types::PyTuple>> {
        let (sampled, (changes, counts)) = watch(py, 1, None, |control| {
            let mut sampled = self.inner.posterior(control)?;
            let states = flatten(std::mem::take(&mut sampled.states), control)?;
            Ok((sampled, states))
        })?;
        let [probability, count_pmf] =
            [sampled.probability, sampled.count_pmf].map(|all| PyArray1::from_vec(py, all));
        let [changes, best] = [changes, sampled.best].map(|all| PyArray1::from_vec(py, all));
        (probability, count_pmf, changes, PyArray1::from_vec(py, counts), best).into_pyobject(py)
    }

    /// The standard error at each position, and the largest for any window.
    fn errors<'py>(&self, py: Python<'py>) -> PyResult<(Array<'py, f64>, f64)> {
        let errors = watch(py, 1, None, |control| self.inner.errors(control))?;
        Ok((PyArray1::from_vec(py, errors.position), errors.window))
    }

    fn overlooked(&self, py: Python<'_>) -> PyResult<(f64, f64)> {
        watch(py, self.threads, None, |control| self.inner.overlooked(control))
    }
}

#[pyfunction]
pub fn sampled(
    probability: Floats<'_>,
    count_pmf: Vec<f64>,
    changes: Positions<'_>,
    counts: Vec<usize>,
    best: Vec<u32>,
) -> PyResult<EngineResult> {
    let mut changes = changes.as_slice()?.iter().copied();
    let states = counts.iter().map(|&count| changes.by_ref().take(count).collect()).collect();
    let probability = probability.as_slice()?.to_vec();
    Ok(EngineResult {
        posterior: Box::new(mcmc::Sampled { probability, count_pmf, states, best }),
        threads: 1,
    })
}
