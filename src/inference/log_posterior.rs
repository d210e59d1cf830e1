//! A life model's posterior density in the unconstrained values of its priors' keys, laid out for the engine.
//!
//! In those values the prior is a product and its limits a rectangle, whatever the keys are.

use std::sync::{Arc, OnceLock};

use super::fixed_shape::{FixedShape, FixedShapeEstimand};
use super::likelihood::{Known, Likelihood};
use super::prior::{QuantityPrior, index_of, reference_prior};
use super::{Matching, Quantity};
use crate::data::LifeData;
use crate::distributions::{Domain, Family, Link, Parameters};
use crate::error::{Result, bail, require};
use crate::model::quadrature::{GridEstimand, LogDensity2d, Outer, Slice, SliceEstimand};
use crate::model::{Case, Model, Parameter, ParameterPrior, Prior};
use crate::numeric::INF;
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::Tails;
use crate::numeric::oscillatory::Oscillation;

/// For each parameter, the unconstrained value of the key that stands for it.
pub type Theta = [f64; 4];

/// Where a parameter's prior came from.
pub enum Origin {
    /// The user's prior with this index.
    Given(usize),
    /// With its formula, unless it fixes the parameter.
    Reference(Option<String>),
}

pub struct LogPosterior {
    pub likelihood: Arc<Likelihood>,
    /// For each parameter, in the family's order: the quantity that stands for it, and the prior on that.
    pub keys: Vec<Quantity>,
    pub priors: Vec<ParameterPrior>,
    pub origins: Vec<Origin>,
    /// Fixed parameters, and a guess at the others.
    pub guess: Parameters,
    /// A further factor of the prior, which is treated as part of the likelihood.
    pub matching: Option<Matching>,
}

impl LogPosterior {
    pub fn new(data: Arc<LifeData>, family: &'static Family, user_priors: &[QuantityPrior]) -> Result<Self> {
        let location_index = family.fitting.as_ref().map_or(0, |fitting| fitting.location_index);
        let mut given: Vec<Option<&QuantityPrior>> = vec![None; family.parameters.len()];
        for user_prior in user_priors {
            let index = index_of(family, location_index, user_prior.key)?;
            if let Some(other) = given[index].replace(user_prior) {
                let (first, second) = (other.key.label(family), user_prior.key.label(family));
                bail!(Data, "the priors on {first} and {second} both set {}; keep one", family.parameters[index].name);
            }
        }
        let mut known: Known = [Some(0.0); 4];
        for (index, parameter) in family.parameters.iter().enumerate() {
            known[index] = match given[index] {
                Some(QuantityPrior { key: Quantity::Parameter(_), prior: Prior::Fixed(value) }) => {
                    Some(parameter.validate(*value)?)
                }
                None if parameter.domain == Domain::Threshold => Some(0.0),
                _ => None,
            };
        }
        let likelihood = Arc::new(Likelihood::new(data, family, &known)?);
        let guess = likelihood.first_guess(&known);
        let start = (family.construct)(&guess).support().0;
        let parameter_prior = |(index, user_prior): (usize, &Option<&QuantityPrior>)| {
            let Some(QuantityPrior { key, prior }) = user_prior else {
                return reference_prior(family, index).map(|(prior, formula)| (prior, Origin::Reference(formula)));
            };
            let (label, link) = (key.label(family), key.link(family));
            let start = if family
                .parameters
                .iter()
                .zip(known)
                .any(|(p, internal)| p.domain.begins_support() && internal.is_none())
            {
                link.range().0.min(0.0)
            } else {
                start
            };
            let range = match *key {
                Quantity::Parameter(index) => family.parameters[index].range(),
                Quantity::BLife(_) | Quantity::MeanLife => (start, INF),
                Quantity::HazardRatio(_) => (1.0, INF),
                Quantity::Reliability(t) | Quantity::Unreliability(t) | Quantity::Hazard(t) => {
                    require!(
                        t > start,
                        "a prior on {label} says nothing, since no unit fails by {start}; choose a later age"
                    );
                    link.range()
                }
                _ => link.range(),
            };
            let parameter_prior = ParameterPrior::new(&label, link, range, prior)?;
            let may_vanish = matches!(key, Quantity::Parameter(_)) && family.parameters[index].domain == Domain::Rate;
            let degenerate = parameter_prior
                .atoms
                .as_ref()
                .is_some_and(|atoms| atoms.atoms().iter().any(|atom| atom.0.is_infinite()));
            require!(may_vanish || !degenerate, "{label} cannot be exactly {} or {}", link.range().0, link.range().1);
            Ok((
                parameter_prior,
                Origin::Given(user_priors.iter().position(|user_prior| user_prior.key == *key).unwrap_or(0)),
            ))
        };
        let (priors, origins) = given.iter().enumerate().map(parameter_prior).collect::<Result<_>>()?;
        let keys =
            given.iter().enumerate().map(|(index, given)| given.map_or(Quantity::Parameter(index), |given| given.key));
        Ok(Self { likelihood, keys: keys.collect(), priors, origins, guess, matching: None })
    }

