//! Maximum likelihood for the extreme-value laws (Weibull, Gumbel, exponential) with exact and right-censored rows.
//!
//! Given the steepness k the best position has a closed form, which leaves one falling score,
//! 1/k + mean failure y - mean of y weighted by exp(k y). Each step is one vectorised pass over the data.

use super::rows::{Points, Rows, add_up};
use crate::distributions::{Shifted, Standard};
use crate::numeric::{INF, vector};

/// Large data are first solved on about this many of their rows.
const PILOT: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub struct ExtremeFit {
    pub position: f64,
    pub steepness: f64,
    pub ln_likelihood: f64,
    /// The standard error of ln steepness, and how far the best position moves with each unit of ln steepness.
    pub ln_steepness_sd: f64,
    pub drift: f64,
    /// The standard error of the position when the steepness is known.
    pub position_sd: f64,
}

/// The sum of exp(k y), and the mean and variance of y under those weights.
#[derive(Clone, Copy)]
struct Tilted {
    k: f64,
    ln_total: f64,
    mean: f64,
    variance: f64,
}

pub fn fit(rows: &Rows, law: &Shifted, free_steepness: bool) -> Option<ExtremeFit> {
    if law.standard != Standard::Extreme || !rows.others.is_empty() || rows.exact == 0.0 {
        return None;
    }
    let (points, failures) = (rows.points(), rows.exact);
    let failure_mean = rows.exact_sum / failures;
    let at = if free_steepness {
        // Failures that all lie at the latest age leave the score positive for ever.
        let earliest = rows.failed().y.iter().find(|y| **y < -1e-14 * rows.origin.abs().max(f64::MIN_POSITIVE));
        let start = earliest.map(|_| pilot(rows).unwrap_or(-1.3 / failure_mean))?;
        solve(points, failure_mean, start)?
    } else {
        tilted(points, law.steepness).0
    };
    let (k, position) = (at.k, (at.ln_total - failures.ln()) / at.k);
    Some(ExtremeFit {
        position: rows.origin + position,
        steepness: k,
        ln_likelihood: failures * (k.ln() + k * (failure_mean - position) - 1.0) + rows.ln_jacobian,
        ln_steepness_sd: (failures * (1.0 + k * k * at.variance)).sqrt().recip(),
        drift: at.mean - position,
        position_sd: 1.0 / (k * failures.sqrt()),
    })
    .filter(|fit| fit.ln_likelihood.is_finite() && fit.ln_steepness_sd > 0.0)
}

/// The steepness that fits every so-many-th row.
fn pilot(rows: &Rows) -> Option<f64> {
    let stride = rows.points().y.len() / PILOT;
    if stride < 4 || rows.points().count.is_some() {
        return None;
    }
    let thinned: Vec<f64> = rows.points().y.iter().step_by(stride).copied().collect();
    let failures = &thinned[..rows.failed().y.len().div_ceil(stride)];
    let failure_mean = failures.iter().sum::<f64>() / failures.len() as f64;
    Some(solve(Points { y: &thinned, count: None }, failure_mean, -1.3 / failure_mean)?.k)
}

/// With the third central moment.
fn tilted(points: Points, k: f64) -> (Tilted, f64) {
    let [total, first, second, third] = add_up(points.y.len(), |range| {
        let part = points.part(range);
        vector::exp_moments(part.y, part.count, k)
    });
    let (mean, square) = (first / total, second / total);
    let variance = (square - mean * mean).max(0.0);
    (Tilted { k, ln_total: total.ln(), mean, variance }, third / total - mean * (square + 2.0 * variance))
}

/// Halley's method on the score, kept within a bracket.
fn solve(points: Points, failure_mean: f64, start: f64) -> Option<Tilted> {
    let (mut k, mut low, mut high) = (start, 0.0, INF);
    for _ in 0..100 {
        let (at, skew) = tilted(points, k);
        // In units of k, so that nothing depends on the unit of time.
        let score = 1.0 + k * (failure_mean - at.mean);
        let (slope, bend) = (1.0 + k * k * at.variance, 2.0 - k * k * k * skew);
        let step = k * score / (slope - (0.5 * score * bend / slope).clamp(-0.5 * slope, 0.5 * slope));
        if !step.is_finite() {
            return None;
        }
        if step.abs() < 1e-5 * k {
            // The error after this step is about its cube, so the sums can follow by Taylor's theorem.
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
