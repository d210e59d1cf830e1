//! Related groups that borrow strength from each other: lives whose B-life varies between groups, and failure rates.

mod group_life;
mod likelihood;
mod lives;
mod population;
mod rates;

use std::ops::Range;
use std::sync::Arc;

pub use lives::{LifePriors, fit_lives, integrate_lives};
pub use rates::{RatePriors, fit_rates, integrate_rates};

use crate::distributions::{Family, Link};
use crate::error::{Result, Warning, bail};
use crate::inference::{Computed, Coverage, Credible, End, Estimates, Life, Quantity};
use crate::model::marginal::{Atoms, LnWeight, Marginal};
use crate::model::{Draws, Lattice, LnPosterior, ParameterPrior, Prior, Resolution};
use crate::numeric::bracket::InitialGuess;
use crate::numeric::logs::Tails;
use crate::numeric::{INF, pool};

/// With fewer groups than this, bounds that take the fitted population as known are too narrow.
const MANY_GROUPS: usize = 30;

/// What is known of one group, given all the data.
pub trait Group: Send + Sync {
    /// Whether `marginal` can give it. Other quantities come from draws.
    fn is_integrated(&self, quantity: Quantity) -> bool;
    fn marginal(&self, quantity: Quantity) -> Result<Box<dyn Marginal>>;
    /// From two sources: that of the population, which all groups share, and the group's own.
    fn life(self: Arc<Self>, sources: [u64; 2]) -> Life;
}

/// Takes a group's number, or None for a new group from the same population.
type Groups = Box<dyn Fn(Option<usize>) -> Result<Arc<dyn Group>> + Send + Sync>;

pub struct Pool {
    pub family: &'static Family,
    pub size: usize,
    pub parameters: Vec<(&'static str, Arc<dyn Estimates>)>,
    /// None where the population was integrated out.
    pub ln_likelihood: Option<f64>,
    /// Whether the likelihood is greatest with no spread between the groups, which leaves them no bounds.
    pub collapsed: bool,
    /// For rates, a new group's is a mixture of gamma distributions, with these shapes, rates and weights.
    pub new_rate: Vec<[f64; 3]>,
    groups: Groups,
}

impl Pool {
    pub fn group(&self, index: Option<usize>) -> Result<Arc<dyn Group>> {
        match index {
            Some(index) if index >= self.size => bail!(Data, "there are only {} groups", self.size),
            _ => (self.groups)(index),
        }
    }

    /// For bounds, and for whoever uses a group in another model.
    pub fn warnings(&self) -> Vec<Warning> {
        let narrow = self.ln_likelihood.is_some() && (self.size < MANY_GROUPS || self.collapsed);
        let text = "these bounds take the fitted population as known, and so are too narrow; leave out method=";
        Vec::from_iter(narrow.then(|| Warning::Approximation(text.into())))
    }

    pub fn life(&self, group: &Arc<dyn Group>, sources: [u64; 2]) -> Life {
        Life { warnings: self.warnings(), ..group.clone().life(sources) }
    }

    /// The quantities must be of one kind, such as `like`.
    pub fn estimates(
        &self,
        group: &Arc<dyn Group>,
        asked: Vec<Quantity>,
        like: Quantity,
    ) -> Result<Arc<dyn Estimates>> {
        asked.iter().try_for_each(|quantity| quantity.checked(self.family).map(drop))?;
        if let Quantity::Derived(_) = like {
            bail!(Data, "a group has only the parameters of its family");
        }
        let base: Arc<dyn Estimates> = if asked.iter().all(|quantity| group.is_integrated(*quantity)) {
            let group = group.clone();
            Arc::new(Credible {
                size: asked.len(),
                probability: like.link(self.family).is_probability(),
                method: if self.ln_likelihood.is_some() { "empirical Bayes" } else { "pooled, quadrature" }.into(),
                source: Box::new(move |i| group.marginal(asked[i])),
                warnings: self.warnings(),
            })
        } else {
            let drawn = self.life(group, [1, 2]).estimates(&asked, like)?;
            self.warnings().into_iter().fold(drawn, Computed::warned)
        };
        Ok(match self.collapsed {
            true => Computed::rebounded(base, "empirical Bayes", Coverage::Approximate, |_, _| {
                bail!(NoEstimate, "the fitted spread between groups is 0, which gives no bounds; leave out method=")
            }),
            false => base,
        })
    }

