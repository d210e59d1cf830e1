//! Kaplan-Meier and Nelson-Aalen curves with their confidence bounds, and the answers that follow from them.

use std::sync::{Arc, OnceLock};

use super::bands::{self, Kolmogorov};
use super::paths::{EARLY, Knots, Tail, early_power, knots_at_steps};
use super::product_limit::ProductLimit;
use crate::data::{LifeData, RiskTable};
use crate::distributions::{FamilyDistribution, Link, merged_breaks};
use crate::error::{Result, Warning, bail, fraction, number, positive, require};
use crate::inference::{Computed, Coverage, End, Estimates, Life, Quantity};
use crate::numeric::gamma::{digamma, trigamma};
use crate::numeric::logs::Tails;
use crate::numeric::{INF, memory, normal, once, pool, random};

/// Of the whole curve, when it passes on its uncertainty.
const DRAWS: usize = 4096;

pub enum Bounds {
    /// Fay, Brittain and Proschan's (2013) product of betas, matched by moments. Clopper-Pearson without censoring.
    BetaProduct,
    /// Normal theory on the logarithm of the cumulative hazard.
    Wald,
    /// The cumulative hazard plus or minus standard errors.
    WaldLinear,
    /// A band for the whole curve under any censoring, with its constants for the lower and the upper edge.
    Martingale {
        lower: f64,
        upper: f64,
    },
    Kolmogorov(Kolmogorov),
}

impl Bounds {
    /// Constants of the order of the square root of the units make the band shrink as they grow.
    pub fn martingale(data: &LifeData, lower: Option<f64>, upper: Option<f64>) -> Self {
        let usual = data.tally().units().sqrt();
        Self::Martingale { lower: lower.unwrap_or(usual), upper: upper.unwrap_or(usual) }
    }
}

pub struct StepCurve {
    pub(super) table: RiskTable,
    pub(super) curve: ProductLimit,
    bounds: Bounds,
    /// For the martingale band, the sums behind its lower and upper edge after each event.
    sums: Vec<(f64, f64)>,
    units: f64,
    pub warnings: Vec<Warning>,
}

impl StepCurve {
    /// The Kaplan-Meier curve or, with `nelson`, that of Nelson and Aalen.
    pub fn new(data: &LifeData, nelson: bool, bounds: Bounds) -> Result<Self> {
        data.require_ages(-INF, "a nonparametric curve")?;
        let (table, units) = (RiskTable::new(data, "this estimate (unlike turnbull)")?, data.tally().units());
        let mut sums = Vec::new();
        match bounds {
            Bounds::Martingale { lower, upper } => {
                require!(data.tally().late == 0.0, "this band needs units watched from new; use the default bounds");
                require!(positive("lower_tuning", lower)? <= units, "lower_tuning cannot exceed the {units} units");
                sums = bands::martingale_sums(&table, lower, positive("upper_tuning", upper)?);
            }
            Bounds::Kolmogorov(_) => {
                require!(
                    table.is_complete_before(table.last),
                    "this band needs a sample that is complete, or stopped at one age; use bounds=\"band\""
                );
            }
            _ => {}
        }
        let emptied = table.events.iter().find(|event| event.failures == event.at_risk && event.time < table.last);
        let warnings = emptied.map(|event| {
            Warning::Approximation(format!(
                "every unit then at risk failed at {}, so the units that entered later cannot lift the curve; leave \
                 out the earliest ages, or fit a family",
                event.time
            ))
        });
        Ok(Self {
            curve: ProductLimit::new(&table, nelson),
            table,
            bounds,
            sums,
            units,
            warnings: warnings.into_iter().collect(),
        })
    }

    /// The estimate of (F, R) at t. It has none beyond a final withdrawal.
    fn value(&self, t: f64) -> Result<Tails> {
        if t > self.table.last && self.table.survivors(self.table.last) > 0.0 {
            bail!(
                NoEstimate,
                "no unit was watched beyond {}, so the data say nothing of {t}; fit a family to extrapolate, as in \
                 bt.fit(data, \"weibull\")",
                self.table.last
            );
        }
        Ok(self.curve.at(self.table.passed(t)))
    }

