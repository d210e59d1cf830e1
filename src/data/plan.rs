//! How a life test is run and when it stops.

use std::fmt;

use super::LifeData;
use crate::distributions::SharedDistribution;
use crate::error::{Result, positive, require};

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
        require!(right_size, "the plan has {planned} units but the data have {units}; survivors need rows too");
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
        Ok(())
    }
}
