//! Birnbaum-Saunders: (sqrt(t / scale) - sqrt(scale / t)) / shape is standard normal.

use super::Domain::{Scale, Spread};
use super::{Distribution, Family, FamilyDistribution, Fitting, Parameter};
use crate::numeric::logs::{Tails, logaddexp};
use crate::numeric::{INF, normal};

pub static BIRNBAUM_SAUNDERS: Family = Family::new(
    "BirnbaumSaunders",
    &[Parameter::new("shape", Spread), Parameter::new("scale", Scale)],
    |&[shape, ln_scale, ..]| FamilyDistribution::other(BirnbaumSaunders { shape, ln_scale }),
    Some(Fitting::new(1, 1.0, |data| [2.0 * (0.5 * data.log_sd).sinh(), data.log_mean, 0.0, 0.0])),
);

struct BirnbaumSaunders {
    shape: f64,
    ln_scale: f64,
}

impl BirnbaumSaunders {
    fn z(&self, t: f64) -> f64 {
        2.0 * (0.5 * (t.max(0.0).ln() - self.ln_scale)).sinh() / self.shape
    }

    /// ln dz/dt.
    fn ln_rate(&self, t: f64) -> f64 {
        let half = 0.5 * (t.ln() - self.ln_scale);
        logaddexp(half, -half) - (2.0 * self.shape).ln() - t.ln()
    }
}

impl Distribution for BirnbaumSaunders {
    fn support(&self) -> (f64, f64) {
        (0.0, INF)
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        if t <= 0.0 || t == INF { -INF } else { normal::ln_pdf(self.z(t)) + self.ln_rate(t) }
    }

    fn ln_hazard(&self, t: f64) -> f64 {
        match t {
            ..=0.0 => -INF,
            INF => -(2.0 * self.shape * self.shape).ln() - self.ln_scale,
            _ => normal::ln_hazard(self.z(t)) + self.ln_rate(t),
        }
    }

    fn tails(&self, t: f64) -> Tails {
        normal::tails(self.z(t))
    }

    fn quantile(&self, p: Tails) -> f64 {
        self.ln_quantile(p).exp()
    }

    fn ln_quantile(&self, p: Tails) -> f64 {
        self.ln_scale + 2.0 * (0.5 * self.shape * normal::quantile(p)).asinh()
    }

    fn mean(&self) -> f64 {
        self.ln_scale.exp() * (1.0 + 0.5 * self.shape * self.shape)
    }

    fn sd(&self) -> f64 {
        self.ln_scale.exp() * self.shape * (1.0 + 1.25 * self.shape * self.shape).sqrt()
    }
}
