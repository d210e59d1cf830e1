//! Priors from what is known.

use pyo3::prelude::*;

use super::{Floats, named, owned};
use crate::distributions::Family;
use crate::priors;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(match_moments, module)?)?;
    module.add_function(wrap_pyfunction!(dependence, module)?)
}

#[pyfunction]
fn match_moments(family: &str, mean: f64, sd: f64) -> PyResult<Vec<(&'static str, f64)>> {
    let family = Family::named(family)?;
    Ok(family.parameters.iter().map(|parameter| parameter.name).zip(priors::from_moments(family, mean, sd)?).collect())
}

#[pyfunction]
fn dependence(estimates: Floats<'_>) -> Vec<(&'static str, String)> {
    named(priors::dependence(&owned(&estimates)).into_iter().collect())
}
