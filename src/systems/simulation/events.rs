//! Discrete-event simulation of failure and repair, with cold standby spares and shared crews under any distributions.

use std::collections::VecDeque;

use super::{Runs, Simulated, Tally};
use crate::distributions::SharedDistribution;
use crate::error::{Result, Warning, bail, require, safe_to_square};
use crate::numeric::random::Stream;
use crate::numeric::{INF, interrupt};
use crate::systems::repair::{Pool, RepairModel, ShutOff};
use crate::systems::structure::NEVER;
use crate::systems::{PartModel, Scratch};

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    /// By each time: whether it has ever been down, whether it is now, the fraction of time it has been, how often.
    EverDown,
    Down,
    Downtime,
    Failures,
    FirstFailure,
}

pub struct History<'a> {
    pub repair_model: &'a RepairModel,
    pub lives: &'a [PartModel],
    /// For each type; none where nothing is repaired.
    pub repairs: &'a [SharedDistribution],
    /// The most events in all the replications together.
    pub most_events: f64,
}

/// Units of one kind, or crews, that are free, and the places that wait for one, longest first.
#[derive(Clone, Default)]
struct Stock {
    free: usize,
    waiting: VecDeque<usize>,
}

struct State<'a> {
    history: &'a History<'a>,
    /// For each place, the stock of its spares and that of its crews.
    stocks_of: Vec<[usize; 2]>,
    sizes: Vec<usize>,
    stocks: Vec<Stock>,
    /// When the unit in each place will fail: never while the place is empty or stopped. Then `left` is its life.
    due: Vec<f64>,
    left: Vec<Option<f64>>,
    /// 0 where a place is empty.
    filled: Vec<u32>,
    /// When each repair in hand will end, and the place that its unit came from.
    repairs: Vec<(f64, usize)>,
    scratch: Scratch,
    events: f64,
}

impl<'a> State<'a> {
    fn new(history: &'a History<'a>) -> Self {
        let (repair_model, places) = (history.repair_model, history.repair_model.assembly.parts.len());
        // A place in no pool has no spare, and all the crews it needs.
        let mut sizes: Vec<usize> = (0..places).map(|_| 0).chain([usize::MAX]).collect();
        let mut stocks_of: Vec<[usize; 2]> = (0..places).map(|place| [place, places]).collect();
        for (which, pools) in [&repair_model.spares, &repair_model.crews].into_iter().enumerate() {
            for Pool { size, parts } in pools {
                parts.iter().for_each(|&place| stocks_of[place][which] = sizes.len());
                sizes.push(*size);
            }
        }
        let (stocks, due, left, filled) =
            (vec![Stock::default(); sizes.len()], vec![INF; places], vec![None; places], vec![0; places]);
        Self {
            history,
            stocks_of,
            sizes,
            stocks,
            due,
            left,
            filled,
            repairs: Vec::new(),
            scratch: Scratch::default(),
            events: 0.0,
        }
    }

    fn restart(&mut self, stream: &mut Stream) {
        for (stock, size) in self.stocks.iter_mut().zip(&self.sizes) {
            stock.free = *size;
            stock.waiting.clear();
        }
        self.repairs.clear();
        (0..self.due.len()).for_each(|place| self.install(place, 0.0, stream));
    }

    fn install(&mut self, place: usize, now: f64, stream: &mut Stream) {
        let part = self.history.repair_model.assembly.parts[place];
        self.due[place] = now + part.effect.sample(&self.history.lives[part.kind], stream);
        (self.filled[place], self.left[place]) = (NEVER, None);
    }