    /// The names of the keys whose priors are improper.
    pub fn improper(&self) -> Vec<String> {
        self.keys
            .iter()
            .zip(&self.priors)
            .filter(|(_, prior)| !prior.proper())
            .map(|(key, _)| key.label(self.family()))
            .collect()
    }

    pub fn family(&self) -> &'static Family {
        self.likelihood.family
    }

    pub fn location_index(&self) -> usize {
        self.likelihood.fitting.location_index
    }

    /// The parameters that are not fixed.
    pub fn free(&self) -> Vec<usize> {
        (0..self.priors.len()).filter(|&index| self.priors[index].fixed().is_none()).collect()
    }

    pub fn continuous(&self) -> Vec<usize> {
        (0..self.priors.len()).filter(|&index| self.priors[index].atoms.is_none()).collect()
    }

    /// The point at which each key stands at a quantile of its prior.
    pub fn at_quantiles(&self, mut tails: impl FnMut(usize) -> Tails) -> Theta {
        std::array::from_fn(|index| {
            self.priors.get(index).map_or(0.0, |prior| prior.fixed().unwrap_or_else(|| prior.quantile(tails(index))))
        })
    }

    /// The distributions that agree with `at` in all but the location.
    fn fixed_shape(&self, at: &[f64]) -> FixedShape {
        let (mut parameters, mut hazard_ratio) = (self.guess, None);
        for (index, key) in self.keys.iter().enumerate().filter(|(index, _)| *index != self.location_index()) {
            match *key {
                Quantity::HazardRatio(t) => hazard_ratio = Some((t, at[index])),
                key => {
                    let power = key.power_of(self.family(), &parameters).map_or(1.0, |(_, power)| power);
                    parameters[index] = self.family().parameters[index].from_unconstrained(at[index] / power);
                }
            }
        }
        FixedShape::new(self.family(), self.likelihood.fitting, parameters, hazard_ratio)
    }

    /// None where no distribution of the family has these values.
    pub fn parameters(&self, at: &[f64]) -> Option<Parameters> {
        let (fixed_shape, key) = (self.fixed_shape(at), self.keys[self.location_index()]);
        let x = fixed_shape.estimand(key).invert(at[self.location_index()]);
        (x.is_finite() || matches!(key, Quantity::Parameter(_))).then(|| fixed_shape.parameters(x))
    }

    pub fn ln_likelihood(&self, at: &[f64]) -> f64 {
        self.parameters(at).map_or(-INF, |parameters| self.likelihood.at(&parameters) + self.ln_matching(&parameters))
    }

    /// With the reference priors made matching ones.
    pub fn matched(self) -> Self {
        Self { matching: Matching::of(&self.likelihood.data), ..self }
    }

    fn ln_matching(&self, parameters: &Parameters) -> f64 {
        let Some(matching) = &self.matching else { return 0.0 };
        let ln_shape = |(parameter, value): (&crate::distributions::Parameter, &f64)| match parameter.domain {
            Domain::Shape => value.ln(),
            Domain::Spread => -value.ln(),
            _ => 0.0,
        };
        let ln_shape = self.family().parameters.iter().zip(parameters).map(ln_shape).sum();
        matching.ln_factor(&*(self.family().construct)(parameters), ln_shape)
    }

    /// The parameter whose key is this quantity.
    pub fn index_keyed(&self, quantity: Quantity) -> Option<usize> {
        self.keys.iter().position(|key| key.same_when_unconstrained(quantity))
    }

    pub fn evaluate(&self, quantity: Quantity, at: &[f64]) -> f64 {
        match self.index_keyed(quantity) {
            Some(index) => at[index],
            None => self.parameters(at).map_or(f64::NAN, |parameters| quantity.evaluate(self.family(), &parameters)),
        }
    }

    fn check_divergence(&self) -> bool {
        self.priors.iter().any(|prior| !prior.proper())
    }

    /// The span of a key other than the location's, given the maximum of the likelihood, if it has one.
    fn span(&self, index: usize, mle: Option<&Parameters>) -> Span {
        let (prior, likelihood) = (&self.priors[index], &self.likelihood);
        let mut span = if self.family().parameters[index].link() == Link::Identity {
            let room = InitialGuess { centre: 0.5 * likelihood.summary().least, width: likelihood.summary().sd };
            Span::of_product(prior.bounds, prior.initial_guess.or(Some(room)), None)
        } else {
            let (parameters, width) = mle.map_or((&self.guess, 2.0), |mle| (mle, 0.9 * likelihood.precision()));
            let evidence = InitialGuess { centre: self.keys[index].evaluate(self.family(), parameters), width };
            Span::of_product(prior.bounds, Some(evidence).filter(|_| !likelihood.data.is_empty()), prior.initial_guess)
        };
        let (low, high) = likelihood.limits(index);
        match (self.family().parameters[index].domain, self.keys[index].power_of(self.family(), &self.guess)) {
            (domain, _) if domain.begins_support() => span.bounds.1 = span.bounds.1.min(high),
            (Domain::Scale, _) => span.limits_of_search = (-690.0, 690.0),
            (_, Some((_, power))) => {
                span.limits_of_search = ((power * low).min(power * high), (power * low).max(power * high))
            }
            (_, None) => span.limits_of_search = (-INF, 300.0),
        }
        Span { check_divergence: self.check_divergence(), ..span }
    }
}

