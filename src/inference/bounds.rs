//! Confidence bounds from a maximum-likelihood fit.

use std::sync::Arc;

use super::fixed_shape::FixedShape;
use super::{Coverage, Estimates, Fit, Quantity};
use crate::distributions::{Domain, Link};
use crate::error::{Result, bail};
use crate::model::{Canonical, Estimand, Mle, Model, profile};
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::Tails;
use crate::numeric::{INF, Within, normal};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bounds {
    /// By the modified signed likelihood root, r*.
    ModifiedRoot,
    LikelihoodRatio,
    /// Normal theory on the quantity's link.
    Wald,
    /// The value plus or minus so many standard errors, cut to the quantity's range.
    WaldLinear,
}

pub type Search = fn(&dyn Model, &Mle, Estimand, f64) -> Result<f64>;

impl Bounds {
    /// The likelihood ratio stands in for r* on large data, where they agree, and for a model that is not regular.
    pub fn for_sample(self, failures: f64, parameters: usize, is_regular: impl FnOnce() -> bool) -> Self {
        match self {
            Self::ModifiedRoot if !(Canonical::is_needed(failures, parameters) && is_regular()) => {
                Self::LikelihoodRatio
            }
            other => other,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::ModifiedRoot => "modified likelihood root",
            Self::LikelihoodRatio => "likelihood ratio",
            Self::Wald => "Wald",
            Self::WaldLinear => "Wald, linear",
        }
    }

    /// The search of the profile likelihood that gives them.
    pub fn search(self) -> Search {
        if self == Self::ModifiedRoot { profile::modified_bound } else { profile::bound }
    }
}

struct Fitted {
    fit: Arc<Fit>,
    quantities: Vec<Quantity>,
    bounds: Bounds,
}

impl Fit {
    pub fn estimates(self: &Arc<Self>, quantities: Vec<Quantity>, bounds: Bounds) -> Result<Arc<dyn Estimates>> {
        quantities.iter().try_for_each(|quantity| quantity.checked(self.family()).map(drop))?;
        let bounds =
            bounds.for_sample(self.likelihood.data.tally().failures(), self.free.len(), || self.model().is_regular());
        Ok(Arc::new(Fitted { fit: self.clone(), quantities, bounds }))
    }

    /// The bound on a quantity that stands `z` standard normal units above its estimate.
    pub fn bound(&self, quantity: Quantity, bounds: Bounds, z: f64) -> Result<f64> {
        let (link, centre) = (quantity.link(self.family()), quantity.evaluate(self.family(), &self.parameters));
        let along = if link.rising() { z } else { -z };
        if let Some(shape) = self.deciding_shape(quantity).filter(|_| centre.is_infinite()) {
            let at = |z: f64| -> Result<f64> {
                let (mut parameters, bound) = (self.parameters, self.bound(Quantity::Parameter(shape), bounds, z)?);
                parameters[shape] = self.family().parameters[shape].validate(bound.within(1e-3, 1e3))?;
                Ok(link.value(quantity.evaluate(self.family(), &parameters)))
            };
            return Ok(if z > 0.0 { at(z)?.max(at(-z)?) } else { at(z)?.min(at(-z)?) });
        }
        let value = match bounds {
            _ if z == 0.0 && bounds != Bounds::ModifiedRoot => link.value(centre),
            Bounds::ModifiedRoot | Bounds::LikelihoodRatio => link.value(self.profile_bound(quantity, bounds, along)?),
            Bounds::Wald => link.value(centre + along * self.unconstrained_sd(quantity)?),
            Bounds::WaldLinear => (link.value(centre) + z * self.sd(quantity)?).within(link.range().0, link.range().1),
        };
        if value.is_nan() {
            bail!(
                Convergence,
                "no bound on {} could be found; try other bounds=, or bt.posterior",
                quantity.label(self.family())
            );
        }
        Ok(value)
    }

    /// The hazard at the very start of life is 0 or infinite, as a free shape is above or below 1.
    fn deciding_shape(&self, quantity: Quantity) -> Option<usize> {
        let (Quantity::Hazard(t) | Quantity::InverseHazard(t)) = quantity else { return None };
        let at_start = t == (self.family().construct)(&self.parameters).support().0;
        self.free.iter().copied().find(|&index| at_start && self.family().parameters[index].domain == Domain::Shape)
    }

