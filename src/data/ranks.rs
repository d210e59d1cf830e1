//! Who was at risk at each age, and the plotting positions that follow.

use super::LifeData;
use crate::error::{Result, bail};
use crate::numeric::INF;

/// The most failures that are ranked one by one.
const MOST_RANKED: f64 = 2e7;

/// An age at which units failed.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub time: f64,
    pub failures: f64,
    /// Units under observation just before. At a tie, failures come before withdrawals and before new entries.
    pub at_risk: f64,
}

/// The distinct ages of failure, in order. `who` names the method in the error for interval-censored data.
pub fn events(data: &LifeData, who: &str) -> Result<Vec<Event>> {
    if let Some((i, row)) = data.numbered_rows().find(|(_, row)| !row.exact() && !row.survived()) {
        let (lower, upper) = (row.lower, row.upper);
        bail!(Data, "row {i}: {who} needs exact failure times, but this one lies between {lower} and {upper}");
    }
    let mut exits: Vec<(f64, f64, bool)> = data.rows().map(|row| (row.lower, row.count, row.exact())).collect();
    exits.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    // A unit that fails as it enters was at risk at that instant.
    let late = data.rows().filter(|row| row.entry > -INF);
    let mut entries: Vec<(f64, f64)> =
        late.map(|row| (if row.entry == row.upper { row.entry.next_down() } else { row.entry }, row.count)).collect();
    entries.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let (mut at_risk, mut events) = (data.tally().units() - data.tally().late, Vec::new());
    for tied in exits.chunk_by(|a, b| a.0 == b.0) {
        let time = tied[0].0;
        while let Some((_, count)) = entries.pop_if(|entry| entry.0 < time) {
            at_risk += count;
        }
        let failures = tied.iter().filter(|exit| exit.2).map(|exit| exit.1).sum();
        if failures > 0.0 {
            events.push(Event { time, failures, at_risk });
        }
        at_risk -= tied.iter().map(|exit| exit.1).sum::<f64>();
    }
    Ok(events)
}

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
    let events = events(data, "ranking")?;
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
