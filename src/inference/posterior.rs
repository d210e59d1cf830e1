//! The posterior of a life model.

use std::sync::Arc;

use ndarray::Array2;

use super::log_posterior::{BivariateLogPosterior, Coordinates, LogPosterior};
use super::{Credible, DistributionSampler, Estimates, Fit, Prior, Quantity, QuantityPrior, conflict};
use crate::data::LifeData;
use crate::distributions::{Discrete, Distribution, Family, FamilyDistribution, Link, Parameters};
use crate::error::{Result, Warning, bail, fraction, require};
use crate::model::marginal::{Atoms, Marginal};
use crate::model::quadrature::{Grid, GridEstimand, GridMarginal, Table};
use crate::model::sampling::importance_sample;
use crate::numeric::logs::{Tails, softmax};
use crate::numeric::random::Stream;
use crate::numeric::{INF, normal, pool, random};

/// Used only where more than two parameters are unknown.
#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub draws: usize,
    pub seed: u64,
}

pub struct Posterior {
    pub(super) log_posterior: Arc<LogPosterior>,
    mass: Mass,
    /// ln of the integral of prior times likelihood.
    ln_mass: f64,
}

enum Mass {
    Quadrature(Arc<BivariateLogPosterior>, Arc<Grid>),
    /// Weighted points: every case of discrete priors, or random draws.
    Points {
        points: Vec<(Coordinates, f64)>,
        index: Discrete,
        effective: f64,
    },
}

impl Mass {
    fn points(points: Vec<(Coordinates, f64)>, effective: f64) -> Self {
        let index = Discrete::weighted(points.iter().enumerate().map(|(i, point)| (i as f64, point.1)).collect());
        Self::Points { points, index, effective }
    }
}

/// The density of two unknowns on a grid, for contours.
pub struct Joint {
    /// ln density per unit of both links, a row for each value of the second.
    pub ln_density: Array2<f64>,
    /// The heights above which lie the given probabilities.
    pub levels: Vec<f64>,
}

impl Posterior {
    pub fn new(
        data: Arc<LifeData>,
        family: &'static Family,
        beliefs: &[QuantityPrior],
        sampling: Sampling,
    ) -> Result<(Self, Vec<Warning>)> {
        let log_posterior = Arc::new(LogPosterior::new(data, family, beliefs)?);
        let peak = conflict::peak(&log_posterior);
        let posterior = Self::on(log_posterior, peak.as_ref().map(|peak| &peak.parameters), sampling, None)?;
        let warnings = conflict::check(&posterior.log_posterior, peak, &posterior.mode()).into_iter().collect();
        Ok((posterior, warnings))
    }

    /// One of very many posteriors: to five digits, and with no check for conflict.
    pub fn rough(
        data: Arc<LifeData>,
        family: &'static Family,
        beliefs: &[QuantityPrior],
        sampling: Sampling,
    ) -> Result<Self> {
        let log_posterior = Arc::new(LogPosterior::new(data, family, beliefs)?);
        let peak = (log_posterior.continuous().len() > 1).then(|| conflict::peak(&log_posterior)).flatten();
        Self::on(log_posterior, peak.as_ref().map(|peak| &peak.parameters), sampling, Some(Grid::ROUGH))
    }

