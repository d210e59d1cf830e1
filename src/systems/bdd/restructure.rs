//! A deeper rewriting, for a formula that proves hard. It looks through shared gates, which `simplify` leaves alone.
//! Plant models repeat the same support systems under every train, and this takes them out as common factors.

use rustc_hash::FxHashMap;

use super::formula::{Formula, Literal, Operator, index};
use super::manager::{FALSE, TRUE};
use crate::numeric::interrupt;

/// How deeply rewrites may nest, which bounds the stack.
const DEEPEST: usize = 60;

/// The same function, or nothing if that would take more than `most_work`, counted in inputs visited.
pub fn restructured(old: &Formula, most_work: usize) -> Option<Formula> {
    let formula = Formula::empty(old.networks.clone());
    let mut rewriter = Rewriter { formula, known: FxHashMap::default(), work_left: most_work };
    let (mut literals, uses) = (vec![0; old.terms.len()], old.uses());
    for (i, term) in old.terms.iter().enumerate().filter(|&(i, _)| uses[i] > 0) {
        if interrupt::requested() {
            return None;
        }
        let inputs = term.inputs.iter().map(|&input| literals[index(input)] ^ (input & 1)).collect();
        literals[i] = rewriter.gate(term.operator, inputs, 0)?;
    }
    rewriter.formula.top = literals[index(old.top)] ^ (old.top & 1);
    Some(rewriter.formula)
}

/// Each method gives `None` once the work is spent.
struct Rewriter {
    formula: Formula,
    /// The result for each list of an AND's inputs.
    known: FxHashMap<Vec<Literal>, Literal>,
    work_left: usize,
}

fn contains(sorted: &[Literal], literal: Literal) -> bool {
    sorted.binary_search(&literal).is_ok()
}

impl Rewriter {
    fn spend(&mut self, work: usize) -> Option<()> {
        self.work_left = self.work_left.checked_sub(work)?;
        Some(())
    }

    /// The literals whose AND this one is, in order.
    fn factors(&self, literal: Literal) -> Vec<Literal> {
        match self.formula.term(literal) {
            term if term.operator == Operator::And && literal & 1 == 0 => term.inputs.clone(),
            _ => vec![literal],
        }
    }

    fn gate(&mut self, operator: Operator, inputs: Vec<Literal>, depth: usize) -> Option<Literal> {
        match operator {
            Operator::And => self.and(inputs, depth),
            Operator::AtLeast(k) if depth < DEEPEST => self.at_least(k, inputs, depth),
            _ => Some(self.formula.add(operator, inputs)),
        }
    }

    /// k of (ab, ac, ad) = a (k of (b, c, d)), and likewise for sums.
    fn at_least(&mut self, k: usize, inputs: Vec<Literal>, depth: usize) -> Option<Literal> {
        for sign in [0, 1] {
            let [mut common, rests] = self.common_factors(inputs.iter().map(|input| input ^ sign), depth)?;
            if !common.is_empty() {
                let rests = rests.into_iter().map(|rest| rest ^ sign).collect();
                common.push(self.gate(Operator::AtLeast(k), rests, depth + 1)? ^ sign);
                return Some(self.and(common, depth + 1)? ^ sign);
            }
        }
        Some(self.formula.add(Operator::AtLeast(k), inputs))
    }

    /// The factors that all these products have, and the rest of each. Both are empty if there are none.
    fn common_factors(&mut self, products: impl Iterator<Item = Literal>, depth: usize) -> Option<[Vec<Literal>; 2]> {
        let mut each = Vec::from_iter(products.map(|product| self.factors(product)));
        self.spend(each.iter().map(Vec::len).sum())?;
        let mut common = each[0].clone();
        common.retain(|&x| x > FALSE && each.iter().all(|factors| contains(factors, x)));
        if common.is_empty() {
            return Some(Default::default());
        }
        each.iter_mut().for_each(|factors| factors.retain(|&x| !contains(&common, x)));
        let rests = each.into_iter().map(|rest| self.and(rest, depth + 1)).collect::<Option<_>>()?;
        Some([common, rests])
    }

    fn and(&mut self, inputs: Vec<Literal>, depth: usize) -> Option<Literal> {
        let mut flat = Vec::from_iter(inputs.into_iter().flat_map(|input| self.factors(input)));
        self.spend(flat.len())?;
        flat.retain(|&input| input != TRUE);
        flat.sort_unstable();
        flat.dedup();
        if flat.len() < 2 || flat[0] == FALSE || depth >= DEEPEST {
            return Some(self.formula.and(flat));
        }
        if let Some(&known) = self.known.get(&flat) {
            return Some(known);
        }
        let mut done = FxHashMap::default();
        let mut changed =
            flat.iter().map(|&x| self.restricted(x, &flat, &mut done, depth + 1)).collect::<Option<Vec<_>>>()?;
        if changed == flat {
            changed = self.factored(&flat, depth)?;
        }
        let result = if changed == flat { self.formula.and(changed) } else { self.and(changed, depth + 1)? };
        self.known.insert(flat, result);
        Some(result)
    }

