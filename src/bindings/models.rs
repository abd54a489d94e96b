use std::sync::Arc;

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::supervise::supervise;
use crate::model::{self, Multinomial, Rule, SegmentModel, SegmentRun, Variable};
use crate::{Control, Result};

pub type Floats<'py> = PyReadonlyArray1<'py, f64>;
pub type Positions<'py> = PyReadonlyArray1<'py, u32>;

/// The fields of a [`Variable`].
#[derive(FromPyObject)]
struct Parts<'py> {
    values: Floats<'py>,
    centre: f64,
    scale: f64,
    resolution: f64,
}

/// A model joined to one series.
#[pyclass(frozen, module = "shiftpoint._core")]
pub struct Model(pub Arc<dyn SegmentModel>);

/// A model of this many values takes about as long to build as a watch for Ctrl-C does to start.
const BUILT_UNWATCHED: usize = 4096;

fn build<M: SegmentModel + 'static>(
    values: &Floats<'_>,
    make: impl FnOnce(&[f64], &Control) -> Result<M> + Send,
) -> PyResult<Model> {
    let (py, values) = (values.py(), values.as_slice()?);
    if values.len() <= BUILT_UNWATCHED {
        return Ok(Model(Arc::new(py.detach(|| make(values, &Control::new(1)))?)));
    }
    Ok(Model(Arc::new(supervise(py, |control| make(values, control))?)))
}

pub const COPIED_AT_ONCE: usize = 1 << 16;

/// A copy that can be cancelled.
pub fn copy(values: &[f64], control: &Control) -> Result<Vec<f64>> {
    let mut copy = Vec::with_capacity(values.len());
    for chunk in values.chunks(COPIED_AT_ONCE) {
        control.check()?;
        copy.extend_from_slice(chunk);
    }
    Ok(copy)
}

fn optional<'a>(array: &'a Option<Floats<'_>>) -> PyResult<Option<&'a [f64]>> {
    Ok(array.as_ref().map(Floats::as_slice).transpose()?)
}

