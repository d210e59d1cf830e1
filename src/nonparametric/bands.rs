//! Simultaneous confidence bands, which hold for the whole curve at once (Gnedenko, Pavlov and Ushakov, 1999).

use std::sync::{Mutex, PoisonError};

use crate::data::RiskTable;
use crate::numeric::gamma::{ln_gamma, ln_gamma_shift};
use crate::numeric::{INF, Within, roots};

/// From this size on, the chance of crossing both edges is taken from a corrected limiting distribution.
const LARGE: f64 = 5000.0;
/// From this size on, that distribution gives the width itself, to about six digits.
const HUGE: f64 = 200_000.0;

/// After each event, the sums over failures, one at a time, of -ln(1 - lower / n) and of ln(1 + upper / n).
pub fn martingale_sums(table: &RiskTable, lower: f64, upper: f64) -> Vec<(f64, f64)> {
    // The sum of ln(1 + c / n) over the d values of n below and at `top`.
    let run = |top: f64, d: f64, c: f64| {
        let (from, to) = (top - d + 1.0, top + 1.0);
        if d == 1.0 {
            (c / top).ln_1p()
        } else {
            ln_gamma_shift(to, c) - ln_gamma_shift(from, c) + c * (d / from).ln_1p()
        }
    };
    let mut sums = (0.0, 0.0);
    let later = table.events.iter().map(|event| {
        let (n, d) = (event.at_risk, event.failures);
        sums = (if n - d + 1.0 <= lower { INF } else { sums.0 - run(n, d, -lower) }, sums.1 + run(n, d, upper));
        sums
    });
    [(0.0, 0.0)].into_iter().chain(later).collect()
}

pub struct Kolmogorov {
    pub exact: bool,
    /// (risk, half width), since each costs a search.
    known: Mutex<Vec<(f64, f64)>>,
}

impl Kolmogorov {
    pub fn new(exact: bool) -> Self {
        Self { exact, known: Mutex::default() }
    }

    /// The distance that the empirical curve of n units exceeds somewhere with probability `risk`.
    pub fn half_width(&self, n: f64, risk: f64) -> f64 {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, width)) = known.iter().find(|(other, _)| (other / risk - 1.0).abs() < 1e-13) {
            return *width;
        }
        let limiting = roots::rising(|x| risk.ln() - limiting_excess(x).ln(), 1.0, 0.3, (0.1, 30.0), 1e-13).max(0.1);
        // Vrbik's (2018) correction, inverted.
        let corrected = (limiting - 1.0 / (6.0 * n.sqrt()) + 0.25 / n) / (1.0 + 0.25 / n) / n.sqrt();
        let width = match self.exact {
            false => limiting / n.sqrt(),
            true if n >= HUGE => corrected,
            true => roots::rising(
                |d| risk - exact_excess(n, d),
                corrected,
                0.3 / (n * n),
                (0.5 / n, 1.0),
                1e-11 * corrected,
            )
            .within(0.5 / n, 1.0),
        };
        known.push((risk, width));
        width
    }
}

fn limiting_excess(x: f64) -> f64 {
    (1..200).map(f64::from).map(|k| 2.0 * (-1f64).powf(k - 1.0) * (-2.0 * k * k * x * x).exp()).sum()
}

/// P(D_n >= d), by Durbin's matrix as Marsaglia, Tsang and Wang (2003) give it, applied n times to one vector.
fn exact_excess(n: f64, d: f64) -> f64 {
    const BAND: usize = 20;
    let both_edges = d < 0.5 && n * d * d <= 4.0;
    if n >= LARGE || !both_edges {
        // Twice Smirnov's one-sided sum, which keeps a small risk's digits, less the chance of crossing both edges.
        let term = |j: f64| {
            let ln_choices = ln_gamma(n + 1.0) - ln_gamma(j + 1.0) - ln_gamma(n - j + 1.0);
            (ln_choices + (n - j) * (1.0 - d - j / n).max(0.0).ln() + (j - 1.0) * (d + j / n).ln()).exp()
        };
        let x = d * n.sqrt() + 1.0 / (6.0 * n.sqrt()) + (d * n.sqrt() - 1.0) / (4.0 * n);
        let both = if both_edges { 2.0 * (-2.0 * x * x).exp() - limiting_excess(x) } else { 0.0 };
        return 2.0 * d * (0..=(n * (1.0 - d)) as u64).map(|j| term(j as f64)).sum::<f64>() - both;
    }
    let k = (n * d) as usize + 1;
    let (size, h) = (2 * k - 1, k as f64 - n * d);
    let inverse_factorials: Vec<f64> = (0..=BAND).map(|i| (-ln_gamma(i as f64 + 1.0)).exp()).collect();
    let powers: Vec<f64> = (0..=BAND).map(|i| h.powi(i as i32)).collect();
    let (mut vector, mut ln_scale) = (vec![0.0; size], 0.0);
    vector[k - 1] = 1.0;
    for step in 1..=n as usize {
        let row = |i: usize| {
            let columns = (i + 1).saturating_sub(BAND)..size.min(i + 2);
            let entry = |j: usize| {
                let (order, first, last) = (i + 1 - j, j == 0, i == size - 1);
                let corner = if first && last { (2.0 * h - 1.0).max(0.0).powi(size as i32) } else { 0.0 };
                (1.0 - (f64::from(first) + f64::from(last)) * powers[order] + corner) * inverse_factorials[order]
            };
            columns.map(|j| entry(j) * vector[j]).sum::<f64>()
        };
        vector = (0..size).map(row).collect();
        let top = vector.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        vector.iter_mut().for_each(|entry| *entry /= top);
        ln_scale += (top * step as f64 / n).ln();
    }
    1.0 - vector[k - 1] * ln_scale.exp()
}
