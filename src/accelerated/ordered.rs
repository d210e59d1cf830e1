//! Tests with no life-stress model: only that a harsher stress has the higher hazard (Savchuk and Tsokos, 2011).

use std::sync::Arc;

use crate::data::LifeData;
use crate::distributions::{EXPONENTIAL, Link, SharedDistribution};
use crate::error::{Result, bail, positive, require};
use crate::inference::gamma_mixture::{Decay, GammaMixture};
use crate::inference::{Credible, Estimates, Quantity};
use crate::model::marginal::{Atoms, Integrated, Marginal};
use crate::nonparametric::{hazards_between, lives, mission_prior, total};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::logaddexp;
use crate::numeric::{INF, interrupt};

const MOST_FAILURES: f64 = 20_000.0;

/// The constant hazard of the first step of a step-stress test, which is the stress of service.
pub struct OrderedHazards {
    /// Of the hazard times the mission.
    mixture: GammaMixture,
    range: (f64, f64),
    initial_guess: InitialGuess,
    ln_mission: f64,
}

impl OrderedHazards {
    pub fn new(data: &LifeData, changes: &[f64], mission: f64, prior: Option<SharedDistribution>) -> Result<Self> {
        let (ages, mission) = (lives(data, "a step-stress test")?, positive("mission", mission)?);
        let edges = [&[0.0], changes, &[INF]].concat();
        require!(
            edges.is_sorted_by(|a, b| a < b),
            "the ages at which the stress changes must be positive, finite and rising"
        );
        if data.tally().failures() > MOST_FAILURES {
            bail!(Limit, "ordered hazards take at most {MOST_FAILURES} failures");
        }
        // From the last step back, each hazard is integrated from the one before it upwards.
        let (mut ln_coefficients, mut rate) = (vec![0.0], 1.0f64);
        for (j, step) in edges.windows(2).enumerate().rev() {
            interrupt::check()?;
            let within = ages.iter().filter(|age| (age.age > step[0] || j == 0) && age.age <= step[1]);
            ln_coefficients.splice(0..0, std::iter::repeat_n(-INF, within.map(|age| age.failed).sum::<f64>() as usize));
            rate += total(&ages, |age| (age.min(step[1]) - step[0]).max(0.0)) / mission;
            if j > 0 {
                let mut above = -INF;
                for (i, ln_coefficient) in ln_coefficients.iter_mut().enumerate().rev() {
                    above = logaddexp(*ln_coefficient, (i as f64 + 1.0).ln() + above) - rate.ln();
                    *ln_coefficient = above;
                }
            }
        }
        let (range, ln_prior) = mission_prior((0.0, 1.0), prior.clone())?;
        let range = hazards_between(range)?;
        let mixture = GammaMixture::new(&ln_coefficients, Decay { rate, range }, None, ln_prior)?
            .with_oscillation_of(prior.as_deref());
        let initial_guess = mixture.marginal(1.0, 0.0, Link::Log)?.centre();
        Ok(Self { mixture, range, initial_guess, ln_mission: mission.ln() })
    }

    fn marginal(&self, quantity: Quantity) -> Result<Box<dyn Marginal>> {
        // The unconstrained value of every quantity rises or falls one for one with ln of the hazard.
        let read = |v: f64| quantity.evaluate(&EXPONENTIAL, &[v - self.ln_mission, 0.0, 0.0, 0.0]);
        let (link, offset, sign) = (quantity.link(&EXPONENTIAL), read(0.0), (read(1.0) - read(0.0)).signum());
        if offset.is_infinite() {
            return Ok(Box::new(Atoms::new(link, vec![(offset, 1.0)])?));
        }
        let (density, [a, b]) = (self.mixture.of_x(), [self.range.0, self.range.1].map(|x| offset + sign * x.ln()));
        let span = Span::new(
            (a.min(b), a.max(b)),
            InitialGuess { centre: offset + sign * self.initial_guess.centre, ..self.initial_guess },
        );
        let oscillation = self
            .mixture
            .oscillation
            .as_ref()
            .map(|own| own.substituted(move |c| (sign * (c - offset), sign), |v| offset + sign * v));
        Ok(Box::new(Integrated::oscillatory(link, Arc::new(move |c| density(sign * (c - offset))), span, oscillation)?))
    }

    pub fn estimates(self: Arc<Self>, asked: Vec<Quantity>) -> Result<Arc<dyn Estimates>> {
        let asked: Vec<_> = asked.into_iter().map(|quantity| quantity.checked(&EXPONENTIAL)).collect::<Result<_>>()?;
        let (size, probability) =
            (asked.len(), asked.iter().all(|quantity| quantity.link(&EXPONENTIAL).is_probability()));
        let source = Box::new(move |i: usize| self.marginal(asked[i]));
        Ok(Arc::new(Credible { size, probability, method: "quadrature".into(), source, warnings: Vec::new() }))
    }
}

/// For each interval at one stress, under a beta prior: the mean and sd of its hazard, and the reliability at its end.
pub fn interval_hazards(at_risk: &[f64], failed: &[f64], a: f64, b: f64) -> Result<Vec<[f64; 3]>> {
    let (a, b, mut reliability) = (positive("prior_failures", a)?, positive("prior_survivals", b)?, 1.0);
    let one = |(&units, &lost): (&f64, &f64)| {
        let counts = units.fract() == 0.0 && lost.fract() == 0.0 && (0.0..=units).contains(&lost);
        require!(counts, "{lost} failures among {units} at risk are not possible counts");
        let (all, through) = (a + b + units, b + units - lost);
        reliability *= through / all;
        Ok([(a + lost) / all, ((a + lost) * through / (all + 1.0)).sqrt() / all, reliability])
    };
    at_risk.iter().zip(failed).map(one).collect()
}
