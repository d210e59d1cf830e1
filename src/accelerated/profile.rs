//! A stress that varies in time, and the damage that it does by Miner's rule: the integral of one over the life.

use std::sync::Arc;

use super::duty_cycle;
use super::life_stress::{LifeStressForm, LifeStressModel, Stress};
use crate::distributions::{Distribution, FamilyDistribution, moments_by_quantiles};
use crate::error::{Result, positive, require};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::{Tails, logaddexp, logdiffexp};
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::{INF, roots};

/// Each stress runs straight from its `start` to its `end`.
#[derive(Clone, Copy)]
pub struct Step {
    pub duration: f64,
    pub start: Stress,
    pub end: Option<Stress>,
}

impl Step {
    fn at(&self, t: f64) -> Stress {
        let Some(end) = self.end else { return self.start };
        let (start, end, share) = (self.start.values(), end.values(), (t / self.duration).clamp(0.0, 1.0));
        Stress::of([0, 1, 2].map(|i| start[i] * (1.0 - share) + end[i] * share))
    }

    pub fn middle(&self) -> Stress {
        self.at(0.5 * self.duration)
    }

    /// By this time from the step's start.
    fn ln_damage(&self, life_stress: &LifeStressModel, to: f64) -> f64 {
        if to <= 0.0 || self.end.is_none() {
            return if to <= 0.0 { -INF } else { to.ln() - life_stress.ln_life(self.start) };
        }
        // In the logit of the share of the span, a ramp from rest has no singular end.
        let ln_rate = |v: f64| {
            let share = crate::numeric::beta::from_logit(v);
            share.ln_cdf + share.ln_survival - life_stress.ln_life(self.at(to * share.cdf()))
        };
        let span = Span::new((-300.0, 40.0), InitialGuess { centre: 0.0, width: 1.5 });
        to.ln() + Quadrature::of(ln_rate, &span, Accuracy::of(1e-11)).ln_integral
    }
}

/// One that does not `repeat` ends in rest.
#[derive(Clone)]
pub struct Profile {
    steps: Vec<Step>,
    /// The time at which each step starts, and then the period.
    starts: Vec<f64>,
    pub repeat: bool,
}

impl Profile {
    pub fn new(steps: Vec<Step>, repeat: bool) -> Result<Self> {
        require!(!steps.is_empty(), "a profile needs at least one step");
        let mut starts = vec![0.0];
        for step in &steps {
            starts.push(starts[starts.len() - 1] + positive("a step's duration", step.duration)?);
        }
        positive("the length of the profile", starts[steps.len()])?;
        Ok(Self { steps, starts, repeat })
    }

    pub fn check(&self, form: &LifeStressForm) -> Result<()> {
        self.stresses().try_for_each(|stress| form.check(stress, true).map(drop))
    }

    pub fn stresses(&self) -> impl Iterator<Item = Stress> {
        self.steps.iter().flat_map(|step| [Some(step.start), step.end]).flatten()
    }

    pub fn period(&self) -> f64 {
        self.starts[self.steps.len()]
    }

    /// The steps that start before t.
    pub fn begun(&self, t: f64) -> impl Iterator<Item = &Step> {
        self.steps.iter().zip(&self.starts).take_while(move |(_, start)| **start < t).map(|(step, _)| step)
    }

    /// ln of the damage done by this age.
    pub fn ln_damage(&self, life_stress: &LifeStressModel, to: f64) -> f64 {
        let one = |(step, start): (&Step, &f64)| step.ln_damage(life_stress, (to - start).min(step.duration));
        let within = self.steps.iter().zip(&self.starts).map(one).fold(-INF, logaddexp);
        if !self.repeat || to <= self.period() {
            return within;
        }
        let (passes, rest) =
            if to < INF { (to.div_euclid(self.period()), to.rem_euclid(self.period())) } else { (INF, 0.0) };
        let whole = if within == -INF { -INF } else { passes.ln() + within };
        logaddexp(whole, self.ln_damage(life_stress, rest))
    }

