//! Gamma: density proportional to x^(shape - 1) exp(-rate x).

use super::Domain::{Scale, Shape};
use super::{Derived, Family, Fitting, LocationScale, Parameter, Standard};
use crate::numeric::gamma::LogGamma;

pub static GAMMA: Family = Family::new(
    "Gamma",
    &[Parameter::new("shape", Shape), Parameter::new("rate", Scale)],
    |&[shape, ln_rate, ..]| LocationScale::in_log_time(Standard::LogGamma(LogGamma::new(shape)), -ln_rate, 1.0, 0.0),
    Some(Fitting {
        derived: &[Derived { name: "scale", index: 1, power: |_| -1.0 }],
        ..Fitting::new(1, -1.0, |data| {
            let shape = (1.0 + data.log_sd) / data.log_sd.powi(2);
            [shape, shape.ln() - data.log_mean, 0.0, 0.0]
        })
    }),
);
