//! Pass/fail records, rates, predicted counts, categories and batches.

use std::sync::Arc;

use pyo3::prelude::*;

use super::data::LifeData;
use super::distributions::Distribution;
use super::estimates::Estimates;
use super::inference::quantity;
use super::life::Life;
use super::results::{Atoms, Diagnosis, Test};
use super::{Array, Floats, named, owned, run, run_array};
use crate::counts::{self, Estimand};
use crate::distributions::{EXPONENTIAL, Link};
use crate::error::{Result, bail};
use crate::inference::Quantity;
use crate::numeric::logs::Tails;
use crate::numeric::pool;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<HazardPrior>()?;
    module.add_class::<CountRecord>()?;
    module.add_class::<Categories>()?;
    module.add_class::<Batch>()?;
    module.add_function(wrap_pyfunction!(predicted_count, module)?)?;
    module.add_function(wrap_pyfunction!(count_in_sample, module)?)?;
    module.add_function(wrap_pyfunction!(diagnosis, module)?)?;
    module.add_function(wrap_pyfunction!(partial_total, module)?)
}

/// A quantity of an exponential life, whose unit of time is `unit` long, in terms of its ln rate.
fn estimand(kind: &str, at: f64, unit: f64) -> Result<Estimand> {
    let (link, sign, shift) = match quantity(&EXPONENTIAL, kind, at)?.checked(&EXPONENTIAL)? {
        Quantity::Reliability(t) => (Link::Reliability, 1.0, (t / unit).ln()),
        Quantity::Unreliability(t) => (Link::Unreliability, 1.0, (t / unit).ln()),
        Quantity::Parameter(_) | Quantity::Hazard(_) => (Link::Log, 1.0, -unit.ln()),
        Quantity::MeanLife => (Link::Log, -1.0, unit.ln()),
        Quantity::BLife(p) => (Link::Log, -1.0, unit.ln() + Tails::from_cdf(p).ln_cumulative_hazard()),
        _ => bail!(Data, "{kind} is not a quantity of a constant failure rate"),
    };
    Ok(Estimand { link, sign, shift })
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct HazardPrior(pub counts::HazardPrior);

#[pymethods]
impl HazardPrior {
    #[new]
    fn new(distribution: &Distribution, kind: &str, at: f64, unit: f64) -> PyResult<Self> {
        let estimand = estimand(kind, at, unit)?;
        crate::error::finite("the logarithm of the prior's age", estimand.shift)?;
        Ok(Self(counts::HazardPrior::new(distribution.0.clone(), estimand)?))
    }

    #[staticmethod]
    fn beta(a: f64, b: f64) -> PyResult<Self> {
        Ok(Self(counts::HazardPrior::beta(a, b)?))
    }

    #[staticmethod]
    fn zellner() -> Self {
        Self(counts::HazardPrior::zellner())
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct CountRecord(pub Arc<counts::Record>);

#[pymethods]
impl CountRecord {
    #[staticmethod]
    fn of_trials(
        py: Python<'_>,
        failures: f64,
        trials: Vec<(f64, f64)>,
        prior: Option<&HazardPrior>,
        wald: bool,
    ) -> PyResult<Self> {
        let prior = prior.map(|prior| prior.0.clone());
        Ok(Self(Arc::new(run(py, || counts::Record::of_trials(failures, &trials, prior, wald))?)))
    }

    #[staticmethod]
    fn of_exposure(
        py: Python<'_>,
        failures: f64,
        exposure: f64,
        stopped: bool,
        prior: Option<&HazardPrior>,
        wald: bool,
    ) -> PyResult<Self> {
        let prior = prior.map(|prior| prior.0.clone());
        Ok(Self(Arc::new(run(py, || counts::Record::of_exposure(failures, exposure, stopped, prior, wald))?)))
    }

    fn warnings(&self, py: Python<'_>) -> PyResult<Vec<(&'static str, String)>> {
        run(py, || Ok(named(self.0.warnings())))
    }

    fn trials(&self, py: Python<'_>) -> PyResult<Atoms> {
        run(py, || self.0.trials()).map(Atoms::from)
    }

    fn unbiased_rate(&self) -> PyResult<f64> {
        Ok(self.0.unbiased_rate()?)
    }

    fn estimates(&self, kind: &str, at: Floats<'_>) -> PyResult<Estimates> {
        let estimands = at.as_array().iter().map(|&at| estimand(kind, at, 1.0)).collect::<Result<_>>()?;
        Ok(Estimates::new(self.0.estimates(estimands, estimand(kind, 0.5, 1.0)?.link.is_probability())))
    }

    fn forecast(&self, py: Python<'_>, amounts: Floats<'_>) -> PyResult<Estimates> {
        let amounts = owned(&amounts);
        Ok(Estimates::new(run(py, || self.0.forecast(amounts))?))
    }

    fn life(&self, py: Python<'_>, source: u64) -> PyResult<Life> {
        run(py, || self.0.life(source)).map(Life)
    }

    fn rate_test(&self, other: &Self, higher: bool) -> Test {
        Test::from(self.0.rate_test(&other.0, higher))
    }
}

#[pyfunction]
fn predicted_count(py: Python<'_>, source: &Estimates, amounts: Floats<'_>, in_trials: bool) -> PyResult<Estimates> {
    let amounts = owned(&amounts);
    Ok(Estimates::new(Arc::new(run(py, || counts::Prediction::new(source.0.clone(), amounts, in_trials))?)))
}

#[pyfunction]
fn count_in_sample(lot: f64, defectives: f64, sample: f64) -> PyResult<Estimates> {
    Ok(Estimates::new(Arc::new(counts::in_sample(lot, defectives, sample)?)))
}

#[pyfunction]
fn diagnosis(sensitivity: f64, specificity: f64, prevalence: f64) -> PyResult<Diagnosis> {
    let (faulty_if_flagged, faulty_if_passed) = counts::diagnosis(sensitivity, specificity, prevalence)?;
    Ok(Diagnosis { faulty_if_flagged, faulty_if_passed })
}

#[pyfunction]
fn partial_total(total: f64, periods: f64, of: f64) -> PyResult<Estimates> {
    Ok(Estimates::new(Arc::new(counts::partial_total(total, periods, of)?)))
}

#[pyclass(frozen, module = "bathtub._core")]
struct Categories(counts::Categories);

#[pymethods]
impl Categories {
    #[new]
    fn new(counts: Vec<f64>, prior: Vec<f64>, unreported: f64, hidden: Vec<f64>) -> PyResult<Self> {
        Ok(Self(counts::Categories::new(&counts, &prior, unreported, &hidden)?))
    }

    fn proportion(&self, py: Python<'_>, chosen: Vec<bool>) -> PyResult<Estimates> {
        Ok(Estimates::new(Arc::new(run(py, || self.0.proportion(&chosen))?)))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Batch(counts::Batch);

#[pymethods]
impl Batch {
    #[new]
    fn new(py: Python<'_>, data: &LifeData, size: f64, prior: &Distribution) -> PyResult<Self> {
        Ok(Self(run(py, || counts::Batch::new(&data.0, size, prior.0.clone()))?))
    }

    fn most_likely(&self) -> PyResult<f64> {
        Ok(self.0.most_likely()?)
    }

    fn mean_life(&self) -> Estimates {
        Estimates::new(Arc::new(self.0.mean_life()))
    }

    fn reliability<'py>(&self, py: Python<'py>, ages: Floats<'py>) -> PyResult<Array<'py>> {
        let ages = owned(&ages);
        run_array(py, || pool::try_each(ages.len(), 16, |i| self.0.reliability(ages[i])))
    }
}
