//! Priors on a family's parameters, or on quantities that stand in for them.

use std::sync::Arc;

use super::Quantity;
use crate::distributions::{Distribution, Domain, Family, GAMMA, POWER_UNIFORM, THRESHOLD_GAMMA, UNIFORM};
use crate::error::Result;
use crate::model::{ParameterPrior, Prior};
use crate::numeric::INF;
use crate::numeric::gamma::trigamma_excess;
use crate::numeric::logs::Tails;

#[derive(Clone)]
pub struct QuantityPrior {
    pub key: Quantity,
    pub prior: Prior,
}

/// The prior for a parameter of which nothing was said, and its formula unless it fixes the parameter.
pub fn reference_prior(family: &Family, index: usize) -> Result<(ParameterPrior, Option<String>)> {
    let parameter = &family.parameters[index];
    let (name, power) =
        (parameter.name, |power: f64| POWER_UNIFORM.distribution(&[0.0, INF, power]).map(Prior::Distribution));
    let (prior, formula) = match parameter.domain {
        Domain::Threshold => (Prior::Fixed(0.0), None),
        Domain::Real | Domain::Offset | Domain::Limit => {
            (Prior::Distribution(UNIFORM.distribution(&[-INF, INF])?), Some("flat".into()))
        }
        Domain::Rate => (power(0.5)?, Some(format!("1/sqrt({name})"))),
        Domain::Shape if std::ptr::eq(family, &GAMMA) || std::ptr::eq(family, &THRESHOLD_GAMMA) => {
            (Prior::Distribution(Arc::new(GammaShapeReference)), Some("sqrt(trigamma(shape) - 1/shape)".into()))
        }
        _ => (power(1.0)?, Some(format!("1/{name}"))),
    };
    Ok((ParameterPrior::new(name, parameter.link(), parameter.range(), &prior)?, formula))
}

/// The parameter whose place a key takes.
pub fn index_of(family: &Family, location_index: usize, key: Quantity) -> Result<usize> {
    Ok(match (key.checked(family)?, key.power_of(family, &[1.0; 4])) {
        (_, Some((index, _))) => index,
        (Quantity::HazardRatio(_), _) => 1,
        _ => location_index,
    })
}

/// Berger and Bernardo's reference prior for the shape of a gamma distribution.
struct GammaShapeReference;

impl Distribution for GammaShapeReference {
    fn support(&self) -> (f64, f64) {
        (0.0, INF)
    }

    fn proper(&self) -> bool {
        false
    }

    fn ln_pdf(&self, shape: f64) -> f64 {
        0.5 * trigamma_excess(shape).ln() - shape.ln()
    }

    fn tails(&self, _: f64) -> Tails {
        Tails::from_cdf(f64::NAN)
    }

    fn quantile(&self, _: Tails) -> f64 {
        f64::NAN
    }

    fn mean(&self) -> f64 {
        INF
    }

    fn sd(&self) -> f64 {
        INF
    }
}
