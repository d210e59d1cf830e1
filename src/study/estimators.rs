//! What a study needs of an estimator, and those that are fits or blends.

use std::sync::Arc;

use super::{Estimand, Study, Target, Truth};
use crate::data::{LifeData, Plan};
use crate::distributions::{Family, Link, Parameters, SharedDistribution};
use crate::error::{Result, bail, if_any, require};
use crate::growth::History;
use crate::inference::{Estimates, Fitter, Method, Quantity, Sampling, quick_maximum};
use crate::nonparametric;
use crate::numeric::logs::Tails;

/// NaN stands for nothing.
#[derive(Clone, Copy, Debug)]
pub struct Answer {
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Answer {
    pub const NONE: Self = Self { value: f64::NAN, lower: f64::NAN, upper: f64::NAN };

    /// With the interval of the first of `estimates`, if one is wanted and exists.
    pub(super) fn new(
        value: f64,
        lower: Option<Tails>,
        estimates: impl FnOnce() -> Result<Arc<dyn Estimates>>,
    ) -> Result<Self> {
        let Some(lower) = lower else { return Ok(Self { value, ..Self::NONE }) };
        let ends = estimates().and_then(|of| Ok((of.bound(0, lower)?, of.bound(0, lower.flipped())?)));
        let (lower, upper) = if_any(ends)?.unwrap_or((f64::NAN, f64::NAN));
        Ok(Self { value, lower, upper })
    }
}

/// Its memory is used again for the next replication.
pub enum Sample {
    Lives(Arc<LifeData>),
    Growth(History),
}

impl Sample {
    pub fn lives(&self) -> Result<&Arc<LifeData>> {
        let Self::Lives(data) = self else {
            bail!(Data, "this estimator is for life data, but the truth is a growth process")
        };
        Ok(data)
    }

    pub fn history(&self) -> Result<&History> {
        let Self::Growth(history) = self else {
            bail!(Data, "this estimator is for a growth process, but the truth is a life distribution")
        };
        Ok(history)
    }
}

pub struct Replication<'a> {
    pub plan: &'a Plan,
    pub sample: &'a Sample,
    pub estimands: &'a [Estimand],
    /// The tails at the lower end of the intervals, if any are wanted.
    pub lower: Option<Tails>,
}

impl Replication<'_> {
    pub(super) fn lower_for(&self, estimand: Estimand) -> Option<Tails> {
        self.lower.filter(|_| matches!(estimand, Estimand::Quantity(_)))
    }
}

/// Fills in an answer for each estimand. It lives for one chunk, and may remember things during it.
pub type Worker<'a> = Box<dyn FnMut(&Replication, &mut [Answer]) -> Result<()> + 'a>;

pub trait Estimator: Send + Sync {
    /// Refuses a study that it cannot serve.
    fn check(&self, study: &Study) -> Result<()>;
    fn worker(&self) -> Result<Worker<'_>>;

    /// False if it must run on the calling thread.
    fn parallel(&self) -> bool {
        true
    }

    /// (a, b) if its estimate of R(t) from a complete sample is a + b * the survivors at t.
    fn by_survivors(&self, _t: f64, _units: f64) -> Option<(f64, f64)> {
        None
    }

    /// The mean of the truth, the mean of the estimate, and the variance of the error, if they have closed forms.
    fn exact(&self, _study: &Study, _estimand: Estimand, _truth: f64) -> Result<Option<[f64; 3]>> {
        Ok(None)
    }
}

/// Refuses growth, and a parameter of another family as the target.
pub(super) fn check_life_family(study: &Study, family: &Family) -> Result<()> {
    require!(
        !study.growth,
        "the truth is a growth process, so estimate it with bt.growth.PowerLawProcess as the family"
    );
    let same = study.truth.family().is_some_and(|truth| std::ptr::eq(truth, family));
    for target in &study.targets {
        if let Target::Quantity(quantity) = target {
            let named = matches!(quantity, Quantity::Parameter(_) | Quantity::Derived(_));
            require!(
                same || !named,
                "a {} fit cannot estimate a parameter of another family; target a reliability or a life",
                family.name
            );
            quantity.checked(family)?;
        }
    }
    Ok(())
}

impl Estimator for Fitter {
    fn check(&self, study: &Study) -> Result<()> {
        check_life_family(study, self.family)
    }

