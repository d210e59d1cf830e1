//! So many failures in so many trials, or in so much exposure: their probability, and the posterior that they give.

use std::sync::Arc;

use super::{Estimand, HazardPrior};
use crate::distributions::Link;
use crate::error::{Result, bail};
use crate::inference::{End, RateLimits};
use crate::model::marginal::{Atoms, Integrated, Known, Marginal};
use crate::numeric::INF;
use crate::numeric::beta::BetaDistribution;
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::{Tails, logsumexp};

/// What the failures are counted in.
#[derive(Clone, Copy)]
pub enum Size {
    /// Each trial fails with the cumulative hazard exp(c + `ln_severity`).
    Trials { trials: f64, ln_severity: f64 },
    /// The count is Poisson, with mean exp(c + `ln_exposure`).
    Exposure { ln_exposure: f64 },
}

impl Size {
    pub fn trials(trials: f64) -> Self {
        Self::Trials { trials, ln_severity: 0.0 }
    }

    pub fn exposure(exposure: f64) -> Self {
        Self::Exposure { ln_exposure: exposure.ln() }
    }

    /// The probabilities of at most, and of more than, `count` failures, as a function of c.
    pub fn tails(self, count: f64) -> Box<dyn Fn(f64) -> Tails + Send + Sync> {
        match self {
            _ if count < 0.0 => Box::new(|_| Tails::LOWER_END),
            Self::Trials { trials, .. } if count >= trials => Box::new(|_| Tails::UPPER_END),
            Self::Trials { trials, ln_severity } => {
                let next = BetaDistribution::new(count + 1.0, trials - count);
                Box::new(move |c| next.tails(Tails::from_ln_cumulative_hazard(c + ln_severity)).flipped())
            }
            Self::Exposure { ln_exposure } if count == INF || ln_exposure == -INF => Box::new(|_| Tails::UPPER_END),
            Self::Exposure { ln_exposure } => {
                let next = LogGamma::new(count + 1.0);
                Box::new(move |c| next.tails(c + ln_exposure).flipped())
            }
        }
    }

    /// ln of the probability of exactly `count` failures, as a function of c.
    pub fn ln_probability(self, count: f64) -> Box<dyn Fn(f64) -> f64 + Send + Sync> {
        match self {
            Self::Trials { trials, .. } if count > trials => Box::new(|_| -INF),
            Self::Trials { trials, ln_severity } => {
                let (distribution, ln_total) =
                    (BetaDistribution::new(count + 1.0, trials - count + 1.0), trials.ln_1p());
                Box::new(move |c| distribution.ln_pdf(Tails::from_ln_cumulative_hazard(c + ln_severity)) - ln_total)
            }
            Self::Exposure { ln_exposure } if count == 0.0 => Box::new(move |c| -(c + ln_exposure).exp()),
            Self::Exposure { ln_exposure } => {
                let (distribution, ln_count) = (LogGamma::new(count), count.ln());
                Box::new(move |c| distribution.ln_pdf(c + ln_exposure).max(-INF) - ln_count)
            }
        }
    }
}

/// A count, and the sizes that it may have come from, each with its probability. There is usually one.
#[derive(Clone)]
pub struct Evidence {
    pub failures: f64,
    pub sizes: Vec<(Size, f64)>,
}

impl Evidence {
    pub fn new(failures: f64, size: Size) -> Self {
        Self { failures, sizes: vec![(size, 1.0)] }
    }

    pub fn none() -> Self {
        Self::new(0.0, Size::trials(0.0))
    }

    /// The classical limit on c, where the size was set beforehand.
    pub fn limit(&self, end: End) -> f64 {
        let failures = self.failures;
        match self.sizes[0].0 {
            Size::Trials { trials, ln_severity } => {
                RateLimits::Binomial { failures, units: trials }.ln_rate(end) - ln_severity
            }
            Size::Exposure { ln_exposure } => {
                RateLimits::Poisson { failures, exposure: 1.0 }.ln_rate(end) - ln_exposure
            }
        }
    }

    fn initial_guess(&self, size: Size) -> Option<InitialGuess> {
        let count = self.failures + 0.5;
        match size {
            Size::Trials { trials: 0.0, .. } => None,
            Size::Trials { trials, ln_severity } => {
                let q = Tails::from_odds(count, trials - self.failures + 0.5);
                let width = (0.5 * (q.logit() - trials.ln_1p()) - q.ln_cumulative_hazard()).exp();
                InitialGuess { centre: q.ln_cumulative_hazard() - ln_severity, width }.usable()
            }
            Size::Exposure { ln_exposure } => {
                InitialGuess { centre: count.ln() - ln_exposure, width: count.sqrt().recip() }.usable()
            }
        }
    }

