//! The choice among the ways to fit a family.

use std::sync::Arc;

use super::exact::Ending;
use super::{Bounds, Estimates, Fit, Quantity, Regress};
use crate::data::ranks::Positions;
use crate::data::{LifeData, Plan};
use crate::distributions::{Family, JOHNSON_SB};
use crate::error::{Result, require};

/// The most failures that get exact bounds with no plan. Beyond them the likelihood ratio is as good, and faster.
const MOST_UNPLANNED: f64 = 1000.0;

/// When exact bounds take the place of a fit's own.
#[derive(Clone, Copy, PartialEq)]
pub enum Exact {
    Never,
    /// Where the plan allows them, or every unit failed.
    ByPlan,
    /// Also where the data show that the test stopped at a failure, and where nothing failed.
    ByData,
}

pub enum Method {
    MaximumLikelihood(Exact, Bounds),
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
            Method::MaximumLikelihood(..) => match self.at_edge(&data, data.plan()) {
                Some(fit) => Ok(fit),
                None => Fit::new(data, self.family, &self.fixed),
            },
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

    /// The fit of a test whose likelihood has no interior maximum, if its plan still gives exact bounds.
    pub fn at_edge(&self, data: &Arc<LifeData>, plan: Option<&Plan>) -> Option<Fit> {
        let ending = self.ending(data, plan).filter(|_| data.tally().exact == 0.0)?;
        Fit::at_edge(data.clone(), self.family, &self.fixed, ending)
    }

    /// Whether a fit passes on its uncertainty by the matching prior and the joint likelihood, or the reference prior.
    pub fn is_corrected(&self) -> bool {
        !matches!(self.method, Method::MaximumLikelihood(_, bounds) if bounds != Bounds::ModifiedRoot)
    }

    fn ending(&self, data: &LifeData, plan: Option<&Plan>) -> Option<Ending> {
        let (Method::MaximumLikelihood(exact, _), tally) = (&self.method, data.tally()) else { return None };
        let planned = plan.filter(|_| *exact != Exact::Never).and_then(|plan| Ending::of(data, plan));
        let shown = match exact {
            Exact::Never => false,
            Exact::ByPlan if tally.failures() == 0.0 => plan.is_some(),
            Exact::ByPlan => plan.is_none() && tally.exact == tally.units(),
            Exact::ByData => true,
        };
        planned.or_else(|| (shown && tally.exact <= MOST_UNPLANNED).then(|| Ending::shown_by(data))?)
    }

    pub fn estimates(
        &self,
        fit: &Arc<Fit>,
        quantities: Vec<Quantity>,
        plan: Option<&Plan>,
    ) -> Result<Arc<dyn Estimates>> {
        let Method::MaximumLikelihood(_, bounds) = self.method else {
            return fit.estimates(quantities, Bounds::LikelihoodRatio);
        };
        let (base, data) = (fit.estimates(quantities.clone(), bounds)?, &fit.likelihood.data);
        let Some(ending) = self.ending(data, plan) else { return Ok(base) };
        Ok(fit.exactly(ending, &base, &quantities).unwrap_or(base))
    }
}
