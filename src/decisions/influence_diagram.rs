//! Influence diagrams: chance nodes, decisions in the order of time with no forgetting, and gains that add up.

use super::elimination::Potentials;
use super::factor::{Factor, others};
use crate::error::{Result, bail, probability, require};
use crate::numeric::INF;
use crate::numeric::logs::{self, logsumexp};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Chance,
    Decision,
    Gain,
}

/// The table runs over the parents in order, and then over a chance node's own states.
pub struct Node {
    pub name: String,
    pub kind: Kind,
    pub states: usize,
    pub parents: Vec<usize>,
    pub table: Vec<f64>,
}

/// Probabilities that sum to one but for rounding, made to do so exactly.
pub fn normalised(row: &[f64], whose: &str) -> Result<Vec<f64>> {
    row.iter().try_for_each(|p| {
        if (0.0..=1.0).contains(p) { Ok(()) } else { probability(&format!("a probability of {whose}"), *p).map(drop) }
    })?;
    let total: f64 = row.iter().sum();
    require!((total - 1.0).abs() <= 1e-6, "the probabilities {row:?} of {whose} sum to {total:.9}, not to 1");
    Ok(row.iter().map(|p| p / total).collect())
}

pub struct Solution {
    pub gain: f64,
    /// Each free decision, with its best option against what matters of all that is known by then.
    pub policies: Vec<(usize, Factor)>,
}

pub struct InfluenceDiagram {
    names: Vec<String>,
    kinds: Vec<Kind>,
    sizes: Vec<usize>,
    /// A decision's include the one before it.
    parents: Vec<Vec<usize>>,
    factors: Vec<Factor>,
    limit: f64,
}

type Evidence<'a> = &'a [(usize, usize)];

impl InfluenceDiagram {
    pub fn new(nodes: Vec<Node>, limit: f64) -> Result<Self> {
        let sizes: Vec<usize> = nodes.iter().map(|node| node.states).collect();
        let kinds: Vec<Kind> = nodes.iter().map(|node| node.kind).collect();
        let (mut diagram, mut earlier) =
            (Self { names: Vec::new(), kinds, sizes, parents: Vec::new(), factors: Vec::new(), limit }, None);
        for (i, Node { name, kind, states, mut parents, mut table }) in nodes.into_iter().enumerate() {
            let sound = |parent: &usize| diagram.kinds.get(*parent).is_some_and(|kind| *kind != Kind::Gain);
            require!(parents.iter().all(sound), "{name:?} cannot depend on a cost or a gain");
            let scope = [&parents[..], &[i][..usize::from(kind == Kind::Chance)]].concat();
            let entries = scope.iter().map(|node| diagram.sizes[*node] as f64).product::<f64>();
            require!(
                states > 0 && (kind == Kind::Decision || entries == table.len() as f64),
                "the table of {name:?} has the wrong size"
            );
            match kind {
                Kind::Chance => {
                    let whose = format!("{name:?}");
                    for row in table.chunks_mut(states) {
                        normalised(row, &whose)?.into_iter().zip(row).for_each(|(p, entry)| *entry = p.ln());
                    }
                }
                Kind::Gain => require!(table.iter().all(|x| x.is_finite()), "every entry of {name:?} must be finite"),
                Kind::Decision => parents.extend(earlier.replace(i).filter(|earlier| !scope.contains(earlier))),
            }
            diagram.factors.push(Factor { scope, values: table });
            diagram.names.push(name);
            diagram.parents.push(parents);
        }
        diagram.depths()?;
        Ok(diagram)
    }

    fn children(&self) -> Vec<Vec<usize>> {
        let mut children = vec![Vec::new(); self.sizes.len()];
        self.parents
            .iter()
            .enumerate()
            .for_each(|(node, parents)| parents.iter().for_each(|parent| children[*parent].push(node)));
        children
    }

