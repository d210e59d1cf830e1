//! Subset simulation (Au and Beck, 2001): Markov chains that reach the failure region through ever rarer levels of margin.

use super::function::{Point, StandardMargin};
use crate::error::Result;
use crate::numeric::random::Stream;

/// One point in so many goes on to the next level.
const THINNING: usize = 10;
const MOST_LEVELS: usize = 16;

/// A point with its margin.
pub type State = (Point, f64);

pub struct Descent {
    /// The points that began each level.
    pub levels: Vec<Vec<Point>>,
    /// The points of the last level, lowest margin first. They all fail if failure was `reached`.
    pub last: Vec<State>,
    pub reached: bool,
    /// A rough figure for failure; or, if that was not reached, the probability of one point of the last level.
    pub ln_probability: f64,
}

pub fn normal_points(stream: &mut Stream, count: usize, size: usize, sd: f64) -> Vec<Point> {
    (0..count).map(|_| (0..size).map(|_| sd * stream.normal()).collect()).collect()
}

/// Chains that keep to a margin of at most `level`, by conditional sampling (Papaioannou and others, 2015).
pub struct Chains {
    pub states: Vec<State>,
    pub level: f64,
    pub step: f64,
}

impl Chains {
    pub fn advance(&mut self, stream: &mut Stream, margins: impl Fn(&[Point]) -> Result<Vec<f64>>) -> Result<()> {
        let (step, kept) = (self.step, (1.0 - self.step * self.step).sqrt());
        let mut moved = |(point, _): &State| point.iter().map(|x| kept * x + step * stream.normal()).collect();
        let proposed = Vec::from_iter(self.states.iter().map(&mut moved));
        let (values, mut accepted) = (margins(&proposed)?, 0.0);
        for (state, next) in self.states.iter_mut().zip(proposed.into_iter().zip(values)) {
            if next.1 <= self.level {
                (*state, accepted) = (next, accepted + 1.0);
            }
        }
        self.step = (step * (accepted / self.states.len() as f64 - 0.4).exp()).min(1.0);
        Ok(())
    }
}

/// Reverses the margin if most points fail.
pub fn descend(margin: &StandardMargin, count: usize, last_call: usize, stream: &mut Stream) -> Result<Descent> {
    let points = normal_points(stream, count, margin.space.size, 1.0);
    let mut values = margin.at(&points)?;
    if 2 * values.iter().filter(|value| **value <= 0.0).count() > count {
        margin.reversed.set(true);
        values.iter_mut().for_each(|value| *value = if *value == 0.0 { f64::MIN_POSITIVE } else { -*value });
    }
    let (mut last, mut levels) = (Vec::from_iter(points.into_iter().zip(values)), Vec::new());
    let (mut ln_probability, mut step, mut reached, seeds) = (0.0, 0.6, false, count / THINNING);
    loop {
        last.sort_by(|a, b| a.1.total_cmp(&b.1));
        let within = |level: f64| last.partition_point(|state| state.1 <= level);
        let ending = levels.len() >= MOST_LEVELS || margin.calls() + 2 * count > last_call;
        let mut level = if ending { 0.0 } else { last[seeds - 1].1.max(0.0) };
        if level > 0.0 && 2 * within(level) > last.len() {
            // Many points have this very margin, as a discrete input can make them.
            level = level.next_down();
        }
        let passing = within(level);
        if reached || passing == 0 {
            ln_probability -= if reached { 0.0 } else { (last.len() as f64).ln() };
            return Ok(Descent { levels, last, reached, ln_probability });
        }
        ln_probability += (passing as f64 / last.len() as f64).ln();
        let mut chains =
            Chains { states: (0..seeds).map(|i| last[i * passing / seeds].clone()).collect(), level, step };
        levels.push(chains.states.iter().map(|state| state.0.clone()).collect());
        last.clone_from(&chains.states);
        for _ in 1..THINNING {
            chains.advance(stream, |points| margin.at(points))?;
            last.extend_from_slice(&chains.states);
        }
        (step, reached) = (chains.step, level == 0.0);
    }
}
