//! A life distribution whose scale follows a life-stress model: fitted, or with priors sampled.

use std::sync::{Arc, OnceLock};

use super::cells::Cells;
use super::known_law::{FAR, KnownLaw};
use super::levels::{Condition, Levels, State};
use super::life_stress::{KELVIN_PER_EV, Stress};
use super::likelihood::StressRegression;
use super::squares::{WeightedLeastSquares, level, unidentified};
use crate::distributions::{Family, Link};
use crate::error::{Error, Result, Warning, bail, require};
use crate::inference::{
    Bounds, Credible, Estimates, Exact, Life, Matching, Quantity, Target, Test, chi_squared, life_of_draws,
};
use crate::model::{
    Draws, Failure, LifeModel, LnPosterior, Mle, Mode, Model, ModelFit, ParameterPrior, Prior, Sampling, confidence,
    maximise,
};
use crate::numeric::logs::logaddexp;
use crate::numeric::{INF, normal, once};
use crate::regression::Standardised;

/// The sample that carries a maximum-likelihood fit's uncertainty into another model.
const PASSED_ON: Sampling = Sampling { draws: 100_000, seed: 0 };

/// For a fit whose bounds are never asked for.
const PLAIN: (Exact, Bounds) = (Exact::Never, Bounds::LikelihoodRatio);

pub struct AcceleratedModel {
    pub regression: Arc<StressRegression>,
    /// One for each element of theta.
    priors: Vec<ParameterPrior>,
    /// The maximum of prior times likelihood, in the parameters of `LnPosterior`; and the theta that it stands for.
    mode: Mle,
    theta: Vec<f64>,
    /// None for a maximum-likelihood fit.
    sampling: Option<Sampling>,
    draws: OnceLock<Arc<Draws>>,
    bounds: (Exact, Bounds),
    pub warnings: Vec<Warning>,
}

impl AcceleratedModel {
    /// What is `known` is a number or, with `sampling`, may be a prior. The rest has a flat prior, the spread in logs.
    pub fn new(
        cells: Cells,
        family: &'static Family,
        known: &[(String, Prior)],
        sampling: Option<Sampling>,
        bounds: (Exact, Bounds),
    ) -> Result<Self> {
        Self::of(Arc::new(Levels::new(cells, family)?), known, sampling, bounds)
    }

