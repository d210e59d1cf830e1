//! Counts of failures: in trials, over an exposure, in a lot, by category.

mod batch;
mod categories;
mod evidence;
mod poisson;
mod prediction;
mod prior;
mod record;
mod renewal_function;
mod renewals;

pub use batch::{Batch, partial_total};
pub use categories::{Categories, diagnosis};
pub use evidence::{Evidence, Size};
pub use prediction::{Prediction, in_sample};
pub use prior::{Estimand, HazardPrior};
pub use record::Record;
pub use renewal_function::{Accuracy, RenewalFunction, Renewals};
pub use renewals::renewals;

use crate::error::{Result, require};

/// Checks a count, which floating point must hold exactly.
pub fn whole(name: &str, value: f64) -> Result<f64> {
    require!(
        (0.0..=9e15).contains(&value) && value.fract() == 0.0,
        "{name} must be a whole number from 0 to 9e15, not {value}"
    );
    Ok(value)
}
