//! What to do: when to replace, how much to inspect, and whether to test first (Barlow, 1998).

mod cash;
mod costs;
mod curvature;
mod elimination;
mod factor;
mod influence_diagram;
mod inspection;
mod order;
mod replacement;
mod tree;

pub use cash::present_values;
pub use costs::Costs;
pub use influence_diagram::{InfluenceDiagram, Kind, Node, Solution, normalised};
pub use inspection::{Inspection, Lot, TwoStage};
pub use replacement::Replacement;
pub use tree::{TreeNode, roll_back};
