//! The returns in each coming period, and in all of them.

use std::sync::Arc;

use super::analysis::Analysis;
use super::chart::{Cohort, MOST_PERIODS, is_count};
use super::count::{Count, Sum};
use super::exposure::Exposure;
use crate::error::{Result, bail, require};
use crate::inference::{Computed, Coverage, Estimates};
use crate::numeric::pool;

/// The most sums that a forecast holds: its periods times the draws of the life.
const MOST_SUMS: usize = 20_000_000;

pub struct Forecast {
    /// The periods; then the returns that have happened but are not yet reported; then the total of them all.
    pub(super) counts: Vec<Count>,
    pub(super) expected: Vec<f64>,
    method: &'static str,
    coverage: Coverage,
}

impl Analysis {
    /// `future` holds the units shipped in each coming period. Unless `uncertain`, the estimates are taken as the truth.
    pub fn forecast(&self, horizon: usize, future: &[f64], uncertain: bool) -> Result<Forecast> {
        require!(horizon > 0, "a forecast needs at least one period");
        if horizon > MOST_PERIODS {
            bail!(Limit, "a forecast can have {MOST_PERIODS} periods");
        }
        let (model, chart) = (&self.model, self.chart());
        let (terms, cells, mut cohorts) = (&chart.terms, chart.cells() + horizon, chart.cohorts.clone());
        // With a lead, the latest period's shipments have no cell yet. Unless the chart has them, they come first.
        let listed = usize::from(terms.lead && cohorts.iter().any(|cohort| cohort.returns.is_empty()));
        for (period, &shipped) in future.iter().enumerate() {
            require!(is_count(shipped), "future shipments must be whole numbers from 0, not {shipped}");
            cohorts.push(Cohort { shipped, returns: Vec::new(), wait: period + listed });
        }
        let exposure = match chart.exposure.cells() >= cells {
            true => chart.exposure.clone(),
            false => Arc::new(Exposure::new(terms, cells)?),
        };
        let working = Vec::from_iter(cohorts.iter().map(|cohort| cohort.shipped - cohort.returned()));
        // Tells `add` of every binomial count, with the number of the count that it is part of.
        let binomials = |theta: &[f64], add: &mut dyn FnMut(usize, f64, f64)| {
            let chances = exposure.chances(&model.life(theta), model.ln_defective(theta).exp(), cells);
            for (cohort, &units) in cohorts.iter().zip(&working) {
                let (_, unseen, late) = chances.after(cohort.returns.len(), terms);
                let (mut total, scale) = (0.0, if unseen > 1e-300 { unseen.recip() } else { 0.0 });
                let coming = (cohort.wait..horizon).zip(chances.within[cohort.returns.len()..].iter().copied());
                for (period, chance) in coming.chain([(horizon, late)]) {
                    total += chance * scale;
                    add(period, units, (chance * scale).min(1.0));
                }
                add(horizon + 1, units, total.min(1.0));
            }
        };
        let sums = |theta: &[f64]| {
            let mut sums = vec![Sum::default(); horizon + 2];
            binomials(theta, &mut |count, units, chance| sums[count].add(units, chance));
            sums
        };
        let counts: Vec<Count> = if uncertain {
            let draws = self.draws()?;
            if draws.len() * horizon > MOST_SUMS {
                bail!(Limit, "a forecast's periods times its draws cannot exceed 20 million");
            }
            let each = pool::try_each(draws.len(), 256, |i| Ok(sums(draws.point(i))))?;
            let possible = || each.iter().enumerate().filter(|(i, _)| draws.weight(*i) > 0.0);
            let count =
                |count: usize| Count::mixed(possible().map(|(i, sums)| (sums[count], draws.weight(i))).collect());
            (0..horizon + 2).map(count).collect()
        } else {
            let mut each = vec![Vec::new(); horizon + 2];
            binomials(&self.centre()?, &mut |count, units, chance| each[count].push((units, chance)));
            pool::try_each(each.len(), 1, |count| Ok(Count::known(&each[count])))?
        };
        let expected = match &self.fit {
            Some(fit) => sums(&fit.mle.best.theta).iter().map(|sum| sum.mean).collect(),
            None => counts.iter().map(Count::mean).collect(),
        };
        let method = if uncertain { "prediction with parameter uncertainty" } else { "plug-in prediction" };
        let coverage = if uncertain && self.fit.is_none() { Coverage::Credible } else { Coverage::Approximate };
        Ok(Forecast { counts, expected, method, coverage })
    }
}

impl Forecast {
    /// Of `size` of its counts, from the `first`.
    pub fn estimates(self: &Arc<Self>, first: usize, size: usize) -> Arc<dyn Estimates> {
        let (of_value, of_sd, of_bound) = (self.clone(), self.clone(), self.clone());
        Arc::new(Computed {
            size: size.min(self.counts.len().saturating_sub(first)),
            value: Box::new(move |i| Ok(of_value.expected[first + i])),
            sd: Box::new(move |i| Ok(of_sd.counts[first + i].sd())),
            bound: Box::new(move |i, end| of_bound.counts[first + i].quantile(end.p)),
            method: self.method.into(),
            coverage: self.coverage,
            statistic: "expected count",
            warnings: Vec::new(),
            simulated: 0,
        })
    }
}
