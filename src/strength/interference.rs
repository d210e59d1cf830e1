//! Stress-strength interference: the chance that a load reaches a strength. Tails here are (failing, working).

use std::sync::Arc;

use crate::distributions::{Distribution, FamilyDistribution, Link, SharedDistribution};
use crate::error::{Result, bail, finite, require, safe_to_square};
use crate::inference::bivariate::BivariatePosterior;
use crate::inference::{Credible, DistributionSampler, Prior, Sampling, drawn_distributions};
use crate::model::ParameterPrior;
use crate::model::marginal::{Atoms, Marginal};
use crate::model::quadrature::trusted;
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::{Tails, logaddexp};
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::{INF, normal, pool};

/// A normal score beyond this holds less than the least double.
const FARTHEST: f64 = 39.0;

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

/// A distribution that is known, beside one that is not.
pub struct Certain(pub SharedDistribution);

impl DistributionSampler for Certain {
    fn dimensions(&self) -> usize {
        0
    }

    fn draw(&self, _: &[f64]) -> FamilyDistribution {
        FamilyDistribution::Other(self.0.clone())
    }
}

/// The interference over draws of the strength and the load, on either link.
pub fn uncertain_interference(
    sides: [Arc<dyn DistributionSampler>; 2],
    Sampling { draws, seed }: Sampling,
) -> Result<impl Fn(Link) -> Credible + use<>> {
    if draws > 1 << 20 {
        bail!(Limit, "an interference takes at most {} draws", 1 << 20);
    }
    let distributions = drawn_distributions(&[&*sides[0], &*sides[1]], Sampling { draws, seed });
    let one = |i: usize| {
        let pair = distributions(i);
        Ok((to_tolerance(&*pair[0], &*pair[1], 1e-7)?.ln_cumulative_hazard(), 1.0))
    };
    let atoms = Arc::new(pool::try_each(draws, 64, one)?);
    Ok(move |link: Link| {
        let atoms = atoms.clone();
        let source =
            move |_| Ok(Box::new(Atoms::new(link, atoms.to_vec())?.sampled(draws as f64, None)) as Box<dyn Marginal>);
        Credible {
            size: 1,
            probability: true,
            method: "posterior draws".into(),
            source: Box::new(source),
            warnings: Vec::new(),
        }
    })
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
