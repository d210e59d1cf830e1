//! Which type each part of a structure is, and what is known of a type.

use std::sync::Arc;

use super::bdd::Chance;
use super::{Compiled, Expression};
use crate::distributions::SharedDistribution;
use crate::error::{Result, bail, require};
use crate::numeric::INF;
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::{Tails, logaddexp};
use crate::numeric::random::Stream;
use crate::numeric::wide::Real;

/// The chance that a part of one type has failed, which is the lower tail.
#[derive(Clone)]
pub enum PartModel {
    Fixed(Tails),
    Life(SharedDistribution),
    Formula(Arc<Expression>),
}

impl PartModel {
    pub fn of_formula(formula: Arc<Expression>) -> Self {
        if !formula.is_timed() && (0.0..=1.0).contains(&formula.probability(0.0)) {
            return Self::Fixed(Tails::from_cdf(formula.probability(0.0)));
        }
        formula.distribution().map_or(Self::Formula(formula), Self::Life)
    }

    pub fn is_timed(&self) -> bool {
        !matches!(self, Self::Fixed(_))
    }

    /// NaN where a formula gives no probability.
    pub fn tails(&self, t: f64) -> Tails {
        match self {
            Self::Fixed(tails) => *tails,
            Self::Life(distribution) => distribution.tails(t),
            Self::Formula(formula) => Tails::from_cdf(formula.probability(t)),
        }
    }

    pub fn ln_pdf(&self, t: f64) -> f64 {
        if let Self::Life(distribution) = self { distribution.ln_pdf(t) } else { -INF }
    }
}

/// How a part's chance of failing follows from its type's.
#[derive(Clone, Copy, PartialEq)]
pub enum Effect {
    Whole,
    /// A common cause in the beta-factor model, or what is left beside one: this fraction of the hazard, or of the
    /// probability.
    HazardFraction(f64),
    ProbabilityFraction(f64),
    /// This many cold standby spares of its own, at a constant failure rate.
    Spares(f64),
}

impl Effect {
    pub fn tails(self, own: Tails) -> Tails {
        match self {
            Self::Whole => own,
            Self::HazardFraction(0.0) => Tails::LOWER_END,
            Self::HazardFraction(fraction) => {
                Tails::from_ln_cumulative_hazard(own.ln_cumulative_hazard() + fraction.ln())
            }
            Self::ProbabilityFraction(fraction) => {
                let ln_cdf = own.ln_cdf + fraction.ln();
                let ln_survival = logaddexp(own.ln_survival, own.ln_cdf + (-fraction).ln_1p());
                if ln_cdf < ln_survival { Tails::from_ln_cdf(ln_cdf) } else { Tails { ln_cdf, ln_survival } }
            }
            Self::Spares(spares) => LogGamma::new(spares + 1.0).tails(own.ln_cumulative_hazard()),
        }
    }

    /// ln of the slope of the part's chance of failing against its type's.
    pub fn ln_slope(self, own: Tails) -> f64 {
        match self {
            Self::Whole | Self::HazardFraction(1.0) => 0.0,
            Self::HazardFraction(fraction) if own.ln_survival > -INF => {
                fraction.ln() + (fraction - 1.0) * own.ln_survival
            }
            Self::ProbabilityFraction(fraction) => fraction.ln(),
            Self::Spares(spares) if own.ln_survival > -INF => {
                spares * own.ln_cumulative_hazard() - libm::lgamma(spares + 1.0)
            }
            _ => -INF,
        }
    }

    /// A random life; 0 or infinite for a fixed chance. Spares are not counted.
    pub fn sample(self, part_model: &PartModel, stream: &mut Stream) -> f64 {
        let reached = match (self, part_model) {
            (Self::Whole | Self::Spares(_), PartModel::Life(distribution)) => {
                return distribution.sample(stream).max(0.0);
            }
            (Self::HazardFraction(fraction), _) => Tails::from_ln_survival(-stream.exponential() / fraction),
            (Self::ProbabilityFraction(fraction), _) => Tails::from_cdf((stream.uniform() / fraction).min(1.0)),
            _ => Tails::from_cdf(stream.uniform()),
        };
        match part_model {
            PartModel::Life(distribution) if reached.ln_survival > -INF => distribution.quantile(reached).max(0.0),
            PartModel::Fixed(tails) if reached.logit() < tails.logit() => 0.0,
            _ => INF,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Part {
    /// Its type.
    pub kind: usize,
    pub effect: Effect,
}

pub struct Assembly {
    pub compiled: Arc<Compiled>,
    pub parts: Vec<Part>,
    /// The name of each type, for messages.
    pub kinds: Vec<String>,
}

impl Assembly {
    pub fn new(compiled: Arc<Compiled>, parts: Vec<Part>, kinds: Vec<String>) -> Result<Self> {
        require!(parts.len() == compiled.structure.parts, "each part needs a type");
        require!(parts.iter().all(|part| part.kind < kinds.len()), "each type needs a name");
        Ok(Self { compiled, parts, kinds })
    }

    /// Each part's chance, from each type's.
    pub fn chances<'a, T: Real>(&'a self, kinds: &'a [Tails]) -> impl Iterator<Item = Chance<T>> + 'a {
        self.parts.iter().map(|part| Chance::of(part.effect.tails(kinds[part.kind])))
    }

    /// The time, where the question needs one.
    pub fn mission(&self, t: Option<f64>, timed: impl Fn(usize) -> bool) -> Result<f64> {
        match (t, (0..self.kinds.len()).find(|&kind| timed(kind))) {
            (Some(t), _) => require!(t >= 0.0, "t must be a time from 0 on, not {t}"),
            (None, Some(kind)) => {
                bail!(Data, "the chance that {:?} fails depends on the time; give t", self.kinds[kind])
            }
            (None, None) => {}
        }
        Ok(t.unwrap_or(0.0))
    }
}
