//! The Nataf model: the normal copula under which inputs have stated correlations (Liu and Der Kiureghian, 1986).

use ndarray::Array2;

use super::scores::ByScore;
use crate::distributions::SharedDistribution;
use crate::error::{Result, bail, require};
use crate::numeric::matrix::{cholesky, dot};
use crate::numeric::{normal, roots};

/// Added to the diagonal, so that a correlation of 1 has a factor.
const JITTER: f64 = 1e-9;
const TERMS: usize = 120;

pub fn check_correlation(correlation: &Array2<f64>, n: usize) -> Result<()> {
    let sound = correlation.dim() == (n, n)
        && correlation
            .indexed_iter()
            .all(|((i, j), r)| (r - if i == j { 1.0 } else { correlation[[j, i]] }).abs() < 1e-9)
        && cholesky(&(correlation + &(Array2::<f64>::eye(n) * JITTER))).is_some();
    require!(
        sound,
        "correlation must be a symmetric {n} by {n} matrix with ones on its diagonal, that some inputs could have"
    );
    Ok(())
}

/// A standardised input as a function of its normal score.
struct Standardised {
    /// On a symmetrical grid, times the root of each node's weight.
    values: Vec<f64>,
    /// In orthonormal Hermite polynomials, from the first degree.
    coefficients: Vec<f64>,
}

impl Standardised {
    fn new(name: &str, distribution: &SharedDistribution) -> Result<Self> {
        let (table, scores) =
            (ByScore::new(distribution.clone()), Vec::from_iter((-3000..=3000).map(|i| f64::from(i) * 0.004)));
        let roots = Vec::from_iter(scores.iter().map(|&z| (0.004 * normal::ln_pdf(z).exp()).sqrt()));
        let (mean, sd) = (distribution.mean(), distribution.sd());
        require!(sd.is_finite(), "{name} has no finite sd, so it can have no correlation");
        let mut values = Vec::from_iter(scores.iter().zip(&roots).map(|(&z, root)| root * (table.at(z) - mean) / sd));
        let size = dot(&values, &values).sqrt();
        values.iter_mut().for_each(|value| *value /= size);
        let (mut before, mut current, mut coefficients) = (vec![0.0; scores.len()], roots, Vec::new());
        for k in (0..TERMS).map(|k| k as f64) {
            let next = |i: usize| (scores[i] * current[i] - k.sqrt() * before[i]) / (k + 1.0).sqrt();
            let next = (0..scores.len()).map(next).collect();
            before = std::mem::replace(&mut current, next);
            coefficients.push(dot(&values, &current));
        }
        Ok(Self { values, coefficients })
    }

    /// The correlation of the two, where their scores have the correlation `rho`, by Mehler's formula.
    fn correlation(&self, other: &Self, rho: f64) -> f64 {
        self.coefficients.iter().zip(&other.coefficients).rev().fold(0.0, |sum, (a, b)| (sum + a * b) * rho)
    }

    fn attainable(&self, other: &Self) -> (f64, f64) {
        (self.values.iter().zip(other.values.iter().rev()).map(|(a, b)| a * b).sum(), dot(&self.values, &other.values))
    }
}

/// The Cholesky factor of the correlation of the inputs' normal scores; None if they are independent.
pub fn copula_factor(inputs: &[(&str, SharedDistribution)], correlation: &Array2<f64>) -> Result<Option<Array2<f64>>> {
    let n = inputs.len();
    let related = |i: usize| inputs[i].1.sd() > 0.0 && (0..n).any(|j| j != i && correlation[[i, j]] != 0.0);
    let each = (0..n).map(|i| related(i).then(|| Standardised::new(inputs[i].0, &inputs[i].1)).transpose());
    let (each, mut copula) = (each.collect::<Result<Vec<_>>>()?, Array2::<f64>::eye(n));
    if each.iter().all(Option::is_none) {
        return Ok(None);
    }
    for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let (Some(first), Some(second), stated) = (&each[i], &each[j], correlation[[i, j]]) else { continue };
        let (least, most) = first.attainable(second);
        require!(
            (least - 1e-7..=most + 1e-7).contains(&stated),
            "with their distributions, {} and {} can have a correlation only from {least:.4} to {most:.4}, not {stated}",
            inputs[j].0,
            inputs[i].0
        );
        let gap = |rho: f64| first.correlation(second, rho) - stated;
        copula[[i, j]] = match (gap(-1.0), gap(1.0)) {
            _ if stated == 0.0 => 0.0,
            (low, _) if low >= 0.0 => -1.0,
            (_, high) if high <= 0.0 => 1.0,
            (low, high) => roots::bracketed(gap, (-1.0, low), (1.0, high), 1e-14),
        };
        copula[[j, i]] = copula[[i, j]];
    }
    match cholesky(&copula).or_else(|| cholesky(&((copula + Array2::<f64>::eye(n) * JITTER) / (1.0 + JITTER)))) {
        Some(factor) => Ok(Some(factor)),
        None => bail!(Data, "inputs with these distributions cannot have all these correlations at once; weaken some"),
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::distributions::{LOGNORMAL, UNIFORM};
    use crate::numeric::assert_close;

    fn copula(first: SharedDistribution, second: SharedDistribution, r: f64) -> Result<f64> {
        copula_factor(&[("a", first), ("b", second)], &array![[1.0, r], [r, 1.0]]).map(|factor| factor.unwrap()[[1, 0]])
    }

    #[test]
    fn lognormal_and_uniform_pairs_have_their_closed_forms() {
        let lognormal = |sigma: f64| LOGNORMAL.distribution(&[1.0, sigma]).unwrap();
        let expected = (0.6 * (0.25f64.exp_m1() * 1f64.exp_m1()).sqrt()).ln_1p() / 0.5;
        assert_close(copula(lognormal(0.5), lognormal(1.0), 0.6).unwrap(), expected, 1e-8);
        let uniform = || UNIFORM.distribution(&[2.0, 5.0]).unwrap();
        assert_close(copula(uniform(), uniform(), -0.5).unwrap(), -2.0 * (std::f64::consts::PI / 12.0).sin(), 1e-8);
        // The least is -1/e.
        assert!(copula(lognormal(1.0), lognormal(1.0), -0.37).unwrap_err().to_string().contains("-0.3679"));
    }
}
