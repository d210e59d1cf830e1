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
    link: Link,
}

impl Known {
    pub fn marginal(law: Distribution) -> Result<Box<dyn Marginal>> {
        require!(law.proper(), "an improper prior has no probabilities or moments");
        let link = Link::spanning(law.support());
        Ok(match law.discrete() {
            Some(law) => {
                Box::new(Atoms::new(link, law.atoms().iter().map(|(x, p)| (link.coordinate(*x), *p)).collect())?)
            }
            None => Box::new(Self { law, link }),
        })
    }
}

impl Marginal for Known {
    fn link(&self) -> Link {
        self.link
    }

    fn centre(&self) -> Seed {
        self.law.seed_on(self.link).unwrap_or(Seed { centre: 0.0, width: 1.0 })
    }

    fn tails(&self, c: f64) -> Result<Tails> {
        Ok(self.link.orient(self.law.tails(self.link.value(c))))
    }

    fn quantile(&self, p: Tails) -> Result<f64> {
        Ok(self.law.quantile_on(self.link, p))
    }

    fn ln_density(&self, c: f64) -> Result<f64> {
        let (low, high) = self.law.bounds_on(self.link, self.link.range());
        Ok(if (low..=high).contains(&c) { self.law.ln_pdf_on(self.link, c) } else { f64::NEG_INFINITY })
    }

    fn ln_expectation(&self, ln_weight: LnWeight, bounded: bool) -> Result<f64> {
        let span =
            Span { wary: !bounded, ..Span::new(self.law.bounds_on(self.link, self.link.range()), self.centre()) };
        let line = Line::of(|c| tilt(self.law.ln_pdf_on(self.link, c), ln_weight(c)), &span, Accuracy::FULL);
        trusted(line.ln_mass, line.error)
    }
}
