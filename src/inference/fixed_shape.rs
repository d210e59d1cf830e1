//! The distributions of a family that differ only in location, and how a quantity varies among them.
//!
//! Every quantity is monotone in the location. That one fact lets a prior on a B-life replace the prior on the
//! scale, gives posterior quantiles by root-finding, and pins a quantity for a likelihood-ratio bound.

use super::Quantity;
use crate::distributions::{Family, Fitting, Link, LocationScale, Parameters, Standard, Timescale, linear_hazard};
use crate::numeric::logs::{Tails, logaddexp, logdiffexp};
use crate::numeric::{INF, roots};

/// x is the unconstrained value of the family's location parameter.
#[derive(Clone, Copy)]
pub struct FixedShape {
    family: &'static Family,
    fitting: &'static Fitting,
    base: Parameters,
    /// (age, ln hazard ratio) where the slope of a linear hazard follows its rate.
    hazard_ratio: Option<(f64, f64)>,
    /// The distribution at x = 0, if it is location-scale. Its location moves by `location_slope` per unit of x.
    pub distribution: Option<LocationScale>,
    pub location_slope: f64,
    /// A plausible x.
    pub start: f64,
}

impl FixedShape {
    pub fn new(
        family: &'static Family,
        fitting: &'static Fitting,
        base: Parameters,
        hazard_ratio: Option<(f64, f64)>,
    ) -> Self {
        let start = family.parameters[fitting.location_index].unconstrained(base[fitting.location_index]);
        let fixed_shape = Self {
            family,
            fitting,
            base,
            hazard_ratio,
            distribution: None,
            location_slope: fitting.location_slope,
            start,
        };
        Self { distribution: (family.construct)(&fixed_shape.parameters(0.0)).location_scale(), ..fixed_shape }
    }

    pub fn parameters(&self, x: f64) -> Parameters {
        let (mut parameters, index) = (self.base, self.fitting.location_index);
        parameters[index] = self.family.parameters[index].from_unconstrained(x);
        if let Some((t, ln_ratio)) = self.hazard_ratio {
            linear_hazard::set_hazard_ratio(&mut parameters, t, ln_ratio);
        }
        parameters
    }

