//! The precision of a test that is yet to be run, and plans for accelerated ones.

use std::sync::Arc;

use pyo3::prelude::*;

use super::accelerated::{LifeStressModel, StressModel, Triple};
use super::data::Plan;
use super::inference::{NumberOrDistribution, fit_bounds};
use super::study::Truth;
use super::{choice, run};
use crate::accelerated::{self, LifeStressForm, PlanKind, Stress, TestLevel};
use crate::distributions::Family;
use crate::error::require;
use crate::numeric::INF;
use crate::{planning, study};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Objective>()?;
    module.add_class::<Planner>()?;
    module.add_class::<Precision>()?;
    module.add_class::<StressTruth>()?;
    module.add_class::<StressAnalysis>()
}

/// A stress, its units and their duration.
pub type GivenLevel = (Triple, f64, f64);

pub fn level((stress, units, duration): GivenLevel) -> TestLevel {
    TestLevel { stress: Stress::of(stress), units, duration }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Objective(planning::Objective);

#[pymethods]
impl Objective {
    #[new]
    fn new(family: &str, values: Vec<f64>, p: f64, known_shape: bool) -> PyResult<Self> {
        let family = Family::named(family)?;
        Ok(Self(planning::Objective::new(family, &family.validate(&values)?, p, known_shape)?))
    }

    fn precision(&self, py: Python<'_>, plans: Vec<PyRef<'_, Plan>>, confidence: f64) -> PyResult<Precision> {
        let plans = Vec::from_iter(plans.iter().map(|plan| plan.0.clone()));
        run(py, || {
            require!(
                plans.iter().all(|plan| !plan.replace && plan.censoring.is_none()),
                "the formula is for units that are neither replaced nor withdrawn; simulate this plan with bt.Study"
            );
            let units = Vec::from_iter(plans.iter().map(|plan| plan.units as f64));
            let groups = plans.iter().zip(&units).map(|(plan, units)| {
                let stop = plan.stop_failures.map_or(1.0, |failures| failures as f64 / units);
                self.0.group(plan.duration.unwrap_or(INF).ln(), stop, [0.0; 2])
            });
            self.0.precision(&Vec::from_iter(groups), &units, confidence).map(Precision)
        })
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Planner(planning::Objective, accelerated::Planner);

#[pymethods]
impl Planner {
    #[new]
    fn new(objective: &Objective, law: &LifeStressModel, service: Triple, reference: Triple) -> PyResult<Self> {
        let planner = accelerated::Planner::new(objective.0, law.0, Stress::of(service), Stress::of(reference))?;
        Ok(Self(objective.0, planner))
    }

    fn precision(&self, py: Python<'_>, levels: Vec<GivenLevel>, confidence: f64) -> PyResult<Precision> {
        let levels = Vec::from_iter(levels.into_iter().map(level));
        let units = Vec::from_iter(levels.iter().map(|level| level.units));
        run(py, || self.0.precision(&self.1.groups(&levels)?, &units, confidence).map(Precision))
    }

    fn best(&self, py: Python<'_>, high: GivenLevel, kind: &str) -> PyResult<Vec<GivenLevel>> {
        let kinds =
            [("compromise", PlanKind::Compromise), ("optimum", PlanKind::Optimum), ("4:2:1", PlanKind::FourTwoOne)];
        let found = run(py, || self.1.best(level(high), choice("kind", kind, &kinds)?))?;
        Ok(found.iter().map(|level| (level.stress.values(), level.units, level.duration)).collect())
    }

    #[staticmethod]
    fn apportioned(shares: Vec<f64>, units: u64) -> PyResult<Vec<u64>> {
        Ok(accelerated::apportioned(&shares, units)?)
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Precision(planning::Precision);

#[pymethods]
impl Precision {
    #[getter]
    fn standard_error(&self) -> f64 {
        self.0.standard_error
    }

    #[getter]
    fn expected_failures(&self) -> Vec<f64> {
        self.0.expected_failures.clone()
    }

    fn factor(&self, units: f64) -> f64 {
        self.0.factor(units)
    }

    fn units_for(&self, factor: f64) -> PyResult<u64> {
        Ok(self.0.units_for(factor)? as u64)
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct StressTruth(pub study::StressTruth);

#[pymethods]
impl StressTruth {
    #[new]
    fn new(life: &Truth, reference: Triple, law: &LifeStressModel, slopes: Vec<NumberOrDistribution<'_>>) -> Self {
        let (reference, slopes) = (Stress::of(reference), slopes.into_iter().map(Into::into).collect());
        Self(study::StressTruth::Stated { life: life.0.clone(), reference, life_stress: law.0, slopes })
    }

    #[staticmethod]
    fn of_posterior(model: &StressModel) -> Self {
        Self(study::StressTruth::Posterior(model.0.clone()))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct StressAnalysis(pub Arc<accelerated::Analysis>);

#[pymethods]
impl StressAnalysis {
    #[new]
    fn new(form: &str, family: &str, fixed: Vec<(String, f64)>, bounds: Option<&str>) -> PyResult<Self> {
        let (form, family) = (LifeStressForm::named(form)?, Family::named(family)?);
        Ok(Self(Arc::new(accelerated::Analysis::new(form, family, &fixed, fit_bounds(bounds)?)?)))
    }
}
