//! Turnbull's nonparametric maximum-likelihood estimate (NPMLE) for interval-censored data, with late entry.
//!
//! The unknowns are the jumps of the cumulative hazard on the innermost intervals; the likelihood is concave in them.
//! EM alone is slow, so each round also takes an iterative convex minorant step (Wellner and Zhan, 1997).

use std::ops::Range;
use std::sync::Arc;

use crate::data::LifeData;
use crate::error::{Result, bail};
use crate::numeric::logs::{Tails, ln_1m_exp};
use crate::numeric::{INF, interrupt};

/// The cumulative hazard reaches this value somewhere in (lower, upper]; at exactly `upper` if the two are equal.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub lower: f64,
    pub upper: f64,
    pub cumulative_hazard: f64,
}

impl Step {
    pub fn failed(&self) -> f64 {
        -(-self.cumulative_hazard).exp_m1()
    }
}

pub struct Turnbull {
    pub steps: Vec<Step>,
    /// The latest age at which any unit was seen.
    pub last: f64,
    pub(super) data: Arc<LifeData>,
}

impl Turnbull {
    pub fn new(data: Arc<LifeData>) -> Result<Self> {
        data.require_ages(-INF, "a nonparametric curve")?;
        let last = data.rows().map(|row| if row.survived() { row.lower } else { row.upper }).fold(0.0, f64::max);
        Ok(Self {
            steps: steps(&data)?.into_iter().map(|step| Step { lower: step.lower.max(0.0), ..step }).collect(),
            last,
            data,
        })
    }

    /// The data cannot say where in its interval a step falls, so it is spread evenly.
    pub(super) fn at(&self, t: f64) -> Result<Tails> {
        let passed = self.steps.partition_point(|step| step.upper <= t);
        let before =
            Tails::from_ln_survival(-passed.checked_sub(1).map_or(0.0, |last| self.steps[last].cumulative_hazard));
        if t > self.last && before.ln_survival > -INF {
            bail!(
                NoEstimate,
                "no unit was watched beyond {}, so the data say nothing of {t}; fit a family to extrapolate, as in \
                 bt.fit(data, \"weibull\")",
                self.last
            );
        }
        Ok(self.steps.get(passed).filter(|step| step.lower < t).map_or(before, |step| {
            let (fraction, after) =
                ((t - step.lower) / (step.upper - step.lower), Tails::from_ln_survival(-step.cumulative_hazard));
            let blend = |side: fn(Tails) -> f64| (1.0 - fraction) * side(before) + fraction * side(after);
            Tails::from_odds(blend(Tails::cdf), blend(Tails::survival))
        }))
    }
}

pub fn steps(data: &LifeData) -> Result<Vec<Step>> {
    let (cells, problem) = problem(data, None);
    let mut jumps = problem.solve(None)?;
    jumps.extend((cells.len() > jumps.len()).then_some(INF));
    let (totals, exact) = (running_sum(&jumps), |cell: (f64, f64)| cell.0 == cell.1.next_down());
    let step = |j: usize| Step {
        lower: if exact(cells[j]) { cells[j].1 } else { cells[j].0 },
        upper: cells[j].1,
        cumulative_hazard: totals[j + 1],
    };
    Ok((0..jumps.len()).filter(|&j| jumps[j] > 1e-12 * totals[j]).map(step).collect())
}

