//! One sample from one family, as a model for the engine.

use std::sync::{Arc, OnceLock};

use super::Quantity;
use super::fixed_shape::FixedShape;
use super::likelihood::Likelihood;
use crate::distributions::{Domain, Family, FamilyDistribution, Link, Parameters};
use crate::model::{Canonical, Conditional, Derivatives, LifeModel, Model, Parameter};
use crate::numeric::INF;
use crate::numeric::logs::logaddexp;

/// theta holds the free parameters on their links. A rate that may be 0 is a multiple of a typical value instead, since
/// its logarithm would make a plateau of the approach to 0.
pub struct FamilyModel {
    pub likelihood: Arc<Likelihood>,
    /// The fixed values, and a start for the others.
    base: Parameters,
    free: Vec<usize>,
    others: Vec<Parameters>,
    /// Bounds take enough evaluations to repay condensing long data, and may lie at a threshold's limit.
    for_bounds: bool,
    /// Worked out on first use, since they cost a pass over the data.
    parameters: OnceLock<Vec<Parameter>>,
}

impl FamilyModel {
    pub fn new(likelihood: Arc<Likelihood>, base: Parameters, free: &[usize]) -> Self {
        Self {
            likelihood,
            base,
            free: free.to_vec(),
            others: Vec::new(),
            for_bounds: false,
            parameters: OnceLock::new(),
        }
    }

    pub fn with_other_starts(self, others: &[Parameters]) -> Self {
        Self { others: others.to_vec(), ..self }
    }

    pub fn for_bounds(self) -> Self {
        Self { for_bounds: true, ..self }
    }

    fn family(&self) -> &'static Family {
        self.likelihood.family
    }

    /// Whether no free parameter moves an end of the support, or may lie on an end of its own range.
    pub fn is_regular(&self) -> bool {
        let domain = |&index: &usize| self.family().parameters[index].domain;
        !self.free.is_empty()
            && self
                .free
                .iter()
                .map(domain)
                .all(|domain| !domain.begins_support() && !matches!(domain, Domain::Rate | Domain::Limit))
    }

    /// Where in theta one of the family's parameters is, if it is free.
    pub fn position(&self, index: usize) -> Option<usize> {
        self.free.iter().position(|&free| free == index)
    }

    /// None for a parameter that theta holds on its link.
    pub fn unit(&self, index: usize) -> Option<f64> {
        (self.family().parameters[index].domain == Domain::Rate).then(|| {
            let (tally, guess) =
                (self.likelihood.data.tally(), (self.likelihood.fitting.start)(self.likelihood.summary()));
            guess[index] * (tally.failures().max(1.0) / tally.units())
        })
    }

    pub fn theta(&self, parameters: &Parameters) -> Vec<f64> {
        let one = |&index: &usize| match self.unit(index) {
            Some(unit) => parameters[index] / unit,
            None => self.family().parameters[index].unconstrained(parameters[index]),
        };
        self.free.iter().map(one).collect()
    }

    pub fn family_parameters(&self, theta: &[f64]) -> Parameters {
        let mut parameters = self.base;
        for (&index, &x) in self.free.iter().zip(theta) {
            parameters[index] =
                self.unit(index).map_or_else(|| self.family().parameters[index].from_unconstrained(x), |unit| x * unit);
        }
        parameters
    }

    pub fn fixed_shape(&self, theta: &[f64]) -> FixedShape {
        FixedShape::new(self.family(), self.likelihood.fitting, self.family_parameters(theta), None)
    }

    /// The element of theta for the family's location at which a quantity has this unconstrained value.
    pub fn solve(&self, quantity: Quantity, theta: &[f64], value: f64) -> f64 {
        let (index, mut theta) = (self.likelihood.fitting.location_index, theta.to_vec());
        let unit = self.unit(index);
        // Where a search for it begins.
        let start = if unit.is_some() { 1.0 } else { self.family().parameters[index].unconstrained(self.base[index]) };
        self.position(index).inspect(|&position| theta[position] = start);
        let x = self.fixed_shape(&theta).estimand(quantity).invert(value);
        unit.filter(|_| x.is_finite()).map_or(x, |unit| x.exp() / unit)
    }

    /// Starts from which each end of a bound is maximised again.
    pub fn with_restarts(self) -> Self {
        let mut others = vec![self.likelihood.first_guess(&[None; 4])];
        // A B-life cannot be less than the age at which failures begin, so one start has that age far back.
        let domain = |index: usize| self.free.contains(&index).then(|| self.family().parameters[index].domain);
        let back = 30.0 * self.likelihood.summary().sd;
        let has = |wanted: Domain| (0..4).any(|index| domain(index) == Some(wanted));
        let moved = |index: usize| match domain(index) {
            Some(Domain::Threshold) => 0.0,
            Some(Domain::Offset) => self.base[index] - back,
            Some(Domain::Scale) if has(Domain::Offset) => logaddexp(self.base[index], back.ln()),
            _ => self.base[index],
        };
        others.extend((has(Domain::Threshold) || has(Domain::Offset)).then(|| std::array::from_fn(moved)));
        // Late entry can give the profile a second branch, at another shape.
        let shapes = self.free.iter().filter(|&&index| {
            index != self.likelihood.fitting.location_index && self.likelihood.data.tally().late > 0.0
        });
        for (&index, factor) in shapes.flat_map(|index| [(index, 0.15), (index, 7.0)]) {
            others.push(std::array::from_fn(|i| self.base[i] * if i == index { factor } else { 1.0 }));
        }
        Self { others, ..self }
    }

    fn parameter(&self, index: usize) -> Parameter {
        let (likelihood, own) = (&self.likelihood, &self.family().parameters[index]);
        let mut parameter = Parameter::new(own.name, own.link()).with_limits(likelihood.limits(index));
        let free_threshold =
            || self.free.iter().any(|&other| self.family().parameters[other].domain == Domain::Threshold);
        match own.domain {
            Domain::Rate => {
                parameter =
                    Parameter { attainable: true, ..Parameter::new(own.name, Link::Identity).with_limits((0.0, 1e40)) }
            }
            Domain::Threshold | Domain::Offset => {
                (parameter.scale, parameter.attainable) =
                    (0.3 * likelihood.summary().sd, own.domain == Domain::Threshold);
            }
            // A shape below 1 would put a pole at the first failure, if its age is known.
            Domain::Shape if free_threshold() => {
                let exact = likelihood.data.rows().any(|row| row.exact() && row.upper == likelihood.summary().least);
                parameter.limits.0 = if exact { 0.0 } else { parameter.limits.0 };
            }
            // With late entry the likelihood levels off as the distribution widens.
            Domain::Shape if likelihood.data.tally().late > 0.0 => parameter.asymptote = Some(1e-9f64.ln()),
            _ if index == likelihood.fitting.location_index => {
                let spread = (self.family().construct)(&self.base)
                    .location_scale()
                    .map(|d| d.standard.core().1 / d.inverse_scale);
                parameter.scale = spread.filter(|spread| *spread > 0.0 && *spread < INF).unwrap_or(1.0);
            }
            _ => {}
        }
        parameter
    }
}

