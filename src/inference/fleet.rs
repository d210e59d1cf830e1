//! How many of the units now working will fail in the next period.

use std::sync::{Arc, OnceLock};

use super::{Coverage, Estimates, Posterior, Quantity, Sampling};
use crate::data::LifeData;
use crate::distributions::{Family, Link, Parameters};
use crate::error::{Result, bail, finite, require};
use crate::model::marginal::{Atoms, Marginal};
use crate::numeric::logs::{Tails, ln_failing, logaddexp};
use crate::numeric::pool;
use crate::numeric::random::{self, Stream};

/// More distinct ages than this are merged into as many groups of neighbours.
const MOST_AGES: usize = 400;
/// Counts simulated from each draw of the parameters, which cost far more.
const COUNTS_PER_DRAW: usize = 4;

/// For each draw of the parameters, the expected failures and some simulated counts.
type Outcomes = Vec<(f64, [f64; COUNTS_PER_DRAW])>;

pub struct FleetForecast {
    /// Each failure mode's family, and draws of its parameters.
    modes: Vec<(&'static Family, Vec<Parameters>)>,
    draws: usize,
    /// (age, units).
    fleet: Vec<(f64, f64)>,
    periods: Vec<f64>,
    outcomes: Vec<OnceLock<Outcomes>>,
    seed: u64,
    coverage: Coverage,
}

impl FleetForecast {
    /// The fleet is the survivors in `units`.
    pub fn new(
        modes: &[Arc<Posterior>],
        units: &LifeData,
        periods: Vec<f64>,
        sampling: Sampling,
        coverage: Coverage,
    ) -> Result<Self> {
        for &period in &periods {
            require!(finite("period", period)? >= 0.0, "the period cannot be negative, but is {period}");
        }
        let mut fleet: Vec<(f64, f64)> =
            units.rows().filter(|row| row.survived()).map(|row| (row.lower, row.count)).collect();
        if fleet.is_empty() {
            bail!(Data, "there are no surviving units to forecast for; give their ages as fleet=");
        }
        for (age, _) in &fleet {
            modes.iter().try_for_each(|mode| Quantity::Hazard(*age).checked(mode.family()).map(drop))?;
        }
        fleet.sort_by(|a, b| a.0.total_cmp(&b.0));
        let merged = |group: &[(f64, f64)]| {
            let units: f64 = group.iter().map(|row| row.1).sum();
            (group[0].0 + group.iter().map(|row| (row.0 - group[0].0) * row.1 / units).sum::<f64>(), units)
        };
        fleet = fleet.chunk_by(|a, b| a.0 == b.0).map(merged).collect();
        if fleet.len() > MOST_AGES {
            // Groups that are narrow both in age and in rank.
            let (width, size) = (
                2.0 * (fleet[fleet.len() - 1].0 - fleet[0].0) / MOST_AGES as f64,
                (2 * fleet.len()).div_ceil(MOST_AGES),
            );
            let bands = fleet.chunk_by(|a, b| (a.0 / width).floor() == (b.0 / width).floor());
            fleet = bands.flat_map(|band| band.chunks(size)).map(merged).collect();
        }
        if periods.len().saturating_mul(sampling.draws) > 20_000_000 {
            bail!(Limit, "a forecast's periods times its draws cannot exceed 20 million");
        }
        let drawn = |(mode, purpose): (&Arc<Posterior>, u64)| {
            Ok((
                mode.family(),
                random::draws(sampling.draws, random::derived(sampling.seed, purpose), |stream| mode.draw(stream))?,
            ))
        };
        Ok(Self {
            modes: modes.iter().zip(1..).map(drawn).collect::<Result<_>>()?,
            draws: sampling.draws,
            fleet,
            outcomes: vec![OnceLock::new(); periods.len()],
            periods,
            seed: random::derived(sampling.seed, 0),
            coverage,
        })
    }

    fn outcomes(&self, i: usize) -> Result<&Outcomes> {
        match self.outcomes[i].get() {
            Some(known) => Ok(known),
            None => self.simulate(i).map(|found| self.outcomes[i].get_or_init(|| found)),
        }
    }

    fn simulate(&self, i: usize) -> Result<Outcomes> {
        pool::try_each(self.draws, 64, |draw| {
            let distributions: Vec<_> =
                self.modes.iter().map(|(family, draws)| (family.construct)(&draws[draw])).collect();
            let mut stream = Stream::new(self.seed, draw as u64);
            let (mut expected, mut totals) = (0.0, [0.0; COUNTS_PER_DRAW]);
            for &(age, units) in &self.fleet {
                // A unit beyond the end of the distribution fails at once.
                let hazards =
                    distributions.iter().map(|distribution| distribution.ln_hazard_between(age, age + self.periods[i]));
                let chance = ln_failing(hazards.fold(f64::NEG_INFINITY, logaddexp)).min(0.0).exp();
                expected += units * chance;
                totals.iter_mut().for_each(|total| *total += stream.binomial(units, chance));
            }
            Ok((expected, totals))
        })
    }

    fn of(&self, values: impl Iterator<Item = f64>) -> Result<Box<dyn Marginal>> {
        Ok(Box::new(
            Atoms::new(Link::Identity, values.map(|value| (value, 1.0)).collect())?.sampled(self.draws as f64, None),
        ))
    }

    fn expected(&self, i: usize) -> Result<Box<dyn Marginal>> {
        self.of(self.outcomes(i)?.iter().map(|draw| draw.0))
    }
}

impl Estimates for FleetForecast {
    fn size(&self) -> usize {
        self.periods.len()
    }

    fn value(&self, i: usize) -> Result<f64> {
        self.expected(i)?.mean()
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
        Ok(self.expected(i)?.sd()? / (self.draws as f64).sqrt())
    }

    fn effective_draws(&self, _i: usize) -> Result<f64> {
        Ok(self.draws as f64)
    }

    fn method(&self) -> String {
        format!("prediction with parameter uncertainty, {} draws", self.draws)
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
