//! Normal, with mean mu and standard deviation sigma.

use super::Domain::{Real, Spread};
use super::{Family, Fitting, Parameter, Shifted, Standard};

pub static NORMAL: Family = Family::new(
    "Normal",
    &[Parameter::new("mu", Real), Parameter::new("sigma", Spread)],
    |&[mu, sigma, ..]| Shifted::in_time(Standard::Normal, mu, sigma.recip()),
    Some(Fitting { signed: true, ..Fitting::new(0, 1.0, |data| [data.mean, data.sd, 0.0, 0.0]) }),
);
