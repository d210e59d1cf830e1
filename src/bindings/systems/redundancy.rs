//! Optimal redundancy.

use pyo3::prelude::*;

use super::uncertain::{Unknown, unknowns};
use crate::bindings::distributions::chance_link;
use crate::bindings::life::Variable;
use crate::bindings::run;
use crate::numeric::INF;
use crate::numeric::logs::Tails;
use crate::systems::redundancy::{self, Stage, UncertainRedundancy};

#[pyclass(frozen, get_all, module = "bathtub._core")]
pub struct Design {
    units: Vec<usize>,
    cost: f64,
    reliability: f64,
    unreliability: f64,
}

impl From<redundancy::Design> for Design {
    fn from(design: redundancy::Design) -> Self {
        let tails = Tails::from_ln_survival(-design.hazard);
        Self { units: design.units, cost: design.cost, reliability: tails.survival(), unreliability: tails.cdf() }
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Redundancy(UncertainRedundancy);

#[pymethods]
impl Redundancy {
    /// Each stage is (cost, needed, whether its spares are cold).
    #[new]
    fn new(py: Python<'_>, stages: Vec<(f64, usize, bool)>, units: Vec<PyRef<'_, Unknown>>) -> PyResult<Self> {
        let stage = |(cost, needed, cold)| Stage { cost, needed, cold, unit: Vec::new() };
        let (stages, units) = (stages.into_iter().map(stage).collect(), unknowns(&units));
        run(py, || UncertainRedundancy::new(stages, &units)).map(Self)
    }

    fn curve(&self, py: Python<'_>, t: Option<f64>, budget: f64, only_best: bool) -> PyResult<Vec<Design>> {
        Ok(run(py, || self.0.up_to(t)?.curve(t, budget, only_best))?.into_iter().map(Design::from).collect())
    }

    fn cheapest(&self, py: Python<'_>, t: Option<f64>, reliability: f64) -> PyResult<Vec<usize>> {
        Ok(run(py, || self.0.up_to(t)?.cheapest(t, reliability))?.units)
    }

    fn cheapest_lasting(&self, py: Python<'_>, mean_life: f64) -> PyResult<Vec<usize>> {
        run(py, || self.0.up_to(Some(INF))?.cheapest_lasting(mean_life))
    }

    fn cost(&self, units: Vec<usize>) -> PyResult<f64> {
        Ok(self.0.central.cost(self.0.central.checked(&units)?))
    }

    fn design(&self, py: Python<'_>, units: Vec<usize>, t: Option<f64>) -> PyResult<Design> {
        run(py, || self.0.up_to(t)?.design(units, t)).map(Design::from)
    }

    fn mean_life(&self, py: Python<'_>, units: Vec<usize>) -> PyResult<f64> {
        run(py, || self.0.up_to(Some(INF))?.mean_life(&units))
    }

    fn uncertain_chance(&self, py: Python<'_>, units: Vec<usize>, t: Option<f64>, works: bool) -> PyResult<Variable> {
        run(py, || self.0.chance(units, t, chance_link(works))).map(Variable)
    }

    fn uncertain_mean_life(&self, py: Python<'_>, units: Vec<usize>) -> PyResult<Variable> {
        run(py, || self.0.mean_life(units)).map(Variable)
    }
}
