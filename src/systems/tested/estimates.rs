//! A system's reliability as an estimate, with the bounds of one method.

use std::sync::Arc;

use super::method::SUBSTITUTION_HOLDS;
use super::{Ending, Method, Mission, Tested};
use crate::distributions::Link;
use crate::error::{Result, Warning};
use crate::inference::{Coverage, End, Estimates, Quantity};
use crate::model::marginal::Marginal;
use crate::numeric::logs::Tails;
use crate::numeric::normal;
use crate::systems::Effect;
use crate::systems::propagation::{MonteCarlo, Unknown};

struct SystemBounds {
    tested: Tested,
    method: Method,
    times: Vec<Option<f64>>,
    link: Link,
    /// The draws behind a fiducial bound.
    draws: Option<Arc<dyn Estimates>>,
}

impl Tested {
    pub fn estimates(&self, times: Vec<Option<f64>>, link: Link, method: Option<Method>) -> Result<Arc<dyn Estimates>> {
        let method = self.check(method.unwrap_or_else(|| self.default_method()))?;
        let missions = times.iter().map(|&t| Ok(self.mission(t)?.t)).collect::<Result<Vec<_>>>()?;
        let draws = (method == Method::Fiducial).then(|| self.fiducial(&missions, link)).transpose()?;
        Ok(Arc::new(SystemBounds { tested: self.clone(), method, times, link, draws }))
    }

    pub(super) fn unknowns(&self) -> Result<Vec<Unknown>> {
        let tested = crate::numeric::pool::try_each(self.records.len(), 8, |kind| self.records[kind].fiducial())?;
        Ok(tested.into_iter().chain(self.known.iter().cloned().map(Unknown::Certain)).collect())
    }

    fn fiducial(&self, times: &[f64], link: Link) -> Result<Arc<dyn Estimates>> {
        let monte_carlo = MonteCarlo::new(
            self.assembly.clone(),
            self.unknowns()?.into_iter().zip(0..).collect(),
            self.settings.clone(),
        )?;
        Arc::new(monte_carlo).estimates(
            times.iter().map(|&t| Quantity::Reliability(t)).collect(),
            link,
            Coverage::Approximate,
        )
    }

    /// The upper limit on the system's ln H, by a method that has been checked, or else by the usual one.
    pub(super) fn limit(&self, t: Option<f64>, method: Option<Method>, end: End) -> Result<f64> {
        self.mission(t)?.limit(method.unwrap_or_else(|| self.default_method()), end)
    }
}

impl Mission<'_> {
    /// A limit on the system's ln H. The methods are made for the upper one; the lower is simultaneous.
    fn limit(&self, method: Method, end: End) -> Result<f64> {
        match method {
            Method::Bootstrap => self.bootstrap(end),
            _ if !end.upper => self.substituted(self.each_of_all(end), false),
            Method::ZeroFailure => self.zero_failure(end),
            Method::EquivalentTest => Ok(self.equivalent_test(end)),
            Method::SeriesTransfer => self.series_transfer(end),
            Method::Reduction => Ok(self.reduced(end)?.limit(end)),
            Method::Substitution { simultaneous, cut_sum } => {
                self.substituted(if simultaneous { self.each_of_all(end) } else { end }, cut_sum)
            }
            Method::Fiducial => Ok(Link::Unreliability
                .unconstrained(self.tested.fiducial(&[self.t], Link::Unreliability)?.bound(0, end.p)?)),
            Method::Tangent => self.tangent(end),
            Method::BasicStructure => self.basic_structure(end),
            Method::Buehler(ranking) => self.buehler(ranking, end),
            Method::Region(region) => self.over_region(region, end),
            Method::Normal => {
                let sum: f64 = self.records.iter().map(|record| record.failures / record.amount).sum();
                let fewest = self.records.iter().fold(f64::INFINITY, |fewest, record| fewest.min(record.amount));
                let half = 0.5 * normal::quantile(end.p) / fewest.sqrt();
                Ok(2.0 * (half + (half * half + sum).sqrt()).ln())
            }
        }
    }

    /// With each type at its own limit; with `cut_sum`, the sum over the cut sets of the products of their hazards.
    fn substituted(&self, end: End, cut_sum: bool) -> Result<f64> {
        let limits = self.records.iter().map(|record| record.limit(end));
        if !cut_sum {
            return Ok(self.system(limits));
        }
        let kinds = self.kinds(limits);
        let weight = |part: &crate::systems::Part| {
            let (own, timed) =
                (kinds[part.kind], self.records.get(part.kind).is_some_and(|record| record.ending != Ending::Trials));
            match part.effect {
                _ if !timed => part.effect.tails(own).cdf(),
                Effect::Spares(spares) => {
                    ((spares + 1.0) * own.ln_cumulative_hazard() - libm::lgamma(spares + 2.0)).exp()
                }
                effect => effect.tails(own).ln_cumulative_hazard().exp(),
            }
        };
        let total =
            self.assembly.compiled.sets(false)?.total(&self.assembly.parts.iter().map(weight).collect::<Vec<_>>());
        Ok(Tails::from_cdf(total.min(1.0)).ln_cumulative_hazard())
    }

    /// By the delta method, so 0 if nothing failed.
    fn standard_error(&self) -> Result<f64> {
        let hazards: Vec<f64> = self.records.iter().map(|record| record.estimate()).collect();
        let (tails, slopes) = self.slopes(&hazards)?;
        let term = |((record, c), slope): ((&super::Record, &f64), f64)| {
            let own = Tails::from_ln_cumulative_hazard(*c);
            let variance = if record.ending == Ending::Trials {
                (own.logit() - 2.0 * c).exp() / record.amount
            } else {
                record.failures.recip()
            };
            if c.is_finite() { slope * slope * variance } else { 0.0 }
        };
        let variance: f64 = self.records.iter().zip(&hazards).zip(slopes).map(term).sum();
        Ok(if tails.logit().is_finite() { variance.sqrt() * (tails.ln_cdf + tails.ln_survival).exp() } else { 0.0 })
    }
}

