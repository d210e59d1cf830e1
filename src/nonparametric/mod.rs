//! Estimates that assume no life law.

mod bands;
mod checking;
mod dirichlet;
mod product_limit;
mod steps;
mod total_time;
mod turnbull;

pub use bands::Kolmogorov;
pub use checking::{goodness_of_fit, kolmogorov_distance, plotted_points};
pub use dirichlet::Dirichlet;
pub use steps::{Bounds, Staircase};
pub use total_time::{TotalTime, scaled_total_time};
pub use turnbull::Turnbull;
