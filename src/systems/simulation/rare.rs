//! Rare failures of a system that changes with time, by importance sampling.
//!
//! A history runs as it would. Each time that it leaves the state with nothing failed, a copy goes on with failures made
//! likely (failure biasing), until it is down or back in that state. The copies' likelihood ratios add up to an unbiased
//! estimate, and stay moderate however many repairs the mission spans. The first failure is forced into the mission.

use super::state::{Slot, State};
use super::{History, Runs, Simulated, Tally};
use crate::distributions::SharedDistribution;
use crate::error::{Result, Warning, bail, require};
use crate::numeric::INF;
use crate::numeric::logs::Tails;
use crate::numeric::random::Stream;
use crate::systems::{Effect, PartModel};

/// The least probability that a copy has another failure before its next repair.
const BIAS: f64 = 0.5;

impl<'a> State<'a> {
    /// The life of a slot's unit, and its share of that life's hazard, if it can yet fail.
    fn life_in(&self, slot: &Slot) -> Option<(&'a SharedDistribution, f64)> {
        let part = self.history.repair_model.assembly.parts[slot.part];
        let share = if let Effect::HazardFraction(share) = part.effect { share } else { 1.0 };
        match &self.history.lives[part.kind] {
            PartModel::Life(life) if slot.occupied && share > 0.0 => Some((life, share)),
            _ => None,
        }
    }

    /// The age at which a unit that works now has met so much more cumulative hazard.
    fn age_after(&self, slot: &Slot, now: f64, hazard: f64) -> f64 {
        let Some((life, share)) = self.life_in(slot) else { return INF };
        let age = slot.age_at(now);
        life.quantile(Tails::from_ln_survival(life.tails(age).ln_survival - hazard / share)).max(age)
    }

    /// Decides afresh whether a unit fails before `end`, which it does with at least the probability `least`, and if so
    /// which and when. Gives the likelihood ratio. The other units are left with no failure due.
    fn force(&mut self, now: f64, end: f64, least: f64, stream: &mut Stream) -> f64 {
        self.slots.iter_mut().for_each(|slot| (slot.life, slot.due) = (INF, INF));
        let hazard = |slot: &Slot| {
            let Some((life, share)) = self.life_in(slot).filter(|_| slot.speed > 0.0) else { return 0.0 };
            (share * (life.tails(slot.age_at(now)).ln_survival - life.tails(slot.age_at(end)).ln_survival)).max(0.0)
        };
        let hazards = Vec::from_iter(self.slots.iter().map(hazard));
        let total: f64 = hazards.iter().sum();
        let any = -(-total).exp_m1();
        let sampled = if any > 0.0 { any.max(least) } else { 0.0 };
        if stream.uniform() >= sampled {
            return if sampled == any { 1.0 } else { (-total).exp() / (1.0 - sampled) };
        }
        // Choose the first slot, in their order, whose unit fails in this time. Even odds are mixed in, since the
        // strongest part may matter most.
        let candidates = Vec::from_iter((0..hazards.len()).filter(|&i| hazards[i] > 0.0));
        let even = if sampled > any { 0.5 } else { 0.0 };
        let (mut left, mut before, mut chosen) = (stream.uniform(), 0f64, (0, 1.0));
        for (k, &i) in candidates.iter().enumerate() {
            let chance = (-before).exp() * -(-hazards[i]).exp_m1() / any;
            let proposed = (1.0 - even) * chance + even / candidates.len() as f64;
            (left, before, chosen) = (left - proposed, before + hazards[i], (k, chance / proposed));
            if left < 0.0 {
                break;
            }
        }
        let mut first = (INF, 0);
        for &i in &candidates[chosen.0..] {
            let (slot, forced) = (&self.slots[i], i == candidates[chosen.0]);
            let met = if forced { -(stream.uniform() * (-hazards[i]).exp_m1()).ln_1p() } else { stream.exponential() };
            if forced || met < hazards[i] {
                let time = (now + (self.age_after(slot, now, met) - slot.age_at(now)) / slot.speed).min(end);
                first = if time < first.0 { (time, i) } else { first };
            }
        }
        self.slots[first.1].due = first.0;
        chosen.1 * any / sampled
    }

