//! The choice among the ways to fit a family.

use std::sync::Arc;

use super::{Bounds, Estimates, Fit, Quantity, Regress};
use crate::data::ranks::Positions;
use crate::data::{LifeData, Plan};
use crate::distributions::{Family, JOHNSON_SB};
use crate::error::{Result, require};

/// The largest complete sample that gets exact bounds unasked. Beyond it the likelihood ratio is as good, and faster.
const MOST_UNPLANNED: f64 = 1000.0;

pub enum Method {
    /// Without bounds, each quantity gets the most trustworthy that the plan allows.
    MaximumLikelihood(Option<Bounds>),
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
            Method::MaximumLikelihood(_) => match data.plan().and_then(|plan| self.at_edge(&data, plan)) {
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
    pub fn at_edge(&self, data: &Arc<LifeData>, plan: &Plan) -> Option<Fit> {
        let wanted = matches!(self.method, Method::MaximumLikelihood(None)) && data.tally().exact == 0.0;
        wanted.then(|| Fit::at_edge(data.clone(), self.family, &self.fixed, plan))?
    }

    pub fn estimates(
        &self,
        fit: &Arc<Fit>,
        quantities: Vec<Quantity>,
        plan: Option<&Plan>,
    ) -> Result<Arc<dyn Estimates>> {
        let chosen =
            if let Method::MaximumLikelihood(bounds) = self.method { bounds } else { Some(Bounds::LikelihoodRatio) };
        let base = fit.estimates(quantities.clone(), chosen.unwrap_or(Bounds::LikelihoodRatio))?;
        // A sample in which every unit was seen to fail needs no plan to say how it ended.
        let tally = fit.likelihood.data.tally();
        let whole =
            Plan { units: tally.exact as u64, duration: None, stop_failures: None, replace: false, censoring: None };
        let plan = plan.or((tally.exact == tally.units() && tally.exact <= MOST_UNPLANNED).then_some(&whole));
        Ok(plan.filter(|_| chosen.is_none()).and_then(|plan| fit.exactly(plan, &base, quantities)).unwrap_or(base))
    }
}
