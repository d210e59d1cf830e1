//! Estimates that assume no life distribution.

mod bands;
mod checking;
mod dirichlet;
mod functionals;
mod guarantee;
mod increasing_hazard;
mod increments;
mod kaplan_meier;
mod life_table;
mod paths;
mod piecewise_exponential;
mod product_limit;
mod proportional;
mod ranks;
mod survival;
mod total_time;
mod turnbull;
mod turnbull_bounds;
mod wear_out;

pub use bands::Kolmogorov;
pub use checking::{goodness_of_fit, kolmogorov_distance, plotted_points};
pub use dirichlet::Dirichlet;
pub use functionals::concordance;
pub use guarantee::{Guarantee, GuaranteePrior};
pub use increasing_hazard::{HazardProcess, IncreasingHazard};
pub use increments::NeutralToRight;
pub use kaplan_meier::{Bounds, StepCurve};
pub use life_table::LifeTable;
pub use piecewise_exponential::PiecewiseExponential;
pub use proportional::Proportional;
pub use ranks::Rank;
pub use survival::{Age, Asked, Survival, ages, lives, total};
pub use total_time::{TotalTime, scaled_total_time};
pub use turnbull::Turnbull;
pub use wear_out::{HazardForm, WearOut};
pub use wear_out::{hazards_between, mission_prior};
