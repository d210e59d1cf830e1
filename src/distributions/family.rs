//! A family of distributions: its parameters, and what fitting needs to know about them.

use std::ops::Deref;
use std::sync::Arc;

use super::{Distribution, FAMILIES, Link, LocationScale, SharedDistribution, Standard, Timescale};
use crate::error::{Result, bail, finite, number, positive, require};
use crate::numeric::INF;

/// The parameters of one distribution, in the family's order. A `Domain::Scale` is stored as its logarithm.
pub type Parameters = [f64; 4];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Domain {
    Real,
    /// Positive, and stored as a logarithm, since the tails of a posterior take it beyond floating point.
    Scale,
    /// Positive; the distribution narrows as it grows.
    Shape,
    /// Positive; the distribution widens as it grows.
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
    pub fn validate(&self, value: f64) -> Result<f64> {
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

    pub fn value(&self, internal: f64) -> f64 {
        if self.domain == Domain::Scale { internal.exp() } else { internal }
    }

    pub fn unconstrained(&self, internal: f64) -> f64 {
        if self.internal_is_unconstrained() { internal } else { internal.ln() }
    }

    pub fn from_unconstrained(&self, unconstrained: f64) -> f64 {
        if self.internal_is_unconstrained() { unconstrained } else { unconstrained.exp() }
    }

    fn internal_is_unconstrained(&self) -> bool {
        self.domain == Domain::Scale || self.link() == Link::Identity
    }
}

/// A power of a parameter that has a name of its own.
pub struct Derived {
    pub name: &'static str,
    pub index: usize,
    /// Only a power of the location may depend on other parameters.
    pub power: fn(&Parameters) -> f64,
}

/// A rough description of data, from which a search can start.
#[derive(Clone, Copy, Debug)]
pub struct SampleSummary {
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
    pub location_index: usize,
    /// How far the distribution moves, later, per unit of that parameter's unconstrained value. For a distribution that is not
    /// `LocationScale` only the sign counts.
    pub location_slope: f64,
    /// Whether values may be negative.
    pub signed: bool,
    pub derived: &'static [Derived],
    pub start: fn(&SampleSummary) -> Parameters,
}

impl Fitting {
    pub const fn new(location_index: usize, location_slope: f64, start: fn(&SampleSummary) -> Parameters) -> Self {
        Self { location_index, location_slope, signed: false, derived: &[], start }
    }
}

pub struct Family {
    pub name: &'static str,
    pub parameters: &'static [Parameter],
    pub construct: fn(&Parameters) -> FamilyDistribution,
    /// Conditions that join several parameters.
    pub check: fn(&Parameters) -> Result<()>,
    /// None for a family that serves as a prior only.
    pub fitting: Option<Fitting>,
}

impl Family {
    pub const fn new(
        name: &'static str,
        parameters: &'static [Parameter],
        construct: fn(&Parameters) -> FamilyDistribution,
        fitting: Option<Fitting>,
    ) -> Self {
        Self { name, parameters, construct, check: |_| Ok(()), fitting }
    }

    pub fn named(name: &str) -> Result<&'static Self> {
        match FAMILIES.iter().find(|family| family.name == name) {
            Some(family) => Ok(family),
            None => bail!(Data, "{name} is not a family with parameters to estimate; try Weibull or Lognormal"),
        }
    }

    pub fn distribution(&self, values: &[f64]) -> Result<SharedDistribution> {
        Ok((self.construct)(&self.validate(values)?).shared())
    }

    /// Checks a user's values, and gives them as `Parameters` holds them.
    pub fn validate(&self, values: &[f64]) -> Result<Parameters> {
        require!(values.len() == self.parameters.len(), "{} takes {} parameters", self.name, self.parameters.len());
        let mut internal = Parameters::default();
        for (i, parameter) in self.parameters.iter().enumerate() {
            internal[i] = parameter.validate(values[i])?;
        }
        (self.check)(&internal)?;
        Ok(internal)
    }

    pub fn values(&self, internal: &Parameters) -> Vec<f64> {
        self.parameters.iter().zip(internal).map(|(parameter, internal)| parameter.value(*internal)).collect()
    }

    /// The standard distribution that the whole family shares, if any: the one on whose probability paper it is straight.
    pub fn standard(&self) -> Option<Standard> {
        let standard = |value: f64| Some((self.construct)(&[value; 4]).location_scale()?.standard);
        standard(1.0).filter(|_| standard(1.0) == standard(2.0))
    }

    /// Whether it is location-scale in time itself, so that no value is too low for it.
    pub fn takes_any_sign(&self) -> bool {
        (self.construct)(&[1.0; 4])
            .location_scale()
            .is_some_and(|distribution| distribution.timescale == Timescale::Linear)
    }

    pub fn index(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|parameter| parameter.name == name)
    }
}

/// A distribution of a family. `LocationScale` distributions are kept apart, since inference exploits their form.
#[derive(Clone)]
pub enum FamilyDistribution {
    LocationScale(LocationScale),
    Other(SharedDistribution),
}

impl FamilyDistribution {
    pub fn other(distribution: impl Distribution + 'static) -> Self {
        Self::Other(Arc::new(distribution))
    }

    pub fn location_scale(&self) -> Option<LocationScale> {
        if let Self::LocationScale(distribution) = self { Some(*distribution) } else { None }
    }

    pub fn shared(self) -> SharedDistribution {
        match self {
            Self::LocationScale(distribution) => Arc::new(distribution),
            Self::Other(distribution) => distribution,
        }
    }
}

impl Deref for FamilyDistribution {
    type Target = dyn Distribution;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::LocationScale(distribution) => distribution,
            Self::Other(distribution) => distribution.as_ref(),
        }
    }
}
