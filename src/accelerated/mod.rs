//! Life against stress: accelerated tests, and wear under a stress that varies.

mod cells;
mod checks;
mod duty_cycle;
mod known_law;
mod levels;
mod life_stress;
mod likelihood;
mod model;
mod ordered;
mod plan;
mod profile;
mod shocks;
mod simulated;
mod squares;

pub use cells::Cells;
pub use checks::{Similarity, common_shape_test, lack_of_fit_test};
pub use levels::Condition;
pub use life_stress::{KELVIN_PER_EV, LifeStressForm, LifeStressModel, Stress};
pub use model::AcceleratedModel;
pub use ordered::{OrderedHazards, interval_hazards};
pub use plan::{PlanKind, Planner, TestLevel, apportioned};
pub use profile::{Profile, Step};
pub use shocks::Shocks;
pub use simulated::{Analysis, Asked, Fitted, Population, SimulatedTest};
pub use squares::{LeastSquares, StepRun, step_stress};
