//! A power law process fitted to a history, by maximum likelihood or by Bayes.

use std::sync::Arc;

use super::{History, System, Totals};
use crate::counts::Prediction;
use crate::data::LifeData;
use crate::distributions::WEIBULL;
use crate::error::{Result, Warning, bail, finite, require};
use crate::inference::{
    Bounds, Computed, Coverage, End, Estimates, Fit, Posterior, Prior, Quantity, QuantityPrior, Sampling,
};
use crate::numeric::gamma::{LogGamma, ln_gamma};
use crate::numeric::logs::{logdiffexp, logsumexp};
use crate::numeric::{INF, Within, roots};

const SHAPE: Quantity = Quantity::Parameter(0);
const SCALE: Quantity = Quantity::Parameter(1);
/// Two unknowns are never sampled.
const UNUSED: Sampling = Sampling { draws: 0, seed: 0 };

pub enum GrowthModel {
    /// Without `bounds`, each quantity gets the most trustworthy that the history allows.
    Fit {
        fit: Arc<Fit>,
        totals: Option<Totals>,
        bounds: Option<Bounds>,
    },
    Posterior(Arc<Posterior>),
}

/// The prior that fixes the scale at its maximum-likelihood estimate.
pub fn plug_in(history: &History) -> Result<QuantityPrior> {
    let ln_scale = match history.totals().and_then(|totals| Some(totals.ln_scale_for(totals.shape()?))) {
        Some(ln_scale) => ln_scale,
        None => maximum_likelihood(history, None)?.parameters[1],
    };
    Ok(QuantityPrior { key: SCALE, prior: Prior::Fixed(ln_scale.exp()) })
}

fn maximum_likelihood(history: &History, scale: Option<f64>) -> Result<Fit> {
    let early = history.systems.iter().flat_map(|system| &system.failures).any(|&time| time < history.end());
    if history.failures() == 0 || (scale.is_none() && !early) {
        bail!(
            NoEstimate,
            "the shape has no estimate without a failure before the end; give a prior in bt.growth.posterior. For a \
             bound on a constant MTBF, use bt.counts.Rate(failures=..., exposure=...).mean_life().lower(0.90)"
        );
    }
    Fit::new(Arc::new(history.as_lives()?), &WEIBULL, &[("scale".into(), scale)])
}

impl GrowthModel {
    pub fn fit(history: &History, scale: Option<f64>, bounds: Option<Bounds>) -> Result<Self> {
        Ok(Self::Fit {
            fit: Arc::new(maximum_likelihood(history, scale)?),
            totals: history.totals().filter(|_| scale.is_none()),
            bounds,
        })
    }

    pub fn posterior(
        history: Option<&History>,
        priors: &[QuantityPrior],
        plugged: bool,
    ) -> Result<(Self, Vec<Warning>)> {
        let (mut priors, lives) = (priors.to_vec(), history.map_or(Ok(LifeData::none()), History::as_lives)?);
        if plugged {
            priors.push(plug_in(history.unwrap_or(&History::default()))?);
        }
        let (posterior, mut warnings) = Posterior::new(Arc::new(lives), &WEIBULL, &priors, UNUSED)?;
        if plugged {
            // Against a scale that is taken as certain, an honest prior on the shape can look like a conflict.
            warnings = vec![Warning::Approximation(
                "a plugged-in scale is treated as known, so the intervals are too narrow, often several times over; \
                 leave the scale out of the prior to average over it"
                    .into(),
            )];
        }
        Ok((Self::Posterior(Arc::new(posterior)), warnings))
    }

