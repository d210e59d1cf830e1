//! The modified signed likelihood root, r* = r + ln(u / r) / r, with the u of Skovgaard (1996) or, for a test that
//! stopped at a failure, that of Fraser, Reid and Wu (1999).
//!
//! r* is followed outwards along the profile, and made to rise with r wherever it does not. A bound is the
//! likelihood-ratio bound at the r that this gives, and so is monotone in the confidence.

use std::ops::Range;

use ndarray::{Array1, Array2, s};

use super::design::{self, Design};
use super::{Derivatives, Estimand, Mle, Model, differences};
use crate::data::Row;
use crate::distributions::FamilyDistribution;
use crate::numeric::matrix::solve;

/// Beyond this many failures for each parameter, r* is r to within about 0.03.
const MOST_FAILURES_EACH: f64 = 500.0;
/// The least that r* may rise with r. It stops rising where a profile levels off, and has poles where one forks.
const LEAST_SLOPE: f64 = 0.3;

type Phi<'a> = Box<dyn Fn(&[f64]) -> Array1<f64> + 'a>;

/// The canonical parameter of the exponential family that touches a model at its maximum: the covariance, there, of the
/// log likelihood with the score. It depends only on one `block` of theta, which is its argument.
pub struct Canonical<'a> {
    pub block: Range<usize>,
    pub phi: Phi<'a>,
}

impl<'a> Canonical<'a> {
    pub fn is_needed(failures: f64, parameters: usize) -> bool {
        failures < MOST_FAILURES_EACH * parameters as f64
    }

    /// With the covariance taken over the rows that were seen (Severini, 1999), for a model that cannot list those that
    /// might have been. `each` gives the log likelihood of one unit of each row.
    pub fn of_observed(
        model: &dyn Model,
        best: &[f64],
        counts: Array1<f64>,
        each: impl Fn(&[f64]) -> Array1<f64> + 'a,
    ) -> Self {
        let steps = Vec::from_iter(model.parameters().iter().map(|parameter| 1e-4 * parameter.scale));
        let (weights, at_best) = (slopes(&each, best, &steps).reversed_axes() * counts, each(best));
        Self { block: 0..best.len(), phi: Box::new(move |theta| weights.dot(&(each(theta) - &at_best))) }
    }

    /// For independent samples, where `life` gives the distribution of each.
    pub fn of_samples(
        model: &dyn Model,
        best: &[f64],
        designs: &[&Design],
        life: impl Fn(&[f64], usize) -> FamilyDistribution + 'a,
    ) -> Self {
        let steps = Vec::from_iter(model.parameters().iter().map(|parameter| 1e-4 * parameter.scale));
        let terms = |(i, design): (usize, &&Design)| match &design.stopped {
            Some(rows) => sample_space_derivative(rows, &|theta| life(theta, i), best, &steps),
            None => {
                let rows = design.outcomes(&*life(best, i));
                let counts = Array1::from_iter(rows.iter().map(|row| row.count));
                let scores = slopes(&|theta| ln_likelihoods(&rows, &life(theta, i)), best, &steps).reversed_axes();
                (rows, scores * counts)
            }
        };
        let samples = Vec::from_iter(designs.iter().enumerate().map(terms));
        let at_best = Vec::from_iter(samples.iter().enumerate().map(|(i, one)| ln_likelihoods(&one.0, &life(best, i))));
        let phi = move |theta: &[f64]| {
            samples.iter().enumerate().fold(Array1::zeros(theta.len()), |sum, (i, (rows, weights))| {
                sum + weights.dot(&(ln_likelihoods(rows, &life(theta, i)) - &at_best[i]))
            })
        };
        Self { block: 0..best.len(), phi: Box::new(phi) }
    }
}

fn ln_likelihoods(rows: &[Row], life: &FamilyDistribution) -> Array1<f64> {
    rows.iter().map(|row| design::ln_likelihood(row, &**life)).collect()
}

/// Rows and their weights, whose log likelihoods add up to the change in the sample's as each parameter moves its ages,
/// every age keeping its probability. The age at which the test stopped moves too.
fn sample_space_derivative(
    rows: &[Row],
    life: &dyn Fn(&[f64]) -> FamilyDistribution,
    best: &[f64],
    steps: &[f64],
) -> (Vec<Row>, Array2<f64>) {
    let (fitted, mut moved) = (life(best), Vec::new());
    let mut weights = Array2::zeros((best.len(), 2 * best.len() * rows.len()));
    for (i, way) in (0..best.len()).flat_map(|i| [(i, 1.0), (i, -1.0)]) {
        let other = life(&Vec::from_iter(best.iter().enumerate().map(|(j, x)| x + way * steps[i] * f64::from(i == j))));
        for row in rows {
            let age = other.quantile(fitted.tails(row.lower));
            weights[[i, moved.len()]] = 0.5 * way * row.count;
            moved.push(Row { lower: age, upper: if row.survived() { row.upper } else { age }, ..*row });
        }
    }
    (moved, weights)
}

