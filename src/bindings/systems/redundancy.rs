//! Optimal redundancy.

use pyo3::prelude::*;

use super::models::PartModel;
use crate::bindings::run;
use crate::numeric::logs::Tails;
use crate::systems::redundancy::{self, Design, Stage};

/// (units, cost, reliability, unreliability).
type Row = (Vec<usize>, f64, f64, f64);

fn row(design: Design) -> Row {
    let tails = Tails::from_ln_survival(-design.hazard);
    (design.units, design.cost, tails.survival(), tails.cdf())
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Redundancy(redundancy::Redundancy);

#[pymethods]
impl Redundancy {
    /// Each stage is (cost, needed, whether its spares are cold, unit).
    #[new]
    fn new(stages: Vec<(f64, usize, bool, PyRef<'_, PartModel>)>) -> PyResult<Self> {
        let stages =
            stages.into_iter().map(|(cost, needed, cold, unit)| Stage { cost, needed, cold, unit: unit.0.clone() });
        Ok(Self(redundancy::Redundancy::new(stages.collect())?))
    }

    fn curve(&self, py: Python<'_>, t: Option<f64>, budget: f64, only_best: bool) -> PyResult<Vec<Row>> {
        Ok(run(py, || self.0.curve(t, budget, only_best))?.into_iter().map(row).collect())
    }

    fn cheapest(&self, py: Python<'_>, t: Option<f64>, reliability: f64) -> PyResult<Vec<usize>> {
        Ok(run(py, || self.0.cheapest(t, reliability))?.units)
    }

    fn cheapest_lasting(&self, py: Python<'_>, mean_life: f64) -> PyResult<Vec<usize>> {
        run(py, || self.0.cheapest_lasting(mean_life))
    }

    fn cost(&self, units: Vec<usize>) -> PyResult<f64> {
        Ok(self.0.cost(self.0.checked(&units)?))
    }

    fn design(&self, py: Python<'_>, units: Vec<usize>, t: Option<f64>) -> PyResult<Row> {
        run(py, || self.0.design(units, t)).map(row)
    }

    fn mean_life(&self, py: Python<'_>, units: Vec<usize>) -> PyResult<f64> {
        run(py, || self.0.mean_life(&units))
    }
}
