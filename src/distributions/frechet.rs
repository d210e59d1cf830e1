//! Frechet: F(t) = exp(-(t / scale)^-shape).

use super::Domain::{Scale, Shape};
use super::{Family, Fitting, LocationScale, Parameter, Standard};
use crate::numeric::gamma::LogGamma;

pub static FRECHET: Family = Family::new(
    "Frechet",
    &[Parameter::new("shape", Shape), Parameter::new("scale", Scale)],
    |&[shape, ln_scale, ..]| {
        LocationScale::in_log_time(Standard::MinusLogGamma(LogGamma::new(1.0)), ln_scale, shape, 0.0)
    },
    Some(Fitting::new(1, 1.0, |data| [1.28 / data.log_sd, data.log_mean - 0.45 * data.log_sd, 0.0, 0.0])),
);
