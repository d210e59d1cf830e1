//! What the Bayesian curves share: their data, their questions, and bands from draws beside exact moments.

use std::sync::{Arc, OnceLock};

use crate::data::LifeData;
use crate::distributions::Link;
use crate::error::{Result, Warning, bail, require};
use crate::inference::{Coverage, Estimates, Life, Sampling};
use crate::model::marginal::{Atoms, Marginal};
use crate::numeric::logs::{Tails, ln_exp_m1};
use crate::numeric::{INF, once};

/// The most ages times draws, and the most random numbers, of one band.
const MOST_KEPT: usize = 50_000_000;
const MOST_SIMULATED: usize = 2_000_000_000;

/// A distinct age, the units that failed at it and were withdrawn at it, and all those that reached it.
#[derive(Clone, Copy)]
pub struct Age {
    pub age: f64,
    pub failed: f64,
    pub withdrawn: f64,
    pub reached: f64,
}

/// In order.
pub fn ages(data: &LifeData, who: &str) -> Result<Vec<Age>> {
    if let Some((i, _)) = data.numbered_rows().find(|(_, row)| row.entry > -INF || !(row.exact() || row.survived())) {
        bail!(Data, "row {i}: {who} takes exact failures and survivors watched from new; try turnbull");
    }
    let mut rows: Vec<(f64, f64)> =
        data.rows().map(|row| (row.lower, if row.exact() { row.count } else { -row.count })).collect();
    rows.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = data.tally().units();
    let age = |tied: &[(f64, f64)]| {
        let count = |sign: f64| tied.iter().map(|row| (sign * row.1).max(0.0)).sum::<f64>();
        let age = Age { age: tied[0].0, failed: count(1.0), withdrawn: count(-1.0), reached: left };
        left -= age.failed + age.withdrawn;
        age
    };
    Ok(rows.chunk_by(|a, b| a.0 == b.0).map(age).collect())
}

/// The same, where no age can be negative.
pub fn lives(data: &LifeData, who: &str) -> Result<Vec<Age>> {
    data.require_ages(-INF, who)?;
    ages(data, who)
}

/// The sum over all units of a function of their ages.
pub fn total(ages: &[Age], f: impl Fn(f64) -> f64) -> f64 {
    ages.iter().map(|age| (age.failed + age.withdrawn) * f(age.age)).sum()
}

#[derive(Clone, Copy, PartialEq)]
pub enum Asked {
    /// Reliability, unreliability or cumulative hazard.
    Curve(Link),
    Hazard,
    BLife,
    MeanLife,
    GuaranteeTime,
}

pub trait Survival: Send + Sync {
    fn estimates(self: Arc<Self>, asked: Asked, at: Vec<f64>) -> Result<Arc<dyn Estimates>>;

    fn life(self: Arc<Self>, source: u64) -> Result<Life>;

    fn warnings(&self) -> Vec<Warning> {
        Vec::new()
    }
}

impl Asked {
    /// The link, for a model that gives only its curve; the ages are checked.
    pub fn curve(self, ages: &[f64]) -> Result<Link> {
        require!(ages.iter().all(|t| (0.0..INF).contains(t)), "t must be finite, and not negative");
        match self {
            Self::Curve(link) => Ok(link),
            _ => bail!(
                NoEstimate,
                "this model gives reliability(t), unreliability(t) and cumulative_hazard(t), but not that"
            ),
        }
    }
}

/// -ln E R and ln(E R^2 / (E R)^2), which both add over independent stretches.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    pub hazard: f64,
    pub spread: f64,
}

impl Moments {
    /// From a way to average any function of the cumulative hazard.
    pub fn from_averages(average: impl Fn(&dyn Fn(f64) -> f64) -> f64) -> Self {
        let lost = average(&|hazard| -(-hazard).exp_m1());
        let hazard = if lost < 0.5 { -(-lost).ln_1p() } else { -average(&|hazard| (-hazard).exp()).ln() };
        Self { hazard, spread: average(&|own| (hazard - own).exp_m1().powi(2)).ln_1p() }
    }

