//! Inverse Gaussian: the time at which Brownian motion with drift first reaches a level.

use super::Domain::Scale;
use super::{Distribution, Family, FamilyDistribution, Fitting, Parameter};
use crate::numeric::logs::{Tails, logaddexp, logdiffexp};
use crate::numeric::{INF, normal, panel, roots};

pub static INVERSE_GAUSSIAN: Family = Family::new(
    "InverseGaussian",
    &[Parameter::new("mean", Scale), Parameter::new("shape", Scale)],
    |&[ln_mean, ln_shape, ..]| FamilyDistribution::other(InverseGaussian { ln_mean, ln_shape }),
    Some(Fitting::new(0, 1.0, |data| {
        let ln_mean = data.log_mean + 0.5 * data.log_sd.powi(2);
        [ln_mean, ln_mean - data.log_sd.powi(2).min(50.0).exp_m1().ln(), 0.0, 0.0]
    })),
);

struct InverseGaussian {
    ln_mean: f64,
    ln_shape: f64,
}

/// Minus the slope of Mills' ratio, 1 - z R(z), which would cancel for a large z.
fn mills_slope(z: f64) -> f64 {
    if z < 6.0 {
        return 1.0 - z * (-normal::ln_hazard(z)).exp();
    }
    let rest = (2..=40).rev().fold(z, |rest, n| z + f64::from(n) / rest);
    1.0 / (1.0 + z * rest)
}

impl InverseGaussian {
    /// sqrt(shape / t) (t / mean - 1), and how much more that is with a plus.
    fn scores(&self, y: f64) -> (f64, f64) {
        let root = (0.5 * (self.ln_shape - y)).exp();
        (root * (y - self.ln_mean).exp_m1(), 2.0 * root)
    }

    /// ln of the survival function over the normal density at z: a difference of Mills' ratios.
    fn ln_mills_difference(z: f64, gap: f64) -> f64 {
        match gap < 0.1 * z.max(1.0) {
            true => (gap * panel::integrate(|u| mills_slope(z + gap * u), 0.0, 1.0)).ln(),
            false => logdiffexp(-normal::ln_hazard(z), -normal::ln_hazard(z + gap)),
        }
    }

    fn tails_of_log(&self, y: f64) -> Tails {
        let (z, gap) = self.scores(y);
        if !z.is_finite() {
            return if y < self.ln_mean { Tails::LOWER_END } else { Tails::UPPER_END };
        }
        // exp(2 shape / mean) would overflow, but it only turns one normal density into the other.
        match logaddexp(normal::ln_survival(-z), normal::ln_pdf(z) - normal::ln_hazard(z + gap)) {
            ln_cdf if ln_cdf < -0.7 => Tails::from_ln_cdf(ln_cdf),
            _ => Tails::from_ln_survival(normal::ln_pdf(z) + Self::ln_mills_difference(z, gap)),
        }
    }
}

impl Distribution for InverseGaussian {
    fn support(&self) -> (f64, f64) {
        (0.0, INF)
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        if t <= 0.0 || t == INF {
            return -INF;
        }
        (normal::ln_pdf(self.scores(t.ln()).0) + 0.5 * self.ln_shape - 1.5 * t.ln()).max(-INF)
    }

    fn ln_hazard(&self, t: f64) -> f64 {
        match self.scores(t.ln()) {
            (z, _) if t == INF || z > 1e100 => self.ln_shape - 2.0 * self.ln_mean - std::f64::consts::LN_2,
            (z, gap) if z > 0.0 => 0.5 * self.ln_shape - 1.5 * t.ln() - Self::ln_mills_difference(z, gap),
            _ => self.ln_pdf(t) - self.tails(t).ln_survival,
        }
    }

    fn tails(&self, t: f64) -> Tails {
        self.tails_of_log(t.max(0.0).ln())
    }

    fn quantile(&self, p: Tails) -> f64 {
        self.ln_quantile(p).exp()
    }

    fn ln_quantile(&self, p: Tails) -> f64 {
        if p.logit().is_infinite() {
            return p.logit();
        }
        let (step, start) = ((0.5 * (self.ln_mean - self.ln_shape)).min(0.0).exp(), self.ln_mean.min(self.ln_shape));
        roots::rising(|y| self.tails_of_log(y).logit() - p.logit(), start, step, roots::ANYWHERE, 1e-15 * step)
    }

    fn mean(&self) -> f64 {
        self.ln_mean.exp()
    }

    fn sd(&self) -> f64 {
        (1.5 * self.ln_mean - 0.5 * self.ln_shape).exp()
    }
}
