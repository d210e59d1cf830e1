//! Discrete-event simulation of failure and repair, with standby, spares and shared crews under any distributions.

use super::state::State;
use super::{Runs, Simulated, Tally};
use crate::distributions::SharedDistribution;
use crate::error::{Error, Result, Warning, require, safe_to_square};
use crate::numeric::INF;
use crate::systems::PartModel;
use crate::systems::repair::RepairModel;

/// With fewer failures than this among the histories, importance sampling does better.
const FEW_FAILURES: f64 = 100.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    /// By each time: whether it has ever been down, whether it is now, the fraction of time it has been, how often.
    EverDown,
    Down,
    Downtime,
    Failures,
    FirstFailure,
    /// Whether it goes down within each time, from a moment in the steady state at which it is up.
    DownInInterval,
}

pub struct History<'a> {
    pub repair_model: &'a RepairModel,
    pub lives: &'a [PartModel],
    /// For each type; none where nothing is repaired.
    pub repairs: &'a [SharedDistribution],
    /// The most events in all the replications together.
    pub most_events: f64,
}

impl History<'_> {
    /// A short last batch is given the room of a full one, since one history can be far longer than the mean.
    pub(super) fn events_per_batch(&self, runs: Runs) -> f64 {
        self.most_events * (super::BATCH as f64 / runs.replications as f64).min(1.0)
    }

    /// Unless it is said whether the histories are `accelerated`, they are where plain ones see too few failures.
    pub fn simulate(
        &self,
        outcome: Outcome,
        times: &[f64],
        accelerated: Option<bool>,
        runs: Runs,
    ) -> Result<Simulated> {
        require!(times.iter().all(|t| (0.0..INF).contains(t)), "t must be finite, and not negative");
        require!(
            !self.lives.iter().any(|life| matches!(life, PartModel::Formula(_))),
            "a history needs life distributions, not formulas"
        );
        let rare = |found: &Simulated| {
            let few =
                |tally: &Tally| matches!(tally, Tally::Proportion(hits, all) if *hits < FEW_FAILURES.min(0.01 * all));
            self.can_accelerate() && found.tallies.iter().zip(times).any(|(tally, t)| *t > 0.0 && few(tally))
        };
        match (outcome, accelerated) {
            (Outcome::DownInInterval, _) => self.accelerated(times, true, runs),
            (Outcome::EverDown, Some(true)) => self.accelerated(times, false, runs),
            (Outcome::FirstFailure, Some(true)) => self.accelerated_mean_life(runs),
            (_, Some(true)) => Err(Error::Data("only a reliability or a mean life can be accelerated".into())),
            _ => match (outcome, self.crude(outcome, times, runs)) {
                (Outcome::EverDown, Ok(found)) if accelerated.is_none() && rare(&found) => {
                    let better = self.accelerated(times, false, runs)?;
                    // If even that sees no failure, the plain count still gives a bound.
                    let seen = |(tally, t): (&Tally, &f64)| *t == 0.0 || !matches!(tally, Tally::Mean(0.0, _));
                    Ok(if better.tallies.iter().zip(times).all(seen) { better } else { found })
                }
                (Outcome::FirstFailure, Err(Error::Limit(_))) if accelerated.is_none() && self.regenerates() => {
                    self.accelerated_mean_life(runs)
                }
                (_, found) => found,
            },
        }
    }

    fn crude(&self, outcome: Outcome, times: &[f64], runs: Runs) -> Result<Simulated> {
        let mut order: Vec<usize> = (0..times.len()).collect();
        order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        let points = if outcome == Outcome::FirstFailure { 1 } else { times.len() };
        let to_the_end = !matches!(outcome, Outcome::EverDown | Outcome::FirstFailure);
        let horizon = order.last().filter(|_| to_the_end).map_or(0.0, |&last| times[last]);
        let sums = runs.total(|stream, replications| {
            let (mut state, mut sums) = (State::new(self)?, vec![0.0; 2 * points]);
            let most_events = self.events_per_batch(runs);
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
