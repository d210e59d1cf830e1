//! Losses, and the estimate that minimises the posterior expectation of each (Savchuk and Tsokos, 2011).

use std::cell::RefCell;

use crate::distributions::Link;
use crate::error::{Result, bail, finite, fraction, positive, require};
use crate::model::marginal::Marginal;
use crate::numeric::bracket::InitialGuess;
use crate::numeric::logs::{Tails, exp_excess, ln_1p_exp, logaddexp, logdiffexp, power_term};
use crate::numeric::{INF, roots};

/// With e the estimate, x the truth and d = e - x.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    /// |d|^power.
    Power { power: f64 },
    /// -quantile d for an underestimate, (1 - quantile) d for an overestimate.
    Linear { quantile: f64 },
    /// x^weight (e^power - x^power)^2.
    WeightedPower { weight: f64, power: f64 },
    /// (ln e - ln x)^2.
    Log,
    /// |1 / (1 - e) - 1 / (1 - x)|^power.
    InverseUnreliability { power: f64 },
    /// exp(a d) - a d - 1.
    Linex { asymmetry: f64 },
    /// (f1 exp(f2 d) + f2 exp(-f1 d)) / (f1 + f2) - 1.
    HigginsTsokos { f1: f64, f2: f64 },
    /// (e / x - 1)^2, times `under` or `over`.
    Relative { under: f64, over: f64 },
    /// d^2, and weight d^power more for an overestimate.
    Cautious { weight: f64, power: f64 },
    /// 1 if |d| exceeds the tolerance, else 0.
    Step { tolerance: f64 },
}

impl Loss {
    pub fn checked(self) -> Result<Self> {
        match self {
            Self::Power { power } | Self::InverseUnreliability { power } => {
                require!(finite("power", power)? >= 1.0, "power must be at least 1, not {power}");
            }
            Self::Linear { quantile } => _ = fraction("quantile", quantile)?,
            Self::WeightedPower { weight, power } => {
                finite("weight", weight)?;
                require!(finite("power", power)? != 0.0, "power cannot be 0; its limit is the Log loss");
            }
            Self::Linex { asymmetry } => {
                require!(
                    finite("asymmetry", asymmetry)? != 0.0,
                    "asymmetry cannot be 0; its limit is the Squared loss"
                );
            }
            Self::HigginsTsokos { f1, f2 } => _ = (positive("f1", f1)?, positive("f2", f2)?),
            Self::Relative { under, over } => _ = (positive("under", under)?, positive("over", over)?),
            Self::Cautious { weight, power } => {
                require!(finite("weight", weight)? >= 0.0, "weight cannot be negative");
                require!(finite("power", power)? >= 1.0, "power must be at least 1, not {power}");
            }
            Self::Step { tolerance } => _ = positive("tolerance", tolerance)?,
            Self::Log => {}
        }
        Ok(self)
    }

    pub fn estimate(self, of: &dyn Marginal) -> Result<f64> {
        Ok(of.value_at(self.best(of)?))
    }

    /// The posterior expected loss of the best estimate.
    pub fn expected(self, of: &dyn Marginal) -> Result<f64> {
        let (link, e) = (of.link(), self.best(of)?);
        if let Self::Step { tolerance } = self {
            return Ok(1.0 - of.probability_between(link.value(e) - tolerance, link.value(e) + tolerance)?);
        }
        Ok(of.ln_expectation(&|x| self.ln_loss(link, e, x), false)?.exp())
    }

    /// Of unconstrained values.
    fn ln_loss(self, link: Link, e: f64, x: f64) -> f64 {
        let (over, d) = ((e > x) == link.rising(), || link.difference(e, x));
        match self {
            Self::Power { power } => power * link.ln_distance(e, x),
            Self::Linear { quantile } => if over { 1.0 - quantile } else { quantile }.ln() + link.ln_distance(e, x),
            Self::WeightedPower { weight, power } => {
                power_term(weight, link.ln_value(x))
                    + 2.0 * logdiffexp(power * link.ln_value(e), power * link.ln_value(x))
            }
            Self::Log => 2.0 * (link.ln_value(e) - link.ln_value(x)).abs().ln(),
            Self::InverseUnreliability { power } => power * ln_odds_gap(link, e, x),
            Self::Linex { asymmetry } => ln_exp_excess(asymmetry * d()),
            Self::HigginsTsokos { f1, f2 } => {
                logaddexp(f1.ln() + ln_exp_excess(f2 * d()), f2.ln() + ln_exp_excess(-f1 * d())) - (f1 + f2).ln()
            }
            Self::Relative { under, over: cost } => {
                if over { cost } else { under }.ln() + 2.0 * (link.ln_distance(e, x) - link.ln_value(x))
            }
            Self::Cautious { weight, power } => logaddexp(
                2.0 * link.ln_distance(e, x),
                if over { weight.ln() + power * link.ln_distance(e, x) } else { -INF },
            ),
            Self::Step { tolerance } => f64::from(d().abs() > tolerance).ln(),
        }
    }

