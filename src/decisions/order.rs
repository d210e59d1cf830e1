//! An order in which to eliminate nodes that keeps the tables small. It is found before any of them is made.

use std::collections::BTreeSet;

use crate::error::Result;
use crate::numeric::random::Stream;
use crate::numeric::{INF, interrupt};

pub struct Order {
    pub nodes: Vec<usize>,
    /// Of all the tables that it makes. An order that passes the limit ends there.
    pub entries: f64,
}

type Links = Vec<BTreeSet<usize>>;

fn join(links: &mut Links, nodes: &[usize]) {
    nodes.iter().for_each(|a| links[*a].extend(nodes.iter().filter(|b| *b != a)));
}

/// The `stages` come one after another. The larger the tables, the more orders are worth trying.
pub fn order<'a>(
    scopes: impl Iterator<Item = &'a [usize]>,
    stages: &[Vec<usize>],
    sizes: &[usize],
    limit: f64,
) -> Result<Order> {
    let mut links = vec![BTreeSet::new(); sizes.len()];
    scopes.for_each(|scope| join(&mut links, scope));
    let mut best = greedy(links.clone(), stages, sizes, limit, || 1.0)?;
    for attempt in 1..32 {
        if best.entries.min(limit) < 600.0 * attempt as f64 * sizes.len() as f64 || attempt * sizes.len() > 5000 {
            break;
        }
        let mut stream = Stream::new(0, attempt as u64);
        let other = greedy(links.clone(), stages, sizes, best.entries.min(limit), || 1.0 + stream.uniform())?;
        best = if other.entries <= best.entries.min(limit) { other } else { best };
    }
    Ok(best)
}

/// Takes next the node whose removal makes the fewest new links, each weighed by its size.
fn greedy(
    mut links: Links,
    stages: &[Vec<usize>],
    sizes: &[usize],
    limit: f64,
    mut jitter: impl FnMut() -> f64,
) -> Result<Order> {
    let entries = |around: &BTreeSet<usize>| around.iter().map(|node| sizes[*node] as f64).product::<f64>();
    let mut score = |links: &Links, node: usize| {
        let around = &links[node];
        if around.len() > 40 {
            return (INF, around.len() as f64);
        }
        let new = |&a: &usize| {
            around.range(..a).filter(|b| !links[a].contains(b)).map(|b| sizes[a] * sizes[*b]).sum::<usize>()
        };
        (around.iter().map(new).sum::<usize>() as f64 * jitter(), entries(around))
    };
    let (mut order, mut scores) = (Order { nodes: Vec::new(), entries: 0.0 }, vec![None; sizes.len()]);
    for stage in stages {
        let mut left = stage.clone();
        while !left.is_empty() && order.entries <= limit {
            interrupt::check()?;
            let mut best = (0, (INF, INF));
            for (i, &node) in left.iter().enumerate() {
                let own = *scores[node].get_or_insert_with(|| score(&links, node));
                best = if own < best.1 { (i, own) } else { best };
            }
            let node = left.swap_remove(best.0);
            order.entries += entries(&links[node]);
            order.nodes.push(node);
            let around = Vec::from_iter(std::mem::take(&mut links[node]));
            for &other in &around {
                links[other].remove(&node);
                scores[other] = None;
                if best.1.0 > 0.0 {
                    links[other].iter().take(41).for_each(|further| scores[*further] = None);
                }
            }
            if best.1.0 > 0.0 && order.entries <= limit {
                join(&mut links, &around);
            }
        }
    }
    Ok(order)
}
