//! Logistic: F(t) = 1 / (1 + exp(-(t - mu) / sigma)).

use super::Domain::{Real, Spread};
use super::{Family, Fitting, LocationScale, Parameter, Standard};

pub static LOGISTIC: Family = Family::new(
    "Logistic",
    &[Parameter::new("mu", Real), Parameter::new("sigma", Spread)],
    |&[mu, sigma, ..]| LocationScale::in_time(Standard::Logistic { tail: 1.0 }, mu, sigma.recip()),
    Some(Fitting { signed: true, ..Fitting::new(0, 1.0, |data| [data.mean, data.sd / 1.81, 0.0, 0.0]) }),
);
