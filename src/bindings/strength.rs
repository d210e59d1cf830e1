//! Load against strength.

use std::sync::Arc;

use ndarray::Array1;
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use super::distributions::Distribution;
use super::estimates::Estimates;
use super::inference::NumberOrDistribution;
use super::life::Life;
use super::results::{
    self, ControlRatios, Energies, ErrorPoints, Exceedance, LoadMargin, PlugInMargin, Probabilities,
    ProbabilityEstimates, Stresses, Warned,
};
use super::{named, run};
use crate::distributions::{Distribution as _, Link};
use crate::error::{Result, Warning, bail, fraction};
use crate::inference::bivariate::BivariatePosterior;
use crate::inference::{Credible, Sampling};
use crate::numeric::logs::Tails;
use crate::strength::{self, Demand, ErrorDistribution, Exposure, Measurements, NormalGamma, Pairs};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<ModelError>()?;
    module.add_class::<Margin>()?;
    module.add_class::<Scatter>()?;
    module.add_class::<Strength>()
}

/// Count, mean, and sd with the divisor n.
pub type Summary = (f64, f64, f64);
type Warnings = Vec<(&'static str, String)>;
/// Mean, its error, sd, its error.
type MeanAndSd = [f64; 4];

pub fn measurements(summary: Option<Summary>) -> Result<Option<Measurements>> {
    summary.map(|(count, mean, sd)| Measurements::new(count, mean, sd)).transpose()
}

fn normal_gamma([mean, mean_error, sd, sd_error]: MeanAndSd) -> Result<NormalGamma> {
    NormalGamma::new(mean, mean_error, sd, sd_error)
}

pub fn link(works: bool) -> Link {
    if works { Link::Reliability } else { Link::Unreliability }
}

pub fn side(tails: Tails, works: bool) -> f64 {
    if works { tails.survival() } else { tails.cdf() }
}

pub fn wrapped(estimate: Credible) -> Estimates {
    Estimates::new(Arc::new(estimate))
}

fn parameter(posterior: &Arc<BivariatePosterior>, i: usize) -> Estimates {
    wrapped(posterior.estimate(false, move |posterior| posterior.parameter(i.min(1))))
}

fn conflict(py: Python<'_>, measured: Option<Measurements>, posterior: &BivariatePosterior) -> PyResult<Warnings> {
    let found: Option<Warning> = run(py, || measured.map_or(Ok(None), |measured| measured.conflict(posterior)))?;
    Ok(named(Vec::from_iter(found)))
}

fn estimates(
    py: Python<'_>,
    unreliability: Estimates,
    reliability: Estimates,
    correlation: Option<Estimates>,
) -> PyResult<ProbabilityEstimates> {
    let correlation = correlation.map(|estimates| Py::new(py, estimates)).transpose()?;
    Ok(ProbabilityEstimates {
        unreliability: Py::new(py, unreliability)?,
        reliability: Py::new(py, reliability)?,
        correlation,
    })
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct ModelError(pub strength::UncertainError);

impl ModelError {
    pub fn distribution(error: Option<&Self>) -> Result<ErrorDistribution> {
        match error.map_or(Some(ErrorDistribution::NONE), |error| error.0.certain()) {
            Some(distribution) => Ok(distribution),
            None => bail!(Data, "this needs an error whose parameters are numbers, not priors"),
        }
    }
}

#[pymethods]
impl ModelError {
    #[new]
    fn new(
        py: Python<'_>,
        normal: bool,
        priors: [NumberOrDistribution<'_>; 2],
        tests: [Vec<f64>; 3],
        measured: Option<Summary>,
    ) -> PyResult<Self> {
        let ([survived, failed_at, failed_before], priors) = (tests, priors.map(Into::into));
        let trials = strength::Trials { survived, failed_at, failed_before, measured: measurements(measured)? };
        run(py, || strength::UncertainError::new(normal, priors, trials)).map(Self)
    }

    #[staticmethod]
    fn covered_by(factor: f64, probability: f64) -> PyResult<f64> {
        Ok(ErrorDistribution::covered_by(factor, probability)?)
    }

    fn warnings(&self, py: Python<'_>) -> PyResult<Warnings> {
        conflict(py, self.0.measured, &self.0.posterior)
    }

    fn is_certain(&self) -> bool {
        self.0.certain().is_some()
    }

    fn parameter(&self, i: usize) -> Estimates {
        parameter(&self.0.posterior, i)
    }

    fn mean(&self) -> Estimates {
        wrapped(self.0.mean())
    }

    fn quantile(&self, p: f64) -> PyResult<f64> {
        Ok(Self::distribution(Some(self))?.quantile(Tails::from_cdf(fraction("p", p)?)))
    }

    fn points(&self) -> Option<ErrorPoints> {
        let (values, probability): (Vec<_>, _) = self.0.posterior.points()?.into_iter().unzip();
        let (first, second) = values.into_iter().map(|[first, second]| (first, second)).unzip();
        Some(ErrorPoints { first, second, probability })
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Margin(strength::Margin, Option<Exposure>);

#[pymethods]
impl Margin {
    /// `exposure` is (crossing scale, duration, whether failure at the start counts).
    #[new]
    fn new(mean: f64, sd: f64, exposure: Option<(f64, f64, bool)>) -> PyResult<Self> {
        let exposure =
            exposure.map(|(scale, duration, initial)| Exposure::new(scale, duration, initial)).transpose()?;
        Ok(Self(strength::Margin::new(mean, sd)?, exposure))
    }

    fn chance(&self, error: Option<&ModelError>, works: bool) -> PyResult<Warned> {
        let distribution = ModelError::distribution(error)?;
        let warnings = named(Vec::from_iter(self.0.warning(distribution, self.1)));
        Ok(Warned { value: side(self.0.tails(distribution, self.1), works), warnings })
    }

    fn crossings(&self, error: Option<&ModelError>) -> PyResult<f64> {
        let distribution = ModelError::distribution(error)?;
        Ok(self.1.map_or(0.0, |exposure| self.0.ln_crossings(distribution, exposure).exp()))
    }

    fn estimate(&self, py: Python<'_>, error: &ModelError, works: bool) -> PyResult<Estimates> {
        run(py, || self.0.estimate(&error.0, self.1, link(works))).map(wrapped)
    }

    fn corner(&self, error: &ModelError, confidence: f64) -> PyResult<f64> {
        Ok(self.0.tails(error.0.corner(confidence)?, self.1).survival())
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Scatter(strength::Scatter);

#[pymethods]
impl Scatter {
    #[new]
    fn new(py: Python<'_>, priors: [Option<NumberOrDistribution<'_>>; 2], measured: Option<Summary>) -> PyResult<Self> {
        let priors = priors.map(|prior| prior.map(Into::into));
        run(py, || strength::Scatter::new(priors, measurements(measured)?)).map(Self)
    }

    #[staticmethod]
    fn of_normal_gamma(py: Python<'_>, stated: MeanAndSd) -> PyResult<Self> {
        run(py, || strength::Scatter::of_normal_gamma(normal_gamma(stated)?)).map(Self)
    }

    fn warnings(&self, py: Python<'_>) -> PyResult<Warnings> {
        conflict(py, self.0.measured, &self.0.posterior)
    }

    fn parameter(&self, i: usize) -> Estimates {
        parameter(&self.0.posterior, i)
    }

    fn estimate(&self, py: Python<'_>, error: Option<&ModelError>, works: bool) -> PyResult<Estimates> {
        match error.filter(|error| !error.is_certain()) {
            Some(error) => Ok(Estimates::new(Arc::new(run(py, || self.0.estimate_with(&error.0, link(works)))?))),
            None => Ok(wrapped(self.0.estimate(ModelError::distribution(error)?, link(works)))),
        }
    }

    fn plug_in(&self, py: Python<'_>) -> PyResult<PlugInMargin> {
        let (strength::Margin { mean, sd }, reliability_sd) = run(py, || self.0.plug_in())?;
        Ok(PlugInMargin { mean, sd, reliability_sd })
    }

    fn against(&self, py: Python<'_>, limit: &Self, reliability: f64, confidence: f64) -> PyResult<ControlRatios> {
        let (lower, required) = run(py, || strength::control_check([&self.0, &limit.0], reliability, confidence))?;
        Ok(ControlRatios { lower, required })
    }
}

#[derive(FromPyObject)]
enum GivenPairs {
    Sums((f64, f64, f64, f64)),
    Each(Vec<[f64; 2]>),
}

/// The functions that keep no state.
#[pyclass(frozen, module = "bathtub._core")]
struct Strength;

#[pymethods]
impl Strength {
    #[staticmethod]
    fn interference(py: Python<'_>, strength: &Distribution, load: &Distribution) -> PyResult<Probabilities> {
        run(py, || strength::interference(&*strength.0, &*load.0)).map(Into::into)
    }

    /// The same as estimates.
    #[staticmethod]
    fn uncertain(
        py: Python<'_>,
        sides: [PyRef<'_, Life>; 2],
        sampling: (usize, u64),
    ) -> PyResult<ProbabilityEstimates> {
        let (sides, (draws, seed)) = (sides.map(|side| side.0.clone()), sampling);
        let [failing, working] = run(py, || strength::uncertain_interference(sides, Sampling { draws, seed }))?;
        estimates(py, Estimates::new(failing), Estimates::new(working), None)
    }

    #[staticmethod]
    fn correlated(
        py: Python<'_>,
        moments: [(f64, f64); 2],
        prior: NumberOrDistribution<'_>,
        pairs: GivenPairs,
    ) -> PyResult<ProbabilityEstimates> {
        let (prior, pairs) = (
            prior.into(),
            match pairs {
                GivenPairs::Sums((count, strength_squares, load_squares, products)) => {
                    Pairs { count, strength_squares, load_squares, products }
                }
                GivenPairs::Each(pairs) => Pairs::of(&pairs, moments)?,
            },
        );
        let (posterior, estimate) = run(py, || strength::correlated(moments, &prior, pairs))?;
        estimates(py, wrapped(estimate(link(false))), wrapped(estimate(link(true))), Some(parameter(&posterior, 0)))
    }

    #[staticmethod]
    fn yield_energy(
        coefficient: f64,
        exponent: f64,
        threshold: f64,
        mean_energy: f64,
        population: f64,
    ) -> PyResult<Distribution> {
        Ok(Distribution(Arc::new(strength::YieldEnergy::new(
            coefficient,
            exponent,
            threshold,
            mean_energy,
            population,
        )?)))
    }

    #[staticmethod]
    fn stress_state(stresses: [f64; 4]) -> PyResult<Stresses> {
        let state = stress_state(stresses)?;
        Ok(Stresses {
            principal: state.principal.to_vec(),
            mohr_centre: state.centre,
            mohr_radius: state.radius,
            max_shear: state.max_shear(),
            von_mises: state.von_mises(),
        })
    }

    #[staticmethod]
    fn energies(stresses: [f64; 4], modulus: f64, poisson: f64) -> PyResult<Energies> {
        let (distortion, total) = stress_state(stresses)?.energies(modulus, poisson)?;
        Ok(Energies { distortion, total })
    }

    #[staticmethod]
    fn exceedance(stresses: [f64; 4], level: f64) -> PyResult<Exceedance> {
        let (normal, shear) = stress_state(stresses)?.exceedance(level)?;
        Ok(Exceedance { normal, shear })
    }

    #[staticmethod]
    fn of_loads(
        capacity: (f64, f64),
        weights: Vec<f64>,
        means: Vec<f64>,
        covariances: [PyReadonlyArray2<'_, f64>; 2],
    ) -> PyResult<LoadMargin> {
        let covariances = covariances.map(|matrix| matrix.as_array().to_owned());
        let (margin, scale) =
            strength::Margin::of_loads(capacity, &Array1::from(weights), &Array1::from(means), covariances.each_ref())?;
        Ok(LoadMargin { mean: margin.mean, sd: margin.sd, crossing_scale: scale })
    }

    /// Of some values, together with earlier ones.
    #[staticmethod]
    fn summarise(summaries: Vec<Summary>) -> PyResult<Option<results::Measurements>> {
        let each = summaries
            .into_iter()
            .map(|(count, mean, sd)| Measurements::new(count, mean, sd))
            .collect::<Result<Vec<_>>>()?;
        Ok(Measurements::all(each)?.map(|all| results::Measurements {
            count: all.count,
            mean: all.mean,
            population_sd: all.population_sd(),
        }))
    }

    /// The normal-gamma distribution after any measurements.
    #[staticmethod]
    fn normal_gamma_update(stated: MeanAndSd, measured: Option<Summary>) -> PyResult<results::NormalGamma> {
        let before = normal_gamma(stated)?;
        let after = measurements(measured)?.map_or(before, |measured| before.updated(measured));
        let (NormalGamma { mean, sd, count, freedom }, (mean_error, sd_error)) = (after, after.errors());
        Ok(results::NormalGamma { mean, mean_error, sd, sd_error, count, degrees_of_freedom: freedom })
    }

    #[staticmethod]
    fn control(
        stated: MeanAndSd,
        values: Vec<f64>,
        limit: f64,
        reliability: f64,
        confidence: f64,
    ) -> PyResult<Vec<ControlRatios>> {
        let ratios = strength::control_ratios(normal_gamma(stated)?, &values, limit, reliability, confidence)?;
        Ok(ratios.into_iter().map(|(lower, required)| ControlRatios { lower, required }).collect())
    }

    #[staticmethod]
    fn factor(demand: [f64; 3], error: [f64; 2]) -> PyResult<f64> {
        Ok(Demand::new(demand[0], demand[1], demand[2])?.factor(error))
    }

    #[staticmethod]
    fn uncertain_factor(demand: [f64; 3], error: &ModelError) -> PyResult<Estimates> {
        Ok(wrapped(Demand::new(demand[0], demand[1], demand[2])?.estimate(&error.0)?))
    }
}

fn stress_state([x, y, shear, z]: [f64; 4]) -> Result<strength::StressState> {
    strength::StressState::new(x, y, shear, z)
}
