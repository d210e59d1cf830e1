//! All minimal cut sets, or path sets, as a zero-suppressed binary decision diagram (ZBDD), by Rauzy's algorithm. They
//! can be counted without being listed.

use num_bigint::{BigInt, BigUint};
use rustc_hash::FxHashMap;

use super::polynomial::{product, size, sum};
use super::table::{Node, STOPPED, Table};
use super::{Bdd, Decision, FAILED, WORKS};
use crate::error::Result;
use crate::numeric::interrupt;

/// The family with no sets, and that with only the empty set.
pub(super) const NONE: u32 = WORKS;
pub(super) const EMPTY: u32 = FAILED;

pub struct MinimalSets {
    /// Each node is a family of sets: a part's has that part alone; a decision's is each set of its `test` joined to
    /// each of its `failed` branch, together with those of its `works` branch.
    pub(super) families: Bdd,
    /// The level of each of those decisions in the BDD that they came from.
    pub(super) levels: Vec<u32>,
}

struct Search<'a> {
    bdd: &'a Bdd,
    levels: FxHashMap<u32, u32>,
    /// Whether each node has failed in the baseline state: all working for cuts, all failed for paths.
    baseline: Vec<bool>,
    /// For each node, its minimal sets; for each level of a module, that module's.
    found: Vec<u32>,
    modules: FxHashMap<u32, u32>,
    table: Table,
}

impl Search<'_> {
    fn node(&mut self, level: u32, high: u32, low: u32) -> u32 {
        match (high, low) {
            (STOPPED, _) | (_, STOPPED) => STOPPED,
            (NONE, _) => low,
            _ => self.table.intern(Node { level, high, low }),
        }
    }

    /// The least changes from the baseline that leave the node `failed`, or not.
    fn minimal(&mut self, id: u32, failed: bool) -> u32 {
        if self.baseline[id as usize] == failed || id <= FAILED {
            return if self.baseline[id as usize] == failed { EMPTY } else { NONE };
        }
        if self.found[id as usize] != STOPPED || !self.table.take_step() {
            return self.found[id as usize];
        }
        let Decision { test, failed: if_failed, works } = self.bdd.decision(id);
        let (level, baseline_failed) = (self.levels[&test], self.baseline[test as usize]);
        if self.bdd.is_decision(test) {
            match self.minimal(test, !baseline_failed) {
                STOPPED => return STOPPED,
                inner => self.modules.insert(level, inner),
            };
        }
        let (moved, still) = if baseline_failed { (works, if_failed) } else { (if_failed, works) };
        let low = self.minimal(still, failed);
        let high = if low == STOPPED { STOPPED } else { self.minimal(moved, failed) };
        let high = self.without(high, low);
        self.found[id as usize] = self.node(level, high, low);
        self.found[id as usize]
    }

    /// The sets of `a` that contain no set of `b`. In a coherent structure one can contain another only by being equal
    /// to it.
    fn without(&mut self, a: u32, mut b: u32) -> u32 {
        if a == STOPPED || b == STOPPED || a == NONE {
            return if a == NONE { NONE } else { STOPPED };
        }
        let x = self.table.nodes[a as usize];
        while self.table.nodes[b as usize].level < x.level {
            b = self.table.nodes[b as usize].low;
        }
        if b == NONE || a == b || b == EMPTY {
            return if b == NONE { a } else { NONE };
        }
        if let Some(known) = self.table.cached(a, b) {
            return known;
        }
        if !self.table.take_step() {
            return STOPPED;
        }
        let y = self.table.nodes[b as usize];
        let (with, rest) = if y.level == x.level { (y.high, y.low) } else { (NONE, b) };
        let high = self.without(x.high, with);
        let high = if self.bdd.coherent { high } else { self.without(high, rest) };
        let low = if high == STOPPED { STOPPED } else { self.without(x.low, rest) };
        let result = self.node(x.level, high, low);
        self.table.cache_result(a, b, result)
    }

    /// Only the nodes that the root needs.
    fn export(self, root: u32) -> MinimalSets {
        let (bdd, nodes) = (self.bdd, &self.table.nodes);
        let mut wanted = vec![false; nodes.len()];
        wanted[root as usize] = true;
        for (i, node) in nodes.iter().enumerate().skip(2).rev() {
            if wanted[i] {
                let inner = self.modules.get(&node.level).copied().unwrap_or(NONE);
                [node.high, node.low, inner].into_iter().for_each(|child| wanted[child as usize] = true);
            }
        }
        let mut families = Bdd::empty(bdd.parts, bdd.coherent, bdd.budget);
        let (mut ids, mut levels) = (vec![NONE, EMPTY], Vec::new());
        for (i, node) in nodes.iter().enumerate().skip(2) {
            let id = wanted[i].then(|| {
                let inner = self.modules.get(&node.level);
                let test = inner.map_or(bdd.tests[node.level as usize], |&inner| ids[inner as usize]);
                let (failed, works) = (ids[node.high as usize], ids[node.low as usize]);
                levels.push(node.level);
                families.push(Decision { test, failed, works })
            });
            ids.push(id.unwrap_or(NONE));
        }
        MinimalSets { families: Bdd { root: ids[root as usize], ..families }, levels }
    }
}

