//! Running a study, by simulation or in closed form.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::design::Estimands;
use super::metrics::{COLUMNS, Moments, Row, SERIES, Series};
use super::{Answer, Merger, Replication, Sample, Study, Summary, Target, Truth};
use crate::data::{LifeData, sampler};
use crate::distributions::FamilyDistribution;
use crate::error::{Error, Result, bail, if_any};
use crate::growth::History;
use crate::inference::{End, Quantity};
use crate::numeric::logs::Tails;
use crate::numeric::random::Stream;
use crate::numeric::{INF, interrupt, pool};

/// Replications that share a random stream.
pub const CHUNK: u64 = 256;

/// The chunks whose summaries are stored at once.
const WINDOW: u64 = 1024;

/// What one estimator gave for one target in one replication. NaN stands for nothing.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    truth: f64,
    estimate: f64,
    squared: f64,
    covered: f64,
    width: f64,
}

impl Outcome {
    pub fn of_point(truth: f64, Answer { value, lower, upper }: Answer) -> Self {
        let estimate = if value.is_finite() { value } else { f64::NAN };
        let covered =
            if lower.is_nan() || upper.is_nan() { f64::NAN } else { f64::from(lower <= truth && truth <= upper) };
        Self {
            truth,
            estimate,
            squared: (estimate - truth).powi(2),
            covered,
            width: if lower == upper { 0.0 } else { upper - lower },
        }
    }

    fn of_curve(wanted: &Estimands, nodes: Range<usize>, answers: &[Answer]) -> Self {
        let terms = || nodes.clone().map(|i| wanted.weights[i] * (answers[i].value - wanted.truths[i]).powi(2));
        let (total, last) = (terms().sum::<f64>(), terms().next_back().unwrap_or(0.0));
        // An estimate whose tail has not died away by the last node has no finite error.
        Self { squared: if last > 0.01 * total { INF } else { total }, ..Self::of_point(f64::NAN, Answer::NONE) }
    }
}

/// Summarises each chunk of a range of replications on its own random stream, and merges them in a fixed order.
pub(super) fn run_chunks(
    range: Range<u64>,
    seed: u64,
    threads: usize,
    done: &(dyn Fn(u64) + Sync),
    chunk: impl Fn(&mut Stream, usize) -> Result<Summary> + Sync,
) -> Result<Summary> {
    let (chunks, mut merger) = (range.start / CHUNK..range.end.div_ceil(CHUNK), Merger::default());
    for first in chunks.clone().step_by(WINDOW as usize) {
        let failed = AtomicBool::new(false);
        let summaries = pool::map_on(threads, 0..WINDOW.min(chunks.end - first) as usize, |offset| {
            // Chunks start in order, so the first error is always reached and is the one reported.
            if failed.load(Ordering::Relaxed) {
                return Err(Error::Interrupted);
            }
            let (index, size) = (first + offset as u64, CHUNK.min(range.end - (first + offset as u64) * CHUNK));
            let summary = chunk(&mut Stream::new(seed, index), size as usize);
            failed.fetch_or(summary.is_err(), Ordering::Relaxed);
            done(size);
            summary
        });
        if let Some(Err(error)) =
            summaries.iter().find(|summary| summary.as_ref().is_err_and(|error| *error != Error::Interrupted))
        {
            return Err(error.clone());
        }
        summaries.into_iter().try_for_each(|summary| summary.map(|summary| merger.push(summary)))?;
    }
    Ok(merger.total())
}

