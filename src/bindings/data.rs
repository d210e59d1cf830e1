//! Life data and plans.

use std::collections::HashMap;
use std::sync::Arc;

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use super::distributions::Distribution;
use super::results::Interval;
use super::{Array, Floats, owned};
use crate::data;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<LifeData>()?;
    module.add_class::<Plan>()
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Plan(pub data::Plan);

#[pymethods]
impl Plan {
    #[new]
    fn new(
        units: u64,
        duration: Option<f64>,
        stop_failures: Option<u64>,
        replace: bool,
        censoring: Option<&Distribution>,
    ) -> PyResult<Self> {
        let censoring = censoring.map(|distribution| distribution.0.clone());
        Ok(Self(data::Plan { units, duration, stop_failures, replace, censoring }.checked()?))
    }

    fn end_of(&self, times: Floats<'_>) -> PyResult<f64> {
        Ok(self.0.end_of(&owned(&times))?)
    }

    fn data_of(&self, times: Floats<'_>, positions: Vec<usize>) -> PyResult<LifeData> {
        Ok(LifeData(Arc::new(self.0.data_of(&owned(&times), &positions)?)))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct LifeData(pub Arc<data::LifeData>);

/// The data, or none at all.
pub fn or_none(data: Option<&LifeData>) -> Arc<data::LifeData> {
    data.map_or_else(|| Arc::new(data::LifeData::none()), |data| data.0.clone())
}

#[pymethods]
impl LifeData {
    /// `failed` is a boolean array seen as bytes, any of which NumPy may hold for true.
    #[new]
    fn new(
        time: Floats<'_>,
        failed: Option<PyReadonlyArray1<'_, u8>>,
        count: Option<Floats<'_>>,
        entry: Option<Floats<'_>>,
        plan: Option<&Plan>,
    ) -> PyResult<Self> {
        let failed = failed.map(|bytes| match bytes.as_slice() {
            Ok(slice) => slice.iter().map(|byte| *byte != 0).collect(),
            Err(_) => bytes.as_array().iter().map(|byte| *byte != 0).collect(),
        });
        let data = data::LifeData::new(owned(&time), failed, count.as_ref().map(owned), entry.as_ref().map(owned))?;
        Ok(Self(Arc::new(data.with_plan(plan.map(|plan| plan.0.clone()))?)))
    }

    #[staticmethod]
    fn from_intervals(
        lower: Floats<'_>,
        upper: Floats<'_>,
        count: Option<Floats<'_>>,
        entry: Option<Floats<'_>>,
        plan: Option<&Plan>,
    ) -> PyResult<Self> {
        let (count, entry) = (count.as_ref().map(owned), entry.as_ref().map(owned));
        let data = data::LifeData::from_intervals(owned(&lower), owned(&upper), count, entry)?;
        Ok(Self(Arc::new(data.with_plan(plan.map(|plan| plan.0.clone()))?)))
    }

    fn joined(&self, other: &Self) -> Self {
        Self(Arc::new(self.0.joined(&other.0)))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn tally(&self) -> HashMap<&'static str, f64> {
        let tally = self.0.tally();
        let kinds =
            [("exact", tally.exact), ("right", tally.right), ("left", tally.left), ("interval", tally.interval)];
        kinds
            .into_iter()
            .chain([("late", tally.late), ("failures", tally.failures()), ("units", tally.units())])
            .collect()
    }

    fn moments(&self) -> PyResult<[f64; 4]> {
        Ok(self.0.moments()?)
    }

    fn unwatched(&self) -> Option<Interval> {
        self.0.unwatched().map(|(lower, upper)| Interval { lower, upper })
    }

    fn total_time(&self) -> f64 {
        self.0.total_time()
    }

    /// lower, upper, count and entry, as they were given.
    fn digest(&self, py: Python<'_>) -> PyResult<u64> {
        super::run(py, || Ok(self.0.digest()))
    }

    fn columns<'py>(&self, py: Python<'py>) -> [Array<'py>; 4] {
        self.0.columns().map(|column| column.into_pyarray(py))
    }
}
