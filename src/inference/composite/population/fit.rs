//! A population in parts, by maximum likelihood.

use std::sync::{Arc, OnceLock};

use super::model::{PopulationModel, without_dead};
use super::starts::starts;
use super::{Named, Structure};
use crate::data::LifeData;
use crate::distributions::{Domain, Timescale};
use crate::error::{Error, Result, Warning, bail};
use crate::inference::{
    Bounds, Composite, Computed, Coverage, Estimates, Fit, Life, Quantity, Target, Test, chi_squared, life_of_draws,
};
use crate::model::{Draws, Failure, LifeModel, Mle, ModelFit, confidence, maximise, profile};
use crate::numeric::logs::{Tails, logdiffexp};
use crate::numeric::{INF, brent, normal, once, roots};

/// The starts from which each end of a bound is maximised again, besides the modes of the likelihood.
const MOST_RESTARTS: usize = 3;

pub struct PopulationFit {
    data: Arc<LifeData>,
    structure: Structure,
    model: Arc<PopulationModel>,
    fit: Arc<ModelFit>,
    bounds: Bounds,
    /// For right-truncated data, the log likelihood as life grows without end.
    ln_limit: f64,
    draws: OnceLock<Arc<Draws>>,
    without_fraction: OnceLock<Arc<Self>>,
    pub warnings: Vec<Warning>,
}

impl PopulationFit {
    pub fn new(data: Arc<LifeData>, structure: Structure, bounds: Bounds) -> Result<Self> {
        let mut model = PopulationModel::new(&data, &structure)?;
        refuse_without_failures(&model)?;
        model.starts = starts(&model);
        let Some(first) = model.starts.first().cloned() else {
            crate::numeric::interrupt::check()?;
            return Err(explained(&model, Failure::Inadmissible));
        };
        for component in &model.components {
            let place = component.free.iter().position(|&index| index == component.fitting.location_index);
            if let Some(place) = place.filter(|_| component.fitting.signed) {
                model.parameters[component.place.start + place].scale = component.spread(&first);
            }
        }
        let (outcome, ln_limit) = (maximise(&model)?, power_limit(&model));
        if ln_limit > -INF && !outcome.as_ref().is_ok_and(|mle| mle.best.ln_likelihood > ln_limit + 1e-7) {
            bail!(
                NoEstimate,
                "the likelihood has no maximum: it keeps rising as the life assumed grows, because the returns have not \
                 begun to slow down. Add the units that have not failed and leave out truncation=, or give bt.posterior \
                 a prior for the life"
            );
        }
        let mle = outcome.map_err(|failure| explained(&model, failure))?;
        model.starts.truncate(if structure.mixture { 0 } else { MOST_RESTARTS });
        let weak = weak_mixture(&data, &model, &mle).or_else(|| weak_modes(&data, &model, &mle));
        let warnings = weak.into_iter().chain(no_wear_out(&model, &mle)).collect();
        let model = Arc::new(model);
        let fit = Arc::new(ModelFit { model: model.clone(), mle });
        let fewest = model.explained(&fit.mle.best.theta).iter().map(|own| own.0).fold(INF, f64::min);
        let bounds = bounds.for_sample(fewest, 2, || fit.is_regular());
        let (draws, without_fraction) = (OnceLock::new(), OnceLock::new());
        Ok(Self { data, structure, model, fit, bounds, ln_limit, draws, without_fraction, warnings })
    }

    pub fn ln_likelihood(&self) -> f64 {
        self.fit.mle.best.ln_likelihood
    }

    pub fn size(&self) -> usize {
        self.model.parameters.len()
    }

    pub fn names(&self) -> Vec<String> {
        self.model.named().into_iter().map(|named| named.0).collect()
    }

    /// The same model, but with every unit able to fail by each mode.
    fn without_fraction(&self) -> Result<&Arc<Self>> {
        let structure = || Structure { defective: None, ..self.structure.clone() };
        once(&self.without_fraction, || Self::new(self.data.clone(), structure(), self.bounds).map(Arc::new))
    }

    /// Of a fraction of 1. That is the end of its range, so the statistic is 0 half the time.
    pub fn fraction_test(&self) -> Result<Test> {
        if self.fraction() == 1.0 {
            return Ok(Test { statistic: 0.0, p_value: 1.0, simulation_error: 0.0 });
        }
        let test = chi_squared(2.0 * (self.ln_likelihood() - self.without_fraction()?.ln_likelihood()), 1.0);
        Ok(Test { p_value: 0.5 * test.p_value, ..test })
    }

