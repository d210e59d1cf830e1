//! Systems whose parts are known through fits and posteriors.

use std::sync::Arc;

use pyo3::prelude::*;

use super::models::{Assembly, PartModel, ln_chances, measure, times};
use super::repair::{RepairModel, indices, outcome};
use crate::bindings::counts::CountRecord;
use crate::bindings::distributions::chance_link;
use crate::bindings::estimates::Estimates;
use crate::bindings::inference::quantity;
use crate::bindings::life::{Life, Variable};
use crate::bindings::{Floats, owned, run};
use crate::distributions::WEIBULL;
use crate::error::{Result, require};
use crate::inference::{Coverage, Sampler, b_lives_within};
use crate::systems;
use crate::systems::propagation::{self, MonteCarloSettings, SubsystemTest};
use crate::systems::simulation::Runs;

/// (draws, seed, and each subsystem's test as (assembly, trials, failures, t)).
pub type Settings<'py> = (Option<usize>, u64, Vec<(PyRef<'py, Assembly>, f64, f64, Option<f64>)>);

pub fn monte_carlo_settings((draws, seed, tests): Settings<'_>) -> MonteCarloSettings {
    let test = |(assembly, trials, failures, t): (PyRef<'_, Assembly>, _, _, _)| SubsystemTest {
        assembly: assembly.0.clone(),
        trials,
        failures,
        t,
    };
    MonteCarloSettings { draws, seed, tests: tests.into_iter().map(test).collect() }
}

/// With the id of its source, if it is a chance or a rate.
#[pyclass(frozen, module = "bathtub._core")]
pub struct Unknown(pub propagation::Unknown, pub u64);