    fn on(
        log_posterior: Arc<LogPosterior>,
        peak: Option<&Parameters>,
        sampling: Sampling,
        tolerance: Option<f64>,
    ) -> Result<Self> {
        let (continuous, cases) = (log_posterior.continuous(), log_posterior.cases()?);
        let (mass, ln_mass) = match (continuous.len(), cases.len()) {
            (0, _) => enumerated(&log_posterior, cases)?,
            (1, _) | (2, 1) => {
                let bivariate = Arc::new(BivariateLogPosterior::new(log_posterior.clone(), &continuous, cases, peak));
                if let Some((index, _)) = bivariate.outer {
                    log_posterior.priors[index].refuse_narrow_kernel("on this parameter while another is unknown")?;
                }
                let grid = Arc::new(tolerance.map_or_else(
                    || Grid::new(bivariate.clone()),
                    |tolerance| Grid::to_tolerance(bivariate.clone(), tolerance),
                )?);
                (Mass::Quadrature(bivariate, grid.clone()), grid.ln_integral)
            }
            _ => sampled(&log_posterior, sampling)?,
        };
        if ln_mass == INF {
            let vague: Vec<_> = log_posterior
                .priors
                .iter()
                .filter(|prior| !prior.proper())
                .map(|prior| prior.key.label(log_posterior.family()))
                .collect();
            let cure = if vague.is_empty() {
                "a prior with lighter tails".into()
            } else {
                format!("a proper prior on {}", vague.join(" and "))
            };
            let failures = log_posterior.likelihood.data.tally().failures();
            bail!(
                ImproperPosterior,
                "the posterior has infinite mass: these data ({failures} failed) do not make up for the prior. Give {cure}"
            );
        }
        if ln_mass == -INF || ln_mass.is_nan() {
            bail!(NoEstimate, "the data are impossible under every value that the prior allows; widen the prior");
        }
        Ok(Self { log_posterior, mass, ln_mass })
    }

