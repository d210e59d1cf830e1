//! Life against stress.

use std::sync::Arc;

use pyo3::prelude::*;

use super::data::LifeData;
use super::distributions::Distribution;
use super::estimates::Estimates;
use super::inference::{Diagnostics, NumberOrDistribution, fit_bounds, quantities};
use super::life::Life;
use super::results::{Chances, Level, Similarity, SquaresFit, Test};
use super::{Array, Floats, choice, named, owned, run, run_array};
use crate::accelerated::{self, Cells, Condition, LifeStressForm, Step, Stress};
use crate::distributions::{EXPONENTIAL, Family};
use crate::error::{Result, require};
use crate::inference::Sampling;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<LifeStressModel>()?;
    module.add_class::<Profile>()?;
    module.add_class::<StressModel>()?;
    module.add_class::<StressSquares>()?;
    module.add_class::<OrderedHazards>()?;
    module.add_class::<Accelerated>()
}

/// Kelvin, load and humidity; NaN where not given.
pub type Triple = [f64; 3];

#[pyclass(frozen, module = "bathtub._core")]
struct Profile(Arc<accelerated::Profile>);

#[pymethods]
impl Profile {
    #[new]
    fn new(steps: Vec<(f64, Triple, Option<Triple>)>, repeat: bool) -> PyResult<Self> {
        let step = |(duration, start, end): (f64, Triple, Option<Triple>)| Step {
            duration,
            start: Stress::of(start),
            end: end.map(Stress::of),
        };
        Ok(Self(Arc::new(accelerated::Profile::new(steps.into_iter().map(step).collect(), repeat)?)))
    }

    fn period(&self) -> f64 {
        self.0.period()
    }
}

#[derive(FromPyObject)]
enum Under<'py> {
    Varying(PyRef<'py, Profile>),
    Steady(Triple),
}

impl From<Under<'_>> for Condition {
    fn from(under: Under<'_>) -> Self {
        match under {
            Under::Varying(profile) => Self::Varying(profile.0.clone()),
            Under::Steady(stress) => Self::Steady(Stress::of(stress)),
        }
    }
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct LifeStressModel(pub accelerated::LifeStressModel);

#[pymethods]
impl LifeStressModel {
    #[new]
    fn new(form: &str, constant: f64, slopes: Vec<f64>) -> PyResult<Self> {
        Ok(Self(accelerated::LifeStressModel::new(LifeStressForm::named(form)?, constant, &slopes)?))
    }

    fn life(&self, py: Python<'_>, under: Under<'_>) -> PyResult<f64> {
        let under = Condition::from(under);
        run(py, || under.life(&self.0))
    }

    fn factor(&self, test: Triple, service: Triple) -> PyResult<f64> {
        Ok(self.0.factor(Stress::of(test), Stress::of(service))?)
    }

    fn damage<'py>(&self, py: Python<'py>, under: Under<'py>, ages: Floats<'py>) -> PyResult<Array<'py>> {
        let (under, ages) = (Condition::from(under), owned(&ages));
        run_array(py, || ages.iter().map(|t| under.damage(&self.0, *t)).collect())
    }

    /// The chances of having failed and of working. `reference` is the life-stress model's life in terms of `life`.
    fn chances(
        &self,
        py: Python<'_>,
        under: Under<'_>,
        ages: Vec<f64>,
        life: &Distribution,
        reference: f64,
        acts_on: &str,
    ) -> PyResult<Chances> {
        let (under, on_hazard) =
            (Condition::from(under), choice("acts_on", acts_on, &[("time", false), ("hazard", true)])?);
        run(py, || ages.iter().map(|t| under.tails(&self.0, *t, &*life.0, reference, on_hazard)).collect())
    }
}