/// The likelihood in the keys' unconstrained values, for the engine to enumerate or sample.
pub struct KeyedModel<'a> {
    pub log_posterior: &'a LogPosterior,
    pub mle: Option<&'a Parameters>,
    /// Quadrature has no use for them, so they are made only if they are asked for.
    pub parameters: OnceLock<Vec<Parameter>>,
}

impl Model for KeyedModel<'_> {
    fn parameters(&self) -> &[Parameter] {
        let LogPosterior { likelihood, keys, priors, .. } = self.log_posterior;
        let parameter = |(index, (key, prior)): (usize, (&Quantity, &ParameterPrior))| {
            let parameter = Parameter::new(key.label(likelihood.family), prior.link);
            let parameter = parameter.with_scale(
                prior
                    .initial_guess
                    .map_or(1.0, |guess| guess.width.min(if prior.link == Link::Identity { INF } else { 1.0 })),
            );
            let is_threshold =
                likelihood.family.parameters[index].domain.begins_support() && !likelihood.data.is_empty();
            if is_threshold { parameter.with_limits((-INF, likelihood.summary().least)) } else { parameter }
        };
        self.parameters.get_or_init(|| keys.iter().zip(priors).enumerate().map(parameter).collect())
    }

    fn ln_likelihood(&self, at: &[f64]) -> f64 {
        self.log_posterior.ln_likelihood(at)
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let (parameters, family) = (self.mle.unwrap_or(&self.log_posterior.guess), self.log_posterior.family());
        vec![self.log_posterior.keys.iter().map(|key| key.evaluate(family, parameters)).collect()]
    }
}

/// One or two continuous keys of a log posterior, as a log density.
pub struct BivariateLogPosterior {
    pub log_posterior: Arc<LogPosterior>,
    /// The other keys. There is only one case if there is an `outer`.
    cases: Vec<Case>,
    pub inner: usize,
    inner_span: Option<Span>,
    pub outer: Option<(usize, Span)>,
}

