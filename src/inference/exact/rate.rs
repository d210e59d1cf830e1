//! Exact limits on a constant failure rate, under each way to stop a test (Gnedenko, Pavlov and Ushakov, 1999).

use crate::inference::{Coverage, End};
use crate::numeric::beta::BetaDistribution;
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::{Tails, largest};
use crate::numeric::{INF, panel, roots};

pub enum RateLimits {
    /// Stopped at a failure.
    Gamma { failures: f64, exposure: f64 },
    /// Stopped at a time, with replacement.
    Poisson { failures: f64, exposure: f64 },
    /// Stopped at time 1, without replacement. The rate is then the cumulative hazard of a pass/fail trial.
    Binomial { failures: f64, units: f64 },
    /// Stopped at a failure, without replacement, before a deadline: the total time is a mixture of truncated gammas.
    /// The parts are (probability, ln of the least of the observed total time and the most that the deadline allowed).
    Deadline { failures: f64, parts: Vec<(f64, f64)> },
}

impl RateLimits {
    /// The most failures for which `deadline` is computed; its cost grows as their square.
    pub const MOST_BEFORE_DEADLINE: f64 = 5000.0;

    /// `exposure` is in units of the deadline.
    ///
    /// The total time is y times the age at the last failure, where y - (units - failures + 1) is a sum of uniform
    /// variables tilted by y^-failures. Integrating over y gives positive terms, where the usual sum cancels.
    pub fn deadline(failures: f64, units: f64, exposure: f64) -> Self {
        let (order, least) = (failures as usize - 1, units - failures + 1.0);
        if exposure <= least || order == 0 {
            return Self::Gamma { failures, exposure };
        }
        let kink = exposure.fract();
        let tilt = (units + 1.0).ln() - least.ln();
        let mut parts = Vec::new();
        for (start, end) in [(0.0, kink), (kink, 1.0)].into_iter().filter(|piece| piece.0 < piece.1) {
            for (offset, weight) in panel::nodes(start, end).into_iter().zip(panel::weights(start, end)) {
                for (whole, ln_density) in uniform_sum(order, offset, tilt).into_iter().enumerate() {
                    let sum = whole as f64 + offset;
                    let ln_weight = weight.ln() + ln_density - failures * (sum / least).ln_1p();
                    parts.push((ln_weight, (least + sum).min(exposure).ln()));
                }
            }
        }
        let top = largest(&parts.iter().map(|part| part.0).collect::<Vec<_>>());
        let mut parts: Vec<_> =
            parts.into_iter().filter(|part| part.0 > top - 70.0).map(|part| ((part.0 - top).exp(), part.1)).collect();
        let capped: f64 = parts.extract_if(.., |part| part.1 == exposure.ln()).map(|part| part.0).sum();
        parts.push((capped, exposure.ln()));
        Self::Deadline { failures, parts }
    }

    pub fn ln_rate(&self, end: End) -> f64 {
        let extra = f64::from(end.upper);
        let gamma = |shape: f64| if shape == 0.0 { -INF } else { LogGamma::new(shape).quantile(end.p) };
        match *self {
            Self::Gamma { failures, exposure } => gamma(failures) - exposure.ln(),
            Self::Poisson { failures, exposure } => gamma(failures + extra) - exposure.ln(),
            Self::Binomial { failures, units } => match (failures + extra, units - failures + 1.0 - extra) {
                (0.0, _) => -INF,
                (_, 0.0) => INF,
                (a, b) => BetaDistribution::new(a, b).quantile(end.p).ln_cumulative_hazard(),
            },
            Self::Deadline { failures, ref parts } => {
                let distribution = LogGamma::new(failures);
                let gap = |c: f64| {
                    let (below, above) = parts.iter().fold((0.0, 0.0), |(below, above), (weight, ln_time)| {
                        let tails = distribution.tails(c + ln_time);
                        (below + weight * tails.cdf(), above + weight * tails.survival())
                    });
                    Tails::from_odds(below, above).logit() - end.p.logit()
                };
                let start = gamma(failures) - parts[parts.len() - 1].1;
                roots::rising(gap, start, 0.3 / failures.sqrt(), roots::ANYWHERE, 1e-12)
            }
        }
    }

    pub fn method(&self) -> &'static str {
        match self {
            Self::Gamma { .. } => "chi-squared",
            Self::Poisson { .. } => "Poisson (chi-squared)",
            Self::Binomial { .. } => "Clopper-Pearson",
            Self::Deadline { .. } => "truncated chi-squared",
        }
    }

    pub fn coverage(&self) -> Coverage {
        if let Self::Gamma { .. } = self { Coverage::Exact } else { Coverage::Conservative }
    }
}

/// ln density, up to a constant that depends on the order alone, of a sum of `order` uniform variables, at each whole
/// number plus `offset`. The recursion carries the factor exp(-tilt x), so that the terms that matter do not underflow.
fn uniform_sum(order: usize, offset: f64, tilt: f64) -> Vec<f64> {
    let (mut values, mut next, mut ln_scale, fade) = (vec![0.0; order + 1], vec![0.0; order + 1], 0.0, (-tilt).exp());
    values[1] = 1.0;
    for k in 2..=order {
        let mut top = f64::MIN_POSITIVE;
        for i in 1..=k {
            let x = (i - 1) as f64 + offset;
            next[i] = x * values[i] + (k as f64 - x) * fade * values[i - 1];
            top = top.max(next[i]);
        }
        // Subnormal numbers would slow this many times over.
        (1..=k).for_each(|i| values[i] = if next[i] > 1e-280 * top { next[i] / top } else { 0.0 });
        ln_scale += (top / k as f64).ln();
    }
    values[1..].iter().enumerate().map(|(whole, value)| value.ln() + ln_scale + tilt * whole as f64).collect()
}