fn stresses(columns: &[Option<Floats<'_>>; 3], rows: usize) -> Result<Vec<Stress>> {
    let columns = columns.each_ref().map(|column| column.as_ref().map(owned));
    require!(
        columns.iter().flatten().all(|column| column.len() == rows),
        "each stress needs a value for each of the {rows} rows"
    );
    Ok((0..rows)
        .map(|i| Stress::of(columns.each_ref().map(|column| column.as_ref().map_or(f64::NAN, |column| column[i]))))
        .collect())
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct StressModel(pub Arc<accelerated::AcceleratedModel>);

#[pymethods]
impl StressModel {
    #[new]
    fn new(
        py: Python<'_>,
        data: &LifeData,
        columns: [Option<Floats<'_>>; 3],
        names: (String, String),
        known: Vec<(String, NumberOrDistribution<'_>)>,
        drawing: Option<(usize, u64)>,
        bounds: &str,
    ) -> PyResult<Self> {
        let (stresses, known) = (
            stresses(&columns, data.0.len())?,
            Vec::from_iter(known.into_iter().map(|(name, prior)| (name, prior.into()))),
        );
        let (sampling, bounds) = (drawing.map(|(draws, seed)| Sampling { draws, seed }), fit_bounds(Some(bounds))?);
        run(py, || {
            let cells = Cells::new(&data.0, LifeStressForm::named(&names.0)?, &stresses)?;
            accelerated::AcceleratedModel::new(cells, Family::named(&names.1)?, &known, sampling, bounds)
                .map(Arc::new)
                .map(Self)
        })
    }

    fn warnings(&self) -> Vec<(&'static str, String)> {
        named(self.0.warnings.clone())
    }

    fn levels(&self, py: Python<'_>) -> PyResult<Vec<Level>> {
        self.0
            .levels()
            .cells
            .cells
            .iter()
            .map(|cell| Ok(Level { stress: cell.stress.values(), data: Py::new(py, LifeData(cell.data.clone()))? }))
            .collect()
    }

    fn log_likelihood(&self, py: Python<'_>) -> PyResult<f64> {
        run(py, || Ok(self.0.ln_likelihood()))
    }

    fn diagnostics(&self, py: Python<'_>) -> PyResult<Diagnostics> {
        run(py, || Ok(Diagnostics::from(&**self.0.draws()?)))
    }

    fn parameter(&self, py: Python<'_>, name: &str) -> PyResult<Estimates> {
        run(py, || self.0.parameter(name)).map(Estimates::new)
    }

    fn warnings_at(&self, under: Under<'_>) -> PyResult<Vec<(&'static str, String)>> {
        Ok(named(self.0.warnings_at(&under.into())?))
    }

    /// Under each condition, at each point.
    fn estimates(
        &self,
        py: Python<'_>,
        under: Vec<Under<'_>>,
        kind: &str,
        at: Floats<'_>,
        given: Option<f64>,
    ) -> PyResult<Estimates> {
        let each = quantities(self.0.levels().family, kind, &at, given)?;
        let asked = under
            .into_iter()
            .map(Condition::from)
            .flat_map(|under| each.iter().map(move |quantity| (under.clone(), *quantity)))
            .collect();
        run(py, || self.0.quantities(asked)).map(Estimates::new)
    }

    fn factor(&self, py: Python<'_>, test: Triple, service: Triple) -> PyResult<Estimates> {
        run(py, || self.0.factor(Stress::of(test), Stress::of(service))).map(Estimates::new)
    }

    fn life(&self, py: Python<'_>, under: Under<'_>, source: u64) -> PyResult<Life> {
        let under = under.into();
        run(py, || self.0.life(under, source)).map(Life)
    }

    fn slope_test(&self, py: Python<'_>, names: Vec<String>) -> PyResult<Test> {
        run(py, || self.0.slope_test(&names)).map(Test::from)
    }

    fn shape_test(&self, py: Python<'_>) -> PyResult<Test> {
        run(py, || accelerated::common_shape_test(&self.0)).map(Test::from)
    }

    fn lack_of_fit_test(&self, py: Python<'_>) -> PyResult<Test> {
        run(py, || accelerated::lack_of_fit_test(&self.0)).map(Test::from)
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct StressSquares(accelerated::LeastSquares);

#[pymethods]
impl StressSquares {
    #[new]
    fn new(
        py: Python<'_>,
        data: &LifeData,
        columns: [Option<Floats<'_>>; 3],
        form: &str,
        fraction: Option<f64>,
    ) -> PyResult<Self> {
        let stresses = stresses(&columns, data.0.len())?;
        run(py, || {
            accelerated::LeastSquares::new(Cells::new(&data.0, LifeStressForm::named(form)?, &stresses)?, fraction)
        })
        .map(Self)
    }

    fn figures(&self) -> SquaresFit {
        SquaresFit {
            coefficients: self.0.life_stress().values(),
            adjusted_r_squared: self.0.adjusted_r_squared,
            percentile_error: self.0.percentile_error,
        }
    }

    fn life(&self, stress: Triple) -> PyResult<Estimates> {
        Ok(Estimates::new(self.0.life(Stress::of(stress))?))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
struct OrderedHazards(Arc<accelerated::OrderedHazards>);

#[pymethods]
impl OrderedHazards {
    #[new]
    fn new(
        py: Python<'_>,
        data: &LifeData,
        changes: Vec<f64>,
        mission: f64,
        prior: Option<&Distribution>,
    ) -> PyResult<Self> {
        let prior = prior.map(|distribution| distribution.0.clone());
        run(py, || accelerated::OrderedHazards::new(&data.0, &changes, mission, prior)).map(Arc::new).map(Self)
    }

    fn estimates(&self, kind: &str, at: Floats<'_>, given: Option<f64>) -> PyResult<Estimates> {
        Ok(Estimates::new(self.0.clone().estimates(quantities(&EXPONENTIAL, kind, &at, given)?)?))
    }
}

/// The functions that keep no state.
#[pyclass(frozen, module = "bathtub._core")]
struct Accelerated;

#[pymethods]
impl Accelerated {
    #[classattr]
    const KELVIN_PER_EV: f64 = accelerated::KELVIN_PER_EV;

    #[staticmethod]
    fn step_stress(py: Python<'_>, form: &str, runs: Vec<(PyRef<'_, Profile>, f64)>) -> PyResult<Vec<f64>> {
        let runs: Vec<_> = runs.iter().map(|(profile, age)| ((*profile.0).clone(), *age)).collect();
        run(py, || Ok(accelerated::step_stress(LifeStressForm::named(form)?, &runs)?.values()))
    }

    #[staticmethod]
    fn similarity(py: Python<'_>, samples: Vec<PyRef<'_, LifeData>>) -> PyResult<Similarity> {
        let samples: Vec<_> = samples.iter().map(|sample| &*sample.0).collect();
        let found = run(py, || accelerated::Similarity::new(&samples))?;
        let line = found.line.map(|line| [line.slope, line.intercept, line.r_squared.sqrt()]);
        Ok(Similarity {
            cv: found.variation,
            log_variance: found.log_variance,
            bartlett: Py::new(py, Test::from(found.bartlett))?,
            largest_share: found.cochran,
            line,
        })
    }

    #[staticmethod]
    fn shocks(py: Python<'_>, rate: f64, damage: (f64, f64), threshold: f64, ages: Vec<f64>) -> PyResult<Chances> {
        let shocks = accelerated::Shocks::new(rate, damage.0, damage.1, threshold)?;
        run(py, || ages.iter().map(|t| shocks.tails(*t)).collect())
    }

    #[staticmethod]
    fn interval_hazards(at_risk: Vec<f64>, failed: Vec<f64>, a: f64, b: f64) -> PyResult<Vec<Triple>> {
        Ok(accelerated::interval_hazards(&at_risk, &failed, a, b)?)
    }
}