impl MinimalSets {
    /// With NOT or XOR these are the least sets whose failure fails the system while all else works, or the reverse.
    pub fn new(bdd: &Bdd, paths: bool) -> Result<Self> {
        let baseline = bdd.baseline(paths);
        let (found, table) = (vec![STOPPED; bdd.node_count()], Table::new(2, bdd.budget));
        let mut search = Search { bdd, levels: bdd.levels(), baseline, found, modules: FxHashMap::default(), table };
        let root = interrupt::deep(2 * bdd.tests.len(), || Ok(search.minimal(bdd.root, !paths)))?;
        let root = search.table.finished(root)?;
        Ok(search.export(root))
    }

    fn first<T: Clone>(&self, none: T, empty: T, part: T) -> Vec<T> {
        [none, empty].into_iter().chain(vec![part; self.families.parts]).collect()
    }

    pub fn count(&self) -> Result<BigUint> {
        let first = self.first(0u8.into(), 1u8.into(), 1u8.into());
        self.families.fold(
            first,
            |count: &BigUint| count.bits() as usize / 400,
            |[test, with, rest]| test * with + rest,
        )
    }

    /// The number of sets of each size, from 0.
    pub fn count_by_order(&self) -> Result<Vec<BigInt>> {
        let first = self.first(vec![], vec![1.into()], vec![0.into(), 1.into()]);
        self.families.fold(first, |counts| size(counts), |[test, with, rest]| sum(product(test, with), rest, false))
    }

    /// The sum over the sets of the product of their parts' weights.
    pub fn total(&self, weights: &[f64]) -> f64 {
        let mut totals: Vec<f64> = [0.0, 1.0].iter().chain(weights).copied().collect();
        for decision in &self.families.decisions {
            let [test, with, rest] = [decision.test, decision.failed, decision.works].map(|id| totals[id as usize]);
            totals.push(test * with + rest);
        }
        totals[self.families.root as usize]
    }
}

impl Bdd {
    /// Whether each node has failed when all the parts have, or when none has.
    pub(super) fn baseline(&self, parts_failed: bool) -> Vec<bool> {
        let mut failed: Vec<bool> = [false, true].into_iter().chain(vec![parts_failed; self.parts]).collect();
        for decision in &self.decisions {
            let next = if failed[decision.test as usize] { decision.failed } else { decision.works };
            failed.push(failed[next as usize]);
        }
        failed
    }

    /// Whether each part can make any difference.
    pub fn relevant(&self) -> Vec<bool> {
        let mut reached = vec![false; self.node_count()];
        reached[self.root as usize] = true;
        for (i, decision) in self.decisions.iter().enumerate().rev() {
            if reached[2 + self.parts + i] {
                [decision.test, decision.failed, decision.works].into_iter().for_each(|id| reached[id as usize] = true);
            }
        }
        reached[2..2 + self.parts].to_vec()
    }
}
