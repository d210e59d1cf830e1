//! A power law process with known parameters.

use super::{History, System};
use crate::data::Plan;
use crate::distributions::{FamilyDistribution, Parameters, WEIBULL};
use crate::error::{Result, bail, positive, require};
use crate::inference::Quantity;
use crate::numeric::INF;
use crate::numeric::gamma::LogGamma;
use crate::numeric::random::Stream;

/// The most failures in one simulated history.
const MOST_EVENTS: usize = 10_000_000;

/// Failures by age t are Poisson with mean (t / scale)^shape.
#[derive(Clone, Copy, Debug)]
pub struct Process {
    pub shape: f64,
    pub ln_scale: f64,
}

impl Process {
    pub fn new(shape: f64, scale: f64) -> Result<Self> {
        Ok(Self { shape: positive("shape", shape)?, ln_scale: positive("scale", scale)?.ln() })
    }

    pub fn parameters(&self) -> Parameters {
        [self.shape, self.ln_scale, 0.0, 0.0]
    }

    /// The life distribution whose hazard is this intensity.
    pub fn first_failure(&self) -> FamilyDistribution {
        (WEIBULL.construct)(&self.parameters())
    }

    pub fn value(&self, quantity: Quantity) -> Result<f64> {
        Ok(quantity.checked(&WEIBULL)?.evaluate(&WEIBULL, &self.parameters()).exp())
    }

    /// The probability of exactly `count` failures between two ages.
    pub fn count_probability(&self, count: f64, start: f64, end: f64) -> Result<f64> {
        let ln_mean = Quantity::HazardBetween(start, end).checked(&WEIBULL)?.evaluate(&WEIBULL, &self.parameters());
        Ok(if count == 0.0 { (-ln_mean.exp()).exp() } else { LogGamma::new(count).ln_pdf(ln_mean).exp() / count })
    }

    pub fn check(plan: &Plan) -> Result<()> {
        let ends = plan.duration.is_some() || plan.stop_failures.is_some() || plan.censoring.is_some();
        require!(ends, "a repairable system never stops failing, so its plan needs duration or stop_failures");
        require!(plan.units <= MOST_EVENTS as u64, "at most {MOST_EVENTS} systems can be simulated together");
        Ok(())
    }

    /// Runs `plan.units` systems side by side, into the memory of `history`.
    pub fn simulate(&self, plan: &Plan, stream: &mut Stream, history: &mut History) -> Result<()> {
        history.systems.resize_with(plan.units as usize, System::default);
        for system in &mut history.systems {
            system.failures.clear();
            let withdrawn = plan.censoring.as_ref().map_or(INF, |distribution| distribution.sample(stream));
            (system.end, system.stopped) = (plan.duration.unwrap_or(INF).min(withdrawn), false);
            require!(system.end > 0.0, "the censoring distribution must give positive ages");
        }
        // Together the systems are one process, each of whose failures falls to a system at random.
        let (units, last) = (plan.units as f64, history.end());
        let (mut hazard, mut seen) = (0.0, 0);
        for _ in 0..MOST_EVENTS {
            hazard += stream.exponential() / units;
            let age = (self.ln_scale + hazard.ln() / self.shape).exp();
            if age > last {
                return Ok(());
            }
            let owner = if plan.units == 1 { 0 } else { (stream.uniform() * units) as usize };
            let system = &mut history.systems[owner];
            if age <= system.end {
                system.failures.push(age);
                seen += 1;
                if Some(seen) == plan.stop_failures {
                    system.stopped = true;
                    history.systems.iter_mut().for_each(|system| system.end = system.end.min(age));
                    return Ok(());
                }
            }
        }
        bail!(Limit, "the plan runs past {MOST_EVENTS} failures; shorten it, or give stop_failures")
    }
}
