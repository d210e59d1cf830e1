//! Repairable fleets: covariates, imperfect repair, growth from counts, and projections.

use std::sync::Arc;

use pyo3::prelude::*;

use super::estimates::Estimates;
use super::growth::History;
use super::results::Test;
use super::{Array, Floats, choice, owned, run, run_array};
use crate::distributions::Link;
use crate::error::Result;
use crate::growth::{self, Baseline, Fix, IntensityBounds, Kijima, Question};
use crate::inference::Bounds;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<IntensityFit>()?;
    module.add_class::<ImperfectRepair>()?;
    module.add_class::<GroupedGrowth>()?;
    module.add_class::<GrowthProjection>()?;
    module.add_class::<GrowthPlan>()
}

fn questions(kind: &str, at: &Floats<'_>, start: f64) -> Result<Vec<Question>> {
    let one = |&t: &f64| {
        let all = [
            ("intensity", Question::Intensity(t)),
            ("mtbf", Question::Mtbf(t)),
            ("expected_failures", Question::Expected(start, t)),
        ];
        choice("a question", kind, &all)
    };
    at.as_array().iter().map(one).collect()
}

#[pyclass(frozen, module = "bathtub._core")]
struct IntensityFit(Arc<growth::IntensityFit>);

#[pymethods]
impl IntensityFit {
    #[new]
    fn new(
        py: Python<'_>,
        history: &History,
        columns: Vec<Floats<'_>>,
        names: Vec<String>,
        baseline: &str,
        bounds: &str,
    ) -> PyResult<Self> {
        let baseline =
            choice("baseline", baseline, &[("power-law", Baseline::PowerLaw), ("log-linear", Baseline::LogLinear)])?;
        let all = [
            ("robust", IntensityBounds::Adjusted),
            ("likelihood-ratio", IntensityBounds::Poisson(Bounds::LikelihoodRatio)),
            ("wald", IntensityBounds::Poisson(Bounds::Wald)),
            ("sandwich", IntensityBounds::Sandwich),
        ];
        let (bounds, columns) = (choice("bounds", bounds, &all)?, Vec::from_iter(columns.iter().map(owned)));
        run(py, || growth::IntensityFit::new(&history.0, &columns, &names, baseline, bounds)).map(Arc::new).map(Self)
    }

    fn log_likelihood(&self) -> f64 {
        self.0.ln_likelihood()
    }

