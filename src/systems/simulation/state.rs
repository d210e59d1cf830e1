//! One history of failure and repair as it unfolds: the units in service and in store, the crews, and their queues.

use std::collections::VecDeque;

use super::History;
use crate::error::{Result, bail};
use crate::numeric::random::Stream;
use crate::numeric::{INF, interrupt};
use crate::systems::Scratch;
use crate::systems::repair::{Pool, ShutOff};
use crate::systems::structure::NEVER;

/// Under importance sampling, a switch that can fail does so at least this often.
const BIASED_SWITCH: f64 = 0.3;

/// Units of one kind, or crews, that are free, and the places that wait for one, longest first.
#[derive(Clone, Default)]
struct Stock {
    free: usize,
    waiting: VecDeque<usize>,
}

/// A place for a unit. Ages are in time of normal service.
#[derive(Clone, Copy)]
pub struct Slot {
    /// The part whose type the unit has.
    pub part: usize,
    pub occupied: bool,
    pub life: f64,
    /// The unit had this age at the time `since`, and has aged at `speed` from then.
    age: f64,
    since: f64,
    pub speed: f64,
    /// When it will fail at that speed.
    pub due: f64,
}

impl Slot {
    pub fn age_at(&self, now: f64) -> f64 {
        self.age + (now - self.since) * self.speed
    }

    pub fn reschedule(&mut self, now: f64, speed: f64) {
        (self.age, self.since, self.speed) = (self.age_at(now), now, speed);
        self.due = if speed > 0.0 && self.occupied { now + (self.life - self.age).max(0.0) / speed } else { INF };
    }
}

#[derive(Clone)]
pub struct State<'a> {
    pub history: &'a History<'a>,
    /// For each place, the stock of its spares and that of its crews.
    stocks_of: Vec<[usize; 2]>,
    sizes: Vec<usize>,
    stocks: Vec<Stock>,
    /// The places, and then the spares that age in store.
    pub slots: Vec<Slot>,
    /// 0 where a place is empty.
    filled: Vec<u32>,
    /// Whether each standby part is running.
    started: Vec<bool>,
    order: Vec<(u32, u32)>,
    /// When each repair in hand will end, and the place that its unit came from.
    repairs: Vec<(f64, usize)>,
    /// The units that have failed and are not yet repaired.
    pub failed: usize,
    /// Whether any unit ever ages at other than its normal speed.
    varying: bool,
    /// The likelihood ratio so far, under importance sampling.
    pub weight: Option<f64>,
    scratch: Scratch,
    pub events: f64,
}

impl<'a> State<'a> {
    pub fn new(history: &'a History<'a>) -> Result<Self> {
        let (model, places) = (history.repair_model, history.repair_model.assembly.parts.len());
        // A place in no pool has no spare, and all the crews it needs.
        let mut sizes: Vec<usize> = (0..places).map(|_| 0).chain([usize::MAX]).collect();
        let mut stocks_of: Vec<[usize; 2]> = (0..places).map(|place| [place, places]).collect();
        for (which, pools) in [&model.spares, &model.crews].into_iter().enumerate() {
            for Pool { size, parts } in pools {
                parts.iter().for_each(|&place| stocks_of[place][which] = sizes.len());
                sizes.push(*size);
            }
        }
        let warm = || model.spares.iter().filter(|pool| model.dependencies.dormant[pool.parts[0]] > 0.0);
        if warm().any(|pool| pool.size > 10_000) {
            bail!(Limit, "a simulation can have at most 10,000 spares of a type that age in store");
        }
        let stored = warm().flat_map(|pool| std::iter::repeat_n(pool.parts[0], pool.size));
        let slot = |part| Slot { part, occupied: false, life: INF, age: 0.0, since: 0.0, speed: 1.0, due: INF };
        Ok(Self {
            history,
            stocks_of,
            stocks: vec![Stock::default(); sizes.len()],
            sizes,
            slots: (0..places).chain(stored).map(slot).collect(),
            filled: vec![0; places],
            started: vec![false; places],
            order: Vec::new(),
            repairs: Vec::new(),
            failed: 0,
            varying: model.is_dynamic() || model.shut_off != ShutOff::Nothing,
            weight: None,
            scratch: Scratch::default(),
            events: 0.0,
        })
    }

    pub fn restart(&mut self, stream: &mut Stream) {
        for (stock, size) in self.stocks.iter_mut().zip(&self.sizes) {
            stock.free = *size;
            stock.waiting.clear();
        }
        self.repairs.clear();
        self.order.clear();
        self.started.fill(false);
        self.failed = 0;
        (0..self.slots.len()).for_each(|slot| self.install(slot, 0.0, stream));
    }

    fn install(&mut self, slot: usize, now: f64, stream: &mut Stream) {
        let part = self.slots[slot].part;
        let own = self.history.repair_model.assembly.parts[part];
        let life = own.effect.sample(&self.history.lives[own.kind], stream);
        self.slots[slot] = Slot { part, occupied: true, life, age: 0.0, since: now, speed: 1.0, due: now + life };
        self.filled.get_mut(slot).into_iter().for_each(|filled| *filled = NEVER);
    }

    fn vacate(&mut self, slot: usize) {
        (self.slots[slot].occupied, self.slots[slot].due) = (false, INF);
    }

    /// A slot in the store of a place's spares, if they age there.
    fn in_store(&self, place: usize, occupied: bool) -> Option<usize> {
        let fits = |slot: &Slot| slot.occupied == occupied && self.stocks_of[slot.part][0] == self.stocks_of[place][0];
        (self.filled.len()..self.slots.len()).find(|&slot| fits(&self.slots[slot]))
    }

