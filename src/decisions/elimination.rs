//! Variable elimination: a chance node is averaged out of the tables that contain it, and a decision is chosen.

use super::factor::{Factor, along, beats};
use super::order::order;
use crate::error::{Result, bail};
use crate::numeric::vector;

/// The joint probability is the product of the `chances`, and the gain is the sum of the `gains`.
pub struct Potentials<'a> {
    pub sizes: &'a [usize],
    pub chances: Vec<Factor>,
    pub gains: Vec<Factor>,
}

/// Down each column of some rows.
fn folded(rows: &[f64], length: usize, f: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let mut found = rows[..length].to_vec();
    rows[length..].chunks(length).for_each(|row| found.iter_mut().zip(row).for_each(|(own, x)| *own = f(*own, *x)));
    found
}

fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Replaces ln weights by weights. For each column, gives the ln of their scale, and their sum.
fn exp_columns(rows: &mut [f64], length: usize) -> (Vec<f64>, Vec<f64>) {
    let tops = folded(rows, length, greater);
    rows.chunks_mut(length)
        .for_each(|row| row.iter_mut().zip(&tops).for_each(|(x, top)| *x -= greater(*top, f64::MIN)));
    vector::exp(rows);
    // A column that is impossible has a scale of 0, whatever its sum.
    (tops, folded(rows, length, |a, b| a + b).into_iter().map(|total| greater(total, 1.0)).collect())
}

impl Potentials<'_> {
    /// Refuses work that would store more entries than the `limit`, with a table of the `kept` nodes.
    pub fn order(&self, stages: &[Vec<usize>], kept: &[usize], limit: f64, names: &[String]) -> Result<Vec<usize>> {
        let asked: f64 = kept.iter().map(|node| self.sizes[*node] as f64).product();
        if asked > limit {
            bail!(
                Limit,
                "these nodes have {asked:.3e} combinations of states, over the limit of {limit:e}; ask for fewer at once"
            );
        }
        let found =
            order(self.chances.iter().chain(&self.gains).map(|factor| &factor.scope[..]), stages, self.sizes, limit)?;
        if let Some(last) = found.nodes.last().filter(|_| found.entries > limit) {
            bail!(
                Limit,
                "the diagram is too wide: by the time that {:?} is removed, its tables would pass {limit:e} entries. Give \
                 nodes fewer parents or states, let decisions see less, or raise max_entries",
                names[*last]
            );
        }
        Ok(found.nodes)
    }

    fn take(&mut self, node: usize) -> [Vec<Factor>; 2] {
        [&mut self.chances, &mut self.gains]
            .map(|all| all.extract_if(.., |factor| factor.scope.contains(&node)).collect())
    }

    fn summed(&self, chances: &[&Factor], node: usize) -> Result<Factor> {
        let mut values = Vec::new();
        let scope = along([chances, &[]], node, self.sizes, |block, rows, _| {
            let (tops, mut totals) = exp_columns(rows, block.length);
            vector::ln(&mut totals);
            values.extend(tops.iter().zip(totals).map(|(top, ln_total)| top + ln_total));
        })?;
        Ok(Factor { scope, values })
    }

    pub fn average(&mut self, node: usize) -> Result<()> {
        let taken = self.take(node);
        let [chances, gains] = taken.each_ref().map(Vec::from_iter);
        if !gains.is_empty() {
            let mut values = Vec::new();
            let scope = along([&chances, &gains], node, self.sizes, |block, weights, gains| {
                let (tops, totals) = exp_columns(weights, block.length);
                weights.iter_mut().zip(gains).for_each(|(weight, gain)| *weight *= gain);
                let sums = folded(weights, block.length, |a, b| a + b);
                values.extend((0..block.length).map(|i| if tops[i].is_finite() { sums[i] / totals[i] } else { 0.0 }));
            })?;
            self.gains.push(Factor { scope, values });
        }
        self.chances.push(self.summed(&chances, node)?);
        Ok(())
    }

    /// Gives the best option, as a number, for each state of all that it depends on.
    pub fn choose(&mut self, node: usize) -> Result<Factor> {
        let taken = self.take(node);
        let [chances, gains] = taken.each_ref().map(Vec::from_iter);
        // What was seen before a decision is as likely whichever option is taken.
        let mut values = Vec::new();
        let scope = along([&chances, &[]], node, self.sizes, |block, rows, _| {
            values.extend(folded(rows, block.length, greater))
        })?;
        self.chances.push(Factor { scope, values });
        let (mut values, mut choices) = (Vec::new(), Vec::new());
        let scope = along([&gains, &[]], node, self.sizes, |block, rows, _| {
            for column in 0..block.length {
                let options = rows[column..].iter().step_by(block.length).enumerate();
                let (best, gain) =
                    options.reduce(|best, next| if beats(*next.1, *best.1) { next } else { best }).unwrap_or((0, &0.0));
                choices.push(best as f64);
                values.push(*gain);
            }
        })?;
        self.gains.push(Factor { scope: scope.clone(), values });
        Ok(Factor { scope, values: choices })
    }

    /// The distribution of every node of the order, by bucket-tree propagation: one pass along it and one back; None if
    /// the evidence is impossible.
    pub fn marginals(mut self, order: &[usize]) -> Result<Option<Vec<Vec<f64>>>> {
        // The table that each step makes, and the tables that it takes, by their places among all.
        let (given, mut steps) = (self.chances.len(), Vec::new());
        let mut open: Vec<usize> = (0..given).collect();
        for &node in order {
            let taken: Vec<usize> = open.extract_if(.., |i| self.chances[*i].scope.contains(&node)).collect();
            let made = self.summed(&Vec::from_iter(taken.iter().map(|i| &self.chances[*i])), node)?;
            open.push(self.chances.len());
            self.chances.push(made);
            steps.push(taken);
        }
        if open.iter().any(|i| !self.chances[*i].values[0].is_finite()) {
            return Ok(None);
        }
        // The posterior of the nodes in each step's table.
        let (mut posteriors, mut found) = (vec![vec![1.0]; order.len()], vec![Vec::new(); self.sizes.len()]);
        for (step, (&node, taken)) in order.iter().zip(&steps).enumerate().rev() {
            let (own, made) = (std::mem::take(&mut posteriors[step]), &self.chances[given + step]);
            let factors = Vec::from_iter(taken.iter().map(|i| &self.chances[*i]));
            let earlier = Vec::from_iter(
                (0..taken.len()).filter(|&i| taken[i] >= given).map(|i| (i, factors[i].stride(node, self.sizes))),
            );
            earlier.iter().for_each(|(i, _)| posteriors[taken[*i] - given] = vec![0.0; factors[*i].values.len()]);
            found[node] = vec![0.0; self.sizes[node]];
            along([&factors, &[]], node, self.sizes, |block, rows, _| {
                for (state, row) in rows.chunks_mut(block.length).enumerate() {
                    row.iter_mut()
                        .zip(&made.values[block.first..])
                        .for_each(|(x, total)| *x -= greater(*total, f64::MIN));
                    vector::exp(row);
                    row.iter_mut().zip(&own[block.first..]).for_each(|(x, p)| *x *= p);
                    found[node][state] += vector::weighted_sum(row, None);
                    for &(i, stride) in &earlier {
                        let sums = &mut posteriors[taken[i] - given][state * stride..];
                        block.places(i).zip(&*row).for_each(|(place, p)| sums[place] += p);
                    }
                }
            })?;
        }
        Ok(Some(found))
    }
}