fn variables<'a>(parts: &'a [Parts<'_>]) -> PyResult<Vec<Variable<'a>>> {
    let variable = |&Parts { ref values, centre, scale, resolution }: &'a Parts<'_>| {
        Ok(Variable { values: values.as_slice()?, centre, scale, resolution })
    };
    parts.iter().map(variable).collect()
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn gaussian_mean(
        values: Floats<'_>,
        weights: Option<Floats<'_>>,
        sigma: f64,
        prior_mean: f64,
        prior_sd: f64,
    ) -> PyResult<Self> {
        let weights = optional(&weights)?;
        build(&values, |values, control| {
            model::GaussianMean::weighted(values, weights, sigma, prior_mean, prior_sd, control)
        })
    }

    #[staticmethod]
    fn gaussian_variance(values: Floats<'_>, mean: f64, shape: f64, rate: f64) -> PyResult<Self> {
        build(&values, |values, control| {
            model::gaussian_variance(values, mean, (shape, rate), control)
        })
    }

    #[staticmethod]
    fn poisson(
        values: Floats<'_>,
        exposure: Option<Floats<'_>>,
        shape: f64,
        rate: f64,
    ) -> PyResult<Self> {
        let exposure = optional(&exposure)?;
        build(&values, |values, control| {
            model::exposed_poisson(values, exposure, (shape, rate), control)
        })
    }

    #[staticmethod]
    fn exponential(values: Floats<'_>, shape: f64, rate: f64) -> PyResult<Self> {
        build(&values, |values, control| model::exponential(values, (shape, rate), control))
    }

    #[staticmethod]
    fn binomial(values: Floats<'_>, trials: Floats<'_>, a: f64, b: f64) -> PyResult<Self> {
        let trials = trials.as_slice()?;
        build(&values, |values, control| Multinomial::binomial(values, trials, (a, b), control))
    }

    #[staticmethod]
    fn categorical(codes: Floats<'_>, concentrations: Vec<f64>) -> PyResult<Self> {
        build(&codes, |codes, control| Multinomial::categorical(codes, &concentrations, control))
    }

    #[staticmethod]
    fn linear(
        regressors: Vec<Parts<'_>>,
        responses: Vec<Parts<'_>>,
        shape: f64,
        level_weight: f64,
        centred: bool,
    ) -> PyResult<Self> {
        let prior = model::LinearPrior { shape, level_weight, centred };
        let (inputs, outputs) = (variables(&regressors)?, variables(&responses)?);
        build(&responses[0].values, |_, control| {
            model::Linear::new(&inputs, &outputs, prior, control)
        })
    }

    #[staticmethod]
    fn student_mean(
        values: Floats<'_>,
        df: f64,
        scale: f64,
        nodes: Vec<f64>,
        log_weights: Vec<f64>,
    ) -> PyResult<Self> {
        let rule = Rule { nodes, log_weights, smooth: true };
        build(&values, |values, control| model::student_mean(values, (df, scale), rule, control))
    }

    /// From the running totals of the log likelihood, a row of nodes for each boundary.
    #[staticmethod]
    fn lattice(
        totals: Floats<'_>,
        nodes: Vec<f64>,
        log_weights: Vec<f64>,
        smooth: bool,
        log_constant: f64,
    ) -> PyResult<Self> {
        build(&totals, |totals, control| {
            let profile = model::Totals { rows: copy(totals, control)?, nodes: nodes.len() };
            let rule = Rule { nodes, log_weights, smooth };
            Ok(model::Lattice::new(Box::new(profile), rule, log_constant))
        })
    }

    #[staticmethod]
    #[pyo3(signature = (values, prior, times = None, penalty = 0.0))]
    fn piecewise_linear(
        values: Floats<'_>,
        prior: model::PiecewiseLinearPrior,
        times: Option<Floats<'_>>,
        penalty: f64,
    ) -> PyResult<Self> {
        let times = optional(&times)?;
        build(&values, |values, control| {
            model::PiecewiseLinear::new(values, times, (prior, penalty), control)
        })
    }

    #[staticmethod]
    fn independent(models: Vec<PyRef<'_, Self>>) -> Self {
        Self(Arc::new(model::Independent(models.iter().map(|model| model.0.clone()).collect())))
    }

    #[getter]
    fn cost(&self) -> f64 {
        self.0.cost()
    }

    /// For the segments between `pivot` and each of `others`, less the model's constant.
    fn log_evidences(&self, pivot: usize, others: Vec<u32>) -> Vec<f64> {
        let mut out = vec![0.0; others.len()];
        self.0.log_evidence_run(&SegmentRun::list(pivot, &others), &mut out);
        out
    }

    fn log_likelihood_ceiling(&self, start: usize, end: usize) -> f64 {
        self.0.log_likelihood_ceiling(start..end)
    }

    /// For each independent column, its posterior's parameters by name, with a row a segment.
    fn posteriors<'py>(
        &self,
        starts: Positions<'py>,
        ends: Positions<'py>,
    ) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let (py, starts, ends) = (starts.py(), starts.as_slice()?, ends.as_slice()?);
        let parameters = supervise(py, |control| {
            let mut parameters = model::Parameters::default();
            for (&start, &end) in starts.iter().zip(ends) {
                control.check()?;
                self.0.posterior(start as usize..end as usize, &mut parameters);
            }
            Ok(parameters)
        })?;
        let by_name = |column: Vec<model::Parameter>| {
            let named = PyDict::new(py);
            for model::Parameter { name, values, width } in column {
                let shape: Vec<_> = [starts.len()].into_iter().chain(width).collect();
                named.set_item(name, PyArray1::from_vec(py, values).reshape(shape)?)?;
            }
            Ok(named)
        };
        parameters.columns.into_iter().map(by_name).collect()
    }
}
