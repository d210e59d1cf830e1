//! Monte Carlo studies: truth, then a sample under a plan, then every estimator on that same sample, then metrics.
//!
//! Replications come in chunks, each with its own random stream. Chunks are merged along one fixed binary tree, so any
//! aligned block can be run by any thread or machine and the result has the same bits.

mod accelerated;
mod bayes;
pub mod curves;
mod design;
mod estimators;
mod growth;
mod metrics;
mod run;
mod tally;

pub use accelerated::{AcceleratedStudy, Requirement, StressTruth};
pub use design::{Estimand, Study, Target, Truth};
pub use estimators::{Answer, Estimator, Replication, Sample, Worker};
pub use metrics::{COLUMNS, Merger, Summary};
pub use run::CHUNK;
pub use tally::DESIGN_COLUMNS;

/// The built-in estimators.
pub mod builtin {
    pub use super::bayes::Bayes;
    pub use super::estimators::Dirichlet;
    pub use super::growth::{GrowthBayes, GrowthFit};
}
