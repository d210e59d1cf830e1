//! A posterior for two numbers with independent priors, and the distribution of any function of them.

use std::sync::Arc;

use super::{Credible, ParameterPrior, Prior, Quantity};
use crate::distributions::{Distribution, Link};
use crate::error::{Result, bail};
use crate::model::marginal::{Atoms, Marginal};
use crate::model::quadrature::{Grid, GridEstimand, GridMarginal, LogDensity2d, Outer, Slice, SliceEstimand};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::{largest, logsumexp};
use crate::numeric::oscillatory::Oscillation;
use crate::numeric::{INF, Within};

/// A function of the two values.
pub type OfPair = Arc<dyn Fn([f64; 2]) -> f64 + Send + Sync>;
/// Where the likelihood peaks in one parameter, in its coordinate, given the other's value if that is known.
pub type Hint = Box<dyn Fn(usize, Option<f64>) -> Option<InitialGuess> + Send + Sync>;

/// One parameter's prior, cut to the range that the number can take.
pub fn parameter_prior(name: &str, link: Link, range: (f64, f64), prior: &Prior) -> Result<ParameterPrior> {
    ParameterPrior::new(Quantity::Parameter(0), name, link, range, prior)
}

struct Density {
    priors: [ParameterPrior; 2],
    /// The parameter that is integrated first.
    inner: usize,
    ln_likelihood: OfPair,
    hint: Hint,
}

impl Density {
    fn span(&self, i: usize, other: Option<f64>) -> Span {
        let prior = &self.priors[i];
        let mut span = Span::of_product(prior.bounds, prior.initial_guess, (self.hint)(i, other));
        if prior.link == Link::Log {
            let centre = span.guess.centre.within(prior.bounds.0, prior.bounds.1);
            // A slice's mass may follow the outer number, so it must be able to go further.
            let far = if other.is_some() { 300.0 } else { 100.0 };
            span.limits_of_search = ((centre - far).max(-700.0), (centre + far).min(700.0));
        }
        span
    }

    /// The outer coordinate, and the ln of its prior.
    fn outer_at(&self, u: f64) -> (f64, f64) {
        let prior = &self.priors[1 - self.inner];
        prior.atoms.as_ref().map_or_else(
            || (u, prior.ln_density(u)),
            |atoms| (atoms.atoms()[u as usize].0, atoms.atoms()[u as usize].1.ln()),
        )
    }

    fn values(&self, outer: f64, inner: f64) -> [f64; 2] {
        [0, 1].map(|i| self.priors[i].link.value(if i == self.inner { inner } else { outer }))
    }
}

impl LogDensity2d for Density {
    fn outer(&self) -> Outer {
        match &self.priors[1 - self.inner].atoms {
            Some(atoms) => Outer::Cases(atoms.atoms().len()),
            None => Outer::Continuous(self.span(1 - self.inner, None)),
        }
    }

    fn slice(&self, u: f64) -> Slice<'_> {
        let (outer, ln_prior) = self.outer_at(u);
        let ln_density = move |v: &[f64], out: &mut [f64]| {
            v.iter().zip(&mut *out).for_each(|(v, out)| *out = (self.ln_likelihood)(self.values(outer, *v)).max(-INF));
            self.priors[self.inner].add_ln_density(v, ln_prior, out);
        };
        Slice {
            span: self.span(self.inner, Some(self.priors[1 - self.inner].link.value(outer))),
            ln_density: Box::new(ln_density),
        }
    }

    fn oscillation(&self) -> Option<Oscillation> {
        self.priors[self.inner].oscillation()
    }

    fn has_edges(&self) -> bool {
        true
    }
}

enum Mass {
    Grid(Arc<Grid>),
    Points(Vec<([f64; 2], f64)>),
}

pub struct BivariatePosterior {
    density: Arc<Density>,
    mass: Mass,
}