impl BivariateLogPosterior {
    /// `mle` is where the likelihood is highest, if it has a maximum.
    pub fn new(
        log_posterior: Arc<LogPosterior>,
        continuous: &[usize],
        cases: Vec<Case>,
        mle: Option<&Parameters>,
    ) -> Self {
        let inner = if continuous.contains(&log_posterior.location_index()) {
            log_posterior.location_index()
        } else {
            continuous[0]
        };
        let outer =
            continuous.iter().find(|&&index| index != inner).map(|&index| (index, log_posterior.span(index, mle)));
        let inner_span = (inner != log_posterior.location_index()).then(|| log_posterior.span(inner, mle));
        Self { log_posterior, cases, inner, inner_span, outer }
    }

    /// The same with the threshold kept this fraction below the first failure, where the density may have a pole. None
    /// if no threshold can reach it.
    pub fn short_of_first_failure(mut self, margin: f64) -> Option<Self> {
        let (parameters, first) =
            (self.log_posterior.family().parameters, self.log_posterior.likelihood.summary().least);
        let outer = self.outer.as_mut().map(|(index, span)| (*index, span));
        let mut spans = self.inner_span.as_mut().map(|span| (self.inner, span)).into_iter().chain(outer);
        let (_, span) =
            spans.find(|(index, span)| parameters[*index].domain.begins_support() && span.bounds.1 >= first)?;
        span.bounds.1 = first - margin * first.abs();
        Some(self)
    }

    pub fn theta(&self, u: f64, v: f64) -> Theta {
        let case = &self.cases[if self.outer.is_some() { 0 } else { u as usize }].0;
        let mut at: Theta = std::array::from_fn(|index| case.get(index).copied().unwrap_or(0.0));
        self.outer.inspect(|(index, _)| at[*index] = u);
        at[self.inner] = v;
        at
    }

    pub fn grid_estimand(self: &Arc<Self>, quantity: Quantity) -> GridEstimand {
        let (bivariate, keyed) = (self.clone(), self.log_posterior.index_keyed(quantity));
        if keyed.is_some() && keyed == self.outer.map(|(index, _)| index) {
            return GridEstimand::Outer;
        }
        GridEstimand::Along(Box::new(move |u| {
            let (log_posterior, at) = (&bivariate.log_posterior, bivariate.theta(u, f64::NAN));
            match keyed {
                Some(index) if index == bivariate.inner => SliceEstimand::SAME,
                Some(index) => SliceEstimand::Affine { offset: at[index], slope: 0.0 },
                None if bivariate.inner == log_posterior.location_index() => {
                    let fixed_shape = log_posterior.fixed_shape(&at);
                    through(fixed_shape.estimand(log_posterior.keys[bivariate.inner]), fixed_shape.estimand(quantity))
                }
                None => bivariate.slice_estimand(u, {
                    let log_posterior = log_posterior.clone();
                    move |at| log_posterior.evaluate(quantity, at)
                }),
            }
        }))
    }

    /// Any function of theta, along the slice at u.
    pub fn slice_estimand(self: &Arc<Self>, u: f64, f: impl Fn(&[f64]) -> f64 + 'static) -> SliceEstimand {
        let bivariate = self.clone();
        SliceEstimand::Any(Box::new(move |v| f(&bivariate.theta(u, v))))
    }
}

/// A quantity as a function of the key, where both are estimands at one fixed shape.
fn through(key: FixedShapeEstimand, quantity: FixedShapeEstimand) -> SliceEstimand {
    if let Some(offset) = quantity.constant() {
        return SliceEstimand::Affine { offset, slope: 0.0 };
    }
    if let (FixedShapeEstimand::Affine(key), FixedShapeEstimand::Affine(quantity)) = (&key, &quantity) {
        let slope = quantity.slope / key.slope;
        return SliceEstimand::Affine { offset: quantity.offset - slope * key.offset, slope };
    }
    let (rising, forth) = (key.rising() == quantity.rising(), std::rc::Rc::new((key, quantity)));
    let back = forth.clone();
    SliceEstimand::Monotone {
        evaluate: Box::new(move |v| forth.1.evaluate(forth.0.invert(v))),
        invert: Box::new(move |c| back.0.evaluate(back.1.invert(c))),
        rising,
    }
}

