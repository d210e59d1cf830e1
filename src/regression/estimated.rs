//! A regression with its maximum or its posterior, and what can be asked of either.

use std::sync::{Arc, OnceLock};

use super::standardised::Standardised;
use crate::data::Tally;
use crate::distributions::Link;
use crate::error::{Error, Result, Warning, bail, fraction};
use crate::inference::{Bounds, Credible, Estimates, Life, Quantity, Target, chi_squared, life_of_draws};
use crate::model::{
    Draws, Failure, LifeModel, LnPosterior, Mle, ModelFit, ParameterPrior, Sampling, confidence, maximise, supremum,
};
use crate::numeric::logs::Tails;
use crate::numeric::matrix::dot;
use crate::numeric::once;

/// A life that depends on a row of covariates.
pub trait Regression: LifeModel<Condition = Vec<f64>> {
    /// As the user sees them, with sigmas in logarithms. They are linear in theta.
    fn coefficients(&self, theta: &[f64]) -> Vec<f64>;
    fn tally(&self) -> Tally;
    fn explain(&self, failure: Failure) -> Error;

    /// Whether it has a `canonical`.
    fn is_regular(&self) -> bool {
        false
    }

    /// At the centre of the data.
    fn ln_sigma(&self, _theta: &[f64]) -> f64 {
        0.0
    }

    /// The parameter that sets it, if that is free. A model with none is sampled within a box around its maximum.
    fn sigma_position(&self) -> Option<usize> {
        None
    }

    fn is_location(&self, _index: usize) -> bool {
        false
    }

    /// ln of the matching prior over the flat one.
    fn ln_matching(&self, _theta: &[f64]) -> f64 {
        0.0
    }
}

/// The sample that carries a maximum-likelihood fit's uncertainty into another model.
const PASSED_ON: Sampling = Sampling { draws: 40_000, seed: 0 };

pub struct Estimated {
    model: Arc<dyn Regression>,
    /// One for each element of theta.
    priors: Vec<ParameterPrior>,
    /// The maximum of prior times likelihood, in the parameters of `LnPosterior`; and the theta that it stands for.
    pub mode: Mle,
    pub theta: Vec<f64>,
    /// None for a maximum-likelihood fit.
    sampling: Option<Sampling>,
    draws: OnceLock<Arc<Draws>>,
    bounds: Bounds,
    pub warnings: Vec<Warning>,
}

impl Estimated {
    pub fn new(
        model: Arc<dyn Regression>,
        priors: Vec<ParameterPrior>,
        sampling: Option<Sampling>,
        bounds: Bounds,
    ) -> Result<Self> {
        let density = LnPosterior::new(&*model, &priors);
        let mode = maximise(&density)?.map_err(|failure| model.explain(failure))?;
        let (theta, scores) = (density.theta(&mode.best.theta), Vec::from_iter(density.scores(&mode.best.theta)));
        let mut warnings = Vec::new();
        if let Some(best) = (!scores.is_empty()).then(|| supremum(&*model, &theta)).flatten() {
            let conflict = 2.0 * (best.ln_likelihood - model.ln_likelihood(&theta)) + dot(&scores, &scores);
            warnings.extend((chi_squared(conflict, scores.len() as f64).p_value < 0.002).then(|| {
                Warning::PriorConflict(
                    "the prior and the data contradict each other, so the posterior is a compromise that neither \
                     supports. Priors are on the coefficients of ln life, for the columns as given; compare with \
                     regression.fit"
                        .into(),
                )
            }));
        }
        let found = Self { model, priors, mode, theta, sampling, draws: OnceLock::new(), bounds, warnings };
        if sampling.is_some() {
            found.draws()?;
        }
        Ok(found)
    }

    pub fn ln_likelihood(&self) -> f64 {
        self.model.ln_likelihood(&self.theta)
    }

    /// With flat priors the posterior's mode is the maximum of the likelihood.
    fn fit(&self) -> Arc<ModelFit> {
        Arc::new(ModelFit { model: self.model.clone(), mle: self.mode.clone() })
    }

    fn is_corrected(&self) -> bool {
        self.sampling.is_none() && self.bounds == Bounds::ModifiedRoot
    }

