//! Trend tests, and the goodness of fit of the power law process.

use super::{History, System};
use crate::error::{Result, bail};
use crate::inference::Test;
use crate::numeric::gamma::LogGamma;
use crate::numeric::{normal, random};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trend {
    Either,
    Improving,
    Worsening,
}

/// Each failure that was free to fall anywhere, as a fraction of its system's time.
fn relative_times(history: &History, fewest: usize) -> Result<Vec<f64>> {
    let relative_times =
        history.systems.iter().flat_map(|system| system.free_failures().iter().map(|time| time / system.end));
    let relative_times: Vec<f64> = relative_times.collect();
    if relative_times.len() < fewest {
        bail!(NoEstimate, "this test needs at least {fewest} failures, not counting any that ended the watch");
    }
    Ok(relative_times)
}

/// Tests a constant intensity: exactly by the chi-squared test of MIL-HDBK-189, or by Laplace's normal score.
pub fn trend(history: &History, against: Trend, laplace: bool) -> Result<Test> {
    // At a constant intensity the failures are uniform over the time that was watched.
    let closed =
        history.has_gaps().then(|| History { systems: history.systems.iter().map(System::without_gaps).collect() });
    let history = closed.as_ref().unwrap_or(history);
    let relative_times = relative_times(history, 1)?;
    let (count, log_sum) = (relative_times.len() as f64, history.systems.iter().map(System::log_sum).sum::<f64>());
    // In an improving system the failures come early.
    let (statistic, early) = if laplace {
        let z = relative_times.iter().map(|u| u - 0.5).sum::<f64>() / (count / 12.0).sqrt();
        (z, normal::tails(z))
    } else {
        (2.0 * log_sum, LogGamma::new(count).tails(log_sum.ln()).flipped())
    };
    let p_value = match against {
        Trend::Improving => early.cdf(),
        Trend::Worsening => early.survival(),
        Trend::Either => 2.0 * early.cdf().min(early.survival()),
    };
    Ok(Test { statistic, p_value, simulation_error: 0.0 })
}

/// Crow's Cramer-von Mises test. Its null distribution depends only on the number of failures, and is simulated.
pub fn goodness_of_fit(history: &History, draws: usize, seed: u64) -> Result<Test> {
    history.require_no_gaps("this test")?;
    let mut logs: Vec<f64> = relative_times(history, 3)?.iter().map(|u| -u.ln()).collect();
    history.unbiased_shape()?;
    logs.sort_by(f64::total_cmp);
    let statistic = cramer_von_mises(&logs);
    // Beyond this size the null distribution has reached its limit.
    let size = logs.len().min(300);
    let simulated = random::draws(draws, seed, |stream| {
        let mut level = 0.0;
        let ordered = (0..size).map(|i| {
            level += stream.exponential() / (size - i) as f64;
            level
        });
        cramer_von_mises(&ordered.collect::<Vec<_>>()) >= statistic
    })?;
    Ok(Test::simulated(statistic, simulated.iter().filter(|&&beyond| beyond).count(), draws))
}

/// From the values of ln(end / t) in rising order, with the unbiased shape.
fn cramer_von_mises(logs: &[f64]) -> f64 {
    let n = logs.len() as f64;
    let shape = (n - 1.0) / logs.iter().sum::<f64>();
    let gaps = logs.iter().rev().enumerate().map(|(i, log)| ((-shape * log).exp() - (i as f64 + 0.5) / n).powi(2));
    1.0 / (12.0 * n) + gaps.sum::<f64>()
}
