//! Bounds for a series of blocks from its best supporting plane: in the rates, or in their logarithms.

use std::f64::consts::PI;

use super::Mission;
use super::regions::mean_limit;
use crate::counts::Size;
use crate::error::{Result, bail};
use crate::inference::End;
use crate::numeric::gamma::{digamma, ln_gamma, ln_gamma_complex, trigamma_excess};
use crate::numeric::logs::{Tails, logaddexp, logsumexp};
use crate::numeric::multistart::{Domain, lattice};
use crate::numeric::{INF, interrupt, roots};
use crate::systems::Effect;

type Of<T> = Box<dyn Fn(f64) -> T + Send + Sync>;

/// The blocks of one type: for each, its chance of working, that of being one failure from down, and its units then.
#[derive(Default)]
struct Blocks(Vec<(Of<Tails>, Of<f64>, f64)>);

impl Blocks {
    /// ln(-ln R) at the units' ln H.
    fn ln_hazard(&self, c: f64) -> f64 {
        self.0.iter().map(|block| block.0(c).flipped().ln_cumulative_hazard()).fold(-INF, logaddexp)
    }

    /// ln of the slope of -ln R against the units' H.
    fn ln_slope(&self, c: f64) -> f64 {
        self.0.iter().map(|(works, critical, ln_units)| ln_units + critical(c) - works(c).ln_cdf).fold(-INF, logaddexp)
    }
}

impl Mission<'_> {
    fn blocks(&self) -> Vec<Blocks> {
        let mut kinds: Vec<Blocks> = self.records.iter().map(|_| Blocks::default()).collect();
        for block in self.tested.blocks().unwrap_or_default() {
            let (size, spares) = match self.assembly.parts[block.parts[0]].effect {
                Effect::Spares(spares) => (Size::exposure(1.0), spares),
                _ => (Size::trials(block.parts.len() as f64), (block.parts.len() - block.needed) as f64),
            };
            kinds[block.kind].0.push((size.tails(spares), size.ln_probability(spares), (block.needed as f64).ln()));
        }
        kinds
    }

    /// Each plane is a weighted series, whose expected failures are bounded as if they were Poisson.
    pub(super) fn basic_structure(&self, end: End) -> Result<f64> {
        let (blocks, size) = (self.blocks(), self.records.len());
        let least = |weights: &[f64]| {
            let failures = weights.iter().zip(&self.records).map(|(weight, record)| weight * record.failures).sum();
            let coefficients: Vec<f64> =
                weights.iter().zip(&self.records).map(|(weight, record)| weight * record.amount).collect();
            least_on_plane(&blocks, &coefficients, mean_limit(failures, end).ln(), false)
        };
        // The greatest weight is 1. Taking each type in turn as that one keeps the search off the kinks where two are.
        let with_first = |first: usize| {
            let full = |others: &[f64]| least(&[&others[..first], &[1.0], &others[first..]].concat());
            let starts = [0.0, 0.05, 0.3, 0.7, 1.0].map(|weight| vec![weight; size - 1]).to_vec();
            Domain::Cube.maximise(&full, starts, 4).0
        };
        found((0..size).map(with_first).fold(-INF, f64::max))
    }

    pub(super) fn tangent(&self, end: End) -> Result<f64> {
        let blocks = self.blocks();
        let least = |weights: &[f64]| {
            let shapes: Vec<_> =
                weights.iter().zip(&self.records).map(|(weight, record)| (*weight, record.failures)).collect();
            let sizes: f64 =
                weights.iter().zip(&self.records).map(|(weight, record)| weight * record.amount.ln()).sum();
            least_on_plane(&blocks, weights, log_gamma_sum_quantile(&shapes, end.p) - sizes, true)
        };
        // The plane that touches the system where each type is at its own limit is usually near the best.
        let touching: Vec<f64> = blocks
            .iter()
            .zip(&self.records)
            .map(|(block, record)| block.ln_slope(record.limit(end)) + record.limit(end))
            .collect();
        let mut starts = lattice(blocks.len(), 60);
        starts.push(touching.iter().map(|ln_slope| (ln_slope - logsumexp(&touching)).exp()).collect());
        found(Domain::Simplex.maximise(&least, starts, 4).0)
    }
}

