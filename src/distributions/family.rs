//! A family of laws: its parameters, and what fitting needs to know about them.

use std::ops::Deref;
use std::sync::Arc;

use super::{Distribution, FAMILIES, Law, Link, Shifted};
use crate::error::{Result, bail, finite, number, positive, require};
use crate::numeric::INF;

/// The parameters of one member, in the family's order. A `Domain::Scale` is held as its logarithm.
pub type Parameters = [f64; 4];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Domain {
    Real,
    /// Positive, and held as a logarithm, since the tails of a posterior take it beyond floating point.
    Scale,
    /// Positive; the law narrows as it grows.
    Shape,
    /// Positive; the law widens as it grows.
    Spread,
    /// Zero or positive.
    Rate,
    /// An age before which nothing fails: zero unless given.
    Threshold,
    /// The start of the support, of either sign.
    Offset,
    /// An end of the support, which may be infinite.
    Limit,
}

impl Domain {
    pub fn begins_support(self) -> bool {
        matches!(self, Self::Threshold | Self::Offset)
    }
}

pub struct Parameter {
    pub name: &'static str,
    pub domain: Domain,
}

impl Parameter {
    pub const fn new(name: &'static str, domain: Domain) -> Self {
        Self { name, domain }
    }

    pub fn link(&self) -> Link {
        match self.domain {
            Domain::Real | Domain::Threshold | Domain::Offset | Domain::Limit => Link::Identity,
            _ => Link::Log,
        }
    }

    pub fn range(&self) -> (f64, f64) {
        if self.domain == Domain::Threshold { (0.0, INF) } else { self.link().range() }
    }

    /// Checks a user's value, and gives it as `Parameters` holds it.
    pub fn hold(&self, value: f64) -> Result<f64> {
        match self.domain {
            Domain::Real | Domain::Offset => finite(self.name, value),
            Domain::Scale => positive(self.name, value).map(f64::ln),
            Domain::Shape | Domain::Spread => positive(self.name, value),
            Domain::Limit => number(self.name, value),
            Domain::Rate | Domain::Threshold => {
                require!(
                    (0.0..INF).contains(&value),
                    "{} must be zero or positive, and finite, not {value}",
                    self.name
                );
                Ok(value)
            }
        }
    }

    pub fn value(&self, held: f64) -> f64 {
        if self.domain == Domain::Scale { held.exp() } else { held }
    }

    pub fn coordinate(&self, held: f64) -> f64 {
        if self.held_as_coordinate() { held } else { held.ln() }
    }

    pub fn held(&self, coordinate: f64) -> f64 {
        if self.held_as_coordinate() { coordinate } else { coordinate.exp() }
    }

    fn held_as_coordinate(&self) -> bool {
        self.domain == Domain::Scale || self.link() == Link::Identity
    }
}

/// A power of a parameter that has a name of its own.
pub struct Derived {
    pub name: &'static str,
    pub slot: usize,
    /// Only a power of the position may depend on other parameters.
    pub power: fn(&Parameters) -> f64,
}

/// A rough description of data, from which a search can start.
#[derive(Clone, Copy, Debug)]
pub struct Sketch {
    pub mean: f64,
    pub sd: f64,
    pub log_mean: f64,
    pub log_sd: f64,
    pub least: f64,
    pub most: f64,
}

pub struct Fitting {
    /// The parameter that moves life earlier or later. Every quantity of interest is monotone in it, so a prior on
    /// one of them can take its place.
    pub position: usize,
    /// How far the law moves, later, per unit of that parameter's coordinate. For a law that is not `Shifted` only
    /// the sign counts.
    pub pace: f64,
    /// Whether values may be negative.
    pub signed: bool,
    pub derived: &'static [Derived],
    pub start: fn(&Sketch) -> Parameters,
}

impl Fitting {
    pub const fn new(position: usize, pace: f64, start: fn(&Sketch) -> Parameters) -> Self {
        Self { position, pace, signed: false, derived: &[], start }
    }
}

pub struct Family {
    pub name: &'static str,
    pub parameters: &'static [Parameter],
    pub member: fn(&Parameters) -> Member,
    /// Conditions that join several parameters.
    pub check: fn(&Parameters) -> Result<()>,
    /// None for a family that serves as a prior only.
    pub fitting: Option<Fitting>,
}

impl Family {
    pub const fn new(
        name: &'static str,
        parameters: &'static [Parameter],
        member: fn(&Parameters) -> Member,
        fitting: Option<Fitting>,
    ) -> Self {
        Self { name, parameters, member, check: |_| Ok(()), fitting }
    }

    pub fn named(name: &str) -> Result<&'static Self> {
        match FAMILIES.iter().find(|family| family.name == name) {
            Some(family) => Ok(family),
            None => bail!(Data, "{name} is not a family with parameters to estimate; try Weibull or Lognormal"),
        }
    }

    pub fn distribution(&self, values: &[f64]) -> Result<Distribution> {
        Ok((self.member)(&self.hold(values)?).shared())
    }

    /// Checks a user's values, and gives them as `Parameters` holds them.
    pub fn hold(&self, values: &[f64]) -> Result<Parameters> {
        require!(values.len() == self.parameters.len(), "{} takes {} parameters", self.name, self.parameters.len());
        let mut held = Parameters::default();
        for (i, parameter) in self.parameters.iter().enumerate() {
            held[i] = parameter.hold(values[i])?;
        }
        (self.check)(&held)?;
        Ok(held)
    }

    pub fn values(&self, held: &Parameters) -> Vec<f64> {
        self.parameters.iter().zip(held).map(|(parameter, held)| parameter.value(*held)).collect()
    }

    pub fn index(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|parameter| parameter.name == name)
    }
}

/// A member of a family. `Shifted` laws are kept apart, since inference exploits their form.
#[derive(Clone)]
pub enum Member {
    Shifted(Shifted),
    Other(Distribution),
}

impl Member {
    pub fn other(law: impl Law + 'static) -> Self {
        Self::Other(Arc::new(law))
    }

    pub fn shifted(&self) -> Option<Shifted> {
        if let Self::Shifted(law) = self { Some(*law) } else { None }
    }

    pub fn shared(self) -> Distribution {
        match self {
            Self::Shifted(law) => Arc::new(law),
            Self::Other(law) => law,
        }
    }
}

impl Deref for Member {
    type Target = dyn Law;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Shifted(law) => law,
            Self::Other(law) => law.as_ref(),
        }
    }
}
