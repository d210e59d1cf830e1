//! Beta: density proportional to x^(a - 1) (1 - x)^(b - 1) on (0, 1).

use super::Domain::Shape;
use super::{Distribution, Family, FamilyDistribution, Parameter};
use crate::numeric::INF;
use crate::numeric::beta::{BetaDistribution, from_logit};
use crate::numeric::logs::Tails;
use crate::numeric::random::Stream;

pub static BETA: Family = Family::new(
    "Beta",
    &[Parameter::new("a", Shape), Parameter::new("b", Shape)],
    |&[a, b, ..]| FamilyDistribution::other(BetaDistribution::new(a, b)),
    None,
);

impl Distribution for BetaDistribution {
    fn support(&self) -> (f64, f64) {
        (0.0, 1.0)
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        if (0.0..=1.0).contains(&x) { self.ln_pdf(Tails::from_cdf(x)) } else { -INF }
    }

    fn tails(&self, x: f64) -> Tails {
        self.tails(Tails::from_cdf(x.clamp(0.0, 1.0)))
    }

    fn quantile(&self, p: Tails) -> f64 {
        self.quantile(p).cdf()
    }

    fn mean(&self) -> f64 {
        self.a / (self.a + self.b)
    }

    fn sd(&self) -> f64 {
        let total = self.a + self.b;
        (self.a / total * (self.b / total) / (total + 1.0)).sqrt()
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        from_logit(stream.ln_gamma(self.a) - stream.ln_gamma(self.b)).cdf()
    }

    fn ln_quantile(&self, p: Tails) -> f64 {
        self.quantile(p).ln_cdf
    }

    fn chance_quantile(&self, p: Tails) -> Tails {
        self.quantile(p)
    }

    fn chance_tails(&self, x: Tails) -> Tails {
        self.tails(x)
    }

    fn ln_pdf_of_log(&self, y: f64) -> f64 {
        self.ln_pdf_of_log_chance(Tails::from_ln_cdf(y.min(0.0)))
    }

    fn ln_pdf_of_log_chance(&self, x: Tails) -> f64 {
        self.ln_pdf(x) + x.ln_cdf
    }
}
