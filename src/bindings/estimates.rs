//! The verbs of an estimate, each over all its points.

use std::sync::Arc;

use pyo3::prelude::*;

use super::life::Variable;
use super::results::Intervals;
use super::{Array, named, run, run_array};
use crate::distributions::Link;
use crate::error::{Error, Result, fraction, number, probability};
use crate::inference::{self, End};
use crate::model::marginal::Marginal;
use crate::numeric::logs::Tails;
use crate::numeric::pool;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Estimates>()?;
    module.add_class::<Loss>()
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Loss(pub inference::Loss);

#[pymethods]
impl Loss {
    #[new]
    fn new(kind: &str, parameters: Vec<f64>) -> PyResult<Self> {
        use inference::Loss::*;
        let loss = match (kind, &parameters[..]) {
            ("Squared", []) => Power { power: 2.0 },
            ("Power", &[power]) => Power { power },
            ("Linear", &[quantile]) => Linear { quantile },
            ("WeightedPower", &[weight, power]) => WeightedPower { weight, power },
            ("Log", []) => Log,
            ("InverseUnreliability", &[power]) => InverseUnreliability { power },
            ("Linex", &[asymmetry]) => Linex { asymmetry },
            ("HigginsTsokos", &[f1, f2]) => HigginsTsokos { f1, f2 },
            ("Relative", &[under, over]) => Relative { under, over },
            ("Cautious", &[weight, power]) => Cautious { weight, power },
            ("Step", &[tolerance]) => Step { tolerance },
            _ => Err(Error::Data(format!("{kind} is not one of the losses in bt.loss")))?,
        };
        Ok(Self(loss.checked()?))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Estimates(pub Arc<dyn inference::Estimates>, usize);

impl Estimates {
    pub fn new(estimates: Arc<dyn inference::Estimates>) -> Self {
        let size = estimates.size();
        Self(estimates, size)
    }

    fn each<'py>(&self, py: Python<'py>, f: impl Fn(usize) -> Result<f64> + Send + Sync) -> PyResult<Array<'py>> {
        run_array(py, || pool::try_each(self.1, self.0.batch(), f))
    }

    fn bayesian<'py>(
        &self,
        py: Python<'py>,
        f: impl Fn(&dyn Marginal) -> Result<f64> + Send + Sync,
    ) -> PyResult<Array<'py>> {
        self.each(py, |i| f(self.0.marginal(i)?.as_ref()))
    }
}

#[pymethods]
impl Estimates {
    fn first(&self, count: usize) -> Self {
        Self(self.0.clone(), self.1.min(count))
    }

    fn plugged_in(&self, values: Option<Vec<f64>>) -> Self {
        Self::new(Arc::new(inference::PluggedIn {
            base: self.0.clone(),
            values,
            remark: " of each fit",
            warning: None,
        }))
    }

    /// With bounds from the joint likelihood of these variables, one for each point, if they come from several fits.
    fn jointly(&self, variables: Vec<PyRef<'_, Variable>>) -> Self {
        let each = Vec::from_iter(variables.iter().map(|variable| variable.0.unconstrained.clone()));
        let link = variables.first().map_or(Link::Identity, |first| first.0.link);
        Self::new(inference::with_joint_bounds(self.0.clone(), &each, link))
    }

    /// The same in another unit.
    fn scaled(&self, factor: f64) -> Self {
        let (of_value, of_sd, base) = (self.0.clone(), self.0.clone(), self.0.clone());
        Self::new(Arc::new(inference::Computed {
            size: base.size(),
            method: base.method(),
            coverage: base.coverage(),
            statistic: base.statistic(),
            warnings: base.warnings(),
            simulated: 0,
            value: Box::new(move |i| Ok(factor * of_value.value(i)?)),
            sd: Box::new(move |i| Ok(factor * of_sd.sd(i)?)),
            bound: Box::new(move |i, end| Ok(factor * base.limit(i, end)?)),
        }))
    }

