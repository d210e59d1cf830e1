//! Estimates from draws, which may have weights.

use std::sync::{Arc, OnceLock};

use crate::distributions::Link;
use crate::error::{Result, Warning};
use crate::inference::{Coverage, Estimates};
use crate::model::marginal::{Atoms, Marginal};
use crate::numeric::logs::Tails;
use crate::numeric::once;
use crate::numeric::vector;

/// The coordinate of each draw, at one point.
pub type Read = Box<dyn Fn(usize) -> Result<Vec<f64>> + Send + Sync>;

/// The draws are kept for at most this many points.
const KEPT: usize = 32;

pub fn effective(weights: &[f64]) -> f64 {
    weights.iter().sum::<f64>().powi(2) / weights.iter().map(|weight| weight * weight).sum::<f64>()
}

pub struct Sampled {
    link: Link,
    size: usize,
    read: Read,
    kept: Vec<OnceLock<Vec<f64>>>,
    weights: Option<Arc<Vec<f64>>>,
    effective: f64,
    method: String,
    coverage: Coverage,
    caution: Option<Warning>,
}

impl Sampled {
    pub fn new(
        link: Link,
        size: usize,
        read: Read,
        (weights, effective): (Option<Arc<Vec<f64>>>, f64),
        method: String,
        coverage: Coverage,
        caution: Option<Warning>,
    ) -> Self {
        Self {
            link,
            size,
            read,
            kept: vec![OnceLock::new(); size.min(KEPT)],
            weights,
            effective,
            method,
            coverage,
            caution,
        }
    }

    fn draws(&self, i: usize) -> Result<Vec<f64>> {
        self.kept.get(i).map_or_else(|| (self.read)(i), |kept| once(kept, || (self.read)(i)).cloned())
    }
}

impl Estimates for Sampled {
    fn size(&self) -> usize {
        self.size
    }

    fn value(&self, i: usize) -> Result<f64> {
        match (self.link, &self.weights) {
            (Link::Reliability | Link::Unreliability, None) => {
                let mut hazards = self.draws(i)?;
                vector::exp(&mut hazards);
                let chance = |h: &f64| if self.link == Link::Reliability { (-h).exp() } else { -(-h).exp_m1() };
                Ok(hazards.iter().map(chance).sum::<f64>() / hazards.len() as f64)
            }
            (Link::Reliability | Link::Unreliability, _) => self.marginal(i)?.value(),
            _ => self.bound(i, Tails::MEDIAN),
        }
    }

    fn sd(&self, i: usize) -> Result<f64> {
        self.marginal(i)?.sd()
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        if self.weights.is_some() || p.cdf().min(p.survival()) * self.effective < 5.0 {
            return self.marginal(i)?.value_quantile(p);
        }
        // One quantile needs no sorting.
        let mut draws = self.draws(i)?;
        let rank = ((self.link.orient(p).cdf() * draws.len() as f64 - 1e-6).ceil() as usize).clamp(1, draws.len());
        Ok(self.link.value(*draws.select_nth_unstable_by(rank - 1, f64::total_cmp).1))
    }

    fn marginal(&self, i: usize) -> Result<Box<dyn Marginal>> {
        let weight = |draw: usize| self.weights.as_ref().map_or(1.0, |weights| weights[draw]);
        let atoms = self.draws(i)?.into_iter().enumerate().map(|(draw, c)| (c, weight(draw))).collect();
        Ok(Box::new(Atoms::new(self.link, atoms)?.sampled(self.effective, None).check_divergence()))
    }

    fn method(&self) -> String {
        self.method.clone()
    }

    fn coverage(&self) -> Coverage {
        self.coverage
    }

    fn statistic(&self) -> &'static str {
        match (self.coverage, self.link.is_probability()) {
            (Coverage::Credible, true) => "posterior mean",
            (Coverage::Credible, false) => "posterior median",
            (_, true) => "mean of the draws",
            (_, false) => "median of the draws",
        }
    }

    fn simulation_error(&self, i: usize) -> Result<f64> {
        self.marginal(i)?.simulation_error()
    }

    fn effective_draws(&self, _i: usize) -> Result<f64> {
        Ok(self.effective)
    }

    fn warnings(&self) -> Vec<Warning> {
        self.caution.iter().cloned().collect()
    }

    fn batch(&self) -> usize {
        1
    }
}