    fn fraction(&self) -> f64 {
        self.model.defective.map_or(1.0, |(_, index)| (-self.fit.mle.best.theta[index]).exp())
    }

    pub fn life(&self, source: u64, part: Option<usize>) -> Result<Life> {
        let (model, mle) = (&self.model, &self.fit.mle);
        let own = &model.components[0];
        let location = own.free.iter().position(|&index| index == own.fitting.location_index);
        let level = location.filter(|_| self.ln_likelihood() - self.ln_limit < 8.0 && self.size() > 1);
        let draws = once(&self.draws, || {
            level.map_or_else(|| self.fit.draws(), |index| confidence::draws(&**model, mle, index)).map(Arc::new)
        })?;
        let life = life_of_draws(model.clone(), draws.clone(), part, source);
        Ok(Life { off_centre: true, ..life.around(model.distribution(&mle.best.theta, &part)) })
    }

    /// A `Quantity::Parameter` is one of `names`.
    pub fn estimates(self: &Arc<Self>, quantities: Vec<Quantity>, part: Option<usize>) -> Result<Arc<dyn Estimates>> {
        let targets = quantities.iter().map(|quantity| self.model.target(*quantity, part)).collect::<Result<_>>()?;
        let base = self.fit.estimates(targets, self.bounds, Vec::new());
        let (of_value, of_sd, asked) = (base.clone(), (self.clone(), quantities.clone()), self.clone());
        Ok(Arc::new(Computed {
            size: quantities.len(),
            value: Box::new(move |i| of_value.value(i)),
            sd: Box::new(move |i| of_sd.0.check_interior(of_sd.1[i]).and_then(|()| base.sd(i))),
            bound: Box::new(move |i, end| asked.bound(quantities[i], part, end.p)),
            method: if self.bounds == Bounds::ModifiedRoot { "widened likelihood ratio" } else { self.bounds.name() }
                .into(),
            coverage: Coverage::Approximate,
            statistic: "maximum likelihood",
            warnings: Vec::new(),
            simulated: 0,
        }))
    }

    fn named(&self, quantity: Quantity) -> Option<Named> {
        if let Quantity::Parameter(index) = quantity { Some(self.model.named()[index].1) } else { None }
    }

    fn check_interior(&self, quantity: Quantity) -> Result<()> {
        if let Some(Named::Fraction(index) | Named::DeadFraction(index)) = self.named(quantity)
            && self.fit.mle.best.theta[index] == 0.0
        {
            bail!(NoEstimate, "this estimate is at the end of its range, so it has bounds but no standard error");
        }
        Ok(())
    }

    /// One failure that either mode could explain can make r* far too narrow, so it may only widen the plain bound.
    fn searched(&self, target: &Target, p: Tails) -> Result<f64> {
        let search = if self.bounds == Bounds::ModifiedRoot { profile::widened_bound } else { profile::bound };
        self.fit.bound_by(search, target, p, self.bounds)
    }

    /// Of an element of theta that cannot be negative.
    fn element_bound(&self, index: usize, p: Tails) -> Result<f64> {
        if self.fit.mle.best.theta[index] == 0.0 && p.in_lower_half() {
            return Ok(0.0);
        }
        Ok(self.searched(&Target::parameter(&*self.model, index), p)?.max(0.0))
    }

    fn bound(&self, quantity: Quantity, part: Option<usize>, p: Tails) -> Result<f64> {
        let (model, z) = (&self.model, normal::quantile(p));
        let alone = part.is_none() && model.components.len() == 1;
        match (self.named(quantity), quantity, model.defective) {
            (Some(Named::Fraction(index)), ..) => return Ok((-self.element_bound(index, p.flipped())?).exp()),
            (Some(Named::DeadFraction(index)), ..) => return Ok(-(-self.element_bound(index, p)?).exp_m1()),
            (_, Quantity::MeanLife, Some(_)) if alone => return self.mean_bound(z),
            (_, Quantity::BLife(failed), _)
                if alone && !model.signed() && (model.defective.is_some() || model.dead_on_arrival.is_some()) =>
            {
                return self.b_life_bound(failed, p);
            }
            // Where enough units may be dead on arrival, the B-life may be 0.
            (_, Quantity::BLife(failed), _) if part.is_none() && self.may_be_dead(failed, p)? => {
                return self.b_life_bound(failed, p);
            }
            // With none dead, nothing but the dead fraction moves this.
            (_, Quantity::Unreliability(0.0) | Quantity::Reliability(0.0), _) if part.is_none() => {
                if let Some(index) = model.dead_on_arrival {
                    return Ok(match quantity {
                        Quantity::Reliability(_) => (-self.element_bound(index, p.flipped())?).exp(),
                        _ => -(-self.element_bound(index, p)?).exp_m1(),
                    });
                }
            }
            _ => {}
        }
        let endless = self.at_endless_life(quantity).filter(|_| 2.0 * (self.ln_likelihood() - self.ln_limit) <= z * z);
        match endless {
            Some(value) if (value > 0.0) == (z > 0.0) => Ok(value),
            _ => self.searched(&model.target(quantity, part)?, p),
        }
    }

