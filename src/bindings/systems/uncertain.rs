//! Systems whose parts are known through fits and posteriors.

use std::sync::Arc;

use pyo3::prelude::*;

use super::models::{Assembly, PartModel, ln_chances, measure, times};
use super::repair::{RepairModel, indices};
use crate::bindings::estimates::Estimates;
use crate::bindings::inference::{DistributionSampler, quantity};
use crate::bindings::{Floats, run};
use crate::distributions::WEIBULL;
use crate::error::{Result, require};
use crate::inference::{Coverage, Sampler};
use crate::systems::propagation::{self, MonteCarloSettings, SubsystemTest};

/// (draws, seed, and each subsystem's test as (assembly, trials, failures, t)).
pub type Settings<'py> = (Option<usize>, u64, Vec<(PyRef<'py, Assembly>, f64, f64, Option<f64>)>);

pub fn monte_carlo_settings((draws, seed, tests): Settings<'_>) -> MonteCarloSettings {
    let test = |(assembly, trials, failures, t): (PyRef<'_, Assembly>, _, _, _)| SubsystemTest {
        assembly: assembly.0.clone(),
        trials,
        failures,
        t,
    };
    MonteCarloSettings { draws, seed, tests: tests.into_iter().map(test).collect() }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Unknown(pub propagation::Unknown);

#[pymethods]
impl Unknown {
    #[staticmethod]
    fn certain(part_model: &PartModel) -> Self {
        Self(propagation::Unknown::Certain(part_model.0.clone()))
    }

    /// From the distribution of a reliability, or of an unreliability.
    #[staticmethod]
    fn chance(py: Python<'_>, estimate: &Estimates, reliability: bool) -> PyResult<Self> {
        run(py, || {
            let marginal = estimate.0.marginal(0)?;
            require!(marginal.link().is_probability(), "a reliability or an unreliability must lie between 0 and 1");
            Ok(Self(propagation::Unknown::Chance(Arc::new(Sampler::of_chance(marginal.as_ref(), reliability)?))))
        })
    }

    #[staticmethod]
    fn rate(py: Python<'_>, estimate: &Estimates) -> PyResult<Self> {
        run(py, || Ok(Self(propagation::Unknown::Rate(Arc::new(Sampler::new(estimate.0.marginal(0)?.as_ref())?)))))
    }

    #[staticmethod]
    fn life(sampler: &DistributionSampler) -> Self {
        Self(propagation::Unknown::Life(sampler.0.clone()))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct MonteCarlo(Arc<propagation::MonteCarlo>, Coverage);

#[pymethods]
impl MonteCarlo {
    #[new]
    fn new(
        assembly: &Assembly,
        unknowns: Vec<(PyRef<'_, Unknown>, usize)>,
        settings: Settings<'_>,
        credible: bool,
    ) -> PyResult<Self> {
        let unknowns = unknowns.iter().map(|(unknown, origin)| (unknown.0.clone(), *origin)).collect();
        let monte_carlo = propagation::MonteCarlo::new(assembly.0.clone(), unknowns, monte_carlo_settings(settings))?;
        Ok(Self(Arc::new(monte_carlo), if credible { Coverage::Credible } else { Coverage::Approximate }))
    }

    fn estimates(&self, py: Python<'_>, kind: &str, at: Option<Floats<'_>>) -> PyResult<Estimates> {
        let asked = |at: Option<f64>| quantity(&WEIBULL, kind, at.map_or_else(|| self.0.mission(None), Ok)?);
        let (quantities, link) =
            (times(at).into_iter().map(asked).collect::<Result<_>>()?, asked(Some(0.5))?.link(&WEIBULL));
        run(py, || self.0.estimates(quantities, link, self.1)).map(Estimates::new)
    }

    fn ln_chances(&self, py: Python<'_>, t: Option<f64>, works: bool) -> PyResult<Vec<f64>> {
        run(py, || Ok(ln_chances(self.0.parts(t)?, works)))
    }

    fn importance(&self, py: Python<'_>, t: Option<f64>, measures: Vec<String>) -> PyResult<Vec<Vec<Estimates>>> {
        let measures = measures.iter().map(|name| measure(name)).collect::<Result<Vec<_>>>()?;
        let columns = run(py, || self.0.importance(t, &measures, self.1))?;
        Ok(columns.into_iter().map(|column| column.into_iter().map(Estimates::new).collect()).collect())
    }

    fn index(&self, py: Python<'_>, repair_model: &RepairModel, name: &str, t: Floats<'_>) -> PyResult<Estimates> {
        let (indices, like) = indices(name, &t)?;
        run(py, || self.0.steady_state(repair_model.0.clone(), indices, like.link(), self.1)).map(Estimates::new)
    }
}
