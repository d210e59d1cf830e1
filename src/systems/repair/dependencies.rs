//! How one part's failure changes the others: standby, switching and load sharing.

use super::{RepairModel, ShutOff};
use crate::systems::structure::NEVER;
use crate::systems::{Scratch, Structure};

/// A standby unit runs while this structure has failed.
#[derive(Clone)]
pub struct Trigger {
    pub structure: Structure,
    /// The system's part for each of the structure's own.
    pub parts: Vec<usize>,
}

#[derive(Clone)]
pub struct LoadSharing {
    pub parts: Vec<usize>,
    /// How many times as fast the survivors age after one failure, two, and so on. The last holds from then on.
    pub factors: Vec<f64>,
}

/// A state is given as `filled`: for each part, 0 if it has failed, and otherwise `NEVER`.
#[derive(Clone)]
pub struct Dependencies {
    /// Each standby part, with what starts it.
    pub standby: Vec<(usize, Trigger)>,
    /// For each part: how fast it ages on standby, as do its spares, relative to service.
    pub dormant: Vec<f64>,
    /// For each part: the probability that it starts when it is needed, as does each of its spares.
    pub switch: Vec<f64>,
    pub load_sharing: Vec<LoadSharing>,
    /// For each part, the common causes that fail it too.
    pub causes: Vec<Vec<usize>>,
}

impl Dependencies {
    fn has_failed(&self, part: usize, filled: &[u32]) -> bool {
        filled[part] == 0 || self.causes[part].iter().any(|&cause| filled[cause] == 0)
    }

    pub fn is_triggered(&self, trigger: &Trigger, filled: &[u32], scratch: &mut Scratch) -> bool {
        let own = Vec::from_iter(trigger.parts.iter().map(|&part| NEVER * u32::from(!self.has_failed(part, filled))));
        trigger.structure.failure_time(&own, scratch) == 0
    }
}

impl RepairModel {
    /// Whether there is standby, load sharing, a priority gate, or a spare that can fail before it serves.
    pub fn is_dynamic(&self) -> bool {
        let Dependencies { standby, dormant, switch, load_sharing, .. } = &self.dependencies;
        !(standby.is_empty() && load_sharing.is_empty())
            || dormant.iter().any(|&rate| rate > 0.0)
            || switch.iter().any(|&chance| chance < 1.0)
            || self.assembly.compiled.structure.is_ordered()
    }

    /// How fast each part ages. `started` says whether a standby part is running.
    pub fn speeds(&self, filled: &[u32], started: impl Fn(usize) -> bool, down: bool) -> Vec<f64> {
        let (rules, mut speeds) = (&self.dependencies, vec![1.0; filled.len()]);
        for LoadSharing { parts, factors } in &rules.load_sharing {
            if let failed @ 1.. = parts.iter().filter(|&&part| rules.has_failed(part, filled)).count() {
                parts.iter().for_each(|&part| speeds[part] *= factors[failed.min(factors.len()) - 1]);
            }
        }
        for &(part, _) in rules.standby.iter().filter(|(part, _)| !started(*part)) {
            speeds[part] = rules.dormant[part];
        }
        match &self.shut_off {
            ShutOff::All if down => speeds.fill(0.0),
            ShutOff::Rules(stops) => {
                let stopped = stops.iter().zip(filled).filter(|rule| *rule.1 == 0).flat_map(|rule| rule.0);
                stopped.for_each(|&part| speeds[part] = 0.0);
            }
            _ => {}
        }
        speeds
    }

    /// How fast the spares of a part age in the store.
    pub fn speed_in_store(&self, part: usize, down: bool) -> f64 {
        if down && self.shut_off == ShutOff::All { 0.0 } else { self.dependencies.dormant[part] }
    }
}
