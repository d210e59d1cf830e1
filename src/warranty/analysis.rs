//! A chart's life by maximum likelihood or under priors, and the draws that carry its uncertainty.

use std::sync::{Arc, OnceLock};

use super::chart::Chart;
use super::model::{ChartModel, Specification};
use crate::distributions::{BETA, Link};
use crate::error::{Result, Warning, bail, require};
use crate::inference::{Bounds, Computed, Credible, Estimates, Life, Quantity, QuantityPrior, Target, life_of_draws};
use crate::model::{
    Draws, Lattice, LifeModel, LnPosterior, Model, ModelFit, Parameter, ParameterPrior, Prior, Resolution, Sampling,
    maximise,
};
use crate::numeric::{INF, once};

/// Counts have scatter of their own, which smooths a coarse lattice. A life that is passed on has none.
const FOR_COUNTS: Resolution = Resolution { step: 0.3, depth: 8.0 };
const FOR_LIVES: Resolution = Resolution { step: 0.12, depth: 10.0 };
/// A defective fraction leaves a long, curved ridge, which takes many slices.
const WITH_FRACTION: Resolution = Resolution { step: 0.6, depth: 8.0 };

#[derive(Clone)]
pub struct Priors {
    pub life: Vec<(Quantity, Prior)>,
    pub defective: Option<Prior>,
    pub sampling: Sampling,
}

impl Priors {
    pub fn new(life: Vec<QuantityPrior>, defective: Option<Prior>, sampling: Sampling) -> Self {
        Self { life: life.into_iter().map(|given| (given.key, given.prior)).collect(), defective, sampling }
    }
}

#[derive(Clone)]
pub enum Method {
    MaximumLikelihood(Bounds),
    Posterior(Priors),
}

pub struct Analysis {
    pub(super) model: Arc<ChartModel>,
    pub(super) method: Method,
    pub(super) fit: Option<Arc<ModelFit>>,
    draws: OnceLock<Arc<Draws>>,
    pub warnings: Vec<Warning>,
}

impl Analysis {
    pub fn new(chart: Arc<Chart>, specification: Specification, method: Method) -> Result<Self> {
        let (draws, mut warnings) = (OnceLock::new(), Vec::new());
        let Method::Posterior(given) = &method else {
            let model = Arc::new(ChartModel::new(chart, specification, None));
            let fit = fitted(&model)?;
            warnings.extend(fit.mle.best.at_limit.map(|_| {
                let text = "the returns show no sign of levelling off, so the defective fraction is estimated as 1";
                Warning::Approximation(text.into())
            }));
            return Ok(Self { model, method, fit: Some(fit), draws, warnings });
        };
        let family = specification.family;
        let (mut location, mut shape) = (None, None);
        for (key, prior) in &given.life {
            let (label, link) = (key.checked(family.family)?.label(family.family), key.link(family.family));
            let slot = match *key {
                Quantity::Parameter(index) if Some(index) == family.shape_index => &mut shape,
                Quantity::Parameter(index) if index == family.location_index => &mut location,
                Quantity::Reliability(t) | Quantity::Unreliability(t) if t > 0.0 => &mut location,
                Quantity::BLife(_) => &mut location,
                _ => bail!(Data, "a prior on {label} is not supported here; give one on the scale or on a B-life"),
            };
            require!(slot.is_none(), "two priors set the scale; keep one of them, such as that on {label}");
            *slot = Some((*key, checked_prior(&label, link, prior)?));
        }
        let model = Arc::new(ChartModel::new(chart.clone(), specification, location.as_ref().map(|given| given.0)));
        if shape.is_none() && specification.shape.is_none() {
            // The data alone must then determine the shape.
            fitted(&Arc::new(ChartModel::new(chart, Specification { defective: false, ..specification }, None)))?;
        }
        if location.is_none() && (model.share_working() == 1.0 || model.share_working() == 0.0) {
            bail!(ImproperPosterior, "with no returns, or nothing else, the scale or a B-life needs a prior");
        }
        let stated = [location.clone(), shape.clone()];
        let [location, shape] = [location, shape].map(|given| given.map(|(_, prior)| prior));
        let sampled = sampled(&model, location, shape, given.defective.as_ref(), given.sampling)?;
        for ((key, prior), centre) in
            stated.iter().zip(sampled.centre()).filter_map(|(one, c)| Some((one.as_ref()?, c)))
        {
            let text = format!("the returns contradict the prior on {}; check both", key.label(family.family));
            warnings.extend((prior.surprise(centre) > 4.5).then_some(Warning::PriorConflict(text)));
        }
        Ok(Self { model, method, fit: None, draws: Arc::new(sampled).into(), warnings })
    }

    pub fn chart(&self) -> &Chart {
        &self.model.chart
    }

