//! The probabilities of a chain's states at a time: by uniformisation, and for long times by squaring.

use std::sync::{Mutex, PoisonError};

use super::Transition;
use crate::error::{Result, bail};
use crate::numeric::interrupt;

/// The most states for which squaring is the first choice, and the most for which it is the second.
const SMALL: usize = 128;
const MOST_SQUARED: usize = 1200;
/// The mean number of jumps between looks at whether a large chain has settled.
const STRIDE: f64 = 256.0;
/// The most multiplications for one time.
const MOST_WORK: f64 = 1e10;

pub struct Transient {
    /// The rate of jumps of the uniformised chain.
    rate: f64,
    /// Here a transition's `rate` is its probability at one jump.
    moves: Vec<Transition>,
    leaving: Vec<f64>,
    /// The transition matrices for 1, 2, 4, ... mean jumps, and whether the last is also all later ones.
    powers: Mutex<(Vec<Vec<f64>>, bool)>,
}

fn rescale(values: &mut [f64], total: f64) {
    let factor = total / values.iter().sum::<f64>();
    values.iter_mut().for_each(|value| *value *= factor);
}

fn product(row: &[f64], matrix: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; row.len()];
    for (p, onward) in row.iter().zip(matrix.chunks(row.len())).filter(|pair| *pair.0 > 0.0) {
        result.iter_mut().zip(onward).for_each(|(sum, q)| *sum += p * q);
    }
    // Otherwise the rounding error of the total would double with each squaring.
    rescale(&mut result, row.iter().sum());
    result
}

fn is_close(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * a.max(b) || a.max(b) < 1e-290
}

impl Transient {
    pub fn new(size: usize, transitions: &[Transition]) -> Result<Self> {
        let mut leaving = vec![0.0; size];
        transitions.iter().for_each(|step| leaving[step.from as usize] += step.rate);
        if !leaving.iter().all(|rate| (0.0..1e300).contains(rate)) {
            bail!(Data, "the rates of a Markov model must be finite, and not negative");
        }
        let rate = leaving.iter().copied().fold(0.0, f64::max);
        leaving.iter_mut().for_each(|own| *own /= rate);
        let moves = transitions.iter().map(|step| Transition { rate: step.rate / rate, ..*step }).collect();
        Ok(Self { rate, moves, leaving, powers: Mutex::default() })
    }

    pub fn advance(&self, from: Vec<f64>, t: f64) -> Result<Vec<f64>> {
        let (jumps, size) = ((self.rate * t).min(1e300), from.len());
        if self.rate == 0.0 {
            return Ok(from);
        }
        if jumps <= if size <= SMALL { 8.0 } else { STRIDE } {
            return Ok(self.uniformised(from, jumps));
        }
        let squaring = if size <= MOST_SQUARED { (size as f64).powi(3) * jumps.log2().min(60.0) / 4.0 } else { 1e300 };
        if size > SMALL
            && let Some(found) = self.in_strides(from.clone(), jumps, squaring.min(MOST_WORK))?
        {
            return Ok(found);
        }
        if size > MOST_SQUARED {
            bail!(Limit, "this Markov chain of {size} states changes too slowly to follow so far; use simulate()");
        }
        self.by_squaring(from, jumps)
    }

    /// The Poisson mixture over the number of jumps, carried on until every state has all its digits.
    fn uniformised(&self, from: Vec<f64>, jumps: f64) -> Vec<f64> {
        let (total, mut next) = (from.iter().sum(), from.clone());
        let (mut sum, mut term) = (from.clone(), from);
        for count in 1.. {
            let factor = jumps / f64::from(count);
            next.iter_mut().zip(term.iter().zip(&self.leaving)).for_each(|(p, (q, away))| *p = q * (1.0 - away));
            self.moves.iter().for_each(|step| next[step.to as usize] += term[step.from as usize] * step.rate);
            let mut settled = factor < 1.0;
            for ((sum, term), next) in sum.iter_mut().zip(&mut term).zip(&next) {
                // Numbers below the normal range are slow, and of no use.
                *term = if next * factor > 1e-305 { next * factor } else { 0.0 };
                *sum += *term;
                settled &= *term <= 1e-17 * *sum;
            }
            if settled {
                break;
            }
        }
        rescale(&mut sum, total);
        sum
    }

    /// None if that takes more than `work`. Once the states that can be left keep their proportions, the rest of the
    /// time is an exponential decay.
    fn in_strides(&self, mut states: Vec<f64>, mut jumps: f64, work: f64) -> Result<Option<Vec<f64>>> {
        let open = || (0..self.leaving.len()).filter(|&state| self.leaving[state] > 0.0);
        let mass = |states: &[f64]| open().map(|state| states[state]).sum::<f64>();
        for _ in 0..(work / (2.0 * STRIDE * (self.moves.len() + 2 * states.len()) as f64)) as usize {
            interrupt::check()?;
            let next = self.uniformised(states.clone(), jumps.min(STRIDE));
            let (before, after) = (mass(&states), mass(&next));
            jumps -= STRIDE;
            if jumps <= 0.0 || after == 0.0 {
                return Ok(Some(next));
            }
            let settled = open().all(|state| is_close(states[state] / before, next[state] / after, 1e-12));
            states = next;
            if settled {
                let ends = self.moves.iter().filter(|step| self.leaving[step.to as usize] == 0.0);
                let flows = Vec::from_iter(ends.map(|step| (step.to as usize, states[step.from as usize] * step.rate)));
                let decay = flows.iter().map(|flow| flow.1).sum::<f64>() / after;
                if decay > 0.0 {
                    flows.iter().for_each(|(to, flow)| states[*to] -= flow / decay * (-decay * jumps).exp_m1());
                    open().for_each(|state| states[state] *= (-decay * jumps).exp());
                }
                return Ok(Some(states));
            }
        }
        Ok(None)
    }

    fn by_squaring(&self, from: Vec<f64>, jumps: f64) -> Result<Vec<f64>> {
        let (size, mut guard) = (from.len(), self.powers.lock().unwrap_or_else(PoisonError::into_inner));
        let ((powers, settled), mut states) = (&mut *guard, self.uniformised(from, jumps.fract()));
        let (mut left, mut digit) = (jumps.floor(), 0);
        while left > 0.0 {
            if digit == powers.len() && *settled {
                return Ok(product(&states, &powers[digit - 1]));
            }
            if digit == powers.len() {
                let mut next = Vec::with_capacity(size * size);
                for state in 0..size {
                    if state % 64 == 63 {
                        interrupt::check()?;
                    }
                    next.extend(match powers.last() {
                        Some(last) => product(&last[state * size..][..size], last),
                        None => self.uniformised((0..size).map(|other| f64::from(other == state)).collect(), 1.0),
                    });
                }
                *settled =
                    powers.last().is_some_and(|last| last.iter().zip(&next).all(|(a, b)| is_close(*a, *b, 1e-13)));
                powers.push(next);
                if powers.len() * size * size > 1 << 27 {
                    powers.clear();
                    bail!(
                        Limit,
                        "this Markov chain of {size} states changes too slowly to follow so far; use simulate()"
                    );
                }
            }
            if left % 2.0 == 1.0 {
                states = product(&states, &powers[digit]);
            }
            (left, digit) = ((0.5 * left).floor(), digit + 1);
        }
        Ok(states)
    }
}