    /// Draws each unit's life again, given its age.
    fn redraw(&mut self, now: f64, stream: &mut Stream) {
        for i in 0..self.slots.len() {
            let slot = self.slots[i];
            self.slots[i].life = self.age_after(&slot, now, stream.exponential());
            self.slots[i].reschedule(now, slot.speed);
        }
    }

    /// An estimate of the probability of going down by `end`, before being back with nothing failed. If nothing has
    /// failed now, the next failure is the one that is due.
    fn excursion(&mut self, mut now: f64, end: f64, most_events: f64, stream: &mut Stream) -> Result<f64> {
        let mut copy = self.clone();
        copy.weight = Some(1.0);
        let found = loop {
            if let (1.., Some(weight)) = (copy.failed, copy.weight) {
                let repair = copy.next_repair();
                // Once the ratio is above 1, more bias could only make it larger.
                let least = if repair >= end { 1.0 } else { BIAS * f64::from(weight <= 1.0) };
                copy.weight = Some(weight * copy.force(now, repair.min(end), least, stream));
            }
            now = copy.next().0;
            if now > end || now == INF {
                break 0.0;
            }
            if copy.process_events(now, most_events, stream)?.0 {
                break copy.weight.unwrap_or(0.0);
            }
            if copy.failed == 0 {
                break 0.0;
            }
        };
        self.events = copy.events;
        Ok(found)
    }

    /// An estimate of the probability that a system which is up now goes down by `end`.
    fn mission(&mut self, mut now: f64, end: f64, most_events: f64, stream: &mut Stream) -> Result<f64> {
        let mut forced = self.failed == 0;
        let (weight, mut total) = (if forced { self.force(now, end, 1.0, stream) } else { 1.0 }, 0.0);
        loop {
            total += weight * self.excursion(now, end, most_events, stream)?;
            loop {
                now = self.next().0;
                if now > end || self.process_events(now, most_events, stream)?.0 {
                    return Ok(total);
                }
                if std::mem::take(&mut forced) {
                    self.redraw(now, stream);
                }
                if self.failed == 0 {
                    break;
                }
            }
        }
    }
}