    /// Whether a region of this confidence holds a dead fraction as great as `failed`.
    fn may_be_dead(&self, failed: f64, p: Tails) -> Result<bool> {
        let Some(index) = self.model.dead_on_arrival else { return Ok(false) };
        Ok(-(-self.element_bound(index, if p.in_lower_half() { p.flipped() } else { p })?).exp_m1() >= failed)
    }

    /// What a quantity tends to as life grows without end, where that is an end of its range.
    fn at_endless_life(&self, quantity: Quantity) -> Option<f64> {
        use Quantity::*;
        let own = &self.model.components[0];
        match (quantity, self.named(quantity)) {
            (BLife(_) | MeanLife, _) => Some(INF),
            (Reliability(_) | Surviving(..), _) => Some(1.0),
            (Unreliability(_) | Failing(..), _) => Some(0.0),
            (Hazard(t), _) if t > 0.0 => Some(0.0),
            (_, Some(Named::Own(0, place))) if own.free[place] == own.fitting.location_index => {
                Some(if own.fitting.location_slope > 0.0 { INF } else { 0.0 })
            }
            _ => None,
        }
    }

    /// The mean is finite only where every unit can fail, and that costs some of the deviance allowed.
    fn mean_bound(&self, z: f64) -> Result<f64> {
        let left = z * z - self.fraction_test()?.statistic;
        if z > 0.0 || left < 0.0 {
            return Ok(INF);
        }
        self.without_fraction()?.bound(Quantity::MeanLife, None, normal::tails(-left.sqrt()))
    }

    /// The age at which the opposite bound on the unreliability reaches `failed`. Unlike the B-life, that is finite and
    /// smooth for every fraction.
    fn b_life_bound(&self, failed: f64, p: Tails) -> Result<f64> {
        if let Some((_, index)) = self.model.defective
            && self.model.components.len() == 1
            && (-self.element_bound(index, p)?).exp() <= failed
        {
            return Ok(INF);
        }
        if self.bound(Quantity::Unreliability(0.0), None, p.flipped())? >= failed {
            return Ok(0.0);
        }
        let (own, best) = (&self.model.components[0], &self.fit.mle.best.theta);
        let start = own.distribution(best).ln_quantile(Tails::from_cdf((failed / self.fraction()).min(0.95)));
        let (step, mut error) = (0.5 * own.spread(best), None);
        let gap = |y: f64| match self.bound(Quantity::Unreliability(y.exp()), None, p.flipped()) {
            Ok(found) => Tails::from_cdf(found).logit().clamp(-1e3, 1e3) - Tails::from_cdf(failed).logit(),
            Err(found) => {
                error = Some(found);
                0.0
            }
        };
        let root = roots::rising(gap, start, step, (start - 200.0 * step, start + 200.0 * step), 1e-7 * step);
        error.map_or(Ok(root.exp()), Err)
    }
}

fn refuse_without_failures(model: &PopulationModel) -> Result<()> {
    if model.failures() == 0.0 {
        bail!(
            NoEstimate,
            "the likelihood has no maximum: there are no failures{}. Add what you know with bt.posterior",
            if model.dead > 0.0 { " after age 0" } else { "" }
        );
    }
    for (k, component) in model.components.iter().enumerate() {
        if !component.free.is_empty() && model.failed_rows().all(|one| one.causes >> k & 1 == 0) {
            bail!(
                NoEstimate,
                "the likelihood has no maximum: no failure could have been by the mode {:?}. Leave that mode out, or give \
                 bt.posterior a prior for it",
                component.name
            );
        }
    }
    Ok(())
}

fn explained(model: &PopulationModel, failure: Failure) -> Error {
    let advice = match (model.weights, model.components.len()) {
        (Some(_), _) => "The data do not separate into three populations with three failures each; try populations=2",
        (None, 1) => "Fix the shape with fixed=, or add what you know with bt.posterior",
        _ if model.defective.is_some() => {
            "The data do not show both infant mortality and wear-out. If all the failures are early, use defective=True \
             in place of bathtub=; or add what you know with bt.posterior"
        }
        _ => "The data do not tell the modes apart; label more failures, or add what you know with bt.posterior",
    };
    let failure =
        if failure == Failure::Impossible && model.weights.is_some() { Failure::Inadmissible } else { failure };
    failure.error(model, "the likelihood", advice)
}

