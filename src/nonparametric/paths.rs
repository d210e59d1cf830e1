//! Draws of a whole curve, which carry its uncertainty into other models.

use std::sync::Arc;

use crate::distributions::{Distribution, FamilyDistribution, Piecewise, merged_breaks};
use crate::error::{Result, bail};
use crate::inference::Life;
use crate::model::Uncertain;
use crate::numeric::INF;
use crate::numeric::logs::Tails;
use crate::numeric::random::Stream;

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
    let levels =
        spaced(-28, -9, 1).chain(spaced(-9, 0, 5)).chain(spaced(1, 7, 10).map(f64::ln)).chain(spaced(2, 12, 2));
    let smooth = match guess.discrete() {
        Some(atoms) => knots_at_steps(&Vec::from_iter(atoms.atoms().iter().map(|atom| atom.0))),
        None => levels.map(|level| guess.quantile(Tails::from_ln_cumulative_hazard(level))).collect(),
    };
    let start = vec![guess.support().0.min(0.0)];
    let mut knots = merged_breaks([start, smooth, knots_at_steps(steps)].into_iter());
    knots.retain(|age| age.is_finite());
    knots
}

/// Knots before the first failure, as fractions of its age.
pub const EARLY: [f64; 12] = [1e-9, 1e-6, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8];

/// The data do not say how the hazard runs before the first failure, so each draw takes its own power of age.
pub fn early_power(stream: &mut Stream) -> f64 {
    stream.normal().exp()
}

/// Beyond the last failure of a complete sample, a draw has a constant hazard like that of the last few.
pub struct Tail {
    pub start: f64,
    pub failures: f64,
    pub exposure: f64,
}

impl Tail {
    /// From (age, units at risk, failures), the last first.
    pub fn of(events: impl Iterator<Item = (f64, f64, f64)>) -> Option<Self> {
        let mut events = events.chain([(0.0, 0.0, 0.0)]).peekable();
        let mut tail = Self { start: events.peek()?.0, failures: 0.0, exposure: 0.0 };
        while let (Some((age, at_risk, failures)), Some(before)) = (events.next(), events.peek()) {
            (tail.failures, tail.exposure) = (tail.failures + failures, tail.exposure + at_risk * (age - before.0));
            if tail.failures >= 4.0 {
                break;
            }
        }
        (tail.exposure > 0.0).then_some(tail)
    }

    pub fn knots(&self) -> Vec<f64> {
        (-2..=10).map(|i| self.start + 2f64.powi(i) * self.exposure / self.failures).collect()
    }

    /// The hazard gained since the start, by any age.
    pub fn draw(&self, stream: &mut Stream) -> impl Fn(f64) -> f64 + use<> {
        let (start, rate) = (self.start, stream.gamma(self.failures) / self.exposure);
        move |age| rate * (age - start).max(0.0)
    }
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
        life_of_curves(in_order(draws).into_iter().map(|hazards| self.curve(hazards)).collect(), self.end(), source)
    }

    /// The same for a process that falls in jumps, which lie between the knots as the `guess` does.
    pub fn life_with_jumps(&self, draws: Vec<Vec<f64>>, guess: &dyn Distribution, source: u64) -> Result<Life> {
        let draws = in_order(draws);
        life_of_curves(self.with_jumps(draws, guess), self.end(), source)
    }

    /// Where one jump makes up most of a segment's gain, an even hazard would put its failures too early.
    pub fn with_jumps(&self, draws: Vec<Vec<f64>>, guess: &dyn Distribution) -> Vec<Piecewise> {
        const GRIDS: usize = 256;
        let given = self.ages.len() - usize::from(!self.ends);
        let is_one_jump = |end: usize| {
            let lost = draws.iter().map(|draw| -(draw[end - 1] - draw[end]).min(0.0).exp_m1());
            let (sum, squares) = lost.fold((0.0, 0.0), |sums, x| (sums.0 + x, sums.1 + x * x));
            let (mean, square) = (sum / draws.len() as f64, squares / draws.len() as f64);
            let wide = self.ages[end] - self.ages[end - 1] > 1e-9 * self.ages[end].abs();
            wide && square - mean * mean > mean * mean.min((1.0 - mean) / 3.0)
        };
        let jumps = Vec::from_iter((0..given).map(|end| end > 0 && is_one_jump(end)));
        let grid = |k: usize| {
            let knots = |end: usize| {
                let jump = jumps[end].then(|| {
                    let (from, to) = (self.ages[end - 1], self.ages[end]);
                    let lost = -(-guess.ln_hazard_between(from, to).exp()).exp_m1() * (k as f64 + 0.5) / GRIDS as f64;
                    let age = guess.quantile(Tails::from_ln_survival(guess.tails(from).ln_survival + (-lost).ln_1p()));
                    let age = if age > from.next_up() && age < to { age } else { 0.5 * (from + to) };
                    [age.next_down(), age]
                });
                jump.into_iter().flatten().chain([self.ages[end]])
            };
            Self::new((0..given).flat_map(knots).collect(), self.ends)
        };
        let grids = Vec::from_iter((0..GRIDS).map(grid));
        let curve = |(i, draw): (usize, Vec<f64>)| {
            let hazards =
                |end: usize| jumps[end].then(|| [draw[end - 1], draw[end]]).into_iter().flatten().chain([draw[end]]);
            // An odd stride spreads the positions evenly over draws that are in order.
            grids[i * 159 % GRIDS].curve((0..given).flat_map(hazards).collect())
        };
        draws.into_iter().enumerate().map(curve).collect()
    }

    fn end(&self) -> f64 {
        if self.ends { self.ages[self.ages.len() - 1] } else { INF }
    }
}

/// In order of reliability, so that evenly spread numbers give an evenly spread sample.
fn in_order(mut draws: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    draws.sort_by_cached_key(|hazards| hazards.iter().map(|hazard| -(-hazard).exp_m1()).sum::<f64>().abs().to_bits());
    draws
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
