//! A prior on one number, c: the logarithm of a constant rate, or of a trial's cumulative hazard.

use std::sync::Arc;

use crate::distributions::{Link, SharedDistribution};
use crate::error::{Result, require};
use crate::model::marginal::LnDensity;
use crate::numeric::INF;
use crate::numeric::beta::BetaDistribution;
use crate::numeric::bracket::InitialGuess;
use crate::numeric::logs::{Tails, power_term};
use crate::numeric::oscillatory::Oscillation;

/// A quantity whose unconstrained value on `link` is `sign` * c + `shift`.
#[derive(Clone, Copy)]
pub struct Estimand {
    pub link: Link,
    pub sign: f64,
    pub shift: f64,
}

impl Estimand {
    pub const CHANCE: Self = Self { link: Link::Unreliability, sign: 1.0, shift: 0.0 };
    pub const RATE: Self = Self { link: Link::Log, sign: 1.0, shift: 0.0 };

    pub fn unconstrained(self, c: f64) -> f64 {
        if self.shift.is_infinite() { self.shift } else { self.sign * c + self.shift }
    }

    pub fn inverse(self, unconstrained: f64) -> f64 {
        self.sign * (unconstrained - self.shift)
    }

    pub fn rising(self) -> bool {
        self.link.rising() == (self.sign > 0.0)
    }
}

#[derive(Clone)]
pub struct HazardPrior {
    pub ln_density: LnDensity,
    pub oscillation: Option<Oscillation>,
    pub bounds: (f64, f64),
    pub initial_guess: Option<InitialGuess>,
    /// (c, probability), where it has finitely many values.
    pub atoms: Option<Vec<(f64, f64)>>,
    /// Its shapes, where it is a beta distribution on the chance of failing a trial.
    pub beta: Option<(f64, f64)>,
    pub proper: bool,
}

impl HazardPrior {
    /// From a prior on `estimand`. It is cut to the values that the quantity can take.
    pub fn new(distribution: SharedDistribution, estimand: Estimand) -> Result<Self> {
        let (link, (least, most)) = (estimand.link, estimand.link.range());
        let (low, high) = distribution.support();
        require!(low <= most && high >= least, "the prior must allow values from {least} to {most}");
        let atoms = distribution.discrete().map(|distribution| {
            let allowed = distribution.atoms().iter().filter(|atom| (least..=most).contains(&atom.0));
            allowed.map(|&(x, p)| (estimand.inverse(link.unconstrained(x)), p)).collect()
        });
        let ends = distribution.bounds_on(link, link.range());
        let ends = (estimand.inverse(ends.0), estimand.inverse(ends.1));
        let initial_guess = distribution
            .initial_guess_on(link)
            .map(|initial_guess| InitialGuess { centre: estimand.inverse(initial_guess.centre), ..initial_guess });
        Ok(Self {
            bounds: (ends.0.min(ends.1), ends.0.max(ends.1)),
            proper: distribution.proper(),
            oscillation: distribution.oscillation_on(link).map(|own| {
                own.substituted(move |c| (estimand.unconstrained(c), estimand.sign), |x| estimand.inverse(x))
            }),
            ln_density: Arc::new(move |c| distribution.ln_pdf_on(link, estimand.unconstrained(c))),
            initial_guess,
            atoms,
            beta: None,
        })
    }

    /// On the chance of failing. Shapes of 0 are improper.
    pub fn beta(a: f64, b: f64) -> Result<Self> {
        let prior = if a > 0.0 && b > 0.0 {
            Self::new(Arc::new(BetaDistribution::new(a, b)), Estimand::CHANCE)?
        } else {
            Self::on_chance(false, move |q| power_term(a - 1.0, q.ln_cdf) + power_term(b - 1.0, q.ln_survival))
        };
        Ok(Self { beta: Some((a, b)), ..prior })
    }

    /// Zellner's prior of least information, proportional to q^q (1 - q)^(1 - q).
    pub fn zellner() -> Self {
        Self::on_chance(true, |q| power_term(q.cdf(), q.ln_cdf) + power_term(q.survival(), q.ln_survival))
    }

    fn on_chance(proper: bool, ln_density: impl Fn(Tails) -> f64 + Send + Sync + 'static) -> Self {
        let ln_density =
            Arc::new(move |c| ln_density(Tails::from_ln_cumulative_hazard(c)) + Link::Unreliability.ln_slope(c));
        Self {
            ln_density,
            oscillation: None,
            bounds: (-INF, INF),
            initial_guess: None,
            atoms: None,
            beta: None,
            proper,
        }
    }
}
