//! Burr type XII: R(x) = (1 + ((x - location) / scale)^shape)^-tail.

use super::Domain::{Offset, Scale, Shape};
use super::{Family, Fitting, LocationScale, Parameter, Standard};

pub static BURR: Family = Family::new(
    "Burr",
    &[
        Parameter::new("shape", Shape),
        Parameter::new("tail", Shape),
        Parameter::new("scale", Scale),
        Parameter::new("location", Offset),
    ],
    |&[shape, tail, ln_scale, location]| {
        LocationScale::in_log_time(Standard::Logistic { tail }, ln_scale, shape, location)
    },
    Some(Fitting {
        signed: true,
        ..Fitting::new(2, 1.0, |data| [1.81 / data.log_sd, 1.0, data.log_mean, data.least - data.sd])
    }),
);
