//! Searches in several variables, mostly without derivatives: a maximum, and the extremes of a function around it.

use ndarray::{Array1, Array2};

use super::{INF, interrupt, roots};

type Function<'a> = &'a dyn Fn(&Array1<f64>) -> f64;

fn gradient(f: Function, x: &Array1<f64>, step: f64) -> Array1<f64> {
    Array1::from_shape_fn(x.len(), |i| {
        let moved = |by: f64| {
            let mut x = x.clone();
            x[i] += by;
            f(&x)
        };
        (moved(step) - moved(-step)) / (2.0 * step)
    })
}

fn length(x: &Array1<f64>) -> f64 {
    x.dot(x).sqrt()
}

/// Climbs to near a local maximum by the BFGS method. The variables must be of order 1.
pub fn ascend(f: Function, x: Array1<f64>) -> (Array1<f64>, f64) {
    ascend_along(f, &|x| gradient(f, x, 1e-5), x)
}

/// The same, given the gradient. That is asked for only at the point where `f` was last evaluated.
pub fn ascend_along(
    f: Function,
    gradient: &dyn Fn(&Array1<f64>) -> Array1<f64>,
    mut x: Array1<f64>,
) -> (Array1<f64>, f64) {
    let (mut height, mut slope) = (f(&x), gradient(&x));
    let mut inverse = Array2::eye(x.len()) / length(&slope).max(1.0);
    for _ in 0..400 {
        let direction = inverse.dot(&slope);
        let (promise, longest) = (direction.dot(&slope), (1.0 / length(&direction)).min(1.0));
        if promise < 1e-9 || !promise.is_finite() || interrupt::requested() {
            break;
        }
        let tried = (0..30)
            .map(|halvings| longest * 0.5f64.powi(halvings))
            .map(|share| (share, f(&(&x + &(&direction * share)))));
        let Some((share, higher)) =
            tried.into_iter().find(|(share, higher)| *higher >= height + 1e-4 * share * promise)
        else {
            break;
        };
        let step = direction * share;
        let next = gradient(&(&x + &step));
        let change = &slope - &next;
        let (bend, guess) = (step.dot(&change), inverse.dot(&change));
        if bend > 0.0 {
            let gain = (1.0 + change.dot(&guess) / bend) / bend;
            inverse.indexed_iter_mut().for_each(|((i, j), entry)| {
                *entry += gain * step[i] * step[j] - (step[i] * guess[j] + guess[i] * step[j]) / bend
            });
        }
        (x, height, slope) = (x + step, higher, next);
    }
    (x, height)
}

/// The greatest value of `g` where `depth`, which is about the length of its argument, is at most `radius`.
///
/// It walks along the edge of that region until the two gradients agree. Infinite if the region is open that way.
pub fn extreme(g: Function, depth: Function, size: usize, radius: f64) -> f64 {
    let edge = |direction: &Array1<f64>| {
        let beyond = |r: f64| depth(&(direction * r)).min(INF) - radius;
        let reach = roots::rising(beyond, radius, 0.1 * radius, (0.0, 1e3 * radius), 1e-11 * radius);
        (direction * reach, if reach == INF { INF } else { g(&(direction * reach)) })
    };
    let (origin, unit) = (Array1::zeros(size), |x: Array1<f64>| &x / length(&x));
    let mut direction = unit(gradient(g, &origin, 1e-4));
    if direction.iter().any(|x| x.is_nan()) {
        return g(&origin);
    }
    let ((mut point, mut best), mut stride) = (edge(&direction), 0.5);
    for _ in 0..500 {
        if !best.is_finite() || interrupt::requested() {
            break;
        }
        let turn = unit(gradient(g, &point, 1e-5)) - unit(gradient(depth, &point, 1e-5));
        if length(&turn) < 1e-5 {
            break;
        }
        let strides = (0..25).map(|halvings| stride * 0.5f64.powi(halvings));
        let tried = strides
            .map(|stride| (stride, unit(&direction + &(&turn * stride))))
            .map(|(stride, next)| (stride, edge(&next), next));
        let Some((taken, found, next)) = tried.into_iter().find(|(_, found, _)| found.1 > best) else { break };
        (stride, (point, best), direction) = ((1.5 * taken).min(2.0), found, next);
    }
    best
}
