//! The mean cumulative function (MCF): failures per system against age, with no model assumed.

use std::sync::Arc;

use super::History;
use crate::error::{Result, bail, finite};
use crate::inference::{Computed, Coverage, Estimates};
use crate::numeric::gamma::LogGamma;
use crate::numeric::matrix::Regression;
use crate::numeric::normal;

/// Fewer systems cannot show how much systems differ.
const FEWEST_FOR_ROBUST: usize = 5;

#[derive(Clone, Copy, Default)]
struct Variances {
    plain: f64,
    /// Departures from the fleet's own mean hide a share 1 / n of each increment's variance, and all of it where one
    /// system is left. This has that put back, and is never below the variance of a Poisson process.
    corrected: f64,
}

/// Nelson's mean cumulative function, with the variance of Lawless and Nadeau (1995).
pub struct MeanCumulative {
    /// (age, mean, variances) after each failure, in order.
    steps: Vec<(f64, f64, Variances)>,
    ends: Vec<f64>,
}

impl MeanCumulative {
    pub fn new(history: &History) -> Self {
        let systems = &history.systems;
        let mut failures: Vec<(f64, usize)> = systems
            .iter()
            .enumerate()
            .flat_map(|(i, system)| system.failures.iter().map(move |time| (*time, i)))
            .collect();
        failures.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut watched: Vec<usize> = (0..systems.len()).collect();
        watched.sort_by(|&a, &b| systems[b].end.total_cmp(&systems[a].end));
        let ends = watched.iter().map(|&i| systems[i].end).collect();
        // System i departs from the mean by own[i] - poisson. Those sums of squares are kept up to date.
        let (mut own, mut mean, mut poisson) = (vec![0.0; systems.len()], 0.0, 0.0);
        let (mut sum, mut squares, mut retired, mut hidden) = (0.0, 0.0, 0.0, 0.0);
        let step = |(time, owner): (f64, usize)| {
            while let Some(gone) = watched.pop_if(|i| systems[*i].end < time).map(|i| own[i]) {
                (sum, squares, retired) =
                    (sum - gone, squares - gone * gone, retired + (gone - poisson) * (gone - poisson));
            }
            let (at_risk, increment) = (watched.len() as f64, 1.0 / watched.len() as f64);
            (sum, squares) = (sum + increment, squares + increment * (2.0 * own[owner] + increment));
            (own[owner], mean, poisson) = (own[owner] + increment, mean + increment, poisson + increment * increment);
            let robust: f64 = retired + squares - poisson * (2.0 * sum - at_risk * poisson);
            hidden += increment.powi(3);
            let plain = if systems.len() < FEWEST_FOR_ROBUST { poisson } else { robust.max(0.0) };
            let corrected = if systems.len() < FEWEST_FOR_ROBUST { poisson } else { poisson.max(robust + hidden) };
            (time, mean, Variances { plain, corrected })
        };
        Self { steps: failures.into_iter().map(step).collect(), ends }
    }

    /// Bounds are Fay and Feuer's (1997) for a weighted sum of counts, or with `wald` normal in the logarithm.
    pub fn estimates(&self, ages: &[f64], wald: bool) -> Result<Arc<dyn Estimates>> {
        let at = |&age: &f64| {
            let watched = self.ends.partition_point(|&end| end >= age);
            if finite("t", age).is_ok() && watched == 0 {
                bail!(
                    NoEstimate,
                    "no system was watched to {age}; the last end is {}. bt.growth.fit can extrapolate",
                    self.ends[0]
                );
            }
            let passed = self.steps.partition_point(|step| step.0 <= age);
            let (_, mean, variance) =
                passed.checked_sub(1).map_or((0.0, 0.0, Variances::default()), |last| self.steps[last]);
            finite("t", age)
                .map(|_| (mean, if wald { variance.plain } else { variance.corrected }.sqrt(), watched as f64))
        };
        let points: Arc<Vec<_>> = Arc::new(ages.iter().map(at).collect::<Result<_>>()?);
        let (means, sds) = (points.clone(), points.clone());
        Ok(Arc::new(Computed {
            size: ages.len(),
            value: Box::new(move |i| Ok(means[i].0)),
            sd: Box::new(move |i| Ok(sds[i].1)),
            bound: Box::new(move |i, end| {
                Ok(match points[i] {
                    // Before the first failure, the Poisson bound for none seen.
                    (0.0, _, watched) => {
                        if !end.upper {
                            0.0
                        } else {
                            -end.ln_risk() / watched
                        }
                    }
                    (mean, sd, _) if wald => mean * (normal::quantile(end.p) * sd / mean).exp(),
                    (mean, sd, watched) => {
                        // The upper bound supposes one more failure.
                        let further = f64::from(end.upper) / watched;
                        let (mean, variance) = (mean + further, sd * sd + further * further);
                        LogGamma::new(mean * mean / variance).quantile(end.p).exp() * variance / mean
                    }
                })
            }),
            method: format!(
                "{}{} variance",
                if wald { "" } else { "gamma, with " },
                if self.ends.len() < FEWEST_FOR_ROBUST { "Poisson" } else { "robust" }
            ),
            coverage: Coverage::Approximate,
            statistic: "mean cumulative function",
            warnings: Vec::new(),
            simulated: 0,
        }))
    }
}

/// The course of a test: at each failure, the cumulative failure rate per system and the shape estimated so far.
pub struct Track {
    pub times: Vec<f64>,
    pub cumulative_rate: Vec<f64>,
    /// NaN until there is an estimate, and once a system has been withdrawn.
    pub running_shape: Vec<f64>,
    /// ln rate on ln time. Its slope estimates shape - 1.
    pub duane: Regression,
}

impl Track {
    pub fn new(history: &History) -> Result<Self> {
        let curve = MeanCumulative::new(history);
        let (times, cumulative_rate): (Vec<f64>, Vec<f64>) =
            curve.steps.iter().map(|&(time, mean, _)| (time, mean / time)).unzip();
        if times.first() == times.last() {
            bail!(NoEstimate, "a Duane line needs failures at two different times");
        }
        let (mut log_sum, first_end) = (0.0, curve.ends[curve.ends.len() - 1]);
        let running = (0..times.len()).map(|i| {
            log_sum += i as f64 * (times[i] / times[i.saturating_sub(1)]).ln();
            if log_sum > 0.0 && times[i] <= first_end { (i + 1) as f64 / log_sum } else { f64::NAN }
        });
        let logs = |values: &[f64]| values.iter().map(|x| x.ln()).collect::<Vec<_>>();
        Ok(Self {
            running_shape: running.collect(),
            duane: Regression::new(&logs(&times), &logs(&cumulative_rate)),
            times,
            cumulative_rate,
        })
    }
}
