//! Exponential: a constant failure rate.

use super::Domain::Scale;
use super::{Family, Fitting, LocationScale, Parameter, Standard};

pub static EXPONENTIAL: Family = Family::new(
    "Exponential",
    &[Parameter::new("rate", Scale)],
    |&[ln_rate, ..]| LocationScale::in_log_time(Standard::SmallestExtremeValue, -ln_rate, 1.0, 0.0),
    Some(Fitting::new(0, -1.0, |data| [-data.log_mean, 0.0, 0.0, 0.0])),
);
