//! Reduced, ordered binary decision diagrams. The last bit of an edge negates it, so one operation serves for all.

use super::table::{Node, STOPPED, Table, over_budget};
use super::{Decision, Diagram, FAILED, WORKS};
use crate::error::Result;

pub const TRUE: u32 = 0;
pub const FALSE: u32 = 1;

pub struct Booleans(pub Table);

impl Booleans {
    pub fn new(room: usize) -> Self {
        Self(Table::new(1, room))
    }

    #[inline]
    pub fn open(&self, edge: u32) -> Node {
        let Node { level, high, low } = self.0.nodes[edge as usize >> 1];
        Node { level, high: high ^ (edge & 1), low: low ^ (edge & 1) }
    }

    /// Both branches must lie below the level.
    #[inline]
    pub fn branch(&mut self, level: u32, high: u32, low: u32) -> u32 {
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
        if let Some(known) = self.0.recall(a, b) {
            return known;
        }
        if !self.0.spend() {
            return STOPPED;
        }
        let (x, y) = (self.open(a), self.open(b));
        let level = x.level.min(y.level);
        let sides = |node: Node, edge: u32| if node.level == level { (node.high, node.low) } else { (edge, edge) };
        let (x, y) = (sides(x, a), sides(y, b));
        let high = self.and(x.0, y.0);
        let low = if high == STOPPED { STOPPED } else { self.and(x.1, y.1) };
        let result = if low == STOPPED { STOPPED } else { self.branch(level, high, low) };
        self.0.remember(a, b, result)
    }

    pub fn or(&mut self, a: u32, b: u32) -> u32 {
        match self.and(a ^ 1, b ^ 1) {
            STOPPED => STOPPED,
            neither => neither ^ 1,
        }
    }

    pub fn choose(&mut self, test: u32, high: u32, low: u32) -> u32 {
        let top = self.open(test);
        if test > FALSE && top.high.max(top.low) <= FALSE && top.level < self.open(high).level.min(self.open(low).level)
        {
            return if top.high == TRUE {
                self.branch(top.level, high, low)
            } else {
                self.branch(top.level, low, high)
            };
        }
        match (self.and(test, high), self.and(test ^ 1, low)) {
            (STOPPED, _) | (_, STOPPED) => STOPPED,
            (a, b) => self.or(a, b),
        }
    }

    /// Adds these functions to a diagram, in which `tests` are the slots of the levels, and gives their slots.
    pub fn export(&self, roots: &[u32], tests: &[u32], diagram: &mut Diagram) -> Result<Vec<u32>> {
        const WANTED: u32 = u32::MAX;
        let mut slots = vec![WORKS; 2 * self.0.nodes.len()];
        roots.iter().for_each(|&root| slots[root as usize] = WANTED);
        for edge in (2..slots.len()).rev() {
            if slots[edge] == WANTED {
                let node = self.open(edge as u32);
                (slots[node.high as usize], slots[node.low as usize]) = (WANTED, WANTED);
            }
        }
        (slots[TRUE as usize], slots[FALSE as usize]) = (FAILED, WORKS);
        for edge in 2..slots.len() {
            if slots[edge] == WANTED {
                let node = self.open(edge as u32);
                let (failed, works) = (slots[node.high as usize], slots[node.low as usize]);
                slots[edge] = diagram.push(Decision { test: tests[node.level as usize], failed, works });
            }
        }
        if diagram.size() > diagram.budget {
            return Err(over_budget(diagram.budget));
        }
        Ok(roots.iter().map(|&root| slots[root as usize]).collect())
    }
}