/// The change in a function for one step in each parameter, a column each.
fn slopes(f: &dyn Fn(&[f64]) -> Array1<f64>, theta: &[f64], steps: &[f64]) -> Array2<f64> {
    let column = |i: usize| {
        let moved = |by: f64| f(&Vec::from_iter(theta.iter().enumerate().map(|(j, x)| x + by * f64::from(i == j))));
        0.5 * (moved(steps[i]) - moved(-steps[i]))
    };
    let columns = Vec::from_iter((0..theta.len()).map(column));
    Array2::from_shape_fn((columns[0].len(), columns.len()), |(row, i)| columns[i][row])
}

/// Everything is per step, a small fraction of each standard error, so that nothing depends on the unit of time.
pub(super) struct ModifiedRoot<'a> {
    model: &'a dyn Model,
    estimand: Estimand<'a>,
    canonical: Vec<Canonical<'a>>,
    steps: Vec<f64>,
    phi: Vec<Array1<f64>>,
    /// At the maximum: the sign of the determinant of d phi, and ln of the root of the information's over it.
    sign: f64,
    ln_ratio: f64,
}

impl<'a> ModifiedRoot<'a> {
    pub fn new(model: &'a dyn Model, mle: &Mle, estimand: Estimand<'a>) -> Option<Self> {
        let (best, size) = (&mle.best, mle.best.theta.len());
        let canonical = model.canonical(&best.theta).filter(|_| best.at_limit.is_none())?;
        let steps = Vec::from_iter((0..size).map(|i| 1e-3 * best.standard_error(i).min(model.parameters()[i].scale)));
        let factor = Array2::from_shape_fn((size, size), |(i, j)| best.covariance_factor[[i, j]] / steps[i]);
        let (mut phi, mut sign, mut ln_ratio) = (Vec::new(), 1.0, -solve(factor, Array1::zeros(size))?.ln_determinant);
        for Canonical { block, phi: at } in &canonical {
            let theta = &best.theta[block.clone()];
            let found = solve(slopes(at, theta, &steps[block.clone()]), Array1::zeros(block.len()))?;
            (sign, ln_ratio) = (sign * found.sign, ln_ratio - found.ln_determinant);
            phi.push(at(theta));
        }
        Some(Self { model, estimand, canonical, steps, phi, sign, ln_ratio })
    }

    /// At a point of the profile whose signed root is r. None where it is not a regular constrained maximum.
    pub fn at(&self, theta: &[f64], r: f64) -> Option<f64> {
        let (size, steps) = (theta.len(), Array1::from(self.steps.clone()));
        let per_step = |found: Derivatives| {
            let hessian = Array2::from_shape_fn((size, size), |(i, j)| found.hessian[[i, j]] * steps[i] * steps[j]);
            (found.gradient * &steps, hessian)
        };
        let by_differences = |f: &dyn Fn(&[f64]) -> f64| {
            let stepped = |x: &[f64]| f(&Vec::from_iter((0..size).map(|i| theta[i] + x[i] * steps[i])));
            // Both ways, since one gives the mixed derivatives only to first order.
            let [up, down] =
                [1.0, -1.0].map(|way| differences::derivatives(stepped, &vec![0.0; size], &vec![way; size]));
            (up.gradient, 0.5 * (up.hessian + down.hessian))
        };
        let (score, hessian) =
            self.model.derivatives(theta).map_or_else(|| by_differences(&|x| self.model.ln_likelihood(x)), per_step);
        let (normal, curvature) = by_differences(&|x| self.estimand.evaluate(x));
        let length = normal.fold(0.0, |length: f64, x| length.hypot(*x));
        let (normal, curvature) = (normal / length, curvature / length);
        // The information along the constraint is that of the Lagrangian, bordered by the constraint's normal.
        let mut bordered = Array2::zeros((size + 1, size + 1));
        bordered.slice_mut(s![..size, ..size]).assign(&(curvature * score.dot(&normal) - hessian));
        bordered.slice_mut(s![size, ..size]).assign(&normal);
        bordered.slice_mut(s![..size, size]).assign(&normal);
        let information = solve(bordered, Array1::zeros(size + 1)).filter(|found| found.sign < 0.0)?;
        let (mut distance, mut sign, mut ln_u) = (0.0, self.sign, self.ln_ratio - 0.5 * information.ln_determinant);
        for (Canonical { block, phi }, at_best) in self.canonical.iter().zip(&self.phi) {
            let own = &theta[block.clone()];
            let found = solve(slopes(phi, own, &self.steps[block.clone()]), phi(own) - at_best)?;
            distance += found.solution.dot(&normal.slice(s![block.clone()]));
            (sign, ln_u) = (sign * found.sign, ln_u + found.ln_determinant);
        }
        Some(r + (ln_u + (sign * distance / r).ln()) / r).filter(|modified| modified.is_finite())
    }
}

