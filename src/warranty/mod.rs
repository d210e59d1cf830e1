//! Warranty returns: cohorts on a calendar, the life that they imply, and the returns still to come.

mod analysis;
mod chart;
mod checks;
mod count;
mod exposure;
mod forecast;
mod model;

pub use analysis::{Analysis, Method, Priors};
pub use chart::{Chart, Cohort, Convention, Terms};
pub use checks::{Comparison, Trial};
pub use forecast::Forecast;
pub use model::Specification;
