//! Systems whose parts are known through their test records.

use pyo3::prelude::*;

use super::models::{Assembly, PartModel, part_models, times};
use super::repair::{RepairModel, indices};
use super::uncertain::{Settings, monte_carlo_settings};
use crate::bindings::distributions::{Distribution, chance_link};
use crate::bindings::estimates::Estimates;
use crate::bindings::results::{BoundCoverage, CoverageCurve, EquivalentTest, MoreTesting};
use crate::bindings::{Floats, choice, run};
use crate::error::{Result, require};
use crate::inference::End;
use crate::systems::tested::{self, Ending, Method, Record, Region, Repair};

/// (failures, trials or exposure, how it ended).
type Counted = (f64, f64, String);
/// (name, plane confidence).
type Chosen = (Option<String>, Option<f64>);

fn record((failures, amount, ending): Counted) -> Result<Record> {
    let endings = [("trials", Ending::Trials), ("time", Ending::Time), ("failure", Ending::Failure)];
    Ok(Record { failures, amount, ending: choice("the ending", &ending, &endings)? })
}

fn method((name, plane): Chosen) -> Result<Option<Method>> {
    let method = name.map(|name| choice("method", &name, Method::NAMED)).transpose()?;
    let truncated = method == Some(Method::Region(Region::TruncatedHypercube(None)));
    require!(truncated || plane.is_none(), "plane_confidence applies only to method=\"truncated-hypercube\"");
    Ok(if truncated { Some(Method::Region(Region::TruncatedHypercube(plane))) } else { method })
}

fn upper(confidence: f64) -> Result<End> {
    End::new(confidence, true, false)
}

#[derive(FromPyObject)]
enum DistributionOrRecord<'py> {
    Distribution(PyRef<'py, Distribution>),
    Record(Counted),
}

#[pyclass(frozen, module = "bathtub._core")]
pub struct Tested(tested::Tested);

#[pymethods]
impl Tested {
    #[new]
    fn new(
        assembly: &Assembly,
        records: Vec<Counted>,
        known: Vec<PyRef<'_, PartModel>>,
        settings: Settings<'_>,
    ) -> PyResult<Self> {
        let records = records.into_iter().map(record).collect::<Result<_>>()?;
        Ok(Self(tested::Tested::new(assembly.0.clone(), records, part_models(&known), monte_carlo_settings(settings))?))
    }

    fn estimates(&self, py: Python<'_>, t: Option<Floats<'_>>, works: bool, chosen: Chosen) -> PyResult<Estimates> {
        let (t, method) = (times(t), method(chosen)?);
        run(py, || self.0.estimates(t, chance_link(works), method)).map(Estimates::new)
    }

    fn unbiased(&self, py: Python<'_>, t: Option<f64>) -> PyResult<f64> {
        run(py, || Ok(self.0.unbiased(t)?.survival()))
    }

    fn equivalent(&self, py: Python<'_>, confidence: f64) -> PyResult<EquivalentTest> {
        run(py, || self.0.equivalent(upper(confidence)?)).map(|(trials, failures)| EquivalentTest { trials, failures })
    }

    fn limiting(&self, py: Python<'_>, t: Option<f64>, chosen: Chosen, confidence: f64) -> PyResult<usize> {
        run(py, || self.0.limiting(t, method(chosen)?, upper(confidence)?))
    }

    /// For each type alone, and for all together.
    fn more_testing(
        &self,
        py: Python<'_>,
        target: f64,
        t: Option<f64>,
        chosen: Chosen,
        confidence: f64,
    ) -> PyResult<MoreTesting> {
        run(py, || self.0.more_testing(target, t, method(chosen)?, upper(confidence)?))
            .map(|more| MoreTesting { alone: more.alone, together: more.together })
    }

    fn coverage(
        &self,
        py: Python<'_>,
        truth: Vec<PyRef<'_, PartModel>>,
        t: Option<f64>,
        chosen: Chosen,
        confidence: f64,
    ) -> PyResult<BoundCoverage> {
        let truth = part_models(&truth);
        let found = run(py, || self.0.coverage(&truth, t, method(chosen)?, upper(confidence)?))?;
        Ok(BoundCoverage {
            coverage: found.coverage,
            mean_lower: found.mean_lower,
            reliability: found.reliability,
            simulation_error: found.simulation_error,
        })
    }

    fn coverage_curves(
        &self,
        py: Python<'_>,
        reliabilities: Vec<f64>,
        t: Option<f64>,
        chosen: Chosen,
        confidence: f64,
    ) -> PyResult<Vec<CoverageCurve>> {
        let curves = run(py, || self.0.coverage_curves(&reliabilities, t, method(chosen)?, upper(confidence)?))?;
        Ok(curves.into_iter().map(|(part, coverage)| CoverageCurve { part, coverage }).collect())
    }

    fn index(
        &self,
        py: Python<'_>,
        repair_model: (PyRef<'_, RepairModel>, Vec<DistributionOrRecord<'_>>),
        name: &str,
        t: Floats<'_>,
        chosen: Chosen,
    ) -> PyResult<Estimates> {
        let repair = |given| match given {
            DistributionOrRecord::Distribution(distribution) => {
                Ok(Repair::Known(distribution.probabilities()?.clone()))
            }
            DistributionOrRecord::Record(counted) => record(counted).map(Repair::Timed),
        };
        let (repair_model, repairs) =
            (repair_model.0.0.clone(), repair_model.1.into_iter().map(repair).collect::<Result<_>>()?);
        let (indices, like) = indices(name, &t)?;
        run(py, || self.0.steady_state(repair_model, repairs, indices, like, method(chosen)?)).map(Estimates::new)
    }
}
