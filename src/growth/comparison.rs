//! The difference between the mean cumulative functions of two fleets.

use std::sync::Arc;

use super::cumulative::{Point, amount, satterthwaite, steps};
use super::{CumulativeBounds, History, MeanCumulative, System};
use crate::error::{Result, bail};
use crate::inference::{Computed, Coverage, End, Estimates, Test, chi_squared};
use crate::numeric::beta::BetaDistribution;
use crate::numeric::logs::Tails;
use crate::numeric::normal;

pub struct Comparison<'a> {
    histories: [&'a History; 2],
    curves: [MeanCumulative; 2],
    of_cost: bool,
    /// With the plain variance of Lawless and Nadeau (1995), and normal theory.
    plain: bool,
}

impl<'a> Comparison<'a> {
    pub fn new(histories: [&'a History; 2], of_cost: bool, plain: bool) -> Self {
        Self { histories, curves: histories.map(|history| MeanCumulative::new(history, of_cost)), of_cost, plain }
    }

    /// The first less the second. Each fleet's own limits are combined as in Zou and Donner (2008).
    pub fn difference(&self, ages: &[f64]) -> Result<Arc<dyn Estimates>> {
        let bounds = if self.plain { CumulativeBounds::LawlessNadeau } else { CumulativeBounds::Corrected };
        let both = |&age: &f64| Ok([self.curves[0].at(age, bounds)?, self.curves[1].at(age, bounds)?]);
        let points: Arc<Vec<[Point; 2]>> = Arc::new(ages.iter().map(both).collect::<Result<_>>()?);
        let ([one, other], plain) = (self.curves.each_ref().map(|curve| curve.unit), self.plain);
        let value = move |[a, b]: [Point; 2]| one * a.mean - other * b.mean;
        let sd = move |[a, b]: [Point; 2]| (one * a.sd).hypot(other * b.sd);
        let limit = move |[a, b]: [Point; 2], end: End| {
            let z = normal::quantile(end.p);
            let reach = |point: Point, end: End| point.limit(end) - point.mean;
            let combined = || (one * reach(a, end)).hypot(other * reach(b, end.flipped())).copysign(z);
            value([a, b]) + if plain { z * sd([a, b]) } else { combined() }
        };
        let (values, sds) = (points.clone(), points.clone());
        Ok(Arc::new(Computed {
            size: ages.len(),
            value: Box::new(move |i| Ok(value(values[i]))),
            sd: Box::new(move |i| Ok(sd(sds[i]))),
            bound: Box::new(move |i, end| Ok(limit(points[i], end))),
            method: if plain { "Lawless-Nadeau variance" } else { "combined gamma bounds" }.into(),
            coverage: Coverage::Approximate,
            statistic: "difference of mean cumulative functions",
            warnings: Vec::new(),
            simulated: 0,
        }))
    }

    /// Of equal functions, by a weighted sum of the differences of their increments. `linear` favours early ages.
    pub fn test(&self, linear: bool) -> Result<Test> {
        let [first, second] = self.curves.each_ref().map(|curve| &curve.risk_set);
        let (end, unit) = (first.end().min(second.end()), self.curves[0].unit.max(self.curves[1].unit));
        let weighted = |system: &System, k: usize| {
            let age = system.failures[k];
            let (n, m) = (first.systems(age), second.systems(age));
            let taper = if linear { (1.0 - age / end).max(0.0) } else { 1.0 };
            (n * m / (n + m) * taper * amount(system, k, self.of_cost) / unit, n * m)
        };
        let [a, b] = [0, 1].map(|i| {
            steps(self.histories[i], &self.curves[i].risk_set, |system, k| weighted(system, k).0)
                .pop()
                .unwrap_or_default()
        });
        // If the fleets are alike, any failure might have been in either. That keeps a fleet with none from seeming sure.
        let systems = self.histories.iter().flat_map(|history| &history.systems);
        let each = systems.flat_map(|system| (0..system.failures.len()).map(move |k| (system, k)));
        let pooled: f64 =
            each.map(|(system, k)| weighted(system, k)).map(|(x, product)| x * x / product.max(1.0)).sum();
        let sizes = self.histories.map(|history| history.systems.len());
        let own = [a.excess(sizes[0]), b.excess(sizes[1])];
        // A few systems may agree by chance, so each fleet's are taken to differ at least as much as those of both.
        let [n, m] = sizes.map(|size| size as f64);
        let between = (own[0].0 * n * (n - 1.0) + own[1].0 * m * (m - 1.0)) / (n + m - 2.0).max(1.0);
        let floored =
            |own: (f64, f64), size: f64| if own.0 * size < between { (between / size, n + m - 2.0) } else { own };
        let excess = [floored(own[0], n), floored(own[1], m)];
        let variance = if self.plain { a.robust + b.robust } else { pooled + excess[0].0 + excess[1].0 };
        if pooled == 0.0 {
            bail!(NoEstimate, "there is no failure at an age at which both fleets were watched, so nothing to compare");
        }
        if variance <= 1e-12 * pooled {
            bail!(NoEstimate, "the systems of each fleet do not differ, so this variance is 0; leave out bounds=");
        }
        let (statistic, freedom) = ((a.mean - b.mean).powi(2) / variance, satterthwaite(variance, &excess));
        if self.plain || freedom > 1e7 || statistic == 0.0 {
            return Ok(chi_squared(statistic, 1.0));
        }
        let p_value = BetaDistribution::new(0.5 * freedom, 0.5).tails(Tails::from_odds(freedom, statistic)).cdf();
        Ok(Test { statistic, p_value, simulation_error: 0.0 })
    }
}