/// The cells in which the curve may fall, with one more than the problem has if that takes all that is left. A `cut`
/// is an age that no cell may straddle.
pub(super) fn problem(data: &LifeData, cut: Option<f64>) -> (Vec<(f64, f64)>, Problem) {
    let mut cells = innermost(data, cut);
    let through = |age: f64| cells.partition_point(|cell| cell.1 <= age);
    let (mut changes, mut windows) = (vec![0.0; cells.len() + 1], Vec::new());
    for (entry, lower, upper, count) in spans(data) {
        changes[through(entry)] += count;
        changes[through(lower)] -= count;
        if upper < INF {
            windows.push((through(lower)..through(upper), count));
        }
    }
    let mut survivors = running_sum(&changes[..cells.len()]).split_off(1);
    // Under a constraint no jump is infinite. A negligible share of a survivor keeps them so at the start too.
    survivors.iter_mut().filter(|_| cut.is_some()).for_each(|survivors| *survivors += 1e-6);
    // A cell that nobody is known to have survived takes all the remaining probability.
    let mut covered = vec![0.0; cells.len() + 1];
    add_over(&mut covered, windows.iter().map(|(cells, count)| (cells, *count)));
    let last = (0..cells.len()).find(|&j| survivors[j] == 0.0 && covered[j] > 0.0);
    survivors.truncate(last.unwrap_or(cells.len()));
    windows.retain(|(cells, _)| cells.end <= survivors.len());
    windows.sort_by_key(|(cells, _)| (cells.start, cells.end));
    windows.dedup_by(|next, kept| {
        kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
        next.0 == kept.0
    });
    cells.truncate(last.map_or(cells.len(), |last| last + 1));
    (cells, Problem { survivors, windows })
}

/// (entry, lower, upper, count), with an exact failure as the narrowest interval.
fn spans(data: &LifeData) -> impl Iterator<Item = (f64, f64, f64, f64)> {
    data.rows().map(|row| {
        let lower = if row.exact() { row.lower.next_down() } else { row.lower };
        (row.entry.min(lower), lower, row.upper, row.count)
    })
}

/// Each lower end that is followed at once by an upper end or an entry (Frydman, 1994).
fn innermost(data: &LifeData, cut: Option<f64>) -> Vec<(f64, f64)> {
    let ends = spans(data).flat_map(|(entry, lower, upper, _)| [(entry, false), (lower, true), (upper, false)]);
    let ends = ends.chain(cut.into_iter().flat_map(|age| [(age, false), (age, true)]));
    let mut ends: Vec<(f64, bool)> = ends.filter(|&(age, opens)| opens || age.is_finite()).collect();
    ends.sort_unstable_by(|a, b| (a.0 + 0.0).total_cmp(&(b.0 + 0.0)).then(a.1.cmp(&b.1)));
    ends.windows(2).filter(|pair| pair[0].1 && !pair[1].1).map(|pair| (pair[0].0, pair[1].0)).collect()
}

/// With a leading 0.
fn running_sum(values: &[f64]) -> Vec<f64> {
    let mut total = 0.0;
    let later = values.iter().map(|value| {
        total += value;
        total
    });
    [0.0].into_iter().chain(later).collect()
}

/// Adds each amount to every cell of its range. `sums` must start at 0, and have one spare place.
fn add_over<'a>(sums: &mut [f64], amounts: impl Iterator<Item = (&'a Range<usize>, f64)>) {
    for (cells, amount) in amounts {
        sums[cells.start] += amount;
        sums[cells.end] -= amount;
    }
    (1..sums.len()).for_each(|j| sums[j] += sums[j - 1]);
}

#[derive(Clone)]
pub(super) struct Problem {
    /// Units known to have lived through each cell.
    pub survivors: Vec<f64>,
    /// Units that failed within a range of cells.
    windows: Vec<(Range<usize>, f64)>,
}

impl Problem {
    /// The jumps of the cumulative hazard. Those of a `similar` problem are a quicker start.
    pub fn solve(&self, similar: Option<&[f64]>) -> Result<Vec<f64>> {
        let fraction = |(cells, count): &(Range<usize>, f64)| count / cells.len() as f64;
        let (spread, exposed) =
            (self.over_cells(self.windows.iter().map(fraction)), self.over_cells(self.windows.iter().map(|w| w.1)));
        let start = |j: usize| if exposed[j] > 0.0 { (spread[j].max(1e-12) / self.survivors[j]).ln_1p() } else { 0.0 };
        let mut jumps: Vec<f64> = (0..self.survivors.len()).map(start).collect();
        // A cell that shares no window with another is at its maximum already, which iteration may be slow to find.
        let shared = self.over_cells(self.windows.iter().map(|(cells, _)| f64::from(cells.len() > 1)));
        for (j, near) in
            similar.unwrap_or_default().iter().enumerate().take(jumps.len()).filter(|(j, _)| shared[*j] > 0.0)
        {
            jumps[j] = near.max(1e-6 * jumps[j]);
        }
        for _ in 0..20_000 {
            interrupt::check()?;
            let score = self.over_cells(self.scores(&jumps).into_iter());
            // At the maximum the failures' score on a cell equals its survivors, or is less where it has no jump.
            let off = |j: usize| {
                let excess = (score[j] - self.survivors[j]) / (self.survivors[j] + exposed[j]).max(1.0);
                if jumps[j] > 0.0 { excess.abs().min(excess.max(1e3 * jumps[j])) } else { excess }
            };
            if (0..jumps.len()).all(|j| off(j) < 1e-10) {
                return Ok(jumps);
            }
            for j in (0..jumps.len()).filter(|&j| exposed[j] > 0.0) {
                jumps[j] *= (exposed[j] + score[j]) / (exposed[j] + self.survivors[j]);
            }
            jumps = self.minorant_step(jumps);
        }
        bail!(Convergence, "Turnbull's estimate did not settle; round the inspection times so that fewer are distinct")
    }

