//! The private extension module `shiftpoint._core`. It converts, and holds no logic of its own.
//!
//! The Python layer checks every argument before it gets here.

mod approximate;
mod changes;
mod models;
mod online;
mod pilot;
mod posterior;
mod robust;
mod sampler;
mod supervise;
mod target;

use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;

use crate::Error;
use crate::simd::Level;

pyo3::create_exception!(_core, OverBudget, PyValueError);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(message) => PyValueError::new_err(message),
            Error::Cancelled => PyKeyboardInterrupt::new_err(()),
            Error::OverBudget => OverBudget::new_err(error.to_string()),
        }
    }
}

#[pyfunction]
fn simd_level() -> PyResult<&'static str> {
    Ok(Level::chosen()?.name())
}

#[pyfunction]
fn simd_levels() -> Vec<&'static str> {
    Level::available().into_iter().map(Level::name).collect()
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("COUNT_DRAWS", crate::exact::COUNT_DRAWS)?;
    module.add("OverBudget", module.py().get_type::<OverBudget>())?;
    pilot::register(module)?;
    robust::register(module)?;
    module.add_class::<models::Model>()?;
    module.add_class::<online::Updatable>()?;
    module.add_class::<online::Watcher>()?;
    module.add_class::<online::Alarm>()?;
    module.add_class::<target::Prior>()?;
    module.add_class::<target::Target>()?;
    module.add_class::<posterior::EngineResult>()?;
    module.add_function(wrap_pyfunction!(posterior::solve, module)?)?;
    module.add_function(wrap_pyfunction!(approximate::approximate, module)?)?;
    module.add_function(wrap_pyfunction!(approximate::survey, module)?)?;
    module.add_class::<sampler::Sampler>()?;
    module.add_function(wrap_pyfunction!(sampler::sampled, module)?)?;
    module.add_function(wrap_pyfunction!(changes::mixture_intervals, module)?)?;
    module.add_function(wrap_pyfunction!(simd_level, module)?)?;
    module.add_function(wrap_pyfunction!(simd_levels, module)?)
}
