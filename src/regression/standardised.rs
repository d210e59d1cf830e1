//! The posterior of a life regression, in a non-centred form that can be sampled.
//!
//! With few failures, the range of the coefficients grows in proportion to the spread of life, which makes a funnel. So
//! each coefficient that has a flat prior is measured from its estimate, in units of that spread.

use crate::error::Result;
use crate::model::{Draws, LnPosterior, Model, Parameter, Sampling, local_maxima, sample};

pub struct Standardised<'a> {
    pub density: LnPosterior<'a>,
    /// The mode of that density, and which of its parameters are measured from there.
    pub centre: &'a [f64],
    pub scaled: Vec<bool>,
    /// ln of the spread over that at the mode, from the model's own parameters.
    pub ln_ratio: &'a (dyn Fn(&[f64]) -> f64 + Send + Sync),
}

impl Standardised<'_> {
    /// The density's own parameters, and ln of the Jacobian.
    fn unscaled(&self, x: &[f64]) -> (Vec<f64>, f64) {
        let ln_ratio = (self.ln_ratio)(&self.density.theta(x));
        let one =
            |i: usize| if self.scaled[i] { self.centre[i] + (x[i] - self.centre[i]) * ln_ratio.exp() } else { x[i] };
        ((0..x.len()).map(one).collect(), ln_ratio * self.scaled.iter().filter(|scaled| **scaled).count() as f64)
    }

    /// Of the model's own parameters.
    pub fn draws(&self, sampling: Sampling) -> Result<Draws> {
        let draws = sample(self, &local_maxima(self), sampling)?.0;
        draws.map(self.centre.len(), |x| self.density.theta(&self.unscaled(x).0))
    }
}

impl Model for Standardised<'_> {
    fn parameters(&self) -> &[Parameter] {
        self.density.parameters()
    }

    fn ln_likelihood(&self, x: &[f64]) -> f64 {
        let (own, ln_jacobian) = self.unscaled(x);
        // Far enough out, the coefficients overflow or lose all their digits. The density there is negligible.
        if ln_jacobian.abs() > 200.0 { f64::NEG_INFINITY } else { self.density.ln_likelihood(&own) + ln_jacobian }
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        vec![self.centre.to_vec()]
    }
}
