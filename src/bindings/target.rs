use std::sync::Arc;

use pyo3::prelude::*;

use super::models::Model;
use super::supervise::supervise;
use crate::prior::{self, ChangePrior};

/// A prior for series of one length.
#[pyclass(frozen, module = "shiftpoint._core")]
pub struct Prior(Arc<dyn ChangePrior>);

#[pymethods]
impl Prior {
    #[staticmethod]
    fn geometric(size: usize, p: f64) -> Self {
        Self(Arc::new(prior::Geometric::new(size, p)))
    }

    #[staticmethod]
    fn negative_binomial(py: Python<'_>, size: usize, r: usize, p: f64) -> PyResult<Self> {
        Ok(Self(Arc::new(supervise(py, |control| {
            prior::NegativeBinomial::new(size, r, p, control)
        })?)))
    }

    #[staticmethod]
    fn beta_geometric(size: usize, a: f64, b: f64) -> Self {
        Self(Arc::new(prior::BetaGeometric::new(size, a, b)))
    }

    #[staticmethod]
    fn fixed_count(size: usize, count: usize) -> Self {
        Self(Arc::new(prior::FixedCount::new(size, count)))
    }

    #[staticmethod]
    fn even_order(py: Python<'_>, size: usize, mean_count: f64) -> PyResult<Self> {
        Ok(Self(Arc::new(supervise(py, |control| {
            prior::EvenOrder::new(size, mean_count, control)
        })?)))
    }
}

#[pyclass(frozen, module = "shiftpoint._core")]
pub struct Target(pub crate::Target);

#[pymethods]
impl Target {
    #[new]
    fn new(model: &Model, prior: &Prior, min_length: usize) -> Self {
        Self(crate::Target::new(model.0.clone(), prior.0.clone(), min_length))
    }

    #[classattr]
    const MOST_TABLE_BYTES: f64 = crate::model::MOST_BYTES;

    /// Whether the prior is a product over segments.
    #[getter]
    fn is_product(&self) -> bool {
        self.0.prior.log_odds().is_some()
    }

    /// Whether the exact engine can sum distant segments by quadrature.
    #[getter]
    fn has_far_field(&self) -> bool {
        self.is_product() && self.0.one_parameter().is_some()
    }

    fn log_constant(&self, py: Python<'_>) -> PyResult<f64> {
        supervise(py, |control| self.0.log_constant(control))
    }

    fn log_posterior(&self, changes: Vec<u32>) -> f64 {
        self.0.log_posterior(&changes)
    }
}
