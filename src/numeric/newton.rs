//! The last digits of a maximum in several variables, and its curvature, by finite differences.
//!
//! Differences are taken along directions in which the function falls like a unit normal, so a thin ridge costs
//! no accuracy.

use ndarray::{Array1, Array2, ArrayView1};

use super::matrix::{cholesky, invert_lower};

pub struct Summit {
    pub x: Array1<f64>,
    pub height: f64,
    /// Columns D with D D' = the inverse of minus the Hessian.
    pub directions: Array2<f64>,
}

/// Newton's method from near the maximum of a log density. None where it is not a clear, isolated peak.
pub fn polish(f: impl Fn(&Array1<f64>) -> f64, mut x: Array1<f64>) -> Option<Summit> {
    let n = x.len();
    let mut height = f(&x);
    let mut directions = Array2::zeros((n, n));
    for i in 0..n {
        directions[[i, i]] = axis_width(&f, &x, height, i)?;
    }
    // Rounding grows with the height, but so does the range over which the function is quadratic.
    let step = (0.01 * height.abs().max(16.0).powf(0.25)).min(0.5);
    for round in 0..12 {
        let basis = representable(&x, &(&directions * step));
        let (mut gradient, mut curvature) = (Array1::zeros(n), Array2::zeros((n, n)));
        for i in 0..n {
            (gradient[i], curvature[[i, i]]) = derivatives(|s| height - f(&(&x + &(&basis.column(i) * s))));
            for j in 0..i {
                let diagonal = &basis.column(i) + &basis.column(j);
                let both = derivatives(|s| height - f(&(&x + &(&diagonal * s)))).1;
                curvature[[i, j]] = 0.5 * (both - curvature[[i, i]] - curvature[[j, j]]);
            }
        }
        let whitening = invert_lower(&cholesky(&curvature)?);
        let distance = whitening.dot(&gradient);
        directions = basis.dot(&whitening.t());
        let next = &x - &directions.dot(&distance);
        let (size, next_height) = (distance.dot(&distance).sqrt(), f(&next));
        let stuck = next == x;
        if size < 1e-3 || next_height > height {
            (x, height) = (next, next_height);
        }
        let whitened = (0..n).all(|i| (0.5..2.0).contains(&(whitening[[i, i]] * step)));
        if whitened && (size < 1e-7 || stuck || (round > 3 && size < 1e-4)) {
            let falls =
                |column: ArrayView1<f64>| [0.5, -0.5].iter().all(|&s| height - f(&(&x + &(&column * s))) > 1e-3);
            let isolated = directions.columns().into_iter().all(falls);
            return isolated.then_some(Summit { x, height, directions });
        }
    }
    None
}

/// The standard deviation of a function of x, to first order, when x has covariance D D'.
pub fn propagate(f: impl Fn(&Array1<f64>) -> f64, x: &Array1<f64>, directions: &Array2<f64>) -> f64 {
    const STEP: f64 = 1.0 / 128.0;
    let slope = |column: ArrayView1<f64>| derivatives(|s| f(&(x + &(&column * (s * STEP))))).0 / STEP;
    directions.columns().into_iter().map(slope).fold(0.0, f64::hypot)
}

/// First and second derivative at 0 of a function that vanishes there, to sixth order, with unit steps.
fn derivatives(f: impl Fn(f64) -> f64) -> (f64, f64) {
    [(1.0, 0.75, 1.5), (2.0, -0.15, -0.15), (3.0, 1.0 / 60.0, 1.0 / 90.0)].iter().fold(
        (0.0, 0.0),
        |(first, second), &(s, odd, even)| {
            let (up, down) = (f(s), f(-s));
            (first + odd * (up - down), second + even * (up + down))
        },
    )
}

/// Rounds steps so that adding them to x is exact.
fn representable(x: &Array1<f64>, steps: &Array2<f64>) -> Array2<f64> {
    Array2::from_shape_fn(steps.dim(), |(i, j)| (x[i] + steps[[i, j]]) - x[i])
}

/// The distance along one axis over which a parabola through the peak falls by a half.
fn axis_width(f: &impl Fn(&Array1<f64>) -> f64, x: &Array1<f64>, height: f64, axis: usize) -> Option<f64> {
    let mut step = 1e-3 * x[axis].abs().max(1e-3);
    for _ in 0..400 {
        let moved = |by: f64| {
            let mut x = x.clone();
            x[axis] += by;
            f(&x)
        };
        let fall = 2.0 * height - moved(step) - moved(-step);
        if (1e-3..0.5).contains(&fall) {
            return Some(step / fall.sqrt());
        }
        step *= if fall.is_nan() { 0.1 } else { (0.02 / fall.max(1e-300)).sqrt().clamp(0.1, 7.0) };
    }
    None
}

impl Summit {
    /// The likelihood-ratio limit on a function of x, z standard errors away. NaN if none is found.
    pub fn limit(&self, f: &dyn Fn(&Array1<f64>) -> f64, read: &dyn Fn(&Array1<f64>) -> f64, z: f64) -> f64 {
        let at = |u: &Array1<f64>| &self.x + &self.directions.dot(u);
        let depth = |u: &Array1<f64>| (2.0 * (self.height - f(&at(u))).max(0.0)).sqrt();
        let signed = |u: &Array1<f64>| z.signum() * read(&at(u));
        if z == 0.0 {
            return read(&self.x);
        }
        // Nearer the peak than this, the fall in height is mostly rounding, and the limit is a straight line in z.
        let radius = z.abs().max(1e-3);
        let found = z.signum() * super::region::extreme(&signed, &depth, self.x.len(), radius);
        if radius == z.abs() { found } else { read(&self.x) + (found - read(&self.x)) * z.abs() / radius }
    }
}
