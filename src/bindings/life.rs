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
use crate::distributions::{FamilyDistribution, Link, NORMAL, WEIBULL};
use crate::error::{not_nan, require};
use crate::inference::{self, Predictive, Sampler, Sampling};
use crate::model::Uncertain;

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

    #[staticmethod]
    fn constant(value: f64) -> Self {
        Self(inference::Variable { unconstrained: Uncertain::certain(value), link: Link::Identity })
    }

    /// The sum of the products of the terms' factors: a probability, or else a positive number.
    #[staticmethod]
    fn sum_of_products(py: Python<'_>, terms: Vec<Vec<PyRef<'_, Self>>>, probability: bool) -> PyResult<Self> {
        let terms = Vec::from_iter(terms.iter().map(|term| Vec::from_iter(term.iter().map(|one| one.0.clone()))));
        let link = if probability { Link::Unreliability } else { Link::Log };
        run(py, || Ok(Self(crate::systems::sum_of_products(&terms, link))))
    }

    /// One or more variables of one link, as the points of one estimate.
    #[staticmethod]
    fn together(py: Python<'_>, each: Vec<PyRef<'_, Self>>, draws: Option<usize>, seed: u64) -> PyResult<Estimates> {
        let link = each.first().map_or(Link::Log, |first| first.0.link);
        let each = Vec::from_iter(each.iter().map(|one| one.0.unconstrained.clone()));
        run(py, || {
            let draws = draws.unwrap_or(inference::usual_sampling(&Uncertain::all(each.clone())).draws);
            require!((100..=1 << 26).contains(&draws), "draws must be from 100 to 2**26, not {draws}");
            Ok(Estimates::new(inference::Variable::estimates(each, link, Some(Sampling { draws, seed }))))
        })
    }

    /// Its value, if nothing in it is a posterior; or else one from the middle of the uncertainty.
    fn central(&self, py: Python<'_>) -> PyResult<f64> {
        let own = &self.0.unconstrained;
        run(py, || not_nan(self.0.link.value(own.plug_in.unwrap_or_else(|| own.examples()[0]))))
    }

    /// With any draw below 0 or above `most` moved to that limit.
    fn within(&self, most: f64) -> Self {
        let unconstrained = self.0.values().map(move |value| value.clamp(0.0, most));
        Self(inference::Variable { unconstrained, link: Link::Identity })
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
