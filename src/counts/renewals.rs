//! The failures in some positions, where each failed unit is replaced at once by a new one: a renewal process.

use std::sync::Arc;

use super::whole;
use crate::distributions::Distribution;
use crate::error::{Result, bail, finite, require};
use crate::inference::{Forecast, Life, Sampling, check_age};
use crate::numeric::logs::Tails;
use crate::numeric::random::Stream;

/// Beyond this many renewals in a position, their number is normal to far better than one in a thousand.
const MANY: f64 = 2000.0;
/// The lives that may be simulated for one period. The draws are cut down to fit, but not below the fewest.
const MOST_LIVES: f64 = 3e7;
const FEWEST_DRAWS: usize = 500;

fn count(life: &dyn Distribution, period: f64, positions: f64, stream: &mut Stream) -> f64 {
    if life.is_memoryless() {
        return stream.poisson(positions * period / life.mean());
    }
    let (median, first) = (life.quantile(Tails::MEDIAN), life.tails(period).cdf());
    if period > MANY * median
        && let (lives, variation @ ..3.0) = (period / life.mean(), life.sd() / life.mean())
        && lives > MANY
    {
        let mean = positions * (lives + 0.5 * (variation * variation - 1.0));
        return (mean + variation * (positions * lives).sqrt() * stream.normal()).round();
    }
    // Only the positions in which the first unit fails need be followed.
    let mut total = 0.0;
    for _ in 0..stream.binomial(positions, first) as u64 {
        let mut age =
            if first > 0.25 { f64::INFINITY } else { life.quantile(Tails::from_cdf(first * stream.uniform())) };
        while age > period {
            age = if first > 0.25 { life.sample(stream) } else { period };
        }
        age = age.max(0.0);
        while age <= period && total < MOST_LIVES {
            (age, total) = (age + life.sample(stream).max(0.0), total + 1.0);
        }
    }
    total
}

/// Each of the `positions` starts with a new unit, and runs for the whole period.
pub fn renewals(life: &Life, periods: Vec<f64>, positions: f64, sampling: Sampling) -> Result<Forecast> {
    require!(whole("positions", positions)? > 0.0, "there must be at least one position");
    for &period in &periods {
        require!(finite("the exposure", period)? >= 0.0, "the exposure cannot be negative, but is {period}");
        check_age(period, life.end)?;
    }
    let (typical, longest) = (&life.distribution.examples()[0], periods.iter().copied().fold(0.0, f64::max));
    let renewals = match longest / typical.quantile(Tails::MEDIAN).max(0.0) {
        _ if typical.is_memoryless() => 0.0,
        lives if lives > 4.0 * MANY && typical.sd() < 3.0 * typical.mean() => 0.0,
        lives => typical.tails(longest).cdf() + lives.max(0.0),
    };
    let affordable = (MOST_LIVES / (Forecast::COUNTS_PER_DRAW as f64 * positions * renewals)) as usize;
    if affordable < FEWEST_DRAWS {
        bail!(Limit, "there are too many failures to simulate; forecast for fewer positions, or a shorter time");
    }
    let sampling = Sampling { draws: sampling.draws.min(affordable), ..sampling };
    let outcome = move |life: &dyn Distribution, period: f64, stream: &mut Stream| {
        let counts: [f64; Forecast::COUNTS_PER_DRAW] = std::array::from_fn(|_| count(life, period, positions, stream));
        (counts.iter().sum::<f64>() / counts.len() as f64, counts)
    };
    let mut forecast = Forecast::new(life, periods, sampling, Arc::new(outcome))?;
    forecast.simulated_mean = true;
    Ok(forecast)
}
