//! The accelerated failure time model: ln life is x'b + sigma e, and ln sigma is z'g.
//!
//! The coefficients that have no prior are replaced by orthonormal combinations, so that neither the unit of a column
//! nor its correlation with the others affects a search.

use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2, ArrayView1, aview1, s};

use super::cells::{Cell, MOST_FAILING, cells};
use super::estimated::Regression;
use super::exposure::{Exposure, Nodes};
use super::rank::{Orthonormal, ROUNDING, clear, involved, listed, separating_direction};
use super::rows::{Kind, Residuals, Rows};
use crate::data::{LifeData, Tally};
use crate::distributions::{EXPONENTIAL, Family, FamilyDistribution, LOGLOGISTIC, LOGNORMAL, Link, Standard, WEIBULL};
use crate::error::{Error, Result, Warning, bail, require};
use crate::model::{Canonical, Derivatives, Failure, LifeModel, Model, Parameter, ParameterPrior, Prior};
use crate::numeric::logs::{Tails, logaddexp};
use crate::numeric::{INF, interrupt};

/// The columns of the location and, from `split` on, those of ln sigma. Each part starts with a column of ones.
pub struct Covariates<'a> {
    pub columns: Vec<&'a [f64]>,
    pub names: Vec<String>,
    pub split: usize,
    /// Under a varying stress the columns have a value for each of these, and otherwise for each row.
    pub nodes: Option<Nodes>,
}

/// A value or a prior for a coefficient. With no terms for sigma, it is for sigma itself or, if `inverse`, the shape.
pub struct Known {
    pub index: usize,
    pub inverse: bool,
    pub prior: Prior,
}

enum Likelihood {
    Steady(Rows),
    Varying(Exposure),
}

pub struct Aft {
    data: Arc<LifeData>,
    family: &'static Family,
    likelihood: Likelihood,
    split: usize,
    centre: Array1<f64>,
    /// The coefficients of the centred columns are offset + basis theta.
    offset: Array1<f64>,
    basis: Array2<f64>,
    parameters: Vec<Parameter>,
    /// The column that each parameter brings in.
    columns: Vec<usize>,
    starts: Vec<Vec<f64>>,
    cells: OnceLock<Option<Vec<Cell>>>,
    pub priors: Vec<ParameterPrior>,
    pub warnings: Vec<Warning>,
}

pub fn standard_of(family: &Family) -> Result<Standard> {
    let known = [&WEIBULL, &LOGNORMAL, &LOGLOGISTIC, &EXPONENTIAL].iter().any(|known| std::ptr::eq(*known, family));
    match family.standard().filter(|_| known) {
        Some(standard) => Ok(standard),
        None => {
            bail!(Data, "life in a regression is Weibull, Lognormal, Loglogistic or Exponential, not {}", family.name)
        }
    }
}

/// The columns, of those that are `free`, along which the likelihood never falls.
fn unbounded(likelihood: &Likelihood, [all, closed]: &[Array2<f64>; 2], free: &[usize]) -> Option<Vec<usize>> {
    let null = Orthonormal::new(closed, free.iter().copied()).null;
    let sized = null.into_iter().map(|(_, vector)| (vector.dot(&all.dot(&vector)).sqrt(), vector));
    let null = Vec::from_iter(sized.filter(|(size, _)| *size > 1e-150).map(|(size, vector)| vector / size));
    if null.is_empty() {
        return None;
    }
    let projected = |(kind, x): (Kind, Array1<f64>)| {
        let sign = f64::from(kind == Kind::Right) - f64::from(kind == Kind::Left);
        let row = Array1::from_iter(null.iter().map(|vector| sign * vector.slice(s![..x.len()]).dot(&x)));
        Some(row.dot(&row).sqrt()).filter(|length| *length > 1e-7).map(|length| row / length)
    };
    let direction = separating_direction(&match likelihood {
        Likelihood::Steady(rows) => Vec::from_iter(rows.each().filter_map(|(_, kind, x)| projected((kind, x)))),
        Likelihood::Varying(exposure) => Vec::from_iter(exposure.conditions().filter_map(projected)),
    })?;
    let vector =
        null.iter().zip(direction).fold(Array1::<f64>::zeros(all.nrows()), |sum, (vector, x)| sum + vector * x);
    let columns = Vec::from_iter(involved(&vector, all).filter(|&j| j > 0));
    Some(if columns.is_empty() { vec![0] } else { columns })
}

