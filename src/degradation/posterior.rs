//! The posterior of a degradation model, in coordinates that the engine can sample.
//!
//! A parameter with no prior of the user's has the matching prior: flat in a mean, 1/sigma for the noise, and for the
//! spread between units flat in the logarithm of the total variance of a unit's own estimate (Box and Tiao, 1973). That
//! gives the exact tolerance bound where the noise is small, and stays proper where the spread may be 0.
//!
//! With few units the range of a mean grows with the spread, which makes a funnel. So a mean is measured from its first
//! estimate, in standard errors.

use super::model::DegradationModel;
use super::parameters::*;
use crate::distributions::{Link, NORMAL, UNIFORM};
use crate::error::{Result, Warning, require};
use crate::inference::chi_squared;
use crate::model::{Draws, LnPosterior, Model, Parameter, ParameterPrior, Prior, Sampling};
use crate::numeric::INF;

/// In electronvolts. A flat prior would be improper where the cooler units show no wear.
const ENERGY_SD: f64 = 3.0;

struct Coordinates<'a> {
    model: &'a DegradationModel,
    centre: Values,
    /// Whether each element of theta has a prior, and so is the user's own parameter on its link.
    given: Vec<bool>,
    parameters: Vec<Parameter>,
}

impl Coordinates<'_> {
    /// The parameters, and ln of the matching prior's density in these coordinates.
    fn values(&self, x: &[f64]) -> (Values, f64) {
        let (model, mut ln_prior) = (self.model, 0.0);
        let (mut values, mut variances) = (model.values::<f64>(&[0.0; 7]), None);
        let mut place = |means: bool, values: &mut Values| {
            for (i, &index) in model.free.iter().enumerate().rev() {
                if matches!(index, INTERCEPT | SLOPE) != means {
                    continue;
                }
                let own = match () {
                    () if self.given[i] => model.scales.standard(index, x[i], values),
                    () if means => {
                        let [spread, noise] = variances.get_or_insert_with(|| model.variances(values))[index];
                        // A gamma rate's logarithm has a variance that grows as the square of this.
                        let stretch = if model.scales.kind == Kind::Gamma { 1.0 + spread } else { 1.0 };
                        let error = ((spread + noise) * stretch / model.start.units).sqrt();
                        ln_prior += error.ln();
                        self.centre[index] + x[i] * error
                    }
                    () => x[i],
                };
                set(index, own, values);
            }
        };
        place(false, &mut values);
        place(true, &mut values);
        let variances = variances.unwrap_or_else(|| model.variances(&values));
        for (&index, _) in model.free.iter().zip(&self.given).filter(|(_, given)| !**given) {
            if let SLOPE_SD | INTERCEPT_SD = index {
                let [spread, noise] = variances[usize::from(index == SLOPE_SD)];
                ln_prior -= (noise / spread).ln_1p();
            }
        }
        (values, ln_prior)
    }
}

impl Model for Coordinates<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, x: &[f64]) -> f64 {
        let (values, ln_prior) = self.values(x);
        // Far enough out, the terms lose all their digits. The density there is negligible.
        let moved = |index: usize| (values[index] - self.centre[index]).abs() > 25.0;
        let far = moved(NOISE)
            || (self.model.scales.kind == Kind::Gamma && moved(SLOPE))
            || values.iter().any(|x| x.abs() > 1e12);
        if far { -INF } else { (self.model.ln_likelihood_of(&values) + ln_prior).max(-INF) }
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let one = |(&index, &given): (&usize, &bool)| match index {
            _ if given => self.model.scales.unconstrained(index, &self.centre),
            INTERCEPT | SLOPE => 0.0,
            _ => on_link(index, &self.centre),
        };
        vec![self.model.free.iter().zip(&self.given).map(one).collect()]
    }
}

/// Draws of theta, from the user's priors by position in `Values`. `best` is the maximum of the likelihood, if it has
/// one.
pub fn draws(
    model: &DegradationModel,
    priors: &[(usize, Prior)],
    best: Option<&[f64]>,
    sampling: Sampling,
) -> Result<(Draws, Option<Warning>)> {
    let scales = &model.scales;
    let prior = |&index: &usize| {
        let prior = match (priors.iter().find(|given| given.0 == index), index) {
            (Some(given), _) => given.1.clone(),
            (None, CORRELATION) => Prior::Distribution(UNIFORM.distribution(&[-1.0, 1.0])?),
            (None, ENERGY) => Prior::Distribution(NORMAL.distribution(&[0.0, ENERGY_SD])?),
            _ => return ParameterPrior::flat(),
        };
        let (name, prior) = (
            scales.name(index),
            ParameterPrior::new(scales.name(index), scales.link(index), scales.range(index), &prior)?,
        );
        require!(prior.proper(), "the prior on {name} must be a proper distribution; to assume little, leave it out");
        let may_vanish = matches!(index, SLOPE_SD | INTERCEPT_SD);
        require!(may_vanish || prior.fixed().is_none_or(f64::is_finite), "{name} cannot be fixed at 0");
        Ok(prior)
    };
    let all = model.free.iter().map(prior).collect::<Result<Vec<_>>>()?;
    require!(
        all.iter().any(|prior| prior.fixed().is_none()),
        "every parameter is fixed, so there is nothing to learn; use bt.degradation.FirstPassage"
    );
    let mut centre = model.start.values;
    if let Some(best) = best.map(|best| model.values::<f64>(best)) {
        [INTERCEPT, SLOPE, NOISE, ENERGY].into_iter().for_each(|index| centre[index] = best[index]);
    }
    let step = 2.0 / model.start.units.sqrt();
    let parameter = |&index: &usize| {
        let scale = if matches!(index, INTERCEPT | SLOPE) { 1.0 } else { step.min(1.0) };
        Parameter::new(scales.name(index), Link::Identity).with_scale(scale)
    };
    let (given, parameters) =
        (all.iter().map(ParameterPrior::proper).collect(), model.free.iter().map(parameter).collect());
    let coordinates = Coordinates { model, centre, given, parameters };
    let density = LnPosterior::new(&coordinates, &all);
    let modes = density.modes();
    let (draws, ln_evidence) = density.sample(&modes, sampling)?;
    require!(ln_evidence > -INF, "the readings are impossible under this prior; check its units");
    let conflict = best.zip(modes.first()).filter(|_| !priors.is_empty()).and_then(|(best, mode)| {
        let at_mode = model.ln_likelihood_of(&coordinates.values(&density.theta(&mode.theta)).0);
        let scores = density.scores(&mode.theta).map(|score| score * score).sum::<f64>();
        let test = chi_squared(2.0 * (model.ln_likelihood(best) - at_mode) + scores, all.len() as f64);
        (test.p_value < 0.002).then(|| {
            Warning::PriorConflict(
                "the prior and the readings contradict each other, so the posterior is a compromise that neither \
                 supports. Check the prior's units against bt.degradation.fit"
                    .into(),
            )
        })
    });
    Ok((draws.map(all.len(), |x| model.theta(&coordinates.values(x).0))?, conflict))
}
