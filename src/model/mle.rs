//! Maximum likelihood from several starts, with a check of where the search ended.

use ndarray::Array2;

use super::constrained::Constrained;
use super::optimise::{FOR_POSITION, LocalSearch, Point, along_profile, local, profile_at, search_order};
use super::{Model, newton};
use crate::error::{Error, Result};
use crate::numeric::{INF, interrupt, pool};

/// A local maximum that stands clear: the likelihood falls away from it in every direction.
#[derive(Clone, Debug)]
pub struct Mode {
    pub theta: Vec<f64>,
    pub ln_likelihood: f64,
    /// D, where D D' is the inverse of the observed information. A parameter at its limit has a row of zeros.
    pub covariance_factor: Array2<f64>,
    /// A parameter whose estimate is its lower limit, where the information says nothing of its error.
    pub at_limit: Option<usize>,
}

impl Mode {
    pub fn standard_error(&self, index: usize) -> f64 {
        self.covariance_factor.row(index).fold(0.0, |sd: f64, x| sd.hypot(*x))
    }
}

#[derive(Clone, Debug)]
pub struct Mle {
    pub best: Mode,
    /// Lower local maxima, the highest first. A likelihood-ratio region may take them in.
    pub others: Vec<Mode>,
}

impl From<Mode> for Mle {
    fn from(best: Mode) -> Self {
        Self { best, others: Vec::new() }
    }
}

/// Why a search gave no estimate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    /// The likelihood rises, or levels off, towards one end of this parameter's range.
    Boundary { index: usize, upwards: bool },
    /// The profile likelihood of this parameter is level both ways.
    Ridge { index: usize },
    /// There may be a maximum, but the search did not confirm one.
    NotConverged,
    /// Every search ended at a point that the model does not admit.
    Inadmissible,
    /// The likelihood is 0 wherever the search looked.
    Impossible,
}

pub type Outcome = std::result::Result<Mle, Failure>;

type Confirmed = std::result::Result<Mode, Failure>;

impl Failure {
    /// `subject` is what the message calls the likelihood, as in "the Weibull likelihood".
    pub fn error(self, model: &dyn Model, subject: &str, advice: &str) -> Error {
        let name = |index: usize| &model.parameters()[index].name;
        match self {
            Self::Boundary { index, upwards } => Error::NoEstimate(format!(
                "{subject} has no maximum: it keeps rising as {} {}. {advice}",
                name(index),
                if upwards { "grows" } else { "falls" }
            )),
            Self::Ridge { index } => Error::NoEstimate(format!(
                "{subject} has no maximum that stands clear: it is level along a ridge, so the data do not determine {}. \
                 {advice}",
                name(index)
            )),
            Self::NotConverged => {
                Error::Convergence(format!("the search for the maximum of {subject} did not converge. {advice}"))
            }
            Self::Inadmissible => {
                Error::NoEstimate(format!("{subject} has no maximum but spikes on a few observations. {advice}"))
            }
            Self::Impossible => Error::Data(format!(
                "{subject} is 0: the data are impossible with these fixed parameters; check the values in fixed=, and \
                 their unit"
            )),
        }
    }
}

/// The highest admissible local maximum, unless the likelihood is as high somewhere that is no maximum.
pub fn maximise(model: &dyn Model) -> Result<Outcome> {
    let outcome = decide(model);
    interrupt::check().map(|()| outcome)
}

/// The admissible local maxima that the model's starts lead to, the highest first.
pub fn local_maxima(model: &dyn Model) -> Vec<Mode> {
    search(model, &model.starts()).0
}

fn decide(model: &dyn Model) -> Outcome {
    let starts = model.starts();
    let (mut modes, unconfirmed) = search(model, &starts);
    let rivals =
        |modes: &[Mode], value: f64| modes.first().is_none_or(|best| value > best.ln_likelihood + noise(value));
    if let Some((start, end)) = unconfirmed.filter(|(_, end)| rivals(&modes, end.ln_likelihood)) {
        match diagnose(model, &starts[start], end) {
            Ok(mode) => modes.push(mode),
            Err(Failure::Inadmissible) => {}
            Err(failure) => return Err(failure),
        }
        modes.sort_by(|a, b| b.ln_likelihood.total_cmp(&a.ln_likelihood));
    }
    if modes.is_empty() {
        return Err(Failure::Inadmissible);
    }
    let best = modes.remove(0);
    for (index, parameter) in model.parameters().iter().enumerate() {
        let Some(far) = parameter.asymptote else { continue };
        let there = profile_at(model, &best.theta, index, far).point.ln_likelihood;
        if there >= best.ln_likelihood - 1e-12 * (10.0 + there.abs()) {
            return Err(Failure::Boundary { index, upwards: far > best.theta[index] });
        }
    }
    Ok(Mle { best, others: modes })
}

