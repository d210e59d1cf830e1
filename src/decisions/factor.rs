//! Factors: tables over some of an influence diagram's nodes. Probabilities are stored as logarithms, so that much
//! evidence cannot underflow.

use crate::error::Result;
use crate::numeric::interrupt;

/// Whether one gain is above another by more than rounding. Of equal options the first is taken.
pub fn beats(gain: f64, best: f64) -> bool {
    gain > best + 1e-12 * best.abs()
}

/// The last node of the scope runs fastest.
#[derive(Clone)]
pub struct Factor {
    pub scope: Vec<usize>,
    pub values: Vec<f64>,
}

impl Factor {
    pub fn stride(&self, node: usize, sizes: &[usize]) -> usize {
        let place = self.scope.iter().position(|own| *own == node);
        place.map_or(0, |place| self.scope[place + 1..].iter().map(|later| sizes[*later]).product())
    }

    /// The part of the table at the states that are known.
    pub fn given(&self, known: &[Option<usize>], sizes: &[usize]) -> Result<Self> {
        let start: usize = self.scope.iter().filter_map(|node| Some(known[*node]? * self.stride(*node, sizes))).sum();
        let scope: Vec<usize> = self.scope.iter().copied().filter(|node| known[*node].is_none()).collect();
        if scope.len() == self.scope.len() {
            return Ok(self.clone());
        }
        let mut values = Vec::new();
        for_each_block(&[self], &scope, sizes, |block| {
            values.extend(block.places(0).map(|place| self.values[start + place]))
        })?;
        Ok(Self { scope, values })
    }

    /// The sum of some tables, laid out over a scope that contains all of theirs.
    pub fn sum(factors: &[&Self], scope: Vec<usize>, sizes: &[usize]) -> Result<Self> {
        let mut values = Vec::new();
        for_each_block(factors, &scope, sizes, |block| {
            values.resize(block.first + block.length, 0.0);
            (0..factors.len()).for_each(|i| block.add(i, &factors[i].values, &mut values[block.first..]));
        })?;
        Ok(Self { scope, values })
    }
}

/// The nodes of some tables, but for one.
pub fn others(factors: &[&Factor], node: usize) -> Vec<usize> {
    let mut scope: Vec<usize> =
        factors.iter().flat_map(|factor| &factor.scope).copied().filter(|other| *other != node).collect();
    scope.sort_unstable();
    scope.dedup();
    scope
}

/// A run of consecutive combinations of states, long enough for vector arithmetic to pay.
pub struct Block {
    pub first: usize,
    pub length: usize,
    /// For each table: where the run starts in it, and how far beyond that each combination lies.
    starts: Vec<usize>,
    offsets: Vec<Vec<usize>>,
}

impl Block {
    pub fn places(&self, table: usize) -> impl Iterator<Item = usize> {
        let start = self.starts[table];
        self.offsets[table].iter().map(move |offset| start + offset)
    }

    fn add(&self, table: usize, values: &[f64], sums: &mut [f64]) {
        sums.iter_mut().zip(self.places(table)).for_each(|(sum, place)| *sum += values[place]);
    }
}

/// Visits every combination of states over a scope, a block at a time.
fn for_each_block(factors: &[&Factor], scope: &[usize], sizes: &[usize], mut visit: impl FnMut(&Block)) -> Result<()> {
    let mut block =
        Block { first: 0, length: 1, starts: vec![0; factors.len()], offsets: vec![vec![0]; factors.len()] };
    let mut outer = scope;
    while let [rest @ .., node] = outer
        && block.length < 200
    {
        for (factor, offsets) in factors.iter().zip(&mut block.offsets) {
            let stride = factor.stride(*node, sizes);
            *offsets =
                (0..sizes[*node]).flat_map(|state| offsets.iter().map(move |offset| offset + state * stride)).collect();
        }
        (block.length, outer) = (block.length * sizes[*node], rest);
    }
    let strides: Vec<Vec<usize>> =
        outer.iter().map(|node| factors.iter().map(|factor| factor.stride(*node, sizes)).collect()).collect();
    let mut states = vec![0; outer.len()];
    for count in 1..=outer.iter().map(|node| sizes[*node]).product::<usize>() {
        visit(&block);
        block.first += block.length;
        if count % 1024 == 0 {
            interrupt::check()?;
        }
        for (i, node) in outer.iter().enumerate().rev() {
            states[i] += 1;
            if states[i] < sizes[*node] {
                block.starts.iter_mut().zip(&strides[i]).for_each(|(start, stride)| *start += stride);
                break;
            }
            states[i] = 0;
            block.starts.iter_mut().zip(&strides[i]).for_each(|(start, stride)| *start -= stride * (sizes[*node] - 1));
        }
    }
    Ok(())
}

/// Visits blocks over the other nodes, with the sums of two sets of tables: a row for each state of this node.
/// Gives those other nodes.
pub fn along(
    sets: [&[&Factor]; 2],
    node: usize,
    sizes: &[usize],
    mut visit: impl FnMut(&Block, &mut [f64], &[f64]),
) -> Result<Vec<usize>> {
    let all = sets.concat();
    let (scope, strides): (_, Vec<usize>) =
        (others(&all, node), all.iter().map(|factor| factor.stride(node, sizes)).collect());
    let mut sums = [Vec::new(), Vec::new()];
    for_each_block(&all, &scope, sizes, |block| {
        for rows in &mut sums[..if sets[1].is_empty() { 1 } else { 2 }] {
            rows.clear();
            rows.resize(sizes[node] * block.length, 0.0);
        }
        for (i, factor) in all.iter().enumerate() {
            let rows = sums[usize::from(i >= sets[0].len())].chunks_mut(block.length).enumerate();
            rows.for_each(|(state, row)| block.add(i, &factor.values[state * strides[i]..], row));
        }
        let [first, second] = &mut sums;
        visit(block, first, second);
    })?;
    Ok(scope)
}
