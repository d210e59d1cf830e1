//! Nested simulation: histories of failure and repair under each draw of the parts' distributions.

use std::sync::Arc;

use super::MonteCarlo;
use super::batch::{Batch, WIDTH};
use crate::distributions::Link;
use crate::error::{Result, bail, require};
use crate::inference::{Computed, Coverage, Estimates, check_age};
use crate::numeric::random::derived;
use crate::numeric::{INF, pool};
use crate::systems::PartModel;
use crate::systems::repair::RepairModel;
use crate::systems::simulation::{History, Outcome, Runs};

const FEWEST_PER_DRAW: usize = 10;

impl MonteCarlo {
    /// The replications are shared among the draws, so the bounds hold some error of simulation too.
    pub fn simulate(
        &self,
        repair_model: &RepairModel,
        (outcome, complement): (Outcome, bool),
        times: &[f64],
        (runs, most_events, accelerated): (Runs, f64, bool),
        coverage: Coverage,
    ) -> Result<Arc<dyn Estimates>> {
        let least = FEWEST_PER_DRAW * WIDTH;
        require!(runs.replications >= least, "with uncertain parts, replications must be at least {least}");
        let whole_life = outcome == Outcome::FirstFailure;
        check_age(if whole_life { INF } else { times.iter().copied().fold(0.0, f64::max) }, self.end)?;
        let (mut batch, replications) = (Batch::new(self), runs.replications / WIDTH);
        batch.draw(0);
        let found = pool::try_each(WIDTH, 1, |draw| {
            let mut lives = batch.part_models(draw);
            let timed = |model| if let PartModel::Life(distribution) = model { Some(distribution) } else { None };
            let repairs = Vec::from_iter(lives.split_off(self.assembly.kinds.len()).into_iter().filter_map(timed));
            // Some draws need far more events than others.
            let history = History { repair_model, lives: &lives, repairs: &repairs, most_events: most_events / 16.0 };
            let runs = Runs { replications, seed: derived(runs.seed, draw as u64) };
            let simulated = history.simulate(outcome, times, Some(accelerated), runs)?;
            (0..simulated.size()).map(|i| Ok((simulated.value(i)?, simulated.sd(i)?))).collect::<Result<Vec<_>>>()
        })?;
        // Whether chance makes up over a third of the variance between the draws.
        let noisy = |i: usize| {
            let mean = found.iter().map(|draw| draw[i].0).sum::<f64>() / WIDTH as f64;
            let [variance, noise] = found
                .iter()
                .map(|draw| draw[i])
                .fold([0.0; 2], |sums, (value, sd)| [sums[0] + (value - mean).powi(2), sums[1] + sd * sd]);
            times.get(i) != Some(&0.0) && 3.0 * noise >= variance
        };
        let (size, noisy) = (found[0].len(), Vec::from_iter((0..found[0].len()).map(noisy)));
        let (link, own) = match outcome {
            Outcome::Failures | Outcome::FirstFailure => (Link::Log, Link::Log),
            _ => (if complement { Link::Reliability } else { Link::Unreliability }, Link::Unreliability),
        };
        let draws = WIDTH.min(self.draws()?);
        let evaluate = move |i: usize| Ok(found[..draws].iter().map(|draw| own.unconstrained(draw[i].0)).collect());
        let mut sampled = self.sampled(link, size, draws, coverage, Box::new(evaluate))?;
        sampled.remark = format!(", each with {replications} simulated histories");
        let sampled: Arc<dyn Estimates> = Arc::new(sampled);
        if !noisy.contains(&true) {
            return Ok(sampled);
        }
        Ok(Computed::rebounded(sampled.clone(), &sampled.method(), coverage, move |i, end| match noisy[i] {
            true => bail!(
                Convergence,
                "these bounds would show the error of simulation more than the parts' uncertainty; raise replications="
            ),
            false => sampled.limit(i, end),
        }))
    }
}
