//! Decision trees, solved by backward induction (rolled back from their leaves).

use super::factor::beats;
use super::influence_diagram::normalised;
use crate::error::{Result, finite, require};

/// Children are indices in the list, before their parent.
pub enum TreeNode {
    Leaf(f64),
    Choice(Vec<usize>),
    Chance(Vec<usize>, Vec<f64>),
}

/// The value of each node, and the branch that it takes if it is a choice. `sign` is 1 for gains and -1 for costs.
pub fn roll_back(nodes: &[TreeNode], sign: f64) -> Result<Vec<(f64, usize)>> {
    let mut found: Vec<(f64, usize)> = Vec::with_capacity(nodes.len());
    for node in nodes {
        if let TreeNode::Choice(children) | TreeNode::Chance(children, _) = node {
            require!(
                !children.is_empty() && children.iter().all(|child| *child < found.len()),
                "a node needs branches"
            );
        }
        found.push(match node {
            TreeNode::Leaf(value) => (finite("a leaf", *value)?, 0),
            TreeNode::Chance(children, chances) => (
                children.iter().zip(normalised(chances, "a chance node")?).map(|(child, p)| p * found[*child].0).sum(),
                0,
            ),
            TreeNode::Choice(children) => {
                let options = children.iter().enumerate().map(|(i, child)| (found[*child].0, i));
                options
                    .reduce(|best, next| if beats(sign * next.0, sign * best.0) { next } else { best })
                    .unwrap_or_default()
            }
        });
    }
    Ok(found)
}
