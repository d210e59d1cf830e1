//! Tests of a set size: the smallest that keeps both the producer's and the consumer's risk, or one whose size is given.

use super::{Observation, Risks};
use crate::counts::{Size, whole};
use crate::error::{Result, bail, positive, require};
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::Tails;
use crate::numeric::roots::first_count;
use crate::numeric::{interrupt, normal, roots};

#[derive(Clone, Copy)]
pub struct FixedTest {
    model: Observation,
    /// Whether a larger total is the worse one.
    rising: bool,
    /// Trials, time, failures or measurements.
    pub size: f64,
    /// The most failures, the least total time, or the limit on the sum, that passes.
    pub threshold: f64,
}

impl FixedTest {
    pub fn new(model: Observation, risks: Risks) -> Result<Self> {
        let Risks { good, bad, producer, consumer } = risks.checked(model)?;
        let (alpha, beta) = (Tails::from_cdf(producer), Tails::from_survival(consumer));
        let (z_alpha, z_beta) = (-normal::quantile(alpha), normal::quantile(beta));
        let mut test = Self { model, rising: bad > good, size: 0.0, threshold: 0.0 };
        (test.size, test.threshold) = match model {
            Observation::PassFail => least_trials(risks)?,
            Observation::Poisson | Observation::Exponential => {
                let quantile = |failures: f64, p: Tails| LogGamma::new(failures).quantile(p);
                let ln_ratio = ((bad - good) / good).ln_1p();
                let apart = |n: f64| Ok(n > 0.0 && quantile(n, beta) - quantile(n, alpha) <= ln_ratio);
                let n = first_count(apart, ((z_alpha + z_beta) / ln_ratio).powi(2).min(1e15), 1.0)?.min(1e16);
                match model {
                    Observation::Poisson => (quantile(n, beta).exp() / bad, n - 1.0),
                    _ => (n, quantile(n, alpha).exp() / good),
                }
            }
            _ => {
                let n = ((z_alpha * test.sd(good) + z_beta * test.sd(bad)) / (bad - good)).powi(2).ceil().max(1.0);
                (n, n * good + (bad - good).signum() * z_alpha * test.sd(good) * n.sqrt())
            }
        };
        if (if model == Observation::Poisson { test.threshold } else { test.size }) > 9e15 {
            bail!(
                Limit,
                "no test of up to 9e15 trials or failures keeps both risks; move good and bad apart, or raise a risk"
            );
        }
        Ok(test)
    }

    /// The threshold keeps one risk, the consumer's or else the producer's, and makes the other as small as it can be.
    pub fn of_size(model: Observation, risks: Risks, size: f64, for_consumer: bool) -> Result<Self> {
        let Risks { good, bad, producer, consumer } = risks.checked(model)?;
        positive("size", size)?;
        if model != Observation::Poisson {
            require!(whole("size", size)? <= 9e15, "size must be at most 9e15");
        }
        let test = Self { model, rising: bad > good, size, threshold: 0.0 };
        let (level, passing) =
            if for_consumer { (bad, Tails::from_cdf(consumer)) } else { (good, Tails::from_survival(producer)) };
        let threshold = match model {
            Observation::Exponential => LogGamma::new(size).quantile(passing.flipped()).exp() / level,
            Observation::PassFail | Observation::Poisson => {
                // A risk that is met exactly counts as kept.
                let limit = passing.logit() + if for_consumer { 1e-12 } else { -1e-12 };
                let all_pass = |threshold: f64| model == Observation::PassFail && threshold >= size;
                let beyond = |threshold: f64| {
                    Ok(all_pass(threshold) || Self { threshold, ..test }.verdicts(level)?.logit() > limit)
                };
                let threshold = first_count(beyond, (size * level).min(9e15), 1.0)? - f64::from(for_consumer);
                if threshold < 0.0 {
                    let least = test.verdicts(bad)?.cdf();
                    bail!(
                        NoEstimate,
                        "even if it allows no failure, this test has a consumer's risk of {least:.4}; raise size"
                    );
                }
                if threshold > 9e15 {
                    bail!(Limit, "this test would allow more than 9e15 failures; lower size");
                }
                threshold
            }
            _ => size * level + (bad - good).signum() * normal::quantile(passing) * test.sd(level) * size.sqrt(),
        };
        Ok(Self { threshold, ..test })
    }

    fn sd(&self, level: f64) -> f64 {
        if let Observation::Normal(sigma) = self.model { sigma } else { (level * (1.0 - level)).sqrt() }
    }

    /// The probabilities of passing and of failing the test, at a true level.
    pub fn verdicts(&self, level: f64) -> Result<Tails> {
        let (level, n) = (self.model.level(level)?, self.size);
        Ok(match self.model {
            Observation::PassFail => {
                Size::trials(n).tails(self.threshold)(Tails::from_cdf(level).ln_cumulative_hazard())
            }
            Observation::Poisson => Size::exposure(n).tails(self.threshold)(level.ln()),
            Observation::Exponential => Size::exposure(self.threshold).tails(n - 1.0)(level.ln()),
            _ => normal::tails(
                (self.threshold - n * level) / (self.sd(level) * n.sqrt()) * if self.rising { 1.0 } else { -1.0 },
            ),
        })
    }
}

/// (trials, allowed failures). Each number of allowed failures suits a window of sizes, which may hold no whole number,
/// so the search over them ends with a scan.
fn least_trials(Risks { good, bad, producer, consumer }: Risks) -> Result<(f64, f64)> {
    let passing = |trials: f64, allowed: f64, q: f64| {
        Size::trials(trials).tails(allowed)(Tails::from_cdf(q).ln_cumulative_hazard())
    };
    // The fewest trials, not yet whole, that keep the consumer's risk.
    let fewest = |allowed: f64| {
        let gap = |ln_passes: f64| consumer.ln() - passing(allowed + ln_passes.exp(), allowed, bad).ln_cdf;
        let start = ((allowed + 1.0) * (1.0 - bad) / bad).ln();
        allowed + roots::rising(gap, start, (allowed + 1.0).sqrt().recip(), (-30.0, 700.0), 1e-14).exp()
    };
    let fair = |trials: f64, allowed: f64| passing(trials, allowed, good).survival() <= producer * (1.0 + 1e-12);
    let first = first_count(|allowed| Ok(fair(fewest(allowed), allowed)), 0.0, 1.0)?;
    let mut allowed = (first - 2.0).max(0.0);
    while allowed < 9e15 {
        let safe = |trials: f64| Ok(passing(trials, allowed, bad).cdf() <= consumer * (1.0 + 1e-12));
        let trials = first_count(safe, fewest(allowed).min(1e16), 1.0)?;
        if trials > 9e15 || fair(trials, allowed) {
            return Ok((trials, allowed));
        }
        interrupt::check()?;
        allowed += 1.0;
    }
    Ok((f64::INFINITY, allowed))
}
