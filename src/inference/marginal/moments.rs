//! A quantity of which only the mean and the standard deviation are known.

use std::sync::Arc;

use super::{LnWeight, Marginal};
use crate::distributions::Link;
use crate::error::{Result, bail};
use crate::inference::{Coverage, Estimates};
use crate::numeric::logs::Tails;
use crate::numeric::survey::Seed;

#[derive(Clone, Copy)]
pub struct TwoMoments {
    pub link: Link,
    /// The coordinate of the mean.
    pub mean: f64,
    pub sd: f64,
    pub method: &'static str,
}

impl TwoMoments {
    pub fn shared(self) -> Arc<dyn Estimates> {
        Arc::new(self)
    }

    fn refuse<T>(&self) -> Result<T> {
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

    fn centre(&self) -> Seed {
        Seed { centre: self.mean, width: 1.0 }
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

impl Estimates for TwoMoments {
    fn size(&self) -> usize {
        1
    }

    fn value(&self, _: usize) -> Result<f64> {
        Ok(self.link.value(self.mean))
    }

    fn sd(&self, _: usize) -> Result<f64> {
        Ok(self.sd)
    }

    fn bound(&self, _: usize, _: Tails) -> Result<f64> {
        self.refuse()
    }

    fn marginal(&self, _: usize) -> Result<Box<dyn Marginal>> {
        Ok(Box::new(*self))
    }

    fn method(&self) -> String {
        self.method.into()
    }

    fn coverage(&self) -> Coverage {
        Coverage::Approximate
    }

    fn statistic(&self) -> &'static str {
        "posterior mean"
    }
}
