//! The posterior of a model under independent priors: enumerated, integrated or sampled, as its size requires.

use std::sync::Arc;

use ndarray::Array2;

use super::quadrature::Grid;
use super::sampling::{Sampling, sample};
use super::{Derivatives, Diagnostics, Draws, Mode, Model, Parameter, ParameterPrior, local_maxima};
use crate::distributions::Link;
use crate::error::{Result, bail};
use crate::numeric::{INF, normal, pool, roots};

/// The most combinations of discrete priors.
const MOST_CASES: usize = 1_000_000;
/// A tabulated prior has no more than 0.1% of its probability between two knots.
const KNOTS_PER_SCORE: f64 = 400.0;
const FURTHEST_SCORE: f64 = 6.0;

/// theta, with NaN for each continuous parameter, and the ln of its prior probability.
pub type Case = (Vec<f64>, f64);

pub enum Representation<D> {
    /// With the model's own layout of the density.
    Quadrature(Arc<D>, Arc<Grid>),
    Draws(Draws),
}

pub struct Posterior<D> {
    pub representation: Representation<D>,
    /// ln of the integral of prior times likelihood: -inf for impossible data, and inf for an improper posterior.
    pub ln_evidence: f64,
}

impl<D> Posterior<D> {
    /// `integrate` is given the one or two continuous parameters, and the cases of the others.
    pub fn new(
        model: &dyn Model,
        priors: &[ParameterPrior],
        sampling: Sampling,
        integrate: impl FnOnce(&[usize], Vec<Case>) -> Result<(Arc<D>, Grid)>,
    ) -> Result<Self> {
        let continuous: Vec<usize> = (0..priors.len()).filter(|&index| priors[index].atoms.is_none()).collect();
        let cases = cases(priors)?;
        let (draws, ln_evidence) = match (continuous.len(), cases.len()) {
            (0, count) => {
                let ln_weight = |i: usize| Ok((cases[i].1 + model.ln_likelihood(&cases[i].0)).max(-INF));
                let points = Array2::from_shape_fn((count, priors.len()), |(i, j)| cases[i].0[j]);
                Draws::weighted(points, &pool::try_each(count, 256, ln_weight)?, Diagnostics::Enumeration)
            }
            (1, _) | (2, 1) => {
                let (density, grid) = integrate(&continuous, cases)?;
                let ln_evidence = grid.ln_integral;
                return Ok(Self { representation: Representation::Quadrature(density, Arc::new(grid)), ln_evidence });
            }
            _ => {
                if let Some(index) = priors.iter().position(|prior| !prior.proper()) {
                    let count = priors.iter().filter(|prior| prior.fixed().is_none()).count();
                    bail!(
                        ImproperPosterior,
                        "with {count} unknown parameters the posterior is sampled, which needs proper priors; give one on {}",
                        model.parameters()[index].name
                    );
                }
                let density = LnPosterior::new(model, priors);
                density.sample(&density.modes(), sampling)?
            }
        };
        Ok(Self { representation: Representation::Draws(draws), ln_evidence })
    }
}

fn cases(priors: &[ParameterPrior]) -> Result<Vec<Case>> {
    let mut cases = vec![(vec![f64::NAN; priors.len()], 0.0)];
    for (index, atoms) in
        priors.iter().enumerate().filter_map(|(index, prior)| Some((index, prior.atoms.as_ref()?.atoms())))
    {
        if let [(only, _)] = atoms {
            cases.iter_mut().for_each(|case| case.0[index] = *only);
            continue;
        }
        if cases.len() * atoms.len() > MOST_CASES {
            bail!(Limit, "the discrete priors have more than {MOST_CASES} combinations; use a continuous prior");
        }
        let with = |(mut theta, ln_p): Case, (value, p): &(f64, f64)| {
            theta[index] = *value;
            (theta, ln_p + p.ln())
        };
        cases = cases.iter().flat_map(|case| atoms.iter().map(move |atom| with(case.clone(), atom))).collect();
    }
    Ok(cases)
}

/// Prior times likelihood, as a `Model` in the unknown parameters.
///
/// One with a proper prior is replaced by the normal score of that prior, so that a sampler meets no limits and no
/// poles. Any other prior must be flat, and the caller must know that the posterior is proper.
pub struct LnPosterior<'a> {
    model: &'a dyn Model,
    /// Cut to the parameters' limits, which leaves this much of their probability.
    priors: Vec<ParameterPrior>,
    ln_kept: f64,
    unknown: Vec<usize>,
    parameters: Vec<Parameter>,
    /// For a prior whose quantiles are too costly to find for each draw: those at evenly spaced scores.
    tables: Vec<Option<Vec<f64>>>,
}

