//! Reliability-based design optimisation: the cheapest dimensions that meet a reliability, or the most reliable within
//! a budget.

mod approximation;
mod search;
mod verified;

use super::limit_state::{Expansion, Function, Given, Settings};
use super::model_error::ErrorDistribution;
use super::scatter::{Measurements, Scatter};
use crate::distributions::{Link, UNIFORM};
use crate::error::{Error, Result, Warning, finite, require};
use crate::inference::Prior;
use crate::numeric::logs::{Tails, logaddexp};
use crate::numeric::{INF, normal};
use search::Search;

/// A mean to be chosen. Its sd is `sd` plus `variation` times its size.
#[derive(Clone, Copy)]
pub struct Dimension {
    pub limits: (f64, f64),
    pub sd: f64,
    pub variation: f64,
}

impl Dimension {
    /// At a fraction of its range.
    fn mean_and_sd(self, fraction: f64) -> (f64, f64) {
        let mean = (self.limits.0 + (self.limits.1 - self.limits.0) * fraction).min(self.limits.1);
        (mean, self.sd + self.variation * mean.abs())
    }
}

#[derive(Clone)]
pub enum Input {
    Given(Given),
    Chosen(Dimension),
}

#[derive(Clone, Copy)]
pub enum Goal {
    Reliability(f64),
    Budget(f64),
}

pub struct Design<'a> {
    pub inputs: &'a [(String, Input)],
    pub cost: &'a dyn Function,
    /// The modes of failure, each with any measurements of its margin.
    pub limit_states: &'a [(&'a dyn Function, Option<Measurements>)],
    /// The relative width of the ranges within which each margin's mean and sd are uncertain.
    pub width: f64,
}

#[derive(Clone)]
pub struct Candidate {
    /// Of each dimension's range.
    fractions: Vec<f64>,
    pub means: Vec<f64>,
    pub cost: f64,
    /// (failing, working).
    pub tails: Tails,
    /// The standard error of those; 0 where nothing was simulated.
    pub error: f64,
}

impl Candidate {
    fn index(&self) -> f64 {
        -normal::quantile(self.tails).clamp(-1e6, 1e6)
    }

    fn misses_the_goal(&self) -> Error {
        let Self { means, cost, tails, .. } = self;
        Error::NoEstimate(format!(
            "no design within the limits meets the goal; the nearest, {means:.6?}, costs {cost:.6} and has a reliability of {:.9}",
            tails.survival()
        ))
    }
}

/// A design's problem, with what is worked out once.
struct Problem<'a> {
    design: &'a Design<'a>,
    /// Of each input that is given.
    moments: Vec<(f64, f64)>,
}

impl Problem<'_> {
    /// Of every input.
    fn means_and_sds(&self, fractions: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut fractions = fractions.iter();
        let one = |((_, input), given): (&(String, Input), &(f64, f64))| match input {
            Input::Given(_) => *given,
            Input::Chosen(dimension) => dimension.mean_and_sd(*fractions.next().unwrap_or(&0.0)),
        };
        self.design.inputs.iter().zip(&self.moments).map(one).unzip()
    }

    fn candidate(&self, fractions: &[f64], ln_hazard: f64) -> Result<Candidate> {
        let (all, _) = self.means_and_sds(fractions);
        let chosen = all.iter().zip(self.design.inputs).filter(|(_, input)| matches!(input.1, Input::Chosen(_)));
        Ok(Candidate {
            fractions: fractions.to_vec(),
            means: chosen.map(|(mean, _)| *mean).collect(),
            cost: finite("the cost", self.design.cost.defined_values(std::slice::from_ref(&all))?[0])?,
            tails: Tails::from_ln_cumulative_hazard(ln_hazard),
            error: 0.0,
        })
    }

    /// With independent, normal margins, to first order.
    fn by_mean_values(&self, fractions: &[f64]) -> Result<Candidate> {
        let ((means, sds), mut ln_hazard) = (self.means_and_sds(fractions), -INF);
        for (function, measured) in self.design.limit_states {
            let expansion = Expansion::new(*function, &means, &sds, None)?;
            let (mean, sd) = (expansion.nominal, expansion.sd()?);
            require!(sd > 0.0, "a limit state has no scatter at {means:?}; give one of its inputs a distribution");
            ln_hazard = logaddexp(ln_hazard, self.design.ln_hazard(mean, sd, *measured)?);
        }
        self.candidate(fractions, ln_hazard)
    }
}

impl Design<'_> {
    /// With no settings, by the mean-value method.
    pub fn best(&self, goal: Goal, settings: Option<Settings>) -> Result<(Candidate, Vec<Warning>)> {
        let size = self.checked()?;
        let moments = |(_, input): &(String, Input)| match input {
            Input::Given(given) => given.mean_and_sd(),
            Input::Chosen(_) => (0.0, 0.0),
        };
        let problem = Problem { design: self, moments: self.inputs.iter().map(moments).collect() };
        let search = Search::new(goal, size, &|fractions| Ok(problem.candidate(fractions, 0.0)?.cost))?;
        if let Some(settings) = settings {
            return verified::best(&problem, &search, settings);
        }
        let best = search.global(&|fractions| problem.by_mean_values(fractions))?;
        if search.violation(&best) <= 0.0 { Ok((best, Vec::new())) } else { Err(best.misses_the_goal()) }
    }

    fn ln_hazard(&self, mean: f64, sd: f64, measured: Option<Measurements>) -> Result<f64> {
        if self.width == 0.0 || mean == 0.0 {
            return Ok(normal::tails(-mean / sd).ln_cumulative_hazard());
        }
        let around = |x: f64| {
            UNIFORM.distribution(&[-0.5, 0.5].map(|side| x + side * self.width * x.abs())).map(Prior::Distribution)
        };
        let scatter = Scatter::new([Some(around(mean)?), Some(around(sd)?)], measured)?;
        (scatter.estimate(ErrorDistribution::NONE, Link::Unreliability).source)(0)?.unconstrained_mean()
    }

    /// The number of dimensions.
    fn checked(&self) -> Result<usize> {
        require!((0.0..2.0).contains(&self.width), "relative_width must be from 0 to below 2, not {}", self.width);
        require!(!self.limit_states.is_empty(), "give at least one limit state");
        require!(
            self.width > 0.0 || self.limit_states.iter().all(|state| state.1.is_none()),
            "measurements count only with a relative_width above 0"
        );
        let chosen = || {
            self.inputs
                .iter()
                .filter_map(|input| if let Input::Chosen(dimension) = &input.1 { Some(dimension) } else { None })
        };
        for &Dimension { limits: (low, high), sd, variation } in chosen() {
            require!(
                low < high && (high - low).is_finite(),
                "a dimension's limits must be finite and rising, unlike {low} and {high}"
            );
            require!(
                sd.min(variation) >= 0.0 && (sd + variation).is_finite(),
                "a dimension's scatter must be finite, and not negative"
            );
        }
        require!(chosen().count() > 0, "no input is a Dimension, so there is nothing to choose");
        Ok(chosen().count())
    }
}
