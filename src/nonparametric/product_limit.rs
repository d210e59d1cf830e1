//! The Kaplan-Meier and Nelson-Aalen estimates. An index counts the events passed.

use std::sync::OnceLock;

use crate::data::RiskTable;
use crate::numeric::beta::BetaDistribution;
use crate::numeric::logs::Tails;
use crate::numeric::{INF, memory};

pub struct ProductLimit {
    pub nelson: bool,
    /// Unreliability, reliability, and the variance of the cumulative hazard. For Nelson-Aalen the first is that hazard.
    steps: Vec<[f64; 3]>,
    moments: OnceLock<Vec<(f64, f64)>>,
}

impl ProductLimit {
    pub fn new(table: &RiskTable, nelson: bool) -> Self {
        let (mut steps, mut now) = (memory::with_room(table.events.len() + 1), [0.0, 1.0, 0.0]);
        steps.push(now);
        steps.extend(table.events.iter().map(|event| {
            let (hazard, left) = (event.failures / event.at_risk, event.at_risk - event.failures);
            now = if nelson {
                [now[0] + hazard, (-now[0] - hazard).exp(), now[2] + hazard / event.at_risk]
            } else {
                [now[0] + now[1] * hazard, now[1] * (left / event.at_risk), now[2] + hazard / left]
            };
            now
        }));
        Self { nelson, steps, moments: OnceLock::new() }
    }

    pub fn at(&self, passed: usize) -> Tails {
        let [failed, surviving, _] = self.steps[passed];
        if self.nelson { Tails::from_ln_survival(-failed) } else { Tails::from_odds(failed, surviving) }
    }

    pub fn reliability(&self, passed: usize) -> f64 {
        self.steps[passed][1]
    }

    /// Greenwood's sum, or Aalen's.
    pub fn hazard_variance(&self, passed: usize) -> f64 {
        self.steps[passed][2]
    }

    pub fn sd(&self, passed: usize) -> f64 {
        let [_, surviving, variance] = self.steps[passed];
        if surviving > 0.0 { surviving * variance.sqrt() } else { 0.0 }
    }

    /// A quantile of ln H, where R is a product of Beta(n - d + 1, d) over the events, matched to one beta
    /// distribution. For the pessimistic side one more failure is supposed among the `survivors`.
    pub fn beta_product(&self, table: &RiskTable, passed: usize, survivors: Option<f64>, p: Tails) -> f64 {
        // -ln E R, and ln(E R^2 / (E R)^2).
        let factor = |n: f64, d: f64| ((d / (n - d + 1.0)).ln_1p(), (d / ((n - d + 1.0) * (n + 2.0))).ln_1p());
        let moments = self.moments.get_or_init(|| {
            let mut sums = (0.0, 0.0);
            let later = table.events.iter().map(|event| {
                let term = factor(event.at_risk, event.failures);
                sums = (sums.0 + term.0, sums.1 + term.1);
                sums
            });
            [(0.0, 0.0)].into_iter().chain(later).collect()
        });
        let extra = survivors.map_or((0.0, 0.0), |n| factor(n, 1.0));
        match (moments[passed].0 + extra.0, moments[passed].1 + extra.1) {
            (0.0, _) => -INF,
            (INF, _) => INF,
            (hazard, spread) => {
                let size = hazard.exp_m1() / spread.exp_m1() - 1.0;
                BetaDistribution::new(-size * (-hazard).exp_m1(), size * (-hazard).exp())
                    .quantile(p)
                    .ln_cumulative_hazard()
            }
        }
    }
}