    fn of(
        levels: Arc<Levels>,
        known: &[(String, Prior)],
        sampling: Option<Sampling>,
        bounds: (Exact, Bounds),
    ) -> Result<Self> {
        let (form, spread) = (levels.cells.form, levels.spread());
        let names = [0, 1, 2].map(|index| {
            if index == 2 { spread.map(|spread| spread.0) } else { form.slopes.get(index).map(|slope| slope.name()) }
        });
        let spread_sign = spread.map_or(1.0, |spread| spread.1);
        let (mut origin, mut given) = (State { life_stress: level(form), ln_spread: 0.0 }, Vec::new());
        let mut free = names.map(|name| name.is_some());
        let mut flat = free;
        for (name, prior) in known {
            let Some(index) = names.iter().position(|known| *known == Some(name)) else {
                bail!(
                    Data,
                    "{name:?} cannot be given; choose from {}",
                    names.into_iter().flatten().collect::<Vec<_>>().join(", ")
                )
            };
            let link = if index == 2 { Link::Log } else { Link::Identity };
            let parameter_prior = ParameterPrior::new(name, link, link.range(), prior)?;
            require!(
                parameter_prior.fixed().is_some_and(f64::is_finite)
                    || (parameter_prior.proper() && parameter_prior.atoms.is_none()),
                "{name} must be a possible value or have a proper, continuous prior; for a flat prior, leave it out"
            );
            match parameter_prior.quantile(normal::tails(0.0)) {
                c if index == 2 => origin.ln_spread = spread_sign * c,
                c => origin.life_stress.slopes[index] = c,
            }
            (free[index], flat[index]) = (parameter_prior.fixed().is_none(), false);
            given.extend(free[index].then_some((index, parameter_prior)));
        }
        let (points, within) = levels.failures();
        if points.is_empty() {
            let regression = Arc::new(StressRegression::new(levels, origin, free, [0.0; 2]));
            if sampling.is_some() || bounds.0 == Exact::Never || KnownLaw::of(&regression).is_none() {
                bail!(
                    NoEstimate,
                    "no unit failed, so there is no life to fit. For a bound, use accelerated.fit with an Exponential, or \
                     a Weibull with its shape under fixed=, and fix the coefficients too, as in \
                     fixed={{\"activation_energy\": 0.7}}"
                );
            }
            let (theta, covariance_factor) = (vec![FAR], ndarray::Array2::zeros((1, 1)));
            let mode = Mode { theta: theta.clone(), ln_likelihood: 0.0, covariance_factor, at_limit: None }.into();
            let (priors, draws, warnings) = (vec![ParameterPrior::flat()?], OnceLock::new(), Vec::new());
            return Ok(Self { regression, priors, mode, theta, sampling, draws, bounds, warnings });
        }
        let least_squares = WeightedLeastSquares::new(&points, origin.life_stress, [flat[0], flat[1]]);
        least_squares
            .require([flat[0], flat[1]], ". Or give its value under fixed=, or a prior with accelerated.posterior")?;
        origin.life_stress = least_squares.life_stress;
        if flat[2] {
            origin.ln_spread = ((within + least_squares.residual_squares) / least_squares.weight).sqrt().max(1e-6).ln();
            origin.ln_spread = if origin.ln_spread < -13.0 { -1.0 } else { origin.ln_spread };
        }
        let regression = Arc::new(StressRegression::new(levels, origin, free, least_squares.centre));
        let mut priors = vec![ParameterPrior::flat()?; regression.parameters().len()];
        for (position, prior) in
            given.into_iter().filter_map(|(which, prior)| Some((regression.position(which)?, prior)))
        {
            priors[position] = prior;
        }
        let density = LnPosterior::new(&*regression, &priors);
        let mode = maximise(&density)?.map_err(|failure| undetermined(&regression, failure, flat))?;
        let theta = density.theta(&mode.best.theta);
        let mut model =
            Self { regression, priors, mode, theta, sampling, draws: OnceLock::new(), bounds, warnings: Vec::new() };
        if sampling.is_some() {
            model.draws()?;
        }
        model.warnings = model.fit_warnings();
        Ok(model)
    }

    pub fn levels(&self) -> &Arc<Levels> {
        &self.regression.levels
    }

    fn fit_warnings(&self) -> Vec<Warning> {
        let state = self.best();
        let slopes = state.life_stress.form.slopes.iter().enumerate();
        let mut found: Vec<Warning> = (slopes
            .filter(|(j, _)| self.regression.free[*j] && state.life_stress.slopes[*j] < 0.0))
        .map(|(_, slope)| {
            Warning::Approximation(format!(
                "{} is negative: in this fit, more {} gives longer life. Check the data before extrapolating",
                slope.name(),
                slope.stress()
            ))
        })
        .collect();
        let scores = Vec::from_iter(LnPosterior::new(&*self.regression, &self.priors).scores(&self.mode.best.theta));
        if !scores.is_empty() {
            let fixed = self.fixed(&[]);
            let best = Self::of(self.levels().clone(), &fixed, None, PLAIN).map_or(-INF, |model| model.ln_likelihood());
            let surprise = 0.5 * scores.iter().map(|score| score * score).sum::<f64>();
            let shortfall = (best - self.ln_likelihood()).max(0.0) + surprise;
            if chi_squared(2.0 * shortfall, scores.len() as f64).p_value < 0.002 {
                found.push(Warning::PriorConflict("the prior and the data contradict each other, so the posterior is a compromise that neither supports. Check the prior's units (activation_energy is in eV), and compare with accelerated.fit".into()));
            }
        }
        found
    }

