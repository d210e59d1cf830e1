//! Nested simulation: histories of failure and repair under each draw of the parts' distributions.

use std::sync::Arc;

use super::MonteCarlo;
use super::batch::{Batch, WIDTH};
use crate::distributions::Link;
use crate::error::{Result, Warning, require};
use crate::inference::{Coverage, Estimates, check_age};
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
        (runs, most_events): (Runs, f64),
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
            let simulated =
                history.simulate(outcome, times, Runs { replications, seed: derived(runs.seed, draw as u64) })?;
            (0..simulated.size()).map(|i| Ok((simulated.value(i)?, simulated.sd(i)?))).collect::<Result<Vec<_>>>()
        })?;
        let noisy = |i: usize| {
            let mut values = Vec::from_iter(found.iter().map(|draw| draw[i]));
            values.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (low, high) = (values[WIDTH / 10], values[WIDTH - WIDTH / 10]);
            times.get(i) != Some(&0.0) && high.0 - low.0 <= 2.0 * (low.1 + high.1)
        };
        let (size, is_noisy) = (found[0].len(), (0..found[0].len()).any(noisy));
        let (link, own) = match outcome {
            Outcome::Failures | Outcome::FirstFailure => (Link::Log, Link::Log),
            _ => (if complement { Link::Reliability } else { Link::Unreliability }, Link::Unreliability),
        };
        let draws = WIDTH.min(self.draws()?);
        let evaluate = move |i: usize| Ok(found[..draws].iter().map(|draw| own.unconstrained(draw[i].0)).collect());
        let mut sampled = self.sampled(link, size, draws, coverage, Box::new(evaluate))?;
        sampled.remark = format!(", each with {replications} simulated histories");
        sampled.warnings.extend(is_noisy.then(|| {
            Warning::Approximation("the error of simulation makes up much of this interval; raise replications=".into())
        }));
        Ok(Arc::new(sampled))
    }
}
