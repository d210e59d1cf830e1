//! Nakagami: X^2 is gamma with this shape, and with mean `spread`.

use super::Domain::{Scale, Shape};
use super::{Family, Fitting, LocationScale, Parameter, Standard};
use crate::numeric::gamma::LogGamma;

pub static NAKAGAMI: Family = Family::new(
    "Nakagami",
    &[Parameter::new("shape", Shape), Parameter::new("spread", Scale)],
    |&[shape, ln_spread, ..]| {
        LocationScale::in_log_time(Standard::LogGamma(LogGamma::new(shape)), 0.5 * (ln_spread - shape.ln()), 2.0, 0.0)
    },
    Some(Fitting::new(1, 0.5, |data| {
        [(0.25 + 0.5 * data.log_sd) / data.log_sd.powi(2), 2.0 * data.log_mean, 0.0, 0.0]
    })),
);
