//! What is counted of a simulated accelerated test: how far off its estimates are, and its verdicts.
//!
//! A life that is extrapolated has so long a tail that its moments settle slowly, so precision is read from a histogram.

use crate::numeric::INF;

/// The histogram is of ln |ln(estimate / truth)|, from `LEAST` in bins of `WIDTH`.
const BINS: usize = 512;
const LEAST: f64 = -9.0;
const WIDTH: f64 = 1.0 / 32.0;

const LN_RATIOS: usize = BINS;
const SQUARES: usize = BINS + 1;
const PASSED: usize = BINS + 2;
const MET: usize = BINS + 3;
const PASSED_UNMET: usize = BINS + 4;
pub(super) const SIZE: usize = BINS + 5;

pub const DESIGN_COLUMNS: [&str; 9] = [
    "factor",
    "factor_se",
    "log_sd",
    "no_estimate_probability",
    "no_estimate_probability_se",
    "pass_probability",
    "pass_probability_se",
    "meets_probability",
    "false_pass_probability",
];

#[derive(Clone, Debug)]
pub struct Tally(pub(super) [f64; SIZE]);

impl Default for Tally {
    fn default() -> Self {
        Self([0.0; SIZE])
    }
}

impl Tally {
    pub(super) fn add_estimate(&mut self, estimate: f64, truth: f64) {
        if !estimate.is_finite() {
            return;
        }
        let ln_ratio = if estimate == truth { 0.0 } else { (estimate / truth).max(0.0).ln() };
        self.0[(((ln_ratio.abs().ln() - LEAST) / WIDTH) as usize).min(BINS - 1)] += 1.0;
        self.0[LN_RATIOS] += ln_ratio;
        self.0[SQUARES] += ln_ratio * ln_ratio;
    }

    pub(super) fn add_verdict(&mut self, passed: bool, met: bool) {
        for (index, counts) in [(PASSED, passed), (MET, met), (PASSED_UNMET, passed && !met)] {
            self.0[index] += f64::from(counts);
        }
    }

    /// The factor that so many estimates are within.
    fn factor(&self, mut count: f64) -> f64 {
        for (i, &here) in self.0[..BINS - 1].iter().enumerate() {
            if here > 0.0 && count <= here {
                return if i == 0 { 1.0 } else { (LEAST + WIDTH * (i as f64 + count / here)).exp().exp() };
            }
            count -= here;
        }
        INF
    }

    /// The factor is the one that the share `confidence` of the estimates are within.
    pub(super) fn row(&self, replications: f64, confidence: f64) -> [f64; DESIGN_COLUMNS.len()] {
        let n: f64 = self.0[..BINS].iter().sum();
        // The ranks one binomial standard deviation to each side.
        let spread = (n * confidence * (1.0 - confidence)).sqrt();
        let [low, factor, high] = [-spread, 0.0, spread].map(|by| self.factor((n * confidence + by).max(0.0).min(n)));
        let variance = (self.0[SQUARES] - self.0[LN_RATIOS].powi(2) / n) / (n - 1.0);
        let [none, passed, met, unmet] =
            [replications - n, self.0[PASSED], self.0[MET], self.0[PASSED_UNMET]].map(|count| count / replications);
        let error = |p: f64| (p * (1.0 - p) / replications).sqrt();
        let [factor, factor_se, log_sd] = match () {
            () if n < 2.0 => [f64::NAN; 3],
            () => [
                factor,
                if high == INF { INF } else { 0.5 * (high - low) },
                if variance.is_finite() { variance.max(0.0).sqrt() } else { INF },
            ],
        };
        [factor, factor_se, log_sd, none, error(none), passed, error(passed), met, unmet]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::logs::Tails;
    use crate::numeric::normal;

    #[test]
    fn lognormal_errors_give_their_factor_and_spread() {
        let mut tally = Tally::default();
        let error = |i: i32| 0.4 * normal::quantile(Tails::from_cdf((f64::from(i) + 0.5) / 1e5));
        (0..100_000).for_each(|i| tally.add_estimate(7.0 * error(i).exp(), 7.0));
        let [factor, _, log_sd, none, ..] = tally.row(125_000.0, 0.9);
        assert!((factor.ln() / 0.4 - 1.644_853_6).abs() < 5e-4 && (log_sd - 0.4).abs() < 1e-4 && none == 0.2);
    }
}
