//! The posterior that carries a fit's uncertainty into forecasts, systems and decisions.

use std::sync::Arc;

use super::fit::Basis;
use super::log_posterior::LogPosterior;
use super::{Fit, Life, Posterior, Quantity, QuantityPrior, life_of_draws, threshold};
use crate::distributions::{BIRNBAUM_SAUNDERS, Domain, GENERALIZED_GAMMA, INVERSE_GAUSSIAN};
use crate::error::{Error, Result, bail};
use crate::model::{LifeModel, ModelFit, Prior, Sampling, confidence};

impl Fit {
    /// A fit by another method passes on the same uncertainty as one by maximum likelihood, around its own estimates.
    ///
    /// Unless it is `corrected` for small samples, that is its reference posterior alone.
    pub fn life(&self, source: u64, corrected: bool) -> Result<Life> {
        let (family, values) = (self.family(), self.family().values(&self.parameters));
        if matches!(self.basis, Basis::Unbounded) && self.likelihood.data.tally().failures() == 0.0 {
            bail!(
                ImproperPosterior,
                "with no failures a fit has bounds, but no life to pass on. Give bt.posterior a prior for the scale or \
                 the rate; or, for the worst case, use a distribution whose scale is the fit's lower bound, as in \
                 bt.Weibull(beta=2, eta=fit[\"eta\"].lower(0.90))"
            );
        }
        let by_profile = |mle, position| {
            let model = Arc::new(self.model());
            confidence::draws(&*model, mle, position).map(|draws| life_of_draws(model, Arc::new(draws), (), source))
        };
        // These likelihoods level off, or are unbounded, so that there is no proper reference posterior.
        let irregular = threshold::index(&self.likelihood, &self.free).is_some()
            || [&GENERALIZED_GAMMA, &INVERSE_GAUSSIAN, &BIRNBAUM_SAUNDERS].iter().any(|own| std::ptr::eq(*own, family));
        let life = match (self.mle(), irregular && !self.free.is_empty(), self.spread_with_late_entry()) {
            (Err(_), ..) if !matches!(self.basis, Basis::Unbounded) => {
                let stated = |index: usize| Some(values[index]).filter(|_| !self.free.contains(&index));
                let fixed = Vec::from_iter((0..values.len()).map(|i| (family.parameters[i].name.into(), stated(i))));
                Self::new(self.likelihood.data.clone(), family, &fixed)?.life(source, corrected)?
            }
            (Ok(mle), true, _) => {
                let model = Arc::new(self.model());
                let draws = ModelFit { model: model.clone(), mle: mle.clone() }.draws()?;
                life_of_draws(model, Arc::new(draws), (), source)
            }
            (Ok(mle), false, Some(position)) if confidence::levels_off(&self.model(), mle, position) => {
                by_profile(mle, position)?
            }
            _ => match (self.posterior(corrected), self.mle(), self.spread_with_late_entry()) {
                // The plateau is far down, but it is there.
                (Err(Error::ImproperPosterior(_) | Error::Convergence(_)), Ok(mle), Some(position)) => {
                    by_profile(mle, position)?
                }
                (posterior, ..) => posterior?.life(source)?,
            },
        };
        let off_centre = self.mle().is_err() || threshold::index(&self.likelihood, &self.free).is_some();
        let mut life = Life { off_centre, ..life.around((family.construct)(&self.parameters)) };
        if corrected && !off_centre && self.model().is_regular() {
            let model = self.model();
            life.distribution =
                life.distribution.with_likelihood(self.in_engine()?, move |theta| model.distribution(theta, &()));
        }
        Ok(life)
    }

    /// Where every unit entered late, the likelihood levels off as the distribution widens, and the reference prior
    /// makes the posterior improper. This is then the position in theta of the shape or sigma.
    fn spread_with_late_entry(&self) -> Option<usize> {
        let (tally, family) = (self.likelihood.data.tally(), self.family());
        let spread = |index: &usize| matches!(family.parameters[*index].domain, Domain::Shape | Domain::Spread);
        self.free.iter().position(spread).filter(|_| tally.late == tally.units() && self.free.len() > 1)
    }

    /// The posterior under the reference prior or the `matching` one, with the same parameters fixed.
    pub fn posterior(&self, matching: bool) -> Result<Arc<Posterior>> {
        let values = self.family().values(&self.parameters);
        let fixed = (0..values.len()).filter(|index| !self.free.contains(index));
        let prior =
            |index: usize| QuantityPrior { key: Quantity::Parameter(index), prior: Prior::Fixed(values[index]) };
        let log_posterior =
            LogPosterior::new(self.likelihood.data.clone(), self.family(), &Vec::from_iter(fixed.map(prior)))?;
        let log_posterior = if matching { log_posterior.matched() } else { log_posterior };
        Posterior::on(Arc::new(log_posterior), Some(&self.parameters), Sampling { draws: 0, seed: 0 }, None)
            .map(Arc::new)
    }
}
