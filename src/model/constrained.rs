//! A model with one function of its parameters held at a value: exactly, or by a quadratic penalty.

use ndarray::Axis;

use super::{Conditional, Derivatives, Model, Parameter, differences};
use crate::numeric::INF;

pub type Function<'a> = &'a (dyn Fn(&[f64]) -> f64 + Sync);
/// Given the other parameters and an estimand's value, the value of one parameter; not finite if there is none.
pub type Solve<'a> = &'a (dyn Fn(&[f64], f64) -> f64 + Sync);

/// The model in all its parameters but one, which is fixed or else follows from the others.
pub(super) struct Constrained<'a> {
    model: &'a dyn Model,
    index: usize,
    value: f64,
    solve: Option<Solve<'a>>,
    parameters: Vec<Parameter>,
}

impl<'a> Constrained<'a> {
    pub fn fixed(model: &'a dyn Model, index: usize, value: f64) -> Self {
        let mut parameters = model.parameters().to_vec();
        parameters.remove(index);
        Self { model, index, value, solve: None, parameters }
    }

    pub fn solved(model: &'a dyn Model, index: usize, solve: Solve<'a>, value: f64) -> Self {
        Self { solve: Some(solve), ..Self::fixed(model, index, value) }
    }

    pub fn reduce(&self, theta: &[f64]) -> Vec<f64> {
        [&theta[..self.index], &theta[self.index + 1..]].concat()
    }

    pub fn expand(&self, rest: &[f64]) -> Vec<f64> {
        let mut theta = [&rest[..self.index], &[self.value], &rest[self.index..]].concat();
        if let Some(solve) = self.solve {
            theta[self.index] = solve(&theta, self.value);
        }
        theta
    }
}

impl Model for Constrained<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, rest: &[f64]) -> f64 {
        let theta = self.expand(rest);
        if theta[self.index].is_finite() { self.model.ln_likelihood(&theta) } else { -INF }
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        self.model.starts().iter().map(|start| self.reduce(start)).collect()
    }

    fn derivatives(&self, rest: &[f64]) -> Option<Derivatives> {
        let all = self.solve.is_none().then(|| self.model.derivatives(&self.expand(rest)))??;
        let kept: Vec<usize> = (0..=rest.len()).filter(|&i| i != self.index).collect();
        let hessian = all.hessian.select(Axis(0), &kept).select(Axis(1), &kept);
        Some(Derivatives { value: all.value, gradient: all.gradient.select(Axis(0), &kept), hessian })
    }

    fn conditional(&self, rest: &[f64], index: usize) -> Option<Conditional<'_>> {
        let index = index + usize::from(index >= self.index);
        self.solve.is_none().then(|| self.model.conditional(&self.expand(rest), index))?
    }
}

/// The log likelihood less half the square of (estimand - target) / width.
///
/// Its maximum misses the target, but lies exactly on the estimand's profile likelihood (Neale and Miller, 1997).
pub(super) struct Penalised<'a> {
    pub model: &'a dyn Model,
    pub estimand: Function<'a>,
    pub target: f64,
    pub width: f64,
    /// For finite differences.
    pub steps: &'a [f64],
}

impl Penalised<'_> {
    pub fn residual(&self, theta: &[f64]) -> f64 {
        ((self.estimand)(theta) - self.target) / self.width
    }
}

impl Model for Penalised<'_> {
    fn parameters(&self) -> &[Parameter] {
        self.model.parameters()
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        self.model.ln_likelihood(theta) - 0.5 * self.residual(theta).powi(2)
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        self.model.starts()
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        // The penalty makes a narrow, curved valley, in which BFGS is slower even than a Hessian by differences.
        let by_differences = || differences::derivatives(|theta| self.model.ln_likelihood(theta), theta, self.steps);
        let mut sum = self.model.derivatives(theta).unwrap_or_else(by_differences);
        let Derivatives { value, gradient, hessian } =
            differences::derivatives(|theta| self.residual(theta), theta, self.steps);
        sum.value -= 0.5 * value * value;
        sum.gradient.scaled_add(-value, &gradient);
        sum.hessian
            .indexed_iter_mut()
            .for_each(|((i, j), x)| *x -= gradient[i] * gradient[j] + value * hessian[[i, j]]);
        Some(sum)
    }
}
