//! A normal margin, which must stay positive: once, or throughout a time under a stationary random load.

use std::f64::consts::{PI, TAU};

use ndarray::{Array1, Array2};

use super::model_error::{ErrorDistribution, UncertainError};
use crate::distributions::Link;
use crate::error::{Result, Warning, finite, positive, require};
use crate::inference::Credible;
use crate::numeric::logs::{Tails, logaddexp};
use crate::numeric::matrix::cholesky;

#[derive(Clone, Copy)]
pub struct Margin {
    pub mean: f64,
    pub sd: f64,
}

/// A time under random load.
#[derive(Clone, Copy)]
pub struct Exposure {
    /// The duration times the sd of the margin's rate of change, over two pi.
    pub crossing_factor: f64,
    /// Whether failure at the very start counts.
    pub initial: bool,
}

impl Exposure {
    pub fn new(crossing_scale: f64, duration: f64, initial: bool) -> Result<Self> {
        require!(finite("t", duration)? >= 0.0, "t cannot be negative");
        require!(finite("crossing_scale", crossing_scale)? >= 0.0, "crossing_scale cannot be negative");
        Ok(Self { crossing_factor: crossing_scale * duration, initial })
    }
}

impl Margin {
    pub fn new(mean: f64, sd: f64) -> Result<Self> {
        Ok(Self { mean: finite("the mean of a margin", mean)?, sd: positive("the sd of a margin", sd)? })
    }

    /// A capacity, as (mean, sd), less a weighted sum of loads; and its crossing scale.
    pub fn of_loads(
        capacity: (f64, f64),
        weights: &Array1<f64>,
        means: &Array1<f64>,
        covariances: [&Array2<f64>; 2],
    ) -> Result<(Self, f64)> {
        let n = weights.len();
        require!(means.len() == n, "there are {n} weights for {} loads", means.len());
        let variance = |covariance: &Array2<f64>| {
            let sound = covariance.dim() == (n, n)
                && covariance.indexed_iter().all(|((i, j), x)| (x - covariance[[j, i]]).abs() <= 1e-9 * x.abs())
                && cholesky(&(covariance + &Array2::from_diag(&covariance.diag().mapv(|x| 1e-9 * x + 1e-300))))
                    .is_some();
            require!(sound, "a covariance must be a symmetric {n} by {n} matrix that some loads could have");
            Ok(weights.dot(&covariance.dot(weights)).max(0.0))
        };
        let sd = capacity.1.hypot(variance(covariances[0])?.sqrt());
        Ok((Self::new(capacity.0 - weights.dot(means), sd)?, variance(covariances[1])?.sqrt() / (2.0 * PI)))
    }

    /// ln of the expected number of times that the margin falls through zero (Rice's formula).
    pub fn ln_crossings(self, error: ErrorDistribution, exposure: Exposure) -> f64 {
        0.5 * TAU.ln() + exposure.crossing_factor.ln() + error.at_zero(self.mean, self.sd).1
    }

    /// (failing, working). Over a time, failing is at most this likely.
    pub fn tails(self, error: ErrorDistribution, exposure: Option<Exposure>) -> Tails {
        let start = error.at_zero(self.mean, self.sd).0;
        exposure.map_or(start, |exposure| {
            let crossings = self.ln_crossings(error, exposure);
            Tails::from_ln_cdf(if exposure.initial { logaddexp(start.ln_cdf, crossings) } else { crossings }.min(0.0))
        })
    }

    /// Where crossings are too common to stand for the chance of failure.
    pub fn warning(self, error: ErrorDistribution, exposure: Option<Exposure>) -> Option<Warning> {
        let exposure = exposure?;
        let room = self.mean - self.sd * (2.0 * (10.0 * exposure.crossing_factor / self.sd).ln().max(0.0)).sqrt();
        let wide = matches!(error, ErrorDistribution::Exponential { below, .. } if below > room / 100f64.ln());
        (wide || self.ln_crossings(error, exposure) > 0.1f64.ln()).then(|| {
            Warning::Approximation(
                "crossings of zero are not rare for this margin and its error, so their expected number is a poor \
                 measure of the chance of failure; only with initial=True is it even a bound"
                    .into(),
            )
        })
    }

    pub fn estimate(self, error: &UncertainError, exposure: Option<Exposure>, link: Link) -> Result<Credible> {
        let distribution = error.distribution();
        let median = |i: usize| error.posterior.parameter(i)?.value();
        let warnings = match exposure {
            Some(_) => Vec::from_iter(self.warning(distribution([median(0)?, median(1)?]), exposure)),
            None => Vec::new(),
        };
        Ok(Credible { warnings, ..error.estimate(link, move |error| self.tails(error, exposure)) })
    }
}