impl LogDensity2d for BivariateLogPosterior {
    fn outer(&self) -> Outer {
        self.outer.map_or(Outer::Cases(self.cases.len()), |(_, span)| Outer::Continuous(span))
    }

    fn oscillation(&self) -> Option<Oscillation> {
        self.log_posterior.priors[self.inner].oscillation()
    }

    fn has_edges(&self) -> bool {
        let (low, high) = self.log_posterior.priors[self.inner].bounds;
        low.is_finite() || high.is_finite() || !self.log_posterior.likelihood.is_location_scale()
    }

    fn slice(&self, u: f64) -> Slice<'_> {
        let (log_posterior, prior) = (&*self.log_posterior, &self.log_posterior.priors[self.inner]);
        let ln_outer = match self.outer {
            Some((index, _)) => log_posterior.priors[index].ln_density(u),
            None => self.cases[u as usize].1,
        };
        let add_prior = move |v: &[f64], out: &mut [f64]| prior.add_ln_density(v, ln_outer, out);
        if let Some(span) = self.inner_span {
            let ln_density = move |v: &[f64], out: &mut [f64]| {
                v.iter().zip(&mut *out).for_each(|(v, out)| *out = log_posterior.ln_likelihood(&self.theta(u, *v)));
                add_prior(v, out);
            };
            return Slice { span, ln_density: Box::new(ln_density) };
        }
        let fixed_shape = log_posterior.fixed_shape(&self.theta(u, f64::NAN));
        let (estimand, shape_likelihood) = (
            fixed_shape.estimand(log_posterior.keys[self.inner]),
            log_posterior.likelihood.with_fixed_shape(&fixed_shape),
        );
        let evidence = (!log_posterior.likelihood.data.is_empty()).then(|| {
            let InitialGuess { centre, width } = shape_likelihood.initial_guess();
            match estimand {
                FixedShapeEstimand::Affine(line) => {
                    InitialGuess { centre: estimand.evaluate(centre), width: width * line.slope.abs() }
                }
                _ => InitialGuess {
                    centre: estimand.evaluate(centre),
                    width: 0.5 * (estimand.evaluate(centre + width) - estimand.evaluate(centre - width)).abs(),
                },
            }
        });
        let mut span =
            Span { check_divergence: !prior.proper(), ..Span::of_product(prior.bounds, evidence, prior.initial_guess) };
        if fixed_shape.distribution.is_none() {
            // Such a distribution holds its parameters as plain numbers, which overflow.
            span.limits_of_search = (span.limits_of_search.0.max(-690.0), span.limits_of_search.1.min(690.0));
            // The other parameters may put some values of the key out of reach of any location.
            let ends = [-600.0, 600.0].map(|x| estimand.evaluate(x));
            let inside = |end: f64, way: f64| if end.abs() < 400.0 { end + way * 1e-11 } else { -way * INF };
            if !matches!(estimand, FixedShapeEstimand::Affine(_)) {
                span.bounds = (
                    span.bounds.0.max(inside(ends[0].min(ends[1]), 1.0)),
                    span.bounds.1.min(inside(ends[0].max(ends[1]), -1.0)),
                );
            }
        }
        let ln_density = move |v: &[f64], out: &mut [f64]| {
            estimand.invert_each(v, out);
            let factor = |x: &f64| log_posterior.ln_matching(&fixed_shape.parameters(*x));
            let factors = Vec::from_iter(log_posterior.matching.iter().flat_map(|_| out.iter().map(factor)));
            shape_likelihood.fill(out);
            out.iter_mut().zip(factors).for_each(|(out, factor)| *out = (*out + factor).max(-INF));
            add_prior(v, out);
        };
        Slice { span, ln_density: Box::new(ln_density) }
    }
}