    fn begin_repair(&mut self, place: usize, now: f64, stream: &mut Stream) {
        let distribution = &self.history.repairs[self.history.repair_model.assembly.parts[place].kind];
        self.repairs.push((now + distribution.sample(stream).max(0.0), place));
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

    /// The time of the next event, and whose it is: a repair in hand, or else a place. Repairs come first in a tie.
    fn next(&self) -> (f64, std::result::Result<usize, usize>) {
        let first = |best: (f64, usize), (i, time): (usize, f64)| if time < best.0 { (time, i) } else { best };
        let repair = self.repairs.iter().map(|repair| repair.0).enumerate().fold((INF, 0), first);
        let failure = self.due.iter().copied().enumerate().fold((INF, 0), first);
        if repair.0 <= failure.0 { (repair.0, Ok(repair.1)) } else { (failure.0, Err(failure.1)) }
    }

    /// Handles every event of this moment, and says whether the system is then down, and when the next is.
    fn process_events(&mut self, now: f64, most_events: f64, stream: &mut Stream) -> Result<(bool, f64)> {
        loop {
            match self.next() {
                (time, _) if time > now => break,
                (_, Ok(repair)) => {
                    let [spares, crews] = self.stocks_of[self.repairs.swap_remove(repair).1];
                    self.release(spares).into_iter().for_each(|place| self.install(place, now, stream));
                    self.release(crews).into_iter().for_each(|place| self.begin_repair(place, now, stream));
                }
                (_, Err(place)) => {
                    let [spares, crews] = self.stocks_of[place];
                    (self.filled[place], self.due[place]) = (0, INF);
                    if !self.history.repairs.is_empty() && self.acquire(crews, place) {
                        self.begin_repair(place, now, stream);
                    }
                    if self.acquire(spares, place) {
                        self.install(place, now, stream);
                    }
                }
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
        let down =
            self.history.repair_model.assembly.compiled.structure.failure_time(&self.filled, &mut self.scratch) == 0;
        self.shut_off(down, now);
        Ok((down, self.next().0))
    }

    fn shut_off(&mut self, down: bool, now: f64) {
        let stopped = match &self.history.repair_model.shut_off {
            ShutOff::Nothing => return,
            ShutOff::All => vec![down; self.due.len()],
            ShutOff::Rules(stops) => {
                let mut stopped = vec![false; self.due.len()];
                stops
                    .iter()
                    .zip(&self.filled)
                    .filter(|rule| *rule.1 == 0)
                    .flat_map(|rule| rule.0)
                    .for_each(|&j| stopped[j] = true);
                stopped
            }
        };
        for ((due, left), stopped) in self.due.iter_mut().zip(&mut self.left).zip(stopped) {
            match (*left, stopped) {
                (None, true) if *due < INF => (*due, *left) = (INF, Some(*due - now)),
                (Some(life), false) => (*due, *left) = (now + life, None),
                _ => {}
            }
        }
    }
}

impl History<'_> {
    pub fn simulate(&self, outcome: Outcome, times: &[f64], runs: Runs) -> Result<Simulated> {
        require!(times.iter().all(|t| (0.0..INF).contains(t)), "t must be finite, and not negative");
        require!(
            !self.lives.iter().any(|life| matches!(life, PartModel::Formula(_))),
            "a history needs life distributions, not formulas"
        );
        let mut order: Vec<usize> = (0..times.len()).collect();
        order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        let points = if outcome == Outcome::FirstFailure { 1 } else { times.len() };
        let to_the_end = !matches!(outcome, Outcome::EverDown | Outcome::FirstFailure);
        let horizon = order.last().filter(|_| to_the_end).map_or(0.0, |&last| times[last]);
        let sums = runs.total(|stream, replications| {
            let (mut state, mut sums) = (State::new(self), vec![0.0; 2 * points]);
            // A short last batch is given the room of a full one, since one history can be far longer than the mean.
            let most_events = self.most_events * (super::BATCH as f64 / runs.replications as f64).min(1.0);
            let mut score = |point: usize, x: f64| {
                (sums[2 * point], sums[2 * point + 1]) = (sums[2 * point] + x, sums[2 * point + 1] + x * x)
            };
            for _ in 0..replications {
                state.restart(stream);
                let (mut now, mut was_down, mut failures, mut downtime, mut asked) =
                    (0.0, false, 0.0, 0.0, order.iter().peekable());
                let before = state.events;
                loop {
                    // A history whose event rate shows that it will pass the limit many times over is stopped at once.
                    let own = state.events - before;
                    let hopeless = own > 1e5 && own * horizon > 10.0 * most_events * now;
                    let (down, next) = state.process_events(now, if hopeless { 0.0 } else { most_events }, stream)?;
                    failures += f64::from(down && !was_down);
                    let over = down && matches!(outcome, Outcome::EverDown | Outcome::FirstFailure);
                    if outcome == Outcome::FirstFailure && (over || next == INF) {
                        score(0, if over { now } else { INF });
                        break;
                    }
                    while let Some(&point) = asked.next_if(|&&point| over || times[point] < next) {
                        let (t, down) = (times[point], f64::from(down));
                        let down_fraction = if t > 0.0 { (downtime + down * (t - now)) / t } else { down };
                        score(
                            point,
                            match outcome {
                                Outcome::Downtime => down_fraction,
                                Outcome::Failures => failures,
                                _ => down,
                            },
                        );
                    }
                    if outcome != Outcome::FirstFailure && asked.peek().is_none() {
                        break;
                    }
                    (downtime, was_down, now) = (downtime + if down { next - now } else { 0.0 }, down, next);
                }
            }
            Ok(sums)
        })?;
        if outcome == Outcome::FirstFailure && sums[0] < INF {
            safe_to_square(sums[0])?;
        }
        let (all, binary) = (runs.replications as f64, matches!(outcome, Outcome::EverDown | Outcome::Down));
        let tally =
            |sums: &[f64]| if binary { Tally::Proportion(sums[0], all) } else { Tally::of_sums(sums[0], sums[1], all) };
        let mut simulated = Simulated::new(
            sums.chunks(2).map(tally).collect(),
            "event simulation",
            runs,
            binary || outcome == Outcome::Downtime,
        );
        let latest = order.last().filter(|&&last| !binary && times[last] > 0.0 && sums[2 * last] == 0.0);
        let warning = |_| {
            "the system never failed in any replication, so the error shown is too small; raise replications=".into()
        };
        simulated.warnings.extend(latest.map(warning).map(Warning::Approximation));
        Ok(simulated)
    }
}
