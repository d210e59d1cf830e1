//! Load against strength: interference, margins, the error of the formulas behind them, and safety factors.

mod design;
mod estimate;
mod factors;
mod interference;
pub mod limit_state;
mod margin;
mod material;
mod model_error;
mod scatter;

pub use design::{Design, Dimension, Goal, Input};
pub use estimate::RiskEstimate;
pub use factors::{Demand, control_check, control_ratios};
pub use interference::{Pairs, correlated, interference, uncertain_interference};
pub use margin::{Exposure, Margin};
pub use material::{StressState, YieldEnergy};
pub use model_error::{ErrorDistribution, Trials, UncertainError};
pub use scatter::{Measurements, NormalGamma, Scatter};
