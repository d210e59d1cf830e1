//! Uncertain lives and numbers, as one model passes them to another.

use std::sync::Arc;

use pyo3::prelude::*;

use super::data::LifeData;
use super::distributions::Distribution;
use super::estimates::Estimates;
use super::inference::{quantities, quantity};
use super::results::Atoms;
use super::{Array, Floats, named, owned, run, run_array};
use crate::counts;
use crate::distributions::{FamilyDistribution, NORMAL, WEIBULL};
use crate::inference::{self, Predictive, Sampler, Sampling};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Life>()?;
    module.add_class::<Variable>()
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Life(pub inference::Life);

fn lives(given: &[PyRef<'_, Life>]) -> Vec<inference::Life> {
    given.iter().map(|life| life.0.clone()).collect()
}

#[pymethods]
impl Life {
    #[new]
    fn new(distribution: &Distribution) -> PyResult<Self> {
        Ok(Self(inference::Life::known(FamilyDistribution::Other(distribution.0.clone()))?))
    }

    /// The first failure of a power law process.
    #[staticmethod]
    fn weibull(shape: f64, scale: f64) -> PyResult<Self> {
        Ok(Self(inference::Life::known((WEIBULL.construct)(&WEIBULL.validate(&[shape, scale, 0.0])?))?))
    }

    /// An exponential life, from the posterior of its rate.
    #[staticmethod]
    fn of_rate(py: Python<'_>, rate: &Estimates, source: u64) -> PyResult<Self> {
        run(py, || Ok(Self(Arc::new(Sampler::new(rate.0.marginal(0)?.as_ref())?).life(source))))
    }

    #[staticmethod]
    fn competing(py: Python<'_>, modes: Vec<PyRef<'_, Self>>) -> PyResult<Self> {
        let modes = lives(&modes);
        run(py, || inference::Life::competing(&modes)).map(Self)
    }

    #[staticmethod]
    fn mixture(py: Python<'_>, parts: Vec<PyRef<'_, Self>>, weights: Vec<f64>) -> PyResult<Self> {
        let parts = lives(&parts);
        run(py, || inference::Life::mixture(&parts, &weights)).map(Self)
    }

    fn convolved(&self, py: Python<'_>, terms: usize) -> PyResult<Self> {
        run(py, || self.0.convolved(terms)).map(Self)
    }

    #[getter]
    fn certain(&self) -> bool {
        self.0.distribution.is_certain()
    }

    #[getter]
    fn credible(&self) -> bool {
        self.0.distribution.credible
    }

    #[getter]
    fn memoryless(&self) -> bool {
        self.0.is_memoryless()
    }

    #[getter]
    fn end(&self) -> f64 {
        self.0.end
    }

    #[getter]
    fn plug_in(&self) -> Option<Distribution> {
        self.0.distribution.plug_in.clone().map(|distribution| Distribution(distribution.shared()))
    }

    /// One draw from the middle of the uncertainty.
    fn typical(&self) -> Distribution {
        Distribution(self.0.distribution.examples()[0].clone().shared())
    }

    fn warnings(&self) -> Vec<(&'static str, String)> {
        named(self.0.warnings.clone())
    }

    fn estimates(&self, py: Python<'_>, kind: &str, at: Floats<'_>, given: Option<f64>) -> PyResult<Estimates> {
        let (asked, like) = (quantities(&NORMAL, kind, &at, given)?, quantity(&NORMAL, kind, 0.5)?);
        run(py, || self.0.estimates(&asked, like)).map(Estimates::new)
    }

    fn variable(&self, py: Python<'_>, kind: &str, at: f64, given: Option<f64>) -> PyResult<Variable> {
        run(py, || self.0.variable(quantity(&NORMAL, kind, at)?.given(given))).map(Variable)
    }

    fn predictive(&self, py: Python<'_>) -> PyResult<Distribution> {
        run(py, || Ok(Distribution(Arc::new(Predictive::new(&self.0)?))))
    }

    fn sample<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> PyResult<Array<'py>> {
        run_array(py, || self.0.sample(count, seed))
    }

    fn forecast(
        &self,
        py: Python<'_>,
        fleet: &LifeData,
        periods: Floats<'_>,
        draws: usize,
        seed: u64,
    ) -> PyResult<Estimates> {
        let (periods, sampling) = (owned(&periods), Sampling { draws, seed });
        Ok(Estimates::new(Arc::new(run(py, || inference::fleet_forecast(&self.0, &fleet.0, periods, sampling))?)))
    }

    fn renewals(
        &self,
        py: Python<'_>,
        periods: Floats<'_>,
        positions: f64,
        draws: usize,
        seed: u64,
    ) -> PyResult<Estimates> {
        let (periods, sampling) = (owned(&periods), Sampling { draws, seed });
        Ok(Estimates::new(Arc::new(run(py, || counts::renewals(&self.0, periods, positions, sampling))?)))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Variable(pub inference::Variable);

#[pymethods]
impl Variable {
    /// One point of a Bayesian estimate, as a source of its own.
    #[new]
    fn new(py: Python<'_>, estimates: &Estimates, point: usize, source: u64) -> PyResult<Self> {
        run(py, || inference::Variable::of_marginal(estimates.0.marginal(point)?.as_ref(), source)).map(Self)
    }

    /// One minus a probability.
    fn complement(&self) -> Self {
        Self(inference::Variable { link: self.0.link.complement().unwrap_or(self.0.link), ..self.0.clone() })
    }

    fn probability_beyond(&self, py: Python<'_>, other: &Self, above: bool) -> PyResult<f64> {
        run(py, || self.0.probability_beyond(&other.0, above))
    }

    fn atoms(&self, py: Python<'_>) -> PyResult<Atoms> {
        run(py, || self.0.atoms()).map(Atoms::from)
    }

    fn estimates(&self) -> Estimates {
        Estimates::new(inference::Variable::estimates(vec![self.0.unconstrained.clone()], self.0.link, None))
    }
}
