//! Rewrites that keep a formula's meaning, but leave fewer variables and more independent modules.

use rustc_hash::FxHashMap;

use super::formula::{Formula, Literal, Operator, index};
use super::modules::Visits;
use crate::error::Result;
use crate::numeric::interrupt;

pub fn simplified(mut formula: Formula) -> Result<Formula> {
    let mut size = usize::MAX;
    for _ in 0..8 {
        interrupt::check()?;
        formula = flattened(&formula);
        let now = formula.uses().iter().map(|&uses| uses as usize).sum();
        if now >= size {
            break;
        }
        size = now;
        formula = factored(&formula);
    }
    Ok(clustered(&paired(&flattened(&formula))))
}

/// A copy in which `rewrite(new formula, old index, translation of literals)` gives each AND, unless it is `skipped`.
fn rewritten(
    old: &Formula,
    skipped: impl Fn(usize) -> bool,
    mut rewrite: impl FnMut(&mut Formula, usize, &dyn Fn(Literal) -> Literal) -> Literal,
) -> Formula {
    let (mut new, mut literals, uses) = (Formula::empty(old.networks.clone()), vec![0; old.terms.len()], old.uses());
    for (i, term) in old.terms.iter().enumerate().filter(|&(i, _)| uses[i] > 0 && !skipped(i)) {
        let translated = |literal: Literal| literals[index(literal)] ^ (literal & 1);
        literals[i] = match term.operator {
            Operator::And => rewrite(&mut new, i, &translated),
            other => new.add(other, term.inputs.iter().map(|&input| translated(input)).collect()),
        };
    }
    new.top = literals[index(old.top)] ^ (old.top & 1);
    new
}

/// An AND that only another AND uses becomes part of it.
fn flattened(old: &Formula) -> Formula {
    let (uses, mut absorbed) = (old.uses(), vec![false; old.terms.len()]);
    for (_, term) in old.terms.iter().enumerate().filter(|(i, term)| uses[*i] > 0 && term.operator == Operator::And) {
        for &input in &term.inputs {
            absorbed[index(input)] =
                input & 1 == 0 && uses[index(input)] == 1 && old.term(input).operator == Operator::And;
        }
    }
    rewritten(
        old,
        |i| absorbed[i],
        |new, i, translated| {
            let (mut waiting, mut inputs) = (old.terms[i].inputs.clone(), Vec::new());
            while let Some(input) = waiting.pop() {
                if absorbed[index(input)] {
                    waiting.extend(&old.term(input).inputs);
                } else {
                    inputs.push(translated(input));
                }
            }
            new.and(inputs)
        },
    )
}

/// Absorbs, a(a + b) = a, and takes out common factors, (a + b)(a + c) = a + bc.
fn factored(old: &Formula) -> Formula {
    let uses = old.uses();
    rewritten(
        old,
        |_| false,
        |new, i, translated| {
            let mut own: Vec<_> = old.terms[i].inputs.iter().map(|&input| translated(input)).collect();
            own.sort_unstable();
            let contains = |literal: Literal| own.binary_search(&literal).is_ok();
            // A clause is an OR among the inputs. Only one that nothing else uses is worth changing.
            let (mut kept, mut clauses) = (Vec::new(), Vec::<Vec<Literal>>::new());
            for &before in &old.terms[i].inputs {
                let (input, term) = (translated(before), new.term(translated(before)));
                if input & 1 == 0 || term.operator != Operator::And {
                    kept.push(input);
                } else if !term.inputs.iter().any(|&inner| contains(inner ^ 1)) {
                    match uses[index(before)] {
                        1 => clauses.push(term.inputs.iter().filter(|&&x| !contains(x)).map(|x| x ^ 1).collect()),
                        _ => kept.push(input),
                    }
                }
            }
            let mut occurrences: FxHashMap<Literal, Vec<usize>> = FxHashMap::default();
            for (clause, literals) in clauses.iter().enumerate() {
                literals.iter().for_each(|&literal| occurrences.entry(literal).or_default().push(clause));
            }
            let mut shared: Vec<_> = occurrences.into_iter().filter(|(_, occurrences)| occurrences.len() > 1).collect();
            shared.sort_unstable_by_key(|(literal, occurrences)| (std::cmp::Reverse(occurrences.len()), *literal));
            let mut taken = vec![false; clauses.len()];
            for (_, mut group) in shared {
                group.retain(|&clause| !taken[clause]);
                if group.len() < 2 {
                    continue;
                }
                let in_all = |x: &Literal| group.iter().all(|&clause| clauses[clause].binary_search(x).is_ok());
                let mut common: Vec<_> = clauses[group[0]].iter().copied().filter(in_all).collect();
                let rest = |&clause: &usize| {
                    taken[clause] = true;
                    new.or(clauses[clause].iter().copied().filter(|x| common.binary_search(x).is_err()).collect())
                };
                let rests = group.iter().map(rest).collect();
                common.push(new.and(rests));
                kept.push(new.or(common));
            }
            kept.extend(clauses.into_iter().zip(taken).filter(|(_, taken)| !taken).map(|(clause, _)| new.or(clause)));
            new.and(kept)
        },
    )
}