    /// The unconstrained value of the best estimate.
    fn best(self, of: &dyn Marginal) -> Result<f64> {
        let link = of.link();
        if let Some([(only, _)]) = of.atoms().map(|atoms| atoms.atoms()) {
            return Ok(*only);
        }
        match self {
            Self::WeightedPower { .. } | Self::Log | Self::Relative { .. } => {
                let positive = link != Link::Identity || of.tails(0.0)?.ln_cdf == -INF;
                require!(positive, "this loss needs a quantity that is always positive");
            }
            Self::InverseUnreliability { .. } => require!(link.is_probability(), "this loss applies to a probability"),
            _ => {}
        }
        let ln_mean = |ln_weight: &(dyn Fn(f64) -> f64 + Sync)| exists(of.ln_expectation(ln_weight, false)?);
        let best = match self {
            Self::Linear { quantile } => of.checked_quantile(link.orient(Tails::from_cdf(quantile)))?,
            Self::Power { power: 1.0 } | Self::InverseUnreliability { power: 1.0 } => {
                of.checked_quantile(Tails::MEDIAN)?
            }
            Self::Power { power: 2.0 } => of.unconstrained_mean()?,
            Self::Power { power } => balance(of, &|e, x| (power - 1.0) * link.ln_distance(e, x))?,
            Self::WeightedPower { weight, power } => {
                let moment = |order: f64| ln_mean(&|x| power_term(order, link.ln_value(x)));
                link.from_ln_value((moment(weight + power)? - moment(weight)?) / power)
            }
            Self::Log => {
                let InitialGuess { centre, width } = of.centre();
                let spread = (link.ln_value(centre + 0.5 * width) - link.ln_value(centre - 0.5 * width)).abs();
                let typical = InitialGuess { centre: link.ln_value(centre), width: spread };
                link.from_ln_value(exists(of.signed_mean(&|x| link.ln_value(x), typical)?)?)
            }
            Self::InverseUnreliability { power: 2.0 } => {
                // 1 / (1 - x) is 1 plus the odds, and the odds keep their digits at both ends.
                let other = link.complement().unwrap_or(link);
                let ln_odds = ln_mean(&|x| link.ln_value(x) - other.ln_value(x))?;
                link.orient(crate::numeric::beta::from_logit(ln_odds)).ln_cumulative_hazard()
            }
            Self::InverseUnreliability { power } => balance(of, &|e, x| (power - 1.0) * ln_odds_gap(link, e, x))?,
            Self::Linex { asymmetry } => beside_mean(of, |cumulant| Ok(-cumulant(-asymmetry)? / asymmetry))?,
            Self::HigginsTsokos { f1, f2 } => {
                beside_mean(of, |cumulant| Ok((cumulant(f1)? - cumulant(-f2)?) / (f1 + f2)))?
            }
            Self::Relative { .. } => balance(of, &|e, x| self.ln_loss(link, e, x) - link.ln_distance(e, x))?,
            Self::Cautious { weight, power } => {
                let mean = of.unconstrained_mean()?;
                exists(link.value(mean).abs())?;
                let slope = |e: f64| {
                    let over =
                        |x: f64| if (x < e) == link.rising() { (power - 1.0) * link.ln_distance(e, x) } else { -INF };
                    let ln_over = match power {
                        1.0 => link.orient(of.tails(e)?).ln_cdf,
                        _ => exists(of.ln_expectation(&over, link.is_probability())?)?,
                    };
                    Ok((2.0 * link.difference(e, mean) + weight * power * ln_over.exp())
                        * if link.rising() { 1.0 } else { -1.0 })
                };
                root(of, slope, mean)?
            }
            Self::Step { tolerance } => fullest_window(of, tolerance)?,
        };
        exists(link.value(best))?;
        Ok(best)
    }
}

