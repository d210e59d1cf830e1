//! Maximum likelihood for the extreme-value distributions (Weibull, Gumbel, exponential) with exact and right-censored
//! rows.
//!
//! Given the inverse scale k the best location has a closed form, which leaves one falling score,
//! 1/k + mean failure y - mean of y weighted by exp(k y). Each step takes at most one pass over the data.

use std::ops::Range;

use super::rows::{add_up, to_timescale};
use crate::data::LifeData;
use crate::distributions::{LocationScale, Standard, Timescale};
use crate::numeric::{INF, Within, vector};

/// Large data are first solved on about this many of their rows.
const PILOT: usize = 4096;
pub const FULL: f64 = 1e-5;
pub const ROUGH: f64 = 5e-3;
const TERMS: usize = 12;

#[derive(Clone, Copy, Debug)]
pub struct ExtremeFit {
    pub location: f64,
    pub inverse_scale: f64,
    pub ln_likelihood: f64,
    /// The standard error of ln inverse scale, and how far the best location moves with each unit of ln inverse scale.
    pub ln_inverse_scale_sd: f64,
    pub drift: f64,
    /// The standard error of the location when the inverse scale is known.
    pub location_sd: f64,
    failure_mean: f64,
}

/// The sums of y^n exp(k y).
type Moments = [f64; 4];

/// The sum of exp(k y), and the mean and variance of y under those weights.
#[derive(Clone, Copy)]
struct Tilted {
    k: f64,
    ln_total: f64,
    mean: f64,
    variance: f64,
}

/// The search ends with a relative step below `last_step`, and so with an error of about its cube.
pub fn fit(
    data: &LifeData,
    distribution: &LocationScale,
    free_inverse_scale: bool,
    last_step: f64,
) -> Option<ExtremeFit> {
    if distribution.standard != Standard::SmallestExtremeValue || !data.is_simple() || data.tally().exact == 0.0 {
        return None;
    }
    let latest = if data.count.as_ref().is_some_and(|count| count.contains(&0.0)) {
        data.rows().map(|row| row.lower).reduce(f64::max)?
    } else {
        data.range?.1
    };
    let (failures, known) = (data.tally().exact, (!free_inverse_scale).then_some(distribution.inverse_scale));
    let mut origin = [latest];
    let mut fit = if data.len() <= 4 * PILOT {
        // Padded once to whole blocks, with weights of 0, so that no pass has a remainder to copy.
        let (rows, padded) = (data.len(), data.len().next_multiple_of(vector::BLOCK));
        let (mut short, mut long) = ([0.0; 96], Vec::new());
        let both = short.get_mut(..2 * padded).unwrap_or_else(|| {
            long.resize(2 * padded, 0.0);
            &mut long[..]
        });
        let (y, weights) = both.split_at_mut(padded);
        y[..rows].copy_from_slice(&data.lower);
        y[rows..].fill(latest);
        match &data.count {
            Some(count) => weights[..rows].copy_from_slice(count),
            None => weights[..rows].fill(1.0),
        }
        to_timescale(y, distribution.timescale, 0.0);
        origin[0] = y[data.lower.iter().rposition(|&time| time == latest)?];
        y.iter_mut().for_each(|y| *y -= origin[0]);
        let moments = |k: f64| vector::exp_moments(y, Some(weights), k);
        from_moments(moments, failures, failure_sum(data, 0, &y[..rows]) / failures, known, None, last_step)?
    } else {
        to_timescale(&mut origin, distribution.timescale, 0.0);
        let origin = origin[0];
        let start = known.or_else(|| pilot(data, distribution));
        let mut latest = Expansion::new(data, distribution.timescale, origin, start.unwrap_or(0.0));
        let failure_mean = latest.failure_sum / failures;
        let moments = |k: f64| {
            latest.moments(k).unwrap_or_else(|| {
                latest = Expansion::new(data, distribution.timescale, origin, k);
                std::array::from_fn(|n| latest.sums[n])
            })
        };
        from_moments(moments, failures, failure_mean, known, start, last_step)?
    };
    fit.location += origin[0];
    fit.ln_likelihood += failures * distribution.timescale.ln_rate(origin[0] + fit.failure_mean);
    Some(fit)
}

/// The sum of y over the failures, where `y` begins at row `first`.
fn failure_sum(data: &LifeData, first: usize, y: &[f64]) -> f64 {
    let failed = &data.failed[first..first + y.len()];
    let Some(count) = &data.count else { return vector::marked_sum(y, failed) };
    y.iter().zip(failed).zip(&count[first..]).map(|((y, &failed), count)| if failed { y * count } else { 0.0 }).sum()
}

/// Enough moments at one k to give the first four at any k near it, so that one pass over large data is enough.
struct Expansion {
    k: f64,
    sums: [f64; TERMS],
    failure_sum: f64,
}