    fn begin_repair(&mut self, place: usize, now: f64, stream: &mut Stream) {
        let distribution = &self.history.repairs[self.history.repair_model.assembly.parts[place].kind];
        self.repairs.push((now + distribution.sample(stream).max(0.0), place));
    }

    fn send_for_repair(&mut self, place: usize, now: f64, stream: &mut Stream) {
        self.failed += 1;
        if !self.history.repairs.is_empty() && self.acquire(self.stocks_of[place][1], place) {
            self.begin_repair(place, now, stream);
        }
    }

    /// Takes one from the stock, or joins its queue.
    fn acquire(&mut self, stock: usize, place: usize) -> bool {
        let stock = &mut self.stocks[stock];
        let served = stock.free > 0;
        if served {
            stock.free -= 1
        } else {
            stock.waiting.push_back(place)
        }
        served
    }

    /// Gives one to the place that has waited longest, or to the stock.
    fn release(&mut self, stock: usize) -> Option<usize> {
        let next = self.stocks[stock].waiting.pop_front();
        self.stocks[stock].free += usize::from(next.is_none());
        next
    }

    fn starts(&mut self, place: usize, stream: &mut Stream) -> bool {
        let fails = 1.0 - self.history.repair_model.dependencies.switch[place];
        let sampled = if self.weight.is_some_and(|weight| weight <= 1.0) { fails.max(BIASED_SWITCH) } else { fails };
        if fails == 0.0 {
            return true;
        }
        let starts = stream.uniform() >= sampled;
        self.weight =
            self.weight.map(|weight| weight * if starts { (1.0 - fails) / (1.0 - sampled) } else { fails / sampled });
        starts
    }

    fn fail(&mut self, slot: usize, now: f64, stream: &mut Stream) {
        let place = self.slots[slot].part;
        self.vacate(slot);
        self.send_for_repair(place, now, stream);
        if slot != place {
            self.stocks[self.stocks_of[place][0]].free -= 1;
            return;
        }
        while self.acquire(self.stocks_of[place][0], place) {
            let stored = self.in_store(place, true).map(|slot| (self.slots[slot], self.vacate(slot)).0);
            if !self.starts(place, stream) {
                self.send_for_repair(place, now, stream);
            } else if let Some(unit) = stored {
                self.slots[place] = Slot { part: place, ..unit };
                return self.slots[place].reschedule(now, 1.0);
            } else {
                return self.install(place, now, stream);
            }
        }
        (self.filled[place], self.started[place]) = (0, false);
    }

    pub fn next_repair(&self) -> f64 {
        self.repairs.iter().map(|repair| repair.0).fold(INF, f64::min)
    }

    /// The time of the next event, and whose it is: a repair in hand, or else a slot. Repairs come first in a tie.
    pub fn next(&self) -> (f64, std::result::Result<usize, usize>) {
        let first = |best: (f64, usize), (i, time): (usize, f64)| if time < best.0 { (time, i) } else { best };
        let repair = self.repairs.iter().map(|repair| repair.0).enumerate().fold((INF, 0), first);
        let failure = self.slots.iter().map(|slot| slot.due).enumerate().fold((INF, 0), first);
        if repair.0 <= failure.0 { (repair.0, Ok(repair.1)) } else { (failure.0, Err(failure.1)) }
    }

    /// Starts and stops the standby parts. Gives the first that fails to start.
    fn switch_over(&mut self, stream: &mut Stream) -> Option<usize> {
        let rules = &self.history.repair_model.dependencies;
        for (place, trigger) in &rules.standby {
            let needed = self.filled[*place] != 0 && rules.is_triggered(trigger, &self.filled, &mut self.scratch);
            if !std::mem::replace(&mut self.started[*place], needed) && needed && !self.starts(*place, stream) {
                return Some(*place);
            }
        }
        None
    }

    /// Handles every event of this moment, and says whether the system is then down, and when the next is.
    pub fn process_events(&mut self, now: f64, most_events: f64, stream: &mut Stream) -> Result<(bool, f64)> {
        loop {
            match self.next() {
                (time, _) if time > now => match self.switch_over(stream) {
                    Some(place) => self.fail(place, now, stream),
                    None => break,
                },
                (_, Ok(repair)) => {
                    let from = self.repairs.swap_remove(repair).1;
                    let [spares, crews] = self.stocks_of[from];
                    self.failed -= 1;
                    if let Some(slot) = self.release(spares).or_else(|| self.in_store(from, false)) {
                        self.install(slot, now, stream);
                    }
                    self.release(crews).into_iter().for_each(|place| self.begin_repair(place, now, stream));
                }
                (_, Err(slot)) => self.fail(slot, now, stream),
            }
            self.events += 1.0;
            if self.events > most_events {
                bail!(
                    Limit,
                    "the histories need more than {:.0e} events in all, as happens when repair is quick and failure rare; \
                     lower replications= or raise max_events=",
                    self.history.most_events
                );
            }
            if (self.events as u64).is_multiple_of(4096) {
                interrupt::check()?;
            }
        }
        let model = self.history.repair_model;
        let down = model.assembly.compiled.structure.is_down(&self.filled, &mut self.order, &mut self.scratch);
        if self.varying {
            let speeds = model.speeds(&self.filled, |place| self.started[place], down);
            for (i, slot) in self.slots.iter_mut().enumerate() {
                let speed = speeds.get(i).copied().unwrap_or_else(|| model.speed_in_store(slot.part, down));
                if speed != slot.speed {
                    slot.reschedule(now, speed);
                }
            }
        }
        Ok((down, self.next().0))
    }
}
