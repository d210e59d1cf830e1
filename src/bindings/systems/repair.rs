//! Repaired systems.

use std::sync::Arc;

use pyo3::prelude::*;

use super::models::{Assembly, Source, Warned, sources, warned};
use crate::bindings::distributions::Distribution;
use crate::bindings::{Array, Floats, choice, owned, run, run_array};
use crate::distributions::SharedDistribution;
use crate::error::Result;
use crate::numeric::pool;
use crate::systems::repair::{self, Index, Means, Pool, ShutOff};
use crate::systems::simulation::{History, Outcome, Runs};

/// (size, parts).
type Pools = Vec<(usize, Vec<usize>)>;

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
            ("interval reliability", Interval(t)),
            ("operational availability", Operational(t)),
        ];
        choice("the index", name, &all)
    };
    Ok((owned(t).into_iter().map(at).collect::<Result<_>>()?, at(0.0)?))
}

#[derive(FromPyObject)]
pub enum Stops {
    Everything(bool),
    Pairs(Vec<(usize, usize)>),
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Upkeep(pub Arc<repair::Upkeep>);

type Distributions<'py> = Vec<PyRef<'py, Distribution>>;

fn distributions(given: &Distributions<'_>) -> Result<Vec<SharedDistribution>> {
    given.iter().map(|distribution| distribution.probabilities().cloned()).collect()
}

fn means(lives: &[SharedDistribution], repairs: &[SharedDistribution]) -> Vec<Means> {
    lives.iter().zip(repairs).map(|(life, repair)| (life.ln_mean(), repair.ln_mean())).collect()
}

#[pymethods]
impl Upkeep {
    #[new]
    fn new(
        assembly: &Assembly,
        stops: Stops,
        spares: Pools,
        crews: Pools,
        memoryless: Vec<(bool, bool)>,
    ) -> PyResult<Self> {
        let shut_off = match stops {
            Stops::Everything(true) => ShutOff::All,
            Stops::Everything(false) => ShutOff::Nothing,
            Stops::Pairs(pairs) => ShutOff::rules(assembly.0.parts.len(), &pairs)?,
        };
        let [spares, crews] =
            [spares, crews].map(|pools| pools.into_iter().map(|(size, parts)| Pool { size, parts }).collect());
        Ok(Self(Arc::new(repair::Upkeep { assembly: assembly.0.clone(), shut_off, spares, crews, memoryless })))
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
            let (engine, means) = (self.0.engine(&indices)?, means(&lives, &repairs));
            pool::try_each(indices.len(), 64, |i| Ok(like.link().value(self.0.read(&engine, &means, indices[i])?)))
        })
    }

    /// For each part, the system failures that it causes in unit time, and the share of time that it is down.
    fn by_part(
        &self,
        py: Python<'_>,
        lives: Distributions<'_>,
        repairs: Distributions<'_>,
    ) -> PyResult<Vec<(f64, f64)>> {
        let (lives, repairs) = (distributions(&lives)?, distributions(&repairs)?);
        let found = run(py, || self.0.long_run(&self.0.engine(&[])?, &means(&lives, &repairs)))?;
        Ok(found.parts.into_iter().map(|(ln_frequency, down)| (ln_frequency.exp(), down)).collect())
    }

    fn simulate(
        &self,
        py: Python<'_>,
        laws_of: (Vec<PyRef<'_, Source>>, Distributions<'_>),
        of: &str,
        t: Floats<'_>,
        runs: (usize, u64, f64),
    ) -> PyResult<Warned> {
        use Outcome::*;
        let outcomes = [
            ("reliability", (EverDown, true)),
            ("unreliability", (EverDown, false)),
            ("mean_life", (FirstFailure, false)),
            ("availability", (Down, true)),
            ("unavailability", (Down, false)),
            ("average_availability", (Downtime, true)),
            ("average_unavailability", (Downtime, false)),
            ("failures", (Failures, false)),
        ];
        let ((outcome, complement), t) = (choice("what to simulate", of, &outcomes)?, owned(&t));
        let (lives, repairs, (replications, seed, most_events)) =
            (sources(&laws_of.0), distributions(&laws_of.1)?, runs);
        let history = History { upkeep: &self.0, lives: &lives, repairs: &repairs, most_events };
        Ok(warned(run(py, || history.simulate(outcome, &t, Runs { replications, seed }))?, complement))
    }
}
