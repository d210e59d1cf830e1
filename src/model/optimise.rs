//! The search for a maximum from one start: Brent's method for one parameter, and Newton's or BFGS for more.
//!
//! Where those stall, as on a plateau or a sharply curved ridge, Brent's method on one parameter's profile takes over.

use ndarray::{Array1, Array2};

use super::constrained::Constrained;
use super::{Model, newton};
use crate::numeric::bracket::InitialGuess;
use crate::numeric::{INF, bfgs, brent, interrupt};

/// The most parameters for which profiles are nested all the way down, at a cost that is exponential in their number.
const MOST_NESTED: usize = 3;

#[derive(Clone, Debug)]
pub struct Point {
    pub theta: Vec<f64>,
    pub ln_likelihood: f64,
}

pub(super) struct LocalSearch {
    pub point: Point,
    /// Whether the likelihood had stopped rising. It may have done so at a limit, or on a plateau.
    pub converged: bool,
    /// From an analytic Hessian that is negative definite, away from the limits.
    pub covariance_factor: Option<Array2<f64>>,
}

impl LocalSearch {
    fn ended(theta: Vec<f64>, ln_likelihood: f64, converged: bool) -> Self {
        let point = Point { theta, ln_likelihood: ln_likelihood.max(-INF) };
        Self { point, converged, covariance_factor: None }
    }
}

/// The squared Newton decrement at which to stop, for the value of a maximum and for its position.
pub(super) const FOR_VALUE: f64 = 1e-10;
pub(super) const FOR_POSITION: f64 = 1e-18;

/// The highest likelihood that can be reached from `start`, whether or not it is a maximum. None if no search converged.
pub fn supremum(model: &dyn Model, start: &[f64]) -> Option<Point> {
    Some(thorough(model, start)).filter(|found| found.converged).map(|found| found.point)
}

pub(super) fn thorough(model: &dyn Model, start: &[f64]) -> LocalSearch {
    let first = local(model, start, FOR_VALUE);
    if first.converged {
        return first;
    }
    let from = if first.point.ln_likelihood > -INF { &first.point.theta } else { start };
    let (second, _) = along_profile(model, from, search_order(model, start)[0]);
    // Two methods that end at one value confirm each other.
    let agree = (second.point.ln_likelihood - first.point.ln_likelihood).abs() < 1e-7;
    LocalSearch { converged: second.converged || agree, ..second }
}

/// The parameters, with those that have a `conditional` last, since they are cheapest to search innermost.
pub(super) fn search_order(model: &dyn Model, theta: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..theta.len()).collect();
    order.sort_by_cached_key(|&index| model.conditional(theta, index).is_some());
    order
}

pub(super) fn local(model: &dyn Model, start: &[f64], tolerance: f64) -> LocalSearch {
    let within =
        start.iter().zip(model.parameters()).map(|(x, parameter)| x.clamp(parameter.limits.0, parameter.limits.1));
    let start: Vec<f64> = within.collect();
    match start.len() {
        0 => LocalSearch::ended(start, model.ln_likelihood(&[]), true),
        1 => by_brent(model, start[0]),
        _ => newton::maximise(model, start.clone(), tolerance).unwrap_or_else(|| by_bfgs(model, start)),
    }
}

fn by_brent(model: &dyn Model, start: f64) -> LocalSearch {
    let parameter = &model.parameters()[0];
    let (f, guess) = model.conditional(&[start], 0).unwrap_or_else(|| {
        (Box::new(|x| model.ln_likelihood(&[x])), InitialGuess { centre: start, width: 0.1 * parameter.scale })
    });
    let far = 1e12 * guess.width;
    let limits = (parameter.limits.0.max(guess.centre - far), parameter.limits.1.min(guess.centre + far));
    if limits.0 >= limits.1 || guess.usable().is_none() {
        return LocalSearch::ended(vec![start], -INF, true);
    }
    let found = brent::maximise(f, guess.centre, guess.width, limits);
    LocalSearch::ended(vec![found.x], found.value, true)
}

fn by_bfgs(model: &dyn Model, start: Vec<f64>) -> LocalSearch {
    let parameters = model.parameters();
    let limits: Vec<(f64, f64)> = (parameters.iter().zip(&start))
        .map(|(parameter, x)| ((parameter.limits.0 - x) / parameter.scale, (parameter.limits.1 - x) / parameter.scale))
        .collect();
    let theta = |u: &Array1<f64>| -> Vec<f64> {
        let one = |i: usize| match u[i] {
            u if u <= limits[i].0 => parameters[i].limits.0,
            u if u >= limits[i].1 => parameters[i].limits.1,
            u => start[i] + u * parameters[i].scale,
        };
        (0..u.len()).map(one).collect()
    };
    let gradient = |u: &Array1<f64>| {
        let mut slopes = vec![0.0; u.len()];
        model.gradient(&theta(u), &mut slopes);
        slopes.iter().zip(parameters).map(|(slope, parameter)| slope * parameter.scale).collect()
    };
    let (mut u, mut value) = (Array1::zeros(start.len()), model.ln_likelihood(&start));
    // BFGS can stop early on a poor approximation to the Hessian, so it is restarted until that gains nothing.
    for _ in 0..if value.is_finite() { 4 } else { 0 } {
        let tolerance = 1e-12 + 1e-15 * value.abs();
        let found = bfgs::maximise_within(&|u| model.ln_likelihood(&theta(u)), &gradient, u, &limits, tolerance);
        if found.value - value < 1e3 * tolerance {
            return LocalSearch::ended(theta(&found.x), found.value, found.converged);
        }
        (u, value) = (found.x, found.value);
    }
    LocalSearch::ended(theta(&u), value, false)
}

/// The profile likelihood of one parameter at one value.
pub(super) fn profile_at(model: &dyn Model, start: &[f64], index: usize, value: f64) -> LocalSearch {
    let rest = Constrained::fixed(model, index, value);
    let start = rest.reduce(start);
    let found = if start.len() <= MOST_NESTED { thorough(&rest, &start) } else { local(&rest, &start, FOR_VALUE) };
    LocalSearch::ended(rest.expand(&found.point.theta), found.point.ln_likelihood, found.converged)
}

/// Brent's method on the profile likelihood of one parameter; and whether that fell on both sides of its best point.
pub(super) fn along_profile(model: &dyn Model, start: &[f64], index: usize) -> (LocalSearch, bool) {
    let (parameter, mut best) = (&model.parameters()[index], LocalSearch::ended(start.to_vec(), -INF, false));
    let profile = |x: f64| {
        if interrupt::requested() {
            return f64::NAN;
        }
        let found = profile_at(model, &best.point.theta, index, x);
        let value = found.point.ln_likelihood;
        if value > best.point.ln_likelihood {
            best = found;
        }
        value
    };
    let far = 1e9 * parameter.scale;
    let limits = (parameter.limits.0.max(start[index] - far), parameter.limits.1.min(start[index] + far));
    let interior = brent::maximise(profile, start[index], 0.1 * parameter.scale, limits).interior;
    (best, interior)
}