/// 1 for a parameter that is a location-scale family's inverse scale, -1 for its scale, and None for any other.
pub fn inverse_scale_sign(family: &Family, parameters: &Parameters, index: usize) -> Option<f64> {
    let mut doubled = *parameters;
    doubled[index] *= 2.0;
    let (before, after) =
        ((family.construct)(parameters).location_scale()?, (family.construct)(&doubled).location_scale()?);
    let same =
        (before.standard, before.timescale, before.location) == (after.standard, after.timescale, after.location);
    same.then(|| (after.ln_inverse_scale - before.ln_inverse_scale).signum())
}

impl Model for FamilyModel {
    fn parameters(&self) -> &[Parameter] {
        self.parameters.get_or_init(|| self.free.iter().map(|&index| self.parameter(index)).collect())
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        self.likelihood.at(&self.family_parameters(theta))
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        [self.base].iter().chain(&self.others).map(|parameters| self.theta(parameters)).collect()
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let (fitting, parameters) = (self.likelihood.fitting, self.family_parameters(theta));
        // Which of the location and ln inverse scale each parameter moves, and how fast.
        let role = |(&index, parameter): (&usize, &Parameter)| match index == fitting.location_index {
            // Beyond these a second derivative in the data's own unit would overflow.
            true => (1e-100..1e100).contains(&parameter.scale).then_some((0, fitting.location_slope)),
            false => Some((1, inverse_scale_sign(self.family(), &self.base, index)?)),
        };
        let roles: Vec<(usize, f64)> = self.free.iter().zip(self.parameters()).map(role).collect::<Option<_>>()?;
        let terms = if self.for_bounds { Likelihood::condensed_terms } else { Likelihood::location_scale_terms };
        let terms = terms(&self.likelihood, &parameters)?;
        let mut found = Derivatives { value: terms.value, ..Derivatives::zeros(theta.len()) };
        for (i, (role, slope)) in roles.iter().enumerate() {
            found.gradient[i] = slope * terms.gradient[*role];
            roles
                .iter()
                .enumerate()
                .for_each(|(j, other)| found.hessian[[i, j]] = slope * other.1 * terms.hessian[role + other.0]);
        }
        Some(found)
    }

