//! Age replacement, block replacement and periodic overhaul with minimal repair: the cost of renewing at each age,
//! under one life distribution.

use crate::counts::{Accuracy, RenewalFunction};
use crate::distributions::FamilyDistribution;
use crate::error::{Error, Result, bail, finite, positive, require};
use crate::numeric::logs::Tails;
use crate::numeric::panel::{self, Panel};
use crate::numeric::{INF, roots};

#[derive(Clone, Copy)]
pub enum Costs {
    /// A failure renews the part too. With a `discount` rate the cost is a present value, and otherwise a rate.
    Replacement { planned: f64, failure: f64, discount: f64 },
    /// A failure renews the part, but does not move the date of its next planned replacement.
    Block { planned: f64, failure: f64 },
    /// A failure is repaired to the state just before it, and only an overhaul renews.
    Overhaul { overhaul: f64, repair: f64 },
}

impl Costs {
    pub fn checked(self) -> Result<Self> {
        match self {
            Self::Replacement { planned, failure, discount } => {
                _ = (positive("planned_cost", planned)?, positive("failure_cost", failure)?);
                require!(finite("discount_rate", discount)? >= 0.0, "discount_rate cannot be negative");
            }
            Self::Block { planned, failure } => {
                _ = (positive("planned_cost", planned)?, positive("failure_cost", failure)?)
            }
            Self::Overhaul { overhaul, repair } => {
                _ = (positive("overhaul_cost", overhaul)?, positive("repair_cost", repair)?)
            }
        }
        Ok(self)
    }

    fn discount(self) -> f64 {
        if let Self::Replacement { discount, .. } = self { discount } else { 0.0 }
    }
}

/// An age, with the discounted integrals up to it of the reliability and of the unreliability.
type Knot = (f64, [f64; 2]);

pub struct CostCurve {
    pub distribution: FamilyDistribution,
    costs: Costs,
    knots: Vec<Knot>,
    /// The cost of never renewing by plan.
    never: f64,
    /// For block replacement.
    renewals: Option<RenewalFunction>,
}

impl CostCurve {
    /// Knots stand `spacing` apart in ln of the cumulative hazard, and closer where the integrals need it.
    pub fn new(distribution: FamilyDistribution, costs: Costs, spacing: f64) -> Result<Self> {
        require!(
            distribution.proper() && distribution.discrete().is_none(),
            "the life must be a proper, continuous distribution, such as a bt.Weibull or the result of bt.fit"
        );
        let mut curve = Self { distribution, costs, knots: vec![(0.0, [0.0; 2])], never: 0.0, renewals: None };
        if let Costs::Block { planned, failure } = costs {
            return curve.in_blocks(planned, failure, spacing);
        }
        if let Costs::Overhaul { overhaul, repair } = costs {
            let Some(distribution) = curve.distribution.location_scale() else {
                bail!(
                    Data,
                    "an overhaul interval needs a power law process (Crow-AMSAA), such as bt.growth.fit(history)"
                )
            };
            let ln_best = distribution.location
                + (overhaul / (repair * (distribution.inverse_scale - 1.0).abs().max(1e-9))).ln()
                    / distribution.inverse_scale;
            curve.knots = [-1.0, 1.0].map(|side: f64| ((ln_best + side).clamp(-700.0, 700.0).exp(), [0.0; 2])).into();
            curve.never = repair * (-distribution.location).exp() * INF.powf(distribution.inverse_scale - 1.0);
            return Ok(curve);
        }
        let steps = (0..)
            .map(|i| 4.0 - spacing * f64::from(i) * (1.0 + spacing * f64::from(i) / 10.0))
            .take_while(|ln_h| *ln_h > -40.0);
        let mut ages: Vec<f64> = steps
            .chain([5.0, 6.5])
            .map(|ln_h| curve.distribution.quantile(Tails::from_ln_cumulative_hazard(ln_h)))
            .collect();
        let horizons = [0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 40.0].map(|lives| lives / costs.discount());
        ages.extend(horizons.into_iter().chain([curve.distribution.support().0, curve.distribution.support().1]));
        ages.extend(curve.distribution.breaks());
        ages.retain(|age| *age > 0.0 && *age < INF);
        ages.sort_by(f64::total_cmp);
        ages.dedup();
        ages.into_iter().for_each(|age| curve.extend(age, 1e-10 * spacing.powi(4).max(1e-2), 0));
        curve.never = match costs {
            Costs::Replacement { failure, discount: 0.0, .. } if curve.distribution.support().0 >= 0.0 => {
                failure / curve.distribution.mean()
            }
            _ => curve.cost(curve.knots[curve.knots.len() - 1].0),
        };
        Ok(curve)
    }

