//! Of the conjugate priors that fit what is known, the one that leaves the widest posterior (Savchuk and Tsokos, 2011).

use super::elicitation::{beta_through, from_bound};
use crate::error::{Result, Warning, bail, fraction, positive, require};
use crate::numeric::beta::from_logit;
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::{Tails, ln_exp_m1};
use crate::numeric::{INF, brent, roots};

/// Of a reliability: for a rate, that at a stated age.
#[derive(Clone, Copy)]
pub enum Knowledge {
    Mean(f64),
    MeanRate(f64),
    AtLeast { reliability: f64, probability: f64 },
    Between { lower: f64, upper: f64, probability: f64 },
}

/// Where a smooth function is greatest: a grid search, and then Brent's method.
fn argmax(f: impl Fn(f64) -> f64, (low, high): (f64, f64)) -> f64 {
    let step = (high - low) / 24.0;
    let best =
        (0..=24).map(|i| low + step * f64::from(i)).map(|x| (f(x).max(-INF), x)).max_by(|a, b| a.0.total_cmp(&b.0));
    brent::maximise(&f, best.map_or(low, |best| best.1), 0.5 * step, (low, high)).x
}

fn checked(lower: f64, upper: f64, probability: f64) -> Result<f64> {
    require!(
        0.0 < lower && lower < upper && upper < 1.0,
        "between must be (lower, upper), strictly between 0 and 1; for an upper of 1 use at_least"
    );
    fraction("probability", probability)
}

/// The shapes of a beta prior on the reliability. Both are 0 where the widest posterior has no prior in it at all.
pub fn pass_fail(trials: f64, failures: f64, known: Knowledge) -> Result<((f64, f64), Vec<Warning>)> {
    let (n, passes) = (trials, trials - failures);
    let (a, b) = match known {
        Knowledge::MeanRate(_) => bail!(Data, "pass/fail trials have a reliability, not a rate"),
        Knowledge::AtLeast { reliability, probability } => (from_bound(reliability, probability)?, 1.0),
        Knowledge::Mean(_) if n == 0.0 => {
            bail!(ImproperPosterior, "with no trials a mean alone leaves no posterior; use at_least= or from_moments")
        }
        Knowledge::Mean(mean) => {
            let (q, tilt) = (1.0 - fraction("reliability", mean)?, 2.0 * mean - 1.0);
            let s = n * q - failures;
            let cubic = |z: f64| ((mean * q * z - 2.0 * s * tilt) * z - s * (3.0 * s + tilt)) * z - 2.0 * s * s;
            let dropped = mean / passes + q / failures <= 2.0 / n + 1.0 / (n + 1.0);
            let size =
                if dropped { 0.0 } else { roots::rising(|size| cubic(n + size), 0.0, n, (0.0, 1e300), 0.0).max(0.0) };
            (mean * size, q * size)
        }
        Knowledge::Between { lower, upper, probability } => {
            let outside = (-checked(lower, upper, probability)?).ln_1p();
            let shapes = |split: f64| {
                let (below, above) = (
                    Tails::from_ln_cdf(outside + from_logit(split).ln_cdf),
                    Tails::from_ln_survival(outside + from_logit(split).ln_survival),
                );
                beta_through([(below, lower), (above, upper)])
            };
            let ln_variance =
                |(a, b): (f64, f64)| ((a + passes) * (b + failures) / (a + b + n + 1.0)).ln() - 2.0 * (a + b + n).ln();
            shapes(argmax(|split| ln_variance(shapes(split)), (-36.0, 36.0)))
        }
    };
    let warning = match b + failures {
        _ if a == 0.0 => {
            Some("the widest posterior is the one with no prior, so what is known has been dropped".into())
        }
        ..0.45 => Some(format!(
            "the posterior has only {:.2} of a failure, so its bound is far too sure, and can fall as successes are added. State \
             at_least= instead, or use bt.priors.bound_from_mean",
            b + failures
        )),
        _ => None,
    };
    Ok(((a, b), Vec::from_iter(warning.map(Warning::Approximation))))
}

/// The shape, of at least 1, and the rate of a gamma prior on a constant failure rate. `mission` is the age whose
/// reliability is to be the least certain, and `t` that of the knowledge.
pub fn exposure(
    failures: f64,
    exposure: f64,
    known: Knowledge,
    t: Option<f64>,
    mission: Option<f64>,
) -> Result<(f64, f64)> {
    let age = || t.map_or_else(|| bail!(Data, "give t, the age at which that reliability holds"), |t| positive("t", t));
    Ok(match known {
        Knowledge::MeanRate(rate) => {
            let shape = (positive("rate", rate)? * exposure - 2.0 * failures).max(1.0);
            (shape, shape / rate)
        }
        Knowledge::AtLeast { reliability, probability } => (1.0, age()? * from_bound(reliability, probability)?),
        Knowledge::Mean(mean) => {
            let (t, hazard) = (age()?, -fraction("reliability", mean)?.ln());
            let (mission, rate) =
                (positive("mission", mission.unwrap_or(t))?, |shape: f64| t / (hazard / shape).exp_m1());
            let ln_variance = |ln_shape: f64| {
                let (shape, u) = (ln_shape.exp() + failures, mission / (rate(ln_shape.exp()) + exposure));
                ln_exp_m1(shape * (u * u / (1.0 + 2.0 * u)).ln_1p()) - 2.0 * shape * u.ln_1p()
            };
            let shape = argmax(ln_variance, (0.0, 30.0)).exp();
            (shape, rate(shape))
        }
        Knowledge::Between { lower, upper, probability } => {
            let (t, wanted) = (age()?, checked(lower, upper, probability)?);
            let (least, most) = (-upper.ln() / t, -lower.ln() / t);
            let surplus = |shape: f64, ln_rate: f64| {
                let distribution = LogGamma::new(shape);
                1.0 - wanted
                    - distribution.tails(least.ln() + ln_rate).cdf()
                    - distribution.tails(most.ln() + ln_rate).survival()
            };
            // For each shape, one rate puts the most between the limits; the least rate that puts enough is the widest.
            let fullest = |shape: f64| (shape * (most / least).ln() / (most - least)).ln();
            let smallest = roots::rising(
                |ln_shape| surplus(ln_shape.exp(), fullest(ln_shape.exp())),
                0.0,
                1.0,
                (0.0, 40.0),
                1e-14,
            )
            .max(0.0)
            .exp();
            let rate = |shape: f64| {
                roots::rising(
                    |ln_rate| surplus(shape, ln_rate),
                    fullest(shape),
                    0.1 / shape.sqrt(),
                    (-700.0, fullest(shape)),
                    1e-14,
                )
                .min(fullest(shape))
                .exp()
            };
            let ln_variance = |shape: f64| (shape + failures).ln() - 2.0 * (rate(shape) + exposure).ln();
            let inner = smallest * (1.0 + argmax(|y| ln_variance(smallest * (1.0 + y.exp())), (-20.0, 20.0)).exp());
            let shape = if ln_variance(smallest) >= ln_variance(inner) { smallest } else { inner };
            (shape, rate(shape))
        }
    })
}
