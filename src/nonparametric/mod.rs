//! Estimates that assume no life law.

pub mod turnbull;

use crate::data::LifeData;
use crate::data::ranks::{Positions, plotting_positions};
use crate::error::Result;

/// (age, fraction failed) for a probability plot: median ranks, or Turnbull's estimate where failures lie in intervals.
pub fn plotted_points(data: &LifeData) -> Result<Vec<(f64, f64)>> {
    if data.tally().failures() == data.tally().exact {
        return plotting_positions(data, Positions::Median, data.tally().exact <= 1000.0);
    }
    let steps = turnbull::steps(data)?;
    Ok(steps
        .iter()
        .map(|step| (step.upper, -(-step.cumulative_hazard).exp_m1()))
        .filter(|point| point.1 < 1.0)
        .collect())
}
