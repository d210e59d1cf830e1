//! Fits and posteriors.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray2};
use pyo3::prelude::*;

use super::data::{LifeData, or_none};
use super::distributions::Distribution;
use super::estimates::Estimates;
use super::life::Life;
use super::results::{Criteria, JointDensity, ParameterPrior, Test};
use super::{Array, Floats, choice, named, none_nan, owned, run, run_array};
use crate::data::ranks::Positions;
use crate::distributions::Family;
use crate::error::Result;
use crate::inference::bootstrap::Bootstrap;
use crate::inference::{self, Bounds, Exact, Method, Prior, Quantity, QuantityPrior, Regress, Sampling};
use crate::model::{self, Draws};
use crate::nonparametric;
use crate::numeric::pool;

type Matrix<'py> = Bound<'py, PyArray2<f64>>;

fn matrix(py: Python<'_>, values: ndarray::Array2<f64>) -> PyResult<Matrix<'_>> {
    none_nan(&values)?;
    Ok(values.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(criteria, module)?)?;
    module.add_class::<Diagnostics>()?;
    module.add_class::<ShapeBias>()?;
    module.add_class::<Fitter>()?;
    module.add_class::<Fit>()?;
    module.add_class::<Composite>()?;
    module.add_class::<Posterior>()
}

/// `kind` is a class of quantity in Python, or the name of a parameter.
pub fn quantity(family: &Family, kind: &str, at: f64) -> Result<Quantity> {
    Ok(match kind {
        "Reliability()" => Quantity::Reliability(at),
        "Unreliability()" => Quantity::Unreliability(at),
        "Hazard()" => Quantity::Hazard(at),
        "BLife()" => Quantity::BLife(at),
        "MeanLife()" => Quantity::MeanLife,
        "HazardRatio()" => Quantity::HazardRatio(at),
        name => Quantity::named(family, name)?,
    })
}

pub fn quantities(family: &Family, kind: &str, at: &Floats<'_>, given: Option<f64>) -> Result<Vec<Quantity>> {
    at.as_array().iter().map(|at| Ok(quantity(family, kind, *at)?.given(given))).collect()
}

#[pyfunction]
fn criteria(log_likelihood: f64, parameters: usize, units: f64) -> Criteria {
    let (aicc, bic) = inference::criteria(log_likelihood, parameters, units);
    Criteria { aicc, bic }
}

#[derive(FromPyObject)]
pub enum NumberOrDistribution<'py> {
    Distribution(PyRef<'py, Distribution>),
    Number(f64),
}

impl From<NumberOrDistribution<'_>> for Prior {
    fn from(given: NumberOrDistribution<'_>) -> Self {
        match given {
            NumberOrDistribution::Distribution(distribution) => Self::Distribution(distribution.0.clone()),
            NumberOrDistribution::Number(value) => Self::Fixed(value),
        }
    }
}

/// (kind, at, prior) for each key.
pub type GivenPriors<'py> = Vec<(String, f64, NumberOrDistribution<'py>)>;

pub fn quantity_priors(family: &Family, given: GivenPriors<'_>) -> Result<Vec<QuantityPrior>> {
    given
        .into_iter()
        .map(|(kind, at, prior)| Ok(QuantityPrior { key: quantity(family, &kind, at)?, prior: prior.into() }))
        .collect()
}

pub fn bounds_named(name: &str) -> Result<Bounds> {
    let all =
        [("likelihood-ratio", Bounds::LikelihoodRatio), ("wald", Bounds::Wald), ("wald-linear", Bounds::WaldLinear)];
    choice("bounds", name, &all)
}

