//! Maximum likelihood when the age at which failures can begin is unknown.
//!
//! The likelihood is then unbounded: it rises without limit as that age nears the first failure, if the density may
//! have a pole there. The estimate is the highest local maximum away from that spike, where there is one.

use super::fit::by_score;
use super::likelihood::{Known, Likelihood};
use super::maximum::{Maximum, maximise};
use crate::distributions::Domain;
use crate::error::{Result, bail};
use crate::numeric::{INF, brent, interrupt};

/// The free parameter that is such an age, if any.
pub fn index(likelihood: &Likelihood, free: &[usize]) -> Option<usize> {
    free.iter().copied().find(|&index| likelihood.family.parameters[index].domain.begins_support())
}

/// The maximum over the other free parameters, with the threshold at `start`.
pub fn profile(likelihood: &Likelihood, known: &Known, free: &[usize], index: usize, start: f64) -> Maximum {
    let (mut known, rest) = (*known, free.iter().copied().filter(|&other| other != index).collect::<Vec<_>>());
    known[index] = Some(start);
    let nowhere = Maximum { parameters: known.map(|internal| internal.unwrap_or(1.0)), height: -INF, runaway: None };
    // With the threshold known the data can be reduced again.
    let Ok(reduced) = Likelihood::new(likelihood.data.clone(), likelihood.family, &known) else { return nowhere };
    match by_score(&reduced, nowhere.parameters, &rest) {
        Some((parameters, height, _)) => Maximum { parameters, height, runaway: None },
        None => maximise(&reduced, reduced.first_guess(&known), &rest, None),
    }
}

pub fn search(likelihood: &Likelihood, known: &Known, free: &[usize], index: usize) -> Result<Maximum> {
    let (parameter, summary) = (&likelihood.family.parameters[index], likelihood.summary());
    let widest = if parameter.domain == Domain::Threshold { summary.least } else { 1e3 * summary.sd };
    // Gaps below the first failure, on a logarithmic scale, from the widest.
    let at = |ln_share: f64| profile(likelihood, known, free, index, summary.least - widest * ln_share.exp());
    let steps = ((widest / summary.sd * 1e6).ln().clamp(10.0, 30.0) * 2.5) as i32;
    let mut scan = Vec::new();
    for ln_share in [0.0, -1e-3, -0.03, -0.15].into_iter().chain((1..=steps).map(|step| -0.4 * f64::from(step))) {
        interrupt::check()?;
        scan.push((ln_share, at(ln_share)));
    }
    let point = |i: usize| (scan[i].0, scan[i].1.height);
    let peak = |i: &usize| {
        scan[*i].1.runaway.is_none() && point(*i).1 > point(i + 1).1 && point(*i).1 >= point(i.saturating_sub(1)).1
    };
    // Only a threshold has a natural end, at 0, where a maximum may stand.
    let first = if parameter.domain == Domain::Threshold { 0 } else { 2 };
    let Some(best) = (first..scan.len() - 1).filter(peak).max_by(|&a, &b| point(a).1.total_cmp(&point(b).1)) else {
        let (family, name, least) = (likelihood.family.name, parameter.name, summary.least);
        bail!(
            NoEstimate,
            "the {family} likelihood has no maximum in {name}: it only rises as {name} nears the first failure, {least}, \
             or as the family turns into a simpler one. Fix {name} with fixed=, or give it a prior in bt.posterior"
        )
    };
    if best == 0 {
        return Ok(scan[0].1);
    }
    Ok(at(brent::maximise_between(|ln_share| at(ln_share).height, [point(best - 1), point(best), point(best + 1)]).0))
}
