//! One uncertain number, which keeps the sources of its uncertainty.

use std::sync::Arc;

use super::{Coverage, Estimates, PluggedIn, Sampled, Sampler, Sampling, with_joint_bounds};
use crate::distributions::Link;
use crate::error::{Result, not_nan};
use crate::model::marginal::Marginal;
use crate::model::{Draws, Uncertain};
use crate::numeric::logs::Tails;
use crate::numeric::pool;

/// The draws behind an answer, unless its sources are costly.
const USUAL_DRAWS: usize = 1 << 14;

#[derive(Clone)]
pub struct Variable {
    pub unconstrained: Uncertain<f64>,
    pub link: Link,
}

pub fn usual_sampling<T>(of: &Uncertain<T>) -> Sampling {
    Sampling { draws: of.usual_draws.min(USUAL_DRAWS), seed: 0 }
}

impl Variable {
    pub fn of_marginal(marginal: &dyn Marginal, source: u64) -> Result<Self> {
        let sampler = Sampler::new(marginal)?;
        let unconstrained = Uncertain::new(source, 1, move |uniforms| sampler.at(uniforms[0]));
        Ok(Self { unconstrained, link: marginal.link() })
    }

    /// ln H, for a probability that is the chance of working, or else of failing.
    pub fn ln_cumulative_hazard(&self, works: bool) -> Uncertain<f64> {
        match works == (self.link == Link::Reliability) {
            true => self.unconstrained.clone(),
            false => self.unconstrained.map(|c| Tails::from_ln_cumulative_hazard(c).flipped().ln_cumulative_hazard()),
        }
    }

    pub fn values(&self) -> Uncertain<f64> {
        let link = self.link;
        self.unconstrained.map(move |c| link.value(c))
    }

    /// The probability that this exceeds the other or, unless `above`, that it does not. They may be dependent.
    pub fn probability_beyond(&self, other: &Self, above: bool) -> Result<f64> {
        // On a shared link, two probabilities near 1 keep their order.
        let (pair, sign) = match self.link == other.link {
            true => ([self, other].map(|one| one.unconstrained.clone()), if self.link.rising() { 1.0 } else { -1.0 }),
            false => ([self, other].map(Self::values), 1.0),
        };
        let pair = Uncertain::all(pair.into());
        let (Sampling { draws, .. }, draw) = (usual_sampling(&pair), pair.sample(usual_sampling(&pair)));
        let beyond = pool::try_each(draws, 64, |i| {
            let pair = draw(i);
            Ok((sign * not_nan(pair[0])? > sign * not_nan(pair[1])?) == above)
        })?;
        Ok(beyond.into_iter().filter(|beyond| *beyond).count() as f64 / draws as f64)
    }

    /// Values with their probabilities, for use as a prior. One source is followed far into both tails.
    pub fn atoms(&self) -> Result<Vec<(f64, f64)>> {
        const STEPS: i32 = 4096;
        let values = self.values();
        if values.dimensions() == 1 && values.usual_draws == usize::MAX {
            let uniform = |i: i32| 1.0 / (1.0 + (-14.0 * f64::from(i) / f64::from(STEPS)).exp());
            let atom = |p: f64| Ok((not_nan(values.draw(&[p]))?, p * (1.0 - p)));
            return (-STEPS..=STEPS).map(uniform).map(atom).collect();
        }
        let draw = values.sample(usual_sampling(&values));
        pool::try_each(usual_sampling(&values).draws, 64, |i| Ok((not_nan(draw(i))?, 1.0)))
    }

    /// Variables of one link, as estimates. Their values are plug-in figures unless a source is a posterior.
    pub fn estimates(each: Vec<Uncertain<f64>>, link: Link, sampling: Option<Sampling>) -> Arc<dyn Estimates> {
        let (size, all, variables) = (each.len(), Uncertain::all(each.clone()), each.clone());
        let sampling = sampling.unwrap_or(usual_sampling(&all));
        let evaluate = Box::new(move |i: usize| {
            let draw = each[i].sample(sampling);
            pool::try_each(sampling.draws, 64, |k| not_nan(draw(k)))
        });
        let draws = Draws::equally_weighted(ndarray::Array2::zeros((sampling.draws, 0)));
        let coverage = if all.credible { Coverage::Credible } else { Coverage::Approximate };
        let base = Arc::new(Sampled::new(link, size, evaluate, draws, coverage));
        let values = all.plug_in.map(|each| each.into_iter().map(|c| link.value(c)).collect());
        if all.credible {
            base
        } else {
            with_joint_bounds(Arc::new(PluggedIn { base, values, remark: "", warning: None }), &variables, link)
        }
    }
}
