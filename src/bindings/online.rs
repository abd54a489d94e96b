use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::models::Floats;
use crate::model::updatable::{self, Scaling};
use crate::model::{LinearPrior, PiecewiseLinearPrior};
use crate::online::{self, Hazard, Rules, Setup, State};

/// A call takes rows up to about this many sums in all, so that Ctrl-C is seen between calls.
const SUMS_AT_ONCE: usize = 1 << 14;

/// A model for values that are yet to come.
#[pyclass(frozen, module = "shiftpoint._core")]
pub struct Updatable(Arc<dyn updatable::Updatable>);

#[pymethods]
impl Updatable {
    #[staticmethod]
    fn gaussian_mean(sigma: f64, prior_mean: f64, prior_sd: f64) -> PyResult<Self> {
        Ok(Self(Arc::new(updatable::gaussian_mean(sigma, prior_mean, prior_sd)?)))
    }

    #[staticmethod]
    fn gaussian_variance(mean: f64, shape: f64, rate: f64) -> Self {
        Self(Arc::new(updatable::gaussian_variance(mean, shape, rate)))
    }

    #[staticmethod]
    fn poisson(shape: f64, rate: f64) -> Self {
        Self(Arc::new(updatable::poisson(shape, rate)))
    }

    #[staticmethod]
    fn exponential(shape: f64, rate: f64) -> Self {
        Self(Arc::new(updatable::exponential(shape, rate)))
    }

    #[staticmethod]
    fn binomial(a: f64, b: f64) -> Self {
        Self(updatable::binomial(a, b).into())
    }

    #[staticmethod]
    fn categorical(concentrations: Vec<f64>) -> Self {
        Self(updatable::categorical(&concentrations).into())
    }

    #[staticmethod]
    fn linear(
        regressors: Vec<Scaling>,
        responses: Vec<Scaling>,
        shape: f64,
        level_weight: f64,
        centred: bool,
        lags: Vec<f64>,
    ) -> Self {
        let prior = LinearPrior { shape, level_weight, centred };
        Self(Arc::new(updatable::linear(&regressors, &responses, prior, lags)))
    }

    #[staticmethod]
    fn piecewise_linear(prior: PiecewiseLinearPrior) -> Self {
        Self(Arc::new(updatable::piecewise_linear(prior)))
    }

    #[staticmethod]
    fn independent(models: Vec<PyRef<'_, Self>>) -> Self {
        Self(Arc::new(updatable::independent(models.iter().map(|each| each.0.clone()).collect())))
    }
}

#[derive(FromPyObject)]
struct Settings {
    r: usize,
    p: f64,
    penalty: f64,
    min_length: u64,
    threshold: f64,
    surprise: f64,
    counts_spikes: bool,
}

#[pyclass(frozen, get_all, module = "shiftpoint._core")]
pub struct Alarm {
    position: u64,
    lower: u64,
    upper: u64,
    previous: u64,
    certainty: f64,
}

impl From<online::Alarm> for Alarm {
    fn from(online::Alarm { position, lower, upper, previous, certainty }: online::Alarm) -> Self {
        Self { position, lower, upper, previous, certainty }
    }
}

#[pyclass(module = "shiftpoint._core")]
pub struct Watcher {
    watcher: online::Watcher,
    rows_at_once: usize,
}

#[pymethods]
impl Watcher {
    /// A new one, or the one that gave `state`.
    #[new]
    fn new(
        model: &Updatable,
        settings: Settings,
        origin: u64,
        floor: u64,
        state: Option<State>,
    ) -> PyResult<Self> {
        let Settings { r, p, penalty, min_length, threshold, surprise, counts_spikes } = settings;
        let setup = Setup {
            model: model.0.clone(),
            hazard: Hazard::new(r, p, penalty),
            min_length,
            origin,
        };
        let rules = Rules { threshold, surprise, counts_spikes };
        let watcher = match state {
            Some(state) => online::Watcher::restore(setup, rules, &state)?,
            None => online::Watcher::new(setup, rules, floor),
        };
        Ok(Self { watcher, rows_at_once: (SUMS_AT_ONCE / (model.0.width() * r)).max(1) })
    }

    #[getter]
    fn now(&self) -> u64 {
        self.watcher.now()
    }

    #[getter]
    fn floor(&self) -> u64 {
        self.watcher.floor()
    }

    /// Take some of `rows`, which lie end to end; `now` tells how many. Unless `quietly`, it stops
    /// at a row that raises an alarm.
    fn take(&mut self, rows: Floats<'_>, quietly: bool) -> PyResult<Option<Alarm>> {
        let (py, watcher) = (rows.py(), &mut self.watcher);
        let mut rows = rows.as_slice()?.chunks_exact(watcher.inputs()).take(self.rows_at_once);
        let alarm = py.detach(|| match quietly {
            true => rows.find_map(|row| {
                watcher.record(row);
                None
            }),
            false => rows.find_map(|row| watcher.push(row)),
        });
        Ok(alarm.map(Alarm::from))
    }

    /// Those that were found since the last call.
    fn take_spikes(&mut self) -> Vec<u64> {
        std::mem::take(&mut self.watcher.spikes)
    }

    fn alarm(&self) -> Option<Alarm> {
        self.watcher.alarm().map(Alarm::from)
    }

    fn acknowledge(&mut self) {
        self.watcher.acknowledge();
    }

    fn probability_since(&self, position: u64) -> f64 {
        self.watcher.probability_since(position)
    }

    fn state<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let named = PyDict::new(py);
        for (name, floats) in self.watcher.state() {
            named.set_item(name, PyArray1::from_vec(py, floats))?;
        }
        Ok(named)
    }
}
