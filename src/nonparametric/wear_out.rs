//! Simple rising hazards around one mission, with a prior on its reliability (Savchuk and Tsokos, 2011, chapter 5).
//!
//! In each the hazard is linear in two unknowns: x, the cumulative hazard of the mission, and y, what is added after it.

use std::sync::Arc;

use super::paths::Knots;
use super::survival::{Age, Asked, Survival, lives, total};
use crate::data::LifeData;
use crate::distributions::{FamilyDistribution, LINEAR_HAZARD, Link, SharedDistribution};
use crate::error::{Result, Warning, bail, finite, positive, require};
use crate::inference::gamma_mixture::{Decay, GammaMixture, multiplied};
use crate::inference::{Credible, Estimates, Life};
use crate::model::marginal::{LnDensity, Marginal};
use crate::numeric::INF;

#[derive(Clone, Copy)]
pub enum HazardForm {
    /// Constant to the end of the mission, and then higher by at most this slope times the mission.
    TwoPiece { most_slope: f64 },
    /// Equal steps: so many within the mission and after it. With `lower` the hazard in the first is 0.
    Staircase { before: f64, after: f64, lower: bool },
    /// A line of this slope. Unless it is `nonnegative`, it may start below 0, as in the source.
    KnownSlope { slope: f64, nonnegative: bool },
}

impl HazardForm {
    /// The coefficients of x and y in the hazard, per mission, and in the cumulative hazard, at v missions.
    fn at(self, v: f64, mission: f64) -> Result<[(f64, f64); 2]> {
        Ok(match self {
            Self::TwoPiece { most_slope: 0.0 } => [(1.0, 0.0), (v, 0.0)],
            Self::TwoPiece { .. } => [(1.0, f64::from(v > 1.0)), (v, (v - 1.0).max(0.0))],
            Self::Staircase { before, after, lower } => {
                let (steps, skipped) = (v * before, f64::from(lower));
                let cell = (steps * (1.0 - 1e-12)).ceil().max(1.0);
                require!(
                    cell <= before + after,
                    "the steps end at {}, before the age {}; give more steps after",
                    mission * (1.0 + after / before),
                    v * mission
                );
                let (early, late) = (cell.min(before), (cell - before).max(0.0));
                let (sum_early, sum_late) = (|n: f64| n * (n + 1.0) / 2.0 - skipped * n, |n: f64| n * (n + 1.0) / 2.0);
                let hazards = ((early - skipped) / sum_early(before), late / sum_late(after.max(1.0)));
                let whole = (sum_early(early) + (early - skipped) * late, sum_late(late));
                let short = cell - steps;
                let integral = (
                    whole.0 / sum_early(before) - short * hazards.0,
                    whole.1 / sum_late(after.max(1.0)) - short * hazards.1,
                );
                [hazards, (integral.0.max(0.0), integral.1.max(0.0))]
            }
            // Here y is 1, and x is counted from its least value.
            Self::KnownSlope { slope, nonnegative } => {
                let (rise, start) = (slope * mission * mission, if nonnegative { 0.0 } else { -0.5 });
                [(1.0, rise * (v + start)), (v, rise * v * (0.5 * v + start))]
            }
        })
    }
}

pub struct WearOut {
    form: HazardForm,
    mission: f64,
    pub mixture: Arc<GammaMixture>,
    ages: Vec<Age>,
}

/// The cumulative hazards that go with a range of reliabilities.
pub fn hazards_between((low, high): (f64, f64)) -> Result<(f64, f64)> {
    require!(
        0.0 <= low && low < high && high <= 1.0,
        "a range of reliabilities must rise, and lie between 0 and 1, unlike {low} to {high}"
    );
    Ok((0.0 - high.ln(), -low.ln()))
}

/// The range of a mission's reliability, and what a prior on it adds to the uniform one, by ln of the cumulative hazard.
pub fn mission_prior(range: (f64, f64), prior: Option<SharedDistribution>) -> Result<((f64, f64), Option<LnDensity>)> {
    let Some(distribution) = prior else { return Ok((range, None)) };
    require!(distribution.discrete().is_none(), "the prior must be continuous");
    let range = (distribution.support().0.max(0.0), distribution.support().1.min(1.0));
    Ok((range, Some(Arc::new(move |v| distribution.ln_pdf_on(Link::Reliability, v) - Link::Reliability.ln_slope(v)))))
}