/// Log likelihoods that differ by less than this are the same, as far as a search can tell.
fn noise(ln_likelihood: f64) -> f64 {
    1e-6 + 1e-13 * ln_likelihood.abs().min(f64::MAX)
}

/// The distinct maxima; and the highest end of a search that was not confirmed as one, with the number of its start.
fn search(model: &dyn Model, starts: &[Vec<f64>]) -> (Vec<Mode>, Option<(usize, Point)>) {
    let mut ends = pool::map(starts.iter().enumerate(), |(i, start)| (i, local(model, start, FOR_POSITION)));
    ends.sort_by(|a, b| b.1.point.ln_likelihood.total_cmp(&a.1.point.ln_likelihood));
    let (mut modes, mut unconfirmed) = (Vec::<Mode>::new(), None);
    for (start, end) in ends {
        let point = end.point.clone();
        let known = |mode: &Mode| {
            let near = |i: usize| (mode.theta[i] - point.theta[i]).abs() <= 0.05 * mode.standard_error(i);
            (0..point.theta.len()).all(near)
        };
        if modes.iter().any(known) || (point.ln_likelihood > -INF && !model.admissible(&point.theta)) {
            continue;
        }
        match confirm(model, end) {
            Ok(mode) => modes.extend(model.admissible(&mode.theta).then_some(mode)),
            Err(_) => unconfirmed = unconfirmed.or(Some((start, point))),
        }
    }
    (modes, unconfirmed)
}

/// The mode at the end of a search, if it is one.
fn confirm(model: &dyn Model, end: LocalSearch) -> Confirmed {
    let (parameters, LocalSearch { point, covariance_factor, .. }) = (model.parameters(), end);
    let attained =
        |theta: &[f64]| (0..theta.len()).find(|&i| parameters[i].attainable && theta[i] <= parameters[i].limits.0);
    if !point.ln_likelihood.is_finite() {
        return Err(Failure::NotConverged);
    }
    if let Some(index) = attained(&point.theta) {
        return confirm_at_limit(model, &point.theta, index);
    }
    let analytic = || {
        let again = newton::maximise(model, point.theta.clone(), FOR_POSITION)?;
        Some((again.point, again.covariance_factor?))
    };
    let (Point { theta, ln_likelihood }, covariance_factor) = covariance_factor
        .map(|factor| (point.clone(), factor))
        .or_else(analytic)
        .or_else(|| newton::refine_by_differences(model, point.theta.clone()))
        .ok_or(Failure::NotConverged)?;
    if let Some(index) = attained(&theta) {
        return confirm_at_limit(model, &theta, index);
    }
    let outside =
        |&index: &usize| theta[index] <= parameters[index].limits.0 || theta[index] >= parameters[index].limits.1;
    if let Some(index) = (0..theta.len()).find(outside) {
        return Err(Failure::Boundary { index, upwards: theta[index] > parameters[index].limits.0 });
    }
    let mode = Mode { theta, ln_likelihood, covariance_factor, at_limit: None };
    (0..parameters.len())
        .find(|&index| !is_determined(model, &mode, index))
        .map_or(Ok(mode), |index| Err(Failure::Ridge { index }))
}

/// On a plateau or a ridge the Hessian is nearly singular, but rounding may leave it negative definite. So a large
/// standard error is believed only if the profile likelihood does not stay level.
fn is_determined(model: &dyn Model, mode: &Mode, index: usize) -> bool {
    let (parameter, error) = (&model.parameters()[index], mode.standard_error(index));
    let changes = |step: f64, least: f64| {
        [-step, step].map(|step| mode.theta[index] + step).iter().all(|&x| {
            let change = || profile_at(model, &mode.theta, index, x).point.ln_likelihood - mode.ln_likelihood;
            x <= parameter.limits.0 || x >= parameter.limits.1 || change().abs() > least
        })
    };
    // Half a standard error may reach so far that rounding spoils the likelihood, so a short step is tried too.
    let short = 2.0 * parameter.scale;
    let rounding = 1e-4 * noise(mode.ln_likelihood);
    error < 4.0 * parameter.scale
        || (changes(short, 0.01 * (short / error).powi(2) + rounding) && changes(0.5 * error, 1e-3))
}

