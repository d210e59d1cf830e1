//! Who was at risk at each age.

use super::LifeData;
use crate::error::{Result, bail};
use crate::numeric::{INF, memory, pool};

/// An age at which units failed.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub time: f64,
    pub failures: f64,
    /// Units under observation just before. At a tie, failures come before withdrawals and before new entries.
    pub at_risk: f64,
}

pub struct RiskTable {
    /// The distinct ages of failure, in order.
    pub events: Vec<Event>,
    /// The distinct ages of withdrawal and of late entry, in order, each with the units so far.
    withdrawals: Vec<(f64, f64)>,
    entries: Vec<(f64, f64)>,
    from_new: f64,
    /// The latest age at which any unit was seen.
    pub last: f64,
}

impl RiskTable {
    /// `who` names the method in the error for interval-censored data.
    pub fn new(data: &LifeData, who: &str) -> Result<Self> {
        if data.upper.is_some()
            && let Some((i, row)) = data.numbered_rows().find(|(_, row)| !row.exact() && !row.survived())
        {
            let (lower, upper) = (row.lower, row.upper);
            bail!(Data, "row {i}: {who} needs exact failure times, but this one lies between {lower} and {upper}");
        }
        let sorted = pool::map_on(1 + usize::from(data.len() > pool::CHUNK), [true, false].into_iter(), |failed| {
            exits(data, failed)
        });
        let [failures, mut withdrawals] = <[_; 2]>::try_from(sorted).unwrap_or_default();
        // A unit that fails as it enters was at risk at that instant.
        let late = data.entry.iter().flat_map(|_| data.rows()).filter(|row| row.entry > -INF);
        let mut entries = tallied(
            late.map(|row| (if row.entry == row.upper { row.entry.next_down() } else { row.entry }, row.count))
                .collect(),
        );
        let last = [&failures, &withdrawals].iter().filter_map(|ages| Some(ages.last()?.0)).fold(-INF, f64::max);
        for counts in [&mut withdrawals, &mut entries] {
            (1..counts.len()).for_each(|i| counts[i].1 += counts[i - 1].1);
        }
        let from_new = data.tally().units() - data.tally().late;
        let (mut events, mut failed, mut withdrawn, mut entered) = (memory::with_room(failures.len()), 0.0, 0, 0);
        for (time, count) in failures {
            let advance = |ages: &[(f64, f64)], passed: &mut usize| {
                // The first steps are taken without a branch, which would be mispredicted half the time.
                for _ in 0..2 {
                    *passed += usize::from(ages.get(*passed).map_or(INF, |age| age.0) < time);
                }
                *passed += ages[*passed..].iter().take_while(|age| age.0 < time).count();
                so_far(ages, *passed)
            };
            let at_risk = from_new + advance(&entries, &mut entered) - advance(&withdrawals, &mut withdrawn) - failed;
            events.push(Event { time, failures: count, at_risk });
            failed += count;
        }
        Ok(Self { events, withdrawals, entries, from_new, last })
    }

    /// The number of events up to and at t.
    pub fn passed(&self, t: f64) -> usize {
        self.events.partition_point(|event| event.time <= t)
    }

    /// The units known to have lived through t: watched up to it, and not failed by it.
    pub fn survivors(&self, t: f64) -> f64 {
        let before = |ages: &[(f64, f64)], t: f64| so_far(ages, ages.partition_point(|age| age.0 < t));
        let net = |t: f64| before(&self.entries, t) - before(&self.withdrawals, t);
        match self.passed(t).checked_sub(1).map(|last| self.events[last]) {
            Some(event) => event.at_risk - event.failures + net(t) - net(event.time),
            None => self.from_new + net(t),
        }
    }

    /// Every age at which a unit failed or was withdrawn, in order.
    pub fn ages(&self) -> Vec<f64> {
        let mut ages: Vec<f64> =
            self.events.iter().map(|event| event.time).chain(self.withdrawals.iter().map(|age| age.0)).collect();
        ages.sort_by(f64::total_cmp);
        ages.dedup();
        ages
    }

    /// (age, units withdrawn then).
    pub fn withdrawals(&self) -> impl Iterator<Item = (f64, f64)> {
        (0..self.withdrawals.len())
            .map(|i| (self.withdrawals[i].0, self.withdrawals[i].1 - so_far(&self.withdrawals, i)))
    }

    /// Whether every unit was watched from new, and none was withdrawn before t.
    pub fn is_complete_before(&self, t: f64) -> bool {
        self.entries.is_empty() && self.withdrawals.first().is_none_or(|first| first.0 >= t)
    }
}

fn so_far(running: &[(f64, f64)], passed: usize) -> f64 {
    passed.checked_sub(1).map_or(0.0, |last| running[last].1)
}

/// The distinct ages of failure, or of withdrawal, in order and with their counts.
fn exits(data: &LifeData, failed: bool) -> Vec<(f64, f64)> {
    if data.count.is_some() {
        return tallied(data.rows().filter(|row| row.exact() == failed).map(|row| (row.lower, row.count)).collect());
    }
    // Integers that sort as the times do, and much faster. The rows are sifted without a branch.
    let key = |bits: i64| bits ^ (((bits >> 63) as u64) >> 1) as i64;
    let wanted = if failed { data.tally().exact } else { data.tally().right } as usize;
    let (mut keys, mut kept) = (memory::with_room(wanted + 1), 0);
    keys.resize(wanted + 1, 0);
    for (time, &flag) in data.lower.iter().zip(&data.failed) {
        keys[kept] = key((time + 0.0).to_bits() as i64);
        kept += usize::from(flag == failed);
    }
    keys.truncate(wanted);
    keys.sort_unstable();
    let mut ages = memory::with_room(wanted);
    ages.extend(keys.chunk_by(|a, b| a == b).map(|tied| (f64::from_bits(key(tied[0]) as u64), tied.len() as f64)));
    ages
}

fn tallied(mut ages: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    ages.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    ages.chunk_by(|a, b| a.0 == b.0).map(|tied| (tied[0].0, tied.iter().map(|age| age.1).sum())).collect()
}
