//! Priors from what is known.

use std::sync::Arc;

use pyo3::prelude::*;

use super::data::LifeData;
use super::distributions::Distribution;
use super::estimates::Estimates;
use super::nonparametric::link_named;
use super::results::{Atoms, BetaShapes, EmpiricalPrior, FromSummaries, GammaParameters, MeanAndSd, Warned};
use super::{Floats, named, owned, run};
use crate::distributions::{Family, Link};
use crate::error::{Result, bail, fraction, probability, require};
use crate::numeric::logs::Tails;
use crate::priors::empirical::{self, HazardModel, Series};
use crate::priors::minimax::{self, Knowledge};
use crate::priors::{self, Kernel};

type Warnings = Vec<(&'static str, String)>;
type Parameters = Vec<(&'static str, f64)>;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Priors>()?;
    module.add_class::<EmpiricalBayes>()
}

fn parameters(family: &str, values: impl FnOnce(&Family) -> Result<Vec<f64>>) -> Result<Parameters> {
    let family = Family::named(family)?;
    Ok(family.parameters.iter().map(|parameter| parameter.name).zip(values(family)?).collect())
}

fn knowledge((kind, numbers): (String, Vec<f64>)) -> Result<Knowledge> {
    Ok(match (kind.as_str(), &numbers[..]) {
        ("reliability", &[mean]) => Knowledge::Mean(mean),
        ("rate", &[mean]) => Knowledge::MeanRate(mean),
        ("at_least", &[reliability, probability]) => Knowledge::AtLeast { reliability, probability },
        ("between", &[lower, upper, probability]) => Knowledge::Between { lower, upper, probability },
        _ => bail!(Data, "at_least= and between=(lower, upper) need probability=, and the others take none"),
    })
}

/// Functions only.
#[pyclass(frozen, module = "bathtub._core")]
struct Priors;

#[pymethods]
impl Priors {
    #[staticmethod]
    fn from_moments(family: &str, mean: f64, sd: f64) -> PyResult<Parameters> {
        Ok(parameters(family, |family| priors::from_moments(family, mean, sd))?)
    }

    #[staticmethod]
    fn from_quantiles(py: Python<'_>, family: &str, points: [(f64, f64); 2]) -> PyResult<Parameters> {
        points.iter().try_for_each(|point| fraction("each probability", point.0).map(drop))?;
        run(py, || {
            parameters(family, |family| priors::from_quantiles(family, points.map(|(p, x)| (Tails::from_cdf(p), x))))
        })
    }

    #[staticmethod]
    fn from_bound(reliability: f64, probability: f64) -> PyResult<f64> {
        Ok(priors::from_bound(reliability, probability)?)
    }

    #[staticmethod]
    fn from_information(py: Python<'_>, mean: f64, weight: f64, trials: f64, failures: f64) -> PyResult<BetaShapes> {
        let (a, b) = run(py, || priors::from_information(mean, weight, trials, failures))?;
        Ok(BetaShapes { a, b, warnings: Vec::new() })
    }

    #[staticmethod]
    fn power_bound(mean: f64, confidence: f64) -> PyResult<f64> {
        Ok(priors::power_bound(Tails::from_survival(probability("the reliability", mean)?), confidence)?)
    }

    #[staticmethod]
    fn dependence(estimates: Floats<'_>) -> Warnings {
        named(priors::dependence(&owned(&estimates)).into_iter().collect())
    }

    #[staticmethod]
    fn minimax_trials(py: Python<'_>, trials: f64, failures: f64, known: (String, Vec<f64>)) -> PyResult<BetaShapes> {
        run(py, || minimax::pass_fail(trials, failures, knowledge(known)?)).map(|((a, b), warnings)| BetaShapes {
            a,
            b,
            warnings: named(warnings),
        })
    }

    #[staticmethod]
    fn minimax_exposure(
        py: Python<'_>,
        failures: f64,
        exposure: f64,
        known: (String, Vec<f64>),
        t: Option<f64>,
        mission: Option<f64>,
    ) -> PyResult<GammaParameters> {
        run(py, || minimax::exposure(failures, exposure, knowledge(known)?, t, mission))
            .map(|(shape, rate)| GammaParameters { shape, rate })
    }

    #[staticmethod]
    fn kernel(py: Python<'_>, estimates: Vec<f64>, bandwidth: f64) -> PyResult<Distribution> {
        Ok(Distribution(Arc::new(run(py, || Kernel::new(estimates, bandwidth))?)))
    }

    #[staticmethod]
    fn count_ratio(counts: Vec<f64>, size: Option<f64>) -> PyResult<Warned> {
        Ok(empirical::count_ratio(&counts, size)
            .map(|(value, warnings)| Warned { value, warnings: named(warnings) })?)
    }

    #[staticmethod]
    fn history(py: Python<'_>, data: &LifeData, smoothing: f64) -> PyResult<Atoms> {
        run(py, || empirical::history(&data.0, smoothing)).map(Atoms::from)
    }
}

#[derive(FromPyObject)]
enum Given<'py> {
    Lives(PyRef<'py, LifeData>, (f64, f64)),
    Trials(f64, f64),
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct EmpiricalBayes(empirical::EmpiricalBayes);

#[pymethods]
impl EmpiricalBayes {
    #[new]
    fn new(py: Python<'_>, series: Vec<Given<'_>>, model: (String, f64, f64), t: f64, order: usize) -> PyResult<Self> {
        let own = |given: &Given<'_>| match given {
            Given::Lives(data, range) => Series::Lives(data.0.clone(), *range),
            Given::Trials(trials, failures) => Series::Trials { trials: *trials, failures: *failures },
        };
        let series: Vec<_> = series.iter().map(own).collect();
        run(py, || {
            require!(order == 1 || order == 2, "order must be 1 or 2, not {order}");
            let models = [
                ("exponential", HazardModel::Exponential),
                ("weibull", HazardModel::Weibull(model.1, model.2)),
                ("linear-hazard", HazardModel::LinearHazard(model.1, model.2)),
                ("two-piece", HazardModel::TwoPiece),
            ];
            empirical::EmpiricalBayes::of_series(&series, super::choice("model", &model.0, &models)?, t, order == 2)
                .map(Self)
        })
    }

    /// With the sd of the present data's own estimate.
    #[staticmethod]
    fn of_summaries(
        py: Python<'_>,
        history: Vec<(f64, f64)>,
        data: &LifeData,
        t: f64,
        range: (f64, f64),
    ) -> PyResult<FromSummaries> {
        let (weighted, own_sd) = run(py, || empirical::EmpiricalBayes::of_summaries(&history, &data.0, t, range))?;
        Ok(FromSummaries { estimate: Py::new(py, Self(weighted))?, own_sd })
    }

    fn columns(&self) -> EmpiricalPrior {
        let reliability = self.0.atoms.iter().map(|atom| atom.survival()).collect();
        EmpiricalPrior { reliability, prior_weight: self.0.prior.clone(), weight: self.0.weights.clone() }
    }

    fn estimates(&self, kind: &str, t: f64) -> PyResult<Estimates> {
        Ok(Estimates::new(self.0.estimates(if kind == "rate" { Link::Log } else { link_named(kind)? }, t)))
    }

    fn warnings(&self) -> Warnings {
        named(self.0.warnings())
    }

    fn spread(&self, rates: bool) -> PyResult<MeanAndSd> {
        Ok(self.0.spread(rates).map(|(mean, sd)| MeanAndSd { mean, sd })?)
    }
}
