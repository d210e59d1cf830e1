//! Life data in groups, and a separate fit for each.

use std::sync::Arc;

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use super::data::LifeData;
use super::inference::{Fitter, quantity};
use super::{Array, named, run};
use crate::data;
use crate::distributions::Family;
use crate::error::{Error, Result, require};
use crate::inference::{End, Quantity};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Grouped>()?;
    module.add_class::<GroupFigures>()
}

/// Of a two-sided interval.
pub fn both_ends(confidence: f64) -> Result<[End; 2]> {
    Ok([End::new(confidence, false, true)?, End::new(confidence, true, true)?])
}

/// The columns of a table of groups: its quantities, and the ends of any intervals.
pub fn columns(family: &Family, asked: &[(String, f64)], confidence: Option<f64>) -> Result<(Vec<Quantity>, Vec<End>)> {
    let quantities = asked.iter().map(|(kind, at)| quantity(family, kind, *at)).collect::<Result<_>>()?;
    Ok((quantities, confidence.map(both_ends).transpose()?.map_or(Vec::new(), Vec::from)))
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Grouped(pub Arc<data::Grouped>);

#[pyclass(frozen, get_all, module = "bathtub._core")]
pub struct GroupFigures {
    /// Group by group.
    figures: Py<numpy::PyArray1<f64>>,
    /// The group, the class of the warning and its message.
    warnings: Vec<(usize, &'static str, String)>,
    /// The group, the quantity with no answer or None for the fit, whether the data are at fault, and the message.
    errors: Vec<(usize, Option<usize>, bool, String)>,
}

#[pymethods]
impl Grouped {
    #[new]
    fn new(data: &LifeData, codes: PyReadonlyArray1<'_, u32>, groups: usize) -> PyResult<Self> {
        Ok(Self(Arc::new(data::Grouped::new(data.0.clone(), codes.as_slice()?, groups)?)))
    }

    /// The units and the failures of each group.
    fn counts<'py>(&self, py: Python<'py>) -> [Array<'py>; 2] {
        let (units, failures): (Vec<f64>, Vec<f64>) = (0..self.0.groups()).map(|group| self.0.counts(group)).unzip();
        [units.into_pyarray(py), failures.into_pyarray(py)]
    }

    fn positions(&self, group: usize) -> PyResult<Vec<usize>> {
        self.check(group + 1)?;
        Ok(self.0.positions(group).collect())
    }

    /// The groups whose data no positive life can have, with the reason.
    fn impossible(&self) -> Vec<(usize, String)> {
        let check = |data: &data::LifeData| data.require_ages(0.0, "a pooled life");
        let size = if check(&self.0.data).is_ok() { 0 } else { self.0.groups() };
        (0..size).filter_map(|group| Some((group, check(&self.0.part(group).ok()?).err()?.to_string()))).collect()
    }

    fn part(&self, group: usize) -> PyResult<LifeData> {
        self.check(group + 1)?;
        Ok(LifeData(Arc::new(self.0.part(group)?)))
    }

    fn fit(
        &self,
        py: Python<'_>,
        fitter: &Fitter,
        range: (usize, usize),
        asked: Vec<(String, f64)>,
        confidence: Option<f64>,
    ) -> PyResult<GroupFigures> {
        self.check(range.1)?;
        let (quantities, ends) = columns(fitter.0.family, &asked, confidence)?;
        let outcomes = run(py, || fitter.0.fit_groups(&self.0, range.0..range.1, &quantities, &ends))?;
        let (mut figures, mut warnings, mut errors) = (Vec::new(), Vec::new(), Vec::new());
        for (group, outcome) in (range.0..).zip(outcomes) {
            figures.extend(outcome.figures);
            warnings.extend(named(outcome.warnings).into_iter().map(|(class, text)| (group, class, text)));
            let described = |(at, error): (_, Error)| (group, at, matches!(error, Error::Data(_)), error.to_string());
            errors.extend(outcome.errors.into_iter().map(described));
        }
        Ok(GroupFigures { figures: figures.into_pyarray(py).unbind(), warnings, errors })
    }
}

impl Grouped {
    fn check(&self, end: usize) -> Result<()> {
        require!(end <= self.0.groups(), "there are only {} groups", self.0.groups());
        Ok(())
    }
}
