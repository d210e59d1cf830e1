//! What was observed, and under what plan.

mod life;
mod plan;
pub mod ranks;

pub use life::{LifeData, Row, Tally};
pub use plan::Plan;