impl History<'_> {
    /// Whether every life has a hazard that can be biased.
    pub fn can_accelerate(&self) -> bool {
        let smooth = |part: &crate::systems::Part| match &self.lives[part.kind] {
            PartModel::Life(life) => {
                life.discrete().is_none() && !life.has_jumps() && !matches!(part.effect, Effect::ProbabilityFraction(_))
            }
            other => !other.is_timed(),
        };
        self.repair_model.assembly.parts.iter().all(smooth)
    }

    /// Whether the state with nothing failed is a fresh start, to which the system keeps coming back.
    pub fn regenerates(&self) -> bool {
        let memoryless = |life: &PartModel| matches!(life, PartModel::Life(life) if life.is_memoryless());
        !self.repairs.is_empty() && self.lives.iter().all(memoryless)
    }

    /// A time by which a repaired system has forgotten that it started new.
    fn warm_up(&self) -> f64 {
        let span = |time: &SharedDistribution| (20.0 * time.mean()).max(time.quantile(Tails::from_survival(1e-5)));
        let model = self.repair_model;
        let waiting = model.crews.iter().map(|pool| pool.parts.len().saturating_sub(pool.size));
        let queue = 1 + model.spares.iter().map(|pool| pool.size).chain(waiting).max().unwrap_or(0);
        let ageing = self.lives.iter().filter_map(|life| match life {
            PartModel::Life(life) if !life.is_memoryless() => Some(span(life)),
            _ => None,
        });
        queue as f64 * self.repairs.iter().map(span).fold(0.0, f64::max) + ageing.fold(0.0, f64::max)
    }

    /// The probability of being down at some moment within each of the `times`: from new or, in the `steady_state`,
    /// from a moment at which the system is up.
    pub fn accelerated(&self, times: &[f64], steady_state: bool, runs: Runs) -> Result<Simulated> {
        require!(self.can_accelerate(), "this needs lives that are continuous distributions");
        let warm_up = if steady_state { self.warm_up() } else { 0.0 };
        if !warm_up.is_finite() {
            bail!(NoEstimate, "a life or a repair time has no mean, so there is no steady state");
        }
        let tally = |&t: &f64| {
            let sums = runs.total(|stream, replications| {
                let (mut state, mut sums, most_events) = (State::new(self)?, vec![0.0; 3], self.events_per_batch(runs));
                for _ in 0..replications {
                    state.restart(stream);
                    // A start at a random moment does not keep step with lives that are nearly fixed.
                    let start = if steady_state { warm_up * (1.0 + 0.5 * stream.uniform()) } else { 0.0 };
                    let (mut down, mut next) = state.process_events(0.0, most_events, stream)?;
                    while next <= start {
                        (down, next) = state.process_events(next, most_events, stream)?;
                    }
                    if !(down && steady_state) {
                        let score = if down { 1.0 } else { state.mission(start, start + t, most_events, stream)? };
                        sums.iter_mut().zip([score, score * score, 1.0]).for_each(|(sum, x)| *sum += x);
                    }
                }
                Ok(sums)
            })?;
            if sums[2] < 2.0 {
                bail!(Convergence, "the system was almost never up; raise replications=");
            }
            Ok(Tally::of_sums(sums[0], sums[1], sums[2]))
        };
        Ok(checked(times.iter().map(tally).collect::<Result<_>>()?, runs, true))
    }

    /// The mean length of a cycle from one fresh start to the next, over the probability that a cycle ends in failure.
    pub fn accelerated_mean_life(&self, runs: Runs) -> Result<Simulated> {
        require!(self.regenerates(), "an accelerated mean life needs repair, and exponential lives");
        let sums = runs.total(|stream, replications| {
            let (mut state, mut sums, most_events) = (State::new(self)?, vec![0.0; 4], self.events_per_batch(runs));
            for _ in 0..replications {
                state.restart(stream);
                let (mut down, mut next) = state.process_events(0.0, most_events, stream)?;
                let (fails, mut length) =
                    (if down { 1.0 } else { state.excursion(0.0, INF, most_events, stream)? }, 0.0);
                while !down && next < INF && (length == 0.0 || state.failed > 0) {
                    length = next;
                    (down, next) = state.process_events(next, most_events, stream)?;
                }
                sums.iter_mut().zip([length, length * length, fails, fails * fails]).for_each(|(sum, x)| *sum += x);
            }
            Ok(sums)
        })?;
        let [length, fails] = [0, 2].map(|i| Tally::of_sums(sums[i], sums[i + 1], runs.replications as f64));
        match (length, fails) {
            (Tally::Mean(length, first), Tally::Mean(fails, second)) if fails > 0.0 => {
                let error = f64::hypot(first, second * length / fails) / fails;
                Ok(checked(vec![Tally::Mean(length / fails, error)], runs, false))
            }
            _ => bail!(Convergence, "no replication failed the system; raise replications="),
        }
    }
}

fn checked(tallies: Vec<Tally>, runs: Runs, probability: bool) -> Simulated {
    let few = tallies.iter().any(|tally| matches!(tally, Tally::Mean(mean, error) if *error > 0.2 * mean));
    let warning = "the estimate rests on a few replications, and its error may be far larger; raise replications=";
    Simulated {
        warnings: few.then(|| Warning::Approximation(warning.into())).into_iter().collect(),
        ..Simulated::new(tallies, "accelerated event simulation", runs, probability)
    }
}
