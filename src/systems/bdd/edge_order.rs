//! An order of a network's links that keeps the frontier narrow.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::numeric::logs::logaddexp;
use crate::systems::Network;

#[derive(Clone, Copy)]
pub struct Edge {
    pub ends: [usize; 2],
    pub two_way: bool,
    pub input: usize,
}

/// The links that can matter, in the cheapest of several orders.
pub fn best(network: &Network) -> Vec<Edge> {
    let edges = edges(network);
    let mut neighbours = vec![Vec::new(); network.nodes()];
    for &Edge { ends: [a, b], .. } in &edges {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    for list in &mut neighbours {
        list.sort_unstable();
        list.dedup();
    }
    let around = walk(&neighbours, network.terminals[0], false);
    // Small networks can afford to start from more places.
    let tries = (200_000 / (edges.len() + 1)).clamp(1, 40);
    let starts = around.iter().rev().step_by(around.len().div_ceil(tries)).chain(&around[..1]);
    let orders = starts.flat_map(|&start| [false, true].map(|greedy| walk(&neighbours, start, greedy)));
    let ordered = |nodes: Vec<usize>| {
        let mut rank = vec![usize::MAX; neighbours.len()];
        nodes.iter().enumerate().for_each(|(i, &node)| rank[node] = i);
        let mut order: Vec<_> = edges.iter().copied().filter(|link| rank[link.ends[0]] != usize::MAX).collect();
        order.sort_by_key(|link| {
            (rank[link.ends[0]].max(rank[link.ends[1]]), rank[link.ends[0]].min(rank[link.ends[1]]))
        });
        (ln_cost(&order, neighbours.len()), order)
    };
    let as_given = (0..neighbours.len()).filter(|_| around.len() == neighbours.len()).collect::<Vec<_>>();
    let candidates = orders.chain((!as_given.is_empty()).then_some(as_given));
    candidates.map(ordered).min_by(|a, b| a.0.total_cmp(&b.0)).map_or_else(Vec::new, |best| best.1)
}

/// Without loops, and with opposite links that share an input as one.
fn edges(network: &Network) -> Vec<Edge> {
    let (mut edges, mut known) = (Vec::<Edge>::new(), FxHashMap::default());
    for link in network.links.iter().filter(|link| link.from != link.to) {
        let i = *known.entry((link.from.min(link.to), link.from.max(link.to), link.input)).or_insert(edges.len());
        match edges.get_mut(i) {
            Some(other) => other.two_way |= other.ends[0] != link.from,
            None => edges.push(Edge { ends: [link.from, link.to], two_way: !network.directed, input: link.input }),
        }
    }
    edges
}

/// The nodes that are joined to `start`: breadth first or, if `greedy`, always the one that widens the frontier least.
fn walk(neighbours: &[Vec<usize>], start: usize, greedy: bool) -> Vec<usize> {
    let mut unplaced: Vec<usize> = neighbours.iter().map(Vec::len).collect();
    let (mut placed, mut met) = (vec![false; neighbours.len()], vec![usize::MAX; neighbours.len()]);
    // How many nodes of the frontier wait only for each.
    let mut closes = vec![0; neighbours.len()];
    let (mut order, mut queue, mut clock) = (Vec::new(), BinaryHeap::from([(0, Reverse(0), start)]), 0);
    while let Some((_, _, node)) = queue.pop() {
        if std::mem::replace(&mut placed[node], true) {
            continue;
        }
        order.push(node);
        neighbours[node].iter().for_each(|&other| unplaced[other] -= 1);
        let nearly_closed =
            neighbours[node].iter().chain([&node]).filter(|&&other| placed[other] && unplaced[other] == 1);
        let awaited: Vec<_> =
            nearly_closed.filter_map(|&other| neighbours[other].iter().find(|&&last| !placed[last])).collect();
        awaited.iter().for_each(|&&last| closes[last] += 1);
        for &other in neighbours[node].iter().chain(awaited).filter(|&&other| !placed[other]) {
            clock += 1;
            met[other] = met[other].min(clock);
            let gain = if greedy { closes[other] + usize::from(unplaced[other] == 0) } else { 0 };
            queue.push((gain, Reverse(met[other]), other));
        }
    }
    order
}

/// The states grow about threefold with each node of the frontier.
fn ln_cost(order: &[Edge], nodes: usize) -> f64 {
    let mut left = vec![0; nodes];
    order.iter().flat_map(|link| link.ends).for_each(|node| left[node] += 1);
    let (all, mut width) = (left.clone(), 0.0);
    order.iter().fold(0.0, |cost, link| {
        for node in link.ends {
            width += f64::from(left[node] == all[node]) - f64::from(left[node] == 1);
            left[node] -= 1;
        }
        logaddexp(cost, 1.1 * width)
    })
}