    /// What is fixed, with these slopes at 0 as well.
    fn fixed(&self, zeros: &[String]) -> Vec<(String, Prior)> {
        let State { life_stress, ln_spread } = self.regression.start;
        let slopes =
            life_stress.form.slopes.iter().enumerate().map(|(j, slope)| (j, slope.name(), life_stress.slopes[j]));
        let spread = self.levels().spread().map(|(name, sign)| (2, name, (sign * ln_spread).exp()));
        let fixed = slopes
            .chain(spread)
            .filter(|entry| !self.regression.free[entry.0])
            .map(|(_, name, value)| (name.into(), Prior::Fixed(value)));
        fixed.chain(zeros.iter().map(|name| (name.clone(), Prior::Fixed(0.0)))).collect()
    }

    pub fn best(&self) -> State {
        self.regression.state(&self.theta)
    }

    pub fn ln_likelihood(&self) -> f64 {
        self.regression.ln_likelihood(&self.theta)
    }

    /// The likelihood-ratio test that these slopes are 0.
    pub fn slope_test(&self, names: &[String]) -> Result<Test> {
        let slopes = self.levels().cells.form.slopes;
        let tested = (0..slopes.len())
            .filter(|&j| self.regression.free[j] && names.iter().any(|name| name == slopes[j].name()))
            .count();
        require!(tested == names.len() && tested > 0, "name one or more of the estimated slopes, once each");
        let nested = Self::of(self.levels().clone(), &self.fixed(names), None, PLAIN)?;
        Ok(chi_squared(2.0 * (self.ln_likelihood() - nested.ln_likelihood()), tested as f64))
    }

    /// Of the posterior or, for a fit, of the posterior under flat priors.
    pub fn draws(&self) -> Result<&Arc<Draws>> {
        if self.theta == [FAR] {
            bail!(NoEstimate, "with no failures there are bounds, but no fitted life to pass on");
        }
        once(&self.draws, || {
            let closed: f64 =
                self.levels().cells.cells.iter().map(|cell| cell.data.tally().exact + cell.data.tally().interval).sum();
            let needed = self.priors.iter().filter(|prior| !prior.proper()).count();
            if self.regression.free[2] && !self.priors[0].proper() && closed < needed as f64 {
                bail!(
                    ImproperPosterior,
                    "with flat priors this life-stress model needs {needed} failures; give the shape or sigma a prior \
                     in accelerated.posterior"
                );
            }
            let density = LnPosterior::new(&*self.regression, &self.priors);
            let mut tallies = self.levels().cells.cells.iter().map(|cell| cell.data.tally());
            let vague = self.regression.free[2] && !self.priors[0].proper();
            // Where every unit entered late, the likelihood levels off as the distribution widens.
            if vague
                && tallies.all(|tally| tally.late == tally.units())
                && confidence::levels_off(&density, &self.mode, 0)
            {
                if self.sampling.is_none() {
                    return confidence::draws(&*self.regression, &self.mode, 0).map(Arc::new);
                }
                bail!(
                    ImproperPosterior,
                    "every unit entered late, so these data do not make up for a flat prior on {0}; give {0} a prior",
                    self.regression.parameters()[0].name
                );
            }
            let at_mode = self.best().ln_spread;
            let standardised = Standardised {
                density,
                centre: &self.mode.best.theta,
                scaled: (0..self.priors.len())
                    .map(|i| !self.priors[i].proper() && self.regression.position(2) != Some(i))
                    .collect(),
                ln_ratio: &|theta| self.regression.state(theta).ln_spread - at_mode,
            };
            let draws = standardised.draws(self.sampling.unwrap_or(PASSED_ON))?;
            if self.is_corrected() { self.matched(draws) } else { Ok(draws) }.map(Arc::new)
        })
    }

    fn is_corrected(&self) -> bool {
        self.sampling.is_none() && self.bounds.1 == Bounds::ModifiedRoot
    }