    /// The age at which the damage is first reached; infinite if it never is.
    pub fn age(&self, life_stress: &LifeStressModel, ln_damage: f64) -> f64 {
        let damages: Vec<f64> = self.steps.iter().map(|step| step.ln_damage(life_stress, step.duration)).collect();
        let pass = damages.iter().copied().fold(-INF, logaddexp);
        let needed = (ln_damage - pass).exp();
        if ln_damage == -INF || needed > 1e15 || (needed > 1.0 + 1e-14 && !self.repeat) {
            return if ln_damage == -INF {
                0.0
            } else if self.repeat {
                needed * self.period()
            } else {
                INF
            };
        }
        let passes = if self.repeat { ((needed * (1.0 - 1e-14)).ceil() - 1.0).max(0.0) } else { 0.0 };
        let mut left = if passes > 0.0 { (needed - passes).ln() + pass } else { ln_damage };
        let last = damages.iter().rposition(|damage| *damage > -INF).unwrap_or(0);
        let mut i = 0;
        while i < last && left > damages[i] + 1e-13 {
            (left, i) = (logdiffexp(left, damages[i]), i + 1);
        }
        let step = &self.steps[i];
        let share = match step.end {
            None => left - damages[i],
            Some(_) => {
                let excess = |ln_share: f64| {
                    let t = step.duration * ln_share.exp();
                    let done = step.ln_damage(life_stress, t);
                    (done - left, (t.ln() - life_stress.ln_life(step.at(t)) - done).exp())
                };
                match left - damages[i] {
                    short if short < 0.0 => roots::newton(excess, 0.25 * short.max(-400.0), 1.0, 1e-8),
                    _ => 0.0,
                }
            }
        };
        passes * self.period() + self.starts[i] + step.duration * share.min(0.0).exp()
    }

    fn stress(&self, t: f64) -> Option<Stress> {
        let t = if self.repeat { t.rem_euclid(self.period()) } else { t };
        let i = self.starts.partition_point(|start| *start <= t).checked_sub(1)?;
        self.steps.get(i).map(|step| step.at(t - self.starts[i]))
    }
}

/// The life under a profile, of units that fail at a random damage.
pub struct CumulativeExposure {
    pub damage: FamilyDistribution,
    pub life_stress: LifeStressModel,
    pub profile: Arc<Profile>,
}

impl CumulativeExposure {
    fn damage_at(&self, t: f64) -> f64 {
        self.profile.ln_damage(&self.life_stress, t).exp()
    }

    fn ln_pace(&self, t: f64) -> f64 {
        self.profile.stress(t).map_or(-INF, |stress| -self.life_stress.ln_life(stress))
    }
}

impl Distribution for CumulativeExposure {
    fn support(&self) -> (f64, f64) {
        (0.0, INF)
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        self.ln_hazard(t) + self.tails(t).ln_survival
    }

    fn ln_hazard(&self, t: f64) -> f64 {
        match self.ln_pace(t) {
            ln_rate if ln_rate == -INF => -INF,
            ln_rate => self.damage.ln_hazard(self.damage_at(t)) + ln_rate,
        }
    }

    fn tails(&self, t: f64) -> Tails {
        self.damage.tails(self.damage_at(t))
    }

    fn ln_hazard_between(&self, start: f64, end: f64) -> f64 {
        self.damage.ln_hazard_between(self.damage_at(start), self.damage_at(end))
    }

    fn quantile(&self, p: Tails) -> f64 {
        self.profile.age(&self.life_stress, self.damage.ln_quantile(p))
    }

    fn mean(&self) -> f64 {
        let span = |step: &Step| {
            let (step, life_stress) = (*step, self.life_stress);
            duty_cycle::Span::new(step.duration, step.end.is_some(), move |t| (-life_stress.ln_life(step.at(t))).exp())
        };
        if !self.profile.repeat {
            return INF;
        }
        duty_cycle::mean_life(&*self.damage, &Vec::from_iter(self.profile.steps.iter().map(span)))
    }

    fn sd(&self) -> f64 {
        if self.profile.repeat { moments_by_quantiles(self, true) } else { INF }
    }
}