    pub fn family(&self) -> &'static Family {
        self.log_posterior.family()
    }

    /// For each parameter: which of the beliefs stands for it or, if none does, the formula of its reference prior.
    pub fn keys(&self) -> impl Iterator<Item = (Option<usize>, Option<&str>)> {
        self.log_posterior
            .beliefs
            .iter()
            .zip(&self.log_posterior.priors)
            .map(|(belief, prior)| (*belief, prior.reference.as_deref()))
    }

    pub fn method(&self) -> String {
        match self.mass {
            Mass::Quadrature(..) => "quadrature".into(),
            Mass::Points { effective: INF, .. } => "enumeration".into(),
            Mass::Points { effective, .. } => format!("importance sampling, {effective:.0} effective draws"),
        }
    }

    /// ln of the probability, or density, of the data under the prior.
    pub fn ln_evidence(&self) -> Result<f64> {
        if let Some(prior) = self.log_posterior.priors.iter().find(|prior| !prior.proper()) {
            bail!(
                NoEstimate,
                "evidence needs proper priors, but that on {} is improper",
                prior.key.label(self.family())
            );
        }
        Ok(self.ln_mass)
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
        match &self.mass {
            Mass::Quadrature(bivariate, grid) => GridMarginal::of(grid, link, bivariate.grid_estimand(quantity)),
            Mass::Points { points, effective, .. } => {
                let atoms = Atoms::new(
                    link,
                    points.iter().map(|(at, weight)| (self.log_posterior.evaluate(quantity, at), *weight)).collect(),
                )?;
                let section = (*effective < INF && !link.is_probability()).then(|| self.section(quantity)).flatten();
                Ok(Box::new(atoms.sampled(*effective, section)))
            }
        }
    }

    /// The quantity's distribution with all but the first two continuous keys held at the mode.
    fn section(&self, quantity: Quantity) -> Option<Box<dyn Marginal>> {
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
        let Mass::Quadrature(bivariate, grid) = &self.mass else { return None };
        Some((grid, |quantity| bivariate.grid_estimand(quantity)))
    }

    /// One random member of the family.
    pub fn draw(&self, stream: &mut Stream) -> Parameters {
        // Values that no member has carry no probability. Only a draw from the prior can land on them.
        let from_prior = self
            .log_posterior
            .likelihood
            .data
            .is_empty()
            .then(|| self.log_posterior.at_quantiles(|_| Tails::from_cdf(stream.uniform())));
        if let Some(parameters) = from_prior.and_then(|at| self.log_posterior.parameters(&at)) {
            return parameters;
        }
        let at = match &self.mass {
            Mass::Quadrature(bivariate, grid) => {
                let (u, v) = grid.draw(stream);
                bivariate.coordinates(u, v)
            }
            Mass::Points { points, index, .. } => points[index.sample(stream) as usize].0,
        };
        self.log_posterior.parameters(&at).unwrap_or([f64::NAN; 4])
    }

    /// For very many draws.
    pub fn sampler(self: &Arc<Self>) -> Result<Arc<dyn DistributionSampler>> {
        let table = self.grid().map(|(grid, _)| Table::new(grid)).transpose()?;
        let Some(typical) = self.log_posterior.parameters(&self.mode()) else {
            bail!(NoEstimate, "the posterior has no mode to draw around")
        };
        Ok(Arc::new(Tabulated { posterior: self.clone(), table, typical }))
    }

    /// Random draws of the family's parameters, a row each.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Array2<f64>> {
        let draws = random::draws(count, seed, |stream| self.draw(stream))?;
        let parameters = self.family().parameters;
        Ok(Array2::from_shape_fn((count, parameters.len()), |(i, index)| parameters[index].value(draws[i][index])))
    }

    /// The relative likelihood whose contour encloses this much of the posterior.
    pub fn likelihood_level(&self, probability: f64) -> Result<f64> {
        let Some(peak) = conflict::peak(&self.log_posterior) else {
            bail!(NoEstimate, "the likelihood has no maximum to measure its contours from")
        };
        let log_posterior = self.log_posterior.clone();
        let heights = self.heights(move |at| log_posterior.ln_likelihood(at) - peak.height)?;
        Ok(heights.checked_quantile(enclosing(probability)?)?.exp())
    }

    /// `first` and `second` are values of the two free keys, in the family's order.
    pub fn joint(&self, first: &[f64], second: &[f64], probabilities: &[f64]) -> Result<Joint> {
        let (log_posterior, free, mode) = (self.log_posterior.clone(), self.log_posterior.continuous(), self.mode());
        require!(
            free.len() == 2 && free == log_posterior.free(),
            "joint contours need exactly two unknowns, both continuous"
        );
        free.iter().try_for_each(|&index| log_posterior.priors[index].refuse_narrow_kernel("for joint contours"))?;
        let (indices, ln_mass) = ([free[0], free[1]], self.ln_mass);
        let ln_density = move |at: &Coordinates| {
            let ln_prior = |index: usize| {
                let (prior, c) = (&log_posterior.priors[index], at[index]);
                if (prior.bounds.0..=prior.bounds.1).contains(&c) { prior.ln_density(c) } else { -INF }
            };
            log_posterior.ln_likelihood(at) + ln_prior(indices[0]) + ln_prior(indices[1]) - ln_mass
        };
        let values = pool::try_each(first.len() * second.len(), 256, |i| {
            let mut at = mode;
            for (index, x) in indices.into_iter().zip([first[i % first.len()], second[i / first.len()]]) {
                at[index] = self.log_posterior.priors[index].link.unconstrained(x);
            }
            Ok(ln_density(&at))
        })?;
        let heights = self.heights(ln_density)?;
        let level = |p: &f64| heights.checked_quantile(enclosing(*p)?);
        Ok(Joint {
            ln_density: Array2::from_shape_fn((second.len(), first.len()), |(row, column)| {
                values[row * first.len() + column]
            }),
            levels: probabilities.iter().map(level).collect::<Result<_>>()?,
        })
    }

    /// The distribution of any function of the coordinates.
    fn heights(&self, f: impl Fn(&Coordinates) -> f64 + Clone + 'static) -> Result<Box<dyn Marginal>> {
        match &self.mass {
            Mass::Quadrature(bivariate, grid) => {
                let bivariate = bivariate.clone();
                GridMarginal::of(
                    grid,
                    Link::Identity,
                    GridEstimand::Along(Box::new(move |u| bivariate.slice_estimand(u, f.clone()))),
                )
            }
            Mass::Points { points, .. } => {
                Ok(Box::new(Atoms::new(Link::Identity, points.iter().map(|(at, weight)| (f(at), *weight)).collect())?))
            }
        }
    }

    /// A point near the peak.
    fn mode(&self) -> Coordinates {
        match &self.mass {
            Mass::Quadrature(bivariate, grid) => bivariate.coordinates(grid.mode().0, grid.mode().1),
            Mass::Points { points, effective, .. } => std::array::from_fn(|index| {
                let values = points.iter().map(|(at, weight)| (at[index], *weight));
                if *effective < INF && index < self.log_posterior.priors.len() {
                    return Discrete::weighted(values.collect()).quantile(Tails::MEDIAN);
                }
                values.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(f64::NAN, |best| best.0)
            }),
        }
    }
}

