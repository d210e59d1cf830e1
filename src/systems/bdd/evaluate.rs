//! Probabilities from a BDD, by Shannon decomposition. Failing and working are carried apart, so every sum has only
//! positive terms.

use rustc_hash::FxHashMap;

use super::{Bdd, FAILED};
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
    /// The probabilities that 0, 1, ... of independent things work: the Poisson binomial distribution.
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

/// A difference smaller than this fraction of its terms is worked out again from their branches.
const CANCELLED: f64 = 1e-4;

impl Bdd {
    /// Fills in every node's value, and gives the system's.
    #[inline(always)]
    pub fn evaluate<T: Semiring>(
        &self,
        parts: impl IntoIterator<Item = Chance<T>>,
        values: &mut Vec<Chance<T>>,
    ) -> Chance<T> {
        if values.len() != self.node_count() {
            *values = self.initial_values();
        }
        self.parts_of(values).iter_mut().zip(parts).for_each(|(id, part)| *id = part);
        self.complete(values)
    }

    pub fn initial_values<T: Semiring>(&self) -> Vec<Chance<T>> {
        let mut values = vec![Chance { failed: T::ZERO, works: T::ONE }; self.node_count()];
        values[FAILED as usize] = Chance { failed: T::ONE, works: T::ZERO };
        values
    }

    pub fn parts_of<'a, T>(&self, values: &'a mut [Chance<T>]) -> &'a mut [Chance<T>] {
        &mut values[2..2 + self.parts]
    }

    /// Fills in the values that follow the parts'.
    #[inline(always)]
    pub fn complete<T: Semiring>(&self, values: &mut [Chance<T>]) -> Chance<T> {
        for (i, decision) in self.decisions.iter().enumerate() {
            let (test, a, b) =
                (&values[decision.test as usize], &values[decision.failed as usize], &values[decision.works as usize]);
            values[2 + self.parts + i] = Chance {
                failed: test.failed * a.failed + test.works * b.failed,
                works: test.failed * a.works + test.works * b.works,
            };
        }
        values[self.root as usize]
    }

    /// For each part, how fast the system's unreliability rises with the part's: its Birnbaum importance, by
    /// reverse-mode differentiation.
    pub fn slopes<T: Real>(&self, values: &[Chance<T>]) -> Result<Vec<T>> {
        let levels = std::cell::OnceCell::new();
        let mut known = FxHashMap::default();
        let mut slopes = vec![T::ZERO; self.node_count()];
        slopes[self.root as usize] = T::ONE;
        for (i, decision) in self.decisions.iter().enumerate().rev() {
            let (own, test) = (slopes[2 + self.parts + i], values[decision.test as usize]);
            let pair = (decision.failed, decision.works);
            let difference = direct_difference(values, pair)
                .unwrap_or_else(|| self.difference(values, pair, levels.get_or_init(|| self.levels()), &mut known));
            for (id, weight) in
                [(decision.failed, test.failed), (decision.works, test.works), (decision.test, difference)]
            {
                slopes[id as usize] = slopes[id as usize] + own * weight;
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

    /// The unreliability of one node less that of another, with all its digits.
    fn difference<T: Real>(
        &self,
        values: &[Chance<T>],
        pair: (u32, u32),
        levels: &FxHashMap<u32, u32>,
        known: &mut FxHashMap<(u32, u32), T>,
    ) -> T {
        let found =
            |pair, known: &FxHashMap<_, T>| direct_difference(values, pair).or_else(|| known.get(&pair).copied());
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
                    known.insert((a, b), values[test as usize].failed * failed + values[test as usize].works * works);
                    waiting.pop();
                }
                [None, _] => waiting.push(branches[0]),
                [_, None] => waiting.push(branches[1]),
            }
        }
        known.get(&pair).copied().unwrap_or(T::ZERO)
    }
}

fn direct_difference<T: Real>(values: &[Chance<T>], (a, b): (u32, u32)) -> Option<T> {
    let (x, y) = (values[a as usize], values[b as usize]);
    let (difference, size) = if x.failed.is_below(y.works) {
        (x.failed - y.failed, x.failed + y.failed)
    } else {
        (y.works - x.works, x.works + y.works)
    };
    (a == b || a.min(b) <= FAILED || !difference.is_below(size * T::of(CANCELLED))).then_some(difference)
}
