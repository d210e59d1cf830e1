//! Recognises the simple structures that some methods are made for.

use super::{Assembly, Effect, Gate, Structure};

/// A structure in which no part is repeated and there is no network.
pub enum BlockTree {
    Part(usize),
    /// Works while at least so many of these do.
    Group(usize, Vec<BlockTree>),
}

/// Parts of one type, of which so many must work.
#[derive(Clone, PartialEq)]
pub struct Block {
    pub kind: usize,
    pub needed: usize,
    pub parts: Vec<usize>,
}

const DEEPEST: usize = 200;

impl BlockTree {
    /// Series within series are always merged; parallel within parallel only if `flat`.
    pub fn of(structure: &Structure, flat: bool) -> Option<Self> {
        Self::below((structure, flat), structure.top(), &mut vec![false; structure.top() + 1], 0)
    }

    fn below((structure, flat): (&Structure, bool), input: usize, seen: &mut [bool], depth: usize) -> Option<Self> {
        if std::mem::replace(&mut seen[input], true) || depth > DEEPEST {
            return None;
        }
        let (k, inputs) = match structure.gate(input) {
            None => return Some(Self::Part(input)),
            Some(Gate::AtLeast(k, inputs)) => (*k, inputs),
            Some(_) => return None,
        };
        if let [only] = inputs[..] {
            return Self::below((structure, flat), only, seen, depth + 1);
        }
        let (series, parallel) = (k == 1, k == inputs.len());
        let (mut waiting, mut children): (Vec<usize>, _) = (inputs.iter().rev().copied().collect(), Vec::new());
        while let Some(input) = waiting.pop() {
            match structure.gate(input) {
                Some(Gate::AtLeast(k, inner))
                    if !seen[input] && ((series && *k == 1) || (parallel && flat && *k == inner.len())) =>
                {
                    seen[input] = true;
                    waiting.extend(inner.iter().rev());
                }
                _ => children.push(Self::below((structure, flat), input, seen, depth + 1)?),
            }
        }
        let needed = if series {
            children.len()
        } else if parallel {
            1
        } else {
            inputs.len() + 1 - k
        };
        Some(Self::Group(needed, children))
    }

    pub fn parts(&self) -> Vec<usize> {
        match self {
            Self::Part(part) => vec![*part],
            Self::Group(_, children) => children.iter().flat_map(Self::parts).collect(),
        }
    }
}

impl Assembly {
    /// The blocks, if the system is a series of them.
    pub fn blocks(&self) -> Option<Vec<Block>> {
        if self
            .parts
            .iter()
            .any(|part| matches!(part.effect, Effect::HazardFraction(_) | Effect::ProbabilityFraction(_)))
        {
            return None;
        }
        let children = match BlockTree::of(&self.compiled.structure, true)? {
            BlockTree::Group(needed, children) if needed == children.len() => children,
            other => vec![other],
        };
        let block = |child: BlockTree| {
            let (parts, (needed, size)) = (
                child.parts(),
                if let BlockTree::Group(needed, inner) = &child { (*needed, inner.len()) } else { (1, 1) },
            );
            let alike = parts.iter().all(|&part| self.parts[part] == self.parts[parts[0]]);
            (alike && size == parts.len()).then(|| Block { kind: self.parts[parts[0]].kind, needed, parts })
        };
        children.into_iter().map(block).collect()
    }

    /// The types of each of the pieces in series at the top, once those that share a type are put together.
    pub fn series_groups(&self) -> Vec<Vec<usize>> {
        let kinds = Vec::from_iter(self.parts.iter().map(|part| part.kind));
        self.compiled.structure.series_groups(&kinds, self.kinds.len(), &[])
    }

    /// Whether the system fails as soon as any part does.
    pub fn is_series(&self) -> bool {
        let gates = &self.compiled.structure.gates;
        gates.iter().all(|gate| matches!(gate, Gate::AtLeast(1, _)))
            && self.parts.iter().all(|part| part.effect == Effect::Whole)
    }
}

impl Structure {
    /// Each part is of one of `count` kinds. Gives the kinds in each of the pieces in series at the top, once those are
    /// put together that share a kind, or whose kinds are in one of the `links`.
    pub fn series_groups(&self, kinds: &[usize], count: usize, links: &[Vec<usize>]) -> Vec<Vec<usize>> {
        let mut parents: Vec<usize> = (0..count).collect();
        let find = |parents: &mut [usize], mut kind: usize| {
            while parents[kind] != kind {
                (parents[kind], kind) = (parents[parents[kind]], parents[kind]);
            }
            kind
        };
        // An input lies within a piece unless all that is above it is in series.
        let mut within = vec![false; self.top() + 1];
        for (i, gate) in self.gates.iter().enumerate().rev() {
            within[self.parts + i] |= !matches!(gate, Gate::AtLeast(1, _));
            let inside = within[self.parts + i];
            gate.inputs().into_iter().for_each(|input| within[input] |= inside);
        }
        let mut some_kind: Vec<Option<usize>> = kinds.iter().copied().map(Some).collect();
        for (gate, &inside) in self.gates.iter().zip(&within[self.parts..]) {
            let kinds: Vec<usize> = gate.inputs().into_iter().filter_map(|input| some_kind[input]).collect();
            for &kind in kinds.iter().filter(|_| inside) {
                let (first, own) = (find(&mut parents, kinds[0]), find(&mut parents, kind));
                parents[own] = first;
            }
            some_kind.push(kinds.first().copied());
        }
        for link in links {
            for &kind in link {
                let (first, own) = (find(&mut parents, link[0]), find(&mut parents, kind));
                parents[own] = first;
            }
        }
        let mut groups = vec![Vec::new(); parents.len()];
        (0..parents.len()).for_each(|kind| groups[find(&mut parents, kind)].push(kind));
        groups.retain(|group| !group.is_empty());
        groups
    }
}
