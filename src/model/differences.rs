//! Derivatives by finite differences, and the delta method.

use ndarray::{Array2, ArrayView1};

use super::{Derivatives, Parameter};

/// theta plus a multiple of a direction.
pub(super) fn moved(theta: &[f64], direction: ArrayView1<f64>, by: f64) -> Vec<f64> {
    theta.iter().zip(direction).map(|(x, direction)| x + by * direction).collect()
}

/// Central differences, or one-sided ones beside a limit or an impossible point. Returns the value at theta.
pub(super) fn gradient(f: impl Fn(&[f64]) -> f64, theta: &[f64], parameters: &[Parameter], out: &mut [f64]) -> f64 {
    let (value, mut x) = (f(theta), theta.to_vec());
    for (i, parameter) in parameters.iter().enumerate() {
        let step = (1e-5 * parameter.scale).max(1e-13 * theta[i].abs());
        let [down, up] = [-step, step].map(|by| {
            x[i] = (theta[i] + by).clamp(parameter.limits.0, parameter.limits.1);
            Some((x[i], f(&x))).filter(|point| point.1.is_finite()).unwrap_or((theta[i], value))
        });
        x[i] = theta[i];
        out[i] = if up.0 > down.0 { (up.1 - down.1) / (up.0 - down.0) } else { 0.0 };
    }
    value
}

/// The gradient to second order in the steps and the Hessian to first, which is enough to steer Newton's method.
pub(super) fn derivatives(f: impl Fn(&[f64]) -> f64, theta: &[f64], steps: &[f64]) -> Derivatives {
    let (mut found, mut x) = (Derivatives { value: f(theta), ..Derivatives::zeros(theta.len()) }, theta.to_vec());
    let mut ups = Vec::with_capacity(theta.len());
    for (i, step) in steps.iter().enumerate() {
        let [down, up] = [-step, *step].map(|by| {
            x[i] = theta[i] + by;
            f(&x) - found.value
        });
        found.gradient[i] = (up - down) / (2.0 * step);
        found.hessian[[i, i]] = (up + down) / step / step;
        for j in 0..i {
            x[j] += steps[j];
            found.hessian[[i, j]] = (f(&x) - found.value - up - ups[j]) / step / steps[j];
            (found.hessian[[j, i]], x[j]) = (found.hessian[[i, j]], theta[j]);
        }
        x[i] = theta[i];
        ups.push(up);
    }
    found
}

/// First and second derivative at 0 of a function that vanishes there, to sixth order, with unit steps.
pub(super) fn sixth_order(f: impl Fn(f64) -> f64) -> (f64, f64) {
    [(1.0, 0.75, 1.5), (2.0, -0.15, -0.15), (3.0, 1.0 / 60.0, 1.0 / 90.0)].iter().fold(
        (0.0, 0.0),
        |(first, second), &(s, odd, even)| {
            let (up, down) = (f(s), f(-s));
            (first + odd * (up - down), second + even * (up + down))
        },
    )
}

/// The standard deviation of a function of theta, to first order, when theta has covariance D D'.
pub fn delta_method(f: impl Fn(&[f64]) -> f64, theta: &[f64], covariance_factor: &Array2<f64>) -> f64 {
    const STEP: f64 = 1.0 / 128.0;
    let centre = f(theta);
    // An infinite value that does not move has no error.
    let change = |theta: &[f64]| Some(f(theta)).filter(|value| *value != centre).map_or(0.0, |value| value - centre);
    let slope = |column: ArrayView1<f64>| sixth_order(|s| change(&moved(theta, column, s * STEP))).0 / STEP;
    covariance_factor.columns().into_iter().map(slope).fold(0.0, f64::hypot)
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::model::testing::{close, unbounded};

    fn f(x: &[f64]) -> f64 {
        x[0].exp() * x[1].sin()
    }

    #[test]
    fn differences_match_the_closed_form() {
        let (value, cross) = (f(&[0.5, 1.0]), 0.5f64.exp() * 1f64.cos());
        let found = derivatives(f, &[0.5, 1.0], &[1e-4; 2]);
        close(found.gradient.iter().copied(), [value, cross], 1e-7);
        close(found.hessian.iter().copied(), [value, cross, cross, -value], 1e-3);
    }

    #[test]
    fn a_gradient_stays_within_the_limits() {
        let (mut parameters, mut out) = (unbounded(2), [0.0; 2]);
        parameters[0].limits.0 = 0.0;
        gradient(|x| if x[0] < 0.0 { 1e9 } else { f(x) }, &[0.0, 1.0], &parameters, &mut out);
        close(out, [1f64.sin(), 1f64.cos()], 1e-5);
    }

    #[test]
    fn the_delta_method_gives_the_error_of_a_product() {
        // The gradient is (3, 2), and D' times that is (0.4, 0.4).
        let sd = delta_method(|x| x[0] * x[1], &[2.0, 3.0], &array![[0.1, 0.0], [0.05, 0.2]]);
        close([sd], [0.32f64.sqrt()], 1e-12);
    }
}