/// Of a maximum-likelihood fit.
pub fn fit_bounds(name: Option<&str>) -> Result<(Exact, Bounds)> {
    let all = [
        ("exact-or-modified-root", (Exact::ByData, Bounds::ModifiedRoot)),
        ("modified-root", (Exact::Never, Bounds::ModifiedRoot)),
        ("exact-or-likelihood-ratio", (Exact::ByPlan, Bounds::LikelihoodRatio)),
        ("likelihood-ratio", (Exact::Never, Bounds::LikelihoodRatio)),
        ("wald", (Exact::Never, Bounds::Wald)),
        ("wald-linear", (Exact::Never, Bounds::WaldLinear)),
    ];
    choice("bounds", name.unwrap_or(all[0].0), &all)
}

/// A family, its fixed parameters and a method of fitting.
#[pyclass(frozen, module = "bathtub._core")]
pub struct Fitter(pub Arc<inference::Fitter>);

#[pymethods]
impl Fitter {
    #[new]
    fn new(family: &str, fixed: Vec<(String, Option<f64>)>, bounds: Option<&str>) -> PyResult<Self> {
        let (exact, bounds) = fit_bounds(bounds)?;
        Self::of(family, fixed, Method::MaximumLikelihood(exact, bounds))
    }

    #[staticmethod]
    fn by_ranks(
        family: &str,
        fixed: Vec<(String, Option<f64>)>,
        positions: &str,
        regress: Option<&str>,
    ) -> PyResult<Self> {
        use Positions::*;
        let positions = choice(
            "positions",
            positions,
            &[("median", Median), ("mean", Mean), ("midpoint", Midpoint), ("empirical", Empirical)],
        )?;
        let regress = regress
            .map(|name| choice("regress", name, &[("probability", Regress::Probability), ("time", Regress::Time)]));
        Self::of(family, fixed, Method::Ranks(positions, regress.transpose()?))
    }

    #[staticmethod]
    fn by_percentiles(family: &str, fixed: Vec<(String, Option<f64>)>, rank: Option<u64>) -> PyResult<Self> {
        Self::of(family, fixed, Method::Percentiles(rank))
    }

    fn fit(&self, py: Python<'_>, data: &LifeData) -> PyResult<Fit> {
        Ok(Fit(Arc::new(run(py, || self.0.fit(data.0.clone()))?), self.0.clone(), None))
    }
}

impl Fitter {
    fn of(family: &str, fixed: Vec<(String, Option<f64>)>, method: Method) -> PyResult<Self> {
        Ok(Self(Arc::new(inference::Fitter { family: Family::named(family)?, fixed, method })))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Fit(pub Arc<inference::Fit>, Arc<inference::Fitter>, Option<Arc<Bootstrap>>);

#[pymethods]
impl Fit {
    fn warnings(&self) -> Vec<(&'static str, String)> {
        named(self.0.warnings())
    }

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        let family = self.0.family();
        family.parameters.iter().map(|parameter| parameter.name).zip(family.values(&self.0.parameters)).collect()
    }

    fn free(&self) -> Vec<&'static str> {
        self.0.free.iter().map(|&index| self.0.family().parameters[index].name).collect()
    }

    fn log_likelihood(&self) -> f64 {
        self.0.ln_likelihood
    }

    fn life(&self, py: Python<'_>, source: u64) -> PyResult<Life> {
        run(py, || self.0.life(source, self.1.is_corrected())).map(Life)
    }

    fn bootstrapped(&self, py: Python<'_>, resample: bool, draws: usize, seed: u64) -> PyResult<Self> {
        let bootstrap = run(py, || Bootstrap::new(self.0.clone(), &self.1, resample, Sampling { draws, seed }))?;
        Ok(Self(self.0.clone(), self.1.clone(), Some(Arc::new(bootstrap))))
    }

    fn goodness_of_fit(&self, py: Python<'_>, draws: usize, seed: u64) -> PyResult<Test> {
        run(py, || nonparametric::goodness_of_fit(&self.0, &self.1, Sampling { draws, seed }).map(Test::from))
    }

    fn same_distribution_test(&self, groups: Vec<PyRef<'_, Self>>) -> Test {
        Test::from(self.0.same_distribution_test(&groups.iter().map(|group| &*group.0).collect::<Vec<_>>()))
    }

