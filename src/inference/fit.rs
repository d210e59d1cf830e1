//! Maximum-likelihood fits.

use std::sync::Arc;

use ndarray::{Array2, array};

use super::family_model::{FamilyModel, obstacle};
use super::likelihood::{ExtremeFit, Known, Likelihood, extreme};
use super::{Quantity, Test, threshold};
use crate::data::LifeData;
use crate::distributions::{Distribution, Domain, Family, Fitting, Link, Parameters, THRESHOLD_GAMMA, WEIBULL};
use crate::error::{Result, Warning, bail, require};
use crate::model::{Failure, Mle, Mode, ModelFit, delta_method, local_maxima, maximise};
use crate::numeric::gamma::LogGamma;
use crate::numeric::matrix::gram;

pub struct Fit {
    pub likelihood: Arc<Likelihood>,
    pub parameters: Parameters,
    /// The parameters that were estimated, in the family's order.
    pub free: Vec<usize>,
    pub ln_likelihood: f64,
    pub(super) basis: Basis,
}

/// What the uncertainty of a fit rests on.
pub(super) enum Basis {
    /// The maximum of the likelihood, in the parameters of `Fit::model`.
    Maximum(Mle),
    /// The likelihood is greatest at a failure rate of 0 or infinity. There are only exact bounds.
    Unbounded,
    /// A line through plotting positions, with its r squared. It has no likelihood theory.
    Ranks(f64),
}

/// Parameters that the user holds at a value or, with None, sets free although they have a default.
pub type Fixed = [(String, Option<f64>)];

const ADVICE: &str = "Fix a parameter with fixed=, or add what you know with bt.posterior. For example, to assume a \
                      Weibull beta of 2 (Weibayes): bt.fit(data, \"weibull\", fixed={\"shape\": 2})";

impl Fit {
    pub fn new(data: Arc<LifeData>, family: &'static Family, fixed: &Fixed) -> Result<Self> {
        let (likelihood, known, free) = Self::prepare(data, family, fixed)?;
        let (parameters, mle) = match by_score(&likelihood, known.map(|internal| internal.unwrap_or(1.0)), &free) {
            Some((parameters, mode)) => (parameters, mode.into()),
            None => by_search(&likelihood, &known, &free)?,
        };
        Ok(Self { likelihood, parameters, free, ln_likelihood: mle.best.ln_likelihood, basis: Basis::Maximum(mle) })
    }

    pub(super) fn prepare(
        data: Arc<LifeData>,
        family: &'static Family,
        fixed: &Fixed,
    ) -> Result<(Arc<Likelihood>, Known, Vec<usize>)> {
        let (known, free) = known_and_free(family, fixed)?;
        require!(!data.is_empty(), "a fit needs data");
        Ok((Arc::new(Likelihood::new(data, family, &known)?), known, free))
    }

    pub fn warnings(&self) -> Vec<Warning> {
        let outside = (self.ln_likelihood == f64::NEG_INFINITY).then(|| {
            Warning::Approximation(
                "the fitted distribution's limits exclude some of the observed lives, so do not trust its tails".into(),
            )
        });
        let may_have_pole = [&WEIBULL, &THRESHOLD_GAMMA].iter().any(|family| std::ptr::eq(self.family(), *family));
        let threshold = threshold::index(&self.likelihood, &self.free).filter(|_| may_have_pole);
        let irregular = threshold.filter(|&index| self.parameters[0] <= 2.0 && self.parameters[index] > 0.0).map(|_| {
            Warning::Approximation(
                "with a free location and a shape below 2 the usual likelihood theory fails, so the standard errors and \
                 bounds are rough; fix the location, or give it a prior in bt.posterior"
                    .into(),
            )
        });
        outside.into_iter().chain(irregular).collect()
    }

    /// The likelihood-ratio test that groups, each with its own fit, share the distribution that this fit found for all
    /// of them.
    pub fn same_distribution_test(&self, groups: &[&Self]) -> Test {
        let gain = (groups.iter().map(|group| group.ln_likelihood).sum::<f64>() - self.ln_likelihood).max(0.0);
        let freedom = (self.free.len() * groups.len().saturating_sub(1)).max(1) as f64;
        Test {
            statistic: 2.0 * gain,
            p_value: LogGamma::new(0.5 * freedom).tails(gain.ln()).survival(),
            simulation_error: 0.0,
        }
    }

