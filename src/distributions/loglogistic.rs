//! Loglogistic: R(t) = 1 / (1 + (t / scale)^shape).

use super::Domain::{Scale, Shape};
use super::{Family, Fitting, LocationScale, Parameter, Standard};

pub static LOGLOGISTIC: Family = Family::new(
    "Loglogistic",
    &[Parameter::new("shape", Shape), Parameter::new("scale", Scale)],
    |&[shape, ln_scale, ..]| LocationScale::in_log_time(Standard::Logistic { tail: 1.0 }, ln_scale, shape, 0.0),
    Some(Fitting::new(1, 1.0, |data| [1.81 / data.log_sd, data.log_mean, 0.0, 0.0])),
);