    /// The longest path to each node.
    pub fn depths(&self) -> Result<Vec<usize>> {
        let (children, mut waiting) = (self.children(), self.parents.iter().map(Vec::len).collect::<Vec<_>>());
        let (mut ready, mut depths) =
            (Vec::from_iter((0..waiting.len()).filter(|&node| waiting[node] == 0)), vec![0; waiting.len()]);
        while let Some(node) = ready.pop() {
            for &child in &children[node] {
                (waiting[child], depths[child]) = (waiting[child] - 1, depths[child].max(depths[node] + 1));
                ready.extend((waiting[child] == 0).then_some(child));
            }
        }
        let Some(stuck) = waiting.iter().position(|count| *count > 0) else { return Ok(depths) };
        let back = |node: &usize| self.parents[*node].iter().copied().find(|parent| waiting[*parent] > 0);
        let first = std::iter::successors(Some(stuck), back).nth(waiting.len()).unwrap_or(stuck);
        let rest = std::iter::successors(back(&first), back).take_while(|node| *node != first).take(12);
        let names: Vec<String> =
            [first].into_iter().chain(rest).chain([first]).map(|node| format!("{:?}", self.names[node])).collect();
        bail!(
            Data,
            "there is a cycle: {}. Decisions count as made in the order in which they were added",
            names.join(" comes after ")
        )
    }

    /// Some nodes, and all that lead to them by way of the nodes that are `open`.
    fn ancestors(&self, of: impl IntoIterator<Item = usize>, open: impl Fn(usize) -> bool) -> Vec<bool> {
        let (mut found, mut next) = (vec![false; self.sizes.len()], Vec::from_iter(of));
        while let Some(node) = next.pop() {
            if !std::mem::replace(&mut found[node], true) && open(node) {
                next.extend(&self.parents[node]);
            }
        }
        found
    }

    fn known(&self, evidence: Evidence) -> Result<Vec<Option<usize>>> {
        let mut known = vec![None; self.sizes.len()];
        for &(node, state) in evidence {
            require!(
                self.kinds[node] != Kind::Gain && state < self.sizes[node],
                "{:?} has no such state",
                self.names[node]
            );
            known[node] = Some(state);
        }
        Ok(known)
    }