impl Aft {
    pub fn new(data: Arc<LifeData>, family: &'static Family, covariates: Covariates, known: &[Known]) -> Result<Self> {
        let (standard, Covariates { columns, names, split, nodes }) = (standard_of(family)?, covariates);
        let width = columns.len();
        data.require_ages(0.0, "a life regression")?;
        let (mut offset, mut given) = (Array1::zeros(width), vec![None; width]);
        for Known { index, inverse, prior } in known {
            let link = if *index == split && width == split + 1 { Link::Log } else { Link::Identity };
            let (name, sign) = if *inverse { ("shape", -1.0) } else { (names[*index].as_str(), 1.0) };
            let prior = ParameterPrior::new(name, link, link.range(), prior)?;
            require!(
                prior.fixed().is_some_and(f64::is_finite) || (prior.proper() && prior.atoms.is_none()),
                "{name} must be a possible value or have a proper, continuous prior; for a flat prior, leave it out"
            );
            offset[*index] = sign * prior.fixed().unwrap_or(0.0);
            given[*index] = Some((sign, prior));
        }
        let centre = Array1::from_shape_fn(width, |j| {
            let (intercept, some) =
                (if j < split { 0 } else { split }, columns[j].iter().step_by(columns[j].len() / 512 + 1));
            if j == intercept || given[intercept].is_some() {
                0.0
            } else {
                some.clone().sum::<f64>() / some.len() as f64
            }
        });
        if data.tally().failures() == 0.0 && given[0].is_none() {
            bail!(NoEstimate, "no unit failed, so there is no life to fit");
        }
        let (likelihood, mut grams) = match nodes {
            None => {
                let rows = Rows::new(&data, standard, &columns, &centre.to_vec(), split);
                let grams = rows.grams();
                (Likelihood::Steady(rows), grams)
            }
            Some(nodes) => {
                let exposure = Exposure::new(&data, standard, nodes, &columns, &centre.to_vec())?;
                let grams = exposure.grams();
                (Likelihood::Varying(exposure), grams)
            }
        };
        interrupt::check()?;
        for j in (0..width).filter(|&j| given[j].is_none()) {
            if grams[0][[j, j]] < ROUNDING * centre[j].powi(2) {
                clear(&mut grams[0], j);
            }
        }
        let gram = &grams[0];
        require!(
            gram.iter().all(|x| x.is_finite()),
            "no unit has run, or a column is too large to square; change its unit"
        );
        let flat = |part: std::ops::Range<usize>| Vec::from_iter(part.filter(|&j| given[j].is_none()));
        let orthonormal = |part| Orthonormal::new(gram, flat(part)).of_full_rank(gram, &names, &[0, split]);
        let mut vectors = [orthonormal(0..split)?.basis, orthonormal(split..width)?.basis].concat();
        let with_priors =
            Vec::from_iter((0..width).filter(|&j| given[j].as_ref().is_some_and(|own| own.1.fixed().is_none())));
        let mut warnings = Vec::new();
        // A stress that was met only before a late entry can move the likelihood either way.
        if matches!(likelihood, Likelihood::Steady(_)) || data.tally().late == 0.0 {
            let free = [flat(0..split), with_priors.iter().copied().filter(|&j| j < split).collect()].concat();
            if let Some(open) = unbounded(&likelihood, &grams, &flat(0..split)) {
                bail!(
                    NoEstimate,
                    "the failures do not determine {}: the likelihood keeps rising as the effect grows. This happens when \
                     a group has no failures, or all failures are at the highest stress. Take the term out, or give it a \
                     value under fixed= or a prior with regression.posterior",
                    listed(&open, &names)
                );
            }
            let open = (!with_priors.is_empty()).then(|| unbounded(&likelihood, &grams, &free)).flatten();
            warnings.extend(open.map(|open| {
                Warning::Approximation(format!(
                    "the failures limit {} on one side only, as when a group has none, so the prior alone sets the other \
                     bound",
                    listed(&open, &names)
                ))
            }));
        }

        // The start is by least squares, with each prior at its median, and later by as much as the censoring suggests.
        let mut residual =
            Array1::from_shape_fn(width + 1, |j| if j < split { -offset[j] } else { f64::from(j == width) });
        let median = |j: usize| given[j].as_ref().map(|(sign, prior)| (*sign, prior.quantile(Tails::MEDIAN)));
        with_priors.iter().filter(|&&j| j < split).for_each(|&j| residual[j] = -median(j).map_or(0.0, |own| own.1));
        let products = gram.dot(&residual);
        let mut start = Vec::from_iter(vectors.iter().map(|(j, vector)| f64::from(*j < split) * vector.dot(&products)));
        let scatter = (residual.dot(&products) - start.iter().map(|x| x * x).sum::<f64>()).max(0.09).sqrt();
        let sigma = median(split).filter(|_| width == split + 1).map_or(scatter, |(sign, x)| (sign * x).exp());
        let Tally { right, .. } = data.tally();
        for (start, (j, _)) in start.iter_mut().zip(&vectors) {
            *start += f64::from(*j == 0) * sigma * (right / data.tally().failures().max(1.0)).ln_1p();
            *start += f64::from(*j == split) * sigma.ln();
        }
        let mut priors = vec![ParameterPrior::flat()?; vectors.len()];
        for &j in &with_priors {
            let Some((sign, prior)) = given[j].clone() else { continue };
            start.push(prior.quantile(Tails::MEDIAN));
            vectors.push((j, Array1::from_shape_fn(width + 1, |i| sign * f64::from(i == j))));
            priors.push(prior);
        }
        require!(!vectors.is_empty(), "every parameter is fixed, so there is nothing to estimate");
        let parameter = |(j, vector): &(usize, Array1<f64>)| {
            let size = Some(vector.dot(&gram.dot(vector)).sqrt()).filter(|size| *size > 1e-100).unwrap_or(1.0);
            let own = Parameter::new(names[*j].clone(), Link::Identity);
            let own = own.with_scale(if *j < split { sigma.max(scatter) } else { 1.0 } / size);
            if *j == split && given[*j].is_none() { own.with_limits((-20.0, 20.0)) } else { own }
        };
        let mut starts = vec![start.clone()];
        // Under a varying stress the likelihood is not concave, and least squares says nothing of the slopes.
        for k in (0..start.len()).filter(|&k| matches!(likelihood, Likelihood::Varying(_)) && !priors[k].proper()) {
            if (1..split).contains(&vectors[k].0) {
                let moved = |by: f64| Vec::from_iter(start.iter().enumerate().map(|(i, x)| x + by * f64::from(i == k)));
                starts.extend([moved(-1.0), moved(1.0)]);
            }
        }
        Ok(Self {
            basis: Array2::from_shape_fn((width, vectors.len()), |(j, k)| vectors[k].1[j]),
            parameters: vectors.iter().map(parameter).collect(),
            columns: vectors.iter().map(|vector| vector.0).collect(),
            cells: OnceLock::new(),
            data,
            family,
            likelihood,
            split,
            centre,
            offset,
            starts,
            priors,
            warnings,
        })
    }

