//! How many of the units now working will fail in the next period.

use std::sync::Arc;

use super::{Forecast, Life, Quantity, Sampling, check_age};
use crate::data::LifeData;
use crate::distributions::Distribution;
use crate::error::{Result, bail, finite, require};
use crate::numeric::logs::ln_failing;
use crate::numeric::random::Stream;

/// More distinct ages than this are merged into as many groups of neighbours.
const MOST_AGES: usize = 400;

/// The fleet is the survivors in `units`.
pub fn fleet_forecast(life: &Life, units: &LifeData, periods: Vec<f64>, sampling: Sampling) -> Result<Forecast> {
    for &period in &periods {
        require!(finite("period", period)? >= 0.0, "the period cannot be negative, but is {period}");
    }
    let mut fleet: Vec<(f64, f64)> =
        units.rows().filter(|row| row.survived()).map(|row| (row.lower, row.count)).collect();
    if fleet.is_empty() {
        bail!(Data, "there are no surviving units to forecast for; give their ages as fleet=");
    }
    let (signed, longest) = (life.is_signed(), periods.iter().copied().fold(0.0, f64::max));
    for (age, _) in &fleet {
        Quantity::Hazard(*age).checked_for(signed)?;
        check_age(age + longest, life.end)?;
    }
    fleet.sort_by(|a, b| a.0.total_cmp(&b.0));
    let merged = |group: &[(f64, f64)]| {
        let units: f64 = group.iter().map(|row| row.1).sum();
        (group[0].0 + group.iter().map(|row| (row.0 - group[0].0) * row.1 / units).sum::<f64>(), units)
    };
    fleet = fleet.chunk_by(|a, b| a.0 == b.0).map(merged).collect();
    if fleet.len() > MOST_AGES {
        // Groups that are narrow both in age and in rank.
        let (width, size) =
            (2.0 * (fleet[fleet.len() - 1].0 - fleet[0].0) / MOST_AGES as f64, (2 * fleet.len()).div_ceil(MOST_AGES));
        let bands = fleet.chunk_by(|a, b| (a.0 / width).floor() == (b.0 / width).floor());
        fleet = bands.flat_map(|band| band.chunks(size)).map(merged).collect();
    }
    let outcome = move |distribution: &dyn Distribution, period: f64, stream: &mut Stream| {
        let (mut expected, mut totals) = (0.0, [0.0; Forecast::COUNTS_PER_DRAW]);
        for &(age, units) in &fleet {
            // A unit beyond the end of the distribution fails at once.
            let chance = ln_failing(distribution.ln_hazard_between(age, age + period)).min(0.0).exp();
            expected += units * chance;
            totals.iter_mut().for_each(|total| *total += stream.binomial(units, chance));
        }
        (expected, totals)
    };
    Forecast::new(life, periods, sampling, Arc::new(outcome))
}