impl<'a> LnPosterior<'a> {
    pub fn new(model: &'a dyn Model, priors: &[ParameterPrior]) -> Self {
        let (priors, ln_kept): (Vec<_>, Vec<f64>) =
            priors.iter().zip(model.parameters()).map(|(prior, parameter)| prior.truncated(parameter.limits)).unzip();
        let unknown: Vec<usize> = (0..priors.len()).filter(|&index| priors[index].fixed().is_none()).collect();
        let parameter = |&index: &usize| match model.parameters()[index].clone() {
            own if priors[index].proper() => Parameter::new(own.name, Link::Identity),
            own => own,
        };
        let parameters = unknown.iter().map(parameter).collect();
        let table = |prior: &ParameterPrior| {
            let quantile = |knot: usize| prior.quantile(normal::tails(knot as f64 / KNOTS_PER_SCORE - FURTHEST_SCORE));
            prior.oscillation().map(|_| pool::map(0..1 + (2.0 * FURTHEST_SCORE * KNOTS_PER_SCORE) as usize, quantile))
        };
        let tables = priors.iter().map(table).collect();
        Self { model, priors, ln_kept: ln_kept.iter().sum(), unknown, parameters, tables }
    }

    /// The value of a parameter with a proper prior.
    fn at_score(&self, index: usize, score: f64) -> f64 {
        let Some(table) = &self.tables[index] else { return self.priors[index].quantile(normal::tails(score)) };
        let position = ((score + FURTHEST_SCORE) * KNOTS_PER_SCORE).clamp(0.0, table.len() as f64 - 1.000_001);
        let knot = position as usize;
        table[knot] + (table[knot + 1] - table[knot]) * position.fract()
    }

    /// The model's own parameters at a point of this one.
    pub fn theta(&self, x: &[f64]) -> Vec<f64> {
        let mut theta: Vec<f64> = self.priors.iter().map(|prior| prior.fixed().unwrap_or(f64::NAN)).collect();
        for (&index, &x) in self.unknown.iter().zip(x) {
            theta[index] = if self.priors[index].proper() { self.at_score(index, x) } else { x };
        }
        theta
    }

    /// The normal scores among x.
    pub fn scores<'x>(&'x self, x: &'x [f64]) -> impl Iterator<Item = f64> + 'x {
        self.unknown.iter().zip(x).filter(|(index, _)| self.priors[**index].proper()).map(|(_, x)| *x)
    }

    fn ln_prior(&self, x: &[f64]) -> f64 {
        self.ln_kept + self.scores(x).map(normal::ln_pdf).sum::<f64>()
    }

    fn is_smooth(&self) -> bool {
        self.unknown.iter().all(|&index| self.priors[index].atoms.is_none())
    }

    /// d theta / d score.
    fn slope(prior: &ParameterPrior, score: f64, theta: f64) -> f64 {
        Some((normal::ln_pdf(score) - prior.ln_density(theta)).exp()).filter(|slope| slope.is_finite()).unwrap_or(0.0)
    }

    /// Empty where a discrete prior leaves the density with no curvature.
    pub fn modes(&self) -> Vec<Mode> {
        if self.is_smooth() { local_maxima(self) } else { Vec::new() }
    }

    /// Draws of the model's own parameters, and the ln of the evidence.
    pub fn sample(&self, modes: &[Mode], sampling: Sampling) -> Result<(Draws, f64)> {
        let (draws, ln_evidence) = sample(self, modes, sampling)?;
        Ok((draws.map(self.priors.len(), |x| self.theta(x))?, ln_evidence))
    }
}

