//! Independent models as one. The likelihood is their product, so each is maximised alone.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, s};

use super::{Canonical, Derivatives, Mle, Mode, Model, Parameter};

/// A model with the maximum of its likelihood.
pub struct ModelFit {
    pub model: Arc<dyn Model>,
    pub mle: Mle,
}

impl ModelFit {
    /// Its theta is theirs, one after another.
    pub fn joint(fits: &[Arc<Self>]) -> Self {
        let size = fits.iter().map(|fit| fit.mle.best.theta.len()).sum();
        let mut model = Joint { parts: Vec::new(), parameters: Vec::new() };
        let covariance_factor = Array2::zeros((size, size));
        let mut best = Mode { theta: Vec::new(), ln_likelihood: 0.0, covariance_factor, at_limit: None };
        for fit in fits {
            let (own, start) = (&fit.mle.best, best.theta.len());
            let part = start..start + own.theta.len();
            best.covariance_factor.slice_mut(s![part.clone(), part.clone()]).assign(&own.covariance_factor);
            best.theta.extend(&own.theta);
            best.ln_likelihood += own.ln_likelihood;
            model.parameters.extend_from_slice(fit.model.parameters());
            model.parts.push((fit.clone(), part));
        }
        Self { model: Arc::new(model), mle: best.into() }
    }

    /// Whether its bounds can be by the modified signed root, or are as good without.
    pub fn is_regular(&self) -> bool {
        self.mle.best.at_limit.is_none() && self.model.canonical(&self.mle.best.theta).is_some()
    }
}

struct Joint {
    /// Each with its part of theta.
    parts: Vec<(Arc<ModelFit>, Range<usize>)>,
    parameters: Vec<Parameter>,
}

impl Model for Joint {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        self.parts.iter().map(|(fit, part)| fit.model.ln_likelihood(&theta[part.clone()])).sum()
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        vec![self.parts.iter().flat_map(|(fit, _)| fit.mle.best.theta.clone()).collect()]
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let mut sum = Derivatives::zeros(theta.len());
        for (fit, part) in self.parts.iter().filter(|(_, part)| !part.is_empty()) {
            let (model, theta) = (&fit.model, &theta[part.clone()]);
            let own = model.derivatives(theta).unwrap_or_else(|| {
                let step = |i: usize| 1e-4 * fit.mle.best.standard_error(i).min(model.parameters()[i].scale);
                let steps = Vec::from_iter((0..theta.len()).map(step));
                super::differences::derivatives(|theta| model.ln_likelihood(theta), theta, &steps)
            });
            sum.value += own.value;
            sum.gradient.slice_mut(s![part.clone()]).assign(&own.gradient);
            sum.hessian.slice_mut(s![part.clone(), part.clone()]).assign(&own.hessian);
        }
        Some(sum)
    }

    fn factors(&self) -> &[(Arc<ModelFit>, Range<usize>)] {
        &self.parts
    }

    fn admissible(&self, theta: &[f64]) -> bool {
        self.parts.iter().all(|(fit, part)| fit.model.admissible(&theta[part.clone()]))
    }

    fn canonical(&self, best: &[f64]) -> Option<Vec<Canonical<'_>>> {
        let mut all = Vec::new();
        for (fit, part) in self.parts.iter().filter(|(_, part)| !part.is_empty()) {
            let shifted =
                |Canonical { block, phi }| Canonical { block: part.start + block.start..part.start + block.end, phi };
            all.extend(fit.model.canonical(&best[part.clone()])?.into_iter().map(shifted));
        }
        Some(all)
    }
}
