//! A distribution on finitely many values.

use super::Distribution;
use crate::error::{Result, finite, probability, require};
use crate::numeric::INF;
use crate::numeric::logs::Tails;

#[derive(Clone, Debug)]
pub struct Discrete {
    /// Distinct values in rising order, each with a positive probability.
    atoms: Vec<(f64, f64)>,
    /// `below[i]` and `above[i]` are the masses of the first i atoms and of the rest.
    below: Vec<f64>,
    above: Vec<f64>,
}

impl Discrete {
    pub fn new(values: &[f64], probabilities: &[f64]) -> Result<Self> {
        let lengths = (values.len(), probabilities.len());
        require!(lengths.0 == lengths.1, "there are {} values but {} probabilities", lengths.0, lengths.1);
        for (&value, &p) in values.iter().zip(probabilities) {
            finite("each value", value)?;
            probability("each probability", p)?;
        }
        let total: f64 = probabilities.iter().sum();
        require!(
            (total - 1.0).abs() < 1e-9,
            "the probabilities sum to {total}, not 1; relative weights go in weights="
        );
        Ok(Self::weighted(values.iter().copied().zip(probabilities.iter().copied()).collect()))
    }

    /// Probabilities in proportion to the weights.
    pub fn normalised(weights: &[f64]) -> Result<Vec<f64>> {
        let total: f64 = weights.iter().sum();
        let valid = total > 0.0 && total < INF && weights.iter().all(|&weight| weight >= 0.0);
        require!(valid, "weights must be finite and not negative, and at least one must be positive");
        Ok(weights.iter().map(|weight| weight / total).collect())
    }

    /// From (value, weight) pairs. Some weight must be positive; values may be infinite.
    pub fn weighted(mut atoms: Vec<(f64, f64)>) -> Self {
        atoms.retain(|atom| atom.1 > 0.0);
        atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
        atoms.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            kept.1 += if same { next.1 } else { 0.0 };
            same
        });
        let total: f64 = atoms.iter().map(|atom| atom.1).sum();
        atoms.iter_mut().for_each(|atom| atom.1 /= total);
        let (mut below, mut above) = (vec![0.0; atoms.len() + 1], vec![0.0; atoms.len() + 1]);
        for (i, j) in (0..atoms.len()).zip((0..atoms.len()).rev()) {
            below[i + 1] = below[i] + atoms[i].1;
            above[j] = above[j + 1] + atoms[j].1;
        }
        Self { atoms, below, above }
    }

    pub fn atoms(&self) -> &[(f64, f64)] {
        &self.atoms
    }

    /// The mass between two values, both included.
    pub fn mass_between(&self, low: f64, high: f64) -> f64 {
        let (first, end) = (self.atoms.partition_point(|a| a.0 < low), self.atoms.partition_point(|a| a.0 <= high));
        match end.saturating_sub(first) {
            0 => 0.0,
            1 => self.atoms[first].1,
            _ if self.below[end] < 0.5 => self.below[end] - self.below[first],
            _ => self.above[first] - self.above[end],
        }
    }

    /// For each atom, the first one at or after it such that the two enclose at least this mass.
    pub fn windows(&self, mass: f64) -> impl Iterator<Item = (f64, f64)> {
        (0..self.atoms.len()).filter_map(move |first| {
            let end = self.below.partition_point(|&below| below < self.below[first] + mass * (1.0 - 1e-12));
            Some((self.atoms[first].0, self.atoms.get(end.max(first + 1) - 1)?.0))
        })
    }
}

impl Distribution for Discrete {
    fn support(&self) -> (f64, f64) {
        (self.atoms[0].0, self.atoms[self.atoms.len() - 1].0)
    }

    fn discrete(&self) -> Option<&Discrete> {
        Some(self)
    }

    /// ln of the probability of exactly x.
    fn ln_pdf(&self, x: f64) -> f64 {
        self.mass_between(x, x).ln()
    }

    /// ln P(X = x | X >= x).
    fn ln_hazard(&self, x: f64) -> f64 {
        if x > self.support().1 { INF } else { self.ln_pdf(x) - self.tails(x.next_down()).ln_survival }
    }

    fn ln_hazard_between(&self, start: f64, end: f64) -> f64 {
        let (lost, left) = (self.mass_between(start.next_up(), end), self.tails(end).survival());
        if start >= end {
            -INF
        } else if left == 0.0 {
            INF
        } else {
            Tails::from_odds(lost, left).ln_cumulative_hazard()
        }
    }

    fn tails(&self, x: f64) -> Tails {
        let passed = self.atoms.partition_point(|atom| atom.0 <= x);
        Tails::from_odds(self.below[passed], self.above[passed])
    }

    fn quantile(&self, p: Tails) -> f64 {
        // The slack lets a level that equals a cumulative probability reach it in spite of rounding.
        let short = if p.in_lower_half() {
            self.below[1..].partition_point(|&below| below < p.cdf() * (1.0 - 1e-12))
        } else {
            self.above[1..].partition_point(|&above| above > p.survival() * (1.0 + 1e-12))
        };
        self.atoms[short.min(self.atoms.len() - 1)].0
    }

    fn mean(&self) -> f64 {
        self.atoms.iter().map(|(value, p)| value * p).sum()
    }

    fn sd(&self) -> f64 {
        let mean = self.mean();
        self.atoms.iter().fold(0.0, |sd, (value, p)| sd.hypot((value - mean) * p.sqrt()))
    }
}
