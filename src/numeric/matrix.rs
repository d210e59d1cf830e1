//! The little linear algebra that a handful of parameters need.

use ndarray::{Array1, Array2};

/// The Cholesky factor: the lower-triangular L with L L' = `matrix`, or None unless that is positive definite.
pub fn cholesky(matrix: &Array2<f64>) -> Option<Array2<f64>> {
    let n = matrix.nrows();
    let mut factor = Array2::zeros((n, n));
    for i in 0..n {
        for j in 0..=i {
            let rest = matrix[[i, j]] - (0..j).map(|k| factor[[i, k]] * factor[[j, k]]).sum::<f64>();
            if i == j && !(rest > 0.0 && rest.is_finite()) {
                return None;
            }
            factor[[i, j]] = if i == j { rest.sqrt() } else { rest / factor[[j, j]] };
        }
    }
    Some(factor)
}

/// The inverse of a lower-triangular matrix, by forward substitution.
pub fn invert_lower(lower: &Array2<f64>) -> Array2<f64> {
    let n = lower.nrows();
    let mut inverse = Array2::zeros((n, n));
    for j in 0..n {
        for i in j..n {
            let known = (j..i).map(|k| lower[[i, k]] * inverse[[k, j]]).sum::<f64>();
            inverse[[i, j]] = (f64::from(i == j) - known) / lower[[i, i]];
        }
    }
    inverse
}

pub struct Solved {
    pub solution: Array1<f64>,
    /// Of the determinant.
    pub sign: f64,
    pub ln_determinant: f64,
}

/// Gaussian elimination with partial pivoting. None for a singular matrix.
pub fn solve(mut matrix: Array2<f64>, mut right: Array1<f64>) -> Option<Solved> {
    let (size, mut sign, mut ln_determinant) = (right.len(), 1.0, 0.0);
    for k in 0..size {
        let pivot = (k..size).max_by(|&a, &b| matrix[[a, k]].abs().total_cmp(&matrix[[b, k]].abs()))?;
        (0..size).for_each(|j| matrix.swap([k, j], [pivot, j]));
        right.swap(k, pivot);
        sign *= matrix[[k, k]].signum() * if pivot == k { 1.0 } else { -1.0 };
        ln_determinant += matrix[[k, k]].abs().ln();
        for i in k + 1..size {
            let factor = matrix[[i, k]] / matrix[[k, k]];
            (k..size).for_each(|j| matrix[[i, j]] -= factor * matrix[[k, j]]);
            right[i] -= factor * right[k];
        }
    }
    for k in (0..size).rev() {
        right[k] = (right[k] - (k + 1..size).map(|j| matrix[[k, j]] * right[j]).sum::<f64>()) / matrix[[k, k]];
    }
    ln_determinant.is_finite().then_some(Solved { solution: right, sign, ln_determinant })
}

/// The Gram matrix D D'.
pub fn gram(rows: &Array2<f64>) -> Array2<f64> {
    Array2::from_shape_fn((rows.nrows(), rows.nrows()), |(i, j)| rows.row(i).dot(&rows.row(j)))
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// The orthonormal eigenvectors of a symmetric matrix, each with its eigenvalue to about ten digits, by Jacobi's method.
pub fn symmetric_eigen(matrix: Array2<f64>) -> Vec<(Vec<f64>, f64)> {
    let n = matrix.nrows();
    let mut rows = Vec::from_iter(matrix.rows().into_iter().map(|row| row.to_vec()));
    let mut vectors = Vec::from_iter((0..n).map(|i| Vec::from_iter((0..n).map(|j| f64::from(i == j)))));
    for _ in 0..30 {
        let mut rotated = false;
        for (p, q) in (0..n).flat_map(|q| (0..q).map(move |p| (p, q))) {
            if rows[p][q].abs() <= 1e-6 * (rows[p][p] * rows[q][q]).abs().sqrt() {
                continue;
            }
            let (sin, cos) = (0.5 * (2.0 * rows[p][q] / (rows[q][q] - rows[p][p])).atan()).sin_cos();
            let turn = |a: f64, b: f64| (cos * a - sin * b, sin * a + cos * b);
            for table in [&mut rows, &mut vectors] {
                let (before, after) = table.split_at_mut(q);
                before[p].iter_mut().zip(&mut after[0]).for_each(|(a, b)| (*a, *b) = turn(*a, *b));
            }
            rows.iter_mut().for_each(|row| (row[p], row[q]) = turn(row[p], row[q]));
            rotated = true;
        }
        if !rotated {
            break;
        }
    }
    vectors.into_iter().enumerate().map(|(i, vector)| (vector, rows[i][i])).collect()
}

/// The least-squares line of y on x.
#[derive(Clone, Copy, Debug)]
pub struct Regression {
    pub slope: f64,
    pub intercept: f64,
    pub r_squared: f64,
}

impl Regression {
    pub fn new(x: &[f64], y: &[f64]) -> Self {
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let (x_mean, y_mean) = (mean(x), mean(y));
        let (mut xx, mut xy, mut yy) = (0.0, 0.0, 0.0);
        for (x, y) in x.iter().zip(y) {
            xx += (x - x_mean) * (x - x_mean);
            xy += (x - x_mean) * (y - y_mean);
            yy += (y - y_mean) * (y - y_mean);
        }
        let slope = xy / xx;
        Self { slope, intercept: y_mean - slope * x_mean, r_squared: slope * (xy / yy) }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn factors_and_inverts_pascals_matrix() {
        let pascal = array![[1.0, 1.0, 1.0], [1.0, 2.0, 3.0], [1.0, 3.0, 6.0]] * 4.0;
        let factor = cholesky(&pascal).unwrap();
        assert_eq!(factor, array![[1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [1.0, 2.0, 1.0]] * 2.0);
        assert_eq!(invert_lower(&factor), array![[1.0, 0.0, 0.0], [-1.0, 1.0, 0.0], [1.0, -2.0, 1.0]] * 0.5);
        assert_eq!(gram(&factor), pascal);
        for corner in [1.0, 0.5, f64::NAN, f64::INFINITY] {
            assert_eq!(cholesky(&array![[1.0, 1.0], [1.0, corner]]), None);
        }
    }

    #[test]
    fn second_differences_have_their_known_eigenvalues() {
        let mut pairs = symmetric_eigen(array![[2.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 2.0]]);
        pairs.sort_by(|a, b| a.1.total_cmp(&b.1));
        for (pair, expected) in pairs.iter().zip([2.0 - 2f64.sqrt(), 2.0, 2.0 + 2f64.sqrt()]) {
            assert_close(pair.1, expected, 1e-10);
        }
        assert_close(dot(&pairs[0].0, &[0.5, 0.5f64.sqrt(), 0.5]).abs(), 1.0, 1e-10);
    }

    #[test]
    fn least_squares_survives_a_large_offset() {
        let line = Regression::new(&[1.0, 2.0, 3.0, 4.0].map(|x| x + 1e9), &[1.0, 3.0, 2.0, 4.0]);
        assert_close(line.slope, 0.8, 1e-14);
        assert_close(line.intercept, 0.5 - 0.8e9, 1e-14);
        assert_close(line.r_squared, 0.64, 1e-14);
    }
}
