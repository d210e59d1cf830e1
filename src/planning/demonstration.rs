//! A reliability demonstration test: it shows a requirement at a confidence, if it ends with no more than the allowed
//! failures.

use crate::counts::{Estimand, Evidence, HazardPrior, Size, whole};
use crate::distributions::Link;
use crate::error::{Result, Warning, bail, fraction, if_any, positive, probability, require};
use crate::inference::End;
use crate::numeric::gamma::ln_gamma_1p;
use crate::numeric::logs::Tails;
use crate::numeric::roots::first_count;
use crate::numeric::{INF, roots};

#[derive(Clone, Copy, PartialEq)]
pub enum Unknown {
    Units,
    Duration,
    Failures,
    Confidence,
    Requirement,
}

/// What a requirement is stated in. A life is counted in missions.
#[derive(Clone, Copy)]
pub enum Measure {
    Reliability,
    Unreliability,
    MeanLife,
    /// The age by which this fraction has failed.
    BLife(f64),
}

impl Measure {
    /// ln of a Weibull's cumulative hazard at this measure of its life.
    fn ln_hazard_at_life(self, shape: f64) -> Result<f64> {
        Ok(match self {
            Self::BLife(p) => Tails::from_cdf(fraction("fraction", p)?).ln_cumulative_hazard(),
            _ if shape == 1.0 => 0.0,
            _ => positive("shape", shape)? * ln_gamma_1p(shape.recip()),
        })
    }

    /// ln of the cumulative hazard over a mission.
    pub fn ln_hazard(self, name: &str, level: f64, shape: f64) -> Result<f64> {
        Ok(match self {
            Self::Reliability => Link::Reliability.unconstrained(probability(name, level)?),
            Self::Unreliability => Link::Unreliability.unconstrained(probability(name, level)?),
            _ => self.ln_hazard_at_life(shape)? - shape * positive(name, level)?.ln(),
        })
    }

    /// The inverse of `ln_hazard`.
    pub fn level(self, ln_hazard: f64, shape: f64) -> Result<f64> {
        Ok(match self {
            Self::Reliability => Link::Reliability.value(ln_hazard),
            Self::Unreliability => Link::Unreliability.value(ln_hazard),
            _ => ((self.ln_hazard_at_life(shape)? - ln_hazard) / shape).exp(),
        })
    }
}

#[derive(Clone)]
pub struct Demonstration {
    /// ln of the greatest cumulative hazard over a mission that meets the requirement.
    pub ln_hazard: f64,
    pub confidence: f64,
    pub units: f64,
    /// Each unit's time on test, in missions.
    pub missions: f64,
    pub failures: f64,
    /// The Weibull shape, which says how much longer trials count for.
    pub shape: f64,
    pub replace: bool,
    /// On the logarithm of the cumulative hazard over a mission.
    pub prior: Option<HazardPrior>,
}

impl Demonstration {
    fn size(&self) -> Size {
        let ln_severity = self.shape * self.missions.ln();
        match self.replace {
            true => Size::Exposure { ln_exposure: self.units.ln() + ln_severity },
            false if self.missions == 0.0 => Size::trials(0.0),
            false => Size::Trials { trials: self.units, ln_severity },
        }
    }

    /// The operating characteristic: the probability of passing, at a true ln cumulative hazard.
    pub fn passing(&self, ln_hazard: f64) -> f64 {
        self.size().tails(self.failures)(ln_hazard).cdf()
    }

    /// The same, averaged over a prior.
    pub fn assurance(&self, prior: &HazardPrior) -> Result<f64> {
        require!(prior.proper, "assurance is an average over the prior, which must be proper");
        let tails = self.size().tails(self.failures);
        let prior = Evidence::none().posterior(prior, Estimand::CHANCE)?;
        Ok(prior.ln_expectation(&|c| tails(c).ln_cdf, true)?.exp().min(1.0))
    }

    /// The confidence, and the risk that is left, after a pass with all the allowed failures.
    fn shown(&self) -> Result<Tails> {
        match &self.prior {
            _ if !self.replace && self.failures > self.units => Ok(Tails::LOWER_END),
            None => Ok(self.size().tails(self.failures)(self.ln_hazard).flipped()),
            Some(prior) => {
                Evidence::new(self.failures, self.size()).posterior(prior, Estimand::CHANCE)?.tails(self.ln_hazard)
            }
        }
    }

    /// Positive where the test is more than enough. Where the posterior is improper, it is not enough.
    fn margin(&self) -> Result<f64> {
        let wanted = Tails::from_cdf(self.confidence).logit();
        Ok(if_any(self.shown())?.map_or(-INF, |shown| shown.logit() - wanted))
    }

