//! Which combinations of columns the data determine: collinearity, and directions in which a likelihood never falls.

use ndarray::{Array1, Array2};

use crate::error::{Error, Result};
use crate::numeric::matrix::solve;

/// A column is collinear with others if they leave less than this share of its sum of squares.
const COLLINEAR: f64 = 1e-11;
/// A column whose variance is less than this share of its squared mean varies only by rounding.
pub const ROUNDING: f64 = 1e-26;

/// Gram-Schmidt on some columns, given their inner products. Each vector holds a coefficient for every column.
pub struct Orthonormal {
    /// Each with the column that it adds.
    pub basis: Vec<(usize, Array1<f64>)>,
    /// The combinations that vanish, each with the column that completes it.
    pub null: Vec<(usize, Array1<f64>)>,
}

impl Orthonormal {
    pub fn new(gram: &Array2<f64>, columns: impl IntoIterator<Item = usize>) -> Self {
        let mut found = Self { basis: Vec::new(), null: Vec::new() };
        for j in columns {
            let mut vector = Array1::from_shape_fn(gram.nrows(), |i| f64::from(i == j));
            // A second pass removes the rounding of the first.
            for _ in 0..2 {
                let products = gram.dot(&vector);
                found.basis.iter().for_each(|(_, other)| vector.scaled_add(-other.dot(&products), other));
            }
            match vector.dot(&gram.dot(&vector)) {
                left if left > COLLINEAR * gram[[j, j]] => found.basis.push((j, vector / left.sqrt())),
                _ => found.null.push((j, vector)),
            }
        }
        found
    }

    pub fn of_full_rank(self, gram: &Array2<f64>, names: &[String], intercepts: &[usize]) -> Result<Self> {
        let Some((j, vector)) = self.null.first() else { return Ok(self) };
        let others = Vec::from_iter(involved(vector, gram).filter(|i| i != j && !intercepts.contains(i)));
        Err(Error::NoEstimate(match others.is_empty() {
            true => {
                format!("{} does not vary, so its effect cannot be estimated; take it out of the formula", names[*j])
            }
            false => format!(
                "{} is collinear with {}, so their effects cannot be told apart; take one out of the formula",
                names[*j],
                listed(&others, names)
            ),
        }))
    }
}

/// Makes a column one that does not vary.
pub fn clear(gram: &mut Array2<f64>, j: usize) {
    gram.row_mut(j).fill(0.0);
    gram.column_mut(j).fill(0.0);
}

/// The columns that play a real part in a combination.
pub fn involved(vector: &Array1<f64>, gram: &Array2<f64>) -> impl Iterator<Item = usize> + use<> {
    let sizes = Vec::from_iter(vector.iter().enumerate().map(|(i, x)| x.abs() * gram[[i, i]].sqrt()));
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    (0..sizes.len()).filter(move |&i| sizes[i] > 1e-5 * largest)
}

pub fn listed(columns: &[usize], names: &[String]) -> String {
    Vec::from_iter(columns.iter().map(|&i| names[i].as_str())).join(", ")
}

/// A direction whose product with every row is at least 0, and with some is more, if there is one.
///
/// By Stiemke's theorem there is none just when positive weights make the rows sum to 0. Non-negative least squares
/// (Lawson and Hanson) looks for weights of at least 1, and any sum that it leaves is such a direction.
pub fn separating_direction(rows: &[Array1<f64>]) -> Option<Array1<f64>> {
    let total = rows.iter().fold(Array1::<f64>::zeros(rows.first()?.len()), |sum, row| sum + row);
    let (mut active, mut left) = (Vec::<(usize, f64)>::new(), total.clone());
    for _ in 0..100 + 10 * total.len() {
        let length = left.dot(&left).sqrt();
        if length < 1e-7 {
            return None;
        }
        let (worst, product) = rows.iter().map(|row| row.dot(&left)).enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
        if product > -1e-8 * length {
            return Some(left);
        }
        active.push((worst, 0.0));
        loop {
            let (size, row) = (active.len(), |k: usize| &rows[active[k].0]);
            let gram = Array2::from_shape_fn((size, size), |(a, b)| row(a).dot(row(b)));
            let best = solve(gram, Array1::from_shape_fn(size, |a| -row(a).dot(&total)))?.solution;
            let reach = |k: usize| (k, active[k].1 / (active[k].1 - best[k]).max(f64::MIN_POSITIVE));
            let blocked = (0..size).filter(|&k| best[k] <= 0.0).map(reach).min_by(|a, b| a.1.total_cmp(&b.1));
            let step = blocked.map_or(1.0, |blocked| blocked.1);
            active.iter_mut().zip(&best).for_each(|(own, best)| own.1 += step * (best - own.1));
            let Some((k, _)) = blocked else { break };
            active.remove(k);
        }
        left = active.iter().fold(total.clone(), |sum, (i, weight)| sum + &rows[*i] * *weight);
    }
    None
}