    /// The knots are the intervals worth trying. Each costs at least planned / T, and also at least
    /// never - (failure - planned) / T, since the renewal function is at least T / mean - 1.
    fn in_blocks(mut self, planned: f64, failure: f64, spacing: f64) -> Result<Self> {
        /// A cost that is still falling after so many mean lives saves next to nothing.
        const MOST_LIVES: f64 = 16.0;
        let life = &self.distribution;
        let renewals =
            RenewalFunction::new(life.clone(), if spacing < 1.0 { Accuracy::Full } else { Accuracy::OfDraw })?;
        self.never = match life.support().0 < 0.0 {
            true => Self::new(life.clone(), Costs::Replacement { planned, failure, discount: 0.0 }, spacing)?.never,
            false => failure / life.mean(),
        };
        let (shortest, longest) = ((planned / self.never).max(1e-300), (MOST_LIVES * failure / self.never).min(1e300));
        if planned < failure && shortest < longest && !life.is_memoryless() {
            let step = (0.3 * spacing).max((longest.ln() - shortest.ln()) * spacing / 60.0);
            let even = (0..).map(|i| (shortest.ln() + step * f64::from(i)).exp()).take_while(|age| *age < longest);
            // A narrow distribution has its minimum just before the first failures.
            let ln_hazards = (0..).map(|i| 1.0 - 2.0 * spacing * f64::from(i)).take_while(|ln_h| *ln_h > -16.0);
            let quantiles = ln_hazards.map(|ln_h| life.quantile(Tails::from_ln_cumulative_hazard(ln_h)));
            let mut ages = Vec::from_iter(even.chain(quantiles).chain([life.support().0]).chain(life.breaks()));
            ages.retain(|age| (0.999 * shortest..longest).contains(age));
            ages.sort_by(f64::total_cmp);
            ages.dedup();
            let mut least = self.never;
            for age in ages {
                let expected = match renewals.renewals(age) {
                    // A vague posterior has draws whose mean is astronomically beyond their median.
                    Err(Error::Limit(_)) => break,
                    found => found?,
                };
                self.knots.push((age, [0.0; 2]));
                if self.never - (failure - planned) / age > least {
                    break;
                }
                least = least.min((planned + failure * expected) / age);
            }
        }
        Ok(Self { renewals: Some(renewals), ..self })
    }

    /// NaN where it cannot be computed.
    fn of_renewals(&self, f: impl Fn(&RenewalFunction) -> Result<f64>) -> f64 {
        self.renewals.as_ref().and_then(|renewals| f(renewals).ok()).unwrap_or(f64::NAN)
    }

    /// The two integrals between ages; over ln age, unless they start at 0.
    fn panels(&self, from: f64, to: f64) -> [Panel; 2] {
        let (start, end) = if from > 0.0 { (0.0, (to / from).ln()) } else { (0.0, to) };
        let values = panel::nodes(start, end).map(|v| {
            let (age, jacobian) = if from > 0.0 { (from * v.exp(), from * v.exp()) } else { (v, 1.0) };
            let (tails, discount) = (self.distribution.tails(age.min(to)), self.costs.discount());
            let failed = if discount > 0.0 { (tails.ln_cdf - discount * age).exp() } else { 0.0 };
            [jacobian * (tails.ln_survival - discount * age).exp(), jacobian * failed]
        });
        [0, 1].map(|i| Panel::new(start, end, values.map(|both| both[i])))
    }

    fn extend(&mut self, to: f64, tolerance: f64, depth: usize) {
        let (from, sums) = self.knots[self.knots.len() - 1];
        let panels = self.panels(from, to);
        let rough = panels[0].error + panels[1].error
            > tolerance * (sums[0] + sums[1] + panels[0].integral + panels[1].integral);
        if rough && depth < 24 && self.knots.len() < 4000 {
            self.extend(if from > 0.0 { from.sqrt() * to.sqrt() } else { to / 16.0 }, tolerance, depth + 1);
            return self.extend(to, tolerance, depth + 1);
        }
        self.knots.push((to, [0, 1].map(|i| sums[i] + panels[i].integral)));
    }

