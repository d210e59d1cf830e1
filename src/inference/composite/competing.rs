//! Independent competing risks. The likelihood is a product over the modes, so each is maximised alone.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, s};

use super::Composite;
use crate::distributions::{Competing, FamilyDistribution};
use crate::error::{Result, require};
use crate::inference::{FamilyModel, Fit};
use crate::model::{Derivatives, LifeModel, Mode, Model, Parameter};

struct CompetingRisks {
    /// Each with its part of theta.
    modes: Vec<(FamilyModel, Range<usize>)>,
    parameters: Vec<Parameter>,
}

impl Composite {
    /// Each fit is of one mode, with the failures by other modes as survivors.
    pub fn competing(fits: &[Arc<Fit>]) -> Result<Self> {
        require!(!fits.is_empty(), "there are no failures, and so no modes to fit");
        let size = fits.iter().map(|fit| fit.free.len()).sum();
        let mut model = CompetingRisks { modes: Vec::new(), parameters: Vec::new() };
        let mut best = Mode {
            theta: Vec::new(),
            ln_likelihood: 0.0,
            covariance_factor: Array2::zeros((size, size)),
            at_limit: None,
        };
        for fit in fits {
            let (own, mode, part) =
                (&fit.regular_mle()?.best, fit.model(), best.theta.len()..best.theta.len() + fit.free.len());
            best.covariance_factor.slice_mut(s![part.clone(), part.clone()]).assign(&own.covariance_factor);
            best.theta.extend(&own.theta);
            best.ln_likelihood += own.ln_likelihood;
            model.parameters.extend_from_slice(mode.parameters());
            model.modes.push((mode, part));
        }
        Ok(Self::new(Arc::new(model), best.into()))
    }
}

impl Model for CompetingRisks {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        self.modes.iter().map(|(mode, part)| mode.ln_likelihood(&theta[part.clone()])).sum()
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        vec![self.modes.iter().flat_map(|(mode, _)| mode.starts().swap_remove(0)).collect()]
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let mut sum = Derivatives::zeros(theta.len());
        for (mode, part) in &self.modes {
            let own = mode.derivatives(&theta[part.clone()])?;
            sum.value += own.value;
            sum.gradient.slice_mut(s![part.clone()]).assign(&own.gradient);
            sum.hessian.slice_mut(s![part.clone(), part.clone()]).assign(&own.hessian);
        }
        Some(sum)
    }

    fn admissible(&self, theta: &[f64]) -> bool {
        self.modes.iter().all(|(mode, part)| mode.admissible(&theta[part.clone()]))
    }
}

impl LifeModel for CompetingRisks {
    type Condition = ();

    fn distribution(&self, theta: &[f64], (): &()) -> FamilyDistribution {
        let each = self.modes.iter().map(|(mode, part)| mode.distribution(&theta[part.clone()], &()).shared());
        FamilyDistribution::other(Competing(each.collect()))
    }

    /// A mode that may come before 0 makes the life do so.
    fn signed(&self) -> bool {
        self.modes.iter().any(|(mode, _)| mode.distribution(&mode.starts()[0], &()).support().0 < 0.0)
    }
}