/// From the outcomes of each estimator for each target. The truth is the same in all, unless it `varies`.
pub(super) fn summarise(
    outcomes: &[Vec<Outcome>],
    targets: usize,
    baseline_index: usize,
    varies: bool,
    intervals: bool,
) -> Vec<[Moments; SERIES]> {
    let cell = |(index, own): (usize, &Vec<Outcome>)| {
        let size = own.len();
        let baseline = &outcomes[baseline_index * targets + index % targets];
        let paired = || {
            own.iter().zip(baseline).map(|(a, b)| (a.squared, b.squared)).filter(|(a, b)| !a.is_nan() && !b.is_nan())
        };
        let mut cell = [Moments::default(); SERIES];
        cell[Series::Truth as usize] =
            Moments::of(own.iter().take(if varies { size } else { 1 }).map(|outcome| outcome.truth));
        cell[Series::Estimate as usize] = Moments::of(own.iter().map(|outcome| outcome.estimate));
        cell[Series::Error as usize] = Moments::of(own.iter().map(|outcome| outcome.estimate - outcome.truth));
        let squared = Moments::of(own.iter().map(|outcome| outcome.squared));
        cell[Series::Squared as usize] = squared;
        let alone = index / targets == baseline_index;
        cell[Series::Own as usize] = if alone { squared } else { Moments::of(paired().map(|pair| pair.0)) };
        cell[Series::Baseline as usize] = if alone { squared } else { Moments::of(paired().map(|pair| pair.1)) };
        cell[Series::Difference as usize] =
            Moments::of(paired().take(if alone { 2 } else { size }).map(|(a, b)| a - b));
        if intervals {
            cell[Series::Covered as usize] = Moments::of(own.iter().map(|outcome| outcome.covered));
            cell[Series::Width as usize] = Moments::of(own.iter().map(|outcome| outcome.width));
        }
        cell
    };
    outcomes.iter().enumerate().map(cell).collect()
}

impl Study {
    /// Runs a range of the replications, which must start at a multiple of a power of two chunks no less than its
    /// length. `done` hears of each finished chunk.
    pub fn run(
        &self,
        range: Range<u64>,
        seed: u64,
        confidence: Option<f64>,
        threads: usize,
        done: &(dyn Fn(u64) + Sync),
    ) -> Result<Summary> {
        let lower = confidence.map(|confidence| End::new(confidence, false, true).map(|end| end.p)).transpose()?;
        let threads = if self.estimators.iter().all(|estimator| estimator.parallel()) { threads } else { 1 };
        run_chunks(range, seed, threads, done, |stream, size| self.chunk(stream, size, lower))
    }

    fn chunk(&self, stream: &mut Stream, size: usize, lower: Option<Tails>) -> Result<Summary> {
        interrupt::check()?;
        let targets = self.targets.len();
        let mut outcomes: Vec<Vec<Outcome>> =
            (0..self.estimators.len() * targets).map(|_| Vec::with_capacity(size)).collect();
        if lower.is_some() || !self.count_survivors(stream, size, &mut outcomes)? {
            self.replicate(stream, size, lower, &mut outcomes)?;
        }
        let varies = self.truth.is_random() || self.targets.contains(&Target::CurrentMtbf);
        Ok(Summary(summarise(&outcomes, targets, self.baseline, varies, lower.is_some()), Vec::new()))
    }

    fn replicate(
        &self,
        stream: &mut Stream,
        size: usize,
        lower: Option<Tails>,
        outcomes: &mut [Vec<Outcome>],
    ) -> Result<()> {
        let varies = self.truth.is_random();
        let mut workers: Vec<_> = self.estimators.iter().map(|estimator| estimator.worker()).collect::<Result<_>>()?;
        let mut sampler = sampler::Sampler::new(&self.plan);
        let mut sample =
            if self.growth { Sample::Growth(History::default()) } else { Sample::Lives(Arc::new(LifeData::none())) };
        let ((mut distribution, mut parameters), mut wanted, mut answers) =
            (self.truth.draw(stream), Estimands::default(), Vec::new());
        for replication in 0..size {
            if varies {
                (distribution, parameters) = self.truth.draw(stream);
            }
            let end = match &mut sample {
                Sample::Lives(data) => sampler.simulate(&distribution, stream, Arc::make_mut(data)).map(|()| 0.0)?,
                Sample::Growth(history) => {
                    Self::process(&parameters).simulate(&self.plan, stream, history).map(|()| history.end())?
                }
            };
            if replication == 0 || varies || self.targets.contains(&Target::CurrentMtbf) {
                wanted = self.estimands(&distribution, &parameters, end)?;
            }
            if replication % 8 == 0 {
                interrupt::check()?;
            }
            for (worker, outcomes) in workers.iter_mut().zip(outcomes.chunks_mut(self.targets.len())) {
                answers.clear();
                answers.resize(wanted.estimands.len(), Answer::NONE);
                if if_any(worker(
                    &Replication { plan: &self.plan, sample: &sample, estimands: &wanted.estimands, lower },
                    &mut answers,
                ))?
                .is_none()
                {
                    answers.fill(Answer::NONE);
                }
                for ((target, span), outcomes) in self.targets.iter().zip(&wanted.spans).zip(outcomes) {
                    outcomes.push(match target {
                        Target::Curve => Outcome::of_curve(&wanted, span.clone(), &answers),
                        _ => Outcome::of_point(wanted.truths[span.start], answers[span.start]),
                    });
                }
            }
        }
        Ok(())
    }

