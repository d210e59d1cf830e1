//! From a formula to a BDD, module by module. Several variable orders are tried in turn, with a growing limit on steps,
//! and the first to finish is kept. If none finishes soon, one more attempt changes its order as it goes. A formula
//! that the first order does not solve at once is restructured, if that leaves it clearly fewer variables.

use std::cmp::Reverse;

use super::formula::{Formula, Literal, Operator, Term, index};
use super::frontier::NetworkBdd;
use super::manager::{BddManager, FALSE, TRUE};
use super::modules::Visits;
use super::order::Module;
use super::restructure::restructured;
use super::sifting::Sifter;
use super::table::{STOPPED, over_budget};
use super::{Bdd, Decision, FAILED, WORKS, simplify};
use crate::error::Result;
use crate::numeric::{interrupt, pool};
use crate::systems::{Gate, Structure};

/// The limit on steps beyond which dynamic reordering is tried too, and the nodes at which it first sifts.
const REORDER_FROM: u64 = 60_000;
const FIRST_SIFTED: usize = 1000;
/// The work that reordering may do ahead of the fixed orders.
const HEAD_START: i64 = 600_000;
/// The least and the most work of one sifting, for each node.
const SIFTING_PER_NODE: (u64, u64) = (20, 100);
/// The work that restructuring may do for each input of a gate, and the most that it may leave of the variables.
const RESTRUCTURING_PER_INPUT: usize = 500;
const RESTRUCTURED_SHARE: f64 = 0.9;

pub fn build(structure: &Structure, budget: usize) -> Result<Bdd> {
    let cells = |gate: &Gate| if let Gate::AtLeast(k, inputs) = gate { k * (inputs.len() + 1 - k) } else { 0 };
    if structure.gates.iter().map(cells).sum::<usize>() > budget {
        return Err(over_budget(budget));
    }
    let empty = || Bdd::empty(structure.parts, structure.is_coherent(), budget);
    let plain = prepared(Formula::of(structure, budget)?)?;
    if let Some(bdd) = of_formula(&plain, empty(), true)? {
        return Ok(bdd);
    }
    let work = RESTRUCTURING_PER_INPUT * plain.terms.iter().map(|term| term.inputs.len()).sum::<usize>();
    let mut other = restructured(&plain, work.min(budget)).map(prepared).transpose()?;
    other = other.filter(|other| most_variables(other) as f64 <= RESTRUCTURED_SHARE * most_variables(&plain) as f64);
    for formula in other.iter().chain([&plain]) {
        if let Some(bdd) = of_formula(formula, empty(), false)? {
            return Ok(bdd);
        }
    }
    Err(over_budget(budget))
}

fn prepared(formula: Formula) -> Result<Formula> {
    let mut formula = simplify::simplified(formula)?;
    // The top must be a gate that is not negated.
    formula.terms.push(Term { operator: Operator::And, inputs: vec![formula.top] });
    formula.top = (formula.terms.len() as Literal - 1) << 1;
    Ok(formula)
}

/// The variables of the largest module that is more than one gate.
fn most_variables(formula: &Formula) -> usize {
    let modules = Visits::of(formula).modules;
    let tangled = |&i: &usize| modules[i] && formula.terms[i].inputs.iter().any(|&input| !modules[index(input)]);
    let sizes = (1..formula.terms.len()).filter(tangled).map(|i| Module::new(formula, &modules, i).variables.len());
    sizes.max().unwrap_or(0)
}

/// Nothing if a module passes the budget or, `briefly`, if its first order does not solve it at once.
fn of_formula(formula: &Formula, mut bdd: Bdd, briefly: bool) -> Result<Option<Bdd>> {
    let modules = Visits::of(formula).modules;
    let mut ids = vec![FAILED; formula.terms.len()];
    for (i, term) in formula.terms.iter().enumerate().skip(1).filter(|(i, _)| modules[*i]) {
        interrupt::check()?;
        ids[i] = match term.operator {
            Operator::Part(part) => 2 + part,
            _ => {
                let module = Module::new(formula, &modules, i);
                let tests: Vec<u32> = module.variables.iter().map(|&variable| ids[variable]).collect();
                let Some(id) = solve(formula, &module, &tests, &mut bdd, briefly)? else { return Ok(None) };
                id
            }
        };
    }
    bdd.root = ids[index(formula.top)];
    Ok(Some(bdd))
}

