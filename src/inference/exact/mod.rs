//! The exact bounds that a test's plan allows a maximum-likelihood fit.

mod rate;

use std::sync::{Arc, Mutex, OnceLock};

pub use rate::RateLimits;

use super::fit::Basis;
use super::{Computed, Coverage, End, Estimates, Fit, Fixed, Quantity, remembered};
use crate::data::{LifeData, Plan};
use crate::distributions::{Family, Link, LocationScale, Standard, Timescale};
use crate::numeric::{INF, once};

/// A location that stands for infinity, without the NaN that infinity would bring.
const FAR: f64 = 1e200;

/// How a test ended, if its data are all that its plan would give.
#[derive(Clone, Copy)]
pub struct Ending {
    pub units: f64,
    pub failures: f64,
    pub replace: bool,
    /// Whether the last failure ended it.
    pub at_failure: bool,
    pub deadline: Option<f64>,
    /// The longest age seen.
    pub last: f64,
}

impl Ending {
    pub fn of(data: &LifeData, plan: &Plan) -> Option<Self> {
        let (tally, units) = (data.tally(), plan.units as f64);
        let stop = plan.stop_failures.map(|stop| stop as f64).or((plan.duration.is_none()).then_some(units));
        let (failures, deadline) = (tally.failures(), plan.duration);
        let at_failure = stop == Some(failures);
        let latest = data.rows().filter(|row| !row.survived()).map(|row| row.upper).fold(-INF, f64::max);
        let last = if at_failure { latest } else { deadline? };
        let near = |x: f64, y: f64, share: f64| (x - y).abs() <= share * y.abs();
        let timed = tally.exact == failures;
        let as_planned = if plan.replace {
            timed && (at_failure || near(data.total_time(), units * last, 1e-6))
        } else {
            let survivors_stayed = data.rows().filter(|row| row.survived()).all(|row| near(row.lower, last, 1e-9));
            (timed || !at_failure) && survivors_stayed && latest <= last + 1e-9 * last.abs() && tally.late == 0.0
        };
        (as_planned && plan.censoring.is_none()).then_some(Self {
            units,
            failures,
            replace: plan.replace,
            at_failure,
            deadline,
            last,
        })
    }

    /// With no plan. If nothing failed only the exposure matters, so units may have left at any age.
    pub fn shown_by(data: &LifeData) -> Option<Self> {
        let (units, failures) = (data.tally().units(), data.tally().failures());
        let (at_failure, last) = (failures > 0.0, || data.rows().map(|row| row.lower).fold(-INF, f64::max));
        (!at_failure || data.is_failure_censored()).then(|| Self {
            units,
            failures,
            replace: false,
            at_failure,
            deadline: (!at_failure).then(last),
            last: last(),
        })
    }
}

impl Fit {
    /// The fit at the edge, for a test in which nothing failed, or everything did unseen. It has exact bounds.
    pub fn at_edge(data: Arc<LifeData>, family: &'static Family, fixed: &Fixed, ending: Ending) -> Option<Self> {
        let tally = data.tally();
        let (likelihood, known, free) = Self::prepare(data, family, fixed).ok()?;
        let (mut parameters, location_index) =
            (known.map(|internal| internal.unwrap_or(1.0)), likelihood.fitting.location_index);
        let way = if ending.failures == 0.0 { 1.0 } else { (tally.left == tally.units()).then_some(-1.0)? };
        parameters[location_index] = way * FAR / likelihood.fitting.location_slope;
        let fit = Self { likelihood, parameters, free, ln_likelihood: 0.0, basis: Basis::Unbounded };
        fit.constant_rate(ending).map(|_| fit)
    }

    /// The distribution, if only its location is unknown and a change of clock makes it exponential.
    fn constant_rate(&self, ending: Ending) -> Option<LocationScale> {
        let distribution = (self.family().construct)(&self.parameters).location_scale()?;
        let Timescale::Log { start } = distribution.timescale else { return None };
        let memoryless = distribution.inverse_scale == 1.0 && start == 0.0;
        let suits = distribution.standard == Standard::SmallestExtremeValue
            && self.free == [self.likelihood.fitting.location_index];
        (suits && (memoryless || !ending.replace) && ending.last > start).then_some(distribution)
    }

