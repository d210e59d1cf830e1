//! The Markov chains of a system whose lives and repair times are exponential.
//!
//! Subsystems in series that share nothing have a chain each. Within one, parts that are interchangeable form a class,
//! of which only the number that have failed is kept.

use rustc_hash::FxHashMap;

use super::{Index, Means, RepairModel, ShutOff, SteadyState};
use crate::distributions::{Competing, Distribution, SharedDistribution};
use crate::error::{Result, bail, not_nan};
use crate::numeric::interrupt;
use crate::numeric::logs::{Tails, logsumexp};
use crate::systems::markov::{Chain, MOST_STATES, PhaseType, Transition};
use crate::systems::structure::NEVER;
use crate::systems::{Effect, Gate, Scratch};

/// The most transitions, and entries in the descriptions of states.
const MOST_ENTRIES: usize = 1 << 24;

struct Class {
    parts: Vec<usize>,
    /// Its store of spares, and its pool of crews. A class with no spares has an empty store of its own.
    store: usize,
    crews: usize,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct State {
    /// The class of each part that lacks a unit: by store, and then longest waiting first.
    waiting: Vec<u32>,
    /// (crews, store) of each failed unit: by crews, and then in hand or longest waiting first.
    repairs: Vec<(u32, u32)>,
    /// (store, spares missing from it), for those that lack any.
    taken: Vec<(u32, u32)>,
    /// The standby parts that are running.
    started: Vec<u32>,
    /// As in `Structure::is_down`.
    order: Vec<(u32, u32)>,
}

impl State {
    fn taken(&self, store: usize) -> usize {
        self.taken.iter().find(|entry| entry.0 as usize == store).map_or(0, |entry| entry.1 as usize)
    }

    fn set_taken(&mut self, store: usize, count: usize) {
        self.taken.retain(|entry| entry.0 as usize != store);
        self.taken.extend((count > 0).then_some((store as u32, count as u32)));
    }
}

/// A transition, whose rate is a multiple of one type's failure rate or repair rate.
struct Move {
    multiple: Transition,
    kind: u32,
    repair: bool,
    class: u32,
}

/// (class, whether it is a repair, multiple of the type's rate, outcomes with their probabilities).
type Event = (usize, bool, f64, Vec<(State, f64)>);

/// One subsystem's chain, for any rates.
struct Template {
    classes: Vec<Class>,
    down: Vec<bool>,
    waiting: Vec<Vec<u32>>,
    moves: Vec<Move>,
}

pub struct StateSpace(Vec<Template>);

struct Explorer<'a> {
    model: &'a RepairModel,
    classes: &'a [Class],
    /// (size, a class that uses it) for each store, and the size of each pool of crews.
    stores: Vec<(usize, usize)>,
    crews: Vec<usize>,
    /// (class, entry of `Dependencies::standby`).
    standby: Vec<(usize, usize)>,
    repaired: bool,
    scratch: Scratch,
}

