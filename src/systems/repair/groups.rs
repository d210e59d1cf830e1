//! A series of groups of like units, each with its own spares and crews: a birth-death process for each.

use super::one_crew::{self, RepairTimes};
use super::{Means, Pool, RepairModel, SteadyState};
use crate::error::{Result, bail};
use crate::numeric::INF;
use crate::numeric::beta::from_logit;
use crate::numeric::logs::{Tails, logaddexp, logsumexp};
use crate::systems::Block;

const MOST_SPARES: usize = 1_000_000;

pub struct Group {
    pub block: Block,
    pub spares: usize,
    pub crews: usize,
    /// Set where one crew's repair times are not exponential.
    repair_times: Option<RepairTimes>,
}

impl RepairModel {
    pub fn groups(&self) -> Result<Vec<Group>> {
        let refusal = "this has a formula only for a series of blocks of one type each, and if they have spares or few \
                       crews, for their own ones and exponential times; use simulate(), which takes any";
        let Some(blocks) = self.assembly.blocks().filter(|_| !self.is_dynamic()) else {
            bail!(NoEstimate, "{refusal}")
        };
        // For each part, its pool of spares and its pool of crews, where these make any difference.
        let mut pools_of = vec![[None; 2]; self.assembly.parts.len()];
        let spared = |pool: &Pool| {
            self.spares
                .iter()
                .any(|spares| spares.size > 0 && spares.parts.iter().any(|part| pool.parts.contains(part)))
        };
        for (which, pools) in [&self.spares, &self.crews].into_iter().enumerate() {
            for (i, pool) in pools.iter().enumerate() {
                if if which == 0 { pool.size > 0 } else { pool.size < pool.parts.len() || spared(pool) } {
                    pool.parts.iter().for_each(|&part| pools_of[part][which] = Some(i));
                }
            }
        }
        // Single parts in series that share a pool are one group, in which all are needed.
        let mut merged: Vec<Block> = Vec::new();
        for block in blocks {
            let pools = pools_of[block.parts[0]];
            let alike = |other: &&mut Block| {
                other.kind == block.kind && other.needed == other.parts.len() && pools_of[other.parts[0]] == pools
            };
            match (block.parts.len() == 1 && pools != [None; 2]).then(|| merged.iter_mut().find(alike)).flatten() {
                Some(other) => {
                    other.needed += 1;
                    other.parts.extend(block.parts);
                }
                None => merged.push(block),
            }
        }
        let group = |block: Block| {
            let [spares, crews] = pools_of[block.parts[0]];
            let pools = [spares.map(|i| &self.spares[i]), crews.map(|i| &self.crews[i])];
            let own = block.parts.iter().all(|&part| pools_of[part] == [spares, crews])
                && pools.iter().flatten().all(|pool| pool.parts.len() == block.parts.len());
            let (spares, crews) = (pools[0].map_or(0, |pool| pool.size), pools[1].map_or(usize::MAX, |pool| pool.size));
            let repair_times = match self.memoryless[block.kind] {
                _ if pools.iter().all(Option::is_none) => None,
                (true, true) => None,
                // With no spares, the steady state of this queue depends on the life only through its mean.
                (false, true) if spares == 0 => None,
                (true, false) if (spares, crews) == (0, 1) && block.parts.len() <= one_crew::MOST_UNITS => {
                    Some(RepairTimes::new(self.repairs.get(block.kind)?.as_deref()?)?)
                }
                _ => return None,
            };
            own.then_some(Group { block, spares, crews, repair_times })
        };
        match merged.into_iter().map(group).collect::<Option<Vec<_>>>() {
            Some(groups) if groups.iter().any(|group| group.spares > MOST_SPARES) => {
                bail!(Limit, "a group can have at most a million spares")
            }
            Some(groups) => Ok(groups),
            None => bail!(NoEstimate, "{refusal}"),
        }
    }
}

impl Group {
    /// Its chance of being down, ln of its mean up time and of its mean time to first failure, and the mean fraction of
    /// its places that are empty. The survivors keep running while it is down.
    fn solve(&self, (life, repair): Means) -> (Tails, f64, f64, f64) {
        let (places, repair) = (self.block.parts.len(), repair.max(life - 700.0));
        let (units, tolerated) = (places + self.spares, places + self.spares - self.block.needed);
        let (mut ln_state, mut up, mut down, mut empty, mut ln_up_time, mut ln_first) =
            (0.0, -INF, -INF, -INF, 0.0, -INF);
        let ln_states = self.repair_times.as_ref().map(|times| times.ln_states(places, life));
        for failed in 0..=units {
            ln_state = ln_states.as_ref().map_or(ln_state, |known| known[failed]);
            let running = places.min(units - failed);
            let ln_failing = (running as f64).ln() - life;
            if failed <= tolerated {
                up = logaddexp(up, ln_state);
                ln_up_time = up - ln_state - ln_failing;
                ln_first = logaddexp(ln_first, ln_up_time);
            } else {
                down = logaddexp(down, ln_state);
            }
            empty = logaddexp(empty, ln_state + ((places - running) as f64 / places as f64).ln());
            ln_state += ln_failing + repair - ((failed + 1).min(self.crews) as f64).ln();
        }
        (from_logit(down - up), ln_up_time, ln_first, (empty - logaddexp(up, down)).exp())
    }
}

pub fn steady_state(groups: &[Group], kinds: &[Means], parts: usize) -> SteadyState {
    let solved: Vec<_> = groups.iter().map(|group| group.solve(kinds[group.block.kind])).collect();
    let down = Tails::from_ln_cumulative_hazard(logsumexp(
        &solved.iter().map(|group| group.0.ln_cumulative_hazard()).collect::<Vec<_>>(),
    ));
    let mut parts = vec![(-INF, 0.0); parts];
    for (Group { block, .. }, &(_, ln_up_time, _, empty)) in groups.iter().zip(&solved) {
        let ln_frequency = down.ln_survival - ln_up_time - (block.parts.len() as f64).ln();
        block.parts.iter().for_each(|&part| parts[part] = (ln_frequency, empty));
    }
    SteadyState { down, parts, ln_first_rate: logsumexp(&solved.iter().map(|group| -group.2).collect::<Vec<_>>()) }
}
