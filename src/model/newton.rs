//! Newton's method: with analytic derivatives from any start, and with finite differences from near a maximum.

use ndarray::{Array1, Array2, Axis, aview1};

use super::differences::{moved, sixth_order};
use super::optimise::{LocalSearch, Point};
use super::{Derivatives, Model, Parameter};
use crate::numeric::interrupt;
use crate::numeric::matrix::{cholesky, invert_lower};

const MOST_ITERATIONS: usize = 100;

struct Step {
    change: Array1<f64>,
    /// The squared Newton decrement: twice the gain that the step predicts.
    decrement: f64,
    /// Whether the Hessian was not negative definite, and had to be made so.
    damped: bool,
    /// D with D D' the inverse of minus the Hessian, if no parameter is at a limit.
    factor: Option<Array2<f64>>,
}

/// Ends once the squared Newton decrement is below `tolerance`. None for a model with no analytic derivatives.
pub(super) fn maximise(model: &dyn Model, mut theta: Vec<f64>, tolerance: f64) -> Option<LocalSearch> {
    let (parameters, mut at) = (model.parameters(), model.derivatives(&theta)?);
    // The longest step, in units of the parameters' scales.
    let mut radius = 2.0;
    let (mut least_decrement, mut stalls) = (f64::INFINITY, 0);
    for _ in 0..MOST_ITERATIONS {
        let Some(step) = step(&at, &theta, parameters).filter(|_| !interrupt::requested()) else { break };
        let along = |length: f64| {
            let mut next = moved(&theta, step.change.view(), length);
            next.iter_mut()
                .zip(parameters)
                .for_each(|(x, parameter)| *x = x.clamp(parameter.limits.0, parameter.limits.1));
            next
        };
        // So near the maximum, rounding in the likelihood may exceed the gain, but the gradient is still good.
        let near = !step.damped && step.decrement < 1e-7 + 1e-14 * at.value.abs();
        stalls = if near && step.decrement > 0.9 * least_decrement { stalls + 1 } else { 0 };
        least_decrement = if near { step.decrement.min(least_decrement) } else { f64::INFINITY };
        let size =
            step.change.iter().zip(parameters).map(|(x, parameter)| x.abs() / parameter.scale).fold(0.0, f64::max);
        // With much data the likelihood is quadratic over many standard errors, so this step leaves an error of its square.
        let last = near && size < 1e-6 && at.value.abs() > 1e4;
        if step.decrement < tolerance || last || stalls > 4 {
            let (theta, factor) = if step.damped { (theta, None) } else { (along(1.0), step.factor) };
            let point = Point { theta, ln_likelihood: at.value + 0.5 * step.decrement };
            return Some(LocalSearch { point, converged: true, covariance_factor: factor });
        }
        let lengths = (0..14).map(|tries| (tries, (radius / size).min(1.0) * 0.3f64.powi(tries)));
        let Some((length, next, found)) = lengths.into_iter().find_map(|(tries, length)| {
            let next = along(length);
            // The first tries usually succeed, so their derivatives are seldom wasted.
            if tries > 1 && !near && model.ln_likelihood(&next) <= at.value {
                return None;
            }
            let found = model.derivatives(&next)?;
            (found.value > at.value || (near && found.value > at.value - 1e-6 - 1e-14 * at.value.abs()))
                .then_some((length, next, found))
        }) else {
            break;
        };
        (theta, at) = (next, found);
        radius = (3.0 * length * size).max(0.5);
    }
    let point = Point { theta, ln_likelihood: at.value.max(f64::NEG_INFINITY) };
    Some(LocalSearch { point, converged: false, covariance_factor: None })
}

