use numpy::PyArray1;
use pyo3::prelude::*;

use super::changes::Changes;
use super::models::{COPIED_AT_ONCE, copy};
use super::supervise::{supervise, watch};
use super::target::Target;
use crate::windows::Change;
use crate::{Control, Posterior, Result, Segmentation, exact, jumps, windows};

pub type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// Segmentations as two arrays.
#[derive(IntoPyObject)]
pub struct Draws<'py> {
    /// The changes of all the draws, end to end.
    changes: Array<'py, u32>,
    /// How many each draw has.
    counts: Array<'py, i64>,
}

impl<'py> Draws<'py> {
    pub fn new(py: Python<'py>, (changes, counts): (Vec<u32>, Vec<i64>)) -> Self {
        Self { changes: PyArray1::from_vec(py, changes), counts: PyArray1::from_vec(py, counts) }
    }
}

/// The work of making [`Draws`] that needs no GIL.
pub fn flatten(draws: Vec<Segmentation>, control: &Control) -> Result<(Vec<u32>, Vec<i64>)> {
    let (mut changes, mut counts) = (Vec::new(), Vec::new());
    for draw in draws {
        control.check()?;
        counts.push(draw.len() as i64);
        changes.extend(draw);
    }
    Ok((changes, counts))
}

/// The fields of [`exact::Solved`].
#[derive(IntoPyObject)]
pub struct Solved {
    result: EngineResult,
    log_total: f64,
    error_bound: f64,
    rounding: f64,
    exact_counts: bool,
}

/// The answer of any engine.
#[pyclass(frozen, module = "shiftpoint._core")]
pub struct EngineResult {
    pub posterior: Box<dyn Posterior>,
    /// The most that its draws and windows may use.
    pub threads: usize,
}

#[pyfunction]
#[pyo3(signature = (target, *, tolerance, far_field, truncation, budget, threads, progress))]
pub fn solve(
    target: &Bound<'_, Target>,
    tolerance: f64,
    far_field: bool,
    truncation: Option<f64>,
    budget: Option<u64>,
    threads: usize,
    progress: Option<&Bound<'_, PyAny>>,
) -> PyResult<Solved> {
    let settings =
        exact::Settings { tolerance, far_field, truncation, budget: budget.unwrap_or(u64::MAX) };
    let (py, target) = (target.py(), &target.get().0);
    let solved = watch(py, threads, progress, |control| exact::solve(target, settings, control))?;
    let exact::Solved { posterior, log_total, error_bound, rounding, exact_counts } = solved;
    let result = EngineResult { posterior, threads };
    Ok(Solved { result, log_total, error_bound, rounding, exact_counts })
}

#[pymethods]
impl EngineResult {
    fn probability<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, f64>> {
        let probability = self.posterior.probability();
        // A short copy takes less time than giving up the GIL and getting it back.
        if probability.len() <= COPIED_AT_ONCE {
            return Ok(PyArray1::from_slice(py, probability));
        }
        Ok(PyArray1::from_vec(py, supervise(py, |control| copy(probability, control))?))
    }

    fn between(&self, py: Python<'_>, mut windows: Vec<(usize, usize)>) -> PyResult<Vec<f64>> {
        watch(py, self.threads, None, |control| {
            control.map(&mut windows, |&mut (start, end)| {
                self.posterior.probability_between(start..end, control)
            })
        })
    }

    fn count_pmf<'py>(&self, py: Python<'py>, seed: u64) -> PyResult<Array<'py, f64>> {
        Ok(PyArray1::from_vec(
            py,
            watch(py, self.threads, None, |control| self.posterior.count_pmf(seed, control))?,
        ))
    }

    fn draws<'py>(&self, py: Python<'py>, size: usize, seed: u64) -> PyResult<Draws<'py>> {
        let flat = watch(py, self.threads, None, |control| {
            flatten(self.posterior.draws(size, seed, control)?, control)
        })?;
        Ok(Draws::new(py, flat))
    }

    fn best<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, u32>> {
        Ok(PyArray1::from_vec(py, supervise(py, |control| self.posterior.best(control))?))
    }

    /// The distinct changes, as `size` draws group them unless they are `known`. Their flanks come
    /// from about `flanks` changes of those draws.
    #[pyo3(signature = (size, seed, flanks, known=None))]
    fn changes<'py>(
        &self,
        py: Python<'py>,
        size: usize,
        seed: u64,
        flanks: usize,
        known: Option<Vec<Change>>,
    ) -> PyResult<Changes<'py>> {
        let rows = watch(py, self.threads, None, |control| {
            let draws = self.posterior.draws(size, seed, control)?;
            let changes = match known {
                Some(changes) => changes,
                None => windows::changes(self.posterior.probability(), &draws, control)?,
            };
            jumps::surround(&*self.posterior, changes, &draws, flanks, control)
        })?;
        Ok(Changes::new(py, &rows))
    }
}
