//! The uncertainty of Turnbull's estimate: likelihood-ratio bounds, and bootstrap draws of the whole curve.

use std::sync::{Arc, OnceLock};

use super::paths::{EARLY, Knots, Tail, early_power, knots_at_steps};
use super::turnbull::{Step, Turnbull, problem, steps};
use crate::distributions::{FamilyDistribution, Link, merged_breaks};
use crate::error::{Result, number};
use crate::inference::{Computed, Coverage, End, Estimates, Life};
use crate::numeric::random::Stream;
use crate::numeric::{INF, normal, once, pool, roots};

const DRAWS: usize = 1024;

impl Turnbull {
    /// Reliability, unreliability or, on the log link, the cumulative hazard.
    pub fn estimates(self: &Arc<Self>, ages: Vec<f64>, link: Link) -> Result<Arc<dyn Estimates>> {
        ages.iter().try_for_each(|&t| number("t", t).map(drop))?;
        let (size, shared) = (ages.len(), Arc::new((self.clone(), ages, OnceLock::new())));
        let (of_value, of_sd) = (shared.clone(), shared.clone());
        Ok(Arc::new(Computed {
            size,
            value: Box::new(move |i| Ok(link.value(of_value.0.at(of_value.1[i])?.ln_cumulative_hazard()))),
            sd: Box::new(move |i| {
                let (curve, ages, life) = &*of_sd;
                curve.at(ages[i])?;
                let draws = &once(life, || curve.life(0))?.distribution;
                let draw = |k: usize| draws.draw(&[(k as f64 + 0.5) / DRAWS as f64]).ln_cumulative_hazard(ages[i]);
                let values = Vec::from_iter((0..DRAWS).map(|k| link.value(draw(k))));
                let mean = values.iter().sum::<f64>() / DRAWS as f64;
                let variance = values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / DRAWS as f64;
                Ok(if mean == INF { INF } else { variance.sqrt() })
            }),
            bound: Box::new(move |i, end| Ok(link.value(shared.0.bound(shared.1[i], end.on(link))?.ln()))),
            method: "likelihood ratio".into(),
            coverage: Coverage::Approximate,
            statistic: "Turnbull",
            warnings: Vec::new(),
            simulated: 0,
        }))
    }

    /// A bound on the cumulative hazard at t (Thomas and Grunkemeier, 1975). The Lagrange multiplier of the constraint
    /// acts as so many more units, or fewer, that lived through t.
    fn bound(&self, t: f64, end: End) -> Result<f64> {
        let z = normal::quantile(end.p);
        if t <= 0.0 || z == 0.0 {
            return Ok(-self.at(t.min(self.last))?.ln_survival);
        }
        let (cells, problem) = problem(&self.data, Some(t));
        let (passed, best) = (cells.partition_point(|cell| cell.1 <= t), problem.solve(None)?);
        // Cells before the first entry say nothing: the curve is that of the units which got through them.
        let range = problem.survivors[..passed].iter().take_while(|survivors| **survivors < 0.5).count()..passed;
        let fewest = problem.survivors[range.clone()].iter().copied().fold(INF, f64::min);
        let range = if fewest == INF { 0..passed } else { range };
        if fewest == INF && t <= self.last {
            // No failure can have come by t, so the likelihood falls by the hazard for each unit that lived through it.
            return Ok(if z > 0.0 { 0.5 * z * z / self.known_alive(t) } else { 0.0 });
        }
        if z > 0.0 && (!(0.5..INF).contains(&fewest) || t > self.last) {
            return Ok(INF);
        }
        let (greatest, mut near, mut failure) = (problem.ln_likelihood(&best), best.clone(), None);
        // The hazard, and half the deviance, under a multiplier.
        let mut constrained = |multiplier: f64| {
            let mut changed = problem.clone();
            changed.survivors[range.clone()].iter_mut().for_each(|survivors| *survivors += multiplier);
            match changed.solve(Some(&near)) {
                Ok(jumps) => near = jumps,
                Err(error) => failure = Some(error),
            }
            (near[range.clone()].iter().sum::<f64>(), greatest - problem.ln_likelihood(&near))
        };
        let multiplier = |u: f64| if z > 0.0 { fewest * (-u.exp()).exp_m1() } else { u.exp() };
        let limits = if z > 0.0 { (-30.0, 2.5) } else { (-30.0, (1e3 * self.data.tally().units()).ln()) };
        let gap = |u: f64| (2.0 * constrained(multiplier(u)).1).max(0.0).sqrt() - z.abs();
        let root = roots::rising(gap, 0.0, 1.0, limits, 1e-7);
        let (hazard, fall) = constrained(multiplier(root.clamp(limits.0, limits.1)));
        failure.map_or(Ok(()), Err)?;
        Ok(match root {
            // Beyond that, the hazard goes into a cell in which no unit failed, at a constant cost.
            INF if z > 0.0 => hazard + (0.5 * z * z - fall) / fewest,
            // Where the data allow that nothing has failed by t, the bound is 0.
            INF => 0.0,
            _ => hazard,
        })
    }

