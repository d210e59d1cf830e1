//! Estimates that assume no life law.

mod dirichlet;
pub mod turnbull;

pub use dirichlet::Dirichlet;

use crate::data::LifeData;
use crate::data::ranks::{Positions, plotting_positions};
use crate::distributions::Law;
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

/// The greatest gap between a law's unreliability and the data's, which is Turnbull's estimate.
pub fn kolmogorov_distance(data: &LifeData, law: &dyn Law) -> Result<f64> {
    let (mut before, mut greatest) = (0.0, 0.0_f64);
    for step in turnbull::steps(data)? {
        let (after, low) = (-(-step.cumulative_hazard).exp_m1(), step.lower.min(step.upper.next_down()));
        greatest =
            greatest.max((law.tails(low).below() - before).abs()).max((law.tails(step.upper).below() - after).abs());
        before = after;
    }
    Ok(greatest)
}
