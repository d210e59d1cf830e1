//! Posteriors whose cumulative hazard has independent increments: priors that are neutral to the right.

use std::sync::{Arc, OnceLock};

use super::paths::{Knots, knots_around};
use super::survival::{Age, Asked, Banded, Moments, Survival, affordable, lives};
use crate::data::LifeData;
use crate::distributions::SharedDistribution;
use crate::error::{Result, bail, positive, require};
use crate::inference::{Estimates, Life, Sampling};
use crate::numeric::beta::from_logit;
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::{ln_1p_exp, ln_failing, logaddexp};
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::random::{self, Stream};
use crate::numeric::{INF, pool};

#[derive(Clone)]
pub enum Increment {
    /// Jumps of size z come at `mass` exp(-`rate` z) / z; or if `simple`, with 1 - exp(-z) in place of that last z.
    Process { mass: f64, rate: f64, simple: bool },
    /// -ln of a beta variable, whose shapes are stored as logarithms.
    Beta { ln_through: f64, ln_lost: f64 },
    /// A gamma process's jump at failures: exp(-`rate` z) / z, times 1 - exp(-weight z) for each (weight, how many).
    Jump { rate: f64, failures: Vec<(f64, f64)>, quadrature: OnceLock<Quadrature> },
}

impl Increment {
    pub fn jump(rate: f64, failures: Vec<(f64, f64)>) -> Self {
        Self::Jump { rate, failures, quadrature: OnceLock::new() }
    }

    /// The density of ln z, for a jump.
    fn quadrature(&self) -> Option<&Quadrature> {
        let Self::Jump { rate, failures, quadrature } = self else { return None };
        Some(quadrature.get_or_init(|| {
            let (count, weight) =
                failures.iter().fold((0.0, 0.0), |sums, (weight, count)| (sums.0 + count, sums.1 + weight * count));
            let initial_guess =
                InitialGuess { centre: ((weight / rate).ln_1p() * count / weight).ln(), width: count.sqrt().recip() };
            let f = |y: f64| {
                failures.iter().map(|(weight, count)| count * ln_failing(y + weight.ln())).sum::<f64>() - rate * y.exp()
            };
            Quadrature::of(f, &Span::new((-INF, INF), initial_guess), Accuracy::of(1e-11))
        }))
    }

    /// ln of the integral of a jump's density as it is written above.
    pub fn ln_integral(&self) -> f64 {
        match self {
            Self::Jump { rate, failures, .. } if matches!(failures[..], [(_, 1.0)]) => {
                (failures[0].0 / rate).ln_1p().ln()
            }
            _ => self.quadrature().map_or(0.0, |quadrature| quadrature.ln_integral),
        }
    }

    /// Of a function of a jump.
    fn average(&self, f: impl Fn(f64) -> f64) -> f64 {
        self.quadrature().map_or(0.0, |quadrature| quadrature.nodes().map(|(y, weight)| weight * f(y.exp())).sum())
    }

    /// For a gamma process.
    pub fn mean(&self) -> f64 {
        match self {
            Self::Process { mass, rate, .. } => mass / rate,
            Self::Jump { rate, failures, .. } if matches!(failures[..], [(_, 1.0)]) => {
                failures[0].0 / (rate * (rate + failures[0].0) * self.ln_integral().exp())
            }
            _ => self.average(|z| z),
        }
    }

    pub fn moments(&self) -> Moments {
        match *self {
            Self::Process { mass, rate, simple: true } => {
                Moments { hazard: mass / rate, spread: mass / (rate * (rate + 1.0)) }
            }
            Self::Process { mass, rate, .. } => {
                Moments { hazard: mass * rate.recip().ln_1p(), spread: mass * (rate * (rate + 2.0)).recip().ln_1p() }
            }
            Self::Beta { ln_through, ln_lost } => Moments {
                hazard: ln_1p_exp(ln_lost - ln_through),
                spread: ln_1p_exp(ln_lost - ln_through - ln_1p_exp(logaddexp(ln_through, ln_lost))),
            },
            Self::Jump { .. } => Moments::from_averages(|f| self.average(f)),
        }
    }

