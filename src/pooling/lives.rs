//! Groups whose log B-lives are normal about a common centre.

use std::sync::{Arc, Mutex};

use super::group_life::GroupLife;
use super::likelihood::{Accuracy, FINE, FULL, GroupRows, ROUGH};
use super::population::{CENTRE, Population, SHAPE, SHAPE_SPREAD, SPREAD, Values};
use super::{Groups, Pool, integrated, positive_prior, resolution};
use crate::data::Grouped;
use crate::distributions::{Family, Link};
use crate::error::{Result, bail, fraction, require};
use crate::inference::{Bounds, Computed, Fit, LogFamily, Matching, Target};
use crate::model::{Derivatives, Lattice, LnPosterior, Model, ModelFit, Parameter, Prior, Progress, maximise};
use crate::numeric::logs::Tails;
use crate::numeric::pool;

pub struct LifePriors {
    pub spread: Prior,
    /// Unused for a family that has no shape.
    pub shape: Prior,
    pub centre: Option<Prior>,
    /// Whether the spread's prior has so long a tail that a group with no failures has no mean life.
    pub long_tailed: bool,
}

/// `shape` is ln inverse scale, if it is known.
fn population(groups: &Grouped, family: LogFamily, p: f64, shape: Option<f64>, vary_shape: bool) -> Result<Population> {
    require!(groups.groups() > 1, "pooling needs two or more groups; for one, use bt.fit");
    let data = &groups.data;
    data.require_ages(0.0, format_args!("the {} distribution", family.family.name))?;
    let rows = pool::try_each(groups.groups(), 512, |group| Ok(GroupRows::new(groups.rows(group), family.standard)))?;
    let z = family.standard.quantile(Tails::from_cdf(fraction("p", p)?));
    let fixed = shape.filter(|_| family.shape_index.is_some());
    let fixed = Vec::from_iter(fixed.map(|s| (family.shape_name().into(), Some((family.shape_sign * s).exp()))));
    let together = Fit::new(data.clone(), family.family, &fixed).ok();
    let life = together.and_then(|fit| (family.family.construct)(&fit.parameters).location_scale());
    let rough = (data.total_time() / data.tally().failures().max(1.0)).max(1e-300).ln();
    let life = life.filter(|life| life.ln_inverse_scale.abs() < 3.0 || shape.is_some());
    let life = life.unwrap_or(family.distribution(rough, shape.unwrap_or(0.0)));
    let mut model = Population {
        family,
        groups: rows,
        z,
        accuracy: FULL,
        free: vec![SPREAD, SHAPE, CENTRE, SHAPE_SPREAD],
        start: [
            0.7 / life.inverse_scale,
            life.ln_inverse_scale,
            life.location + z / life.inverse_scale,
            if vary_shape { 0.3 } else { 0.0 },
        ],
        log_spread: false,
        parameters: Vec::new(),
        sums: Mutex::new((f64::NAN, Arc::default())),
    };
    model.free.retain(|&i| (i != SHAPE || shape.is_none()) && (i != SHAPE_SPREAD || vary_shape));
    let all = [
        Parameter::new("spread", Link::Identity).with_scale(0.5 * model.start[SPREAD]).with_limits((-40.0, 40.0)),
        Parameter::new(family.shape_name(), Link::Log).with_scale(0.5).with_limits((-6.0, 6.0)),
        Parameter::new("centre", Link::Log),
        Parameter::new("shape_spread", Link::Identity).with_scale(0.15).with_limits((-2.0, 2.0)),
    ];
    model.parameters = model.free.iter().map(|&i| all[i].clone()).collect();
    Ok(model)
}

fn names(model: &Population) -> impl Iterator<Item = &'static str> + use<> {
    let all = ["spread", model.family.shape_name(), "centre", "shape_spread"];
    model.free.clone().into_iter().map(move |i| all[i])
}

fn groups_of(model: Arc<Population>, nodes: Vec<(Values, f64)>, accuracy: Accuracy, heavy: Option<bool>) -> Groups {
    let new = GroupRows::new(std::iter::empty(), model.family.standard);
    Box::new(move |index| {
        let rows = index.map_or(&new, |index| &model.groups[index]);
        Ok(Arc::new(GroupLife::new(&model, rows, &nodes, accuracy, heavy)?))
    })
}

