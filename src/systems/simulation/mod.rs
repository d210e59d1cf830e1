//! Estimates by simulation, for what has no formula or is too large for one.

mod events;
mod rare;
mod state;
mod states;

use std::sync::Arc;

pub use events::{History, Outcome};
pub use states::{Scheme, spectrum, unreliability};

use crate::error::{Result, Warning, bail, require};
use crate::inference::{Coverage, End, Estimates, RateLimits};
use crate::numeric::logs::Tails;
use crate::numeric::random::Stream;
use crate::numeric::{normal, pool};

/// Replications that share a random stream.
const BATCH: usize = 1024;

#[derive(Clone, Copy)]
pub struct Runs {
    pub replications: usize,
    pub seed: u64,
}

impl Runs {
    /// Adds up what `run(stream, replications)` gives for each batch, in order.
    fn total(self, run: impl Fn(&mut Stream, usize) -> Result<Vec<f64>> + Sync) -> Result<Vec<f64>> {
        require!(self.replications >= 2, "replications must be at least 2");
        if self.replications > 10_000_000_000 {
            bail!(Limit, "a simulation can have at most ten billion replications");
        }
        let (batches, mut totals) = (self.replications.div_ceil(BATCH), Vec::new());
        // The first round is short, so that work which is past a limit is soon found to be.
        let mut done = 0;
        while done < batches {
            let round = (batches - done).min(if done == 0 { 2 } else { 256 });
            let one = |i: usize| {
                run(&mut Stream::new(self.seed, (done + i) as u64), BATCH.min(self.replications - (done + i) * BATCH))
            };
            for sums in pool::try_each(round, 1, one)? {
                totals.resize(sums.len(), 0.0);
                totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
            }
            done += round;
        }
        Ok(totals)
    }
}

/// A simulated figure.
#[derive(Clone, Copy)]
pub enum Tally {
    /// So many of so many.
    Proportion(f64, f64),
    /// A mean that cannot be negative, and its standard error.
    Mean(f64, f64),
}

impl Tally {
    fn of_sums(sum: f64, squares: f64, count: f64) -> Self {
        let mean = sum / count;
        Self::Mean(
            mean,
            if mean.is_finite() { ((squares / count - mean * mean).max(0.0) / (count - 1.0)).sqrt() } else { mean },
        )
    }
}

/// Its intervals allow for the error of simulation alone.
pub struct Simulated {
    tallies: Vec<Tally>,
    method: String,
    /// Whether the tallies are probabilities, and whether the answer is one minus them.
    probability: bool,
    complement: bool,
    pub warnings: Vec<Warning>,
}

impl Simulated {
    fn new(tallies: Vec<Tally>, scheme: &str, runs: Runs, probability: bool) -> Self {
        let method = format!("{scheme}, {} replications", runs.replications);
        Self { tallies, method, probability, complement: false, warnings: Vec::new() }
    }

    pub fn shared(self, complement: bool) -> Arc<dyn Estimates> {
        Arc::new(Self { complement, ..self })
    }
}

impl Estimates for Simulated {
    fn size(&self) -> usize {
        self.tallies.len()
    }

    fn value(&self, i: usize) -> Result<f64> {
        Ok(match self.tallies[i] {
            Tally::Proportion(hits, all) => (if self.complement { all - hits } else { hits }) / all,
            Tally::Mean(mean, _) if self.complement => (1.0 - mean).max(0.0),
            Tally::Mean(mean, _) => {
                if self.probability {
                    mean.min(1.0)
                } else {
                    mean
                }
            }
        })
    }

    fn sd(&self, i: usize) -> Result<f64> {
        Ok(match self.tallies[i] {
            // With no hit the error is not 0, but about what one hit would add.
            Tally::Proportion(hits, all) => (hits.max(1.0) * (all - hits).max(1.0) / all).sqrt() / all,
            Tally::Mean(_, error) => error,
        })
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.limit(i, End { p, upper: !p.in_lower_half() })
    }

    fn limit(&self, i: usize, end: End) -> Result<f64> {
        let end = if self.complement { end.flipped() } else { end };
        let tails = match self.tallies[i] {
            Tally::Proportion(failures, units) => {
                Tails::from_ln_cumulative_hazard(RateLimits::Binomial { failures, units }.ln_rate(end))
            }
            Tally::Mean(mean, error) => {
                // On a log scale, since a mean of few large scores is skewed.
                let limit = if error > 0.0 && mean.is_finite() {
                    mean * (normal::quantile(end.p) * error / mean).exp()
                } else {
                    mean
                };
                if !self.probability {
                    return Ok(limit);
                }
                Tails::from_cdf(limit.min(1.0))
            }
        };
        Ok(if self.complement { tails.survival() } else { tails.cdf() })
    }

    fn method(&self) -> String {
        self.method.clone()
    }

    fn coverage(&self) -> Coverage {
        if self.tallies.iter().all(|tally| matches!(tally, Tally::Proportion(..))) {
            Coverage::Conservative
        } else {
            Coverage::Approximate
        }
    }

    fn statistic(&self) -> &'static str {
        "simulated"
    }

    fn simulation_error(&self, i: usize) -> Result<f64> {
        self.sd(i)
    }
}
