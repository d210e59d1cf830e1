//! Garbage collection, and dynamic variable reordering by sifting (Rudell, 1993).

use rustc_hash::FxHashMap;

use super::manager::{BddManager, FALSE};
use super::table::BOTTOM;
use crate::numeric::interrupt;

/// A variable is moved no further once the diagram is this much larger than the best seen.
const MOST_GROWTH: f64 = 1.1;

/// A variable is known by the level that it had in the manager.
#[derive(Clone, Copy)]
struct Node {
    variable: u32,
    high: u32,
    low: u32,
    references: u32,
}

/// The nodes that some roots need, in a form in which neighbouring levels can be swapped.
pub struct Sifter {
    nodes: Vec<Node>,
    free: Vec<u32>,
    of_variable: Vec<Vec<u32>>,
    /// The variable at each level.
    pub order: Vec<u32>,
    roots: Vec<u32>,
    unique: FxHashMap<(u32, u32), u32>,
    /// In the unit of a step of the manager.
    pub work: u64,
}

impl Sifter {
    pub fn new(manager: &BddManager, roots: &[u32], variables: usize) -> Self {
        let old = &manager.0.nodes;
        let mut references = vec![0; old.len()];
        roots.iter().for_each(|&root| references[root as usize >> 1] += 1);
        for (i, node) in old.iter().enumerate().skip(1).rev() {
            if references[i] > 0 {
                [node.high, node.low].into_iter().for_each(|edge| references[edge as usize >> 1] += 1);
            }
        }
        let (mut ids, mut of_variable) = (vec![0; old.len()], vec![Vec::new(); variables]);
        let mut nodes = vec![Node { variable: BOTTOM, high: 0, low: 0, references: 1 << 31 }];
        let moved = |ids: &[u32], edge: u32| ids[edge as usize >> 1] << 1 | (edge & 1);
        for (i, node) in old.iter().enumerate().skip(1).filter(|(i, _)| references[*i] > 0) {
            ids[i] = nodes.len() as u32;
            of_variable[node.level as usize].push(ids[i]);
            let (high, low) = (moved(&ids, node.high), moved(&ids, node.low));
            nodes.push(Node { variable: node.level, high, low, references: references[i] });
        }
        let (roots, order) = (roots.iter().map(|&root| moved(&ids, root)).collect(), (0..variables as u32).collect());
        let work = nodes.len() as u64;
        Self { nodes, free: Vec::new(), of_variable, order, roots, unique: FxHashMap::default(), work }
    }

    pub fn size(&self) -> usize {
        self.nodes.len() - self.free.len()
    }

    fn node(&mut self, edge: u32) -> &mut Node {
        &mut self.nodes[edge as usize >> 1]
    }

    /// An edge with one more reference. `unique` must hold all the nodes of the variable.
    fn make(&mut self, variable: u32, high: u32, low: u32) -> u32 {
        let sign = high & 1;
        let edge = match self.unique.get(&(high ^ sign, low ^ sign)) {
            _ if high == low => high,
            Some(&id) => id << 1 | sign,
            None => {
                let node = Node { variable, high: high ^ sign, low: low ^ sign, references: 0 };
                let id = self.free.pop().unwrap_or_else(|| {
                    self.nodes.push(node);
                    self.nodes.len() as u32 - 1
                });
                self.nodes[id as usize] = node;
                [high, low].into_iter().for_each(|child| self.node(child).references += 1);
                self.unique.insert((node.high, node.low), id);
                self.of_variable[variable as usize].push(id);
                id << 1 | sign
            }
        };
        self.node(edge).references += 1;
        edge
    }

