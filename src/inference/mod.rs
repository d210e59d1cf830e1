//! From data to estimates: one censored likelihood, maximised by `Fit` and integrated by `Posterior`.

mod bounds;
mod chart;
mod conflict;
pub mod engine;
mod estimate;
mod fit;
pub mod likelihood;
mod loss;
pub mod marginal;
pub mod maximum;
mod path;
mod posterior;
mod prior;
mod quantity;
mod regression;

pub use bounds::Bounds;
pub use estimate::{Coverage, Credible, Estimates, bound_tails};
pub use fit::Fit;
pub use loss::Loss;
pub use posterior::{Joint, Posterior, Sampling};
pub use prior::{Belief, Prior};
pub use quantity::Quantity;
pub use regression::Regress;