    /// `base` with exact bounds, if the ending allows them for these quantities.
    pub fn exactly(
        self: &Arc<Self>,
        ending: Ending,
        base: &Arc<dyn Estimates>,
        quantities: &[Quantity],
    ) -> Option<Arc<dyn Estimates>> {
        match self.constant_rate(ending) {
            Some(distribution) => self.by_rate(distribution, ending, base.clone(), quantities.to_vec()),
            None => self.by_pivots(ending, base.clone(), quantities.to_vec()),
        }
    }

    fn by_rate(
        self: &Arc<Self>,
        distribution: LocationScale,
        ending: Ending,
        base: Arc<dyn Estimates>,
        quantities: Vec<Quantity>,
    ) -> Option<Arc<dyn Estimates>> {
        let Ending { units, failures, replace, at_failure, deadline, last } = ending;
        // The clock on which the rate is constant reads 1 at this point.
        let origin = distribution.timescale.y(deadline.filter(|_| !replace).unwrap_or(last));
        let clock = |age: f64| (distribution.inverse_scale * (distribution.timescale.y(age) - origin)).exp();
        let exposure =
            self.likelihood.data.rows().map(|row| row.count * (clock(row.lower) - clock(row.entry))).sum::<f64>();
        let limits = match (at_failure, replace) {
            (true, false) if deadline.is_some() => (failures <= RateLimits::MOST_BEFORE_DEADLINE)
                .then(|| RateLimits::deadline(failures, units, exposure))?,
            (true, _) => RateLimits::Gamma { failures, exposure },
            (false, true) => RateLimits::Poisson { failures, exposure },
            (false, false) => RateLimits::Binomial { failures, units: if failures == 0.0 { exposure } else { units } },
        };
        let coverage = if deadline.is_some() { Coverage::Conservative } else { limits.coverage() };
        let (fit, method, found) = (self.clone(), limits.method(), Mutex::default());
        Some(Computed::rebounded(base, method, coverage, move |i, end| {
            let (family, fitting, link) = (fit.family(), fit.likelihood.fitting, quantities[i].link(fit.family()));
            let read = |ln_rate: f64| {
                let mut parameters = fit.parameters;
                parameters[fitting.location_index] =
                    (origin - ln_rate / distribution.inverse_scale).clamp(-FAR, FAR) / fitting.location_slope;
                quantities[i].evaluate(family, &parameters)
            };
            let end = if (read(1.0) > read(0.0)) == link.rising() { end } else { end.flipped() };
            let ln_rate = remembered(&found, end, || Ok(limits.ln_rate(end)))?;
            Ok(link.tidy_value(read(ln_rate)))
        }))
    }

    /// In a location-scale family stopped at a failure, the reference posterior of a quantity that moves with the data
    /// is the distribution of its pivot given the sample's configuration. Its quantiles are exact bounds (Lawless,
    /// 1972).
    fn by_pivots(
        self: &Arc<Self>,
        ending: Ending,
        base: Arc<dyn Estimates>,
        quantities: Vec<Quantity>,
    ) -> Option<Arc<dyn Estimates>> {
        let family = self.family();
        let location_scale = family.standard().is_some() && self.free.iter().all(|&index| index < 2);
        let pivotal = |quantity: &Quantity| match quantity {
            Quantity::Parameter(index) => self.free.contains(index),
            Quantity::Derived(_) | Quantity::Reliability(_) | Quantity::Unreliability(_) | Quantity::BLife(_) => true,
            Quantity::MeanLife => {
                quantity.link(family) == Link::Identity || self.free == [self.likelihood.fitting.location_index]
            }
            _ => false,
        };
        let stopped = ending.at_failure && !ending.replace && ending.deadline.is_none();
        if !(location_scale && stopped && !self.free.is_empty() && quantities.iter().all(pivotal)) {
            return None;
        }
        let (fit, found) = (self.clone(), OnceLock::new());
        Some(Computed::rebounded(base, "conditional pivot", Coverage::Exact, move |i, end: End| {
            once(&found, || fit.posterior(false)?.estimates(quantities.clone()))?.bound(i, end.p)
        }))
    }
}