impl Explorer<'_> {
    fn filled(&self, state: &State) -> Vec<u32> {
        let mut filled = vec![NEVER; self.model.assembly.parts.len()];
        let mut empty = vec![0; self.classes.len()];
        for &class in &state.waiting {
            filled[self.classes[class as usize].parts[empty[class as usize]]] = 0;
            empty[class as usize] += 1;
        }
        filled
    }

    fn send_for_repair(&self, state: &mut State, class: usize) {
        let Class { store, crews, .. } = self.classes[class];
        state.repairs.extend(self.repaired.then_some((crews as u32, store as u32)));
    }

    /// The states after a unit of a class fails, with their probabilities: spares are tried until one starts.
    fn fail(&self, mut state: State, mut chance: f64, class: usize, outcomes: &mut Vec<(State, f64)>) {
        let (store, part) = (self.classes[class].store, self.classes[class].parts[0]);
        let starts = self.model.dependencies.switch[part];
        self.send_for_repair(&mut state, class);
        for taken in state.taken(store)..self.stores[store].0 {
            state.set_taken(store, taken + 1);
            outcomes.push((state.clone(), chance * starts));
            chance *= 1.0 - starts;
            if chance == 0.0 {
                return;
            }
            self.send_for_repair(&mut state, class);
        }
        state.waiting.push(class as u32);
        state.started.retain(|&started| started as usize != part);
        outcomes.push((state, chance));
    }

    /// Starts and stops standby parts until nothing changes. Gives (state, probability, whether the system is down).
    fn settle(&mut self, mut open: Vec<(State, f64)>) -> Vec<(State, f64, bool)> {
        let (rules, mut settled) = (&self.model.dependencies, Vec::new());
        'states: while let Some((mut state, mut chance)) = open.pop() {
            if chance == 0.0 {
                continue;
            }
            let filled = self.filled(&state);
            for &(class, entry) in &self.standby {
                let (part, trigger) = &rules.standby[entry];
                if filled[*part] == 0 || !rules.is_triggered(trigger, &filled, &mut self.scratch) {
                    state.started.retain(|&started| started as usize != *part);
                } else if !state.started.contains(&(*part as u32)) {
                    state.started.push(*part as u32);
                    self.fail(state.clone(), chance * (1.0 - rules.switch[*part]), class, &mut open);
                    chance *= rules.switch[*part];
                    if chance == 0.0 {
                        continue 'states;
                    }
                }
            }
            let down = self.model.assembly.compiled.structure.is_down(&filled, &mut state.order, &mut self.scratch);
            self.canonical(&mut state);
            settled.push((state, chance, down));
        }
        settled
    }

    /// Drops any order that makes no difference.
    fn canonical(&self, state: &mut State) {
        let repaired = self.repaired;
        state.waiting.sort_by_key(|&class| (self.classes[class as usize].store, if repaired { 0 } else { class }));
        state.repairs.sort_by_key(|repair| repair.0);
        for queue in state.repairs.chunk_by_mut(|a, b| a.0 == b.0) {
            let in_hand = self.crews[queue[0].0 as usize].min(queue.len());
            queue[..in_hand].sort_unstable();
        }
        state.taken.sort_unstable();
        state.started.sort_unstable();
    }

    /// All that can happen next.
    fn events(&self, state: &State, down: bool) -> Vec<Event> {
        let (model, filled, mut events) = (self.model, self.filled(state), Vec::new());
        let speeds = model.speeds(&filled, |part| state.started.contains(&(part as u32)), down);
        for (i, class) in self.classes.iter().enumerate() {
            let share = if let Effect::HazardFraction(share) = model.assembly.parts[class.parts[0]].effect {
                share
            } else {
                1.0
            };
            let multiple: f64 = class.parts.iter().filter(|&&part| filled[part] != 0).map(|&part| speeds[part]).sum();
            if share * multiple > 0.0 {
                let mut outcomes = Vec::new();
                self.fail(state.clone(), 1.0, i, &mut outcomes);
                events.push((i, false, share * multiple, outcomes));
            }
        }
        for (store, &(size, class)) in self.stores.iter().enumerate().filter(|(_, store)| store.0 > 0) {
            let multiple =
                (size - state.taken(store)) as f64 * model.speed_in_store(self.classes[class].parts[0], down);
            if multiple > 0.0 {
                let mut next = state.clone();
                next.set_taken(store, state.taken(store) + 1);
                self.send_for_repair(&mut next, class);
                events.push((class, false, multiple, vec![(next, 1.0)]));
            }
        }
        for queue in state.repairs.chunk_by(|a, b| a.0 == b.0) {
            for alike in queue[..self.crews[queue[0].0 as usize].min(queue.len())].chunk_by(|a, b| a == b) {
                let (mut next, store) = (state.clone(), alike[0].1 as usize);
                next.repairs.remove(state.repairs.iter().position(|repair| *repair == alike[0]).unwrap_or(0));
                match next.waiting.iter().position(|&class| self.classes[class as usize].store == store) {
                    Some(longest) => _ = next.waiting.remove(longest),
                    None => next.set_taken(store, state.taken(store) - 1),
                }
                events.push((self.stores[store].1, true, alike.len() as f64, vec![(next, 1.0)]));
            }
        }
        events
    }

    /// If it stops at the first failure, all the states that are down are one.
    fn explore(&mut self, until_failure: bool) -> Result<Template> {
        let (mut states, mut known, mut entries) = (Vec::new(), FxHashMap::default(), 0);
        let mut id_of = |state: State, down: bool, states: &mut Vec<(State, bool)>| {
            let key = (if down && until_failure { State::default() } else { state }, down);
            *known.entry(key).or_insert_with_key(|key| {
                states.push(key.clone());
                states.len() as u32 - 1
            })
        };
        let (first, _, down) = self.settle(vec![(State::default(), 1.0)]).swap_remove(0);
        id_of(first, down, &mut states);
        let (mut moves, mut from) = (Vec::new(), 0);
        while let Some((state, down)) = states.get(from as usize).cloned() {
            for (class, repair, multiple, outcomes) in
                if down && until_failure { Vec::new() } else { self.events(&state, down) }
            {
                let kind = self.model.assembly.parts[self.classes[class].parts[0]].kind;
                let (life, repair_time) = self.model.memoryless[kind];
                if !if repair { repair_time } else { life } {
                    bail!(
                        NoEstimate,
                        "this has an exact answer only for exponential lives and repair times, and the {} of {:?} is \
                         not exponential; use simulate(), which takes any",
                        if repair { "repair time" } else { "life" },
                        self.model.assembly.kinds[kind]
                    );
                }
                for (next, chance, down) in self.settle(outcomes) {
                    let multiple = Transition { from, to: id_of(next, down, &mut states), rate: multiple * chance };
                    moves.push(Move { multiple, kind: kind as u32, repair, class: class as u32 });
                }
            }
            entries += state.waiting.len() + state.repairs.len();
            if states.len() > MOST_STATES || moves.len().max(entries) > MOST_ENTRIES {
                bail!(
                    Limit,
                    "the Markov chain of this system has more than {MOST_STATES} states, or {MOST_ENTRIES} transitions; \
                     use simulate()"
                );
            }
            interrupt::check()?;
            from += 1;
        }
        let (waiting, down) = states.into_iter().map(|(state, down)| (state.waiting, down)).unzip();
        Ok(Template { classes: Vec::new(), down, waiting, moves })
    }
}

