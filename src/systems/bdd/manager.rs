//! Reduced, ordered binary decision diagrams (BDD) with complement edges: the last bit of an edge negates it, so AND
//! serves for every operation.

use super::table::{Node, STOPPED, Table, over_budget};
use super::{Bdd, Decision, FAILED, WORKS};
use crate::error::Result;

pub const TRUE: u32 = 0;
pub const FALSE: u32 = 1;

pub struct BddManager(pub Table);

impl BddManager {
    pub fn new(max_nodes: usize) -> Self {
        Self(Table::new(1, max_nodes))
    }

    #[inline]
    pub fn cofactors(&self, edge: u32) -> Node {
        let Node { level, high, low } = self.0.nodes[edge as usize >> 1];
        Node { level, high: high ^ (edge & 1), low: low ^ (edge & 1) }
    }

    /// Both branches must lie below the level.
    #[inline]
    pub fn make_node(&mut self, level: u32, high: u32, low: u32) -> u32 {
        if high == low {
            return high;
        }
        let sign = high & 1;
        match self.0.intern(Node { level, high: high ^ sign, low: low ^ sign }) {
            STOPPED => STOPPED,
            index => index << 1 | sign,
        }
    }

    pub fn and(&mut self, a: u32, b: u32) -> u32 {
        let (a, b) = (a.min(b), a.max(b));
        if a == TRUE || a == b {
            return b;
        }
        if a == FALSE || a ^ 1 == b {
            return FALSE;
        }
        if let Some(known) = self.0.cached(a, b) {
            return known;
        }
        if !self.0.take_step() {
            return STOPPED;
        }
        let (x, y) = (self.cofactors(a), self.cofactors(b));
        let level = x.level.min(y.level);
        let sides = |node: Node, edge: u32| if node.level == level { (node.high, node.low) } else { (edge, edge) };
        let (x, y) = (sides(x, a), sides(y, b));
        let high = self.and(x.0, y.0);
        let low = if high == STOPPED { STOPPED } else { self.and(x.1, y.1) };
        let result = if low == STOPPED { STOPPED } else { self.make_node(level, high, low) };
        self.0.cache_result(a, b, result)
    }

    pub fn or(&mut self, a: u32, b: u32) -> u32 {
        match self.and(a ^ 1, b ^ 1) {
            STOPPED => STOPPED,
            neither => neither ^ 1,
        }
    }

    /// If-then-else.
    pub fn ite(&mut self, test: u32, high: u32, low: u32) -> u32 {
        let top = self.cofactors(test);
        if test > FALSE
            && top.high.max(top.low) <= FALSE
            && top.level < self.cofactors(high).level.min(self.cofactors(low).level)
        {
            return if top.high == TRUE {
                self.make_node(top.level, high, low)
            } else {
                self.make_node(top.level, low, high)
            };
        }
        match (self.and(test, high), self.and(test ^ 1, low)) {
            (STOPPED, _) | (_, STOPPED) => STOPPED,
            (a, b) => self.or(a, b),
        }
    }

    /// Adds these functions to a BDD, in which `tests` are the node ids of the levels, and gives their own ids.
    pub fn export(&self, roots: &[u32], tests: &[u32], bdd: &mut Bdd) -> Result<Vec<u32>> {
        const WANTED: u32 = u32::MAX;
        let mut ids = vec![WORKS; 2 * self.0.nodes.len()];
        roots.iter().for_each(|&root| ids[root as usize] = WANTED);
        for edge in (2..ids.len()).rev() {
            if ids[edge] == WANTED {
                let node = self.cofactors(edge as u32);
                (ids[node.high as usize], ids[node.low as usize]) = (WANTED, WANTED);
            }
        }
        (ids[TRUE as usize], ids[FALSE as usize]) = (FAILED, WORKS);
        for edge in 2..ids.len() {
            if ids[edge] == WANTED {
                let node = self.cofactors(edge as u32);
                let (failed, works) = (ids[node.high as usize], ids[node.low as usize]);
                ids[edge] = bdd.push(Decision { test: tests[node.level as usize], failed, works });
            }
        }
        if bdd.size() > bdd.budget {
            return Err(over_budget(bdd.budget));
        }
        Ok(roots.iter().map(|&root| ids[root as usize]).collect())
    }
}
