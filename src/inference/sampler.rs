//! Turns uniform numbers into draws from a posterior, quickly enough to carry its uncertainty into other models.

use std::sync::Arc;

use super::Sampling;
use crate::distributions::{Competing, Discrete, Distribution, EXPONENTIAL, FamilyDistribution, Link};
use crate::error::Result;
use crate::model::marginal::Marginal;
use crate::numeric::inverse_cdf::{InverseCdf, logits};
use crate::numeric::logs::Tails;
use crate::numeric::sobol;

/// An uncertain life distribution.
pub trait DistributionSampler: Send + Sync {
    /// How many uniform numbers a draw takes.
    fn dimensions(&self) -> usize;
    fn draw(&self, uniforms: &[f64]) -> FamilyDistribution;
}

/// A distribution from each sampler, for any draw of an evenly spread sample.
pub fn drawn_distributions<'a>(
    samplers: &[&'a dyn DistributionSampler],
    Sampling { draws, seed }: Sampling,
) -> impl Fn(usize) -> Vec<FamilyDistribution> + Sync + use<'a> {
    let samplers = samplers.to_vec();
    let columns = sobol::columns(samplers.iter().map(|sampler| sampler.dimensions()).sum(), draws, seed);
    move |i| {
        let mut uniforms = columns.iter().map(|column| column[i]);
        samplers
            .iter()
            .map(|sampler| sampler.draw(&Vec::from_iter(uniforms.by_ref().take(sampler.dimensions()))))
            .collect()
    }
}

/// Independent failure modes, each uncertain.
pub struct ModesSampler(pub Vec<Arc<dyn DistributionSampler>>);

impl DistributionSampler for ModesSampler {
    fn dimensions(&self) -> usize {
        self.0.iter().map(|mode| mode.dimensions()).sum()
    }

    fn draw(&self, mut uniforms: &[f64]) -> FamilyDistribution {
        let draw = |mode: &Arc<dyn DistributionSampler>| {
            mode.draw(uniforms.split_off(..mode.dimensions()).unwrap_or_default()).shared()
        };
        FamilyDistribution::other(Competing(self.0.iter().map(draw).collect()))
    }
}

/// An exponential distribution with an uncertain ln rate.
pub struct RateSampler(pub Sampler);

impl DistributionSampler for RateSampler {
    fn dimensions(&self) -> usize {
        1
    }

    fn draw(&self, uniforms: &[f64]) -> FamilyDistribution {
        let mut parameters = [uniforms[0], 0.0, 0.0, 0.0];
        self.0.draw(&mut parameters[..1]);
        (EXPONENTIAL.construct)(&parameters)
    }
}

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
