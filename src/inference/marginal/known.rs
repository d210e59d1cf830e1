//! A quantity whose distribution is a law in closed form.

use super::{Atoms, LnWeight, Marginal};
use crate::distributions::{Distribution, Link};
use crate::error::{Result, require};
use crate::inference::engine::{tilt, trusted};
use crate::numeric::line::{Accuracy, Line};
use crate::numeric::logs::Tails;
use crate::numeric::survey::{Seed, Span};

pub struct Known {
    law: Distribution,
    /// The link on which `law` is read, and the one on which results are given. They share a coordinate.
    own: Link,
    link: Link,
    mean: f64,
}

impl Known {
    pub fn marginal(law: Distribution) -> Result<Box<dyn Marginal>> {
        require!(law.proper(), "an improper prior has no probabilities or moments");
        let link = Link::spanning(law.support());
        Ok(match law.discrete() {
            Some(law) => {
                Box::new(Atoms::new(link, law.atoms().iter().map(|(x, p)| (link.coordinate(*x), *p)).collect())?)
            }
            None => Box::new(Self { mean: link.coordinate(law.mean()), law, own: link, link }),
        })
    }

    /// A reliability or an unreliability, from the law of the unreliability and the coordinate of its mean.
    pub fn chance(unreliability: Distribution, link: Link, mean: f64) -> Box<dyn Marginal> {
        Box::new(Self { law: unreliability, own: Link::Unreliability, link, mean })
    }

    fn bounds(&self) -> (f64, f64) {
        self.law.bounds_on(self.own, self.own.range())
    }
}

impl Marginal for Known {
    fn link(&self) -> Link {
        self.link
    }

    fn centre(&self) -> Seed {
        self.law.seed_on(self.own).unwrap_or(Seed { centre: 0.0, width: 1.0 })
    }

    fn tails(&self, c: f64) -> Result<Tails> {
        Ok(if self.own.is_probability() {
            self.law.chance_tails(Tails::from_ln_hazard(c))
        } else {
            self.law.tails(self.own.value(c))
        })
    }

    fn quantile(&self, p: Tails) -> Result<f64> {
        Ok(self.law.quantile_on(self.own, p))
    }

    fn quantiles(&self, probabilities: &[f64]) -> Result<Vec<f64>> {
        // One integral of the density is cheaper than inverting the tails each time.
        let line =
            Line::of(|c| self.law.ln_pdf_on(self.own, c), &Span::new(self.bounds(), self.centre()), Accuracy::of(1e-9));
        let whole = line.ln_mass.abs() < 1e-8 && line.beyond == 0.0;
        probabilities
            .iter()
            .map(|&p| if whole { Ok(line.quantile(p)) } else { self.quantile(Tails::from_below(p)) })
            .collect()
    }

    fn ln_density(&self, c: f64) -> Result<f64> {
        let (low, high) = self.bounds();
        Ok(if (low..=high).contains(&c) { self.law.ln_pdf_on(self.own, c) } else { f64::NEG_INFINITY })
    }

    fn ln_expectation(&self, ln_weight: LnWeight, bounded: bool) -> Result<f64> {
        let span = Span { wary: !bounded, ..Span::new(self.bounds(), self.centre()) };
        let line = Line::of(|c| tilt(self.law.ln_pdf_on(self.own, c), ln_weight(c)), &span, Accuracy::FULL);
        trusted(line.ln_mass, line.error)
    }

    fn moments(&self) -> Option<(f64, f64)> {
        Some((self.mean, self.law.sd()))
    }
}
