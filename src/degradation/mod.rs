//! Life from repeated readings of wear: pseudo-failures, random-coefficient paths, Wiener and gamma processes, and
//! destructive tests.

mod analysis;
mod first_passage;
mod gamma_process;
mod mixed_model;
mod model;
mod parameters;
mod posterior;
mod pseudo;
mod readings;
#[cfg(test)]
mod tests;

pub use analysis::{Analysis, Method, known_life};
pub use model::History;
pub use parameters::Kind;
pub use pseudo::{PseudoFailures, pseudo_failures};
pub use readings::{Intercept, Options, Readings};
