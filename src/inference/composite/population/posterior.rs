//! A population in parts, under proper priors.

use std::sync::Arc;

use super::Structure;
use super::model::PopulationModel;
use super::starts::starts;
use crate::data::LifeData;
use crate::distributions::Link;
use crate::error::{Result, Warning, bail, require};
use crate::inference::fixed_shape::FixedShape;
use crate::inference::prior::index_of;
use crate::inference::{Credible, Estimates, Life, Quantity, life_of_draws};
use crate::model::{Draws, LnPosterior, Model, Parameter, ParameterPrior, Prior, Sampling};

const MOST_FOR_MEAN: usize = 10_000;

/// What a prior is on.
#[derive(Clone, Copy)]
pub enum PopulationKey {
    Fraction,
    DeadFraction,
    /// A parameter of one component, or a quantity of its life that stands in for its scale.
    Own(usize, Quantity),
}

/// The model with each element of theta replaced by the unconstrained value of the key that has the prior.
struct Keyed<'a> {
    model: &'a PopulationModel,
    keys: Vec<PopulationKey>,
    parameters: Vec<Parameter>,
}

impl Keyed<'_> {
    fn theta(&self, x: &[f64]) -> Vec<f64> {
        let mut theta = x.to_vec();
        for (i, key) in self.keys.iter().enumerate() {
            theta[i] = match *key {
                PopulationKey::Fraction => -Link::Unreliability.ln_value(x[i]),
                PopulationKey::DeadFraction => x[i].exp(),
                PopulationKey::Own(_, Quantity::Parameter(_)) => x[i],
                PopulationKey::Own(k, quantity) => {
                    let own = &self.model.components[k];
                    FixedShape::new(own.family, own.fitting, own.parameters(x), None).estimand(quantity).invert(x[i])
                }
            };
        }
        theta
    }
}

impl Model for Keyed<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, x: &[f64]) -> f64 {
        self.model.ln_likelihood(&self.theta(x))
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let keyed = |theta: &Vec<f64>| {
            let one = |(key, x): (&PopulationKey, &f64)| match *key {
                PopulationKey::Fraction => Link::Unreliability.from_ln_value(-x),
                PopulationKey::DeadFraction => x.ln(),
                PopulationKey::Own(k, quantity) => {
                    let own = &self.model.components[k];
                    quantity.evaluate(own.family, &own.parameters(theta))
                }
            };
            self.keys.iter().zip(theta).map(one).collect()
        };
        self.model.starts.iter().take(8).map(keyed).chain([vec![0.0; self.keys.len()]]).collect()
    }
}

pub struct PopulationPosterior {
    model: Arc<PopulationModel>,
    pub draws: Arc<Draws>,
    pub ln_evidence: f64,
    pub warnings: Vec<Warning>,
}

impl PopulationPosterior {
    /// Each prior comes with the user's name for its key.
    pub fn new(
        data: &LifeData,
        structure: &Structure,
        given: &[(String, PopulationKey, Prior)],
        sampling: Sampling,
    ) -> Result<Self> {
        let mut model = PopulationModel::new(data, structure)?;
        let (keys, priors): (Vec<_>, Vec<_>) = placed(&model, given)?.into_iter().unzip();
        require!(
            priors.iter().any(|prior| prior.fixed().is_none()),
            "every parameter is fixed; give one a distribution"
        );
        if model.failures() > 0.0 {
            model.starts = starts(&model);
        }
        let parameters = model.parameters.iter().map(|own| Parameter::new(own.name.clone(), Link::Identity)).collect();
        let keyed = Keyed { model: &model, keys, parameters };
        let density = LnPosterior::new(&keyed, &priors);
        let (draws, ln_evidence) = density.sample(&density.modes(), sampling)?;
        require!(ln_evidence.is_finite(), "the data are impossible under this prior");
        let centre = draws.centre();
        let conflicts =
            priors.iter().zip(&centre).zip(&model.parameters).filter(|((prior, x), _)| prior.surprise(**x) > 5.0);
        let mut warnings = Vec::from_iter(conflicts.map(|(_, parameter)| {
            Warning::PriorConflict(format!(
                "the data pull the posterior far into the tail of the prior that sets {}; check that prior and its unit",
                parameter.name.replace("the share of units with no defect", "the fraction")
            ))
        }));
        let draws = Arc::new(draws.map(priors.len(), |x| keyed.theta(x))?);
        warnings.extend(unseen_modes(&model, &draws));
        Ok(Self { model: Arc::new(model), draws, ln_evidence, warnings })
    }