    /// Exchanges the variables at this level and the next. Every node keeps its function.
    fn swap(&mut self, level: usize) {
        let (upper, lower) = (self.order[level], self.order[level + 1]);
        self.order.swap(level, level + 1);
        let (nodes, own) = (&self.nodes, &mut self.of_variable[upper as usize]);
        self.work += 1 + own.len() as u64 / 16;
        let tests_lower = |id: &mut u32| {
            [nodes[*id as usize].high, nodes[*id as usize].low]
                .iter()
                .any(|&x| nodes[x as usize >> 1].variable == lower)
        };
        let changing = Vec::from_iter(own.extract_if(.., tests_lower));
        if changing.is_empty() {
            return;
        }
        self.work += (own.len() / 4 + changing.len()) as u64;
        self.unique = FxHashMap::with_capacity_and_hasher(own.len() + 2 * changing.len(), Default::default());
        self.unique.extend(own.iter().map(|&id| ((nodes[id as usize].high, nodes[id as usize].low), id)));
        for &id in &changing {
            let old = self.nodes[id as usize];
            let [high, low] = [old.high, old.low].map(|edge| match *self.node(edge) {
                child if child.variable == lower => (child.high ^ (edge & 1), child.low ^ (edge & 1)),
                _ => (edge, edge),
            });
            let (high, low) = (self.make(upper, high.0, low.0), self.make(upper, high.1, low.1));
            *self.node(id << 1) = Node { variable: lower, high, low, ..*self.node(id << 1) };
            [old.high, old.low].into_iter().for_each(|child| self.node(child).references -= 1);
        }
        // Only nodes of the lower variable can have died, since the new nodes refer to all their children.
        let mut kept = changing;
        for id in std::mem::take(&mut self.of_variable[lower as usize]) {
            match self.nodes[id as usize] {
                Node { references: 0, high, low, .. } => {
                    [high, low].into_iter().for_each(|child| self.node(child).references -= 1);
                    self.free.push(id);
                }
                _ => kept.push(id),
            }
        }
        self.of_variable[lower as usize] = kept;
    }

    /// Moves each variable to its best level, those with the most nodes first, until that has taken `most_work`.
    pub fn sift(&mut self, most_work: u64) {
        let mut variables = self.order.clone();
        variables.retain(|&variable| self.of_variable[variable as usize].len() > 1);
        variables.sort_by_key(|&variable| std::cmp::Reverse(self.of_variable[variable as usize].len()));
        for variable in variables {
            if self.work > most_work || interrupt::requested() {
                return;
            }
            let start = self.order.iter().position(|&other| other == variable).unwrap_or(0);
            let (mut level, mut best, last) = (start, (self.size(), start), self.order.len() - 1);
            for end in if 2 * start > last { [last, 0] } else { [0, last] } {
                // On the way back to the start the size can only be one that was seen before.
                let returning = |level: usize| level.abs_diff(end) >= start.abs_diff(end);
                while level != end && (returning(level) || self.size() as f64 <= MOST_GROWTH * best.0 as f64) {
                    level = self.step(level, end);
                    best = if self.size() < best.0 { (self.size(), level) } else { best };
                }
            }
            while level != best.1 {
                level = self.step(level, best.1);
            }
        }
    }

    fn step(&mut self, level: usize, towards: usize) -> usize {
        let next = if towards > level { level + 1 } else { level - 1 };
        self.swap(level.min(next));
        next
    }

    /// A manager with only these nodes, and the roots in it.
    pub fn finish(&self) -> (BddManager, Vec<u32>) {
        let (mut manager, mut edges) = (BddManager::new(usize::MAX), vec![0; self.nodes.len()]);
        let moved =
            |edges: &[u32], edge: u32| if edge <= FALSE { edge } else { edges[edge as usize >> 1] ^ (edge & 1) };
        for (level, &variable) in self.order.iter().enumerate().rev() {
            for &id in &self.of_variable[variable as usize] {
                let Node { high, low, .. } = self.nodes[id as usize];
                edges[id as usize] = manager.make_node(level as u32, moved(&edges, high), moved(&edges, low));
            }
        }
        (manager, self.roots.iter().map(|&root| moved(&edges, root)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::super::manager::TRUE;
    use super::*;

    #[test]
    fn sifting_brings_pairs_together_and_keeps_the_function() {
        const PAIRS: u32 = 6;
        let (mut manager, mut root) = (BddManager::new(usize::MAX), FALSE);
        for i in 0..PAIRS {
            let [a, b] = [i, PAIRS + i].map(|level| manager.make_node(level, TRUE, FALSE));
            let pair = manager.and(a, b ^ (i & 1));
            root = manager.or(root, pair);
        }
        let mut sifter = Sifter::new(&manager, &[root], 2 * PAIRS as usize);
        let before = sifter.size();
        sifter.sift(u64::MAX);
        assert!(before > 100 && sifter.size() < 30, "{before} became {}", sifter.size());
        let (manager, roots) = sifter.finish();
        for state in 0..1u32 << (2 * PAIRS) {
            let (mut edge, bit) = (roots[0], |i: u32| state >> i & 1);
            while edge > FALSE {
                let node = manager.cofactors(edge);
                edge = if bit(sifter.order[node.level as usize]) == 1 { node.high } else { node.low };
            }
            assert_eq!(edge == TRUE, (0..PAIRS).any(|i| bit(i) == 1 && bit(PAIRS + i) != i & 1));
        }
    }
}
