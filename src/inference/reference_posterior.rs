//! The posterior that carries a fit's uncertainty into forecasts, systems and decisions.

use std::sync::Arc;

use super::log_posterior::LogPosterior;
use super::{Fit, Posterior, Quantity, QuantityPrior};
use crate::error::{Error, Result, bail};
use crate::model::{Prior, Sampling};

/// Signed roots of the deviance at which to look for the end of the region that the likelihood supports.
const ROOTS: [f64; 7] = [8.5, 6.0, 5.0, 4.0, 3.5, 3.0, 2.5];

impl Fit {
    /// The posterior under the reference priors, with the same parameters fixed.
    pub fn reference_posterior(&self) -> Result<Arc<Posterior>> {
        if self.r_squared().is_some() {
            bail!(
                NoEstimate,
                "only a maximum-likelihood fit can pass on its uncertainty; give this one's .distribution, which has none"
            );
        }
        let (family, tally) = (self.family(), self.likelihood.data.tally());
        let values = family.values(&self.parameters);
        let fixed = (0..values.len())
            .filter(|index| !self.free.contains(index) || family.parameters[*index].domain.begins_support());
        let priors: Vec<_> = fixed
            .map(|index| QuantityPrior { key: Quantity::Parameter(index), prior: Prior::Fixed(values[index]) })
            .collect();
        let posterior = |truncated: bool| {
            let mut log_posterior = LogPosterior::new(self.likelihood.data.clone(), family, &priors)?;
            for index in log_posterior.continuous().into_iter().filter(|_| truncated) {
                let limits = (self.supported_limit(index, -1.0)?, self.supported_limit(index, 1.0)?);
                log_posterior.priors[index] = log_posterior.priors[index].truncated(limits).0;
            }
            Posterior::on(Arc::new(log_posterior), Some(&self.parameters), Sampling { draws: 0, seed: 0 }, None)
                .map(Arc::new)
        };
        match posterior(false) {
            Err(Error::ImproperPosterior(_) | Error::Convergence(_)) if tally.late > 0.0 && self.mle().is_ok() => {
                posterior(true)
            }
            found => found,
        }
    }

    /// With late entry the likelihood levels off as the distribution widens, so an improper prior gives an improper
    /// posterior, however many have failed. Each prior is then cut off a little before the likelihood levels off.
    fn supported_limit(&self, index: usize, side: f64) -> Result<f64> {
        let (parameter, name) = (Quantity::Parameter(index), self.family().parameters[index].name);
        if self.family().parameters[index].domain == crate::distributions::Domain::Rate {
            return Ok(side * f64::INFINITY);
        }
        for root in ROOTS {
            if self.profile_bound(parameter, side * root)?.is_finite() {
                return self.profile_bound(parameter, side * (root - 0.5));
            }
        }
        bail!(
            ImproperPosterior,
            "these units entered late, and fit nearly as well however far {name} {}, so the fit cannot pass on its \
             uncertainty. Fix the shape with fixed=, or give it a prior in bt.posterior",
            if side < 0.0 { "falls" } else { "grows" }
        )
    }
}