impl Estimates for SystemBounds {
    fn size(&self) -> usize {
        self.times.len()
    }

    fn value(&self, i: usize) -> Result<f64> {
        match &self.draws {
            Some(draws) if !self.tested.settings.tests.is_empty() => draws.value(i),
            _ => Ok(self.link.value(self.tested.mission(self.times[i])?.estimate())),
        }
    }

    fn sd(&self, i: usize) -> Result<f64> {
        self.draws.as_ref().map_or_else(|| self.tested.mission(self.times[i])?.standard_error(), |draws| draws.sd(i))
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.limit(i, End { p, upper: !p.in_lower_half() })
    }

    fn limit(&self, i: usize, end: End) -> Result<f64> {
        match &self.draws {
            Some(draws) if end.on(self.link).upper || !self.tested.settings.tests.is_empty() => draws.bound(i, end.p),
            _ => Ok(self.link.value(self.tested.limit(self.times[i], Some(self.method), end.on(self.link))?)),
        }
    }

    fn method(&self) -> String {
        self.draws.as_ref().map_or(self.method.name().into(), |draws| format!("fiducial, {}", draws.method()))
    }

    fn coverage(&self) -> Coverage {
        self.tested.coverage_of(self.method, 1.0)
    }

    fn coverage_warning(&self, end: End) -> Option<Warning> {
        let end = end.on(self.link);
        (end.upper && self.tested.coverage_of(self.method, end.p.cdf()) != self.coverage()).then(too_low)
    }

    fn statistic(&self) -> &'static str {
        self.draws
            .as_ref()
            .filter(|_| !self.tested.settings.tests.is_empty())
            .map_or("plug-in", |draws| draws.statistic())
    }

    fn marginal(&self, i: usize) -> Result<Box<dyn Marginal>> {
        match &self.draws {
            Some(draws) => draws.marginal(i),
            None => crate::error::bail!(
                NoEstimate,
                "this bound has no distribution; use value and lower, or method=\"fiducial\""
            ),
        }
    }

    fn effective_draws(&self, i: usize) -> Result<f64> {
        match (&self.draws, self.method) {
            (Some(draws), _) => draws.effective_draws(i),
            (_, Method::Bootstrap) => Ok(self.tested.mission(self.times[i])?.resamples()?.draws()),
            _ => Ok(f64::INFINITY),
        }
    }

    /// About the error of a 5% point.
    fn simulation_error(&self, i: usize) -> Result<f64> {
        let draws = self.effective_draws(i)?;
        Ok(if draws.is_finite() { 2.0 * self.sd(i)? / draws.sqrt() } else { 0.0 })
    }

    fn warnings(&self) -> Vec<Warning> {
        let own = match self.method {
            Method::Bootstrap => {
                "the bootstrap treats a part with no failures as perfect, and can cover far less often than it claims"
            }
            Method::Normal => {
                "the normal approximation needs many failures of each part, and otherwise covers too seldom"
            }
            _ => return self.draws.as_ref().map_or_else(Vec::new, |draws| draws.warnings()),
        };
        vec![Warning::Approximation(format!("{own}; the default is method={:?}", self.tested.default_method().name()))]
    }

    fn batch(&self) -> usize {
        1
    }
}

pub(super) fn too_low() -> Warning {
    Warning::Approximation(format!(
        "this bound is guaranteed only at a one-sided confidence of {SUBSTITUTION_HOLDS:.3} or more, so here it is approximate; \
         method=\"simultaneous\" holds at any"
    ))
}
