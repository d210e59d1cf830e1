//! Predictions of a count whose mean is itself uncertain.

use super::marginal::Marginal;
use super::{Coverage, Estimates};
use crate::error::Result;
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::{Tails, ln_add};
use crate::numeric::normal;

/// A Poisson count, given the distribution of its mean at each point.
pub struct PoissonForecast {
    pub means: std::sync::Arc<dyn Estimates>,
    pub coverage: Coverage,
}

/// The smallest whole number at which `reached` holds, sought outwards from `guess`.
pub fn first_count(mut reached: impl FnMut(f64) -> Result<bool>, guess: f64, step: f64) -> Result<f64> {
    let (mut low, mut high, mut step) = (guess.floor().max(0.0) - 1.0, guess.floor().max(0.0), step.ceil().max(1.0));
    while !reached(high)? {
        (low, high, step) = (high, high + step, 2.0 * step);
        if high > 9e15 {
            return Ok(f64::INFINITY);
        }
    }
    while low >= 0.0 && reached(low)? {
        (low, high, step) = ((low - step).max(-1.0), low, 2.0 * step);
    }
    while high - low > 1.0 {
        let middle = (0.5 * (low + high)).floor();
        (low, high) = if reached(middle)? { (low, middle) } else { (middle, high) };
    }
    Ok(high)
}

impl Estimates for PoissonForecast {
    fn size(&self) -> usize {
        self.means.size()
    }

    fn value(&self, i: usize) -> Result<f64> {
        self.bound(i, Tails::MEDIAN)
    }

    fn sd(&self, i: usize) -> Result<f64> {
        let mean = self.means.marginal(i)?;
        Ok((0.5 * ln_add(mean.mean()?.ln(), 2.0 * mean.sd()?.ln())).exp())
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        let mean: Box<dyn Marginal> = self.means.marginal(i)?;
        // A count is at most k exactly when the (k + 1)th arrival comes later than the mean.
        let reached = |count: f64| {
            let arrival = LogGamma::new(count + 1.0);
            Ok(if p.in_lower_half() {
                mean.ln_expectation(&|c| arrival.tails(c).ln_above, true)? >= p.ln_below
            } else {
                mean.ln_expectation(&|c| arrival.tails(c).ln_below, true)? <= p.ln_above
            })
        };
        let guess = mean.value_quantile(p)?.min(1e15);
        first_count(reached, guess + 0.5 * normal::quantile(p) * guess.sqrt(), 0.3 * guess.sqrt())
    }

    fn method(&self) -> String {
        "prediction with parameter uncertainty".into()
    }

    fn coverage(&self) -> Coverage {
        self.coverage
    }

    fn statistic(&self) -> &'static str {
        "predictive median"
    }

    fn batch(&self) -> usize {
        1
    }
}
