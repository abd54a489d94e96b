use std::collections::BTreeMap;

use numpy::PyArray1;
use pyo3::prelude::*;

use super::models::{Floats, Positions};
use super::posterior::{Array, Draws, EngineResult, flatten};
use super::supervise::watch;
use super::target::Target;
use crate::mcmc::{self, Adaptation, Kernel, SingleMoves, Start};

type Progress<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

/// The settings of Benson and Friel's sampler, from the Python class of that name.
#[derive(FromPyObject)]
struct BensonFriel {
    add_probability: f64,
    adjust: bool,
    burn_in: Option<usize>,
    h: f64,
    target: f64,
    threshold: Option<f64>,
    dual: bool,
}

impl From<BensonFriel> for Kernel {
    fn from(settings: BensonFriel) -> Self {
        let BensonFriel { add_probability, adjust, burn_in, h, target, threshold, dual } = settings;
        let adaptation = Adaptation { intensity: h, target_acceptance: target, threshold, dual };
        let moves = SingleMoves { add_probability, adjust };
        Self::Single { moves, adaptation: (h != 0.0).then_some(adaptation), burn_in }
    }
}

/// The fields of [`mcmc::Sampled`].
#[derive(IntoPyObject)]
struct Estimates<'py> {
    probability: Array<'py, f64>,
    count_pmf: Array<'py, f64>,
    states: Draws<'py>,
    best: Array<'py, u32>,
}

/// Standard errors of the probability of a change.
#[derive(IntoPyObject)]
struct Errors<'py> {
    /// At each position.
    position: Array<'py, f64>,
    /// The largest for any window.
    window: f64,
}

/// What scans of the chains' states find, and the chains have missed.
#[derive(IntoPyObject)]
struct Overlooked {
    /// The probability of the likeliest such change.
    largest: f64,
    /// The expected number of faint ones.
    faint: f64,
}

#[derive(IntoPyObject)]
struct Tally {
    accepted: u64,
    tried: u64,
}

type Named<T> = BTreeMap<&'static str, T>;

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
    /// Without `paper`, it is the default mix.
    #[new]
    #[pyo3(signature = (target, *, chains, start, paper, seed, threads))]
    fn new(
        target: &Bound<'_, Target>,
        chains: usize,
        start: Option<Begin>,
        paper: Option<BensonFriel>,
        seed: u64,
        threads: usize,
    ) -> PyResult<Self> {
        let kernel = paper.map_or(Kernel::Mixed, Kernel::from);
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

    /// Each trace, chain by chain.
    fn traces<'py>(&self, py: Python<'py>) -> Named<Array<'py, f64>> {
        let trace = |field: fn(&mcmc::TracePoint) -> f64| {
            PyArray1::from_iter(py, self.inner.traces().flatten().map(field))
        };
        Named::from([
            ("draw", trace(|at| at.iteration as f64)),
            ("count", trace(|at| at.count as f64)),
            ("log_posterior", trace(|at| at.log_posterior)),
            ("best_log_posterior", trace(|at| at.best_log_posterior)),
        ])
    }

    /// For each kind of move, over all chains.
    fn acceptance(&self) -> Named<Tally> {
        let tally = |kind: fn(mcmc::Acceptance) -> (u64, u64)| Tally {
            accepted: self.inner.acceptance().map(|moves| kind(moves).0).sum(),
            tried: self.inner.acceptance().map(|moves| kind(moves).1).sum(),
        };
        Named::from([
            ("add", tally(|moves| moves.add)),
            ("delete", tally(|moves| moves.delete)),
            ("adjust", tally(|moves| moves.adjust)),
            ("block", tally(|moves| moves.block)),
        ])
    }

    fn weights<'py>(&self, py: Python<'py>) -> Named<Array<'py, f64>> {
        let [add, delete] =
            py.detach(|| self.inner.weights()).map(|weights| PyArray1::from_vec(py, weights));
        Named::from([("add", add), ("delete", delete)])
    }

    /// The arguments of `sampled`.
    fn estimates<'py>(&self, py: Python<'py>) -> PyResult<Estimates<'py>> {
        let (sampled, states) = watch(py, 1, None, |control| {
            let mut sampled = self.inner.posterior(control)?;
            let states = flatten(std::mem::take(&mut sampled.states), control)?;
            Ok((sampled, states))
        })?;
        Ok(Estimates {
            probability: PyArray1::from_vec(py, sampled.probability),
            count_pmf: PyArray1::from_vec(py, sampled.count_pmf),
            states: Draws::new(py, states),
            best: PyArray1::from_vec(py, sampled.best),
        })
    }

    fn errors<'py>(&self, py: Python<'py>) -> PyResult<Errors<'py>> {
        let errors = watch(py, 1, None, |control| self.inner.errors(control))?;
        Ok(Errors { position: PyArray1::from_vec(py, errors.position), window: errors.window })
    }

    fn overlooked(&self, py: Python<'_>) -> PyResult<Overlooked> {
        let (largest, faint) =
            watch(py, self.threads, None, |control| self.inner.overlooked(control))?;
        Ok(Overlooked { largest, faint })
    }
}

/// [`Draws`], on their way back.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct States<'py> {
    changes: Positions<'py>,
    counts: Vec<usize>,
}

#[pyfunction]
#[pyo3(signature = (*, probability, count_pmf, states, best))]
pub fn sampled(
    probability: Floats<'_>,
    count_pmf: Vec<f64>,
    states: States<'_>,
    best: Vec<u32>,
) -> PyResult<EngineResult> {
    let States { changes, counts } = states;
    let mut changes = changes.as_slice()?.iter().copied();
    let states = counts.iter().map(|&count| changes.by_ref().take(count).collect()).collect();
    let probability = probability.as_slice()?.to_vec();
    Ok(EngineResult {
        posterior: Box::new(mcmc::Sampled { probability, count_pmf, states, best }),
        threads: 1,
    })
}
