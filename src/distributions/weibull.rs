//! Weibull: R(t) = exp(-((t - location) / scale)^shape).

use super::Domain::{Scale, Shape, Threshold};
use super::{Derived, Family, Fitting, LocationScale, Parameter, Standard};

pub static WEIBULL: Family = Family::new(
    "Weibull",
    &[Parameter::new("shape", Shape), Parameter::new("scale", Scale), Parameter::new("location", Threshold)],
    |&[shape, ln_scale, location, _]| {
        LocationScale::in_log_time(Standard::SmallestExtremeValue, ln_scale, shape, location)
    },
    Some(Fitting {
        derived: &[Derived { name: "theta", index: 1, power: |&[shape, ..]| shape }],
        ..Fitting::new(1, 1.0, |data| [1.28 / data.log_sd, data.log_mean, 0.0, 0.0])
    }),
);
