//! Nodes that never fail, joined by links that do.

use std::collections::BinaryHeap;

use super::structure::NEVER;
use crate::error::{Result, require};

#[derive(Clone, Copy)]
pub struct Link {
    pub from: usize,
    pub to: usize,
    /// The part or gate whose failure breaks the link.
    pub input: usize,
}

/// It works while all the terminals are joined or, if it is directed, while the first reaches all the others.
#[derive(Clone)]
pub struct Network {
    pub links: Vec<Link>,
    pub terminals: Vec<usize>,
    pub directed: bool,
    /// For each node, the (link, far end) that lead from it.
    exits: Vec<Vec<(usize, usize)>>,
}

impl Network {
    pub fn new(links: Vec<Link>, terminals: Vec<usize>, directed: bool) -> Result<Self> {
        let nodes = links.iter().map(|link| link.from.max(link.to) + 1).max().unwrap_or(0);
        require!(!terminals.is_empty() && terminals.iter().all(|&node| node < nodes), "each terminal needs a link");
        let mut exits = vec![Vec::new(); nodes];
        for (i, link) in links.iter().enumerate() {
            exits[link.from].push((i, link.to));
            if !directed {
                exits[link.to].push((i, link.from));
            }
        }
        Ok(Self { links, terminals, directed, exits })
    }

    pub fn nodes(&self) -> usize {
        self.exits.len()
    }

    /// When a terminal is first cut off: the bottleneck of its widest path, by Dijkstra's algorithm.
    pub(super) fn failure_time(&self, inputs: &[u32], joined_until: &mut Vec<u32>) -> u32 {
        joined_until.clear();
        joined_until.resize(self.nodes(), 0);
        joined_until[self.terminals[0]] = NEVER;
        // Nodes that are joined for as long as the current one need no place in the heap.
        let (mut level, mut weaker) = (vec![(NEVER, self.terminals[0])], BinaryHeap::new());
        while let Some((until, node)) = level.pop().or_else(|| weaker.pop()) {
            if until < joined_until[node] {
                continue;
            }
            for &(link, far) in &self.exits[node] {
                let through = until.min(inputs[self.links[link].input]);
                if through > joined_until[far] {
                    joined_until[far] = through;
                    if through == until { level.push((through, far)) } else { weaker.push((through, far)) }
                }
            }
        }
        self.terminals.iter().fold(NEVER, |first, &node| first.min(joined_until[node]))
    }
}
