//! Demonstrations, fixed and sequential tests, and limits for any stopping time.

use std::sync::Arc;

use pyo3::prelude::*;

use super::counts::HazardPrior;
use super::data::LifeData;
use super::estimates::Estimates;
use super::inference::quantity;
use super::results::{self, DemonstrationTest, FixedRule, LookVerdict, MeanTest, SequentialLines};
use super::{Array, Floats, choice, named, owned, run, run_array};
use crate::distributions::WEIBULL;
use crate::error::{Result, bail};
use crate::numeric::pool;
use crate::planning::anytime::{self, Index};
use crate::planning::{self, Measure, Observation, Risks, Unknown, Verdict};

type Warnings = Vec<(&'static str, String)>;
/// good, bad, the producer's risk and the consumer's.
type Levels = (f64, f64, f64, f64);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Demonstration>()?;
    module.add_class::<FixedTest>()?;
    module.add_class::<Sequential>()?;
    module.add_class::<ConfidenceSequence>()?;
    module.add_class::<IfrBounds>()?;
    module.add_function(wrap_pyfunction!(anytime_weibull, module)?)?;
    module.add_function(wrap_pyfunction!(anytime_mean_steps, module)?)?;
    module.add_function(wrap_pyfunction!(mean_test, module)?)
}

fn risks((good, bad, producer, consumer): Levels) -> Risks {
    Risks { good, bad, producer, consumer }
}

const SEQUENTIAL_MODELS: [(&str, Observation); 3] = [
    ("pass-fail", Observation::PassFail),
    ("poisson", Observation::Poisson),
    ("exponential", Observation::Exponential),
];

fn model(name: &str, sigma: Option<f64>) -> Result<Observation> {
    if (name == "normal") != sigma.is_some() {
        bail!(Data, "sd belongs to the model \"normal\", which needs it");
    }
    let others =
        [("normal", Observation::Normal(sigma.unwrap_or(1.0))), ("pass-fail-normal", Observation::PassFailNormal)];
    choice("model", name, &[&SEQUENTIAL_MODELS[..], &others].concat())
}

fn word(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Accept => "accept",
        Verdict::Reject => "reject",
        Verdict::Continue => "continue",
    }
}

fn at_each<'py>(
    py: Python<'py>,
    at: &Floats<'py>,
    f: impl Fn(f64) -> Result<f64> + Send + Sync,
) -> PyResult<Array<'py>> {
    let at = owned(at);
    run_array(py, || pool::try_each(at.len(), 4, |i| f(at[i])))
}

