//! Repaired systems.

use std::sync::Arc;

use pyo3::prelude::*;

use super::models::{Assembly, PartModel, part_models, warned};
use super::structures::Structure;
use crate::bindings::distributions::Distribution;
use crate::bindings::life::Life;
use crate::bindings::results::{PartShares, Simulation};
use crate::bindings::{Array, Floats, choice, owned, run, run_array};
use crate::distributions::{FamilyDistribution, SharedDistribution};
use crate::error::Result;
use crate::inference;
use crate::numeric::pool;
use crate::systems::repair::{self, Dependencies, Index, LoadSharing, Means, Pool, ShutOff, Solver, Trigger};
use crate::systems::simulation::{History, Outcome, Runs};

/// (size, parts).
type Pools = Vec<(usize, Vec<usize>)>;

/// The fields of `Dependencies`, in order.
type Rules<'py> =
    (Vec<(usize, PyRef<'py, Structure>, Vec<usize>)>, Vec<f64>, Vec<f64>, Vec<(Vec<usize>, Vec<f64>)>, Vec<Vec<usize>>);

/// The index at each time, and one of the same kind.
pub fn indices(name: &str, t: &Floats<'_>) -> Result<(Vec<Index>, Index)> {
    use Index::*;
    let at = |t: f64| {
        let all = [
            ("availability", Availability),
            ("unavailability", Unavailability),
            ("point availability", UpAt(t)),
            ("point unavailability", DownAt(t)),
            ("failure frequency", Frequency),
            ("mean up time", UpTime),
            ("mean down time", DownTime),
            ("mean cycle time", CycleTime),
            ("reliability", Mission(t)),
            ("unreliability", FailedMission(t)),
            ("mean life", FirstFailure),
            ("interval reliability", Interval(t)),
            ("operational availability", Operational(t)),
        ];
        choice("the index", name, &all)
    };
    Ok((owned(t).into_iter().map(at).collect::<Result<_>>()?, at(0.0)?))
}

/// What to simulate, and whether the answer is one minus that.
pub fn outcome(of: &str) -> Result<(Outcome, bool)> {
    use Outcome::*;
    let outcomes = [
        ("reliability", (EverDown, true)),
        ("unreliability", (EverDown, false)),
        ("mean_life", (FirstFailure, false)),
        ("availability", (Down, true)),
        ("unavailability", (Down, false)),
        ("average_availability", (Downtime, true)),
        ("average_unavailability", (Downtime, false)),
        ("interval_reliability", (DownInInterval, true)),
        ("failures", (Failures, false)),
    ];
    choice("what to simulate", of, &outcomes)
}

#[derive(FromPyObject)]
pub enum Stops {
    Everything(bool),
    Pairs(Vec<(usize, usize)>),
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct RepairModel(pub Arc<repair::RepairModel>);

type Distributions<'py> = Vec<PyRef<'py, Distribution>>;

fn distributions(given: &Distributions<'_>) -> Result<Vec<SharedDistribution>> {
    given.iter().map(|distribution| distribution.probabilities().cloned()).collect()
}

fn means(lives: &[SharedDistribution], repairs: &[SharedDistribution]) -> Vec<Means> {
    lives.iter().zip(repairs).map(|(life, repair)| (life.ln_mean(), repair.ln_mean())).collect()
}

#[pymethods]
impl RepairModel {
    #[new]
    fn new(
        assembly: &Assembly,
        stops: Stops,
        spares: Pools,
        crews: Pools,
        memoryless: Vec<(bool, bool)>,
        repairs: Vec<Option<PyRef<'_, Distribution>>>,
        rules: Rules<'_>,
    ) -> PyResult<Self> {
        let (standby, dormant, switch, load_sharing, causes) = rules;
        let trigger = |(part, structure, parts): (_, PyRef<'_, Structure>, _)| {
            (part, Trigger { structure: structure.0.structure.clone(), parts })
        };
        let dependencies = Dependencies {
            standby: standby.into_iter().map(trigger).collect(),
            dormant,
            switch,
            load_sharing: load_sharing.into_iter().map(|(parts, factors)| LoadSharing { parts, factors }).collect(),
            causes,
        };
        let shut_off = match stops {
            Stops::Everything(true) => ShutOff::All,
            Stops::Everything(false) => ShutOff::Nothing,
            Stops::Pairs(pairs) => ShutOff::rules(assembly.0.parts.len(), &pairs)?,
        };
        let [spares, crews] =
            [spares, crews].map(|pools| pools.into_iter().map(|(size, parts)| Pool { size, parts }).collect());
        let repairs = repairs.iter().map(|known| known.as_ref().map(|repair| repair.0.clone())).collect();
        Ok(Self(Arc::new(repair::RepairModel {
            assembly: assembly.0.clone(),
            shut_off,
            spares,
            crews,
            memoryless,
            repairs,
            dependencies,
            quick_repair: false,
        })))
    }

    fn with_quick_repair(&self) -> Self {
        Self(Arc::new(repair::RepairModel { quick_repair: true, ..(*self.0).clone() }))
    }

    /// The life of a system that is not repaired, from the exponential life of each type.
    fn life(&self, py: Python<'_>, lives: Vec<PyRef<'_, Life>>) -> PyResult<Life> {
        let lives = Vec::from_iter(lives.iter().map(|life| life.0.clone()));
        run(py, || {
            let space = self.0.state_space(false, true)?;
            let draws = (space.affordable_draws() / 4).max(256);
            let life = inference::Life::combined(&lives, move |lives| {
                FamilyDistribution::Other(space.life(&Vec::from_iter(lives.iter().map(|life| (life.ln_mean(), 0.0)))))
            });
            Ok(Life(inference::Life { distribution: life.distribution.with_usual_draws(draws), ..life }))
        })
    }

    fn index<'py>(
        &self,
        py: Python<'py>,
        lives: Distributions<'_>,
        repairs: Distributions<'_>,
        name: &str,
        t: Floats<'py>,
    ) -> PyResult<Array<'py>> {
        let (lives, repairs, (indices, like)) = (distributions(&lives)?, distributions(&repairs)?, indices(name, &t)?);
        run_array(py, || {
            let (solver, means) = (self.0.solver(&indices)?, means(&lives, &repairs));
            if let Solver::Markov(space) = &solver {
                let chains = space.chains(&means);
                return indices.iter().map(|&at| Ok(like.link().value(space.evaluate(&chains, &means, at)?))).collect();
            }
            pool::try_each(indices.len(), 64, |i| Ok(like.link().value(self.0.evaluate(&solver, &means, indices[i])?)))
        })
    }

    /// For each part, the system failures that it causes in unit time, and the fraction of time that it is down.
    fn by_part(&self, py: Python<'_>, lives: Distributions<'_>, repairs: Distributions<'_>) -> PyResult<PartShares> {
        let (lives, repairs) = (distributions(&lives)?, distributions(&repairs)?);
        let found = run(py, || self.0.steady_state(&self.0.solver(&[])?, &means(&lives, &repairs)))?;
        let (failure_frequency, unavailability) =
            found.parts.into_iter().map(|(ln_frequency, down)| (ln_frequency.exp(), down)).unzip();
        Ok(PartShares { failure_frequency, unavailability })
    }

    fn simulate(
        &self,
        py: Python<'_>,
        distributions_of: (Vec<PyRef<'_, PartModel>>, Distributions<'_>),
        of: &str,
        t: Floats<'_>,
        runs: (usize, u64, f64, Option<bool>),
    ) -> PyResult<Simulation> {
        let ((outcome, complement), t) = (outcome(of)?, owned(&t));
        let (lives, repairs, (replications, seed, most_events, accelerated)) =
            (part_models(&distributions_of.0), distributions(&distributions_of.1)?, runs);
        let history = History { repair_model: &self.0, lives: &lives, repairs: &repairs, most_events };
        warned(py, run(py, || history.simulate(outcome, &t, accelerated, Runs { replications, seed }))?, complement)
    }
}
