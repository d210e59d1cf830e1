//! Life against covariates.

use std::sync::Arc;

use numpy::IntoPyArray;
use pyo3::prelude::*;

use super::data::LifeData;
use super::estimates::Estimates;
use super::inference::{Diagnostics, NumberOrDistribution, fit_bounds, quantities};
use super::life::Life;
use super::results::{ExposureNodes, LogRank, Residuals, Test};
use super::{Floats, choice, named, owned, run};
use crate::distributions::{Family, Link, NORMAL};
use crate::error::{Error, Result, Warning, require};
use crate::inference::{Bounds, Sampling, chi_squared};
use crate::model::ParameterPrior;
use crate::regression::{self, Aft, Covariates, Estimated, FatigueLimit, Known, Nodes, StressProfile, Weights};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Regression>()?;
    module.add_class::<Cox>()
}

/// Not copied, since the caller passes arrays that nothing else holds.
fn borrowed<'a>(columns: &'a [Floats<'_>], rows: usize) -> Result<Vec<&'a [f64]>> {
    let slice = |column: &'a Floats<'_>| column.as_slice().ok().filter(|slice| slice.len() == rows);
    let all: Option<_> = columns.iter().map(slice).collect();
    all.ok_or_else(|| Error::Data(format!("each column needs a value for each of the {rows} rows")))
}

fn link(exponentiated: bool) -> Link {
    if exponentiated { Link::Log } else { Link::Identity }
}

enum Form {
    Aft(Arc<Aft>),
    Fatigue(Arc<FatigueLimit>),
}

#[pyclass(frozen, module = "bathtub._core")]
struct Regression(Estimated, Form);

impl Regression {
    fn fatigue(&self) -> Result<&Arc<FatigueLimit>> {
        if let Form::Fatigue(model) = &self.1 { Ok(model) } else { Err(Error::Data("this is no S-N curve".into())) }
    }
}

#[pymethods]
impl Regression {
    /// `design` is the columns, their names, and where those of sigma start.
    #[new]
    fn new(
        data: &Bound<'_, LifeData>,
        family: &str,
        design: (Vec<Floats<'_>>, Vec<String>, usize),
        nodes: Option<(Vec<usize>, Vec<f64>)>,
        known: Vec<(usize, bool, NumberOrDistribution<'_>)>,
        drawing: Option<(usize, u64)>,
        bounds: &str,
    ) -> PyResult<Self> {
        let (py, data, (arrays, names, split)) = (data.py(), data.get().0.clone(), design);
        let columns = borrowed(&arrays, nodes.as_ref().map_or(data.len(), |nodes| nodes.0.len()))?;
        let nodes = nodes.map(|(sums, ln_weights)| Nodes { sums, ln_weights });
        let known = Vec::from_iter(known.into_iter().map(|(index, inverse, prior)| Known {
            index,
            inverse,
            prior: prior.into(),
        }));
        let (sampling, bounds) = (drawing.map(|(draws, seed)| Sampling { draws, seed }), fit_bounds(Some(bounds))?.1);
        run(py, || {
            let model =
                Arc::new(Aft::new(data, Family::named(family)?, Covariates { columns, names, split, nodes }, &known)?);
            Ok(Self(Estimated::new(model.clone(), model.priors.clone(), sampling, bounds)?, Form::Aft(model)))
        })
    }

    #[staticmethod]
    fn sn_curve(
        py: Python<'_>,
        data: &LifeData,
        stress: Vec<f64>,
        families: [String; 2],
        bounds: &str,
    ) -> PyResult<Self> {
        let bounds = fit_bounds(Some(bounds))?.1;
        run(py, || {
            require!(stress.len() == data.0.len(), "each row needs a stress");
            let families = [Family::named(&families[0])?, Family::named(&families[1])?];
            let model = Arc::new(FatigueLimit::new(&data.0, &stress, families)?);
            Ok(Self(
                Estimated::new(model.clone(), vec![ParameterPrior::flat()?; 5], None, bounds)?,
                Form::Fatigue(model),
            ))
        })
    }

    /// Each profile is its times, and the stresses at each.
    #[staticmethod]
    fn exposure_nodes(
        py: Python<'_>,
        data: &LifeData,
        profiles: Vec<(Vec<f64>, Vec<Vec<f64>>)>,
        followed: Vec<usize>,
    ) -> PyResult<ExposureNodes> {
        let (Nodes { sums, ln_weights }, stresses) = run(py, || {
            let profiles = profiles.into_iter().map(|(times, stresses)| StressProfile::new(times, stresses));
            regression::exposure_nodes(&data.0, &profiles.collect::<Result<Vec<_>>>()?, &followed)
        })?;
        Ok(ExposureNodes { sums, ln_weights, stresses })
    }

    #[staticmethod]
    fn chi_squared(statistic: f64, freedom: f64) -> Test {
        chi_squared(statistic, freedom).into()
    }

    #[staticmethod]
    fn log_rank(
        py: Python<'_>,
        data: &LifeData,
        groups: Vec<usize>,
        strata: Vec<usize>,
        weights: &str,
    ) -> PyResult<LogRank> {
        let all = [("log-rank", Weights::Equal), ("gehan", Weights::Gehan), ("peto", Weights::Peto)];
        let weights = choice("weights", weights, &all)?;
        let regression::LogRank { test, freedom, observed, expected } =
            run(py, || regression::log_rank(&data.0, &groups, &strata, weights))?;
        Ok(LogRank { statistic: test.statistic, p_value: test.p_value, freedom, observed, expected })
    }

    fn warnings(&self) -> Vec<(&'static str, String)> {
        let own: Vec<Warning> = match &self.1 {
            Form::Aft(model) => model.warnings.clone(),
            Form::Fatigue(model) => model.warnings(&self.0.mode.best).into_iter().collect(),
        };
        named([own, self.0.warnings.clone()].concat())
    }

    fn log_likelihood(&self, py: Python<'_>) -> PyResult<f64> {
        run(py, || Ok(self.0.ln_likelihood()))
    }

    fn diagnostics(&self, py: Python<'_>) -> PyResult<Diagnostics> {
        run(py, || Ok(Diagnostics::from(&**self.0.draws()?)))
    }

    fn combination(&self, py: Python<'_>, weights: Vec<f64>, exponentiated: bool) -> PyResult<Estimates> {
        run(py, || self.0.combination(&weights, link(exponentiated))).map(Estimates::new)
    }

    fn estimates(
        &self,
        py: Python<'_>,
        row: Vec<f64>,
        kind: &str,
        at: Floats<'_>,
        given: Option<f64>,
    ) -> PyResult<Estimates> {
        let asked = quantities(&NORMAL, kind, &at, given)?;
        run(py, || self.0.quantities(&row, &asked)).map(Estimates::new)
    }

    fn ratio(&self, py: Python<'_>, over: Vec<f64>, under: Vec<f64>, p: f64) -> PyResult<Estimates> {
        run(py, || self.0.ratio(over, under, p)).map(Estimates::new)
    }

    fn life(&self, py: Python<'_>, row: Vec<f64>, source: u64) -> PyResult<Life> {
        run(py, || self.0.life(row, source)).map(Life)
    }

    fn residuals(&self, py: Python<'_>) -> PyResult<Residuals> {
        let Form::Aft(model) = &self.1 else { return Err(Error::Data("an S-N curve has no residuals".into()).into()) };
        let found = run(py, || Ok(model.residuals(&self.0.theta)))?;
        let [lower, upper, entry, location] =
            [found.lower, found.upper, found.entry, found.location].map(|column| column.into_pyarray(py).unbind());
        Ok(Residuals { lower, upper, entry, location })
    }

    fn fraction_failing(&self, py: Python<'_>, stresses: Vec<f64>) -> PyResult<Estimates> {
        let model = self.fatigue()?;
        run(py, || self.0.estimates(stresses.iter().map(|x| model.fraction_failing(*x)).collect::<Result<_>>()?))
            .map(Estimates::new)
    }

    fn strength(&self, py: Python<'_>, ages: Vec<f64>, p: f64) -> PyResult<Estimates> {
        let model = self.fatigue()?;
        run(py, || self.0.estimates(ages.iter().map(|t| model.strength(*t, p)).collect::<Result<_>>()?))
            .map(Estimates::new)
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Cox(regression::Cox);

#[pymethods]
impl Cox {
    #[new]
    fn new(
        py: Python<'_>,
        data: &LifeData,
        columns: Vec<Floats<'_>>,
        names: Vec<String>,
        strata: Vec<usize>,
        bounds: &str,
    ) -> PyResult<Self> {
        let columns = borrowed(&columns, data.0.len())?;
        let bounds =
            choice("bounds", bounds, &[("likelihood-ratio", Bounds::LikelihoodRatio), ("wald", Bounds::Wald)])?;
        run(py, || regression::Cox::new(&data.0, &columns, &names, &strata, bounds)).map(Self)
    }

    /// At the maximum, and with no covariates.
    fn log_likelihoods(&self, py: Python<'_>) -> PyResult<[f64; 2]> {
        run(py, || Ok(self.0.ln_likelihoods()))
    }

    fn coefficient(&self, index: usize, exponentiated: bool) -> Estimates {
        Estimates::new(self.0.coefficient(index, link(exponentiated)))
    }

    fn ages(&self, stratum: usize) -> Vec<f64> {
        self.0.ages(stratum)
    }

    fn curve(
        &self,
        py: Python<'_>,
        row: Vec<f64>,
        stratum: usize,
        ages: Floats<'_>,
        works: bool,
    ) -> PyResult<Estimates> {
        let (ages, link) = (owned(&ages), if works { Link::Reliability } else { Link::Unreliability });
        run(py, || self.0.curve(&row, stratum, &ages, link)).map(Estimates::new)
    }
}
