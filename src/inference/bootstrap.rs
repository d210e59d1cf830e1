//! Refitting simulated repeats of a test: percentile bounds, and the p value of a distance.

use std::sync::Arc;

use super::{Computed, Coverage, Estimates, Fit, Fitter, Method, Quantity, Sampling, quick_maximum};
use crate::data::sampler::Sampler;
use crate::data::{LifeData, Plan, RiskTable, Rounding};
use crate::distributions::{FamilyDistribution, LocationScale, Parameters, Standard};
use crate::error::{Result, Warning, bail, if_any};
use crate::model::marginal::{Atoms, Marginal};
use crate::numeric::logs::Tails;
use crate::numeric::random::{self, Stream};
use crate::numeric::{INF, pool};

/// Repeats that share a random stream.
const BATCH: usize = 32;

/// How a repeat of the test is made.
enum Scheme<'a> {
    /// Lives from the fitted distribution, under the test's own plan.
    Planned(&'a Plan),
    /// Lives from the fitted distribution. Survivors keep their censoring times; a failed unit gets one from the data's
    /// own distribution of them, beyond its age (Davison and Hinkley, 1997). These are (age, hazard of withdrawal so
    /// far).
    Conditional(Vec<(f64, f64)>),
    /// The rows, drawn with replacement.
    Rows,
}

impl<'a> Scheme<'a> {
    fn of(data: &'a LifeData, resample: bool) -> Result<Self> {
        if resample || !data.is_simple() {
            return Ok(Self::Rows);
        }
        if let Some(plan) = data.plan() {
            return Ok(Self::Planned(plan));
        }
        let (table, mut hazard) = (RiskTable::new(data, "the bootstrap")?, 0.0);
        let step = |(age, withdrawn): (f64, f64)| {
            hazard -= (-withdrawn / table.survivors(age)).ln_1p();
            (age, hazard)
        };
        Ok(Self::Conditional(table.withdrawals().map(step).collect()))
    }

    fn repeat(&self, data: &LifeData, distribution: &FamilyDistribution, stream: &mut Stream) -> Result<LifeData> {
        let mut repeat = LifeData::none();
        match self {
            Self::Planned(plan) => Sampler::once(plan).simulate(distribution, stream, &mut repeat)?,
            Self::Conditional(withdrawals) => repeat.refill(|time, failed, count| {
                for row in data.rows() {
                    let earlier = withdrawals
                        .partition_point(|step| step.0 < row.lower)
                        .checked_sub(1)
                        .map_or(0.0, |i| withdrawals[i].1);
                    // Survivors of one age share it, so only those that fail in the repeat need be drawn.
                    let by_then = distribution.tails(row.lower);
                    let drawn = if row.survived() { stream.binomial(row.count, by_then.cdf()) } else { row.count };
                    for _ in 0..drawn as u64 {
                        let (life, stop) = if row.survived() {
                            (distribution.quantile(Tails::from_cdf(by_then.cdf() * stream.uniform())), INF)
                        } else {
                            let level = earlier + stream.exponential();
                            (
                                distribution.sample(stream),
                                withdrawals
                                    .get(withdrawals.partition_point(|step| step.1 < level))
                                    .map_or(INF, |step| step.0),
                            )
                        };
                        time.push(life.min(stop));
                        failed.push(life <= stop);
                        count.push(1.0);
                    }
                    if drawn < row.count {
                        time.push(row.lower);
                        failed.push(false);
                        count.push(row.count - drawn);
                    }
                }
            }),
            Self::Rows => repeat = data.resampled(stream),
        }
        Ok(repeat)
    }
}

/// Whether repeats of these data come from the fitted distribution, and so can test it.
pub fn is_parametric(data: &LifeData) -> bool {
    data.is_simple()
}

