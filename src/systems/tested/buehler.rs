//! Buehler's bound: the best that is possible, given a ranking of the outcomes of pass/fail tests.

use super::Mission;
use crate::error::{Result, bail};
use crate::inference::End;
use crate::numeric::logs::Tails;
use crate::numeric::multistart::{Domain, lattice};
use crate::numeric::{INF, interrupt, roots};

const MOST_ROWS: usize = 30_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Ranking {
    PlugIn,
    Unbiased,
    TotalFailures,
}

/// The outcomes that rank at least as well as the one seen. Fewer failures never rank worse, so they are a staircase:
/// for each count of the first type, those of the others; and for the last type, the most failures.
enum Staircase {
    Steps(Vec<Staircase>),
    Most(usize),
}

impl Staircase {
    /// `chances` has each type's probabilities of 0, 1, ... failures; the last type's are cumulative.
    fn probability(&self, chances: &[Vec<f64>]) -> f64 {
        match self {
            Self::Most(most) => chances[0][*most],
            Self::Steps(steps) => steps
                .iter()
                .zip(&chances[0])
                .filter(|step| *step.1 > 1e-30)
                .map(|(step, p)| p * step.probability(&chances[1..]))
                .sum(),
        }
    }
}

/// Of 0 to `most` failures.
fn binomial(trials: f64, most: usize, q: f64, ln_ways: &[f64]) -> Vec<f64> {
    let (ln_q, ln_p, power) = (q.ln(), (-q).ln_1p(), crate::numeric::logs::power_term);
    (0..=most).map(|d| (ln_ways[d] + power(d as f64, ln_q) + power(trials - d as f64, ln_p)).exp()).collect()
}

impl Mission<'_> {
    fn rank(&self, ranking: Ranking, failures: &[f64]) -> Result<f64> {
        match ranking {
            Ranking::TotalFailures => Ok(failures.iter().sum::<f64>().ln()),
            Ranking::Unbiased => self.unbiased(failures),
            Ranking::PlugIn => Ok(self.system(
                self.records
                    .iter()
                    .zip(failures)
                    .map(|(record, &failures)| super::Record { failures, ..*record }.estimate()),
            )),
        }
    }

    /// `failures` is fixed before `kind`, and 0 from there on.
    fn staircase(
        &self,
        good: &dyn Fn(&[f64]) -> Result<bool>,
        failures: &mut [f64],
        kind: usize,
        most: &mut [usize],
        rows: &mut usize,
    ) -> Result<Staircase> {
        let (mut steps, trials) = (Vec::new(), self.records[kind].amount);
        if kind + 1 == failures.len() {
            *rows += 1;
            let bad = |count: f64| Ok(count > trials || !good(&[&failures[..kind], &[count]].concat())?);
            let last = crate::numeric::roots::first_count(bad, 1.0, 1.0)? as usize - 1;
            most[kind] = most[kind].max(last);
            if *rows + most[kind] > MOST_ROWS {
                bail!(
                    Limit,
                    "too many outcomes rank as well as this one; method={:?} has no such limit",
                    self.tested.default_method().name()
                );
            }
            interrupt::check()?;
            return Ok(Staircase::Most(last));
        }
        while failures[kind] <= trials && good(failures)? {
            steps.push(self.staircase(good, failures, kind + 1, most, rows)?);
            failures[kind] += 1.0;
        }
        (failures[kind], most[kind]) = (0.0, most[kind].max(steps.len() - 1));
        Ok(Staircase::Steps(steps))
    }

    pub(super) fn buehler(&self, ranking: Ranking, end: End) -> Result<f64> {
        let size = self.records.len();
        // Ranks are sums of positive terms, so a tie differs only by rounding. A near-tie that is let in errs safely.
        let seen = self.rank(ranking, &self.records.iter().map(|record| record.failures).collect::<Vec<_>>())? + 1e-12;
        let mut most = vec![0; size];
        let staircase = self.staircase(
            &|failures| Ok(self.rank(ranking, failures)? <= seen),
            &mut vec![0.0; size],
            0,
            &mut most,
            &mut 0,
        )?;
        let ways = |(record, &most): (&super::Record, &usize)| {
            let steps = (0..most).scan(0.0, |ln_ways, d| {
                *ln_ways += ((record.amount - d as f64) / (d + 1) as f64).ln();
                Some(*ln_ways)
            });
            [0.0].into_iter().chain(steps).collect::<Vec<_>>()
        };
        let ln_ways: Vec<_> = self.records.iter().zip(&most).map(ways).collect();
        let probability = |q: &[f64]| {
            let mut chances: Vec<_> =
                (0..size).map(|i| binomial(self.records[i].amount, most[i], q[i], &ln_ways[i])).collect();
            (1..=most[size - 1]).for_each(|d| chances[size - 1][d] += chances[size - 1][d - 1]);
            staircase.probability(&chances)
        };
        // The edge of the region along a ray. Past a face the ray slides along it, since the worst can be at q = 1.
        let on_edge = |direction: &[f64]| {
            let point = |ln_reach: f64| {
                (0..size)
                    .map(|i| (direction[i] * (most[i] + 2) as f64 / self.records[i].amount * ln_reach.exp()).min(1.0))
                    .collect::<Vec<_>>()
            };
            let ln_reach = roots::rising(
                |ln_reach| end.p.ln_survival - probability(&point(ln_reach)).ln(),
                0.0,
                0.3,
                (-100.0, 100.0),
                1e-13,
            );
            self.system(
                point(ln_reach.clamp(-100.0, 100.0)).into_iter().map(|q| Tails::from_cdf(q).ln_cumulative_hazard()),
            )
            .min(700.0)
        };
        let limit = Domain::Simplex.maximise(&on_edge, lattice(size, 400), 12).0;
        interrupt::check()?;
        Ok(if limit >= 700.0 { INF } else { limit })
    }
}