/// As life grows without end, right-truncated failures come to have a cdf that is a power of age. This is the greatest
/// log likelihood of that limit, or -inf where the model has no such limit.
fn power_limit(model: &PopulationModel) -> f64 {
    let own = &model.components[0];
    let found = own.distribution(&model.starts[0]).location_scale();
    let usable = model.is_truncated() && model.components.len() == 1 && own.free.contains(&own.fitting.location_index);
    let Some(found) = found.filter(|found| usable && found.timescale != Timescale::Linear) else { return -INF };
    let at = |power: f64| {
        let y = |t: f64| found.timescale.y(t);
        let between = |lower: f64, upper: f64| logdiffexp(power * y(upper), power * y(lower));
        let each = model.rows.iter().map(|one| {
            let (row, exact) = (one.row, power.ln() + (power - 1.0) * y(one.row.upper));
            let seen = if row.exact() { exact } else { between(row.lower, row.upper) };
            row.count * (seen - between(row.entry, one.truncation))
        });
        each.sum::<f64>().max(-INF)
    };
    let shaped = |&index: &usize| matches!(own.family.parameters[index].domain, Domain::Shape | Domain::Spread);
    match found.standard.lower_asymptote().0 * found.inverse_scale {
        _ if own.free.iter().any(shaped) => brent::maximise(|x| at(x.exp()), 0.0, 0.5, (-15.0, 15.0)).value,
        INF => -INF,
        power => at(power),
    }
}

fn weak_mixture(data: &Arc<LifeData>, model: &PopulationModel, mle: &Mle) -> Option<Warning> {
    // The mixture of two has nothing fixed, so it is no fair rival to one that has.
    let is_free = model.components.iter().all(|own| own.fixed.is_empty());
    let own = model.weights.filter(|_| is_free).map(|_| &model.components[0])?;
    let gain = mle.best.ln_likelihood - Composite::mixture(data.clone(), own.family).ok()?.ln_likelihood();
    (2.0 * gain < (1 + own.free.len()) as f64 * data.tally().units().ln()).then(|| {
        Warning::Approximation(format!(
            "by BIC two populations explain these data as well as three (the log likelihood gains only {gain:.1}), so the \
             split may be chance"
        ))
    })
}

/// With no labels, two modes can be found in many samples that have only one.
fn weak_modes(data: &Arc<LifeData>, model: &PopulationModel, mle: &Mle) -> Option<Warning> {
    let own = model.components[1..].last().filter(|_| model.unlabelled && model.weights.is_none())?;
    // The dead fraction is a binomial factor of both likelihoods.
    let [dead, alive] = model.on_arrival::<f64>(&mle.best.theta).unwrap_or([0.0; 2]);
    let data = if model.dead > 0.0 { Arc::new(without_dead(data)) } else { data.clone() };
    let single = Fit::new(data, own.family, &[]).ok()?;
    let added = model.parameters.len() as f64 - (single.free.len() + model.dead_on_arrival.iter().len()) as f64;
    let gain = mle.best.ln_likelihood - single.ln_likelihood - dead * model.dead - alive * model.alive;
    (2.0 * gain < added * model.failures().ln()).then(|| {
        Warning::Approximation(format!(
            "by BIC one {} distribution explains these data as well (the log likelihood gains only {gain:.1}), so the \
             split into modes may be chance",
            own.family.name
        ))
    })
}

/// A bathtub curve whose second mode has a falling hazard has no right side, as when the labels are the wrong way round.
fn no_wear_out(model: &PopulationModel, mle: &Mle) -> Option<Warning> {
    let wear = model.defective.and(model.components.get(1))?.distribution(&mle.best.theta);
    let last = model.failed_rows().last()?.typical_age();
    let earlier = wear.quantile(Tails::from_ln_cdf(wear.tails(last).ln_cdf - 5.0));
    (wear.ln_hazard(last) < wear.ln_hazard(earlier) - 1e-9).then(|| {
        Warning::Approximation(format!(
            "the failure rate of the \"wear\" mode falls with age, so these data show no wear-out, and its onset means \
             nothing; {}give bt.posterior a prior for it",
            if model.unlabelled { "" } else { "check that the labels in bathtub= are the right way round, or " }
        ))
    })
}
