//! The log-rank test of several groups, and its weighted forms.

use ndarray::{Array1, Array2};

use super::rank::Orthonormal;
use super::risk_sets::risk_sets;
use crate::data::LifeData;
use crate::error::{Result, bail};
use crate::inference::{Test, chi_squared};
use crate::numeric::interrupt;

#[derive(Clone, Copy)]
pub enum Weights {
    Equal,
    /// The number at risk.
    Gehan,
    /// The pooled Kaplan-Meier estimate just before each age.
    Peto,
}

pub struct LogRank {
    pub test: Test,
    pub freedom: usize,
    pub observed: Vec<f64>,
    pub expected: Vec<f64>,
}

pub fn log_rank(data: &LifeData, groups: &[usize], strata: &[usize], weights: Weights) -> Result<LogRank> {
    let size = groups.iter().max().map_or(0, |last| last + 1);
    let [mut observed, mut expected, mut score] = [0; 3].map(|_| Array1::<f64>::zeros(size));
    let mut variance = Array2::<f64>::zeros((size, size));
    let add = |sums: &mut Array1<f64>, rows: &[usize], sign: f64| {
        rows.iter().for_each(|&i| sums[groups[i]] += sign * data.row(i).count);
    };
    for stratum in risk_sets(data, strata, "a log-rank test")? {
        let (mut at_risk, mut survival) = (Array1::zeros(size), 1.0);
        stratum.events.iter().for_each(|event| {
            add(&mut at_risk, &event.joining, 1.0);
            add(&mut at_risk, &event.leaving, -1.0);
        });
        for event in stratum.events.iter().rev() {
            let mut failed = Array1::zeros(size);
            add(&mut failed, &event.failing, 1.0);
            let (n, d) = (at_risk.sum(), failed.sum());
            let (shares, weight) = (&at_risk / n, [1.0, n, survival][weights as usize]);
            let spread = if n > 1.0 { weight * weight * d * (n - d) / (n - 1.0) } else { 0.0 };
            variance
                .indexed_iter_mut()
                .for_each(|((a, b), sum)| *sum += spread * shares[a] * (f64::from(a == b) - shares[b]));
            score.scaled_add(weight, &(&failed - &shares * d));
            expected.scaled_add(d, &shares);
            observed += &failed;
            survival *= 1.0 - d / n;
            add(&mut at_risk, &event.joining, -1.0);
            add(&mut at_risk, &event.leaving, 1.0);
            interrupt::check()?;
        }
    }
    let basis = Orthonormal::new(&variance, 0..size).basis;
    if basis.is_empty() {
        bail!(NoEstimate, "no unit failed while two groups were at risk, so the groups cannot be compared");
    }
    let statistic = basis.iter().map(|(_, vector)| vector.dot(&score).powi(2)).sum();
    let (test, freedom) = (chi_squared(statistic, basis.len() as f64), basis.len());
    Ok(LogRank { test, freedom, observed: observed.to_vec(), expected: expected.to_vec() })
}
