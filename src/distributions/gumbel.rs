//! Gumbel, of the smallest value: R(t) = exp(-exp((t - mu) / sigma)).

use super::Domain::{Real, Spread};
use super::{Derived, Family, Fitting, LocationScale, Parameter, Standard};

pub static GUMBEL: Family = Family::new(
    "Gumbel",
    &[Parameter::new("mu", Real), Parameter::new("sigma", Spread)],
    |&[mu, sigma, ..]| LocationScale::in_time(Standard::SmallestExtremeValue, mu, sigma.recip()),
    Some(Fitting {
        signed: true,
        derived: &[Derived { name: "rate", index: 1, power: |_| -1.0 }],
        ..Fitting::new(0, 1.0, |data| [data.mean, data.sd / 1.28, 0.0, 0.0])
    }),
);