    pub fn family(&self) -> &'static crate::distributions::Family {
        self.model.specification.family.family
    }

    pub fn ln_likelihood(&self) -> Option<f64> {
        self.fit.as_ref().map(|fit| fit.mle.best.ln_likelihood)
    }

    /// The estimate, or the posterior median of each parameter.
    pub(super) fn centre(&self) -> Result<Vec<f64>> {
        self.fit.as_ref().map_or_else(|| Ok(self.draws()?.centre()), |fit| Ok(fit.mle.best.theta.clone()))
    }

    /// A fit's are from its posterior under the matching prior.
    pub fn draws(&self) -> Result<&Arc<Draws>> {
        once(&self.draws, || self.matching_draws(FOR_COUNTS))
    }

    fn matching_draws(&self, resolution: Resolution) -> Result<Arc<Draws>> {
        let weighted = Weighted::new(&self.model, true, true);
        if let Some(fit) = self.fit.as_ref().filter(|_| !self.model.specification.defective) {
            return Ok(Arc::new(Lattice::around(&weighted, &fit.mle.best, resolution)?.nodes));
        }
        let priors = priors(&self.model, None, None, None)?;
        let density = LnPosterior::new(&weighted, &priors);
        let nodes = Lattice::nested(&density, WITH_FRACTION, &|| Ok(()))?.nodes;
        Ok(Arc::new(nodes.map(priors.len(), |x| weighted.theta(&density.theta(x)))?))
    }

    pub fn life(&self, source: u64) -> Result<Life> {
        let (model, smooth) = (self.model.clone(), self.fit.is_some() && !self.model.specification.defective);
        let draws = if smooth { self.matching_draws(FOR_LIVES)? } else { self.draws()?.clone() };
        let life = life_of_draws(model.clone(), draws, (), source);
        let Some(fit) = &self.fit else { return Ok(life) };
        let mut life = Life { off_centre: true, ..life.around(model.distribution(&fit.mle.best.theta, &())) };
        if fit.is_regular() {
            life.distribution =
                life.distribution.with_likelihood(fit.clone(), move |theta| model.distribution(theta, &()));
        }
        Ok(life)
    }

    /// The parameters are those of the units that can fail, and other quantities are of all units.
    pub fn estimates(&self, quantities: &[Quantity]) -> Result<Arc<dyn Estimates>> {
        let Specification { family, shape, .. } = self.model.specification;
        let target = |&quantity: &Quantity| match quantity {
            Quantity::Parameter(index) if Some(index) == family.shape_index && shape.is_none() => {
                Ok(Target::parameter(&*self.model, 1))
            }
            Quantity::Parameter(_) | Quantity::Derived(_) => {
                let model = self.model.clone();
                Ok(Target::new(quantity.link(family.family), move |theta| {
                    let life = model.life(theta);
                    quantity.evaluate(family.family, &family.parameters(life.location, life.ln_inverse_scale))
                }))
            }
            _ => Target::of_life(&self.model, quantity, ()),
        };
        if let [quantity @ Quantity::Parameter(index)] = quantities
            && *index != family.location_index
            && (Some(*index) != family.shape_index || shape.is_some())
        {
            return Ok(Computed::constant(target(quantity)?.value(&self.centre()?)));
        }
        self.of_targets(quantities.iter().map(target).collect::<Result<_>>()?)
    }

    pub fn defective(&self) -> Result<Arc<dyn Estimates>> {
        require!(self.model.specification.defective, "this model has no defective fraction; give defective=True");
        let last = self.model.parameters().len() - 1;
        if self.fit.is_none() {
            return self.of_targets(vec![Target::new(Link::Reliability, move |theta| theta[last].ln())]);
        }
        let base = self.of_targets(vec![Target::parameter(&*self.model, last)])?;
        Ok(Computed::transformed(base, |x| ((-x.max(0.0)).exp(), -(-x).exp())))
    }

    fn of_targets(&self, targets: Vec<Target>) -> Result<Arc<dyn Estimates>> {
        let (Some(fit), Method::MaximumLikelihood(bounds)) = (&self.fit, &self.method) else {
            return Ok(Arc::new(Credible::of_draws(self.draws()?.clone(), targets, Vec::new())));
        };
        let (returns, size) = (self.model.returns().iter().sum(), self.model.parameters().len());
        Ok(fit.estimates(targets, bounds.for_sample(returns, size, || fit.is_regular()), Vec::new()))
    }
}