fn found(limit: f64) -> Result<f64> {
    interrupt::check()?;
    if limit == -INF || limit.is_nan() {
        bail!(Convergence, "the search for this bound failed; method=\"simultaneous\" needs none");
    }
    Ok(limit)
}

/// ln of the least -ln R where the weighted sum of the types' ln H is `level`; or, unless `in_logs`, where ln of the
/// weighted sum of their H is. There every type's slope is the same Lagrange multiplier times its weight.
fn least_on_plane(blocks: &[Blocks], weights: &[f64], level: f64, in_logs: bool) -> f64 {
    let used: Vec<usize> = (0..blocks.len()).filter(|&i| weights[i] > 1e-14).collect();
    let excess = |hazards: &[f64]| {
        let terms = used.iter().zip(hazards).map(|(&i, c)| if in_logs { weights[i] * c } else { weights[i].ln() + c });
        (if in_logs { terms.sum() } else { terms.fold(-INF, logaddexp) }) - level
    };
    let even = -excess(&vec![0.0; used.len()]);
    let ln_slope_ratio = |i: usize, c: f64| blocks[i].ln_slope(c) + if in_logs { c } else { 0.0 } - weights[i].ln();
    let (mut hazards, mut best) = (vec![even; used.len()], (INF, vec![even; used.len()]));
    let gap = |multiplier: f64| {
        for (&i, c) in used.iter().zip(&mut hazards) {
            *c = roots::rising(
                |c| ln_slope_ratio(i, c) - multiplier,
                if c.is_finite() { *c } else { even },
                0.2,
                (-1e4, 12.0),
                1e-8,
            );
        }
        let gap = excess(&hazards);
        if gap.abs() < best.0.abs() {
            best = (gap, hazards.clone());
        }
        gap
    };
    roots::rising(
        gap,
        used.iter().map(|&i| ln_slope_ratio(i, even.min(1.0))).fold(INF, f64::min),
        0.5,
        roots::ANYWHERE,
        1e-9,
    );
    // A point exactly on the plane is off the least only by the square of its error, and that on the safe side.
    let shift = if best.0.is_finite() { best.0 } else { 0.0 };
    used.iter().zip(&best.1).map(|(&i, c)| blocks[i].ln_hazard(c - shift)).fold(-INF, logaddexp)
}

/// The quantile of the sum of weight * ln G, for independent gamma variables given as (weight, shape). It inverts the
/// characteristic function (Gil-Pelaez) by the midpoint rule, which is exact but for the probability a whole period
/// away.
fn log_gamma_sum_quantile(terms: &[(f64, f64)], p: Tails) -> f64 {
    let mean: f64 = terms.iter().map(|(weight, shape)| weight * digamma(*shape)).sum();
    let sd = terms
        .iter()
        .map(|(weight, shape)| (weight / shape).powi(2) * (trigamma_excess(*shape) + shape))
        .sum::<f64>()
        .sqrt();
    let period = 20.0 * sd + 36.0 * terms.iter().fold(0.0, |slowest: f64, (weight, shape)| slowest.max(weight / shape));
    let at_zero: f64 = terms.iter().map(|term| ln_gamma(term.1)).sum();
    let fourier_term = |k: u32| {
        let s = (f64::from(k) + 0.5) * 2.0 * PI / period;
        let (size, phase) = terms
            .iter()
            .map(|(weight, shape)| ln_gamma_complex(*shape, s * weight))
            .fold((-at_zero, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
        (s, size.exp() / (PI * (f64::from(k) + 0.5)), phase)
    };
    let fourier_terms: Vec<_> =
        (0..20_000).map(fourier_term).take_while(|fourier_term| fourier_term.1 > 1e-16).collect();
    let survival =
        |x: f64| 0.5 + fourier_terms.iter().map(|(s, size, phase)| size * (phase - s * x).sin()).sum::<f64>();
    roots::rising(
        |x| p.survival() - survival(x),
        mean + sd,
        0.5 * sd,
        (mean - 0.5 * period, mean + 0.5 * period),
        1e-13 * sd,
    )
}
