//! Which part limits a lower bound, and what further testing would raise the bound to a target.

use super::{Ending, Method, Record, Tested};
use crate::error::{Result, bail, fraction};
use crate::inference::End;
use crate::numeric::logs::Tails;
use crate::numeric::roots::first_count;
use crate::numeric::{INF, pool};
use crate::systems::propagation::MonteCarloSettings;

/// No plan asks for more than this many times a type's present test.
const MOST_GROWTH: f64 = 1e9;

/// Further trials or exposure of each type: infinite where no amount is enough.
pub struct MoreTesting {
    pub alone: Vec<f64>,
    pub together: Vec<f64>,
}

impl Record {
    /// The unit in which more of it is counted: a trial, or a round number near a thousandth of the exposure.
    fn increment(self) -> f64 {
        if self.ending == Ending::Trials { 1.0 } else { 10f64.powf(self.amount.log10().floor() - 3.0) }
    }

    /// With no failure in the further testing, but for the one at which a test of that kind must end.
    fn extended(self, more: f64) -> Self {
        Self {
            amount: self.amount + more,
            failures: self.failures + f64::from(more > 0.0 && self.ending == Ending::Failure),
            ..self
        }
    }
}

impl Tested {
    fn for_advice(&self, method: Option<Method>) -> Result<Self> {
        method.map(|method| self.check(method)).transpose()?;
        Ok(Self {
            settings: MonteCarloSettings {
                draws: Some(self.settings.draws.unwrap_or(1 << 14)),
                ..self.settings.clone()
            },
            ..self.clone()
        })
    }

    /// The type that keeps the bound lowest when every other one's test is doubled without a further failure.
    pub fn limiting(&self, t: Option<f64>, method: Option<Method>, end: End) -> Result<usize> {
        let tested = self.for_advice(method)?;
        let left_out = |kind: usize| {
            let doubled = |(i, record): (usize, &Record)| Record {
                amount: record.amount * if i == kind { 1.0 } else { 2.0 },
                ..*record
            };
            tested.with(self.records.iter().enumerate().map(doubled).collect()).limit(t, method, end)
        };
        let (limits, sizes) = (pool::try_each(self.records.len(), 1, left_out)?, self.mission(t)?.records);
        let worst = crate::numeric::logs::largest(&limits);
        let tied = (0..limits.len()).filter(|&kind| limits[kind] >= worst - 1e-7);
        Ok(tied.min_by(|&a, &b| sizes[a].limit(end).total_cmp(&sizes[b].limit(end)).reverse()).unwrap_or(0))
    }

    pub fn more_testing(&self, target: f64, t: Option<f64>, method: Option<Method>, end: End) -> Result<MoreTesting> {
        let allowed = Tails::from_survival(fraction("target", target)?).ln_cumulative_hazard();
        let (size, tested, in_missions) = (self.records.len(), self.for_advice(method)?, self.mission(t)?.records);
        let enough = |more: &[f64]| -> Result<bool> {
            let records = self.records.iter().zip(more).map(|(record, &more)| record.extended(more)).collect();
            Ok(tested.with(records).limit(t, method, end)? <= allowed)
        };
        // The least for one type, with the others as they are in `plan`. `most` must be enough.
        let least = |plan: &[f64], kind: usize, most: f64| {
            let (mut plan, increment) = (plan.to_vec(), self.records[kind].increment());
            let mut reached = |increments: f64| {
                plan[kind] = increments * increment;
                Ok(increments * increment >= most || enough(&plan)?)
            };
            Ok::<_, crate::error::Error>(if reached(0.0)? {
                0.0
            } else {
                increment * first_count(reached, 0.0, self.records[kind].amount / increment)?
            })
        };
        let none = vec![0.0; size];
        let alone = pool::try_each(size, 1, |kind| {
            let mut plan = none.clone();
            plan[kind] = MOST_GROWTH * self.records[kind].amount;
            if enough(&plan)? || enough(&none)? { least(&none, kind, plan[kind]) } else { Ok(INF) }
        })?;
        // Bring every test up to one size, in missions, and then take back whatever a type turns out not to need.
        let smallest = in_missions.iter().fold(INF, |smallest, record| smallest.min(record.amount));
        let levelled = |steps: f64| {
            let more = |(record, own): (&Record, &Record)| {
                let growth = (smallest * (0.002 * steps).exp() / own.amount - 1.0).max(0.0);
                (growth * record.amount / record.increment()).ceil() * record.increment()
            };
            self.records.iter().zip(&in_missions).map(more).collect::<Vec<_>>()
        };
        let most = MOST_GROWTH.ln() / 0.002;
        if !enough(&levelled(most))? {
            bail!(
                NoEstimate,
                "no testing can show a reliability of {target}: the parts whose distributions are given fall short of \
                 it"
            );
        }
        let mut together = levelled(first_count(|steps| Ok(steps >= most || enough(&levelled(steps))?), 0.0, 256.0)?);
        let mut order: Vec<usize> = (0..size).collect();
        order.sort_by(|&a, &b| in_missions[b].amount.total_cmp(&in_missions[a].amount));
        for kind in order {
            together[kind] = least(&together, kind, together[kind])?;
        }
        Ok(MoreTesting { alone, together })
    }
}
