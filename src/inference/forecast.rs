//! A count that is still to come, simulated under draws of a life distribution.

use std::sync::{Arc, OnceLock};

use super::{Coverage, Estimates, Life, Sampling};
use crate::distributions::{Distribution, FamilyDistribution, Link};
use crate::error::{Result, bail};
use crate::model::marginal::{Atoms, Marginal};
use crate::numeric::logs::Tails;
use crate::numeric::random::{self, Stream};
use crate::numeric::{once, pool};

/// Under one distribution: the expected count, and some simulated ones.
type Outcome = (f64, [f64; Forecast::COUNTS_PER_DRAW]);
type Simulate = Arc<dyn Fn(&dyn Distribution, f64, &mut Stream) -> Outcome + Send + Sync>;

pub struct Forecast {
    draws: Vec<FamilyDistribution>,
    /// The distribution that gives the expected count, if the draws do not.
    plug_in: Option<FamilyDistribution>,
    periods: Vec<f64>,
    simulate: Simulate,
    outcomes: Vec<OnceLock<Vec<Outcome>>>,
    seed: u64,
    certain: bool,
    /// Whether the expected count under one distribution is itself simulated.
    pub simulated_mean: bool,
    coverage: Coverage,
}

impl Forecast {
    /// Counts simulated from each draw of the parameters, which cost far more.
    pub const COUNTS_PER_DRAW: usize = 4;

    pub fn new(life: &Life, periods: Vec<f64>, sampling: Sampling, simulate: Simulate) -> Result<Self> {
        if periods.len().saturating_mul(sampling.draws) > 20_000_000 {
            bail!(Limit, "a forecast's periods times its draws cannot exceed 20 million");
        }
        let certain = life.distribution.is_certain();
        Ok(Self {
            draws: random::draws(sampling.draws, random::derived(sampling.seed, 1), |stream| life.random(stream))?,
            plug_in: life.distribution.plug_in.clone().filter(|_| life.off_centre),
            outcomes: vec![OnceLock::new(); periods.len()],
            periods,
            simulate,
            seed: random::derived(sampling.seed, 0),
            certain,
            simulated_mean: false,
            coverage: if life.distribution.credible && !certain { Coverage::Credible } else { Coverage::Approximate },
        })
    }

    fn outcomes(&self, i: usize) -> Result<&Vec<Outcome>> {
        let one = |draw: usize| {
            Ok((self.simulate)(&*self.draws[draw], self.periods[i], &mut Stream::new(self.seed, draw as u64)))
        };
        once(&self.outcomes[i], || pool::try_each(self.draws.len(), 16, one))
    }

    fn of(&self, values: impl Iterator<Item = f64>) -> Result<Box<dyn Marginal>> {
        Ok(Box::new(
            Atoms::new(Link::Identity, values.map(|value| (value, 1.0)).collect())?
                .sampled(self.draws.len() as f64, None),
        ))
    }

    fn expected(&self, i: usize) -> Result<Box<dyn Marginal>> {
        self.of(self.outcomes(i)?.iter().map(|draw| draw.0))
    }
}

impl Estimates for Forecast {
    fn size(&self) -> usize {
        self.periods.len()
    }

    fn value(&self, i: usize) -> Result<f64> {
        let Some(fitted) = &self.plug_in else { return self.expected(i)?.mean() };
        let one =
            |draw: usize| Ok((self.simulate)(&**fitted, self.periods[i], &mut Stream::new(self.seed, draw as u64)).0);
        let repeats = if self.simulated_mean { self.draws.len() } else { 1 };
        Ok(pool::try_each(repeats, 16, one)?.iter().sum::<f64>() / repeats as f64)
    }

    fn sd(&self, i: usize) -> Result<f64> {
        self.marginal(i)?.sd()
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.marginal(i)?.value_quantile(p)
    }

    fn marginal(&self, i: usize) -> Result<Box<dyn Marginal>> {
        self.of(self.outcomes(i)?.iter().flat_map(|draw| draw.1))
    }

    fn simulation_error(&self, i: usize) -> Result<f64> {
        Ok(self.expected(i)?.sd()? / (self.draws.len() as f64).sqrt())
    }

    fn effective_draws(&self, _i: usize) -> Result<f64> {
        Ok(self.draws.len() as f64)
    }

    fn method(&self) -> String {
        let uncertainty = if self.certain { "" } else { " with parameter uncertainty" };
        format!("prediction{uncertainty}, {} draws", self.draws.len())
    }

    fn coverage(&self) -> Coverage {
        self.coverage
    }

    fn statistic(&self) -> &'static str {
        "expected count"
    }

    fn batch(&self) -> usize {
        1
    }
}
