//! Shocks that come at random, each adding a gamma-distributed damage, until a threshold is passed.

use crate::error::{Result, bail, finite, positive, require};
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::{Tails, logaddexp};
use crate::numeric::{INF, interrupt};

const MOST_SHOCKS: f64 = 1e8;

pub struct Shocks {
    rate: f64,
    shape: f64,
    /// In units of the damage's scale.
    ln_threshold: f64,
}

impl Shocks {
    pub fn new(rate: f64, shape: f64, damage_rate: f64, threshold: f64) -> Result<Self> {
        let ln_threshold = positive("threshold", threshold)?.ln() + damage_rate.ln();
        Ok(Self { rate: positive("rate", rate)?, shape, ln_threshold })
    }

    /// The chances of having failed by t, and of working.
    pub fn tails(&self, t: f64) -> Result<Tails> {
        require!(finite("t", t)? >= 0.0, "t is {t}, but an age cannot be negative");
        let mean = self.rate * t;
        if mean > MOST_SHOCKS {
            bail!(
                Limit,
                "at most {MOST_SHOCKS:e} shocks can be expected; with so many, the damage is as good as normal"
            );
        }
        if mean == 0.0 {
            return Ok(Tails::LOWER_END);
        }
        // Beyond these counts a Poisson chance is below floating point.
        let reach = 40.0 * mean.sqrt();
        let (mut failed, mut working) = (-INF, -mean);
        for k in ((mean - reach).max(1.0) as usize..(mean + reach) as usize + 300).map(|k| k as f64) {
            interrupt::check()?;
            let (count, total) = (LogGamma::new(k), LogGamma::new(k * self.shape));
            let (ln_chance, damage) = (count.ln_pdf(mean.ln()) - k.ln(), total.tails(self.ln_threshold));
            (failed, working) =
                (logaddexp(failed, ln_chance + damage.ln_survival), logaddexp(working, ln_chance + damage.ln_cdf));
        }
        Ok(if failed < working { Tails::from_ln_cdf(failed) } else { Tails::from_ln_survival(working) })
    }
}
