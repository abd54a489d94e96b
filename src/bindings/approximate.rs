use pyo3::prelude::*;

use super::posterior::EngineResult;
use super::supervise::watch;
use super::target::Target;
use crate::approximate as engine;

/// What the approximate engine gives.
#[derive(IntoPyObject)]
pub struct Approximation {
    result: EngineResult,
    log_total: f64,
    error_estimate: f64,
    rounding: f64,
}

#[pyfunction]
#[pyo3(signature = (target, *, tolerance, threads, progress))]
pub fn approximate(
    target: &Bound<'_, Target>,
    tolerance: f64,
    threads: usize,
    progress: Option<&Bound<'_, PyAny>>,
) -> PyResult<Approximation> {
    let (py, target) = (target.py(), &target.get().0);
    let engine::Solved { posterior, log_total, error_estimate, rounding } =
        watch(py, threads, progress, |control| engine::solve(target, tolerance, control))?;
    let result = EngineResult { posterior, threads };
    Ok(Approximation { result, log_total, error_estimate, rounding })
}

/// What one unchecked sweep gives.
#[derive(IntoPyObject)]
pub struct Survey {
    log_total: f64,
    best: Option<Vec<u32>>,
}

#[pyfunction]
#[pyo3(signature = (target, *, tolerance, best))]
pub fn survey(target: &Bound<'_, Target>, tolerance: f64, best: bool) -> PyResult<Survey> {
    let (py, target) = (target.py(), &target.get().0);
    let (log_total, best) =
        watch(py, 1, None, |control| engine::log_total(target, (tolerance, best), control))?;
    Ok(Survey { log_total, best })
}
