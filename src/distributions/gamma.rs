//! Gamma: density proportional to x^(shape - 1) exp(-rate x).

use super::Domain::{Scale, Shape, Threshold};
use super::{Derived, Family, FamilyDistribution, Fitting, LocationScale, Parameter, Standard};
use crate::numeric::gamma::LogGamma;

const FITTING: Fitting = Fitting {
    derived: &[Derived { name: "scale", index: 1, power: |_| -1.0 }],
    ..Fitting::new(1, -1.0, |data| {
        let shape = (1.0 + data.log_sd) / data.log_sd.powi(2);
        [shape, shape.ln() - data.log_mean, 0.0, 0.0]
    })
};

fn gamma(shape: f64, ln_rate: f64, location: f64) -> FamilyDistribution {
    LocationScale::in_log_time(Standard::LogGamma(LogGamma::new(shape)), -ln_rate, 1.0, location)
}

pub static GAMMA: Family = Family::new(
    "Gamma",
    &[Parameter::new("shape", Shape), Parameter::new("rate", Scale)],
    |&[shape, ln_rate, ..]| gamma(shape, ln_rate, 0.0),
    Some(FITTING),
);

/// A family of its own, so that the usual gamma keeps its two parameters.
pub static THRESHOLD_GAMMA: Family = Family::new(
    "three-parameter Gamma",
    &[Parameter::new("shape", Shape), Parameter::new("rate", Scale), Parameter::new("location", Threshold)],
    |&[shape, ln_rate, location, _]| gamma(shape, ln_rate, location),
    Some(FITTING),
);
