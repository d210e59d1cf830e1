//! Largest extreme value: F(t) = exp(-exp(-(t - mu) / sigma)).

use super::Domain::{Real, Spread};
use super::{Family, Fitting, LocationScale, Parameter, Standard};
use crate::numeric::gamma::LogGamma;

pub static LARGEST_EXTREME_VALUE: Family = Family::new(
    "LargestExtremeValue",
    &[Parameter::new("mu", Real), Parameter::new("sigma", Spread)],
    // Minus the logarithm of an exponential variable.
    |&[mu, sigma, ..]| LocationScale::in_time(Standard::MinusLogGamma(LogGamma::new(1.0)), mu, sigma.recip()),
    Some(Fitting {
        signed: true,
        ..Fitting::new(0, 1.0, |data| [data.mean - 0.45 * data.sd, data.sd / 1.28, 0.0, 0.0])
    }),
);