    fn expected<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        run_array(py, || Ok(self.0.expected()))
    }

    fn baseline(&self, second: bool) -> Estimates {
        Estimates::new(self.0.baseline(second))
    }

    fn coefficient(&self, index: usize, exponentiated: bool) -> PyResult<Estimates> {
        Ok(Estimates::new(self.0.coefficient(index, if exponentiated { Link::Log } else { Link::Identity })?))
    }

    fn answers(&self, py: Python<'_>, row: Vec<f64>, kind: &str, at: Floats<'_>, start: f64) -> PyResult<Estimates> {
        let asked = questions(kind, &at, start)?;
        run(py, || self.0.answers(&row, &asked)).map(Estimates::new)
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct ImperfectRepair(Arc<growth::ImperfectRepair>);

#[pymethods]
impl ImperfectRepair {
    #[new]
    fn new(py: Python<'_>, history: &History, second: bool, q_max: f64, widened: bool) -> PyResult<Self> {
        let kind = if second { Kijima::Second } else { Kijima::First };
        run(py, || growth::ImperfectRepair::new(&history.0, kind, q_max, widened)).map(Arc::new).map(Self)
    }

    fn log_likelihood(&self) -> f64 {
        self.0.ln_likelihood()
    }

    fn parameter(&self, index: usize) -> Estimates {
        Estimates::new(self.0.parameter(index))
    }

    fn profile<'py>(&self, py: Python<'py>, q: Vec<f64>) -> PyResult<Array<'py>> {
        run_array(py, || Ok(self.0.profile(&q)))
    }

    fn virtual_ages<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        run_array(py, || Ok(self.0.virtual_ages()))
    }

    fn reliability(&self, py: Python<'_>, systems: Vec<usize>, missions: Vec<f64>) -> PyResult<Estimates> {
        run(py, || self.0.reliability(systems.into_iter().zip(missions))).map(Estimates::new)
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct GroupedGrowth(growth::GroupedFit);

#[pymethods]
impl GroupedGrowth {
    /// `sizes` are the ends of the periods, or the trials of the configurations.
    #[new]
    fn new(py: Python<'_>, sizes: Floats<'_>, failures: Floats<'_>, one_shot: bool, bounds: &str) -> PyResult<Self> {
        let all = [
            ("modified-root", Bounds::ModifiedRoot),
            ("likelihood-ratio", Bounds::LikelihoodRatio),
            ("wald", Bounds::Wald),
        ];
        let (bounds, sizes, failures) = (choice("bounds", bounds, &all)?, owned(&sizes), owned(&failures));
        let fit = if one_shot { growth::GroupedFit::of_trials } else { growth::GroupedFit::of_periods };
        run(py, || fit(&sizes, &failures, bounds)).map(Self)
    }

    fn log_likelihood(&self) -> f64 {
        self.0.ln_likelihood()
    }

    fn is_at_limit(&self) -> bool {
        self.0.is_at_limit()
    }

    fn expected<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        run_array(py, || Ok(self.0.expected()))
    }

    fn parameter(&self, scale: bool) -> Estimates {
        Estimates::new(self.0.parameter(scale))
    }

    fn answers(&self, py: Python<'_>, kind: &str, at: Floats<'_>, start: f64) -> PyResult<Estimates> {
        let asked = questions(kind, &at, start)?;
        run(py, || self.0.answers(&asked)).map(Estimates::new)
    }

    fn reliability(&self, py: Python<'_>, configurations: Vec<usize>) -> PyResult<Estimates> {
        run(py, || self.0.reliability(&configurations)).map(Estimates::new)
    }

    fn goodness_of_fit(&self, py: Python<'_>, draws: usize, seed: u64) -> PyResult<Test> {
        run(py, || self.0.goodness_of_fit(draws, seed).map(Test::from))
    }
}

#[pyclass(frozen, get_all, module = "bathtub._core")]
struct GrowthProjection {
    demonstrated_mtbf: f64,
    potential_mtbf: f64,
    projected_mtbf: f64,
    new_mode_rate: f64,
}

#[pymethods]
impl GrowthProjection {
    /// For each mode, whether it was fixed during the test, and the effectiveness of any delayed fix.
    #[new]
    fn new(
        py: Python<'_>,
        times: Vec<f64>,
        modes: Vec<usize>,
        fixes: Vec<(bool, Option<f64>)>,
        end: f64,
    ) -> PyResult<Self> {
        let fix = |(corrected, delayed): (bool, Option<f64>)| {
            delayed.map_or(if corrected { Fix::DuringTest } else { Fix::Never }, Fix::Delayed)
        };
        let found =
            run(py, || growth::Projection::new(&times, &modes, &Vec::from_iter(fixes.into_iter().map(fix)), end))?;
        let [demonstrated_mtbf, potential_mtbf, projected_mtbf] =
            [found.demonstrated, found.potential, found.projected].map(f64::recip);
        Ok(Self { demonstrated_mtbf, potential_mtbf, projected_mtbf, new_mode_rate: found.new_modes })
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct GrowthPlan(growth::Pm2);

#[pymethods]
impl GrowthPlan {
    #[new]
    fn new(initial: f64, goal: f64, end: f64, strategy: f64, effectiveness: f64) -> PyResult<Self> {
        Ok(Self(growth::Pm2::new(initial, goal, end, strategy, effectiveness)?))
    }

    fn potential(&self) -> f64 {
        self.0.potential()
    }

    fn evaluate<'py>(&self, py: Python<'py>, modes: bool, at: Floats<'py>) -> PyResult<Array<'py>> {
        let at = owned(&at);
        run_array(py, || at.iter().map(|&t| if modes { self.0.modes(t) } else { self.0.mtbf(t) }).collect())
    }
}
