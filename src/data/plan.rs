//! How a life test is run and when it stops.

use std::fmt;

use super::LifeData;
use crate::distributions::SharedDistribution;
use crate::error::{Result, bail, positive, require};

#[derive(Clone)]
pub struct Plan {
    /// Units on test at the start.
    pub units: u64,
    pub duration: Option<f64>,
    pub stop_failures: Option<u64>,
    /// Whether a failed unit is at once replaced by a new one.
    pub replace: bool,
    /// The distribution of the age at which each unit is withdrawn, if it has not failed.
    pub censoring: Option<SharedDistribution>,
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Plan({} units, {:?}, {:?}, replace {})", self.units, self.duration, self.stop_failures, self.replace)
    }
}

impl Plan {
    pub fn checked(self) -> Result<Self> {
        require!(self.units > 0, "units must be at least 1");
        self.duration.map(|duration| positive("duration", duration)).transpose()?;
        if let Some(stop) = self.stop_failures {
            require!(stop > 0, "stop_failures must be at least 1");
            let units = self.units;
            require!(self.replace || stop <= units, "{units} units cannot give {stop} failures without replace=True");
        }
        let ends = self.duration.is_some() || self.stop_failures.is_some();
        require!(ends || !self.replace, "a test with replacement never ends; give duration or stop_failures");
        require!(
            self.censoring.as_ref().is_none_or(|distribution| distribution.proper()),
            "censoring must be a proper distribution"
        );
        Ok(self)
    }

    /// Whether every unit runs to failure, and no more.
    pub fn is_complete(&self) -> bool {
        !self.replace
            && self.duration.is_none()
            && self.censoring.is_none()
            && self.stop_failures.is_none_or(|stop| stop == self.units)
    }

    /// Refuses data that this plan cannot have produced.
    pub(super) fn check(&self, data: &LifeData) -> Result<()> {
        let (units, failures, planned) = (data.tally().units(), data.tally().failures(), self.units as f64);
        let right_size = if self.replace { units >= planned } else { units == planned };
        require!(
            right_size,
            "the plan has {planned} units but the data have {units}; survivors need rows too (add each suspension, \
             with failed=False)"
        );
        if let Some(stop) = self.stop_failures.map(|stop| stop as f64) {
            let may_stop_early = self.duration.is_some() || self.censoring.is_some();
            let agrees = failures == stop || (failures < stop && may_stop_early);
            require!(agrees, "the plan stops at failure {stop} but the data have {failures} failures");
        }
        for (i, row) in data.numbered_rows() {
            let on_test = row.lower - row.entry.max(0.0);
            let duration = self.duration.unwrap_or(on_test);
            require!(
                on_test <= duration + 1e-9 * duration.abs(),
                "row {i}: {on_test} is beyond the plan's duration, {duration}"
            );
        }
        if self.replace { self.check_positions(data) } else { Ok(()) }
    }

    /// With replacement each position holds one unit at a time. A unit may have left early, and ages may be rounded.
    fn check_positions(&self, data: &LifeData) -> Result<()> {
        const ADVICE: &str = "Each row must be one unit's own age. For times on the test's clock, use \
                              LifeData.from_clock_times or, if the positions are not known, bt.counts.Rate.from_clock_times";
        let (tally, positions, total) = (data.tally(), self.units as f64, data.total_time());
        let working =
            |age: f64| data.rows().filter(|row| row.survived() && row.lower >= age).map(|row| row.count).sum::<f64>();
        let most = self.duration.map_or(f64::INFINITY, |duration| positions * duration);
        let undisturbed = tally.late == 0.0 && self.duration.is_some_and(|duration| working(duration) >= positions);
        require!(
            total <= most * if undisturbed { 1.0 + 1e-9 } else { 1.01 },
            "the plan gives a total time of {most}, but the ages add up to {total}. {ADVICE}"
        );
        if self.censoring.is_some() || tally.late > 0.0 || tally.exact < tally.failures() {
            return Ok(());
        }
        // The position whose failure stops a test is left empty.
        let stopped = self.stop_failures.is_some_and(|stop| stop as f64 == tally.failures());
        let needed = positions - f64::from(stopped);
        let mut failures = Vec::from_iter(data.rows().filter(|row| row.exact()).map(|row| row.lower));
        failures.sort_by(f64::total_cmp);
        failures.dedup();
        // Several positions can fail at the stop only where ages are recorded so coarsely that most are tied.
        let coarse = 2.0 * failures.len() as f64 <= tally.failures();
        let filled = positions * failures.last().unwrap_or(&0.0);
        require!(
            tally.right >= needed || total >= 0.99 * most || (stopped && coarse && total >= 0.99 * filled),
            "{needed} units were still working when this test stopped, but the data have {}; survivors need rows too \
             (add each suspension, with failed=False). {ADVICE}",
            tally.right
        );
        if let [_, .., last] = failures[..] {
            let on_the_clock = needed > 0.0 && working(last) == tally.right && working(last.next_up()) == 0.0;
            // Either no position has run for longer than that, or each has had a failure.
            let possible = total <= filled * (1.0 + 1e-9) || tally.failures() > positions;
            require!(
                !(stopped && on_the_clock) || (coarse && possible),
                "every survivor is as old as the last failure, {last}, though failed units were replaced by new ones. {ADVICE}"
            );
        }
        Ok(())
    }

    /// The time at which a test with replacement stopped, from the times on its clock at which units failed.
    pub fn end_of(&self, times: &[f64]) -> Result<f64> {
        require!(
            self.replace && self.censoring.is_none(),
            "clock times need a plan with replace=True and no censoring; without replacement they are the units' ages"
        );
        let (count, duration) = (times.len() as u64, self.duration.unwrap_or(f64::MAX));
        for (i, time) in times.iter().enumerate() {
            require!((0.0..=duration).contains(time), "row {i}: {time} is not a time from 0 to the end of the test");
        }
        match (self.stop_failures, self.duration) {
            (Some(stop), _) if count == stop => Ok(times.iter().fold(0.0, |last, time| time.max(last))),
            (Some(stop), duration) if count > stop || duration.is_none() => {
                bail!(Data, "the plan stops at failure {stop} but there are {count} times")
            }
            _ => Ok(duration),
        }
    }

    /// The units' own ages, from the clock time and the position, numbered from 0, of each failure.
    pub fn data_of(&self, times: &[f64], positions: &[usize]) -> Result<LifeData> {
        let (end, used) = (self.end_of(times)?, positions.iter().max().map_or(0, |last| last + 1));
        require!(times.len() == positions.len(), "there are {} times but {} positions", times.len(), positions.len());
        require!(used as u64 <= self.units, "the failures name {used} positions, but the plan has {}", self.units);
        let (mut order, mut renewed, mut ages) = (Vec::from_iter(0..times.len()), vec![0.0; used], times.to_vec());
        order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        for i in order {
            ages[i] -= std::mem::replace(&mut renewed[positions[i]], times[i]);
        }
        let mut rows = Vec::from_iter(ages.into_iter().map(|age| (age, true, 1.0)));
        rows.extend(renewed.iter().map(|start| (end - start, false, 1.0)));
        rows.extend(Some((end, false, (self.units - used as u64) as f64)).filter(|row| row.2 > 0.0));
        let (ages, failed) = rows.iter().map(|row| (row.0, row.1)).unzip();
        LifeData::new(ages, Some(failed), Some(rows.iter().map(|row| row.2).collect()), None)?
            .with_plan(Some(self.clone()))
    }
}
