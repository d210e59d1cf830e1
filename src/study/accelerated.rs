//! Studies of an accelerated test: its real precision, and how often it gives no estimate or passes.

use std::ops::Range;
use std::sync::Arc;

use super::design::MOST_UNITS;
use super::run::{Outcome, run_chunks, summarise};
use super::tally::Tally;
use super::{Answer, Summary, Truth};
use crate::accelerated::{AcceleratedModel, Analysis, Asked, Condition, Fitted, LifeStressModel, Population};
use crate::accelerated::{SimulatedTest, Stress, TestLevel};
use crate::error::{Result, bail, finite, fraction, if_any, positive, require};
use crate::inference::{End, Quantity};
use crate::model::Prior;
use crate::numeric::interrupt;
use crate::numeric::logs::Tails;
use crate::numeric::random::Stream;

// A study has only one, so its size does not matter.
#[allow(clippy::large_enum_variant)]
#[derive(Clone)]
pub enum StressTruth {
    /// The life at a stress of reference, and a prior for any slope in place of the model's own value.
    Stated { life: Truth, reference: Stress, life_stress: LifeStressModel, slopes: Vec<Prior> },
    /// The posterior from an earlier accelerated test.
    Posterior(Arc<AcceleratedModel>),
}

impl StressTruth {
    fn is_random(&self) -> bool {
        let Self::Stated { life, slopes, .. } = self else { return true };
        life.is_random() || slopes.iter().any(|slope| !matches!(slope, Prior::Fixed(_)))
    }

    fn draw(&self, service: Stress, stream: &mut Stream) -> Result<Population> {
        match self {
            Self::Stated { life, reference, life_stress, slopes } => {
                let mut life_stress = *life_stress;
                for (slope, prior) in life_stress.slopes.iter_mut().zip(slopes) {
                    *slope = match prior {
                        Prior::Fixed(value) => *value,
                        Prior::Distribution(prior) if prior.proper() => prior.sample(stream),
                        _ => bail!(Data, "a coefficient is drawn from its prior, so that must be a proper one"),
                    };
                }
                Ok(Population { life: life.draw(stream).0, reference: *reference, life_stress })
            }
            Self::Posterior(model) => {
                let state = model.regression.state(model.draws()?.choose(stream.uniform()));
                let life = model.levels().life(&state, &Condition::Steady(service));
                Ok(Population { life, reference: service, life_stress: state.life_stress })
            }
        }
    }
}

/// A test passes if its bound at `end` is beyond the `limit`: above it for a lower bound, below it for an upper one.
#[derive(Clone, Copy)]
pub struct Requirement {
    pub limit: f64,
    pub end: End,
}

impl Requirement {
    fn is_met_by(self, value: f64) -> bool {
        if self.end.upper { value <= self.limit } else { value >= self.limit }
    }

    /// The same requirement as one on a B-life: its fraction, its age, and the end of its bounds.
    fn on_b_life(self, asked: Asked) -> Option<(Tails, f64, End)> {
        match asked {
            Asked::Life(Quantity::BLife(p)) => Some((Tails::from_cdf(p), self.limit, self.end)),
            Asked::Life(Quantity::Reliability(t)) => Some((Tails::from_survival(self.limit), t, self.end)),
            Asked::Life(Quantity::Unreliability(t)) => Some((Tails::from_cdf(self.limit), t, self.end.flipped())),
            _ => None,
        }
    }

    /// A test that gives no bound does not pass.
    fn is_passed(self, fitted: &mut Fitted, asked: Asked) -> Result<bool> {
        if let Some(verdict) = self.on_b_life(asked).and_then(|(_, age, end)| fitted.clears(age, end)) {
            return Ok(verdict);
        }
        let bound = if_any(fitted.estimates(asked).and_then(|of| of.limit(0, self.end)))?;
        Ok(bound.is_some_and(|bound| self.is_met_by(bound)))
    }
}

pub struct AcceleratedStudy {
    pub truth: StressTruth,
    pub service: Stress,
    pub levels: Vec<TestLevel>,
    pub analyses: Vec<Arc<Analysis>>,
    pub targets: Vec<Asked>,
    pub baseline: usize,
    /// On the one target.
    pub requirement: Option<Requirement>,
}

