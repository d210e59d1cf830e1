//! The density that importance sampling draws from, as it adapts to the failures seen so far.
//!
//! Many components suit separate design points. A single one suits a region that is broad in many inputs, where each of
//! many would be fitted to too few points. Both are kept, and shared out by how well they did on points not yet fitted.

use super::function::Point;
use super::mixture::{Component, Mixture};
use crate::error::Result;
use crate::numeric::matrix::dot;
use crate::numeric::pool;

pub struct Proposal {
    pub detailed: Mixture,
    single: Mixture,
    /// That of the single component.
    share: f64,
    points: Vec<Point>,
    weights: Vec<f64>,
}

impl Proposal {
    pub fn new(detailed: Mixture) -> Self {
        Self { single: detailed.overall(), detailed, share: 0.3, points: Vec::new(), weights: Vec::new() }
    }

    pub fn density(&self) -> Mixture {
        Mixture::joined([(&self.detailed.guarded(), 1.0 - self.share), (&self.single.guarded(), self.share)])
    }

    /// From the failing points of a sample of `density`, their ln importance weights, and their shares of the target.
    pub fn update(&mut self, failures: Vec<Point>, ln_weights: &[f64], shares: &[f64]) -> Result<()> {
        self.share = self.best_share(&failures, ln_weights, shares)?;
        // A point with much of the weight shows a region that has been missed.
        let heavy = (0..shares.len()).filter(|&i| shares[i] > 0.03 && shares[i] * shares.len() as f64 > 30.0);
        let missed = Vec::from_iter(heavy.take(3).map(|i| (Component::unit(failures[i].clone()), shares[i].min(0.1))));
        let effective = dot(shares, shares).recip();
        self.weights.iter_mut().for_each(|weight| *weight *= 0.8);
        self.weights.extend(shares.iter().map(|share| share * effective));
        self.points.extend(failures);
        let total: f64 = self.weights.iter().sum();
        let weights = Vec::from_iter(self.weights.iter().map(|weight| weight / total));
        self.detailed =
            Mixture::new(self.detailed.refitted(&self.points, &weights, 1.0)?.parts.into_iter().chain(missed));
        if dot(&weights, &weights).recip() > 10f64.max(self.points[0].len() as f64) {
            self.single = Mixture::single(&self.points, &weights);
        }
        Ok(())
    }

    /// The share that would have given this sample's target the least variance.
    fn best_share(&self, failures: &[Point], ln_weights: &[f64], shares: &[f64]) -> Result<f64> {
        let both = [self.detailed.guarded(), self.single.guarded()];
        // Each density over the one that was sampled, up to a common factor.
        let ratio = |i: usize, one: &Mixture| (ln_weights[i] - one.ln_importance_weight(&failures[i])).exp();
        let ratios = pool::try_each(failures.len(), 512, |i| Ok(both.each_ref().map(|one| ratio(i, one))))?;
        let variance = |share: f64| {
            ratios
                .iter()
                .zip(shares)
                .map(|(ratio, own)| own * own / ((1.0 - share) * ratio[0] + share * ratio[1]))
                .sum::<f64>()
        };
        Ok([0.05, 0.15, 0.3, 0.5, 0.7, 0.85]
            .into_iter()
            .min_by(|a, b| variance(*a).total_cmp(&variance(*b)))
            .unwrap_or(self.share))
    }
}
