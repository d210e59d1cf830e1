//! Prior elicitation: priors that match stated moments, quantiles or information.

use crate::distributions::{Family, Link};
use crate::error::{Result, Warning, bail, finite, fraction, positive, require};
use crate::numeric::beta::{BetaDistribution, from_logit};
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::Tails;
use crate::numeric::matrix::Regression;
use crate::numeric::{brent, normal, roots};

/// The parameters of the distribution in a family that has this mean and standard deviation.
pub fn from_moments(family: &Family, mean: f64, sd: f64) -> Result<Vec<f64>> {
    let (mean, sd) = (finite("mean", mean)?, positive("sd", sd)?);
    let signed = matches!(family.name, "Normal" | "Uniform");
    require!(signed || mean > 0.0, "the mean of a {} distribution must be positive, not {mean}", family.name);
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

/// The parameters of the distribution in a family that has these two quantiles, each as (its tails, its value).
pub fn from_quantiles(family: &Family, [(p, low), (q, high)]: [(Tails, f64); 2]) -> Result<Vec<f64>> {
    require!(
        p.logit() < q.logit() && finite("each value", low)? < finite("each value", high)?,
        "the higher probability must have the higher value"
    );
    require!(
        matches!(family.name, "Normal" | "Uniform") || low > 0.0,
        "the values of a {} distribution must be positive",
        family.name
    );
    // (location, spread) of a line through the two, against a standard distribution's quantiles.
    let line = |standard: &dyn Fn(Tails) -> f64, low: f64, high: f64| {
        let spread = (high - low) / (standard(q) - standard(p));
        (low - spread * standard(p), spread)
    };
    let gamma = |p: Tails, q: Tails, ln_low: f64| {
        let quantile = |ln_shape: f64, p: Tails| LogGamma::new(ln_shape.exp()).quantile(p);
        let ln_shape = roots::rising(
            |s| (high / low).ln().ln() - (quantile(s, q) - quantile(s, p)).ln(),
            1.0,
            1.0,
            (-12.0, 40.0),
            1e-13,
        );
        vec![ln_shape.exp(), (quantile(ln_shape, p) - ln_low).exp()]
    };
    let parameters = match family.name {
        "Normal" => <[f64; 2]>::from(line(&normal::quantile, low, high)).to_vec(),
        "Lognormal" => <[f64; 2]>::from(line(&normal::quantile, low.ln(), high.ln())).to_vec(),
        "Uniform" => [line(&Tails::cdf, low, high)].iter().flat_map(|(start, width)| [*start, start + width]).collect(),
        "Weibull" => [line(&Tails::ln_cumulative_hazard, low.ln(), high.ln())]
            .iter()
            .flat_map(|(location, spread)| [spread.recip(), location.exp(), 0.0])
            .collect(),
        "Gamma" => gamma(p, q, low.ln()),
        "InverseGamma" => gamma(q.flipped(), p.flipped(), -high.ln()),
        "Beta" => {
            <[f64; 2]>::from(beta_through([(p, fraction("each value", low)?), (q, fraction("each value", high)?)]))
                .to_vec()
        }
        name => bail!(
            Data,
            "quantiles cannot be matched with {name}; use Beta, Gamma, InverseGamma, Lognormal, Normal, Uniform or Weibull"
        ),
    };
    if !parameters.iter().all(|parameter| parameter.is_finite()) {
        bail!(NoEstimate, "no {} distribution has these two quantiles", family.name);
    }
    Ok(parameters)
}

/// For each sum of the shapes, one mean gives the first quantile; the larger the sum, the more lies below the second.
pub(super) fn beta_through([(p, low), (q, high)]: [(Tails, f64); 2]) -> (f64, f64) {
    let (low, high) = (Tails::from_cdf(low), Tails::from_cdf(high));
    let shapes = |ln_size: f64, logit: f64| {
        ((ln_size + from_logit(logit).ln_cdf).exp(), (ln_size + from_logit(logit).ln_survival).exp())
    };
    let logit_cdf = |(a, b): (f64, f64), x: Tails| BetaDistribution::new(a, b).tails(x).logit();
    let fitted = |ln_size: f64| {
        shapes(
            ln_size,
            roots::rising(
                |logit| p.logit() - logit_cdf(shapes(ln_size, logit), low),
                low.logit(),
                0.5,
                (-600.0, 600.0),
                1e-14,
            ),
        )
    };
    fitted(roots::rising(
        |ln_size| logit_cdf(fitted(ln_size), high) - q.logit(),
        2.0 - high.ln_survival.min(low.ln_cdf),
        1.0,
        (-25.0, 40.0),
        1e-13,
    ))
}

/// The a of Beta(a, 1) under which a reliability is at least this, with this probability.
pub fn from_bound(reliability: f64, probability: f64) -> Result<f64> {
    Ok((-fraction("probability", probability)?).ln_1p() / fraction("the reliability", reliability)?.ln())
}

/// The lower bound of the distribution Beta(a, 1) that has this mean reliability.
pub fn power_bound(mean: Tails, confidence: f64) -> Result<f64> {
    Ok(((-fraction("confidence", confidence)?).ln_1p() * mean.logit().exp()).exp())
}

/// The shapes of a beta distribution on the chance of failing, with this mean, whose information is `weight` times a
/// test's.
pub fn from_information(mean: f64, weight: f64, trials: f64, failures: f64) -> Result<(f64, f64)> {
    let (mean, observed) = (fraction("mean", mean)?, failures / trials);
    require!(
        observed > 0.0 && observed < 1.0,
        "a test has a finite information only if it has both a failure and a success"
    );
    let (least, wanted) =
        (2.0 / mean.min(1.0 - mean), positive("weight", weight)? * trials / (observed * (1.0 - observed)));
    let size = |y: f64| least + y.exp();
    let excess = |y: f64| {
        ((size(y) - 1.0) * (size(y) - 2.0) * (size(y) - 4.0)
            / ((mean * size(y) - 2.0) * ((1.0 - mean) * size(y) - 2.0))
            / wanted)
            .ln()
    };
    let lowest = brent::maximise(|y| -excess(y), least.ln(), 1.0, (least.ln() - 20.0, 700.0));
    if lowest.value < 0.0 {
        bail!(
            NoEstimate,
            "a beta distribution with this mean cannot hold so little information; raise the weight to {:.3}",
            weight * (-lowest.value).exp() * 1.001
        );
    }
    let found = size(roots::rising(excess, lowest.x, 0.5, (lowest.x, 700.0), 1e-14));
    Ok((mean * found, (1.0 - mean) * found))
}
