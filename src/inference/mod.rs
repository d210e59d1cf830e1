//! From data to estimates: one censored likelihood, maximised by `Fit` and integrated by `Posterior`.

mod adjusted;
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
mod forecast;
pub mod gamma_mixture;
mod johnson;
mod joint_bounds;
mod life;
pub mod likelihood;
mod log_posterior;
mod loss;
mod matching;
mod model_fit;
mod nodes;
mod population;
mod posterior;
mod predictive;
mod prior;
mod quantity;
mod rank_regression;
mod reference_posterior;
mod sampled;
mod sampler;
mod threshold;
mod variable;

pub use adjusted::anderson_darling;
pub use bounds::Bounds;
pub use composite::Composite;
pub use composite::population::{PopulationFit, PopulationKey, PopulationPosterior, Structure};
pub use estimate::{
    Computed, Coverage, Credible, End, Estimates, Fallback, PluggedIn, Test, WithBounds, chi_squared, remembered,
};
pub use exact::{Ending, RateLimits};
pub use family_model::FamilyModel;
pub use fit::{Fit, Fixed, criteria, quick_maximum};
pub use fitter::{Exact, Fitter, Method};
pub use fleet::fleet_forecast;
pub use forecast::Forecast;
pub use joint_bounds::{joint_bound, with_joint_bounds};
pub use life::{Life, b_lives_within, check_age, check_quantity};
pub use loss::Loss;
pub use matching::Matching;
pub use model_fit::{Target, life_of_draws};
pub use nodes::Nodes;
pub use population::MixedPopulation;
pub use posterior::{Joint, Posterior};
pub use predictive::Predictive;
pub use prior::QuantityPrior;
pub use quantity::Quantity;
pub use rank_regression::Regress;
pub use sampled::{Evaluate, Sampled};
pub use sampler::Sampler;
pub use variable::{Variable, usual_sampling};

pub use crate::model::{ParameterPrior, Prior, Sampling};
