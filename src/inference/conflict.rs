//! Whether a prior and the data contradict each other.
//!
//! At the posterior's peak, add how far the log likelihood and the log prior each fall short of their own best. Twice
//! that sum is chi-squared where both are normal and agree.

use super::log_posterior::{Coordinates, LogPosterior};
use super::maximum::{Maximum, maximise, obstacle};
use super::{Quantity, chi_squared};
use crate::distributions::Domain;
use crate::error::Warning;

/// The chance of a warning when the truth does come from the prior.
const FALSE_ALARMS: f64 = 0.002;

/// The parameters over which the likelihood is maximised. A free threshold is not: it has no maximum.
fn searched(log_posterior: &LogPosterior) -> Vec<usize> {
    let searched = |index: &usize| !log_posterior.family().parameters[*index].domain.begins_support();
    let tied = |index: &usize| matches!(log_posterior.priors[*index].key, Quantity::HazardRatio(_));
    (0..log_posterior.priors.len())
        .filter(|index| log_posterior.priors[*index].fixed().is_none() || tied(index))
        .filter(searched)
        .collect()
}

fn pin(log_posterior: &LogPosterior) -> Option<(Quantity, f64)> {
    let prior = &log_posterior.priors[log_posterior.location_index()];
    prior.fixed().filter(|_| !matches!(prior.key, Quantity::Parameter(_))).map(|c| (prior.key, c))
}

/// The maximum of the likelihood, if it has one.
pub fn peak(log_posterior: &LogPosterior) -> Option<Maximum> {
    let (likelihood, free) = (&log_posterior.likelihood, searched(log_posterior));
    if likelihood.data.is_empty() || obstacle(likelihood, &free).is_some() {
        return None;
    }
    if let Some((parameters, height, _)) = super::fit::by_score(likelihood, log_posterior.guess, &free) {
        return Some(Maximum { parameters, height, runaway: None });
    }
    let found = maximise(likelihood, log_posterior.guess, &free, pin(log_posterior));
    let at_zero =
        |(index, upwards): (usize, bool)| !upwards && log_posterior.family().parameters[index].domain == Domain::Rate;
    (found.height.is_finite() && found.runaway.is_none_or(at_zero)).then_some(found)
}

pub fn check(log_posterior: &LogPosterior, peak: Option<Maximum>, mode: &Coordinates) -> Option<Warning> {
    let (likelihood, location_index, mut free) =
        (&log_posterior.likelihood, log_posterior.location_index(), searched(log_posterior));
    if likelihood.data.is_empty() || free.iter().all(|&index| log_posterior.priors[index].reference.is_some()) {
        return None;
    }
    let parameters = log_posterior.parameters(mode)?;
    let best = match peak {
        Some(peak) => peak.height,
        None if likelihood.data.tally().failures() == 0.0 => 0.0,
        None => {
            // The data say nothing firm about the shape, so judge the location alone.
            free.retain(|&index| index == location_index);
            maximise(likelihood, parameters, &free, None).height
        }
    };
    let surprise: f64 = free.iter().map(|&index| log_posterior.priors[index].surprise(mode[index])).sum();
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
