//! The life distribution of a unit from mixed lots: a family with one parameter drawn afresh for each unit.

use std::sync::Arc;

use super::QuantityPrior;
use super::log_posterior::{LogPosterior, Theta};
use crate::data::LifeData;
use crate::distributions::{Distribution, Family, FamilyDistribution, Link, quantile_by_root};
use crate::error::{Result, bail, require};
use crate::model::quadrature::{tilt, trusted};
use crate::numeric::INF;
use crate::numeric::bracket::Span;
use crate::numeric::logs::{Tails, logaddexp, logsumexp};
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::random::Stream;

pub struct MixedPopulation {
    log_posterior: LogPosterior,
    /// The varying parameter, and the unconstrained values of the others.
    index: usize,
    fixed: Theta,
    typical: FamilyDistribution,
    support: (f64, f64),
}

impl MixedPopulation {
    pub fn new(family: &'static Family, priors: &[QuantityPrior]) -> Result<Self> {
        let log_posterior = LogPosterior::new(Arc::new(LifeData::none()), family, priors)?;
        if let Some(name) = log_posterior.improper().first() {
            bail!(Data, "{name} needs a value, or a proper distribution over the lots");
        }
        let free = log_posterior.free();
        require!(free.len() <= 1, "only one parameter may vary between lots; give the others as numbers");
        let (index, fixed) = (free.first().copied().unwrap_or(0), log_posterior.at_quantiles(|_| Tails::MEDIAN));
        let Some(typical) = log_posterior.parameters(&fixed).map(|parameters| (family.construct)(&parameters)) else {
            bail!(Data, "no {} distribution has these parameters", family.name)
        };
        let mut mixed = Self { support: typical.support(), log_posterior, index, fixed, typical };
        let prior = &mixed.log_posterior.priors[index];
        let ends = [Tails::LOWER_END, Tails::UPPER_END]
            .map(|end| mixed.distribution(prior.quantile(end).clamp(-1e300, 1e300)));
        mixed.support =
            ends.iter().flatten().map(|end| end.support()).fold(mixed.support, |a, b| (a.0.min(b.0), a.1.max(b.1)));
        Ok(mixed)
    }

    fn distribution(&self, c: f64) -> Option<FamilyDistribution> {
        let mut at = self.fixed;
        at[self.index] = c;
        self.log_posterior.parameters(&at).map(|parameters| (self.log_posterior.family().construct)(&parameters))
    }

    /// ln of the mean over the lots of exp(f); NaN if that cannot be had to six digits.
    fn ln_mean_of(&self, check_divergence: bool, f: impl Fn(&dyn Distribution) -> f64) -> f64 {
        let (prior, of) = (&self.log_posterior.priors[self.index], |c: f64| {
            self.distribution(c).map_or(-INF, |distribution| f(&*distribution))
        });
        if let Some(atoms) = &prior.atoms {
            return logsumexp(&atoms.atoms().iter().map(|(c, p)| p.ln() + of(*c)).collect::<Vec<_>>());
        }
        let mut span = Span { check_divergence, ..Span::of_product(prior.bounds, prior.initial_guess, None) };
        if self.index != self.log_posterior.location_index() && prior.link == Link::Log {
            span.limits_of_search = (-600.0, 600.0);
        }
        let quadrature = Quadrature::of_oscillatory(
            |c| tilt(prior.ln_density(c), of(c)),
            &span,
            Accuracy::of(1e-11),
            prior.oscillation().as_ref(),
        );
        trusted(quadrature.ln_integral, quadrature.error).unwrap_or(f64::NAN)
    }
}

impl Distribution for MixedPopulation {
    fn support(&self) -> (f64, f64) {
        self.support
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        self.ln_mean_of(false, |distribution| distribution.ln_pdf(t))
    }

    fn tails(&self, t: f64) -> Tails {
        let side = |below: bool| {
            self.ln_mean_of(
                false,
                |distribution| if below { distribution.tails(t).ln_cdf } else { distribution.tails(t).ln_survival },
            )
        };
        // Integrate the smaller side, which the typical lot usually gives away.
        let guess = self.typical.tails(t).in_lower_half();
        match (side(guess), guess) {
            (ln_p, true) if ln_p < -0.1 => Tails::from_ln_cdf(ln_p),
            (ln_p, false) if ln_p < -0.1 => Tails::from_ln_survival(ln_p),
            (_, true) => Tails::from_ln_survival(side(false)),
            (_, false) => Tails::from_ln_cdf(side(true)),
        }
    }

    fn quantile(&self, p: Tails) -> f64 {
        quantile_by_root(self, &*self.typical, p)
    }

    fn mean(&self) -> f64 {
        if self.support.0 >= 0.0 {
            return self.ln_mean_of(true, |distribution| distribution.ln_mean()).exp();
        }
        // x = sinh(asinh x) splits x into two smooth positive parts.
        let (centre, width) = (self.typical.mean(), self.typical.sd());
        let part = |sign: f64| {
            self.ln_mean_of(true, |distribution| sign * ((distribution.mean() - centre) / width).asinh()).exp()
        };
        match part(1.0) {
            INF => INF,
            up => centre + 0.5 * width * (up - part(-1.0)),
        }
    }

    fn sd(&self) -> f64 {
        let mean = self.mean();
        if mean.is_infinite() {
            return INF;
        }
        (0.5 * self.ln_mean_of(true, |distribution| {
            logaddexp(2.0 * distribution.ln_sd(), 2.0 * distribution.ln_distance_of_mean(mean))
        }))
        .exp()
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        self.distribution(self.log_posterior.priors[self.index].sample(stream))
            .map_or(f64::NAN, |lot| lot.sample(stream))
    }
}
