//! Inference with no fitted distribution: bounds for any life with an increasing failure rate (IFR), and z and t tests
//! of a mean.

use crate::data::LifeData;
use crate::distributions::Link;
use crate::error::{Result, bail, finite, fraction, positive, require, safe_to_square};
use crate::inference::{Computed, Coverage, End, Ending, Quantity, RateLimits, Test};
use crate::numeric::beta::BetaDistribution;
use crate::numeric::logs::Tails;
use crate::numeric::{INF, normal};

/// The exponential bound on reliability holds for every rising hazard, but only up to a horizon (Barlow and Proschan, 1966).
#[derive(Clone, Copy)]
pub struct IfrBounds {
    pub horizon: f64,
    failures: f64,
    exposure: f64,
    at_failure: bool,
}

impl IfrBounds {
    pub fn new(data: &LifeData) -> Result<Self> {
        data.require_ages(-INF, "a wear-out bound")?;
        let ending = data.plan().and_then(|plan| Ending::of(data, plan).map(|ending| (ending, plan.stop_failures)));
        match ending {
            Some((ending @ Ending { replace: false, at_failure: true, deadline: None, .. }, _))
            | Some((ending @ Ending { replace: true, .. }, None)) => {
                Self::of_totals(ending.failures, data.total_time(), ending.units, ending.at_failure)
            }
            _ => bail!(
                Data,
                "these bounds need data with a plan that they followed: stopped at a failure without replacement, or \
                 at a set time with it"
            ),
        }
    }

    /// The test began with so many `units`. It stopped at a failure without replacement, or else at a set time with it.
    pub fn of_totals(failures: f64, exposure: f64, units: f64, at_failure: bool) -> Result<Self> {
        require!(
            !at_failure || (1.0..=units).contains(&failures),
            "a test of {units} units that stopped at a failure has from 1 to {units} failures, not {failures}"
        );
        let (exposure, tested) =
            (positive("the total time", exposure)?, if at_failure { units } else { units + failures });
        Ok(Self { horizon: exposure / tested, failures, exposure, at_failure })
    }

    /// The bound on the safe side, given the upper limit on the exponential rate.
    fn worst(&self, quantity: Quantity, rate: f64) -> f64 {
        let hazard = |t: f64| if t <= self.horizon { rate * t } else { INF };
        match quantity {
            Quantity::Reliability(t) => (-hazard(t)).exp(),
            Quantity::Unreliability(t) => -(-hazard(t)).exp_m1(),
            Quantity::BLife(p) => (-(-p).ln_1p() / rate).min(self.horizon),
            _ => -(-rate * self.horizon).exp_m1() / rate,
        }
    }

    pub fn estimates(self, quantities: Vec<Quantity>) -> Result<Computed> {
        for quantity in &quantities {
            match *quantity {
                Quantity::Reliability(t) | Quantity::Unreliability(t) => {
                    require!(finite("t", t)? >= 0.0, "an age cannot be negative")
                }
                Quantity::BLife(p) => _ = fraction("the fraction failed", p)?,
                _ => {}
            }
        }
        let (failures, exposure) = (self.failures, self.exposure);
        let limits = if self.at_failure {
            RateLimits::Gamma { failures, exposure }
        } else {
            RateLimits::Poisson { failures, exposure }
        };
        let none = |_| {
            bail!(
                NoEstimate,
                "with no distribution assumed there is only a bound on the safe side, such as lower(0.90)"
            )
        };
        Ok(Computed {
            size: quantities.len(),
            value: Box::new(none),
            sd: Box::new(none),
            bound: Box::new(move |i, end: End| {
                let link = quantities[i].link(&crate::distributions::WEIBULL);
                Ok(match (link == Link::Unreliability, end.upper) {
                    (true, true) => self.worst(quantities[i], limits.ln_rate(end).exp()),
                    (false, false) => self.worst(quantities[i], limits.ln_rate(end.flipped()).exp()),
                    (true, false) => 0.0,
                    (false, true) => link.range().1,
                })
            }),
            method: "any wear-out law".into(),
            coverage: Coverage::Conservative,
            statistic: "bound",
            warnings: Vec::new(),
            simulated: 0,
        })
    }
}

/// The statistic for a sample's mean less `target` and less another sample's, and the tails of its null distribution
/// there. It is normal where the `sigmas` are known, and otherwise Student's, with a pooled variance.
pub fn mean_test(samples: &[&LifeData], target: f64, sigmas: Option<&[f64]>) -> Result<(Test, Tails)> {
    let (mut difference, mut squares, mut freedom, mut sizes) = (-finite("the target", target)?, 0.0, 0.0, Vec::new());
    for (sample, sign) in samples.iter().zip([1.0, -1.0]) {
        let ([mean, variance, ..], n) = (sample.moments()?, sample.tally().units());
        (difference, squares, freedom) = (difference + sign * mean, squares + n * variance, freedom + n - 1.0);
        sizes.push(n);
    }
    let variance = match sigmas {
        Some(sigmas) => {
            require!(sigmas.len() == sizes.len(), "give one sd, or one for each sample");
            sigmas
                .iter()
                .zip(&sizes)
                .map(|(sigma, n)| Ok(safe_to_square(positive("sd", *sigma)?)?.powi(2) / n))
                .sum::<Result<f64>>()?
        }
        None if squares > 0.0 => squares / freedom * sizes.iter().map(|n| n.recip()).sum::<f64>(),
        None => bail!(NoEstimate, "the values do not vary, so their spread is unknown; give sd="),
    };
    let statistic = difference / variance.sqrt();
    let tails = if sigmas.is_some() {
        normal::tails(statistic)
    } else {
        let both = BetaDistribution::new(0.5 * freedom, 0.5).tails(Tails::from_odds(freedom, statistic * statistic));
        let far = Tails::from_ln_survival(both.ln_cdf - std::f64::consts::LN_2);
        if statistic > 0.0 { far } else { far.flipped() }
    };
    Ok((Test { statistic, p_value: (2.0 * tails.cdf().min(tails.survival())).min(1.0), simulation_error: 0.0 }, tails))
}
