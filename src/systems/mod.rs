//! Systems of parts: structures, their exact and simulated reliability and availability, and bounds from tests.

mod assembly;
mod compiled;
pub mod diagram;
pub mod drawn;
pub mod expression;
mod importance;
mod network;
pub mod redundancy;
pub mod repair;
mod shape;
pub mod simulation;
mod structure;
mod system;
pub mod tested;

pub use assembly::{Assembly, Effect, Part, Source};
pub use compiled::Compiled;
pub use expression::Expression;
pub use importance::{Measure, importance};
pub use network::{Link, Network};
pub use shape::{Block, Shape};
pub use structure::{Gate, Scratch, Structure};
pub use system::System;
