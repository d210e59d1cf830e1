//! Linear hazard: h(t) = rate + slope t. Rate 0 is the Rayleigh distribution and slope 0 the exponential.

use super::Domain::Rate;
use super::{Distribution, Family, FamilyDistribution, Fitting, Parameter, Parameters};
use crate::error::require;
use crate::numeric::logs::Tails;
use crate::numeric::{INF, normal};

pub static LINEAR_HAZARD: Family = Family {
    check: |&[rate, slope, ..]| {
        require!(rate > 0.0 || slope > 0.0, "rate and slope cannot both be 0: nothing would ever fail");
        Ok(())
    },
    ..Family::new(
        "LinearHazard",
        &[Parameter::new("rate", Rate), Parameter::new("slope", Rate)],
        |&[rate, slope, ..]| FamilyDistribution::other(LinearHazard { rate, slope }),
        Some(Fitting::new(0, -1.0, |data| [0.5 / data.mean, 0.5 / data.mean / data.mean, 0.0, 0.0])),
    )
};

/// ln(h(t) / h(0)).
pub fn ln_hazard_ratio(&[rate, slope, ..]: &Parameters, t: f64) -> f64 {
    (slope * t / rate).ln_1p()
}

/// Sets the slope that gives this ln(h(t) / h(0)).
pub fn set_hazard_ratio(parameters: &mut Parameters, t: f64, ln_ratio: f64) {
    parameters[1] = parameters[0] * ln_ratio.exp_m1() / t;
}

struct LinearHazard {
    rate: f64,
    slope: f64,
}

impl LinearHazard {
    fn hazard(&self, t: f64) -> f64 {
        if self.slope == 0.0 { self.rate } else { self.rate + self.slope * t }
    }

    fn cumulative(&self, t: f64) -> f64 {
        if t <= 0.0 { 0.0 } else { t * self.hazard(0.5 * t) }
    }

    /// E T and E T^2 / (2 E T). T sqrt(slope) is the excess of a normal variable over rate / sqrt(slope).
    fn moment_ratios(&self) -> (f64, f64) {
        let root = self.slope.sqrt();
        if self.rate < 3.0 * root {
            let hazard = normal::ln_hazard(self.rate / root).exp();
            return (1.0 / (hazard * root), (hazard - self.rate / root) / root);
        }
        // Laplace's continued fraction, in which the same difference does not cancel.
        let rest = (2..=120).rev().fold(self.rate, |rest, n| self.rate + f64::from(n) * self.slope / rest);
        ((self.rate + self.slope / rest).recip(), rest.recip())
    }
}

impl Distribution for LinearHazard {
    fn is_memoryless(&self) -> bool {
        self.slope == 0.0
    }

    fn support(&self) -> (f64, f64) {
        (0.0, INF)
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        if t == INF { -INF } else { self.ln_hazard(t) - self.cumulative(t) }
    }

    fn ln_hazard(&self, t: f64) -> f64 {
        if t < 0.0 { -INF } else { self.hazard(t).ln() }
    }

    fn tails(&self, t: f64) -> Tails {
        Tails::from_ln_survival(-self.cumulative(t))
    }

    fn ln_cumulative_hazard(&self, t: f64) -> f64 {
        self.cumulative(t).ln()
    }

    fn quantile(&self, p: Tails) -> f64 {
        match -p.ln_survival {
            h @ (0.0 | INF) => h.abs(),
            h => 2.0 * h / (self.rate + self.rate.hypot((2.0 * h).sqrt() * self.slope.sqrt())),
        }
    }

    fn mean(&self) -> f64 {
        self.moment_ratios().0
    }

    fn sd(&self) -> f64 {
        let (mean, ratio) = self.moment_ratios();
        mean.sqrt() * (2.0 * ratio - mean).sqrt()
    }
}
