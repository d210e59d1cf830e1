//! Turns uniform numbers into draws from a posterior, quickly enough to carry its uncertainty into other models.

use std::sync::Arc;

use super::Life;
use crate::distributions::{Discrete, Distribution, EXPONENTIAL, Link};
use crate::error::Result;
use crate::model::Uncertain;
use crate::model::marginal::Marginal;
use crate::numeric::inverse_cdf::{InverseCdf, logits};
use crate::numeric::logs::Tails;

/// The unconstrained value of one uncertain quantity.
pub enum Sampler {
    Smooth(InverseCdf),
    Atoms(Discrete),
}

impl Sampler {
    pub fn new(marginal: &dyn Marginal) -> Result<Self> {
        Self::of(marginal, false)
    }

    /// ln H, from a probability that is the chance of working, or of failing, whichever link it has.
    pub fn of_chance(marginal: &dyn Marginal, works: bool) -> Result<Self> {
        Self::of(marginal, works != (marginal.link() == Link::Reliability))
    }

    fn of(marginal: &dyn Marginal, complement: bool) -> Result<Self> {
        let turned =
            |c: f64| if complement { Tails::from_ln_cumulative_hazard(c).flipped().ln_cumulative_hazard() } else { c };
        if let Some(atoms) = marginal.atoms() {
            return Ok(Self::Atoms(Discrete::weighted(atoms.atoms().iter().map(|&(c, p)| (turned(c), p)).collect())));
        }
        // The knots are symmetrical, so the complement's quantiles are these in reverse.
        let quantiles = |probabilities: &[f64]| {
            let found = marginal.quantiles(probabilities)?.into_iter().map(turned);
            Ok(if complement { found.rev().collect() } else { found.collect() })
        };
        InverseCdf::new(quantiles).map(Self::Smooth)
    }

    /// An exponential life, if this is the ln of its rate.
    pub fn life(self: &Arc<Self>, source: u64) -> Life {
        let sampler = self.clone();
        Uncertain::new(source, 1, move |uniforms| (EXPONENTIAL.construct)(&[sampler.at(uniforms[0]), 0.0, 0.0, 0.0]))
            .into()
    }

    pub fn at(&self, uniform: f64) -> f64 {
        let mut values = [uniform];
        self.draw(&mut values);
        values[0]
    }

    /// Replaces each uniform number by a draw.
    pub fn draw(&self, values: &mut [f64]) {
        match self {
            Self::Atoms(atoms) => values.iter_mut().for_each(|p| *p = atoms.quantile(Tails::from_cdf(*p))),
            Self::Smooth(inverse_cdf) => {
                logits(values);
                values.iter_mut().for_each(|logit| *logit = inverse_cdf.at(*logit));
            }
        }
    }
}
