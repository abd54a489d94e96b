//! The default model's set-up.

use std::ops::Range;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::supervise::{supervise, watch};
use crate::pilot::{self, Margins, Noise, Points, Scores, SegmentPrior};

type Floats<'py> = PyReadonlyArray1<'py, f64>;
type Changes<'py> = PyReadonlyArray1<'py, u32>;
type Array<'py, T> = Bound<'py, PyArray1<T>>;

fn points<'a>(times: &'a Floats, values: &'a Floats) -> PyResult<Points<'a>> {
    Ok(Points { times: times.as_slice()?, values: values.as_slice()? })
}

#[pyfunction]
fn pilot_segmentations<'py>(
    times: Floats<'py>,
    values: Floats<'py>,
    noise: Noise,
    prior: SegmentPrior,
    penalties: Vec<f64>,
    threads: usize,
) -> PyResult<Vec<Array<'py, u32>>> {
    let (py, points) = (values.py(), points(&times, &values)?);
    let found = watch(py, threads, None, |control| {
        pilot::segmentations(points, noise, prior, &penalties, control)
    })?;
    Ok(found.into_iter().map(|changes| changes.into_pyarray(py)).collect())
}

#[pyfunction]
fn pilot_log_evidences<'py>(
    times: Floats<'py>,
    values: Floats<'py>,
    changes: Changes<'py>,
    noises: Vec<Noise>,
    prior: SegmentPrior,
) -> PyResult<Array<'py, f64>> {
    let (py, points, changes) = (values.py(), points(&times, &values)?, changes.as_slice()?);
    let logs =
        supervise(py, |control| pilot::log_evidences(points, changes, &noises, prior, control))?;
    Ok(logs.into_pyarray(py))
}

#[pyfunction]
fn pilot_trend<'py>(
    times: Floats<'py>,
    values: Floats<'py>,
    changes: Changes<'py>,
) -> PyResult<Array<'py, f64>> {
    let (py, points, changes) = (values.py(), points(&times, &values)?, changes.as_slice()?);
    Ok(supervise(py, |control| pilot::trend(points, changes, control))?.into_pyarray(py))
}

#[pyfunction]
fn slow_part<'py>(
    residuals: Floats<'py>,
    changes: Changes<'py>,
    noise: Noise,
) -> PyResult<Array<'py, f64>> {
    let (py, residuals, changes) = (residuals.py(), residuals.as_slice()?, changes.as_slice()?);
    let slow = supervise(py, |control| pilot::slow_part(residuals, changes, noise, control))?;
    Ok(slow.into_pyarray(py))
}

#[pyfunction]
fn spikes(values: Floats<'_>, usual: f64, among_ties: f64, least: f64) -> PyResult<Array<'_, u32>> {
    let (py, values) = (values.py(), values.as_slice()?);
    let found =
        supervise(py, |control| pilot::spikes(values, [usual, among_ties, least], control))?;
    Ok(found.into_pyarray(py))
}

#[derive(IntoPyObject)]
struct Stretches {
    changes: Vec<u32>,
    slopes: Vec<f64>,
}

#[pyfunction]
fn pilot_stretches(
    times: Floats<'_>,
    values: Floats<'_>,
    changes: Changes<'_>,
    margins: Margins,
    threads: usize,
) -> PyResult<Stretches> {
    let (py, points, changes) = (values.py(), points(&times, &values)?, changes.as_slice()?);
    let (changes, slopes) =
        watch(py, threads, None, |control| pilot::refined(points, changes, margins, control))?;
    Ok(Stretches { changes, slopes })
}

/// The maps for the stretches of one column.
#[pyclass(frozen)]
struct NormalScores(Vec<(Range<usize>, Scores)>);

#[pymethods]
impl NormalScores {
    #[new]
    fn new(
        times: Floats<'_>,
        values: Floats<'_>,
        changes: Vec<u32>,
        slopes: Vec<f64>,
        threads: usize,
    ) -> PyResult<Self> {
        let (py, points, stretches) =
            (values.py(), points(&times, &values)?, (&*changes, &*slopes));
        watch(py, threads, None, |control| pilot::maps(points, stretches, control)).map(Self)
    }

    /// For each stretch.
    #[getter]
    fn lost(&self) -> Vec<f64> {
        self.0.iter().map(|(_, scores)| scores.lost).collect()
    }

    /// For the values that the maps were made from.
    fn of<'py>(
        &self,
        times: Floats<'py>,
        values: Floats<'py>,
        threads: usize,
    ) -> PyResult<Array<'py, f64>> {
        let (py, points) = (values.py(), points(&times, &values)?);
        let scored = watch(py, threads, None, |control| pilot::scored(points, &self.0, control))?;
        Ok(scored.into_pyarray(py))
    }

    /// By the last stretch's map.
    fn of_later<'py>(&self, times: Floats<'py>, values: Floats<'py>) -> Array<'py, f64> {
        let (last, (times, later)) =
            (&self.0[self.0.len() - 1].1, (times.as_array(), values.as_array()));
        PyArray1::from_iter(values.py(), times.iter().zip(later).map(|(&t, &y)| last.at(t, y)))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<NormalScores>()?;
    module.add_function(wrap_pyfunction!(pilot_stretches, module)?)?;
    module.add_function(wrap_pyfunction!(pilot_segmentations, module)?)?;
    module.add_function(wrap_pyfunction!(pilot_log_evidences, module)?)?;
    module.add_function(wrap_pyfunction!(pilot_trend, module)?)?;
    module.add_function(wrap_pyfunction!(slow_part, module)?)?;
    module.add_function(wrap_pyfunction!(spikes, module)?)
}
