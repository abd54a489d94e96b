//! Each of these reads a bounded sample, which takes less time than giving up the GIL would.

use numpy::{AllowTypeChange, PyArray1, PyArrayLikeDyn};
use pyo3::prelude::*;

use crate::robust::{self, Faults, Moves, Noise};

type Numbers<'py> = PyArrayLikeDyn<'py, f64, AllowTypeChange>;

fn all(values: &Numbers<'_>) -> Vec<f64> {
    values.as_slice().map_or_else(|_| values.as_array().iter().copied().collect(), <[f64]>::to_vec)
}

fn present(values: &Numbers<'_>) -> Vec<f64> {
    let mut values = all(values);
    values.retain(|value| !value.is_nan());
    values
}

#[pyfunction]
fn observed<'py>(values: Numbers<'py>) -> Bound<'py, PyArray1<f64>> {
    PyArray1::from_vec(values.py(), present(&values))
}

#[pyfunction]
fn median(values: Numbers<'_>) -> f64 {
    robust::median(&mut present(&values))
}

#[pyfunction]
fn root_mean_square(values: Numbers<'_>, centre: f64) -> f64 {
    let mut values = all(&values);
    values.iter_mut().for_each(|value| *value -= centre);
    robust::root_mean_square(&values)
}

/// The largest distance of any value from `centre`, or NaN if none is observed.
#[pyfunction]
fn reach(values: Numbers<'_>, centre: f64) -> f64 {
    all(&values).iter().fold(f64::NAN, |most, value| (value - centre).abs().max(most))
}

/// The fields of [`Moves`].
#[derive(IntoPyObject)]
struct MoveArrays<'py> {
    sizes: Bound<'py, PyArray1<f64>>,
    moved: Bound<'py, PyArray1<bool>>,
    noisy: Bound<'py, PyArray1<bool>>,
}

#[pyfunction]
fn moves(observed: Numbers<'_>) -> MoveArrays<'_> {
    let (py, Moves { sizes, moved, noisy }) = (observed.py(), Moves::new(&all(&observed)));
    let [moved, noisy] = [moved, noisy].map(|kinds| PyArray1::from_vec(py, kinds));
    MoveArrays { sizes: PyArray1::from_vec(py, sizes), moved, noisy }
}

#[pyfunction]
fn noise(observed: Numbers<'_>, factors: Option<Numbers<'_>>) -> Noise {
    Noise::new(&all(&observed), &factors.as_ref().map(all).unwrap_or_default())
}

#[pyfunction]
fn noise_faults(values: Numbers<'_>) -> Faults {
    Faults::new(&present(&values))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(observed, module)?)?;
    module.add_function(wrap_pyfunction!(median, module)?)?;
    module.add_function(wrap_pyfunction!(root_mean_square, module)?)?;
    module.add_function(wrap_pyfunction!(reach, module)?)?;
    module.add_function(wrap_pyfunction!(moves, module)?)?;
    module.add_function(wrap_pyfunction!(noise, module)?)?;
    module.add_function(wrap_pyfunction!(noise_faults, module)?)
}