/// The population that maximises the likelihood, which is then taken as known (empirical Bayes).
pub fn fit_lives(
    groups: &Grouped,
    family: &'static Family,
    p: f64,
    shape: Option<f64>,
    vary_shape: bool,
) -> Result<Pool> {
    let family = LogFamily::new(family)?;
    let known = family.known_shape(shape)?;
    require!(!(vary_shape && known.is_some()), "the shape is fixed, so it cannot vary between groups");
    let model = Arc::new(population(groups, family, p, known, vary_shape)?);
    if groups.data.tally().failures() == 0.0 {
        bail!(NoEstimate, "no group has a failure; give a prior on the centre to bt.pooling.posterior");
    }
    let failed = |failure: crate::model::Failure| failure.error(&*model, "the pooled likelihood", "Leave out method=");
    let mut best = maximise(&*model)?.map_err(failed)?.best;
    let is_spread = |i: usize| matches!(model.free[i], SPREAD | SHAPE_SPREAD);
    for i in (0..best.theta.len()).filter(|&i| is_spread(i)) {
        let sign = best.theta[i].signum();
        best.covariance_factor.row_mut(i).map_inplace(|x| *x *= sign);
        best.theta[i] = if best.theta[i].abs() < 1e-5 * best.standard_error(i) { 0.0 } else { best.theta[i].abs() };
    }
    let (values, ln_likelihood) = (model.values(&best.theta), Some(best.ln_likelihood));
    let fit = Arc::new(ModelFit { model: model.clone(), mle: best.into() });
    let estimates = |i: usize| {
        let base = fit.estimates(vec![Target::parameter(&*model, i)], Bounds::LikelihoodRatio, Vec::new());
        if is_spread(i) { Computed::transformed(base, |x| (x.max(0.0), 1.0)) } else { base }
    };
    let mut parameters = Vec::from_iter(names(&model).enumerate().map(|(i, name)| (name, estimates(i))));
    parameters.extend(shape.map(|value| (family.shape_name(), Computed::constant(value))));
    Ok(Pool {
        family: family.family,
        size: groups.groups(),
        parameters,
        ln_likelihood,
        collapsed: values[SPREAD] == 0.0,
        new_rate: Vec::new(),
        groups: groups_of(model, vec![(values, 1.0)], FINE, None),
    })
}

/// With a common shape, and the population integrated out.
pub fn integrate_lives(
    groups: &Grouped,
    family: &'static Family,
    p: f64,
    given: &LifePriors,
    progress: Progress,
) -> Result<Pool> {
    let family = LogFamily::new(family)?;
    let mut model = population(groups, family, p, family.known_shape(None)?, false)?;
    (model.accuracy, model.log_spread) = (ROUGH, true);
    model.parameters = names(&model).map(|name| Parameter::new(name, Link::Log)).collect();
    if given.centre.is_none() && groups.data.tally().failures() == 0.0 {
        bail!(ImproperPosterior, "no group has a failure; give a prior on the centre to bt.pooling.posterior");
    }
    let all = [Some(&given.spread), Some(&given.shape), given.centre.as_ref()];
    let priors =
        names(&model).zip(&model.free).map(|(name, &i)| positive_prior(name, all[i])).collect::<Result<Vec<_>>>()?;
    let matched = Matched { model: &model, matching: Matching::of(&groups.data).filter(|_| given.centre.is_none()) };
    let density = LnPosterior::new(&matched, &priors);
    let resolution = resolution(model.groups.iter().filter(|rows| rows.failures > 0.0).count());
    let (nodes, parameters) = integrated(&density, &priors, Lattice::nested(&density, resolution, progress)?)?;
    let nodes = (0..nodes.len()).map(|i| (model.values(nodes.point(i)), nodes.weight(i))).collect();
    let heavy = (priors[0].fixed().is_none() && given.long_tailed).then_some(true);
    Ok(Pool {
        family: family.family,
        size: groups.groups(),
        parameters: names(&model).zip(parameters).collect(),
        ln_likelihood: None,
        collapsed: false,
        new_rate: Vec::new(),
        groups: groups_of(Arc::new(model), nodes, ROUGH, heavy),
    })
}

/// The likelihood times the root of the failures that the survivors would expect in a group at the centre. As for one
/// sample, a prior that is flat in the log centre would flatter the lives when few have failed.
struct Matched<'a> {
    model: &'a Population,
    matching: Option<Matching>,
}

impl Matched<'_> {
    fn ln_factor(&self, theta: &[f64]) -> f64 {
        let life = self.model.life(&self.model.values(theta));
        self.matching.as_ref().map_or(0.0, |matching| 0.5 * matching.ln_expected(&life))
    }
}

impl Model for Matched<'_> {
    fn parameters(&self) -> &[Parameter] {
        self.model.parameters()
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        self.model.ln_likelihood(theta) + self.ln_factor(theta)
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        self.model.starts()
    }

    /// The factor's slight curvature is left out, since the Hessian only steers the search and scales the lattice.
    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let mut found = self.model.derivatives(theta)?;
        found.value += self.ln_factor(theta);
        for i in 0..theta.len() {
            let moved = |by: f64| Vec::from_iter(theta.iter().enumerate().map(|(j, x)| x + by * f64::from(i == j)));
            found.gradient[i] += (self.ln_factor(&moved(1e-5)) - self.ln_factor(&moved(-1e-5))) / 2e-5;
        }
        Some(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distributions::{LOGNORMAL, WEIBULL};
    use crate::model::testing::{check_derivatives, mixed_rows};

    #[test]
    fn the_derivatives_are_those_of_the_integrated_likelihood() {
        let plain =
            crate::data::LifeData::new(vec![3.0, 9.0, 20.0, 14.0], Some(vec![true, true, false, false]), None, None);
        for (family, data) in [(&WEIBULL, plain.unwrap()), (&WEIBULL, mixed_rows()), (&LOGNORMAL, mixed_rows())] {
            let codes = Vec::from_iter((0..data.len() as u32).map(|i| i % 2));
            let (groups, family) = (Grouped::new(Arc::new(data), &codes, 2).unwrap(), LogFamily::new(family).unwrap());
            check_derivatives(&population(&groups, family, 0.1, None, true).unwrap(), &[0.6, 0.2, 2.0, 0.25]);
            let logged = Population { log_spread: true, ..population(&groups, family, 0.1, None, false).unwrap() };
            check_derivatives(&logged, &[-0.4, 0.2, 2.0]);
        }
    }
}
