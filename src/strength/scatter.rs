//! The uncertain mean and sd of a normal margin, learned from measurements of it.

use std::sync::Arc;

use super::estimate::RiskEstimate;
use super::margin::Margin;
use super::model_error::{ErrorDistribution, UncertainError};
use crate::distributions::{Link, POWER_UNIFORM, UNIFORM};
use crate::error::{Result, Warning, bail, finite, positive, require, safe_to_square};
use crate::inference::bivariate::BivariatePosterior;
use crate::inference::{Credible, Prior, Sampling, chi_squared};
use crate::model::marginal::Atoms;
use crate::model::{ParameterPrior, Uncertain};
use crate::numeric::bracket::InitialGuess;
use crate::numeric::logs::Tails;
use crate::numeric::{INF, normal, pool};

#[derive(Clone, Copy)]
pub struct Measurements {
    pub count: f64,
    pub mean: f64,
    /// About the mean.
    pub squares: f64,
    /// The power of one over the sd in the likelihood: the count, unless the measurements stand for a prior.
    power: f64,
}

impl Measurements {
    /// The sd has the divisor n.
    pub fn new(count: f64, mean: f64, sd: f64) -> Result<Self> {
        require!(finite("population_sd", sd)? >= 0.0, "population_sd cannot be negative");
        Ok(Self {
            count: positive("count", count)?,
            mean: finite("mean", mean)?,
            squares: count * sd * sd,
            power: count,
        })
    }

    pub fn of(values: &[f64]) -> Result<Self> {
        let each = values.iter().map(|value| Self::new(1.0, finite("a measurement", *value)?, 0.0));
        match each.reduce(|all, one| Ok(all?.joined(one?))) {
            Some(all) => all,
            None => bail!(Data, "there are no measurements"),
        }
    }

    pub fn all(batches: Vec<Self>) -> Result<Option<Self>> {
        let all = batches.into_iter().reduce(Self::joined);
        safe_to_square(all.map_or(0.0, |all| all.mean.abs().max(all.population_sd())))?;
        Ok(all)
    }

    pub fn joined(self, other: Self) -> Self {
        let (count, gap) = (self.count + other.count, other.mean - self.mean);
        let squares = self.squares + other.squares + gap * gap * self.count * other.count / count;
        Self { count, mean: self.mean + gap * other.count / count, squares, power: self.power + other.power }
    }

    pub fn population_sd(self) -> f64 {
        (self.squares / self.count).sqrt()
    }

    fn squares_about(self, mean: f64) -> f64 {
        self.squares + self.count * (self.mean - mean).powi(2)
    }

    pub fn ln_likelihood(self, mean: f64, sd: f64) -> f64 {
        -self.power * sd.ln() - 0.5 * (self.squares_about(mean).sqrt() / sd).powi(2)
    }

    /// The mode along the mean, or along ln sd.
    pub fn initial_guess_for(self, i: usize, other: Option<f64>) -> Option<InitialGuess> {
        Some(match i {
            0 => InitialGuess {
                centre: self.mean,
                width: other.unwrap_or((self.squares / self.power).sqrt()) / self.count.sqrt(),
            },
            _ => InitialGuess {
                centre: 0.5 * (self.squares_about(other.unwrap_or(self.mean)) / self.power).ln(),
                width: (2.0 * self.power).sqrt().recip(),
            },
        })
    }

    /// Whether the measurements lie far from everything that a posterior of (mean, sd) allows.
    pub fn conflict(self, posterior: &BivariatePosterior) -> Result<Option<Warning>> {
        let median = |i: usize| posterior.parameter(i)?.value();
        let (mean, sd) = (median(0)?, median(1)?);
        let best = self
            .ln_likelihood(self.mean, if self.squares > 0.0 && self.count > 2.0 { self.population_sd() } else { sd });
        Ok((chi_squared(2.0 * (best - self.ln_likelihood(mean, sd)), 2.0).p_value < 0.002).then(|| {
            Warning::PriorConflict(format!(
                "the measurements (mean {:.4}, sd {:.4}) lie far outside what the prior allows, which holds the posterior \
                 near a mean of {mean:.4} and an sd of {sd:.4}. Check the prior",
                self.mean,
                self.population_sd()
            ))
        }))
    }
}

