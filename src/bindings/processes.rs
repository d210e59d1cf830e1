//! Bayesian curves with no life distribution.

use std::sync::Arc;

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use super::data::{LifeData, or_none};
use super::distributions::Distribution;
use super::estimates::Estimates;
use super::life::Life;
use super::nonparametric::link_named;
use super::results::{Concordance, IntegratedRisk, LifeMoments};
use super::{Floats, named, owned, run};
use crate::distributions::Link;
use crate::error::{Result, bail};
use crate::inference::{End, Sampling};
use crate::model::marginal::TwoMoments;
use crate::nonparametric::{
    self, Asked, Guarantee, GuaranteePrior, HazardForm, HazardProcess, IncreasingHazard, LifeTable, NeutralToRight,
    PiecewiseExponential, Rank, WearOut,
};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Dirichlet>()?;
    module.add_class::<Survival>()?;
    module.add_class::<Proportional>()?;
    module.add_function(wrap_pyfunction!(concordance, module)?)
}

fn sampling((draws, seed): (usize, u64)) -> Sampling {
    Sampling { draws, seed }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Dirichlet(Arc<nonparametric::Dirichlet>);

/// A fraction; or with `units`, how many of them are to outlive the age.
fn rank(at: f64, units: Option<f64>) -> Rank {
    units.map_or(Rank::Fraction(at), |units| Rank::Next { units, outliving: at })
}

#[pymethods]
impl Dirichlet {
    #[new]
    fn new(
        py: Python<'_>,
        data: Option<&LifeData>,
        guess: &Distribution,
        weight: f64,
        draws: usize,
        seed: u64,
    ) -> PyResult<Self> {
        run(py, || nonparametric::Dirichlet::new(&or_none(data), guess.0.clone(), weight, Sampling { draws, seed }))
            .map(Arc::new)
            .map(Self)
    }

    fn estimates(&self, kind: &str, ages: Floats<'_>) -> PyResult<Estimates> {
        Ok(Estimates::new(self.0.estimates(owned(&ages), link_named(kind)?)?))
    }

    fn ages(&self, at: Floats<'_>, units: Option<f64>) -> PyResult<Estimates> {
        Ok(Estimates::new(self.0.ages(owned(&at).into_iter().map(|at| rank(at, units)).collect())?))
    }

    fn level(&self, py: Python<'_>, at: f64, units: Option<f64>, confidence: f64) -> PyResult<f64> {
        run(py, || Ok(self.0.ranked(rank(at, units))?.level(End::new(confidence, false, false)?.p).cdf()))
    }

    fn life_moments(&self, py: Python<'_>) -> PyResult<LifeMoments> {
        let [mean, sd, variance, third] = run(py, || self.0.life_moments())?;
        super::none_nan(&[mean, sd, variance, third])?;
        let mean = Estimates::new(TwoMoments { link: Link::Identity, mean, sd, method: "Dirichlet process" }.shared());
        Ok(LifeMoments { mean: Py::new(py, mean)?, variance, third_central_moment: third })
    }

    fn life(&self, py: Python<'_>, source: u64) -> PyResult<Life> {
        run(py, || self.0.life(source)).map(Life)
    }

    fn risk(&self, py: Python<'_>, horizon: f64) -> PyResult<IntegratedRisk> {
        run(py, || self.0.risk(horizon)).map(|(risk, expected_gain)| IntegratedRisk { risk, expected_gain })
    }
}

#[pyfunction]
fn concordance(
    py: Python<'_>,
    x: Vec<f64>,
    y: Vec<f64>,
    guess: [(f64, f64); 2],
    correlation: f64,
    weight: f64,
) -> PyResult<Concordance> {
    run(py, || nonparametric::concordance(&x, &y, guess, correlation, weight))
        .map(|probability| Concordance { probability, kendall_tau: 2.0 * probability - 1.0 })
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Survival(Arc<dyn nonparametric::Survival>, Option<Arc<LifeTable>>);

impl Survival {
    pub fn of<T: nonparametric::Survival + 'static>(
        py: Python<'_>,
        make: impl FnOnce() -> Result<T> + Send,
    ) -> PyResult<Self> {
        Ok(Self(Arc::new(run(py, make)?), None))
    }
}

#[pymethods]
impl Survival {
    #[staticmethod]
    fn neutral(
        py: Python<'_>,
        data: Option<&LifeData>,
        guess: &Distribution,
        weight: f64,
        simple: bool,
        draws_and_seed: (usize, u64),
    ) -> PyResult<Self> {
        Self::of(py, || NeutralToRight::new(&or_none(data), guess.0.clone(), weight, simple, sampling(draws_and_seed)))
    }

    #[staticmethod]
    fn rising(
        py: Python<'_>,
        data: Option<&LifeData>,
        first: f64,
        second: f64,
        jumps: bool,
        draws_and_seed: (usize, u64),
    ) -> PyResult<Self> {
        Self::of(py, || {
            IncreasingHazard::new(
                &or_none(data),
                if jumps { HazardProcess::jumps(first, second) } else { HazardProcess::smooth(first, second) }?,
                sampling(draws_and_seed),
            )
        })
    }

    #[staticmethod]
    fn life_table(
        edges: Vec<f64>,
        failed: Vec<f64>,
        withdrawn: Vec<f64>,
        prior: Vec<f64>,
        draws_and_seed: (usize, u64),
    ) -> PyResult<Self> {
        let table = Arc::new(LifeTable::new(edges, &failed, &withdrawn, &prior, sampling(draws_and_seed))?);
        Ok(Self(table.clone(), Some(table)))
    }

    /// The prior is a distribution, or a range over which it is uniform.
    #[staticmethod]
    fn wear_out(
        py: Python<'_>,
        data: Option<&LifeData>,
        form: (String, Vec<f64>),
        mission: f64,
        range: (f64, f64),
        prior: Option<&Distribution>,
    ) -> PyResult<Self> {
        Self::of(py, || {
            let form = match (form.0.as_str(), &form.1[..]) {
                ("two_piece", &[most_slope]) => HazardForm::TwoPiece { most_slope },
                ("staircase", &[before, after, lower]) => HazardForm::Staircase { before, after, lower: lower > 0.0 },
                ("known_slope", &[slope, nonnegative]) => {
                    HazardForm::KnownSlope { slope, nonnegative: nonnegative > 0.0 }
                }
                (name, _) => bail!(Data, "{name:?} is not a form of wear-out"),
            };
            WearOut::new(&or_none(data), form, mission, range, prior.map(|distribution| distribution.0.clone()))
        })
    }

    #[staticmethod]
    fn intervals(
        py: Python<'_>,
        data: Option<&LifeData>,
        knots: Vec<f64>,
        ranges: Vec<(f64, f64)>,
        kernels: Vec<(f64, f64)>,
        draws_and_seed: (usize, u64),
    ) -> PyResult<Self> {
        Self::of(py, || PiecewiseExponential::new(&or_none(data), &knots, &ranges, &kernels, sampling(draws_and_seed)))
    }

    #[staticmethod]
    fn guarantee(
        py: Python<'_>,
        data: Option<&LifeData>,
        most: f64,
        units: f64,
        power: f64,
        exposure: f64,
    ) -> PyResult<Self> {
        Self::of(py, || Guarantee::new(&or_none(data), GuaranteePrior { units, most, power, exposure }))
    }

    fn warnings(&self) -> Vec<(&'static str, String)> {
        named(self.0.warnings())
    }

    fn estimates(&self, py: Python<'_>, kind: &str, at: Floats<'_>) -> PyResult<Estimates> {
        let asked = match kind {
            "hazard" => Asked::Hazard,
            "b_life" => Asked::BLife,
            "mean_life" => Asked::MeanLife,
            "guarantee_time" => Asked::GuaranteeTime,
            _ => Asked::Curve(link_named(kind)?),
        };
        let at = owned(&at);
        run(py, || self.0.clone().estimates(asked, at)).map(Estimates::new)
    }

    fn life(&self, py: Python<'_>, source: u64) -> PyResult<Life> {
        run(py, || self.0.clone().life(source)).map(Life)
    }

    fn probability_rising(&self, py: Python<'_>) -> PyResult<f64> {
        run(py, || {
            self.1
                .as_ref()
                .map_or_else(|| bail!(NoEstimate, "only a life table gives this"), |table| table.probability_rising())
        })
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct Proportional(Arc<nonparametric::Proportional>);

#[pymethods]
impl Proportional {
    #[new]
    fn new(
        py: Python<'_>,
        data: &LifeData,
        covariates: PyReadonlyArray2<'_, f64>,
        names: Vec<String>,
        guess: &Distribution,
        weight: f64,
        draws_and_seed: (usize, u64),
    ) -> PyResult<Self> {
        let covariates = covariates.as_array().to_owned();
        run(py, || {
            nonparametric::Proportional::new(
                &data.0,
                covariates,
                &names,
                guess.0.clone(),
                weight,
                sampling(draws_and_seed),
            )
        })
        .map(Arc::new)
        .map(Self)
    }

    fn log_likelihood(&self) -> f64 {
        self.0.ln_likelihood()
    }

    fn coefficient(&self, index: usize) -> Estimates {
        Estimates::new(self.0.coefficient(index))
    }

    fn at(&self, covariates: Vec<f64>) -> PyResult<Survival> {
        Ok(Survival(self.0.at(covariates)?, None))
    }
}
