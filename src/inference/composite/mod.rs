//! Fits of distributions made of others. Labelled modes and two subpopulations have quick routes of their own.

mod competing;
mod mixture;
mod mixture_starts;
pub mod population;

use std::sync::Arc;

use super::{Bounds, Estimates, Life, Quantity, Target};
use crate::distributions::FamilyDistribution;
use crate::error::{Result, Warning};
use crate::model::{ModelFit, Uncertain};

type AtTheta = Arc<dyn Fn(&[f64]) -> FamilyDistribution + Send + Sync>;

pub struct Composite {
    distribution: AtTheta,
    /// Whether lives may be negative.
    signed: bool,
    bounds: Bounds,
    fit: Arc<ModelFit>,
    /// The parameters that a user can ask for by name.
    pub parameters: Vec<(String, Target)>,
    pub warnings: Vec<Warning>,
}

impl Composite {
    fn new(fit: ModelFit, distribution: AtTheta, signed: bool) -> Self {
        let (parameters, warnings) = (Vec::new(), Vec::new());
        Self { fit: Arc::new(fit), distribution, signed, bounds: Bounds::LikelihoodRatio, parameters, warnings }
    }

    pub fn ln_likelihood(&self) -> f64 {
        self.fit.mle.best.ln_likelihood
    }

    pub fn values(&self) -> Vec<(String, f64)> {
        self.parameters.iter().map(|(name, target)| (name.clone(), target.value(&self.fit.mle.best.theta))).collect()
    }

    pub fn life(&self, source: u64) -> Result<Life> {
        let (draws, distribution) = (self.fit.draws()?, self.distribution.clone());
        let life = Life::from(Uncertain::new(source, 1, move |uniforms| distribution(draws.choose(uniforms[0]))));
        Ok(life.around((self.distribution)(&self.fit.mle.best.theta)))
    }

    /// A `Quantity::Parameter` is one of `parameters`.
    pub fn estimates(&self, quantities: Vec<Quantity>) -> Result<Arc<dyn Estimates>> {
        let target = |quantity: Quantity| match quantity {
            Quantity::Parameter(index) => Ok(self.parameters[index].1.clone()),
            _ => {
                let (at, link) = (self.distribution.clone(), quantity.checked_for(self.signed)?.link_for(self.signed));
                Ok(Target::new(link, move |theta| quantity.evaluate_on(&*at(theta), link)))
            }
        };
        Ok(self.fit.estimates(quantities.into_iter().map(target).collect::<Result<_>>()?, self.bounds, Vec::new()))
    }
}
