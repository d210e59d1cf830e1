//! Running moments of what the estimators gave, and the metrics that follow from them.

use super::tally::{self, Tally};
use crate::error::{Result, require};

/// A count, a mean and the sums of the second to fourth powers about it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments([f64; 5]);

impl Moments {
    /// Of the values that are not NaN.
    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.collect();
        if values.iter().fold(false, |any, x| any | x.is_nan()) {
            values.retain(|x| !x.is_nan());
        }
        // Measured from the first, a constant has exactly its own mean.
        let Some(first) = values.first().map(|&first| if first.is_finite() { first } else { 0.0 }) else {
            return Self::default();
        };
        let n = values.len() as f64;
        let mean = first + sums(&values, |x| [x - first])[0] / n;
        let [m2, m3, m4] = sums(&values, |x| {
            let (d, square) = (x - mean, (x - mean) * (x - mean));
            [square, square * d, square * square]
        });
        Self([n, mean, m2, m3, m4])
    }

    /// Pebay's (2008) formulas.
    fn merged(self, other: Self) -> Self {
        let ([a, mean, a2, a3, a4], [b, other_mean, b2, b3, b4]) = (self.0, other.0);
        if a == 0.0 || b == 0.0 {
            return if a == 0.0 { other } else { self };
        }
        let (n, d) = (a + b, (other_mean - mean) / (a + b));
        Self([
            n,
            if d.is_finite() { mean + b * d } else { mean + other_mean },
            a2 + b2 + d * d * n * a * b,
            a3 + b3 + d.powi(3) * n * a * b * (a - b) + 3.0 * d * (a * b2 - b * a2),
            a4 + b4
                + d.powi(4) * n * a * b * (a * a - a * b + b * b)
                + 6.0 * d * d * (a * a * b2 + b * b * a2)
                + 4.0 * d * (a * b3 - b * a3),
        ])
    }

    fn count(self) -> f64 {
        self.0[0]
    }

    fn mean(self) -> f64 {
        if self.count() > 0.0 { self.0[1] } else { f64::NAN }
    }

    fn variance(self) -> f64 {
        match self.count() {
            ..2.0 => f64::NAN,
            _ if self.mean().is_infinite() => f64::INFINITY,
            n => self.0[2] / (n - 1.0),
        }
    }

    /// The mean and its standard error.
    fn estimate(self) -> [f64; 2] {
        [self.mean(), (self.variance() / self.count()).sqrt()]
    }
}

/// The sum of each term over the values, in four lanes so that no addition waits for the one before.
fn sums<const N: usize>(values: &[f64], terms: impl Fn(f64) -> [f64; N]) -> [f64; N] {
    let (mut lanes, (fours, rest)) = ([[0.0; 4]; N], values.as_chunks::<4>());
    let mut add = |lane: usize, x: f64| lanes.iter_mut().zip(terms(x)).for_each(|(sums, term)| sums[lane] += term);
    fours.iter().for_each(|four| (0..4).for_each(|lane| add(lane, four[lane])));
    rest.iter().for_each(|&x| add(0, x));
    lanes.map(|[a, b, c, d]| (a + b) + (c + d))
}

/// The series kept for each estimator and target.
#[derive(Clone, Copy)]
pub(super) enum Series {
    Truth,
    Estimate,
    Error,
    Squared,
    /// Squared errors of the estimator, of the baseline, and their difference, where both have an estimate.
    Own,
    Baseline,
    Difference,
    Covered,
    Width,
}

pub(super) const SERIES: usize = 9;

pub const COLUMNS: [&str; 17] = [
    "truth",
    "mean",
    "bias",
    "variance",
    "mse",
    "mse_se",
    "no_estimate",
    "mean_se",
    "bias_se",
    "variance_se",
    "relative_efficiency",
    "relative_efficiency_se",
    "coverage",
    "coverage_se",
    "width",
    "width_se",
    "no_interval",
];

pub type Row = [f64; COLUMNS.len()];

/// For each estimator, for each target, every series; and its tally, if the test is accelerated.
#[derive(Clone, Debug, Default)]
pub struct Summary(pub(super) Vec<[Moments; SERIES]>, pub(super) Vec<Tally>);

