//! Repairable systems.

use std::sync::Arc;

use numpy::IntoPyArray;
use pyo3::prelude::*;

use super::data::Plan;
use super::estimates::Estimates;
use super::inference::{GivenPriors, Posterior, bounds_named, quantity_priors};
use super::life::Life;
use super::results::{DuaneLine, SystemHistory, Test};
use super::{Array, Floats, choice, named, owned, run, run_array};
use crate::distributions::WEIBULL;
use crate::error::{Result, number};
use crate::growth::checks::{self, Trend};
use crate::growth::{self, Comparison, CumulativeBounds, GrowthModel, MeanCumulative, RiskSet, Track};
use crate::inference::Quantity;
use crate::numeric::pool;
use crate::numeric::random::Stream;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<History>()?;
    module.add_class::<Process>()?;
    module.add_class::<Growth>()
}

fn quantities(kind: &str, at: &Floats<'_>, start: f64) -> Result<Vec<Quantity>> {
    let one = |&t: &f64| match kind {
        "intensity" => Ok(Quantity::Hazard(t)),
        "mtbf" => Ok(Quantity::InverseHazard(t)),
        "expected_failures" => Ok(Quantity::HazardBetween(start, t)),
        name => choice("a parameter", name, &[("shape", Quantity::Parameter(0)), ("scale", Quantity::Parameter(1))]),
    };
    at.as_array().iter().map(one).collect()
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct History(pub growth::History);

#[pymethods]
impl History {
    #[new]
    fn new(
        times: Floats<'_>,
        owners: Vec<usize>,
        ends: Vec<Option<f64>>,
        windows: Option<Vec<Vec<(f64, f64)>>>,
        costs: Option<Floats<'_>>,
    ) -> PyResult<Self> {
        let (py, times, costs) = (times.py(), owned(&times), costs.as_ref().map(owned));
        run(py, || {
            let history = match windows {
                Some(windows) => growth::History::within(&times, &owners, windows)?,
                None => growth::History::new(&times, &owners, &ends)?,
            };
            if let Some(costs) = costs { history.with_costs(&costs, &owners) } else { Ok(history) }.map(Self)
        })
    }

    fn has_gaps(&self) -> bool {
        self.0.has_gaps()
    }

    fn unwatched(&self) -> Vec<(f64, f64)> {
        if self.0.has_gaps() { RiskSet::new(&self.0).unwatched() } else { Vec::new() }
    }

    fn watched<'py>(&self, py: Python<'py>, ages: Floats<'py>) -> PyResult<Array<'py>> {
        let ages = owned(&ages);
        run_array(py, || {
            let risk_set = RiskSet::new(&self.0);
            ages.iter().map(|&age| Ok(if number("t", age)? < 0.0 { 0.0 } else { risk_set.systems(age) })).collect()
        })
    }

    fn difference(
        &self,
        py: Python<'_>,
        other: &Self,
        ages: Floats<'_>,
        cost: bool,
        plain: bool,
    ) -> PyResult<Estimates> {
        let ages = owned(&ages);
        run(py, || Comparison::new([&self.0, &other.0], cost, plain).difference(&ages)).map(Estimates::new)
    }

    fn compare(&self, py: Python<'_>, other: &Self, cost: bool, plain: bool, linear: bool) -> PyResult<Test> {
        run(py, || Comparison::new([&self.0, &other.0], cost, plain).test(linear).map(Test::from))
    }

    fn systems(&self) -> Vec<SystemHistory> {
        self.0
            .systems
            .iter()
            .map(|system| SystemHistory {
                failures: system.failures.clone(),
                end: system.end,
                stopped: system.stopped,
                windows: system.windows().collect(),
                costs: system.costs.clone(),
            })
            .collect()
    }

    fn failures(&self) -> usize {
        self.0.failures()
    }

    fn end(&self) -> f64 {
        self.0.end()
    }

    fn unbiased_shape(&self) -> PyResult<f64> {
        Ok(self.0.unbiased_shape()?)
    }

    fn scale_for(&self, shape: f64) -> f64 {
        self.0.scale_for(shape)
    }

    fn trend(&self, alternative: &str, method: &str) -> PyResult<Test> {
        let alternative = choice(
            "alternative",
            alternative,
            &[("different", Trend::Either), ("improving", Trend::Improving), ("worsening", Trend::Worsening)],
        )?;
        Ok(Test::from(checks::trend(
            &self.0,
            alternative,
            choice("method", method, &[("chi-squared", false), ("laplace", true)])?,
        )?))
    }

    fn goodness_of_fit(&self, py: Python<'_>, draws: usize, seed: u64) -> PyResult<Test> {
        run(py, || checks::goodness_of_fit(&self.0, draws, seed).map(Test::from))
    }

    fn mean_cumulative(
        &self,
        py: Python<'_>,
        ages: Floats<'_>,
        cost: bool,
        bounds: Option<&str>,
    ) -> PyResult<Estimates> {
        let all = [
            ("gamma", CumulativeBounds::Gamma),
            ("wald", CumulativeBounds::Wald),
            ("lawless-nadeau", CumulativeBounds::LawlessNadeau),
        ];
        let bounds = bounds.map_or(Ok(CumulativeBounds::Corrected), |name| choice("bounds", name, &all))?;
        let ages = owned(&ages);
        Ok(Estimates::new(run(py, || MeanCumulative::new(&self.0, cost).estimates(&ages, bounds))?))
    }

    fn track(&self, py: Python<'_>) -> PyResult<DuaneLine> {
        let Track { times, cumulative_rate, running_shape, duane } = run(py, || Track::new(&self.0))?;
        let [time, cumulative_rate, running_shape] =
            [times, cumulative_rate, running_shape].map(|column| column.into_pyarray(py).unbind());
        Ok(DuaneLine { time, cumulative_rate, running_shape, slope: duane.slope, intercept: duane.intercept })
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Process(growth::Process);

#[pymethods]
impl Process {
    #[new]
    fn new(shape: f64, scale: f64) -> PyResult<Self> {
        Ok(Self(growth::Process::new(shape, scale)?))
    }

    fn evaluate<'py>(&self, py: Python<'py>, kind: &str, at: Floats<'py>, start: f64) -> PyResult<Array<'py>> {
        let quantities = quantities(kind, &at, start)?;
        run_array(py, || pool::try_each(quantities.len(), 2048, |i| self.0.value(quantities[i])))
    }

    fn count_probability<'py>(&self, py: Python<'py>, count: u64, at: Floats<'py>, start: f64) -> PyResult<Array<'py>> {
        let at = owned(&at);
        run_array(py, || pool::try_each(at.len(), 2048, |i| self.0.count_probability(count as f64, start, at[i])))
    }

    fn sample(&self, py: Python<'_>, plan: &Plan, seed: u64) -> PyResult<History> {
        let mut history = growth::History::default();
        run(py, || {
            growth::Process::check(&plan.0)
                .and_then(|()| self.0.simulate(&plan.0, &mut Stream::new(seed, 0), &mut history))
        })?;
        Ok(History(history))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Growth(GrowthModel, Vec<(&'static str, String)>);

#[pymethods]
impl Growth {
    /// Of the distribution of the first failure.
    fn life(&self, py: Python<'_>) -> PyResult<Life> {
        let found = run(py, || match &self.0 {
            GrowthModel::Fit { fit, .. } => fit.life(0, false),
            GrowthModel::Posterior(posterior) => posterior.life(0),
        });
        found.map(Life)
    }

    #[staticmethod]
    fn fit(py: Python<'_>, history: &History, scale: Option<f64>, bounds: Option<&str>) -> PyResult<Self> {
        let bounds = bounds.map(bounds_named).transpose()?;
        Ok(Self(run(py, || GrowthModel::fit(&history.0, scale, bounds))?, Vec::new()))
    }

    #[staticmethod]
    fn posterior(py: Python<'_>, history: Option<&History>, prior: GivenPriors<'_>, plugged: bool) -> PyResult<Self> {
        let priors = quantity_priors(&WEIBULL, prior)?;
        let (model, warnings) =
            run(py, || GrowthModel::posterior(history.map(|history| &history.0), &priors, plugged))?;
        Ok(Self(model, named(warnings)))
    }

    fn warnings(&self) -> Vec<(&'static str, String)> {
        self.1.clone()
    }

    fn log_likelihood(&self) -> Option<f64> {
        if let GrowthModel::Fit { fit, .. } = &self.0 { Some(fit.ln_likelihood) } else { None }
    }

    fn estimates(&self, py: Python<'_>, kind: &str, at: Floats<'_>, start: f64) -> PyResult<Estimates> {
        let quantities = quantities(kind, &at, start)?;
        Ok(Estimates::new(run(py, || self.0.estimates(quantities))?))
    }

    fn forecast(&self, py: Python<'_>, at: Floats<'_>, start: f64) -> PyResult<Estimates> {
        let at = owned(&at);
        Ok(Estimates::new(run(py, || self.0.forecast(start, &at))?))
    }

    /// The posterior of the Weibull distribution whose hazard is the intensity.
    fn as_lives(&self, py: Python<'_>) -> PyResult<Posterior> {
        Ok(Posterior(Arc::clone(&run(py, || self.0.predictive())?), Vec::new()))
    }
}