impl WearOut {
    /// The prior on the mission's reliability is a distribution, or else uniform over the `range`.
    pub fn new(
        data: &LifeData,
        form: HazardForm,
        mission: f64,
        range: (f64, f64),
        prior: Option<SharedDistribution>,
    ) -> Result<Self> {
        let (ages, mission) = (lives(data, "a wear-out model")?, positive("mission", mission)?);
        let most_y = match form {
            HazardForm::TwoPiece { most_slope } => {
                require!(most_slope >= 0.0, "max_slope cannot be negative");
                most_slope * mission * mission
            }
            HazardForm::Staircase { before, after, lower } => {
                require!(
                    before > f64::from(lower),
                    "there must be a step within the mission; start=\"zero\" needs two"
                );
                if after > 0.0 { INF } else { 0.0 }
            }
            HazardForm::KnownSlope { slope, .. } => {
                require!(finite("slope", slope)? >= 0.0, "the slope cannot be negative");
                0.0
            }
        };
        let at = ages.iter().map(|age| form.at(age.age / mission, mission)).collect::<Result<Vec<_>>>()?;
        let factors: Vec<_> = ages
            .iter()
            .zip(&at)
            .filter(|(age, _)| age.failed > 0.0)
            .map(|(age, [hazard, _])| (hazard.0, hazard.1, age.failed))
            .collect();
        if factors.iter().any(|factor| factor.1 < 0.0) {
            bail!(
                NoEstimate,
                "a failure in the first half of the mission could then have a negative hazard; leave out start="
            );
        }
        let lived = |of: fn(&(f64, f64)) -> f64| {
            1.0 + ages.iter().zip(&at).map(|(age, at)| (age.failed + age.withdrawn) * of(&at[1])).sum::<f64>()
        };
        let (range, ln_prior) = mission_prior(range, prior.clone())?;
        let x = Decay { rate: lived(|of| of.0), range: hazards_between(range)? };
        let y = (most_y > 0.0).then(|| Decay { rate: lived(|of| of.1), range: (0.0, most_y) });
        let mixture = GammaMixture::new(&multiplied(&factors)?, x, y, ln_prior)?.with_oscillation_of(prior.as_deref());
        Ok(Self { form, mission, mixture: Arc::new(mixture), ages })
    }

    pub fn marginal(&self, t: f64, link: Link) -> Result<Box<dyn Marginal>> {
        let [_, (a, b)] = self.form.at(t / self.mission, self.mission)?;
        require!(b >= 0.0, "with a hazard that may start below 0, there is no reliability before the mission's end");
        self.mixture.marginal(a, b, link)
    }
}

/// A wear-out model extrapolates if the units did not live as long as the mission.
pub fn short_tests(ages: &[Age], mission: f64) -> Vec<Warning> {
    let (units, reached) = (total(ages, |_| 1.0), total(ages, |age| f64::from(age >= mission)));
    let lost: f64 = ages.iter().filter(|age| age.age < mission).map(|age| age.failed).sum();
    let warning = format!(
        "only {reached} of the {units} units reached the age {mission}, so the answer rests on the form assumed for \
         the hazard. It is no bound over all wear-out distributions, and a steeper one could be far worse"
    );
    Vec::from_iter((reached < 0.5 * (units - lost)).then_some(Warning::Approximation(warning)))
}

impl Survival for WearOut {
    fn life(self: Arc<Self>, source: u64) -> Result<Life> {
        let (form, mission, unknowns) = (self.form, self.mission, self.mixture.uncertain(source)?);
        let hazard =
            move |v: f64, (x, y): (f64, f64)| form.at(v, mission).map_or(f64::NAN, |[_, (a, b)]| a * x + b * y);
        Ok(match form {
            HazardForm::TwoPiece { .. } => {
                let curve = move |draw: (f64, f64)| {
                    // The last knot is where nothing is left.
                    let missions = [0.0, 1.0, 1.0 + 1e3 / (hazard(2.0, draw) - hazard(1.0, draw)).max(1e-290)];
                    let knots = Knots::new(missions.map(|v| v * mission).into(), false);
                    FamilyDistribution::other(knots.curve(missions.map(|v| hazard(v, draw)).into()))
                };
                let warning = format!(
                    "two constant hazards stand for wear-out only within 10% of the mission, {mission}; whatever depends \
                     on other ages rests on that form"
                );
                Life { warnings: vec![Warning::Approximation(warning)], ..unknowns.map(curve).into() }
            }
            HazardForm::Staircase { before, after, .. } => {
                if before + after > 1000.0 {
                    bail!(
                        Limit,
                        "a staircase needs 1,000 steps or fewer to answer this, or to pass on its uncertainty"
                    );
                }
                let missions = Vec::from_iter((0..=(before + after) as u32).map(|step| f64::from(step) / before));
                let knots = Knots::new(missions.iter().map(|v| v * mission).collect(), true);
                let curve = move |draw| {
                    FamilyDistribution::other(knots.curve(missions.iter().map(|&v| hazard(v, draw)).collect()))
                };
                Life { end: mission * (1.0 + after / before), ..unknowns.map(curve).into() }
            }
            HazardForm::KnownSlope { slope, nonnegative } => {
                require!(nonnegative, "a hazard that may start below 0 gives no life distribution; leave out start=");
                unknowns.map(move |(x, _)| (LINEAR_HAZARD.construct)(&[x / mission, slope, 0.0, 0.0])).into()
            }
        })
    }

    fn estimates(self: Arc<Self>, asked: Asked, ages: Vec<f64>) -> Result<Arc<dyn Estimates>> {
        let (link, size) = (asked.curve(&ages)?, ages.len());
        let far = ages
            .iter()
            .find(|&&t| matches!(self.form, HazardForm::TwoPiece { .. }) && (t / self.mission - 1.0).abs() > 0.100_001);
        let warning = far.map(|t| {
            Warning::Approximation(format!(
                "two constant hazards stand for wear-out only within 10% of the mission, and {t} is not"
            ))
        });
        let source = Box::new(move |i: usize| self.marginal(ages[i], link));
        Ok(Arc::new(Credible {
            size,
            probability: link.is_probability(),
            method: "quadrature".into(),
            source,
            warnings: Vec::from_iter(warning),
        }))
    }

    fn warnings(&self) -> Vec<Warning> {
        short_tests(&self.ages, self.mission)
    }
}
