//! Distributions.

use std::sync::Arc;

use pyo3::prelude::*;

use super::data::LifeData;
use super::estimates::Estimates;
use super::inference::{GivenPriors, quantity_priors};
use super::{Array, Floats, choice, owned, run, run_array};
use crate::distributions::{
    Competing, Convolution, Defective, Discrete, Distribution as Formulas, FAMILIES, Family, Link, LocationScale,
    Mixture, NORMAL, SharedDistribution, Standard, Truncated,
};
use crate::error::{Error, Result, not_nan, number, probability, require};
use crate::inference::likelihood::ln_likelihood;
use crate::inference::{Credible, MixedPopulation, Quantity};
use crate::nonparametric;
use crate::numeric::logs::{self, Tails};
use crate::numeric::{pool, random};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(normalised, module)?)?;
    module.add_function(wrap_pyfunction!(softmax, module)?)?;
    module.add_function(wrap_pyfunction!(life_families, module)?)?;
    module.add_function(wrap_pyfunction!(takes_any_sign, module)?)?;
    module.add_class::<Distribution>()
}

#[pyfunction]
fn normalised<'py>(py: Python<'py>, weights: Floats<'py>) -> PyResult<Array<'py>> {
    let weights = owned(&weights);
    run_array(py, || Discrete::normalised(&weights))
}

#[pyfunction]
fn softmax(ln_weights: Vec<f64>) -> Vec<f64> {
    logs::softmax(&ln_weights).0
}

/// The names of the families that can be fitted.
#[pyfunction]
fn life_families() -> Vec<&'static str> {
    let names = FAMILIES.iter().filter(|family| family.fitting.is_some()).map(|family| family.name);
    names.filter(|name| !name.starts_with("three-parameter")).collect()
}

