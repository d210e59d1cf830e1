//! From data to estimates: one censored likelihood, maximised by `Fit` and integrated by `Posterior`.

pub mod bootstrap;
mod bounds;
mod chart;
mod composite;
mod conflict;
pub mod counts;
pub mod engine;
mod estimate;
mod fit;
mod fitter;
mod fleet;
mod johnson;
pub mod likelihood;
mod loss;
pub mod marginal;
pub mod maximum;
mod path;
mod population;
mod posterior;
mod prior;
mod quantity;
mod regression;
mod threshold;

pub use bounds::Bounds;
pub use composite::Composite;
pub use estimate::{Computed, Coverage, Credible, Estimates, Test, bound_tails};
pub use fit::{Fit, Fixed, quick_maximum};
pub use fitter::{Fitter, Method};
pub use fleet::FleetForecast;
pub use loss::Loss;
pub use population::MixedPopulation;
pub use posterior::{Joint, Posterior, Sampling};
pub use prior::{Belief, Prior};
pub use quantity::Quantity;
pub use regression::Regress;
