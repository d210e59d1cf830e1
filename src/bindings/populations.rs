//! Populations in parts, and the incidence of failure modes.

use std::sync::Arc;

use pyo3::prelude::*;

use super::data::{LifeData, or_none};
use super::estimates::Estimates;
use super::inference::{Diagnostics, NumberOrDistribution, fit_bounds, quantities, quantity};
use super::life::Life;
use super::results::Test;
use super::{Floats, named, owned, run};
use crate::distributions::{Family, WEIBULL};
use crate::error::{Error, Result, did_you_mean};
use crate::inference::{self, PopulationKey, Quantity, Sampling};
use crate::nonparametric;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PopulationStructure>()?;
    module.add_class::<PopulationFit>()?;
    module.add_class::<PopulationPosterior>()?;
    module.add_class::<Incidence>()
}

/// `kind` is one of the `names` of parameters, or a class of quantity.
pub fn asked(names: &[String], kind: &str, at: &Floats<'_>, given: Option<f64>) -> Result<Vec<Quantity>> {
    match names.iter().position(|name| name == kind) {
        Some(index) => Ok(vec![Quantity::Parameter(index)]),
        None if kind.ends_with("()") => quantities(&WEIBULL, kind, at, given),
        None => Err(Error::Data(format!(
            "there is no parameter {kind:?}; this model has {names:?}{}",
            did_you_mean(kind, names.iter().map(String::as_str))
        ))),
    }
}

/// A name, a family, and fixed parameters.
type Component = (String, String, Vec<(String, Option<f64>)>);

#[pyclass(frozen, module = "bathtub._core")]
struct PopulationStructure(inference::Structure);

#[pymethods]
impl PopulationStructure {
    #[new]
    fn new(
        components: Vec<Component>,
        mixture: bool,
        defective: Option<usize>,
        dead_on_arrival: bool,
        causes: Vec<u32>,
        truncation: Floats<'_>,
    ) -> PyResult<Self> {
        let components = components.into_iter().map(|(name, family, fixed)| Ok((name, Family::named(&family)?, fixed)));
        let (components, truncation) = (components.collect::<Result<_>>()?, owned(&truncation));
        Ok(Self(inference::Structure { components, mixture, defective, dead_on_arrival, causes, truncation }))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct PopulationFit(Arc<inference::PopulationFit>);

#[pymethods]
impl PopulationFit {
    #[new]
    fn new(py: Python<'_>, data: &LifeData, structure: &PopulationStructure, bounds: Option<&str>) -> PyResult<Self> {
        let bounds = fit_bounds(bounds)?.1;
        Ok(Self(Arc::new(run(py, || inference::PopulationFit::new(data.0.clone(), structure.0.clone(), bounds))?)))
    }

    fn warnings(&self) -> Vec<(&'static str, String)> {
        named(self.0.warnings.clone())
    }

    fn log_likelihood(&self) -> f64 {
        self.0.ln_likelihood()
    }

    fn size(&self) -> usize {
        self.0.size()
    }

    fn names(&self) -> Vec<String> {
        self.0.names()
    }

    fn fraction_test(&self, py: Python<'_>) -> PyResult<Test> {
        run(py, || self.0.fraction_test().map(Test::from))
    }

    fn life(&self, py: Python<'_>, source: u64, part: Option<usize>) -> PyResult<Life> {
        run(py, || self.0.life(source, part)).map(Life)
    }

    #[pyo3(signature = (kind, at, given, part=None))]
    fn estimates(&self, kind: &str, at: Floats<'_>, given: Option<f64>, part: Option<usize>) -> PyResult<Estimates> {
        Ok(Estimates::new(self.0.estimates(asked(&self.0.names(), kind, &at, given)?, part)?))
    }
}

/// The key's label, its component if it has one, its kind, its argument, and its prior.
type GivenPrior<'py> = (String, Option<usize>, String, f64, NumberOrDistribution<'py>);

#[pyclass(frozen, module = "bathtub._core")]
struct PopulationPosterior(inference::PopulationPosterior);

#[pymethods]
impl PopulationPosterior {
    #[new]
    fn new(
        py: Python<'_>,
        data: Option<&LifeData>,
        structure: &PopulationStructure,
        prior: Vec<GivenPrior<'_>>,
        draws: usize,
        seed: u64,
    ) -> PyResult<Self> {
        let keyed = |(label, part, kind, at, prior): GivenPrior<'_>| {
            let key = match part {
                Some(k) => PopulationKey::Own(k, quantity(structure.0.components[k].1, &kind, at)?),
                None if kind == "fraction" => PopulationKey::Fraction,
                None => PopulationKey::DeadFraction,
            };
            Ok((label, key, prior.into()))
        };
        let (data, priors) = (or_none(data), prior.into_iter().map(keyed).collect::<Result<Vec<_>>>()?);
        run(py, || inference::PopulationPosterior::new(&data, &structure.0, &priors, Sampling { draws, seed }))
            .map(Self)
    }

    fn warnings(&self) -> Vec<(&'static str, String)> {
        named(self.0.warnings.clone())
    }

    fn thinned(&self, most: usize) -> Self {
        Self(self.0.thinned(most))
    }

    fn log_evidence(&self) -> f64 {
        self.0.ln_evidence
    }

    fn diagnostics(&self) -> Diagnostics {
        Diagnostics::from(&*self.0.draws)
    }

    fn names(&self) -> Vec<String> {
        self.0.names()
    }

    fn life(&self, source: u64, part: Option<usize>) -> Life {
        Life(self.0.life(source, part))
    }

    #[pyo3(signature = (kind, at, given, part=None))]
    fn estimates(&self, kind: &str, at: Floats<'_>, given: Option<f64>, part: Option<usize>) -> PyResult<Estimates> {
        Ok(Estimates::new(self.0.estimates(asked(&self.0.names(), kind, &at, given)?, part)?))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Incidence(Arc<nonparametric::Incidence>);

#[pymethods]
impl Incidence {
    #[new]
    fn new(py: Python<'_>, data: &LifeData, own: Vec<bool>) -> PyResult<Self> {
        Ok(Self(Arc::new(run(py, || nonparametric::Incidence::new(&data.0, &own))?)))
    }

    fn last(&self) -> f64 {
        self.0.last()
    }

    fn estimates(&self, at: Floats<'_>) -> PyResult<Estimates> {
        Ok(Estimates::new(self.0.estimates(owned(&at))?))
    }
}
