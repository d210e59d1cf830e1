//! Confidence bounds on a system from tests of its parts alone (Gnedenko, Pavlov and Ushakov, 1999).

mod advice;
mod buehler;
mod convex;
mod coverage;
mod equivalent;
mod estimates;
mod method;
mod outcomes;
mod regions;
mod repaired;
mod unbiased;
mod worst_case;

use std::sync::Arc;

pub use advice::MoreTesting;
pub use buehler::Ranking;
pub use coverage::Performance;
pub use method::Method;
pub use regions::Region;
pub use repaired::Repair;

use super::bdd::Bdd;
use super::propagation::{MonteCarloSettings, Unknown};
use super::{Assembly, PartModel};
use crate::distributions::{GAMMA, Link, SharedDistribution};
use crate::error::{Result, bail, positive, require};
use crate::inference::{End, RateLimits, Sampler};
use crate::model::marginal::Known;
use crate::numeric::INF;
use crate::numeric::beta::BetaDistribution;
use crate::numeric::logs::Tails;

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Trials,
    Time,
    Failure,
}

/// So many failures in so many trials, or in so much exposure. Either may be a fraction in an equivalent test.
#[derive(Clone, Copy, PartialEq)]
pub struct Record {
    pub failures: f64,
    pub amount: f64,
    pub ending: Ending,
}

impl Record {
    /// The estimate of ln H for one trial, or one unit of exposure.
    fn estimate(self) -> f64 {
        match self.ending {
            Ending::Trials => Tails::from_odds(self.failures, self.amount - self.failures).ln_cumulative_hazard(),
            _ => (self.failures / self.amount).ln(),
        }
    }

    /// The part's own limit on that.
    fn limit(self, end: End) -> f64 {
        let Self { failures, amount, ending } = self;
        match ending {
            Ending::Trials => RateLimits::Binomial { failures: failures.min(amount), units: amount },
            Ending::Time => RateLimits::Poisson { failures, exposure: amount },
            Ending::Failure => RateLimits::Gamma { failures, exposure: amount },
        }
        .ln_rate(end)
    }

    /// The distribution whose quantiles are the upper limits.
    pub fn fiducial(self) -> Result<Unknown> {
        let Self { failures, amount, ending } = self;
        if ending == Ending::Trials && failures == amount {
            return Ok(Unknown::Certain(PartModel::Fixed(Tails::UPPER_END)));
        }
        Ok(if ending == Ending::Trials {
            let distribution = Arc::new(BetaDistribution::new(failures + 1.0, amount - failures));
            Unknown::Chance(Arc::new(Sampler::new(Known::chance(distribution, Link::Unreliability, 0.0).as_ref())?))
        } else {
            let distribution: SharedDistribution =
                GAMMA.distribution(&[failures + f64::from(ending == Ending::Time), amount])?;
            Unknown::Rate(Arc::new(Sampler::new(Known::marginal(distribution)?.as_ref())?))
        })
    }
}

/// The tested types come first; the rest are known for certain.
#[derive(Clone)]
pub struct Tested {
    pub assembly: Arc<Assembly>,
    pub records: Vec<Record>,
    pub known: Vec<PartModel>,
    pub settings: MonteCarloSettings,
}

/// The same for one mission: exposure is counted in missions, so that every type is described by its ln H.
struct Mission<'a> {
    tested: &'a Tested,
    assembly: &'a Assembly,
    bdd: &'a Bdd,
    records: Vec<Record>,
    known: Vec<Tails>,
    t: f64,
}

impl Tested {
    pub fn new(
        assembly: Arc<Assembly>,
        records: Vec<Record>,
        known: Vec<PartModel>,
        settings: MonteCarloSettings,
    ) -> Result<Self> {
        require!(
            !records.is_empty() && records.len() + known.len() == assembly.kinds.len(),
            "each type needs a record or a distribution"
        );
        require!(
            assembly.compiled.structure.is_coherent(),
            "bounds from tests need a structure without NOT and XOR; give each record a prior, and pass it as reliability= or life="
        );
        records.iter().try_for_each(|record| positive("the size of a test", record.amount).map(drop))?;
        Ok(Self { assembly, records, known, settings })
    }

    fn with(&self, records: Vec<Record>) -> Self {
        Self { records, ..self.clone() }
    }

    fn all_end_at(&self, ending: Ending) -> bool {
        self.records.iter().all(|record| record.ending == ending)
    }

    fn mission(&self, t: Option<f64>) -> Result<Mission<'_>> {
        let timed = |kind: usize| {
            self.records.get(kind).map_or_else(
                || self.known[kind - self.records.len()].is_timed(),
                |record| record.ending != Ending::Trials,
            )
        };
        let t = self.assembly.mission(t, timed)?;
        require!(t < INF, "t must be finite");
        // A mission of no length is one too short for anything to fail in.
        let in_missions = |record: &Record| Record {
            amount: if record.ending == Ending::Trials { record.amount } else { (record.amount / t).min(1e305) },
            ..*record
        };
        let known: Vec<Tails> = self.known.iter().map(|part_model| part_model.tails(t)).collect();
        if let Some(kind) = known.iter().position(|tails| tails.logit().is_nan()) {
            bail!(Data, "at t = {t} {:?} has no probability", self.assembly.kinds[self.records.len() + kind]);
        }
        let records = self.records.iter().map(in_missions).collect();
        Ok(Mission { tested: self, assembly: &self.assembly, bdd: self.assembly.compiled.bdd()?, records, known, t })
    }
}

impl Mission<'_> {
    fn kinds(&self, hazards: impl IntoIterator<Item = f64>) -> Vec<Tails> {
        hazards.into_iter().map(Tails::from_ln_cumulative_hazard).chain(self.known.iter().copied()).collect()
    }

    /// The system's ln H, from each tested type's.
    fn system(&self, hazards: impl IntoIterator<Item = f64>) -> f64 {
        self.assembly.tails(self.bdd, &self.kinds(hazards)).ln_cumulative_hazard()
    }

    /// The same when all types but one are perfect.
    fn alone(&self, kind: usize, c: f64) -> f64 {
        let mut kinds = vec![Tails::LOWER_END; self.assembly.kinds.len()];
        kinds[kind] = Tails::from_ln_cumulative_hazard(c);
        self.assembly.tails(self.bdd, &kinds).ln_cumulative_hazard()
    }

    fn estimate(&self) -> f64 {
        self.system(self.records.iter().map(|record| record.estimate()))
    }

    /// How many parts each tested type has.
    fn counts(&self) -> Vec<f64> {
        let mut counts = vec![0.0; self.assembly.kinds.len()];
        self.assembly.parts.iter().for_each(|part| counts[part.kind] += 1.0);
        counts[..self.records.len()].to_vec()
    }

    /// The end for each of the types, so that all hold together with the confidence of this one: the Sidak correction.
    fn each_of_all(&self, end: End) -> End {
        each_of(self.records.len(), end)
    }
}

fn each_of(count: usize, end: End) -> End {
    let upper = if end.upper { end.p } else { end.p.flipped() };
    let p = Tails::from_ln_cdf(upper.ln_cdf / count as f64);
    End { p: if end.upper { p } else { p.flipped() }, upper: end.upper }
}