    /// A bound on ln H at t.
    fn bound(&self, t: f64, end: End) -> f64 {
        let (passed, End { p, upper: high }) = (self.table.passed(t), end);
        let (survivors, estimate) = (self.table.survivors(t), self.curve.at(passed));
        let (hazard, spread) = (-estimate.ln_survival, normal::quantile(p) * self.curve.hazard_variance(passed).sqrt());
        match &self.bounds {
            _ if t < 0.0 => -INF,
            _ if high && t > self.table.last => INF,
            Bounds::BetaProduct => self.curve.beta_product(&self.table, passed, high.then_some(survivors), p),
            Bounds::Wald | Bounds::WaldLinear if hazard == 0.0 || hazard == INF => hazard.ln(),
            Bounds::Wald => hazard.ln() + spread / hazard,
            Bounds::WaldLinear => (hazard + spread).max(0.0).ln(),
            Bounds::Martingale { lower, .. } if high && survivors < *lower => INF,
            Bounds::Martingale { lower, .. } if high => ((self.sums[passed].0 - p.ln_survival) / lower).ln(),
            Bounds::Martingale { upper, .. } => ((self.sums[passed].1 + p.ln_cdf) / upper).max(0.0).ln(),
            Bounds::Kolmogorov(band) => {
                let shift = band.half_width(self.units, (2.0 * end.ln_risk().exp()).min(0.9999))
                    * if high { 1.0 } else { -1.0 };
                Tails::from_cdf((estimate.cdf() + shift).clamp(0.0, 1.0)).ln_cumulative_hazard()
            }
        }
    }

    /// Half the width of a Kolmogorov band.
    pub fn half_width(&self, confidence: f64) -> Result<f64> {
        let Bounds::Kolmogorov(band) = &self.bounds else {
            bail!(NoEstimate, "only a Kolmogorov band has one width throughout")
        };
        Ok(band.half_width(self.units, 1.0 - fraction("confidence", confidence)?))
    }

    pub fn ages(&self) -> Vec<f64> {
        self.table.ages()
    }

    /// At each failure: age, at risk, failures, reliability and its standard error.
    pub fn columns(&self) -> Vec<Vec<f64>> {
        let (events, curve) = (&self.table.events, &self.curve);
        pool::map_on(1 + usize::from(events.len() > pool::CHUNK), 0..5, |column| {
            let (mut values, passed) = (memory::with_room(events.len()), 1..events.len() + 1);
            match column {
                0 => values.extend(events.iter().map(|event| event.time)),
                1 => values.extend(events.iter().map(|event| event.at_risk)),
                2 => values.extend(events.iter().map(|event| event.failures)),
                3 => values.extend(passed.map(|passed| curve.reliability(passed))),
                _ => values.extend(passed.map(|passed| curve.sd(passed))),
            }
            values
        })
    }

    /// Reliability, unreliability or, on the log link, the cumulative hazard.
    pub fn estimates(self: &Arc<Self>, ages: Vec<f64>, link: Link) -> Result<Arc<dyn Estimates>> {
        ages.iter().try_for_each(|&t| number("t", t).map(drop))?;
        let collapsed = matches!(self.bounds, Bounds::Wald | Bounds::WaldLinear)
            && ages.iter().any(|&t| t > 0.0 && self.table.passed(t) == 0);
        let warning = collapsed.then(|| {
            Warning::Approximation("before the first failure these bounds collapse to certainty; use kaplan_meier's default bounds, or bounds=\"band\"".into())
        });
        let latest = ages.iter().copied().fold(-INF, f64::max);
        Ok(self.computed(
            ages,
            latest,
            warning,
            move |this, t| Ok(link.value(this.value(t)?.ln_cumulative_hazard())),
            move |this, t| {
                let passed = this.value(t).map(|_| this.table.passed(t))?;
                Ok(if link == Link::Log { this.curve.hazard_variance(passed).sqrt() } else { this.curve.sd(passed) })
            },
            move |this, t, end| Ok(link.value(this.bound(t, end.on(link)))),
        ))
    }

    /// The first ages at which the curve, and its bounds, reach each fraction failed.
    pub fn b_lives(self: &Arc<Self>, fractions: Vec<f64>) -> Result<Arc<dyn Estimates>> {
        fractions.iter().try_for_each(|&p| fraction("the fraction failed", p).map(drop))?;
        let ages = self.table.ages();
        Ok(self.computed(
            fractions,
            self.table.last,
            None,
            |this, p| {
                let reached = |i: usize| this.curve.at(i + 1).cdf() >= p * (1.0 - 1e-12);
                match this.table.events.get(first(this.table.events.len(), reached)) {
                    Some(event) => Ok(event.time),
                    None => bail!(
                        NoEstimate,
                        "the fraction failed never reaches {p} in these data; its lower bound exists, or fit a family. \
                         Ask for .lower(0.90), or extrapolate with bt.fit(data, \"weibull\")"
                    ),
                }
            },
            |_, _| {
                bail!(
                    NoEstimate,
                    "a nonparametric B-life has bounds but no standard error; ask for .lower(0.90) or .interval(0.90)"
                )
            },
            move |this, failed, end| {
                // A life is bounded below where the most that can have failed gets there, and above where the least passes it.
                let level = Tails::from_cdf(failed).ln_cumulative_hazard();
                let reached = |t: f64| {
                    if !end.upper {
                        this.bound(t, end.flipped()) >= level
                    } else {
                        this.bound(t, end.flipped()) > level
                    }
                };
                Ok(if reached(0.0) {
                    0.0
                } else {
                    ages.get(first(ages.len(), |i| reached(ages[i].next_up()))).copied().unwrap_or(INF)
                })
            },
        ))
    }

