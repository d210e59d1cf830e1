//! How large a test must be, when it may stop, and what can be claimed from it.

pub mod anytime;
mod demonstration;
mod distribution_free;
mod fixed;
mod precision;
mod sequential;

pub use demonstration::{Demonstration, Measure, Unknown};
pub use distribution_free::{IfrBounds, mean_test};
pub use fixed::FixedTest;
pub use precision::{Group, Objective, Precision};
pub use sequential::{Sequential, Verdict};

use crate::error::{Result, finite, fraction, positive, probability, require};

/// What a test observes, and so what its levels are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Observation {
    /// Trials; a level is the probability of failing one.
    PassFail,
    /// The same, by the normal approximation.
    PassFailNormal,
    /// Time, watched throughout; a level is a failure rate.
    Poisson,
    /// The same, but judged only at a failure.
    Exponential,
    /// Measurements with this standard deviation; a level is their mean.
    Normal(f64),
}

impl Observation {
    pub fn in_trials(self) -> bool {
        matches!(self, Self::PassFail | Self::PassFailNormal)
    }

    pub fn level(self, level: f64) -> Result<f64> {
        match self {
            Self::Normal(_) => finite("the level", level),
            _ if self.in_trials() => probability("a failure probability", level),
            _ if level == 0.0 => Ok(level),
            _ => positive("a failure rate", level),
        }
    }
}

/// The level that should pass, the level that should not, and the risk of the wrong verdict at each.
#[derive(Clone, Copy, Debug)]
pub struct Risks {
    pub good: f64,
    pub bad: f64,
    pub producer: f64,
    pub consumer: f64,
}

impl Risks {
    pub fn checked(self, model: Observation) -> Result<Self> {
        let Self { good, bad, producer, consumer } = self;
        require!(
            fraction("producer_risk", producer)? + fraction("consumer_risk", consumer)? < 1.0,
            "producer_risk and consumer_risk must sum to less than 1; they are risks, such as 0.1, not confidences"
        );
        if let Observation::Normal(sigma) = model {
            positive("sd", sigma)?;
            require!(
                finite("good", good)? != finite("bad", bad)?,
                "good and bad must differ; good is the level at which the test should pass, and bad the level at which \
                 it should fail"
            );
            return Ok(self);
        }
        let (check, kind, other): (fn(&str, f64) -> Result<f64>, _, _) = match model.in_trials() {
            true => (fraction, "probabilities", "reliabilities"),
            false => (positive, "rates", "mean lives"),
        };
        require!(
            check("good", good)? < check("bad", bad)?,
            "good ({good}) must be below bad ({bad}): they are failure {kind}, not {other}"
        );
        Ok(self)
    }
}
