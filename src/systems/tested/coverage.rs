//! Coverage probability: how often a bound holds, for tests of these sizes.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::outcomes::Outcomes;
use super::{Ending, Method, Record, Tested};
use crate::error::{Result, bail, fraction};
use crate::inference::End;
use crate::numeric::logs::Tails;
use crate::numeric::{INF, pool, roots};
use crate::systems::PartModel;
use crate::systems::propagation::MonteCarloSettings;

#[derive(Clone, Copy)]
pub struct Performance {
    pub reliability: f64,
    pub coverage: f64,
    pub mean_lower: f64,
    /// Of the coverage; 0 if every outcome was listed.
    pub simulation_error: f64,
}

/// One bound, with its limits for the outcomes met so far.
struct CoverageStudy<'a> {
    tested: Tested,
    t: Option<f64>,
    method: Option<Method>,
    end: End,
    limits: &'a Mutex<FxHashMap<Vec<[u64; 2]>, f64>>,
}

impl CoverageStudy<'_> {
    fn limit(&self, records: Vec<Record>) -> Result<f64> {
        let key: Vec<_> = records.iter().map(|record| [record.failures, record.amount].map(f64::to_bits)).collect();
        let known = || self.limits.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(limit) = known().get(&key) {
            return Ok(*limit);
        }
        // A zero-failure test that meets a failure claims nothing.
        let void = self.method == Some(Method::ZeroFailure) && records.iter().any(|record| record.failures > 0.0);
        let limit = if void { INF } else { self.tested.with(records).limit(self.t, self.method, self.end)? };
        known().insert(key, limit);
        Ok(limit)
    }

    /// `truth` is each type's ln H for the mission.
    fn under(&self, truth: &[f64], effort: usize) -> Result<Performance> {
        let mission = self.tested.mission(self.t)?;
        let per_unit =
            |(record, c): (&Record, &f64)| if record.ending == Ending::Trials { *c } else { c - mission.t.ln() };
        let own: Vec<f64> = self.tested.records.iter().zip(truth).map(per_unit).collect();
        let outcomes = Outcomes::new(&self.tested.records, &own, 64 * effort, effort, self.tested.settings.seed)?;
        let system = mission.system(truth.iter().copied());
        let scores = pool::try_each(outcomes.count(), 64, |i| {
            let (records, chance) = outcomes.get(i);
            let limit = if chance < 1e-16 { INF } else { self.limit(records)? };
            Ok((
                if limit < system - 1e-12 { chance } else { 0.0 },
                chance * Tails::from_ln_cumulative_hazard(limit).survival(),
            ))
        })?;
        let (missed, mean_lower) =
            scores.into_iter().fold((0.0, 0.0), |sums, score| (sums.0 + score.0, sums.1 + score.1));
        let simulation_error =
            (missed.max(outcomes.draws().recip()) * (1.0 - missed).max(0.0) / outcomes.draws()).sqrt();
        Ok(Performance {
            reliability: Tails::from_ln_cumulative_hazard(system).survival(),
            coverage: (1.0 - missed).max(0.0),
            mean_lower,
            simulation_error,
        })
    }
}

impl Tested {
    fn study<T>(
        &self,
        t: Option<f64>,
        method: Option<Method>,
        end: End,
        work: impl FnOnce(&CoverageStudy) -> Result<T>,
    ) -> Result<T> {
        if !self.settings.tests.is_empty() {
            bail!(NoEstimate, "coverage is worked out for tests of parts alone; leave out subsystem_tests=");
        }
        method.filter(|&method| method != Method::ZeroFailure).map(|method| self.check(method)).transpose()?;
        // Each outcome has its own draws, and their error averages out.
        let settings = MonteCarloSettings { draws: Some(self.settings.draws.unwrap_or(2048)), ..self.settings.clone() };
        work(&CoverageStudy { tested: Self { settings, ..self.clone() }, t, method, end, limits: &Mutex::default() })
    }

    pub fn coverage(
        &self,
        truth: &[PartModel],
        t: Option<f64>,
        method: Option<Method>,
        end: End,
    ) -> Result<Performance> {
        let mission = self.mission(t)?.t;
        self.assembly.mission(t, |kind| truth.get(kind).is_some_and(PartModel::is_timed))?;
        let truth: Vec<f64> = truth.iter().map(|part_model| part_model.tails(mission).ln_cumulative_hazard()).collect();
        self.study(t, method, end, |study| study.under(&truth, 1 << 13))
    }

    /// The coverage at each true reliability of the system, with all types equally unreliable (None), and with each of
    /// the least tested types nearly alone to blame, which is where it is usually lowest.
    pub fn coverage_curves(
        &self,
        reliabilities: &[f64],
        t: Option<f64>,
        method: Option<Method>,
        end: End,
    ) -> Result<Vec<(Option<usize>, Vec<f64>)>> {
        let mission = self.mission(t)?;
        let mut kinds: Vec<usize> =
            (0..self.records.len()).filter(|&kind| self.records.len() > 1 && mission.alone(kind, INF) > 1e3).collect();
        kinds.sort_by(|&a, &b| mission.records[a].amount.total_cmp(&mission.records[b].amount));
        self.study(t, method, end, |study| {
            let curve = |blamed: Option<usize>| {
                let point = |reliability: &f64| {
                    let truth = |c: f64| {
                        (0..self.records.len())
                            .map(move |kind| if blamed.is_none_or(|only| only == kind) { c } else { c - 6.0 })
                    };
                    let wanted =
                        Tails::from_survival(fraction("each reliability", *reliability)?).ln_cumulative_hazard();
                    match roots::rising(|c| mission.system(truth(c)) - wanted, wanted, 1.0, (-700.0, 10.0), 1e-12) {
                        c if c.is_finite() => Ok(study.under(&truth(c).collect::<Vec<_>>(), 1 << 10)?.coverage),
                        _ => Ok(f64::NAN),
                    }
                };
                Ok((blamed, reliabilities.iter().map(point).collect::<Result<_>>()?))
            };
            [None].into_iter().chain(kinds.into_iter().take(3).map(Some)).map(curve).collect()
        })
    }
}
