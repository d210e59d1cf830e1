//! Monte Carlo studies.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use numpy::IntoPyArray;
use pyo3::prelude::*;

use super::accelerated::Triple;
use super::data::{LifeData, Plan};
use super::distributions::Distribution;
use super::estimates::Loss;
use super::growth::History;
use super::inference::{Fitter, GivenPriors, Posterior, bounds_named, quantity, quantity_priors};
use super::life::Life;
use super::test_design::{GivenLevel, StressAnalysis, StressTruth, level};
use super::{Array, Floats, call_python, owned, run};
use crate::accelerated::{Asked, Stress};
use crate::distributions::{Family, NORMAL, WEIBULL};
use crate::error::{Result, bail, require};
use crate::inference::{End, Quantity};
use crate::numeric::interrupt;
use crate::study::{self, Answer, Estimand, Sample, Summary, Target, Worker, builtin, curves};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("CHUNK", study::CHUNK)?;
    module.add("METRICS", study::COLUMNS)?;
    module.add("DESIGN_METRICS", study::DESIGN_COLUMNS)?;
    module.add_function(wrap_pyfunction!(integrated_squared_error, module)?)?;
    module.add_class::<Estimator>()?;
    module.add_class::<Truth>()?;
    module.add_class::<Merger>()?;
    module.add_class::<Study>()
}

#[pyfunction]
fn integrated_squared_error(
    py: Python<'_>,
    first: &Distribution,
    second: &Distribution,
    hazards: bool,
    start: f64,
    end: f64,
) -> PyResult<f64> {
    run(py, || curves::integrated_squared_error(first.0.as_ref(), second.0.as_ref(), hazards, start, end))
}

#[pyclass(frozen, module = "bathtub._core")]
struct Estimator(Arc<dyn study::Estimator>);

#[pymethods]
impl Estimator {
    #[staticmethod]
    fn fitted(fitter: &Fitter) -> Self {
        Self(fitter.0.clone())
    }

    #[staticmethod]
    fn bayes(family: &str, prior: GivenPriors<'_>, matching: bool, loss: Option<&Loss>) -> PyResult<Self> {
        let family = Family::named(family)?;
        Ok(Self(Arc::new(builtin::Bayes {
            family,
            priors: quantity_priors(family, prior)?,
            matching,
            loss: loss.map(|loss| loss.0),
        })))
    }

    #[staticmethod]
    fn dirichlet(guess: &Distribution, weight: f64) -> Self {
        Self(Arc::new(builtin::Dirichlet { guess: guess.0.clone(), weight }))
    }

    #[staticmethod]
    fn growth_fit(scale: Option<f64>, bounds: Option<&str>) -> PyResult<Self> {
        Ok(Self(Arc::new(builtin::GrowthFit { scale, bounds: bounds.map(bounds_named).transpose()? })))
    }

    #[staticmethod]
    fn growth_bayes(prior: GivenPriors<'_>, plugged: bool, loss: Option<&Loss>) -> PyResult<Self> {
        Ok(Self(Arc::new(builtin::GrowthBayes {
            priors: quantity_priors(&WEIBULL, prior)?,
            plugged,
            loss: loss.map(|loss| loss.0),
        })))
    }

    /// `call(sample, ages of the curve's nodes, confidence)` gives (value, lower, upper) for each estimand.
    #[staticmethod]
    fn custom(call: Py<PyAny>) -> Self {
        Self(Arc::new(Custom(call)))
    }
}

struct Custom(Py<PyAny>);

impl study::Estimator for Custom {
    fn check(&self, _: &study::Study) -> Result<()> {
        Ok(())
    }

    fn parallel(&self) -> bool {
        false
    }

