//! Monte Carlo studies.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use numpy::IntoPyArray;
use pyo3::prelude::*;

use super::data::{LifeData, Plan};
use super::distributions::Distribution;
use super::estimates::Loss;
use super::growth::History;
use super::inference::{Fitter, GivenPriors, Posterior, bounds_named, quantity, quantity_priors};
use super::life::Life;
use super::{Array, Floats, call_python, owned, run};
use crate::distributions::{Family, NORMAL, WEIBULL};
use crate::error::{Result, require};
use crate::inference::Quantity;
use crate::numeric::interrupt;
use crate::study::{self, Answer, Estimand, Sample, Summary, Target, Worker, builtin, curves};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("CHUNK", study::CHUNK)?;
    module.add("METRICS", study::COLUMNS)?;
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
struct Truth(study::Truth);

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

#[pyclass(frozen, module = "bathtub._core")]
struct Study(study::Study);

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
        Ok(Self(
            study::Study { truth: truth.0.clone(), growth, plan: plan.0.clone(), estimators, targets, baseline }
                .checked()?,
        ))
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
        Ok(run(py, || self.0.run(range.0..range.1, seed, confidence, threads, &done))?.to_numbers().into_pyarray(py))
    }

    fn exact<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        Ok(run(py, || self.0.exact())?.concat().into_pyarray(py))
    }
}

#[pyclass(module = "bathtub._core")]
#[derive(Default)]
struct Merger(study::Merger);

#[pymethods]
impl Merger {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn push(&mut self, summary: Floats<'_>) -> PyResult<()> {
        self.0.push(Summary::from_numbers(&owned(&summary))?);
        Ok(())
    }

    fn metrics<'py>(&self, py: Python<'py>, replications: u64) -> Array<'py> {
        self.0.total().rows(replications as f64).concat().into_pyarray(py)
    }
}
