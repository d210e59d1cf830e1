//! Life against covariates: accelerated failure time models, S-N curves, Cox regression and log-rank tests.

mod aft;
mod cells;
mod cox;
mod estimated;
mod exposure;
mod fatigue;
mod log_rank;
pub(crate) mod rank;
mod risk_sets;
mod rows;
mod standardised;
#[cfg(test)]
mod tests;

pub use aft::{Aft, Covariates, Known};
pub use cox::Cox;
pub use estimated::{Estimated, Regression};
pub use exposure::{Nodes, StressProfile, exposure_nodes};
pub use fatigue::FatigueLimit;
pub use log_rank::{LogRank, Weights, log_rank};
pub use rows::Residuals;
pub use standardised::Standardised;
