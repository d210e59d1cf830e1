//! A quantity with finitely many values: fixed, under a discrete prior, or sampled.

use super::{LnWeight, Marginal};
use crate::distributions::{Discrete, Distribution, Link};
use crate::error::{Result, bail};
use crate::numeric::INF;
use crate::numeric::bracket::InitialGuess;
use crate::numeric::logs::{Tails, largest, logsumexp};

pub struct Atoms {
    link: Link,
    unconstrained: Discrete,
    effective_draws: f64,
    moments: Option<(f64, f64)>,
    /// A conditional of the distribution that was sampled. Draws cannot show that an expectation diverges; it can.
    conditional: Option<Box<dyn Marginal>>,
    check_divergence: bool,
}

impl Atoms {
    /// From (unconstrained value, weight) pairs.
    pub fn new(link: Link, atoms: Vec<(f64, f64)>) -> Result<Self> {
        if atoms.iter().any(|(c, weight)| c.is_nan() && *weight > 0.0) || !atoms.iter().any(|atom| atom.1 > 0.0) {
            bail!(NoEstimate, "the quantity is not defined for all parameters that the posterior allows");
        }
        Ok(Self {
            link,
            unconstrained: Discrete::weighted(atoms),
            effective_draws: INF,
            moments: None,
            conditional: None,
            check_divergence: false,
        })
    }

    pub fn with_moments(self, mean: f64, sd: f64) -> Self {
        Self { moments: Some((mean, sd)), ..self }
    }

    /// For draws with no conditional distribution: an expectation that rests on one draw is refused, since it may not exist.
    pub fn check_divergence(self) -> Self {
        Self { check_divergence: true, ..self }
    }

    pub fn sampled(self, effective_draws: f64, conditional: Option<Box<dyn Marginal>>) -> Self {
        Self { effective_draws, conditional, ..self }
    }
}

impl Marginal for Atoms {
    fn link(&self) -> Link {
        self.link
    }

    fn centre(&self) -> InitialGuess {
        let at = |p: f64| self.unconstrained.quantile(Tails::from_cdf(p));
        InitialGuess { centre: at(0.5), width: 0.5 * (at(0.84) - at(0.16)) }
    }

    fn tails(&self, c: f64) -> Result<Tails> {
        Ok(self.unconstrained.tails(c))
    }

    fn quantile(&self, p: Tails) -> Result<f64> {
        let beyond = p.cdf().min(p.survival()) * self.effective_draws;
        if beyond < 5.0 {
            bail!(Convergence, "too few draws lie beyond this quantile; raise draws=, or fix a parameter");
        }
        Ok(self.unconstrained.quantile(p))
    }

    fn ln_density(&self, _: f64) -> Result<f64> {
        bail!(NoEstimate, "the quantity takes separate values, so it has no density; use probability_between")
    }

    fn ln_expectation(&self, ln_weight: LnWeight, bounded: bool) -> Result<f64> {
        if let Some(conditional) = self.conditional.as_ref().filter(|_| !bounded)
            && conditional.ln_expectation(ln_weight, false) == Ok(INF)
        {
            return Ok(INF);
        }
        let terms: Vec<f64> =
            self.unconstrained.atoms().iter().map(|(c, p)| (ln_weight(*c) + p.ln()).max(-INF)).collect();
        let total = logsumexp(&terms);
        if self.check_divergence && !bounded && terms.len() > 1000 && largest(&terms) > total - 3.0 && total < INF {
            bail!(
                NoEstimate,
                "a few extreme draws make up this average, so it may be infinite; use the median and bounds"
            );
        }
        Ok(total)
    }

    fn atoms(&self) -> Option<&Discrete> {
        Some(&self.unconstrained)
    }

    fn moments(&self) -> Option<(f64, f64)> {
        self.moments
    }

    fn effective_draws(&self) -> f64 {
        self.effective_draws
    }
}
