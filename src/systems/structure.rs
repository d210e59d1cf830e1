//! How a system's failure follows from that of its parts. Block diagrams, networks and fault trees are all this.

use num_bigint::BigUint;

use super::Network;
use crate::error::{Result, bail, require};

/// Inputs are numbered with the parts first, then the gates. Every gate speaks of failure.
#[derive(Clone)]
pub enum Gate {
    /// Fails when at least this many inputs have.
    AtLeast(usize, Vec<usize>),
    /// Fails when all its inputs have, in this order. Where no order is known, as in a BDD, it is an AND.
    Priority(Vec<usize>),
    Not(usize),
    Xor(usize, usize),
    Constant(bool),
    Network(Network),
}

/// The last gate, or the only part if there is none, is the system. A gate uses only earlier ones.
#[derive(Clone)]
pub struct Structure {
    pub parts: usize,
    pub gates: Vec<Gate>,
}

/// The `failure_time` of something that never fails.
pub const NEVER: u32 = u32::MAX;

/// Room for `Structure::failure_time` to work in.
#[derive(Clone, Default)]
pub struct Scratch {
    failure_times: Vec<u32>,
    inputs: Vec<u32>,
}

impl Gate {
    pub fn inputs(&self) -> Vec<usize> {
        match self {
            Self::AtLeast(_, inputs) | Self::Priority(inputs) => inputs.clone(),
            Self::Not(input) => vec![*input],
            Self::Xor(a, b) => vec![*a, *b],
            Self::Constant(_) => Vec::new(),
            Self::Network(network) => network.links.iter().map(|link| link.input).collect(),
        }
    }

    fn renumbered(&self, new: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::AtLeast(k, inputs) => Self::AtLeast(*k, inputs.iter().map(|&input| new(input)).collect()),
            Self::Priority(inputs) => Self::Priority(inputs.iter().map(|&input| new(input)).collect()),
            Self::Not(input) => Self::Not(new(*input)),
            Self::Xor(a, b) => Self::Xor(new(*a), new(*b)),
            Self::Constant(value) => Self::Constant(*value),
            Self::Network(network) => {
                let mut network = network.clone();
                network.links.iter_mut().for_each(|link| link.input = new(link.input));
                Self::Network(network)
            }
        }
    }
}

impl Structure {
    pub fn new(parts: usize, gates: Vec<Gate>) -> Result<Self> {
        require!(!gates.is_empty() || parts == 1, "a structure needs a gate or a part");
        for (i, gate) in gates.iter().enumerate() {
            require!(gate.inputs().iter().all(|&input| input < parts + i), "a gate can use only earlier gates");
            if let Gate::AtLeast(k, inputs) = gate {
                require!((1..=inputs.len()).contains(k), "k must be from 1 to {}, not {k}", inputs.len());
            }
        }
        Ok(Self { parts, gates })
    }

    pub fn top(&self) -> usize {
        self.parts + self.gates.len() - 1
    }

    pub fn gate(&self, input: usize) -> Option<&Gate> {
        self.gates.get(input.checked_sub(self.parts)?)
    }

    /// Whether no failure can ever help.
    pub fn is_coherent(&self) -> bool {
        !self.gates.iter().any(|gate| matches!(gate, Gate::Not(_) | Gate::Xor(..)))
    }

    /// Whether the order of failures matters.
    pub fn is_ordered(&self) -> bool {
        self.gates.iter().any(|gate| matches!(gate, Gate::Priority(_)))
    }

    pub fn coherent(&self, purpose: &str) -> Result<&Self> {
        require!(self.is_coherent(), "{purpose} needs a structure without NOT and XOR gates; use unreliability");
        Ok(self)
    }

    /// With one more part for each group, whose failure takes all the group's parts with it.
    pub fn with_common_causes(&self, groups: &[Vec<usize>]) -> Self {
        let parts = self.parts + groups.len();
        let mut gates: Vec<Gate> = Vec::new();
        let mut replaced: Vec<usize> = (0..self.parts).collect();
        for (cause, group) in groups.iter().enumerate() {
            for &part in group {
                gates.push(Gate::AtLeast(1, vec![replaced[part], self.parts + cause]));
                replaced[part] = parts + gates.len() - 1;
            }
        }
        let shift = groups.len() + gates.len();
        gates.extend(self.gates.iter().map(|gate| gate.renumbered(|i| replaced.get(i).copied().unwrap_or(i + shift))));
        Self { parts, gates }
    }