    /// From draws under flat priors, those under the matching prior.
    fn matched(&self, draws: Draws) -> Result<Draws> {
        let cells = &self.levels().cells.cells;
        let censored = Vec::from_iter(cells.iter().filter_map(|cell| Some((Matching::of(&cell.data)?, cell.stress))));
        if censored.is_empty() {
            return Ok(draws);
        }
        let survivors: f64 = censored.iter().map(|cell| cell.0.survivors()).sum();
        let share = survivors / cells.iter().map(|cell| cell.data.tally().units()).sum::<f64>();
        draws.reweighted(|theta| {
            let life = |stress| self.regression.distribution(theta, &Condition::Steady(stress));
            let each = censored.iter().map(|(matching, stress)| matching.ln_expected(&*life(*stress)));
            0.5 * each.fold(-INF, logaddexp) - share * self.regression.state(theta).ln_spread
        })
    }

    /// With flat priors the posterior's mode is the maximum of the likelihood.
    fn fit(&self) -> Arc<ModelFit> {
        Arc::new(ModelFit { model: self.regression.clone(), mle: self.mode.clone() })
    }

    fn estimates(&self, targets: Vec<Target>, warnings: Vec<Warning>) -> Result<Arc<dyn Estimates>> {
        if self.sampling.is_some() {
            return Ok(Arc::new(Credible::of_draws(self.draws()?.clone(), targets, warnings)));
        }
        let failures = self.levels().cells.cells.iter().map(|cell| cell.data.tally().failures()).sum();
        let bounds = self.bounds.1.for_sample(failures, self.theta.len(), || true);
        let base = self.fit().estimates(targets.clone(), bounds, warnings);
        Ok(match KnownLaw::of(&self.regression).filter(|_| self.bounds.0 == Exact::ByData) {
            Some(known) => known.rebounded(base, targets),
            None => base,
        })
    }

    fn target(&self, link: Link, function: impl Fn(&State) -> f64 + Send + Sync + 'static) -> Target {
        let regression = self.regression.clone();
        Target::new(link, move |theta| function(&regression.state(theta)))
    }

    pub fn parameter(&self, name: &str) -> Result<Arc<dyn Estimates>> {
        let slopes = self.levels().cells.form.slopes;
        let free = |which: usize| {
            self.regression.position(which).map(|position| Target::parameter(&*self.regression, position))
        };
        let target = match (name, slopes.iter().position(|slope| slope.name() == name), self.levels().spread()) {
            (_, Some(j), _) => {
                free(j).unwrap_or_else(|| self.target(Link::Identity, move |state| state.life_stress.slopes[j]))
            }
            ("constant", ..) => self.target(Link::Log, |state| state.life_stress.ln_constant),
            ("log_constant", ..) => self.target(Link::Identity, |state| state.life_stress.ln_constant),
            ("activation_temperature", ..) if slopes[0].stress() == "temperature" => {
                self.target(Link::Identity, |state| KELVIN_PER_EV * state.life_stress.slopes[0])
            }
            ("spread", ..) => self.target(Link::Log, |state| state.ln_spread),
            (.., Some((own, sign))) if own == name => {
                free(2).unwrap_or_else(|| self.target(Link::Log, move |state| sign * state.ln_spread))
            }
            _ => bail!(Data, "this model has no parameter {name:?}; summary() lists them"),
        };
        self.estimates(vec![target], Vec::new())
    }

