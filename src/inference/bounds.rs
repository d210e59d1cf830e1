//! Confidence bounds from a maximum-likelihood fit.

use std::sync::Arc;

use ndarray::Array1;

use super::fit::Basis;
use super::fixed_shape::FixedShape;
use super::maximum::maximise;
use super::{Coverage, Estimates, Fit, Quantity};
use crate::distributions::{Domain, Parameters};
use crate::error::{Result, bail};
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::Tails;
use crate::numeric::{INF, Within, brent, normal, region, roots};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bounds {
    LikelihoodRatio,
    /// Normal theory on the quantity's link.
    Wald,
    /// The value plus or minus so many standard errors, cut to the quantity's range.
    WaldLinear,
}

struct Fitted {
    fit: Arc<Fit>,
    quantities: Vec<Quantity>,
    bounds: Bounds,
}

impl Fit {
    pub fn estimates(self: &Arc<Self>, quantities: Vec<Quantity>, bounds: Bounds) -> Result<Arc<dyn Estimates>> {
        quantities.iter().try_for_each(|quantity| quantity.checked(self.family()).map(drop))?;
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
            _ if z == 0.0 => link.value(centre),
            Bounds::LikelihoodRatio => link.value(self.profile_bound(quantity, along)?),
            Bounds::Wald => link.value(centre + along * self.coordinate_sd(quantity)?),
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
        Ok(match self.coordinate_sd(quantity)? {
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

    /// The coordinate at which the signed root of the deviance is z; infinite if it never gets there.
    fn profile_bound(&self, quantity: Quantity, z: f64) -> Result<f64> {
        let (likelihood, family) = (&self.likelihood, self.family());
        let (location_index, centre) = (likelihood.fitting.location_index, quantity.evaluate(family, &self.parameters));
        let sd = if let Basis::Edge(_) = self.basis { f64::NAN } else { self.coordinate_sd(quantity)? };
        // A parameter that sits at 0 has no coordinate to start from.
        let guess = (likelihood.fitting.start)(likelihood.summary());
        let start: Parameters = std::array::from_fn(|index| match self.basis {
            Basis::Edge(edge) if edge == index && family.parameters[index].domain == Domain::Rate => guess[index],
            _ => self.parameters[index],
        });
        if let (Quantity::Derived(_), Some((index, power))) = (quantity, quantity.power_of(family, &start))
            && index != location_index
        {
            return Ok(power * self.profile_bound(Quantity::Parameter(index), z * power.signum())?);
        }
        let index = match quantity {
            Quantity::Parameter(index) if !self.free.contains(&index) => return Ok(centre),
            Quantity::Parameter(index) => Some(index),
            _ if !self.free.contains(&location_index) => return self.extreme_over_interval(quantity, z),
            _ => None,
        };
        if index.is_none() && centre.is_infinite() && self.is_constant(quantity, start) {
            return Ok(centre);
        }
        let rest: Vec<usize> = self.free.iter().copied().filter(|&other| Some(other) != index).collect();
        let signed_root = |c: f64| {
            let mut parameters = start;
            index.inspect(|&index| parameters[index] = family.parameters[index].from_unconstrained(c));
            let height = maximise(likelihood, parameters, &rest, index.is_none().then_some((quantity, c))).height;
            (2.0 * (self.ln_likelihood - height).max(0.0)).sqrt() * if c > centre { 1.0 } else { -1.0 }
        };
        let sd = if sd > 0.0 && sd < INF {
            sd
        } else {
            index.map_or(likelihood.precision(), |index| likelihood.step(index))
        };
        // Near an edge the standard error of a logarithm says nothing of where the bound is.
        let sd =
            if index.is_some_and(|index| family.parameters[index].domain == Domain::Rate) { sd.min(1.0) } else { sd };
        let from = if centre.is_finite() { centre + z * sd } else { quantity.evaluate(family, &start) };
        if !from.is_finite() || (centre.is_infinite() && centre * z > 0.0) {
            // An infinite estimate: bounded on the near side only.
            return if centre * z > 0.0 {
                Ok(centre)
            } else {
                Ok(roots::rising(|c| signed_root(c) - z, 0.0, 1.0, (-1e6, 1e6), 1e-10))
            };
        }
        let far = 1e6 * sd.max(1.0);
        let reach = index.map_or((-INF, INF), |index| likelihood.limits_among(index, &self.free));
        let limits = (reach.0.max(from - far), reach.1.min(from + far));
        let found = roots::rising(|c| signed_root(c) - z, from, 0.2 * sd * z.abs(), limits, 1e-10 * sd.min(1.0));
        // Where the data set no limit on a threshold, its own range does.
        Ok(if index.is_some_and(|index| family.parameters[index].domain.begins_support()) {
            found.within(reach.0, reach.1)
        } else {
            found
        })
    }

    /// Whether no free parameter can move the quantity, as for reliability before the threshold.
    fn is_constant(&self, quantity: Quantity, start: Parameters) -> bool {
        let (family, fitting) = (self.family(), self.likelihood.fitting);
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

    /// With the location fixed a quantity need not be monotone, so take its extreme over the region of the others.
    fn extreme_over_interval(&self, quantity: Quantity, z: f64) -> Result<f64> {
        const STEPS: usize = 64;
        let index = match self.free[..] {
            [] => return Ok(quantity.evaluate(self.family(), &self.parameters)),
            [index] => index,
            _ => {
                let (space, directions) = (self.space(), self.directions()?);
                let at = |u: &Array1<f64>| space.parameters(&(space.coordinates() + directions.dot(u)));
                let depth = |u: &Array1<f64>| (2.0 * (self.ln_likelihood - self.likelihood.at(&at(u))).max(0.0)).sqrt();
                let signed = |u: &Array1<f64>| z.signum() * quantity.evaluate(self.family(), &at(u));
                return Ok(z.signum() * region::extreme(&signed, &depth, self.free.len(), z.abs()));
            }
        };
        let reach = self.likelihood.limits(index);
        let end = |z: f64| self.profile_bound(Quantity::Parameter(index), z).map(|x| x.within(reach.0, reach.1));
        let (low, high) = (end(-z.abs())?, end(z.abs())?);
        let signed = |x: f64| {
            let mut parameters = self.parameters;
            parameters[index] = self.family().parameters[index].from_unconstrained(x);
            z.signum() * quantity.evaluate(self.family(), &parameters)
        };
        let points: Vec<_> =
            (0..=STEPS).map(|i| low + (high - low) * i as f64 / STEPS as f64).map(|x| (x, signed(x))).collect();
        let best = (0..=STEPS).fold(0, |best, i| if points[i].1 > points[best].1 { i } else { best });
        let around = [points[best.saturating_sub(1)], points[best], points[STEPS.min(best + 1)]];
        Ok(z.signum() * brent::maximise_between(signed, around).1)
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
        match self.bounds {
            _ if self.fit.r_squared().is_some() => "rank regression",
            Bounds::LikelihoodRatio => "likelihood ratio",
            Bounds::Wald => "Wald",
            Bounds::WaldLinear => "Wald, linear",
        }
        .into()
    }

    fn coverage(&self) -> Coverage {
        Coverage::Approximate
    }

    fn statistic(&self) -> &'static str {
        if self.fit.r_squared().is_some() { "least squares" } else { "maximum likelihood" }
    }
}
