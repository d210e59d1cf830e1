//! A life distribution whose scale follows a life-stress model: fitted, or with priors sampled.

use std::sync::{Arc, OnceLock};

use ndarray::aview1;

use super::cells::Cells;
use super::levels::{Condition, Levels, Space, State};
use super::life_stress::{KELVIN_PER_EV, Stress};
use super::squares::{WeightedLeastSquares, level, unidentified};
use crate::distributions::{Family, FamilyDistribution, Link};
use crate::error::{Result, Warning, bail, require};
use crate::inference::{
    Credible, DistributionSampler, Estimates, Maximised, ParameterPrior, Prior, Quantity, Sampling, Test, chi_squared,
};
use crate::model::marginal::{Atoms, Marginal};
use crate::model::sampling::importance_sample;
use crate::numeric::newton::Summit;
use crate::numeric::{INF, interrupt, normal, once, pool};

/// The sample that carries a maximum-likelihood fit's uncertainty into another model.
const PASSED_ON: Sampling = Sampling { draws: 100_000, seed: 0 };

struct Sample {
    states: Vec<State>,
    weights: Vec<f64>,
    effective: f64,
}

type Read = Arc<dyn Fn(&State) -> f64 + Send + Sync>;

pub struct AcceleratedModel {
    pub levels: Arc<Levels>,
    space: Arc<Space>,
    /// Whether each slope, and then the spread, is estimated.
    pub free: [bool; 3],
    peak: Arc<Maximised>,
    /// None for a maximum-likelihood fit.
    sampling: Option<Sampling>,
    sample: OnceLock<Arc<Sample>>,
    wald: bool,
    pub warnings: Vec<Warning>,
}

impl AcceleratedModel {
    /// What is `known` is a number or, with `sampling`, may be a prior. The rest has a flat prior, the spread in logs.
    pub fn new(
        cells: Cells,
        family: &'static Family,
        known: &[(String, Prior)],
        sampling: Option<Sampling>,
        wald: bool,
    ) -> Result<Self> {
        Self::of(Arc::new(Levels::new(cells, family)?), known, sampling, wald)
    }