    fn ln_likelihood(&self) -> impl Fn(f64) -> f64 + Send + Sync + use<> {
        let parts: Vec<_> = self.sizes.iter().map(|(size, p)| (size.ln_probability(self.failures), p.ln())).collect();
        move |c| match &parts[..] {
            [(only, _)] => only(c),
            _ => logsumexp(&parts.iter().map(|(part, ln_weight)| part(c) + ln_weight).collect::<Vec<_>>()),
        }
    }

    fn integrated(&self, prior: &HazardPrior, estimand: Estimand) -> Result<Integrated> {
        let on_estimand = |initial_guess: Option<InitialGuess>| {
            initial_guess.map(|initial_guess| InitialGuess {
                centre: estimand.unconstrained(initial_guess.centre),
                ..initial_guess
            })
        };
        let ends = (estimand.unconstrained(prior.bounds.0), estimand.unconstrained(prior.bounds.1));
        let initial_guess = |i: usize| on_estimand(self.initial_guess(self.sizes[i].0));
        let mut span = Span::of_product(
            (ends.0.min(ends.1), ends.0.max(ends.1)),
            initial_guess(0),
            on_estimand(prior.initial_guess),
        );
        if let (2.., Some(first), Some(last)) =
            (self.sizes.len(), initial_guess(0), initial_guess(self.sizes.len() - 1))
        {
            span.mode_hints = [first.centre, last.centre];
        }
        span.check_divergence = !prior.proper;
        let (ln_prior, likelihood) = (prior.ln_density.clone(), self.ln_likelihood());
        let oscillation = prior
            .oscillation
            .as_ref()
            .map(|own| own.substituted(move |x| (estimand.inverse(x), estimand.sign), |c| estimand.unconstrained(c)));
        let f = move |x| ln_prior(estimand.inverse(x)) + likelihood(estimand.inverse(x));
        Integrated::oscillatory(estimand.link, Arc::new(f), span, oscillation)
    }

    /// The log marginal likelihood: ln of the integral of prior times likelihood.
    pub fn ln_evidence(&self, prior: &HazardPrior) -> Result<f64> {
        let likelihood = self.ln_likelihood();
        match &prior.atoms {
            Some(atoms) => Ok(logsumexp(&atoms.iter().map(|&(c, p)| likelihood(c) + p.ln()).collect::<Vec<_>>())),
            None => Ok(self.integrated(prior, Estimand::CHANCE)?.ln_integral()),
        }
    }

    pub fn posterior(&self, prior: &HazardPrior, estimand: Estimand) -> Result<Box<dyn Marginal>> {
        if estimand.shift.is_infinite() {
            return Ok(Box::new(Atoms::new(estimand.link, vec![(estimand.shift, 1.0)])?));
        }
        if let Some(atoms) = &prior.atoms {
            let (likelihood, total) = (self.ln_likelihood(), self.ln_evidence(prior)?);
            if total == -INF {
                bail!(
                    Data,
                    "the prior rules out every value that could have given these data; widen the prior, and check that \
                     it is in the same unit as the data"
                );
            }
            let weighted = atoms.iter().map(|&(c, p)| (estimand.unconstrained(c), p * (likelihood(c) - total).exp()));
            return Ok(Box::new(Atoms::new(estimand.link, weighted.collect())?));
        }
        let plain = estimand.link != Link::Log && estimand.shift == 0.0;
        match (prior.beta.filter(|_| plain), &self.sizes[..]) {
            (Some((a, b)), &[(Size::Trials { trials, ln_severity: 0.0 }, _)]) => {
                let (a, b) = (a + self.failures, b + (trials - self.failures));
                if a.min(b) <= 0.0 {
                    bail!(ImproperPosterior, "Haldane's prior needs both a failure and a success; try \"jeffreys\"");
                }
                Ok(Known::chance(
                    Arc::new(BetaDistribution::new(a, b)),
                    estimand.link,
                    Tails::from_odds(a, b).ln_cumulative_hazard(),
                ))
            }
            _ => Ok(Box::new(self.integrated(prior, estimand)?)),
        }
    }
}