    pub fn names(&self) -> Vec<String> {
        self.model.named().into_iter().map(|named| named.0).collect()
    }

    /// The same with at most so many of the draws.
    pub fn thinned(&self, most: usize) -> Self {
        let draws = if self.draws.len() > most { Arc::new(self.draws.first(most)) } else { self.draws.clone() };
        Self { model: self.model.clone(), draws, ln_evidence: self.ln_evidence, warnings: Vec::new() }
    }

    pub fn life(&self, source: u64, part: Option<usize>) -> Life {
        life_of_draws(self.model.clone(), self.draws.clone(), part, source)
    }

    /// A `Quantity::Parameter` is one of `names`.
    pub fn estimates(&self, quantities: Vec<Quantity>, part: Option<usize>) -> Result<Arc<dyn Estimates>> {
        // The mean of several modes is an integral for each draw.
        let costly = part.is_none() && self.model.components.len() > 1 && quantities.contains(&Quantity::MeanLife);
        let fewer = (costly && self.draws.len() > MOST_FOR_MEAN).then(|| Arc::new(self.draws.first(MOST_FOR_MEAN)));
        let targets =
            quantities.into_iter().map(|quantity| self.model.target(quantity, part)).collect::<Result<_>>()?;
        Ok(Arc::new(Credible::of_draws(fewer.unwrap_or_else(|| self.draws.clone()), targets, Vec::new())))
    }
}

/// The key and the prior for each element of theta.
fn placed(
    model: &PopulationModel,
    given: &[(String, PopulationKey, Prior)],
) -> Result<Vec<(PopulationKey, ParameterPrior)>> {
    let mut found = vec![None; model.parameters.len()];
    for (label, key, prior) in given {
        let (place, link) = match *key {
            PopulationKey::Fraction => (model.defective.map(|own| own.1), Link::Unreliability),
            PopulationKey::DeadFraction => (model.dead_on_arrival, Link::Unreliability),
            PopulationKey::Own(k, quantity) => {
                let own = &model.components[k];
                let index = index_of(own.family, own.fitting.location_index, quantity)?;
                let usable = matches!(quantity, Quantity::Parameter(_)) || index == own.fitting.location_index;
                let place = own.free.iter().position(|&free| free == index).filter(|_| usable);
                (place.map(|place| own.place.start + place), quantity.link(own.family))
            }
        };
        let Some(place) = place else { bail!(Data, "this model takes no prior on {label}") };
        let prior = ParameterPrior::new(label, link, link.range(), prior)?;
        if !prior.proper() {
            bail!(ImproperPosterior, "this model needs proper priors, and that on {label} is not; try bt.Lognormal");
        }
        require!(
            found[place].replace((*key, prior)).is_none(),
            "two priors set {}; give only one of them",
            model.parameters[place].name
        );
    }
    let missing = model.parameters.iter().zip(&found).filter(|(_, prior)| prior.is_none());
    let missing = Vec::from_iter(missing.map(|(parameter, _)| parameter.name.as_ref()));
    if !missing.is_empty() {
        bail!(
            ImproperPosterior,
            "this model needs a proper prior for every parameter; give one for {}. A prior on a B-life, such as \
             bt.BLife(0.10), can stand in for a scale",
            missing.join(", ")
        );
    }
    Ok(found.into_iter().flatten().collect())
}

fn unseen_modes(model: &PopulationModel, draws: &Draws) -> Vec<Warning> {
    const SAMPLES: usize = 64;
    if model.components.len() == 1 || model.rows.is_empty() {
        return Vec::new();
    }
    let each = Vec::from_iter((0..SAMPLES).map(|i| model.explained(draws.choose((i as f64 + 0.5) / SAMPLES as f64))));
    let warning = |k: usize| {
        let failures = each.iter().map(|explained| explained[k].0).sum::<f64>() / SAMPLES as f64;
        (failures < 1.0).then(|| {
            Warning::Approximation(format!(
                "the mode {:?} explains only {failures:.1} of the failures, so beyond the ages in the data it rests on its \
                 prior alone",
                model.components[k].name
            ))
        })
    };
    (0..model.components.len()).filter_map(warning).collect()
}