    fn of(levels: Arc<Levels>, known: &[(String, Prior)], sampling: Option<Sampling>, wald: bool) -> Result<Self> {
        let (form, spread) = (levels.cells.form, levels.spread());
        let names = [0, 1, 2].map(|index| {
            if index == 2 { spread.map(|spread| spread.0) } else { form.slopes.get(index).map(|slope| slope.name()) }
        });
        let spread_sign = spread.map_or(1.0, |spread| spread.1);
        let (mut origin, mut priors) = (State { life_stress: level(form), ln_spread: 0.0 }, Vec::new());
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
            let parameter_prior = ParameterPrior::new(Quantity::Parameter(index), name, link, link.range(), prior)?;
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
            priors.extend(free[index].then_some((index, parameter_prior)));
        }
        let (points, within) = levels.failures();
        if points.is_empty() {
            bail!(
                NoEstimate,
                "no unit failed, so there is no life to fit; bt.planning.Demonstration says what such a test shows"
            );
        }
        let least_squares = WeightedLeastSquares::new(&points, origin.life_stress, [flat[0], flat[1]]);
        least_squares
            .require([flat[0], flat[1]], ". Or give its value under fixed=, or a prior with accelerated.posterior")?;
        origin.life_stress = least_squares.life_stress;
        if flat[2] {
            origin.ln_spread = ((within + least_squares.residual_squares) / least_squares.weight).sqrt().max(1e-6).ln();
            origin.ln_spread = if origin.ln_spread < -13.0 { -1.0 } else { origin.ln_spread };
        }
        let turns = least_squares.directions.into_iter().flatten().collect();
        let mut space =
            Space { origin, centre: least_squares.centre, turns, priors, free_spread: flat[2], spread_sign };
        let found = space.summit(&levels);
        interrupt::check()?;
        let summit = match found {
            Ok(summit) => summit,
            Err(x) => {
                let end = space.state(&x);
                let slope = (0..form.slopes.len()).find(|&j| flat[j] && (end.ln_spread - origin.ln_spread).abs() < 2.0);
                if let Some(j) = slope {
                    return Err(unidentified(form.slopes, j, ", and not all before their first inspection"));
                }
                bail!(
                    NoEstimate,
                    "the failures are too few, or too alike, to determine {}; give it a value or a prior",
                    names[2].unwrap_or("the life")
                )
            }
        };
        let (space, same) = (Arc::new(space), levels.clone());
        let within = space.clone();
        let peak = Arc::new(Maximised { summit, ln_likelihood: Box::new(move |x| within.ln_density(&same, x)) });
        let mut model =
            Self { levels, space, free, peak, sampling, sample: OnceLock::new(), wald, warnings: Vec::new() };
        if sampling.is_some() {
            model.sample()?;
        }
        model.warnings = model.fit_warnings();
        Ok(model)
    }

    fn fit_warnings(&self) -> Vec<Warning> {
        let (state, scores) = (self.best(), self.peak.summit.x.to_vec());
        let slopes = state.life_stress.form.slopes.iter().enumerate();
        let mut found: Vec<Warning> = (slopes.filter(|(j, _)| self.free[*j] && state.life_stress.slopes[*j] < 0.0))
            .map(|(_, slope)| {
                Warning::Approximation(format!(
                    "{} is negative: in this fit, more {} gives longer life. Check the data before extrapolating",
                    slope.name(),
                    slope.stress()
                ))
            })
            .collect();
        let scores = self.space.scores(&scores);
        if !scores.is_empty() {
            let fixed = self.fixed(&[]);
            let best = Self::of(self.levels.clone(), &fixed, None, false).map_or(-INF, |model| model.ln_likelihood());
            let shortfall =
                (best - self.peak.summit.height).max(0.5 * scores.iter().map(|score| score * score).sum::<f64>());
            if chi_squared(2.0 * shortfall, scores.len() as f64).p_value < 0.002 {
                found.push(Warning::PriorConflict("the prior and the data contradict each other, so the posterior is a compromise that neither supports. Check the prior's units (activation_energy is in eV), and compare with accelerated.fit".into()));
            }
        }
        found
    }

    /// What is fixed, with these slopes at 0 as well.
    fn fixed(&self, zeros: &[String]) -> Vec<(String, Prior)> {
        let State { life_stress, ln_spread } = self.space.origin;
        let slopes =
            life_stress.form.slopes.iter().enumerate().map(|(j, slope)| (j, slope.name(), life_stress.slopes[j]));
        let spread = self.levels.spread().map(|(name, sign)| (2, name, (sign * ln_spread).exp()));
        let held = slopes
            .chain(spread)
            .filter(|entry| !self.free[entry.0])
            .map(|(_, name, value)| (name.into(), Prior::Fixed(value)));
        held.chain(zeros.iter().map(|name| (name.clone(), Prior::Fixed(0.0)))).collect()
    }

    pub fn best(&self) -> State {
        self.space.state(&self.peak.summit.x.to_vec())
    }

    pub fn ln_likelihood(&self) -> f64 {
        self.levels.ln_likelihood(&self.best())
    }

    /// The likelihood-ratio test that these slopes are 0.
    pub fn slope_test(&self, names: &[String]) -> Result<Test> {
        let slopes = self.levels.cells.form.slopes;
        let tested =
            (0..slopes.len()).filter(|&j| self.free[j] && names.iter().any(|name| name == slopes[j].name())).count();
        require!(tested == names.len() && tested > 0, "name one or more of the estimated slopes, once each");
        let nested = Self::of(self.levels.clone(), &self.fixed(names), None, false)?;
        Ok(chi_squared(2.0 * (self.ln_likelihood() - nested.ln_likelihood()), tested as f64))
    }

    fn sample(&self) -> Result<&Arc<Sample>> {
        once(&self.sample, || {
            let (Summit { x, directions, height }, sampling) = (&self.peak.summit, self.sampling.unwrap_or(PASSED_ON));
            let closed: f64 =
                self.levels.cells.cells.iter().map(|cell| cell.data.tally().exact + cell.data.tally().interval).sum();
            let needed = 2 + self.space.turns.len();
            if self.space.free_spread && closed < needed as f64 {
                bail!(
                    ImproperPosterior,
                    "with flat priors this law needs {needed} failures; give the shape or sigma a prior in accelerated.posterior"
                );
            }
            let point = |u: &[f64]| (x + &directions.dot(&aview1(u))).to_vec();
            let against_normal =
                |u: &[f64]| (self.peak.ln_likelihood)(&point(u)) - height + 0.5 * u.iter().map(|u| u * u).sum::<f64>();
            let drawn = importance_sample(x.len(), against_normal, sampling.draws, sampling.seed)?;
            let states = pool::map(drawn.scores.iter(), |u| self.space.state(&point(&u.to_vec())));
            Ok(Arc::new(Sample { states, weights: drawn.weights, effective: drawn.effective }))
        })
    }

    pub fn effective_draws(&self) -> Result<f64> {
        Ok(self.sample()?.effective)
    }

    fn estimates(&self, link: Link, reads: Vec<Read>, warnings: Vec<Warning>) -> Result<Arc<dyn Estimates>> {
        if self.sampling.is_none() {
            let placed = |read: Read| {
                let space = self.space.clone();
                (link, Arc::new(move |x: &[f64]| read(&space.state(x))) as _)
            };
            return Ok(Arc::new(self.peak.estimates(reads.into_iter().map(placed).collect(), self.wald, warnings)));
        }
        let (sample, size) = (self.sample()?.clone(), reads.len());
        let source = move |i: usize| {
            let atoms = pool::try_each(sample.states.len(), 4096, |draw| {
                Ok((reads[i](&sample.states[draw]), sample.weights[draw]))
            })?;
            Ok(Box::new(Atoms::new(link, atoms)?.sampled(sample.effective, None).check_divergence())
                as Box<dyn Marginal>)
        };
        let (probability, method) = (link.is_probability(), "importance sampling".into());
        Ok(Arc::new(Credible { size, probability, method, source: Box::new(source), warnings }))
    }

    pub fn parameter(&self, name: &str) -> Result<Arc<dyn Estimates>> {
        let slopes = self.levels.cells.form.slopes;
        let (link, read): (Link, Read) =
            match (name, slopes.iter().position(|slope| slope.name() == name), self.levels.spread()) {
                (_, Some(j), _) => (Link::Identity, Arc::new(move |state| state.life_stress.slopes[j])),
                ("constant", ..) => (Link::Log, Arc::new(|state| state.life_stress.ln_constant)),
                ("log_constant", ..) => (Link::Identity, Arc::new(|state| state.life_stress.ln_constant)),
                ("activation_temperature", ..) if slopes[0].stress() == "temperature" => {
                    (Link::Identity, Arc::new(|state| KELVIN_PER_EV * state.life_stress.slopes[0]))
                }
                ("spread", ..) => (Link::Log, Arc::new(|state| state.ln_spread)),
                (.., Some((own, sign))) if own == name => (Link::Log, Arc::new(move |state| sign * state.ln_spread)),
                _ => bail!(Data, "this model has no parameter {name:?}; summary() lists them"),
            };
        self.estimates(link, vec![read], Vec::new())
    }

    /// Checks a condition, and says where it is far from the test.
    pub fn warnings_at(&self, condition: &Condition) -> Result<Vec<Warning>> {
        let cells = &self.levels.cells;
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
        let slopes = || cells.form.slopes.iter().zip(self.free).filter(|slope| slope.1);
        Ok(stresses
            .iter()
            .flat_map(|stress| slopes().filter_map(|(slope, _)| cells.far_from(*stress, *slope)))
            .collect())
    }

    /// Each quantity under its own condition. They share a link.
    pub fn quantities(&self, asked: Vec<(Condition, Quantity)>) -> Result<Arc<dyn Estimates>> {
        let family = self.levels.family;
        let link = asked.first().map_or(Link::Log, |first| first.1.link(family));
        let read = |(condition, quantity): (Condition, Quantity)| {
            let (levels, quantity) = (self.levels.clone(), quantity.checked(family)?);
            self.warnings_at(&condition)?;
            Ok(match (&condition, quantity) {
                (&Condition::Steady(stress), _) => Arc::new(move |state: &State| {
                    quantity.evaluate(family, &levels.parameters(state.life_stress.ln_life(stress), state.ln_spread))
                }) as Read,
                (_, Quantity::Parameter(_) | Quantity::Derived(_)) => {
                    bail!(Data, "life under a profile has no parameters of its own; ask the model")
                }
                _ => Arc::new(move |state: &State| quantity.evaluate_on(&*levels.life(state, &condition), link)),
            })
        };
        self.estimates(link, asked.into_iter().map(read).collect::<Result<_>>()?, Vec::new())
    }

    /// The life at `service` over that at `test`.
    pub fn factor(&self, test: Stress, service: Stress) -> Result<Arc<dyn Estimates>> {
        let warnings =
            [self.warnings_at(&Condition::Steady(test))?, self.warnings_at(&Condition::Steady(service))?].concat();
        self.estimates(
            Link::Log,
            vec![Arc::new(move |state| state.life_stress.ln_life(service) - state.life_stress.ln_life(test))],
            warnings,
        )
    }

    pub fn sampler(&self, condition: Condition) -> Result<Arc<dyn DistributionSampler>> {
        let (sample, mut sum) = (self.sample()?.clone(), 0.0);
        let cumulative = sample
            .weights
            .iter()
            .map(|weight| {
                sum += weight;
                sum
            })
            .collect();
        Ok(Arc::new(Resampled { levels: self.levels.clone(), sample, cumulative, condition }))
    }
}

/// One uniform number picks the same draw under every condition, which keeps parts of one model dependent.
struct Resampled {
    levels: Arc<Levels>,
    sample: Arc<Sample>,
    cumulative: Vec<f64>,
    condition: Condition,
}

impl DistributionSampler for Resampled {
    fn dimensions(&self) -> usize {
        1
    }

    fn draw(&self, uniforms: &[f64]) -> FamilyDistribution {
        let i = self.cumulative.partition_point(|sum| *sum < uniforms[0]).min(self.cumulative.len() - 1);
        self.levels.life(&self.sample.states[i], &self.condition)
    }
}
