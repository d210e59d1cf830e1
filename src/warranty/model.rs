//! The likelihood of a chart: each unit is returned in one cell, or has not been returned.

use std::sync::Arc;

use ndarray::Array1;

use super::chart::Chart;
use super::exposure::Chances;
use crate::distributions::{Defective, Distribution, FamilyDistribution, Link, LocationScale};
use crate::inference::{LogFamily, Quantity};
use crate::model::{Canonical, LifeModel, Model, Parameter};
use crate::numeric::INF;
use crate::numeric::logs::Tails;

#[derive(Clone, Copy)]
pub struct Specification {
    pub family: LogFamily,
    /// ln inverse scale, if it is known.
    pub shape: Option<f64>,
    /// Whether only a fraction of the units can fail.
    pub defective: bool,
}

/// Its theta is: what sets the location; the logarithm of any free shape; and minus that of any defective fraction.
pub struct ChartModel {
    pub chart: Arc<Chart>,
    pub specification: Specification,
    /// The quantity whose unconstrained value is first in theta. By default that is the standard variable at a typical age
    /// of the chart, which the data fix almost regardless of the shape.
    anchor: Option<Quantity>,
    ln_typical_age: f64,
    cells: usize,
    /// The outcomes are a return in each cell, and then no return after each number of cells.
    counts: Vec<f64>,
    /// The units that could have had each outcome, and had it reported.
    exposed: Vec<f64>,
    constant: f64,
    parameters: Vec<Parameter>,
}

impl ChartModel {
    pub fn new(chart: Arc<Chart>, specification: Specification, anchor: Option<Quantity>) -> Self {
        let (cells, family) = (chart.cells(), specification.family);
        let (mut counts, mut exposed, mut constant) = (vec![0.0; 2 * cells], vec![0.0; 2 * cells], 0.0);
        let (mut ages, mut squares) = (0.0, 0.0);
        for cohort in chart.cohorts.iter().filter(|cohort| !cohort.returns.is_empty()) {
            let last = cohort.returns.len() - 1;
            for (k, count) in cohort.returns.iter().enumerate() {
                let share = chart.terms.share_reported(last - k);
                counts[k] += count;
                exposed[k] += cohort.shipped * share;
                constant += if share < 1.0 { count * share.ln() } else { 0.0 };
            }
            counts[cells + last] += cohort.shipped - cohort.returned();
            exposed[cells + last] += cohort.shipped;
            let age = chart.exposure.mean_age(last);
            (ages, squares) = (ages + cohort.shipped * age, squares + cohort.shipped * age * age);
        }
        let shape = Parameter::new(family.shape_name(), Link::Log).with_limits((-7.0, 5.0));
        let sound = Parameter::new("the fraction that cannot fail", Link::Identity).with_limits((0.0, 40.0));
        let mut parameters = vec![Parameter::new("the fraction returned", Link::Identity)];
        parameters.extend(specification.shape.is_none().then_some(shape));
        parameters.extend(specification.defective.then_some(Parameter { attainable: true, ..sound }));
        let ln_typical_age = (squares / ages).ln();
        Self { chart, specification, anchor, ln_typical_age, cells, counts, exposed, constant, parameters }
    }

    /// The returns in each cell.
    pub fn returns(&self) -> &[f64] {
        &self.counts[..self.cells]
    }

    /// The units that could have been reported as returned in each cell.
    pub fn exposed(&self) -> &[f64] {
        &self.exposed[..self.cells]
    }

    /// The share of the units in service that has not been returned.
    pub fn share_working(&self) -> f64 {
        self.counts[self.cells..].iter().sum::<f64>() / self.counts.iter().sum::<f64>()
    }

    /// That of the units that can fail.
    pub fn life(&self, theta: &[f64]) -> LocationScale {
        let Specification { family, shape, .. } = self.specification;
        let life = family.distribution(0.0, shape.unwrap_or_else(|| family.shape_sign * theta[1]));
        let location = match self.anchor {
            None => self.ln_typical_age - theta[0] / life.inverse_scale,
            Some(Quantity::BLife(p)) => theta[0] - life.y_quantile(Tails::from_cdf(p)),
            Some(Quantity::Reliability(t) | Quantity::Unreliability(t)) => {
                t.ln() - life.y_quantile(Tails::from_ln_cumulative_hazard(theta[0]))
            }
            Some(_) => family.location_slope * theta[0],
        };
        LocationScale { location, ..life }
    }