struct Tabulated {
    posterior: Arc<Posterior>,
    table: Option<Table>,
    /// For a draw that rounding puts just beyond the values that any member has.
    typical: Parameters,
}

impl DistributionSampler for Tabulated {
    fn dimensions(&self) -> usize {
        self.table.as_ref().map_or(1, Table::dimensions)
    }

    fn draw(&self, uniforms: &[f64]) -> FamilyDistribution {
        let at = match &self.posterior.mass {
            Mass::Quadrature(bivariate, grid) => {
                let (u, v) = self.table.as_ref().map_or_else(|| grid.mode(), |table| table.draw(uniforms));
                bivariate.coordinates(u, v)
            }
            Mass::Points { points, index, .. } => points[index.quantile(Tails::from_cdf(uniforms[0])) as usize].0,
        };
        (self.posterior.family().construct)(&self.posterior.log_posterior.parameters(&at).unwrap_or(self.typical))
    }
}

impl Fit {
    /// The posterior under the reference priors, with the same parameters fixed. It carries a fit's uncertainty into
    /// predictions.
    pub fn reference_posterior(&self) -> Result<Arc<Posterior>> {
        if self.r_squared().is_some() {
            bail!(
                NoEstimate,
                "only a maximum-likelihood fit can pass on its uncertainty; give this one's .distribution, which has none"
            );
        }
        let values = self.family().values(&self.parameters);
        let fixed = (0..values.len())
            .filter(|index| !self.free.contains(index) || self.family().parameters[*index].domain.begins_support());
        let beliefs: Vec<_> = fixed
            .map(|index| QuantityPrior { key: Quantity::Parameter(index), prior: Prior::Fixed(values[index]) })
            .collect();
        let log_posterior = Arc::new(LogPosterior::new(self.likelihood.data.clone(), self.family(), &beliefs)?);
        Posterior::on(log_posterior, Some(&self.parameters), Sampling { draws: 0, seed: 0 }, None).map(Arc::new)
    }
}

/// The tails of the heights outside a contour. Further out they would need an integral over an irregular region.
fn enclosing(probability: f64) -> Result<Tails> {
    if !(0.001..=0.999).contains(&fraction("the probability within a contour", probability)?) {
        bail!(Limit, "a contour can enclose from 0.001 to 0.999 of the posterior, not {probability}");
    }
    Ok(Tails::from_survival(probability))
}

fn enumerated(log_posterior: &LogPosterior, cases: Vec<(Coordinates, f64)>) -> Result<(Mass, f64)> {
    let ln_weights = pool::try_each(cases.len(), 256, |i| Ok(cases[i].1 + log_posterior.ln_likelihood(&cases[i].0)))?;
    let (weights, ln_mass) = softmax(&ln_weights);
    let points = cases.iter().map(|case| case.0).zip(weights).collect();
    Ok((Mass::points(points, INF), ln_mass))
}

fn sampled(log_posterior: &LogPosterior, sampling: Sampling) -> Result<(Mass, f64)> {
    let free = log_posterior.free();
    if let Some(prior) = log_posterior.priors.iter().find(|prior| !prior.proper()) {
        let (count, label) = (free.len(), prior.key.label(log_posterior.family()));
        bail!(
            ImproperPosterior,
            "with {count} unknown parameters the posterior is sampled, which needs proper priors; give one on {label}"
        );
    }
    let coordinates = |scores: &[f64]| {
        log_posterior.at_quantiles(|index| normal::tails(scores[free.partition_point(|&other| other < index)]))
    };
    let draws = importance_sample(
        free.len(),
        |scores| log_posterior.ln_likelihood(&coordinates(scores)),
        sampling.draws,
        sampling.seed,
    )?;
    let points =
        pool::try_each(draws.weights.len(), 1024, |i| Ok((coordinates(&draws.scores[i].to_vec()), draws.weights[i])))?;
    let points = points.into_iter().filter(|point| point.1 > 0.0).collect();
    Ok((Mass::points(points, draws.effective), draws.ln_evidence))
}
