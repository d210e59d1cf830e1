//! Starts for a fit in which the age at which failures can begin is unknown.
//!
//! The likelihood is then unbounded: it rises without limit as that age nears the first failure, if the density may
//! have a pole there. The estimate is the highest local maximum away from that spike, where there is one.

use std::sync::Arc;

use super::family_model::FamilyModel;
use super::fit::by_score;
use super::likelihood::{Known, Likelihood};
use crate::distributions::{Domain, Parameters};
use crate::error::{Error, Result};
use crate::model::{Mode, Model, local_maxima, supremum};
use crate::numeric::{INF, brent, interrupt};

/// The free parameter that is such an age, if any.
pub fn index(likelihood: &Likelihood, free: &[usize]) -> Option<usize> {
    free.iter().copied().find(|&index| likelihood.family.parameters[index].domain.begins_support())
}

/// The profile likelihood at one threshold, with the parameters that give it.
fn profile(
    likelihood: &Likelihood,
    known: &Known,
    free: &[usize],
    index: usize,
    threshold: f64,
) -> Option<(Parameters, f64)> {
    let (mut known, rest) = (*known, Vec::from_iter(free.iter().copied().filter(|&other| other != index)));
    known[index] = Some(threshold);
    // With the threshold known the data can be reduced again.
    let reduced = Likelihood::new(likelihood.data.clone(), likelihood.family, &known).ok()?;
    if let Some((parameters, mode)) = by_score(&reduced, known.map(|internal| internal.unwrap_or(1.0)), &rest) {
        return Some((parameters, mode.ln_likelihood));
    }
    let start = reduced.first_guess(&known);
    let model = FamilyModel::new(Arc::new(reduced), start, &rest);
    supremum(&model, &model.starts()[0]).map(|found| (model.family_parameters(&found.theta), found.ln_likelihood))
}

/// The local maxima of the threshold's profile likelihood, from a grid, the highest first.
pub fn starts(likelihood: &Arc<Likelihood>, known: &Known, free: &[usize], index: usize) -> Result<Vec<Parameters>> {
    let (parameter, summary) = (&likelihood.family.parameters[index], likelihood.summary());
    let widest = if parameter.domain == Domain::Threshold { summary.least } else { 1e3 * summary.sd };
    // Gaps below the first failure, on a logarithmic scale, from the widest.
    let at = |ln_gap: f64| profile(likelihood, known, free, index, summary.least - widest * ln_gap.exp());
    let value = |ln_gap: f64| at(ln_gap).map_or(-INF, |found| found.1);
    let steps = ((widest / summary.sd * 1e6).ln().clamp(10.0, 30.0) * 2.5) as i32;
    let ln_gaps = [0.0, -1e-3, -0.03, -0.15].into_iter().chain((1..=steps).map(|step| -0.4 * f64::from(step)));
    let grid =
        ln_gaps.map(|ln_gap| interrupt::check().map(|()| (ln_gap, value(ln_gap)))).collect::<Result<Vec<_>>>()?;
    // Only a threshold has a natural end, at 0, where a maximum may stand.
    let first = if parameter.domain == Domain::Threshold { 0 } else { 2 };
    let is_maximum = |&i: &usize| grid[i].1 > grid[i + 1].1 && grid[i].1 >= grid[i.saturating_sub(1)].1;
    let refined =
        |i: usize| at(if i == 0 { 0.0 } else { brent::maximise_between(value, [grid[i - 1], grid[i], grid[i + 1]]).0 });
    let mut found: Vec<_> = (first..grid.len() - 1).filter(is_maximum).filter_map(refined).collect();
    found.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut starts = Vec::new();
    for (parameters, _) in found.into_iter().take(3) {
        // Where the other parameters run off towards a simpler family, the grid's maxima are only rounding.
        let rest = Vec::from_iter(free.iter().copied().filter(|&other| other != index));
        let others = FamilyModel::new(likelihood.clone(), parameters, &rest);
        starts.extend((rest.len() < 3 || !local_maxima(&others).is_empty()).then_some(parameters));
    }
    Ok(starts)
}

/// With the shape kept to 1 or more, the likelihood has another local maximum: a shape of 1, and the threshold at the
/// first failure. It is no estimate, but a likelihood-ratio region may take it in.
pub fn corner(model: &FamilyModel, best: &Mode, index: usize) -> Option<Mode> {
    let (likelihood, shape) = (&model.likelihood, model.position(0)?);
    if likelihood.family.parameters[index].domain != Domain::Threshold || model.parameters()[shape].limits.0 != 0.0 {
        return None;
    }
    let mut parameters = model.family_parameters(&best.theta);
    (parameters[0], parameters[index]) = (1.0, likelihood.summary().least);
    let scale = Vec::from_iter(model.position(1).map(|_| 1));
    let rest = FamilyModel::new(likelihood.clone(), parameters, &scale);
    let found = supremum(&rest, &rest.starts()[0])?;
    let theta = model.theta(&rest.family_parameters(&found.theta));
    Some(Mode { theta, ln_likelihood: found.ln_likelihood, at_limit: Some(shape), ..best.clone() })
}

pub fn no_maximum(likelihood: &Likelihood, index: usize) -> Error {
    let (family, name, least) =
        (likelihood.family.name, likelihood.family.parameters[index].name, likelihood.summary().least);
    Error::NoEstimate(format!(
        "the {family} likelihood has no maximum in {name}: it only rises as {name} nears the first failure, {least}, or as \
         the family turns into a simpler one. Fix {name} with fixed=, or give it a prior in bt.posterior"
    ))
}
