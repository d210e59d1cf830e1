//! The search for the highest likelihood: one parameter at a time, each maximised over those after it.
//!
//! Nested searches in one variable follow a curved ridge or a plateau, where Newton's method in all of them stalls.

use super::Quantity;
use super::fixed_shape::FixedShape;
use super::likelihood::Likelihood;
use crate::distributions::Parameters;
use crate::numeric::brent;
use crate::numeric::{INF, interrupt};

#[derive(Clone, Copy, Debug)]
pub struct Maximum {
    pub parameters: Parameters,
    pub height: f64,
    /// A parameter that ran to the end of its range, and whether upwards.
    pub runaway: Option<(usize, bool)>,
}

/// Maximises over the `free` parameters from `start`. With `pin`, the location is not searched but set so that
/// the quantity has that coordinate.
pub fn maximise(likelihood: &Likelihood, start: Parameters, free: &[usize], pin: Option<(Quantity, f64)>) -> Maximum {
    let location_index = likelihood.fitting.location_index;
    let Some(&index) = free.iter().find(|&&index| index != location_index) else {
        return along_location(likelihood, start, !free.is_empty(), pin);
    };
    let rest: Vec<usize> = free.iter().copied().filter(|&other| other != index).collect();
    let parameter = &likelihood.family.parameters[index];
    let mut best = Maximum { parameters: start, height: -INF, runaway: None };
    let profile = |x: f64| {
        if interrupt::requested() {
            return f64::NAN;
        }
        let mut parameters = start;
        parameters[index] = parameter.from_unconstrained(x);
        let found = maximise(likelihood, parameters, &rest, pin);
        if found.height >= best.height {
            best = found;
        }
        found.height
    };
    let from = parameter.unconstrained(start[index]);
    let peak = brent::maximise(profile, from, likelihood.step(index), likelihood.limits_among(index, free));
    if peak.interior { best } else { Maximum { runaway: Some((index, peak.x > from)), ..best } }
}

fn along_location(likelihood: &Likelihood, start: Parameters, free: bool, pin: Option<(Quantity, f64)>) -> Maximum {
    if !free && pin.is_none() {
        return Maximum { parameters: start, height: likelihood.at(&start), runaway: None };
    }
    let (index, fixed_shape) =
        (likelihood.fitting.location_index, FixedShape::new(likelihood.family, likelihood.fitting, start, None));
    let shape_likelihood = likelihood.with_fixed_shape(&fixed_shape);
    if let Some((quantity, coordinate)) = pin {
        let x = fixed_shape.estimand(quantity).invert(coordinate);
        return Maximum { parameters: fixed_shape.parameters(x), height: shape_likelihood.at(x), runaway: None };
    }
    let (initial_guess, reach) = (shape_likelihood.initial_guess(), likelihood.limits(index));
    let far = 1e12 * initial_guess.width;
    let limits = (reach.0.max(initial_guess.centre - far), reach.1.min(initial_guess.centre + far));
    if limits.0 >= limits.1 || initial_guess.usable().is_none() {
        return Maximum { parameters: start, height: -INF, runaway: None };
    }
    let peak = brent::maximise(|x| shape_likelihood.at(x), initial_guess.centre, initial_guess.width, limits);
    let runaway = (!peak.interior).then_some((index, peak.x > initial_guess.centre));
    Maximum { parameters: fixed_shape.parameters(peak.x), height: peak.value, runaway }
}

/// Why the pattern of the data alone rules out a maximum, if it does.
pub fn obstacle(likelihood: &Likelihood, free: &[usize]) -> Option<&'static str> {
    let tally = likelihood.data.tally();
    if !free.contains(&likelihood.fitting.location_index) {
        return None;
    }
    if tally.failures() == 0.0 {
        return Some("there are no failures, so the likelihood keeps rising with the life assumed");
    }
    let summary = likelihood.summary();
    let never_seen_working =
        if likelihood.fitting.signed { summary.most == -INF } else { likelihood.data.total_time() == 0.0 };
    if never_seen_working {
        return Some("no unit was seen working, so the likelihood keeps rising as the life assumed shrinks");
    }
    (likelihood.is_location_scale() && free.len() > 1 && summary.most <= summary.least).then_some(
        "all failures could have come at one age that no unit outlived, so the likelihood keeps rising as the \
         spread of life shrinks",
    )
}
