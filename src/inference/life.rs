//! One uncertain life: what a distribution, a fit, a posterior, a curve or a system passes on to other models.
//!
//! Every question has a default answer here, from draws. A model that has an exact route uses that instead.

use std::sync::Arc;

use super::{Computed, Estimates, Posterior, Quantity, Variable};
use crate::distributions::{Competing, Convolution, FamilyDistribution, Mixture, NORMAL};
use crate::error::{Result, Warning, bail, require};
use crate::model::Uncertain;
use crate::numeric::INF;
use crate::numeric::random::{self, Stream};

#[derive(Clone)]
pub struct Life {
    pub distribution: Uncertain<FamilyDistribution>,
    /// Nothing is known beyond this age. The draws have no failures there, so every use must check it.
    pub end: f64,
    /// For whoever uses it in another model.
    pub warnings: Vec<Warning>,
    /// The posterior that it stands for, which has exact routes.
    pub posterior: Option<Arc<Posterior>>,
    /// Whether the draws give only the spread of a fit, and are not centred on it. A forecast's expected count is then
    /// that of the fitted distribution, and not their mean.
    pub off_centre: bool,
}

impl From<Uncertain<FamilyDistribution>> for Life {
    fn from(distribution: Uncertain<FamilyDistribution>) -> Self {
        Self { distribution, end: INF, warnings: Vec::new(), posterior: None, off_centre: false }
    }
}

/// Refuses an age beyond the end of a curve.
pub fn check_age(t: f64, end: f64) -> Result<()> {
    match t {
        INF if end < INF => bail!(
            NoEstimate,
            "this needs the whole life, but the curve ends at {end}, with some units still working; fit a family to \
             extrapolate, as in bt.fit(data, \"weibull\")"
        ),
        t if t > end => {
            bail!(
                NoEstimate,
                "the curve ends at {end}, so it says nothing of {t}; fit a family to extrapolate, as in bt.fit(data, \
                 \"weibull\")"
            )
        }
        _ => Ok(()),
    }
}

/// Refuses a quantity that depends on ages beyond the end of a curve. Whether a B-life does is known only afterwards.
pub fn check_quantity(quantity: Quantity, end: f64) -> Result<()> {
    use Quantity::*;
    match quantity {
        Reliability(t) | Unreliability(t) | Hazard(t) | Surviving(_, t) | Failing(_, t) => check_age(t, end),
        BLife(_) => Ok(()),
        _ => check_age(INF, end),
    }
}

/// B-lives from a curve that ends. One that is not reached has no value, and is bounded below by the end.
pub fn b_lives_within(base: Arc<dyn Estimates>, end: f64) -> Arc<dyn Estimates> {
    if end == INF {
        return base;
    }
    let (of_value, of_bound) = (base.clone(), base.clone());
    Arc::new(Computed {
        size: base.size(),
        value: Box::new(move |i| match of_value.value(i)? {
            age if age > end => bail!(
                NoEstimate,
                "the curve ends at {end}, before that fraction has failed; its lower bound exists, or fit a family. \
                 Ask for .lower(0.90), or extrapolate with bt.fit(data, \"weibull\")"
            ),
            age => Ok(age),
        }),
        sd: Box::new(|_| {
            bail!(
                NoEstimate,
                "a B-life from a curve that ends has bounds but no standard error; ask for .lower(0.90) or \
                 .interval(0.90)"
            )
        }),
        bound: Box::new(move |i, side| match of_bound.limit(i, side)? {
            age if age > end => Ok(if side.upper { INF } else { end }),
            age => Ok(age),
        }),
        method: base.method(),
        coverage: base.coverage(),
        statistic: base.statistic(),
        warnings: base.warnings(),
        simulated: 0,
    })
}

impl Life {
    pub fn known(distribution: FamilyDistribution) -> Result<Self> {
        require!(
            distribution.proper(),
            "an improper prior has a density but no probabilities, moments or samples; give a proper one, such as a \
             bt.Lognormal, or add data"
        );
        Ok(Uncertain::certain(distribution).into())
    }

    /// The same draws, standing for the uncertainty of a fitted distribution.
    pub fn around(self, fitted: FamilyDistribution) -> Self {
        Self { distribution: self.distribution.around(fitted), ..self }
    }

    /// A life that is made of others.
    pub fn combined(
        lives: &[Self],
        combine: impl Fn(Vec<FamilyDistribution>) -> FamilyDistribution + Send + Sync + 'static,
    ) -> Self {
        Self {
            end: lives.iter().map(|life| life.end).fold(INF, f64::min),
            off_centre: lives.iter().any(|life| life.off_centre),
            warnings: lives.iter().flat_map(|life| life.warnings.clone()).collect(),
            ..Uncertain::all(lives.iter().map(|life| life.distribution.clone()).collect()).map(combine).into()
        }
    }