impl RepairModel {
    /// The parts of each subsystem in series that is independent of the others.
    fn subsystems(&self, until_failure: bool) -> Vec<Vec<usize>> {
        let (rules, parts) = (&self.dependencies, Vec::from_iter(0..self.assembly.parts.len()));
        let pools = self.spares.iter().filter(|pool| pool.size > 0).chain(
            self.crews
                .iter()
                .filter(|pool| pool.size < pool.parts.len() || self.spares.iter().any(|spares| spares.size > 0)),
        );
        let mut links = Vec::from_iter(pools.map(|pool| pool.parts.clone()));
        links.extend(rules.standby.iter().map(|(part, trigger)| [&[*part], &trigger.parts[..]].concat()));
        links.extend(rules.load_sharing.iter().map(|group| group.parts.clone()));
        links.extend(parts.iter().map(|&part| [&[part], &rules.causes[part][..]].concat()));
        match &self.shut_off {
            ShutOff::All if !until_failure => links.push(parts.clone()),
            ShutOff::Rules(stops) => links.extend(parts.iter().map(|&part| [&[part], &stops[part][..]].concat())),
            _ => {}
        }
        self.assembly.compiled.structure.series_groups(&parts, parts.len(), &links)
    }

    /// For each part, a description that is the same for parts that are interchangeable.
    fn signatures(&self) -> Vec<Vec<u64>> {
        let (structure, rules) = (&self.assembly.compiled.structure, &self.dependencies);
        let own = |(i, part): (usize, &crate::systems::Part)| {
            let share = if let Effect::HazardFraction(share) = part.effect { share } else { 1.0 };
            vec![part.kind as u64, share.to_bits(), rules.dormant[i].to_bits(), rules.switch[i].to_bits()]
        };
        let mut signatures = Vec::from_iter(self.assembly.parts.iter().enumerate().map(own));
        let mut mark = 0;
        let mut together = |parts: &[usize]| {
            mark += 1;
            parts.iter().filter(|&&part| part < structure.parts).for_each(|&part| signatures[part].push(mark));
        };
        let mut apart = Vec::new();
        for gate in &structure.gates {
            if let Gate::AtLeast(_, inputs) = gate { together(inputs) } else { apart.extend(gate.inputs()) }
        }
        self.spares.iter().chain(&self.crews).for_each(|pool| together(&pool.parts));
        rules.load_sharing.iter().for_each(|group| together(&group.parts));
        apart.extend(rules.standby.iter().flat_map(|(part, trigger)| trigger.parts.iter().chain([part])));
        if let ShutOff::Rules(stops) = &self.shut_off {
            let ruled = stops.iter().enumerate().filter(|(_, stopped)| !stopped.is_empty());
            apart.extend(ruled.flat_map(|(part, stopped)| stopped.iter().copied().chain([part])));
        }
        apart.into_iter().for_each(|part| together(&[part]));
        signatures
    }

