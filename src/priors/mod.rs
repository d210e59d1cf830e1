//! Priors from what is known.

use crate::distributions::{Family, Link};
use crate::error::{Result, Warning, bail, finite, positive, require};
use crate::numeric::matrix::Regression;
use crate::numeric::roots;

/// The parameters of the member of a family that has this mean and standard deviation.
pub fn from_moments(family: &Family, mean: f64, sd: f64) -> Result<Vec<f64>> {
    let (mean, sd) = (finite("mean", mean)?, positive("sd", sd)?);
    let signed = matches!(family.name, "Normal" | "Uniform");
    require!(signed || mean > 0.0, "the mean of a {} law must be positive, not {mean}", family.name);
    let square = (sd / mean).powi(2);
    Ok(match family.name {
        "Normal" => vec![mean, sd],
        "Uniform" => vec![mean - 3f64.sqrt() * sd, mean + 3f64.sqrt() * sd],
        "Gamma" => vec![1.0 / square, 1.0 / (square * mean)],
        "InverseGamma" => vec![2.0 + 1.0 / square, mean * (1.0 + 1.0 / square)],
        "Lognormal" => vec![mean.ln() - 0.5 * square.ln_1p(), square.ln_1p().sqrt()],
        "Beta" => {
            let size = (1.0 - mean) / (mean * square) - 1.0;
            require!(
                size > 0.0,
                "no probability with mean {mean} has an sd of {sd}: its square must be below mean * (1 - mean)"
            );
            vec![size * mean, size * (1.0 - mean)]
        }
        "PowerUniform" => {
            // With power 2 the limits are c exp(-h) and c exp(h), where c^2 = E x^2 and sinh(h) / h = c / mean.
            let ln_ratio = |h: f64| match h {
                ..0.01 => h * h / 6.0 * (1.0 - h * h / 30.0 * (1.0 - 4.0 * h * h / 63.0)),
                _ => h + (-(-2.0 * h).exp_m1() / (2.0 * h)).ln(),
            };
            let gap = |ln_h: f64| ln_ratio(ln_h.exp()) - 0.5 * square.ln_1p();
            let h = Link::Log.value(roots::rising(gap, 0.5 * square.min(1.0).ln(), 1.0, roots::ANYWHERE, 1e-15));
            vec![mean.hypot(sd) * (-h).exp(), mean.hypot(sd) * h.exp(), 2.0]
        }
        name => bail!(
            Data,
            "moments cannot be matched with {name}; use Beta, Gamma, InverseGamma, Lognormal, Normal, PowerUniform or Uniform"
        ),
    })
}

/// Warns where each estimate follows the one before, as running estimates from one data set do.
pub fn dependence(estimates: &[f64]) -> Option<Warning> {
    let sorted = estimates.is_sorted() || estimates.is_sorted_by(|a, b| a >= b);
    let line = Regression::new(estimates.get(..estimates.len().checked_sub(1)?)?, &estimates[1..]);
    (!sorted && line.slope > 0.0 && line.r_squared * estimates.len() as f64 > 9.0).then(|| {
        Warning::Approximation(
            "each estimate is close to the one before it, as running estimates from one data set are. They are not \
             independent, so this prior is too narrow, and using it on those same data counts them twice"
                .into(),
        )
    })
}