    /// Discounted: the mean length of a cycle, and the chances that it ends by plan and by failure.
    fn cycle(&self, age: f64) -> [f64; 3] {
        let (from, mut sums) = self.knots[self.knots.partition_point(|knot| knot.0 <= age).max(1) - 1];
        if age > from {
            sums.iter_mut().zip(self.panels(from, age)).for_each(|(sum, panel)| *sum += panel.integral);
        }
        let (tails, discount) = (self.distribution.tails(age), self.costs.discount());
        [
            sums[0],
            (tails.ln_survival - discount * age).exp(),
            (tails.ln_cdf - discount * age).exp() + discount * sums[1],
        ]
    }

    pub fn cost(&self, age: f64) -> f64 {
        match self.costs {
            _ if age == INF => self.never,
            Costs::Block { planned, failure } => (planned + failure * self.of_renewals(|of| of.renewals(age))) / age,
            Costs::Overhaul { overhaul, repair } => {
                (overhaul + repair * self.distribution.ln_cumulative_hazard(age).exp()) / age
            }
            Costs::Replacement { planned, failure, discount } => {
                let [length, by_plan, by_failure] = self.cycle(age);
                (planned * by_plan + failure * by_failure) / length / if discount > 0.0 { discount } else { 1.0 }
            }
        }
    }

    /// Of the cost against ln age, up to a factor that all distributions share.
    pub fn slope(&self, age: f64) -> f64 {
        match self.costs {
            Costs::Block { failure, .. } => failure * self.of_renewals(|of| of.slope(age)) - self.cost(age),
            Costs::Overhaul { overhaul, repair } => {
                let shape = self.distribution.location_scale().map_or(1.0, |distribution| distribution.inverse_scale);
                (repair * (shape - 1.0) * self.distribution.ln_cumulative_hazard(age).exp() - overhaul) / age
            }
            Costs::Replacement { planned, failure, discount } => {
                let ([length, by_plan, by_failure], density) =
                    (self.cycle(age), (self.distribution.ln_pdf(age) - discount * age).exp());
                ((failure - planned) * (density * length - by_plan * by_failure) - planned * by_plan) * (age / length)
                    / length
            }
        }
    }

    pub fn ages(&self) -> Vec<f64> {
        self.knots.iter().map(|knot| knot.0).filter(|age| *age > 0.0).collect()
    }

    pub fn best(&self) -> f64 {
        cheapest(&self.ages(), &|age| self.cost(age), &|age| self.slope(age))
    }
}

/// The cheapest of the local minima among some rising ages, and of never. A saving lost in rounding is none.
pub fn cheapest(ages: &[f64], cost: &dyn Fn(f64) -> f64, slope: &dyn Fn(f64) -> f64) -> f64 {
    let (slopes, along): (Vec<_>, _) =
        (ages.iter().map(|age| (age.ln(), slope(*age))).collect(), |v: f64| slope(v.exp()));
    let minima = slopes.windows(2).filter(|pair| pair[0].1 < 0.0 && pair[1].1 >= 0.0);
    let mut found: Vec<f64> = minima.map(|pair| roots::bracketed(along, pair[0], pair[1], 1e-12).exp()).collect();
    let never = cost(INF);
    for (end, outwards) in [(slopes.first(), 1.0), (slopes.last().filter(|_| never == INF), -1.0)] {
        let beyond = end.filter(|end| outwards * end.1 > 0.0);
        found.extend(beyond.map(|end| roots::rising(along, end.0, 1.0, (-700.0, 700.0), 1e-12).exp()));
    }
    // A minimum may be a corner, such as the age before which nothing fails, and is then one of the ages.
    let snapped =
        |minimum: f64| ages.iter().copied().find(|age| (age / minimum - 1.0).abs() < 1e-11).unwrap_or(minimum);
    let priced = found.into_iter().map(snapped).map(|age| (age, cost(age)));
    let cheaper = |best: (f64, f64), next: (f64, f64)| if next.1 < best.1 { next } else { best };
    let best = priced.fold((INF, never * (1.0 - 1e-12)), cheaper);
    // Where the density is infinite at a corner, the slope does not show the minimum.
    ages.iter().map(|&age| (age, cost(age))).fold((best.0, best.1 * (1.0 - 1e-6)), cheaper).0
}