    fn centred(&self, theta: &[f64]) -> Vec<f64> {
        self.basis.rows().into_iter().zip(&self.offset).map(|(row, offset)| offset + row.dot(&aview1(theta))).collect()
    }

    /// From the coefficients and a row of the centred columns.
    fn life(&self, b: &[f64], x: ArrayView1<f64>) -> FamilyDistribution {
        let sum = |part: std::ops::Range<usize>| part.map(|j| b[j] * x[j]).sum::<f64>();
        let (mu, ln_sigma) = (sum(0..self.split), sum(self.split..b.len()));
        (self.family.construct)(&match self.family.name {
            "Lognormal" => [mu, ln_sigma.exp(), 0.0, 0.0],
            "Exponential" => [-mu, 0.0, 0.0, 0.0],
            _ => [(-ln_sigma).exp(), mu, 0.0, 0.0],
        })
    }

    fn cells(&self) -> Option<&[Cell]> {
        let Likelihood::Steady(rows) = &self.likelihood else { return None };
        let needed = Canonical::is_needed(self.data.tally().failures(), self.parameters.len());
        self.cells.get_or_init(|| needed.then(|| cells(&self.data, rows)).flatten()).as_deref()
    }

    pub fn residuals(&self, theta: &[f64]) -> Residuals {
        match &self.likelihood {
            Likelihood::Steady(rows) => rows.residuals(&self.centred(theta), self.data.len()),
            Likelihood::Varying(exposure) => exposure.residuals(&self.centred(theta), self.data.len()),
        }
    }
}

