//! The choice among the ways to fit a family.

use std::sync::Arc;

use super::{Bounds, Fit, Regress};
use crate::data::LifeData;
use crate::data::ranks::Positions;
use crate::distributions::{Family, JOHNSON_SB};
use crate::error::{Result, require};

pub enum Method {
    MaximumLikelihood(Bounds),
    Ranks(Positions, Option<Regress>),
    Percentiles(Option<u64>),
}

/// A family, its fixed parameters and a method: all that a fit needs but the data.
pub struct Fitter {
    pub family: &'static Family,
    pub fixed: Vec<(String, Option<f64>)>,
    pub method: Method,
}

impl Fitter {
    pub fn fit(&self, data: Arc<LifeData>) -> Result<Fit> {
        match self.method {
            Method::MaximumLikelihood(_) => Fit::new(data, self.family, &self.fixed),
            Method::Ranks(positions, regress) => Fit::by_ranks(data, self.family, &self.fixed, positions, regress),
            Method::Percentiles(rank) => {
                require!(
                    std::ptr::eq(self.family, &JOHNSON_SB) && self.fixed.is_empty(),
                    "Wheeler's fit is for all four parameters of a JohnsonSB"
                );
                Fit::by_percentiles(data, rank)
            }
        }
    }

    pub fn bounds(&self) -> Bounds {
        if let Method::MaximumLikelihood(bounds) = self.method { bounds } else { Bounds::LikelihoodRatio }
    }
}
