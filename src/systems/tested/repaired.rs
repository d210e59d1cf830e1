//! Bounds on the steady state of a repairable system, from records of its parts' failures and perhaps of their repairs.

use std::sync::Arc;

use super::estimates::too_low;
use super::method::SUBSTITUTION_HOLDS;
use super::{Ending, Method, Record, Tested, each_of};
use crate::distributions::{Link, SharedDistribution};
use crate::error::{Result, Warning, bail, require};
use crate::inference::{Coverage, End, Estimates};
use crate::numeric::logs::Tails;
use crate::systems::PartModel;
use crate::systems::propagation::{MonteCarlo, Unknown};
use crate::systems::repair::{Index, Means, RepairModel, ShutOff, Solver};

/// A type's repair time: its distribution, or so many repairs in so much time.
#[derive(Clone)]
pub enum Repair {
    Known(SharedDistribution),
    Timed(Record),
}

struct Repaired {
    tested: Tested,
    repair_model: Arc<RepairModel>,
    solver: Solver,
    repairs: Vec<Repair>,
    indices: Vec<Index>,
    link: Link,
    method: Method,
    coverage: Coverage,
    /// Whether the guarantee needs a confidence of `SUBSTITUTION_HOLDS`.
    conditional: bool,
    draws: Option<Arc<dyn Estimates>>,
}

impl Tested {
    /// `like` is an index of the kind that all of `indices` are.
    pub fn steady_state(
        &self,
        repair_model: Arc<RepairModel>,
        repairs: Vec<Repair>,
        indices: Vec<Index>,
        like: Index,
        method: Option<Method>,
    ) -> Result<Arc<dyn Estimates>> {
        require!(
            self.records.iter().all(|record| record.ending != Ending::Trials),
            "a part that is repaired needs a record of exposure, bt.counts.Rate"
        );
        let (solver, stopped) = (repair_model.solver(&[like])?, self.all_end_at(Ending::Failure));
        let groups = repair_model
            .groups()
            .ok()
            .filter(|_| repair_model.shut_off == ShutOff::Nothing || matches!(solver, Solver::SuspendedAnimation));
        let timed: Vec<Record> = repairs
            .iter()
            .filter_map(|repair| if let Repair::Timed(record) = repair { Some(*record) } else { None })
            .collect();
        let availability = matches!(like, Index::Availability | Index::Unavailability);
        // Only these worsen whenever a part's failure rate rises; and the up time of any other structure need not.
        let rising = ((availability || matches!(like, Index::UpAt(_) | Index::DownAt(_)))
            && !repair_model.is_dynamic())
            || (groups.is_some() && !matches!(like, Index::Frequency | Index::DownTime | Index::CycleTime));
        let substitution = Method::Substitution { simultaneous: false, cut_sum: false };
        let default = match () {
            () if !timed.is_empty() || !rising => Method::Fiducial,
            () if stopped
                && groups.is_some()
                && (availability || !matches!(like, Index::UpAt(_) | Index::DownAt(_))) =>
            {
                substitution
            }
            () => Method::SIMULTANEOUS,
        };
        let method = method.unwrap_or(default);
        if method != Method::Fiducial && !(rising && [substitution, Method::SIMULTANEOUS].contains(&method)) {
            bail!(
                NoEstimate,
                "the method {:?} cannot bound this index of a repaired system; method={:?} can",
                method.name(),
                default.name()
            );
        }
        let exact = !like.is_first_passage() && !matches!(solver, Solver::Chains(_) | Solver::Markov(_));
        let single = self.records.len() + timed.len() == 1;
        let guaranteed = match method {
            Method::Fiducial => {
                let parallel = repair_model.is_plain()
                    && groups.is_some_and(|groups| groups.iter().all(|group| group.block.needed == 1));
                availability && parallel && stopped && timed.iter().all(|record| record.ending == Ending::Failure)
            }
            Method::SIMULTANEOUS => exact,
            _ => exact && (single || default == substitution),
        };
        let fiducial = || {
            let repair = |repair: &Repair| match repair {
                Repair::Known(distribution) => Ok(Unknown::Certain(PartModel::Life(distribution.clone()))),
                Repair::Timed(record) => record.fiducial(),
            };
            let unknowns = [self.unknowns()?, repairs.iter().map(repair).collect::<Result<_>>()?].concat();
            let monte_carlo =
                MonteCarlo::new(self.assembly.clone(), unknowns.into_iter().zip(0..).collect(), self.settings.clone())?;
            Arc::new(monte_carlo).steady_state(
                repair_model.clone(),
                indices.clone(),
                like.link(),
                Coverage::Approximate,
            )
        };
        let draws = (method == Method::Fiducial).then(fiducial).transpose()?;
        let coverage = if guaranteed { Coverage::Conservative } else { Coverage::Approximate };
        let conditional = guaranteed && method == substitution && !single;
        Ok(Arc::new(Repaired {
            tested: self.clone(),
            repair_model,
            solver,
            repairs,
            indices,
            link: like.link(),
            method,
            coverage,
            conditional,
            draws,
        }))
    }
}

