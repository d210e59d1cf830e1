//! Generalised gamma (Prentice, 1974): with w = (ln t - mu) / sigma, exp(q w) / q^2 is gamma with shape 1 / q^2.

use super::Domain::{Real, Spread};
use super::{Distribution, Family, FamilyDistribution, Fitting, Parameter};
use crate::numeric::gamma::{LogGamma, ln_gamma_shift};
use crate::numeric::logs::{Tails, exp_excess, ln_exp_m1};
use crate::numeric::{INF, normal, roots};

pub static GENERALIZED_GAMMA: Family = Family::new(
    "GeneralizedGamma",
    &[Parameter::new("mu", Real), Parameter::new("sigma", Spread), Parameter::new("q", Real)],
    |&[mu, sigma, q, _]| {
        let gamma = (q.abs() > NEARLY_LOGNORMAL).then(|| LogGamma::new(q.powi(-2).max(1e-300)));
        FamilyDistribution::other(GeneralizedGamma { mu, sigma, q, gamma })
    },
    Some(Fitting::new(0, 1.0, |data| [data.log_mean, data.log_sd, 0.3, 0.0])),
);

/// Below this q the gamma function's argument loses w to rounding, and the modified signed root is good to 1e-11.
const NEARLY_LOGNORMAL: f64 = 1e-3;

struct GeneralizedGamma {
    mu: f64,
    sigma: f64,
    q: f64,
    gamma: Option<LogGamma>,
}

impl GeneralizedGamma {
    fn w(&self, t: f64) -> f64 {
        (t.max(0.0).ln() - self.mu) / self.sigma
    }

    /// The signed root of the deviance of w, and the normal score of w. Only for a small q.
    fn roots(&self, w: f64) -> (f64, f64) {
        let x = self.q * w;
        if !x.is_finite() || x > 600.0 {
            return (w * INF, w * INF);
        }
        let stretch = if x.abs() < 1e-8 { 1.0 + x / 6.0 } else { (2.0 * exp_excess(x)).sqrt() / x.abs() };
        let slope = if x.abs() < 1e-4 { 1.0 / 3.0 + x / 36.0 } else { (x.exp_m1() / x / stretch).ln() / x };
        (w * stretch, w * stretch + self.q * slope / stretch)
    }

    fn oriented(&self, p: Tails) -> Tails {
        if self.q > 0.0 { p } else { p.flipped() }
    }

    /// ln E exp(s w).
    fn ln_generating(&self, s: f64) -> f64 {
        match self.q {
            q if q.abs() < 1e-6 => 0.5 * s * s - q * s * (0.5 + s * s / 6.0),
            q if 1.0 + s * q <= 0.0 => INF,
            q => ln_gamma_shift(q.powi(-2), s / q),
        }
    }
}

impl Distribution for GeneralizedGamma {
    fn support(&self) -> (f64, f64) {
        (0.0, INF)
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        // At 0 the density behaves as a power of t.
        let power = if self.q > 0.0 { 1.0 / (self.q * self.sigma) - 1.0 } else { INF };
        match t {
            0.0 if power == 0.0 => self.ln_pdf(1e-300),
            0.0 => -power * INF,
            _ if t < 0.0 || t == INF => -INF,
            _ => self.ln_pdf_of_log(t.ln()) - t.ln(),
        }
    }

    fn ln_pdf_of_log(&self, y: f64) -> f64 {
        let w = (y - self.mu) / self.sigma;
        let of_w = match self.gamma {
            Some(gamma) => self.q.abs().ln() + gamma.ln_peak - gamma.shape * exp_excess(self.q * w),
            None => normal::ln_pdf(self.roots(w).0) - self.q * self.q / 12.0,
        };
        (of_w - self.sigma.ln()).max(-INF)
    }

    fn ln_hazard(&self, t: f64) -> f64 {
        match self.gamma {
            Some(gamma) if self.q > 0.0 && t > 0.0 && t < INF => {
                gamma.ln_hazard(gamma.mode + self.q * self.w(t)) + (self.q / self.sigma).ln() - t.ln()
            }
            _ if t == INF => INF * if self.q > self.sigma { 1.0 } else { -1.0 },
            _ => self.ln_pdf(t) - self.tails(t).ln_survival,
        }
    }

    fn tails(&self, t: f64) -> Tails {
        match self.gamma {
            Some(gamma) => self.oriented(gamma.tails(gamma.mode + self.q * self.w(t))),
            None => normal::tails(self.roots(self.w(t)).1),
        }
    }

    fn quantile(&self, p: Tails) -> f64 {
        self.ln_quantile(p).exp()
    }

    fn ln_quantile(&self, p: Tails) -> f64 {
        let w = match (self.gamma, normal::quantile(p)) {
            (_, z) if z.is_infinite() => z,
            (Some(gamma), _) => (gamma.quantile(self.oriented(p)) - gamma.mode) / self.q,
            (None, z) => roots::rising(|w| self.roots(w).1 - z, z, 0.01, roots::ANYWHERE, 1e-15),
        };
        self.mu + self.sigma * w
    }

    fn mean(&self) -> f64 {
        self.ln_mean().exp()
    }

    fn ln_mean(&self) -> f64 {
        self.mu + self.ln_generating(self.sigma)
    }

    fn sd(&self) -> f64 {
        match self.ln_generating(2.0 * self.sigma) {
            INF => INF,
            second => (self.ln_mean() + 0.5 * ln_exp_m1(second - 2.0 * self.ln_generating(self.sigma))).exp(),
        }
    }
}