    /// By simulation if `draws` is given, and otherwise by Ross's rule.
    fn shape_bias(&self, py: Python<'_>, draws: Option<usize>, seed: u64) -> PyResult<ShapeBias> {
        let found = run(py, || self.0.shape_bias(draws.map(|draws| Sampling { draws, seed })))?;
        Ok(ShapeBias {
            factor: found.factor,
            simulation_error: found.simulation_error,
            warnings: named(found.warnings),
        })
    }

    fn r_squared(&self) -> Option<f64> {
        self.0.r_squared()
    }

    fn covariance<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        matrix(py, self.0.covariance()?)
    }

    fn correlation<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        matrix(py, self.0.correlation()?)
    }

    fn estimates(&self, py: Python<'_>, kind: &str, at: Floats<'_>, given: Option<f64>) -> PyResult<Estimates> {
        let quantities = quantities(self.0.family(), kind, &at, given)?;
        let (fit, plan) = (&self.0, self.0.likelihood.data.plan());
        let base = run(py, || self.1.estimates(fit, quantities.clone(), plan))?;
        Ok(Estimates::new(match &self.2 {
            Some(bootstrap) => bootstrap.estimates(base, quantities),
            None => base,
        }))
    }

    /// The confidence of the smallest likelihood-ratio region that holds each pair of the two free parameters.
    fn region_confidence<'py>(&self, py: Python<'py>, first: Floats<'py>, second: Floats<'py>) -> PyResult<Array<'py>> {
        let (first, second) = (owned(&first), owned(&second));
        run_array(py, || {
            pool::try_each(first.len().min(second.len()), 256, |i| Ok(self.0.region_confidence(&[first[i], second[i]])))
        })
    }
}

