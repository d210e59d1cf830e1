//! Reliability-based design optimisation: the cheapest dimensions that meet a reliability, or the most reliable within
//! a budget.

use std::cell::RefCell;
use std::f64::consts::FRAC_PI_2;

use ndarray::Array1;

use super::limit_state::{Expansion, Function};
use super::model_error::ErrorDistribution;
use super::scatter::{Measurements, Scatter};
use crate::distributions::{Link, UNIFORM};
use crate::error::{Error, Result, bail, finite, fraction, require};
use crate::inference::Prior;
use crate::numeric::logs::{Tails, logaddexp};
use crate::numeric::{INF, bfgs, interrupt, normal, sobol};

/// A mean to be chosen. Its sd is `sd` plus `variation` times its size.
#[derive(Clone, Copy)]
pub struct Dimension {
    pub limits: (f64, f64),
    pub sd: f64,
    pub variation: f64,
}

#[derive(Clone, Copy)]
pub enum Input {
    Given { mean: f64, sd: f64 },
    Chosen(Dimension),
}

#[derive(Clone, Copy)]
pub enum Goal {
    Reliability(f64),
    Budget(f64),
}

pub struct Design<'a> {
    pub inputs: &'a [Input],
    pub cost: Function<'a>,
    /// Independent modes of failure, each with any measurements of its margin.
    pub limit_states: &'a [(Function<'a>, Option<Measurements>)],
    /// The relative width of the ranges within which each margin's mean and sd are uncertain.
    pub width: f64,
}

/// The chosen means, their cost, and the chances of failing and of working.
pub type Chosen = (Vec<f64>, f64, Tails);

impl Design<'_> {
    /// At fractions of each dimension's range.
    fn at(&self, fractions: &[f64]) -> Result<Chosen> {
        let (mut fractions, mut chosen) = (fractions.iter(), Vec::new());
        let moments = |input: &Input| match *input {
            Input::Given { mean, sd } => (mean, sd),
            Input::Chosen(Dimension { limits: (low, high), sd, variation }) => {
                let mean = (low + (high - low) * fractions.next().unwrap_or(&0.0)).min(high);
                chosen.push(mean);
                (mean, sd + variation * mean.abs())
            }
        };
        let (means, sds): (Vec<f64>, Vec<f64>) = self.inputs.iter().map(moments).unzip();
        let mut ln_hazard = -INF;
        for (function, measured) in self.limit_states {
            let expansion = Expansion::new(*function, &means, &sds, None)?;
            let (mean, sd) = (expansion.nominal, expansion.sd()?);
            require!(sd > 0.0, "a limit state has no scatter at {chosen:?}; give one of its inputs a distribution");
            ln_hazard = logaddexp(ln_hazard, self.ln_hazard(mean, sd, *measured)?);
        }
        Ok((chosen, finite("the cost", (self.cost)(&means)?)?, Tails::from_ln_cumulative_hazard(ln_hazard)))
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

    /// By an augmented Lagrangian, with multi-start from the best few of many Sobol points.
    pub fn best(&self, goal: Goal) -> Result<Chosen> {
        let size = self.checked()?;
        let columns = sobol::columns(size, 16 << size.min(4), 0);
        let starts: Vec<Array1<f64>> =
            (0..columns[0].len()).map(|i| columns.iter().map(|column| column[i].sqrt().asin()).collect()).collect();
        // In these coordinates a limit is an ordinary point.
        let at = |u: &Array1<f64>| self.at(&u.mapv(|u| u.sin().powi(2)).to_vec());
        let at_starts: Vec<Chosen> = starts.iter().map(at).collect::<Result<_>>()?;
        let (least, most) =
            at_starts.iter().fold((INF, -INF), |(low, high), design| (low.min(design.1), high.max(design.1)));
        let unit = if most > least { (most - least).min(10.0 * least.abs().max(0.01 * (most - least))) } else { 1.0 };
        let target = match goal {
            Goal::Reliability(required) => normal::quantile(Tails::from_cdf(fraction("reliability", required)?)),
            Goal::Budget(budget) => finite("budget", budget)?,
        };
        // The objective to minimise, and the constraint's violation.
        let scores = |(_, cost, tails): &Chosen| {
            let index = -normal::quantile(*tails).clamp(-1e6, 1e6);
            match goal {
                Goal::Reliability(_) => (10.0 * cost / unit, target - index),
                Goal::Budget(_) => (-index, 10.0 * (cost - target) / unit),
            }
        };
        let failure: RefCell<Option<Error>> = RefCell::new(None);
        let scored = |u: &Array1<f64>| match failure.borrow().is_some() {
            true => Err(None),
            false => at(u).map(|design| scores(&design)).map_err(Some),
        };
        let guarded = |u: &Array1<f64>| {
            scored(u).unwrap_or_else(|error| {
                error.into_iter().for_each(|error| _ = failure.replace(Some(error)));
                (f64::NAN, f64::NAN)
            })
        };
        let mut order: Vec<usize> = (0..starts.len()).collect();
        let merit = |(objective, violation): (f64, f64)| objective + 100.0 * violation.max(0.0);
        order.sort_by(|&a, &b| merit(scores(&at_starts[a])).total_cmp(&merit(scores(&at_starts[b]))));
        let mut found = Vec::new();
        for &start in order.iter().take(if size == 1 { 2 } else { 3 }) {
            let end = constrained(&guarded, starts[start].clone());
            failure.take().map_or_else(interrupt::check, Err)?;
            found.push(at(&end)?);
        }
        let rank = |design: &Chosen| [scores(design).1.max(0.0), scores(design).0];
        let best = found.into_iter().min_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
        match best {
            Some(best) if scores(&best).1 <= 0.0 => Ok(best),
            Some((chosen, cost, tails)) => bail!(
                NoEstimate,
                "no design within the limits meets the goal; the nearest, {chosen:.6?}, costs {cost:.6} and has a reliability of {:.9}",
                tails.survival()
            ),
            None => bail!(NoEstimate, "no design was found"),
        }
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
                .filter_map(|input| if let Input::Chosen(dimension) = input { Some(dimension) } else { None })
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

/// A local minimum of the first score where the second is not positive; or the nearest to that.
fn constrained(scores: &dyn Fn(&Array1<f64>) -> (f64, f64), mut u: Array1<f64>) -> Array1<f64> {
    // Aiming this far inside lets the search end on the right side.
    const INSIDE: f64 = 2e-8;
    let (mut multiplier, mut penalty, mut before) = (0.0f64, 10.0, INF);
    for round in 0..40 {
        let merit = |u: &Array1<f64>| {
            let (objective, violation) = scores(u);
            -1e3 * (objective + 0.5 * penalty * (violation + INSIDE + multiplier / penalty).max(0.0).powi(2))
        };
        // BFGS never leaves a limit that it starts on.
        let start = u.mapv(|u| u.sin().abs().asin().clamp(1e-3, FRAC_PI_2 - 1e-3));
        u = bfgs::maximise(&merit, start).x;
        let violation = scores(&u).1 + INSIDE;
        let gap = violation.max(-multiplier / penalty).abs();
        if violation.is_nan() || (gap < INSIDE && round > 0) || penalty > 1e11 {
            break;
        }
        multiplier = (multiplier + penalty * violation).max(0.0);
        penalty *= if gap > 0.1 * before { 10.0 } else { 1.0 };
        before = gap;
    }
    u
}
