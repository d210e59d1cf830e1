//! What was observed, and under what plan.

mod grouped;
mod life;
mod plan;
pub mod ranks;
mod risk;
mod rounding;
pub mod sampler;

pub use grouped::Grouped;
pub use life::{LifeData, Row, Tally};
pub use plan::Plan;
pub use risk::{Event, RiskTable};
pub use rounding::Rounding;