fn confirm_at_limit(model: &dyn Model, theta: &[f64], index: usize) -> Confirmed {
    let parameter = &model.parameters()[index];
    let rest = Constrained::fixed(model, index, parameter.limits.0);
    let mode = confirm(&rest, local(&rest, &rest.reduce(theta), FOR_POSITION)).map_err(|_| Failure::NotConverged)?;
    let theta = rest.expand(&mode.theta);
    let gain = |step: f64| {
        let inside = (parameter.limits.0 + step * parameter.scale).min(parameter.limits.1);
        profile_at(model, &theta, index, inside).point.ln_likelihood - mode.ln_likelihood
    };
    // The likelihood must fall away from the limit, which the end of a ridge does not.
    let rounding = 1e-4 * noise(mode.ln_likelihood);
    if gain(1e-4) > 10.0 * rounding || gain(1e-7) > 10.0 * rounding {
        return Err(Failure::NotConverged);
    }
    if gain(0.01).abs() < rounding {
        return Err(Failure::Ridge { index });
    }
    let covariance_factor = Array2::from_shape_fn((theta.len(), mode.covariance_factor.ncols()), |(i, j)| {
        if i == index { 0.0 } else { mode.covariance_factor[[i - usize::from(i > index), j]] }
    });
    Ok(Mode { theta, ln_likelihood: mode.ln_likelihood, covariance_factor, at_limit: Some(index) })
}

