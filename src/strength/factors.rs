//! Safety factors, and charts that check one test by test (Savchuk and Tsokos, 2011, with their formula corrected).

use std::sync::Arc;

use super::model_error::UncertainError;
use super::scatter::{Measurements, NormalGamma, Scatter};
use crate::distributions::Link;
use crate::error::{Result, bail, fraction, positive, require};
use crate::inference::Credible;
use crate::inference::bivariate::BivariatePosterior;
use crate::model::marginal::{LnWeight, Marginal};
use crate::numeric::bracket::InitialGuess;
use crate::numeric::logs::Tails;
use crate::numeric::{INF, normal};

/// The ln factor that stands for "none suffices" inside an integral.
const BEYOND: f64 = 40.0;

/// A reliability that is required of a normal capacity under a normal load, with their coefficients of variation.
#[derive(Clone, Copy)]
pub struct Demand {
    z: f64,
    capacity: f64,
    load: f64,
}

impl Demand {
    pub fn new(reliability: f64, capacity: f64, load: f64) -> Result<Self> {
        require!(fraction("reliability", reliability)? > 0.5, "a required reliability must exceed 0.5");
        require!(
            (capacity + load).is_finite() && capacity.min(load) >= 0.0,
            "a coefficient of variation must be finite, and not negative"
        );
        Ok(Self { z: normal::quantile(Tails::from_cdf(reliability)), capacity, load })
    }

    /// For a relative error of the capacity with this mean and sd. Infinite where no factor suffices.
    pub fn factor(self, [bias, sd]: [f64; 2]) -> f64 {
        let (mean, spread) = (1.0 + bias, self.capacity.hypot(sd));
        let room = (mean - self.z * spread) * (mean + self.z * spread);
        if mean <= self.z * spread {
            return INF;
        }
        (mean + self.z * (spread * spread + self.load * self.load * room).sqrt()) / room
    }

    pub fn estimate(self, error: &UncertainError) -> Result<Credible> {
        require!(error.normal, "a safety factor needs a NormalError");
        Ok(error.posterior.estimate(false, move |posterior| {
            let marginal =
                posterior.marginal(Link::Log, Arc::new(move |values| self.factor(values).ln().min(BEYOND)))?;
            let open = self.factor([posterior.range(0).0, posterior.range(1).1]) == INF;
            Ok(if open { Box::new(Unbounded(marginal)) } else { marginal })
        }))
    }
}

/// A factor that may be infinite, however unlikely that is, has no mean.
struct Unbounded(Box<dyn Marginal>);

impl Marginal for Unbounded {
    fn link(&self) -> Link {
        Link::Log
    }

    fn centre(&self) -> InitialGuess {
        self.0.centre()
    }

    fn tails(&self, c: f64) -> Result<Tails> {
        self.0.tails(c.min(0.5 * BEYOND))
    }

    fn quantile(&self, p: Tails) -> Result<f64> {
        if self.tails(INF)?.ln_survival > p.ln_survival { Ok(INF) } else { self.0.quantile(p) }
    }

    fn ln_density(&self, c: f64) -> Result<f64> {
        self.0.ln_density(c)
    }

    fn ln_expectation(&self, ln_weight: LnWeight, bounded: bool) -> Result<f64> {
        if bounded { self.0.ln_expectation(ln_weight, true) } else { Ok(INF) }
    }

    fn moments(&self) -> Option<(f64, f64)> {
        Some((INF, INF))
    }
}

/// Before any value and after each: the lower bound on the mean over the limit, and what it must reach.
pub fn control_ratios(
    mut normal_gamma: NormalGamma,
    values: &[f64],
    limit: f64,
    reliability: f64,
    confidence: f64,
) -> Result<Vec<(f64, f64)>> {
    let score = |name: &str, p: f64| fraction(name, p).map(|p| normal::quantile(Tails::from_cdf(p)));
    let (z, needed, limit) =
        (score("confidence", confidence)?, score("reliability", reliability)?, positive("limit", limit)?);
    let ratios = |normal_gamma: NormalGamma| {
        ((normal_gamma.mean - z * normal_gamma.errors().0) / limit, 1.0 + needed * normal_gamma.sd / limit)
    };
    let mut found = vec![ratios(normal_gamma)];
    for value in values {
        normal_gamma = normal_gamma.updated(Measurements::of(&[*value])?);
        found.push(ratios(normal_gamma));
    }
    Ok(found)
}

/// The same two, where the limit is random and measured too. Both sds are known.
pub fn control_check(sides: [&Scatter; 2], reliability: f64, confidence: f64) -> Result<(f64, f64)> {
    let (Some(value_sd), Some(limit_sd)) =
        (sides[0].posterior.priors()[1].fixed(), sides[1].posterior.priors()[1].fixed())
    else {
        bail!(Data, "against a random limit, both sds must be known numbers")
    };
    let (sds, measured) = ([value_sd.exp(), limit_sd.exp()], sides.map(|side| side.measured));
    require!(
        sides.iter().all(|side| side.posterior.range(0).0 >= 0.0),
        "the priors must keep both means from being negative"
    );
    let ln_likelihood =
        move |means: [f64; 2]| (0..2).filter_map(|i| Some(measured[i]?.ln_likelihood(means[i], sds[i]))).sum();
    let initial_guess_for = move |i: usize, _| measured[i]?.initial_guess_for(0, Some(sds[i]));
    let both = BivariatePosterior::new(
        sides.map(|side| side.posterior.priors()[0].clone()),
        Arc::new(ln_likelihood),
        Box::new(initial_guess_for),
    )?;
    let ratio = both.marginal(Link::Log, Arc::new(|[value, limit]| (value / limit).ln().clamp(-700.0, 700.0)))?;
    let variation = |i: usize| sides[i].posterior.parameter(0)?.mean().map(|mean| sds[i] / mean);
    let required = Demand::new(reliability, variation(0)?, variation(1)?)?.factor([0.0; 2]);
    Ok((ratio.value_quantile(Tails::from_survival(fraction("confidence", confidence)?))?, required))
}
