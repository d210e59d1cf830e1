//! A life in which only a fraction of the units can fail at all.

use crate::distributions::{Distribution, LocationScale};
use crate::numeric::INF;
use crate::numeric::logs::{Tails, ln_1m_exp, logaddexp};

pub struct Defective {
    pub life: LocationScale,
    /// Below 0.
    pub ln_fraction: f64,
}

impl Distribution for Defective {
    fn support(&self) -> (f64, f64) {
        self.life.support()
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        self.ln_fraction + self.life.ln_pdf(x)
    }

    fn tails(&self, x: f64) -> Tails {
        let own = self.life.tails(x);
        match self.ln_fraction + own.ln_cdf {
            ln_cdf if ln_cdf < -0.7 => Tails::from_ln_cdf(ln_cdf),
            _ => Tails::from_ln_survival(logaddexp(ln_1m_exp(self.ln_fraction), self.ln_fraction + own.ln_survival)),
        }
    }

    fn quantile(&self, p: Tails) -> f64 {
        if p.ln_cdf < self.ln_fraction {
            self.life.quantile(Tails::from_ln_cdf(p.ln_cdf - self.ln_fraction))
        } else {
            INF
        }
    }

    fn mean(&self) -> f64 {
        INF
    }

    fn sd(&self) -> f64 {
        INF
    }
}