    fn worker(&self) -> Result<Worker<'_>> {
        Ok(Box::new(|replication, answers| {
            let ages: Vec<f64> = replication
                .estimands
                .iter()
                .filter_map(|estimand| if let Estimand::Node(t) = estimand { Some(*t) } else { None })
                .collect();
            let confidence = replication.lower.map(|lower| 1.0 - 2.0 * lower.cdf());
            let given: Vec<(f64, f64, f64)> = call_python(|py| match replication.sample {
                Sample::Lives(data) => {
                    let planned = LifeData(Arc::new(data.simulated_under(replication.plan)));
                    self.0.call1(py, (planned, ages, confidence))?.extract(py)
                }
                Sample::Growth(history) => self.0.call1(py, (History(history.clone()), ages, confidence))?.extract(py),
            })?;
            require!(
                given.len() == answers.len(),
                "an estimator gave {} figures, but the targets need {}",
                given.len(),
                answers.len()
            );
            answers
                .iter_mut()
                .zip(given)
                .for_each(|(answer, (value, lower, upper))| *answer = Answer { value, lower, upper });
            Ok(())
        }))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Truth(pub study::Truth);

#[pymethods]
impl Truth {
    #[staticmethod]
    fn parametric(family: &str, values: Vec<f64>) -> PyResult<Self> {
        let family = Family::named(family)?;
        Ok(Self(study::Truth::Parametric(family, family.validate(&values)?)))
    }

    #[staticmethod]
    fn of_life(life: &Life) -> PyResult<Self> {
        crate::inference::check_age(f64::INFINITY, life.0.end)?;
        Ok(Self(match life.0.distribution.is_certain() {
            true => study::Truth::Distribution(life.0.distribution.draw(&[]).shared()),
            false => study::Truth::Uncertain(life.0.clone()),
        }))
    }

    #[staticmethod]
    fn random(posterior: &Posterior) -> Self {
        Self(study::Truth::Random(posterior.0.clone()))
    }
}

fn target(truth: &study::Truth, growth: bool, kind: &str, at: f64) -> Result<Target> {
    let family = truth.family().filter(|family| family.fitting.is_some());
    let target = match kind {
        "mtbf" if growth => Target::CurrentMtbf,
        "adjusted_scale" if growth => Target::AdjustedScale,
        "ReliabilityCurve()" => Target::Curve,
        _ => {
            require!(
                family.is_some() || kind.ends_with("()"),
                "this truth has no parameter {kind:?}; target a reliability or a life"
            );
            Target::Quantity(quantity(family.unwrap_or(&NORMAL), kind, at)?)
        }
    };
    let of_process = matches!(
        target,
        Target::CurrentMtbf
            | Target::AdjustedScale
            | Target::Quantity(Quantity::Parameter(0 | 1) | Quantity::Hazard(_))
    );
    require!(
        !growth || of_process,
        "targets for growth are \"shape\", \"scale\", \"adjusted_scale\", \"mtbf\" and bt.Hazard(t)"
    );
    Ok(target)
}

enum Design {
    Plain(study::Study),
    Accelerated(study::AcceleratedStudy),
}

#[pyclass(frozen, module = "bathtub._core")]
struct Study(Design);

#[pymethods]
impl Study {
    #[new]
    fn new(
        truth: &Truth,
        growth: bool,
        plan: &Plan,
        estimators: Vec<PyRef<'_, Estimator>>,
        targets: Vec<(String, f64)>,
        baseline: usize,
    ) -> PyResult<Self> {
        let targets = targets.iter().map(|(kind, at)| target(&truth.0, growth, kind, *at)).collect::<Result<_>>()?;
        let estimators = estimators.iter().map(|estimator| estimator.0.clone()).collect();
        let study =
            study::Study { truth: truth.0.clone(), growth, plan: plan.0.clone(), estimators, targets, baseline };
        Ok(Self(Design::Plain(study.checked()?)))
    }

