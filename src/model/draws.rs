//! Weighted draws, with their diagnostics.

use std::fmt;
use std::sync::OnceLock;

use ndarray::{Array2, s};

use super::marginal::Atoms;
use crate::distributions::{Discrete, Distribution, Link};
use crate::error::Result;
use crate::numeric::logs::{Tails, softmax};
use crate::numeric::{INF, pool};

/// How draws were made, and what shows whether to trust them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Diagnostics {
    /// Every point of a discrete distribution, with its probability.
    Enumeration,
    /// Independent or quasi-random draws, which may have been weighted by further data.
    MonteCarlo,
    /// The shape of the weights' tail (Vehtari and others, 2024).
    ImportanceSampling { pareto_k: f64 },
    /// The largest R-hat, and the transitions that diverged.
    Nuts { r_hat: f64, divergences: usize },
}

impl Diagnostics {
    pub fn method(self) -> &'static str {
        match self {
            Self::Enumeration => "enumeration",
            Self::MonteCarlo => "Monte Carlo",
            Self::ImportanceSampling { .. } => "importance sampling",
            Self::Nuts { .. } => "NUTS",
        }
    }
}

pub struct Draws {
    /// A row for each draw. There are no columns where the owner makes the points again as it needs them.
    points: Array2<f64>,
    /// They sum to one. None where all are equal.
    weights: Option<Vec<f64>>,
    cumulative: OnceLock<Vec<f64>>,
    /// The number of independent draws that these are worth; infinite for an enumeration.
    pub effective: f64,
    pub diagnostics: Diagnostics,
}

impl Draws {
    pub fn equally_weighted(points: Array2<f64>) -> Self {
        let (effective, diagnostics) = (points.nrows() as f64, Diagnostics::MonteCarlo);
        Self { points, weights: None, cumulative: OnceLock::new(), effective, diagnostics }
    }

    /// Also returns ln of the sum of the weights.
    pub fn weighted(points: Array2<f64>, ln_weights: &[f64], diagnostics: Diagnostics) -> (Self, f64) {
        let (weights, ln_total) = softmax(ln_weights);
        let effective = if diagnostics == Diagnostics::Enumeration { INF } else { effective_size(&weights) };
        (Self { weights: Some(weights), effective, diagnostics, ..Self::equally_weighted(points) }, ln_total)
    }

    /// For a density that is this one's times a gentle factor.
    pub fn reweighted(self, ln_factor: impl Fn(&[f64]) -> f64 + Sync) -> Result<Self> {
        let ln_weight = |i: usize| Ok((self.weight(i).ln() + ln_factor(self.point(i))).max(-INF));
        let ln_weights = pool::try_each(self.len(), 4096, ln_weight)?;
        Ok(Self::weighted(self.points, &ln_weights, self.diagnostics).0)
    }

    pub fn with_diagnostics(self, effective: f64, diagnostics: Diagnostics) -> Self {
        Self { effective, diagnostics, ..self }
    }

    pub fn len(&self) -> usize {
        self.points.nrows()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn is_weighted(&self) -> bool {
        self.weights.is_some()
    }

    pub fn point(&self, i: usize) -> &[f64] {
        self.points.row(i).to_slice().unwrap_or_default()
    }

    pub fn weight(&self, i: usize) -> f64 {
        self.weights.as_ref().map_or(1.0 / self.len() as f64, |weights| weights[i])
    }

    /// The first `count` of some Monte Carlo draws.
    pub fn first(&self, count: usize) -> Self {
        let points = self.points.slice(s![..count, ..]).to_owned();
        match &self.weights {
            Some(weights) => {
                Self::weighted(points, &Vec::from_iter(weights[..count].iter().map(|w| w.ln())), self.diagnostics).0
            }
            None => Self::equally_weighted(points),
        }
    }

    /// The same draws in other coordinates.
    pub fn map(self, size: usize, f: impl Fn(&[f64]) -> Vec<f64> + Sync) -> Result<Self> {
        let rows = pool::try_each(self.len(), 1024, |i| Ok(f(self.point(i))))?;
        Ok(Self { points: Array2::from_shape_fn((rows.len(), size), |(i, j)| rows[i][j]), ..self })
    }

    /// The draw on which a uniform number falls.
    pub fn choose(&self, uniform: f64) -> &[f64] {
        let running = || {
            (0..self.len())
                .scan(0.0, |sum, i| Some(std::mem::replace(sum, *sum + self.weight(i)) + self.weight(i)))
                .collect()
        };
        let cumulative = self.cumulative.get_or_init(running);
        let level = uniform * cumulative[self.len() - 1];
        self.point(cumulative.partition_point(|sum| *sum < level).min(self.len() - 1))
    }

    /// The distribution of a function of the points, which gives an unconstrained value on `link`.
    pub fn marginal(&self, link: Link, f: impl Fn(&[f64]) -> f64 + Sync) -> Result<Atoms> {
        self.marginal_of(link, self.values(f)?)
    }

    /// A function at each draw that has any weight, and NaN at the others.
    pub fn values(&self, f: impl Fn(&[f64]) -> f64 + Sync) -> Result<Vec<f64>> {
        pool::try_each(self.len(), 1024, |i| Ok(if self.weight(i) > 0.0 { f(self.point(i)) } else { f64::NAN }))
    }

    /// The same, from a value for each draw.
    pub fn marginal_of(&self, link: Link, values: Vec<f64>) -> Result<Atoms> {
        let atoms = values.into_iter().enumerate().map(|(i, value)| (value, self.weight(i))).collect();
        Ok(Atoms::new(link, atoms)?.sampled(self.effective, None))
    }

    /// The most probable point of an enumeration; the median of each coordinate of a sample.
    pub fn centre(&self) -> Vec<f64> {
        if self.diagnostics == Diagnostics::Enumeration {
            let best = (0..self.len()).max_by(|&a, &b| self.weight(a).total_cmp(&self.weight(b)));
            return self.point(best.unwrap_or(0)).to_vec();
        }
        let median = |column: ndarray::ArrayView1<f64>| {
            Discrete::weighted(column.iter().enumerate().map(|(i, x)| (*x, self.weight(i))).collect())
                .quantile(Tails::MEDIAN)
        };
        self.points.columns().into_iter().map(median).collect()
    }
}

/// Kish's effective sample size, for weights that sum to one.
pub(super) fn effective_size(weights: &[f64]) -> f64 {
    weights.iter().map(|weight| weight * weight).sum::<f64>().recip().max(0.0)
}

impl fmt::Display for Draws {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.diagnostics.method())?;
        if self.effective < INF { write!(f, ", {:.0} effective draws", self.effective) } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::model::marginal::Marginal;
    use crate::model::testing::close;

    #[test]
    fn weights_decide_the_choice_the_mean_and_the_effective_size() {
        let (draws, ln_total) =
            Draws::weighted(array![[1.0], [2.0], [3.0]], &[0.0, -INF, 3f64.ln()], Diagnostics::MonteCarlo);
        close([ln_total, draws.effective], [4f64.ln(), 1.6], 1e-15);
        close([1e-9, 0.24, 0.26, 0.999].map(|u| draws.choose(u)[0]), [1.0, 1.0, 3.0, 3.0], 0.0);
        let marginal: &dyn Marginal = &draws.marginal(Link::Identity, |x| x[0]).unwrap();
        close([marginal.mean().unwrap(), draws.first(2).effective], [2.5, 1.0], 1e-14);
    }
}
