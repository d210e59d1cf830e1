//! Plotting positions.

use super::{LifeData, RiskTable};
use crate::error::{Result, bail};

/// The most failures that are ranked one by one.
const MOST_RANKED: f64 = 2e7;

/// How a rank i among n becomes a fraction failed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Positions {
    /// Benard's (i - 0.3) / (n + 0.4).
    Median,
    /// i / (n + 1).
    Mean,
    /// (i - 1/2) / n.
    Midpoint,
    /// i / n.
    Empirical,
}

/// (age, fraction failed) for each failure, by Johnson's adjusted ranks. Ties keep separate ranks, unless
/// `every_unit` is false: then each age has one point, at its highest rank.
pub fn plotting_positions(data: &LifeData, positions: Positions, every_unit: bool) -> Result<Vec<(f64, f64)>> {
    let events = RiskTable::new(data, "ranking")?.events;
    if every_unit && data.tally().exact > MOST_RANKED {
        bail!(Limit, "rank regression takes at most {MOST_RANKED} failures; maximum likelihood has no such limit");
    }
    let n = data.tally().units();
    let (mut rank, mut points) = (0.0, Vec::new());
    for event in events {
        let step = (n + 1.0 - rank) / (event.at_risk + 1.0);
        let first = if every_unit { 1 } else { event.failures as u64 };
        points.extend((first..=event.failures as u64).map(|tied| {
            let rank = rank + tied as f64 * step;
            let fraction = match positions {
                Positions::Median => (rank - 0.3) / (n + 0.4),
                Positions::Mean => rank / (n + 1.0),
                Positions::Midpoint => (rank - 0.5) / n,
                Positions::Empirical => rank / n,
            };
            (event.time, fraction.min(1.0))
        }));
        rank += event.failures * step;
    }
    Ok(points)
}
