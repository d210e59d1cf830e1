//! The Dirichlet-process estimate: a guess at the life law, blended with right-censored data.
//!
//! Reliability is a product of independent beta variables, one for each stretch between censoring times (Susarla and
//! Van Ryzin, 1976). Its mean and spread are exact. So are its quantiles before the first censoring time; after that
//! they are simulated.

use std::sync::{Arc, Mutex, PoisonError};

use crate::data::LifeData;
use crate::distributions::{Distribution, Link};
use crate::error::{Result, Warning, bail, number, positive, require};
use crate::inference::marginal::{Atoms, Known, Marginal};
use crate::inference::{Coverage, Estimates, Sampling};
use crate::numeric::beta::{BetaLaw, from_logit};
use crate::numeric::logs::{Tails, ln_1p_exp, ln_add, ln_exp_m1, ln_failing};
use crate::numeric::{INF, random};

/// The most beta variables that one simulated curve may take.
const MOST_SIMULATED: usize = 2_000_000_000;

/// The chance of living through one stretch is Beta(through, lost); both are held as logarithms.
#[derive(Clone, Copy)]
struct Stretch {
    ln_through: f64,
    ln_lost: f64,
}

/// What is known at one age.
#[derive(Clone, Copy)]
struct State {
    age: f64,
    guess: Tails,
    failed: f64,
    /// -ln E R, and ln(E R^2 / (E R)^2).
    hazard: f64,
    spread: f64,
}

pub struct Dirichlet {
    guess: Distribution,
    weight: f64,
    /// Distinct ages, with the units that failed by each and that were seen beyond it.
    steps: Vec<(f64, f64, f64)>,
    units: f64,
    /// At the start and at each censoring time, with the stretch that ends there.
    states: Vec<(State, Stretch)>,
    sampling: Sampling,
}

impl Stretch {
    fn ln_total(self) -> f64 {
        ln_add(self.ln_through, self.ln_lost)
    }

    /// -ln of one random value.
    fn draw(self, stream: &mut random::Stream) -> f64 {
        if self.ln_total() < -600.0 {
            // So little weight is left that the stretch is survived wholly or not at all.
            return if stream.uniform().ln() < self.ln_through - self.ln_total() { 0.0 } else { INF };
        }
        -from_logit(stream.ln_gamma(self.ln_through.exp()) - stream.ln_gamma(self.ln_lost.exp())).ln_below
    }
}

impl Dirichlet {
    pub fn new(data: &LifeData, guess: Distribution, weight: f64, sampling: Sampling) -> Result<Self> {
        positive("weight", weight)?;
        require!(guess.proper(), "the guess must be a proper distribution");
        if let Some((i, _)) = data.numbered_rows().find(|(_, row)| row.entry > -INF || !(row.exact() || row.survived()))
        {
            bail!(
                Data,
                "row {i}: the Dirichlet estimate takes exact failures and survivors watched from new; try turnbull"
            );
        }
        if guess.support().0 >= 0.0 {
            data.require_ages(-INF, "this guess")?;
        }
        let mut rows: Vec<_> = data.rows().collect();
        rows.sort_unstable_by(|a, b| a.lower.total_cmp(&b.lower));
        let start = State { age: -INF, guess: Tails::NONE_BELOW, failed: 0.0, hazard: 0.0, spread: 0.0 };
        let (units, nothing) = (data.tally().units(), Stretch { ln_through: 0.0, ln_lost: -INF });
        let mut curve = Self { guess, weight, steps: Vec::new(), units, states: vec![(start, nothing)], sampling };
        let (mut failed, mut beyond) = (0.0, units);
        for tied in rows.chunk_by(|a, b| a.lower == b.lower) {
            let (age, count) = (tied[0].lower, |exact: bool| {
                tied.iter().filter(|row| row.exact() == exact).map(|row| row.count).sum::<f64>()
            });
            (failed, beyond) = (failed + count(true), beyond - count(true) - count(false));
            curve.steps.push((age, failed, beyond));
            if count(false) > 0.0 {
                let next = curve.after(curve.states.len() - 1, age, count(false));
                require!(
                    beyond > 0.0 || next.0.guess.ln_above > -INF,
                    "a unit outlived {age}, which the guess holds impossible; give a guess with a longer tail"
                );
                curve.states.push(next);
            }
        }
        Ok(curve)
    }

    /// The state at `age`, from that at an earlier censoring time. `withdrawn` units leave at `age`, having survived it.
    fn after(&self, earlier: usize, age: f64, withdrawn: f64) -> (State, Stretch) {
        let (before, guess) = (self.states[earlier].0, self.guess.tails(age));
        let passed = self.steps.partition_point(|step| step.0 <= age);
        let (_, failed, beyond) = passed.checked_sub(1).map_or((age, 0.0, self.units), |last| self.steps[last]);
        let ln_guessed = before.guess.ln_above + ln_failing(self.guess.ln_hazard_between(before.age, age));
        let stretch = Stretch {
            ln_through: ln_add(self.weight.ln() + guess.ln_above, (beyond + withdrawn).ln()),
            ln_lost: ln_add(self.weight.ln() + ln_guessed.max(-INF), (failed - before.failed).ln()),
        };
        let ln_odds = stretch.ln_lost - stretch.ln_through;
        let (hazard, spread) = (ln_1p_exp(ln_odds), ln_1p_exp(ln_odds - ln_1p_exp(stretch.ln_total())));
        (State { age, guess, failed, hazard: before.hazard + hazard, spread: before.spread + spread }, stretch)
    }