impl Model for LnPosterior<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, x: &[f64]) -> f64 {
        (self.model.ln_likelihood(&self.theta(x)) + self.ln_prior(x)).max(-INF)
    }

    /// The model's own starts, and the same with each prior at its median.
    fn starts(&self) -> Vec<Vec<f64>> {
        let from = |theta: &[f64], limit: f64| {
            let one = |&index: &usize| match &self.priors[index] {
                prior if prior.proper() => {
                    let gap = |score: f64| self.at_score(index, score) - theta[index];
                    roots::rising(gap, 0.0, 1.0, (-limit, limit), 1e-9).max(-limit).min(limit)
                }
                _ => theta[index],
            };
            self.unknown.iter().map(one).collect::<Vec<f64>>()
        };
        let mut starts: Vec<_> =
            self.model.starts().iter().flat_map(|theta| [from(theta, 0.0), from(theta, 5.0)]).collect();
        starts.dedup();
        starts
    }

    fn derivatives(&self, x: &[f64]) -> Option<Derivatives> {
        const STEP: f64 = 1e-4;
        let theta = self.theta(x);
        let inner = self.is_smooth().then(|| self.model.derivatives(&theta))??;
        let mut found = Derivatives { value: inner.value + self.ln_prior(x), ..Derivatives::zeros(x.len()) };
        let mut slopes = vec![1.0; x.len()];
        for (i, &index) in self.unknown.iter().enumerate().filter(|(_, index)| self.priors[**index].proper()) {
            let prior = &self.priors[index];
            let [down, up] = [x[i] - STEP, x[i] + STEP].map(|x| Self::slope(prior, x, self.at_score(index, x)));
            slopes[i] = Self::slope(prior, x[i], theta[index]);
            found.gradient[i] = -x[i];
            found.hessian[[i, i]] = inner.gradient[index] * (up - down) / (2.0 * STEP) - 1.0;
        }
        for (i, &index) in self.unknown.iter().enumerate() {
            found.gradient[i] += inner.gradient[index] * slopes[i];
            for (j, &other) in self.unknown.iter().enumerate() {
                found.hessian[[i, j]] += inner.hessian[[index, other]] * slopes[i] * slopes[j];
            }
        }
        Some(found)
    }

    fn gradient(&self, x: &[f64], out: &mut [f64]) -> f64 {
        let (theta, mut inner) = (self.theta(x), vec![0.0; self.priors.len()]);
        let value = self.model.gradient(&theta, &mut inner);
        for (i, &index) in self.unknown.iter().enumerate() {
            out[i] = match &self.priors[index] {
                prior if prior.atoms.is_some() => -x[i],
                prior if prior.proper() => inner[index] * Self::slope(prior, x[i], theta[index]) - x[i],
                _ => inner[index],
            };
        }
        value + self.ln_prior(x)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distributions::{GAMMA, NORMAL, UNIFORM};
    use crate::model::Prior;
    use crate::model::marginal::Marginal;
    use crate::model::testing::{Formula, NormalSample, check_derivatives, close};
    use crate::numeric::gamma::{LogGamma, ln_gamma};
    use crate::numeric::logs::Tails;

    fn prior(family: &crate::distributions::Family, values: &[f64], link: Link) -> ParameterPrior {
        ParameterPrior::new("", link, link.range(), &Prior::Distribution(family.distribution(values).unwrap())).unwrap()
    }

    fn sampled(model: &dyn Model, priors: &[ParameterPrior], draws: usize) -> (Draws, f64) {
        let found = Posterior::<()>::new(model, priors, Sampling { draws, seed: 1 }, |_, _| unreachable!()).unwrap();
        let Representation::Draws(draws) = found.representation else { unreachable!() };
        (draws, found.ln_evidence)
    }

    /// Poisson counts with gamma priors: each rate's posterior is gamma, and the evidence a product of closed forms.
    #[test]
    fn conjugate_rates_are_recovered_with_3_8_and_25_parameters() {
        for size in [3, 8, 25] {
            let (count, exposure) = (|i: usize| (i % 7) as f64, |i: usize| 1.0 + i as f64);
            let poisson =
                move |x: &[f64]| x.iter().enumerate().map(|(i, x)| count(i) * x - exposure(i) * x.exp()).sum();
            let priors = vec![prior(&GAMMA, &[2.0, 1.0], Link::Log); size];
            let (draws, ln_evidence) = sampled(&Formula::new(poisson, vec![vec![0.0; size]]), &priors, 20_000);
            assert!(matches!(draws.diagnostics, Diagnostics::ImportanceSampling { pareto_k } if pareto_k < 0.7));
            assert!(draws.effective > 5000.0, "{size}: {draws}");
            let exact = (0..size).map(|i| ln_gamma(2.0 + count(i)) - (2.0 + count(i)) * (1.0 + exposure(i)).ln());
            assert!((ln_evidence - exact.sum::<f64>()).abs() < 4.0 / draws.effective.sqrt());
            for (i, p) in (0..size).zip([0.05, 0.5, 0.95].into_iter().cycle()) {
                let point = LogGamma::new(2.0 + count(i)).quantile(Tails::from_cdf(p)) - (1.0 + exposure(i)).ln();
                let found = draws.marginal(Link::Log, |x| x[i]).unwrap().tails(point).unwrap().cdf();
                assert!((found - p).abs() < 4.0 * (p * (1.0 - p) / draws.effective).sqrt(), "{size}, {i}: {found}");
            }
        }
    }

    #[test]
    fn a_limit_of_the_model_cuts_the_prior_and_the_evidence() {
        let mut model = Formula::new(|x| if x[0] > 0.25 { -INF } else { 0.0 }, vec![vec![0.1; 3]]);
        model.parameters[0].limits.1 = 0.25;
        let (draws, ln_evidence) = sampled(&model, &vec![prior(&UNIFORM, &[0.0, 1.0], Link::Identity); 3], 20_000);
        close([ln_evidence], [0.25f64.ln()], 0.01);
        close(draws.centre(), [0.125, 0.5, 0.5], 0.015);
    }

    #[test]
    fn derivatives_carry_over_to_normal_scores() {
        let model = NormalSample::default();
        for first in [prior(&NORMAL, &[10.0, 4.0], Link::Identity), ParameterPrior::flat().unwrap()] {
            let density = LnPosterior::new(&model, &[first, prior(&GAMMA, &[3.0, 0.5], Link::Log)]);
            check_derivatives(&density, &[0.3, -0.8]);
            let mut gradient = [0.0; 2];
            density.gradient(&[0.3, -0.8], &mut gradient);
            close(gradient, density.derivatives(&[0.3, -0.8]).unwrap().gradient, 1e-12);
        }
    }
}
