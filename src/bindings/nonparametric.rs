//! Estimates that assume no life law.

use std::sync::Arc;

use pyo3::prelude::*;

use super::data::{LifeData, or_none};
use super::distributions::Law;
use super::estimates::Estimates;
use super::{Floats, owned, run};
use crate::distributions::Link;
use crate::inference::Sampling;
use crate::nonparametric;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Dirichlet>()?;
    module.add_function(wrap_pyfunction!(plotted_points, module)?)
}

#[pyfunction]
fn plotted_points(py: Python<'_>, data: &LifeData) -> PyResult<(Vec<f64>, Vec<f64>)> {
    Ok(run(py, || nonparametric::plotted_points(&data.0))?.into_iter().unzip())
}

fn chance_link(reliability: bool) -> Link {
    if reliability { Link::Reliability } else { Link::Unreliability }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Dirichlet(Arc<nonparametric::Dirichlet>);

#[pymethods]
impl Dirichlet {
    #[new]
    fn new(
        py: Python<'_>,
        data: Option<&LifeData>,
        guess: &Law,
        weight: f64,
        draws: usize,
        seed: u64,
    ) -> PyResult<Self> {
        let (data, guess) = (or_none(data), guess.0.clone());
        Ok(Self(Arc::new(run(py, || nonparametric::Dirichlet::new(&data, guess, weight, Sampling { draws, seed }))?)))
    }

    fn estimates(&self, ages: Floats<'_>, reliability: bool) -> PyResult<Estimates> {
        Ok(Estimates::new(self.0.estimates(owned(&ages), chance_link(reliability))?))
    }
}
