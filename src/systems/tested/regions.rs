//! The worst of a series of parallel blocks over a confidence region for the expected numbers of failures.

use super::{Ending, Mission, Record};
use crate::error::{Result, bail, fraction, require};
use crate::inference::End;
use crate::numeric::interrupt;
use crate::numeric::logs::Tails;

const MOST_VERTICES: usize = 20_000_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Region {
    Hyperplane,
    ModifiedHyperplane,
    Hypercube,
    /// The confidence of its plane; by default halfway from that of the bound to 1.
    TruncatedHypercube(Option<f64>),
}

/// The upper limit on a Poisson mean.
pub(super) fn mean_limit(failures: f64, end: End) -> f64 {
    Record { failures, amount: 1.0, ending: Ending::Time }.limit(end).exp()
}

/// -ln R of a parallel block, if so many failures are expected in its test.
fn block_hazard((record, units): (Record, f64), expected: f64) -> f64 {
    let hazard = expected / record.amount;
    match record.ending {
        Ending::Trials => hazard.powf(units),
        _ => -Tails::from_ln_cdf(units * Tails::from_ln_survival(-hazard).ln_cdf).ln_survival,
    }
}

impl Mission<'_> {
    pub(super) fn over_region(&self, region: Region, end: End) -> Result<f64> {
        let blocks: Vec<(Record, f64)> =
            self.records.iter().copied().zip(self.tested.parallel_blocks().unwrap_or_default()).collect();
        let total: f64 = self.records.iter().map(|record| record.failures).sum();
        let plane = |failures: f64| {
            blocks.iter().map(|&block| block_hazard(block, mean_limit(failures, end))).fold(0.0, f64::max)
        };
        let caps = |end: End| {
            self.records.iter().map(|record| mean_limit(record.failures, self.each_of_all(end))).collect::<Vec<_>>()
        };
        let hazard = match region {
            Region::Hyperplane => plane(total),
            Region::ModifiedHyperplane => {
                let most = self.records.iter().fold(0.0, |most: f64, record| most.max(record.failures));
                plane(most.max(total + 1.0 - blocks.iter().fold(f64::INFINITY, |fewest, block| fewest.min(block.1))))
            }
            Region::Hypercube => blocks.iter().zip(caps(end)).map(|(&block, cap)| block_hazard(block, cap)).sum(),
            Region::TruncatedHypercube(confidence) => {
                let risk = confidence.map_or(Ok(0.5 * end.p.survival()), |confidence| {
                    fraction("plane_confidence", confidence).map(|c| 1.0 - c)
                })?;
                require!(
                    risk < end.p.survival() * (1.0 - 1e-12),
                    "plane_confidence must exceed the bound's own confidence"
                );
                let at = |risk: f64| End { p: Tails::from_survival(risk), upper: true };
                let mut items: Vec<_> = blocks
                    .iter()
                    .zip(caps(at(end.p.survival() - risk)))
                    .map(|(&block, cap)| (block, cap, block_hazard(block, cap)))
                    .collect();
                items.sort_by(|a, b| (b.2 / b.1).total_cmp(&(a.2 / a.1)));
                let mut search = Knapsack { taken: vec![false; items.len()], items, best: 0.0, vertices: 0 };
                interrupt::deep(blocks.len(), || search.visit(0, mean_limit(total, at(risk)), 0.0))?;
                search.best
            }
        };
        Ok(hazard.ln())
    }
}

/// The hazards are convex, so the worst point is a vertex: some types at their caps, and at most one part of the way.
struct Knapsack {
    /// (block, cap, hazard at the cap), the steepest first.
    items: Vec<((Record, f64), f64, f64)>,
    taken: Vec<bool>,
    best: f64,
    vertices: usize,
}

impl Knapsack {
    fn visit(&mut self, next: usize, room: f64, hazard: f64) -> Result<()> {
        self.vertices += self.items.len();
        if self.vertices > MOST_VERTICES {
            bail!(Limit, "the truncated hypercube has too many vertices to search; method=\"hypercube\" has no limit");
        }
        let open = || self.items.iter().enumerate().filter(|(i, _)| !self.taken[*i]);
        self.best = open()
            .map(|(_, item)| hazard + block_hazard(item.0, room.min(item.1)))
            .fold(self.best.max(hazard), f64::max);
        // Each hazard lies below its chord, so filling by chords overstates what is left to gain.
        let (_, most) = open().fold((room, hazard), |(room, hazard), (_, item)| {
            ((room - item.1).max(0.0), hazard + item.2 * (room / item.1).min(1.0))
        });
        for i in (next..self.items.len()).filter(|_| most > self.best * (1.0 + 1e-12)).collect::<Vec<_>>() {
            // Of types that are alike, the earlier are taken first.
            let (_, cap, own) = self.items[i];
            if cap <= room && (i == next || self.items[i] != self.items[i - 1]) {
                self.taken[i] = true;
                self.visit(i + 1, room - cap, hazard + own)?;
                self.taken[i] = false;
            }
        }
        Ok(())
    }
}