fn fitted(model: &Arc<ChartModel>) -> Result<Arc<ModelFit>> {
    const ADVICE: &str = "Assume a shape with fixed=, or give priors to bt.warranty.posterior";
    let (returns, specification) = (model.returns(), model.specification);
    if returns.iter().all(|count| *count == 0.0) {
        bail!(NoEstimate, "nothing has been returned, so there is no estimate; give priors to bt.warranty.posterior");
    }
    let open = Vec::from_iter((0..returns.len()).filter(|&cell| model.chart.exposure.is_open(cell)));
    let by_interval = model.chart.terms.exact_age(1).is_none();
    if by_interval && specification.shape.is_none() {
        for (end, cell) in [("first", open[0]), ("oldest", open[open.len() - 1])] {
            if returns[cell] == returns.iter().sum::<f64>() {
                bail!(
                    NoEstimate,
                    "every return is in the {end} period of service, which leaves the shape open. {ADVICE}"
                );
            }
        }
    }
    let mle = maximise(&**model)?.map_err(|failure| failure.error(&**model, "the chart's likelihood", ADVICE))?;
    Ok(Arc::new(ModelFit { model: model.clone(), mle }))
}

fn checked_prior(label: &str, link: Link, given: &Prior) -> Result<ParameterPrior> {
    let prior = ParameterPrior::new(label, link, link.range(), given)?;
    if !prior.proper() {
        bail!(ImproperPosterior, "the prior on {label} is improper; leave it out, and the data alone decide it");
    }
    Ok(prior)
}

/// In the order of `Weighted`.
fn priors(
    model: &ChartModel,
    location: Option<ParameterPrior>,
    shape: Option<ParameterPrior>,
    defective: Option<&Prior>,
) -> Result<Vec<ParameterPrior>> {
    let mut priors = Vec::new();
    if model.specification.defective {
        let usual = Prior::Distribution(BETA.distribution(&[0.5, 1.0])?);
        priors.push(checked_prior("defective", Link::Reliability, defective.unwrap_or(&usual))?);
    }
    priors.push(location.map_or_else(ParameterPrior::flat, Ok)?);
    if model.specification.shape.is_none() {
        priors.push(shape.map_or_else(ParameterPrior::flat, Ok)?);
    }
    Ok(priors)
}

fn sampled(
    model: &ChartModel,
    location: Option<ParameterPrior>,
    shape: Option<ParameterPrior>,
    defective: Option<&Prior>,
    sampling: Sampling,
) -> Result<Draws> {
    let weighted = Weighted::new(model, location.is_none(), shape.is_none());
    let priors = priors(model, location, shape, defective)?;
    require!(priors.iter().any(|prior| prior.fixed().is_none()), "every parameter is fixed; leave one to the data");
    let density = LnPosterior::new(&weighted, &priors);
    let (draws, ln_evidence) = density.sample(&density.modes(), sampling)?;
    require!(ln_evidence > -INF, "the priors rule out every life that could have given these returns");
    draws.map(priors.len(), |theta| weighted.theta(theta))
}

/// The likelihood times the matching prior of `inference::matching`, in the parameters that have no prior of their own.
/// A defective fraction is here on its own link, as a prior needs, and comes first, as a nested lattice does.
struct Weighted<'a> {
    model: &'a ChartModel,
    parameters: Vec<Parameter>,
    /// The powers of the expected returns and of the inverse scale.
    powers: (f64, f64),
}

impl<'a> Weighted<'a> {
    fn new(model: &'a ChartModel, flat_location: bool, flat_shape: bool) -> Self {
        let mut parameters = model.parameters().to_vec();
        if model.specification.defective {
            parameters.pop();
            parameters.insert(0, Parameter::new("defective", Link::Reliability));
        }
        // A prior that is flat in the location is one over the inverse scale in the standard variable.
        let of_shape = if flat_location && flat_shape { model.share_working() - 1.0 } else { 0.0 };
        Self { model, parameters, powers: (if flat_location { 0.5 } else { 0.0 }, of_shape) }
    }

    fn theta(&self, own: &[f64]) -> Vec<f64> {
        let mut theta = own.to_vec();
        if self.model.specification.defective {
            theta[0] = own[0].exp();
            theta.rotate_left(1);
        }
        theta
    }
}

impl Model for Weighted<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, own: &[f64]) -> f64 {
        let within = |(x, parameter): (&f64, &Parameter)| (parameter.limits.0..=parameter.limits.1).contains(x);
        if !own.iter().zip(&self.parameters).all(within) {
            return -INF;
        }
        let theta = self.theta(own);
        let (ln_likelihood, chances) = self.model.evaluate(&theta);
        let of_returns =
            if self.powers.0 > 0.0 { self.powers.0 * self.model.expected_returns(&chances).ln() } else { 0.0 };
        (ln_likelihood + of_returns + self.powers.1 * self.model.life(&theta).ln_inverse_scale).max(-INF)
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let mut starts = self.model.starts();
        if self.model.specification.defective {
            for theta in &mut starts {
                theta.rotate_right(1);
                theta[0] = theta[0].max(0.3).ln();
            }
        }
        starts
    }
}