    /// The literal, with those `given` taken to be true wherever they occur below it: a f(a) = a f(1).
    fn restricted(
        &mut self,
        literal: Literal,
        given: &[Literal],
        done: &mut FxHashMap<usize, Literal>,
        depth: usize,
    ) -> Option<Literal> {
        let term = self.formula.term(literal);
        if term.inputs.is_empty() || depth >= DEEPEST || index(literal) <= index(given[0]) {
            return Some(literal);
        }
        if let Some(known) = done.get(&index(literal)) {
            return Some(known ^ (literal & 1));
        }
        let (operator, mut inputs, mut changed) = (term.operator, term.inputs.clone(), false);
        self.spend(inputs.len())?;
        for input in &mut inputs {
            let new = match *input {
                x if contains(given, x) => TRUE,
                x if contains(given, x ^ 1) => FALSE,
                x => self.restricted(x, given, done, depth + 1)?,
            };
            changed |= std::mem::replace(input, new) != new;
        }
        let result = if changed { self.gate(operator, inputs, depth + 1)? } else { literal & !1 };
        done.insert(index(literal), result);
        Some(result ^ (literal & 1))
    }

    /// The inputs of an AND, with (a + b)(a + c) as a + bc. The commonest factors go first.
    fn factored(&mut self, inputs: &[Literal], depth: usize) -> Option<Vec<Literal>> {
        let mut occurrences: FxHashMap<Literal, Vec<usize>> = FxHashMap::default();
        for (i, &input) in inputs.iter().enumerate() {
            let factors = self.factors(input ^ 1);
            self.spend(factors.len())?;
            factors.into_iter().for_each(|factor| occurrences.entry(factor).or_default().push(i));
        }
        let mut shared = Vec::from_iter(occurrences.into_iter().filter(|(_, group)| group.len() > 1));
        shared.sort_unstable_by_key(|(literal, group)| (std::cmp::Reverse(group.len()), *literal));
        let mut inputs = inputs.to_vec();
        let mut taken = vec![false; inputs.len()];
        for (_, mut group) in shared {
            group.retain(|&i| !taken[i]);
            if group.len() > 1 {
                let [mut common, rests] = self.common_factors(group.iter().map(|&i| inputs[i] ^ 1), depth)?;
                common.push(self.and(rests.into_iter().map(|rest| rest ^ 1).collect(), depth + 1)? ^ 1);
                group.iter().for_each(|&i| (inputs[i], taken[i]) = (TRUE, true));
                inputs[group[0]] = self.and(common, depth + 1)? ^ 1;
            }
        }
        Some(inputs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Stream;

    /// Bit i is the value in the state whose failed parts are the bits of i.
    fn truth_table(formula: &Formula) -> u128 {
        let mut tables: Vec<u128> = Vec::new();
        let of = |tables: &[u128], x: Literal| if x & 1 == 1 { !tables[index(x)] } else { tables[index(x)] };
        for term in &formula.terms {
            let holds = |state: &u32| {
                let count = term.inputs.iter().filter(|&&x| of(&tables, x) >> state & 1 == 1).count();
                match term.operator {
                    Operator::Part(part) => state >> part & 1 == 1,
                    Operator::AtLeast(k) => count >= k,
                    Operator::Xor => count == 1,
                    _ => count == term.inputs.len(),
                }
            };
            tables.push((0..128).filter(holds).map(|state| 1 << state).sum());
        }
        of(&tables, formula.top)
    }

    #[test]
    fn random_formulas_keep_their_truth_tables() {
        for seed in 0..3000 {
            let (mut stream, mut formula) = (Stream::new(1, seed), Formula::empty(Vec::new()));
            let mut below = |end: usize| (stream.uniform() * end as f64) as usize;
            let mut made = Vec::from_iter((0..7).map(|part| formula.add(Operator::Part(part), Vec::new())));
            for _ in 0..14 {
                let (size, kind) = (2 + below(3), below(10));
                let pick = |_| made[below(made.len())] ^ Literal::from(seed % 2 == 1 && below(5) == 0);
                let inputs = Vec::from_iter((0..size).map(pick));
                made.push(match kind {
                    0..4 => formula.and(inputs),
                    4..8 => formula.or(inputs),
                    8 if seed % 2 == 1 => formula.add(Operator::Xor, inputs[..2].to_vec()),
                    _ => formula.add(Operator::AtLeast(2), inputs),
                });
            }
            formula.top = formula.add(Operator::AtLeast(1 + below(4)), made[17..].to_vec());
            assert_eq!(truth_table(&restructured(&formula, 1 << 20).unwrap()), truth_table(&formula), "seed {seed}");
        }
    }

    #[test]
    fn a_support_system_comes_out_of_a_vote_through_shared_gates() {
        let mut formula = Formula::empty(Vec::new());
        let [a, b, c, bus, cooling] = [0, 1, 2, 3, 4].map(|part| formula.add(Operator::Part(part), Vec::new()));
        let support = formula.or(vec![bus, cooling]);
        let trains = [a, b, c].map(|pump| formula.or(vec![pump, support]));
        formula.top = formula.add(Operator::AtLeast(2), trains.to_vec());
        let new = restructured(&formula, 1000).unwrap();
        assert!(new.uses().iter().all(|&uses| uses <= 1) && truth_table(&new) == truth_table(&formula));
        assert!(restructured(&formula, 5).is_none());
    }
}