/// Adds a module to the BDD, and gives its node id. `tests` are the node ids of its variables.
fn solve(formula: &Formula, module: &Module, tests: &[u32], bdd: &mut Bdd, briefly: bool) -> Result<Option<u32>> {
    let top = &module.terms[module.terms.len() - 1];
    if let Operator::Network(network) = top.operator
        && module.terms.len() == tests.len() + 2
        && top.inputs.len() == tests.len()
        && top.inputs.iter().all(|&input| input > FALSE && tests[index(input) - 1] > FAILED)
    {
        let inputs: Vec<_> = top.inputs.iter().map(|&input| (tests[index(input) - 1], input & 1 == 1)).collect();
        return Ok(Some(copy(&formula.networks[network], &inputs, bdd)));
    }
    let max_nodes = bdd.budget.saturating_sub(bdd.decisions.len());
    let (heuristics, depth) = (module.heuristics(), tests.len());
    let mut attempts = vec![Attempt::new(formula, module, tests, module.order(heuristics[0]))];
    let (mut step_limit, mut untried) = (4000 + 4 * attempts[0].steps.len() as u64, &heuristics[1..]);
    let mut reordering = None;
    loop {
        // The limit is on steps, not time, so every machine picks the same order. Those that are furthest on get most.
        let nodes_each = max_nodes / attempts.len();
        let advance = |(rank, attempt): (usize, &mut Attempt)| {
            interrupt::deep(depth, || Ok(attempt.advance(step_limit >> rank.saturating_sub(1).min(2), nodes_each)))
        };
        let done = pool::map(attempts.iter_mut().enumerate(), advance).into_iter().collect::<Result<Vec<_>>>()?;
        interrupt::check()?;
        if let Some(first) = done.iter().position(|&done| done) {
            return attempts.swap_remove(first).export(tests, bdd).map(Some);
        }
        if briefly {
            return Ok(None);
        }
        attempts.sort_by_key(|attempt| Reverse(attempt.values.len() * 10_000 / attempt.steps.len()));
        if attempts.iter().any(|attempt| attempt.manager.0.is_full()) {
            attempts.pop();
        }
        let mut orders = pool::map(std::mem::take(&mut untried).iter(), |&heuristic| module.order(heuristic));
        // Each attempt has its own steps, and they are the size of a node.
        orders.truncate(max_nodes / attempts.first().map_or(1, |attempt| attempt.steps.len()));
        for order in orders.into_iter().rev() {
            if attempts.iter().all(|attempt| attempt.order != order) {
                attempts.insert(0, Attempt::new(formula, module, tests, order));
            }
        }
        if step_limit > REORDER_FROM || attempts.is_empty() {
            // It is kept out of the ranking, where it would take the share of a fixed order that may soon finish.
            let order = || attempts.first().map_or_else(|| module.order(heuristics[0]), |first| first.order.clone());
            let start = || Attempt::new(formula, module, tests, order()).with_reordering();
            let own = reordering.get_or_insert_with(start);
            if interrupt::deep(depth, || Ok(own.advance(step_limit, max_nodes / (1 + attempts.len()))))? {
                return own.export(tests, bdd).map(Some);
            }
        }
        if attempts.is_empty() {
            return Ok(None);
        }
        step_limit += step_limit / 3;
    }
}

