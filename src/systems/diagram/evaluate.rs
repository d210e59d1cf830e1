//! Probabilities from a diagram. Failing and working are carried apart, so every sum has only positive terms.

use rustc_hash::FxHashMap;

use super::{Diagram, FAILED};
use crate::error::Result;
use crate::numeric::interrupt;
use crate::numeric::logs::Tails;
use crate::numeric::wide::{Real, Semiring};

/// The probabilities of having failed and of working.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Chance<T> {
    pub failed: T,
    pub works: T,
}

impl<T: Real> Chance<T> {
    pub fn of(tails: Tails) -> Self {
        Self { failed: T::from_ln(tails.ln_cdf), works: T::from_ln(tails.ln_survival) }
    }

    pub fn tails(self) -> Tails {
        let (failed, works) = (self.failed.ln_abs(), self.works.ln_abs());
        if failed <= works { Tails::from_ln_cdf(failed) } else { Tails::from_ln_survival(works) }
    }
}

impl Chance<f64> {
    /// The probabilities that 0, 1, ... of independent things work.
    pub fn working(things: impl Iterator<Item = Self>) -> Vec<f64> {
        let mut counts = vec![1.0];
        for thing in things.take_while(|_| !interrupt::requested()) {
            counts.push(0.0);
            for j in (0..counts.len()).rev() {
                counts[j] = counts[j] * thing.failed + if j > 0 { counts[j - 1] * thing.works } else { 0.0 };
            }
        }
        counts
    }
}

/// A difference smaller than this share of its terms is worked out again from their branches.
const CANCELLED: f64 = 1e-4;

impl Diagram {
    /// Fills in every slot, and gives the system's.
    #[inline(always)]
    pub fn evaluate<T: Semiring>(
        &self,
        parts: impl IntoIterator<Item = Chance<T>>,
        slots: &mut Vec<Chance<T>>,
    ) -> Chance<T> {
        if slots.len() != self.slots() {
            *slots = self.empty_slots();
        }
        self.parts_of(slots).iter_mut().zip(parts).for_each(|(slot, part)| *slot = part);
        self.complete(slots)
    }

    pub fn empty_slots<T: Semiring>(&self) -> Vec<Chance<T>> {
        let mut slots = vec![Chance { failed: T::ZERO, works: T::ONE }; self.slots()];
        slots[FAILED as usize] = Chance { failed: T::ONE, works: T::ZERO };
        slots
    }

    pub fn parts_of<'a, T>(&self, slots: &'a mut [Chance<T>]) -> &'a mut [Chance<T>] {
        &mut slots[2..2 + self.parts]
    }

    /// Fills in the slots that follow the parts'.
    #[inline(always)]
    pub fn complete<T: Semiring>(&self, slots: &mut [Chance<T>]) -> Chance<T> {
        for (i, decision) in self.decisions.iter().enumerate() {
            let (test, a, b) =
                (&slots[decision.test as usize], &slots[decision.failed as usize], &slots[decision.works as usize]);
            slots[2 + self.parts + i] = Chance {
                failed: test.failed * a.failed + test.works * b.failed,
                works: test.failed * a.works + test.works * b.works,
            };
        }
        slots[self.root as usize]
    }

    /// For each part, how fast the system's unreliability rises with the part's: its Birnbaum importance.
    pub fn slopes<T: Real>(&self, slots: &[Chance<T>]) -> Result<Vec<T>> {
        let levels = std::cell::OnceCell::new();
        let mut known = FxHashMap::default();
        let mut slopes = vec![T::ZERO; self.slots()];
        slopes[self.root as usize] = T::ONE;
        for (i, decision) in self.decisions.iter().enumerate().rev() {
            let (own, test) = (slopes[2 + self.parts + i], slots[decision.test as usize]);
            let pair = (decision.failed, decision.works);
            let gap = direct_gap(slots, pair)
                .unwrap_or_else(|| self.gap(slots, pair, levels.get_or_init(|| self.levels()), &mut known));
            for (slot, weight) in [(decision.failed, test.failed), (decision.works, test.works), (decision.test, gap)] {
                slopes[slot as usize] = slopes[slot as usize] + own * weight;
            }
            if known.len() > self.budget {
                return Err(super::table::over_budget(self.budget));
            }
            if i % (1 << 16) == 65_535 {
                interrupt::check()?;
            }
        }
        slopes.truncate(2 + self.parts);
        Ok(slopes.split_off(2))
    }

    /// The unreliability of one slot less that of another, with all its digits.
    fn gap<T: Real>(
        &self,
        slots: &[Chance<T>],
        pair: (u32, u32),
        levels: &FxHashMap<u32, u32>,
        known: &mut FxHashMap<(u32, u32), T>,
    ) -> T {
        let found = |pair, known: &FxHashMap<_, T>| direct_gap(slots, pair).or_else(|| known.get(&pair).copied());
        let mut waiting = vec![pair];
        while let Some(&(a, b)) = waiting.last().filter(|_| known.len() <= self.budget) {
            let (x, y) = (self.decision(a), self.decision(b));
            let (test, branches) = match levels[&x.test].cmp(&levels[&y.test]) {
                std::cmp::Ordering::Less => (x.test, [(x.failed, b), (x.works, b)]),
                std::cmp::Ordering::Equal => (x.test, [(x.failed, y.failed), (x.works, y.works)]),
                std::cmp::Ordering::Greater => (y.test, [(a, y.failed), (a, y.works)]),
            };
            match branches.map(|branch| found(branch, known)) {
                [Some(failed), Some(works)] => {
                    known.insert((a, b), slots[test as usize].failed * failed + slots[test as usize].works * works);
                    waiting.pop();
                }
                [None, _] => waiting.push(branches[0]),
                [_, None] => waiting.push(branches[1]),
            }
        }
        known.get(&pair).copied().unwrap_or(T::ZERO)
    }
}

fn direct_gap<T: Real>(slots: &[Chance<T>], (a, b): (u32, u32)) -> Option<T> {
    let (x, y) = (slots[a as usize], slots[b as usize]);
    let (gap, size) = if x.failed.is_below(y.works) {
        (x.failed - y.failed, x.failed + y.failed)
    } else {
        (y.works - x.works, x.works + y.works)
    };
    (a == b || a.min(b) <= FAILED || !gap.is_below(size * T::of(CANCELLED))).then_some(gap)
}
