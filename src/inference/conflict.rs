//! Whether a prior and the data contradict each other.
//!
//! At the posterior's peak, add how far the log likelihood and the log prior each fall short of their own best. Twice
//! that sum is chi-squared where both are normal and agree.

use super::chart::{Chart, Coordinates};
use super::maximum::{Maximum, maximise, obstacle};
use super::{Quantity, chi_squared};
use crate::distributions::Domain;
use crate::error::Warning;

/// The chance of a warning when the truth does come from the prior.
const FALSE_ALARMS: f64 = 0.002;

/// The parameters over which the likelihood is maximised. A free threshold is not: it has no maximum.
fn searched(chart: &Chart) -> Vec<usize> {
    let searched = |slot: &usize| !chart.family().parameters[*slot].domain.begins_support();
    let tied = |slot: &usize| matches!(chart.axes[*slot].key, Quantity::HazardRatio(_));
    (0..chart.axes.len()).filter(|slot| chart.axes[*slot].fixed().is_none() || tied(slot)).filter(searched).collect()
}

fn pin(chart: &Chart) -> Option<(Quantity, f64)> {
    let axis = &chart.axes[chart.position()];
    axis.fixed().filter(|_| !matches!(axis.key, Quantity::Parameter(_))).map(|c| (axis.key, c))
}

/// The maximum of the likelihood, if it has one.
pub fn peak(chart: &Chart) -> Option<Maximum> {
    let (likelihood, free) = (&chart.likelihood, searched(chart));
    if likelihood.data.is_empty() || obstacle(likelihood, &free).is_some() {
        return None;
    }
    if let Some((parameters, height, _)) = super::fit::by_score(likelihood, chart.guess, &free) {
        return Some(Maximum { parameters, height, runaway: None });
    }
    let found = maximise(likelihood, chart.guess, &free, pin(chart));
    let at_zero = |(slot, upwards): (usize, bool)| !upwards && chart.family().parameters[slot].domain == Domain::Rate;
    (found.height.is_finite() && found.runaway.is_none_or(at_zero)).then_some(found)
}

pub fn check(chart: &Chart, peak: Option<Maximum>, mode: &Coordinates) -> Option<Warning> {
    let (likelihood, position, mut free) = (&chart.likelihood, chart.position(), searched(chart));
    if likelihood.data.is_empty() || free.iter().all(|&slot| chart.axes[slot].reference.is_some()) {
        return None;
    }
    let parameters = chart.parameters(mode)?;
    let best = match peak {
        Some(peak) => peak.height,
        None if likelihood.data.tally().failures() == 0.0 => 0.0,
        None => {
            // The data say nothing firm about the shape, so judge the position alone.
            free.retain(|&slot| slot == position);
            maximise(likelihood, parameters, &free, None).height
        }
    };
    let surprise: f64 = free.iter().map(|&slot| chart.axes[slot].surprise(mode[slot])).sum();
    let shortfall = best - likelihood.at(&parameters) + surprise;
    let chance = chi_squared(2.0 * shortfall, free.len().max(1) as f64).p_value;
    (chance < FALSE_ALARMS).then(|| {
        Warning::PriorConflict(format!(
            "the prior and the data contradict each other (a gap this wide has a chance of about {:.0e}), so the \
             posterior is a compromise that neither supports. Check the prior and the unit of time, and compare \
             with bt.fit",
            chance.max(1e-300)
        ))
    })
}
