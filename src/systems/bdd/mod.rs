//! Binary decision diagrams (BDD), and zero-suppressed ones (ZBDD) for minimal sets. A structure is compiled once, and
//! every exact answer is a pass over the result.

mod build;
mod edge_order;
mod evaluate;
mod formula;
mod frontier;
mod manager;
mod modules;
mod order;
mod polynomial;
mod ranking;
mod restructure;
mod sifting;
mod simplify;
mod table;
mod unions;
mod zbdd;

pub use evaluate::Chance;
pub use polynomial::Polynomial;
pub use unions::CutUnions;
pub use zbdd::MinimalSets;

use rustc_hash::FxHashMap;

use super::Structure;
use crate::error::{Result, require};
use crate::numeric::interrupt;

/// Node ids start with these two terminals, then the parts, then the decisions.
const WORKS: u32 = 0;
const FAILED: u32 = 1;

/// Goes one way if the node `test` has failed, and the other if not. The test is a part, or the root of a module.
#[derive(Clone, Copy)]
struct Decision {
    test: u32,
    failed: u32,
    works: u32,
}

#[derive(Clone)]
pub struct Bdd {
    pub parts: usize,
    pub coherent: bool,
    /// Each comes after all that it refers to.
    decisions: Vec<Decision>,
    root: u32,
    /// The tests in order of level, one module after another.
    tests: Vec<u32>,
    budget: usize,
}

impl Bdd {
    pub fn new(structure: &Structure, budget: usize) -> Result<Self> {
        require!((1..=1 << 30).contains(&budget), "node_budget must be from 1 to 2**30, not {budget}");
        build::build(structure, budget)
    }

    fn empty(parts: usize, coherent: bool, budget: usize) -> Self {
        Self { parts, coherent, decisions: Vec::new(), root: WORKS, tests: Vec::new(), budget }
    }

    pub fn size(&self) -> usize {
        self.decisions.len()
    }

    fn node_count(&self) -> usize {
        2 + self.parts + self.decisions.len()
    }

    fn decision(&self, id: u32) -> Decision {
        self.decisions[id as usize - 2 - self.parts]
    }

    fn is_decision(&self, id: u32) -> bool {
        id as usize >= 2 + self.parts
    }

    fn push(&mut self, decision: Decision) -> u32 {
        self.decisions.push(decision);
        self.node_count() as u32 - 1
    }

    /// A pass for values too large to keep them all: each is dropped after its last use. `first` has those of the two
    /// terminals and the parts; `size` counts a value in nodes; `join` takes those of the test and its two branches.
    fn fold<T: Default>(&self, first: Vec<T>, size: impl Fn(&T) -> usize, join: impl Fn([&T; 3]) -> T) -> Result<T> {
        let (mut values, mut last_use, mut stored) = (first, vec![0; self.node_count()], 0);
        let ids = |decision: &Decision| [decision.test, decision.failed, decision.works].map(|id| id as usize);
        for (i, decision) in self.decisions.iter().enumerate() {
            ids(decision).into_iter().for_each(|id| last_use[id] = i);
        }
        for (i, decision) in self.decisions.iter().enumerate() {
            let value = join(ids(decision).map(|id| &values[id]));
            stored += size(&value);
            values.push(value);
            for id in ids(decision) {
                if last_use[id] == i && self.is_decision(id as u32) && id != self.root as usize {
                    stored -= size(&std::mem::take(&mut values[id]));
                }
            }
            if stored > self.budget {
                return Err(table::over_budget(self.budget));
            }
            if i % 16 == 0 {
                interrupt::check()?;
            }
        }
        Ok(values.swap_remove(self.root as usize))
    }

    fn rank(&mut self, tests: impl Iterator<Item = u32>) {
        self.tests.extend(tests.filter(|&test| test > FAILED));
    }

    fn levels(&self) -> FxHashMap<u32, u32> {
        self.tests.iter().copied().zip(0..).collect()
    }
}
