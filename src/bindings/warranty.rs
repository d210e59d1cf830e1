//! Returns charts, their fits and their forecasts.

use std::sync::Arc;

use pyo3::prelude::*;

use super::data::LifeData;
use super::distributions::Distribution;
use super::estimates::Estimates;
use super::groups::both_ends;
use super::inference::{Diagnostics, GivenPriors, NumberOrDistribution, fit_bounds, quantities, quantity_priors};
use super::life::Life;
use super::{Floats, choice, named, owned, run};
use crate::distributions::Family;
use crate::inference::{LogFamily, Sampling};
use crate::warranty::{self, Analysis, Cohort, Convention, Method, Priors, Specification, Terms};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Chart>()?;
    module.add_class::<Warranty>()?;
    module.add_class::<WarrantyForecast>()
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Chart(Arc<warranty::Chart>);

#[pymethods]
impl Chart {
    /// The limits are those of age and of usage; the distributions those of the sales lag and of usage.
    #[new]
    fn new(
        py: Python<'_>,
        cohorts: Vec<(f64, Vec<f64>)>,
        convention: &str,
        lead: bool,
        limits: (f64, f64),
        distributions: (Option<PyRef<'_, Distribution>>, Option<PyRef<'_, Distribution>>),
        reported: Vec<f64>,
    ) -> PyResult<Self> {
        use Convention::*;
        let all = [("half", Half), ("interval", Interval), ("end", End), ("middle", Middle), ("spread", Spread)];
        let convention = choice("convention", convention, &all)?;
        let [sales_lag, usage] = [distributions.0, distributions.1].map(|given| given.map(|one| one.0.clone()));
        let terms = Terms { convention, lead, limit: limits.0, sales_lag, usage, usage_limit: limits.1, reported };
        let cohorts = cohorts.into_iter().map(|(shipped, returns)| Cohort { shipped, returns, wait: 0 }).collect();
        run(py, || Ok(Self(Arc::new(warranty::Chart::new(cohorts, terms)?))))
    }

    fn life_data(&self) -> PyResult<LifeData> {
        Ok(LifeData(Arc::new(self.0.life_data()?)))
    }

    /// The latest first.
    fn by_period(&self) -> Vec<f64> {
        self.0.by_period()
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Warranty(Analysis);

fn specification(family: &str, shape: Option<f64>, defective: bool) -> PyResult<Specification> {
    let family = LogFamily::new(Family::named(family)?)?;
    Ok(Specification { family, shape: family.known_shape(shape)?, defective })
}

#[pymethods]
impl Warranty {
    #[staticmethod]
    fn fit(
        py: Python<'_>,
        chart: &Chart,
        family: &str,
        shape: Option<f64>,
        defective: bool,
        bounds: &str,
    ) -> PyResult<Self> {
        let (specification, method) =
            (specification(family, shape, defective)?, Method::MaximumLikelihood(fit_bounds(Some(bounds))?.1));
        run(py, || Analysis::new(chart.0.clone(), specification, method)).map(Self)
    }

    /// `defective` says whether there is such a fraction, and gives any prior on it.
    #[staticmethod]
    fn posterior(
        py: Python<'_>,
        chart: &Chart,
        family: &str,
        prior: GivenPriors<'_>,
        defective: (bool, Option<NumberOrDistribution<'_>>),
        draws: usize,
        seed: u64,
    ) -> PyResult<Self> {
        let specification = specification(family, None, defective.0)?;
        let life = quantity_priors(specification.family.family, prior)?;
        let method = Method::Posterior(Priors::new(life, defective.1.map(Into::into), Sampling { draws, seed }));
        run(py, || Analysis::new(chart.0.clone(), specification, method)).map(Self)
    }

    fn warnings(&self) -> PyResult<Vec<(&'static str, String)>> {
        Ok(named([self.0.warnings.clone(), self.0.unlikely_zeros()?].concat()))
    }

    #[getter]
    fn log_likelihood(&self) -> Option<f64> {
        self.0.ln_likelihood()
    }

    fn diagnostics(&self, py: Python<'_>) -> PyResult<Diagnostics> {
        run(py, || Ok(Diagnostics::from(&**self.0.draws()?)))
    }

    fn estimates(&self, py: Python<'_>, kind: &str, at: Floats<'_>, given: Option<f64>) -> PyResult<Estimates> {
        if kind == "defective" {
            return run(py, || self.0.defective()).map(Estimates::new);
        }
        let asked = quantities(self.0.family(), kind, &at, given)?;
        run(py, || self.0.estimates(&asked)).map(Estimates::new)
    }

    fn life(&self, py: Python<'_>, source: u64) -> PyResult<Life> {
        run(py, || self.0.life(source)).map(Life)
    }

    fn forecast(
        &self,
        py: Python<'_>,
        horizon: usize,
        future: Floats<'_>,
        uncertain: bool,
    ) -> PyResult<WarrantyForecast> {
        let future = owned(&future);
        run(py, || Ok(WarrantyForecast(Arc::new(self.0.forecast(horizon, &future, uncertain)?))))
    }

    /// For each: the actual returns, those expected and their limits; and why there is no forecast, if there is none.
    fn back_test(
        &self,
        py: Python<'_>,
        backs: Vec<usize>,
        horizon: usize,
        confidence: f64,
        uncertain: bool,
    ) -> PyResult<Vec<([f64; 4], String)>> {
        let row = |trial: warranty::Trial| match trial.forecast {
            Ok([expected, lower, upper]) => ([trial.actual, expected, lower, upper], String::new()),
            Err(reason) => ([trial.actual, f64::NAN, f64::NAN, f64::NAN], reason),
        };
        run(py, || {
            Ok(self.0.back_test(&backs, horizon, both_ends(confidence)?, uncertain)?.into_iter().map(row).collect())
        })
    }

    /// The latest first.
    fn fitted_by_period(&self, py: Python<'_>) -> PyResult<Vec<f64>> {
        run(py, || self.0.fitted_by_period())
    }

    /// For each: the expected returns, the ratio to the rest with its limits, and the p value.
    fn cohorts(&self, py: Python<'_>, confidence: f64) -> PyResult<Vec<[f64; 5]>> {
        let row = |one: warranty::Comparison| [one.expected, one.ratio[0], one.ratio[1], one.ratio[2], one.p_value];
        run(py, || Ok(self.0.cohorts(both_ends(confidence)?)?.into_iter().map(row).collect()))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct WarrantyForecast(Arc<warranty::Forecast>);

#[pymethods]
impl WarrantyForecast {
    /// The counts are the periods, then the unreported returns, and then the total.
    fn estimates(&self, first: usize, size: usize) -> Estimates {
        Estimates::new(self.0.estimates(first, size))
    }
}
