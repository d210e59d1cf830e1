//! A test whose acceleration factors and Weibull shape are known. Its units add up to one exposure at a constant rate,
//! which has chi-squared bounds, even with no failures.

use std::sync::Arc;

use super::levels::Condition;
use super::likelihood::StressRegression;
use crate::distributions::Standard;
use crate::inference::{Computed, Estimates, RateLimits, Target};
use crate::model::LifeModel;
use crate::numeric::INF;
use crate::numeric::logs::{logaddexp, logdiffexp};

/// A ln life that stands for infinity, without the NaN that infinity would bring.
pub const FAR: f64 = 1e200;

pub struct KnownLaw {
    limits: RateLimits,
    /// The ln life at the centre of the test, at which the exposure is 1.
    ln_life: f64,
    shape: f64,
}

impl KnownLaw {
    /// None unless only the life is unknown, and every failure has its age.
    pub fn of(regression: &StressRegression) -> Option<Self> {
        let (levels, shape) = (&regression.levels, (-regression.start.ln_spread).exp());
        let tallies = || levels.cells.cells.iter().map(|cell| cell.data.tally());
        let suits = regression.free == [false; 3] && levels.family.standard() == Some(Standard::SmallestExtremeValue);
        if !suits || tallies().any(|tally| tally.failures() > tally.exact) {
            return None;
        }
        let mut ln_exposure = -INF;
        for cell in &levels.cells.cells {
            let life = regression.distribution(&[0.0], &Condition::Steady(cell.stress));
            let ln_hazard = |age: f64| life.ln_cumulative_hazard(age.max(0.0));
            let each =
                cell.data.rows().map(|row| row.count.ln() + logdiffexp(ln_hazard(row.lower), ln_hazard(row.entry)));
            ln_exposure = each.filter(|ln| ln.is_finite()).fold(ln_exposure, logaddexp);
        }
        let failures = tallies().map(|tally| tally.exact).sum();
        let limits = match levels.cells.cells.iter().all(|cell| cell.data.is_failure_censored()) {
            true => RateLimits::Gamma { failures, exposure: 1.0 },
            false => RateLimits::Poisson { failures, exposure: 1.0 },
        };
        ln_exposure.is_finite().then_some(Self { limits, ln_life: ln_exposure / shape, shape })
    }

    pub fn rebounded(self, base: Arc<dyn Estimates>, targets: Vec<Target>) -> Arc<dyn Estimates> {
        Computed::rebounded(base, self.limits.method(), self.limits.coverage(), move |i, end| {
            let at = |end| targets[i].value(&[(self.ln_life - self.limits.ln_rate(end) / self.shape).min(FAR)]);
            let rises_with_rate = targets[i].rises_between(&[self.ln_life + 1.0], &[self.ln_life]);
            Ok(at(if rises_with_rate { end } else { end.flipped() }))
        })
    }
}
