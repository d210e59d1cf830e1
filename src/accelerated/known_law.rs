//! A test whose acceleration factors and Weibull shape are known. Its units add up to one exposure at a constant rate,
//! which has chi-squared bounds, even with no failures.

use std::sync::Arc;

use super::levels::Condition;
use super::likelihood::StressRegression;
use crate::data::Row;
use crate::distributions::Standard;
use crate::inference::{Computed, End, Estimates, RateLimits, Target};
use crate::model::LifeModel;
use crate::numeric::INF;
use crate::numeric::logs::{logaddexp, logdiffexp};

/// A ln life that stands for infinity, without the NaN that infinity would bring.
pub const FAR: f64 = 1e200;
/// In the ln exposure, from failures that were found at readouts. Each bound takes the end that widens it.
const MOST_DOUBT: f64 = 0.1;

pub struct KnownLaw {
    limits: RateLimits,
    /// The ln life at the centre of the test at which the exposure is 1, if each failure came at the start of its
    /// interval, and if at the end.
    ln_lives: [f64; 2],
    shape: f64,
}

impl KnownLaw {
    /// None unless only the life is unknown, and the failures' ages are known well enough to give the exposure.
    pub fn of(regression: &StressRegression) -> Option<Self> {
        let (levels, shape) = (&regression.levels, (-regression.start.ln_spread).exp());
        let tallies = || levels.cells.cells.iter().map(|cell| cell.data.tally());
        let suits = regression.free == [false; 3] && levels.family.standard() == Some(Standard::SmallestExtremeValue);
        if !suits {
            return None;
        }
        let mut ln_exposures = [-INF; 2];
        for cell in &levels.cells.cells {
            let life = regression.distribution(&[0.0], &Condition::Steady(cell.stress));
            let ln_hazard = |age: f64| life.ln_cumulative_hazard(age.max(0.0));
            for (late, total) in ln_exposures.iter_mut().enumerate() {
                let age = |row: Row| if late == 1 && !row.survived() { row.upper } else { row.lower };
                let each =
                    cell.data.rows().map(|row| row.count.ln() + logdiffexp(ln_hazard(age(row)), ln_hazard(row.entry)));
                *total = each.filter(|ln| ln.is_finite()).fold(*total, logaddexp);
            }
        }
        let failures = tallies().map(|tally| tally.failures()).sum();
        let limits = match levels.cells.cells.iter().all(|cell| cell.data.is_failure_censored()) {
            true => RateLimits::Gamma { failures, exposure: 1.0 },
            false => RateLimits::Poisson { failures, exposure: 1.0 },
        };
        let ln_lives = ln_exposures.map(|ln_exposure| ln_exposure / shape);
        (ln_exposures[1] - ln_exposures[0] < MOST_DOUBT).then_some(Self { limits, ln_lives, shape })
    }

    pub fn rebounded(self, base: Arc<dyn Estimates>, targets: Vec<Target>) -> Arc<dyn Estimates> {
        Computed::rebounded(base, self.limits.method(), self.limits.coverage(), move |i, end| {
            let ln_life = |end: End| self.ln_lives[usize::from(!end.upper)] - self.limits.ln_rate(end) / self.shape;
            let at = |end| targets[i].value(&[ln_life(end).min(FAR)]);
            let rises_with_rate = targets[i].rises_between(&[self.ln_lives[0] + 1.0], &[self.ln_lives[0]]);
            Ok(at(if rises_with_rate { end } else { end.flipped() }))
        })
    }
}
