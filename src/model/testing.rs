//! Models with known answers, for the engine's tests.

use ndarray::array;

use super::{Derivatives, Model, Parameter};
use crate::distributions::Link;

/// Each within `tolerance` of what is wanted: absolutely below 1, and relatively above.
#[track_caller]
pub fn close(found: impl IntoIterator<Item = f64>, wanted: impl IntoIterator<Item = f64>, tolerance: f64) {
    let (found, wanted) = (Vec::from_iter(found), Vec::from_iter(wanted));
    let near = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(found.len() == wanted.len() && found.iter().zip(&wanted).all(near), "{found:?} for {wanted:?}");
}

/// Analytic derivatives against differences of the log likelihood.
#[track_caller]
pub fn check_derivatives(model: &dyn Model, theta: &[f64]) {
    let (found, parameters) = (model.derivatives(theta).unwrap(), model.parameters());
    close([found.value], [model.ln_likelihood(theta)], 1e-11);
    for (i, parameter) in parameters.iter().enumerate() {
        let [down, up] = [-1e-5, 1e-5].map(|by| {
            let mut theta = theta.to_vec();
            theta[i] += by * parameter.scale;
            (model.ln_likelihood(&theta), model.derivatives(&theta).unwrap().gradient)
        });
        close([found.gradient[i] * parameter.scale], [(up.0 - down.0) / 2e-5], 1e-6);
        let row = (0..theta.len()).map(|j| found.hessian[[i, j]] * parameter.scale * parameters[j].scale);
        close(row, (0..theta.len()).map(|j| (up.1[j] - down.1[j]) / 2e-5 * parameters[j].scale), 1e-5);
    }
}

pub fn unbounded(count: usize) -> Vec<Parameter> {
    (0..count).map(|i| Parameter::new(format!("x{i}"), Link::Identity)).collect()
}

type LnLikelihood = Box<dyn Fn(&[f64]) -> f64 + Send + Sync>;

pub struct Formula {
    pub parameters: Vec<Parameter>,
    pub starts: Vec<Vec<f64>>,
    pub admissible: fn(&[f64]) -> bool,
    f: LnLikelihood,
}

impl Formula {
    pub fn new(f: impl Fn(&[f64]) -> f64 + Send + Sync + 'static, starts: Vec<Vec<f64>>) -> Self {
        Self { parameters: unbounded(starts[0].len()), starts, admissible: |_| true, f: Box::new(f) }
    }
}

impl Model for Formula {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        (self.f)(theta)
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        self.starts.clone()
    }

    fn admissible(&self, theta: &[f64]) -> bool {
        (self.admissible)(theta)
    }
}

/// theta is (mu, ln sigma). `sd` is the maximum-likelihood one.
pub struct NormalSample {
    pub count: f64,
    pub mean: f64,
    pub sd: f64,
    pub analytic: bool,
    pub parameters: [Parameter; 2],
}

impl Default for NormalSample {
    fn default() -> Self {
        let parameters = [Parameter::new("mu", Link::Identity), Parameter::new("sigma", Link::Log)];
        Self { count: 8.0, mean: 12.0, sd: 3.0, analytic: true, parameters }
    }
}

impl Model for NormalSample {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        -self.count * (theta[1] + 0.5 * (self.sd.powi(2) + (self.mean - theta[0]).powi(2)) * (-2.0 * theta[1]).exp())
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        vec![vec![0.0, 0.0]]
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let (gap, precision) = (self.mean - theta[0], self.count * (-2.0 * theta[1]).exp());
        let squares = precision * (self.sd.powi(2) + gap * gap);
        self.analytic.then(|| Derivatives {
            value: self.ln_likelihood(theta),
            gradient: array![precision * gap, squares - self.count],
            hessian: array![[-precision, -2.0 * precision * gap], [-2.0 * precision * gap, -2.0 * squares]],
        })
    }
}

/// Exact, censored and interval rows, with counts and late entries.
pub fn mixed_rows() -> crate::data::LifeData {
    let lower = vec![3.0, 4.5, 0.0, 6.0, 20.0, 41.0, 52.0, 60.0, 64.0, 75.0, 90.0];
    let upper = vec![3.0, 4.5, 5.0, 9.0, f64::INFINITY, 41.0, 52.0, 70.0, 64.0, 75.0, f64::INFINITY];
    let count = vec![1.0, 2.0, 1.0, 2.0, 3.0, 1.0, 2.0, 4.0, 1.0, 1.0, 2.0];
    let entry = vec![0.0, 0.0, 0.0, 2.0, 0.0, 10.0, 0.0, 0.0, 30.0, 0.0, 5.0];
    crate::data::LifeData::from_intervals(lower, upper, Some(count), Some(entry)).unwrap()
}