    pub fn solved(mut self, unknown: Unknown) -> Result<(Self, Vec<Warning>)> {
        self.check(unknown)?;
        let classical = Self { prior: None, ..self.clone() };
        let end = End { p: Tails::from_cdf(self.confidence), upper: true };
        let enough = |test: Self| Ok(test.margin()? >= -1e-12);
        match unknown {
            Unknown::Units => {
                let needed = Evidence::new(self.failures, Size::exposure(1.0)).limit(end);
                let guess = (needed - self.ln_hazard - self.shape * self.missions.ln()).exp().min(9e15);
                let least =
                    |units: f64| Ok((units > 0.0 || self.failures == 0.0) && enough(Self { units, ..self.clone() })?);
                self.units = first_count(least, guess, 0.01 * guess)?;
            }
            Unknown::Duration => {
                let at_one = Evidence::new(self.failures, Self { missions: 1.0, ..classical }.size());
                let start = (at_one.limit(end) - self.ln_hazard).min(50.0);
                let gap = |ln_severity: f64| {
                    Self { missions: (ln_severity / self.shape).exp(), ..self.clone() }.margin().unwrap_or(f64::NAN)
                };
                let ln_severity = match self.prior {
                    None => at_one.limit(end) - self.ln_hazard,
                    Some(_) => roots::rising(gap, start, 0.3, (start - 40.0, start + 40.0), 1e-12),
                };
                self.missions = (ln_severity / self.shape).exp();
            }
            Unknown::Failures => {
                let too_many = first_count(|failures| Ok(!enough(Self { failures, ..self.clone() })?), 0.0, 1.0)?;
                if too_many == 0.0 {
                    let most = Self { failures: 0.0, ..self }.shown()?.cdf();
                    bail!(
                        NoEstimate,
                        "even with no failures this test gives a confidence of only {most:.4}; raise units or duration"
                    );
                }
                self.failures = too_many - 1.0;
            }
            Unknown::Requirement => {
                let evidence = Evidence::new(self.failures, self.size());
                self.ln_hazard = match &self.prior {
                    None => evidence.limit(end),
                    Some(prior) => evidence.posterior(prior, Estimand::CHANCE)?.quantile(end.p)?,
                };
            }
            Unknown::Confidence => {}
        }
        if !(self.units + self.missions + self.failures).is_finite() {
            return Self {
                units: self.units.min(1e3),
                missions: self.missions.min(1.0),
                failures: self.failures.min(1.0),
                ..self
            }
            .hopeless(unknown);
        }
        let untested = self.units == 0.0 || self.missions == 0.0;
        if matches!(unknown, Unknown::Units | Unknown::Failures | Unknown::Confidence) {
            self.confidence = self.shown()?.cdf();
        }
        let warning = untested.then(|| {
            Warning::Approximation(
                "the prior alone meets the requirement, so no test is needed: the claim rests wholly on belief".into(),
            )
        });
        Ok((self, warning.into_iter().collect()))
    }

    fn hopeless<T>(self, unknown: Unknown) -> Result<T> {
        self.shown()?;
        match (&self.prior, unknown) {
            (_, Unknown::Failures) => {
                bail!(NoEstimate, "the prior meets the requirement however many fail; widen the prior")
            }
            (Some(prior), _) if prior.bounds.0 >= self.ln_hazard => {
                bail!(NoEstimate, "the prior gives the requirement no chance, so no test can show it; widen the prior")
            }
            (_, Unknown::Duration) => bail!(NoEstimate, "no duration is enough; raise units, or lower failures"),
            _ => bail!(Limit, "no test of up to 9e15 units is enough; raise duration, or ease the requirement"),
        }
    }

    fn check(&self, unknown: Unknown) -> Result<()> {
        fraction("confidence", self.confidence)?;
        positive("duration", self.missions)?;
        require!(
            positive("shape", self.shape)? == 1.0 || !self.replace,
            "replace=True needs a constant failure rate: shape=1. With another Weibull beta, give replace=False"
        );
        require!(
            self.ln_hazard.is_finite(),
            "the requirement must lie strictly between 0 and 1; no test can show a reliability of 100%, so state one \
             such as reliability=0.99"
        );
        require!(whole("units", self.units)? >= 1.0, "units must be at least 1");
        let counted = !self.replace && !matches!(unknown, Unknown::Units | Unknown::Failures);
        require!(
            whole("failures", self.failures)? < self.units || !counted,
            "a test that allows all its {} units to fail shows nothing; lower failures, or raise units",
            self.units
        );
        Ok(())
    }
}
