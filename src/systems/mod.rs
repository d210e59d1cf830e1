//! Systems of parts: structures, their exact and simulated reliability and availability, and bounds from tests.

mod assembly;
mod average;
pub mod bdd;
mod block_tree;
mod compiled;
pub mod expression;
mod importance;
mod life;
pub mod markov;
mod network;
pub mod propagation;
pub mod redundancy;
pub mod repair;
pub mod simulation;
mod structure;
mod system;
pub mod tested;
pub mod xml;

pub use assembly::{Assembly, Effect, Part, PartModel};
pub use block_tree::{Block, BlockTree};
pub use compiled::Compiled;
pub use expression::Expression;
pub use importance::{Measure, importance};
pub use life::{UncertainSystem, sum_of_products, uncertain_index};
pub use network::{Link, Network};
pub use structure::{Gate, Scratch, Structure};
pub use system::System;
