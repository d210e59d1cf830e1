//! Parts in series, where some failures stop other parts: a Markov chain on the sets of failed parts.

use rustc_hash::FxHashMap;

use super::Means;
use crate::error::{Result, bail};
use crate::numeric::interrupt;
use crate::numeric::logs::{Tails, logsumexp};
use crate::systems::markov::{MOST_ELIMINATED, MOST_STATES, gth_elimination};

const MOST_SWEEPS: usize = 20_000;
const MOST_UPDATES: usize = 400_000_000;

/// Parts that no rule joins are independent, and so have separate chains.
pub struct Chains(Vec<Chain>);

struct Chain {
    parts: Vec<usize>,
    /// For each state, from that with nothing failed: its failed parts and its running parts, as (part, the state on the
    /// other side of that part's repair or failure).
    failed: Vec<Vec<(u32, u32)>>,
    running: Vec<Vec<(u32, u32)>>,
}

impl Chains {
    pub fn new(stops: &[Vec<usize>]) -> Result<Self> {
        let mut joined = stops.to_vec();
        stops.iter().enumerate().for_each(|(i, stopped)| stopped.iter().for_each(|&j| joined[j].push(i)));
        let (mut seen, mut chains) = (vec![false; stops.len()], Vec::new());
        for first in 0..stops.len() {
            let (mut parts, mut waiting) = (Vec::new(), vec![first]);
            while let Some(i) = waiting.pop() {
                if !std::mem::replace(&mut seen[i], true) {
                    parts.push(i);
                    waiting.extend(&joined[i]);
                }
            }
            if !parts.is_empty() {
                chains.push(Chain::new(parts, stops)?);
            }
        }
        Ok(Self(chains))
    }

    /// The system's chance of being down, and each part's.
    pub fn solve(&self, means: &[Means]) -> Result<(Tails, Vec<f64>)> {
        let (mut hazards, mut parts) = (Vec::new(), vec![0.0; means.len()]);
        for chain in &self.0 {
            let stationary = chain.solve(means)?;
            hazards.push(Tails::from_odds(stationary[1..].iter().sum(), stationary[0]).ln_cumulative_hazard());
            for (failed, p) in chain.failed.iter().zip(stationary) {
                failed.iter().for_each(|&(i, _)| parts[chain.parts[i as usize]] += p);
            }
        }
        Ok((Tails::from_ln_cumulative_hazard(logsumexp(&hazards)), parts))
    }
}

impl Chain {
    fn new(parts: Vec<usize>, stops: &[Vec<usize>]) -> Result<Self> {
        let place: FxHashMap<usize, usize> = parts.iter().copied().zip(0..).collect();
        let (mut states, mut known) = (vec![Vec::<u32>::new()], FxHashMap::from_iter([(Vec::new(), 0)]));
        let (mut failed, mut running, mut moves) = (Vec::new(), Vec::new(), 0);
        while let Some(state) = states.get(failed.len()).cloned() {
            let mut idle = vec![false; parts.len()];
            for &i in &state {
                idle[i as usize] = true;
                stops[parts[i as usize]].iter().for_each(|stopped| idle[place[stopped]] = true);
            }
            let mut toggled = |i: u32| {
                let mut next = state.clone();
                match next.binary_search(&i) {
                    Ok(at) => _ = next.remove(at),
                    Err(at) => next.insert(at, i),
                }
                let id = *known.entry(next).or_insert_with_key(|next| {
                    states.push(next.clone());
                    states.len() as u32 - 1
                });
                (i, id)
            };
            failed.push(state.iter().map(|&i| toggled(i)).collect::<Vec<_>>());
            running.push((0..parts.len() as u32).filter(|&i| !idle[i as usize]).map(toggled).collect::<Vec<_>>());
            moves += parts.len();
            if states.len() > MOST_STATES || moves > 100 * MOST_STATES {
                bail!(
                    Limit,
                    "these shut-off rules give more than {MOST_STATES} states; use simulate(\"availability\", t)"
                );
            }
        }
        Ok(Self { parts, failed, running })
    }

    fn solve(&self, means: &[Means]) -> Result<Vec<f64>> {
        let unit = means[self.parts[0]].0;
        let rate = |ln_mean: f64| (unit - ln_mean).min(300.0).exp();
        let (failure_rates, repair_rates): (Vec<f64>, Vec<f64>) =
            self.parts.iter().map(|&i| (rate(means[i].0), rate(means[i].1))).unzip();
        let (mut inflows, mut outflow) = (vec![Vec::new(); self.failed.len()], vec![0.0; self.failed.len()]);
        for (moves, rates) in [(&self.failed, &repair_rates), (&self.running, &failure_rates)] {
            for (from, moves) in moves.iter().enumerate() {
                for &(part, to) in moves {
                    outflow[from] += rates[part as usize];
                    inflows[to as usize].push((from, rates[part as usize]));
                }
            }
        }
        if outflow.len() <= MOST_ELIMINATED {
            return gth_elimination(&inflows);
        }
        // Gauss-Seidel sweeps. Between them each part's failures are balanced against its repairs, since a part that is
        // far slower than the others would otherwise barely move.
        let alone = |failed: &Vec<(u32, u32)>| {
            failed.iter().map(|&(i, _)| failure_rates[i as usize] / repair_rates[i as usize]).product()
        };
        let mut stationary: Vec<f64> = self.failed.iter().map(alone).collect();
        let bits = |moves: &Vec<(u32, u32)>| moves.iter().fold(0, |bits, step| bits | 1u64.unbounded_shl(step.0));
        let [failed, running] = [&self.failed, &self.running].map(|all| Vec::from_iter(all.iter().map(bits)));
        for _ in 0..MOST_SWEEPS.min(MOST_UPDATES / stationary.len()) {
            interrupt::check()?;
            let mut change: f64 = 0.0;
            for state in (0..stationary.len()).chain((0..stationary.len()).rev()) {
                let new =
                    inflows[state].iter().map(|&(from, rate)| stationary[from] * rate).sum::<f64>() / outflow[state];
                change = change.max(if new > 1e-280 { (stationary[state] / new - 1.0).abs() } else { 0.0 });
                stationary[state] = new;
            }
            for part in 0..self.parts.len().min(64) {
                let has_part = |bits: u64| bits >> part & 1 == 1;
                // The rarest states come last. Added to a large sum they would be lost, and the balance never reached.
                let probability = |states: &[u64]| {
                    states
                        .iter()
                        .zip(&stationary)
                        .rev()
                        .map(|(&bits, &p)| if has_part(bits) { p } else { 0.0 })
                        .sum::<f64>()
                };
                let factor = probability(&running) * failure_rates[part] / (probability(&failed) * repair_rates[part]);
                change = change.max((factor - 1.0).abs());
                failed
                    .iter()
                    .zip(&mut stationary)
                    .for_each(|(&bits, p)| *p *= if has_part(bits) { factor } else { 1.0 });
            }
            let total: f64 = stationary.iter().sum();
            stationary.iter_mut().for_each(|p| *p /= total);
            if !total.is_finite() {
                break;
            }
            if change < 1e-13 + 2e-15 * (stationary.len() as f64).sqrt() {
                return Ok(stationary);
            }
        }
        bail!(Convergence, "the chain of these shut-off rules did not settle; use simulate(\"availability\", t)")
    }
}