    fn or_else(&self, draws: &Self) -> Self {
        Self::new(Arc::new(inference::Fallback { exact: self.0.clone(), draws: draws.0.clone() }))
    }

    fn with_bounds(&self, draws: &Self) -> Self {
        Self::new(Arc::new(inference::WithBounds { moments: self.0.clone(), draws: draws.0.clone() }))
    }

    fn statistic(&self) -> &'static str {
        self.0.statistic()
    }

    fn warnings(&self) -> Vec<(&'static str, String)> {
        named(self.0.warnings())
    }

    /// Why one bound is only approximate, although the others are not.
    fn coverage_warnings(
        &self,
        confidence: f64,
        upper: bool,
        two_sided: bool,
    ) -> PyResult<Vec<(&'static str, String)>> {
        Ok(named(self.0.coverage_warning(End::new(confidence, upper, two_sided)?).into_iter().collect()))
    }

    fn method(&self) -> String {
        self.0.method()
    }

    fn coverage(&self) -> &'static str {
        self.0.coverage().name()
    }

    fn value<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        self.each(py, |i| self.0.value(i))
    }

    fn sd<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        self.each(py, |i| self.0.sd(i))
    }

    fn simulation_error<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        self.each(py, |i| self.0.simulation_error(i))
    }

    fn bound<'py>(&self, py: Python<'py>, confidence: f64, upper: bool, two_sided: bool) -> PyResult<Array<'py>> {
        let end = End::new(confidence, upper, two_sided)?;
        self.each(py, |i| self.0.limit(i, end))
    }

    /// Of one end of the two-sided interval.
    fn bound_error<'py>(&self, py: Python<'py>, confidence: f64, upper: bool) -> PyResult<Array<'py>> {
        let p = End::new(confidence, upper, true)?.p;
        self.each(py, |i| self.0.bound_error(i, p))
    }

    fn mean<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        self.bayesian(py, |of| of.mean())
    }

    fn quantile<'py>(&self, py: Python<'py>, p: f64) -> PyResult<Array<'py>> {
        let p = Tails::from_cdf(probability("p", p)?);
        self.bayesian(py, |of| of.value_quantile(p))
    }

    fn probability_beyond<'py>(&self, py: Python<'py>, x: f64, above: bool) -> PyResult<Array<'py>> {
        let x = number("the limit", x)?;
        self.bayesian(py, |of| of.value_tails(x).map(if above { Tails::survival } else { Tails::cdf }))
    }

    /// Point by point, or against the other's only point.
    fn probability_beyond_other<'py>(&self, py: Python<'py>, other: &Self, above: bool) -> PyResult<Array<'py>> {
        let theirs = |i: usize| other.0.marginal(i.min(other.1 - 1));
        self.each(py, |i| self.0.marginal(i)?.probability_beyond_other(theirs(i)?.as_ref(), above))
    }

    fn probability_between<'py>(&self, py: Python<'py>, lower: f64, upper: f64) -> PyResult<Array<'py>> {
        let (lower, upper) = (number("lower", lower)?, number("upper", upper)?);
        self.bayesian(py, |of| of.probability_between(lower, upper))
    }

    fn pdf<'py>(&self, py: Python<'py>, x: f64) -> PyResult<Array<'py>> {
        let x = number("x", x)?;
        self.bayesian(py, |of| of.pdf(x))
    }

    fn shortest_interval(&self, py: Python<'_>, confidence: f64) -> PyResult<Intervals> {
        let confidence = fraction("confidence", confidence)?;
        let ends = run(py, || pool::try_each(self.1, 1, |i| self.0.marginal(i)?.shortest_interval(confidence)))?;
        Ok(ends.into_iter().collect())
    }

    fn under<'py>(&self, py: Python<'py>, loss: &Loss) -> PyResult<Array<'py>> {
        self.bayesian(py, |of| loss.0.estimate(of))
    }

    fn expected_loss<'py>(&self, py: Python<'py>, loss: &Loss) -> PyResult<Array<'py>> {
        self.bayesian(py, |of| loss.0.expected(of))
    }
}