    pub fn estimand(&self, quantity: Quantity) -> FixedShapeEstimand {
        if let Quantity::Surviving(start, end) | Quantity::Failing(start, end) = quantity {
            return self.estimand(Quantity::HazardBetween(start, end));
        }
        let constant = |offset| FixedShapeEstimand::Affine(Affine { offset, slope: 0.0 });
        match (quantity.power_of(self.family, &self.base), self.hazard_ratio) {
            (Some((index, slope)), _) if index == self.fitting.location_index => {
                return FixedShapeEstimand::Affine(Affine { offset: 0.0, slope });
            }
            (Some(_), None) => return constant(quantity.evaluate(self.family, &self.base)),
            _ => {}
        }
        let distribution = match (quantity, self.distribution, self.hazard_ratio) {
            (Quantity::HazardRatio(_), _, Some(_)) => {
                return constant(quantity.evaluate(self.family, &self.parameters(0.0)));
            }
            (_, Some(distribution), _) => distribution,
            (_, None, _) => return FixedShapeEstimand::General(Box::new(*self), quantity),
        };
        let age = |y: f64| match (
            distribution.timescale,
            quantity.link(self.family),
            Affine { offset: y, slope: self.location_slope },
        ) {
            _ if y == INF => constant(INF),
            (Timescale::Linear, _, line) | (Timescale::Log { start: 0.0 }, Link::Log, line) => {
                FixedShapeEstimand::Affine(line)
            }
            (Timescale::Log { start }, Link::Log, line) => FixedShapeEstimand::Delayed(line, start.ln()),
            _ => FixedShapeEstimand::General(Box::new(*self), quantity),
        };
        let z = |t: f64| Affine {
            offset: distribution.z(distribution.timescale.y(t)),
            slope: -distribution.inverse_scale * self.location_slope,
        };
        match quantity {
            Quantity::BLife(p) => age(distribution.y_quantile(Tails::from_cdf(p))),
            Quantity::MeanLife => age(distribution.y_of_mean()),
            Quantity::Reliability(t) | Quantity::Unreliability(t) => match distribution.standard {
                _ if z(t).offset.is_infinite() => constant(z(t).offset),
                Standard::SmallestExtremeValue => FixedShapeEstimand::Affine(z(t)),
                standard => FixedShapeEstimand::Chance(z(t), standard),
            },
            Quantity::Hazard(t) | Quantity::InverseHazard(t) | Quantity::HazardBetween(_, t) => {
                let sign = if let Quantity::InverseHazard(_) = quantity { -1.0 } else { 1.0 };
                match quantity.evaluate_on(&distribution, Link::Log) {
                    offset
                        if offset.is_infinite()
                            && (z(t).offset.is_infinite() || quantity == Quantity::HazardBetween(t, t)) =>
                    {
                        constant(offset)
                    }
                    offset if distribution.standard == Standard::SmallestExtremeValue => {
                        FixedShapeEstimand::Affine(Affine { offset, slope: sign * z(t).slope })
                    }
                    _ => FixedShapeEstimand::General(Box::new(*self), quantity),
                }
            }
            _ => FixedShapeEstimand::General(Box::new(*self), quantity),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Affine {
    pub offset: f64,
    pub slope: f64,
}

impl Affine {
    fn at(self, x: f64) -> f64 {
        if self.slope == 0.0 { self.offset } else { self.offset + self.slope * x }
    }

    fn solve(self, value: f64) -> f64 {
        (value - self.offset) / self.slope
    }
}

/// A quantity's unconstrained value as a function of x.
#[derive(Clone)]
pub enum FixedShapeEstimand {
    Affine(Affine),
    /// ln H of the standard distribution at an affine z.
    Chance(Affine, Standard),
    /// ln of a threshold, given as its logarithm, plus an age whose logarithm is affine.
    Delayed(Affine, f64),
    General(Box<FixedShape>, Quantity),
}

impl FixedShapeEstimand {
    pub fn constant(&self) -> Option<f64> {
        match self {
            Self::Affine(line) if line.slope == 0.0 => Some(line.offset),
            Self::General(fixed_shape, _) => {
                Some(self.evaluate(fixed_shape.start)).filter(|c| c.is_infinite() && *c == self.evaluate(0.0))
            }
            _ => None,
        }
    }

    pub fn evaluate(&self, x: f64) -> f64 {
        match self {
            Self::Affine(line) => line.at(x),
            Self::Chance(z, standard) => standard.ln_cumulative_hazard(z.at(x)),
            Self::Delayed(line, ln_start) => logaddexp(*ln_start, line.at(x)),
            Self::General(fixed_shape, quantity) => quantity.evaluate(fixed_shape.family, &fixed_shape.parameters(x)),
        }
    }

    /// Whether the unconstrained value rises with x.
    pub fn rising(&self) -> bool {
        match self {
            Self::Affine(line) | Self::Chance(line, _) | Self::Delayed(line, _) => line.slope > 0.0,
            Self::General(fixed_shape, quantity) => {
                let with_life = matches!(
                    quantity,
                    Quantity::BLife(_) | Quantity::MeanLife | Quantity::HazardRatio(_) | Quantity::InverseHazard(_)
                );
                with_life == (fixed_shape.location_slope > 0.0)
            }
        }
    }

    pub fn invert_each(&self, c: &[f64], x: &mut [f64]) {
        match self {
            Self::Affine(line) => c.iter().zip(x).for_each(|(c, x)| *x = line.solve(*c)),
            _ => c.iter().zip(x).for_each(|(c, x)| *x = self.invert(*c)),
        }
    }

    /// The x at which the unconstrained value is c; infinite, on the nearer side, if it never is.
    pub fn invert(&self, c: f64) -> f64 {
        match self {
            Self::Affine(line) => line.solve(c),
            Self::Chance(z, standard) => z.solve(standard.quantile(Tails::from_ln_cumulative_hazard(c))),
            Self::Delayed(line, ln_start) => line.solve(if c > *ln_start { logdiffexp(c, *ln_start) } else { -INF }),
            Self::General(fixed_shape, _) => {
                let sign = if self.rising() { 1.0 } else { -1.0 };
                let (step, limits) = fixed_shape.distribution.map_or((1.0, (-700.0, 700.0)), |distribution| {
                    (distribution.inverse_scale.recip(), roots::ANYWHERE)
                });
                roots::rising(|x| sign * (self.evaluate(x) - c), fixed_shape.start, step, limits, 1e-14 * step.min(1.0))
            }
        }
    }
}