    /// The area under the curve, and under the edges of a band.
    pub fn mean_life(self: &Arc<Self>) -> Arc<dyn Estimates> {
        let by_area = self.area_estimates();
        if !matches!(self.bounds, Bounds::BetaProduct) {
            return by_area;
        }
        let (curve, drawn) = (self.clone(), OnceLock::new());
        Computed::rebounded(by_area, "fiducial draws", Coverage::Approximate, move |_, end| {
            curve.area()?;
            once(&drawn, || curve.life(0)?.estimates(&[Quantity::MeanLife], Quantity::MeanLife))?.bound(0, end.p)
        })
    }

    fn area_estimates(self: &Arc<Self>) -> Arc<dyn Estimates> {
        self.computed(
            vec![0.0],
            self.table.last,
            None,
            |this, _| Ok(this.area()?.0),
            |this, _| Ok(this.area()?.1),
            |this, _, end| {
                if !matches!(this.bounds, Bounds::Martingale { .. } | Bounds::Kolmogorov(_)) {
                    return this.area().map(|(mean, sd)| mean * (normal::quantile(end.p) * sd / mean).exp());
                }
                let ages = this.table.ages();
                let edge = |t: f64| Link::Reliability.value(this.bound(t.next_up(), end.flipped()));
                let starts = [0.0].into_iter().chain(ages.iter().copied());
                let area: f64 = starts.zip(&ages).map(|(start, end)| (end - start) * edge(start)).sum();
                Ok(if edge(this.table.last) > 0.0 { INF } else { area })
            },
        )
    }

    /// Draws of the fiducial distribution (Cui and Hannig, 2019). At each failure the cumulative hazard is exactly a sum
    /// of exponential variables, and between failures it is interpolated.
    pub fn life(&self, source: u64) -> Result<Life> {
        let (table, last) = (&self.table, self.table.last);
        let times = Vec::from_iter(table.events.iter().map(|event| event.time));
        let withdrawals = Vec::from_iter(table.withdrawals().map(|withdrawal| withdrawal.0));
        let (first, ends) = (times.first().map_or(last, |first| *first), table.survivors(last) > 0.0);
        let tail = Tail::of(table.events.iter().rev().map(|event| (event.time, event.at_risk, event.failures)));
        let tail = tail.filter(|_| !ends);
        let outer =
            [vec![0.0, last], EARLY.map(|share| share * first).into(), tail.iter().flat_map(Tail::knots).collect()];
        let mut ages = merged_breaks(outer.into_iter().chain([knots_at_steps(&times), knots_at_steps(&withdrawals)]));
        ages.retain(|age| *age >= 0.0);
        // The mean and the variance of the hazard that is gained up to each knot, from the one before.
        let mut gains = vec![(0.0, 0.0); ages.len()];
        for event in &table.events {
            let (gain, left) =
                (&mut gains[ages.partition_point(|age| *age < event.time)], event.at_risk - event.failures);
            gain.0 += digamma(event.at_risk + 1.0) - digamma(left + 1.0);
            gain.1 += trigamma(left + 1.0) - trigamma(event.at_risk + 1.0);
        }
        let knots = Knots::new(ages.clone(), ends);
        // How far each knot lies towards the next failure, or the end; and the hazard of one failure there.
        let between = |&age: &f64| {
            let passed = table.passed(age);
            let (from, to) =
                (passed.checked_sub(1).map_or(0.0, |i| times[i]), times.get(passed).map_or(last, |to| *to));
            // With late entry, the curve is that of the units that reach the first age at which any is watched.
            let watched = age > from && age <= last && table.survivors(age) > 0.0;
            if watched { ((age - from) / (to - from), table.survivors(age).recip()) } else { (0.0, 0.0) }
        };
        let between = Vec::from_iter(ages.iter().map(between));
        let draws = random::draws(DRAWS, 0, |stream| {
            let gain = |&(mean, variance): &(f64, f64)| {
                if mean > 0.0 { stream.gamma(mean * mean / variance) * variance / mean } else { 0.0 }
            };
            let drawn = Vec::from_iter(gains.iter().map(gain));
            // The failure after the last one seen may have been about to happen, or far off.
            let mut next = stream.exponential() * (2.0 * stream.uniform()).min(1.0);
            let (power, beyond) = (early_power(stream), tail.as_ref().map(|tail| tail.draw(stream)));
            let mut hazards = vec![0.0; ages.len()];
            for k in (0..ages.len()).rev() {
                let (share, unit) = between[k];
                hazards[k] = next * unit * if ages[k] < first { share.powf(power) } else { share };
                next = if drawn[k] > 0.0 { drawn[k] / gains[k].0 } else { next };
            }
            let mut total = 0.0;
            for (k, hazard) in hazards.iter_mut().enumerate() {
                total += drawn[k];
                *hazard += total + beyond.as_ref().map_or(0.0, |beyond| beyond(ages[k]));
            }
            hazards
        })?;
        let estimate = ages.iter().map(|&age| -self.curve.at(table.passed(age)).ln_survival).collect();
        Ok(knots.life(draws, source)?.around(FamilyDistribution::other(knots.curve(estimate))))
    }

