//! Independent competing risks. The likelihood is a product over the modes, so each is maximised alone.

use std::sync::Arc;

use super::Composite;
use crate::distributions::{Competing, FamilyDistribution};
use crate::error::{Result, require};
use crate::inference::{Bounds, Fit};
use crate::model::{LifeModel, ModelFit};

impl Composite {
    /// Each fit is of one mode, with the failures by other modes as survivors.
    pub fn competing(fits: &[Arc<Fit>], bounds: Bounds) -> Result<Self> {
        require!(!fits.is_empty(), "there are no failures, and so no modes to fit");
        let each = fits.iter().map(|fit| fit.regular_mle().and_then(|_| fit.in_engine()));
        let joint = ModelFit::joint(&each.collect::<Result<Vec<_>>>()?);
        let modes = Vec::from_iter(fits.iter().map(|fit| (fit.model(), fit.free.len())));
        let distribution = move |theta: &[f64]| {
            let mut rest = theta;
            let each = modes.iter().map(|(mode, size)| mode.distribution(rest.split_off(..*size).unwrap_or(&[]), &()));
            FamilyDistribution::other(Competing(each.map(FamilyDistribution::shared).collect()))
        };
        // A mode that may come before 0 makes the life do so.
        let signed = distribution(&joint.mle.best.theta).support().0 < 0.0;
        let failures = fits.iter().map(|fit| fit.likelihood.data.tally().failures() / fit.free.len() as f64);
        let bounds = bounds.for_sample(failures.fold(f64::INFINITY, f64::min), 1, || joint.is_regular());
        Ok(Self { bounds, ..Self::new(joint, Arc::new(distribution), signed) })
    }
}
