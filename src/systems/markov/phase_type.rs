//! The time at which a Markov chain is first down, as a life distribution.

use super::Chain;
use crate::distributions::{Distribution, moments_by_quantiles};
use crate::numeric::logs::Tails;
use crate::numeric::{INF, roots};

/// What cannot be evaluated is NaN.
pub struct PhaseType(pub Chain);

impl Distribution for PhaseType {
    fn support(&self) -> (f64, f64) {
        (0.0, INF)
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        if t < 0.0 { -INF } else { self.0.at(t, true).map_or(f64::NAN, |states| self.0.flow(&states).ln()) }
    }

    fn tails(&self, t: f64) -> Tails {
        if t < 0.0 {
            return Tails::LOWER_END;
        }
        self.0.at(t, true).map_or(Tails::from_cdf(f64::NAN), |states| self.0.tails(&states))
    }

    fn quantile(&self, p: Tails) -> f64 {
        if p.logit().is_infinite() {
            return p.logit().exp();
        }
        let first: f64 = self.0.transitions.iter().filter(|step| step.from == 0).map(|step| step.rate).sum();
        let start = (-first.ln()).clamp(-700.0, 700.0);
        roots::rising(|y| self.tails(y.exp()).logit() - p.logit(), start, 1.0, (-745.0, 709.0), 1e-13).exp()
    }

    fn mean(&self) -> f64 {
        self.0.mean_life().unwrap_or(f64::NAN)
    }

    fn sd(&self) -> f64 {
        if self.mean() == INF { INF } else { moments_by_quantiles(self, true) }
    }
}
