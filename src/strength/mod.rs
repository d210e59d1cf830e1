//! Load against strength: interference, margins, the error of the formulas behind them, and safety factors.

mod design;
mod error_law;
mod factors;
mod interference;
mod limit_state;
mod margin;
mod material;
mod scatter;

pub use design::{Design, Dimension, Goal, Input};
pub use error_law::{ErrorLaw, Trials, UncertainError};
pub use factors::{Demand, control_check, control_ratios};
pub use interference::{Certain, Pairs, correlated, interference, uncertain_interference};
pub use limit_state::{Expansion, Function};
pub use margin::{Exposure, Margin};
pub use material::{StressState, YieldEnergy};
pub use scatter::{Belief, Measurements, Scatter};