    /// `model` has the truth, the names of its slopes and the stress of use. A `requirement` has a limit, whether that
    /// is an upper one, and a confidence.
    #[staticmethod]
    fn accelerated(
        py: Python<'_>,
        model: (PyRef<'_, StressTruth>, Vec<String>, Triple),
        levels: Vec<GivenLevel>,
        analyses: Vec<PyRef<'_, StressAnalysis>>,
        targets: Vec<(String, f64)>,
        baseline: usize,
        requirement: Option<(f64, bool, f64)>,
    ) -> PyResult<Self> {
        let (truth, slopes, service) = model;
        let asked = |(kind, at): &(String, f64)| match (kind.as_str(), slopes.iter().position(|slope| slope == kind)) {
            (_, Some(j)) => Ok(Asked::Slope(j)),
            ("shape", _) => Ok(Asked::Shape),
            ("sigma", _) => Ok(Asked::Sigma),
            _ if kind.ends_with("()") && kind != "ReliabilityCurve()" => quantity(&WEIBULL, kind, *at).map(Asked::Life),
            _ => bail!(
                Data,
                "the target of an accelerated test is a quantity in use, such as bt.BLife(0.10), or one of {}, shape \
                 and sigma, not {kind:?}",
                slopes.join(", ")
            ),
        };
        let required = |(limit, upper, confidence)| End::new(confidence, upper, false).map(|end| (limit, end));
        let study = study::AcceleratedStudy {
            truth: truth.0.clone(),
            service: Stress::of(service),
            levels: levels.into_iter().map(level).collect(),
            analyses: analyses.iter().map(|analysis| analysis.0.clone()).collect(),
            targets: targets.iter().map(asked).collect::<Result<_>>()?,
            baseline,
            requirement: requirement.map(required).transpose()?.map(|(limit, end)| study::Requirement { limit, end }),
        };
        run(py, || study.checked()).map(Design::Accelerated).map(Self)
    }

    /// The summary of the replications from `range.0` up to `range.1`. `progress` hears now and then how many are done.
    fn run<'py>(
        &self,
        py: Python<'py>,
        range: (u64, u64),
        seed: u64,
        confidence: Option<f64>,
        threads: Option<usize>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Array<'py>> {
        let (caller, started, finished, reports) =
            (thread::current().id(), Instant::now(), AtomicU64::new(0), AtomicU64::new(1));
        let done = |count: u64| {
            let finished = finished.fetch_add(count, Ordering::Relaxed) + count;
            let due = || started.elapsed() > Duration::from_millis(100 * reports.load(Ordering::Relaxed));
            if let Some(progress) = progress.as_ref().filter(|_| due() && thread::current().id() == caller) {
                reports.store(started.elapsed().as_millis() as u64 / 100 + 1, Ordering::Relaxed);
                // Ctrl-C can land while Python draws the bar.
                if call_python(|py| progress.call1(py, (finished,))).is_err() {
                    interrupt::request();
                }
            }
        };
        // Not `run_array`: here NaN marks a metric that does not apply.
        let threads = threads.unwrap_or(usize::MAX);
        let summary = run(py, || match &self.0 {
            Design::Plain(study) => study.run(range.0..range.1, seed, confidence, threads, &done),
            Design::Accelerated(study) => study.run(range.0..range.1, seed, confidence, threads, &done),
        })?;
        Ok(summary.to_numbers().into_pyarray(py))
    }

    fn exact<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        let rows = run(py, || match &self.0 {
            Design::Plain(study) => study.exact(),
            Design::Accelerated(_) => {
                bail!(NoEstimate, "an accelerated test has no closed form; use run, or bt.planning.precision")
            }
        })?;
        Ok(rows.concat().into_pyarray(py))
    }
}

#[pyclass(module = "bathtub._core")]
struct Merger {
    blocks: study::Merger,
    accelerated: bool,
}

#[pymethods]
impl Merger {
    #[new]
    fn new(study: &Study) -> Self {
        Self { blocks: study::Merger::default(), accelerated: matches!(study.0, Design::Accelerated(_)) }
    }

    fn push(&mut self, summary: Floats<'_>) -> PyResult<()> {
        self.blocks.push(Summary::from_numbers(&owned(&summary), self.accelerated)?);
        Ok(())
    }

    fn metrics<'py>(&self, py: Python<'py>, replications: u64, confidence: f64) -> Array<'py> {
        self.blocks.total().table(replications as f64, confidence).into_pyarray(py)
    }
}
