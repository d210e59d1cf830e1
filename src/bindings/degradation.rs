//! Life from readings of wear.

use std::sync::Arc;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::distributions::Distribution;
use super::estimates::Estimates;
use super::inference::{Diagnostics, NumberOrDistribution, quantities};
use super::life::Life;
use super::results::PseudoFailures;
use super::{Array, Floats, choice, named, owned, run, run_array};
use crate::degradation::{self, Analysis, History, Intercept, Kind, Method, Options};
use crate::distributions::{FamilyDistribution, NORMAL};
use crate::error::Result;
use crate::inference::{self, Sampling};

type Warnings = Vec<(&'static str, String)>;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Readings>()?;
    module.add_class::<Degradation>()
}

/// The keywords of a fit, in a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Keywords {
    model: String,
    limit: f64,
    direction: Option<String>,
    intercept: Option<String>,
    initial: Option<f64>,
    log_value: bool,
    time_power: f64,
    unit_effect: bool,
    #[pyo3(item("use"))]
    celsius: Option<f64>,
    activation_energy: Option<f64>,
}

const INTERCEPTS: [(&str, Intercept); 3] =
    [("zero", Intercept::Known), ("common", Intercept::Common), ("random", Intercept::Random)];

impl Keywords {
    fn options(self) -> Result<Options> {
        use Kind::*;
        let kinds = [("path", Path), ("wiener", Wiener), ("gamma", Gamma), ("destructive", Destructive)];
        let directions = [("rising", true), ("falling", false)];
        Ok(Options {
            kind: choice("model", &self.model, &kinds)?,
            limit: self.limit,
            rising: self.direction.map(|name| choice("direction", &name, &directions)).transpose()?,
            intercept: self.intercept.map(|name| choice("intercept", &name, &INTERCEPTS)).transpose()?,
            initial: self.initial,
            log_value: self.log_value,
            power: self.time_power,
            unit_effect: self.unit_effect,
            celsius: self.celsius,
            energy: self.activation_energy,
        })
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Readings(degradation::Readings);

#[pymethods]
impl Readings {
    /// `censored` lists rows.
    #[new]
    fn new(
        unit: PyReadonlyArray1<'_, u32>,
        time: Floats<'_>,
        value: Floats<'_>,
        celsius: Option<Floats<'_>>,
        censored: Vec<u32>,
    ) -> PyResult<Self> {
        let (py, unit) = (unit.py(), unit.as_array().to_vec());
        let (time, value, celsius) = (owned(&time), owned(&value), celsius.as_ref().map(owned));
        run(py, || degradation::Readings::new(&unit, &time, &value, celsius.as_deref(), &censored)).map(Self)
    }

    fn has_several_temperatures(&self) -> bool {
        self.0.has_several_temperatures()
    }

    fn pseudo_failures(&self, py: Python<'_>, keywords: Keywords) -> PyResult<PseudoFailures> {
        let degradation::PseudoFailures { ages, failed, intercepts, slopes, rising, warnings } =
            run(py, || degradation::pseudo_failures(&self.0, &keywords.options()?))?;
        Ok(PseudoFailures { ages, failed, intercepts, slopes, rising, warnings: named(warnings) })
    }
}

/// A model, and the unit whose remaining life is asked about, if there is one.
#[pyclass(frozen, module = "bathtub._core")]
struct Degradation(Arc<Analysis>, Option<History>, Warnings);

impl Degradation {
    fn of(py: Python<'_>, readings: &Readings, keywords: Keywords, method: Method) -> PyResult<Self> {
        let analysis = run(py, || Analysis::new(&readings.0, &keywords.options()?, method))?;
        let warnings = named(analysis.warnings.clone());
        Ok(Self(Arc::new(analysis), None, warnings))
    }
}

#[pymethods]
impl Degradation {
    #[staticmethod]
    fn fit(py: Python<'_>, readings: &Readings, keywords: Keywords, likelihood_ratio: bool) -> PyResult<Self> {
        Self::of(py, readings, keywords, Method::Fit { likelihood_ratio })
    }

    #[staticmethod]
    fn posterior(
        py: Python<'_>,
        readings: &Readings,
        keywords: Keywords,
        priors: Vec<(String, NumberOrDistribution<'_>)>,
        draws: usize,
        seed: u64,
    ) -> PyResult<Self> {
        let priors = priors.into_iter().map(|(name, prior)| (name, prior.into())).collect();
        Self::of(py, readings, keywords, Method::Posterior(priors, Sampling { draws, seed }))
    }

    #[staticmethod]
    fn known(
        py: Python<'_>,
        keywords: Keywords,
        parameters: Vec<(String, f64)>,
        readings: Option<&Readings>,
    ) -> PyResult<(Distribution, Life, Warnings)> {
        let readings = readings.map(|readings| &readings.0);
        let (life, warning) = run(py, || degradation::known_life(&keywords.options()?, &parameters, readings))?;
        let mut passed_on = inference::Life::known(FamilyDistribution::other(life.passed_on()))?;
        passed_on.warnings.extend(life.horizon_warning());
        Ok((Distribution(Arc::new(life)), Life(passed_on), named(Vec::from_iter(warning))))
    }

    fn of_unit(&self, py: Python<'_>, readings: &Readings) -> PyResult<Self> {
        let (history, warning) = run(py, || self.0.history(&readings.0))?;
        Ok(Self(self.0.clone(), Some(history), named(Vec::from_iter(warning))))
    }

    fn warnings(&self) -> Warnings {
        self.2.clone()
    }

    fn mean_life_warnings(&self) -> Warnings {
        named(Vec::from_iter(self.0.typical(self.1.as_ref()).horizon_warning()))
    }

    fn names(&self) -> Vec<&'static str> {
        self.0.names()
    }

    #[getter]
    fn rising(&self) -> bool {
        self.0.is_rising()
    }

    #[getter]
    fn initial(&self) -> Option<f64> {
        self.0.initial()
    }

    #[getter]
    fn skips_start(&self) -> bool {
        self.0.skips_start
    }

    fn log_likelihood(&self, py: Python<'_>) -> PyResult<f64> {
        run(py, || Ok(self.0.ln_likelihood()))
    }

    fn diagnostics(&self, py: Python<'_>) -> PyResult<Diagnostics> {
        run(py, || Ok(Diagnostics::from(&**self.0.draws()?)))
    }

    fn estimates(&self, py: Python<'_>, kind: &str, at: Floats<'_>, given: Option<f64>) -> PyResult<Estimates> {
        if !kind.ends_with("()") {
            return run(py, || self.0.parameter(kind)).map(Estimates::new);
        }
        let asked = quantities(&NORMAL, kind, &at, given)?;
        run(py, || self.0.quantities(self.1, &asked)).map(Estimates::new)
    }

    fn life(&self, py: Python<'_>, source: u64) -> PyResult<Life> {
        run(py, || self.0.life(self.1, source)).map(Life)
    }

    fn predicted(&self, py: Python<'_>, confidence: f64, upper: bool) -> PyResult<f64> {
        run(py, || self.0.predicted(self.1.as_ref(), confidence, upper))
    }

    fn typical(&self) -> Distribution {
        Distribution(Arc::new(self.0.typical(self.1.as_ref())))
    }

    fn typical_path<'py>(&self, py: Python<'py>, times: Floats<'_>) -> PyResult<Array<'py>> {
        let (times, life) = (owned(&times), self.0.typical(self.1.as_ref()));
        run_array(py, || Ok(times.iter().map(|t| life.typical_value(*t)).collect()))
    }

    fn acceleration<'py>(&self, py: Python<'py>, celsius: Floats<'_>) -> PyResult<Array<'py>> {
        let celsius = owned(&celsius);
        run_array(py, || Ok(celsius.iter().map(|celsius| self.0.acceleration(*celsius)).collect()))
    }
}