/// A conjugate (normal-gamma) prior or posterior: as if the mean rested on `count` measurements and the sd on
/// `freedom`.
#[derive(Clone, Copy)]
pub struct NormalGamma {
    pub mean: f64,
    pub sd: f64,
    pub count: f64,
    pub freedom: f64,
}

impl NormalGamma {
    /// From each figure's standard error.
    pub fn new(mean: f64, mean_error: f64, sd: f64, sd_error: f64) -> Result<Self> {
        let Margin { mean, sd } = Margin::new(mean, sd)?;
        let (count, freedom) =
            ((sd / positive("mean_error", mean_error)?).powi(2), 0.5 * (sd / positive("sd_error", sd_error)?).powi(2));
        Ok(Self {
            mean,
            sd,
            count: positive("(sd / mean_error)^2", count)?,
            freedom: positive("(sd / sd_error)^2", freedom)?,
        })
    }

    fn as_measurements(self) -> Measurements {
        Measurements {
            count: self.count,
            mean: self.mean,
            squares: self.freedom * self.sd * self.sd,
            power: self.freedom + 1.0,
        }
    }

    pub fn updated(self, measured: Measurements) -> Self {
        let (all, freedom) = (self.as_measurements().joined(measured), self.freedom + measured.count);
        Self { mean: all.mean, sd: (all.squares / freedom).sqrt(), count: all.count, freedom }
    }

    /// The standard errors of the mean and of the sd.
    pub fn errors(self) -> (f64, f64) {
        (self.sd / self.count.sqrt(), self.sd / (2.0 * self.freedom).sqrt())
    }
}

/// The posterior of (mean, sd).
pub struct Scatter {
    pub posterior: Arc<BivariatePosterior>,
    pub measured: Option<Measurements>,
}

impl Scatter {
    /// A prior that is not given is flat: for the sd, in its logarithm.
    pub fn new([mean, sd]: [Option<Prior>; 2], measured: Option<Measurements>) -> Result<Self> {
        let mean = mean.map_or_else(|| UNIFORM.distribution(&[-INF, INF]).map(Prior::Distribution), Ok)?;
        let sd = sd.map_or_else(|| POWER_UNIFORM.distribution(&[0.0, INF, 1.0]).map(Prior::Distribution), Ok)?;
        let priors = [
            ParameterPrior::new("mean", Link::Identity, (-INF, INF), &mean)?,
            ParameterPrior::new("sd", Link::Log, (0.0, INF), &sd)?,
        ];
        require!(
            priors[1].atoms.as_ref().is_none_or(|atoms| atoms.atoms()[0].0 > -INF),
            "the sd of a margin must be positive"
        );
        let unspread =
            measured.is_none_or(|sums| sums.squares == 0.0 && priors[0].fixed().is_none_or(|mean| mean == sums.mean));
        if (!priors[0].proper() && measured.is_none()) || (!priors[1].proper() && unspread) {
            bail!(
                ImproperPosterior,
                "with no prior, the mean needs a measurement and the sd two that differ; give mean= and sd="
            );
        }
        let ln_likelihood =
            Arc::new(move |[mean, sd]: [f64; 2]| measured.map_or(0.0, |sums| sums.ln_likelihood(mean, sd)));
        let posterior = BivariatePosterior::new(
            priors,
            ln_likelihood,
            Box::new(move |i, other| measured?.initial_guess_for(i, other)),
        )?;
        Ok(Self { posterior: Arc::new(posterior), measured })
    }

