//! Estimates that assume no life distribution.

use std::sync::Arc;

use numpy::IntoPyArray;
use pyo3::prelude::*;

use super::data::LifeData;
use super::estimates::Estimates;
use super::life::Life;
use super::results::{Intervals, PlottingPositions, Test};
use super::{Array, Floats, choice, named, owned, run};
use crate::distributions::Link;
use crate::error::Result;
use crate::nonparametric::{self, Bounds, Kolmogorov};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<StepCurve>()?;
    module.add_class::<Turnbull>()?;
    module.add_class::<TotalTime>()?;
    module.add_function(wrap_pyfunction!(plotted_points, module)?)
}

#[pyfunction]
fn plotted_points(py: Python<'_>, data: &LifeData) -> PyResult<PlottingPositions> {
    let (ages, unreliability) = run(py, || nonparametric::plotted_points(&data.0))?.into_iter().unzip();
    Ok(PlottingPositions { ages, unreliability })
}

pub fn link_named(kind: &str) -> Result<Link> {
    choice(
        "kind",
        kind,
        &[("reliability", Link::Reliability), ("unreliability", Link::Unreliability), ("cumulative_hazard", Link::Log)],
    )
}

#[pyclass(frozen, module = "bathtub._core")]
struct StepCurve(Arc<nonparametric::StepCurve>);

impl StepCurve {
    fn of(py: Python<'_>, data: &LifeData, nelson: bool, bounds: Bounds) -> PyResult<Self> {
        Ok(Self(Arc::new(run(py, || nonparametric::StepCurve::new(&data.0, nelson, bounds))?)))
    }
}

#[pymethods]
impl StepCurve {
    #[new]
    fn new(py: Python<'_>, data: &LifeData, nelson: bool, bounds: &str) -> PyResult<Self> {
        type Make = fn() -> Bounds;
        let kinds: [(&str, Make); 3] = [
            ("beta-product", || Bounds::BetaProduct),
            ("wald", || Bounds::Wald),
            ("wald-linear", || Bounds::WaldLinear),
        ];
        Self::of(py, data, nelson, choice("bounds", bounds, &kinds)?())
    }

    #[staticmethod]
    fn martingale(py: Python<'_>, data: &LifeData, lower: Option<f64>, upper: Option<f64>) -> PyResult<Self> {
        Self::of(py, data, false, Bounds::martingale(&data.0, lower, upper))
    }

    #[staticmethod]
    fn kolmogorov(py: Python<'_>, data: &LifeData, exact: bool) -> PyResult<Self> {
        Self::of(py, data, false, Bounds::Kolmogorov(Kolmogorov::new(exact)))
    }

    fn warnings(&self) -> Vec<(&'static str, String)> {
        named(self.0.warnings.clone())
    }

    fn estimates(&self, kind: &str, at: Floats<'_>) -> PyResult<Estimates> {
        Ok(Estimates::new(match kind {
            "b_life" => self.0.b_lives(owned(&at))?,
            "mean_life" => self.0.mean_life(),
            _ => self.0.estimates(owned(&at), link_named(kind)?)?,
        }))
    }

    fn life(&self, py: Python<'_>, source: u64) -> PyResult<Life> {
        run(py, || self.0.life(source)).map(Life)
    }

    fn half_width(&self, py: Python<'_>, confidence: f64) -> PyResult<f64> {
        run(py, || self.0.half_width(confidence))
    }

    fn ages<'py>(&self, py: Python<'py>) -> Array<'py> {
        self.0.ages().into_pyarray(py)
    }

    fn columns<'py>(&self, py: Python<'py>) -> PyResult<Vec<Array<'py>>> {
        Ok(run(py, || Ok(self.0.columns()))?.into_iter().map(|column| column.into_pyarray(py)).collect())
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Turnbull(Arc<nonparametric::Turnbull>);

#[pymethods]
impl Turnbull {
    #[new]
    fn new(py: Python<'_>, data: &LifeData) -> PyResult<Self> {
        Ok(Self(Arc::new(run(py, || nonparametric::Turnbull::new(data.0.clone()))?)))
    }

    fn estimates(&self, kind: &str, ages: Floats<'_>) -> PyResult<Estimates> {
        Ok(Estimates::new(self.0.estimates(owned(&ages), link_named(kind)?)?))
    }

    fn life(&self, py: Python<'_>, source: u64) -> PyResult<Life> {
        run(py, || self.0.life(source)).map(Life)
    }

    fn intervals(&self) -> Intervals {
        self.0.steps.iter().map(|step| (step.lower, step.upper)).collect()
    }

    fn last(&self) -> f64 {
        self.0.last
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct TotalTime(nonparametric::TotalTime);

#[pymethods]
impl TotalTime {
    #[new]
    fn new(py: Python<'_>, data: &LifeData) -> PyResult<Self> {
        Ok(Self(run(py, || nonparametric::TotalTime::new(&data.0))?))
    }

    fn scaled<'py>(&self, py: Python<'py>) -> Array<'py> {
        self.0.scaled.clone().into_pyarray(py)
    }

    fn total(&self) -> f64 {
        self.0.total
    }

    fn crossings(&self) -> usize {
        self.0.crossings()
    }

    fn wear_out_test(&self, py: Python<'_>) -> PyResult<Test> {
        run(py, || Ok(Test::from(self.0.wear_out_test())))
    }
}
