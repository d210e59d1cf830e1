//! Stress-strength interference: the chance that a load reaches a strength. Tails here are (failing, working).

use std::sync::Arc;

use crate::distributions::{Distribution, FamilyDistribution, Link};
use crate::error::{Result, Warning, bail, finite, require, safe_to_square};
use crate::inference::bivariate::BivariatePosterior;
use crate::inference::{
    Credible, Estimates, Life, PluggedIn, Predictive, Prior, Sampling, check_age, with_joint_bounds,
};
use crate::model::marginal::{Atoms, Marginal};
use crate::model::quadrature::trusted;
use crate::model::{ParameterPrior, Uncertain};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::{Tails, logaddexp, softmax};
use crate::numeric::matrix::dot;
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::{INF, normal, pool, simpson};

/// A normal score beyond this holds less than the least double.
const FARTHEST: f64 = 39.0;
/// A mean that rests on so many quasi-random draws is good to about 1%; on fewer than the second, it can be far off.
const ENOUGH_DRAWS: f64 = 100.0;
const FEWEST_DRAWS: f64 = 4.0;

/// ln P(other <= own), or ln P(other > own), as a mean over `own`.
fn ln_chance(own: &dyn Distribution, other: &dyn Distribution, below: bool, tolerance: f64) -> Result<f64> {
    let side = |x: f64| if below { other.tails(x).ln_cdf } else { other.tails(x).ln_survival };
    // Outside the other's support the chance is 0 or 1, and at its ends it has corners.
    let (first, last) = (own.tails(other.support().0), own.tails(other.support().1));
    let certain = if below { last.ln_survival } else { first.ln_cdf };
    let [low, high] = [first, last].map(|p| normal::quantile(p).clamp(-FARTHEST, FARTHEST));
    if low >= high {
        return Ok(certain);
    }
    let span = Span { check_divergence: true, ..Span::new((low, high), InitialGuess { centre: 0.0, width: 1.0 }) };
    let quadrature =
        Quadrature::of(|z| normal::ln_pdf(z) + side(own.quantile(normal::tails(z))), &span, Accuracy::of(tolerance));
    let error =
        if quadrature.ln_integral < certain - 30.0 || quadrature.ln_integral < -745.0 { 0.0 } else { quadrature.error };
    Ok(logaddexp(certain, trusted(quadrature.ln_integral, error)?))
}

/// The same as `ln_chance`, where `own` is piecewise.
fn ln_chance_by_pieces(own: &dyn Distribution, other: &dyn Distribution, below: bool) -> f64 {
    let side = |x: f64| if below { other.tails(x).cdf() } else { other.tails(x).survival() };
    let ends = Vec::from_iter([-INF].into_iter().chain(own.breaks()).chain([INF]));
    let piece = |ends: &[f64]| {
        let (from, to) = (own.tails(ends[0]).cdf(), if ends[1] == INF { 1.0 } else { own.tails(ends[1]).cdf() });
        let term = |p: f64| side(own.quantile(Tails::from_cdf(p)).clamp(ends[0].next_up(), ends[1]));
        if from < to { simpson::integrate(&term, from, to, 1e-6 * (to - from) * term(from).max(term(to))) } else { 0.0 }
    };
    ends.windows(2).map(piece).sum::<f64>().ln()
}

fn to_tolerance(strength: &dyn Distribution, load: &dyn Distribution, tolerance: f64) -> Result<Tails> {
    require!(strength.proper() && load.proper(), "a strength or a load must be a proper distribution");
    let width = |distribution: &dyn Distribution| {
        distribution.initial_guess_on(Link::Identity).map_or(0.0, |initial_guess| initial_guess.width)
    };
    let chance = |failing: bool| {
        let pick = |tails: Tails, below: bool| if below { tails.ln_cdf } else { tails.ln_survival };
        let over = |atoms: &[(f64, f64)], f: &dyn Fn(f64) -> f64| {
            atoms.iter().map(|(x, p)| p.ln() + f(*x)).fold(-INF, logaddexp)
        };
        match (strength.discrete(), load.discrete()) {
            (_, Some(loads)) => Ok(over(loads.atoms(), &|x| pick(strength.tails(x), failing))),
            (Some(strengths), _) => Ok(over(strengths.atoms(), &|x| pick(load.tails(x.next_down()), !failing))),
            _ if !strength.breaks().is_empty() => Ok(ln_chance_by_pieces(strength, load, !failing)),
            _ if !load.breaks().is_empty() => Ok(ln_chance_by_pieces(load, strength, failing)),
            // Over the narrower distribution the other's tail is smooth.
            _ if width(load) <= width(strength) => ln_chance(load, strength, failing, tolerance),
            _ => ln_chance(strength, load, !failing, tolerance),
        }
    };
    Ok(match chance(true)? {
        ln_failing @ ..-0.5 => Tails::from_ln_cdf(ln_failing),
        _ => Tails::from_ln_survival(chance(false)?.min(0.0)),
    })
}