    pub fn ln_defective(&self, theta: &[f64]) -> f64 {
        if self.specification.defective { -theta[theta.len() - 1] } else { 0.0 }
    }

    pub fn chances(&self, theta: &[f64]) -> Chances {
        self.chart.exposure.chances(&self.life(theta), self.ln_defective(theta).exp(), self.cells)
    }

    /// Of one outcome, less that of its being reported.
    fn ln_chance(&self, chances: &Chances, outcome: usize) -> f64 {
        let Some(last) = outcome.checked_sub(self.cells) else { return chances.within[outcome].ln() };
        let (returned, working, _) = chances.after(last + 1, &self.chart.terms);
        if returned < 0.5 { (-returned).ln_1p() } else { working.ln() }
    }

    /// The log likelihood, and the chances that it came from.
    pub fn evaluate(&self, theta: &[f64]) -> (f64, Chances) {
        let (chances, life) = (self.chances(theta), self.life(theta));
        let ln_chance = |outcome: usize| match self.chart.terms.exact_age(outcome + 1) {
            Some(age) if outcome < self.cells => self.ln_defective(theta) + life.ln_pdf(age),
            _ => self.ln_chance(&chances, outcome),
        };
        let seen = self.counts.iter().enumerate().filter(|(_, count)| **count > 0.0);
        ((self.constant + seen.map(|(outcome, count)| count * ln_chance(outcome)).sum::<f64>()).max(-INF), chances)
    }

    /// Of the units in service.
    pub fn expected_returns(&self, chances: &Chances) -> f64 {
        chances.within.iter().zip(&self.exposed).map(|(chance, units)| chance * units).sum()
    }
}

impl Model for ChartModel {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        self.evaluate(theta).0
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let Specification { family, shape, defective } = self.specification;
        let units: f64 = self.counts.iter().sum();
        let returned = (self.returns().iter().sum::<f64>().max(0.5) / units).min(0.9);
        let start = |fraction: f64| {
            let (z, s) = (family.standard.quantile(Tails::from_cdf(returned / fraction)), shape.unwrap_or(0.0));
            let parameters = family.parameters(self.ln_typical_age - z / s.exp(), s);
            let mut theta = vec![self.anchor.map_or(z, |quantity| quantity.evaluate(family.family, &parameters))];
            theta.extend(shape.is_none().then_some(0.0));
            theta.extend(defective.then_some(-fraction.ln()));
            theta
        };
        let fractions = [1.0, (1.3 * returned).min(0.95), (5.0 * returned).min(0.97)];
        fractions[..if defective { 3 } else { 1 }].iter().copied().map(start).collect()
    }

    fn canonical(&self, best: &[f64]) -> Option<Vec<Canonical<'_>>> {
        if self.specification.defective || self.chart.terms.exact_age(1).is_some() {
            return None;
        }
        let at_best = self.chances(best);
        let expected = |outcome: usize| self.exposed[outcome] * self.ln_chance(&at_best, outcome).exp();
        let outcomes = Vec::from_iter((0..2 * self.cells).filter(|&outcome| expected(outcome) > 1e-9));
        let counts = Array1::from_iter(outcomes.iter().map(|&outcome| expected(outcome)));
        let ln_chances = move |theta: &[f64]| {
            let chances = self.chances(theta);
            Array1::from_iter(outcomes.iter().map(|&outcome| self.ln_chance(&chances, outcome).max(-700.0)))
        };
        let score = |i: usize| {
            let moved = |by: f64| Vec::from_iter(best.iter().enumerate().map(|(j, x)| x + by * f64::from(i == j)));
            (ln_chances(&moved(1e-4)) - ln_chances(&moved(-1e-4))) * &counts
        };
        let (scores, centre) = (Vec::from_iter((0..best.len()).map(score)), ln_chances(best));
        let phi = move |theta: &[f64]| {
            let change = ln_chances(theta) - &centre;
            Array1::from_iter(scores.iter().map(|score| score.dot(&change)))
        };
        Some(vec![Canonical { block: 0..best.len(), phi: Box::new(phi) }])
    }
}

impl LifeModel for ChartModel {
    type Condition = ();

    fn distribution(&self, theta: &[f64], (): &()) -> FamilyDistribution {
        match (self.life(theta), self.ln_defective(theta)) {
            (life, ln_fraction) if ln_fraction < 0.0 => {
                FamilyDistribution::other(Defective::of(Arc::new(life), ln_fraction, 0.0))
            }
            (life, _) => FamilyDistribution::LocationScale(life),
        }
    }

    fn signed(&self) -> bool {
        false
    }
}
