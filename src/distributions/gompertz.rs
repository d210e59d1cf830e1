//! Gompertz: h(t) = rate exp(growth t). A growth of 0 is the exponential distribution.

use super::Domain::{Rate, Scale};
use super::{Distribution, Family, FamilyDistribution, Fitting, Parameter, moments_by_quantiles};
use crate::numeric::INF;
use crate::numeric::logs::{Tails, ln_1p_exp, ln_exp_m1};

pub static GOMPERTZ: Family = Family::new(
    "Gompertz",
    &[Parameter::new("rate", Scale), Parameter::new("growth", Rate)],
    |&[ln_rate, growth, ..]| FamilyDistribution::other(Gompertz { ln_rate, growth }),
    Some(Fitting::new(0, -1.0, |data| {
        let growth = 1.0 / data.sd.max(1e-3 * data.mean);
        [growth.ln() - ln_exp_m1(growth * data.mean), growth, 0.0, 0.0]
    })),
);

struct Gompertz {
    ln_rate: f64,
    growth: f64,
}

impl Distribution for Gompertz {
    fn is_memoryless(&self) -> bool {
        self.growth == 0.0
    }

    fn support(&self) -> (f64, f64) {
        (0.0, INF)
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        (self.ln_hazard(t) - self.ln_cumulative_hazard(t).exp()).max(-INF)
    }

    fn ln_hazard(&self, t: f64) -> f64 {
        if t < 0.0 { -INF } else { self.ln_rate + if self.growth == 0.0 { 0.0 } else { self.growth * t } }
    }

    fn ln_cumulative_hazard(&self, t: f64) -> f64 {
        match self.growth * t {
            _ if t <= 0.0 => -INF,
            x if x > 1.0 => self.ln_rate + ln_exp_m1(x) - self.growth.ln(),
            x if x.abs() > 1e-300 => self.ln_rate + t.ln() + (x.exp_m1() / x).ln(),
            _ => self.ln_rate + t.ln(),
        }
    }

    fn tails(&self, t: f64) -> Tails {
        Tails::from_ln_cumulative_hazard(self.ln_cumulative_hazard(t))
    }

    fn quantile(&self, p: Tails) -> f64 {
        let ln_constant = p.ln_cumulative_hazard() - self.ln_rate;
        match ln_constant + self.growth.ln() {
            ln_x if ln_x > -40.0 => ln_1p_exp(ln_x) / self.growth,
            _ => ln_constant.exp(),
        }
    }

    fn mean(&self) -> f64 {
        moments_by_quantiles(self, false)
    }

    fn sd(&self) -> f64 {
        moments_by_quantiles(self, true)
    }
}
