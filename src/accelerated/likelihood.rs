//! An accelerated test as a model for the engine: a regression of ln life on the covariates of its stresses.

use std::sync::Arc;

use super::levels::{Condition, Levels, State};
use super::life_stress::Stress;
use super::squares::with_slopes_added;
use crate::distributions::{FamilyDistribution, Link};
use crate::model::{Canonical, Derivatives, LifeModel, Model, Parameter};
use crate::numeric::INF;

/// theta holds whichever are free of: ln of the shape or sigma; ln life at the centre of the test; and each slope.
pub struct StressRegression {
    pub levels: Arc<Levels>,
    /// The fixed values, and a start for the others.
    pub start: State,
    /// Whether each slope, and then the spread, is estimated.
    pub free: [bool; 3],
    /// Of each slope's covariate.
    centre: [f64; 2],
    parameters: Vec<Parameter>,
}

impl StressRegression {
    pub fn new(levels: Arc<Levels>, start: State, free: [bool; 3], centre: [f64; 2]) -> Self {
        let (mut parameters, spread) = (Vec::new(), start.ln_spread.exp());
        if let Some((name, sign)) = levels.spread().filter(|_| free[2]) {
            let ends = [-25.0, 25.0].map(|ln_spread: f64| sign * ln_spread);
            parameters.push(Parameter::new(name, Link::Log).with_limits((ends[0].min(ends[1]), ends[0].max(ends[1]))));
        }
        parameters.push(Parameter::new("the life", Link::Log).with_scale(spread));
        for (j, slope) in start.life_stress.form.slopes.iter().enumerate().filter(|(j, _)| free[*j]) {
            let range = levels
                .cells
                .cells
                .iter()
                .map(|cell| (slope.covariate(cell.stress) - centre[j]).abs())
                .fold(0.0, f64::max);
            let scale = if range > 1e-10 * centre[j].abs() { spread / range } else { 1.0 };
            parameters.push(Parameter::new(slope.name(), Link::Identity).with_scale(scale));
        }
        Self { levels, start, free, centre, parameters }
    }

    /// Where in theta a slope is or, for 2, the spread's parameter.
    pub fn position(&self, which: usize) -> Option<usize> {
        let earlier = usize::from(self.free[2]) + 1 + usize::from(which == 1 && self.free[0]);
        self.free[which].then_some(if which == 2 { 0 } else { earlier })
    }

    /// Of ln of the spread's parameter, against ln of the spread.
    fn sign(&self) -> f64 {
        self.levels.spread().map_or(1.0, |spread| spread.1)
    }

    pub fn state(&self, theta: &[f64]) -> State {
        let slopes = [0, 1].map(|j| self.position(j).map_or(self.start.life_stress.slopes[j], |i| theta[i]));
        let flat = super::LifeStressModel {
            ln_constant: theta[usize::from(self.free[2])],
            slopes: [0.0; 2],
            ..self.start.life_stress
        };
        let ln_spread = if self.free[2] { self.sign() * theta[0] } else { self.start.ln_spread };
        State { life_stress: with_slopes_added(flat, self.centre, slopes), ln_spread }
    }

    /// d ln life / d theta.
    fn covariates(&self, stress: Stress) -> impl Iterator<Item = f64> {
        let slopes = self.start.life_stress.form.slopes.iter().enumerate().filter(|(j, _)| self.free[*j]);
        self.free[2]
            .then_some(0.0)
            .into_iter()
            .chain([1.0])
            .chain(slopes.map(move |(j, slope)| slope.covariate(stress) - self.centre[j]))
    }
}

impl Model for StressRegression {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        let (State { life_stress, ln_spread }, levels) = (self.state(theta), &self.levels);
        let each = levels.cells.cells.iter().zip(&levels.likelihoods);
        each.map(|(cell, likelihood)| likelihood.at(&levels.parameters(life_stress.ln_life(cell.stress), ln_spread)))
            .sum::<f64>()
            .max(-INF)
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let State { life_stress, ln_spread } = self.start;
        let life =
            life_stress.ln_constant + life_stress.slopes[0] * self.centre[0] + life_stress.slopes[1] * self.centre[1];
        let slopes = (0..2).filter(|&j| self.free[j]).map(|j| life_stress.slopes[j]);
        vec![self.free[2].then_some(self.sign() * ln_spread).into_iter().chain([life]).chain(slopes).collect()]
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let (State { life_stress, ln_spread }, levels) = (self.state(theta), &self.levels);
        let (mut sum, mut x) = (Derivatives::zeros(theta.len()), Vec::new());
        // d ln inverse scale / d theta.
        let s = |i: usize| if i == 0 && self.free[2] { -self.sign() } else { 0.0 };
        for (cell, likelihood) in levels.cells.cells.iter().zip(&levels.likelihoods) {
            let terms =
                likelihood.location_scale_terms(&levels.parameters(life_stress.ln_life(cell.stress), ln_spread))?;
            let ([g, h], [a, b, c]) = (terms.gradient, terms.hessian);
            x.splice(.., self.covariates(cell.stress));
            sum.value += terms.value;
            sum.gradient.indexed_iter_mut().for_each(|(i, sum)| *sum += g * x[i] + h * s(i));
            sum.hessian
                .indexed_iter_mut()
                .for_each(|((i, j), sum)| *sum += a * x[i] * x[j] + b * (x[i] * s(j) + s(i) * x[j]) + c * s(i) * s(j));
        }
        Some(sum)
    }

    fn canonical(&self, best: &[f64]) -> Option<Vec<Canonical<'_>>> {
        let designs = Vec::from_iter(self.levels.likelihoods.iter().map(|likelihood| likelihood.design()));
        let life =
            |theta: &[f64], i: usize| self.distribution(theta, &Condition::Steady(self.levels.cells.cells[i].stress));
        Some(vec![Canonical::of_samples(self, best, &designs, life)])
    }
}

impl LifeModel for StressRegression {
    type Condition = Condition;

    fn distribution(&self, theta: &[f64], at: &Condition) -> FamilyDistribution {
        self.levels.life(&self.state(theta), at)
    }

    fn signed(&self) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::accelerated::squares::level;
    use crate::accelerated::{Cells, LifeStressForm};
    use crate::distributions::{EXPONENTIAL, LOGNORMAL, WEIBULL};
    use crate::model::testing::{check_derivatives, mixed_rows};

    #[test]
    fn derivatives_match_differences_whatever_is_free() {
        let (data, form) = (mixed_rows(), LifeStressForm::named("PowerArrhenius").unwrap());
        let stress = |i: usize| Stress::of([350.0 + 20.0 * (i % 3) as f64, 1.0 + (i % 2) as f64, f64::NAN]);
        for (family, free) in
            [(&WEIBULL, [true; 3]), (&LOGNORMAL, [false, true, true]), (&EXPONENTIAL, [true, true, false])]
        {
            let cells = Cells::new(&data, form, &Vec::from_iter((0..data.len()).map(stress))).unwrap();
            let start = State {
                life_stress: super::super::LifeStressModel { ln_constant: 4.0, ..level(form) },
                ln_spread: 0.0,
            };
            let model = StressRegression::new(Arc::new(Levels::new(cells, family).unwrap()), start, free, [31.0, -0.3]);
            check_derivatives(&model, &Vec::from_iter(model.starts()[0].iter().map(|x| x + 0.1)));
        }
    }
}
