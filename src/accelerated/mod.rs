//! Life against stress: accelerated tests, and wear under a stress that varies.

mod cells;
mod checks;
mod law;
mod levels;
mod model;
mod ordered;
mod profile;
mod shocks;
mod squares;

pub use cells::Cells;
pub use checks::{Similarity, common_shape_test, law_test};
pub use law::{Form, KELVIN_PER_EV, Stress, StressLaw};
pub use levels::Condition;
pub use model::Model;
pub use ordered::{OrderedHazards, interval_hazards};
pub use profile::{Profile, Step};
pub use shocks::Shocks;
pub use squares::{LeastSquares, StepRun, step_stress};
