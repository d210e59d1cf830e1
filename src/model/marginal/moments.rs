//! A quantity of which only the mean and the standard deviation are known.

use super::{LnWeight, Marginal};
use crate::distributions::Link;
use crate::error::{Result, bail};
use crate::numeric::bracket::InitialGuess;
use crate::numeric::logs::Tails;

#[derive(Clone, Copy)]
pub struct TwoMoments {
    pub link: Link,
    /// The unconstrained value of the mean.
    pub mean: f64,
    pub sd: f64,
    pub method: &'static str,
}

impl TwoMoments {
    pub(crate) fn refuse<T>(&self) -> Result<T> {
        let family = if self.link.is_probability() { "Beta" } else { "Gamma" };
        bail!(
            NoEstimate,
            "this method gives only a mean and an sd, and two moments do not fix a bound or a probability. To assume a \
             shape, use bt.priors.from_moments(bt.{family}, mean=..., sd=...).to_estimate()"
        )
    }
}

impl Marginal for TwoMoments {
    fn link(&self) -> Link {
        self.link
    }

    fn centre(&self) -> InitialGuess {
        InitialGuess { centre: self.mean, width: 1.0 }
    }

    fn tails(&self, _: f64) -> Result<Tails> {
        self.refuse()
    }

    fn quantile(&self, _: Tails) -> Result<f64> {
        self.refuse()
    }

    fn ln_density(&self, _: f64) -> Result<f64> {
        self.refuse()
    }

    fn ln_expectation(&self, _: LnWeight, _: bool) -> Result<f64> {
        self.refuse()
    }

    fn moments(&self) -> Option<(f64, f64)> {
        Some((self.mean, self.sd))
    }
}
