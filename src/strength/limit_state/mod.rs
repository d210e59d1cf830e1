//! The probability that a user's function of random inputs, a limit state, is 0 or less.

mod explore;
mod form;
mod function;
mod histogram;
mod importance;
mod joint;
mod mean_value;
mod mixture;
mod nataf;
mod proposal;
mod reweighting;
mod scores;
mod space;
mod subset;
#[cfg(test)]
mod tests;

pub use form::Tangent;
pub use function::{Function, Point, StandardMargin};
pub use histogram::Histogram;
pub use mean_value::{Expansion, Moments};
pub use space::{Given, Input, Space};

use super::Margin;
use crate::error::{Result, Warning, bail, require};
use crate::numeric::logs::{Tails, softmax};
use crate::numeric::random::derived;
use crate::numeric::{INF, normal};

const MOST_CALLS: usize = 20_000_000;
/// The sample is kept in memory.
const MOST_NUMBERS: usize = 250_000_000;
const MOST_INPUTS: usize = 500;
/// Of the points that stand for the failure region.
const TYPICAL_POINTS: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    ImportanceSampling,
    Form,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub method: Method,
    pub max_calls: usize,
    pub seed: u64,
}

/// What is found of a limit state over one standard space.
pub struct Risk {
    /// (failing, working).
    pub tails: Tails,
    /// The standard error or, where one outcome was never seen, a rough upper bound on its probability.
    pub error: f64,
    pub calls: usize,
    pub design_point: Option<Tangent>,
    /// None where one outcome was never seen.
    pub histogram: Option<Histogram>,
    /// Whether survival is the rarer outcome.
    pub reversed: bool,
    /// Equally likely points of the rarer outcome.
    pub typical: Vec<Point>,
    /// Whether several of those lie beyond the last draws of a posterior.
    beyond_draws: bool,
}

impl Risk {
    pub fn new(space: &Space, function: &dyn Function, settings: Settings) -> Result<Self> {
        let Settings { method, max_calls, seed } = settings;
        if space.size > MOST_INPUTS || max_calls > MOST_CALLS.min(MOST_NUMBERS / space.size) {
            bail!(
                Limit,
                "a limit state can have {MOST_INPUTS} random inputs and max_calls={MOST_CALLS}, and their product can \
                 be {MOST_NUMBERS}"
            );
        }
        let margin = StandardMargin::new(space, function);
        match method {
            Method::Form => Self::first_order(&margin, max_calls),
            Method::ImportanceSampling => Self::sampled(&margin, max_calls, seed),
        }
    }

    fn first_order(margin: &StandardMargin, last_call: usize) -> Result<Self> {
        let search = form::Search { margin, remote: INF, last_call };
        if let Some(tangent) = search.design_point()? {
            return Ok(Self {
                tails: normal::tails(-tangent.index),
                error: 0.0,
                calls: margin.calls(),
                histogram: Some(Histogram::normal(Margin { mean: tangent.slope * tangent.index, sd: tangent.slope })),
                reversed: false,
                beyond_draws: false,
                typical: vec![tangent.point.clone()],
                design_point: Some(tangent),
            });
        }
        bail!(
            Convergence,
            "FORM found no design point: the function may not be smooth, or may never reach 0. Leave out method= to \
             use importance sampling"
        )
    }

    fn sampled(margin: &StandardMargin, budget: usize, seed: u64) -> Result<Self> {
        require!(
            budget >= 500,
            "too few calls are left for importance sampling; raise max_calls=, or use method=\"form\""
        );
        let integral = importance::integrate(margin, budget, seed, None)?;
        let (rare, reversed) = (Tails::from_ln_cdf(integral.ln_probability), margin.reversed.get());
        let sign = if reversed { -1.0 } else { 1.0 };
        let histogram = match &integral.design_point {
            _ if integral.ln_probability == -INF => None,
            Some(plane) if integral.linear => {
                Some(Histogram::normal(Margin { mean: sign * plane.slope * plane.index, sd: plane.slope }))
            }
            _ => Some(Histogram::of(&integral, sign)),
        };
        let (failures, ln_weights) = integral.sample.failures();
        let (mut typical, mut reached) = (Vec::new(), 0.5);
        for (point, weight) in failures.iter().zip(softmax(&ln_weights).0) {
            reached += weight * TYPICAL_POINTS as f64;
            typical.resize((reached as usize).min(TYPICAL_POINTS), point.clone());
        }
        Ok(Self {
            tails: if reversed { rare.flipped() } else { rare },
            error: integral.ln_error.exp(),
            calls: margin.calls(),
            design_point: integral.design_point,
            histogram,
            reversed,
            beyond_draws: typical.iter().filter(|point| margin.space.is_beyond_draws(point)).count() > 5,
            typical,
        })
    }

