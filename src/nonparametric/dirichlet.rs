//! The Dirichlet-process estimate: a guess at the life distribution (the base measure), blended with right-censored
//! data.
//!
//! Reliability is a product of independent beta variables, one for each stretch between censoring times (Susarla and
//! Van Ryzin, 1976). Its mean and spread are exact. So are its quantiles before the first censoring time; after that
//! they are simulated.

use std::sync::{Arc, Mutex, PoisonError};

use super::increments::{Increment, draw_path};
use super::paths::{Knots, knots_around};
use super::survival::{Age, Moments, affordable, ages};
use crate::data::LifeData;
use crate::distributions::{Link, SharedDistribution};
use crate::error::{Result, Warning, number, positive, require};
use crate::inference::{Coverage, Estimates, Life, Sampling};
use crate::model::marginal::{Atoms, Known, Marginal};
use crate::numeric::beta::BetaDistribution;
use crate::numeric::logs::{Tails, ln_failing, logaddexp};
use crate::numeric::roots::first_count;
use crate::numeric::{INF, random};

/// The chance of living through one stretch is Beta(through, lost); both are stored as logarithms.
#[derive(Clone, Copy)]
struct Segment {
    ln_through: f64,
    ln_lost: f64,
}

/// What is known at one age.
#[derive(Clone, Copy)]
struct State {
    age: f64,
    guess: Tails,
    failed: f64,
    moments: Moments,
}

pub struct Dirichlet {
    pub(super) guess: SharedDistribution,
    pub(super) weight: f64,
    pub(super) ages: Vec<Age>,
    /// The units that have failed by each of them.
    failed: Vec<f64>,
    units: f64,
    /// At the start and at each censoring time, with the stretch that ends there.
    states: Vec<(State, Segment)>,
    sampling: Sampling,
}

impl Segment {
    fn increment(self) -> Increment {
        Increment::Beta { ln_through: self.ln_through, ln_lost: self.ln_lost }
    }
}

impl Dirichlet {
    pub fn new(data: &LifeData, guess: SharedDistribution, weight: f64, sampling: Sampling) -> Result<Self> {
        positive("weight", weight)?;
        require!(guess.proper(), "the guess must be a proper distribution");
        if guess.support().0 >= 0.0 {
            data.require_ages(-INF, "this guess")?;
        }
        let ages = ages(data, "the Dirichlet estimate")?;
        let so_far = |total: &mut f64, age: &Age| Some(std::mem::replace(total, *total + age.failed) + age.failed);
        let failed = ages.iter().scan(0.0, so_far).collect();
        let start = State { age: -INF, guess: Tails::LOWER_END, failed: 0.0, moments: Moments::default() };
        let (units, nothing) = (data.tally().units(), Segment { ln_through: 0.0, ln_lost: -INF });
        let mut curve = Self { guess, weight, ages, failed, units, states: vec![(start, nothing)], sampling };
        for i in 0..curve.ages.len() {
            let Age { age, failed, withdrawn, reached } = curve.ages[i];
            if withdrawn > 0.0 {
                let (next, beyond) =
                    (curve.after(curve.states.len() - 1, age, i + 1, withdrawn), reached - failed - withdrawn);
                require!(
                    beyond > 0.0 || next.0.guess.ln_survival > -INF,
                    "a unit outlived {age}, which the guess holds impossible; give a guess with a longer tail"
                );
                curve.states.push(next);
            }
        }
        Ok(curve)
    }

    /// The state at `age`, from that at an earlier censoring time. So many of the ages are not after it; `withdrawn`
    /// units leave at it, having survived it.
    fn after(&self, earlier: usize, age: f64, passed: usize, withdrawn: f64) -> (State, Segment) {
        self.step(self.states[earlier].0, age, passed, withdrawn)
    }

    /// The same from any state, with no censoring time between.
    fn step(&self, before: State, age: f64, passed: usize, withdrawn: f64) -> (State, Segment) {
        let guess = self.guess.tails(age);
        let gone = |last: usize| (self.failed[last], self.ages.get(last + 1).map_or(0.0, |next| next.reached));
        let (failed, beyond) = passed.checked_sub(1).map_or((0.0, self.units), gone);
        let ln_guessed = before.guess.ln_survival + ln_failing(self.guess.ln_hazard_between(before.age, age));
        let stretch = Segment {
            ln_through: logaddexp(self.weight.ln() + guess.ln_survival, (beyond + withdrawn).ln()),
            ln_lost: logaddexp(self.weight.ln() + ln_guessed.max(-INF), (failed - before.failed).ln()),
        };
        (State { age, guess, failed, moments: before.moments.then(stretch.increment().moments()) }, stretch)
    }

