//! A network's BDD, made link by link with the frontier method. All that matters of the links already decided is how
//! they join the nodes that still have links to come: the frontier.

use rustc_hash::FxHashMap;

use super::edge_order::{self, Edge};
use super::table::over_budget;
use super::{Decision, FAILED, WORKS};
use crate::error::Result;
use crate::numeric::interrupt;
use crate::systems::Network;

/// Decisions on the inputs, by their position, to be numbered from 2. They come after their children.
pub struct NetworkBdd {
    pub nodes: Vec<Decision>,
    pub root: u32,
}

/// A node's place in a frontier is a bit of a word.
const WIDEST: usize = 63;

/// One link, with the places of its ends. A node keeps its place while it is in the frontier.
struct Step {
    ends: [usize; 2],
    two_way: bool,
    /// The ends that join the frontier here: (place, whether a terminal, whether the source).
    arriving: Vec<(usize, bool, bool)>,
    /// After this link: the places that have a way in still to come, and those that have a way out.
    enterable: u64,
    leavable: u64,
    /// Whether every terminal has now joined the frontier.
    complete: bool,
    /// The places in use.
    width: usize,
}

/// Both kinds of state are words that `step` changes in place. It gives the outcome, if that is now certain.
type Rule = fn(&mut Vec<u64>, &Step, bool) -> Option<u32>;

/// The BDD, and the input at each of its positions. Other networks have `used` part of the budget.
pub fn sweep(network: &Network, budget: usize, used: usize) -> Result<(NetworkBdd, Vec<usize>)> {
    let edges = edge_order::best(network);
    let inputs = edges.iter().map(|edge| edge.input).collect();
    let unlinked = |node: &usize| !edges.iter().any(|edge| edge.ends.contains(node));
    if network.terminals.iter().all(|&node| node == network.terminals[0]) || network.terminals.iter().any(unlinked) {
        let root = if network.terminals.iter().all(|&node| node == network.terminals[0]) { WORKS } else { FAILED };
        return Ok((NetworkBdd { nodes: Vec::new(), root }, inputs));
    }
    let steps = steps(network, &edges).ok_or_else(|| over_budget(budget))?;
    let rule: Rule = if network.directed { directed } else { undirected };
    let mut states: Vec<Box<[u64]>> = vec![Box::default()];
    let (mut levels, mut spent, mut state) = (Vec::new(), used, Vec::new());
    for step in &steps {
        let mut next: FxHashMap<Box<[u64]>, u32> = FxHashMap::default();
        next.reserve(states.len());
        let (mut level, mut words) = (Vec::with_capacity(states.len()), 0);
        for (i, before) in states.iter().enumerate() {
            level.push([false, true].map(|works| {
                state.clear();
                state.extend_from_slice(before);
                rule(&mut state, step, works).or_else(|| next.get(&state[..]).copied()).unwrap_or_else(|| {
                    let id = next.len() as u32 + 2;
                    words += state.len() + 8;
                    next.insert(state[..].into(), id);
                    id
                })
            }));
            // Two levels of states are stored at once, and each state is as large as a few nodes.
            if spent + words / 3 > budget {
                return Err(over_budget(budget));
            }
            if i % 8192 == 0 {
                interrupt::check()?;
            }
        }
        spent += level.len();
        levels.push(level);
        states = vec![Box::default(); next.len()];
        next.into_iter().for_each(|(state, id)| states[id as usize - 2] = state);
    }
    Ok((reduced(levels), inputs))
}

/// Merges, from the last level up, the states that turn out to be alike.
fn reduced(levels: Vec<Vec<[u32; 2]>>) -> NetworkBdd {
    let (mut nodes, mut below, mut known) = (Vec::new(), Vec::<u32>::new(), FxHashMap::default());
    for (position, level) in levels.into_iter().enumerate().rev() {
        known.clear();
        let node = |children: [u32; 2]| {
            let [failed, works] = children.map(|id| if id < 2 { id } else { below[id as usize - 2] });
            if failed == works {
                return failed;
            }
            *known.entry((failed, works)).or_insert_with(|| {
                nodes.push(Decision { test: position as u32, failed, works });
                nodes.len() as u32 + 1
            })
        };
        below = level.into_iter().map(node).collect();
    }
    NetworkBdd { nodes, root: below[0] }
}

