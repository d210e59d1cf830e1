//! Structures with what is known of their parts.

use std::sync::Arc;

use pyo3::prelude::*;

use super::structures::Structure;
use crate::bindings::distributions::Distribution;
use crate::bindings::estimates::Estimates;
use crate::bindings::results::Simulation;
use crate::bindings::{Array, Floats, choice, named, owned, run, run_array};
use crate::error::{Result, bail, probability};
use crate::numeric::logs::Tails;
use crate::numeric::pool;
use crate::systems::simulation::{self, Runs, Scheme, Simulated};
use crate::systems::{self, Effect, Measure, Part, importance};

pub fn warned(py: Python<'_>, found: Simulated, complement: bool) -> PyResult<Simulation> {
    let warnings = named(found.warnings.clone());
    Ok(Simulation { estimates: Py::new(py, Estimates::new(found.shared(complement)))?, warnings })
}

/// No times stand for a question that needs none.
pub fn times(t: Option<Floats<'_>>) -> Vec<Option<f64>> {
    t.map_or(vec![None], |t| owned(&t).into_iter().map(Some).collect())
}

pub fn ln_chances(parts: Vec<Tails>, works: bool) -> Vec<f64> {
    parts.iter().map(|part| if works { part.ln_survival } else { part.ln_cdf }).collect()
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

#[pyclass(frozen, module = "bathtub._core")]
pub struct PartModel(pub systems::PartModel);

#[pymethods]
impl PartModel {
    #[staticmethod]
    fn fixed(name: &str, value: f64, reliability: bool) -> PyResult<Self> {
        let tails = Tails::from_cdf(probability(name, value)?);
        Ok(Self(systems::PartModel::Fixed(if reliability { tails.flipped() } else { tails })))
    }

    #[staticmethod]
    fn life(distribution: &Distribution) -> PyResult<Self> {
        Ok(Self(systems::PartModel::Life(distribution.probabilities()?.clone())))
    }
}

pub fn part_models(given: &[PyRef<'_, PartModel>]) -> Vec<systems::PartModel> {
    given.iter().map(|part_model| part_model.0.clone()).collect()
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
                "hazard share" => Effect::HazardFraction(probability("beta", size)?),
                "chance share" => Effect::ProbabilityFraction(probability("beta", size)?),
                "spares" => Effect::Spares(size),
                _ => bail!(Data, "{effect:?} is not an effect"),
            };
            Ok(Part { kind, effect })
        };
        let parts = parts.into_iter().map(part).collect::<Result<_>>()?;
        Ok(Self(Arc::new(systems::Assembly::new(structure.0.clone(), parts, kinds)?)))
    }

    fn is_series(&self) -> bool {
        self.0.is_series()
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
            let batch = (1 << 16) / (self.0.assembly.compiled.bdd()?.size() + 64) + 1;
            pool::try_each(at.len(), batch, |i| f(at[i]))
        })
    }
}

#[pymethods]
impl System {
    #[new]
    fn new(assembly: &Assembly, kinds: Vec<PyRef<'_, PartModel>>) -> PyResult<Self> {
        Ok(Self(systems::System::new(assembly.0.clone(), part_models(&kinds))?))
    }

    fn chance<'py>(&self, py: Python<'py>, t: Option<Floats<'py>>, works: bool) -> PyResult<Array<'py>> {
        self.each(py, &times(t), |t| self.0.tails(t).map(if works { Tails::survival } else { Tails::cdf }))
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
        run(py, || Ok(ln_chances(self.0.parts(t)?, works)))
    }

    fn importance(&self, py: Python<'_>, t: Option<f64>, measures: Vec<String>) -> PyResult<Vec<Vec<f64>>> {
        let measures = measures.iter().map(|name| measure(name)).collect::<Result<Vec<_>>>()?;
        run(py, || importance(&self.0.assembly.compiled, &self.0.parts(t)?, &measures))
    }

    fn average_importance(&self, py: Python<'_>, t: f64, measures: Vec<String>) -> PyResult<Vec<Vec<f64>>> {
        let measures = measures.iter().map(|name| measure(name)).collect::<Result<Vec<_>>>()?;
        run(py, || self.0.average_importance(t, &measures))
    }

    fn simulate(
        &self,
        py: Python<'_>,
        t: Option<Floats<'_>>,
        works: bool,
        scheme: (String, Option<f64>),
        runs: (usize, u64),
    ) -> PyResult<Simulation> {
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
        warned(py, found, works)
    }
}
