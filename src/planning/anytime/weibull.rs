//! The same limits for a Weibull reliability of unknown shape, at one look.

use std::sync::Arc;

use super::region::Tally;
use crate::data::LifeData;
use crate::distributions::Link;
use crate::error::{Result, bail, positive, require};
use crate::inference::{Computed, Coverage};
use crate::numeric::gamma::ln_gamma;
use crate::numeric::logs::{logaddexp, logsumexp, power_term};
use crate::numeric::{INF, brent, roots};

/// The ln shapes searched; a region that reaches either end is taken as open.
const SHAPES: (f64, f64) = (-25.0, 12.0);

struct Profile {
    /// (ln of age over t, ln count).
    rows: Vec<(f64, f64)>,
    failures: f64,
    /// The sum over the failures of ln of age over t.
    log_sum: f64,
}

impl Profile {
    /// The exposure, in missions, on the clock that makes this shape exponential; as a logarithm.
    fn ln_exposure(&self, shape: f64) -> f64 {
        logsumexp(&self.rows.iter().map(|(age, count)| shape * age + count).collect::<Vec<_>>())
    }

    /// The part of the log likelihood that does not involve the cumulative hazard at t.
    fn ln_factor(&self, shape: f64) -> f64 {
        self.failures * shape.ln() + shape * self.log_sum
    }

    /// The profile log likelihood at an ln shape, and the ln exposure there.
    fn at_shape(&self, ln_shape: f64) -> (f64, f64) {
        let (shape, exposure) = (ln_shape.exp(), self.ln_exposure(ln_shape.exp()));
        (self.ln_factor(shape) + power_term(self.failures, self.failures.ln() - exposure - 1.0), exposure)
    }

    /// The extreme of ln H(t) where the log likelihood is at least `level`. The region is convex.
    fn profile_bound(&self, level: f64, upper: bool) -> f64 {
        let sign = if upper { 1.0 } else { -1.0 };
        let best = if self.failures > 0.0 { brent::maximise(|u| self.at_shape(u).0, 0.0, 0.5, SHAPES).x } else { 0.0 };
        let edge = |sign: f64| {
            roots::rising(|u| sign * (level - self.at_shape(u).0), best, 0.5, SHAPES, 1e-10).clamp(SHAPES.0, SHAPES.1)
        };
        let tally = Tally { failures: self.failures, amount: 1.0, in_trials: false };
        let signed = |u: f64| {
            let (ln_likelihood, exposure) = self.at_shape(u);
            sign * (tally.limit((ln_likelihood - level).max(0.0), upper) - exposure)
        };
        let (low, high) = (edge(-1.0), edge(1.0));
        let points: Vec<_> =
            (0..=40).map(|i| low + (high - low) * f64::from(i) / 40.0).map(|u| (u, signed(u))).collect();
        let top = (0..=40).fold(0, |top, i| if points[i].1 > points[top].1 { i } else { top });
        match points[top].1 {
            INF => sign * INF,
            _ if top == 40 && high == SHAPES.1 && points[40].1 > points[39].1 + 1e-9 => sign * INF,
            _ => {
                sign * brent::maximise_between(
                    signed,
                    [points[top.saturating_sub(1)], points[top], points[40.min(top + 1)]],
                )
                .1
            }
        }
    }
}

/// U averages the likelihood equally over `shapes`, and over a gamma prior (shape, rate) on the cumulative hazard at t.
pub fn weibull_limits(data: &LifeData, t: f64, shapes: &[f64], (a, b): (f64, f64)) -> Result<Computed> {
    require!(data.is_simple(), "these limits need exact failures and survivors, all watched from new");
    data.require_ages(0.0, "a Weibull")?;
    require!(!shapes.is_empty() && data.total_time() > 0.0, "give at least one shape, and a unit that has run");
    let ln_t = positive("mission", t)?.ln();
    let log_sum = data.rows().filter(|row| row.exact()).map(|row| row.count * (row.lower.ln() - ln_t)).sum();
    let rows = data.rows().filter(|row| row.lower > 0.0).map(|row| (row.lower.ln() - ln_t, row.count.ln())).collect();
    let profile = Arc::new(Profile { rows, failures: data.tally().failures(), log_sum });
    let total = a + profile.failures;
    let marginal = |&shape: &f64| {
        let exposure = logaddexp(b.ln(), profile.ln_exposure(positive("each shape", shape)?));
        Ok(profile.ln_factor(shape) + ln_gamma(total) - ln_gamma(a) + a * b.ln() - total * exposure)
    };
    let predicted = logsumexp(&shapes.iter().map(marginal).collect::<Result<Vec<_>>>()?) - (shapes.len() as f64).ln();
    let same = profile.clone();
    Ok(Computed {
        size: 1,
        value: Box::new(move |_| match brent::maximise(|u| same.at_shape(u).0, 0.0, 0.5, SHAPES) {
            best if best.interior => Ok(Link::Reliability.value(same.failures.ln() - same.at_shape(best.x).1)),
            _ => bail!(NoEstimate, "the likelihood has no maximum yet, so there are limits but no value"),
        }),
        sd: Box::new(|_| {
            bail!(
                NoEstimate,
                "limits for any stopping time have no standard error; ask for .lower(0.90) or .upper(0.90)"
            )
        }),
        bound: Box::new(move |_, end| {
            Ok(Link::Reliability.value(profile.profile_bound(predicted + end.ln_risk(), !end.upper)))
        }),
        method: "valid at any stop".into(),
        coverage: Coverage::Conservative,
        statistic: "maximum likelihood",
        warnings: Vec::new(),
        simulated: 0,
    })
}
