//! Estimates from any model: by its likelihood, or from draws of its posterior.

use std::sync::{Arc, OnceLock};

use ndarray::{Array1, ArrayView1, aview1, s};

use super::bounds::Search;
use super::{Bounds, Computed, Coverage, Credible, Estimates, Life, Quantity};
use crate::distributions::{Link, UNIFORM};
use crate::error::{Error, Result, Warning, bail};
use crate::model::marginal::Marginal;
use crate::model::{
    Draws, Estimand, LifeModel, LnPosterior, Mode, Model, ModelFit, Parameter, ParameterPrior, Prior, Sampling,
    Uncertain,
};
use crate::numeric::logs::Tails;
use crate::numeric::{INF, interrupt, normal, once};

type Function = Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>;

/// A function of a model's parameters, which gives an unconstrained value on `link`.
#[derive(Clone)]
pub struct Target {
    link: Link,
    function: Function,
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

    /// The same unconstrained value, on another link.
    pub fn on(self, link: Link) -> Self {
        Self { link, ..self }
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

    pub fn rises_between(&self, from: &[f64], to: &[f64]) -> bool {
        ((self.function)(to) > (self.function)(from)) == self.link.rising()
    }

    fn estimand(&self) -> Estimand<'_> {
        self.parameter.map_or(Estimand::Any(&*self.function), Estimand::Parameter)
    }
}

impl ModelFit {
    pub fn estimates(
        self: &Arc<Self>,
        targets: Vec<Target>,
        bounds: Bounds,
        warnings: Vec<Warning>,
    ) -> Arc<dyn Estimates> {
        let (size, shared) = (targets.len(), Arc::new((self.clone(), targets)));
        let (of_value, of_sd, of_bound) = (shared.clone(), shared.clone(), shared);
        Arc::new(Computed {
            size,
            value: Box::new(move |i| Ok(of_value.1[i].value(&of_value.0.mle.best.theta))),
            sd: Box::new(move |i| Ok(of_sd.0.sd(&of_sd.1[i]))),
            bound: Box::new(move |i, end| of_bound.0.bound(&of_bound.1[i], end.p, bounds)),
            method: bounds.name().into(),
            coverage: Coverage::Approximate,
            statistic: "maximum likelihood",
            warnings,
            simulated: 0,
        })
    }

    /// Those that are high enough to hold any probability.
    fn modes(&self) -> impl Iterator<Item = &Mode> {
        let others = self.mle.others.iter().filter(|mode| mode.ln_likelihood > self.mle.best.ln_likelihood - 8.0);
        [&self.mle.best].into_iter().chain(others)
    }

    /// The posterior under priors that are flat in theta. It carries the uncertainty of a model that has no reference
    /// prior. The priors end far from the modes, so that it is proper even where the likelihood levels off.
    pub fn draws(&self) -> Result<Draws> {
        const STANDARD_ERRORS: f64 = 10.0;
        let prior = |(i, parameter): (usize, &Parameter)| {
            let reach = |mode: &Mode| match mode.standard_error(i) {
                0.0 => STANDARD_ERRORS * parameter.scale,
                error => STANDARD_ERRORS * error.min(3.0 * parameter.scale),
            };
            let low = self.modes().map(|mode| mode.theta[i] - reach(mode)).fold(INF, f64::min).max(parameter.limits.0);
            let high =
                self.modes().map(|mode| mode.theta[i] + reach(mode)).fold(-INF, f64::max).min(parameter.limits.1);
            let uniform = Prior::Distribution(UNIFORM.distribution(&[low, high])?);
            ParameterPrior::new(&parameter.name, Link::Identity, (-INF, INF), &uniform)
        };
        let (model, priors) = (Admissible(self), self.model.parameters().iter().enumerate().map(prior));
        let density = LnPosterior::new(&model, &priors.collect::<Result<Vec<_>>>()?);
        let sampled = density.sample(&density.modes(), Sampling { draws: 40_000, seed: 0 });
        sampled.map(|found| found.0).map_err(|error| match error {
            Error::Convergence(_) => Error::Convergence(
                "the data determine this model too poorly for its uncertainty to be sampled and passed on; fit a simpler \
                 one, or give this one's .distribution, which has no uncertainty"
                    .into(),
            ),
            other => other,
        })
    }

    fn sd(&self, target: &Target) -> f64 {
        match (target.function)(&self.mle.best.theta) {
            centre if target.link.value(centre) == INF => INF,
            centre if centre.is_infinite() => 0.0,
            centre => target.estimand().standard_error(&self.mle) * target.link.ln_slope(centre).exp(),
        }
    }