    pub fn of_normal_gamma(normal_gamma: NormalGamma) -> Result<Self> {
        Self::new([None, None], Some(normal_gamma.as_measurements()))
    }

    pub fn estimate(&self, error: ErrorDistribution, link: Link) -> Credible {
        let evaluate = Arc::new(move |[mean, sd]: [f64; 2]| {
            Margin { mean, sd }.tails(error, None).ln_cumulative_hazard().clamp(-1e12, 30.0)
        });
        self.posterior.estimate(true, move |posterior| {
            // A mean fixed at the edge of failure gives one half, whatever the sd.
            let edge = posterior.priors()[0]
                .fixed()
                .filter(|&mean| matches!(error, ErrorDistribution::Normal { bias, .. } if mean + bias == 0.0));
            match edge {
                Some(mean) => Ok(Box::new(Atoms::new(link, vec![(evaluate([mean, 1.0]), 1.0)])?)),
                None => posterior.marginal(link, evaluate.clone()),
            }
        })
    }

    /// Where the model error has priors too (Savchuk and Tsokos, 2011, section 9.4.4).
    pub fn estimate_with(&self, error: &UncertainError, link: Link) -> Result<RiskEstimate> {
        const DRAWS: usize = 1 << 15;
        const MOST_TERMS: usize = 1 << 22;
        let distribution = error.distribution();
        let tails = |[mean, sd]: [f64; 2], error: [f64; 2]| Margin { mean, sd }.tails(distribution(error), None);
        let errors = error.posterior.uncertain(1)?;
        let draw = Uncertain::all(vec![self.posterior.uncertain(0)?, errors.clone()])
            .sample(Sampling { draws: DRAWS, seed: 0 });
        let draws = pool::try_each(DRAWS, 1024, |i| {
            let pair = draw(i);
            Ok(tails(pair[0], pair[1]).ln_cumulative_hazard())
        })?;
        // The mean may rest on margins far out in their posterior, which nodes reach and draws do not.
        let (margins, mut nodes) = (self.posterior.nodes(), error.posterior.nodes());
        if margins.len() * nodes.len() > MOST_TERMS {
            let count = (MOST_TERMS / margins.len()).max(256).next_power_of_two();
            nodes =
                (0..count).map(errors.sample(Sampling { draws: count, seed: 0 })).map(|error| (error, 1.0)).collect();
        }
        let sums = pool::try_each(margins.len(), 16, |i| {
            let each = nodes.iter().map(|(error, weight)| (tails(margins[i].0, *error), weight * margins[i].1));
            Ok(each.fold([0.0; 2], |sums, (tails, weight)| {
                [sums[0] + weight * tails.cdf(), sums[1] + weight * tails.survival()]
            }))
        })?;
        let [failing, working] = [0, 1].map(|side| sums.iter().map(|sums| sums[side]).sum());
        let value = Tails::from_odds(failing, working);
        Ok(RiskEstimate {
            joint: false,
            link,
            value,
            simulation_error: None,
            method: "quadrature",
            draws,
            plug_in: false,
            credible: true,
        })
    }

    /// The margin at the posterior means, and the sd of its reliability to first order.
    pub fn plug_in(&self) -> Result<(Margin, f64)> {
        let Margin { mean, sd } = match (self.posterior.parameter(0)?.mean()?, self.posterior.parameter(1)?.mean()?) {
            (mean, sd) if (mean + sd).is_finite() => Margin { mean, sd },
            _ => bail!(NoEstimate, "with so few measurements the sd has no posterior mean; give it a prior"),
        };
        let known = mean == 0.0 && self.posterior.priors()[0].fixed().is_some();
        let linear = Arc::new(move |values: [f64; 2]| (values[0] - mean * values[1] / sd) / sd);
        let spread = if known { 0.0 } else { self.posterior.marginal(Link::Identity, linear)?.sd()? };
        Ok((Margin { mean, sd }, normal::ln_pdf(mean / sd).exp() * spread))
    }
}
