//! For each part, the event that some minimal cut set which contains it has failed: the numerator of Fussell-Vesely
//! importance.

use rustc_hash::FxHashMap;

use super::manager::{BddManager, FALSE, TRUE};
use super::table::STOPPED;
use super::zbdd::{EMPTY, NONE};
use super::{Bdd, Decision, FAILED, MinimalSets, WORKS};
use crate::error::Result;
use crate::numeric::interrupt;

pub struct CutUnions {
    /// The system's own BDD, with more decisions after it.
    pub bdd: Bdd,
    /// The node id of each part's event.
    pub ids: Vec<usize>,
}

struct Builder<'a> {
    sets: &'a MinimalSets,
    manager: BddManager,
    /// The levels whose module is stored negated, so that its cut sets make its node work.
    negated: Vec<bool>,
    /// For each family, the event that one of its sets has failed; and for one level, that the rest of a set which
    /// contains that level has.
    any: Vec<u32>,
    rest: FxHashMap<u32, u32>,
}

impl Builder<'_> {
    fn level(&self, family: u32) -> u32 {
        let first = 2 + self.sets.families.parts;
        (family as usize).checked_sub(first).map_or(u32::MAX, |i| self.sets.levels[i])
    }

    fn union(&mut self, family: u32, containing: Option<u32>) -> u32 {
        let level = self.level(family);
        let known = match containing {
            Some(wanted) if level > wanted => FALSE,
            Some(wanted) if level == wanted => return self.union(self.sets.families.decision(family).failed, None),
            Some(_) => self.rest.get(&family).copied().unwrap_or(STOPPED),
            None => self.any[family as usize],
        };
        if known != STOPPED || !self.manager.0.take_step() {
            return known;
        }
        let decision = self.sets.families.decision(family);
        let low = self.union(decision.works, containing);
        let high = if low == STOPPED { STOPPED } else { self.union(decision.failed, containing) };
        let high = if high == STOPPED { STOPPED } else { self.manager.or(high, low) };
        let result = match (high, self.negated[level as usize]) {
            (STOPPED, _) => STOPPED,
            (_, false) => self.manager.make_node(level, high, low),
            (_, true) => self.manager.make_node(level, low, high),
        };
        match containing {
            Some(_) => _ = self.rest.insert(family, result),
            None => self.any[family as usize] = result,
        }
        result
    }

    /// Each level of a module, its test among the families, and whether it is a cut set on its own.
    fn variables(&self, root: u32) -> Vec<(u32, u32, bool)> {
        let (families, mut variables) = (&self.sets.families, FxHashMap::default());
        let (mut seen, mut waiting) = (rustc_hash::FxHashSet::default(), vec![root]);
        while let Some(family) = waiting.pop() {
            if families.is_decision(family) && seen.insert(family) {
                let decision = families.decision(family);
                variables.insert(self.level(family), (decision.test, false));
                waiting.extend([decision.failed, decision.works]);
            }
        }
        let next = |&family: &u32| Some(families.decision(family).works).filter(|&next| families.is_decision(next));
        for family in std::iter::successors(Some(root), next) {
            let decision = families.decision(family);
            variables.insert(self.level(family), (decision.test, decision.failed == EMPTY));
        }
        let mut variables: Vec<_> = variables.into_iter().map(|(level, (test, alone))| (level, test, alone)).collect();
        variables.sort_unstable();
        variables
    }
}

impl CutUnions {
    /// `cuts` must be those of the BDD, which must be coherent. It may take one step for each node of the budget.
    pub fn new(bdd: &Bdd, cuts: &MinimalSets) -> Result<Self> {
        let mut any = vec![STOPPED; cuts.families.node_count()];
        (any[NONE as usize], any[EMPTY as usize]) = (FALSE, TRUE);
        let baseline = bdd.baseline(false);
        let negated = bdd.tests.iter().map(|&test| baseline[test as usize]).collect();
        let mut builder =
            Builder { sets: cuts, negated, manager: BddManager::new(bdd.budget), any, rest: FxHashMap::default() };
        builder.manager.0.steps_left = bdd.budget as u64;
        // (test, the entry of its module, the event that the rest of one of its cut sets within that module has failed).
        let mut entries: Vec<(u32, Option<usize>, u32)> = Vec::new();
        interrupt::deep(2 * bdd.tests.len(), || {
            let mut modules = vec![(cuts.families.root, None)];
            while let Some((root, entry)) = modules.pop().filter(|module| cuts.families.is_decision(module.0)) {
                for (level, test, alone) in builder.variables(root) {
                    builder.rest = FxHashMap::default();
                    let rest = if alone { TRUE } else { builder.union(root, Some(level)) };
                    modules.extend(cuts.families.is_decision(test).then_some((test, Some(entries.len()))));
                    entries.push((test, entry, builder.manager.0.finished(rest)?));
                }
            }
            Ok(())
        })?;
        let (mut whole, mut ids) = (bdd.clone(), vec![WORKS as usize; bdd.parts]);
        let roots: Vec<_> = entries.iter().map(|entry| entry.2).collect();
        let mut rests = builder.manager.export(&roots, &bdd.tests, &mut whole)?;
        for (i, &(test, module, _)) in entries.iter().enumerate() {
            let outside = module.map_or(FAILED, |module| rests[module]);
            rests[i] = whole.push(Decision { test: rests[i], failed: outside, works: WORKS });
            if !cuts.families.is_decision(test) {
                ids[test as usize - 2] = whole.push(Decision { test, failed: rests[i], works: WORKS }) as usize;
            }
        }
        Ok(Self { bdd: whole, ids })
    }
}