#[pyfunction]
fn takes_any_sign(family: &str) -> PyResult<bool> {
    Ok(Family::named(family)?.takes_any_sign())
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Distribution(pub SharedDistribution);

impl Distribution {
    pub fn probabilities(&self) -> Result<&SharedDistribution> {
        require!(
            self.0.proper(),
            "an improper prior has a density but no probabilities, moments or samples; give a proper one, such as a \
             bt.Lognormal, or add data"
        );
        Ok(&self.0)
    }
}

pub fn chance_link(reliability: bool) -> Link {
    if reliability { Link::Reliability } else { Link::Unreliability }
}

type Function = fn(&dyn Formulas, f64) -> Result<f64>;

const FUNCTIONS: &[(&str, Function)] = &[
    ("pdf", |distribution, x| Ok(distribution.ln_pdf(x).exp())),
    ("log_pdf", |distribution, x| Ok(distribution.ln_pdf(x))),
    ("below", |distribution, x| Ok(distribution.tails(x).cdf())),
    ("above", |distribution, x| Ok(distribution.tails(x).survival())),
    ("hazard", |distribution, x| Ok(distribution.ln_hazard(x).exp())),
    ("cumulative_hazard", |distribution, x| Ok(distribution.ln_cumulative_hazard(x).exp())),
    ("scaled_total_time", nonparametric::scaled_total_time),
    ("quantile", |distribution, p| Ok(distribution.quantile(Tails::from_cdf(probability("p", p)?)))),
    ("upper_quantile", |distribution, p| Ok(distribution.quantile(Tails::from_survival(probability("p", p)?)))),
];

#[pymethods]
impl Distribution {
    #[new]
    fn new(family: &str, parameters: Vec<f64>) -> PyResult<Self> {
        Ok(Self(Family::named(family)?.distribution(&parameters)?))
    }

    /// The distribution whose quantiles rule a family's probability paper: Weibull paper, if it has none of its own.
    #[staticmethod]
    fn of_paper(family: &str) -> PyResult<Self> {
        let standard = Family::named(family)?.standard().unwrap_or(Standard::SmallestExtremeValue);
        Ok(Self(LocationScale::in_time(standard, 0.0, 1.0).shared()))
    }

    #[staticmethod]
    fn discrete(values: Floats<'_>, probabilities: Floats<'_>) -> PyResult<Self> {
        Ok(Self(Arc::new(Discrete::new(&owned(&values), &owned(&probabilities))?)))
    }

    #[staticmethod]
    fn mixed(family: &str, lots: GivenPriors<'_>) -> PyResult<Self> {
        let family = Family::named(family)?;
        Ok(Self(Arc::new(MixedPopulation::new(family, &quantity_priors(family, lots)?)?)))
    }

    #[staticmethod]
    fn mixture(parts: Vec<PyRef<'_, Self>>, weights: Floats<'_>) -> PyResult<Self> {
        Ok(Self(Arc::new(Mixture::new(parts.iter().map(|part| part.0.clone()).collect(), &owned(&weights))?)))
    }

    fn defective(&self, fraction: f64, dead: f64) -> PyResult<Self> {
        Ok(Self(Arc::new(Defective::new(self.0.clone(), fraction, dead)?)))
    }

    fn anderson_darling(&self, py: Python<'_>, data: &LifeData) -> PyResult<f64> {
        run(py, || crate::inference::anderson_darling(&data.0, &**self.probabilities()?))
    }

    fn truncated(&self, lower: f64, upper: f64) -> PyResult<Self> {
        Ok(Self(Arc::new(Truncated::new(self.0.clone(), lower, upper)?)))
    }

    #[staticmethod]
    fn competing(modes: Vec<PyRef<'_, Self>>) -> PyResult<Self> {
        Ok(Self(Arc::new(Competing::new(modes.iter().map(|mode| mode.0.clone()).collect())?)))
    }

    /// Reliability or unreliability at each age, of units that have reached the age `given`.
    fn conditional<'py>(
        &self,
        py: Python<'py>,
        at: Floats<'py>,
        given: f64,
        reliability: bool,
    ) -> PyResult<Array<'py>> {
        let (distribution, at, link) = (self.probabilities()?, owned(&at), chance_link(reliability));
        let one = |i: usize| {
            Quantity::HazardBetween(given, at[i]).checked(&NORMAL)?;
            require!(distribution.tails(given).ln_survival > f64::NEG_INFINITY, "no unit reaches the age {given}");
            not_nan(link.value(distribution.ln_hazard_between(given, at[i])))
        };
        run_array(py, || pool::try_each(at.len(), 2048, one))
    }

    fn kolmogorov_distance(&self, py: Python<'_>, data: &LifeData) -> PyResult<f64> {
        run(py, || nonparametric::kolmogorov_distance(&data.0, self.probabilities()?.as_ref()))
    }

    /// The sum of so many independent values.
    fn convolved(&self, py: Python<'_>, terms: usize) -> PyResult<Self> {
        run(py, || Ok(Self(Arc::new(Convolution::new(self.probabilities()?.clone(), terms)?))))
    }

    #[getter]
    fn memoryless(&self) -> bool {
        self.0.is_memoryless()
    }

    fn proper(&self) -> bool {
        self.0.proper()
    }

    fn support(&self) -> (f64, f64) {
        self.0.support()
    }

    fn mean(&self, py: Python<'_>) -> PyResult<f64> {
        run(py, || not_nan(self.probabilities()?.mean()))
    }

    fn sd(&self, py: Python<'_>) -> PyResult<f64> {
        run(py, || not_nan(self.probabilities()?.sd()))
    }

    fn evaluate<'py>(&self, py: Python<'py>, function: &str, at: Floats<'py>) -> PyResult<Array<'py>> {
        let distribution = if function.ends_with("pdf") { &self.0 } else { self.probabilities()? };
        if distribution.has_jumps() && (function.ends_with("pdf") || function == "hazard") {
            Err(Error::NoEstimate(
                "this distribution falls in steps, so it has no density and no hazard; ask for reliability(t) or \
                 unreliability(t)"
                    .into(),
            ))?;
        }
        let (f, at) = (choice("function", function, FUNCTIONS)?, owned(&at));
        run_array(py, || {
            pool::try_each(at.len(), 2048, |i| not_nan(f(distribution.as_ref(), number("the argument", at[i])?)?))
        })
    }

    fn sample<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> PyResult<Array<'py>> {
        let distribution = self.probabilities()?;
        run_array(py, || random::draws(count, seed, |stream| distribution.sample(stream)))
    }

    fn log_likelihood(&self, py: Python<'_>, data: &LifeData) -> PyResult<f64> {
        run(py, || Ok(ln_likelihood(&data.0, self.probabilities()?.as_ref())))
    }

    /// An uncertain quantity that has this distribution.
    fn to_estimates(&self) -> PyResult<Estimates> {
        Ok(Estimates::new(Arc::new(Credible::of_distributions(vec![self.probabilities()?.clone()], "closed form"))))
    }
}
