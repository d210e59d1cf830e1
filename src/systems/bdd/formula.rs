//! A structure as a Boolean formula, with each subformula once. An OR is a negated AND, so one set of rules serves.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::frontier::{self, NetworkBdd};
use super::manager::{FALSE, TRUE};
use crate::error::Result;
use crate::systems::{Gate, Structure};

/// Twice a term's index, plus one if it is negated.
pub type Literal = u32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operator {
    True,
    Part(u32),
    And,
    AtLeast(usize),
    Xor,
    /// An entry of `Formula::networks`.
    Network(usize),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Term {
    pub operator: Operator,
    pub inputs: Vec<Literal>,
}

pub struct Formula {
    /// A term comes after its inputs. Some may be unused.
    pub terms: Vec<Term>,
    pub top: Literal,
    pub networks: Vec<Arc<NetworkBdd>>,
    known: FxHashMap<Term, Literal>,
}

pub fn index(literal: Literal) -> usize {
    literal as usize >> 1
}

impl Formula {
    pub fn empty(networks: Vec<Arc<NetworkBdd>>) -> Self {
        let terms = vec![Term { operator: Operator::True, inputs: Vec::new() }];
        Self { terms, top: TRUE, networks, known: FxHashMap::default() }
    }

    /// True where the structure has failed.
    pub fn of(structure: &Structure, budget: usize) -> Result<Self> {
        let mut formula = Self::empty(Vec::new());
        let mut literals: Vec<_> =
            (0..structure.parts).map(|i| formula.add(Operator::Part(i as u32), vec![])).collect();
        for gate in &structure.gates {
            let of = |inputs: &[usize]| inputs.iter().map(|&i| literals[i]).collect::<Vec<_>>();
            let literal = match gate {
                Gate::AtLeast(k, inputs) => formula.add(Operator::AtLeast(*k), of(inputs)),
                Gate::Priority(inputs) => formula.and(of(inputs)),
                Gate::Not(input) => literals[*input] ^ 1,
                Gate::Xor(a, b) => formula.add(Operator::Xor, of(&[*a, *b])),
                Gate::Constant(failed) => Literal::from(!failed),
                Gate::Network(network) => {
                    let used: usize = formula.networks.iter().map(|other| other.nodes.len()).sum();
                    let (network_bdd, inputs) = frontier::sweep(network, budget, used)?;
                    formula.networks.push(Arc::new(network_bdd));
                    formula.add(Operator::Network(formula.networks.len() - 1), of(&inputs))
                }
            };
            literals.push(literal);
        }
        formula.top = literals[structure.top()];
        Ok(formula)
    }

    pub fn term(&self, literal: Literal) -> &Term {
        &self.terms[index(literal)]
    }

    pub fn and(&mut self, inputs: Vec<Literal>) -> Literal {
        self.add(Operator::And, inputs)
    }

    pub fn or(&mut self, inputs: Vec<Literal>) -> Literal {
        self.and(inputs.into_iter().map(|input| input ^ 1).collect()) ^ 1
    }

    /// The term, with constants and repeats taken out.
    pub fn add(&mut self, mut operator: Operator, mut inputs: Vec<Literal>) -> Literal {
        match operator {
            Operator::True => return TRUE,
            Operator::And => {
                inputs.retain(|&input| input != TRUE);
                inputs.sort_unstable();
                inputs.dedup();
                if inputs.first() == Some(&FALSE) || inputs.windows(2).any(|pair| pair[0] ^ 1 == pair[1]) {
                    return FALSE;
                }
                if inputs.len() < 2 {
                    return inputs.first().copied().unwrap_or(TRUE);
                }
            }
            Operator::AtLeast(k) => {
                let k = k.saturating_sub(inputs.iter().filter(|&&input| input == TRUE).count());
                inputs.retain(|&input| input > FALSE);
                inputs.sort_unstable();
                match k {
                    0 => return TRUE,
                    1 => return self.or(inputs),
                    _ if k > inputs.len() => return FALSE,
                    _ if k == inputs.len() => return self.and(inputs),
                    _ => operator = Operator::AtLeast(k),
                }
            }
            Operator::Xor => {
                inputs.sort_unstable();
                if inputs[0] <= FALSE || index(inputs[0]) == index(inputs[1]) {
                    return inputs[0] ^ inputs[1] ^ 1;
                }
            }
            Operator::Part(_) | Operator::Network(_) => {}
        }
        let (next, terms) = ((self.terms.len() as Literal) << 1, &mut self.terms);
        *self.known.entry(Term { operator, inputs }).or_insert_with_key(|term| {
            terms.push(term.clone());
            next
        })
    }

    /// How often each term is an input of one that the top depends on. The top counts as used once.
    pub fn uses(&self) -> Vec<u32> {
        let mut uses = vec![0; self.terms.len()];
        uses[index(self.top)] = 1;
        for (i, term) in self.terms.iter().enumerate().rev() {
            if uses[i] > 0 {
                term.inputs.iter().for_each(|&input| uses[index(input)] += 1);
            }
        }
        uses
    }
}
