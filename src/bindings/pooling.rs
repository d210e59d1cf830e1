//! Pooled lives and rates.

use std::sync::Arc;

use numpy::IntoPyArray;
use pyo3::prelude::*;

use super::estimates::Estimates;
use super::groups::{Grouped, columns};
use super::inference::{NumberOrDistribution, quantities, quantity};
use super::life::Life;
use super::{Array, Floats, call_python, named, owned, run};
use crate::distributions::Family;
use crate::error::Result;
use crate::pooling::{self, LifePriors, RatePriors};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Pool>()?;
    module.add_class::<PooledGroup>()
}

fn advanced(progress: &Py<PyAny>) -> Result<()> {
    call_python(|py| progress.call1(py, (1,)).map(drop))
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Pool(Arc<pooling::Pool>);

impl From<pooling::Pool> for Pool {
    fn from(pool: pooling::Pool) -> Self {
        Self(Arc::new(pool))
    }
}

#[pymethods]
impl Pool {
    #[staticmethod]
    fn fit_lives(
        py: Python<'_>,
        groups: &Grouped,
        family: &str,
        p: f64,
        shape: Option<f64>,
        vary_shape: bool,
    ) -> PyResult<Self> {
        run(py, || pooling::fit_lives(&groups.0, Family::named(family)?, p, shape, vary_shape)).map(Self::from)
    }

    /// The priors are on the spread, the shape and the centre.
    #[staticmethod]
    fn integrate_lives(
        py: Python<'_>,
        groups: &Grouped,
        family: &str,
        p: f64,
        priors: (NumberOrDistribution<'_>, NumberOrDistribution<'_>, Option<NumberOrDistribution<'_>>),
        long_tailed: bool,
        progress: Py<PyAny>,
    ) -> PyResult<Self> {
        let (spread, shape, centre) = (priors.0.into(), priors.1.into(), priors.2.map(Into::into));
        let (priors, family) = (LifePriors { spread, shape, centre, long_tailed }, Family::named(family)?);
        run(py, || pooling::integrate_lives(&groups.0, family, p, &priors, &|| advanced(&progress))).map(Self::from)
    }

    #[staticmethod]
    fn fit_rates(py: Python<'_>, failures: Floats<'_>, exposure: Floats<'_>) -> PyResult<Self> {
        let (failures, exposure) = (owned(&failures), owned(&exposure));
        run(py, || pooling::fit_rates(&failures, &exposure)).map(Self::from)
    }

    /// The priors are on the shape and the rate if `of_gamma`, and otherwise on the cv and the mean rate.
    #[staticmethod]
    fn integrate_rates(
        py: Python<'_>,
        failures: Floats<'_>,
        exposure: Floats<'_>,
        priors: (NumberOrDistribution<'_>, Option<NumberOrDistribution<'_>>),
        of_gamma: bool,
        progress: Py<PyAny>,
    ) -> PyResult<Self> {
        let (failures, exposure) = (owned(&failures), owned(&exposure));
        let priors = match priors {
            (shape, Some(rate)) if of_gamma => RatePriors::Gamma(shape.into(), rate.into()),
            (cv, mean) => RatePriors::Moments(cv.into(), mean.map(Into::into)),
        };
        run(py, || pooling::integrate_rates(&failures, &exposure, &priors, &|| advanced(&progress))).map(Self::from)
    }

    fn parameters(&self) -> Vec<(&'static str, Estimates)> {
        self.0.parameters.iter().map(|(name, estimates)| (*name, Estimates::new(estimates.clone()))).collect()
    }

    #[getter]
    fn log_likelihood(&self) -> Option<f64> {
        self.0.ln_likelihood
    }

    #[getter]
    fn collapsed(&self) -> bool {
        self.0.collapsed
    }

    fn new_rate(&self) -> Vec<[f64; 3]> {
        self.0.new_rate.clone()
    }

    fn warnings(&self) -> Vec<(&'static str, String)> {
        named(self.0.warnings())
    }

    fn group(&self, py: Python<'_>, index: Option<usize>) -> PyResult<PooledGroup> {
        Ok(PooledGroup(self.0.clone(), run(py, || self.0.group(index))?))
    }

    fn table<'py>(
        &self,
        py: Python<'py>,
        range: (usize, usize),
        asked: Vec<(String, f64)>,
        confidence: Option<f64>,
    ) -> PyResult<Array<'py>> {
        let (quantities, ends) = columns(self.0.family, &asked, confidence)?;
        Ok(run(py, || self.0.table(range.0..range.1, &quantities, &ends))?.into_pyarray(py))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct PooledGroup(Arc<pooling::Pool>, Arc<dyn pooling::Group>);

#[pymethods]
impl PooledGroup {
    fn estimates(&self, py: Python<'_>, kind: &str, at: Floats<'_>, given: Option<f64>) -> PyResult<Estimates> {
        let (asked, like) = (quantities(self.0.family, kind, &at, given)?, quantity(self.0.family, kind, 0.5)?);
        run(py, || self.0.estimates(&self.1, asked, like)).map(Estimates::new)
    }

    fn life(&self, py: Python<'_>, population: u64, own: u64) -> PyResult<Life> {
        run(py, || Ok(Life(self.0.life(&self.1, [population, own]))))
    }
}
