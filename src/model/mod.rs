//! The estimation engine: maximum likelihood, profile-likelihood bounds and posteriors for any `Model`.

pub mod confidence;
mod constrained;
mod design;
mod differences;
mod draws;
mod joint;
mod lattice;
pub mod location_scale;
pub mod marginal;
mod mle;
mod modified_root;
mod newton;
mod optimise;
mod posterior;
mod prior;
pub mod profile;
pub mod quadrature;
mod sampling;
#[cfg(test)]
pub mod testing;
mod uncertain;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2};

pub use design::Design;
pub use differences::delta_method;
pub use draws::{Diagnostics, Draws};
pub use joint::ModelFit;
pub use lattice::{Lattice, Progress, Resolution};
pub use mle::{Failure, Mle, Mode, Outcome, local_maxima, maximise};
pub use modified_root::Canonical;
pub use optimise::{Point, supremum};
pub use posterior::{Case, LnPosterior, Posterior, Representation};
pub use prior::{ParameterPrior, Prior};
pub use profile::Estimand;
pub use sampling::{Sampling, sample};
pub use uncertain::{Parametric, Source, Uncertain, layout};

use crate::distributions::{FamilyDistribution, Link};
use crate::numeric::INF;
use crate::numeric::bracket::InitialGuess;

/// One element of a model's parameter vector, theta.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: Cow<'static, str>,
    /// From the element to the value that a user sees.
    pub transform: Link,
    /// A large but plausible change: 1 for a logarithm, the spread of the data for a location. It sets first steps.
    pub scale: f64,
    /// No search goes beyond these.
    pub limits: (f64, f64),
    /// Whether the lower limit is itself a possible estimate, as 0 is for a rate.
    pub attainable: bool,
    /// A far value at which the likelihood may have levelled off, higher than any local maximum.
    pub asymptote: Option<f64>,
}

impl Parameter {
    pub fn new(name: impl Into<Cow<'static, str>>, transform: Link) -> Self {
        Self { name: name.into(), transform, scale: 1.0, limits: (-INF, INF), attainable: false, asymptote: None }
    }

    pub fn with_scale(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    pub fn with_limits(self, limits: (f64, f64)) -> Self {
        Self { limits, ..self }
    }
}

/// A log likelihood with its gradient and Hessian.
#[derive(Clone, Debug)]
pub struct Derivatives {
    pub value: f64,
    pub gradient: Array1<f64>,
    pub hessian: Array2<f64>,
}

impl Derivatives {
    pub fn zeros(size: usize) -> Self {
        Self { value: 0.0, gradient: Array1::zeros(size), hessian: Array2::zeros((size, size)) }
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.value += factor * other.value;
        self.gradient.scaled_add(factor, &other.gradient);
        self.hessian.scaled_add(factor, &other.hessian);
    }
}

/// The log likelihood as a function of one parameter, the others being fixed, and roughly where it is greatest.
pub type Conditional<'a> = (Box<dyn Fn(f64) -> f64 + 'a>, InitialGuess);

/// A likelihood in any number of parameters. The first three methods are enough; the rest add speed or safety.
pub trait Model: Send + Sync {
    fn parameters(&self) -> &[Parameter];

    /// -inf, or NaN, where the data are impossible.
    fn ln_likelihood(&self, theta: &[f64]) -> f64;

    /// Where searches begin. A likelihood that may have several maxima needs several.
    fn starts(&self) -> Vec<Vec<f64>>;

    /// Analytic derivatives, with which searches use Newton's method in place of BFGS.
    fn derivatives(&self, _theta: &[f64]) -> Option<Derivatives> {
        None
    }

    /// Fills in the gradient, and returns the log likelihood. Worth overriding where the Hessian is costly.
    fn gradient(&self, theta: &[f64], out: &mut [f64]) -> f64 {
        match self.derivatives(theta) {
            Some(found) => {
                out.iter_mut().zip(found.gradient).for_each(|(out, slope)| *out = slope);
                found.value
            }
            None => differences::gradient(|theta| self.ln_likelihood(theta), theta, self.parameters(), out),
        }
    }

    /// False for a local maximum that is no estimate, such as a spike on one observation.
    fn admissible(&self, _theta: &[f64]) -> bool {
        true
    }

    /// What the modified signed root needs, given the maximum. None for a model that is not regular.
    fn canonical(&self, _best: &[f64]) -> Option<Vec<Canonical<'_>>> {
        None
    }

    /// The independent models of which this is the product, if it is one, each with its part of theta.
    fn factors(&self) -> &[(Arc<ModelFit>, Range<usize>)] {
        &[]
    }

    /// For a parameter along which the data reduce to a few sums.
    fn conditional(&self, _theta: &[f64], _index: usize) -> Option<Conditional<'_>> {
        None
    }
}

/// A model that ends in a life distribution.
pub trait LifeModel: Model {
    /// What else the life depends on, such as a stress.
    type Condition: Clone + Send + Sync + 'static;

    fn distribution(&self, theta: &[f64], at: &Self::Condition) -> FamilyDistribution;

    /// Whether lives may be negative.
    fn signed(&self) -> bool;
}
