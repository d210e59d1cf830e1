//! Variable-ordering heuristics for a module. A BDD's size can differ by thousands between them, and none is always
//! best.

use rustc_hash::FxHashMap;

use super::formula::{Formula, Literal, Operator, Term, index};

/// One module, numbered on its own: the constant, then its variables, then its gates. The last gate is its top.
pub struct Module {
    pub terms: Vec<Term>,
    /// The formula's term behind each variable.
    pub variables: Vec<usize>,
}

#[derive(Clone, Copy)]
pub enum Heuristic {
    /// Depth first, taking inputs in rising order of a key or, with true, in falling order.
    DepthFirst(Key, bool),
    /// Depth first, always into the input with the largest fraction of its variables already placed.
    Overlap,
    /// Always next the variable with the most weight, when each gate shares its weight among inputs not yet placed.
    Weight,
}

#[derive(Clone, Copy)]
pub enum Key {
    Given,
    Leaves,
    Uses,
}

impl Module {
    pub fn new(formula: &Formula, modules: &[bool], top: usize) -> Self {
        let (mut found, mut local) = (vec![top], FxHashMap::from_iter([(0, 0), (top, 0)]));
        let is_gate = |i: usize| i == top || !modules[i];
        let mut next = 0;
        while let Some(&i) = found.get(next) {
            next += 1;
            if is_gate(i) {
                let inputs = formula.terms[i].inputs.iter().map(|&input| index(input));
                found.extend(inputs.filter(|&input| local.insert(input, 0).is_none()));
            }
        }
        found.sort_unstable_by_key(|&i| (is_gate(i), i));
        local.extend(found.iter().copied().zip(1..));
        let term = |&i: &usize| {
            let inputs = formula.terms[i].inputs.iter().filter(|_| is_gate(i));
            let inputs = inputs.map(|&input| local[&index(input)] << 1 | (input & 1)).collect::<Vec<Literal>>();
            Term { operator: formula.terms[i].operator, inputs }
        };
        let terms = [0].iter().chain(&found).map(term).collect();
        Self { terms, variables: found.into_iter().filter(|&i| !is_gate(i)).collect() }
    }

    fn is_variable(&self, i: usize) -> bool {
        (1..=self.variables.len()).contains(&i)
    }

    fn inputs(&self, i: usize) -> impl DoubleEndedIterator<Item = usize> {
        self.terms[i].inputs.iter().map(|&input| index(input))
    }

    /// The heuristics worth trying, the cheapest first.
    pub fn heuristics(&self) -> Vec<Heuristic> {
        use {Heuristic::*, Key::*};
        // These two look at much of the module for each variable.
        let (size, widths) = (self.variables.len(), self.terms.iter().map(|term| term.inputs.len()));
        let work =
            [size / 16 * widths.clone().map(|width| width * width + 8).sum::<usize>(), size * widths.sum::<usize>()];
        let thorough = [Overlap, Weight]
            .into_iter()
            .zip(work)
            .filter(|heuristic| heuristic.1 < 200_000_000)
            .map(|heuristic| heuristic.0);
        let others = [DepthFirst(Uses, true), DepthFirst(Leaves, true), DepthFirst(Given, true)];
        [DepthFirst(Leaves, false)].into_iter().chain(thorough).chain(others).collect()
    }

    /// The variables' terms, from the top level down.
    pub fn order(&self, heuristic: Heuristic) -> Vec<usize> {
        match heuristic {
            Heuristic::DepthFirst(key, falling) => {
                let keys = self.keys(key);
                self.depth_first(|input| if falling { -keys[input] } else { keys[input] })
            }
            Heuristic::Weight => self.by_weight(),
            Heuristic::Overlap => self.by_overlap(),
        }
    }

    fn supports(&self) -> Vec<Vec<u64>> {
        let mut sets = vec![vec![0u64; self.variables.len() / 64 + 1]; self.terms.len()];
        for i in 0..self.terms.len() {
            if self.is_variable(i) {
                sets[i][i / 64] |= 1 << (i % 64);
            }
            let (below, own) = sets.split_at_mut(i);
            for input in self.inputs(i) {
                own[0].iter_mut().zip(&below[input]).for_each(|(a, b)| *a |= b);
            }
        }
        sets
    }

    fn keys(&self, key: Key) -> Vec<f64> {
        let mut keys = vec![0.0; self.terms.len()];
        for i in 0..self.terms.len() {
            match key {
                Key::Given => keys[i] = i as f64,
                Key::Leaves => keys[i] = self.inputs(i).map(|input| keys[input]).sum::<f64>().max(1.0),
                Key::Uses => self.inputs(i).for_each(|input| keys[input] += 1.0),
            }
        }
        keys
    }

    fn depth_first(&self, key: impl Fn(usize) -> f64) -> Vec<usize> {
        let (mut seen, mut order, mut waiting) =
            (vec![false; self.terms.len()], Vec::new(), vec![self.terms.len() - 1]);
        while let Some(i) = waiting.pop() {
            if !std::mem::replace(&mut seen[i], true) {
                order.extend(self.is_variable(i).then_some(i));
                let from = waiting.len();
                waiting.extend(self.inputs(i).rev());
                // A network's links already have the order that suits it.
                if !matches!(self.terms[i].operator, Operator::Network(_)) {
                    waiting[from..].sort_by(|&a, &b| key(b).total_cmp(&key(a)));
                }
            }
        }
        order
    }

    fn by_overlap(&self) -> Vec<usize> {
        let sets = self.supports();
        let mut placed = vec![0u64; sets[0].len()];
        let (mut order, mut path) = (Vec::new(), vec![self.terms.len() - 1]);
        while let Some(&i) = path.last() {
            if self.is_variable(i) {
                placed[i / 64] |= 1 << (i % 64);
                order.push(i);
            }
            let score = |input: usize| {
                let all: u32 = sets[input].iter().map(|word| word.count_ones()).sum();
                let new: u32 =
                    sets[input].iter().zip(&placed).map(|(word, placed)| (word & !placed).count_ones()).sum();
                (new > 0).then_some((f64::from(new) / f64::from(all), all, input))
            };
            match self.inputs(i).filter_map(score).min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))) {
                Some((_, _, input)) => path.push(input),
                None => _ = path.pop(),
            }
        }
        order
    }

    fn by_weight(&self) -> Vec<usize> {
        let (size, mut order) = (self.terms.len(), Vec::new());
        let mut open: Vec<bool> = (0..size).map(|i| i > 0).collect();
        while order.len() < self.variables.len() {
            for i in self.variables.len() + 1..size {
                open[i] = open[i] && self.inputs(i).any(|input| open[input]);
            }
            let mut weights = vec![0.0; size];
            weights[size - 1] = 1.0;
            for i in (self.variables.len() + 1..size).rev().filter(|&i| open[i]) {
                let share = weights[i] / self.inputs(i).filter(|&input| open[input]).count() as f64;
                self.inputs(i).for_each(|input| weights[input] += share);
            }
            let heaviest = (1..=self.variables.len())
                .filter(|&i| open[i])
                .max_by(|&a, &b| f64::total_cmp(&weights[a], &weights[b]));
            order.extend(heaviest.inspect(|&i| open[i] = false));
        }
        order
    }
}
