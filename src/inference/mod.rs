//! From data to estimates: one censored likelihood, maximised by `Fit` and integrated by `Posterior`.

pub mod bivariate;
pub mod bootstrap;
mod bounds;
mod composite;
mod conflict;
mod estimate;
mod exact;
mod family_model;
mod fit;
mod fitter;
mod fixed_shape;
mod fleet;
pub mod gamma_mixture;
mod johnson;
pub mod likelihood;
mod log_posterior;
mod loss;
mod model_fit;
mod nodes;
mod population;
mod posterior;
mod prior;
mod quantity;
mod rank_regression;
mod reference_posterior;
mod sampler;
mod threshold;

pub use bounds::Bounds;
pub use composite::Composite;
pub use estimate::{Computed, Coverage, Credible, End, Estimates, PluggedIn, Test, chi_squared, remembered};
pub use exact::{Ending, RateLimits};
pub use family_model::FamilyModel;
pub use fit::{Fit, Fixed, quick_maximum};
pub use fitter::{Fitter, Method};
pub use fleet::FleetForecast;
pub use loss::Loss;
pub use model_fit::{ModelFit, ModelSampler, Target};
pub use nodes::Nodes;
pub use population::MixedPopulation;
pub use posterior::{Joint, Posterior};
pub use prior::QuantityPrior;
pub use quantity::Quantity;
pub use rank_regression::Regress;
pub use sampler::{DistributionSampler, ModesSampler, RateSampler, Sampler, drawn_distributions};

pub use crate::model::{ParameterPrior, Prior, Sampling};
