//! Roots and integrals in time, for a batch of draws at once. A draw that does not converge is done on its own.

use super::batch::{Batch, Values, WIDTH};
use crate::error::Result;
use crate::numeric::logs::{Tails, logaddexp};
use crate::numeric::{INF, Within, interrupt, vector};

fn exp(mut values: Values) -> Values {
    vector::exp(&mut values);
    values
}

impl Batch<'_> {
    fn at_logs(&mut self, ln_t: &Values) -> Result<Values> {
        self.at_each(&self.monte_carlo.assembly, &exp(*ln_t), ln_t)
    }

    /// ln of the times at which ln H reaches its targets, NaN where none was found; and the slopes there. The secant
    /// method, safeguarded by bisection.
    fn crossings(&mut self, targets: &Values, tolerance: f64) -> Result<(Values, Values)> {
        let first = self.system(0)?.b_life(Tails::from_ln_cumulative_hazard(targets[0]).cdf().clamp(1e-300, 0.999))?;
        let (mut y, mut slopes) = ([first.ln().clamp(-700.0, 700.0); WIDTH], [1.0; WIDTH]);
        let (mut brackets, mut before, mut converged) =
            ([(-INF, INF); WIDTH], [(f64::NAN, f64::NAN); WIDTH], [false; WIDTH]);
        for round in 0..40 {
            let hazards = self.at_logs(&y)?;
            for i in (0..WIDTH).filter(|&i| !converged[i]).collect::<Vec<_>>() {
                let gap = hazards[i] - targets[i];
                let (low, high) = if gap < 0.0 { (y[i], brackets[i].1) } else { (brackets[i].0, y[i]) };
                let secant = (gap - before[i].1) / (y[i] - before[i].0);
                slopes[i] = if secant > 0.0 && secant < INF { secant } else { slopes[i] };
                let reach = f64::from(2 << round.min(8));
                let next = y[i] - (gap / slopes[i]).within(-reach, reach);
                converged[i] = gap.abs() < tolerance && round > 0;
                (brackets[i], before[i]) = ((low, high), (y[i], gap));
                y[i] = match (round, next >= low && next <= high) {
                    // The second point is for the slope, and so must differ from the first.
                    (0, _) => next + 0.01,
                    (_, true) => next,
                    _ => 0.5 * (low + high),
                }
                .clamp(-745.0, 709.0);
            }
            // The last few are cheaper one by one.
            if converged.iter().filter(|&&converged| !converged).count() <= 2 {
                break;
            }
        }
        Ok((std::array::from_fn(|i| if converged[i] { y[i] } else { f64::NAN }), slopes))
    }

    fn or_alone(&self, found: Values, alone: impl Fn(&crate::systems::System) -> Result<f64>) -> Result<Vec<f64>> {
        interrupt::check()?;
        (0..WIDTH).map(|i| if found[i].is_nan() { Ok(alone(&self.system(i)?)?.ln()) } else { Ok(found[i]) }).collect()
    }

    pub(super) fn ln_b_lives(&mut self, p: f64) -> Result<Vec<f64>> {
        let found = self.crossings(&[Tails::from_cdf(p).ln_cumulative_hazard(); WIDTH], 1e-6)?.0;
        self.or_alone(found, |system| system.b_life(p))
    }

    pub(super) fn ln_hazard_rates(&mut self, t: f64) -> Result<Vec<f64>> {
        const STEP: f64 = 1e-5;
        if self.system(0)?.has_jumps() {
            self.system(0)?.hazard(t)?;
        }
        let (before, after) = (self.at_logs(&[t.ln() - STEP; WIDTH])?, self.at_logs(&[t.ln() + STEP; WIDTH])?);
        let rate = |i: usize| match (after[i] - before[i]) / (2.0 * STEP) {
            slope @ 1e-4..1e3 => slope.ln() + 0.5 * (after[i] + before[i]) - t.ln(),
            _ => f64::NAN,
        };
        self.or_alone(std::array::from_fn(rate), |system| system.hazard(t))
    }

    /// The trapezoid rule in s, where ln t is sinh(s) widths from the middle of each draw's life.
    pub(super) fn ln_mean_lives(&mut self) -> Result<Vec<f64>> {
        const ENDS: (f64, f64) = (-6.4, 4.8);
        if !self.system(0)?.breaks().is_empty() {
            return self.or_alone([f64::NAN; WIDTH], |system| system.mean_life_of_draw());
        }
        let (new, ever) = (self.at_logs(&[-INF; WIDTH])?, self.at_logs(&[INF; WIDTH])?);
        let (middles, slopes) = self.crossings(&new.map(|c| logaddexp(c, 0.0)), 1e-2)?;
        let widths: Values = std::array::from_fn(|i| 1.0 / (slopes[i] * (1.0 + new[i].exp())));
        let mut add = |s: f64, sums: &mut Values| -> Result<Values> {
            let offsets = widths.map(|width| width * s.sinh());
            let ln_t = std::array::from_fn(|i| (middles[i] + offsets[i]).min(709.0));
            let (works, stretch, weight) =
                (self.chance(&self.monte_carlo.assembly, &exp(ln_t), &ln_t)?.works, exp(offsets), s.cosh());
            let terms = std::array::from_fn(|i| if works[i] > 0.0 { works[i] * stretch[i] * weight } else { 0.0 });
            sums.iter_mut().zip(&terms).for_each(|(sum, term)| *sum += term);
            Ok(terms)
        };
        let (mut sums, mut step, mut count) = ([0.0; WIDTH], 0.4, 28);
        let (left, right) = (add(ENDS.0, &mut sums)?, add(ENDS.1, &mut sums)?);
        (1..count).try_for_each(|i| add(ENDS.0 + step * f64::from(i), &mut sums).map(drop))?;
        let mut converged = [false; WIDTH];
        while count < 400 && (0..WIDTH).filter(|&i| !converged[i] && ever[i] == INF).count() > 2 {
            let coarse = sums;
            (0..count).try_for_each(|i| add(ENDS.0 + step * (f64::from(i) + 0.5), &mut sums).map(drop))?;
            (step, count) = (0.5 * step, 2 * count);
            // The finer rule is far better than this difference, except at a kink.
            converged = std::array::from_fn(|i| (sums[i] - 2.0 * coarse[i]).abs() < 5e-4 * sums[i] || sums[i].is_nan());
        }
        let mean = |i: usize| match converged[i] && left[i].max(right[i]) < 1e-6 * sums[i] {
            _ if ever[i] < INF => INF,
            true => middles[i] + (sums[i] * step * widths[i]).ln(),
            false => f64::NAN,
        };
        self.or_alone(std::array::from_fn(mean), |system| system.mean_life_of_draw())
    }
}