    /// Checks a condition, and says where it is far from the test.
    pub fn warnings_at(&self, condition: &Condition) -> Result<Vec<Warning>> {
        let cells = &self.levels().cells;
        let stresses: Vec<Stress> = match condition {
            Condition::Steady(stress) => vec![cells.form.check(*stress, false)?],
            Condition::Varying(profile) => {
                // A mild step does little of the damage, so the harshest is what counts.
                profile.check(cells.form)?;
                let life_stress = self.best().life_stress;
                Vec::from_iter(
                    profile.stresses().min_by(|a, b| life_stress.ln_life(*a).total_cmp(&life_stress.ln_life(*b))),
                )
            }
        };
        let slopes = || cells.form.slopes.iter().zip(self.regression.free).filter(|slope| slope.1);
        Ok(stresses
            .iter()
            .flat_map(|stress| slopes().filter_map(|(slope, _)| cells.far_from(*stress, *slope)))
            .collect())
    }

    /// Each quantity under its own condition.
    pub fn quantities(&self, asked: Vec<(Condition, Quantity)>) -> Result<Arc<dyn Estimates>> {
        let family = self.levels().family;
        let target = |(condition, quantity): (Condition, Quantity)| {
            let (levels, quantity) = (self.levels().clone(), quantity.checked(family)?);
            self.warnings_at(&condition)?;
            match (&condition, quantity) {
                (&Condition::Steady(stress), _) => Ok(self.target(quantity.link(family), move |state| {
                    quantity.evaluate(family, &levels.parameters(state.life_stress.ln_life(stress), state.ln_spread))
                })),
                (_, Quantity::Parameter(_) | Quantity::Derived(_)) => {
                    bail!(Data, "life under a profile has no parameters of its own; ask the model")
                }
                _ => Target::of_life(&self.regression, quantity, condition),
            }
        };
        self.estimates(asked.into_iter().map(target).collect::<Result<_>>()?, Vec::new())
    }

    /// The life at `service` over that at `test`.
    pub fn factor(&self, test: Stress, service: Stress) -> Result<Arc<dyn Estimates>> {
        let warnings =
            [self.warnings_at(&Condition::Steady(test))?, self.warnings_at(&Condition::Steady(service))?].concat();
        let ln_factor = move |state: &State| {
            // The constant cancels, and with no failures it is vast.
            let mut life_stress = state.life_stress;
            life_stress.ln_constant = 0.0;
            life_stress.ln_life(service) - life_stress.ln_life(test)
        };
        self.estimates(vec![self.target(Link::Log, ln_factor)], warnings)
    }

    pub fn life(&self, condition: Condition, source: u64) -> Result<Life> {
        let fitted = self.regression.distribution(&self.theta, &condition);
        let mut life = life_of_draws(self.regression.clone(), self.draws()?.clone(), condition.clone(), source);
        if self.is_corrected() {
            let regression = self.regression.clone();
            life.distribution =
                life.distribution.with_likelihood(self.fit(), move |theta| regression.distribution(theta, &condition));
        }
        Ok(if self.sampling.is_some() { life } else { life.around(fitted) })
    }
}

/// Says which parameter the data leave open. `flat` marks each slope, and then the spread, that has no prior.
fn undetermined(regression: &StressRegression, failure: Failure, flat: [bool; 3]) -> Error {
    let slopes = regression.levels.cells.form.slopes;
    let advice = match failure {
        Failure::Boundary { index, .. } | Failure::Ridge { index } => {
            let own = (0..slopes.len()).find(|&j| regression.position(j) == Some(index));
            let late = regression.levels.cells.cells.iter().any(|cell| cell.data.tally().late > 0.0);
            match own.or((0..slopes.len()).find(|&j| flat[j])).filter(|_| regression.position(2) != Some(index)) {
                Some(_) if own.is_none() && late && regression.free[2] => format!(
                    "Units that entered late say little of early life; give {} a value or a prior",
                    regression.parameters()[0].name
                ),
                Some(j) => format!("So {}", unidentified(slopes, j, ", and not all before their first inspection")),
                None => format!(
                    "The failures are too few, or too alike, to determine {}; give it a value or a prior",
                    regression.parameters()[index].name
                ),
            }
        }
        _ => "Give a parameter a value under fixed=, or a prior with accelerated.posterior".into(),
    };
    failure.error(regression, "the likelihood", &advice)
}
