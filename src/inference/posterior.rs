//! The posterior of a life model.

use std::sync::{Arc, OnceLock};

use ndarray::Array2;

use super::log_posterior::{BivariateLogPosterior, KeyedModel, LogPosterior, Origin};
use super::{Credible, Estimates, Life, Matching, Nodes, Quantity, QuantityPrior, conflict};
use crate::data::LifeData;
use crate::distributions::{Family, Link, Parameters};
use crate::error::{Result, Warning, bail, fraction, require};
use crate::model::marginal::Marginal;
use crate::model::quadrature::{Grid, GridEstimand, GridMarginal, LogDensity2d, Table};
use crate::model::{self, Draws, Representation, Sampling, Uncertain};
use crate::numeric::logs::Tails;
use crate::numeric::random::Stream;
use crate::numeric::{INF, pool, random};

pub struct Posterior {
    log_posterior: Arc<LogPosterior>,
    representation: Representation<BivariateLogPosterior>,
    ln_evidence: f64,
}

/// The density of two unknowns on a grid, for contours.
pub struct Joint {
    /// ln density per unit of both links, a row for each value of the second.
    pub ln_density: Array2<f64>,
    /// The log densities above which lie the given probabilities.
    pub levels: Vec<f64>,
}

impl Posterior {
    pub fn new(
        data: Arc<LifeData>,
        family: &'static Family,
        priors: &[QuantityPrior],
        sampling: Sampling,
    ) -> Result<(Self, Vec<Warning>)> {
        let log_posterior = Arc::new(LogPosterior::new(data, family, priors)?);
        let mle = conflict::mle(&log_posterior);
        let posterior = Self::on(log_posterior, mle.as_ref().map(|mle| &mle.0), sampling, None)?;
        let warnings = conflict::check(&posterior.log_posterior, mle, &posterior.mode()).into_iter().collect();
        Ok((posterior, warnings))
    }

    /// Under the matching prior.
    pub fn matching(data: Arc<LifeData>, family: &'static Family, sampling: Sampling) -> Result<Self> {
        let log_posterior = LogPosterior::new(data, family, &[])?;
        let mle = conflict::mle(&log_posterior);
        Self::on(Arc::new(log_posterior.matched()), mle.as_ref().map(|mle| &mle.0), sampling, None)
    }

    /// Whether the reference prior's bounds are known to claim too much, as they do when few of many units failed.
    pub fn is_optimistic(&self) -> bool {
        let (log_posterior, tally) = (&self.log_posterior, self.log_posterior.likelihood.data.tally());
        let by_reference = |&index: &usize| matches!(log_posterior.origins[index], Origin::Reference(_));
        let few = (1.0..20.0).contains(&tally.failures()) && 5.0 * tally.failures() < tally.units();
        let free = log_posterior.free();
        few && !free.is_empty()
            && free.iter().all(by_reference)
            && Matching::of(&log_posterior.likelihood.data).is_some()
    }

    /// One of very many posteriors: to five digits, and with no check for conflict.
    pub fn rough(
        data: Arc<LifeData>,
        family: &'static Family,
        priors: &[QuantityPrior],
        matching: bool,
        sampling: Sampling,
    ) -> Result<Self> {
        let log_posterior = LogPosterior::new(data, family, priors)?;
        let log_posterior = Arc::new(if matching { log_posterior.matched() } else { log_posterior });
        let mle = (log_posterior.continuous().len() > 1).then(|| conflict::mle(&log_posterior)).flatten();
        Self::on(log_posterior, mle.as_ref().map(|mle| &mle.0), sampling, Some(Grid::ROUGH))
    }