/// `measure` of each repeat and its refitted parameters; None for a repeat that has no estimate.
pub fn refits<T: Send>(
    fit: &Fit,
    fitter: &Fitter,
    resample: bool,
    rounding: Option<Rounding>,
    Sampling { draws, seed }: Sampling,
    measure: impl Fn(&LifeData, Parameters) -> Result<T> + Sync,
) -> Result<Vec<Option<T>>> {
    let (data, mut distribution) = (&*fit.likelihood.data, (fit.family().construct)(&fit.parameters));
    if draws > random::MOST_DRAWS / 8 || data.tally().failures() > 1e7 {
        bail!(Limit, "the bootstrap takes at most {} replications of ten million failures", random::MOST_DRAWS / 8);
    }
    let (scheme, n) = (Scheme::of(data, resample)?, data.tally().units());
    if let Some(normal) = distribution.location_scale().filter(|distribution| {
        distribution.standard == Standard::Normal && fit.free.len() == 2 && data.tally().exact == n
    }) {
        // A complete normal sample has an unbiased variance to simulate from.
        let inverse_scale = normal.inverse_scale * ((n - 1.0) / n).sqrt();
        distribution = FamilyDistribution::LocationScale(LocationScale {
            inverse_scale,
            ln_inverse_scale: inverse_scale.ln(),
            ..normal
        });
    }
    let quick = quick_maximum(fitter.family, &fitter.fixed)?;
    let batches = pool::try_each(draws.div_ceil(BATCH), 1, |batch| {
        let mut stream = Stream::new(seed, batch as u64);
        let one = |_| {
            let repeat = scheme.repeat(data, &distribution, &mut stream)?;
            let repeat = Arc::new(if let Some(rounding) = rounding { rounding.applied(&repeat)? } else { repeat });
            let fast = matches!(fitter.method, Method::MaximumLikelihood(..)).then(|| quick(&repeat)).flatten();
            if_any(
                fast.map_or_else(|| Ok(fitter.fit(repeat.clone())?.parameters), Ok)
                    .and_then(|parameters| measure(&repeat, parameters)),
            )
        };
        (batch * BATCH..draws.min((batch + 1) * BATCH)).map(one).collect::<Result<Vec<_>>>()
    })?;
    Ok(batches.into_iter().flatten().collect())
}

pub struct Bootstrap {
    fit: Arc<Fit>,
    refits: Vec<Parameters>,
    method: String,
    warnings: Vec<Warning>,
}

impl Bootstrap {
    pub fn new(fit: Arc<Fit>, fitter: &Fitter, resample: bool, sampling: Sampling) -> Result<Self> {
        let refits: Vec<_> = refits(&fit, fitter, resample, None, sampling, |_, parameters| Ok(parameters))?
            .into_iter()
            .flatten()
            .collect();
        let (lost, data) = (sampling.draws - refits.len(), &fit.likelihood.data);
        if refits.is_empty() {
            bail!(NoEstimate, "no bootstrap replication had an estimate; use the default bounds (leave out bounds=)");
        }
        let kind = if resample || !is_parametric(data) { "resampling" } else { "parametric" };
        let without = if lost > 0 { format!(", {lost} without an estimate") } else { String::new() };
        let few = (data.tally().failures() < 10.0 || lost * 100 > sampling.draws).then(|| {
            Warning::Approximation(format!(
                "with so few failures bootstrap bounds are too narrow (a 90% interval covers 79% at two failures), and \
                 {lost} replications had no estimate; the default bounds are safer, so leave out bounds="
            ))
        });
        let method = format!("{kind} bootstrap, {} replications{without}", sampling.draws);
        Ok(Self { fit, refits, method, warnings: few.into_iter().collect() })
    }

    /// `base` gives the values.
    pub fn estimates(self: &Arc<Self>, base: Arc<dyn Estimates>, quantities: Vec<Quantity>) -> Arc<dyn Estimates> {
        let this = self.clone();
        let spread = Arc::new(move |i: usize| -> Result<Box<dyn Marginal>> {
            let (quantity, family): (Quantity, _) = (quantities[i], this.fit.family());
            let atoms = this.refits.iter().map(|parameters| (quantity.evaluate(family, parameters), 1.0)).collect();
            Ok(Box::new(Atoms::new(quantity.link(family), atoms)?.sampled(this.refits.len() as f64, None)))
        });
        let same = spread.clone();
        Arc::new(Computed {
            size: base.size(),
            statistic: base.statistic(),
            value: Box::new(move |i| base.value(i)),
            sd: Box::new(move |i| same(i)?.sd()),
            bound: Box::new(move |i, end| spread(i)?.value_quantile(end.p)),
            method: self.method.clone(),
            coverage: Coverage::Approximate,
            warnings: self.warnings.clone(),
            simulated: self.refits.len(),
        })
    }
}
