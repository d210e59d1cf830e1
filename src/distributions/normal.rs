//! Normal, with mean mu and standard deviation sigma.

use super::Domain::{Real, Spread};
use super::{Derived, Family, Fitting, LocationScale, Parameter, Standard};

pub(super) const VARIANCE: Derived = Derived { name: "variance", index: 1, power: |_| 2.0 };

pub static NORMAL: Family = Family::new(
    "Normal",
    &[Parameter::new("mu", Real), Parameter::new("sigma", Spread)],
    |&[mu, sigma, ..]| LocationScale::in_time(Standard::Normal, mu, sigma.recip()),
    Some(Fitting { signed: true, derived: &[VARIANCE], ..Fitting::new(0, 1.0, |data| [data.mean, data.sd, 0.0, 0.0]) }),
);