/// The Newton step in the parameters that are not pressed against a limit, with Levenberg-Marquardt damping.
fn step(at: &Derivatives, theta: &[f64], parameters: &[Parameter]) -> Option<Step> {
    let outwards = |i: usize, slope: f64| {
        if slope < 0.0 { theta[i] <= parameters[i].limits.0 } else { theta[i] >= parameters[i].limits.1 }
    };
    let mut free: Vec<usize> = (0..theta.len()).filter(|&i| !outwards(i, at.gradient[i])).collect();
    loop {
        let gradient = at.gradient.select(Axis(0), &free);
        let damped_by = |damping: f64| {
            cholesky(&Array2::from_shape_fn((free.len(), free.len()), |(a, b)| {
                let (information, scale) = (-at.hessian[[free[a], free[b]]], parameters[free[a]].scale);
                information + if a == b { damping * information.abs().max(1e-6 / scale / scale) } else { 0.0 }
            }))
        };
        let (root, damped) = match damped_by(0.0) {
            Some(root) => (root, false),
            // Twice the least damping that serves, so that the matrix is not nearly singular.
            None => (damped_by(2.0 * (-5..12).map(|n| 4f64.powi(n)).find(|&d| damped_by(d).is_some())?)?, true),
        };
        let factor = invert_lower(&root).reversed_axes();
        let whitened = factor.t().dot(&gradient);
        let mut change = Array1::zeros(theta.len());
        free.iter().zip(factor.dot(&whitened)).for_each(|(&i, x)| change[i] = x);
        let (count, decrement) = (free.len(), whitened.dot(&whitened));
        free.retain(|&i| !outwards(i, change[i]));
        if free.len() == count {
            let factor = (count == theta.len()).then_some(factor);
            return (decrement + at.value).is_finite().then_some(Step { change, decrement, damped, factor });
        }
    }
}

/// The last digits of a maximum, and its covariance factor. None where the Hessian is not clearly negative definite.
///
/// Differences are taken along directions in which the likelihood falls like a unit normal, so a thin ridge costs no
/// accuracy. The parameters' limits are not observed.
pub(super) fn refine_by_differences(model: &dyn Model, theta: Vec<f64>) -> Option<(Point, Array2<f64>)> {
    // On a sharply curved ridge, as a threshold makes, the usual steps are too long for the differences to settle.
    [1.0, 0.25].into_iter().find_map(|shortened| refine_with_steps(model, theta.clone(), shortened))
}

fn refine_with_steps(model: &dyn Model, mut theta: Vec<f64>, shortened: f64) -> Option<(Point, Array2<f64>)> {
    let (n, f) = (theta.len(), |theta: &[f64]| model.ln_likelihood(theta));
    let (mut value, mut factor) = (f(&theta), Array2::zeros((n, n)));
    for i in 0..n {
        factor[[i, i]] = conditional_sd(model, &theta, value, i)?;
    }
    // Rounding grows with the log likelihood, but so does the range over which it is quadratic.
    let step = shortened * (0.01 * value.abs().max(16.0).powf(0.25)).min(0.5);
    for round in 0..12 {
        // Rounded so that adding them to theta is exact.
        let basis = Array2::from_shape_fn((n, n), |(i, j)| (theta[i] + step * factor[[i, j]]) - theta[i]);
        let (mut gradient, mut information) = (Array1::zeros(n), Array2::zeros((n, n)));
        for i in 0..n {
            (gradient[i], information[[i, i]]) = sixth_order(|s| value - f(&moved(&theta, basis.column(i), s)));
            for j in 0..i {
                let diagonal = &basis.column(i) + &basis.column(j);
                let both = sixth_order(|s| value - f(&moved(&theta, diagonal.view(), s))).1;
                information[[i, j]] = 0.5 * (both - information[[i, i]] - information[[j, j]]);
            }
        }
        let whitening = invert_lower(&cholesky(&information)?);
        let distance = whitening.dot(&gradient);
        factor = basis.dot(&whitening.t());
        let next = (&aview1(&theta) - &factor.dot(&distance)).to_vec();
        let (size, next_value, stuck) = (distance.dot(&distance).sqrt(), f(&next), next == theta);
        if size < 1e-3 || next_value > value {
            (theta, value) = (next, next_value);
        }
        let whitened = (0..n).all(|i| (0.5..2.0).contains(&(whitening[[i, i]] * step)));
        if whitened && (size < 1e-7 || stuck || (round > 3 && size < 1e-4)) {
            return Some((Point { theta, ln_likelihood: value }, factor));
        }
    }
    None
}

/// The distance along one axis over which a parabola through the maximum falls by a half.
fn conditional_sd(model: &dyn Model, theta: &[f64], value: f64, index: usize) -> Option<f64> {
    let (mut step, mut x) = (0.01 * model.parameters()[index].scale, theta.to_vec());
    for _ in 0..200 {
        let [down, up] = [-step, step].map(|by| {
            x[index] = theta[index] + by;
            model.ln_likelihood(&x)
        });
        let fall = 2.0 * value - down - up;
        if (1e-3..0.5).contains(&fall) {
            return Some(step / fall.sqrt());
        }
        step *= if fall.is_nan() { 0.1 } else { (0.02 / fall.max(1e-300)).sqrt().clamp(0.1, 7.0) };
    }
    None
}
