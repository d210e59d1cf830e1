//! Recognises the simple structures that some methods are made for.

use super::{Assembly, Effect, Gate, Structure};

/// A structure in which no part is repeated and there is no network, with nested gates of one kind merged.
pub enum Shape {
    Part(usize),
    /// Works while at least so many of these do.
    Group(usize, Vec<Shape>),
}

/// Parts of one type, of which so many must work.
#[derive(Clone, PartialEq)]
pub struct Block {
    pub kind: usize,
    pub needed: usize,
    pub parts: Vec<usize>,
}

const DEEPEST: usize = 200;

impl Shape {
    pub fn of(structure: &Structure) -> Option<Self> {
        Self::below(structure, structure.top(), &mut vec![false; structure.top() + 1], 0)
    }

    fn below(structure: &Structure, input: usize, seen: &mut [bool], depth: usize) -> Option<Self> {
        if std::mem::replace(&mut seen[input], true) || depth > DEEPEST {
            return None;
        }
        let (k, inputs) = match structure.gate(input) {
            None => return Some(Self::Part(input)),
            Some(Gate::AtLeast(k, inputs)) => (*k, inputs),
            Some(_) => return None,
        };
        if let [only] = inputs[..] {
            return Self::below(structure, only, seen, depth + 1);
        }
        let (series, parallel) = (k == 1, k == inputs.len());
        let (mut waiting, mut members): (Vec<usize>, _) = (inputs.iter().rev().copied().collect(), Vec::new());
        while let Some(input) = waiting.pop() {
            match structure.gate(input) {
                Some(Gate::AtLeast(k, inner))
                    if !seen[input] && ((series && *k == 1) || (parallel && *k == inner.len())) =>
                {
                    seen[input] = true;
                    waiting.extend(inner.iter().rev());
                }
                _ => members.push(Self::below(structure, input, seen, depth + 1)?),
            }
        }
        let needed = if series {
            members.len()
        } else if parallel {
            1
        } else {
            inputs.len() + 1 - k
        };
        Some(Self::Group(needed, members))
    }

    pub fn parts(&self) -> Vec<usize> {
        match self {
            Self::Part(part) => vec![*part],
            Self::Group(_, members) => members.iter().flat_map(Self::parts).collect(),
        }
    }
}

impl Assembly {
    /// The blocks, if the system is a series of them.
    pub fn blocks(&self) -> Option<Vec<Block>> {
        if self.parts.iter().any(|part| matches!(part.effect, Effect::HazardShare(_) | Effect::ChanceShare(_))) {
            return None;
        }
        let members = match Shape::of(&self.compiled.structure)? {
            Shape::Group(needed, members) if needed == members.len() => members,
            other => vec![other],
        };
        let block = |member: Shape| {
            let (parts, (needed, size)) = (
                member.parts(),
                if let Shape::Group(needed, inner) = &member { (*needed, inner.len()) } else { (1, 1) },
            );
            let alike = parts.iter().all(|&part| self.parts[part] == self.parts[parts[0]]);
            (alike && size == parts.len()).then(|| Block { kind: self.parts[parts[0]].kind, needed, parts })
        };
        members.into_iter().map(block).collect()
    }

    /// Whether the system fails as soon as any part does.
    pub fn is_series(&self) -> bool {
        let gates = &self.compiled.structure.gates;
        gates.iter().all(|gate| matches!(gate, Gate::AtLeast(1, _)))
            && self.parts.iter().all(|part| part.effect == Effect::Whole)
    }
}