    /// The last censoring time before t, and the state at t with the stretch from there.
    fn at(&self, t: f64) -> (usize, State, Stretch) {
        let earlier = self.states.partition_point(|(state, _)| state.age < t).max(1) - 1;
        let here = self.states.get(earlier + 1).filter(|(state, _)| state.age == t);
        let (state, stretch) = here.copied().unwrap_or_else(|| self.after(earlier, t, 0.0));
        (earlier, state, stretch)
    }

    /// The posterior mean of the unreliability at t, and of the reliability.
    pub fn mean(&self, t: f64) -> Tails {
        Tails::from_ln_above(-self.at(t).1.hazard)
    }

    pub fn estimates(self: &Arc<Self>, ages: Vec<f64>, link: Link) -> Result<Arc<dyn Estimates>> {
        ages.iter().try_for_each(|&t| number("t", t).map(drop))?;
        Ok(Arc::new(Curve { curve: self.clone(), ages, link, simulated: Mutex::default() }))
    }

    /// Warns where so little weight lies on one side of an age that its interval is far narrower than it should be.
    fn caution(&self, ages: &[f64]) -> Option<Warning> {
        let thin = |t: &&f64| {
            let (_, state, stretch) = self.at(**t);
            let guessed = self.weight * state.guess.below();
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
        let state = self.curve.at(self.ages[i]).1;
        let sd = if state.hazard == INF { 0.0 } else { (0.5 * ln_exp_m1(state.spread) - state.hazard).exp() };
        (state.hazard.ln(), sd)
    }

    fn simulate(&self, earlier: usize, last: Stretch) -> Result<Vec<f64>> {
        let Sampling { draws, seed } = self.curve.sampling;
        if earlier.saturating_mul(draws) > MOST_SIMULATED {
            bail!(
                Limit,
                "bounds past {earlier} censoring times need too many random numbers; lower draws=, or use value and sd"
            );
        }
        // Each stretch has its own streams, so an age's draws do not depend on what else was asked.
        let add = |hazards: &mut Vec<f64>, index: usize, stretch: Stretch| {
            let more = random::draws(draws, random::derived(seed, index as u64), |stream| stretch.draw(stream))?;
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
        self.curve.states.get(1).is_some_and(|first| self.ages.iter().any(|&t| t > first.0.age))
    }
}

impl Estimates for Curve {
    fn size(&self) -> usize {
        self.ages.len()
    }

    fn value(&self, i: usize) -> Result<f64> {
        Ok(self.link.value(self.moments(i).0))
    }

    fn sd(&self, i: usize) -> Result<f64> {
        Ok(self.moments(i).1)
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.marginal(i)?.value_quantile(p)
    }

    fn marginal(&self, i: usize) -> Result<Box<dyn Marginal>> {
        let ((earlier, _, last), (mean, sd)) = (self.curve.at(self.ages[i]), self.moments(i));
        let shapes = (last.ln_lost.exp(), last.ln_through.exp());
        if sd == 0.0 || (earlier == 0 && shapes.0.min(shapes.1) < 1e-100) {
            let only = if sd == 0.0 { mean } else { INF.copysign(mean) };
            return Ok(Box::new(Atoms::new(self.link, vec![(only, 1.0)])?.with_moments(mean, sd)));
        }
        if earlier == 0 {
            return Ok(Known::chance(Arc::new(BetaLaw::new(shapes.0, shapes.1)), self.link, mean));
        }
        let atoms = self.simulate(earlier, last)?.into_iter().map(|hazard| (hazard.ln(), 1.0)).collect();
        Ok(Box::new(
            Atoms::new(self.link, atoms)?.sampled(self.curve.sampling.draws as f64, None).with_moments(mean, sd),
        ))
    }

    fn effective_draws(&self, i: usize) -> Result<f64> {
        Ok(if self.curve.at(self.ages[i]).0 > 0 { self.curve.sampling.draws as f64 } else { f64::INFINITY })
    }

    fn simulation_error(&self, i: usize) -> Result<f64> {
        // The mean is exact; this is the scale of the error in a simulated quantile.
        let simulated = self.curve.at(self.ages[i]).0 > 0;
        Ok(if simulated { self.moments(i).1 * 2.0 / (self.curve.sampling.draws as f64).sqrt() } else { 0.0 })
    }

    fn cautions(&self) -> Vec<Warning> {
        self.curve.caution(&self.ages).into_iter().collect()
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
