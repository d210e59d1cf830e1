//! Lognormal: ln T is normal with mean mu and standard deviation sigma.

use super::Domain::{Real, Spread, Threshold};
use super::normal::VARIANCE;
use super::{Family, Fitting, LocationScale, Parameter, Standard};

pub static LOGNORMAL: Family = Family::new(
    "Lognormal",
    &[Parameter::new("mu", Real), Parameter::new("sigma", Spread)],
    |&[mu, sigma, ..]| LocationScale::in_log_time(Standard::Normal, mu, sigma.recip(), 0.0),
    Some(Fitting { derived: &[VARIANCE], ..Fitting::new(0, 1.0, |data| [data.log_mean, data.log_sd, 0.0, 0.0]) }),
);

/// A family of its own, so that the usual lognormal keeps its two parameters.
pub static THRESHOLD_LOGNORMAL: Family = Family::new(
    "three-parameter Lognormal",
    &[Parameter::new("mu", Real), Parameter::new("sigma", Spread), Parameter::new("location", Threshold)],
    |&[mu, sigma, location, _]| LocationScale::in_log_time(Standard::Normal, mu, sigma.recip(), location),
    Some(Fitting { derived: &[VARIANCE], ..Fitting::new(0, 1.0, |data| [data.log_mean, data.log_sd, 0.0, 0.0]) }),
);
