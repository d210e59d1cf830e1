//! Load against strength.

use std::sync::Arc;

use ndarray::Array1;
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use super::distributions::Distribution;
use super::estimates::Estimates;
use super::inference::NumberOrDistribution;
use super::life::Life;
use super::{call_python, named, run};
use crate::distributions::Link;
use crate::error::{Result, Warning, bail, fraction};
use crate::inference::bivariate::BivariatePosterior;
use crate::inference::{Credible, Sampling};
use crate::numeric::logs::Tails;
use crate::strength::{
    self, Demand, ErrorDistribution, Exposure, Function, Goal, Input, Measurements, NormalGamma, Pairs,
};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<ModelError>()?;
    module.add_class::<Margin>()?;
    module.add_class::<Scatter>()?;
    module.add_class::<Strength>()
}

/// Count, mean, and sd with the divisor n.
type Summary = (f64, f64, f64);
type Warnings = Vec<(&'static str, String)>;
/// Mean, its error, sd, its error.
type MeanAndSd = [f64; 4];

fn measurements(summary: Option<Summary>) -> Result<Option<Measurements>> {
    summary.map(|(count, mean, sd)| Measurements::new(count, mean, sd)).transpose()
}

fn normal_gamma([mean, mean_error, sd, sd_error]: MeanAndSd) -> Result<NormalGamma> {
    NormalGamma::new(mean, mean_error, sd, sd_error)
}

fn link(works: bool) -> Link {
    if works { Link::Reliability } else { Link::Unreliability }
}

fn side(tails: Tails, works: bool) -> f64 {
    if works { tails.survival() } else { tails.cdf() }
}

fn wrapped(estimate: Credible) -> Estimates {
    Estimates::new(Arc::new(estimate))
}

fn parameter(posterior: &Arc<BivariatePosterior>, i: usize) -> Estimates {
    wrapped(posterior.estimate(false, move |posterior| posterior.parameter(i.min(1))))
}

fn conflict(py: Python<'_>, measured: Option<Measurements>, posterior: &BivariatePosterior) -> PyResult<Warnings> {
    let found: Option<Warning> = run(py, || measured.map_or(Ok(None), |measured| measured.conflict(posterior)))?;
    Ok(named(Vec::from_iter(found)))
}

fn callback(function: &Py<PyAny>) -> impl Fn(&[f64]) -> Result<f64> {
    move |x| call_python(|py| function.call1(py, (x,))?.extract(py))
}

#[pyclass(frozen, module = "bathtub._core")]
struct ModelError(strength::UncertainError);

impl ModelError {
    fn distribution(error: Option<&Self>) -> Result<ErrorDistribution> {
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

    fn points(&self) -> Option<Vec<([f64; 2], f64)>> {
        self.0.posterior.points()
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

    fn chance(&self, error: Option<&ModelError>, works: bool) -> PyResult<(f64, Warnings)> {
        let distribution = ModelError::distribution(error)?;
        Ok((
            side(self.0.tails(distribution, self.1), works),
            named(Vec::from_iter(self.0.warning(distribution, self.1))),
        ))
    }

    fn crossings(&self, error: Option<&ModelError>) -> PyResult<f64> {
        let distribution = ModelError::distribution(error)?;
        Ok(self.1.map_or(0.0, |exposure| self.0.ln_crossings(distribution, exposure).exp()))
    }

    fn estimate(&self, py: Python<'_>, error: &ModelError, works: bool) -> PyResult<Estimates> {
        run(py, || self.0.estimate(&error.0, self.1, link(works))).map(wrapped)
    }

    fn corner(&self, error: &ModelError, confidence: f64) -> PyResult<f64> {
        Ok(self.0.corner(&error.0, self.1, confidence)?)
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

    fn estimate(&self, error: Option<&ModelError>, works: bool) -> PyResult<Estimates> {
        Ok(wrapped(self.0.estimate(ModelError::distribution(error)?, link(works))))
    }

    /// The posterior means of the mean and the sd, and the first-order sd of the reliability.
    fn plug_in(&self, py: Python<'_>) -> PyResult<(f64, f64, f64)> {
        run(py, || self.0.plug_in()).map(|(margin, spread)| (margin.mean, margin.sd, spread))
    }

    fn against(&self, py: Python<'_>, limit: &Self, reliability: f64, confidence: f64) -> PyResult<(f64, f64)> {
        run(py, || strength::control_check([&self.0, &limit.0], reliability, confidence))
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
    /// The chances of failing and of working.
    #[staticmethod]
    fn interference(py: Python<'_>, strength: &Distribution, load: &Distribution) -> PyResult<(f64, f64)> {
        run(py, || strength::interference(&*strength.0, &*load.0)).map(|tails| (tails.cdf(), tails.survival()))
    }

    /// The same as estimates.
    #[staticmethod]
    fn uncertain(py: Python<'_>, sides: [PyRef<'_, Life>; 2], sampling: (usize, u64)) -> PyResult<[Estimates; 2]> {
        let (sides, (draws, seed)) = (sides.map(|side| side.0.clone()), sampling);
        Ok(run(py, || strength::uncertain_interference(sides, Sampling { draws, seed }))?.map(Estimates::new))
    }

    /// Unreliability, reliability and correlation.
    #[staticmethod]
    fn correlated(
        py: Python<'_>,
        moments: [(f64, f64); 2],
        prior: NumberOrDistribution<'_>,
        pairs: GivenPairs,
    ) -> PyResult<[Estimates; 3]> {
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
        Ok([wrapped(estimate(link(false))), wrapped(estimate(link(true))), parameter(&posterior, 0)])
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

    /// The principal stresses; and Mohr's centre and radius, the greatest shear, and von Mises's stress.
    #[staticmethod]
    fn stress_state(stresses: [f64; 4]) -> PyResult<([f64; 3], [f64; 4])> {
        let state = stress_state(stresses)?;
        Ok((state.principal, [state.centre, state.radius, state.max_shear(), state.von_mises()]))
    }

    #[staticmethod]
    fn energies(stresses: [f64; 4], modulus: f64, poisson: f64) -> PyResult<(f64, f64)> {
        Ok(stress_state(stresses)?.energies(modulus, poisson)?)
    }

    #[staticmethod]
    fn exceedance(stresses: [f64; 4], level: f64) -> PyResult<(f64, f64)> {
        Ok(stress_state(stresses)?.exceedance(level)?)
    }

    /// The value at the means; and the mean, the sd and the second-order sd.
    #[staticmethod]
    fn expand(
        py: Python<'_>,
        function: Py<PyAny>,
        means: Vec<f64>,
        sds: Vec<f64>,
        correlation: Option<PyReadonlyArray2<'_, f64>>,
    ) -> PyResult<(f64, [f64; 3])> {
        let correlation = correlation.map(|matrix| matrix.as_array().to_owned());
        run(py, || {
            let function = callback(&function);
            let expansion = strength::Expansion::new(&function, &means, &sds, correlation.as_ref())?;
            Ok((expansion.nominal, expansion.moments()?))
        })
    }

    /// The margin's mean, sd and crossing scale.
    #[staticmethod]
    fn of_loads(
        capacity: (f64, f64),
        weights: Vec<f64>,
        means: Vec<f64>,
        covariances: [PyReadonlyArray2<'_, f64>; 2],
    ) -> PyResult<(f64, f64, f64)> {
        let covariances = covariances.map(|matrix| matrix.as_array().to_owned());
        let (margin, scale) =
            strength::Margin::of_loads(capacity, &Array1::from(weights), &Array1::from(means), covariances.each_ref())?;
        Ok((margin.mean, margin.sd, scale))
    }

    /// Of some values, together with earlier ones.
    #[staticmethod]
    fn summarise(summaries: Vec<Summary>) -> PyResult<Option<Summary>> {
        let each = summaries
            .into_iter()
            .map(|(count, mean, sd)| Measurements::new(count, mean, sd))
            .collect::<Result<Vec<_>>>()?;
        Ok(Measurements::all(each)?.map(|all| (all.count, all.mean, all.population_sd())))
    }

    /// The normal-gamma distribution after any measurements; and the count and degrees of freedom that it stands for.
    #[staticmethod]
    fn normal_gamma_update(stated: MeanAndSd, measured: Option<Summary>) -> PyResult<(MeanAndSd, f64, f64)> {
        let before = normal_gamma(stated)?;
        let after = measurements(measured)?.map_or(before, |measured| before.updated(measured));
        Ok(([after.mean, after.errors().0, after.sd, after.errors().1], after.count, after.freedom))
    }

    #[staticmethod]
    fn control(
        stated: MeanAndSd,
        values: Vec<f64>,
        limit: f64,
        reliability: f64,
        confidence: f64,
    ) -> PyResult<Vec<(f64, f64)>> {
        Ok(strength::control_ratios(normal_gamma(stated)?, &values, limit, reliability, confidence)?)
    }

    #[staticmethod]
    fn factor(demand: [f64; 3], error: [f64; 2]) -> PyResult<f64> {
        Ok(Demand::new(demand[0], demand[1], demand[2])?.factor(error))
    }

    #[staticmethod]
    fn uncertain_factor(demand: [f64; 3], error: &ModelError) -> PyResult<Estimates> {
        Ok(wrapped(Demand::new(demand[0], demand[1], demand[2])?.estimate(&error.0)?))
    }

    /// Each input is (mean, sd) or (lower, upper, sd, variation). Gives the means chosen, the cost, and both chances.
    #[staticmethod]
    fn design(
        py: Python<'_>,
        cost: Py<PyAny>,
        limit_states: Vec<(Py<PyAny>, Option<Summary>)>,
        inputs: Vec<Vec<f64>>,
        goal: (f64, bool),
        width: f64,
    ) -> PyResult<(Vec<f64>, f64, f64, f64)> {
        let input = |numbers: &Vec<f64>| match numbers[..] {
            [mean, sd] => Ok(Input::Given { mean, sd }),
            [low, high, sd, variation] => Ok(Input::Chosen(strength::Dimension { limits: (low, high), sd, variation })),
            _ => bail!(Data, "an input is a number, a distribution or a Dimension"),
        };
        run(py, || {
            let (inputs, cost) = (inputs.iter().map(input).collect::<Result<Vec<_>>>()?, callback(&cost));
            let functions: Vec<_> = limit_states.iter().map(|state| callback(&state.0)).collect();
            let states = functions
                .iter()
                .zip(&limit_states)
                .map(|(function, state)| Ok((function as Function, measurements(state.1)?)));
            let design = strength::Design {
                inputs: &inputs,
                cost: &cost,
                limit_states: &states.collect::<Result<Vec<_>>>()?,
                width,
            };
            let (chosen, cost, tails) =
                design.best(if goal.1 { Goal::Budget(goal.0) } else { Goal::Reliability(goal.0) })?;
            Ok((chosen, cost, tails.cdf(), tails.survival()))
        })
    }
}

fn stress_state([x, y, shear, z]: [f64; 4]) -> Result<strength::StressState> {
    strength::StressState::new(x, y, shear, z)
}