    fn over_cells(&self, amounts: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut sums = vec![0.0; self.survivors.len() + 1];
        add_over(&mut sums, self.windows.iter().map(|window| &window.0).zip(amounts));
        sums
    }

    /// The hazard across each window.
    fn across(&self, jumps: &[f64]) -> Vec<f64> {
        let totals = running_sum(jumps);
        let one = |cells: &Range<usize>| {
            if cells.len() == 1 { jumps[cells.start] } else { totals[cells.end] - totals[cells.start] }
        };
        self.windows.iter().map(|window| one(&window.0)).collect()
    }

    /// The slope of each window's log likelihood.
    fn scores(&self, jumps: &[f64]) -> Vec<f64> {
        self.across(jumps).iter().zip(&self.windows).map(|(hazard, window)| window.1 / hazard.exp_m1()).collect()
    }

    pub fn ln_likelihood(&self, jumps: &[f64]) -> f64 {
        let failed: f64 =
            self.across(jumps).iter().zip(&self.windows).map(|(hazard, window)| window.1 * ln_1m_exp(-hazard)).sum();
        failed - jumps.iter().zip(&self.survivors).map(|(jump, survivors)| jump * survivors).sum::<f64>()
    }

    /// A Newton step on the cumulative hazards with a diagonal Hessian, kept rising by pooling adjacent violators.
    fn minorant_step(&self, jumps: Vec<f64>) -> Vec<f64> {
        let (size, totals) = (jumps.len(), running_sum(&jumps));
        let survivors = |j: usize| self.survivors.get(j).copied().unwrap_or(0.0);
        let mut slope: Vec<f64> = (0..=size).map(|j| survivors(j) - survivors(j.wrapping_sub(1))).collect();
        let mut curvature = vec![1e-9; size + 1];
        for (score, (cells, count)) in self.scores(&jumps).into_iter().zip(&self.windows) {
            slope[cells.end] += score;
            slope[cells.start] -= score;
            [cells.start, cells.end].into_iter().for_each(|j| curvature[j] += score * (1.0 + score / count));
        }
        // Blocks of (weighted sum, weight, length).
        let mut blocks: Vec<(f64, f64, usize)> = Vec::new();
        for j in 1..=size {
            let mut block = (totals[j] * curvature[j] + slope[j], curvature[j], 1);
            while let Some(before) = blocks.pop_if(|before| before.0 / before.1 >= block.0 / block.1) {
                block = (before.0 + block.0, before.1 + block.1, before.2 + block.2);
            }
            blocks.push(block);
        }
        let levels = blocks.iter().flat_map(|block| std::iter::repeat_n((block.0 / block.1).max(0.0), block.2));
        let levels: Vec<f64> = [0.0].into_iter().chain(levels).collect();
        let current = self.ln_likelihood(&jumps);
        let towards = |fraction: f64| {
            (0..size).map(|j| (1.0 - fraction) * jumps[j] + fraction * (levels[j + 1] - levels[j])).collect::<Vec<_>>()
        };
        let better = (0..30)
            .map(|halvings| towards(0.5f64.powi(halvings)))
            .find(|next| self.ln_likelihood(next) >= current * (1.0 + 1e-15));
        better.unwrap_or(jumps)
    }
}