    fn potentials(&self, needed: &[bool], known: &[Option<usize>]) -> Result<Potentials<'_>> {
        let of = |kind: Kind| {
            let nodes = (0..needed.len()).filter(|&node| needed[node] && self.kinds[node] == kind);
            nodes.map(|node| self.factors[node].given(known, &self.sizes)).collect::<Result<_>>()
        };
        Ok(Potentials { sizes: &self.sizes, chances: of(Kind::Chance)?, gains: of(Kind::Gain)? })
    }

    /// The tables that bear on some nodes and the evidence, and the nodes in them.
    fn relevant(&self, asked: &[usize], known: &[Option<usize>]) -> Result<(Potentials<'_>, Vec<usize>)> {
        let seen = (0..known.len()).filter(|&node| known[node].is_some());
        let needed = self.ancestors(asked.iter().copied().chain(seen), |node| self.kinds[node] == Kind::Chance);
        let free: Vec<usize> = (0..known.len()).filter(|&node| needed[node] && known[node].is_none()).collect();
        if let Some(&node) = free.iter().find(|&&node| self.kinds[node] != Kind::Chance) {
            bail!(
                Data,
                "this depends on {:?}, which is no chance node; a decision's option must be given",
                self.names[node]
            );
        }
        Ok((self.potentials(&needed, known)?, free))
    }

    /// The distribution of each of these nodes by itself.
    pub fn marginals(&self, asked: &[usize], evidence: Evidence) -> Result<Vec<f64>> {
        let known = self.known(evidence)?;
        let (potentials, free) = self.relevant(asked, &known)?;
        let order = potentials.order(&[free], &[], self.limit, &self.names)?;
        let Some(found) = potentials.marginals(&order)? else { return self.refuse(evidence) };
        let own = |&node: &usize| {
            let (total, seen, found) = (found[node].iter().sum::<f64>(), known[node], &found[node]);
            (0..self.sizes[node])
                .map(move |state| seen.map_or_else(|| found[state] / total, |seen| f64::from(seen == state)))
        };
        Ok(asked.iter().flat_map(own).collect())
    }

    /// ln of the probability of the evidence together with each combination of some nodes' states.
    fn joint(&self, asked: &[usize], evidence: Evidence) -> Result<Vec<f64>> {
        let known = self.known(evidence)?;
        let (mut potentials, free) = self.relevant(asked, &known)?;
        let hidden = free.into_iter().filter(|node| !asked.contains(node)).collect();
        potentials
            .order(&[hidden], asked, self.limit, &self.names)?
            .into_iter()
            .try_for_each(|node| potentials.average(node))?;
        for (node, state) in asked.iter().filter_map(|&node| Some((node, known[node]?))) {
            potentials.chances.push(Factor {
                scope: vec![node],
                values: (0..self.sizes[node]).map(|own| f64::from(own == state).ln()).collect(),
            });
        }
        Ok(Factor::sum(&Vec::from_iter(&potentials.chances), asked.to_vec(), &self.sizes)?.values)
    }

    pub fn ln_probability(&self, evidence: Evidence) -> Result<f64> {
        Ok(self.joint(&[], evidence)?[0])
    }

    fn refuse<T>(&self, evidence: Evidence) -> Result<T> {
        let (mut kept, chances): (Vec<_>, Vec<_>) =
            evidence.iter().partition(|seen| self.kinds[seen.0] == Kind::Decision);
        for seen in chances {
            kept.push(seen);
            require!(
                self.ln_probability(&kept)? > -INF,
                "the evidence is impossible: {:?} cannot be in that state, with the rest",
                self.names[seen.0]
            );
        }
        bail!(Data, "the evidence is impossible")
    }

    pub fn query(&self, asked: &[usize], evidence: Evidence) -> Result<Vec<f64>> {
        match logs::softmax(&self.joint(asked, evidence)?) {
            (chances, total) if total > -INF => Ok(chances),
            _ => self.refuse(evidence),
        }
    }

    /// What the arcs `shown` add to the best expected gain. A difference that is only rounding is 0.
    pub fn value_of_information(&self, evidence: Evidence, shown: &[(usize, usize)]) -> Result<f64> {
        let (informed, blind) = (self.solve(evidence, shown)?.gain, self.solve(evidence, &[])?.gain);
        Ok(if informed - blind > 1e-12 * informed.abs().max(blind.abs()) { informed - blind } else { 0.0 })
    }

    /// What is given holds from the start. Each of `shown` is a chance node, and a decision that sees it too.
    pub fn solve(&self, evidence: Evidence, shown: &[(usize, usize)]) -> Result<Solution> {
        let (known, n) = (self.known(evidence)?, self.sizes.len());
        if self.ln_probability(evidence)? == -INF {
            return self.refuse(evidence);
        }
        let decisions: Vec<usize> = (0..n).filter(|&node| self.kinds[node] == Kind::Decision).collect();
        let mut stage = vec![decisions.len(); n];
        for (i, &decision) in decisions.iter().enumerate().rev() {
            let extra = shown.iter().filter(|arc| arc.1 == decision).map(|arc| arc.0);
            self.parents[decision].iter().copied().chain(extra).for_each(|seen| stage[seen] = i);
        }
        for &(seen, decision) in shown {
            require!(
                self.kinds[seen] == Kind::Chance && self.kinds[decision] == Kind::Decision,
                "a chance node is learned before a decision"
            );
            require!(
                !self.ancestors([seen], |_| true)[decision],
                "{:?} cannot be known before {:?}, on which it depends",
                self.names[seen],
                self.names[decision]
            );
        }
        let counts = |node: &usize| {
            self.kinds[*node] != Kind::Chance || stage[*node] < decisions.len() || known[*node].is_some()
        };
        let needed = self.ancestors((0..n).filter(counts), |_| true);
        let mut stages = Vec::new();
        for i in (0..=decisions.len()).rev() {
            stages.push(Vec::from_iter(decisions.get(i).copied()));
            stages.push(
                (0..n).filter(|&node| needed[node] && self.kinds[node] == Kind::Chance && stage[node] == i).collect(),
            );
        }
        stages.iter_mut().for_each(|stage| stage.retain(|node| known[*node].is_none()));
        let (mut potentials, mut policies) = (self.potentials(&needed, &known)?, Vec::new());
        for node in potentials.order(&stages, &[], self.limit, &self.names)? {
            match self.kinds[node] {
                Kind::Decision => policies.push((node, potentials.choose(node)?)),
                _ => potentials.average(node)?,
            }
        }
        policies.reverse();
        Ok(Solution { gain: potentials.gains.iter().map(|gain| gain.values[0]).sum(), policies })
    }

    /// Whether the arcs alone show two sets of nodes to be independent, given a third (d-separation), by a search of
    /// the moral graph.
    pub fn independent(&self, first: &[usize], second: &[usize], given: &[usize]) -> bool {
        // A decision may depend on all that earlier ones saw.
        let (mut families, mut seen) = (self.parents.clone(), Vec::new());
        let kept = self.ancestors([first, second, given].concat(), |_| true);
        let mut families_of = vec![Vec::new(); kept.len()];
        for (node, family) in families.iter_mut().enumerate() {
            if self.kinds[node] == Kind::Decision {
                seen.append(family);
                family.clone_from(&seen);
            }
            family.push(node);
            family.iter().filter(|_| kept[node]).for_each(|own| families_of[*own].push(node));
        }
        let (mut visited, mut next) = (vec![false; kept.len()], first.to_vec());
        given.iter().for_each(|node| visited[*node] = true);
        while let Some(node) = next.pop() {
            if !std::mem::replace(&mut visited[node], true) {
                if second.contains(&node) {
                    return false;
                }
                families_of[node].iter().for_each(|family| next.append(&mut families[*family]));
            }
        }
        true
    }

    /// The parents that two nodes share once the arc between them is reversed, and the tables of its head and its tail.
    pub fn reversed(&self, tail: usize, head: usize, rank: &[usize]) -> Result<(Vec<usize>, Vec<f64>, Vec<f64>)> {
        let (from, to) = (&self.names[tail], &self.names[head]);
        let chances = self.kinds[tail] == Kind::Chance && self.kinds[head] == Kind::Chance;
        require!(
            chances && self.parents[head].contains(&tail),
            "there is no arc between chance nodes from {from:?} to {to:?}"
        );
        let around = self.ancestors(self.parents[head].iter().copied().filter(|parent| *parent != tail), |_| true);
        require!(
            !around[tail],
            "another path leads from {from:?} to {to:?}, so reversing their arc would make a cycle"
        );
        let both = [&self.factors[tail], &self.factors[head]];
        let mut shared: Vec<usize> = others(&both, tail).into_iter().filter(|node| *node != head).collect();
        shared.sort_by_key(|node| rank[*node]);
        let scope = [&shared[..], &[head, tail]].concat();
        if scope.iter().map(|node| self.sizes[*node] as f64).product::<f64>() > self.limit {
            bail!(Limit, "reversed, the table of {from:?} would pass {:e} entries", self.limit);
        }
        let (joint, mut of_head, mut of_tail) = (Factor::sum(&both, scope, &self.sizes)?, Vec::new(), Vec::new());
        for row in joint.values.chunks(self.sizes[tail]) {
            let total = logsumexp(row);
            of_head.push(total.exp().min(1.0));
            of_tail.extend(
                row.iter()
                    .map(|ln_p| if total > -INF { (ln_p - total).exp().min(1.0) } else { 1.0 / row.len() as f64 }),
            );
        }
        Ok((shared, of_head, of_tail))
    }
}
