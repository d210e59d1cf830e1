//! The things an engineer asks of a life distribution, or gives a prior for.

use crate::distributions::{Distribution, Family, Fitting, LINEAR_HAZARD, Link, Parameters, linear_hazard};
use crate::error::{Result, bail, did_you_mean, finite, fraction, positive, require};
use crate::numeric::logs::Tails;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    Parameter(usize),
    /// An entry of the family's `derived`.
    Derived(usize),
    Reliability(f64),
    Unreliability(f64),
    Hazard(f64),
    /// The age by which this fraction has failed.
    BLife(f64),
    MeanLife,
    /// The hazard integrated between two ages: for a repairable system, the failures to expect.
    HazardBetween(f64, f64),
    /// Reliability, and unreliability, at the second age of units that have reached the first.
    Surviving(f64, f64),
    Failing(f64, f64),
    /// One over the hazard: for a repairable system, the time between failures.
    InverseHazard(f64),
    /// The hazard at this age over the hazard when new.
    HazardRatio(f64),
}

impl Quantity {
    /// A parameter of the family, or another name for one.
    pub fn named(family: &Family, name: &str) -> Result<Self> {
        let derived = family.fitting.as_ref().map_or(&[][..], |fitting| fitting.derived);
        if let Some(index) = family.index(name) {
            return Ok(Self::Parameter(index));
        }
        if let Some(index) = derived.iter().position(|other| other.name == name) {
            return Ok(Self::Derived(index));
        }
        let names: Vec<_> = family.parameters.iter().map(|p| p.name).chain(derived.iter().map(|d| d.name)).collect();
        let hint = did_you_mean(name, names.iter().copied());
        bail!(Data, "{} has no parameter {name:?}; it has {}{hint}", family.name, names.join(", "))
    }

    pub fn checked(self, family: &Family) -> Result<Self> {
        if let Self::HazardRatio(t) = self {
            positive("t", t)?;
            require!(std::ptr::eq(family, &LINEAR_HAZARD), "HazardRatio applies to LinearHazard only");
            return Ok(self);
        }
        self.checked_for(signed(family))
    }

    /// For a life of no particular family, which may be negative if it is `signed`.
    pub fn checked_for(self, signed: bool) -> Result<Self> {
        match self {
            Self::Reliability(t) | Self::Unreliability(t) | Self::Hazard(t) | Self::InverseHazard(t) => {
                require!(finite("t", t)? >= 0.0 || signed, "t is {t}, but an age cannot be negative");
            }
            Self::HazardBetween(start, end) | Self::Surviving(start, end) | Self::Failing(start, end) => {
                Self::Hazard(start).checked_for(signed)?;
                require!(
                    finite("t", end)? >= start,
                    "t ({end}) is an age, and cannot be before the start of the period ({start}); for a further time \
                     after that age, add the two, as in reliability(1000 + 50, given=1000)"
                );
            }
            Self::BLife(p) => _ = fraction("the fraction failed", p)?,
            Self::HazardRatio(_) => bail!(Data, "HazardRatio applies to LinearHazard only"),
            _ => {}
        }
        Ok(self)
    }

    pub fn label(self, family: &Family) -> String {
        match self {
            Self::Parameter(index) => family.parameters[index].name.into(),
            Self::Derived(index) => family.fitting.as_ref().map_or("", |fitting| fitting.derived[index].name).into(),
            Self::Reliability(t) => format!("R({t})"),
            Self::Unreliability(t) => format!("F({t})"),
            Self::Hazard(t) => format!("hazard({t})"),
            Self::BLife(p) => format!("B{}", (p * 1e14).round() / 1e12),
            Self::MeanLife => "mean life".into(),
            Self::HazardBetween(start, end) => format!("failures from {start} to {end}"),
            Self::Surviving(start, end) => format!("R({end} given {start})"),
            Self::Failing(start, end) => format!("F({end} given {start})"),
            Self::InverseHazard(t) => format!("MTBF({t})"),
            Self::HazardRatio(t) => format!("hazard({t}) / hazard(0)"),
        }
    }

    pub fn link(self, family: &Family) -> Link {
        match self {
            Self::Parameter(index) => family.parameters[index].link(),
            _ => self.link_for(signed(family)),
        }
    }

    /// For a life of no particular family.
    pub fn link_for(self, signed: bool) -> Link {
        match self {
            Self::Reliability(_) | Self::Surviving(..) => Link::Reliability,
            Self::Unreliability(_) | Self::Failing(..) => Link::Unreliability,
            Self::BLife(_) | Self::MeanLife if signed => Link::Identity,
            _ => Link::Log,
        }
    }

    /// A reliability or an unreliability, for units that have reached an age.
    pub fn given(self, age: Option<f64>) -> Self {
        match (self, age) {
            (Self::Reliability(t), Some(age)) => Self::Surviving(age, t),
            (Self::Unreliability(t), Some(age)) => Self::Failing(age, t),
            _ => self,
        }
    }

    /// The parameter of which this is a power, and that power.
    pub fn power_of(self, family: &Family, parameters: &Parameters) -> Option<(usize, f64)> {
        match (self, &family.fitting) {
            (Self::Parameter(index), _) => Some((index, 1.0)),
            (Self::Derived(index), Some(Fitting { derived, .. })) => {
                Some((derived[index].index, (derived[index].power)(parameters)))
            }
            _ => None,
        }
    }

    /// Whether the two have the same unconstrained value, as reliability and unreliability do.
    pub fn same_when_unconstrained(self, other: Self) -> bool {
        let plain = |quantity| if let Self::Unreliability(t) = quantity { Self::Reliability(t) } else { quantity };
        plain(self) == plain(other)
    }

    /// The quantity's unconstrained value, for one distribution of the family.
    pub fn evaluate(self, family: &Family, parameters: &Parameters) -> f64 {
        match self {
            Self::Parameter(_) | Self::Derived(_) => self
                .power_of(family, parameters)
                .map_or(f64::NAN, |(index, power)| power * family.parameters[index].unconstrained(parameters[index])),
            Self::HazardRatio(t) => linear_hazard::ln_hazard_ratio(parameters, t),
            _ => self.evaluate_on(&*(family.construct)(parameters), self.link(family)),
        }
    }

    /// The same for the quantities that any distribution has; NaN for the others.
    pub fn evaluate_on(self, distribution: &dyn Distribution, link: Link) -> f64 {
        match self {
            Self::Reliability(t) | Self::Unreliability(t) => distribution.ln_cumulative_hazard(t),
            Self::Hazard(t) => distribution.ln_hazard(t),
            Self::InverseHazard(t) => -distribution.ln_hazard(t),
            Self::HazardBetween(start, end) | Self::Surviving(start, end) | Self::Failing(start, end) => {
                distribution.ln_hazard_between(start, end)
            }
            Self::BLife(p) => distribution.quantile_on(link, Tails::from_cdf(p)),
            Self::MeanLife if link == Link::Log => distribution.ln_mean(),
            Self::MeanLife => distribution.mean(),
            _ => f64::NAN,
        }
    }
}

fn signed(family: &Family) -> bool {
    family.fitting.as_ref().is_none_or(|fitting| fitting.signed)
}
