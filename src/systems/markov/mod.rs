//! Continuous-time Markov chains. Nothing is subtracted, so small probabilities keep their digits however far apart the
//! rates are.

mod phase_type;
mod stationary;
mod transient;

use std::sync::OnceLock;

pub use phase_type::PhaseType;
pub use stationary::{MOST_ELIMINATED, gth_elimination};
use transient::Transient;

use super::repair::Index;
use crate::error::{Result, bail};
use crate::numeric::logs::{Tails, logaddexp};
use crate::numeric::{INF, once};

pub const MOST_STATES: usize = 1 << 18;

#[derive(Clone, Copy)]
pub struct Transition {
    pub from: u32,
    pub to: u32,
    pub rate: f64,
}

/// It starts in state 0.
pub struct Chain {
    pub down: Vec<bool>,
    pub transitions: Vec<Transition>,
    limiting: OnceLock<Vec<f64>>,
    /// For the chain as it is, and for the chain that stops once it is down.
    transient: [OnceLock<Transient>; 2],
}

impl Chain {
    pub fn new(down: Vec<bool>, transitions: Vec<Transition>) -> Self {
        Self { down, transitions, limiting: OnceLock::new(), transient: Default::default() }
    }

    fn moves(&self, until_failure: bool) -> Vec<Transition> {
        let kept = |step: &Transition| {
            step.rate != 0.0 && step.from != step.to && !(until_failure && self.down[step.from as usize])
        };
        self.transitions.iter().copied().filter(kept).collect()
    }

    fn advance(&self, from: Vec<f64>, t: f64, until_failure: bool) -> Result<Vec<f64>> {
        let make = || Transient::new(self.down.len(), &self.moves(until_failure));
        once(&self.transient[usize::from(until_failure)], make)?.advance(from, t)
    }

    /// The probability of each state in the long run.
    pub fn limiting(&self) -> Result<&[f64]> {
        once(&self.limiting, || stationary::limiting(self.down.len(), &self.moves(false))).map(Vec::as_slice)
    }

    /// The probability of each state at a time.
    pub fn at(&self, t: f64, until_failure: bool) -> Result<Vec<f64>> {
        if t == INF {
            return stationary::limiting(self.down.len(), &self.moves(until_failure));
        }
        self.advance((0..self.down.len()).map(|state| f64::from(state == 0)).collect(), t, until_failure)
    }

    /// The lower tail is the probability of the states that are down.
    pub fn tails(&self, states: &[f64]) -> Tails {
        let sum = |down: bool| states.iter().zip(&self.down).filter(|pair| *pair.1 == down).map(|pair| pair.0).sum();
        let (down, up): (f64, f64) = (sum(true), sum(false));
        if down <= up { Tails::from_cdf(down / (down + up)) } else { Tails::from_survival(up / (down + up)) }
    }

    pub fn is_failure(&self, step: &Transition) -> bool {
        !self.down[step.from as usize] && self.down[step.to as usize]
    }

    /// The rate of going down.
    pub fn flow(&self, states: &[f64]) -> f64 {
        let failures = self.transitions.iter().filter(|step| self.is_failure(step));
        failures.map(|step| states[step.from as usize] * step.rate).sum()
    }

    /// The mean time until it is first down.
    pub fn mean_life(&self) -> Result<f64> {
        stationary::mean_first_passage(&self.down, &self.moves(true))
    }

    /// The index's unconstrained value.
    pub fn evaluate(&self, index: Index) -> Result<f64> {
        let hazard = |states: &[f64]| self.tails(states).ln_cumulative_hazard();
        match index {
            Index::UpAt(t) | Index::DownAt(t) => Ok(hazard(&self.at(t, false)?)),
            Index::Mission(t) | Index::FailedMission(t) => Ok(hazard(&self.at(t, true)?)),
            Index::FirstFailure => Ok(self.mean_life()?.ln()),
            Index::Interval(t) | Index::Operational(t) => {
                let limiting = self.limiting()?;
                let up = Vec::from_iter(limiting.iter().zip(&self.down).map(|(p, down)| p * f64::from(!down)));
                if up.iter().all(|&p| p == 0.0) {
                    bail!(NoEstimate, "in the long run this system is never up; ask for reliability(t)");
                }
                let further = hazard(&self.advance(up, t, true)?);
                Ok(if matches!(index, Index::Interval(_)) { further } else { logaddexp(further, hazard(limiting)) })
            }
            _ => {
                let limiting = self.limiting()?;
                match index.of_steady_state(self.tails(limiting), self.flow(limiting).ln()) {
                    value if value.is_nan() => {
                        bail!(NoEstimate, "in the long run this system neither fails nor recovers; ask for mean_life()")
                    }
                    value => Ok(value),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;
    use crate::numeric::gamma::LogGamma;

    fn birth_death(size: u32, up: f64, back: f64) -> Chain {
        let steps =
            |i: u32| [Transition { from: i, to: i + 1, rate: up }, Transition { from: i + 1, to: i, rate: back }];
        Chain::new((0..=size).map(|i| i == size).collect(), (0..size).flat_map(steps).collect())
    }

    #[test]
    fn a_pure_birth_process_takes_a_gamma_time_far_into_both_tails() {
        for (size, t) in [(7, 1e-6), (7, 300.0), (200, 100.0), (200, 400.0)] {
            let (chain, exact) = (birth_death(size, 1.0, 0.0), LogGamma::new(f64::from(size)).tails(f64::ln(t)));
            let found = chain.tails(&chain.at(t, true).unwrap());
            assert_close(found.cdf(), exact.cdf(), 1e-10);
            assert_close(found.survival(), exact.survival(), 1e-10);
        }
    }

    #[test]
    fn with_quick_repair_the_first_failure_is_exponential() {
        for (size, rate) in [(3, 1e-9), (300, 0.5)] {
            let chain = birth_death(size, rate, 1.0);
            let mean: f64 = (1..=size).map(|k| f64::from(size + 1 - k) / rate.powi(k as i32)).sum();
            assert_close(chain.mean_life().unwrap(), mean, 1e-10);
            assert_close(chain.tails(&chain.at(mean, true).unwrap()).survival(), (-1f64).exp(), 1e-8);
        }
    }

    #[test]
    fn a_chain_with_two_ends_reaches_each_in_proportion() {
        let step = |from, to, rate| Transition { from, to, rate };
        let steps = vec![step(0, 1, 1.0), step(0, 2, 3.0), step(2, 3, 1.0), step(3, 2, 2.0)];
        let chain = Chain::new(vec![false, true, false, false], steps);
        chain.limiting().unwrap()[1..].iter().zip([0.25, 0.5, 0.25]).for_each(|(p, q)| assert_close(*p, q, 1e-14));
        assert_eq!(chain.mean_life().unwrap(), INF);
    }
}