    /// The standard error over the smaller probability; 0 where that outcome was never seen.
    pub fn relative_error(&self) -> f64 {
        let rare = self.tails.cdf().min(self.tails.survival());
        if rare > 0.0 { self.error / rare } else { 0.0 }
    }

    pub fn warning(&self) -> Option<Warning> {
        let outcome = if self.reversed { "survival" } else { "failure" };
        let text = match self.relative_error() {
            _ if self.histogram.is_none() && self.error > 1e-12 => format!(
                "no {outcome} was found, but that shows only that its probability is below about {:.0e}. If the function \
                 is flat in places, write it as a margin that falls steadily towards failure; or raise max_calls=",
                self.error
            ),
            _ if self.beyond_draws => format!(
                "the mean probability of {outcome} rests on the last millionth of a posterior, which its draws do not \
                 reach, so it is understated; go by a bound, or give that input as its .predictive()"
            ),
            error if error > 0.05 => {
                format!("the probability of {outcome} has a standard error of {:.0}%; raise max_calls=", 100.0 * error)
            }
            _ => return None,
        };
        Some(Warning::Approximation(text))
    }
}

pub struct Analysis {
    /// Under the fitted distributions or, if any input is a posterior, the predictive ones.
    pub risk: Risk,
    /// Each input's value at the design point, and its importance factor.
    pub design_point: Option<(Point, Vec<f64>)>,
    /// (failing, working) under each draw of the distributions, where any is uncertain.
    pub draws: Vec<Tails>,
    /// Whether those stand for the bounds of several fits' joint likelihood.
    pub joint: bool,
    pub plug_in: bool,
}

impl Analysis {
    pub fn new(space: &Space, function: &dyn Function, settings: Settings) -> Result<Self> {
        require!(
            !space.is_uncertain() || settings.method == Method::ImportanceSampling,
            "FORM does not carry the uncertainty of a fit or a posterior; leave out method=, or give a fit's \
             .distribution or a posterior's .predictive()"
        );
        let fitted = space.plug_in();
        let (plug_in, central) = (fitted.is_some(), &fitted.map_or_else(|| space.predictive(), Ok)?);
        let max_calls = if space.is_uncertain() { settings.max_calls * 2 / 5 } else { settings.max_calls };
        let mut risk = Risk::new(central, function, Settings { max_calls, ..settings })?;
        let mut spread = reweighting::Spread::default();
        if space.is_uncertain() {
            let budget = settings.max_calls - max_calls;
            spread = reweighting::spread(space, function, budget, derived(settings.seed, 0))?;
            risk.calls += spread.calls;
        }
        let describe = |at: &Tangent| (central.inputs_at(&at.foot(), INF), central.importance(&at.normal));
        Ok(Self {
            design_point: risk.design_point.as_ref().map(describe),
            risk,
            draws: spread.draws,
            joint: spread.joint,
            plug_in,
        })
    }
}

/// A limit state with a model error added, which is one more input after its own.
pub struct WithError<'a>(pub &'a dyn Function);

impl Function for WithError<'_> {
    fn values(&self, rows: &[Point]) -> Result<Vec<f64>> {
        let own = Vec::from_iter(rows.iter().map(|row| row[..row.len() - 1].to_vec()));
        Ok(self.0.values(&own)?.into_iter().zip(rows).map(|(value, row)| value + row[row.len() - 1]).collect())
    }

    fn undefined(&self, row: &[f64]) -> crate::error::Error {
        self.0.undefined(&row[..row.len() - 1])
    }
}