    /// For each of some groups and each quantity: the value, and then the ends of an interval or NaN.
    pub fn table(&self, range: Range<usize>, quantities: &[Quantity], ends: &[End]) -> Result<Vec<f64>> {
        quantities.iter().try_for_each(|quantity| quantity.checked(self.family).map(drop))?;
        let row = |i: usize| {
            let (group, mut row) = (self.group(Some(range.start + i))?, Vec::new());
            for &quantity in quantities {
                let estimates = self.estimates(&group, vec![quantity], quantity)?;
                row.push(estimates.value(0)?);
                for end in ends {
                    row.push(if self.collapsed { f64::NAN } else { estimates.limit(0, *end)? });
                }
            }
            Ok(row)
        };
        Ok(pool::try_each(range.len(), 8, row)?.concat())
    }
}

/// The more groups have failures, the nearer the population's posterior is to normal, and the fewer nodes it needs.
fn resolution(groups_with_failures: usize) -> Resolution {
    let step = (0.75 + 0.025 * (groups_with_failures as f64).sqrt()).clamp(0.8, 1.6);
    Resolution { step, depth: if groups_with_failures < 500 { 11.0 } else { 7.0 } }
}

/// On a positive parameter. With none given it is flat in the logarithm.
fn positive_prior(name: &str, given: Option<&Prior>) -> Result<ParameterPrior> {
    let Some(given) = given else { return ParameterPrior::flat() };
    let prior = ParameterPrior::new(name, Link::Log, (0.0, INF), given)?;
    if !prior.proper() {
        bail!(ImproperPosterior, "an improper prior on {name} can make the posterior improper; leave it out");
    }
    if prior.atoms.is_some() && !prior.fixed().is_some_and(f64::is_finite) {
        bail!(Data, "the prior on {name} must be a continuous distribution or a positive number");
    }
    prior.refuse_narrow_kernel("in pooling")?;
    Ok(prior)
}

/// The population's parameters, all of them logarithms: weighted nodes, and the posterior of each.
fn integrated(
    density: &LnPosterior,
    priors: &[ParameterPrior],
    lattice: Lattice,
) -> Result<(Draws, Vec<Arc<dyn Estimates>>)> {
    let unknown = |before: usize| priors[..before].iter().filter(|prior| prior.fixed().is_none()).count();
    let parameter = |index: usize| -> Arc<dyn Estimates> {
        if let Some(value) = priors[index].fixed() {
            return Computed::constant(Link::Log.tidy_value(value));
        }
        let atoms = lattice.marginal(unknown(index));
        let prior = priors[index].clone();
        Arc::new(Credible {
            size: 1,
            probability: false,
            method: "quadrature".into(),
            source: Box::new(move |_| {
                let value = |x: f64| if prior.proper() { prior.quantile(crate::numeric::normal::tails(x)) } else { x };
                Ok(Box::new(Atoms::new(Link::Log, atoms.iter().map(|&(x, weight)| (value(x), weight)).collect())?))
            }),
            warnings: Vec::new(),
        })
    };
    let parameters = (0..priors.len()).map(parameter).collect();
    Ok((lattice.nodes.map(priors.len(), |x| density.theta(x))?, parameters))
}

/// A quantity whose upper tail comes from the population's, beyond the last node, so that the nodes cannot give its mean.
struct HeavyTailed {
    base: Box<dyn Marginal>,
    /// Whether the mean is known to be infinite.
    infinite: bool,
}

impl Marginal for HeavyTailed {
    fn link(&self) -> Link {
        self.base.link()
    }

    fn centre(&self) -> InitialGuess {
        self.base.centre()
    }

    fn tails(&self, c: f64) -> Result<Tails> {
        self.base.tails(c)
    }

    fn quantile(&self, p: Tails) -> Result<f64> {
        self.base.quantile(p)
    }

    fn ln_density(&self, c: f64) -> Result<f64> {
        self.base.ln_density(c)
    }

    fn ln_expectation(&self, ln_weight: LnWeight, bounded: bool) -> Result<f64> {
        if !bounded {
            bail!(NoEstimate, "the mean of this quantity may be infinite; use its median and its bounds");
        }
        self.base.ln_expectation(ln_weight, bounded)
    }

    fn moments(&self) -> Option<(f64, f64)> {
        self.infinite.then_some((INF, INF))
    }
}