/// A network whose links share nothing is its own BDD. `inputs` are (node id, whether negated).
fn copy(network: &NetworkBdd, inputs: &[(u32, bool)], bdd: &mut Bdd) -> u32 {
    let shift = bdd.node_count() as u32 - 2;
    let shifted = |id: u32| if id < 2 { id } else { id + shift };
    bdd.rank(inputs.iter().map(|input| input.0));
    bdd.decisions.extend(network.nodes.iter().map(|node| {
        let ((test, negated), failed, works) = (inputs[node.test as usize], shifted(node.failed), shifted(node.works));
        if negated { Decision { test, failed: works, works: failed } } else { Decision { test, failed, works } }
    }));
    shifted(network.root)
}

/// Operands are literals over the results of earlier steps.
#[derive(Clone, Copy)]
enum Step {
    Constant(u32),
    Variable(u32),
    And(Literal, Literal),
    Ite(Literal, Literal, Literal),
}

/// One order's work so far, which can be resumed.
struct Attempt {
    order: Vec<usize>,
    steps: Vec<Step>,
    top: Literal,
    values: Vec<u32>,
    manager: BddManager,
    reordering: Option<Reordering>,
}

/// For an attempt that improves its order as it goes.
struct Reordering {
    /// For each step, the last that needs its result.
    last_use: Vec<usize>,
    /// The nodes at which garbage is next collected, and the live nodes at which they are next sifted.
    collect_at: usize,
    sift_at: usize,
    /// The work that it may yet do. One sifting can overdraw it.
    credit: i64,
    /// Whether the last sifting left half of the nodes or fewer.
    pays: bool,
}

impl Attempt {
    fn new(formula: &Formula, module: &Module, tests: &[u32], order: Vec<usize>) -> Self {
        let mut steps = vec![Step::Constant(TRUE)];
        let mut push = |step: Step| {
            steps.push(step);
            (steps.len() as Literal - 1) << 1
        };
        // For each term, its result and its first level.
        let mut results = vec![(TRUE, u32::MAX); module.terms.len()];
        for (&variable, level) in order.iter().zip(0..) {
            let step = match tests[variable - 1] {
                WORKS => Step::Constant(FALSE),
                FAILED => Step::Constant(TRUE),
                _ => Step::Variable(level),
            };
            results[variable] = (push(step), level);
        }
        for (i, term) in module.terms.iter().enumerate().skip(order.len() + 1) {
            let mut inputs: Vec<_> =
                term.inputs.iter().map(|&x| (results[index(x)].0 ^ (x & 1), results[index(x)].1)).collect();
            if !matches!(term.operator, Operator::Network(_)) {
                // From the bottom up, each input goes on top of the rest without copying it.
                inputs.sort_by_key(|input| Reverse(input.1));
            }
            let first = inputs.iter().map(|input| input.1).min().unwrap_or(u32::MAX);
            let result = match term.operator {
                Operator::AtLeast(k) => {
                    let mut at_least = vec![FALSE; k + 1];
                    at_least[0] = TRUE;
                    for (done, input) in inputs.iter().enumerate() {
                        for j in ((k + done + 1).saturating_sub(inputs.len()).max(1)..=k.min(done + 1)).rev() {
                            at_least[j] = push(Step::Ite(input.0, at_least[j - 1], at_least[j]));
                        }
                    }
                    at_least[k]
                }
                Operator::Xor => push(Step::Ite(inputs[1].0, inputs[0].0 ^ 1, inputs[0].0)),
                Operator::Network(network) => {
                    let (network, mut made) = (&formula.networks[network], vec![FALSE, TRUE]);
                    for node in &network.nodes {
                        let (failed, works) = (made[node.failed as usize], made[node.works as usize]);
                        made.push(push(Step::Ite(inputs[node.test as usize].0, failed, works)));
                    }
                    made[network.root as usize]
                }
                _ => {
                    inputs.iter().map(|input| input.0).reduce(|all, input| push(Step::And(all, input))).unwrap_or(TRUE)
                }
            };
            results[i] = (result, first);
        }
        Self {
            order,
            steps,
            top: results[module.terms.len() - 1].0,
            values: Vec::new(),
            manager: BddManager::new(0),
            reordering: None,
        }
    }