    pub(super) fn on(
        log_posterior: Arc<LogPosterior>,
        mle: Option<&Parameters>,
        sampling: Sampling,
        tolerance: Option<f64>,
    ) -> Result<Self> {
        let integrate = |continuous: &[usize], cases: Vec<model::Case>| {
            let density = || BivariateLogPosterior::new(log_posterior.clone(), continuous, cases.clone(), mle);
            let integrated = |density: BivariateLogPosterior| {
                if let Some((index, _)) = density.outer {
                    log_posterior.priors[index].refuse_narrow_kernel("on this parameter while another is unknown")?;
                }
                let density = Arc::new(density);
                let grid = match tolerance {
                    Some(tolerance) => Grid::to_tolerance(density.clone(), tolerance)?,
                    None => Grid::new(density.clone())?,
                };
                Ok((density, grid))
            };
            let whole = integrated(density())?;
            let short = |margin| density().short_of_first_failure(margin).map(integrated);
            if whole.1.ln_integral < INF || !log_posterior.improper().is_empty() {
                return Ok(whole);
            }
            // The pole is integrable if its last stretch adds next to nothing.
            match (short(1e-13), short(1e-9)) {
                (Some(Ok(near)), Some(Ok(far))) if near.1.ln_integral - far.1.ln_integral < 1e-3 => Ok(near),
                (Some(_), _) => bail!(
                    ImproperPosterior,
                    "the posterior piles up where the location meets the first failure; give the location a prior \
                     that ends before it, or the shape one that rules out small values"
                ),
                _ => Ok(whole),
            }
        };
        let keyed = KeyedModel { log_posterior: &log_posterior, mle, parameters: OnceLock::new() };
        let model::Posterior { representation, ln_evidence } =
            model::Posterior::new(&keyed, &log_posterior.priors, sampling, integrate)?;
        if ln_evidence == INF {
            let vague = log_posterior.improper();
            let cure = if vague.is_empty() {
                "a prior with lighter tails".into()
            } else {
                format!("a proper prior on {}", vague.join(" and "))
            };
            let failures = log_posterior.likelihood.data.tally().failures();
            bail!(
                ImproperPosterior,
                "the posterior has infinite mass: these data ({failures} failed) do not make up for the prior. Give \
                 {cure}. A proper prior is a distribution that says which values are plausible, such as \
                 bt.Uniform(lower=1, upper=3) for a Weibull beta; put one for each in prior={{\"name\": \
                 distribution}}. With so little data, the answer will depend on it"
            );
        }
        if ln_evidence == -INF || ln_evidence.is_nan() {
            bail!(NoEstimate, "the data are impossible under every value that the prior allows; widen the prior");
        }
        Ok(Self { log_posterior, representation, ln_evidence })
    }