    fn known_alive(&self, age: f64) -> f64 {
        let alive = self.data.rows().filter(|row| row.entry < age && row.upper > age && row.lower >= age);
        alive.map(|row| row.count).sum()
    }

    /// Each draw refits the units, drawn with replacement, and puts each step at a random age within its interval. Half
    /// a failure and half a survivor are supposed, as by Jeffreys's prior, so that the draws do not collapse at the ends.
    pub fn life(&self, source: u64) -> Result<Life> {
        let ends = merged_breaks(self.steps.iter().map(|step| vec![step.lower, step.upper]));
        let within =
            |step: &Step| Vec::from_iter((1..8).map(|i| step.lower + (step.upper - step.lower) * f64::from(i) / 8.0));
        let inner = merged_breaks(
            self.steps.iter().filter(|step| step.lower < step.upper && self.steps.len() < 32).map(within),
        );
        let first = self.steps.iter().map(|step| step.upper).find(|age| *age > 0.0).unwrap_or(INF).min(self.last);
        let early = EARLY.map(|share| share * first).into();
        let mut ages = merged_breaks([vec![0.0, self.last], early, knots_at_steps(&ends), inner].into_iter());
        ages.retain(|age| (0.0..=self.last).contains(age));
        let mut estimate = ages.iter().map(|&age| Ok(-self.at(age)?.ln_survival)).collect::<Result<Vec<_>>>()?;
        let (censored, total) = (estimate[estimate.len() - 1] < INF, self.data.tally().units());
        let event = |i: usize| {
            let left = |i: Option<usize>| total * i.map_or(1.0, |i| (-self.steps[i].cumulative_hazard).exp());
            (self.steps[i].upper, left(i.checked_sub(1)), left(i.checked_sub(1)) - left(Some(i)))
        };
        let tail = Tail::of((0..self.steps.len()).rev().map(event)).filter(|_| !censored);
        ages.extend(tail.iter().flat_map(Tail::knots).filter(|age| *age > self.last));
        estimate.resize(ages.len(), INF);
        let knots = Knots::new(ages.clone(), censored);
        // Those known to be alive are too few where intervals are wide, so the estimate's own count is used too.
        let units = self.data.tally().units() - self.data.tally().late;
        let withdrawn = |age: f64| {
            self.data.rows().filter(|row| row.survived() && row.lower < age).map(|row| row.count).sum::<f64>()
        };
        let at_risk =
            |(&age, hazard): (&f64, &f64)| self.known_alive(age).max((units - withdrawn(age)) * (-hazard).exp());
        let at_risk = Vec::from_iter(ages.iter().zip(&estimate).map(at_risk));
        let data = self.data.canonical()?;
        let draws = pool::try_each(DRAWS, 8, |draw| {
            let stream = &mut Stream::new(0, draw as u64);
            let refitted = steps(&data.resampled(stream))?;
            let (position, extra) = (stream.uniform(), stream.gamma(0.5));
            let (power, beyond) = (early_power(stream), tail.as_ref().map(|tail| tail.draw(stream)));
            let most = beyond.as_ref().map_or(INF, |_| (stream.gamma(total + 0.5) / stream.gamma(0.5)).ln_1p());
            let at = |(&age, &at_risk): (&f64, &f64)| {
                let passed =
                    refitted.partition_point(|step| step.upper - position * (step.upper - step.lower.max(0.0)) <= age);
                let hazard = passed.checked_sub(1).map_or(0.0, |last| refitted[last].cumulative_hazard);
                let supposed = if at_risk > 0.0 { extra / at_risk * (age / first).min(1.0).powf(power) } else { 0.0 };
                (hazard + supposed).min(most) + beyond.as_ref().map_or(0.0, |beyond| beyond(age))
            };
            Ok(ages.iter().zip(&at_risk).map(at).collect())
        })?;
        Ok(knots.life(draws, source)?.around(FamilyDistribution::other(knots.curve(estimate))))
    }
}
