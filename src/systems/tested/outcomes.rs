//! The ways in which the tests could turn out: all of them if they are few enough, and otherwise a sample.

use super::{Ending, Mission, Record};
use crate::counts::Size;
use crate::distributions::{Discrete, Distribution};
use crate::error::{Result, bail};
use crate::inference::End;
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::Tails;
use crate::numeric::roots::first_count;
use crate::numeric::{INF, pool, sobol};

/// Outcomes less likely than this, in all, are left out.
const NEGLIGIBLE: f64 = 1e-13;

pub(super) struct Outcomes {
    /// For each type, its possible records and their probabilities; or the sample, all equally likely.
    each: Vec<Vec<(Record, f64)>>,
    pub sampled: bool,
}

/// The distribution of a record's failures, when its type has this ln H.
fn counts(record: Record, c: f64) -> Result<Vec<(f64, f64)>> {
    let size =
        if record.ending == Ending::Trials { Size::trials(record.amount) } else { Size::exposure(record.amount) };
    let first = first_count(|count| Ok(size.tails(count)(c).cdf() > NEGLIGIBLE), 0.0, 1.0)?;
    let last = first_count(|count| Ok(size.tails(count)(c).survival() < NEGLIGIBLE), first.min(1e15), 1.0)?;
    if last - first > 1e6 || last == INF {
        bail!(
            Limit,
            "a test this large has more than a million likely outcomes; with so many failures any method is accurate"
        );
    }
    let chance = |count: f64| if first == last { 1.0 } else { size.ln_probability(count)(c).exp() };
    Ok((0..=(last - first) as usize).map(|i| (first + i as f64, chance(first + i as f64))).collect())
}

impl Outcomes {
    /// `truth` is each type's ln H for a trial, or for a unit of exposure.
    pub fn new(plan: &[Record], truth: &[f64], most_listed: usize, draws: usize, seed: u64) -> Result<Self> {
        let listed = |(record, &c): (&Record, &f64)| {
            if record.ending == Ending::Failure { Ok(Vec::new()) } else { counts(*record, c) }
        };
        let distributions = plan.iter().zip(truth).map(listed).collect::<Result<Vec<_>>>()?;
        if (1.0..=most_listed as f64)
            .contains(&distributions.iter().map(|distribution| distribution.len() as f64).product())
        {
            let records = |(record, distribution): (&Record, Vec<(f64, f64)>)| {
                distribution.into_iter().map(|(failures, p)| (Record { failures, ..*record }, p)).collect()
            };
            return Ok(Self { each: plan.iter().zip(distributions).map(records).collect(), sampled: false });
        }
        let column = |((kind, distribution), coordinate): ((usize, Vec<(f64, f64)>), sobol::Coordinate)| {
            let (record, mut uniforms) = (plan[kind], vec![0.0; draws]);
            coordinate.fill(0, &mut uniforms);
            let distribution = (!distribution.is_empty()).then(|| Discrete::weighted(distribution));
            let draw = |p: Tails| match &distribution {
                Some(distribution) => Record { failures: distribution.quantile(p), ..record },
                None => Record {
                    amount: (LogGamma::new(record.failures).quantile(p) - truth[kind]).min(690.0).exp(),
                    ..record
                },
            };
            uniforms.into_iter().map(|u| (draw(Tails::from_cdf(u)), 1.0)).collect()
        };
        Ok(Self {
            each: distributions.into_iter().enumerate().zip(sobol::coordinates(plan.len(), seed)).map(column).collect(),
            sampled: true,
        })
    }

    pub fn count(&self) -> usize {
        if self.sampled { self.each[0].len() } else { self.each.iter().map(Vec::len).product() }
    }

    /// Infinite if they are all listed.
    pub fn draws(&self) -> f64 {
        if self.sampled { self.count() as f64 } else { INF }
    }

    /// One outcome, and its probability.
    pub fn get(&self, mut i: usize) -> (Vec<Record>, f64) {
        if self.sampled {
            return (self.each.iter().map(|column| column[i].0).collect(), self.draws().recip());
        }
        let mut chance = 1.0;
        let pick = |options: &Vec<(Record, f64)>| {
            let (record, p) = options[i % options.len()];
            (i, chance) = (i / options.len(), chance * p);
            record
        };
        (self.each.iter().map(pick).collect(), chance)
    }
}

impl Mission<'_> {
    pub(super) fn resamples(&self) -> Result<Outcomes> {
        let estimates: Vec<f64> = self.records.iter().map(|record| record.estimate()).collect();
        let settings = &self.tested.settings;
        Outcomes::new(
            &self.records,
            &estimates,
            5_000_000,
            settings.draws.unwrap_or(1 << 16).min(1 << 20),
            settings.seed,
        )
    }

    /// A quantile of the estimate, were the estimates true.
    pub(super) fn bootstrap(&self, end: End) -> Result<f64> {
        let outcomes = self.resamples()?;
        let mut estimates = pool::try_each(outcomes.count(), 4096, |i| {
            let (records, chance) = outcomes.get(i);
            Ok((
                if chance < 1e-20 { f64::NAN } else { self.system(records.iter().map(|record| record.estimate())) },
                chance,
            ))
        })?;
        estimates.retain(|estimate| !estimate.0.is_nan());
        estimates.sort_by(|a, b| if end.upper { b.0.total_cmp(&a.0) } else { a.0.total_cmp(&b.0) });
        let mut left = end.ln_risk().exp() * (1.0 - 1e-10);
        let reached = estimates.iter().find(|estimate| {
            left -= estimate.1;
            left <= 0.0
        });
        Ok(reached.or(estimates.last()).map_or(f64::NAN, |estimate| estimate.0))
    }
}
