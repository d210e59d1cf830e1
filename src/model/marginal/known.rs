//! A quantity whose distribution has a closed form.

use super::{Atoms, LnWeight, Marginal};
use crate::distributions::{Link, SharedDistribution};
use crate::error::{Result, require};
use crate::model::quadrature::{tilt, trusted};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::Tails;
use crate::numeric::quadrature::{Accuracy, Quadrature};

pub struct Known {
    distribution: SharedDistribution,
    /// The link on which `distribution` is read, and the one on which results are given. They give the same unconstrained value.
    own: Link,
    link: Link,
    mean: f64,
}

impl Known {
    pub fn marginal(distribution: SharedDistribution) -> Result<Box<dyn Marginal>> {
        require!(
            distribution.proper(),
            "an improper prior has no probabilities or moments; give a proper one, such as a bt.Lognormal, or add data"
        );
        let link = Link::spanning(distribution.support());
        Ok(match distribution.discrete() {
            Some(distribution) => Box::new(Atoms::new(
                link,
                distribution.atoms().iter().map(|(x, p)| (link.unconstrained(*x), *p)).collect(),
            )?),
            None => Box::new(Self { mean: link.unconstrained(distribution.mean()), distribution, own: link, link }),
        })
    }

    /// A reliability or an unreliability, from the distribution of the unreliability and the unconstrained value of its mean.
    pub fn chance(unreliability: SharedDistribution, link: Link, mean: f64) -> Box<dyn Marginal> {
        Box::new(Self { distribution: unreliability, own: Link::Unreliability, link, mean })
    }

    fn bounds(&self) -> (f64, f64) {
        self.distribution.bounds_on(self.own, self.own.range())
    }
}

impl Marginal for Known {
    fn link(&self) -> Link {
        self.link
    }

    fn centre(&self) -> InitialGuess {
        self.distribution.initial_guess_on(self.own).unwrap_or(InitialGuess { centre: 0.0, width: 1.0 })
    }

    fn tails(&self, c: f64) -> Result<Tails> {
        Ok(if self.own.is_probability() {
            self.distribution.chance_tails(Tails::from_ln_cumulative_hazard(c))
        } else {
            self.distribution.tails(self.own.value(c))
        })
    }

    fn quantile(&self, p: Tails) -> Result<f64> {
        Ok(self.distribution.quantile_on(self.own, p))
    }

    fn quantiles(&self, probabilities: &[f64]) -> Result<Vec<f64>> {
        // One integral of the density is cheaper than inverting the tails each time.
        let quadrature = Quadrature::of_oscillatory(
            |c| self.distribution.ln_pdf_on(self.own, c),
            &Span::new(self.bounds(), self.centre()),
            Accuracy::of(1e-9),
            self.distribution.oscillation_on(self.own).as_ref(),
        );
        let whole = quadrature.ln_integral.abs() < 1e-8 && quadrature.beyond == 0.0;
        probabilities
            .iter()
            .map(|&p| if whole { Ok(quadrature.quantile(p)) } else { self.quantile(Tails::from_cdf(p)) })
            .collect()
    }

    fn ln_density(&self, c: f64) -> Result<f64> {
        let (low, high) = self.bounds();
        Ok(if (low..=high).contains(&c) { self.distribution.ln_pdf_on(self.own, c) } else { f64::NEG_INFINITY })
    }

    fn ln_expectation(&self, ln_weight: LnWeight, bounded: bool) -> Result<f64> {
        let span = Span { check_divergence: !bounded, ..Span::new(self.bounds(), self.centre()) };
        let quadrature = Quadrature::of_oscillatory(
            |c| tilt(self.distribution.ln_pdf_on(self.own, c), ln_weight(c)),
            &span,
            Accuracy::FULL,
            self.distribution.oscillation_on(self.own).as_ref(),
        );
        trusted(quadrature.ln_integral, quadrature.error)
    }

    fn oscillates(&self) -> bool {
        self.distribution.oscillation_on(self.own).is_some()
    }

    fn moments(&self) -> Option<(f64, f64)> {
        Some((self.mean, self.distribution.sd()))
    }
}