impl Summary {
    fn merged(mut self, later: &Self) -> Self {
        self.0
            .iter_mut()
            .flatten()
            .zip(later.0.iter().flatten())
            .for_each(|(mine, theirs)| *mine = mine.merged(*theirs));
        for (mine, theirs) in self.1.iter_mut().zip(&later.1) {
            mine.0.iter_mut().zip(&theirs.0).for_each(|(mine, theirs)| *mine += theirs);
        }
        self
    }

    pub fn to_numbers(&self) -> Vec<f64> {
        let moments = self.0.iter().flatten().flat_map(|moments| moments.0);
        moments.chain(self.1.iter().flat_map(|tally| tally.0)).collect()
    }

    pub fn from_numbers(numbers: &[f64], tallied: bool) -> Result<Self> {
        let tallies = if tallied { numbers.len() / (5 * SERIES + tally::SIZE) } else { 0 };
        let (moments, tallies) = numbers.split_at(numbers.len() - tallies * tally::SIZE);
        let (cells, rest) = moments.as_chunks::<{ 5 * SERIES }>();
        require!(
            rest.is_empty(),
            "a worker sent back a damaged result; check that all run the same version of bathtub"
        );
        Ok(Self(
            cells
                .iter()
                .map(|cell| std::array::from_fn(|series| Moments(std::array::from_fn(|i| cell[5 * series + i]))))
                .collect(),
            tallies.as_chunks().0.iter().copied().map(Tally).collect(),
        ))
    }

    /// The `rows`, one after another, each followed by the figures of its tally if it has one.
    pub fn table(&self, replications: f64, confidence: f64) -> Vec<f64> {
        let tallied = |i: usize| self.1.get(i).into_iter().flat_map(move |tally| tally.row(replications, confidence));
        self.rows(replications).into_iter().enumerate().flat_map(|(i, row)| row.into_iter().chain(tallied(i))).collect()
    }

    /// NaN stands where a metric does not apply.
    fn rows(&self, replications: f64) -> Vec<Row> {
        let row = |cell: &[Moments; SERIES]| {
            let of = |series: Series| cell[series as usize];
            let [[mean, mean_se], [bias, bias_se], [mse, mse_se], [coverage, coverage_se], [width, width_se]] =
                [Series::Estimate, Series::Error, Series::Squared, Series::Covered, Series::Width]
                    .map(|series| of(series).estimate());
            let (n, variance) = (of(Series::Error).count(), of(Series::Error).variance());
            let variance_se =
                ((of(Series::Error).0[4] / n - variance * variance * (n - 3.0) / (n - 1.0)) / n).abs().sqrt();
            let (own, baseline, difference) = (of(Series::Own), of(Series::Baseline), of(Series::Difference));
            // The variance of own - ratio * baseline, from the three variances.
            let ratio = own.mean() / baseline.mean();
            let spread = (1.0 - ratio) * (own.variance() - ratio * baseline.variance()) + ratio * difference.variance();
            let ratio_se = (spread / own.count()).abs().sqrt() / baseline.mean();
            let (no_estimate, no_interval) =
                (replications - of(Series::Squared).count(), replications - of(Series::Covered).count());
            [
                of(Series::Truth).mean(),
                mean,
                bias,
                variance,
                mse,
                mse_se,
                no_estimate,
                mean_se,
                bias_se,
                variance_se,
                ratio,
                ratio_se,
                coverage,
                coverage_se,
                width,
                width_se,
                no_interval,
            ]
        };
        self.0.iter().map(row).collect()
    }
}

/// Merges blocks of equal size, given in order, along a binary tree. It holds one summary for each level.
#[derive(Default)]
pub struct Merger(Vec<(u32, Summary)>);

impl Merger {
    pub fn push(&mut self, block: Summary) {
        let mut top = (0, block);
        while let Some((level, earlier)) = self.0.pop_if(|earlier| earlier.0 == top.0) {
            top = (level + 1, earlier.merged(&top.1));
        }
        self.0.push(top);
    }

    pub fn total(&self) -> Summary {
        self.0
            .iter()
            .rev()
            .map(|(_, summary)| summary.clone())
            .reduce(|later, earlier| earlier.merged(&later))
            .unwrap_or_default()
    }
}
