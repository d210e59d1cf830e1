//! The risk set at each age.

use super::LifeData;
use crate::error::{Result, bail};
use crate::numeric::{INF, memory, pool, sort};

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
            bail!(
                Data,
                "row {i}: {who} needs exact failure times, but this one lies between {lower} and {upper}; for \
                 interval-censored data use bt.nonparametric.turnbull(data) or bt.fit(data, \"weibull\")"
            );
        }
        if let (None, None, Some(range @ (0.0.., _))) = (&data.count, &data.entry, data.range) {
            return Ok(Self::of_single_units(data, range));
        }
        let exits = |failed: bool| {
            tallied(data.rows().filter(|row| row.exact() == failed).map(|row| (row.lower, row.count)).collect())
        };
        let sorted = pool::map_on(1 + usize::from(data.len() > pool::CHUNK), [true, false].into_iter(), exits);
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
                *passed += ages[*passed..].iter().take_while(|age| age.0 < time).count();
                so_far(ages, *passed)
            };
            let at_risk = from_new + advance(&entries, &mut entered) - advance(&withdrawals, &mut withdrawn) - failed;
            events.push(Event { time, failures: count, at_risk });
            failed += count;
        }
        Ok(Self { events, withdrawals, entries, from_new, last })
    }

    /// The usual long table: a unit in each row, watched from new, with no negative age.
    fn of_single_units(data: &LifeData, (least, last): (f64, f64)) -> Self {
        // Such ages sort as their bits do. The sign's bit is spare, so the lowest can put failures first at a tie.
        let key = |time: f64, failed: bool| time.to_bits() << 1 | u64::from(!failed);
        let keys = data.lower.iter().zip(&data.failed).map(|(&time, &failed)| key(time, failed));
        let (keys, tally) = (sort::sorted(keys, (key(least, true), key(last, false))), data.tally());
        let units = tally.units();
        let (mut events, mut withdrawals) =
            (memory::with_room(tally.exact as usize + 1), memory::with_room(tally.right as usize + 1));
        events.resize(tally.exact as usize + 1, Event { time: 0.0, failures: 0.0, at_risk: 0.0 });
        withdrawals.resize(tally.right as usize + 1, (0.0, 0.0));
        // A branch on the outcome would often be mispredicted, so each key is written to both lists, and kept in one.
        let (mut failures, mut exits, mut withdrawn, mut before, mut first_tied) = (0, 0, 0, u64::MAX, 0);
        for (i, &key) in keys.iter().enumerate() {
            let (time, survived, fresh) = (f64::from_bits(key >> 1), (key & 1) as usize, usize::from(key != before));
            (before, first_tied, withdrawn) =
                (key, if key == before { first_tied } else { i as i64 }, withdrawn + survived as i64);
            (failures, exits) = (failures + (fresh & (1 - survived)), exits + (fresh & survived));
            let tied = (i as i64 + 1 - first_tied) as f64;
            events[failures + survived - 1] = Event { time, failures: tied, at_risk: units - first_tied as f64 };
            withdrawals[exits - survived] = (time, withdrawn as f64);
        }
        events.truncate(failures);
        withdrawals.truncate(exits);
        Self { events, withdrawals, entries: Vec::new(), from_new: units, last }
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

fn tallied(mut ages: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    ages.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    ages.chunk_by(|a, b| a.0 == b.0).map(|tied| (tied[0].0, tied.iter().map(|age| age.1).sum())).collect()
}
