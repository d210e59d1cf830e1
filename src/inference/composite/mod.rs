//! Fits of distributions made of others: competing failure modes, and two subpopulations.

mod competing;
mod mixture;
mod mixture_starts;

use std::sync::Arc;

use super::{Estimates, Life, ModelFit, Quantity, Target, life_of_draws};
use crate::error::{Result, Warning};
use crate::model::{LifeModel, Mle};

pub struct Composite {
    model: Arc<dyn LifeModel<Condition = ()>>,
    fit: Arc<ModelFit>,
    /// The parameters that a user can ask for by name.
    pub parameters: Vec<(String, Target)>,
    pub warnings: Vec<Warning>,
}

impl Composite {
    fn new(model: Arc<dyn LifeModel<Condition = ()>>, mle: Mle) -> Self {
        let fit = Arc::new(ModelFit { model: model.clone(), mle });
        Self { model, fit, parameters: Vec::new(), warnings: Vec::new() }
    }

    pub fn ln_likelihood(&self) -> f64 {
        self.fit.mle.best.ln_likelihood
    }

    pub fn values(&self) -> Vec<(String, f64)> {
        self.parameters.iter().map(|(name, target)| (name.clone(), target.value(&self.fit.mle.best.theta))).collect()
    }

    pub fn life(&self, source: u64) -> Result<Life> {
        let life = life_of_draws(self.model.clone(), Arc::new(self.fit.draws()?), (), source);
        Ok(life.around(self.model.distribution(&self.fit.mle.best.theta, &())))
    }

    /// A `Quantity::Parameter` is one of `parameters`.
    pub fn estimates(&self, quantities: Vec<Quantity>) -> Result<Arc<dyn Estimates>> {
        let target = |quantity: Quantity| match quantity {
            Quantity::Parameter(index) => Ok(self.parameters[index].1.clone()),
            _ => Target::of_life(&self.model, quantity, ()),
        };
        Ok(self.fit.estimates(quantities.into_iter().map(target).collect::<Result<_>>()?, false, Vec::new()))
    }
}
