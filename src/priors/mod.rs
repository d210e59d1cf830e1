//! Priors from what is known: elicited figures, partial knowledge, and the records of earlier products.

mod elicitation;
pub mod empirical;
mod kernel;
pub mod minimax;

pub use elicitation::{dependence, from_bound, from_information, from_moments, from_quantiles, power_bound};
pub use kernel::Kernel;