    /// A short cut where every estimator needs only the survivors at each age: each unit's uniform number is compared
    /// with the true reliability, and never turned into a life. The samples are those of `replicate`.
    fn count_survivors(&self, stream: &mut Stream, size: usize, outcomes: &mut [Vec<Outcome>]) -> Result<bool> {
        let Truth::Parametric(family, parameters) = &self.truth else { return Ok(false) };
        let distribution: FamilyDistribution = (family.construct)(parameters);
        let age =
            |target: &Target| if let Target::Quantity(Quantity::Reliability(t)) = target { Some(*t) } else { None };
        let Some(ages) = self.targets.iter().map(age).collect::<Option<Vec<f64>>>() else { return Ok(false) };
        let lines = self
            .estimators
            .iter()
            .flat_map(|estimator| ages.iter().map(|&t| estimator.by_survivors(t, self.plan.units as f64)));
        let applies = !self.growth && self.plan.is_complete() && sampler::by_inversion(&distribution).is_some();
        let Some(lines) = applies.then(|| lines.collect::<Option<Vec<_>>>()).flatten() else { return Ok(false) };
        let (truths, units) = (self.estimands(&distribution, parameters, 0.0)?.truths, self.plan.units as usize);
        let (batch, mut uniforms) = ((4096 / units).max(1), Vec::new());
        for first in (0..size).step_by(batch) {
            interrupt::check()?;
            uniforms.resize(units * batch.min(size - first), 0.0);
            stream.fill_uniform(&mut uniforms);
            for ((outcomes, (intercept, slope)), &truth) in outcomes.iter_mut().zip(&lines).zip(truths.iter().cycle()) {
                outcomes.extend(uniforms.chunks_exact(units).map(|sample| {
                    let survivors = sample.iter().map(|&unit| u32::from(unit < truth)).sum::<u32>();
                    Outcome::of_point(truth, Answer { value: intercept + slope * f64::from(survivors), ..Answer::NONE })
                }));
            }
        }
        Ok(true)
    }

    /// The metrics without simulation, for the estimators and plans that have them in closed form.
    pub fn exact(&self) -> Result<Vec<Row>> {
        let (distribution, parameters) = self.truth.draw(&mut Stream::new(0, 0));
        let wanted = self.estimands(&distribution, &parameters, 1.0)?;
        let mut rows: Vec<Row> = Vec::new();
        for estimator in &self.estimators {
            for (target, span) in self.targets.iter().zip(&wanted.spans) {
                let each =
                    span.clone().map(|i| estimator.exact(self, wanted.estimands[i], wanted.truths[i]).transpose());
                let Some(each) = each.collect::<Option<Result<Vec<_>>>>().transpose()? else {
                    bail!(
                        NoEstimate,
                        "closed forms exist only for the Dirichlet estimate of reliability from complete samples of a fixed \
                         truth, and for the growth maximum-likelihood estimates after a set number of failures; use run"
                    )
                };
                let mse = |[truth, mean, variance]: [f64; 3]| variance + (mean - truth).powi(2);
                let (mut row, [truth, mean, variance]) = ([0.0; COLUMNS.len()], each[0]);
                row[..5].copy_from_slice(&match target {
                    Target::Curve => {
                        let integral = each
                            .iter()
                            .zip(&wanted.weights[span.clone()])
                            .map(|(node, weight)| weight * mse(*node))
                            .sum();
                        [f64::NAN, f64::NAN, f64::NAN, f64::NAN, integral]
                    }
                    _ => [truth, mean, mean - truth, variance, mse(each[0])],
                });
                rows.push(row);
            }
        }
        let targets = self.targets.len();
        let baseline: Vec<f64> = rows[self.baseline * targets..][..targets].iter().map(|row| row[4]).collect();
        rows.iter_mut().enumerate().for_each(|(i, row)| row[10] = row[4] / baseline[i % targets]);
        Ok(rows)
    }
}
