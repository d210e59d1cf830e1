//! The posterior that carries a fit's uncertainty into forecasts, systems and decisions.

use std::sync::Arc;

use super::fit::Basis;
use super::log_posterior::LogPosterior;
use super::{Fit, Life, ModelFit, Posterior, Quantity, QuantityPrior, life_of_draws, threshold};
use crate::distributions::Domain;
use crate::error::{Error, Result};
use crate::model::{Prior, Sampling, confidence};

impl Fit {
    /// A fit by another method passes on the same uncertainty as one by maximum likelihood, around its own estimates.
    pub fn life(&self, source: u64) -> Result<Life> {
        let (family, values) = (self.family(), self.family().values(&self.parameters));
        let by_profile = |mle, position| {
            let model = Arc::new(self.model());
            confidence::draws(&*model, mle, position).map(|draws| life_of_draws(model, Arc::new(draws), (), source))
        };
        let life = match (self.mle(), threshold::index(&self.likelihood, &self.free), self.spread_with_late_entry()) {
            (Err(_), ..) if !matches!(self.basis, Basis::Unbounded) => {
                let stated = |index: usize| Some(values[index]).filter(|_| !self.free.contains(&index));
                let fixed = Vec::from_iter((0..values.len()).map(|i| (family.parameters[i].name.into(), stated(i))));
                Self::new(self.likelihood.data.clone(), family, &fixed)?.life(source)?
            }
            (Ok(mle), Some(_), _) => {
                let model = Arc::new(self.model());
                let draws = ModelFit { model: model.clone(), mle: mle.clone() }.draws()?;
                life_of_draws(model, Arc::new(draws), (), source)
            }
            (Ok(mle), None, Some(position)) if confidence::levels_off(&self.model(), mle, position) => {
                by_profile(mle, position)?
            }
            _ => match (self.reference_posterior(), self.mle(), self.spread_with_late_entry()) {
                // The plateau is far down, but it is there.
                (Err(Error::ImproperPosterior(_) | Error::Convergence(_)), Ok(mle), Some(position)) => {
                    by_profile(mle, position)?
                }
                (posterior, ..) => posterior?.life(source)?,
            },
        };
        let off_centre = self.mle().is_err() || threshold::index(&self.likelihood, &self.free).is_some();
        Ok(Life { off_centre, ..life.around((family.construct)(&self.parameters)) })
    }

    /// Where every unit entered late, the likelihood levels off as the distribution widens, and the reference prior
    /// makes the posterior improper. This is then the position in theta of the shape or sigma.
    fn spread_with_late_entry(&self) -> Option<usize> {
        let (tally, family) = (self.likelihood.data.tally(), self.family());
        let spread = |index: &usize| matches!(family.parameters[*index].domain, Domain::Shape | Domain::Spread);
        self.free.iter().position(spread).filter(|_| tally.late == tally.units() && self.free.len() > 1)
    }

    /// The posterior under the reference priors, with the same parameters fixed.
    pub fn reference_posterior(&self) -> Result<Arc<Posterior>> {
        let values = self.family().values(&self.parameters);
        let fixed = (0..values.len()).filter(|index| !self.free.contains(index));
        let prior =
            |index: usize| QuantityPrior { key: Quantity::Parameter(index), prior: Prior::Fixed(values[index]) };
        let log_posterior =
            LogPosterior::new(self.likelihood.data.clone(), self.family(), &Vec::from_iter(fixed.map(prior)))?;
        Posterior::on(Arc::new(log_posterior), Some(&self.parameters), Sampling { draws: 0, seed: 0 }, None)
            .map(Arc::new)
    }
}
