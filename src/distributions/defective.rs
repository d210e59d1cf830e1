//! A limited failure population: some units are dead on arrival, some can fail later, and the rest never do.

use super::{Distribution, SharedDistribution};
use crate::error::{Result, require};
use crate::numeric::INF;
use crate::numeric::logs::{Tails, ln_1m_exp, logaddexp, logdiffexp};

pub struct Defective {
    life: SharedDistribution,
    /// Of the units that are alive on arrival, ln of the share that can fail.
    ln_share: f64,
    ln_alive: f64,
}

impl Defective {
    /// The `fraction` that ever fails includes the `dead`.
    pub fn new(life: SharedDistribution, fraction: f64, dead: f64) -> Result<Self> {
        require!(life.proper() && life.discrete().is_none(), "life must be a proper, continuous distribution");
        life.refuse_narrow_kernel("as a component")?;
        require!(fraction > 0.0 && fraction <= 1.0, "fraction must be above 0 and at most 1, not {fraction}");
        require!((0.0..fraction).contains(&dead), "dead_fraction must be from 0 to below fraction, not {dead}");
        require!(dead == 0.0 || life.support().0 >= 0.0, "units dead on arrival need a life that cannot be negative");
        Ok(Self::of(life, ((fraction - dead) / (1.0 - dead)).ln(), (-dead).ln_1p()))
    }

    /// Either logarithm may be a little above 0, for finite differences at the end of its range.
    pub fn of(life: SharedDistribution, ln_share: f64, ln_alive: f64) -> Self {
        Self { life, ln_share, ln_alive }
    }

    /// Among the units that are alive on arrival.
    fn ln_survival(&self, x: f64) -> f64 {
        let own = self.life.tails(x);
        match self.ln_share {
            0.0 => own.ln_survival,
            share if share + own.ln_cdf < -0.7 => ln_1m_exp(share + own.ln_cdf),
            share if share < 0.0 => logaddexp(own.ln_survival, ln_1m_exp(share) + own.ln_cdf),
            share => own.ln_survival + (-share.exp_m1() * own.logit().exp()).max(-0.5).ln_1p(),
        }
    }

    fn is_endless(&self) -> bool {
        self.ln_share < -1e-15
    }
}

impl Distribution for Defective {
    fn support(&self) -> (f64, f64) {
        let (low, high) = self.life.support();
        (if self.ln_alive < 0.0 { 0.0 } else { low }, if self.is_endless() { INF } else { high })
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        self.ln_alive + self.ln_share + self.life.ln_pdf(x)
    }

    fn ln_hazard(&self, x: f64) -> f64 {
        if self.ln_share == 0.0 {
            return self.life.ln_hazard(x);
        }
        self.ln_share + self.life.ln_pdf(x) - self.ln_survival(x)
    }

    fn tails(&self, x: f64) -> Tails {
        let ln_failed = self.ln_share + self.life.tails(x).ln_cdf;
        match self.ln_alive {
            0.0 if ln_failed < -0.7 => Tails::from_ln_cdf(ln_failed),
            ln_alive => Tails::from_ln_survival((self.ln_survival(x) + if x < 0.0 { 0.0 } else { ln_alive }).min(0.0)),
        }
    }

    fn ln_hazard_between(&self, start: f64, end: f64) -> f64 {
        if start >= end {
            return -INF;
        }
        // The defects that are left may be far too few to show in the cumulative hazard.
        let left = self.life.tails(start).ln_survival;
        if left == -INF {
            return if self.is_endless() { -INF } else { INF };
        }
        let own = Tails::from_ln_cumulative_hazard(self.life.ln_hazard_between(start, end));
        match self.ln_share + left + own.ln_cdf - self.ln_survival(start) {
            ln_failing if ln_failing < -0.7 => Tails::from_ln_cdf(ln_failing).ln_cumulative_hazard(),
            _ => (self.ln_survival(start) - self.ln_survival(end)).ln(),
        }
    }

    fn quantile(&self, p: Tails) -> f64 {
        if self.ln_alive < 0.0 && p.ln_survival >= self.ln_alive {
            return 0.0;
        }
        let alive = if self.ln_alive == 0.0 { p } else { Tails::from_ln_survival(p.ln_survival - self.ln_alive) };
        match alive.ln_cdf - self.ln_share {
            _ if self.ln_share == 0.0 => self.life.quantile(alive),
            ln_cdf if ln_cdf >= 0.0 => INF,
            ln_cdf => self.life.quantile(Tails::from_ln_cdf(ln_cdf)),
        }
    }

    fn mean(&self) -> f64 {
        if self.is_endless() { INF } else { self.ln_alive.exp() * self.life.mean() }
    }

    fn sd(&self) -> f64 {
        if self.mean() == INF {
            return INF;
        }
        let dead = logdiffexp(0.0, self.ln_alive).exp();
        (0.5 * self.ln_alive).exp() * self.life.sd().hypot(dead.sqrt() * self.life.mean())
    }

    fn breaks(&self) -> Vec<f64> {
        self.life.breaks()
    }

    /// The step at age 0 is no obstacle to a hazard at later ages.
    fn has_jumps(&self) -> bool {
        self.life.has_jumps()
    }
}
