//! The members of a family that differ only in position, and how a quantity varies among them.
//!
//! Every quantity is monotone along such a path. That one fact lets a prior on a B-life replace the prior on the
//! scale, gives posterior quantiles by root-finding, and pins a quantity for a likelihood-ratio bound.

use super::Quantity;
use crate::distributions::{Family, Fitting, Link, Parameters, Shifted, Standard, Timescale, linear_hazard};
use crate::numeric::logs::{Tails, ln_add, ln_gap};
use crate::numeric::{INF, roots};

/// The coordinate along the path, x, is that of the family's position parameter.
#[derive(Clone, Copy)]
pub struct Path {
    family: &'static Family,
    fitting: &'static Fitting,
    base: Parameters,
    /// (age, ln hazard ratio) where the slope of a linear hazard follows its rate.
    tie: Option<(f64, f64)>,
    /// The member at x = 0, if it is shifted. Its position moves by `pace` per unit of x.
    pub law: Option<Shifted>,
    pub pace: f64,
    /// A plausible x.
    pub start: f64,
}

impl Path {
    pub fn new(family: &'static Family, fitting: &'static Fitting, base: Parameters, tie: Option<(f64, f64)>) -> Self {
        let start = family.parameters[fitting.position].coordinate(base[fitting.position]);
        let path = Self { family, fitting, base, tie, law: None, pace: fitting.pace, start };
        Self { law: (family.member)(&path.parameters(0.0)).shifted(), ..path }
    }

    pub fn parameters(&self, x: f64) -> Parameters {
        let (mut parameters, slot) = (self.base, self.fitting.position);
        parameters[slot] = self.family.parameters[slot].held(x);
        if let Some((t, ln_ratio)) = self.tie {
            linear_hazard::set_hazard_ratio(&mut parameters, t, ln_ratio);
        }
        parameters
    }

    pub fn gauge(&self, quantity: Quantity) -> Gauge {
        if let Quantity::Surviving(start, end) | Quantity::Failing(start, end) = quantity {
            return self.gauge(Quantity::HazardBetween(start, end));
        }
        let constant = |offset| Gauge::Affine(Affine { offset, slope: 0.0 });
        match (quantity.power_of(self.family, &self.base), self.tie) {
            (Some((slot, slope)), _) if slot == self.fitting.position => {
                return Gauge::Affine(Affine { offset: 0.0, slope });
            }
            (Some(_), None) => return constant(quantity.read(self.family, &self.base)),
            _ => {}
        }
        let law = match (quantity, self.law, self.tie) {
            (Quantity::HazardRatio(_), _, Some(_)) => {
                return constant(quantity.read(self.family, &self.parameters(0.0)));
            }
            (_, Some(law), _) => law,
            (_, None, _) => return Gauge::General(Box::new(*self), quantity),
        };
        let age = |y: f64| match (law.timescale, quantity.link(self.family), Affine { offset: y, slope: self.pace }) {
            _ if y == INF => constant(INF),
            (Timescale::Linear, _, line) | (Timescale::Log { start: 0.0 }, Link::Log, line) => Gauge::Affine(line),
            (Timescale::Log { start }, Link::Log, line) => Gauge::Delayed(line, start.ln()),
            _ => Gauge::General(Box::new(*self), quantity),
        };
        let z = |t: f64| Affine { offset: law.z(law.timescale.y(t)), slope: -law.steepness * self.pace };
        match quantity {
            Quantity::BLife(p) => age(law.y_quantile(Tails::from_below(p))),
            Quantity::MeanLife => age(law.y_of_mean()),
            Quantity::Reliability(t) | Quantity::Unreliability(t) => match law.standard {
                _ if z(t).offset.is_infinite() => constant(z(t).offset),
                Standard::Extreme => Gauge::Affine(z(t)),
                standard => Gauge::Chance(z(t), standard),
            },
            Quantity::Hazard(t) | Quantity::InverseHazard(t) | Quantity::HazardBetween(_, t) => {
                let sign = if let Quantity::InverseHazard(_) = quantity { -1.0 } else { 1.0 };
                match quantity.read_law(&law, Link::Log) {
                    offset
                        if offset.is_infinite()
                            && (z(t).offset.is_infinite() || quantity == Quantity::HazardBetween(t, t)) =>
                    {
                        constant(offset)
                    }
                    offset if law.standard == Standard::Extreme => {
                        Gauge::Affine(Affine { offset, slope: sign * z(t).slope })
                    }
                    _ => Gauge::General(Box::new(*self), quantity),
                }
            }
            _ => Gauge::General(Box::new(*self), quantity),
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

/// A quantity's coordinate as a function of x.
#[derive(Clone)]
pub enum Gauge {
    Affine(Affine),
    /// ln H of the standard law at an affine z.
    Chance(Affine, Standard),
    /// ln of a threshold, given as its logarithm, plus an age whose logarithm is affine.
    Delayed(Affine, f64),
    General(Box<Path>, Quantity),
}

impl Gauge {
    pub fn constant(&self) -> Option<f64> {
        match self {
            Self::Affine(line) if line.slope == 0.0 => Some(line.offset),
            Self::General(path, _) => Some(self.read(path.start)).filter(|c| c.is_infinite() && *c == self.read(0.0)),
            _ => None,
        }
    }

    pub fn read(&self, x: f64) -> f64 {
        match self {
            Self::Affine(line) => line.at(x),
            Self::Chance(z, standard) => standard.ln_cumulative_hazard(z.at(x)),
            Self::Delayed(line, ln_start) => ln_add(*ln_start, line.at(x)),
            Self::General(path, quantity) => quantity.read(path.family, &path.parameters(x)),
        }
    }

    /// Whether the coordinate rises with x.
    pub fn rising(&self) -> bool {
        match self {
            Self::Affine(line) | Self::Chance(line, _) | Self::Delayed(line, _) => line.slope > 0.0,
            Self::General(path, quantity) => {
                let with_life = matches!(
                    quantity,
                    Quantity::BLife(_) | Quantity::MeanLife | Quantity::HazardRatio(_) | Quantity::InverseHazard(_)
                );
                with_life == (path.pace > 0.0)
            }
        }
    }

    pub fn invert_each(&self, c: &[f64], x: &mut [f64]) {
        match self {
            Self::Affine(line) => c.iter().zip(x).for_each(|(c, x)| *x = line.solve(*c)),
            _ => c.iter().zip(x).for_each(|(c, x)| *x = self.invert(*c)),
        }
    }

    /// The x at which the coordinate is c; infinite, on the nearer side, if it never is.
    pub fn invert(&self, c: f64) -> f64 {
        match self {
            Self::Affine(line) => line.solve(c),
            Self::Chance(z, standard) => z.solve(standard.quantile(Tails::from_ln_hazard(c))),
            Self::Delayed(line, ln_start) => line.solve(if c > *ln_start { ln_gap(c, *ln_start) } else { -INF }),
            Self::General(path, _) => {
                let sign = if self.rising() { 1.0 } else { -1.0 };
                let (step, limits) =
                    path.law.map_or((1.0, (-700.0, 700.0)), |law| (law.steepness.recip(), roots::ANYWHERE));
                roots::rising(|x| sign * (self.read(x) - c), path.start, step, limits, 1e-14 * step.min(1.0))
            }
        }
    }
}