    pub fn sd(&self, quantity: Quantity) -> Result<f64> {
        let (link, centre) = (quantity.link(self.family()), quantity.evaluate(self.family(), &self.parameters));
        Ok(match self.unconstrained_sd(quantity)? {
            _ if link.value(centre) == INF => INF,
            sd @ (0.0 | INF) => sd,
            sd => sd * link.ln_slope(centre).exp(),
        })
    }

    /// The confidence of the smallest likelihood-ratio region that holds these values of the free parameters.
    pub fn region_confidence(&self, values: &[f64]) -> f64 {
        let mut parameters = self.parameters;
        for (&index, &value) in self.free.iter().zip(values) {
            let Ok(internal) = self.family().parameters[index].validate(value) else { return 1.0 };
            parameters[index] = internal;
        }
        let shortfall = (self.ln_likelihood - self.likelihood.at(&parameters)).max(0.0);
        LogGamma::new(0.5 * values.len() as f64).tails(shortfall.ln()).cdf()
    }

    /// The unconstrained value at which the signed root of the deviance is z; infinite if it never gets there.
    pub(super) fn profile_bound(&self, quantity: Quantity, bounds: Bounds, z: f64) -> Result<f64> {
        let (family, mle, location_index) = (self.family(), self.mle()?, self.likelihood.fitting.location_index);
        let (centre, model) = (quantity.evaluate(family, &self.parameters), self.model().with_restarts());
        match (quantity, quantity.power_of(family, &self.parameters)) {
            (Quantity::Derived(_), Some((index, power))) if index != location_index => {
                Ok(power * self.profile_bound(Quantity::Parameter(index), bounds, z * power.signum())?)
            }
            (Quantity::Parameter(index), _) => {
                let Some(position) = model.position(index) else { return Ok(centre) };
                let (found, limits) = (
                    bounds.search()(&model, mle, Estimand::Parameter(position), z)?,
                    model.parameters()[position].limits,
                );
                Ok(match model.unit(index) {
                    Some(unit) => (found.max(0.0) * unit).ln(),
                    // Where the data set no limit on a threshold, its own range does.
                    None if family.parameters[index].domain.begins_support() => found.within(limits.0, limits.1),
                    None => found,
                })
            }
            _ => {
                let function = |theta: &[f64]| quantity.evaluate(family, &model.family_parameters(theta));
                let solve = |theta: &[f64], value: f64| model.solve(quantity, theta, value);
                let estimand = match model.position(location_index) {
                    Some(_) if centre.is_infinite() && self.is_constant(quantity) => return Ok(centre),
                    Some(index) => Estimand::Solvable { function: &function, index, solve: &solve },
                    None => Estimand::Any(&function),
                };
                // A search that ran on to the edge of floating point met no bound.
                let endless = |found: f64| quantity.link(family) == Link::Log && z > 0.0 && found > 699.99;
                bounds.search()(&model, mle, estimand, z).map(|found| if endless(found) { INF } else { found })
            }
        }
    }

    /// Whether no free parameter can move the quantity, as for reliability before the threshold.
    fn is_constant(&self, quantity: Quantity) -> bool {
        let (family, fitting, mut start) = (self.family(), self.likelihood.fitting, self.parameters);
        // A rate of 0 would stay so.
        for &index in self.free.iter().filter(|&&index| self.parameters[index] == 0.0) {
            start[index] = self.model().unit(index).unwrap_or(0.0);
        }
        [1e-3, 1.0, 1e3].iter().all(|factor| {
            let mut parameters = start;
            self.free
                .iter()
                .filter(|&&index| index != fitting.location_index)
                .for_each(|&index| parameters[index] *= factor);
            FixedShape::new(family, fitting, parameters, None).estimand(quantity).constant()
                == Some(quantity.evaluate(family, &start))
        })
    }
}

impl Estimates for Fitted {
    fn size(&self) -> usize {
        self.quantities.len()
    }

    fn value(&self, i: usize) -> Result<f64> {
        let (quantity, family) = (self.quantities[i], self.fit.family());
        Ok(quantity.link(family).tidy_value(quantity.evaluate(family, &self.fit.parameters)))
    }

    fn sd(&self, i: usize) -> Result<f64> {
        self.fit.sd(self.quantities[i])
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.fit.bound(self.quantities[i], self.bounds, normal::quantile(p))
    }

    fn method(&self) -> String {
        if self.fit.r_squared().is_some() { "rank regression" } else { self.bounds.name() }.into()
    }

    fn coverage(&self) -> Coverage {
        Coverage::Approximate
    }

    fn statistic(&self) -> &'static str {
        if self.fit.r_squared().is_some() { "least squares" } else { "maximum likelihood" }
    }
}
