//! A count of failures in an exposure, as a model for the engine. Its one parameter is ln of the rate.

use std::sync::Arc;

use ndarray::array;

use crate::distributions::Link;
use crate::model::{Canonical, Derivatives, Mode, Model, ModelFit, Parameter};

struct Poisson {
    failures: f64,
    ln_exposure: f64,
    parameters: [Parameter; 1],
}

pub fn fit(failures: f64, exposure: f64) -> ModelFit {
    let model = Poisson { failures, ln_exposure: exposure.ln(), parameters: [Parameter::new("rate", Link::Log)] };
    let (theta, covariance_factor) = (model.starts().remove(0), array![[failures.sqrt().recip()]]);
    let best = Mode { ln_likelihood: model.ln_likelihood(&theta), theta, covariance_factor, at_limit: None };
    ModelFit { model: Arc::new(model), mle: best.into() }
}

impl Model for Poisson {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        let ln_expected = theta[0] + self.ln_exposure;
        self.failures * ln_expected - ln_expected.exp()
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        vec![vec![self.failures.ln() - self.ln_exposure]]
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let (value, expected) = (self.ln_likelihood(theta), (theta[0] + self.ln_exposure).exp());
        Some(Derivatives { value, gradient: array![self.failures - expected], hessian: array![[-expected]] })
    }

    fn canonical(&self, _best: &[f64]) -> Option<Vec<Canonical<'_>>> {
        Some(vec![Canonical { block: 0..1, phi: Box::new(|theta| array![theta[0]]) }])
    }
}