/// Follows each parameter's profile likelihood in turn, to the maximum or to the reason why there is none.
fn diagnose(model: &dyn Model, start: &[f64], mut best: Point) -> Confirmed {
    let mut failure = Failure::NotConverged;
    for index in search_order(model, start) {
        let (end, interior) = along_profile(model, start, index);
        if end.point.ln_likelihood >= best.ln_likelihood - noise(best.ln_likelihood) {
            best = end.point.clone();
            if best.ln_likelihood == -INF {
                continue;
            }
            if !model.admissible(&best.theta) {
                return Err(Failure::Inadmissible);
            }
            match confirm(model, end) {
                Ok(mode) => return Ok(mode),
                Err(Failure::NotConverged) => {}
                Err(reason) => failure = reason,
            }
        }
        let (parameter, upwards) = (&model.parameters()[index], best.theta[index] > start[index]);
        let (way, travelled) = (if upwards { 1.0 } else { -1.0 }, (best.theta[index] - start[index]).abs());
        let level = |from: &[f64], by: f64| {
            let x = (from[index] + by).clamp(parameter.limits.0, parameter.limits.1);
            profile_at(model, from, index, x).point.ln_likelihood >= best.ln_likelihood - noise(best.ln_likelihood)
        };
        // Far out, rounding may spoil the likelihood before it has been seen to stay level beyond the best point.
        let flattened = || travelled > 5.0 * parameter.scale && level(&best.theta, -way * 0.1 * travelled);
        let ahead = (!interior && travelled > 0.0) || level(&best.theta, way * parameter.scale) || flattened();
        // A limit that can be attained would have been an estimate, were it not the end of a ridge.
        let towards = |upwards: bool| match parameter.attainable && !upwards {
            true => Failure::Ridge { index },
            false => Failure::Boundary { index, upwards },
        };
        match (ahead, level(start, -way * parameter.scale)) {
            (true, true) => return Err(Failure::Ridge { index }),
            (true, false) => return Err(towards(upwards)),
            (false, true) => return Err(towards(!upwards)),
            (false, false) => {}
        }
    }
    Err(if best.ln_likelihood == -INF { Failure::Impossible } else { failure })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::testing::{Formula, NormalSample, close};
    use crate::numeric::matrix::gram;

    fn outcome(model: &dyn Model) -> Outcome {
        maximise(model).unwrap()
    }

    #[test]
    fn a_normal_sample_gives_its_mean_and_sd_with_and_without_derivatives() {
        for analytic in [true, false] {
            let model = NormalSample { analytic, ..NormalSample::default() };
            let (best, n) = (outcome(&model).unwrap().best, model.count);
            close(best.theta, [model.mean, model.sd.ln()], 1e-9);
            close(gram(&best.covariance_factor), [model.sd.powi(2) / n, 0.0, 0.0, 0.5 / n], 1e-7);
        }
    }

    #[test]
    fn forty_correlated_parameters_are_found() {
        let chain = |x: &[f64]| -(x[0] - 1.0).powi(2) - x.windows(2).map(|x| (x[1] - x[0] - 1.0).powi(2)).sum::<f64>();
        let best = outcome(&Formula::new(chain, vec![vec![0.0; 40]])).unwrap().best;
        close([best.standard_error(39)], [20f64.sqrt()], 1e-6);
        close(best.theta, (1..=40).map(f64::from), 1e-7);
    }

    #[test]
    fn the_highest_of_several_maxima_wins_and_the_others_are_kept() {
        let two = |x: &[f64]| (-(x[0] + 3.0).powi(2)).max(1.0 - (x[0] - 3.0).powi(2)) - x[1] * x[1];
        let mle = outcome(&Formula::new(two, vec![vec![-4.0, 1.0], vec![-2.0, 0.0], vec![2.0, 1.0]])).unwrap();
        close([mle.best.theta[0], mle.others[0].theta[0]], [3.0, -3.0], 1e-7);
        assert_eq!(mle.others.len(), 1);
    }

    #[test]
    fn a_spike_that_the_model_does_not_admit_is_passed_over() {
        let spiked = |x: &[f64]| (-x[0] * x[0]).max(9.0 - 50.0 * (x[0] - 5.0).powi(2)) - x[1] * x[1];
        let mut model = Formula::new(spiked, vec![vec![5.1, 0.5], vec![1.0, 0.5]]);
        model.admissible = |x| x[0] < 4.0;
        close(outcome(&model).unwrap().best.theta, [0.0, 0.0], 1e-7);
        model.starts.pop();
        assert_eq!(outcome(&model).unwrap_err(), Failure::Inadmissible);
    }

    #[test]
    fn a_likelihood_that_levels_off_or_grows_without_end_is_a_boundary() {
        let levels_off = Formula::new(|x| -x[0] * x[0] - x[1].exp(), vec![vec![1.0, 1.0]]);
        assert_eq!(outcome(&levels_off).unwrap_err(), Failure::Boundary { index: 1, upwards: false });
        let grows = Formula::new(|x| x[0] - x[1] * x[1], vec![vec![1.0, 1.0]]);
        assert_eq!(outcome(&grows).unwrap_err(), Failure::Boundary { index: 0, upwards: true });
    }

    #[test]
    fn a_local_maximum_below_an_asymptote_is_a_boundary() {
        let mut model =
            Formula::new(|x| (-x[0] * x[0]).max(1.0 - (x[0] + 6.0).exp()) - x[1] * x[1], vec![vec![1.0; 2]]);
        assert!(outcome(&model).is_ok());
        model.parameters[0].asymptote = Some(-20.0);
        assert_eq!(outcome(&model).unwrap_err(), Failure::Boundary { index: 0, upwards: false });
    }

    #[test]
    fn parameters_that_count_only_through_one_function_are_a_ridge() {
        let straight = Formula::new(|x| -(x[0] + x[1] - 1.0).powi(2), vec![vec![2.0, 1.0]]);
        let curved = Formula::new(|x| -(x[1] - x[0].sin()).powi(2), vec![vec![2.0, 3.0]]);
        for model in [straight, curved] {
            assert_eq!(outcome(&model).unwrap_err(), Failure::Ridge { index: 0 });
        }
    }

    #[test]
    fn a_search_that_ends_against_a_wall_has_not_converged() {
        let walled = |x: &[f64]| if x[0].hypot(x[1]) < 1.0 { x[0] + x[1] } else { -INF };
        assert_eq!(outcome(&Formula::new(walled, vec![vec![0.3, 0.2]])).unwrap_err(), Failure::NotConverged);
    }

    #[test]
    fn a_likelihood_of_zero_is_impossible() {
        assert_eq!(outcome(&Formula::new(|_| -INF, vec![vec![0.0; 2]])).unwrap_err(), Failure::Impossible);
    }

    #[test]
    fn an_attainable_limit_is_an_estimate_and_any_other_a_boundary() {
        let mut model = Formula::new(|x| -(x[0] + 1.0).powi(2) - (x[1] - x[0] - 2.0).powi(2), vec![vec![3.0, 0.0]]);
        model.parameters[0].limits.0 = 0.0;
        assert_eq!(outcome(&model).unwrap_err(), Failure::Boundary { index: 0, upwards: false });
        model.parameters[0].attainable = true;
        let best = outcome(&model).unwrap().best;
        assert_eq!(best.at_limit, Some(0));
        close(best.theta, [0.0, 2.0], 1e-8);
    }

    #[test]
    fn each_failure_has_its_own_message_and_class() {
        let message = |failure: Failure| failure.error(&NormalSample::default(), "the likelihood", "Fix one");
        let boundary = message(Failure::Boundary { index: 1, upwards: false });
        assert!(matches!(boundary, Error::NoEstimate(text) if text.contains("keeps rising as sigma falls")));
        assert!(matches!(message(Failure::Ridge { index: 0 }), Error::NoEstimate(text) if text.contains("ridge")));
        assert!(matches!(message(Failure::NotConverged), Error::Convergence(text) if text.contains("not converge")));
    }
}