    pub fn family(&self) -> &'static Family {
        self.likelihood.family
    }

    pub fn r_squared(&self) -> Option<f64> {
        if let Basis::Ranks(r_squared) = self.basis { Some(r_squared) } else { None }
    }

    /// The covariance of the free parameters, in their own units.
    pub fn covariance(&self) -> Result<Array2<f64>> {
        let (mut factor, model) = (self.regular_mle()?.best.covariance_factor.clone(), self.model());
        for (mut row, &index) in factor.rows_mut().into_iter().zip(&self.free) {
            let parameter = &self.family().parameters[index];
            let logged = parameter.link() == Link::Log;
            row *= model.unit(index).unwrap_or(if logged { parameter.value(self.parameters[index]) } else { 1.0 });
        }
        Ok(gram(&factor))
    }

    pub fn correlation(&self) -> Result<Array2<f64>> {
        let mut factor = self.regular_mle()?.best.covariance_factor.clone();
        factor.rows_mut().into_iter().for_each(|mut row| row /= row.fold(0.0, |length: f64, x| length.hypot(*x)));
        Ok(gram(&factor))
    }

    /// The standard error of a quantity's unconstrained value, by the delta method.
    pub(super) fn unconstrained_sd(&self, quantity: Quantity) -> Result<f64> {
        let (best, model) = (&self.regular_mle()?.best, self.model());
        if let Quantity::Parameter(index) = quantity
            && let Some(position) = model.position(index)
        {
            return Ok(best.standard_error(position) / model.unit(index).map_or(1.0, |_| best.theta[position]));
        }
        let evaluate = |theta: &[f64]| quantity.evaluate(self.family(), &model.family_parameters(theta));
        let sd = delta_method(evaluate, &best.theta, &best.covariance_factor);
        Ok(if sd.is_nan() { f64::INFINITY } else { sd })
    }

    /// The likelihood in the free parameters, with the estimates as its start.
    pub fn model(&self) -> FamilyModel {
        FamilyModel::new(self.likelihood.clone(), self.parameters, &self.free).for_bounds()
    }

    pub fn in_engine(&self) -> Result<Arc<ModelFit>> {
        Ok(Arc::new(ModelFit { model: Arc::new(self.model()), mle: self.mle()?.clone() }))
    }

    pub fn mle(&self) -> Result<&Mle> {
        match &self.basis {
            Basis::Maximum(mle) => Ok(mle),
            Basis::Unbounded => {
                bail!(
                    NoEstimate,
                    "with no failure at a known age there are bounds, but no standard errors; ask for a confidence \
                     bound, as in .lower(0.90)"
                )
            }
            Basis::Ranks(_) => {
                bail!(
                    NoEstimate,
                    "rank regression gives no standard errors or bounds; fit by maximum likelihood (leave out \
                     method=), or add bounds=\"bootstrap\""
                )
            }
        }
    }

    /// The maximum, if its curvature gives standard errors.
    pub(super) fn regular_mle(&self) -> Result<&Mle> {
        let mle = self.mle()?;
        if let Some(position) = mle.best.at_limit {
            bail!(
                NoEstimate,
                "the maximum lies at {} = 0, where a standard error has no meaning; likelihood-ratio bounds still apply",
                self.family().parameters[self.free[position]].name
            );
        }
        Ok(mle)
    }
}

/// AICc and BIC.
pub fn criteria(ln_likelihood: f64, parameters: usize, units: f64) -> (f64, f64) {
    let (k, deviance) = (parameters as f64, -2.0 * ln_likelihood);
    (deviance + 2.0 * k * units / (units - k - 1.0).max(0.0), deviance + k * units.ln())
}

pub(super) fn known_and_free(family: &Family, fixed: &Fixed) -> Result<(Known, Vec<usize>)> {
    let default =
        |index: usize| family.parameters.get(index).is_none_or(|parameter| parameter.domain == Domain::Threshold);
    let mut known: Known = std::array::from_fn(|index| default(index).then_some(0.0));
    for (name, value) in fixed {
        let Quantity::Parameter(index) = Quantity::named(family, name)? else {
            bail!(Data, "{name} can be fixed in bt.posterior but not in bt.fit; fix one of the family's own parameters")
        };
        known[index] = value.map(|value| family.parameters[index].validate(value)).transpose()?;
    }
    (family.check)(&known.map(|internal| internal.unwrap_or(1.0)))?;
    Ok((known, (0..known.len()).filter(|&index| known[index].is_none()).collect()))
}

/// For fitting one family very often: a function that gives just the estimates, to seven digits, where the fast route applies.
pub fn quick_maximum(
    family: &'static Family,
    fixed: &Fixed,
) -> Result<impl Fn(&LifeData) -> Option<Parameters> + use<>> {
    maximum_within(family, fixed, extreme::ROUGH)
}

/// The same, with the last step of `extreme::fit`.
pub(super) fn maximum_within(
    family: &'static Family,
    fixed: &Fixed,
    last_step: f64,
) -> Result<impl Fn(&LifeData) -> Option<Parameters> + use<>> {
    let (known, free) = known_and_free(family, fixed)?;
    let parameters = known.map(|internal| internal.unwrap_or(1.0));
    let distribution =
        (family.construct)(&parameters).location_scale().map(|distribution| (distribution, distribution.support().0));
    Ok(move |data: &LifeData| {
        let ((distribution, start), fitting) = (distribution?, family.fitting.as_ref()?);
        let other = extreme_indices(family, fitting.location_index, &free)
            .filter(|_| data.range.is_some_and(|range| range.0 > start))?;
        Some(with_extreme(
            family,
            fitting,
            parameters,
            other,
            &extreme::fit(data, &distribution, other.is_some(), last_step)?,
        ))
    })
}

