//! Power (general) uniform: density proportional to x^-power between two limits. Jeffreys' 1/x is one of them.

use super::Domain::{Limit, Rate, Real};
use super::{Distribution, Family, FamilyDistribution, Parameter, uniform};
use crate::numeric::logs::{Tails, ln_1m_exp, logaddexp, power_term};
use crate::numeric::{INF, Within, panel};

pub static POWER_UNIFORM: Family = Family {
    check: uniform::ordered,
    ..Family::new(
        "PowerUniform",
        &[Parameter::new("lower", Rate), Parameter::new("upper", Limit), Parameter::new("power", Real)],
        |&[lower, upper, power, _]| {
            let growth = 1.0 - power;
            FamilyDistribution::other(PowerUniform {
                lower,
                upper,
                growth,
                ln_total: ln_integral(growth, lower, upper),
            })
        },
        None,
    )
};

/// ln X has density proportional to exp(growth * y).
struct PowerUniform {
    lower: f64,
    upper: f64,
    growth: f64,
    ln_total: f64,
}

/// ln of the integral of x^(growth - 1) from a to b.
fn ln_integral(growth: f64, a: f64, b: f64) -> f64 {
    if a >= b {
        return -INF;
    }
    let span = if b < 2.0 * a { ((b - a) / a).ln_1p() } else { b.ln() - a.ln() };
    if growth == 0.0 {
        return span.ln();
    }
    growth * if growth > 0.0 { b } else { a }.ln() + ln_1m_exp(-growth.abs() * span) - growth.abs().ln()
}

impl PowerUniform {
    fn ln_moment(&self, order: f64) -> f64 {
        ln_integral(self.growth + order, self.lower, self.upper) - self.ln_total
    }

    fn ln_norm(&self) -> f64 {
        if self.proper() { self.ln_total } else { 0.0 }
    }
}

impl Distribution for PowerUniform {
    fn support(&self) -> (f64, f64) {
        (self.lower, self.upper)
    }

    fn proper(&self) -> bool {
        self.ln_total < INF
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        if (self.lower..=self.upper).contains(&x) {
            power_term(self.growth - 1.0, x.ln()) - self.ln_norm()
        } else {
            -INF
        }
    }

    fn ln_pdf_of_log(&self, y: f64) -> f64 {
        self.growth * y - self.ln_norm()
    }

    fn tails(&self, x: f64) -> Tails {
        let x = x.within(self.lower, self.upper);
        let (below, above) = (ln_integral(self.growth, self.lower, x), ln_integral(self.growth, x, self.upper));
        if below < above {
            Tails::from_ln_cdf(below - self.ln_total)
        } else {
            Tails::from_ln_survival(above - self.ln_total)
        }
    }

    fn quantile(&self, p: Tails) -> f64 {
        match p.logit() {
            INF => self.upper,
            logit if logit == -INF => self.lower,
            _ => self.ln_quantile(p).exp().within(self.lower, self.upper),
        }
    }

    fn ln_quantile(&self, p: Tails) -> f64 {
        let (low, high, growth) = (self.lower.ln(), self.upper.ln(), self.growth);
        if growth == 0.0 {
            low + p.cdf() * (high - low)
        } else if growth.abs() * (high - low) < 1.0 {
            low + (p.cdf() * (growth * (high - low)).exp_m1()).ln_1p() / growth
        } else {
            logaddexp(p.ln_survival + growth * low, p.ln_cdf + growth * high) / growth
        }
    }

    fn mean(&self) -> f64 {
        self.ln_moment(1.0).exp()
    }

    fn sd(&self) -> f64 {
        let span = ((self.upper - self.lower) / self.lower).ln_1p();
        if span * (self.growth.abs() + 2.0) < 2.0 {
            // The limits are close, so raw moments would cancel: take moments of x / lower - 1.
            let moment = |n: i32| panel::integrate(|y| y.exp_m1().powi(n) * (self.growth * y).exp(), 0.0, span);
            return self.lower * (moment(2) / moment(0) - (moment(1) / moment(0)).powi(2)).sqrt();
        }
        match self.ln_moment(2.0) {
            INF => INF,
            second => self.mean() * (second - 2.0 * self.ln_moment(1.0)).exp_m1().sqrt(),
        }
    }
}