fn exists(expectation: f64) -> Result<f64> {
    if expectation == INF || expectation.is_nan() {
        bail!(
            NoEstimate,
            "the expected loss is infinite for every estimate, since the posterior's tail is too heavy for this loss; \
             use a milder loss, or a prior with a lighter tail"
        );
    }
    Ok(expectation)
}

fn ln_exp_excess(x: f64) -> f64 {
    if x > 50.0 { x } else { exp_excess(x).ln() }
}

/// ln |1 / (1 - e) - 1 / (1 - x)|.
fn ln_odds_gap(link: Link, e: f64, x: f64) -> f64 {
    let other = link.complement().unwrap_or(link);
    link.ln_distance(e, x) - other.ln_value(e) - other.ln_value(x)
}

/// The mean plus a shift made of cumulants, ln E exp(f (X - mean)). Centred so, and with their linear term taken
/// out, they keep their digits however small the spread.
fn beside_mean(of: &dyn Marginal, shift: impl Fn(&dyn Fn(f64) -> Result<f64>) -> Result<f64>) -> Result<f64> {
    let (link, mean) = (of.link(), of.unconstrained_mean()?);
    exists(link.value(mean).abs())?;
    let cumulant = |f: f64| {
        let excess = of.ln_expectation(
            &|x| ln_exp_excess(f * link.difference(x, mean)),
            link.is_probability() && f.abs() <= 2.0,
        )?;
        exists(ln_1p_exp(excess))
    };
    let shift = shift(&cumulant)?;
    Ok(match link.complement() {
        Some(other) if link.value(mean) > 0.5 => other.unconstrained(other.value(mean) - shift),
        _ => link.unconstrained(link.value(mean) + shift),
    })
}

/// A root in the unconstrained value of a rising function that may fail.
fn root(of: &dyn Marginal, f: impl Fn(f64) -> Result<f64>, start: f64) -> Result<f64> {
    let (failure, width) = (RefCell::new(None), of.centre().width.max(1e-6));
    let guarded = |c: f64| f(c).map_err(|error| failure.replace(Some(error))).unwrap_or(f64::NAN);
    let found = roots::rising(guarded, start, 0.3 * width, roots::ANYWHERE, 1e-9 * width.min(1.0));
    failure.into_inner().map_or(Ok(found), Err)
}

/// The estimate at which the expected slopes of the loss, from truths below it and above it, cancel.
fn balance(of: &dyn Marginal, ln_slope: &(dyn Fn(f64, f64) -> f64 + Sync)) -> Result<f64> {
    let pull = |e: f64| {
        let side =
            |below: bool| exists(of.ln_expectation(&|x| if (x < e) == below { ln_slope(e, x) } else { -INF }, false)?);
        Ok(side(true)? - side(false)?)
    };
    root(of, pull, of.checked_quantile(Tails::MEDIAN)?)
}

/// The middle of the window of half-width `tolerance` that holds the most probability.
fn fullest_window(of: &dyn Marginal, tolerance: f64) -> Result<f64> {
    let link = of.link();
    let probability_near = |e: f64| of.probability_between(e - tolerance, e + tolerance);
    let mut candidates = Vec::new();
    if let Some(atoms) = of.atoms() {
        let values = atoms.atoms().iter().map(|atom| link.value(atom.0));
        candidates.extend(values.flat_map(|x| [x + tolerance * (1.0 - 1e-9), x]));
    } else {
        for p in [0.001, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.999] {
            candidates.push(of.value_quantile(Tails::from_cdf(p))?);
        }
    }
    let mut best = (f64::NAN, -1.0);
    for e in candidates {
        let probability = probability_near(e)?;
        best = if probability >= best.1 { (e, probability) } else { best };
    }
    if of.atoms().is_some() {
        return Ok(link.unconstrained(best.0));
    }
    // The window gains by moving towards its denser end.
    let loses = |c: f64| {
        let (low, high) = (of.pdf(link.value(c) - tolerance)?, of.pdf(link.value(c) + tolerance)?);
        Ok(if low == high { 0.0 } else { (low.ln() - high.ln()) * if link.rising() { 1.0 } else { -1.0 } })
    };
    root(of, loses, link.unconstrained(best.0))
}
