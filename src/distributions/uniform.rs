//! Uniform. With an infinite limit it is a flat, improper prior.

use super::Domain::Limit;
use super::{Distribution, Family, FamilyDistribution, Parameter, Parameters};
use crate::error::{Result, require};
use crate::numeric::logs::Tails;
use crate::numeric::{INF, Within};

pub static UNIFORM: Family = Family {
    check: ordered,
    ..Family::new(
        "Uniform",
        &[Parameter::new("lower", Limit), Parameter::new("upper", Limit)],
        |&[lower, upper, ..]| {
            let ln_height = if upper - lower < INF { -(upper - lower).ln() } else { 0.0 };
            FamilyDistribution::other(Uniform { lower, upper, ln_height })
        },
        None,
    )
};

pub(super) fn ordered(&[lower, upper, ..]: &Parameters) -> Result<()> {
    require!(lower < upper, "lower ({lower}) must be below upper ({upper}); a plain number fixes a parameter");
    Ok(())
}

struct Uniform {
    lower: f64,
    upper: f64,
    ln_height: f64,
}

impl Distribution for Uniform {
    fn support(&self) -> (f64, f64) {
        (self.lower, self.upper)
    }

    fn proper(&self) -> bool {
        self.upper - self.lower < INF
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        if (self.lower..=self.upper).contains(&x) { self.ln_height } else { -INF }
    }

    fn ln_pdf_of_log(&self, y: f64) -> f64 {
        self.ln_height + y
    }

    fn tails(&self, x: f64) -> Tails {
        let x = x.within(self.lower, self.upper);
        Tails::from_odds(x - self.lower, self.upper - x)
    }

    fn quantile(&self, p: Tails) -> f64 {
        let width = self.upper - self.lower;
        if p.in_lower_half() { self.lower + p.cdf() * width } else { self.upper - p.survival() * width }
    }

    fn mean(&self) -> f64 {
        0.5 * self.lower + 0.5 * self.upper
    }

    fn sd(&self) -> f64 {
        (self.upper - self.lower) / 12f64.sqrt()
    }
}