    pub fn draw(&self, stream: &mut Stream) -> f64 {
        match *self {
            Self::Process { mass: 0.0 | INF, .. } => self.moments().hazard,
            Self::Process { mass, rate, simple } => {
                let (mut total, mut waited) = (stream.gamma(mass) / rate, 0.0);
                // What the simple process has beyond the gamma one is finitely many jumps. Past 800 nothing survives.
                while simple && total < 800.0 {
                    waited += stream.exponential();
                    if waited > mass / rate {
                        break;
                    }
                    let z = stream.exponential() / rate;
                    total += if stream.uniform() < if z < 1e-4 { 0.5 } else { -1.0 / (-z).exp_m1() - 1.0 / z } {
                        z
                    } else {
                        0.0
                    };
                }
                total
            }
            // So little weight is left that the stretch is survived wholly or not at all.
            Self::Beta { ln_through, ln_lost } if ln_through.max(ln_lost) < -600.0 => {
                if stream.uniform().ln() < ln_through - logaddexp(ln_through, ln_lost) { 0.0 } else { INF }
            }
            Self::Beta { ln_through, ln_lost } if ln_through > 0.0 => {
                (stream.gamma(ln_lost.exp()) / stream.gamma(ln_through.exp())).ln_1p()
            }
            Self::Beta { ln_through, ln_lost } => {
                -from_logit(stream.ln_gamma(ln_through.exp()) - stream.ln_gamma(ln_lost.exp())).ln_cdf
            }
            Self::Jump { rate, ref failures, .. } => match failures[..] {
                // An exponential variable whose rate is spread evenly, in logarithms, from `rate` to that plus the weight.
                [(weight, 1.0)] => stream.exponential() / (rate * ((weight / rate).ln_1p() * stream.uniform()).exp()),
                _ => self.quadrature().map_or(0.0, |quadrature| quadrature.quantile(stream.uniform()).exp()),
            },
        }
    }
}

/// One age with data: the weight of the units at risk just before it, and what happens at it.
pub struct Knot {
    pub age: f64,
    pub at_risk: f64,
    pub jump: Option<Increment>,
}

/// A process whose jumps come at `scale` times a guess's hazard, with the rate `weight` plus that of the units at risk.
pub struct SamplePath {
    pub guess: SharedDistribution,
    pub scale: f64,
    pub weight: f64,
    pub simple: bool,
    pub knots: Vec<Knot>,
}

pub fn checked_guess(guess: &SharedDistribution) -> Result<()> {
    require!(
        guess.proper() && guess.discrete().is_none() && guess.support().0 >= 0.0,
        "the guess must be a continuous life distribution with no negative ages"
    );
    Ok(())
}

impl SamplePath {
    /// From one age to a later one, with no knot between; `next` is the first knot that is not before the later.
    pub fn between(&self, start: f64, end: f64, next: usize) -> Increment {
        let rate = self.weight + self.knots.get(next).map_or(0.0, |knot| knot.at_risk);
        Increment::Process {
            mass: self.scale * self.guess.ln_hazard_between(start, end).exp(),
            rate,
            simple: self.simple,
        }
    }

    /// The ages at which to draw the whole curve.
    pub fn ages(&self) -> Vec<f64> {
        knots_around(
            &*self.guess,
            &Vec::from_iter(self.knots.iter().filter(|knot| knot.jump.is_some()).map(|knot| knot.age)),
        )
    }

    /// The increments up to each of some ages in order, from the one before.
    pub fn increments(&self, ages: &[f64]) -> Vec<Vec<Increment>> {
        let (mut now, mut next) = (0.0, 0);
        let up_to = |&age: &f64| {
            let mut steps = Vec::new();
            while let Some(knot) = self.knots.get(next).filter(|knot| knot.age <= age) {
                steps.push(self.between(now, knot.age, next));
                steps.extend(knot.jump.clone());
                (now, next) = (knot.age, next + 1);
            }
            steps.push(self.between(std::mem::replace(&mut now, age), age, next));
            steps
        };
        ages.iter().map(up_to).collect()
    }
}

