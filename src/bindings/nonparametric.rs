//! Estimates that assume no life law.

use pyo3::prelude::*;

use super::data::LifeData;
use super::run;
use crate::nonparametric;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(plotted_points, module)?)
}

#[pyfunction]
fn plotted_points(py: Python<'_>, data: &LifeData) -> PyResult<(Vec<f64>, Vec<f64>)> {
    Ok(run(py, || nonparametric::plotted_points(&data.0))?.into_iter().unzip())
}
