//! The posterior of a life model.

use std::sync::Arc;

use ndarray::Array2;

use super::chart::{Chart, Coordinates, Sheet};
use super::engine::{Grid, GridMarginal, Readout, Table, importance_sample};
use super::marginal::{Atoms, Marginal};
use super::{Belief, Credible, Estimates, Fit, LawSampler, Prior, Quantity, conflict};
use crate::data::LifeData;
use crate::distributions::{Discrete, Family, Law, Link, Member, Parameters};
use crate::error::{Result, Warning, bail, fraction, require};
use crate::numeric::logs::{Tails, shares};
use crate::numeric::random::Stream;
use crate::numeric::{INF, normal, pool, random};

/// Used only where more than two parameters are unknown.
#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub draws: usize,
    pub seed: u64,
}

pub struct Posterior {
    pub(super) chart: Arc<Chart>,
    mass: Mass,
    /// ln of the integral of prior times likelihood.
    ln_mass: f64,
}

enum Mass {
    Quadrature(Arc<Sheet>, Arc<Grid>),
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
        beliefs: &[Belief],
        sampling: Sampling,
    ) -> Result<(Self, Vec<Warning>)> {
        let chart = Arc::new(Chart::new(data, family, beliefs)?);
        let peak = conflict::peak(&chart);
        let posterior = Self::on(chart, peak.as_ref().map(|peak| &peak.parameters), sampling, None)?;
        let warnings = conflict::check(&posterior.chart, peak, &posterior.mode()).into_iter().collect();
        Ok((posterior, warnings))
    }

    /// One of very many posteriors: to five digits, and with no check for conflict.
    pub fn rough(data: Arc<LifeData>, family: &'static Family, beliefs: &[Belief], sampling: Sampling) -> Result<Self> {
        let chart = Arc::new(Chart::new(data, family, beliefs)?);
        let peak = (chart.continuous().len() > 1).then(|| conflict::peak(&chart)).flatten();
        Self::on(chart, peak.as_ref().map(|peak| &peak.parameters), sampling, Some(Grid::ROUGH))
    }

    fn on(chart: Arc<Chart>, peak: Option<&Parameters>, sampling: Sampling, tolerance: Option<f64>) -> Result<Self> {
        let (continuous, cases) = (chart.continuous(), chart.cases()?);
        let (mass, ln_mass) = match (continuous.len(), cases.len()) {
            (0, _) => enumerated(&chart, cases)?,
            (1, _) | (2, 1) => {
                let sheet = Arc::new(Sheet::new(chart.clone(), &continuous, cases, peak));
                let grid = Arc::new(tolerance.map_or_else(
                    || Grid::new(sheet.clone()),
                    |tolerance| Grid::to_tolerance(sheet.clone(), tolerance),
                )?);
                (Mass::Quadrature(sheet, grid.clone()), grid.ln_mass)
            }
            _ => sampled(&chart, sampling)?,
        };
        if ln_mass == INF {
            let vague: Vec<_> =
                chart.axes.iter().filter(|axis| !axis.proper()).map(|axis| axis.key.label(chart.family())).collect();
            let cure = if vague.is_empty() {
                "a prior with lighter tails".into()
            } else {
                format!("a proper prior on {}", vague.join(" and "))
            };
            let failures = chart.likelihood.data.tally().failures();
            bail!(
                ImproperPosterior,
                "the posterior has infinite mass: these data ({failures} failed) do not make up for the prior. Give {cure}"
            );
        }
        if ln_mass == -INF || ln_mass.is_nan() {
            bail!(NoEstimate, "the data are impossible under every value that the prior allows; widen the prior");
        }
        Ok(Self { chart, mass, ln_mass })
    }

    pub fn family(&self) -> &'static Family {
        self.chart.family()
    }

    /// For each parameter: which of the beliefs stands for it or, if none does, the formula of its reference prior.
    pub fn keys(&self) -> impl Iterator<Item = (Option<usize>, Option<&str>)> {
        self.chart.beliefs.iter().zip(&self.chart.axes).map(|(belief, axis)| (*belief, axis.reference.as_deref()))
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
        if let Some(axis) = self.chart.axes.iter().find(|axis| !axis.proper()) {
            bail!(
                NoEstimate,
                "evidence needs proper priors, but that on {} is improper",
                axis.key.label(self.family())
            );
        }
        Ok(self.ln_mass)
    }

    pub fn estimates(self: &Arc<Self>, quantities: Vec<Quantity>) -> Result<Arc<dyn Estimates>> {
        quantities.iter().try_for_each(|quantity| quantity.checked(self.family()).map(drop))?;
        let (posterior, size) = (self.clone(), quantities.len());
        let probability = quantities.iter().all(|quantity| quantity.link(self.family()).is_probability());
        Ok(Arc::new(Credible {
            cautions: Vec::new(),
            size,
            probability,
            method: self.method(),
            source: Box::new(move |i| posterior.marginal(quantities[i])),
        }))
    }

    pub fn marginal(&self, quantity: Quantity) -> Result<Box<dyn Marginal>> {
        let link = quantity.link(self.family());
        match &self.mass {
            Mass::Quadrature(sheet, grid) => GridMarginal::of(grid, link, sheet.readout(quantity)),
            Mass::Points { points, effective, .. } => {
                let atoms = Atoms::new(
                    link,
                    points.iter().map(|(at, weight)| (self.chart.read(quantity, at), *weight)).collect(),
                )?;
                let section = (*effective < INF && !link.is_probability()).then(|| self.section(quantity)).flatten();
                Ok(Box::new(atoms.sampled(*effective, section)))
            }
        }
    }

    /// The quantity's distribution with all but the first two continuous keys held at the mode.
    fn section(&self, quantity: Quantity) -> Option<Box<dyn Marginal>> {
        let sheet =
            Arc::new(Sheet::new(self.chart.clone(), &self.chart.continuous()[..2], vec![(self.mode(), 0.0)], None));
        let grid = Arc::new(Grid::new(sheet.clone()).ok().filter(|grid| grid.ln_mass.is_finite())?);
        GridMarginal::of(&grid, quantity.link(self.family()), sheet.readout(quantity)).ok()
    }

    /// The grid behind the posterior, and how to read a quantity from it, unless it was enumerated or sampled.
    pub fn grid(&self) -> Option<(&Arc<Grid>, impl Fn(Quantity) -> Readout)> {
        let Mass::Quadrature(sheet, grid) = &self.mass else { return None };
        Some((grid, |quantity| sheet.readout(quantity)))
    }

    /// One random member of the family.
    pub fn draw(&self, stream: &mut Stream) -> Parameters {
        // Values that no member has carry no probability. Only a draw from the prior can land on them.
        let from_prior = self
            .chart
            .likelihood
            .data
            .is_empty()
            .then(|| self.chart.at_quantiles(|_| Tails::from_below(stream.uniform())));
        if let Some(parameters) = from_prior.and_then(|at| self.chart.parameters(&at)) {
            return parameters;
        }
        let at = match &self.mass {
            Mass::Quadrature(sheet, grid) => {
                let (u, v) = grid.draw(stream);
                sheet.coordinates(u, v)
            }
            Mass::Points { points, index, .. } => points[index.sample(stream) as usize].0,
        };
        self.chart.parameters(&at).unwrap_or([f64::NAN; 4])
    }

    /// For very many draws.
    pub fn sampler(self: &Arc<Self>) -> Result<Arc<dyn LawSampler>> {
        let table = self.grid().map(|(grid, _)| Table::new(grid)).transpose()?;
        let Some(typical) = self.chart.parameters(&self.mode()) else {
            bail!(NoEstimate, "the posterior has no mode to draw around")
        };
        Ok(Arc::new(Tabulated { posterior: self.clone(), table, typical }))
    }

    /// Random draws of the family's parameters, a row each.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Array2<f64>> {
        let draws = random::draws(count, seed, |stream| self.draw(stream))?;
        let parameters = self.family().parameters;
        Ok(Array2::from_shape_fn((count, parameters.len()), |(i, slot)| parameters[slot].value(draws[i][slot])))
    }

    /// The relative likelihood whose contour encloses this much of the posterior.
    pub fn likelihood_level(&self, probability: f64) -> Result<f64> {
        let Some(peak) = conflict::peak(&self.chart) else {
            bail!(NoEstimate, "the likelihood has no maximum to measure its contours from")
        };
        let chart = self.chart.clone();
        let heights = self.heights(move |at| chart.ln_likelihood(at) - peak.height)?;
        Ok(heights.checked_quantile(enclosing(probability)?)?.exp())
    }

    /// `first` and `second` are values of the two free keys, in the family's order.
    pub fn joint(&self, first: &[f64], second: &[f64], probabilities: &[f64]) -> Result<Joint> {
        let (chart, free, mode) = (self.chart.clone(), self.chart.continuous(), self.mode());
        require!(free.len() == 2 && free == chart.free(), "joint contours need exactly two unknowns, both continuous");
        let (slots, ln_mass) = ([free[0], free[1]], self.ln_mass);
        let ln_density = move |at: &Coordinates| {
            let ln_prior = |slot: usize| {
                let (axis, c) = (&chart.axes[slot], at[slot]);
                if (axis.bounds.0..=axis.bounds.1).contains(&c) { axis.ln_density(c) } else { -INF }
            };
            chart.ln_likelihood(at) + ln_prior(slots[0]) + ln_prior(slots[1]) - ln_mass
        };
        let values = pool::try_each(first.len() * second.len(), 256, |i| {
            let mut at = mode;
            for (slot, x) in slots.into_iter().zip([first[i % first.len()], second[i / first.len()]]) {
                at[slot] = self.chart.axes[slot].link.coordinate(x);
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
            Mass::Quadrature(sheet, grid) => {
                let sheet = sheet.clone();
                GridMarginal::of(grid, Link::Identity, Readout::Along(Box::new(move |u| sheet.reading(u, f.clone()))))
            }
            Mass::Points { points, .. } => {
                Ok(Box::new(Atoms::new(Link::Identity, points.iter().map(|(at, weight)| (f(at), *weight)).collect())?))
            }
        }
    }

    /// A point near the peak.
    fn mode(&self) -> Coordinates {
        match &self.mass {
            Mass::Quadrature(sheet, grid) => sheet.coordinates(grid.mode().0, grid.mode().1),
            Mass::Points { points, effective, .. } => std::array::from_fn(|slot| {
                let values = points.iter().map(|(at, weight)| (at[slot], *weight));
                if *effective < INF && slot < self.chart.axes.len() {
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

impl LawSampler for Tabulated {
    fn dimensions(&self) -> usize {
        self.table.as_ref().map_or(1, Table::dimensions)
    }

    fn draw(&self, uniforms: &[f64]) -> Member {
        let at = match &self.posterior.mass {
            Mass::Quadrature(sheet, grid) => {
                let (u, v) = self.table.as_ref().map_or_else(|| grid.mode(), |table| table.draw(uniforms));
                sheet.coordinates(u, v)
            }
            Mass::Points { points, index, .. } => points[index.quantile(Tails::from_below(uniforms[0])) as usize].0,
        };
        (self.posterior.family().member)(&self.posterior.chart.parameters(&at).unwrap_or(self.typical))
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
            .filter(|slot| !self.free.contains(slot) || self.family().parameters[*slot].domain.begins_support());
        let beliefs: Vec<_> =
            fixed.map(|slot| Belief { key: Quantity::Parameter(slot), prior: Prior::Fixed(values[slot]) }).collect();
        let chart = Arc::new(Chart::new(self.likelihood.data.clone(), self.family(), &beliefs)?);
        Posterior::on(chart, Some(&self.parameters), Sampling { draws: 0, seed: 0 }, None).map(Arc::new)
    }
}

/// The tails of the heights outside a contour. Further out they would need an integral over an irregular region.
fn enclosing(probability: f64) -> Result<Tails> {
    if !(0.001..=0.999).contains(&fraction("the probability within a contour", probability)?) {
        bail!(Limit, "a contour can enclose from 0.001 to 0.999 of the posterior, not {probability}");
    }
    Ok(Tails::from_above(probability))
}

fn enumerated(chart: &Chart, cases: Vec<(Coordinates, f64)>) -> Result<(Mass, f64)> {
    let ln_weights = pool::try_each(cases.len(), 256, |i| Ok(cases[i].1 + chart.ln_likelihood(&cases[i].0)))?;
    let (weights, ln_mass) = shares(&ln_weights);
    let points = cases.iter().map(|case| case.0).zip(weights).collect();
    Ok((Mass::points(points, INF), ln_mass))
}

fn sampled(chart: &Chart, sampling: Sampling) -> Result<(Mass, f64)> {
    let free = chart.free();
    if let Some(axis) = chart.axes.iter().find(|axis| !axis.proper()) {
        let (count, label) = (free.len(), axis.key.label(chart.family()));
        bail!(
            ImproperPosterior,
            "with {count} unknown parameters the posterior is sampled, which needs proper priors; give one on {label}"
        );
    }
    let coordinates =
        |scores: &[f64]| chart.at_quantiles(|slot| normal::tails(scores[free.partition_point(|&other| other < slot)]));
    let draws = importance_sample(
        free.len(),
        |scores| chart.ln_likelihood(&coordinates(scores)),
        sampling.draws,
        sampling.seed,
    )?;
    let points =
        pool::try_each(draws.weights.len(), 1024, |i| Ok((coordinates(&draws.scores[i].to_vec()), draws.weights[i])))?;
    let points = points.into_iter().filter(|point| point.1 > 0.0).collect();
    Ok((Mass::points(points, draws.effective), draws.ln_evidence))
}