pub fn unknowns(given: &[PyRef<'_, Unknown>]) -> Vec<(propagation::Unknown, u64)> {
    given.iter().map(|unknown| (unknown.0.clone(), unknown.1)).collect()
}

const NO_PROBABILITY: &str = "a reliability or an unreliability must lie between 0 and 1";

#[pymethods]
impl Unknown {
    #[staticmethod]
    fn certain(part_model: &PartModel) -> Self {
        Self(propagation::Unknown::Certain(part_model.0.clone()), 0)
    }

    /// From the distribution of a reliability, or of an unreliability, that shares its source with no other unknown.
    #[staticmethod]
    fn chance(py: Python<'_>, estimate: &Estimates, reliability: bool, source: u64) -> PyResult<Self> {
        run(py, || {
            let marginal = estimate.0.marginal(0)?;
            require!(marginal.link().is_probability(), "{NO_PROBABILITY}");
            let sampler = Arc::new(Sampler::of_chance(marginal.as_ref(), reliability)?);
            Ok(Self(propagation::Unknown::Chance(sampler), source))
        })
    }

    /// The same for one that may share its sources. It is slower.
    #[staticmethod]
    fn derived(py: Python<'_>, chance: &Variable, reliability: bool) -> PyResult<Self> {
        run(py, || {
            require!(chance.0.link.is_probability(), "{NO_PROBABILITY}");
            Ok(Self(propagation::Unknown::Derived(chance.0.ln_cumulative_hazard(reliability)), 0))
        })
    }

    #[staticmethod]
    fn rate(py: Python<'_>, record: &CountRecord, source: u64) -> PyResult<Self> {
        run(py, || Ok(Self(propagation::Unknown::Rate(Arc::new(record.0.rate_sampler()?)), source)))
    }

    #[staticmethod]
    fn life(life: &Life) -> Self {
        Self(propagation::Unknown::Life(life.0.clone()), 0)
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct UncertainSystem(systems::UncertainSystem);

#[pymethods]
impl UncertainSystem {
    #[new]
    fn new(py: Python<'_>, assembly: &Assembly, parts: Vec<PyRef<'_, Unknown>>) -> PyResult<Self> {
        let parts = unknowns(&parts);
        run(py, || systems::UncertainSystem::new(assembly.0.clone(), &parts)).map(Self)
    }

    fn life(&self, py: Python<'_>) -> PyResult<Life> {
        run(py, || self.0.life()).map(Life)
    }

    #[staticmethod]
    fn index(
        py: Python<'_>,
        repair_model: &RepairModel,
        parts: Vec<PyRef<'_, Unknown>>,
        name: &str,
        t: Floats<'_>,
    ) -> PyResult<Variable> {
        let (parts, (asked, like)) = (unknowns(&parts), indices(name, &t)?);
        run(py, || systems::uncertain_index(repair_model.0.clone(), &parts, asked.first().copied().unwrap_or(like)))
            .map(Variable)
    }

    fn average(&self, py: Python<'_>, t: f64, frequency: bool) -> PyResult<Variable> {
        run(py, || self.0.average(t, frequency)).map(Variable)
    }

    fn breaks(&self, py: Python<'_>, t: f64) -> PyResult<Vec<f64>> {
        run(py, || self.0.breaks_until(t))
    }

    fn chance(&self, py: Python<'_>, t: Option<f64>, reliability: bool) -> PyResult<Variable> {
        run(py, || self.0.chance(t, chance_link(reliability))).map(Variable)
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct MonteCarlo(Arc<propagation::MonteCarlo>, Coverage);

#[pymethods]
impl MonteCarlo {
    #[new]
    fn new(
        assembly: &Assembly,
        parts: Vec<PyRef<'_, Unknown>>,
        settings: Settings<'_>,
        credible: bool,
    ) -> PyResult<Self> {
        let monte_carlo =
            propagation::MonteCarlo::new(assembly.0.clone(), unknowns(&parts), monte_carlo_settings(settings))?;
        Ok(Self(Arc::new(monte_carlo), if credible { Coverage::Credible } else { Coverage::Approximate }))
    }

    fn estimates(&self, py: Python<'_>, kind: &str, at: Option<Floats<'_>>) -> PyResult<Estimates> {
        let asked = |at: Option<f64>| quantity(&WEIBULL, kind, at.map_or_else(|| self.0.mission(None), Ok)?);
        let (quantities, link) =
            (times(at).into_iter().map(asked).collect::<Result<_>>()?, asked(Some(0.5))?.link(&WEIBULL));
        run(py, || self.0.estimates(quantities, link, self.1)).map(Estimates::new)
    }

    /// B-lives that are not reached before a part's curve ends get bounds, but no value.
    fn within_end(&self, b_lives: &Estimates) -> Estimates {
        Estimates::new(b_lives_within(b_lives.0.clone(), self.0.end()))
    }

    fn simulate(
        &self,
        py: Python<'_>,
        repair_model: &RepairModel,
        of: &str,
        t: Floats<'_>,
        runs: (usize, u64, f64, Option<bool>),
    ) -> PyResult<Estimates> {
        let (outcome, t, (replications, seed, most_events, accelerated)) = (outcome(of)?, owned(&t), runs);
        let runs = (Runs { replications, seed }, most_events, accelerated == Some(true));
        run(py, || self.0.simulate(&repair_model.0, outcome, &t, runs, self.1)).map(Estimates::new)
    }

    fn ln_chances(&self, py: Python<'_>, t: Option<f64>, works: bool) -> PyResult<Vec<f64>> {
        run(py, || Ok(ln_chances(self.0.parts(t)?, works)))
    }

    fn importance(&self, py: Python<'_>, t: Option<f64>, measures: Vec<String>) -> PyResult<Vec<Vec<Estimates>>> {
        let measures = measures.iter().map(|name| measure(name)).collect::<Result<Vec<_>>>()?;
        let columns = run(py, || self.0.importance(t, &measures, self.1))?;
        Ok(columns.into_iter().map(|column| column.into_iter().map(Estimates::new).collect()).collect())
    }

    fn index(&self, py: Python<'_>, repair_model: &RepairModel, name: &str, t: Floats<'_>) -> PyResult<Estimates> {
        let (indices, like) = indices(name, &t)?;
        run(py, || self.0.steady_state(repair_model.0.clone(), indices, like.link(), self.1)).map(Estimates::new)
    }
}