    fn worker(&self) -> Result<Worker<'_>> {
        let (family, quick) = (self.family, quick_maximum(self.family, &self.fixed)?);
        let value = move |estimand: &Estimand, parameters: &Parameters| match estimand.quantity() {
            Quantity::Parameter(index) => family.parameters[index].value(parameters[index]),
            quantity => quantity.link(family).value(quantity.evaluate(family, parameters)),
        };
        Ok(Box::new(move |replication, answers| {
            let data = replication.sample.lives()?;
            let plain = replication.lower.is_none() && matches!(self.method, Method::MaximumLikelihood(..));
            if let Some(parameters) = plain.then(|| quick(data)).flatten() {
                answers
                    .iter_mut()
                    .zip(replication.estimands)
                    .for_each(|(answer, estimand)| answer.value = value(estimand, &parameters));
                return Ok(());
            }
            // A rate of 0 counts as no estimate, but its exact interval is scored.
            let edge = self.at_edge(data, Some(replication.plan));
            let (estimated, fit) = (edge.is_none(), Arc::new(edge.map_or_else(|| self.fit(data.clone()), Ok)?));
            for (answer, estimand) in answers.iter_mut().zip(replication.estimands) {
                let estimates = || self.estimates(&fit, vec![estimand.quantity()], Some(replication.plan));
                let value = if estimated { value(estimand, &fit.parameters) } else { f64::NAN };
                *answer = Answer::new(value, replication.lower_for(*estimand), estimates)?;
            }
            Ok(())
        }))
    }
}

pub struct Dirichlet {
    pub guess: SharedDistribution,
    pub weight: f64,
}

/// Draws for the bounds of one replication. Their error averages out over the study.
const FEW_DRAWS: Sampling = Sampling { draws: 2000, seed: 0 };

impl Estimator for Dirichlet {
    fn check(&self, study: &Study) -> Result<()> {
        let served = |target: &Target| {
            matches!(target, Target::Curve | Target::Quantity(Quantity::Reliability(_) | Quantity::Unreliability(_)))
        };
        require!(
            !study.growth && study.targets.iter().all(served),
            "the Dirichlet estimator gives only reliabilities of a life distribution"
        );
        nonparametric::Dirichlet::new(&LifeData::none(), self.guess.clone(), self.weight, FEW_DRAWS).map(drop)
    }

    fn worker(&self) -> Result<Worker<'_>> {
        // The guess may be costly, and is the same in every replication.
        let (mut guessed, mut sampling): (Vec<(f64, Tails)>, _) = (Vec::new(), FEW_DRAWS);
        Ok(Box::new(move |replication, answers| {
            let data = replication.sample.lives()?;
            sampling.seed = data.lower[0].to_bits();
            let first_withdrawal =
                data.rows().filter(|row| row.survived()).map(|row| row.lower).fold(f64::INFINITY, f64::min);
            let mut curve = None;
            guessed.resize(replication.estimands.len(), (f64::NAN, Tails::MEDIAN));
            for ((answer, estimand), guessed) in answers.iter_mut().zip(replication.estimands).zip(&mut guessed) {
                let (t, link) = match estimand.quantity() {
                    Quantity::Unreliability(t) => (t, Link::Unreliability),
                    Quantity::Reliability(t) => (t, Link::Reliability),
                    _ => continue,
                };
                if guessed.0 != t {
                    *guessed = (t, self.guess.tails(t));
                }
                if t <= first_withdrawal && replication.lower_for(*estimand).is_none() {
                    let failed: f64 = data.rows().filter(|row| row.upper <= t).map(|row| row.count).sum();
                    let (units, unreliability) = (data.tally().units(), link == Link::Unreliability);
                    let (guess, seen) =
                        if unreliability { (guessed.1.cdf(), failed) } else { (guessed.1.survival(), units - failed) };
                    answer.value = (self.weight * guess + seen) / (self.weight + units);
                    continue;
                }
                let curve: &Arc<_> = match &curve {
                    Some(curve) => curve,
                    None => curve.insert(Arc::new(nonparametric::Dirichlet::new(
                        data,
                        self.guess.clone(),
                        self.weight,
                        sampling,
                    )?)),
                };
                *answer = Answer::new(
                    link.value(curve.mean(t).ln_cumulative_hazard()),
                    replication.lower_for(*estimand),
                    || curve.estimates(vec![t], link),
                )?;
            }
            Ok(())
        }))
    }

    fn by_survivors(&self, t: f64, units: f64) -> Option<(f64, f64)> {
        Some((self.weight * self.guess.tails(t).survival() / (self.weight + units), 1.0 / (self.weight + units)))
    }

    fn exact(&self, study: &Study, estimand: Estimand, truth: f64) -> Result<Option<[f64; 3]>> {
        let (distribution, units) = match &study.truth {
            Truth::Distribution(distribution) => (distribution.clone(), study.plan.units as f64),
            Truth::Parametric(family, parameters) => ((family.construct)(parameters).shared(), study.plan.units as f64),
            Truth::Random(_) | Truth::Uncertain(_) => return Ok(None),
        };
        let (guess, chances) = match estimand.quantity() {
            Quantity::Reliability(t) => (self.guess.tails(t).survival(), distribution.tails(t)),
            Quantity::Unreliability(t) => (self.guess.tails(t).cdf(), distribution.tails(t)),
            _ => return Ok(None),
        };
        // The survivors are binomial.
        let (total, variance) = (self.weight + units, units * chances.cdf() * chances.survival());
        Ok(study
            .plan
            .is_complete()
            .then(|| [truth, (self.weight * guess + units * truth) / total, variance / (total * total)]))
    }
}
