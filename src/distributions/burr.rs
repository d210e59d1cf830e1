//! Burr type XII: R(x) = (1 + ((x - location) / scale)^shape)^-tail.

use super::Domain::{Real, Scale, Shape};
use super::{Family, Parameter, Shifted, Standard};

pub static BURR: Family = Family::new(
    "Burr",
    &[
        Parameter::new("shape", Shape),
        Parameter::new("tail", Shape),
        Parameter::new("scale", Scale),
        Parameter::new("location", Real),
    ],
    |&[shape, tail, ln_scale, location]| Shifted::in_log_time(Standard::Logistic { tail }, ln_scale, shape, location),
    None,
);
