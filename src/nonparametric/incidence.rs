//! The cumulative incidence of one failure mode among several (Aalen and Johansen, 1978).

use std::sync::Arc;

use crate::data::{Event, LifeData, RiskTable};
use crate::distributions::BETA;
use crate::error::{Result, bail, finite, require};
use crate::inference::{Computed, Coverage, End, Estimates, check_age};
use crate::numeric::INF;

pub struct Incidence {
    table: RiskTable,
    /// After each age of failure: the all-mode reliability, the incidence, and its variance by the delta method.
    steps: Vec<[f64; 3]>,
    units: f64,
}

impl Incidence {
    /// `own` marks the rows that failed by this mode.
    pub fn new(data: &LifeData, own: &[bool]) -> Result<Self> {
        require!(own.len() == data.len(), "there must be a mode for each row");
        let table = RiskTable::new(data, "cumulative incidence")?;
        if let Some((from, to)) = data.unwatched().filter(|gap| gap.0 > 0.0) {
            bail!(NoEstimate, "no unit was watched between {from} and {to}, so the incidence is unknown; fit a family");
        }
        let mut failures = vec![0.0; table.events.len()];
        for (_, row) in data.numbered_rows().filter(|(i, row)| own[*i] && row.exact()) {
            failures[table.passed(row.lower) - 1] += row.count;
        }
        // The variances of the reliability and the incidence, and their covariance, are carried from age to age.
        let (mut s, mut incidence, mut var_s, mut var_i, mut cov) = (1.0, 0.0, 0.0, 0.0, 0.0);
        let step = |(event, failures): (&Event, f64)| {
            let (n, h, own) = (event.at_risk, event.failures / event.at_risk, failures / event.at_risk);
            var_i += 2.0 * own * cov + own * own * var_s + s * s * own * (1.0 - own) / n;
            cov = (1.0 - h) * (cov + own * var_s - s * s * own / n);
            var_s = (1.0 - h) * ((1.0 - h) * var_s + s * s * h / n);
            (incidence, s) = (incidence + s * own, s * (1.0 - h));
            [s, f64::min(incidence, 1.0), f64::max(var_i, 0.0)]
        };
        let steps = table.events.iter().zip(failures).map(step).collect();
        Ok(Self { table, steps, units: data.tally().units() })
    }

    /// The last age at which any unit was seen.
    pub fn last(&self) -> f64 {
        self.table.last
    }

    fn at(&self, t: f64) -> [f64; 3] {
        self.table.passed(t).checked_sub(1).map_or([1.0, 0.0, 0.0], |last| self.steps[last])
    }

    /// Clopper and Pearson's bound, for the sample size that gives this variance (Korn and Graubard, 1998).
    fn bound(&self, t: f64, end: End) -> Result<f64> {
        let [s, p, variance] = self.at(t);
        let size = match p * (1.0 - p) / variance {
            size if variance > 1e-15 * p && size > 0.0 => size,
            _ if s > 0.0 => (self.table.survivors(t) / s).clamp(1.0, self.units),
            _ => self.units,
        };
        let (failed, others) = (size * p + f64::from(end.upper), size * (1.0 - p) + f64::from(!end.upper));
        if failed <= 0.0 || others <= 0.0 {
            return Ok(f64::from(end.upper));
        }
        Ok(BETA.distribution(&[failed, others])?.quantile(end.p))
    }

    pub fn estimates(self: &Arc<Self>, ages: Vec<f64>) -> Result<Arc<dyn Estimates>> {
        let end = if self.at(INF)[0] > 0.0 { self.last() } else { INF };
        ages.iter().try_for_each(|&t| check_age(finite("t", t)?, end))?;
        let (size, of_value) = (ages.len(), Arc::new((self.clone(), ages)));
        let (of_sd, of_bound) = (of_value.clone(), of_value.clone());
        Ok(Arc::new(Computed {
            size,
            value: Box::new(move |i| Ok(of_value.0.at(of_value.1[i])[1])),
            sd: Box::new(move |i| Ok(of_sd.0.at(of_sd.1[i])[2].sqrt())),
            bound: Box::new(move |i, end| of_bound.0.bound(of_bound.1[i], end)),
            method: "binomial, by effective sample size".into(),
            coverage: Coverage::Approximate,
            statistic: "Aalen-Johansen",
            warnings: Vec::new(),
            simulated: 0,
        }))
    }
}
