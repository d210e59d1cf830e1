//! The unique table and the computed table (a cache of recent operations), for both BDDs and ZBDDs.

use crate::error::{Error, Result};
use crate::numeric::interrupt;

#[derive(Clone, Copy, PartialEq)]
pub struct Node {
    pub level: u32,
    pub high: u32,
    pub low: u32,
}

/// What an operation gives once it has reached the limit on steps or on nodes.
pub const STOPPED: u32 = u32::MAX;
/// The level of a terminal, which lies below all others.
pub const BOTTOM: u32 = u32::MAX;

pub struct Table {
    /// A node comes after its children.
    pub nodes: Vec<Node>,
    /// Open addressing. Each entry is the top of a hash over an index, so a probe seldom touches a node.
    unique: Vec<u64>,
    cache: Vec<[u32; 3]>,
    /// The steps that may yet be taken.
    pub steps_left: u64,
    pub max_nodes: usize,
}

fn mix(a: u32, b: u32, c: u32) -> u64 {
    let x = (u64::from(a) << 32 | u64::from(b)).wrapping_add(u64::from(c).wrapping_mul(0xD6E8_FEB8_6659_FD93));
    (x ^ x >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32
}

pub fn over_budget(budget: usize) -> Error {
    Error::Limit(format!(
        "the decision diagram needs more than {budget} nodes. Raise node_budget= (a node takes up to 60 bytes), or \
         estimate the answer with the model's simulate()"
    ))
}

impl Table {
    pub fn new(terminals: usize, max_nodes: usize) -> Self {
        let nodes = vec![Node { level: BOTTOM, high: 0, low: 0 }; terminals];
        Self { nodes, unique: vec![0; 16], cache: vec![[STOPPED; 3]; 8], steps_left: u64::MAX, max_nodes }
    }

    pub fn is_full(&self) -> bool {
        self.nodes.len() >= self.max_nodes
    }

    /// Counts one step, or says that none is left.
    #[inline]
    pub fn take_step(&mut self) -> bool {
        if self.steps_left == 0 || (self.steps_left.is_multiple_of(1 << 14) && interrupt::requested()) {
            self.steps_left = 0;
            return false;
        }
        self.steps_left -= 1;
        true
    }

    /// For work with no limit on steps: why it stopped, if it did.
    pub fn finished(&self, result: u32) -> Result<u32> {
        interrupt::check()?;
        if result == STOPPED { Err(over_budget(self.max_nodes)) } else { Ok(result) }
    }

    /// The index of the node, which is added if it is new.
    #[inline]
    pub fn intern(&mut self, node: Node) -> u32 {
        let (hash, mask) = (mix(node.high, node.low, node.level), self.unique.len() - 1);
        let mut at = hash as usize & mask;
        while self.unique[at] != 0 {
            let entry = self.unique[at];
            if entry >> 32 == hash && self.nodes[entry as u32 as usize] == node {
                return entry as u32;
            }
            at = (at + 1) & mask;
        }
        if self.is_full() {
            return STOPPED;
        }
        let index = self.nodes.len();
        self.unique[at] = hash << 32 | index as u64;
        self.nodes.push(node);
        if 3 * index > 2 * mask {
            self.grow();
        }
        index as u32
    }

    #[cold]
    fn grow(&mut self) {
        let size = 2 * self.unique.len();
        for entry in std::mem::replace(&mut self.unique, vec![0; size]).into_iter().filter(|&entry| entry != 0) {
            let mut at = (entry >> 32) as usize & (size - 1);
            while self.unique[at] != 0 {
                at = (at + 1) & (size - 1);
            }
            self.unique[at] = entry;
        }
        // An entry belongs at its old place or at that plus the old length, so a second copy keeps them all.
        if size <= 1 << 16 || 4 * self.cache.len() < size {
            self.cache.extend_from_within(..);
        }
    }

    #[inline]
    pub fn cached(&self, a: u32, b: u32) -> Option<u32> {
        let [x, y, result] = self.cache[mix(a, b, 0) as usize & (self.cache.len() - 1)];
        (x == a && y == b).then_some(result)
    }

    #[inline]
    pub fn cache_result(&mut self, a: u32, b: u32, result: u32) -> u32 {
        if result != STOPPED {
            let at = mix(a, b, 0) as usize & (self.cache.len() - 1);
            self.cache[at] = [a, b, result];
        }
        result
    }
}