impl AcceleratedStudy {
    pub fn checked(self) -> Result<Self> {
        require!(
            self.baseline < self.analyses.len() && !self.targets.is_empty(),
            "a study needs at least one estimator and one target"
        );
        if self.levels.iter().map(|level| level.units).sum::<f64>() > MOST_UNITS as f64 {
            bail!(Limit, "a simulated sample has at most {MOST_UNITS} units");
        }
        let example = self.truth.draw(self.service, &mut Stream::new(0, 0))?;
        require!(
            example.life.proper() && example.life.support().0 >= 0.0,
            "the true life must be a proper distribution of positive ages, such as a bt.Weibull"
        );
        example.life_stress.factor(example.reference, self.service)?;
        self.levels.iter().try_for_each(|level| level.checked(&example.life_stress).map(drop))?;
        for &asked in &self.targets {
            if let Asked::Life(quantity) = asked {
                quantity.checked_for(false)?;
            }
            let truth = example.value(asked, self.service)?;
            require!(
                self.truth.is_random() || truth.is_finite(),
                "a target is infinite under this truth, so errors in it mean nothing"
            );
        }
        self.analyses.iter().try_for_each(|one| one.check(&self.levels, example.life_stress.form, &self.targets))?;
        if let Some(Requirement { limit, .. }) = self.requirement {
            require!(self.targets.len() == 1, "a requirement is on one target; make a study for each");
            match self.targets[0] {
                Asked::Life(Quantity::Reliability(_) | Quantity::Unreliability(_)) => {
                    fraction("the requirement", limit)
                }
                Asked::Slope(_) => finite("the requirement", limit),
                _ => positive("the requirement", limit),
            }?;
        }
        Ok(self)
    }

    /// As `Study::run`.
    pub fn run(
        &self,
        range: Range<u64>,
        seed: u64,
        confidence: Option<f64>,
        threads: usize,
        done: &(dyn Fn(u64) + Sync),
    ) -> Result<Summary> {
        let lower = confidence.map(|confidence| End::new(confidence, false, true).map(|end| end.p)).transpose()?;
        run_chunks(range, seed, threads, done, |stream, size| self.chunk(stream, size, lower))
    }

    fn chunk(&self, stream: &mut Stream, size: usize, lower: Option<Tails>) -> Result<Summary> {
        let (varies, cells) = (self.truth.is_random(), self.analyses.len() * self.targets.len());
        let (mut outcomes, mut tallies) = (vec![Vec::new(); cells], vec![Tally::default(); cells]);
        let pivot = self.requirement.and_then(|requirement| requirement.on_b_life(self.targets[0]));
        let (pivot, mut test) = (pivot.map_or(Tails::MEDIAN, |pivot| pivot.0), SimulatedTest::new(&self.levels));
        let (mut population, mut truths) = (self.truth.draw(self.service, stream)?, Vec::new());
        // The precision of a reliability is that of the fraction failed, which subtraction from 1 would round.
        let tallied = |asked: Asked| match asked {
            Asked::Life(Quantity::Reliability(t)) => Some(Asked::Life(Quantity::Unreliability(t))),
            _ => None,
        };
        for replication in 0..size {
            if varies {
                population = self.truth.draw(self.service, stream)?;
            }
            if varies || replication == 0 {
                let each = self.targets.iter().map(|asked| population.value(*asked, self.service));
                truths = each.collect::<Result<_>>()?;
            }
            test.simulate(&population, stream)?;
            interrupt::check()?;
            let mut cells = outcomes.iter_mut().zip(&mut tallies);
            for analysis in &self.analyses {
                let mut fitted = analysis.fit(&test, self.service, &population, pivot)?;
                for ((&asked, &truth), (outcomes, tally)) in self.targets.iter().zip(&truths).zip(&mut cells) {
                    let answer = Answer::new(fitted.value(asked), lower, || fitted.estimates(asked))?;
                    outcomes.push(Outcome::of_point(truth, answer));
                    match tallied(asked) {
                        Some(failed) => {
                            tally.add_estimate(fitted.value(failed), population.value(failed, self.service)?)
                        }
                        None => tally.add_estimate(answer.value, truth),
                    }
                    if let Some(requirement) = self.requirement {
                        tally.add_verdict(requirement.is_passed(&mut fitted, asked)?, requirement.is_met_by(truth));
                    }
                }
            }
        }
        Ok(Summary(summarise(&outcomes, self.targets.len(), self.baseline, varies, lower.is_some()), tallies))
    }
}