impl Model for Aft {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        match &self.likelihood {
            Likelihood::Steady(rows) => rows.value(&self.centred(theta)),
            Likelihood::Varying(exposure) => exposure.each(&self.centred(theta)).dot(&exposure.counts()),
        }
        .max(-INF)
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        self.starts.clone()
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let Derivatives { value, gradient, hessian } = match &self.likelihood {
            Likelihood::Steady(rows) => rows.derivatives(&self.centred(theta)),
            Likelihood::Varying(exposure) => exposure.derivatives(&self.centred(theta)),
        };
        let hessian = self.basis.t().dot(&hessian).dot(&self.basis);
        Some(Derivatives { value, gradient: gradient.dot(&self.basis), hessian })
    }

    fn canonical(&self, best: &[f64]) -> Option<Vec<Canonical<'_>>> {
        if let Likelihood::Varying(exposure) = &self.likelihood {
            let each = |theta: &[f64]| exposure.each(&self.centred(theta));
            return Some(vec![Canonical::of_observed(self, best, exposure.counts(), each)]);
        }
        let cells = self.cells()?;
        let designs = Vec::from_iter(cells.iter().map(|cell| &cell.design));
        let life = move |theta: &[f64], i: usize| self.life(&self.centred(theta), cells[i].columns.view());
        Some(vec![Canonical::of_samples(self, best, &designs, life)])
    }
}

impl LifeModel for Aft {
    type Condition = Vec<f64>;

    fn distribution(&self, theta: &[f64], at: &Vec<f64>) -> FamilyDistribution {
        self.life(&self.centred(theta), (&aview1(at) - &self.centre).view())
    }

    fn signed(&self) -> bool {
        false
    }
}

impl Regression for Aft {
    fn coefficients(&self, theta: &[f64]) -> Vec<f64> {
        let mut b = self.centred(theta);
        for part in [0..self.split, self.split..b.len()] {
            b[part.start] -= part.clone().map(|j| b[j] * self.centre[j]).sum::<f64>();
        }
        b
    }

    fn tally(&self) -> Tally {
        self.data.tally()
    }

    fn is_regular(&self) -> bool {
        let is_small = self.data.tally().failures() <= MOST_FAILING as f64;
        matches!(self.likelihood, Likelihood::Varying(_)) || is_small || self.cells().is_some()
    }

    fn explain(&self, failure: Failure) -> Error {
        let advice = match self.likelihood {
            Likelihood::Steady(_) if self.tally().late == self.tally().units() => {
                "Every unit entered late, and these data say too little of early life. Take a term out"
            }
            Likelihood::Steady(_) => "The failures are too few, or too alike, for this formula. Take a term out",
            Likelihood::Varying(_) => {
                "The profiles do not separate the effect of stress from the shape, as one ramp from zero cannot. Add a \
                 second profile"
            }
        };
        let advice = format!("{advice}, or give a parameter a value under fixed= or a prior with regression.posterior");
        failure.error(self, "the likelihood", &advice)
    }

    fn ln_sigma(&self, theta: &[f64]) -> f64 {
        self.offset[self.split] + self.basis.row(self.split).dot(&aview1(theta))
    }

    fn sigma_position(&self) -> Option<usize> {
        self.columns.iter().position(|&j| j == self.split)
    }

    fn is_location(&self, index: usize) -> bool {
        self.columns[index] < self.split
    }

    fn ln_matching(&self, theta: &[f64]) -> f64 {
        let (b, mut survivors) = (self.centred(theta), 0.0);
        let ln_expected = self.cells().unwrap_or_default().iter().fold(-INF, |sum, cell| {
            let Some(matching) = &cell.matching else { return sum };
            survivors += cell.weight * matching.survivors();
            logaddexp(sum, cell.weight.ln() + matching.ln_expected(&*self.life(&b, cell.columns.view())))
        });
        if survivors == 0.0 { 0.0 } else { 0.5 * ln_expected - survivors / self.tally().units() * b[self.split] }
    }
}
