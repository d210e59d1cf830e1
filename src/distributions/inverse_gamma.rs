//! Inverse gamma: density proportional to x^(-shape - 1) exp(-scale / x).

use super::Domain::{Scale, Shape};
use super::{Family, Fitting, LocationScale, Parameter, Standard};
use crate::numeric::gamma::LogGamma;

pub static INVERSE_GAMMA: Family = Family::new(
    "InverseGamma",
    &[Parameter::new("shape", Shape), Parameter::new("scale", Scale)],
    |&[shape, ln_scale, ..]| {
        LocationScale::in_log_time(Standard::MinusLogGamma(LogGamma::new(shape)), ln_scale, 1.0, 0.0)
    },
    Some(Fitting::new(1, 1.0, |data| {
        let shape = (1.0 + data.log_sd) / data.log_sd.powi(2);
        [shape, shape.ln() + data.log_mean, 0.0, 0.0]
    })),
);
