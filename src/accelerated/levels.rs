//! The likelihood of an accelerated test over all its levels.

use std::sync::Arc;

use super::cells::Cells;
use super::life_stress::{LifeStressModel, Stress};
use super::profile::{CumulativeExposure, Profile};
use super::squares::Point;
use crate::distributions::{Distribution, EXPONENTIAL, Family, FamilyDistribution, LOGNORMAL, Parameters, WEIBULL};
use crate::error::{Result, finite, positive, require};
use crate::inference::likelihood::Likelihood;
use crate::numeric::logs::Tails;

#[derive(Clone)]
pub enum Condition {
    Steady(Stress),
    Varying(Arc<Profile>),
}

impl Condition {
    fn check(&self, life_stress: &LifeStressModel) -> Result<()> {
        match self {
            Self::Steady(stress) => life_stress.form.check(*stress, true).map(drop),
            Self::Varying(profile) => profile.check(life_stress.form),
        }
    }

    /// The age at which the damage reaches 1.
    pub fn life(&self, life_stress: &LifeStressModel) -> Result<f64> {
        self.check(life_stress)?;
        Ok(match self {
            Self::Steady(stress) => life_stress.ln_life(*stress).exp(),
            Self::Varying(profile) => profile.age(life_stress, 0.0),
        })
    }

    pub fn damage(&self, life_stress: &LifeStressModel, t: f64) -> Result<f64> {
        self.check(life_stress)?;
        require!(finite("t", t)? >= 0.0, "t is {t}, but an age cannot be negative");
        Ok(match self {
            Self::Steady(stress) => t.ln() - life_stress.ln_life(*stress),
            Self::Varying(profile) => profile.ln_damage(life_stress, t),
        }
        .exp())
    }

    /// At age t, for units whose `life` is known at a stress at which the life-stress model gives the `reference`.
    /// Stress speeds their clock, or multiplies their hazard.
    pub fn tails(
        &self,
        life_stress: &LifeStressModel,
        t: f64,
        life: &dyn Distribution,
        reference: f64,
        on_hazard: bool,
    ) -> Result<Tails> {
        let age = self.damage(life_stress, t)? * positive("the life at the stress of reference", reference)?;
        require!(!on_hazard || matches!(self, Self::Steady(_)), "only a steady stress can act on the hazard");
        Ok(if on_hazard && t > 0.0 {
            Tails::from_ln_cumulative_hazard(life.ln_cumulative_hazard(t) + (age / t).ln())
        } else {
            life.tails(age)
        })
    }
}

/// A life-stress model, and the ln of the scale of ln life around it.
#[derive(Clone, Copy)]
pub struct State {
    pub life_stress: LifeStressModel,
    pub ln_spread: f64,
}

/// The likelihood of each level.
pub struct Levels {
    pub cells: Cells,
    pub family: &'static Family,
    pub likelihoods: Vec<Arc<Likelihood>>,
}

impl Levels {
    pub fn new(cells: Cells, family: &'static Family) -> Result<Self> {
        require!(
            [&WEIBULL, &LOGNORMAL, &EXPONENTIAL].iter().any(|known| std::ptr::eq(*known, family)),
            "life under stress is Weibull, Lognormal or Exponential, not {}",
            family.name
        );
        let known = [None, None, Some(0.0), Some(0.0)];
        let likelihoods =
            cells.cells.iter().map(|cell| Likelihood::new(cell.data.clone(), family, &known).map(Arc::new));
        Ok(Self { likelihoods: likelihoods.collect::<Result<_>>()?, cells, family })
    }

    /// The name of the spread's parameter, and the sign of its logarithm against the spread's.
    pub fn spread(&self) -> Option<(&'static str, f64)> {
        match self.family.name {
            "Weibull" => Some(("shape", -1.0)),
            "Lognormal" => Some(("sigma", 1.0)),
            _ => None,
        }
    }

    pub fn parameters(&self, ln_life: f64, ln_spread: f64) -> Parameters {
        match self.spread() {
            Some((_, ..0.0)) => [(-ln_spread).exp(), ln_life, 0.0, 0.0],
            Some(_) => [ln_life, ln_spread.exp(), 0.0, 0.0],
            None => [-ln_life, 0.0, 0.0, 0.0],
        }
    }

    pub fn life(&self, state: &State, condition: &Condition) -> FamilyDistribution {
        let construct = |ln_life: f64| (self.family.construct)(&self.parameters(ln_life, state.ln_spread));
        match condition {
            Condition::Steady(stress) => construct(state.life_stress.ln_life(*stress)),
            Condition::Varying(profile) => FamilyDistribution::other(CumulativeExposure {
                damage: construct(0.0),
                life_stress: state.life_stress,
                profile: profile.clone(),
            }),
        }
    }

    /// The failures of each level as one point; and the squares of their ln ages about those points.
    pub fn failures(&self) -> (Vec<Point>, f64) {
        let (mut points, mut squares) = (Vec::new(), 0.0);
        for cell in self.cells.cells.iter().filter(|cell| cell.data.tally().failures() > 0.0) {
            let (mut count, mut mean) = (0.0, 0.0);
            for row in cell.data.rows().filter(|row| !row.survived()) {
                let y = (0.5 * row.lower.max(0.0) + 0.5 * row.upper).ln();
                let (offset, share) = (y - mean, row.count / (count + row.count));
                squares += count * share * offset * offset;
                (count, mean) = (count + row.count, mean + share * offset);
            }
            points.push((cell.stress, mean, count));
        }
        (points, squares)
    }
}
