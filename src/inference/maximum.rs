//! The search for the highest likelihood: one parameter at a time, each maximised over those after it.
//!
//! Nested searches in one variable follow a curved ridge or a plateau, where Newton's method in all of them stalls.

use super::Quantity;
use super::likelihood::Likelihood;
use super::path::Path;
use crate::distributions::Parameters;
use crate::numeric::optimise::climb;
use crate::numeric::{INF, interrupt};

#[derive(Clone, Copy, Debug)]
pub struct Maximum {
    pub parameters: Parameters,
    pub height: f64,
    /// A parameter that ran to the end of its range, and whether upwards.
    pub runaway: Option<(usize, bool)>,
}

/// Maximises over the `free` parameters from `start`. With `pin`, the position is not searched but set so that
/// the quantity has that coordinate.
pub fn maximise(likelihood: &Likelihood, start: Parameters, free: &[usize], pin: Option<(Quantity, f64)>) -> Maximum {
    let position = likelihood.fitting.position;
    let Some(&slot) = free.iter().find(|&&slot| slot != position) else {
        return along_position(likelihood, start, !free.is_empty(), pin);
    };
    let rest: Vec<usize> = free.iter().copied().filter(|&other| other != slot).collect();
    let parameter = &likelihood.family.parameters[slot];
    let mut best = Maximum { parameters: start, height: -INF, runaway: None };
    let profile = |x: f64| {
        if interrupt::requested() {
            return f64::NAN;
        }
        let mut parameters = start;
        parameters[slot] = parameter.held(x);
        let found = maximise(likelihood, parameters, &rest, pin);
        if found.height >= best.height {
            best = found;
        }
        found.height
    };
    let from = parameter.coordinate(start[slot]);
    let peak = climb(profile, from, likelihood.step(slot), likelihood.reach_among(slot, free));
    if peak.interior { best } else { Maximum { runaway: Some((slot, peak.x > from)), ..best } }
}

fn along_position(likelihood: &Likelihood, start: Parameters, free: bool, pin: Option<(Quantity, f64)>) -> Maximum {
    if !free && pin.is_none() {
        return Maximum { parameters: start, height: likelihood.at(&start), runaway: None };
    }
    let (slot, path) = (likelihood.fitting.position, Path::new(likelihood.family, likelihood.fitting, start, None));
    let sweep = likelihood.sweep(&path);
    if let Some((quantity, coordinate)) = pin {
        let x = path.gauge(quantity).invert(coordinate);
        return Maximum { parameters: path.parameters(x), height: sweep.at(x), runaway: None };
    }
    let (seed, reach) = (sweep.seed(), likelihood.reach(slot));
    let far = 1e12 * seed.width;
    let limits = (reach.0.max(seed.centre - far), reach.1.min(seed.centre + far));
    if limits.0 >= limits.1 || seed.usable().is_none() {
        return Maximum { parameters: start, height: -INF, runaway: None };
    }
    let peak = climb(|x| sweep.at(x), seed.centre, seed.width, limits);
    let runaway = (!peak.interior).then_some((slot, peak.x > seed.centre));
    Maximum { parameters: path.parameters(peak.x), height: peak.height, runaway }
}

/// Why the pattern of the data alone rules out a maximum, if it does.
pub fn obstacle(likelihood: &Likelihood, free: &[usize]) -> Option<&'static str> {
    let tally = likelihood.data.tally();
    if !free.contains(&likelihood.fitting.position) {
        return None;
    }
    if tally.failures() == 0.0 {
        return Some("there are no failures, so the likelihood keeps rising with the life assumed");
    }
    let sketch = likelihood.sketch();
    let never_seen_working =
        if likelihood.fitting.signed { sketch.most == -INF } else { likelihood.data.total_time() == 0.0 };
    if never_seen_working {
        return Some("no unit was seen working, so the likelihood keeps rising as the life assumed shrinks");
    }
    (likelihood.is_shifted() && free.len() > 1 && sketch.most <= sketch.least).then_some(
        "all failures could have come at one age that no unit outlived, so the likelihood keeps rising as the \
         spread of life shrinks",
    )
}
