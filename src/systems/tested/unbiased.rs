//! The unbiased estimate: the chance that the system works when it is built from the tested units.

use super::{Ending, Mission, Tested};
use crate::error::{Result, bail, require};
use crate::numeric::interrupt;
use crate::numeric::logs::{Tails, logsumexp};
use crate::systems::Effect;
use crate::systems::bdd::Chance;

const MOST_STATES: f64 = 2e6;

impl Tested {
    pub fn unbiased(&self, t: Option<f64>) -> Result<Tails> {
        let mission = self.mission(t)?;
        Ok(Tails::from_ln_cumulative_hazard(
            mission.unbiased(&self.records.iter().map(|record| record.failures).collect::<Vec<_>>())?,
        ))
    }
}

impl Mission<'_> {
    /// ln H, had there been these failures. Groups in series that share no type are taken one at a time.
    pub(super) fn unbiased(&self, failures: &[f64]) -> Result<f64> {
        let counts = self.counts();
        let plain = self.assembly.parts.iter().all(|part| part.kind >= counts.len() || part.effect == Effect::Whole);
        require!(
            plain && self.tested.all_end_at(Ending::Trials),
            "an unbiased estimate needs pass/fail tests, and no common cause"
        );
        if let Some(kind) = (0..counts.len()).find(|&kind| counts[kind] > self.records[kind].amount) {
            bail!(
                NoEstimate,
                "an unbiased estimate needs as many trials of {:?} as the system has of it",
                self.assembly.kinds[kind]
            );
        }
        let own =
            self.records.iter().zip(failures).map(|(record, &failed)| Tails::from_odds(failed, record.amount - failed));
        let kinds: Vec<Tails> = own.chain(self.known.iter().copied()).collect();
        let group = |group_kinds: Vec<usize>| {
            let within = |kind: usize| if group_kinds.contains(&kind) { kinds[kind] } else { Tails::LOWER_END };
            let parts =
                self.assembly.parts.iter().map(|part| Chance::of(part.effect.tails(within(part.kind)))).collect();
            let shared =
                |kind: usize| group_kinds.contains(&kind) && counts.get(kind).is_some_and(|&count| count > 1.0);
            let open: Vec<usize> =
                (0..self.assembly.parts.len()).filter(|&part| shared(self.assembly.parts[part].kind)).collect();
            let units =
                self.records.iter().zip(failures).map(|(record, &failed)| [failed, record.amount - failed]).collect();
            let mut urn = Urn { mission: self, parts, units, node_values: Vec::new(), states: 0.0 };
            Ok(interrupt::deep(open.len(), || urn.draw(&open))?.tails().ln_cumulative_hazard())
        };
        Ok(logsumexp(&self.assembly.series_groups().into_iter().map(group).collect::<Result<Vec<_>>>()?))
    }
}

/// Takes units for the parts that share a type, without replacement.
struct Urn<'a> {
    mission: &'a Mission<'a>,
    parts: Vec<Chance<f64>>,
    /// For each type, the failed and the sound units that are left.
    units: Vec<[f64; 2]>,
    node_values: Vec<Chance<f64>>,
    states: f64,
}

impl Urn<'_> {
    fn draw(&mut self, open: &[usize]) -> Result<Chance<f64>> {
        let Some((&part, rest)) = open.split_first() else {
            self.states += 1.0;
            if self.states > MOST_STATES {
                bail!(
                    Limit,
                    "the unbiased estimate would need more than two million states of the parts; use the plug-in value"
                );
            }
            interrupt::check()?;
            return Ok(self.mission.bdd.evaluate(self.parts.iter().copied(), &mut self.node_values));
        };
        let (kind, mut total) = (self.mission.assembly.parts[part].kind, Chance { failed: 0.0, works: 0.0 });
        let left = self.units[kind];
        for (side, state) in
            [Tails::UPPER_END, Tails::LOWER_END].into_iter().enumerate().filter(|(side, _)| left[*side] > 0.0)
        {
            (self.parts[part], self.units[kind][side]) = (Chance::of(state), left[side] - 1.0);
            let (found, probability) = (self.draw(rest)?, left[side] / (left[0] + left[1]));
            total = Chance {
                failed: total.failed + probability * found.failed,
                works: total.works + probability * found.works,
            };
            self.units[kind] = left;
        }
        Ok(total)
    }
}