    /// A joint bound is no narrower than one factor's own, with the others at their best: a pair in series claims no more
    /// than either part. r* can forget that where the profile forks, as it does when either part could be to blame.
    fn widened(&self, joint: f64, target: &Target, z: f64, bounds: Bounds) -> Result<f64> {
        let (factors, best) = (self.model.factors(), &self.mle.best);
        if factors.len() < 2 || bounds != Bounds::ModifiedRoot || joint.is_nan() {
            return Ok(joint);
        }
        // Each factor at its own Wald bound, on the other side.
        let mut others = best.theta.clone();
        for (_, part) in factors {
            let axes = best.covariance_factor.slice(s![.., part.clone()]);
            let at = |axis: ArrayView1<f64>, by: f64| (target.function)(&(&axis * by + aview1(&best.theta)).to_vec());
            let slopes = Array1::from_iter(axes.columns().into_iter().map(|axis| at(axis, 1e-3) - at(axis, -1e-3)));
            let step = axes.dot(&slopes) * (-z / slopes.dot(&slopes).sqrt());
            others.iter_mut().zip(step).filter(|(_, step)| step.is_finite()).for_each(|(x, step)| *x += step);
        }
        // Among many factors one looks worst by chance, so its own bound counts at a lower confidence.
        let (mut widest, own_z) = (joint, z * (2.0 / factors.len() as f64).sqrt());
        for (fit, part) in factors {
            let alone = |own: &[f64]| {
                let mut theta = others.clone();
                theta[part.clone()].copy_from_slice(own);
                (target.function)(&theta)
            };
            // A part that hardly matters may have no bound of its own.
            let found = bounds.search()(&*fit.model, &fit.mle, Estimand::Any(&alone), own_z).unwrap_or(joint);
            widest = if (found - widest) * z > 0.0 { found } else { widest };
        }
        interrupt::check().map(|()| widest)
    }

    pub(super) fn bound(&self, target: &Target, p: Tails, bounds: Bounds) -> Result<f64> {
        self.bound_by(bounds.search(), target, p, bounds)
    }

    pub(super) fn bound_by(&self, search: Search, target: &Target, p: Tails, bounds: Bounds) -> Result<f64> {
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
            () if matches!(bounds, Bounds::Wald | Bounds::WaldLinear) => {
                centre + z * target.estimand().standard_error(&self.mle)
            }
            () => self.widened(search(&*self.model, &self.mle, target.estimand(), z)?, target, z, bounds)?,
        };
        if found.is_nan() {
            bail!(
                Convergence,
                "no bound could be found; the data say too little of this quantity. Ask for a lower confidence, or fit \
                 a simpler model"
            );
        }
        Ok(target.link.tidy_value(found))
    }
}

impl Credible {
    /// From draws of a model's parameters.
    pub fn of_draws(draws: Arc<Draws>, targets: Vec<Target>, warnings: Vec<Warning>) -> Self {
        // A value and its bounds need the same pass over the draws, which under a stress profile is costly.
        let kept = vec![OnceLock::<Vec<f64>>::new(); usize::from(targets.len() == 1)];
        Self {
            size: targets.len(),
            probability: targets.iter().all(|target| target.link.is_probability()),
            method: draws.diagnostics.method().into(),
            source: Box::new(move |i| {
                let evaluate = || draws.values(&*targets[i].function);
                let values = kept.get(i).map_or_else(evaluate, |kept| once(kept, evaluate).cloned())?;
                let atoms = draws.marginal_of(targets[i].link, values)?;
                Ok(Box::new(atoms.check_divergence()) as Box<dyn Marginal>)
            }),
            warnings,
        }
    }
}

/// One uniform number picks the same draw under every condition, which keeps lives of one model dependent.
pub fn life_of_draws<M: LifeModel + ?Sized + 'static>(
    model: Arc<M>,
    draws: Arc<Draws>,
    at: M::Condition,
    source: u64,
) -> Life {
    Uncertain::new(source, 1, move |uniforms| model.distribution(draws.choose(uniforms[0]), &at)).into()
}

/// A likelihood without the points that its model does not admit, searched from its modes.
struct Admissible<'a>(&'a ModelFit);

impl Model for Admissible<'_> {
    fn parameters(&self) -> &[Parameter] {
        self.0.model.parameters()
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        if self.0.model.admissible(theta) { self.0.model.ln_likelihood(theta) } else { -INF }
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        self.0.modes().map(|mode| mode.theta.clone()).collect()
    }
}
