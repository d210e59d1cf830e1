//! The `bathtub._core` module: conversion only.
//!
//! The pattern throughout: a frozen class holds an `Arc` of the Rust value, arrays cross as flat float64, and any
//! call that computes goes through `run`.

mod accelerated;
mod counts;
mod data;
mod decisions;
mod degradation;
mod distributions;
mod estimates;
mod groups;
mod growth;
mod inference;
mod life;
mod limit_states;
mod nonparametric;
mod planning;
mod pooling;
mod populations;
mod priors;
mod processes;
mod regression;
mod repairable;
mod results;
mod strength;
mod study;
mod systems;
mod tables;
mod test_design;
mod warranty;

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::error::{Error, Result, Warning, bail, did_you_mean, not_nan};
use crate::numeric::{interrupt, memory};

type Floats<'py> = PyReadonlyArray1<'py, f64>;
type Array<'py> = Bound<'py, PyArray1<f64>>;

pyo3::import_exception!(bathtub.errors, BathtubError);
pyo3::import_exception!(bathtub.errors, ConvergenceError);
pyo3::import_exception!(bathtub.errors, DataError);
pyo3::import_exception!(bathtub.errors, ImproperPosteriorError);
pyo3::import_exception!(bathtub.errors, LimitError);
pyo3::import_exception!(bathtub.errors, NoEstimateError);

thread_local! {
    /// What a signal handler, or a callback, raised while Rust was at work.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Data(text) => DataError::new_err(text),
            Error::NoEstimate(text) => NoEstimateError::new_err(text),
            Error::ImproperPosterior(text) => ImproperPosteriorError::new_err(text),
            Error::Convergence(text) => ConvergenceError::new_err(text),
            Error::Limit(text) => LimitError::new_err(text),
            Error::Interrupted => RAISED.take().unwrap_or_else(|| PyKeyboardInterrupt::new_err(())),
        }
    }
}

/// Runs `work` without the GIL, stopping on Ctrl-C and turning a panic into an ordinary error.
fn run<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    fn signalled() -> bool {
        call_python(|py| py.check_signals()).is_err()
    }
    match py.detach(|| catch_unwind(AssertUnwindSafe(|| interrupt::watch(signalled, work)))) {
        Ok(result) => Ok(result?),
        Err(panic) => {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(BathtubError::new_err(format!(
                "a fault in bathtub itself, please report it: {}",
                cause.unwrap_or("no cause given")
            )))
        }
    }
}

/// Calls back into Python from within `run`, on its own thread. What that raises comes out of `run`.
fn call_python<T>(call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T> {
    Python::attach(call).map_err(|raised| {
        RAISED.set(Some(raised));
        Error::Interrupted
    })
}

/// `run`, for work that gives an array. None that holds a NaN reaches the user.
fn run_array<'py>(py: Python<'py>, work: impl FnOnce() -> Result<Vec<f64>> + Send) -> PyResult<Array<'py>> {
    let values = run(py, work)?;
    none_nan(&values)?;
    Ok(values.into_pyarray(py))
}

fn none_nan<'a>(values: impl IntoIterator<Item = &'a f64>) -> Result<()> {
    let spoilt = values.into_iter().fold(false, |spoilt, value| spoilt | value.is_nan());
    not_nan(if spoilt { f64::NAN } else { 0.0 }).map(drop)
}

/// A copy, since Python may change the array once the GIL is released.
fn owned(values: &Floats<'_>) -> Vec<f64> {
    let Ok(slice) = values.as_slice() else { return values.as_array().to_vec() };
    let mut copy = memory::with_room(slice.len());
    copy.extend_from_slice(slice);
    copy
}

/// (class name, message), for Python to issue at the caller's line.
fn named(warnings: Vec<Warning>) -> Vec<(&'static str, String)> {
    let name = |warning| match warning {
        Warning::PriorConflict(text) => ("PriorConflictWarning", text),
        Warning::Approximation(text) => ("ApproximationWarning", text),
    };
    warnings.into_iter().map(name).collect()
}

/// The value of an option that is given by name.
fn choice<T: Copy>(option: &str, given: &str, choices: &[(&str, T)]) -> Result<T> {
    match choices.iter().find(|(name, _)| *name == given) {
        Some((_, value)) => Ok(*value),
        None => {
            let names: Vec<String> = choices.iter().map(|(name, _)| format!("{name:?}")).collect();
            let hint = did_you_mean(given, choices.iter().map(|(name, _)| *name));
            bail!(Data, "{option} must be one of {}, not {given:?}{hint}", names.join(", "))
        }
    }
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    distributions::register(module)?;
    results::register(module)?;
    tables::register(module)?;
    data::register(module)?;
    estimates::register(module)?;
    inference::register(module)?;
    populations::register(module)?;
    life::register(module)?;
    nonparametric::register(module)?;
    processes::register(module)?;
    priors::register(module)?;
    counts::register(module)?;
    planning::register(module)?;
    groups::register(module)?;
    pooling::register(module)?;
    warranty::register(module)?;
    growth::register(module)?;
    repairable::register(module)?;
    regression::register(module)?;
    accelerated::register(module)?;
    degradation::register(module)?;
    strength::register(module)?;
    limit_states::register(module)?;
    systems::register(module)?;
    decisions::register(module)?;
    study::register(module)?;
    test_design::register(module)?;
    // The module is private, and its stub lists what it holds.
    module.delattr("__all__")
}