#[pyclass(frozen, get_all, module = "bathtub._core")]
pub struct ShapeBias {
    factor: f64,
    simulation_error: f64,
    warnings: Vec<(&'static str, String)>,
}

#[pyclass(frozen, get_all, module = "bathtub._core")]
pub struct Diagnostics {
    method: &'static str,
    draws: usize,
    effective_draws: f64,
    pareto_k: Option<f64>,
    r_hat: Option<f64>,
    divergences: Option<usize>,
}

impl From<&Draws> for Diagnostics {
    fn from(draws: &Draws) -> Self {
        let (pareto_k, r_hat, divergences) = match draws.diagnostics {
            model::Diagnostics::ImportanceSampling { pareto_k } => (Some(pareto_k), None, None),
            model::Diagnostics::Nuts { r_hat, divergences } => (None, Some(r_hat), Some(divergences)),
            _ => (None, None, None),
        };
        Self {
            method: draws.diagnostics.method(),
            draws: draws.len(),
            effective_draws: draws.effective,
            pareto_k,
            r_hat,
            divergences,
        }
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Posterior(pub Arc<inference::Posterior>, pub Vec<(&'static str, String)>);

#[pymethods]
impl Posterior {
    #[new]
    fn new(
        py: Python<'_>,
        data: Option<&LifeData>,
        family: &str,
        prior: GivenPriors<'_>,
        draws: usize,
        seed: u64,
    ) -> PyResult<Self> {
        let (data, family) = (or_none(data), Family::named(family)?);
        let priors = quantity_priors(family, prior)?;
        let (posterior, warnings) =
            run(py, || inference::Posterior::new(data, family, &priors, Sampling { draws, seed }))?;
        Ok(Self(Arc::new(posterior), named(warnings)))
    }

    fn warnings(&self) -> Vec<(&'static str, String)> {
        self.1.clone()
    }

    /// For each parameter: its name, the index of the given prior that stands for it, and its reference prior if none does.
    fn prior_indices(&self) -> Vec<ParameterPrior> {
        let names = self.0.family().parameters.iter().map(|parameter| parameter.name);
        names
            .zip(self.0.keys())
            .map(|(name, (given, reference))| ParameterPrior { name, given, reference: reference.map(String::from) })
            .collect()
    }

    fn method(&self) -> String {
        self.0.method()
    }

    fn diagnostics(&self) -> Option<Diagnostics> {
        self.0.draws().filter(|draws| draws.effective.is_finite()).map(Diagnostics::from)
    }

    fn life(&self, py: Python<'_>, source: u64) -> PyResult<Life> {
        run(py, || self.0.life(source)).map(Life)
    }

    #[staticmethod]
    fn matching(py: Python<'_>, data: &LifeData, family: &str, draws: usize, seed: u64) -> PyResult<Self> {
        let sampling = Sampling { draws, seed };
        let found = run(py, || inference::Posterior::matching(data.0.clone(), Family::named(family)?, sampling))?;
        Ok(Self(Arc::new(found), Vec::new()))
    }

    fn is_optimistic(&self) -> bool {
        self.0.is_optimistic()
    }

    fn log_evidence(&self) -> PyResult<f64> {
        Ok(self.0.ln_evidence()?)
    }

    fn estimates(&self, kind: &str, at: Floats<'_>, given: Option<f64>) -> PyResult<Estimates> {
        Ok(Estimates::new(self.0.estimates(quantities(self.0.family(), kind, &at, given)?)?))
    }

    fn draws<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> PyResult<Matrix<'py>> {
        Ok(run(py, || self.0.sample(count, seed))?.into_pyarray(py))
    }

    fn likelihood_levels<'py>(&self, py: Python<'py>, probabilities: Floats<'py>) -> PyResult<Array<'py>> {
        let probabilities = owned(&probabilities);
        run_array(py, || pool::try_each(probabilities.len(), 1, |i| self.0.likelihood_level(probabilities[i])))
    }

    fn joint<'py>(
        &self,
        py: Python<'py>,
        first: Floats<'py>,
        second: Floats<'py>,
        levels: Vec<f64>,
    ) -> PyResult<JointDensity> {
        let (first, second) = (owned(&first), owned(&second));
        let joint = run(py, || self.0.joint(&first, &second, &levels))?;
        Ok(JointDensity { log_density: joint.ln_density.into_pyarray(py).unbind(), levels: joint.levels })
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Composite(Arc<inference::Composite>);

#[pymethods]
impl Composite {
    #[staticmethod]
    fn competing(modes: Vec<PyRef<'_, Fit>>) -> PyResult<Self> {
        let corrected = modes.iter().all(|mode| mode.1.is_corrected());
        let bounds = if corrected { Bounds::ModifiedRoot } else { Bounds::LikelihoodRatio };
        let modes: Vec<_> = modes.iter().map(|mode| mode.0.clone()).collect();
        Ok(Self(Arc::new(inference::Composite::competing(&modes, bounds)?)))
    }

    #[staticmethod]
    fn mixture(py: Python<'_>, data: &LifeData, family: &str) -> PyResult<Self> {
        Ok(Self(Arc::new(run(py, || inference::Composite::mixture(data.0.clone(), Family::named(family)?))?)))
    }

    fn warnings(&self) -> Vec<(&'static str, String)> {
        named(self.0.warnings.clone())
    }

    fn log_likelihood(&self) -> f64 {
        self.0.ln_likelihood()
    }

    fn life(&self, py: Python<'_>, source: u64) -> PyResult<Life> {
        run(py, || self.0.life(source)).map(Life)
    }

    fn parameters(&self) -> Vec<(String, f64)> {
        self.0.values()
    }

    fn estimates(&self, kind: &str, at: Floats<'_>, given: Option<f64>) -> PyResult<Estimates> {
        let names = Vec::from_iter(self.0.parameters.iter().map(|(name, _)| name.clone()));
        Ok(Estimates::new(self.0.estimates(super::populations::asked(&names, kind, &at, given)?)?))
    }
}
