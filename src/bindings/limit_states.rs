//! Limit states, and designs that are chosen by them.

use std::sync::Arc;

use ndarray::Array2;
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::estimates::Estimates;
use super::life::Life;
use super::results::{BestDesign, LimitStateMoments, LimitStateRisk, MarginBins, Probabilities, Warned};
use super::strength::{ModelError, Summary, link, measurements, side, wrapped};
use super::{call_python, choice, named, owned, run};
use crate::error::{Error, Result, finite, require};
use crate::numeric::normal;
use crate::strength::limit_state::{
    self, Analysis, Expansion, Function, Given, Method, Point, Settings, Space, WithError,
};
use crate::strength::{self, Goal, Input, RiskEstimate};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<LimitStates>()?;
    module.add_class::<Histogram>()
}

/// A `bathtub.strength.functions.NamedFunction`.
struct Callback(Py<PyAny>);

impl Function for Callback {
    fn values(&self, rows: &[Point]) -> Result<Vec<f64>> {
        if let [row] = rows {
            return call_python(|py| self.0.call_method1(py, "value", (row,))?.extract(py)).map(|value| vec![value]);
        }
        let columns = Array2::from_shape_fn((rows.first().map_or(0, Vec::len), rows.len()), |(i, j)| rows[j][i]);
        call_python(|py| {
            let values = self.0.bind(py).call_method1("values", (columns.into_pyarray(py),))?;
            Ok(owned(&values.extract::<PyReadonlyArray1<'_, f64>>()?))
        })
    }

    fn undefined(&self, row: &[f64]) -> Error {
        call_python(|py| self.0.call_method1(py, "refuse", (row,)).map(drop)).err().unwrap_or(Error::Interrupted)
    }
}

#[derive(FromPyObject)]
enum GivenInput<'py> {
    Life(PyRef<'py, Life>),
    Number(f64),
}

impl From<&GivenInput<'_>> for Given {
    fn from(given: &GivenInput<'_>) -> Self {
        match given {
            GivenInput::Life(life) => Self::Life(life.0.clone()),
            GivenInput::Number(value) => Self::Number(*value),
        }
    }
}

#[derive(FromPyObject)]
enum DesignInput<'py> {
    Given(GivenInput<'py>),
    Chosen { lower: f64, upper: f64, sd: f64, cv: f64 },
}

fn all_given(inputs: &[(String, GivenInput<'_>)]) -> Vec<(String, Given)> {
    inputs.iter().map(|(name, given)| (name.clone(), given.into())).collect()
}

/// From the method, the most calls and the seed. The mean-value method has none.
fn settings((method, max_calls, seed): (String, usize, u64)) -> Result<Option<Settings>> {
    let all =
        [("importance-sampling", Some(Method::ImportanceSampling)), ("form", Some(Method::Form)), ("mean-value", None)];
    Ok(choice("method", &method, &all)?.map(|method| Settings { method, max_calls, seed }))
}

/// The functions that keep no state.
#[pyclass(frozen, module = "bathtub._core")]
struct LimitStates;

#[pymethods]
impl LimitStates {
    /// None where an input has no finite mean and sd.
    #[staticmethod]
    fn moments(
        py: Python<'_>,
        function: Py<PyAny>,
        inputs: Vec<(String, GivenInput<'_>)>,
        correlation: Option<PyReadonlyArray2<'_, f64>>,
        second_order: bool,
    ) -> PyResult<Option<LimitStateMoments>> {
        let (given, correlation) = (all_given(&inputs), correlation.map(|matrix| matrix.as_array().to_owned()));
        run(py, || {
            let (means, sds): (Vec<f64>, Vec<f64>) = given.iter().map(|(_, given)| given.mean_and_sd()).unzip();
            if !means.iter().chain(&sds).all(|x| x.is_finite()) {
                return Ok(None);
            }
            let function = Callback(function);
            let expansion = Expansion::new(&function, &means, &sds, correlation.as_ref())?;
            let limit_state::Moments { mean, sd, second_order_sd } = expansion.moments(second_order)?;
            Ok(Some(LimitStateMoments { nominal: expansion.nominal, mean, sd, second_order_sd }))
        })
    }

    /// A model error, with the id of its source, is added to the function's result.
    #[staticmethod]
    fn risk(
        py: Python<'_>,
        function: Py<PyAny>,
        inputs: Vec<(String, GivenInput<'_>)>,
        correlation: Option<PyReadonlyArray2<'_, f64>>,
        options: (String, usize, u64),
        error: Option<(PyRef<'_, ModelError>, u64)>,
    ) -> PyResult<LimitStateRisk> {
        let (mut given, mut correlation) = (all_given(&inputs), correlation.map(|matrix| matrix.as_array().to_owned()));
        let error = error.as_ref().map(|(error, source)| (&error.0, *source));
        let found = run(py, || {
            let (function, settings) = (Callback(function), settings(options)?);
            let settings = settings.ok_or_else(|| Error::Data("the mean-value method gives only moments".into()))?;
            let Some((error, source)) = error else {
                return Analysis::new(&Space::of(&given, correlation.as_ref())?, &function, settings);
            };
            given.push(("the error".into(), Given::Life(error.as_life(source)?)));
            let extended = |own: Array2<f64>| {
                Array2::from_shape_fn((given.len(), given.len()), |at| {
                    own.get(at).copied().unwrap_or(f64::from(at.0 == at.1))
                })
            };
            correlation = correlation.map(extended);
            Analysis::new(&Space::of(&given, correlation.as_ref())?, &WithError(&function), settings)
        })?;
        let (risk, (design_point, importance)) = (found.risk, found.design_point.unzip());
        let bins = risk.histogram.as_ref().map(|histogram| MarginBins {
            means: histogram.0.iter().map(|bin| bin.0.mean).collect(),
            sds: histogram.0.iter().map(|bin| bin.0.sd).collect(),
            ln_weights: histogram.0.iter().map(|bin| bin.1).collect(),
        });
        Ok(LimitStateRisk {
            index: -normal::quantile(risk.tails),
            simulation_error: risk.error,
            design_point,
            importance,
            bins,
            draws: found.draws.iter().map(|tails| -normal::quantile(*tails)).collect(),
            joint: found.joint,
            plug_in: found.plug_in,
            warnings: named(Vec::from_iter(risk.warning())),
        })
    }

    #[staticmethod]
    fn probabilities(index: f64) -> Probabilities {
        normal::tails(-index).into()
    }

    /// From the reliability index, and that under each draw of the inputs' distributions.
    #[staticmethod]
    fn estimate(
        index: f64,
        simulation_error: f64,
        draws: Vec<f64>,
        plug_in: bool,
        credible: bool,
        joint: bool,
        works: bool,
    ) -> Estimates {
        Estimates::new(Arc::new(RiskEstimate {
            link: link(works),
            value: normal::tails(-index),
            simulation_error: Some(simulation_error),
            method: "importance sampling",
            draws: draws.iter().map(|index| normal::tails(-index).ln_cumulative_hazard()).collect(),
            plug_in,
            credible,
            joint,
        }))
    }

    /// The goal is a reliability or, with true, a budget.
    #[staticmethod]
    fn design(
        py: Python<'_>,
        cost: Py<PyAny>,
        limit_states: Vec<(Py<PyAny>, Option<Summary>)>,
        inputs: Vec<(String, DesignInput<'_>)>,
        goal: (f64, bool),
        width: f64,
        options: (String, usize, u64),
    ) -> PyResult<BestDesign> {
        let input = |(name, input): &(String, DesignInput<'_>)| match *input {
            DesignInput::Given(ref given) => (name.clone(), Input::Given(given.into())),
            DesignInput::Chosen { lower, upper, sd, cv } => {
                (name.clone(), Input::Chosen(strength::Dimension { limits: (lower, upper), sd, variation: cv }))
            }
        };
        let (inputs, cost) = (Vec::from_iter(inputs.iter().map(input)), Callback(cost));
        let states = Vec::from_iter(limit_states.into_iter().map(|(function, summary)| (Callback(function), summary)));
        let (best, warnings) = run(py, || {
            let states =
                states.iter().map(|(function, summary)| Ok((function as &dyn Function, measurements(*summary)?)));
            let design = strength::Design {
                inputs: &inputs,
                cost: &cost,
                limit_states: &states.collect::<Result<Vec<_>>>()?,
                width,
            };
            design.best(if goal.1 { Goal::Budget(goal.0) } else { Goal::Reliability(goal.0) }, settings(options)?)
        })?;
        Ok(BestDesign {
            means: best.means,
            cost: best.cost,
            unreliability: best.tails.cdf(),
            reliability: best.tails.survival(),
            simulation_error: best.error,
            warnings: named(warnings),
        })
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Histogram(Arc<limit_state::Histogram>);

#[pymethods]
impl Histogram {
    #[new]
    fn new(means: Vec<f64>, sds: Vec<f64>, ln_weights: Vec<f64>) -> PyResult<Self> {
        let bins = || {
            require!(
                means.len() == sds.len() && sds.len() == ln_weights.len(),
                "each bin needs a mean, an sd and a weight"
            );
            (0..means.len())
                .map(|i| Ok((strength::Margin::new(means[i], sds[i])?, finite("a weight", ln_weights[i])?)))
                .collect()
        };
        Ok(Self(Arc::new(limit_state::Histogram::new(bins()?)?)))
    }

    fn chance(&self, error: &ModelError, works: bool) -> PyResult<Warned> {
        let (tails, warning) = self.0.with_error(ModelError::distribution(Some(error))?);
        Ok(Warned { value: side(tails, works), warnings: named(Vec::from_iter(warning)) })
    }

    fn estimate(&self, error: &ModelError, works: bool) -> Estimates {
        let histogram = self.0.clone();
        wrapped(error.0.estimate(link(works), move |error| histogram.tails(error)))
    }

    fn corner(&self, error: &ModelError, confidence: f64) -> PyResult<f64> {
        Ok(self.0.tails(error.0.corner(confidence)?).survival())
    }
}
