//! Checks of a warranty model: forecasts from past periods, and each cohort against the rest.

use std::sync::Arc;

use super::analysis::Analysis;
use crate::error::{Error, Result, Warning, require};
use crate::inference::End;
use crate::numeric::beta::BetaDistribution;
use crate::numeric::logs::Tails;
use crate::numeric::{INF, pool};

/// Where so many returns are expected, chance gives none once in 20,000 charts.
const MANY_EXPECTED: f64 = 10.0;

/// One forecast from the past.
pub struct Trial {
    pub actual: f64,
    /// The expected returns and their limits, or why there are none.
    pub forecast: std::result::Result<[f64; 3], String>,
}

/// One cohort's returns, against those of the others at the same ages.
pub struct Comparison {
    pub expected: f64,
    /// The ratio of the two rates of return, with its exact limits given the total.
    pub ratio: [f64; 3],
    /// Two-sided.
    pub p_value: f64,
}

impl Analysis {
    /// Refits the chart as it stood each number of periods ago, and forecasts the total of the next `horizon`.
    pub fn back_test(&self, backs: &[usize], horizon: usize, ends: [End; 2], uncertain: bool) -> Result<Vec<Trial>> {
        let (chart, by_period) = (self.chart(), self.chart().by_period());
        require!(backs.iter().all(|back| (horizon..by_period.len()).contains(back)), "the chart is too short");
        let forecast = |back: usize| -> Result<[f64; 3]> {
            let then = Self::new(Arc::new(chart.cut(back)), self.model.specification, self.method.clone())?;
            let found = then.forecast(horizon, &[], uncertain)?;
            let total = &found.counts[horizon + 1];
            Ok([found.expected[horizon + 1], total.quantile(ends[0].p)?, total.quantile(ends[1].p)?])
        };
        pool::try_each(backs.len(), 1, |i| {
            let actual = by_period[backs[i] - horizon..backs[i]].iter().sum();
            match forecast(backs[i]) {
                Err(Error::Interrupted) => Err(Error::Interrupted),
                found => Ok(Trial { actual, forecast: found.map_err(|error| error.to_string()) }),
            }
        })
    }

    /// The returns that the model expects to have been reported in each past period, the latest first.
    pub fn fitted_by_period(&self) -> Result<Vec<f64>> {
        let (chart, chances) = (self.chart(), self.model.chances(&self.centre()?));
        let total = |back: usize| {
            let started = chart.cohorts.iter().filter(|cohort| cohort.returns.len() > back);
            let each = started.map(|cohort| cohort.shipped * chances.within[cohort.returns.len() - 1 - back]);
            each.sum::<f64>() * chart.terms.share_reported(back)
        };
        Ok((0..chart.cells()).map(total).collect())
    }

    /// Zeros after the warranty has ended, or in periods still to come, would pass for survival.
    pub fn unlikely_zeros(&self) -> Result<Vec<Warning>> {
        let (chart, chances, mut warnings) = (self.chart(), self.model.chances(&self.centre()?), Vec::new());
        let Some(oldest) = self.model.returns().iter().rposition(|count| *count > 0.0) else { return Ok(Vec::new()) };
        let latest = chart.by_period().iter().take_while(|count| **count == 0.0).count();
        let expected: f64 = self.fitted_by_period()?[..latest].iter().sum();
        if expected > MANY_EXPECTED {
            warnings.push(format!(
                "the last {latest} of the chart's periods had no returns, where the model expects {expected:.0}; if \
                 they are still to come, name the latest period with as_of=, and if claims are late give reported="
            ));
        }
        let expected: f64 = chances.within.iter().zip(self.model.exposed()).skip(oldest + 1).map(|(p, n)| p * n).sum();
        if expected > MANY_EXPECTED {
            warnings.push(format!(
                "no unit was returned after age {}, where the model expects {expected:.0} returns; if the warranty had \
                 ended give its length as limit=, and if only some units have the fault give defective=True",
                chart.terms.closing_age(oldest + 1)
            ));
        }
        Ok(warnings.into_iter().map(Warning::Approximation).collect())
    }

    pub fn cohorts(&self, ends: [End; 2]) -> Result<Vec<Comparison>> {
        let (chart, chances) = (self.chart(), self.model.chances(&self.centre()?));
        let expected = chart.cohorts.iter().map(|one| one.shipped * chances.after(one.returns.len(), &chart.terms).0);
        let (all_expected, all_returned) = (expected.clone().sum::<f64>(), self.model.returns().iter().sum::<f64>());
        let compared = |(expected, returned): (f64, f64)| {
            let (others, share) = (all_returned - returned, expected / all_expected);
            if !(share > 0.0 && share < 1.0 && all_returned > 0.0) {
                return Comparison { expected, ratio: [f64::NAN; 3], p_value: f64::NAN };
            }
            // Given the total, the cohort's returns are binomial, and the limits are Clopper and Pearson's.
            let below = (returned > 0.0).then(|| BetaDistribution::new(returned, others + 1.0));
            let above = (others > 0.0).then(|| BetaDistribution::new(returned + 1.0, others));
            let (odds, at) = (share / (1.0 - share), Tails::from_cdf(share));
            let ratio = [
                returned / others,
                below.map_or(0.0, |beta| beta.quantile(ends[0].p).logit().exp()),
                above.map_or(INF, |beta| beta.quantile(ends[1].p).logit().exp()),
            ];
            let tails =
                [below.map_or(1.0, |beta| beta.tails(at).cdf()), above.map_or(1.0, |beta| beta.tails(at).survival())];
            Comparison { expected, ratio: ratio.map(|x| x / odds), p_value: (2.0 * tails[0].min(tails[1])).min(1.0) }
        };
        Ok(expected.zip(chart.cohorts.iter().map(|cohort| cohort.returned())).map(compared).collect())
    }
}