    /// Not the spike at a threshold's upper limit, where the density of the first failure may have a pole.
    fn admissible(&self, theta: &[f64]) -> bool {
        let spike = |((&index, parameter), x): ((&usize, &Parameter), &f64)| {
            self.family().parameters[index].domain.begins_support() && *x >= parameter.limits.1
        };
        self.for_bounds || !self.free.iter().zip(self.parameters()).zip(theta).any(spike)
    }

    fn canonical(&self, best: &[f64]) -> Option<Vec<Canonical<'_>>> {
        let life = |theta: &[f64], _| self.distribution(theta, &());
        self.is_regular().then(|| vec![Canonical::of_samples(self, best, &[self.likelihood.design()], life)])
    }

    fn conditional(&self, theta: &[f64], position: usize) -> Option<Conditional<'_>> {
        let reduces =
            self.free[position] == self.likelihood.fitting.location_index && self.likelihood.is_location_scale();
        let along = reduces.then(|| self.likelihood.with_fixed_shape(&self.fixed_shape(theta)))?;
        let guess = along.initial_guess();
        Some((Box::new(move |x| along.at(x)), guess))
    }
}

impl LifeModel for FamilyModel {
    type Condition = ();

    fn distribution(&self, theta: &[f64], (): &()) -> FamilyDistribution {
        (self.family().construct)(&self.family_parameters(theta))
    }

    fn signed(&self) -> bool {
        self.likelihood.fitting.signed
    }
}

/// Why the pattern of the data alone rules out a maximum, if it does.
pub fn obstacle(likelihood: &Likelihood, free: &[usize]) -> Option<&'static str> {
    let tally = likelihood.data.tally();
    if !free.contains(&likelihood.fitting.location_index) {
        return None;
    }
    if tally.failures() == 0.0 {
        return Some("there are no failures, so the likelihood keeps rising with the life assumed");
    }
    let summary = likelihood.summary();
    let never_seen_working =
        if likelihood.fitting.signed { summary.most == -INF } else { likelihood.data.total_time() == 0.0 };
    if never_seen_working {
        return Some("no unit was seen working, so the likelihood keeps rising as the life assumed shrinks");
    }
    (likelihood.is_location_scale() && free.len() > 1 && summary.most <= summary.least).then_some(
        "all failures could have come at one age that no unit outlived (as with one failure and no later suspension), \
         so the likelihood keeps rising as the spread of life shrinks",
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::LifeData;
    use crate::distributions::FAMILIES;
    use crate::inference::Fit;
    use crate::model::maximise;
    use crate::model::testing::{check_derivatives, close, mixed_rows};
    use crate::numeric::matrix::gram;

    #[test]
    fn every_location_scale_family_has_derivatives_that_match_differences() {
        let mut checked = 0;
        for family in FAMILIES.iter().filter(|family| family.fitting.is_some() && family.parameters.len() <= 3) {
            let fit = Fit::new(Arc::new(mixed_rows()), family, &[]).unwrap();
            let theta = Vec::from_iter(fit.model().theta(&fit.parameters).iter().map(|x| x + 0.1));
            if fit.model().derivatives(&theta).is_some() {
                check_derivatives(&fit.model(), &theta);
                checked += 1;
            }
        }
        assert!(checked >= 6);
    }

    #[test]
    fn the_engine_agrees_with_the_fast_weibull_route() {
        let data =
            LifeData::new(vec![12.0, 30.0, 48.0, 55.0, 70.0], Some(vec![true, true, false, true, false]), None, None);
        let fit = Fit::new(Arc::new(data.unwrap()), &crate::distributions::WEIBULL, &[]).unwrap();
        let found =
            maximise(&FamilyModel::new(fit.likelihood.clone(), [9.0, 0.0, 0.0, 0.0], &fit.free)).unwrap().unwrap().best;
        let fast = &fit.mle().unwrap().best;
        close(found.theta, fast.theta.clone(), 1e-10);
        close(gram(&found.covariance_factor), gram(&fast.covariance_factor), 1e-7);
    }
}
