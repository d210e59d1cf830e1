//! Priors from what is known: beliefs, partial knowledge, and the records of earlier products.

mod beliefs;
pub mod empirical;
mod kernel;
pub mod minimax;

pub use beliefs::{dependence, from_bound, from_information, from_moments, from_quantiles, power_bound};
pub use kernel::Kernel;
