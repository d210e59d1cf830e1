//! Structures with what is known of their parts.

use std::sync::Arc;

use pyo3::prelude::*;

use super::structures::Structure;
use crate::bindings::distributions::Law;
use crate::bindings::estimates::Estimates;
use crate::bindings::{Array, Floats, choice, named, owned, run, run_array};
use crate::distributions::Distribution;
use crate::error::{Result, bail, probability};
use crate::numeric::logs::Tails;
use crate::numeric::pool;
use crate::systems::expression::Step;
use crate::systems::repair::{self, Index, Means, Pool, ShutOff};
use crate::systems::simulation::{self, History, Outcome, Runs, Scheme, Simulated};
use crate::systems::{self, Effect, Expression, Measure, Part, importance};

type Warned = (Estimates, Vec<(&'static str, String)>);

fn warned(found: Simulated, complement: bool) -> Warned {
    let warnings = named(found.warnings.clone());
    (Estimates::new(found.shared(complement)), warnings)
}

/// No times stand for a question that needs none.
pub fn times(t: Option<Floats<'_>>) -> Vec<Option<f64>> {
    t.map_or(vec![None], |t| owned(&t).into_iter().map(Some).collect())
}

pub fn measure(name: &str) -> Result<Measure> {
    use Measure::*;
    let all = [
        ("birnbaum", Birnbaum),
        ("criticality", Criticality),
        ("fussell_vesely", FussellVesely),
        ("risk_achievement_worth", AchievementWorth),
        ("risk_reduction_worth", ReductionWorth),
    ];
    choice("each measure", name, &all)
}

pub fn index(name: &str, t: f64) -> Result<Index> {
    use Index::*;
    let all = [
        ("availability", Availability),
        ("unavailability", Unavailability),
        ("failure frequency", Frequency),
        ("mean up time", UpTime),
        ("mean down time", DownTime),
        ("mean cycle time", CycleTime),
        ("reliability", Mission(t)),
        ("interval reliability", Interval(t)),
        ("operational availability", Operational(t)),
    ];
    choice("the index", name, &all)
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Source(pub systems::Source);

#[pymethods]
impl Source {
    #[staticmethod]
    fn fixed(name: &str, value: f64, reliability: bool) -> PyResult<Self> {
        let tails = Tails::from_below(probability(name, value)?);
        Ok(Self(systems::Source::Fixed(if reliability { tails.flipped() } else { tails })))
    }

    #[staticmethod]
    fn life(law: &Law) -> PyResult<Self> {
        Ok(Self(systems::Source::Life(law.probabilities()?.clone())))
    }

    #[staticmethod]
    fn formula(steps: Vec<(String, Vec<usize>, f64)>) -> PyResult<Self> {
        Ok(Self(systems::Source::of_formula(Arc::new(expression(steps)?))))
    }

    #[staticmethod]
    fn value_of_formula(steps: Vec<(String, Vec<usize>, f64)>, t: f64) -> PyResult<f64> {
        Ok(expression(steps)?.value(t))
    }

    /// (name, fewest arguments, most).
    #[staticmethod]
    fn functions() -> Vec<(&'static str, usize, usize)> {
        Expression::functions().collect()
    }
}

fn expression(steps: Vec<(String, Vec<usize>, f64)>) -> Result<Expression> {
    let step = |(name, arguments, number): (String, _, _)| match name.as_str() {
        "number" => Step::Number(number),
        "time" => Step::Time,
        _ => Step::Call(name, arguments),
    };
    Expression::new(steps.into_iter().map(step).collect())
}

fn sources(given: &[PyRef<'_, Source>]) -> Vec<systems::Source> {
    given.iter().map(|source| source.0.clone()).collect()
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Assembly(pub Arc<systems::Assembly>);

#[pymethods]
impl Assembly {
    /// Each part is (type, effect, its size).
    #[new]
    fn new(structure: &Structure, parts: Vec<(usize, String, f64)>, kinds: Vec<String>) -> PyResult<Self> {
        let part = |(kind, effect, size): (usize, String, f64)| {
            let effect = match effect.as_str() {
                "whole" => Effect::Whole,
                "hazard share" => Effect::HazardShare(probability("beta", size)?),
                "chance share" => Effect::ChanceShare(probability("beta", size)?),
                "spares" => Effect::Spares(size),
                _ => bail!(Data, "{effect:?} is not an effect"),
            };
            Ok(Part { kind, effect })
        };
        let parts = parts.into_iter().map(part).collect::<Result<_>>()?;
        Ok(Self(Arc::new(systems::Assembly::new(structure.0.clone(), parts, kinds)?)))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct System(systems::System);

impl System {
    fn each<'py, T: Copy + Sync>(
        &self,
        py: Python<'py>,
        at: &[T],
        f: impl Fn(T) -> Result<f64> + Send + Sync,
    ) -> PyResult<Array<'py>> {
        run_array(py, || {
            let batch = (1 << 16) / (self.0.assembly.compiled.diagram()?.size() + 64) + 1;
            pool::try_each(at.len(), batch, |i| f(at[i]))
        })
    }
}

#[pymethods]
impl System {
    #[new]
    fn new(assembly: &Assembly, kinds: Vec<PyRef<'_, Source>>) -> PyResult<Self> {
        Ok(Self(systems::System::new(assembly.0.clone(), sources(&kinds))?))
    }

    fn chance<'py>(&self, py: Python<'py>, t: Option<Floats<'py>>, works: bool) -> PyResult<Array<'py>> {
        self.each(py, &times(t), |t| self.0.tails(t).map(if works { Tails::above } else { Tails::below }))
    }

    fn hazard<'py>(&self, py: Python<'py>, t: Floats<'py>) -> PyResult<Array<'py>> {
        self.each(py, &owned(&t), |t| self.0.hazard(t))
    }

    fn b_life<'py>(&self, py: Python<'py>, p: Floats<'py>) -> PyResult<Array<'py>> {
        self.each(py, &owned(&p), |p| self.0.b_life(p))
    }

    fn mean_life(&self, py: Python<'_>) -> PyResult<f64> {
        run(py, || self.0.mean_life())
    }

    fn working<'py>(&self, py: Python<'py>, t: Option<f64>) -> PyResult<Array<'py>> {
        run_array(py, || self.0.working(t))
    }

    fn ln_chances(&self, py: Python<'_>, t: Option<f64>, works: bool) -> PyResult<Vec<f64>> {
        run(py, || Ok(self.0.parts(t)?.iter().map(|part| if works { part.ln_above } else { part.ln_below }).collect()))
    }

    fn importance(&self, py: Python<'_>, t: Option<f64>, measures: Vec<String>) -> PyResult<Vec<Vec<f64>>> {
        let measures = measures.iter().map(|name| measure(name)).collect::<Result<Vec<_>>>()?;
        run(py, || importance(&self.0.assembly.compiled, &self.0.parts(t)?, &measures))
    }

    fn simulate(
        &self,
        py: Python<'_>,
        t: Option<Floats<'_>>,
        works: bool,
        scheme: (String, Option<f64>),
        runs: (usize, u64),
    ) -> PyResult<Warned> {
        let schemes = [
            ("accelerated", Scheme::Accelerated(scheme.1)),
            ("crude", Scheme::Crude),
            ("failure-order", Scheme::FailureOrder),
            ("fixed-failure-count", Scheme::FixedFailureCount),
        ];
        let (scheme, t) = (choice("scheme (other than \"events\")", &scheme.0, &schemes)?, times(t));
        let found = run(py, || {
            let parts = t.into_iter().map(|t| self.0.parts(t)).collect::<Result<Vec<_>>>()?;
            simulation::unreliability(
                &self.0.assembly.compiled.structure,
                &parts,
                scheme,
                Runs { replications: runs.0, seed: runs.1 },
            )
        })?;
        Ok(warned(found, works))
    }
}

/// (size, parts).
type Pools = Vec<(usize, Vec<usize>)>;

#[derive(FromPyObject)]
pub enum Stops {
    Everything(bool),
    Pairs(Vec<(usize, usize)>),
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Upkeep(pub Arc<repair::Upkeep>);

fn laws(given: &[PyRef<'_, Law>]) -> Result<Vec<Distribution>> {
    given.iter().map(|law| law.probabilities().cloned()).collect()
}

fn means(lives: &[Distribution], repairs: &[Distribution]) -> Vec<Means> {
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
            Stops::Everything(all) => {
                if all {
                    ShutOff::All
                } else {
                    ShutOff::Nothing
                }
            }
            Stops::Pairs(pairs) => ShutOff::rules(assembly.0.parts.len(), &pairs)?,
        };
        let [spares, crews] =
            [spares, crews].map(|pools| pools.into_iter().map(|(size, parts)| Pool { size, parts }).collect());
        Ok(Self(Arc::new(repair::Upkeep { assembly: assembly.0.clone(), shut_off, spares, crews, memoryless })))
    }

    fn long_run<'py>(
        &self,
        py: Python<'py>,
        lives: Vec<PyRef<'_, Law>>,
        repairs: Vec<PyRef<'_, Law>>,
        name: &str,
        t: Floats<'py>,
    ) -> PyResult<Array<'py>> {
        let (lives, repairs) = (laws(&lives)?, laws(&repairs)?);
        let indices = owned(&t).into_iter().map(|t| index(name, t)).collect::<Result<Vec<_>>>()?;
        run_array(py, || {
            let found = self.0.long_run(&self.0.engine(&indices)?, &means(&lives, &repairs))?;
            Ok(indices.iter().map(|&index| index.link().value(found.read(index))).collect())
        })
    }

    /// For each part, the system failures that it causes in unit time, and the share of time that it is down.
    fn by_part(
        &self,
        py: Python<'_>,
        lives: Vec<PyRef<'_, Law>>,
        repairs: Vec<PyRef<'_, Law>>,
    ) -> PyResult<Vec<(f64, f64)>> {
        let (lives, repairs) = (laws(&lives)?, laws(&repairs)?);
        let found = run(py, || self.0.long_run(&self.0.engine(&[])?, &means(&lives, &repairs)))?;
        Ok(found.parts.into_iter().map(|(ln_frequency, down)| (ln_frequency.exp(), down)).collect())
    }

    fn at_times<'py>(
        &self,
        py: Python<'py>,
        lives: Vec<PyRef<'_, Law>>,
        repairs: Vec<PyRef<'_, Law>>,
        t: Floats<'py>,
        up: bool,
    ) -> PyResult<Array<'py>> {
        let (lives, repairs, t) = (laws(&lives)?, laws(&repairs)?, owned(&t));
        run_array(py, || {
            let means = means(&lives, &repairs);
            self.0.assembly.compiled.diagram()?;
            pool::try_each(t.len(), 64, |i| {
                self.0.down_at(&means, t[i]).map(if up { Tails::above } else { Tails::below })
            })
        })
    }

    fn simulate(
        &self,
        py: Python<'_>,
        laws_of: (Vec<PyRef<'_, Source>>, Vec<PyRef<'_, Law>>),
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
        let (lives, repairs, (replications, seed, most_events)) = (sources(&laws_of.0), laws(&laws_of.1)?, runs);
        let history = History { upkeep: &self.0, lives: &lives, repairs: &repairs, most_events };
        Ok(warned(run(py, || history.simulate(outcome, &t, Runs { replications, seed }))?, complement))
    }
}