impl Repaired {
    /// The index, with each failure rate and each repair rate as `ln_rate(record, whether it is of repairs)` gives it.
    fn evaluate(&self, i: usize, ln_rate: impl Fn(&Record, bool) -> f64) -> Result<f64> {
        let known = self.tested.known.iter().map(|part_model| {
            if let PartModel::Life(distribution) = part_model { distribution.ln_mean() } else { f64::NAN }
        });
        let lives = self.tested.records.iter().map(|record| (-ln_rate(record, false)).min(1e4)).chain(known);
        let repair = |repair: &Repair| match repair {
            Repair::Known(distribution) => distribution.ln_mean(),
            Repair::Timed(record) => (-ln_rate(record, true)).min(300.0),
        };
        let means: Vec<Means> = lives.zip(self.repairs.iter().map(repair)).collect();
        Ok(self.link.value(self.repair_model.evaluate(&self.solver, &means, self.indices[i])?))
    }

    /// The end of the failure rates that gives this end of the index.
    fn of_rates(&self, end: End) -> End {
        if self.link == Link::Unreliability { end } else { end.flipped() }
    }
}

impl Estimates for Repaired {
    fn size(&self) -> usize {
        self.indices.len()
    }

    fn value(&self, i: usize) -> Result<f64> {
        self.evaluate(i, |record, _| record.estimate())
    }

    fn sd(&self, i: usize) -> Result<f64> {
        match &self.draws {
            Some(draws) => draws.sd(i),
            None => bail!(NoEstimate, "this bound has no standard error; method=\"fiducial\" gives one"),
        }
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.limit(i, End { p, upper: !p.in_lower_half() })
    }

    /// As for reliability, the favourable end of a guaranteed bound is simultaneous.
    fn limit(&self, i: usize, end: End) -> Result<f64> {
        let rates = self.of_rates(end);
        if let Some(draws) = self.draws.as_ref().filter(|_| rates.upper || self.coverage == Coverage::Approximate) {
            return draws.bound(i, end.p);
        }
        let count =
            self.tested.records.len() + self.repairs.iter().filter(|repair| matches!(repair, Repair::Timed(_))).count();
        let each = if rates.upper && self.method != Method::SIMULTANEOUS { rates } else { each_of(count, rates) };
        self.evaluate(i, |record, repairs| record.limit(if repairs { each.flipped() } else { each }))
    }

    fn method(&self) -> String {
        self.draws.as_ref().map_or(self.method.name().into(), |draws| format!("fiducial, {}", draws.method()))
    }

    fn coverage(&self) -> Coverage {
        self.coverage
    }

    fn coverage_warning(&self, end: End) -> Option<Warning> {
        let rates = self.of_rates(end);
        (self.conditional && rates.upper && rates.p.cdf() < SUBSTITUTION_HOLDS).then(too_low)
    }

    fn statistic(&self) -> &'static str {
        "plug-in"
    }

    fn effective_draws(&self, i: usize) -> Result<f64> {
        self.draws.as_ref().map_or(Ok(f64::INFINITY), |draws| draws.effective_draws(i))
    }

    fn simulation_error(&self, i: usize) -> Result<f64> {
        self.draws.as_ref().map_or(Ok(0.0), |draws| draws.simulation_error(i))
    }
}