    /// The last censoring time before t, and the state at t with the stretch from there.
    fn at(&self, t: f64) -> (usize, State, Segment) {
        let earlier = self.states.partition_point(|(state, _)| state.age < t).max(1) - 1;
        let here = self.states.get(earlier + 1).filter(|(state, _)| state.age == t);
        let (state, stretch) =
            here.copied().unwrap_or_else(|| self.after(earlier, t, self.ages.partition_point(|own| own.age <= t), 0.0));
        (earlier, state, stretch)
    }

    /// The posterior mean of the unreliability at t, and of the reliability.
    pub fn mean(&self, t: f64) -> Tails {
        Tails::from_ln_survival(-self.at(t).1.moments.hazard)
    }

    /// The weight and the units together.
    pub(super) fn size(&self) -> f64 {
        self.weight + self.units
    }

    pub(super) fn first_censoring(&self) -> f64 {
        self.states.get(1).map_or(INF, |first| first.0.age)
    }

    /// The first age at which the mean unreliability reaches p, were no unit censored.
    pub(super) fn mean_quantile(&self, p: Tails) -> f64 {
        let reached = |i: usize| {
            self.weight * self.guess.tails(self.ages[i].age).cdf() + self.failed[i]
                >= p.cdf() * self.size() * (1.0 - 1e-12)
        };
        let next = first_count(|i| Ok(i as usize >= self.ages.len() || reached(i as usize)), 0.0, 1.0)
            .map_or(0, |i| i as usize);
        let failed = next.checked_sub(1).map_or(0.0, |last| self.failed[last]);
        let (below, above) = (p.cdf() * self.size() - failed, p.survival() * self.size() - (self.units - failed));
        let guessed = if above > 0.0 { self.guess.quantile(Tails::from_odds(below.max(0.0), above)) } else { INF };
        guessed.min(self.ages.get(next).map_or(INF, |own| own.age))
    }

    pub fn estimates(self: &Arc<Self>, ages: Vec<f64>, link: Link) -> Result<Arc<dyn Estimates>> {
        ages.iter().try_for_each(|&t| number("t", t).map(drop))?;
        Ok(Arc::new(Curve { curve: self.clone(), ages, link, simulated: Mutex::default() }))
    }

    pub fn life(&self, source: u64) -> Result<Life> {
        let failures = Vec::from_iter(self.ages.iter().filter(|age| age.failed > 0.0).map(|age| age.age));
        let ages = knots_around(&*self.guess, &failures);
        affordable(ages.len() + self.states.len(), self.sampling)?;
        // The chance of living from each knot or censoring time to the next is an independent beta variable.
        let (mut before, mut next) = (self.states[0].0, 1);
        let up_to = |&age: &f64| {
            let mut increments = Vec::new();
            let mut advance = |age: f64, withdrawn: f64| {
                let (state, segment) =
                    self.step(before, age, self.ages.partition_point(|own| own.age <= age), withdrawn);
                increments.extend((age > before.age && segment.ln_lost > -INF).then(|| segment.increment()));
                before = state;
            };
            while let Some((state, _)) = self.states.get(next).filter(|(state, _)| state.age <= age) {
                advance(state.age, self.ages[self.ages.partition_point(|own| own.age < state.age)].withdrawn);
                next += 1;
            }
            advance(age, 0.0);
            increments
        };
        let increments = Vec::from_iter(ages.iter().map(up_to));
        let draws = random::draws(self.sampling.draws, self.sampling.seed, |stream| draw_path(&increments, stream))?;
        Knots::new(ages, false).life_with_jumps(draws, &*self.guess, source)
    }

    /// Warns where so little weight lies on one side of an age that its interval is far narrower than it should be.
    fn warning(&self, ages: &[f64]) -> Option<Warning> {
        let thin = |t: &&f64| {
            let (_, state, stretch) = self.at(**t);
            let guessed = self.weight * state.guess.cdf();
            (state.failed == 0.0 && guessed > 0.0 && guessed < 0.02)
                || (-INF < stretch.ln_through && stretch.ln_through < -3.9)
        };
        let t = ages.iter().find(thin)?;
        Some(Warning::Approximation(format!(
            "at {t}, no unit and almost none of the guess lies on one side, so the interval is very narrow, rests on the \
             guess alone, and may exclude the mean"
        )))
    }
}

struct Curve {
    curve: Arc<Dirichlet>,
    ages: Vec<f64>,
    link: Link,
    /// Draws of the hazard up to one censoring time, from which later ages carry on.
    simulated: Mutex<Option<(usize, Vec<f64>)>>,
}