    pub fn then(self, later: Self) -> Self {
        Self { hazard: self.hazard + later.hazard, spread: self.spread + later.spread }
    }

    /// The unconstrained value of the mean, and the sd; None for a cumulative hazard, whose own they are not.
    pub fn on(self, link: Link) -> Option<(f64, f64)> {
        let sd = if self.hazard == INF { 0.0 } else { (0.5 * ln_exp_m1(self.spread.max(0.0)) - self.hazard).exp() };
        link.is_probability().then_some((self.hazard.max(0.0).ln(), sd))
    }
}

type Exact = Box<dyn Fn(f64) -> Result<Option<(f64, f64)>> + Send + Sync>;
/// For ages in order: each draw's values at them.
type Simulate = Box<dyn Fn(&[f64]) -> Result<Vec<Vec<f64>>> + Send + Sync>;

/// Estimates of a cumulative hazard, or a hazard, whose bounds come from draws of the whole curve.
pub struct Banded {
    pub ages: Vec<f64>,
    pub link: Link,
    /// The unconstrained value of the mean, and the sd, where they are exact.
    pub exact: Exact,
    pub simulate: Simulate,
    pub method: &'static str,
    pub sampling: Sampling,
    pub draws: OnceLock<(Vec<f64>, Vec<Vec<f64>>)>,
}

/// Refuses a band that would take too many random numbers.
pub fn affordable(each: usize, sampling: Sampling) -> Result<()> {
    if each.saturating_mul(sampling.draws) > MOST_SIMULATED {
        bail!(Limit, "bounds past {each} ages need too many random numbers; lower draws=, or use value and sd");
    }
    Ok(())
}

impl Estimates for Banded {
    fn size(&self) -> usize {
        self.ages.len()
    }

    fn value(&self, i: usize) -> Result<f64> {
        (self.exact)(self.ages[i])?.map_or_else(|| self.marginal(i)?.mean(), |exact| Ok(self.link.value(exact.0)))
    }

    fn sd(&self, i: usize) -> Result<f64> {
        (self.exact)(self.ages[i])?.map_or_else(|| self.marginal(i)?.sd(), |exact| Ok(exact.1))
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.drawn(i).and_then(|atoms| (&atoms as &dyn Marginal).value_quantile(p))
    }

    fn marginal(&self, i: usize) -> Result<Box<dyn Marginal>> {
        let atoms = self.drawn(i)?;
        Ok(Box::new(match (self.exact)(self.ages[i])? {
            Some((mean, sd)) => atoms.with_moments(mean, sd),
            None => atoms,
        }))
    }

    fn method(&self) -> String {
        format!("{}, bounds from {} draws", self.method, self.sampling.draws)
    }

    fn coverage(&self) -> Coverage {
        Coverage::Credible
    }

    fn statistic(&self) -> &'static str {
        "posterior mean"
    }

    /// About the error of a 5% point.
    fn simulation_error(&self, i: usize) -> Result<f64> {
        Ok(2.0 * self.sd(i)? / (self.sampling.draws as f64).sqrt())
    }

    fn effective_draws(&self, _: usize) -> Result<f64> {
        Ok(self.sampling.draws as f64)
    }

    /// The draws are made once, by all threads together, so the points must not each start on them.
    fn batch(&self) -> usize {
        if self.draws.get().is_some() { 4 } else { usize::MAX / 2 }
    }
}

impl Banded {
    fn drawn(&self, i: usize) -> Result<Atoms> {
        let (sorted, draws) = once(&self.draws, || {
            if self.ages.len().saturating_mul(self.sampling.draws) > MOST_KEPT {
                bail!(Limit, "a band's ages times its draws cannot exceed 50 million");
            }
            let mut sorted = self.ages.clone();
            sorted.sort_by(f64::total_cmp);
            (self.simulate)(&sorted).map(|draws| (sorted, draws))
        })?;
        let place = sorted.partition_point(|&age| age < self.ages[i]);
        Ok(Atoms::new(self.link, draws.iter().map(|draw| (draw[place].ln(), 1.0)).collect())?
            .sampled(draws.len() as f64, None))
    }
}
