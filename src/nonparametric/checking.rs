//! Goodness of fit: a fitted distribution against the data's own curve, by the Kolmogorov-Smirnov distance.

use super::product_limit::ProductLimit;
use super::turnbull::{self, Step};
use crate::data::ranks::{Positions, plotting_positions};
use crate::data::{LifeData, RiskTable, Rounding};
use crate::distributions::Distribution;
use crate::error::{Result, bail};
use crate::inference::{Fit, Fitter, Sampling, Test, bootstrap};

/// (age, fraction failed) for a probability plot: median ranks, or Turnbull's estimate where failures lie in intervals.
pub fn plotted_points(data: &LifeData) -> Result<Vec<(f64, f64)>> {
    if data.tally().failures() == data.tally().exact {
        return plotting_positions(data, Positions::Median, data.tally().exact <= 1000.0);
    }
    Ok(turnbull::steps(data)?.iter().map(|step| (step.upper, step.failed())).filter(|point| point.1 < 1.0).collect())
}

/// The greatest gap between a distribution's unreliability and the data's, up to the last age seen.
pub fn kolmogorov_distance(data: &LifeData, distribution: &dyn Distribution) -> Result<f64> {
    let steps = if data.tally().failures() == data.tally().exact {
        let table = RiskTable::new(data, "")?;
        let curve = ProductLimit::new(&table, false);
        let step = |(i, time): (usize, f64)| Step {
            lower: time,
            upper: time,
            cumulative_hazard: -curve.at(i + 1).ln_survival,
        };
        table.events.iter().map(|event| event.time).enumerate().map(step).collect()
    } else {
        turnbull::steps(data)?
    };
    let (mut before, mut greatest) = (0.0, 0.0_f64);
    for step in &steps {
        let low = step.lower.min(step.upper.next_down());
        greatest = greatest
            .max((distribution.tails(low).cdf() - before).abs())
            .max((distribution.tails(step.upper).cdf() - step.failed()).abs());
        before = step.failed();
    }
    let last =
        data.rows().map(|row| row.lower).chain(steps.last().map(|step| step.upper)).fold(f64::NEG_INFINITY, f64::max);
    Ok(greatest.max((distribution.tails(last).cdf() - before).abs()))
}

/// Tests the fitted family by that distance. Its p value comes from a parametric bootstrap, since a distribution fitted
/// to the data lies closer to them than the truth does. The repeats are rounded as the data were.
pub fn goodness_of_fit(fit: &Fit, fitter: &Fitter, sampling: Sampling) -> Result<Test> {
    let distance = |data: &LifeData, parameters| kolmogorov_distance(data, &*(fit.family().construct)(&parameters));
    if !bootstrap::is_parametric(&fit.likelihood.data) {
        bail!(
            NoEstimate,
            "with intervals or late entry the test cannot be simulated, so there is no p value; look at the plot"
        );
    }
    let statistic = distance(&fit.likelihood.data, fit.parameters)?;
    let test = |rounding: Option<Rounding>| {
        let repeats =
            Vec::from_iter(bootstrap::refits(fit, fitter, false, rounding, sampling, distance)?.into_iter().flatten());
        let beyond = repeats.iter().filter(|&&other| other >= statistic * (1.0 - 1e-6)).count();
        Ok(Test::simulated(statistic, beyond, repeats.len()))
    };
    let (data, tally) = (&fit.likelihood.data, fit.likelihood.data.tally());
    let Some(nearest) = Rounding::of(data) else {
        if tally.exact >= 10.0 && (data.distinct_failure_ages().len() as f64) < 0.5 * tally.exact {
            bail!(
                NoEstimate,
                "most ages at failure are tied, as if units were inspected; give them as intervals, with \
                 bt.LifeData.from_intervals(lower, upper)"
            );
        }
        return test(None);
    };
    // The data do not say which way they were rounded, so the family is rejected only if both ways reject it.
    let (first, second) = (test(Some(nearest))?, test(Some(Rounding { upwards: true, ..nearest }))?);
    Ok(if first.p_value >= second.p_value { first } else { second })
}