    fn with_reordering(self) -> Self {
        let mut last_use = vec![0; self.steps.len()];
        for (i, step) in self.steps.iter().enumerate() {
            match *step {
                Step::And(a, b) => [a, b].into_iter().for_each(|operand| last_use[index(operand)] = i),
                Step::Ite(test, a, b) => [test, a, b].into_iter().for_each(|operand| last_use[index(operand)] = i),
                _ => {}
            }
        }
        last_use[index(self.top)] = usize::MAX;
        // The steps that make the variables name their levels, so there must be room for all before any level moves.
        let sift_at = FIRST_SIFTED + 2 * self.order.len();
        Self {
            reordering: Some(Reordering { last_use, collect_at: 2 * sift_at, sift_at, credit: HEAD_START, pays: true }),
            ..self
        }
    }

    /// Whether it is now finished.
    fn advance(&mut self, step_limit: u64, max_nodes: usize) -> bool {
        let Some(mut own) = self.reordering.take() else { return self.run(step_limit, max_nodes) };
        own.credit += (step_limit >> if own.pays { 1 } else { 3 }) as i64;
        while own.credit > 0 {
            if self.run(own.credit as u64, max_nodes.min(own.collect_at)) {
                return true;
            }
            own.credit = self.manager.0.steps_left as i64;
            if self.manager.0.is_full() {
                if own.collect_at >= max_nodes {
                    break;
                }
                self.reorder(&mut own);
            }
        }
        (self.manager.0.max_nodes, self.reordering) = (max_nodes, Some(own));
        false
    }

    fn reorder(&mut self, own: &mut Reordering) {
        let live = Vec::from_iter((0..self.values.len()).filter(|&i| own.last_use[i] >= self.values.len()));
        let roots = Vec::from_iter(live.iter().map(|&i| self.values[i]));
        let mut sifter = Sifter::new(&self.manager, &roots, self.order.len());
        if sifter.size() >= own.sift_at {
            let before = sifter.size();
            let (least, most) = SIFTING_PER_NODE;
            sifter.sift((own.credit as u64).clamp(least * before as u64, most * before as u64));
            (own.sift_at, own.pays) = (own.sift_at.max(2 * sifter.size()), 2 * sifter.size() <= before);
            // A diagram that stays this large will not be finished within the head start.
            own.credit = if sifter.size() > 2 * FIRST_SIFTED { own.credit.min(0) } else { own.credit };
        }
        let (manager, roots) = sifter.finish();
        live.into_iter().zip(roots).for_each(|(i, root)| self.values[i] = root);
        (self.manager, self.order) = (manager, sifter.order.iter().map(|&level| self.order[level as usize]).collect());
        // It must grow, or one large operation would never end.
        own.collect_at = (own.collect_at + own.collect_at / 4).max(3 * sifter.size());
        own.credit -= sifter.work as i64;
    }

    fn run(&mut self, step_limit: u64, max_nodes: usize) -> bool {
        let Self { steps, values, manager, .. } = self;
        (manager.0.steps_left, manager.0.max_nodes) = (step_limit, max_nodes);
        for step in &steps[values.len()..] {
            let of = |operand: Literal| values[index(operand)] ^ (operand & 1);
            match match *step {
                Step::Constant(value) => value,
                Step::Variable(level) => manager.make_node(level, TRUE, FALSE),
                Step::And(a, b) => manager.and(of(a), of(b)),
                Step::Ite(test, a, b) => manager.ite(of(test), of(a), of(b)),
            } {
                STOPPED => return false,
                value => values.push(value),
            }
        }
        true
    }

    fn export(&self, tests: &[u32], bdd: &mut Bdd) -> Result<u32> {
        let tests: Vec<u32> = self.order.iter().map(|&variable| tests[variable - 1]).collect();
        bdd.rank(tests.iter().copied());
        let root = self.values[index(self.top)] ^ (self.top & 1);
        Ok(self.manager.export(&[root], &tests, bdd)?[0])
    }
}
