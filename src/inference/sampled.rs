//! Estimates from draws, which may have weights.

use std::sync::OnceLock;

use super::{Coverage, Estimates};
use crate::distributions::Link;
use crate::error::{Result, Warning};
use crate::model::Draws;
use crate::model::marginal::Marginal;
use crate::numeric::logs::Tails;
use crate::numeric::once;
use crate::numeric::vector;

/// The unconstrained value under each draw, at one point.
pub type Evaluate = Box<dyn Fn(usize) -> Result<Vec<f64>> + Send + Sync>;

/// The values are kept for at most this many points.
const KEPT: usize = 32;

pub struct Sampled {
    link: Link,
    size: usize,
    evaluate: Evaluate,
    kept: Vec<OnceLock<Vec<f64>>>,
    draws: Draws,
    coverage: Coverage,
    /// Follows the number of draws in the name of the method.
    pub remark: String,
    pub warnings: Vec<Warning>,
}

impl Sampled {
    pub fn new(link: Link, size: usize, evaluate: Evaluate, draws: Draws, coverage: Coverage) -> Self {
        Self {
            link,
            size,
            evaluate,
            kept: vec![OnceLock::new(); size.min(KEPT)],
            draws,
            coverage,
            remark: String::new(),
            warnings: Vec::new(),
        }
    }

    fn values(&self, i: usize) -> Result<Vec<f64>> {
        self.kept.get(i).map_or_else(|| (self.evaluate)(i), |kept| once(kept, || (self.evaluate)(i)).cloned())
    }
}

impl Estimates for Sampled {
    fn size(&self) -> usize {
        self.size
    }

    fn value(&self, i: usize) -> Result<f64> {
        match (self.link, self.draws.is_weighted()) {
            (Link::Reliability | Link::Unreliability, false) => {
                let mut hazards = self.values(i)?;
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
        if self.draws.is_weighted() || p.cdf().min(p.survival()) * self.draws.effective < 5.0 {
            return self.marginal(i)?.value_quantile(p);
        }
        // One quantile needs no sorting.
        let mut draws = self.values(i)?;
        let rank = ((self.link.orient(p).cdf() * draws.len() as f64 - 1e-6).ceil() as usize).clamp(1, draws.len());
        Ok(self.link.value(*draws.select_nth_unstable_by(rank - 1, f64::total_cmp).1))
    }

    fn marginal(&self, i: usize) -> Result<Box<dyn Marginal>> {
        Ok(Box::new(self.draws.marginal_of(self.link, self.values(i)?)?.check_divergence()))
    }

    fn method(&self) -> String {
        let weighted = self.draws.is_weighted().then(|| format!(", worth {:.0} after weighting", self.draws.effective));
        format!("{} draws{}{}", self.draws.len(), self.remark, weighted.unwrap_or_default())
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
        Ok(self.draws.effective)
    }

    fn warnings(&self) -> Vec<Warning> {
        let effective = self.draws.effective;
        let few = (self.draws.is_weighted() && effective < 1000.0).then(|| {
            Warning::Approximation(format!(
                "the subsystems' tests leave only {effective:.0} effective draws; raise draws="
            ))
        });
        self.warnings.iter().cloned().chain(few).collect()
    }

    fn batch(&self) -> usize {
        1
    }
}
