//! Whether a prior and the data contradict each other.
//!
//! At the posterior's mode, add how far the log likelihood and the log prior each fall short of their own best. Twice
//! that sum is chi-squared where both are normal and agree.

use super::family_model::{FamilyModel, obstacle};
use super::fit::by_score;
use super::log_posterior::{LogPosterior, Origin};
use super::{Quantity, chi_squared};
use crate::distributions::Parameters;
use crate::error::Warning;
use crate::model::{Estimand, Model, maximise, profile, supremum};

/// The chance of a warning when the truth does come from the prior.
const FALSE_ALARMS: f64 = 0.002;

/// The parameters over which the likelihood is maximised. A free threshold is not: it has no maximum.
fn searched(log_posterior: &LogPosterior) -> Vec<usize> {
    let searched = |index: &usize| !log_posterior.family().parameters[*index].domain.begins_support();
    let tied = |index: &usize| matches!(log_posterior.keys[*index], Quantity::HazardRatio(_));
    (0..log_posterior.priors.len())
        .filter(|index| log_posterior.priors[*index].fixed().is_none() || tied(index))
        .filter(searched)
        .collect()
}

/// The parameters at which the likelihood is greatest, and its logarithm there, if it has a maximum.
pub fn mle(log_posterior: &LogPosterior) -> Option<(Parameters, f64)> {
    let (likelihood, free, index) =
        (&log_posterior.likelihood, searched(log_posterior), log_posterior.location_index());
    if likelihood.data.is_empty() || obstacle(likelihood, &free).is_some() {
        return None;
    }
    if let Some((parameters, mode)) = by_score(likelihood, log_posterior.guess, &free) {
        return Some((parameters, mode.ln_likelihood));
    }
    let key = log_posterior.keys[index];
    let Some(value) = log_posterior.priors[index].fixed().filter(|_| !matches!(key, Quantity::Parameter(_))) else {
        let model = FamilyModel::new(likelihood.clone(), log_posterior.guess, &free);
        let best = maximise(&model).ok()?.ok()?.best;
        return Some((model.family_parameters(&best.theta), best.ln_likelihood));
    };
    // A quantity is fixed in place of the location.
    let model = FamilyModel::new(likelihood.clone(), log_posterior.guess, &[&[index], &free[..]].concat());
    let function = |theta: &[f64]| key.evaluate(likelihood.family, &model.family_parameters(theta));
    let estimand =
        Estimand::Solvable { function: &function, index: 0, solve: &|theta, value| model.solve(key, theta, value) };
    let best = profile::constrained_maximum(&model, estimand, value)?;
    Some((model.family_parameters(&best.theta), best.ln_likelihood))
}

pub fn check(log_posterior: &LogPosterior, mle: Option<(Parameters, f64)>, mode: &[f64]) -> Option<Warning> {
    let (likelihood, location_index, mut free) =
        (&log_posterior.likelihood, log_posterior.location_index(), searched(log_posterior));
    if likelihood.data.is_empty()
        || free.iter().all(|&index| matches!(log_posterior.origins[index], Origin::Reference(_)))
    {
        return None;
    }
    let parameters = log_posterior.parameters(mode)?;
    let best = match mle {
        Some((_, ln_likelihood)) => ln_likelihood,
        None if likelihood.data.tally().failures() == 0.0 => 0.0,
        None => {
            // The data say nothing firm about the shape, so judge the location alone.
            free.retain(|&index| index == location_index);
            let model = FamilyModel::new(likelihood.clone(), parameters, &free);
            supremum(&model, &model.starts()[0])?.ln_likelihood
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