impl Expansion {
    fn new(data: &LifeData, timescale: Timescale, origin: f64, k: f64) -> Self {
        let piece = |rows: Range<usize>| {
            let (mut buffer, mut total) = ([0.0; 1024], [0.0; TERMS + 1]);
            for first in rows.clone().step_by(buffer.len()) {
                let part = first..rows.end.min(first + buffer.len());
                let y = &mut buffer[..part.len()];
                y.copy_from_slice(&data.lower[part.clone()]);
                to_timescale(y, timescale, origin);
                let moments: [f64; TERMS] = vector::exp_moments(y, data.count.as_ref().map(|count| &count[part]), k);
                total.iter_mut().zip(moments).for_each(|(total, moment)| *total += moment);
                total[TERMS] += failure_sum(data, first, y);
            }
            total
        };
        let total = add_up(data.len(), piece);
        Self { k, sums: std::array::from_fn(|n| total[n]), failure_sum: total[TERMS] }
    }

    /// None where Taylor's series has not converged.
    fn moments(&self, k: f64) -> Option<Moments> {
        let mut factors = [1.0; TERMS];
        (1..TERMS).for_each(|j| factors[j] = factors[j - 1] * (k - self.k) / j as f64);
        let converged = (factors[TERMS - 2] * self.sums[TERMS - 1]).abs() <= 1e-11 * self.sums[1].abs();
        converged.then(|| {
            std::array::from_fn(|n| self.sums[n..].iter().zip(factors).map(|(sum, factor)| sum * factor).sum())
        })
    }
}

/// The inverse scale that fits every so-many-th row.
fn pilot(data: &LifeData, distribution: &LocationScale) -> Option<f64> {
    let rows = || (0..data.len()).step_by(data.len() / PILOT);
    let count = data.count.as_ref().map(|count| rows().map(|i| count[i]).collect());
    let thinned = LifeData::new(
        rows().map(|i| data.lower[i]).collect(),
        Some(rows().map(|i| data.failed[i]).collect()),
        count,
        None,
    );
    Some(fit(&thinned.ok()?, distribution, true, ROUGH)?.inverse_scale)
}

/// The fit in terms of y, whose greatest value must be 0. `known` fixes the inverse scale; `start` is a guess at it.
fn from_moments(
    mut moments: impl FnMut(f64) -> Moments,
    failures: f64,
    failure_mean: f64,
    known: Option<f64>,
    start: Option<f64>,
    last_step: f64,
) -> Option<ExtremeFit> {
    let at = match known {
        Some(k) => tilted(moments(k), k).0,
        // Failures that all lie at the latest age leave the score positive for ever.
        None if failure_mean >= 0.0 => return None,
        None => solve(moments, failure_mean, start.unwrap_or(-1.3 / failure_mean), last_step)?,
    };
    let (k, location) = (at.k, (at.ln_total - failures.ln()) / at.k);
    Some(ExtremeFit {
        location,
        inverse_scale: k,
        ln_likelihood: failures * (k.ln() + k * (failure_mean - location) - 1.0),
        ln_inverse_scale_sd: (failures * (1.0 + k * k * at.variance)).sqrt().recip(),
        drift: at.mean - location,
        location_sd: 1.0 / (k * failures.sqrt()),
        failure_mean,
    })
    .filter(|fit| fit.ln_likelihood.is_finite() && fit.ln_inverse_scale_sd > 0.0)
}

/// With the third central moment.
fn tilted([total, first, second, third]: Moments, k: f64) -> (Tilted, f64) {
    let (mean, square) = (first / total, second / total);
    let variance = (square - mean * mean).max(0.0);
    (Tilted { k, ln_total: total.ln(), mean, variance }, third / total - mean * (square + 2.0 * variance))
}

/// Halley's method on the score, kept within a bracket.
fn solve(mut moments: impl FnMut(f64) -> Moments, failure_mean: f64, start: f64, last_step: f64) -> Option<Tilted> {
    let (mut k, mut low, mut high) = (start, 0.0, INF);
    for _ in 0..100 {
        let (at, skew) = tilted(moments(k), k);
        // In units of k, so that nothing depends on the unit of time.
        let score = 1.0 + k * (failure_mean - at.mean);
        let (slope, bend) = (1.0 + k * k * at.variance, 2.0 - k * k * k * skew);
        let step = k * score / (slope - (0.5 * score * bend / slope).within(-0.5 * slope, 0.5 * slope));
        if !step.is_finite() {
            return None;
        }
        if step.abs() < last_step * k {
            // So small a step lets the sums follow by Taylor's theorem.
            return Some(Tilted {
                k: k + step,
                ln_total: at.ln_total + step * (at.mean + step * (at.variance / 2.0 + step * skew / 6.0)),
                mean: at.mean + step * (at.variance + step * skew / 2.0),
                variance: at.variance + step * skew,
            });
        }
        (low, high) = if score > 0.0 { (k, high) } else { (low, k) };
        k = (k + step).max(0.25 * k);
        if k <= low || k >= high {
            k = (low * high).sqrt();
        }
    }
    None
}