    /// When the system fails, given when each part does. With NOT or XOR the times must be 0 or `NEVER`.
    pub fn failure_time(&self, parts: &[u32], scratch: &mut Scratch) -> u32 {
        self.evaluate(parts, scratch, |_, times| if times.is_sorted() { times.last().map_or(0, |&t| t) } else { NEVER })
    }

    /// Whether the system is down, when each part is 0 if it has failed and otherwise `NEVER`. `order` is kept from one
    /// moment to the next: (gate, position) of the failed inputs of each priority gate, in the order of their failure.
    pub fn is_down(&self, parts: &[u32], order: &mut Vec<(u32, u32)>, scratch: &mut Scratch) -> bool {
        let priority = |gate: u32, inputs: &[u32]| {
            order.retain(|entry| entry.0 != gate || inputs[entry.1 as usize] == 0);
            for (_, position) in inputs.iter().zip(0..).filter(|input| *input.0 == 0) {
                if !order.contains(&(gate, position)) {
                    order.insert(order.partition_point(|entry| entry.0 <= gate), (gate, position));
                }
            }
            let failed = order.iter().filter(|entry| entry.0 == gate).map(|entry| entry.1 as usize);
            if failed.eq(0..inputs.len()) { 0 } else { NEVER }
        };
        self.evaluate(parts, scratch, priority) == 0
    }

    /// `priority` takes the number of a priority gate and the values of its inputs.
    fn evaluate(&self, parts: &[u32], scratch: &mut Scratch, mut priority: impl FnMut(u32, &[u32]) -> u32) -> u32 {
        let Scratch { failure_times, inputs: own } = scratch;
        failure_times.clear();
        failure_times.extend_from_slice(parts);
        for gate in &self.gates {
            let failure_time = match gate {
                Gate::AtLeast(1, inputs) => inputs.iter().fold(NEVER, |first, &i| first.min(failure_times[i])),
                Gate::AtLeast(k, inputs) if *k == inputs.len() => {
                    inputs.iter().fold(0, |last, &i| last.max(failure_times[i]))
                }
                Gate::AtLeast(k, inputs) => {
                    own.clear();
                    own.extend(inputs.iter().map(|&i| failure_times[i]));
                    *own.select_nth_unstable(k - 1).1
                }
                Gate::Priority(inputs) => {
                    own.clear();
                    own.extend(inputs.iter().map(|&i| failure_times[i]));
                    priority(failure_times.len() as u32, own)
                }
                Gate::Not(input) => !failure_times[*input],
                Gate::Xor(a, b) => !(failure_times[*a] ^ failure_times[*b]),
                Gate::Constant(failed) => NEVER * u32::from(!failed),
                Gate::Network(network) => network.failure_time(failure_times, own),
            };
            failure_times.push(failure_time);
        }
        failure_times[self.top()]
    }

    /// The rows, and the length of the longest, when the gates are multiplied out with nothing simplified (the Boolean
    /// indicated cut sets of Barlow, 1998); for `paths`, those of the dual.
    pub fn expansion(&self, paths: bool) -> Result<(BigUint, BigUint)> {
        let mut sizes = vec![(BigUint::from(1u8), BigUint::from(1u8)); self.parts];
        for gate in &self.coherent("multiplying out")?.gates {
            let size = match gate {
                Gate::AtLeast(k, inputs) => {
                    let k = if paths { inputs.len() + 1 - k } else { *k };
                    let mut choices = vec![BigUint::ZERO; k + 1];
                    choices[0] = 1u8.into();
                    for (done, &input) in inputs.iter().enumerate() {
                        for j in ((k + done + 1).saturating_sub(inputs.len()).max(1)..=k.min(done + 1)).rev() {
                            choices[j] = &choices[j] + &choices[j - 1] * &sizes[input].0;
                        }
                    }
                    let mut lengths: Vec<_> =
                        inputs.iter().filter(|&&i| sizes[i].0 != BigUint::ZERO).map(|&i| &sizes[i].1).collect();
                    lengths.sort_unstable();
                    (choices.swap_remove(k), lengths.into_iter().rev().take(k).sum())
                }
                Gate::Constant(failed) => (u8::from(*failed != paths).into(), BigUint::ZERO),
                _ => bail!(Data, "a network or a priority gate cannot be multiplied out; count its cut_sets() instead"),
            };
            if size.0.bits() > 1 << 16 {
                bail!(Limit, "multiplied out, the structure has more than 10^19728 rows; count its cut_sets() instead");
            }
            sizes.push(size);
        }
        Ok(sizes.swap_remove(self.top()))
    }
}