/// None if the frontier grows too wide.
fn steps(network: &Network, edges: &[Edge]) -> Option<Vec<Step>> {
    let (mut ways_in, mut ways_out) = (vec![0; network.nodes()], vec![0; network.nodes()]);
    let arcs = |&Edge { ends: [a, b], two_way, .. }: &Edge| [(a, b), (b, a)].into_iter().take(1 + usize::from(two_way));
    for (from, to) in edges.iter().flat_map(arcs) {
        (ways_out[from], ways_in[to]) = (ways_out[from] + 1, ways_in[to] + 1);
    }
    let mut terminal = vec![false; network.nodes()];
    network.terminals.iter().for_each(|&node| terminal[node] = true);
    let mut missing = terminal.iter().filter(|&&terminal| terminal).count();
    let (mut places, mut enterable, mut leavable) = (vec![usize::MAX; network.nodes()], 0u64, 0u64);
    let mut steps = Vec::new();
    for edge in edges {
        let (mut arriving, mut taken) = (Vec::new(), enterable | leavable);
        for node in edge.ends {
            if places[node] == usize::MAX {
                places[node] = Some(taken.trailing_ones() as usize).filter(|&place| place < WIDEST)?;
                taken |= 1 << places[node];
                missing -= usize::from(terminal[node]);
                arriving.push((places[node], terminal[node], node == network.terminals[0]));
            }
        }
        for (from, to) in arcs(edge) {
            (ways_out[from], ways_in[to]) = (ways_out[from] - 1, ways_in[to] - 1);
        }
        for node in edge.ends {
            let with = |set: u64, ways: u32| set & !(1 << places[node]) | u64::from(ways > 0) << places[node];
            (enterable, leavable) = (with(enterable, ways_in[node]), with(leavable, ways_out[node]));
        }
        let (ends, width) = (edge.ends.map(|node| places[node]), 64 - taken.leading_zeros() as usize);
        steps.push(Step { ends, two_way: edge.two_way, arriving, enterable, leavable, complete: missing == 0, width });
    }
    Some(steps)
}

/// A byte for each place: 0 if it is empty, else one more than the first place of its group, plus `MARK` if the group
/// contains a terminal.
fn undirected(state: &mut Vec<u64>, step: &Step, works: bool) -> Option<u32> {
    const MARK: u8 = 128;
    let mut all = [0; 64];
    state.iter().zip(all.as_chunks_mut().0).for_each(|(word, bytes)| *bytes = word.to_le_bytes());
    let groups = &mut all[..step.width];
    for &(place, terminal, _) in &step.arriving {
        groups[place] = (place as u8 + 1) | (MARK * u8::from(terminal));
    }
    let [a, b] = step.ends.map(|place| groups[place]);
    if works && a != b {
        let joined = (a & !MARK).min(b & !MARK) | ((a | b) & MARK);
        groups.iter_mut().for_each(|group| *group = if *group == a || *group == b { joined } else { *group });
        if step.complete && joined & MARK != 0 && groups.iter().all(|&group| group & MARK == 0 || group == joined) {
            return Some(WORKS);
        }
    }
    for place in step.ends.into_iter().filter(|place| step.enterable >> place & 1 == 0) {
        let old = std::mem::take(&mut groups[place]);
        match groups.iter().position(|&group| group == old) {
            Some(first) => {
                let new = (first as u8 + 1) | (old & MARK);
                groups.iter_mut().for_each(|group| *group = if *group == old { new } else { *group });
            }
            None if old & MARK != 0 => return Some(FAILED),
            None => {}
        }
    }
    state.clear();
    state.extend(all.as_chunks().0[..step.width.div_ceil(8)].iter().map(|bytes| u64::from_le_bytes(*bytes)));
    None
}

/// The places that the source reaches; the number of needs; for each terminal not yet reached, its need, which is the
/// places that reach it; then for each place, the others that it reaches.
fn directed(state: &mut Vec<u64>, step: &Step, works: bool) -> Option<u32> {
    state.resize(state.len().max(2), 0);
    let (mut reached, mut leads) = (state[0], [0u64; 64]);
    let rows = &state[2 + state[1] as usize..];
    leads[..rows.len()].copy_from_slice(rows);
    state.truncate(2 + state[1] as usize);
    for &(place, terminal, source) in &step.arriving {
        reached |= u64::from(source) << place;
        state.extend((terminal && !source).then_some(1 << place));
    }
    let [a, b] = step.ends;
    for (from, to) in [(a, b), (b, a)].into_iter().take(usize::from(works) * (1 + usize::from(step.two_way))) {
        let onward = leads[to] | 1 << to;
        let sources =
            (0..step.width).filter(|&i| i == from || leads[i] >> from & 1 == 1).fold(0u64, |set, i| set | 1 << i);
        (0..step.width).filter(|i| sources >> i & 1 == 1).for_each(|i| leads[i] |= onward & !(1 << i));
        reached |= if reached >> from & 1 == 1 { onward } else { 0 };
        state[2..].iter_mut().filter(|need| **need >> to & 1 == 1).for_each(|need| *need |= sources);
    }
    let mut needs: Vec<u64> =
        state.drain(2..).filter(|need| need & reached == 0).map(|need| need & step.enterable).collect();
    if needs.is_empty() && step.complete {
        return Some(WORKS);
    }
    if needs.contains(&0) || (step.complete && reached & step.leavable == 0) {
        return Some(FAILED);
    }
    // A need that contains another is met whenever that one is.
    needs.sort_unstable();
    for need in needs {
        if !state[2..].iter().any(|other| other & !need == 0) {
            state.push(need);
        }
    }
    (state[0], state[1]) = (reached & step.leavable, state.len() as u64 - 2);
    let open = step.enterable & !reached;
    state.extend((0..step.width).map(|i| if open >> i & 1 == 1 { leads[i] & step.leavable & !reached } else { 0 }));
    None
}
