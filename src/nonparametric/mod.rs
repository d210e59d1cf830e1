//! Estimates that assume no life distribution.

mod bands;
mod checking;
mod dirichlet;
mod functionals;
mod guarantee;
mod increments;
mod intervals;
mod life_table;
mod product_limit;
mod proportional;
mod ranks;
mod rising;
mod steps;
mod survival;
mod total_time;
mod turnbull;
mod wear_out;

pub use bands::Kolmogorov;
pub use checking::{goodness_of_fit, kolmogorov_distance, plotted_points};
pub use dirichlet::Dirichlet;
pub use functionals::concordance;
pub use guarantee::{Guarantee, GuaranteePrior};
pub use increments::NeutralToRight;
pub use intervals::Intervals;
pub use life_table::LifeTable;
pub use proportional::Proportional;
pub use ranks::Rank;
pub use rising::{Rise, Rising};
pub use steps::{Bounds, Staircase};
pub use survival::{Age, Asked, Survival, ages, lives, total};
pub use total_time::{TotalTime, scaled_total_time};
pub use turnbull::Turnbull;
pub use wear_out::{Form, WearOut};
pub use wear_out::{hazards_between, mission_belief};