    pub fn state_space(&self, repaired: bool, until_failure: bool) -> Result<StateSpace> {
        self.assembly.compiled.structure.coherent("a Markov chain")?;
        let (signatures, mut pools_of) = (self.signatures(), vec![[None; 2]; self.assembly.parts.len()]);
        for (which, pools) in [&self.spares, &self.crews].into_iter().enumerate() {
            for (i, pool) in pools.iter().enumerate().filter(|(_, pool)| pool.size > 0) {
                pool.parts.iter().for_each(|&part| pools_of[part][which] = Some(i));
            }
        }
        let crews = Vec::from_iter(self.crews.iter().map(|pool| pool.size).chain([usize::MAX]));
        let template = |parts: Vec<usize>| {
            let (mut classes, mut stores, mut standby) = (Vec::<Class>::new(), Vec::new(), Vec::new());
            let (mut class_of, mut store_of) = (FxHashMap::default(), FxHashMap::default());
            for part in parts {
                let (class, [spares, pool]) =
                    (*class_of.entry(&signatures[part]).or_insert(classes.len()), pools_of[part]);
                if class == classes.len() {
                    let store = *store_of.entry(spares.ok_or(class)).or_insert_with(|| {
                        stores.push((spares.map_or(0, |pool| self.spares[pool].size), class));
                        stores.len() - 1
                    });
                    classes.push(Class { parts: Vec::new(), store, crews: pool.unwrap_or(self.crews.len()) });
                }
                classes[class].parts.push(part);
                standby.extend(self.dependencies.standby.iter().position(|entry| entry.0 == part).map(|i| (class, i)));
            }
            standby.sort_by_key(|entry| entry.1);
            let (crews, scratch) = (crews.clone(), Scratch::default());
            let mut explorer = Explorer { model: self, classes: &classes, stores, crews, standby, repaired, scratch };
            let found = explorer.explore(until_failure)?;
            Ok(Template { classes, ..found })
        };
        self.subsystems(until_failure).into_iter().map(template).collect::<Result<_>>().map(StateSpace)
    }
}

impl StateSpace {
    /// A power of two, for which an answer under each draw takes about a second in all.
    pub fn affordable_draws(&self) -> usize {
        let each = |template: &Template| (10 * template.down.len().min(128).pow(3)) + 2000 * template.moves.len();
        1 << ((1 << 30) / (1 + self.0.iter().map(each).sum::<usize>())).clamp(256, 1 << 14).ilog2()
    }

    pub fn chains(&self, kinds: &[Means]) -> Vec<Chain> {
        let rated = |step: &Move| {
            let (life, repair) = kinds[step.kind as usize];
            let rate = (-if step.repair { repair } else { life }).min(600.0).exp();
            Transition { rate: step.multiple.rate * rate, ..step.multiple }
        };
        self.0.iter().map(|own| Chain::new(own.down.clone(), own.moves.iter().map(rated).collect())).collect()
    }

    /// The time to the first failure.
    pub fn life(&self, kinds: &[Means]) -> SharedDistribution {
        let shared = |chain: Chain| std::sync::Arc::new(PhaseType(chain)) as SharedDistribution;
        match Vec::from_iter(self.chains(kinds).into_iter().map(shared)) {
            mut only if only.len() == 1 => only.swap_remove(0),
            several => std::sync::Arc::new(Competing(several)),
        }
    }

    /// The index's unconstrained value. The `chains` are those of these `kinds`.
    pub fn evaluate(&self, chains: &[Chain], kinds: &[Means], index: Index) -> Result<f64> {
        match (chains, index) {
            ([only], _) => only.evaluate(index),
            (_, Index::FirstFailure) => not_nan(Distribution::mean(&*self.life(kinds)).ln()),
            (_, Index::Frequency | Index::UpTime | Index::DownTime | Index::CycleTime) => {
                Ok(self.steady_state(chains)?.evaluate(index))
            }
            _ => Ok(logsumexp(&chains.iter().map(|chain| chain.evaluate(index)).collect::<Result<Vec<_>>>()?)),
        }
    }

    pub fn steady_state(&self, chains: &[Chain]) -> Result<SteadyState> {
        let hazards = chains.iter().map(|chain| chain.evaluate(Index::Availability)).collect::<Result<Vec<_>>>()?;
        let down = Tails::from_ln_cumulative_hazard(logsumexp(&hazards));
        let mut parts =
            vec![(0.0, 0.0); self.0.iter().flat_map(|own| &own.classes).map(|class| class.parts.len()).sum()];
        for ((template, chain), hazard) in self.0.iter().zip(chains).zip(hazards) {
            let (limiting, mut totals) = (chain.limiting()?, vec![(0.0, 0.0); template.classes.len()]);
            for (step, rated) in template.moves.iter().zip(&chain.transitions).filter(|pair| chain.is_failure(pair.1)) {
                totals[step.class as usize].0 += limiting[rated.from as usize] * rated.rate;
            }
            for (waiting, p) in template.waiting.iter().zip(limiting) {
                waiting.iter().for_each(|&class| totals[class as usize].1 += p);
            }
            // A subsystem's failure is one of the system only while all the others are up.
            let ln_others_up =
                if down.ln_survival.is_finite() { down.ln_survival + hazard.exp() } else { down.ln_survival };
            for (class, (frequency, empty)) in template.classes.iter().zip(totals) {
                let size = class.parts.len() as f64;
                class
                    .parts
                    .iter()
                    .for_each(|&part| parts[part] = ((frequency / size).ln() + ln_others_up, empty / size));
            }
        }
        Ok(SteadyState { down, parts, ln_first_rate: f64::NAN })
    }
}