    pub fn family(&self) -> &'static Family {
        self.log_posterior.family()
    }

    /// For each parameter: which of the priors stands for it or, if none does, the formula of its reference prior.
    pub fn keys(&self) -> impl Iterator<Item = (Option<usize>, Option<&str>)> {
        self.log_posterior.origins.iter().map(|origin| match origin {
            Origin::Given(index) => (Some(*index), None),
            Origin::Reference(formula) => (None, formula.as_deref()),
        })
    }

    /// None for a posterior that was integrated.
    pub fn draws(&self) -> Option<&Draws> {
        if let Representation::Draws(draws) = &self.representation { Some(draws) } else { None }
    }

    pub fn method(&self) -> String {
        self.draws().map_or_else(|| "quadrature".into(), Draws::to_string)
    }

    /// ln of the probability, or density, of the data under the prior.
    pub fn ln_evidence(&self) -> Result<f64> {
        if let Some(name) = self.log_posterior.improper().first() {
            bail!(
                NoEstimate,
                "evidence needs proper priors, but that on {name} is improper; give it a distribution, such as a \
                 bt.Lognormal, in prior="
            );
        }
        Ok(self.ln_evidence)
    }

    pub fn estimates(self: &Arc<Self>, quantities: Vec<Quantity>) -> Result<Arc<dyn Estimates>> {
        quantities.iter().try_for_each(|quantity| quantity.checked(self.family()).map(drop))?;
        let (posterior, size) = (self.clone(), quantities.len());
        let probability = quantities.iter().all(|quantity| quantity.link(self.family()).is_probability());
        Ok(Arc::new(Credible {
            warnings: Vec::new(),
            size,
            probability,
            method: self.method(),
            source: Box::new(move |i| posterior.marginal(quantities[i])),
        }))
    }

    pub fn marginal(&self, quantity: Quantity) -> Result<Box<dyn Marginal>> {
        let link = quantity.link(self.family());
        match &self.representation {
            Representation::Quadrature(bivariate, grid) => {
                GridMarginal::of(grid, link, bivariate.grid_estimand(quantity))
            }
            Representation::Draws(draws) => {
                let atoms = draws.marginal(link, |at| self.log_posterior.evaluate(quantity, at))?;
                let unbounded = draws.effective < INF && !link.is_probability();
                Ok(Box::new(atoms.sampled(draws.effective, unbounded.then(|| self.conditional(quantity)).flatten())))
            }
        }
    }

    /// The quantity's distribution with all but the first two continuous keys fixed at the mode.
    fn conditional(&self, quantity: Quantity) -> Option<Box<dyn Marginal>> {
        let bivariate = Arc::new(BivariateLogPosterior::new(
            self.log_posterior.clone(),
            &self.log_posterior.continuous()[..2],
            vec![(self.mode(), 0.0)],
            None,
        ));
        let grid = Arc::new(Grid::new(bivariate.clone()).ok().filter(|grid| grid.ln_integral.is_finite())?);
        GridMarginal::of(&grid, quantity.link(self.family()), bivariate.grid_estimand(quantity)).ok()
    }

    /// The grid behind the posterior, and how to read a quantity from it, unless it was enumerated or sampled.
    pub fn grid(&self) -> Option<(&Arc<Grid>, impl Fn(Quantity) -> GridEstimand)> {
        let Representation::Quadrature(bivariate, grid) = &self.representation else { return None };
        Some((grid, |quantity| bivariate.grid_estimand(quantity)))
    }

    /// One random distribution of the family.
    pub fn draw(&self, stream: &mut Stream) -> Parameters {
        // Values that no distribution has carry no probability. Only a draw from the prior can land on them.
        let from_prior = self
            .log_posterior
            .likelihood
            .data
            .is_empty()
            .then(|| self.log_posterior.at_quantiles(|_| Tails::from_cdf(stream.uniform())));
        if let Some(parameters) = from_prior.and_then(|at| self.log_posterior.parameters(&at)) {
            return parameters;
        }
        let at = match &self.representation {
            Representation::Quadrature(bivariate, grid) => {
                let (u, v) = grid.draw(stream);
                &bivariate.theta(u, v)[..]
            }
            Representation::Draws(draws) => draws.choose(stream.uniform()),
        };
        self.log_posterior.parameters(at).unwrap_or([f64::NAN; 4])
    }

    pub fn life(self: &Arc<Self>, source: u64) -> Result<Life> {
        let table = self.grid().map(|(grid, _)| Table::new(grid)).transpose()?;
        // For a draw that rounding puts just beyond the values that any distribution has.
        let Some(typical) = self.log_posterior.parameters(&self.mode()) else {
            bail!(NoEstimate, "the posterior has no mode to draw around")
        };
        let (posterior, dimensions) = (self.clone(), table.as_ref().map_or(1, Table::dimensions));
        let draw = move |uniforms: &[f64]| {
            let at = match &posterior.representation {
                Representation::Quadrature(bivariate, grid) => {
                    let (u, v) = table.as_ref().map_or_else(|| grid.mode(), |table| table.draw(uniforms));
                    &bivariate.theta(u, v)[..]
                }
                Representation::Draws(draws) => draws.choose(uniforms[0]),
            };
            (posterior.family().construct)(&posterior.log_posterior.parameters(at).unwrap_or(typical))
        };
        Ok(Life { posterior: Some(self.clone()), ..Uncertain::new(source, dimensions, draw).into() })
    }

    /// The nodes of its quadrature, or the points of its enumeration, with their weights. None if it was sampled.
    pub fn weighted_points(&self) -> Vec<(Parameters, f64)> {
        let point =
            |at: &[f64], weight: f64| Some((self.log_posterior.parameters(at)?, weight)).filter(|_| weight > 1e-16);
        match &self.representation {
            Representation::Quadrature(bivariate, grid) if bivariate.oscillation().is_none() => {
                Nodes::of(grid).points().filter_map(|(u, v, weight)| point(&bivariate.theta(u, v), weight)).collect()
            }
            Representation::Draws(draws) if draws.effective == INF => {
                (0..draws.len()).filter_map(|i| point(draws.point(i), draws.weight(i))).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Random draws of the family's parameters, a row each.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Array2<f64>> {
        let draws = random::draws(count, seed, |stream| self.draw(stream))?;
        let parameters = self.family().parameters;
        Ok(Array2::from_shape_fn((count, parameters.len()), |(i, index)| parameters[index].value(draws[i][index])))
    }

    /// The relative likelihood whose contour encloses this much of the posterior.
    pub fn likelihood_level(&self, probability: f64) -> Result<f64> {
        require!(self.log_posterior.matching.is_none(), "this needs a prior that does not depend on the data");
        let Some((_, greatest)) = conflict::mle(&self.log_posterior) else {
            bail!(NoEstimate, "the likelihood has no maximum to measure its contours from")
        };
        let log_posterior = self.log_posterior.clone();
        let marginal = self.marginal_of(move |at| log_posterior.ln_likelihood(at) - greatest)?;
        Ok(marginal.checked_quantile(enclosing(probability)?)?.exp())
    }

    /// `first` and `second` are values of the two free keys, in the family's order.
    pub fn joint(&self, first: &[f64], second: &[f64], probabilities: &[f64]) -> Result<Joint> {
        let (log_posterior, free, mode) = (self.log_posterior.clone(), self.log_posterior.continuous(), self.mode());
        require!(
            free.len() == 2 && free == log_posterior.free(),
            "joint contours need exactly two unknowns, both continuous"
        );
        let (indices, ln_evidence) = ([free[0], free[1]], self.ln_evidence);
        let ln_density = move |at: &[f64]| {
            let ln_prior = |index: usize| {
                let (prior, c) = (&log_posterior.priors[index], at[index]);
                if (prior.bounds.0..=prior.bounds.1).contains(&c) { prior.ln_density(c) } else { -INF }
            };
            log_posterior.ln_likelihood(at) + ln_prior(indices[0]) + ln_prior(indices[1]) - ln_evidence
        };
        let values = pool::try_each(first.len() * second.len(), 256, |i| {
            let mut at = mode.clone();
            for (index, x) in indices.into_iter().zip([first[i % first.len()], second[i / first.len()]]) {
                at[index] = self.log_posterior.priors[index].link.unconstrained(x);
            }
            Ok(ln_density(&at))
        })?;
        let marginal = self.marginal_of(ln_density)?;
        let level = |p: &f64| marginal.checked_quantile(enclosing(*p)?);
        Ok(Joint {
            ln_density: Array2::from_shape_fn((second.len(), first.len()), |(row, column)| {
                values[row * first.len() + column]
            }),
            levels: probabilities.iter().map(level).collect::<Result<_>>()?,
        })
    }

    /// The distribution of any function of theta.
    fn marginal_of(&self, f: impl Fn(&[f64]) -> f64 + Clone + 'static) -> Result<Box<dyn Marginal>> {
        match &self.representation {
            Representation::Quadrature(bivariate, grid) => {
                let bivariate = bivariate.clone();
                GridMarginal::of(
                    grid,
                    Link::Identity,
                    GridEstimand::Along(Box::new(move |u| bivariate.slice_estimand(u, f.clone()))),
                )
            }
            Representation::Draws(draws) => {
                let values = (0..draws.len()).map(|i| f(draws.point(i))).collect();
                Ok(Box::new(draws.marginal_of(Link::Identity, values)?.sampled(INF, None)))
            }
        }
    }

    /// A point near the mode.
    fn mode(&self) -> Vec<f64> {
        match &self.representation {
            Representation::Quadrature(bivariate, grid) => bivariate.theta(grid.mode().0, grid.mode().1).into(),
            Representation::Draws(draws) => draws.centre(),
        }
    }
}

/// The tails of the densities outside a contour. Further out they would need an integral over an irregular region.
fn enclosing(probability: f64) -> Result<Tails> {
    if !(0.001..=0.999).contains(&fraction("the probability within a contour", probability)?) {
        bail!(Limit, "a contour can enclose from 0.001 to 0.999 of the posterior, not {probability}");
    }
    Ok(Tails::from_survival(probability))
}