/// Where the location is free and at most the inverse scale too: the inverse scale's parameter, if that is free.
fn extreme_indices(family: &Family, location_index: usize, free: &[usize]) -> Option<Option<usize>> {
    let other = free.iter().copied().find(|&index| index != location_index);
    let inverse_scale = |index: usize| matches!(family.parameters[index].domain, Domain::Shape | Domain::Spread);
    (free.contains(&location_index) && free.len() <= 2 && other.is_none_or(inverse_scale)).then_some(other)
}

fn with_extreme(
    family: &Family,
    fitting: &Fitting,
    mut parameters: Parameters,
    other: Option<usize>,
    fit: &ExtremeFit,
) -> Parameters {
    parameters[fitting.location_index] = fit.location / fitting.location_slope;
    if let Some(index) = other {
        parameters[index] = if family.parameters[index].domain == Domain::Shape {
            fit.inverse_scale
        } else {
            fit.inverse_scale.recip()
        };
    }
    parameters
}

/// The fast route, for the distributions and rows that have one.
pub(super) fn by_score(likelihood: &Likelihood, parameters: Parameters, free: &[usize]) -> Option<(Parameters, Mode)> {
    let (family, location_index, location_slope) =
        (likelihood.family, likelihood.fitting.location_index, likelihood.fitting.location_slope);
    let other = extreme_indices(family, location_index, free)?;
    let fit = likelihood.extreme_fit(&parameters, other.is_some())?;
    let covariance_factor = match other {
        None => array![[fit.location_sd]],
        Some(index) => {
            let sign = if family.parameters[index].domain == Domain::Shape { 1.0 } else { -1.0 };
            let shape = sign * fit.ln_inverse_scale_sd;
            let [a, b] = [fit.drift * fit.ln_inverse_scale_sd / location_slope, fit.location_sd];
            if index < location_index { array![[shape, 0.0], [a, b]] } else { array![[a, b], [shape, 0.0]] }
        }
    };
    let parameters = with_extreme(family, likelihood.fitting, parameters, other, &fit);
    let theta = free.iter().map(|&index| family.parameters[index].unconstrained(parameters[index])).collect();
    Some((parameters, Mode { theta, ln_likelihood: fit.ln_likelihood, covariance_factor, at_limit: None }))
}

/// The estimates from a few thousand rows of long data, which spare the search half its passes over them all.
fn pilot(likelihood: &Likelihood, known: &Known, free: &[usize]) -> Option<Parameters> {
    // Odd, so that alternating rows are both sampled.
    let stride = Some(likelihood.data.len().isqrt() / 10).filter(|stride| *stride >= 10)? | 1;
    let data =
        Some(likelihood.data.thinned(stride)).filter(|data| data.failed.iter().filter(|x| **x).count() >= 100)?;
    let few = Arc::new(Likelihood::new(Arc::new(data), likelihood.family, known).ok()?);
    let model = FamilyModel::new(few.clone(), few.first_guess(known), free);
    let found = model.family_parameters(&local_maxima(&model).first()?.theta);
    (likelihood.is_location_scale() || likelihood.at(&found).is_finite()).then_some(found)
}

fn by_search(likelihood: &Arc<Likelihood>, known: &Known, free: &[usize]) -> Result<(Parameters, Mle)> {
    let subject = || format!("the {} likelihood", likelihood.family.name);
    if let Some(reason) = obstacle(likelihood, free) {
        let unfailed = "You can still get a lower confidence bound on life (Weibayes). Assume a Weibull shape with \
                        fixed={\"shape\": 2}, or fit an Exponential, and leave out bounds=; or add what you know with \
                        bt.posterior. For example, with a beta of 2: bt.fit(data, \"weibull\", fixed={\"shape\": \
                        2}).b_life(0.10).lower(0.90)";
        let unused = "No unit has any running time either, so check the column of ages";
        let advice = match likelihood.data.tally().failures() == 0.0 {
            true if !likelihood.fitting.signed && likelihood.data.total_time() == 0.0 => unused,
            true => unfailed,
            false => ADVICE,
        };
        bail!(NoEstimate, "{} has no maximum: {reason}. {advice}", subject());
    }
    let threshold = threshold::index(likelihood, free);
    let model = match threshold {
        None => {
            let start = pilot(likelihood, known, free).unwrap_or_else(|| likelihood.first_guess(known));
            FamilyModel::new(likelihood.clone(), start, free)
        }
        Some(index) => {
            let starts = threshold::starts(likelihood, known, free, index)?;
            let (first, others) = starts.split_first().ok_or_else(|| threshold::no_maximum(likelihood, index))?;
            FamilyModel::new(likelihood.clone(), *first, free).with_other_starts(others)
        }
    };
    match (maximise(&model)?, threshold) {
        (Ok(mut mle), _) => {
            mle.others.extend(threshold.and_then(|index| threshold::corner(&model, &mle.best, index)));
            Ok((model.family_parameters(&mle.best.theta), mle))
        }
        (Err(Failure::Inadmissible), Some(index)) => Err(threshold::no_maximum(likelihood, index)),
        (Err(failure), _) => Err(failure.error(&model, &subject(), ADVICE)),
    }
}