impl BivariatePosterior {
    /// The first parameter is the inner one where it can be, so it should be the one that answers depend on most.
    pub fn new(priors: [ParameterPrior; 2], ln_likelihood: OfPair, hint: Hint) -> Result<Self> {
        let density = Arc::new(Density { inner: usize::from(priors[0].atoms.is_some()), priors, ln_likelihood, hint });
        let (mass, ln_mass) = if let [Some(first), Some(second)] =
            density.priors.each_ref().map(|prior| prior.atoms.as_ref())
        {
            let pairs = first.atoms().iter().flat_map(|a| second.atoms().iter().map(move |b| (a, b)));
            let weighed = |(a, b): (&(f64, f64), &(f64, f64))| {
                let values = [density.priors[0].link.tidy_value(a.0), density.priors[1].link.tidy_value(b.0)];
                (values, (a.1.ln() + b.1.ln() + (density.ln_likelihood)(values)).max(-INF))
            };
            let (values, ln_weights): (Vec<_>, Vec<_>) = pairs.map(weighed).unzip();
            let ln_mass = if largest(&ln_weights) == INF { INF } else { logsumexp(&ln_weights) };
            (Mass::Points(values.into_iter().zip(ln_weights.iter().map(|ln| (ln - ln_mass).exp())).collect()), ln_mass)
        } else {
            density.priors[1 - density.inner].refuse_narrow_kernel("on this parameter while another is unknown")?;
            let grid = Grid::new(density.clone())?;
            let ln_mass = grid.ln_integral;
            (Mass::Grid(Arc::new(grid)), ln_mass)
        };
        match ln_mass {
            INF => bail!(ImproperPosterior, "these data do not make up for the improper prior; give a proper one"),
            _ if ln_mass == -INF => bail!(Data, "the prior rules out every value that could have given these data"),
            _ => Ok(Self { density, mass }),
        }
    }

    /// Each pair of values with its probability, where both priors are discrete.
    pub fn points(&self) -> Option<&[([f64; 2], f64)]> {
        if let Mass::Points(points) = &self.mass { Some(points) } else { None }
    }

    pub fn priors(&self) -> &[ParameterPrior; 2] {
        &self.density.priors
    }

    /// The least and the greatest value that one number can have.
    pub fn range(&self, i: usize) -> (f64, f64) {
        let prior = &self.priors()[i];
        let (low, high) = prior.atoms.as_ref().map_or(prior.bounds, Distribution::support);
        (prior.link.value(low), prior.link.value(high))
    }

    /// Of a function that gives a coordinate on the link. It must vary with each number that has a continuous prior.
    pub fn marginal(&self, link: Link, read: OfPair) -> Result<Box<dyn Marginal>> {
        match &self.mass {
            Mass::Points(points) => {
                Ok(Box::new(Atoms::new(link, points.iter().map(|(values, p)| (read(*values), *p)).collect())?))
            }
            Mass::Grid(grid) => {
                let density = self.density.clone();
                let slice_estimand = move |u: f64| {
                    let (outer, density, read) = (density.outer_at(u).0, density.clone(), read.clone());
                    SliceEstimand::Any(Box::new(move |v| read(density.values(outer, v))))
                };
                GridMarginal::of(grid, link, GridEstimand::Along(Box::new(slice_estimand)))
            }
        }
    }

    /// Of one of the two numbers.
    pub fn parameter(&self, i: usize) -> Result<Box<dyn Marginal>> {
        let (prior, density) = (&self.priors()[i], self.density.clone());
        let link = prior.link;
        let Mass::Grid(grid) = &self.mass else {
            return self.marginal(link, Arc::new(move |values| link.unconstrained(values[i])));
        };
        let grid_estimand = match () {
            () if i == density.inner => GridEstimand::Along(Box::new(|_| SliceEstimand::SAME)),
            () if prior.atoms.is_none() => GridEstimand::Outer,
            () => GridEstimand::Along(Box::new(move |u| SliceEstimand::Affine {
                offset: density.outer_at(u).0,
                slope: 0.0,
            })),
        };
        GridMarginal::of(grid, link, grid_estimand)
    }

    /// One Bayesian estimate.
    pub fn estimate(
        self: &Arc<Self>,
        probability: bool,
        marginal: impl Fn(&Self) -> Result<Box<dyn Marginal>> + Send + Sync + 'static,
    ) -> Credible {
        let own = self.clone();
        Credible {
            size: 1,
            probability,
            method: "quadrature".into(),
            source: Box::new(move |_| marginal(&own)),
            warnings: Vec::new(),
        }
    }
}
