//! Bayes estimates, very many times over.

use std::sync::Arc;

use super::estimators::check_life_family;
use super::{Answer, Estimand, Estimator, Replication, Study, Worker};
use crate::distributions::{Family, Link};
use crate::error::{Result, if_any};
use crate::inference::{Loss, Nodes, Posterior, Quantity, QuantityPrior, Sampling};
use crate::model::marginal::Marginal;
use crate::model::quadrature::GridEstimand;

pub struct Bayes {
    pub family: &'static Family,
    pub priors: Vec<QuantityPrior>,
    /// Whether the prior is the matching one, in place of those.
    pub matching: bool,
    /// Without one, the mean of a probability and the median of anything else.
    pub loss: Option<Loss>,
}

/// Turns posteriors into answers: by sums over their nodes where that is safe, else by the full route.
pub(super) struct BayesRule {
    loss: Option<Loss>,
    /// For each estimand, whether the full route found the estimate to exist. Nodes cannot show a divergence far beyond
    /// them, and such a divergence comes from the prior and the loss, so one look in each chunk is enough.
    exists: Vec<bool>,
}

impl BayesRule {
    pub fn new(loss: Option<Loss>) -> Self {
        Self { loss, exists: Vec::new() }
    }

    /// The answer to the estimand with this index.
    pub fn answer(
        &mut self,
        replication: &Replication,
        index: usize,
        link: Link,
        quick: Option<(&Nodes, GridEstimand)>,
        marginal: impl Fn() -> Result<Box<dyn Marginal>>,
    ) -> Result<Answer> {
        self.exists.resize(replication.estimands.len(), false);
        let (estimand, loss) =
            (replication.estimands[index], self.loss.or(link.is_probability().then_some(Loss::Power { power: 2.0 })));
        let safe = quick.filter(|_| link.is_probability() || self.exists[index]).zip(loss);
        let value = match safe.and_then(|((nodes, grid_estimand), loss)| {
            nodes.estimate(link, &grid_estimand, loss, !matches!(estimand, Estimand::Node(_)))
        }) {
            Some(value) => Some(value),
            None => {
                if_any(marginal().and_then(|of| loss.map_or_else(|| of.value(), |loss| loss.estimate(of.as_ref()))))?
            }
        };
        self.exists[index] |= value.is_some();
        let ends = replication
            .lower_for(estimand)
            .map(|lower| if_any(marginal().and_then(|of| of.interval(lower))))
            .transpose()?
            .flatten();
        let (lower, upper) = ends.unwrap_or((f64::NAN, f64::NAN));
        Ok(Answer { value: value.unwrap_or(f64::NAN), lower, upper })
    }

    /// Answers every estimand from one posterior.
    pub fn answer_all(
        &mut self,
        replication: &Replication,
        posterior: &Posterior,
        answers: &mut [Answer],
    ) -> Result<()> {
        let grid = posterior.grid().map(|(grid, grid_estimand)| (Nodes::of(grid), grid_estimand));
        for (index, estimand) in replication.estimands.iter().enumerate() {
            // An adjusted scale is worked out from the shape.
            let quantity =
                if *estimand == Estimand::AdjustedScale { Quantity::Parameter(0) } else { estimand.quantity() };
            let quick = grid.as_ref().map(|(nodes, grid_estimand)| (nodes, grid_estimand(quantity)));
            answers[index] = self.answer(replication, index, quantity.link(posterior.family()), quick, || {
                posterior.marginal(quantity)
            })?;
        }
        Ok(())
    }
}

/// For the rare study whose every posterior has three unknowns.
pub(super) const SAMPLING: Sampling = Sampling { draws: 8000, seed: 0 };

impl Estimator for Bayes {
    fn check(&self, study: &Study) -> Result<()> {
        check_life_family(study, self.family)
    }

    fn worker(&self) -> Result<Worker<'_>> {
        let mut rule = BayesRule::new(self.loss);
        Ok(Box::new(move |replication, answers| {
            let posterior = Posterior::rough(
                Arc::clone(replication.sample.lives()?),
                self.family,
                &self.priors,
                self.matching,
                SAMPLING,
            )?;
            rule.answer_all(replication, &posterior, answers)
        }))
    }
}
