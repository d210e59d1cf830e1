//! Bayes estimates, very many times over.

use std::sync::Arc;

use super::estimators::check_life_family;
use super::{Answer, Ask, Estimator, Study, Trial, Worker};
use crate::distributions::{Family, Link};
use crate::error::{Result, if_any};
use crate::inference::{Loss, Nodes, Posterior, Quantity, QuantityPrior, Sampling};
use crate::model::marginal::Marginal;
use crate::model::quadrature::GridEstimand;

pub struct Bayes {
    pub family: &'static Family,
    pub beliefs: Vec<QuantityPrior>,
    /// Without one, the mean of a probability and the median of anything else.
    pub loss: Option<Loss>,
}

/// Turns posteriors into answers: by sums over their nodes where that is safe, else by the full route.
pub(super) struct Decider {
    loss: Option<Loss>,
    /// For each ask, whether the full route found the estimate to exist. Nodes cannot show a divergence far beyond
    /// them, and such a divergence comes from the prior and the loss, so one look in each chunk is enough.
    exists: Vec<bool>,
}

impl Decider {
    pub fn new(loss: Option<Loss>) -> Self {
        Self { loss, exists: Vec::new() }
    }

    /// The answer to the ask with this index.
    pub fn answer(
        &mut self,
        trial: &Trial,
        index: usize,
        link: Link,
        quick: Option<(&Nodes, GridEstimand)>,
        marginal: impl Fn() -> Result<Box<dyn Marginal>>,
    ) -> Result<Answer> {
        self.exists.resize(trial.asks.len(), false);
        let (ask, loss) =
            (trial.asks[index], self.loss.or(link.is_probability().then_some(Loss::Power { power: 2.0 })));
        let safe = quick.filter(|_| link.is_probability() || self.exists[index]).zip(loss);
        let value = match safe.and_then(|((nodes, grid_estimand), loss)| {
            nodes.estimate(link, &grid_estimand, loss, !matches!(ask, Ask::Node(_)))
        }) {
            Some(value) => Some(value),
            None => {
                if_any(marginal().and_then(|of| loss.map_or_else(|| of.value(), |loss| loss.estimate(of.as_ref()))))?
            }
        };
        self.exists[index] |= value.is_some();
        let ends = trial
            .lower_for(ask)
            .map(|lower| if_any(marginal().and_then(|of| of.interval(lower))))
            .transpose()?
            .flatten();
        let (lower, upper) = ends.unwrap_or((f64::NAN, f64::NAN));
        Ok(Answer { value: value.unwrap_or(f64::NAN), lower, upper })
    }

    /// Answers every ask from one posterior.
    pub fn answer_all(&mut self, trial: &Trial, posterior: &Posterior, answers: &mut [Answer]) -> Result<()> {
        let grid = posterior.grid().map(|(grid, grid_estimand)| (Nodes::of(grid), grid_estimand));
        for (index, ask) in trial.asks.iter().enumerate() {
            // An adjusted scale is worked out from the shape.
            let quantity = if *ask == Ask::AdjustedScale { Quantity::Parameter(0) } else { ask.quantity() };
            let quick = grid.as_ref().map(|(nodes, grid_estimand)| (nodes, grid_estimand(quantity)));
            answers[index] =
                self.answer(trial, index, quantity.link(posterior.family()), quick, || posterior.marginal(quantity))?;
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
        let mut decider = Decider::new(self.loss);
        Ok(Box::new(move |trial, answers| {
            let posterior = Posterior::rough(Arc::clone(trial.sample.lives()?), self.family, &self.beliefs, SAMPLING)?;
            decider.answer_all(trial, &posterior, answers)
        }))
    }
}
