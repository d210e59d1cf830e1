//! Lists the best sets of a ZBDD by best-first search, without looking at the others.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::rc::Rc;

use super::MinimalSets;
use super::zbdd::{EMPTY, NONE};
use crate::error::{Result, bail};
use crate::numeric::{INF, interrupt};

/// The most parts that one listing holds in all.
const MOST_LISTED: usize = 50_000_000;

/// A list that shares its tail. `total` is over this item and all that follow.
struct Item {
    id: u32,
    total: f64,
    rest: List,
}

type List = Option<Rc<Item>>;

impl Drop for Item {
    /// A long list would overflow the stack if each item dropped the next.
    fn drop(&mut self) {
        let mut next = self.rest.take();
        while let Some(mut item) = next.and_then(Rc::into_inner) {
            next = item.rest.take();
        }
    }
}

fn total(list: &List) -> f64 {
    list.as_ref().map_or(0.0, |item| item.total)
}

/// A set in the making: the parts chosen, and the families from each of which a set has yet to be.
struct Partial {
    best: f64,
    chosen: List,
    pending: List,
}

impl Ord for Partial {
    fn cmp(&self, other: &Self) -> Ordering {
        self.best.total_cmp(&other.best)
    }
}

impl PartialOrd for Partial {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Partial {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Partial {}

impl MinimalSets {
    /// The probability of some set failing if the sets were independent: the min-cut upper bound.
    pub fn independent_union(&self, ln_chances: &[f64]) -> Result<f64> {
        const LISTED: usize = 1000;
        let listed = Vec::from_iter(self.best(ln_chances, LISTED)?.into_iter().map(|set| set.1.exp()));
        let mut hazard: f64 = listed.iter().map(|p| -(-p).ln_1p()).sum();
        // The other sets are each below 0.04, so the series of the logarithm soon ends, or the hazard is above 40.
        if listed.len() == LISTED && hazard < 40.0 {
            for power in 1..=12 {
                let weights = Vec::from_iter(ln_chances.iter().map(|x| (x * f64::from(power)).exp()));
                let known: f64 = listed.iter().map(|p| p.powi(power)).sum();
                hazard += (self.total(&weights) - known).max(0.0) / f64::from(power);
            }
        }
        Ok(-(-hazard).exp_m1())
    }

    /// The `count` sets with the greatest sums of their parts' scores, best first, each with that sum.
    pub fn best(&self, scores: &[f64], count: usize) -> Result<Vec<(Vec<usize>, f64)>> {
        let families = &self.families;
        // A part that cannot fail must still be told from no set at all.
        let mut best: Vec<f64> = [-INF, 0.0].into_iter().chain(scores.iter().map(|score| score.max(-1e6))).collect();
        for decision in &families.decisions {
            best.push(
                (best[decision.test as usize] + best[decision.failed as usize]).max(best[decision.works as usize]),
            );
        }
        let add = |id: u32, rest: List| match id {
            EMPTY => rest,
            _ => Some(Rc::new(Item { id, total: best[id as usize] + total(&rest), rest })),
        };
        let partial = |chosen: List, pending: List| Partial { best: total(&chosen) + total(&pending), chosen, pending };
        let mut queue = BinaryHeap::from_iter((families.root != NONE).then(|| partial(None, add(families.root, None))));
        let (mut sets, mut listed) = (Vec::new(), 0);
        while let Some(Partial { mut chosen, mut pending, .. }) = queue.pop().filter(|_| sets.len() < count) {
            while let Some((id, rest)) = pending.as_ref().map(|item| (item.id, item.rest.clone())) {
                if !families.is_decision(id) {
                    (chosen, pending) = (add(id, chosen), rest);
                    continue;
                }
                let decision = families.decision(id);
                let with = add(decision.test, add(decision.failed, rest.clone()));
                pending = if decision.works == NONE {
                    with
                } else {
                    let without = add(decision.works, rest);
                    let (better, worse) =
                        if total(&with) >= total(&without) { (with, without) } else { (without, with) };
                    queue.push(partial(chosen.clone(), worse));
                    better
                };
            }
            let items = std::iter::successors(chosen.as_deref(), |item| item.rest.as_deref());
            let mut parts: Vec<_> = items.map(|item| item.id as usize - 2).collect();
            parts.sort_unstable();
            listed += parts.len() + 16;
            if listed > MOST_LISTED {
                bail!(
                    Limit,
                    "more than {} sets of this size cannot be listed; ask for fewer, or count them",
                    sets.len()
                );
            }
            let score = parts.iter().map(|&part| scores[part]).sum();
            sets.push((parts, score));
            // Each waiting partial set yields at least one set as good as it promises.
            let wanted = count - sets.len();
            if queue.len() / 2 > wanted.saturating_add(64) {
                let mut waiting = queue.into_vec();
                waiting.select_nth_unstable_by(wanted, |a, b| b.cmp(a));
                waiting.truncate(wanted);
                queue = waiting.into();
            }
            if queue.len() > families.budget {
                return Err(super::table::over_budget(families.budget));
            }
            if sets.len() % 256 == 0 {
                interrupt::check()?;
            }
        }
        // Rounding must not part sets that are equally likely.
        let key = |set: &(Vec<usize>, f64)| (set.1 * 1e11).round();
        sets.sort_by(|a, b| key(b).total_cmp(&key(a)).then_with(|| (a.0.len(), &a.0).cmp(&(b.0.len(), &b.0))));
        Ok(sets)
    }
}
