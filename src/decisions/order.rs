//! An order in which to eliminate nodes that keeps the tables small. It is found before any of them is made.

use crate::error::Result;
use crate::numeric::random::Stream;
use crate::numeric::{INF, interrupt};

pub struct Order {
    pub nodes: Vec<usize>,
    /// Of all the tables that it makes. An order that passes the limit ends there.
    pub entries: f64,
}

/// Each node's neighbours, in order.
type Links = Vec<Vec<usize>>;

fn join(links: &mut Links, nodes: &[usize]) {
    for &a in nodes {
        for &b in nodes.iter().filter(|&&b| b != a) {
            if let Err(place) = links[a].binary_search(&b) {
                links[a].insert(place, b);
            }
        }
    }
}

/// The `stages` come one after another. The larger the tables, the more orders are worth trying.
pub fn order<'a>(
    scopes: impl Iterator<Item = &'a [usize]>,
    stages: &[Vec<usize>],
    sizes: &[usize],
    limit: f64,
) -> Result<Order> {
    let mut links = vec![Vec::new(); sizes.len()];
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

/// The weighted min-fill heuristic: takes next the node whose removal makes the fewest new links, each weighed by its
/// size.
fn greedy(
    mut links: Links,
    stages: &[Vec<usize>],
    sizes: &[usize],
    limit: f64,
    mut jitter: impl FnMut() -> f64,
) -> Result<Order> {
    let entries = |around: &[usize]| around.iter().map(|node| sizes[*node] as f64).product::<f64>();
    let mut score = |links: &Links, node: usize| {
        let around = &links[node];
        if around.len() > 40 {
            return (INF, around.len() as f64);
        }
        let new = |(i, &a): (usize, &usize)| {
            let apart = around[..i].iter().map(|b| sizes[*b] * usize::from(links[a].binary_search(b).is_err()));
            sizes[a] * apart.sum::<usize>()
        };
        (around.iter().enumerate().map(new).sum::<usize>() as f64 * jitter(), entries(around))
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
            let around = std::mem::take(&mut links[node]);
            for &other in &around {
                if let Ok(place) = links[other].binary_search(&node) {
                    links[other].remove(place);
                }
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
