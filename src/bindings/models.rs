use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::supervise::supervise;
use crate::model::{self, SegmentModel};
use crate::{Control, Result};

pub type Floats<'py> = PyReadonlyArray1<'py, f64>;
pub type Positions<'py> = PyReadonlyArray1<'py, u32>;

/// A model joined to one series.
#[pyclass(frozen, module = "shiftpoint._core")]
pub struct Model(pub Arc<dyn SegmentModel>);

fn build<M: SegmentModel + 'static>(
    values: &Floats<'_>,
    make: impl FnOnce(&[f64], &Control) -> Result<M> + Send,
) -> PyResult<Model> {
    let (py, values) = (values.py(), values.as_slice()?);
    Ok(Model(Arc::new(supervise(py, |control| make(values, control))?)))
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn gaussian_mean(
        values: Floats<'_>,
        sigma: f64,
        prior_mean: f64,
        prior_sd: f64,
    ) -> PyResult<Self> {
        build(&values, |values, control| {
            model::GaussianMean::new(values, sigma, prior_mean, prior_sd, control)
        })
    }

    #[staticmethod]
    fn gaussian_variance(values: Floats<'_>, mean: f64, shape: f64, rate: f64) -> PyResult<Self> {
        build(&values, |values, control| {
            model::gaussian_variance(values, mean, (shape, rate), control)
        })
    }

    #[staticmethod]
    fn poisson(values: Floats<'_>, shape: f64, rate: f64) -> PyResult<Self> {
        build(&values, |values, control| model::poisson(values, (shape, rate), control))
    }

    /// The posterior parameters of each segment, one after the other.
    fn posteriors<'py>(
        &self,
        starts: Positions<'py>,
        ends: Positions<'py>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, starts, ends) = (starts.py(), starts.as_slice()?, ends.as_slice()?);
        let parameters = supervise(py, |control| {
            let mut parameters = Vec::new();
            for (&start, &end) in starts.iter().zip(ends) {
                control.check()?;
                self.0.posterior(start as usize..end as usize, &mut parameters);
            }
            Ok(parameters)
        })?;
        Ok(PyArray1::from_vec(py, parameters))
    }
}