    /// Of the posterior or, for a fit, of the posterior under flat or matching priors.
    pub fn draws(&self) -> Result<&Arc<Draws>> {
        once(&self.draws, || {
            let (model, tally, size) = (&*self.model, self.model.tally(), self.priors.len());
            if self.sampling.is_none() && model.sigma_position().is_none() && !model.is_location(0) {
                return self.fit().draws().map(Arc::new);
            }
            let density = LnPosterior::new(model, &self.priors);
            if let Some(sigma) = model.sigma_position().filter(|&i| !self.priors[i].proper()) {
                let needed = self.priors.iter().filter(|prior| !prior.proper()).count();
                let scant = tally.exact + tally.interval < needed as f64;
                // Where every unit entered late, the likelihood levels off as the distribution widens.
                if scant || (tally.late == tally.units() && confidence::levels_off(&density, &self.mode, sigma)) {
                    if self.sampling.is_none() && size > 1 {
                        return confidence::draws(model, &self.mode, sigma).map(Arc::new);
                    }
                    bail!(ImproperPosterior, "these data do not make up for a flat prior on sigma; give sigma a prior");
                }
            }
            let at_mode = model.ln_sigma(&self.theta);
            let standardised = Standardised {
                density,
                centre: &self.mode.best.theta,
                scaled: (0..size).map(|i| !self.priors[i].proper() && model.is_location(i)).collect(),
                ln_ratio: &|theta| model.ln_sigma(theta) - at_mode,
            };
            let draws = standardised.draws(self.sampling.unwrap_or(PASSED_ON))?;
            if self.is_corrected() { draws.reweighted(|theta| model.ln_matching(theta)) } else { Ok(draws) }
                .map(Arc::new)
        })
    }

    pub fn estimates(&self, targets: Vec<Target>) -> Result<Arc<dyn Estimates>> {
        if self.sampling.is_some() {
            return Ok(Arc::new(Credible::of_draws(self.draws()?.clone(), targets, Vec::new())));
        }
        let bounds = self.bounds.for_sample(self.model.tally().failures(), self.theta.len(), || {
            self.model.is_regular() && self.mode.best.at_limit.is_none()
        });
        Ok(self.fit().estimates(targets, bounds, Vec::new()))
    }

    /// A weighted sum of the coefficients, as the unconstrained value of a link.
    pub fn combination(&self, weights: &[f64], link: Link) -> Result<Arc<dyn Estimates>> {
        let size = self.theta.len();
        let at =
            |k: usize| dot(weights, &self.model.coefficients(&Vec::from_iter((0..size).map(|i| f64::from(i == k)))));
        let constant = at(size);
        let slopes = Vec::from_iter((0..size).map(|k| at(k) - constant));
        self.estimates(vec![Target::new(link, move |theta| constant + dot(&slopes, theta))])
    }

    pub fn quantities(&self, at: &[f64], asked: &[Quantity]) -> Result<Arc<dyn Estimates>> {
        let target = |quantity: &Quantity| Target::of_life(&self.model, *quantity, at.to_vec());
        self.estimates(asked.iter().map(target).collect::<Result<_>>()?)
    }

    /// The B-life under one condition over that under another.
    pub fn ratio(&self, over: Vec<f64>, under: Vec<f64>, p: f64) -> Result<Arc<dyn Estimates>> {
        let (model, p) = (self.model.clone(), Tails::from_cdf(fraction("the fraction failed", p)?));
        let ln_ratio = move |theta: &[f64]| {
            model.distribution(theta, &over).ln_quantile(p) - model.distribution(theta, &under).ln_quantile(p)
        };
        self.estimates(vec![Target::new(Link::Log, ln_ratio)])
    }

    pub fn life(&self, at: Vec<f64>, source: u64) -> Result<Life> {
        let fitted = self.model.distribution(&self.theta, &at);
        let mut life = life_of_draws(self.model.clone(), self.draws()?.clone(), at.clone(), source);
        if self.is_corrected() && self.model.is_regular() {
            let model = self.model.clone();
            life.distribution =
                life.distribution.with_likelihood(self.fit(), move |theta| model.distribution(theta, &at));
        }
        Ok(if self.sampling.is_some() { life } else { life.around(fitted) })
    }
}
