//! Ages from a Dirichlet posterior: a B-life, or the life of one of the next units. Each is a quantile of the mean curve.

use std::sync::Arc;

use super::Dirichlet;
use crate::distributions::Link;
use crate::error::{Result, bail, fraction, require};
use crate::inference::{Credible, Estimates};
use crate::model::marginal::{LnWeight, Marginal};
use crate::numeric::beta::{BetaDistribution, from_logit};
use crate::numeric::bracket::InitialGuess;
use crate::numeric::logs::{Tails, logsumexp};
use crate::numeric::roots;

const MOST_UNITS: f64 = 1e6;

#[derive(Clone, Copy)]
pub enum Rank {
    /// The age by which this fraction of all units fails.
    Fraction(f64),
    /// The age that at least `outliving` of the next `units` outlive.
    Next { units: f64, outliving: f64 },
}

#[derive(Clone)]
pub struct Ranked {
    curve: Arc<Dirichlet>,
    rank: Rank,
}

impl Dirichlet {
    pub fn ranked(self: &Arc<Self>, rank: Rank) -> Result<Ranked> {
        match rank {
            Rank::Fraction(p) => _ = fraction("the fraction failed", p)?,
            Rank::Next { units, .. } if units > MOST_UNITS => {
                bail!(Limit, "at most a million units can be predicted; use b_life")
            }
            Rank::Next { units, outliving } => {
                require!((1.0..=units).contains(&outliving), "at_least must be from 1 to units")
            }
        }
        Ok(Ranked { curve: self.clone(), rank })
    }

    pub fn ages(self: &Arc<Self>, ranks: Vec<Rank>) -> Result<Arc<dyn Estimates>> {
        let ranked = ranks.into_iter().map(|rank| self.ranked(rank)).collect::<Result<Vec<_>>>()?;
        let (size, source) =
            (ranked.len(), Box::new(move |i: usize| Ok(Box::new(ranked[i].clone()) as Box<dyn Marginal>)));
        Ok(Arc::new(Credible {
            warnings: Vec::new(),
            size,
            probability: false,
            method: "Dirichlet process".into(),
            source,
        }))
    }
}

impl Ranked {
    /// The tails of the age, at a point where the mean curve has these.
    fn tails_at(&self, mean: Tails) -> Tails {
        let (failed, working) = (self.curve.size() * mean.cdf(), self.curve.size() * mean.survival());
        match self.rank {
            _ if failed == 0.0 || working == 0.0 => mean,
            Rank::Fraction(p) => BetaDistribution::new(failed, working).tails(Tails::from_cdf(p)).flipped(),
            Rank::Next { units, outliving } => {
                // The beta-binomial probabilities of 0, 1, ... survivors, up to a factor.
                let mut terms = vec![0.0];
                for k in (0..units as u32).map(f64::from) {
                    terms.push(
                        terms[k as usize] + ((units - k) / (k + 1.0)).ln() + (working + k).ln()
                            - (failed + (units - k - 1.0)).ln(),
                    );
                }
                let (fewer, enough) = terms.split_at(outliving as usize);
                from_logit(logsumexp(fewer) - logsumexp(enough))
            }
        }
    }

    /// Where on the mean curve a quantile of the age stands.
    pub fn level(&self, p: Tails) -> Tails {
        from_logit(roots::rising(
            |y| self.tails_at(from_logit(y)).logit() - p.logit(),
            0.0,
            1.0,
            (-700.0, 700.0),
            1e-13,
        ))
    }

    fn refuse<T>(&self) -> Result<T> {
        bail!(
            NoEstimate,
            "a Dirichlet posterior gives quantiles and probabilities of this age, but no mean, sd or density"
        )
    }

    fn before_censoring(&self, t: f64) -> Result<f64> {
        match self.curve.first_censoring() {
            first if t > first => bail!(
                NoEstimate,
                "this answer lies beyond {first}, the first censoring time, where it has no formula; use reliability(t)"
            ),
            _ => Ok(t),
        }
    }
}

impl Marginal for Ranked {
    fn link(&self) -> Link {
        Link::Identity
    }

    fn centre(&self) -> InitialGuess {
        InitialGuess { centre: self.curve.mean_quantile(self.level(Tails::MEDIAN)), width: 1.0 }
    }

    fn tails(&self, t: f64) -> Result<Tails> {
        Ok(self.tails_at(self.curve.mean(self.before_censoring(t)?)))
    }

    fn quantile(&self, p: Tails) -> Result<f64> {
        self.before_censoring(self.curve.mean_quantile(self.level(p)))
    }

    fn ln_density(&self, _: f64) -> Result<f64> {
        self.refuse()
    }

    fn ln_expectation(&self, _: LnWeight, _: bool) -> Result<f64> {
        self.refuse()
    }
}