/// A point of the profile.
pub(super) struct Node<T> {
    pub r: f64,
    pub modified: f64,
    pub place: T,
}

/// The r at which r* is z. `side` gives the nodes outwards from the maximum, downwards or upwards, and `between` solves
/// for r between two of them. Across the maximum r* is 0 / 0, so there it is interpolated, as it is where it was altered.
pub(super) fn plain_root<T, I: Iterator<Item = Node<T>>>(
    z: f64,
    side: impl Fn(f64) -> I,
    between: impl FnOnce(&Node<T>, &Node<T>) -> Option<f64>,
) -> f64 {
    let (mut below, mut above) = (side(-1.0), side(1.0));
    let (low, mut high) = match (below.next(), above.next()) {
        (Some(low), Some(high)) => (low, high),
        (Some(only), None) | (None, Some(only)) => return z + only.r - only.modified,
        (None, None) => return z,
    };
    let least = low.modified + LEAST_SLOPE * (high.r - low.r);
    let (mut altered, mut solvable) = (high.modified < least, false);
    high.modified = high.modified.max(least);
    let (way, mut inner, mut outer, mut further) =
        if z < low.modified { (-1.0, high, low, below) } else { (1.0, low, high, above) };
    while way * (z - outer.modified) > 0.0 {
        // Beyond the last regular point, the correction stays as it was there.
        let Some(mut next) = further.next() else { return z + outer.r - outer.modified };
        let slope = (next.modified - outer.modified) / (next.r - outer.r);
        altered |= !(LEAST_SLOPE..LEAST_SLOPE.recip()).contains(&slope);
        next.modified = outer.modified + slope.clamp(LEAST_SLOPE, LEAST_SLOPE.recip()) * (next.r - outer.r);
        (inner, outer, solvable) = (outer, next, !altered);
    }
    let interpolated = inner.r + (outer.r - inner.r) * (z - inner.modified) / (outer.modified - inner.modified);
    // A larger difference would show that r* is not smooth there.
    solvable
        .then(|| between(&inner, &outer))
        .flatten()
        .filter(|r| (r - interpolated).abs() < 0.05)
        .unwrap_or(interpolated)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::data::LifeData;
    use crate::distributions::{EXPONENTIAL, NORMAL};
    use crate::inference::Fit;
    use crate::model::profile;
    use crate::numeric::gamma::LogGamma;
    use crate::numeric::normal;

    fn bound(family: &'static crate::distributions::Family, index: usize, z: f64) -> f64 {
        let data = LifeData::new(vec![3.0, 5.0, 6.0, 11.0, 15.0], None, None, None).unwrap();
        let fit = Fit::new(Arc::new(data), family, &[]).unwrap();
        profile::modified_bound(&fit.model(), fit.mle().unwrap(), Estimand::Parameter(index), z).unwrap()
    }

    #[test]
    fn five_lives_give_nearly_the_chi_squared_bounds() {
        for z in [-2.3, -1.28, 0.0, 0.2, 1.28, 2.3] {
            let of_rate = LogGamma::new(5.0).tails(bound(&EXPONENTIAL, 0, z) + 40f64.ln());
            assert!((normal::quantile(of_rate) - z).abs() < 0.005);
            // The sum of squares about the mean is 96.
            let of_sigma = LogGamma::new(2.0).tails(48f64.ln() - 2.0 * bound(&NORMAL, 1, z));
            assert!((normal::quantile(of_sigma) + z).abs() < 0.06);
        }
    }

    #[test]
    fn the_root_rises_with_z_even_if_r_star_does_not() {
        let side = |way: f64| {
            [(0.4, 0.9), (1.0, 1.4), (1.5, 0.7), (2.0, 9.0)]
                .map(|(r, m)| Node { r: way * r, modified: way * m, place: () })
                .into_iter()
        };
        let roots = Vec::from_iter((-60..60).map(|i| plain_root(0.1 * f64::from(i), side, |_, _| None)));
        assert!(roots.windows(2).all(|pair| pair[0] < pair[1] && pair[1] < pair[0] + 0.4));
    }
}
