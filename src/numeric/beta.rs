//! The beta distribution in the logit of its variable, right in both tails and at any size of shape.

use cdflib::special::internal::bcorr;
use cdflib::special::{beta_log, try_beta_inc};

use super::gamma::digamma;
use super::logs::{Tails, exp_excess, ln_1p_exp, power_term};
use super::normal::{self, LN_SQRT_2PI};
use super::{INF, roots};

#[derive(Clone, Copy, Debug)]
pub struct BetaDistribution {
    pub a: f64,
    pub b: f64,
    ln_beta: f64,
}

/// The point of (0, 1) with this logit.
pub fn from_logit(y: f64) -> Tails {
    Tails { ln_cdf: -ln_1p_exp(-y), ln_survival: -ln_1p_exp(y) }
}

impl BetaDistribution {
    pub fn new(a: f64, b: f64) -> Self {
        Self { a, b, ln_beta: beta_log(a, b) }
    }

    /// ln density at x, given as x and 1 - x.
    pub fn ln_pdf(&self, x: Tails) -> f64 {
        if self.a.min(self.b) >= 8.0 && x.logit().is_finite() {
            return self.ln_pdf_of_logit(x) - x.ln_cdf - x.ln_survival;
        }
        power_term(self.a - 1.0, x.ln_cdf) + power_term(self.b - 1.0, x.ln_survival) - self.ln_beta
    }

    fn ln_pdf_of_logit(&self, x: Tails) -> f64 {
        let (a, b) = (self.a, self.b);
        if a.min(b) < 8.0 {
            return a * x.ln_cdf + b * x.ln_survival - self.ln_beta;
        }
        // Measured from the mode, where the linear terms cancel exactly.
        let mode = Tails::from_odds(a, b);
        0.5 * (a / (a + b) * b).ln()
            - LN_SQRT_2PI
            - bcorr(a, b)
            - a * exp_excess(x.ln_cdf - mode.ln_cdf)
            - b * exp_excess(x.ln_survival - mode.ln_survival)
    }

    pub fn tails(&self, x: Tails) -> Tails {
        let (a, b) = (self.a, self.b);
        if x.logit().is_infinite() {
            return x;
        }
        let ln_density = self.ln_pdf_of_logit(x);
        if ln_density < -400.0 || x.logit().abs() > 400.0 {
            return if x.logit() < ((a + 1.0) / (b + 1.0)).ln() {
                Tails::from_ln_cdf(ln_density - continued_fraction(a, b, x).ln())
            } else {
                Tails::from_ln_survival(ln_density - continued_fraction(b, a, x.flipped()).ln())
            };
        }
        let (p, q) = if x.in_lower_half() { (x.cdf(), 1.0 - x.cdf()) } else { (1.0 - x.survival(), x.survival()) };
        let (below, above) = try_beta_inc(a, b, p, q).unwrap_or((f64::NAN, f64::NAN));
        Tails::from_odds(below, above)
    }

    /// The quantile as x and 1 - x.
    pub fn quantile(&self, p: Tails) -> Tails {
        if p.logit().abs() == INF {
            return p;
        }
        let (a, b) = (self.a, self.b);
        let spread = (1.0 / a + 1.0 / b).sqrt().hypot((1.0 / a).hypot(1.0 / b));
        let start = digamma(a) - digamma(b) + spread * normal::quantile(p);
        let residual = |y: f64| {
            let x = from_logit(y);
            let (at, ln_density) = (self.tails(x), self.ln_pdf_of_logit(x));
            if p.in_lower_half() {
                (at.ln_cdf - p.ln_cdf, (ln_density - at.ln_cdf).exp())
            } else {
                (p.ln_survival - at.ln_survival, (ln_density - at.ln_survival).exp())
            }
        };
        from_logit(roots::newton(residual, start, spread, 1e-9 * spread.min(1.0)))
    }
}

/// x^a (1-x)^b / (B(a, b) I_x(a, b)) by its continued fraction (DiDonato and Morris, 1992).
/// Far below the mean few terms are needed.
fn continued_fraction(a: f64, b: f64, at: Tails) -> f64 {
    let (x, y) = (at.cdf(), at.survival());
    let lambda = a * y - b * x;
    let denominator = |n: f64| {
        let lead = if n == 0.0 { 0.0 } else { n + n * (b - n) * x / (a + 2.0 * n - 1.0) };
        lead + (a + n) / (a + 2.0 * n + 1.0) * (lambda + 1.0 + n * (1.0 + y))
    };
    (1..=60).rev().map(f64::from).fold(denominator(60.0), |rest, n| {
        let ratio = x / (a + 2.0 * n - 1.0);
        denominator(n - 1.0) + (a + n - 1.0) * ratio * (a + b + n - 1.0) * ratio * n * (b - n) / rest
    })
}

/// The quantile of Student's t distribution.
pub fn student_quantile(freedom: f64, p: Tails) -> f64 {
    let both = Tails::from_ln_cdf((p.ln_cdf.min(p.ln_survival) + std::f64::consts::LN_2).min(0.0));
    let x = BetaDistribution::new(0.5 * freedom, 0.5).quantile(both);
    (0.5 * (freedom.ln() - x.logit())).exp() * if p.in_lower_half() { -1.0 } else { 1.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    // Decimal values are from mpmath.

    #[test]
    fn tails_are_right_below_underflow_and_at_huge_shapes() {
        let tails = |a: f64, b: f64, x: Tails| BetaDistribution::new(a, b).tails(x);
        assert_close(tails(2.5, 7.0, Tails::from_cdf(0.3)).cdf(), 0.641_222_462_971_721_2, 1e-13);
        assert_close(tails(30.0, 50.0, Tails::from_cdf(1e-20)).ln_cdf, -1_331.483_938_440_582_6, 1e-13);
        assert_close(tails(3000.0, 2000.0, Tails::from_survival(0.1)).ln_survival, -1_560.880_770_989_136_5, 1e-13);
        // statrs gives 0.491 and 0.213.
        for shape in [1e6, 1e7] {
            assert_close(tails(shape, shape, Tails::MEDIAN).cdf(), 0.5, 1e-11);
        }
    }

    #[test]
    fn quantiles_are_right_at_extreme_shapes() {
        let quantile = |a: f64, b: f64, p: f64| BetaDistribution::new(a, b).quantile(Tails::from_cdf(p));
        // statrs hangs on the first, and is wrong in the fourth digit of the second.
        assert_close(quantile(0.5, 1e7, 0.05).cdf(), 1.966_070_048_968_240_4e-10, 1e-11);
        assert_close(quantile(2.0, 1e6, 0.95).cdf(), 4.743_850_894_364_796e-6, 1e-11);
        // With b = 1 the cdf is x^a.
        for a in [1e-3, 0.5, 1e7] {
            for p in [1e-300, 1e-12, 0.4, 1.0 - 1e-12] {
                assert_close(quantile(a, 1.0, p).ln_cdf, p.ln() / a, 1e-10);
            }
        }
    }

    #[test]
    fn student_quantiles_are_right_from_cauchy_to_nearly_normal() {
        // statrs gives 1.386 and -9.2e7.
        assert_close(student_quantile(1e7, Tails::from_cdf(0.95)), 1.644_853_779_328_401_7, 1e-10);
        assert_close(student_quantile(1.0, Tails::from_cdf(1e-12)), -1e12 / std::f64::consts::PI, 1e-11);
        assert_eq!(student_quantile(5.0, Tails::MEDIAN), 0.0);
    }
}