/// For an independent strength and load. A load equal to the strength breaks it.
pub fn interference(strength: &dyn Distribution, load: &dyn Distribution) -> Result<Tails> {
    to_tolerance(strength, load, 1e-11)
}

/// How many of the draws their mean rests on: the effective sample size of the rarer outcome's probabilities.
fn draws_behind_mean(each: &[Tails]) -> f64 {
    let failing = 2.0 * each.iter().map(|tails| tails.cdf()).sum::<f64>() < each.len() as f64;
    let rare = Vec::from_iter(each.iter().map(|tails| if failing { tails.ln_cdf } else { tails.ln_survival }));
    if rare.iter().all(|ln| *ln == -INF) {
        return 0.0;
    }
    let shares = softmax(&rare).0;
    dot(&shares, &shares).recip()
}

/// The mean risk as that of the predictive distributions, where the sides are independent and those need no draws.
fn exact_mean(sides: &[Life; 2]) -> Result<Option<Tails>> {
    let known = |side: &Life| side.distribution.plug_in.clone().filter(|_| side.distribution.is_certain());
    let shared = sides[0].distribution.sources.iter().any(|source| sides[1].distribution.sources.contains(source));
    if shared || !sides.iter().all(|side| side.end == INF && (known(side).is_some() || Predictive::is_exact_for(side)))
    {
        return Ok(None);
    }
    let predictive = |side: &Life| known(side).map_or_else(|| Predictive::new(side).map(FamilyDistribution::other), Ok);
    let [strength, load] = [predictive(&sides[0])?, predictive(&sides[1])?];
    to_tolerance(&*strength, &*load, 1e-5).map(Some)
}

/// The unreliability and the reliability, over draws of a strength and a load that may be dependent.
pub fn uncertain_interference(sides: [Life; 2], sampling: Sampling) -> Result<[Arc<dyn Estimates>; 2]> {
    if sampling.draws > 1 << 20 {
        bail!(Limit, "an interference takes at most {} draws", 1 << 20);
    }
    let (pair, end) =
        (Uncertain::all(sides.clone().map(|side| side.distribution).into()), sides[0].end.min(sides[1].end));
    let draw = pair.sample(sampling);
    let one = |i: usize| {
        let pair = draw(i);
        let undecided = if end < INF { pair.iter().map(|side| side.tails(end).survival()).product() } else { 0.0 };
        Ok((to_tolerance(&*pair[0], &*pair[1], 1e-7)?, undecided))
    };
    let found = pool::try_each(sampling.draws, 64, one)?;
    // Where both lie beyond the end of a curve, nothing says which is the greater.
    if found.iter().map(|one| one.1).sum::<f64>() > 1e-3 * found.iter().map(|one| one.0.cdf()).sum::<f64>() {
        check_age(INF, end)?;
    }
    let atoms = Arc::new(Vec::from_iter(found.iter().map(|one| (one.0.ln_cumulative_hazard(), 1.0))));
    let plug_in = pair.plug_in.as_ref().map(|pair| interference(&*pair[0], &*pair[1])).transpose()?;
    // A small mean risk comes from the posterior's far tail, where there are few draws or none.
    let behind =
        if plug_in.is_some() { INF } else { draws_behind_mean(&Vec::from_iter(found.iter().map(|one| one.0))) };
    let mean = if behind < ENOUGH_DRAWS { exact_mean(&sides)? } else { None };
    let text = "the mean probability rests on a few extreme draws, and may be many times too small; go by a bound, or \
                raise draws=";
    let doubt = (mean.is_none() && behind > 0.0 && behind < FEWEST_DRAWS).then(|| Warning::Approximation(text.into()));
    let exact = |pair: Vec<FamilyDistribution>| {
        interference(&*pair[0], &*pair[1]).map_or(f64::NAN, Tails::ln_cumulative_hazard)
    };
    let variable = [pair.map(exact)];
    Ok([Link::Unreliability, Link::Reliability].map(|link| {
        let (atoms, draws) = (atoms.clone(), sampling.draws as f64);
        let source = move |_| {
            let drawn = Atoms::new(link, atoms.to_vec())?.sampled(draws, None);
            let Some(mean) = mean else { return Ok(Box::new(drawn) as Box<dyn Marginal>) };
            let sd = (&drawn as &dyn Marginal).sd()?;
            Ok(Box::new(drawn.with_moments(mean.ln_cumulative_hazard(), sd)) as Box<dyn Marginal>)
        };
        let (method, warnings) = ("posterior draws".into(), Vec::from_iter(doubt.clone()));
        let base = Arc::new(Credible { size: 1, probability: true, method, source: Box::new(source), warnings });
        let values = plug_in.map(|tails| vec![link.value(tails.ln_cumulative_hazard())]);
        if pair.credible {
            base as Arc<dyn Estimates>
        } else {
            with_joint_bounds(
                Arc::new(PluggedIn { base, values, remark: " of each fit", warning: None }),
                &variable,
                link,
            )
        }
    }))
}

