//! Normal, with mean mu and standard deviation sigma.

use super::Domain::{Real, Spread};
use super::{Derived, Family, Fitting, Parameter, Shifted, Standard};

pub(super) const VARIANCE: Derived = Derived { name: "variance", slot: 1, power: |_| 2.0 };

pub static NORMAL: Family = Family::new(
    "Normal",
    &[Parameter::new("mu", Real), Parameter::new("sigma", Spread)],
    |&[mu, sigma, ..]| Shifted::in_time(Standard::Normal, mu, sigma.recip()),
    Some(Fitting { signed: true, derived: &[VARIANCE], ..Fitting::new(0, 1.0, |data| [data.mean, data.sd, 0.0, 0.0]) }),
);
