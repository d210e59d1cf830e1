//! A posterior for two numbers with independent priors, and the distribution of any function of them.

use std::sync::Arc;

use super::Credible;
use super::nodes::Nodes;
use crate::distributions::{Distribution, Link};
use crate::error::{Result, bail};
use crate::model::marginal::Marginal;
use crate::model::quadrature::{Grid, GridEstimand, GridMarginal, LogDensity2d, Outer, Slice, SliceEstimand, Table};
use crate::model::{self, Model, Parameter, ParameterPrior, Representation, Sampling, Uncertain};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::oscillatory::Oscillation;
use crate::numeric::{INF, Within};

/// A function of the two values.
pub type OfPair = Arc<dyn Fn([f64; 2]) -> f64 + Send + Sync>;
/// Where the likelihood is greatest in one unconstrained parameter, given the other's value if that is known.
pub type Hint = Box<dyn Fn(usize, Option<f64>) -> Option<InitialGuess> + Send + Sync>;

struct Density {
    priors: [ParameterPrior; 2],
    /// The parameter that is integrated first.
    inner: usize,
    ln_likelihood: OfPair,
    hint: Hint,
    parameters: [Parameter; 2],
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

    fn tidy_values(&self, theta: &[f64]) -> [f64; 2] {
        [0, 1].map(|i| self.priors[i].link.tidy_value(theta[i]))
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

/// The engine needs this only to enumerate two discrete priors.
impl Model for Density {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        (self.ln_likelihood)(self.tidy_values(theta))
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        vec![(0..2).map(|i| self.span(i, None).centre()).collect()]
    }
}

pub struct BivariatePosterior {
    density: Arc<Density>,
    representation: Representation<Density>,
}

impl BivariatePosterior {
    /// The first parameter is the inner one where it can be, so it should be the one that answers depend on most.
    pub fn new(priors: [ParameterPrior; 2], ln_likelihood: OfPair, hint: Hint) -> Result<Self> {
        let (inner, parameters) =
            (usize::from(priors[0].atoms.is_some()), priors.each_ref().map(|prior| Parameter::new("", prior.link)));
        let density = Arc::new(Density { priors, inner, ln_likelihood, hint, parameters });
        let integrate = |_: &[usize], _| {
            density.priors[1 - inner].refuse_narrow_kernel("on this parameter while another is unknown")?;
            Ok((density.clone(), Grid::new(density.clone())?))
        };
        let model::Posterior { representation, ln_evidence } =
            model::Posterior::new(&*density, &density.priors, Sampling { draws: 0, seed: 0 }, integrate)?;
        match ln_evidence {
            INF => bail!(
                ImproperPosterior,
                "these data do not make up for the improper prior; give a proper one: a distribution that says which \
                 values are plausible, such as a bt.Lognormal or a bt.Uniform"
            ),
            _ if ln_evidence == -INF => bail!(
                Data,
                "the prior rules out every value that could have given these data; widen the prior, and check that it \
                 is in the same unit as the data"
            ),
            _ => Ok(Self { density, representation }),
        }
    }

    /// Each pair of values with its probability, where both priors are discrete.
    pub fn points(&self) -> Option<Vec<([f64; 2], f64)>> {
        let Representation::Draws(draws) = &self.representation else { return None };
        Some((0..draws.len()).map(|i| (self.density.tidy_values(draws.point(i)), draws.weight(i))).collect())
    }

    /// Pairs of values whose weighted sums are posterior means.
    pub fn nodes(&self) -> Vec<([f64; 2], f64)> {
        let Representation::Quadrature(density, grid) = &self.representation else {
            return self.points().unwrap_or_default();
        };
        let node = |(u, v, weight): (f64, f64, f64)| (density.values(density.outer_at(u).0, v), weight);
        Nodes::of(grid).points().filter(|node| node.2 > 0.0).map(node).collect()
    }

    /// Draws of the two values, as one source.
    pub fn uncertain(self: &Arc<Self>, source: u64) -> Result<Uncertain<[f64; 2]>> {
        let own = self.clone();
        let table =
            if let Representation::Quadrature(_, grid) = &self.representation { Some(Table::new(grid)?) } else { None };
        let dimensions = table.as_ref().map_or(1, Table::dimensions);
        Ok(Uncertain::new(source, dimensions, move |uniforms| match (&table, &own.representation) {
            (Some(table), _) => {
                let (u, v) = table.draw(uniforms);
                own.density.values(own.density.outer_at(u).0, v)
            }
            (_, Representation::Draws(draws)) => own.density.tidy_values(draws.choose(uniforms[0])),
            _ => [f64::NAN; 2],
        }))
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

    /// Of a function that gives an unconstrained value on the link. It must vary with each number that has a continuous prior.
    pub fn marginal(&self, link: Link, function: OfPair) -> Result<Box<dyn Marginal>> {
        match &self.representation {
            Representation::Draws(draws) => {
                Ok(Box::new(draws.marginal(link, |theta| function(self.density.tidy_values(theta)))?))
            }
            Representation::Quadrature(_, grid) => {
                let density = self.density.clone();
                let slice_estimand = move |u: f64| {
                    let (outer, density, function) = (density.outer_at(u).0, density.clone(), function.clone());
                    SliceEstimand::Any(Box::new(move |v| function(density.values(outer, v))))
                };
                GridMarginal::of(grid, link, GridEstimand::Along(Box::new(slice_estimand)))
            }
        }
    }

    /// Of one of the two numbers.
    pub fn parameter(&self, i: usize) -> Result<Box<dyn Marginal>> {
        let (prior, density) = (&self.priors()[i], self.density.clone());
        let link = prior.link;
        let Representation::Quadrature(_, grid) = &self.representation else {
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