/// Strengths and loads measured together, standardised by their known means and sds.
#[derive(Clone, Copy, Default)]
pub struct Pairs {
    pub count: f64,
    pub strength_squares: f64,
    pub load_squares: f64,
    pub products: f64,
}

impl Pairs {
    pub fn of(pairs: &[[f64; 2]], moments: [(f64, f64); 2]) -> Result<Self> {
        pairs.iter().try_fold(Self::default(), |sums, pair| {
            let [strength, load] = [0, 1].map(|i| (pair[i] - moments[i].0) / moments[i].1);
            finite("a measured strength or load", strength + load)?;
            Ok(Self {
                count: sums.count + 1.0,
                strength_squares: sums.strength_squares + strength * strength,
                load_squares: sums.load_squares + load * load,
                products: sums.products + strength * load,
            })
        })
    }
}

/// For a normal strength and load, each as (mean, sd): the posterior of their correlation, and the reliability's estimate.
pub fn correlated(
    [strength, load]: [(f64, f64); 2],
    prior: &Prior,
    pairs: Pairs,
) -> Result<(Arc<BivariatePosterior>, impl Fn(Link) -> Credible + use<>)> {
    safe_to_square(strength.1.max(load.1))?;
    let Pairs { count, strength_squares, load_squares, products } = pairs;
    require!(
        strength_squares.min(load_squares) >= 0.0
            && products * products <= strength_squares * load_squares * (1.0 + 1e-12)
            && (count + strength_squares + load_squares).is_finite(),
        "no pairs have these sums of squares and products"
    );
    let ln_likelihood = move |[rho, _]: [f64; 2]| {
        let rest = (1.0 - rho) * (1.0 + rho);
        if count == 0.0 {
            0.0
        } else {
            -0.5 * (count * rest.ln() + (strength_squares - 2.0 * rho * products + load_squares) / rest)
        }
    };
    let initial_guess_for = move |_, _| {
        let centre = 2.0 * products / (strength_squares + load_squares);
        Some(InitialGuess { centre, width: (1.0 - centre * centre) / count.sqrt() })
    };
    let priors = [
        ParameterPrior::new("correlation", Link::Identity, (-1.0, 1.0), prior)?,
        ParameterPrior::new("", Link::Identity, (0.0, 0.0), &Prior::Fixed(0.0))?,
    ];
    let posterior = Arc::new(BivariatePosterior::new(priors, Arc::new(ln_likelihood), Box::new(initial_guess_for))?);
    let (gap, own) = (strength.0 - load.0, posterior.clone());
    let evaluate = move |[rho, _]: [f64; 2]| {
        let variance = (strength.1 - load.1).powi(2) + 2.0 * (1.0 - rho) * strength.1 * load.1;
        normal::tails(if gap == 0.0 { 0.0 } else { -gap / variance.sqrt() }).ln_cumulative_hazard()
    };
    let estimate = move |link: Link| {
        own.estimate(true, move |posterior| match gap {
            0.0 => Ok(Box::new(Atoms::new(link, vec![(evaluate([0.0; 2]), 1.0)])?)),
            _ => posterior.marginal(link, Arc::new(move |values| evaluate(values).clamp(-1e12, 30.0))),
        })
    };
    Ok((posterior, estimate))
}