    /// The mean life and its standard error.
    fn area(&self) -> Result<(f64, f64)> {
        if self.table.survivors(self.table.last) > 0.0 {
            bail!(
                NoEstimate,
                "the longest life is censored, so the mean is not determined; bounds=\"band\" bounds it below, or fit \
                 a family. For an MTTF with suspensions, write bt.fit(data, \"weibull\").mean_life()"
            );
        }
        let (events, mut beyond, mut variance) = (&self.table.events, 0.0, 0.0);
        for i in (0..events.len()).rev() {
            if beyond > 0.0 {
                variance += beyond * beyond * (self.curve.hazard_variance(i + 1) - self.curve.hazard_variance(i));
            }
            beyond += self.curve.reliability(i)
                * (events[i].time - i.checked_sub(1).map_or(0.0, |before| events[before].time));
        }
        Ok((beyond, variance.sqrt()))
    }

    fn computed(
        self: &Arc<Self>,
        points: Vec<f64>,
        latest: f64,
        warning: Option<Warning>,
        value: impl Fn(&Self, f64) -> Result<f64> + Send + Sync + 'static,
        sd: impl Fn(&Self, f64) -> Result<f64> + Send + Sync + 'static,
        bound: impl Fn(&Self, f64, End) -> Result<f64> + Send + Sync + 'static,
    ) -> Arc<dyn Estimates> {
        let (method, coverage) = match &self.bounds {
            Bounds::BetaProduct if self.table.is_complete_before(latest) => ("Clopper-Pearson", Coverage::Conservative),
            Bounds::BetaProduct => ("beta product", Coverage::Approximate),
            Bounds::Wald => ("Wald", Coverage::Approximate),
            Bounds::WaldLinear => ("Wald, linear", Coverage::Approximate),
            Bounds::Martingale { .. } => ("whole-curve band", Coverage::Conservative),
            Bounds::Kolmogorov(band) if band.exact => ("Kolmogorov band", Coverage::Conservative),
            Bounds::Kolmogorov(_) => ("Kolmogorov band, limiting", Coverage::Approximate),
        };
        let statistic = if self.curve.nelson { "Nelson-Aalen" } else { "Kaplan-Meier" };
        let (size, shared) = (points.len(), Arc::new((self.clone(), points)));
        let (for_value, for_sd) = (shared.clone(), shared.clone());
        Arc::new(Computed {
            size,
            value: Box::new(move |i| value(&for_value.0, for_value.1[i])),
            sd: Box::new(move |i| sd(&for_sd.0, for_sd.1[i])),
            bound: Box::new(move |i, end| bound(&shared.0, shared.1[i], end)),
            method: method.into(),
            coverage,
            statistic,
            warnings: warning.into_iter().collect(),
            simulated: 0,
        })
    }
}

/// The first index below `count` at which a condition that stays true is met; `count` if there is none.
fn first(count: usize, met: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, count);
    while low < high {
        let middle = (low + high) / 2;
        (low, high) = if met(middle) { (low, middle) } else { (middle + 1, high) };
    }
    low
}
