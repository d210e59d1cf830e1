//! Draws of a whole curve, which carry its uncertainty into other models.

use std::sync::Arc;

use crate::distributions::{Distribution, FamilyDistribution, Piecewise, merged_breaks};
use crate::error::{Result, bail};
use crate::inference::Life;
use crate::model::Uncertain;
use crate::numeric::INF;
use crate::numeric::logs::Tails;

/// A curve keeps this many of its first and of its last steps. Those between, if there are many, become a few slopes.
const KEPT_STEPS: usize = 32;
/// Each is used about twice in an answer with this many draws.
const USUAL_DRAWS: usize = 1 << 13;

/// The knots for a curve that jumps at these rising ages.
pub fn knots_at_steps(ages: &[f64]) -> Vec<f64> {
    let (mut knots, mut i) = (Vec::new(), 0);
    while i < ages.len() {
        let from_end = i.min(ages.len() - 1 - i);
        knots.extend((from_end < KEPT_STEPS).then_some(ages[i].next_down()).into_iter().chain([ages[i]]));
        i += if from_end < KEPT_STEPS { 1 } else { from_end / 8 };
    }
    merged_breaks([knots].into_iter())
}

/// The knots for a curve that lies around a guess, and jumps at these ages.
pub fn knots_around(guess: &dyn Distribution, steps: &[f64]) -> Vec<f64> {
    let spaced = |from: i32, to: i32, per_unit: i32| {
        (from * per_unit..to * per_unit).map(move |i| f64::from(i) / f64::from(per_unit))
    };
    let levels = spaced(-28, -9, 1).chain(spaced(-9, 2, 5)).chain(spaced(2, 12, 2));
    let smooth = match guess.discrete() {
        Some(atoms) => knots_at_steps(&Vec::from_iter(atoms.atoms().iter().map(|atom| atom.0))),
        None => levels.map(|level| guess.quantile(Tails::from_ln_cumulative_hazard(level))).collect(),
    };
    let start = vec![guess.support().0.min(0.0)];
    let mut knots = merged_breaks([start, smooth, knots_at_steps(steps)].into_iter());
    knots.retain(|age| age.is_finite());
    knots
}

/// Rising ages, at which the curve's cumulative hazard is known.
pub struct Knots {
    ages: Arc<[f64]>,
    /// Whether the curve is unknown beyond the last. Otherwise whatever is left there fails at once.
    ends: bool,
}

impl Knots {
    pub fn new(mut ages: Vec<f64>, ends: bool) -> Self {
        ages.extend(ages.last().filter(|_| !ends).map(|last| last.next_up()));
        Self { ages: ages.into(), ends }
    }

    pub fn curve(&self, mut hazards: Vec<f64>) -> Piecewise {
        hazards.extend((!self.ends).then_some(INF));
        (1..hazards.len()).for_each(|i| hazards[i] = hazards[i].max(hazards[i - 1]));
        Piecewise { ages: self.ages.clone(), hazards: hazards.into() }
    }

    /// From each draw's cumulative hazards.
    pub fn life(&self, draws: Vec<Vec<f64>>, source: u64) -> Result<Life> {
        let end = if self.ends { self.ages[self.ages.len() - 1] } else { INF };
        let mut curves = Vec::from_iter(draws.into_iter().map(|hazards| self.curve(hazards)));
        // In order of reliability, so that evenly spread numbers give an evenly spread sample.
        let failed = |curve: &Piecewise| curve.hazards.iter().map(|hazard| -(-hazard).exp_m1()).sum::<f64>();
        curves.sort_by_cached_key(|curve| failed(curve).abs().to_bits());
        life_of_curves(curves, end, source)
    }
}

/// From equally likely curves.
pub fn life_of_curves(curves: Vec<Piecewise>, end: f64, source: u64) -> Result<Life> {
    if curves.len() < 100 {
        bail!(Convergence, "a curve needs draws=100 or more to answer this, or to pass on its uncertainty");
    }
    let curves = Vec::from_iter(curves.into_iter().map(FamilyDistribution::other));
    let draw =
        move |uniforms: &[f64]| curves[((uniforms[0] * curves.len() as f64) as usize).min(curves.len() - 1)].clone();
    Ok(Life { end, ..Uncertain::new(source, 1, draw).with_usual_draws(USUAL_DRAWS).into() })
}
