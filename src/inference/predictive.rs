//! The posterior predictive distribution: that of the next unit's life, averaged over what is uncertain.

use super::life::check_age;
use super::variable::usual_sampling;
use super::{Life, Quantity};
use crate::distributions::{Distribution, FamilyDistribution, quantile_by_root};
use crate::error::Result;
use crate::numeric::logs::{Tails, logsumexp};
use crate::numeric::random::Stream;
use crate::numeric::{INF, pool};

pub struct Predictive {
    components: Vec<FamilyDistribution>,
    ln_weights: Vec<f64>,
    cumulative: Vec<f64>,
    /// The posterior mean and sd of the mean life, where an integral can tell whether they diverge.
    mean_life: Option<(f64, f64)>,
    typical: FamilyDistribution,
}

impl Predictive {
    /// Over the nodes of a posterior's quadrature or, where there are none, over draws.
    pub fn new(life: &Life) -> Result<Self> {
        check_age(INF, life.end)?;
        let (mut weighted, mut mean_life) = (Vec::new(), None);
        if let Some(posterior) = &life.posterior {
            let mean = posterior.marginal(Quantity::MeanLife)?;
            mean_life = mean.mean().and_then(|value| Ok((value, mean.sd()?))).ok();
            let construct = |(parameters, weight)| ((posterior.family().construct)(&parameters), weight);
            weighted.extend(posterior.weighted_points().into_iter().map(construct));
        }
        if weighted.is_empty() {
            let sampling = usual_sampling(&life.distribution);
            let draw = life.distribution.sample(sampling);
            weighted = pool::try_each(sampling.draws, 256, |i| Ok((draw(i), 1.0)))?;
        }
        let (components, weights): (Vec<_>, Vec<f64>) = weighted.into_iter().unzip();
        let (total, mut so_far) = (weights.iter().sum::<f64>(), 0.0);
        let running = |weight: &f64| {
            so_far += weight / total;
            so_far
        };
        Ok(Self {
            components,
            ln_weights: weights.iter().map(|weight| (weight / total).ln()).collect(),
            cumulative: weights.iter().map(running).collect(),
            mean_life,
            typical: life.distribution.examples()[0].clone(),
        })
    }

    /// Whether it would be over a quadrature, which reaches further into the posterior's tails than draws do.
    pub fn is_exact_for(life: &Life) -> bool {
        life.posterior.as_ref().is_some_and(|posterior| !posterior.weighted_points().is_empty())
    }

    fn ln_average(&self, f: impl Fn(&dyn Distribution) -> f64) -> f64 {
        let terms = self.components.iter().zip(&self.ln_weights).map(|(one, ln_weight)| ln_weight + f(&**one));
        logsumexp(&Vec::from_iter(terms.map(|term| term.max(-INF))))
    }
}

impl Distribution for Predictive {
    fn support(&self) -> (f64, f64) {
        self.components.iter().map(|one| one.support()).fold((INF, -INF), |a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        self.ln_average(|one| one.ln_pdf(x))
    }

    fn tails(&self, x: f64) -> Tails {
        let upper = || Tails::from_ln_survival(self.ln_average(|one| one.tails(x).ln_survival).min(0.0));
        let lower = || Tails::from_ln_cdf(self.ln_average(|one| one.tails(x).ln_cdf).min(0.0));
        // Only the smaller tail keeps its digits, and the typical component usually tells which that is.
        match self.typical.tails(x).in_lower_half() {
            true => Some(lower()).filter(|found| found.cdf() < 0.99).unwrap_or_else(upper),
            false => Some(upper()).filter(|found| found.survival() < 0.99).unwrap_or_else(lower),
        }
    }

    fn quantile(&self, p: Tails) -> f64 {
        quantile_by_root(self, &*self.typical, p)
    }

    fn mean(&self) -> f64 {
        let average = || self.components.iter().zip(&self.ln_weights).map(|(one, ln)| ln.exp() * one.mean()).sum();
        self.mean_life.map_or_else(average, |found| found.0)
    }

    fn sd(&self) -> f64 {
        match self.mean() {
            mean if mean.is_infinite() || self.mean_life.is_some_and(|found| found.1 == INF) => INF,
            mean => (0.5 * self.ln_average(|one| 2.0 * one.sd().hypot(one.mean() - mean).ln())).exp(),
        }
    }

    fn breaks(&self) -> Vec<f64> {
        self.typical.breaks()
    }

    fn has_jumps(&self) -> bool {
        self.typical.has_jumps()
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        let level = stream.uniform();
        let chosen = self.cumulative.partition_point(|sum| *sum < level);
        self.components[chosen.min(self.components.len() - 1)].sample(stream)
    }
}
