//! What to do: when to replace, how much to inspect, and whether to test first (Barlow, 1998).

mod cash;
mod costs;
mod diagram;
mod elimination;
mod factor;
mod inspection;
mod order;
mod replacement;
mod tree;

pub use cash::worths;
pub use costs::Costs;
pub use diagram::{Diagram, Kind, Node, Solution, shares};
pub use inspection::{Inspection, Lot, TwoStage};
pub use replacement::Replacement;
pub use tree::{Branching, roll_back};