    /// The first failure among modes.
    pub fn competing(modes: &[Self]) -> Result<Self> {
        Competing::new(Self::examples_of(modes))?;
        let combine = |modes: Vec<FamilyDistribution>| {
            FamilyDistribution::other(Competing(modes.into_iter().map(FamilyDistribution::shared).collect()))
        };
        Ok(Self::combined(modes, combine))
    }

    pub fn mixture(parts: &[Self], weights: &[f64]) -> Result<Self> {
        Mixture::new(Self::examples_of(parts), weights)?;
        let ln_weights = Vec::from_iter(weights.iter().map(|weight| (weight / weights.iter().sum::<f64>()).ln()));
        Ok(Self::combined(parts, move |parts| {
            let weighted = parts.into_iter().map(FamilyDistribution::shared).zip(ln_weights.iter().copied());
            FamilyDistribution::other(Mixture::of(weighted.filter(|part| part.1 > -INF).collect()))
        }))
    }

    /// The sum of so many units' lives, all under the same draw.
    pub fn convolved(&self, terms: usize) -> Result<Self> {
        const DRAWS: usize = 1 << 10;
        let sum = move |unit: FamilyDistribution| Convolution::to_tolerance(unit.shared(), terms, 1e-4);
        self.distribution.examples().into_iter().try_for_each(|example| sum(example).map(drop))?;
        // A draw that fails has no figures, which makes any answer an error.
        let failed = || (NORMAL.construct)(&[f64::NAN; 4]);
        let mut distribution =
            self.distribution.map(move |unit| sum(unit).map_or_else(|_| failed(), FamilyDistribution::other));
        let exact = self.distribution.plug_in.clone().map(|unit| Convolution::new(unit.shared(), terms));
        // The tables are too rough to differentiate.
        distribution.parametric = None;
        distribution.plug_in = exact.transpose()?.map(FamilyDistribution::other);
        Ok(Self {
            distribution: distribution.with_usual_draws(DRAWS).cached(4 * DRAWS),
            posterior: None,
            ..self.clone()
        })
    }

    fn examples_of(lives: &[Self]) -> Vec<crate::distributions::SharedDistribution> {
        lives.iter().map(|life| life.distribution.examples()[0].clone().shared()).collect()
    }

    pub fn is_memoryless(&self) -> bool {
        self.distribution.examples().iter().all(|example| example.is_memoryless())
    }

    /// Whether it falls in steps, and so has no hazard.
    pub fn has_jumps(&self) -> bool {
        self.distribution.examples().iter().any(|example| example.has_jumps())
    }

    pub fn is_signed(&self) -> bool {
        self.distribution.examples().iter().any(|example| example.support().0 < 0.0)
    }

    pub fn random(&self, stream: &mut Stream) -> FamilyDistribution {
        match &self.posterior {
            Some(posterior) => (posterior.family().construct)(&posterior.draw(stream)),
            None => self.distribution.random(stream),
        }
    }

    /// Lives of new units, each from its own draw of the distribution.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Vec<f64>> {
        check_age(INF, self.end)?;
        random::draws(count, seed, |stream| self.distribution.random(stream).sample(stream))
    }

    pub fn variable(&self, quantity: Quantity) -> Result<Variable> {
        let signed = self.is_signed();
        check_quantity(quantity.checked_for(signed)?, self.end)?;
        if matches!(quantity, Quantity::Hazard(_)) && self.has_jumps() {
            bail!(NoEstimate, "this curve falls in steps, so it has no hazard; ask for unreliability(t, given=age)");
        }
        let link = quantity.link_for(signed);
        let evaluate = move |distribution: FamilyDistribution| match quantity {
            // A unit that is older than a draw allows fails at once.
            Quantity::Surviving(age, t) | Quantity::Failing(age, t) if distribution.tails(age).ln_survival == -INF => {
                if t > age {
                    INF
                } else {
                    -INF
                }
            }
            _ => quantity.evaluate_on(&*distribution, link),
        };
        Ok(Variable { unconstrained: self.distribution.map(evaluate), link })
    }

    /// The quantities must be of one kind, such as `like`.
    pub fn estimates(&self, quantities: &[Quantity], like: Quantity) -> Result<Arc<dyn Estimates>> {
        let each = quantities.iter().map(|quantity| Ok(self.variable(*quantity)?.unconstrained));
        let found = Variable::estimates(each.collect::<Result<_>>()?, like.link_for(self.is_signed()), None);
        Ok(if matches!(like, Quantity::BLife(_)) { b_lives_within(found, self.end) } else { found })
    }
}