/// A B-life comes with its fraction.
fn measure(kind: &str, fraction: f64) -> Measure {
    match kind {
        "reliability" => Measure::Reliability,
        "unreliability" => Measure::Unreliability,
        "b_life" => Measure::BLife(fraction),
        _ => Measure::MeanLife,
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Demonstration(planning::Demonstration, Warnings);

#[pymethods]
impl Demonstration {
    /// `requirement` is its kind, its level and a B-life's fraction. `test` is units, missions, failures and
    /// confidence. The unknown has any valid value.
    #[new]
    fn new(
        py: Python<'_>,
        unknown: &str,
        requirement: (String, f64, f64),
        test: [f64; 4],
        shape: f64,
        replace: bool,
        prior: Option<&HazardPrior>,
    ) -> PyResult<Self> {
        let all = [
            ("units", Unknown::Units),
            ("duration", Unknown::Duration),
            ("failures", Unknown::Failures),
            ("confidence", Unknown::Confidence),
            ("requirement", Unknown::Requirement),
        ];
        let (unknown, [units, missions, failures, confidence]) = (choice("unknown", unknown, &all)?, test);
        let (kind, level, fraction) = requirement;
        let (ln_hazard, prior) =
            (measure(&kind, fraction).ln_hazard(&kind, level, shape)?, prior.map(|prior| prior.0.clone()));
        let asked = planning::Demonstration { ln_hazard, confidence, units, missions, failures, shape, replace, prior };
        let (solved, warnings) = run(py, || asked.solved(unknown))?;
        Ok(Self(solved, named(warnings)))
    }

    fn warnings(&self) -> Warnings {
        self.1.clone()
    }

    fn test(&self) -> DemonstrationTest {
        let planning::Demonstration { units, missions, failures, confidence, .. } = self.0;
        DemonstrationTest { units, missions, failures, confidence }
    }

    /// A life is counted in missions.
    fn requirement(&self, kind: &str, fraction: f64) -> PyResult<f64> {
        Ok(measure(kind, fraction).level(self.0.ln_hazard, self.0.shape)?)
    }

    fn passing<'py>(&self, py: Python<'py>, kind: &str, fraction: f64, at: Floats<'py>) -> PyResult<Array<'py>> {
        at_each(py, &at, |level| Ok(self.0.passing(measure(kind, fraction).ln_hazard(kind, level, self.0.shape)?)))
    }

    fn assurance(&self, py: Python<'_>, prior: &HazardPrior) -> PyResult<f64> {
        run(py, || self.0.assurance(&prior.0))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct FixedTest(planning::FixedTest);

#[pymethods]
impl FixedTest {
    #[new]
    fn new(
        py: Python<'_>,
        name: &str,
        levels: Levels,
        sigma: Option<f64>,
        size: Option<f64>,
        keep: &str,
    ) -> PyResult<Self> {
        let (model, for_consumer) =
            (model(name, sigma)?, choice("keep", keep, &[("consumer_risk", true), ("producer_risk", false)])?);
        Ok(Self(run(py, || match size {
            Some(size) => planning::FixedTest::of_size(model, risks(levels), size, for_consumer),
            None => planning::FixedTest::new(model, risks(levels)),
        })?))
    }

    fn rule(&self) -> FixedRule {
        FixedRule { size: self.0.size, threshold: self.0.threshold }
    }

    fn verdicts<'py>(&self, py: Python<'py>, at: Floats<'py>, accept: bool) -> PyResult<Array<'py>> {
        at_each(py, &at, |level| self.0.verdicts(level).map(|both| if accept { both.cdf() } else { both.survival() }))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Sequential(planning::Sequential);

#[pymethods]
impl Sequential {
    #[new]
    fn new(
        py: Python<'_>,
        name: &str,
        levels: Levels,
        length: Option<f64>,
        failures: Option<f64>,
        calibrate: bool,
    ) -> PyResult<Self> {
        let model = choice("model", name, &SEQUENTIAL_MODELS)?;
        Ok(Self(run(py, || planning::Sequential::new(model, risks(levels), length, failures, calibrate))?))
    }

    fn lines(&self) -> SequentialLines {
        SequentialLines { slope: self.0.slope, accept_intercept: self.0.accept, reject_intercept: self.0.reject }
    }

    fn verdicts<'py>(&self, py: Python<'py>, at: Floats<'py>, accept: bool) -> PyResult<Array<'py>> {
        at_each(py, &at, |level| {
            self.0.performance(level).map(|found| if accept { found.verdicts.cdf() } else { found.verdicts.survival() })
        })
    }

    fn mean<'py>(&self, py: Python<'py>, at: Floats<'py>, exact: bool, in_failures: bool) -> PyResult<Array<'py>> {
        at_each(py, &at, |level| self.0.mean(level, exact, in_failures))
    }

    fn judge(&self, failures: Vec<f64>, elapsed: f64) -> PyResult<results::Verdict> {
        let (verdict, length, failures) = self.0.judge(&failures, elapsed)?;
        Ok(results::Verdict { decision: word(verdict), length, failures })
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct ConfidenceSequence(Arc<anytime::ConfidenceSequence>);

#[pymethods]
impl ConfidenceSequence {
    /// `system` is the groups and the mission.
    #[new]
    fn new(
        py: Python<'_>,
        index: &str,
        system: (Vec<Vec<usize>>, f64),
        in_trials: bool,
        failures: Floats<'_>,
        amounts: Floats<'_>,
        priors: Vec<(f64, f64)>,
    ) -> PyResult<Self> {
        let index = match choice("of", index, &[("unreliability", 0), ("rate", 1), ("availability", 2)])? {
            0 => Index::Unreliability { groups: system.0, mission: system.1 },
            1 => Index::Rate,
            _ => Index::Availability,
        };
        let (failures, amounts) = (owned(&failures), owned(&amounts));
        Ok(Self(Arc::new(run(py, || {
            anytime::ConfidenceSequence::new(index, in_trials, &failures, &amounts, &priors)
        })?)))
    }

    fn estimates(&self) -> Estimates {
        Estimates::new(self.0.clone())
    }

    fn judge(&self, py: Python<'_>, levels: Levels) -> PyResult<LookVerdict> {
        run(py, || self.0.judge(risks(levels)).map(|(verdict, look)| LookVerdict { decision: word(verdict), look }))
    }
}

#[pyfunction]
fn anytime_weibull(
    py: Python<'_>,
    data: &LifeData,
    t: f64,
    shapes: Vec<f64>,
    prior: (f64, f64),
) -> PyResult<Estimates> {
    Ok(Estimates::new(Arc::new(run(py, || anytime::weibull_limits(&data.0, t, &shapes, prior))?)))
}

#[pyfunction]
fn anytime_mean_steps(
    py: Python<'_>,
    groups: Vec<Vec<usize>>,
    trials: Vec<f64>,
    chances: Vec<f64>,
    levels: Levels,
) -> PyResult<f64> {
    run(py, || anytime::mean_steps(&Index::Unreliability { groups, mission: 1.0 }, &trials, &chances, risks(levels)))
}

/// The statistic, and the p values against a lesser, a greater and a different mean.
#[pyfunction]
fn mean_test(samples: Vec<PyRef<'_, LifeData>>, target: f64, sigmas: Option<Vec<f64>>) -> PyResult<MeanTest> {
    let samples: Vec<_> = samples.iter().map(|sample| &*sample.0).collect();
    let (test, tails) = planning::mean_test(&samples, target, sigmas.as_deref())?;
    Ok(MeanTest { statistic: test.statistic, less: tails.cdf(), greater: tails.survival(), different: test.p_value })
}

#[pyclass(frozen, module = "bathtub._core")]
struct IfrBounds(planning::IfrBounds);

#[pymethods]
impl IfrBounds {
    #[new]
    fn new(py: Python<'_>, data: &LifeData) -> PyResult<Self> {
        Ok(Self(run(py, || planning::IfrBounds::new(&data.0))?))
    }

    #[staticmethod]
    fn of_totals(failures: f64, exposure: f64, units: f64, at_failure: bool) -> PyResult<Self> {
        Ok(Self(planning::IfrBounds::of_totals(failures, exposure, units, at_failure)?))
    }

    fn horizon(&self) -> f64 {
        self.0.horizon
    }

    fn estimates(&self, kind: &str, at: Floats<'_>) -> PyResult<Estimates> {
        let quantities = at.as_array().iter().map(|&at| quantity(&WEIBULL, kind, at)).collect::<Result<_>>()?;
        Ok(Estimates::new(Arc::new(self.0.estimates(quantities)?)))
    }
}