    pub fn estimates(&self, quantities: Vec<Quantity>) -> Result<Arc<dyn Estimates>> {
        let (fit, totals, bounds) = match self {
            Self::Posterior(posterior) => return posterior.estimates(quantities),
            Self::Fit { fit, totals, bounds } => (fit, totals, bounds),
        };
        let base = fit.estimates(quantities.clone(), bounds.unwrap_or(Bounds::LikelihoodRatio))?;
        let Some(totals) = totals.filter(|_| bounds.is_none()) else { return Ok(base) };
        let all = |test: &dyn Fn(Quantity) -> bool| {
            !quantities.is_empty() && quantities.iter().all(|quantity| test(*quantity))
        };
        let current =
            |quantity| quantity == Quantity::Hazard(totals.end) || quantity == Quantity::InverseHazard(totals.end);
        let invariant = |quantity| current(quantity) || matches!(quantity, SCALE | Quantity::HazardBetween(0.0, _));
        Ok(if all(&|quantity| quantity == SHAPE) {
            let pivot = LogGamma::new(totals.freedom());
            Computed::rebounded(base, "chi-squared pivot", Coverage::Exact, move |_, end| {
                Ok(pivot.quantile(end.p).exp() / totals.log_sum)
            })
        } else if totals.stopped && all(&invariant) {
            // For these the reference posterior's quantiles are exact confidence bounds: both rest on two gamma pivots.
            let pivots = self.predictive()?.estimates(quantities)?;
            Computed::rebounded(base, "gamma pivots", Coverage::Exact, move |i, end| pivots.bound(i, end.p))
        } else if all(&current) {
            Computed::rebounded(
                base,
                "conditional count (Crow)",
                Coverage::Conservative,
                move |i, end| match quantities[i] {
                    Quantity::Hazard(_) => Ok(intensity_bound(&totals, end)),
                    _ => Ok(intensity_bound(&totals, end.flipped()).recip()),
                },
            )
        } else {
            base
        })
    }

    /// The number of failures of one system in each period from the age `start`.
    pub fn forecast(&self, start: f64, periods: &[f64]) -> Result<Arc<dyn Estimates>> {
        let between = |&period: &f64| {
            require!(finite("period", period)? >= 0.0, "the period cannot be negative, but is {period}");
            Ok(Quantity::HazardBetween(start, start + period))
        };
        let means = self.predictive()?.estimates(periods.iter().map(between).collect::<Result<_>>()?)?;
        let coverage = if let Self::Fit { .. } = self { Coverage::Approximate } else { Coverage::Credible };
        Ok(Arc::new(Prediction::of_means(means, coverage)))
    }

    /// The posterior or, for a fit, the reference posterior.
    pub fn predictive(&self) -> Result<Arc<Posterior>> {
        match self {
            Self::Posterior(posterior) => Ok(posterior.clone()),
            Self::Fit { fit, .. } => fit.posterior(false),
        }
    }
}

impl History {
    /// The shape's estimate that is unbiased given the number of failures of each system.
    pub fn unbiased_shape(&self) -> Result<f64> {
        self.require_no_gaps("the unbiased shape")?;
        let free: usize = self.systems.iter().map(|system| system.free_failures().len()).sum();
        let log_sum: f64 = self.systems.iter().map(System::log_sum).sum();
        if free == 0 || log_sum == 0.0 {
            bail!(NoEstimate, "the shape has no estimate without a failure before the end");
        }
        Ok((free as f64 - 1.0) / log_sum)
    }

    /// The scale at which this shape expects just the failures that were seen.
    pub fn scale_for(&self, shape: f64) -> f64 {
        let terms: Vec<f64> = self
            .systems
            .iter()
            .flat_map(System::windows)
            .map(|(from, to)| logdiffexp(shape * to.ln(), shape * from.ln()))
            .collect();
        ((logsumexp(&terms) - (self.failures() as f64).ln()) / shape).exp()
    }
}

/// Crow's (1982) bound on the current intensity of a test stopped at a time. Given the sum of ln(end / t), the count
/// j has a probability proportional to x^j / (j! (j - 1)!), where x is the intensity times that sum times the time.
fn intensity_bound(totals: &Totals, End { p, upper }: End) -> f64 {
    let n = totals.failures;
    // The lower bound makes a count as high as n unlikely, and the upper bound one as low.
    let split = n + f64::from(upper);
    if split == 1.0 {
        return 0.0;
    }
    let gap = |ln_x: f64| {
        let (middle, reach) = ((0.5 * ln_x).exp().round().min(4.0 * n + 1e3), 12.0 * n.sqrt() + 40.0);
        let side = |low: f64, high: f64| {
            let mode = middle.within(low, high);
            let counts = (mode - reach).max(low) as u64..=(mode + reach).min(high) as u64;
            logsumexp(&counts.map(|j| j as f64).map(|j| j * ln_x - 2.0 * ln_gamma(j) - j.ln()).collect::<Vec<_>>())
        };
        side(split, INF) - side(1.0, split - 1.0) - p.logit()
    };
    roots::rising(gap, 2.0 * n.ln(), 2.0 / n.sqrt(), (-700.0, 700.0), 1e-12).exp()
        / (totals.systems * totals.end * totals.log_sum)
}
