//! The probability of failure as an estimate whose bounds come from draws.

use crate::distributions::Link;
use crate::error::{Result, bail};
use crate::inference::{Coverage, Estimates};
use crate::model::marginal::{Atoms, Marginal};
use crate::numeric::logs::Tails;

/// Its value is an integral of its own, since a few extreme draws can make up most of a mean.
pub struct RiskEstimate {
    pub link: Link,
    pub value: Tails,
    /// None where the value was not simulated.
    pub simulation_error: Option<f64>,
    /// How the value was found.
    pub method: &'static str,
    /// ln of the cumulative hazard under each draw of what is uncertain.
    pub draws: Vec<f64>,
    /// Whether the value is that of the fitted distributions, and not the mean.
    pub plug_in: bool,
    /// Whether every uncertain input is a posterior.
    pub credible: bool,
    /// Whether the draws stand for the bounds of several fits' joint likelihood.
    pub joint: bool,
}

impl RiskEstimate {
    fn atoms(&self) -> Result<Atoms> {
        let atoms = self.draws.iter().map(|c| (c.clamp(-1e12, 30.0), 1.0)).collect();
        Ok(Atoms::new(self.link, atoms)?.sampled(self.draws.len() as f64, None))
    }
}

impl Estimates for RiskEstimate {
    fn size(&self) -> usize {
        1
    }

    fn value(&self, _: usize) -> Result<f64> {
        Ok(self.link.value(self.value.ln_cumulative_hazard()))
    }

    fn sd(&self, _: usize) -> Result<f64> {
        (&self.atoms()? as &dyn Marginal).sd()
    }

    fn bound(&self, _: usize, p: Tails) -> Result<f64> {
        if p.cdf().min(p.survival()) * (self.draws.len() as f64) < 5.0 {
            bail!(Convergence, "too few of the {} draws lie beyond this bound; lower the confidence", self.draws.len());
        }
        (&self.atoms()? as &dyn Marginal).value_quantile(p)
    }

    fn marginal(&self, i: usize) -> Result<Box<dyn Marginal>> {
        if !self.credible {
            bail!(NoEstimate, "only a Bayesian estimate has a probability distribution; give posteriors as the inputs");
        }
        Ok(Box::new(self.atoms()?.with_moments(self.value.ln_cumulative_hazard().clamp(-1e12, 30.0), self.sd(i)?)))
    }

    fn method(&self) -> String {
        let bounds = match (self.joint, self.credible) {
            (true, _) => "the modified likelihood root, joint",
            (_, true) => "posterior draws",
            _ => "posterior draws of each fit",
        };
        format!("{}, bounds from {bounds}", self.method)
    }

    fn coverage(&self) -> Coverage {
        if self.credible { Coverage::Credible } else { Coverage::Approximate }
    }

    fn statistic(&self) -> &'static str {
        if self.plug_in { "plug-in" } else { "posterior mean" }
    }

    fn simulation_error(&self, i: usize) -> Result<f64> {
        self.simulation_error.map_or_else(|| self.bound_error(i, Tails::from_cdf(0.05)).map(f64::abs), Ok)
    }

    fn effective_draws(&self, _: usize) -> Result<f64> {
        Ok(self.draws.len() as f64)
    }
}
