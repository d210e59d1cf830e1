//! Estimates from any model: by its likelihood, or from draws of its posterior.

use std::sync::Arc;

use super::{Computed, Coverage, Credible, DistributionSampler, Estimates, Quantity};
use crate::distributions::{FamilyDistribution, Link};
use crate::error::{Result, Warning, bail};
use crate::model::marginal::Marginal;
use crate::model::{Draws, Estimand, LifeModel, Mle, Model, profile};
use crate::numeric::logs::Tails;
use crate::numeric::{INF, normal};

/// A function of a model's parameters, which gives an unconstrained value on `link`.
#[derive(Clone)]
pub struct Target {
    link: Link,
    function: Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>,
    /// Set where the function is just this element of theta.
    parameter: Option<usize>,
}

impl Target {
    pub fn new(link: Link, function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self { link, function: Arc::new(function), parameter: None }
    }

    pub fn parameter(model: &dyn Model, index: usize) -> Self {
        Self { parameter: Some(index), ..Self::new(model.parameters()[index].transform, move |theta| theta[index]) }
    }

    /// A quantity of the life under some condition.
    pub fn of_life<M: LifeModel + ?Sized + 'static>(
        model: &Arc<M>,
        quantity: Quantity,
        at: M::Condition,
    ) -> Result<Self> {
        let (model, link) = (model.clone(), quantity.checked_for(model.signed())?.link_for(model.signed()));
        Ok(Self::new(link, move |theta| quantity.evaluate_on(&*model.distribution(theta, &at), link)))
    }

    pub fn value(&self, theta: &[f64]) -> f64 {
        self.link.tidy_value((self.function)(theta))
    }

    fn estimand(&self) -> Estimand<'_> {
        self.parameter.map_or(Estimand::Any(&*self.function), Estimand::Parameter)
    }
}

/// A model with the maximum of its likelihood.
pub struct ModelFit {
    pub model: Arc<dyn Model>,
    pub mle: Mle,
}

impl ModelFit {
    /// With Wald bounds, or else likelihood-ratio ones.
    pub fn estimates(self: &Arc<Self>, targets: Vec<Target>, wald: bool, warnings: Vec<Warning>) -> Arc<dyn Estimates> {
        let (size, shared) = (targets.len(), Arc::new((self.clone(), targets)));
        let (of_value, of_sd, of_bound) = (shared.clone(), shared.clone(), shared);
        Arc::new(Computed {
            size,
            value: Box::new(move |i| Ok(of_value.1[i].value(&of_value.0.mle.best.theta))),
            sd: Box::new(move |i| Ok(of_sd.0.sd(&of_sd.1[i]))),
            bound: Box::new(move |i, end| of_bound.0.bound(&of_bound.1[i], end.p, wald)),
            method: if wald { "Wald" } else { "likelihood ratio" }.into(),
            coverage: Coverage::Approximate,
            statistic: "maximum likelihood",
            warnings,
            simulated: 0,
        })
    }

    fn sd(&self, target: &Target) -> f64 {
        match (target.function)(&self.mle.best.theta) {
            centre if target.link.value(centre) == INF => INF,
            centre if centre.is_infinite() => 0.0,
            centre => target.estimand().standard_error(&self.mle) * target.link.ln_slope(centre).exp(),
        }
    }

    fn bound(&self, target: &Target, p: Tails, wald: bool) -> Result<f64> {
        let (z, centre) = (normal::quantile(target.link.orient(p)), (target.function)(&self.mle.best.theta));
        let found = match () {
            // An age that is never reached at the maximum may be reached nearby, and no gradient leads there.
            () if centre == INF && target.link == Link::Log && z < 0.0 => {
                bail!(
                    NoEstimate,
                    "the estimate of this age is infinite, so it has no lower bound; ask for a reliability"
                )
            }
            () if centre.is_infinite() => centre,
            () if wald => centre + z * target.estimand().standard_error(&self.mle),
            () => profile::bound(&*self.model, &self.mle, target.estimand(), z)?,
        };
        if found.is_nan() {
            bail!(Convergence, "no bound could be found; the data say too little of this quantity");
        }
        Ok(target.link.tidy_value(found))
    }
}

impl Credible {
    /// From draws of a model's parameters.
    pub fn of_draws(draws: Arc<Draws>, targets: Vec<Target>, warnings: Vec<Warning>) -> Self {
        Self {
            size: targets.len(),
            probability: targets.iter().all(|target| target.link.is_probability()),
            method: draws.diagnostics.method().into(),
            source: Box::new(move |i| {
                let atoms = draws.marginal(targets[i].link, &*targets[i].function)?;
                Ok(Box::new(atoms.check_divergence()) as Box<dyn Marginal>)
            }),
            warnings,
        }
    }
}

/// One uniform number picks the same draw under every condition, which keeps parts of one model dependent.
pub struct ModelSampler<M: LifeModel> {
    pub model: Arc<M>,
    pub draws: Arc<Draws>,
    pub condition: M::Condition,
}

impl<M: LifeModel> DistributionSampler for ModelSampler<M> {
    fn dimensions(&self) -> usize {
        1
    }

    fn draw(&self, uniforms: &[f64]) -> FamilyDistribution {
        self.model.distribution(self.draws.choose(uniforms[0]), &self.condition)
    }
}