/// One draw of the sums of the increments.
pub fn draw_path(increments: &[Vec<Increment>], stream: &mut Stream) -> Vec<f64> {
    let mut total = 0.0;
    let more = |steps: &Vec<Increment>| {
        total += steps.iter().map(|step| step.draw(stream)).sum::<f64>();
        total
    };
    increments.iter().map(more).collect()
}

pub struct NeutralToRight {
    path: SamplePath,
    /// Up to and with each knot.
    moments: Vec<Moments>,
    sampling: Sampling,
}

impl NeutralToRight {
    /// The prior's mean reliability is the guess's.
    pub fn new(
        data: &LifeData,
        guess: SharedDistribution,
        weight: f64,
        simple: bool,
        sampling: Sampling,
    ) -> Result<Self> {
        checked_guess(&guess)?;
        let (ages, weight) = (lives(data, "this process")?, positive("weight", weight)?);
        if let Some(age) = ages.iter().find(|age| guess.tails(age.age).ln_survival == -INF) {
            bail!(
                Data,
                "a unit reached {}, which the guess holds impossible; give a guess with a longer tail",
                age.age
            );
        }
        let knot = |age: &Age| {
            let rate = weight + (age.reached - age.failed);
            let jump = if simple {
                Increment::Beta { ln_through: rate.ln(), ln_lost: age.failed.ln() }
            } else {
                Increment::jump(rate, vec![(1.0, age.failed)])
            };
            Knot { age: age.age, at_risk: age.reached, jump: (age.failed > 0.0).then_some(jump) }
        };
        let scale = if simple { weight } else { weight.recip().ln_1p().recip() };
        let path = SamplePath { guess, scale, weight, simple, knots: ages.iter().map(knot).collect() };
        let mut moments = pool::try_each(ages.len(), 256, |i| {
            let gap = path.between(i.checked_sub(1).map_or(0.0, |i| ages[i].age), ages[i].age, i).moments();
            // A copy, so that a million failures do not each keep a table.
            Ok(path.knots[i].jump.clone().map_or(gap, |jump| gap.then(jump.moments())))
        })?;
        (1..moments.len()).for_each(|i| moments[i] = moments[i - 1].then(moments[i]));
        Ok(Self { path, moments, sampling })
    }

    fn simulate(&self, ages: &[f64]) -> Result<Vec<Vec<f64>>> {
        affordable(self.path.knots.partition_point(|knot| Some(&knot.age) <= ages.last()), self.sampling)?;
        let increments = self.path.increments(ages);
        random::draws(self.sampling.draws, self.sampling.seed, |stream| draw_path(&increments, stream))
    }

    fn at(&self, t: f64) -> Moments {
        let next = self.path.knots.partition_point(|knot| knot.age <= t);
        let (before, age) =
            next.checked_sub(1).map_or((Moments::default(), 0.0), |i| (self.moments[i], self.path.knots[i].age));
        before.then(self.path.between(age, t, next).moments())
    }
}

impl Survival for NeutralToRight {
    fn life(self: Arc<Self>, source: u64) -> Result<Life> {
        let ages = self.path.ages();
        Knots::new(ages.clone(), false).life_with_jumps(self.simulate(&ages)?, &*self.path.guess, source)
    }

    fn estimates(self: Arc<Self>, asked: Asked, ages: Vec<f64>) -> Result<Arc<dyn Estimates>> {
        let (link, sampling, same) = (asked.curve(&ages)?, self.sampling, self.clone());
        let method = if self.path.simple { "simple homogeneous process" } else { "gamma process" };
        let simulate = Box::new(move |ages: &[f64]| same.simulate(ages));
        Ok(Arc::new(Banded {
            ages,
            link,
            exact: Box::new(move |t| Ok(self.at(t).on(link))),
            simulate,
            method,
            sampling,
            draws: OnceLock::new(),
        }))
    }
}
