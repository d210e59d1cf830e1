//! The prior of one parameter, on its unconstrained scale.

use std::sync::Arc;

use crate::distributions::{Discrete, Distribution, Link, SharedDistribution, UNIFORM};
use crate::error::{Result, finite, require};
use crate::numeric::bracket::InitialGuess;
use crate::numeric::logs::{Tails, logdiffexp};
use crate::numeric::oscillatory::Oscillation;
use crate::numeric::random::Stream;
use crate::numeric::{INF, Within};

/// As a user gives it.
#[derive(Clone)]
pub enum Prior {
    Fixed(f64),
    Distribution(SharedDistribution),
}

#[derive(Clone)]
pub struct ParameterPrior {
    pub link: Link,
    distribution: SharedDistribution,
    /// The part of the prior's support that the parameter can take, the prior's tails at its ends, and ln of its share.
    pub bounds: (f64, f64),
    cut: (Tails, Tails),
    ln_kept: f64,
    /// Unconstrained values with their probabilities, if the parameter is fixed or its prior is discrete.
    pub atoms: Option<Discrete>,
    pub initial_guess: Option<InitialGuess>,
}

impl ParameterPrior {
    /// `range` holds the values that the parameter can take.
    pub fn new(label: &str, link: Link, range: (f64, f64), prior: &Prior) -> Result<Self> {
        let distribution: SharedDistribution = match prior {
            Prior::Fixed(value) => Arc::new(Discrete::new(&[finite(label, *value)?], &[1.0])?),
            Prior::Distribution(distribution) => distribution.clone(),
        };
        let ((low, high), support) = (range, distribution.support());
        let (bounds, cut) = (distribution.bounds_on(link, range), (Tails::LOWER_END, Tails::UPPER_END));
        let whole = Self { link, distribution, bounds, cut, ln_kept: 0.0, atoms: None, initial_guess: None };
        if let Some(discrete) = whole.distribution.discrete() {
            for (value, _) in discrete.atoms() {
                require!((low..=high).contains(value), "{label} cannot be {value}: it lies between {low} and {high}");
            }
            let atoms =
                Discrete::weighted(discrete.atoms().iter().map(|(x, p)| (link.unconstrained(*x), *p)).collect());
            return Ok(Self { atoms: Some(atoms), ..whole });
        }
        require!(
            support.0.max(low) < support.1.min(high),
            "the prior on {label} has no mass between {low} and {high}, where {label} lies"
        );
        let prior = whole.normalised_on(range);
        require!(
            prior.ln_kept > -7.0 || !link.is_probability(),
            "the prior on {label} lies almost wholly outside 0 to 1; probabilities are fractions, not percentages"
        );
        Ok(prior)
    }

    /// Flat on the unconstrained scale.
    pub fn flat() -> Result<Self> {
        Self::new("", Link::Identity, (-INF, INF), &Prior::Distribution(UNIFORM.distribution(&[-INF, INF])?))
    }

    fn normalised_on(mut self, range: (f64, f64)) -> Self {
        if !self.proper() {
            return self;
        }
        let support = self.distribution.support();
        let (low, high) = (support.0.max(range.0), support.1.min(range.1));
        if (low, high) != support {
            let (first, last) = (self.distribution.tails(low), self.distribution.tails(high));
            self.cut = (first, last);
            self.ln_kept = if last.in_lower_half() {
                logdiffexp(first.ln_cdf, last.ln_cdf)
            } else {
                logdiffexp(first.ln_survival, last.ln_survival)
            };
        }
        let at = |p: f64| self.quantile(Tails::from_cdf(p));
        Self { initial_guess: InitialGuess { centre: at(0.5), width: 0.5 * (at(0.84) - at(0.16)) }.usable(), ..self }
    }

    /// A continuous prior cut to these unconstrained limits; and, if it is proper, ln of the probability within them.
    pub fn truncated(&self, limits: (f64, f64)) -> (Self, f64) {
        let bounds = (self.bounds.0.max(limits.0), self.bounds.1.min(limits.1));
        if bounds == self.bounds || self.atoms.is_some() || bounds.0 >= bounds.1 {
            return (self.clone(), if bounds == self.bounds || self.atoms.is_some() { 0.0 } else { -INF });
        }
        let (a, b) = (self.link.value(bounds.0), self.link.value(bounds.1));
        let cut = Self { bounds, ..self.clone() }.normalised_on((a.min(b), a.max(b)));
        let ln_share = cut.ln_kept - self.ln_kept;
        (cut, ln_share)
    }

    pub fn fixed(&self) -> Option<f64> {
        if let [(only, _)] = self.atoms.as_ref()?.atoms() { Some(*only) } else { None }
    }

    pub fn proper(&self) -> bool {
        self.distribution.proper()
    }

    /// ln density of the unconstrained value, within `bounds`.
    pub fn ln_density(&self, c: f64) -> f64 {
        self.distribution.ln_pdf_on(self.link, c) - self.ln_kept
    }

    /// Of `ln_density`.
    pub fn oscillation(&self) -> Option<Oscillation> {
        self.distribution.oscillation_on(self.link)
    }

    pub fn refuse_narrow_kernel(&self, purpose: &str) -> Result<()> {
        self.distribution.refuse_narrow_kernel(purpose)
    }

    /// Adds `ln_density` at each c, and a constant, to `sums`.
    pub fn add_ln_density(&self, c: &[f64], constant: f64, sums: &mut [f64]) {
        sums.iter_mut().for_each(|sum| *sum += constant - self.ln_kept);
        self.distribution.add_ln_pdf_on(self.link, c, sums);
    }

    /// Of the unconstrained value, for a proper prior.
    pub fn quantile(&self, p: Tails) -> f64 {
        if let Some(atoms) = &self.atoms {
            return atoms.quantile(p);
        }
        if self.ln_kept == 0.0 {
            return self.distribution.quantile_on(self.link, p);
        }
        let (p, (first, last), kept) = (self.link.orient(p), self.cut, self.ln_kept.exp());
        let uncut = Tails::from_odds(first.cdf() + kept * p.cdf(), last.survival() + kept * p.survival());
        self.distribution.quantile_on(self.link, self.link.orient(uncut)).within(self.bounds.0, self.bounds.1)
    }

    /// One random unconstrained value, for a proper prior.
    pub fn sample(&self, stream: &mut Stream) -> f64 {
        self.fixed().unwrap_or_else(|| self.quantile(Tails::from_cdf(stream.uniform())))
    }

    /// How far the log density at c falls short of that at the median: on the link or in the parameter's own units,
    /// whichever is less, so that a prior that is flat in either has no complaint.
    pub fn surprise(&self, c: f64) -> f64 {
        let Some(InitialGuess { centre, .. }) = self.initial_guess else { return 0.0 };
        let on_link = self.ln_density(centre) - self.ln_density(c);
        on_link.min(on_link - self.link.ln_slope(centre) + self.link.ln_slope(c)).max(0.0)
    }
}