impl Curve {
    fn moments(&self, i: usize) -> (f64, f64) {
        self.curve.at(self.ages[i]).1.moments.on(Link::Reliability).unwrap_or_default()
    }

    fn simulate(&self, earlier: usize, last: Segment) -> Result<Vec<f64>> {
        let Sampling { draws, seed } = self.curve.sampling;
        affordable(earlier, self.curve.sampling)?;
        // Each stretch has its own streams, so an age's draws do not depend on what else was asked.
        let add = |hazards: &mut Vec<f64>, index: usize, stretch: Segment| {
            let increment = stretch.increment();
            let more = random::draws(draws, random::derived(seed, index as u64), |stream| increment.draw(stream))?;
            hazards.resize(draws, 0.0);
            hazards.iter_mut().zip(more).for_each(|(hazard, more)| *hazard += more);
            Ok(())
        };
        let kept = self.simulated.lock().unwrap_or_else(PoisonError::into_inner).take();
        let (reached, mut hazards) = kept.filter(|(reached, _)| *reached <= earlier).unwrap_or_default();
        (reached + 1..=earlier).try_for_each(|index| add(&mut hazards, index, self.curve.states[index].1))?;
        *self.simulated.lock().unwrap_or_else(PoisonError::into_inner) = Some((earlier, hazards.clone()));
        add(&mut hazards, earlier + 1, last).map(|()| hazards)
    }

    fn is_simulated(&self) -> bool {
        !self.link.is_probability() || self.ages.iter().any(|&t| t > self.curve.first_censoring())
    }
}

impl Estimates for Curve {
    fn size(&self) -> usize {
        self.ages.len()
    }

    fn value(&self, i: usize) -> Result<f64> {
        if self.link.is_probability() { Ok(self.link.value(self.moments(i).0)) } else { self.marginal(i)?.mean() }
    }

    fn sd(&self, i: usize) -> Result<f64> {
        if self.link.is_probability() { Ok(self.moments(i).1) } else { self.marginal(i)?.sd() }
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.marginal(i)?.value_quantile(p)
    }

    fn marginal(&self, i: usize) -> Result<Box<dyn Marginal>> {
        let ((earlier, _, last), (mean, sd)) = (self.curve.at(self.ages[i]), self.moments(i));
        let drawn = || {
            let atoms = self.simulate(earlier, last)?.into_iter().map(|hazard| (hazard.ln(), 1.0)).collect();
            Atoms::new(self.link, atoms).map(|atoms| atoms.sampled(self.curve.sampling.draws as f64, None))
        };
        // The exact moments are the reliability's, not the cumulative hazard's.
        if !self.link.is_probability() {
            return Ok(Box::new(drawn()?));
        }
        let shapes = (last.ln_lost.exp(), last.ln_through.exp());
        if sd == 0.0 || (earlier == 0 && shapes.0.min(shapes.1) < 1e-100) {
            let only = if sd == 0.0 { mean } else { INF.copysign(mean) };
            return Ok(Box::new(Atoms::new(self.link, vec![(only, 1.0)])?.with_moments(mean, sd)));
        }
        if earlier == 0 {
            return Ok(Known::chance(Arc::new(BetaDistribution::new(shapes.0, shapes.1)), self.link, mean));
        }
        Ok(Box::new(drawn()?.with_moments(mean, sd)))
    }

    fn effective_draws(&self, i: usize) -> Result<f64> {
        Ok(if self.curve.at(self.ages[i]).0 > 0 || !self.link.is_probability() {
            self.curve.sampling.draws as f64
        } else {
            f64::INFINITY
        })
    }

    fn simulation_error(&self, i: usize) -> Result<f64> {
        // The mean is exact; this is the scale of the error in a simulated quantile.
        Ok(self.sd(i)? * 2.0 / self.effective_draws(i)?.sqrt())
    }

    fn warnings(&self) -> Vec<Warning> {
        self.curve.warning(&self.ages).into_iter().collect()
    }

    fn method(&self) -> String {
        let draws = self.curve.sampling.draws;
        if self.is_simulated() {
            format!("Dirichlet process, bounds from {draws} draws")
        } else {
            "Dirichlet process".into()
        }
    }

    fn coverage(&self) -> Coverage {
        Coverage::Credible
    }

    fn statistic(&self) -> &'static str {
        "posterior mean"
    }

    fn batch(&self) -> usize {
        // In order, each age carries on from the draws of the one before.
        if self.is_simulated() { usize::MAX / 2 } else { 64 }
    }
}