/// Inputs that always appear together become one.
fn paired(old: &Formula) -> Formula {
    let (uses, mut places) = (old.uses(), vec![Vec::new(); old.terms.len()]);
    for (i, term) in old.terms.iter().enumerate().filter(|(i, _)| uses[*i] > 0) {
        for &input in &term.inputs {
            // Under any other operator an input has no partner.
            places[index(input)].push(if term.operator == Operator::And {
                (i, input & 1)
            } else {
                (usize::MAX, input)
            });
        }
    }
    let mut classes: FxHashMap<Vec<(usize, Literal)>, usize> = FxHashMap::default();
    let class_of = |(i, mut places): (usize, Vec<(usize, Literal)>)| {
        let sign = places.first().map_or(0, |place| place.1 & 1);
        places.iter_mut().for_each(|place| place.1 ^= sign);
        *classes.entry(places).or_insert(i)
    };
    let class: Vec<usize> = places.into_iter().enumerate().map(class_of).collect();
    let modular = Visits::of(old).modules;
    grouped(old, |i| {
        let mut inputs = old.terms[i].inputs.clone();
        let key = |&input: &Literal| {
            (modular[index(input)], if modular[index(input)] { class[index(input)] } else { index(input) })
        };
        inputs.sort_by_key(key);
        inputs.chunk_by(|a, b| key(a) == key(b)).map(<[_]>::to_vec).collect()
    })
}

/// Inputs of an AND that share only among themselves become a module.
fn clustered(old: &Formula) -> Formula {
    let visits = Visits::of(old);
    grouped(old, |i| {
        let (mut inputs, span) = (old.terms[i].inputs.clone(), |input: Literal| visits.spans[index(input)]);
        inputs.sort_by_key(|&input| span(input));
        let mut clusters: Vec<((u32, u32), Vec<Literal>)> = Vec::new();
        for input in inputs {
            match clusters.last_mut() {
                Some((reach, cluster_inputs)) if span(input).0 <= reach.1 => {
                    reach.1 = reach.1.max(span(input).1);
                    cluster_inputs.push(input);
                }
                _ => clusters.push((span(input), vec![input])),
            }
        }
        let (enter, leave) = visits.first[i];
        let (inside, shared): (Vec<_>, Vec<_>) = clusters.into_iter().partition(|(at, _)| enter < at.0 && at.1 < leave);
        let singly = shared.into_iter().flat_map(|cluster| cluster.1).map(|input| vec![input]);
        inside.into_iter().map(|cluster| cluster.1).chain(singly).collect()
    })
}

/// Each AND as an AND of the ANDs of groups of its inputs.
fn grouped(old: &Formula, groups: impl Fn(usize) -> Vec<Vec<Literal>>) -> Formula {
    rewritten(
        old,
        |_| false,
        |new, i, translated| {
            let inputs =
                groups(i).into_iter().map(|group| new.and(group.into_iter().map(translated).collect())).collect();
            new.and(inputs)
        },
    )
}
