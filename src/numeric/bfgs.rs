//! The BFGS method for a local maximum, within limits. The variables must be of order 1.

use ndarray::{Array1, Array2};

use super::{INF, interrupt};

type Function<'a> = &'a dyn Fn(&Array1<f64>) -> f64;
type Gradient<'a> = &'a dyn Fn(&Array1<f64>) -> Array1<f64>;

const MOST_ITERATIONS: usize = 400;

pub struct Optimum {
    pub x: Array1<f64>,
    pub value: f64,
    /// False where the iterations ran out, or no step gained what the gradient predicted.
    pub converged: bool,
}

/// With central differences for the gradient.
pub fn maximise(f: Function, x: Array1<f64>) -> Optimum {
    let gradient = |x: &Array1<f64>| {
        let moved = |i: usize, by: f64| {
            let mut x = x.clone();
            x[i] += by;
            f(&x)
        };
        Array1::from_shape_fn(x.len(), |i| (moved(i, 1e-5) - moved(i, -1e-5)) / 2e-5)
    };
    maximise_with_gradient(f, &gradient, x)
}

/// The gradient is asked for only at the point where `f` was last evaluated.
pub fn maximise_with_gradient(f: Function, gradient: Gradient, x: Array1<f64>) -> Optimum {
    let limits = vec![(-INF, INF); x.len()];
    maximise_within(f, gradient, x, &limits, 1e-9)
}

/// Stops once the gain predicted for the next step is below `tolerance`. `x` must lie within the limits.
pub fn maximise_within(
    f: Function,
    gradient: Gradient,
    mut x: Array1<f64>,
    limits: &[(f64, f64)],
    tolerance: f64,
) -> Optimum {
    // A variable that the gradient presses against its limit takes no part.
    let projected = |x: &Array1<f64>, mut slope: Array1<f64>| {
        let blocked = |i: usize| if slope[i] < 0.0 { x[i] <= limits[i].0 } else { x[i] >= limits[i].1 };
        let active: Vec<bool> = (0..x.len()).map(blocked).collect();
        slope.iter_mut().zip(&active).filter(|(_, active)| **active).for_each(|(slope, _)| *slope = 0.0);
        (slope, active)
    };
    let initial = |slope: &Array1<f64>| Array2::eye(slope.len()) / norm(slope).max(1.0);
    let mut value = f(&x);
    let (mut slope, mut active) = projected(&x, gradient(&x));
    let mut inverse = initial(&slope);
    for _ in 0..MOST_ITERATIONS {
        let direction = inverse.dot(&slope);
        let (predicted, longest) = (direction.dot(&slope), norm(&direction).recip().min(1.0));
        if predicted < tolerance || !predicted.is_finite() || interrupt::requested() {
            return Optimum { x, value, converged: predicted < tolerance };
        }
        let tried = (0..30).map(|halvings| longest * 0.5f64.powi(halvings)).map(|length| {
            let next =
                Array1::from_shape_fn(x.len(), |i| (x[i] + length * direction[i]).clamp(limits[i].0, limits[i].1));
            (f(&next), next)
        });
        let armijo = |(found, next): &(f64, Array1<f64>)| *found > value + 1e-4 * slope.dot(&(next - &x)).max(0.0);
        let Some((found, next)) = tried.into_iter().find(armijo) else {
            return Optimum { x, value, converged: predicted < 1e3 * tolerance };
        };
        let (next_slope, next_active) = projected(&next, gradient(&next));
        let (step, change) = (&next - &x, &slope - &next_slope);
        let (curvature, mapped) = (step.dot(&change), inverse.dot(&change));
        if next_active != active {
            inverse = initial(&next_slope);
        } else if curvature > 0.0 {
            let gain = (1.0 + change.dot(&mapped) / curvature) / curvature;
            inverse.indexed_iter_mut().for_each(|((i, j), entry)| {
                *entry += gain * step[i] * step[j] - (step[i] * mapped[j] + mapped[i] * step[j]) / curvature
            });
        }
        (x, value, slope, active) = (next, found, next_slope, next_active);
    }
    Optimum { x, value, converged: false }
}

fn norm(x: &Array1<f64>) -> f64 {
    x.dot(x).sqrt()
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn finds_the_optimum_of_rosenbrocks_function() {
        let found = maximise(&|x| -100.0 * (x[1] - x[0] * x[0]).powi(2) - (1.0 - x[0]).powi(2), array![-1.2, 1.0]);
        assert!(found.converged && norm(&(found.x - 1.0)) < 1e-3);
    }

    #[test]
    fn slides_along_a_limit() {
        // With x = 0 the function is -1 - (y - 2)^2 - y, which peaks at y = 1.5.
        let f = |x: &Array1<f64>| -(x[0] + 1.0).powi(2) - (x[1] - 2.0).powi(2) - (x[0] + 1.0) * x[1];
        let gradient = |x: &Array1<f64>| array![-2.0 * (x[0] + 1.0) - x[1], -2.0 * (x[1] - 2.0) - x[0] - 1.0];
        let found = maximise_within(&f, &gradient, array![3.0, -2.0], &[(0.0, INF), (-INF, INF)], 1e-14);
        assert!(found.converged && found.x[0] == 0.0 && (found.x[1] - 1.5).abs() < 1e-6);
    }

    #[test]
    fn says_when_it_ran_out_of_iterations() {
        assert!(!maximise(&|x| x[0] - x[1] * x[1], array![0.0, 1.0]).converged);
    }
}
