//! One life test, simulated.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{LifeData, Plan};
use crate::distributions::{Distribution, FamilyDistribution, LocationScale, Standard, Timescale};
use crate::error::{Result, bail, require};
use crate::numeric::random::Stream;
use crate::numeric::{INF, vector};

/// The most failures in one test with replacement.
const MOST_FAILURES: usize = 10_000_000;

/// The distribution, if its lives are drawn by inverse-CDF sampling: as the ages at which reliability falls to
/// successive uniform numbers.
pub fn by_inversion(distribution: &FamilyDistribution) -> Option<LocationScale> {
    distribution.location_scale().filter(|distribution| distribution.standard == Standard::SmallestExtremeValue)
}

/// Simulates one plan over and over.
pub struct Sampler<'a> {
    plan: &'a Plan,
    /// Log cumulative hazards for the next samples. Made in bulk, where vector arithmetic pays.
    buffer: Vec<f64>,
    used: usize,
    batch: usize,
}

impl<'a> Sampler<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self { plan, buffer: Vec::new(), used: 0, batch: 32 }
    }

    /// For a single sample.
    pub fn once(plan: &'a Plan) -> Self {
        Self { batch: 1, ..Self::new(plan) }
    }

    pub fn simulate(
        &mut self,
        distribution: &FamilyDistribution,
        stream: &mut Stream,
        data: &mut LifeData,
    ) -> Result<()> {
        let (plan, mut outcome) = (self.plan, Ok(()));
        let (units, duration) = (plan.units as usize, plan.duration.unwrap_or(INF));
        data.refill(|time, failed, count| match (plan.replace, &plan.censoring) {
            (true, _) => outcome = with_replacement(&**distribution, plan, stream, time, failed),
            (false, Some(censoring)) => {
                self.first_lives(distribution, units, stream, time);
                for life in time.iter_mut() {
                    let withdrawn = censoring.sample(stream).min(duration);
                    failed.push(*life <= withdrawn);
                    *life = life.min(withdrawn);
                }
                stop_at_failure(plan, time, failed);
            }
            (false, None) => {
                let stop = plan.stop_failures.unwrap_or(plan.units) as usize;
                self.first_lives(distribution, stop, stream, time);
                if duration < INF {
                    time.retain(|&life| life <= duration);
                }
                failed.resize(time.len(), true);
                if time.len() < units {
                    count.resize(time.len(), 1.0);
                    count.push((units - time.len()) as f64);
                    time.push(if time.len() == stop { time[stop - 1] } else { duration });
                    failed.push(false);
                }
            }
        });
        require!(data.range.is_some(), "the truth gave a life that floating point cannot hold");
        outcome
    }

    /// The `wanted` shortest lives of the units, with the longest of them last unless all are wanted.
    fn first_lives(
        &mut self,
        distribution: &FamilyDistribution,
        wanted: usize,
        stream: &mut Stream,
        ages: &mut Vec<f64>,
    ) {
        let units = self.plan.units as usize;
        let Some(distribution) = by_inversion(distribution) else {
            ages.extend((0..units).map(|_| distribution.sample(stream)));
            if wanted < units {
                ages.select_nth_unstable_by(wanted - 1, f64::total_cmp);
            }
            return ages.truncate(wanted);
        };
        if self.used == self.buffer.len() {
            self.refill_buffer(wanted, stream);
        }
        let spread = distribution.inverse_scale.recip();
        ages.extend(self.buffer[self.used..][..wanted].iter().map(|z| distribution.location + z * spread));
        self.used += wanted;
        if let Timescale::Log { start } = distribution.timescale {
            // Whole blocks spare the pass its remainder.
            ages.resize(wanted.next_multiple_of(vector::BLOCK), 0.0);
            vector::exp(ages);
            ages.iter_mut().for_each(|age| *age += start);
            ages.truncate(wanted);
        }
    }

    fn refill_buffer(&mut self, wanted: usize, stream: &mut Stream) {
        let units = self.plan.units as usize;
        self.used = 0;
        self.buffer.resize(wanted * (1024 / wanted).clamp(1, self.batch), 0.0);
        stream.fill_uniform(&mut self.buffer);
        vector::ln(&mut self.buffer);
        if wanted == units {
            self.buffer.iter_mut().for_each(|hazard| *hazard = -*hazard);
        } else {
            // The gaps between ordered hazards are independent exponentials (Renyi's representation), so the survivors
            // need not be drawn.
            let mean_spacings: Vec<f64> = (0..wanted).map(|failed| 1.0 / (units - failed) as f64).collect();
            for sample in self.buffer.chunks_mut(wanted) {
                let mut hazard = 0.0;
                for (value, spacing) in sample.iter_mut().zip(&mean_spacings) {
                    hazard -= *value * spacing;
                    *value = hazard;
                }
            }
        }
        vector::ln(&mut self.buffer);
    }
}

/// Suspends every unit that is still running at the plan's last failure.
fn stop_at_failure(plan: &Plan, time: &mut [f64], failed: &mut [bool]) {
    let Some(stop) = plan.stop_failures.map(|stop| stop as usize) else { return };
    let mut failures: Vec<f64> = time.iter().zip(&*failed).filter(|row| *row.1).map(|row| *row.0).collect();
    if failures.len() >= stop {
        let end = *failures.select_nth_unstable_by(stop - 1, f64::total_cmp).1;
        time.iter_mut().zip(failed).filter(|row| *row.0 > end).for_each(|(age, failed)| (*age, *failed) = (end, false));
    }
}

/// Failed units are replaced by new ones; withdrawn units are not.
fn with_replacement(
    distribution: &dyn Distribution,
    plan: &Plan,
    stream: &mut Stream,
    time: &mut Vec<f64>,
    failed: &mut Vec<bool>,
) -> Result<()> {
    // (clock at which the unit leaves, clock at which it came, its age then, whether it fails). Times that are not
    // negative sort as their bits do.
    let mut running = BinaryHeap::new();
    let mut new_unit = |now: f64| {
        let (life, withdrawn) = (
            distribution.sample(stream),
            plan.censoring.as_ref().map_or(INF, |distribution| distribution.sample(stream)),
        );
        let age = life.min(withdrawn);
        require!(age >= 0.0, "a test with replacement needs lives that are never negative, but one was {age}");
        Ok(Reverse(((now + age).to_bits(), now.to_bits(), age.to_bits(), life <= withdrawn)))
    };
    for _ in 0..plan.units {
        running.push(new_unit(0.0)?);
    }
    let (mut end, mut failures) = (plan.duration.unwrap_or(INF), 0);
    while let Some(&Reverse((leaves, _, age, fails))) = running.peek().filter(|next| f64::from_bits(next.0.0) <= end) {
        running.pop();
        time.push(f64::from_bits(age));
        failed.push(fails);
        failures += usize::from(fails);
        if fails && Some(failures as u64) == plan.stop_failures {
            end = f64::from_bits(leaves);
            break;
        }
        if failures > MOST_FAILURES {
            bail!(Limit, "the plan runs past {MOST_FAILURES} failures; shorten it, or give stop_failures");
        }
        if fails {
            running.push(new_unit(f64::from_bits(leaves))?);
        }
    }
    time.extend(running.iter().map(|unit| end - f64::from_bits(unit.0.1)));
    failed.resize(time.len(), false);
    Ok(())
}
