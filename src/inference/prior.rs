//! Beliefs about a family's parameters, or about quantities that stand in for them.

use std::sync::Arc;

use super::Quantity;
use crate::distributions::{
    Discrete, Distribution, Domain, Family, GAMMA, Link, POWER_UNIFORM, SharedDistribution, UNIFORM,
};
use crate::error::{Result, require};
use crate::numeric::bracket::InitialGuess;
use crate::numeric::gamma::trigamma_excess;
use crate::numeric::logs::{Tails, logdiffexp};
use crate::numeric::oscillatory::Oscillation;
use crate::numeric::random::Stream;
use crate::numeric::{INF, Within};

#[derive(Clone)]
pub enum Prior {
    Fixed(f64),
    Distribution(SharedDistribution),
}

#[derive(Clone)]
pub struct QuantityPrior {
    pub key: Quantity,
    pub prior: Prior,
}

/// One unknown of a posterior, in the coordinate of its key.
#[derive(Clone)]
pub struct ParameterPrior {
    pub key: Quantity,
    pub link: Link,
    distribution: SharedDistribution,
    /// The part of the prior's support that the key can take, and the prior's tails at its ends.
    pub bounds: (f64, f64),
    cut: (Tails, Tails),
    ln_kept: f64,
    /// Coordinates with their probabilities, if the key is fixed or its prior is discrete.
    pub atoms: Option<Discrete>,
    pub initial_guess: Option<InitialGuess>,
    /// The formula of the reference prior, where the user gave none.
    pub reference: Option<String>,
}

impl ParameterPrior {
    /// `range` holds the values that the key can take.
    pub fn new(key: Quantity, label: &str, link: Link, range: (f64, f64), prior: &Prior) -> Result<Self> {
        let distribution: SharedDistribution = match prior {
            Prior::Fixed(value) => Arc::new(Discrete::new(&[crate::error::finite(label, *value)?], &[1.0])?),
            Prior::Distribution(distribution) => distribution.clone(),
        };
        let (low, high) = (distribution.support().0.max(range.0), distribution.support().1.min(range.1));
        let (bounds, everything) = (distribution.bounds_on(link, range), (Tails::NONE_BELOW, Tails::NONE_ABOVE));
        let mut parameter_prior = Self {
            key,
            link,
            distribution,
            bounds,
            cut: everything,
            ln_kept: 0.0,
            atoms: None,
            initial_guess: None,
            reference: None,
        };
        if let Some(distribution) = parameter_prior.distribution.discrete() {
            for (value, _) in distribution.atoms() {
                require!(
                    (range.0..=range.1).contains(value),
                    "{label} cannot be {value}: it lies between {} and {}",
                    range.0,
                    range.1
                );
            }
            parameter_prior.atoms = Some(Discrete::weighted(
                distribution.atoms().iter().map(|(x, p)| (link.unconstrained(*x), *p)).collect(),
            ));
            return Ok(parameter_prior);
        }
        require!(
            low < high,
            "the prior on {label} has no mass between {} and {}, where {label} lies",
            range.0,
            range.1
        );
        if parameter_prior.distribution.proper() && (low, high) != parameter_prior.distribution.support() {
            let (first, last) = (parameter_prior.distribution.tails(low), parameter_prior.distribution.tails(high));
            parameter_prior.cut = (first, last);
            parameter_prior.ln_kept = if last.in_lower_half() {
                logdiffexp(first.ln_cdf, last.ln_cdf)
            } else {
                logdiffexp(first.ln_survival, last.ln_survival)
            };
            require!(
                parameter_prior.ln_kept > -7.0 || !link.is_probability(),
                "the prior on {label} lies almost wholly outside 0 to 1; probabilities are fractions, not percentages"
            );
        }
        if parameter_prior.distribution.proper() {
            let at = |p: f64| parameter_prior.quantile(Tails::from_cdf(p));
            parameter_prior.initial_guess =
                InitialGuess { centre: at(0.5), width: 0.5 * (at(0.84) - at(0.16)) }.usable();
        }
        Ok(parameter_prior)
    }

    /// The prior for a parameter of which nothing was said.
    pub fn reference(family: &Family, index: usize) -> Result<Self> {
        let parameter = &family.parameters[index];
        let (name, power) =
            (parameter.name, |power: f64| POWER_UNIFORM.distribution(&[0.0, INF, power]).map(Prior::Distribution));
        let (prior, formula) = match parameter.domain {
            Domain::Threshold => (Prior::Fixed(0.0), String::new()),
            Domain::Real | Domain::Offset | Domain::Limit => {
                (Prior::Distribution(UNIFORM.distribution(&[-INF, INF])?), "flat".into())
            }
            Domain::Rate => (power(0.5)?, format!("1/sqrt({name})")),
            Domain::Shape if std::ptr::eq(family, &GAMMA) => {
                (Prior::Distribution(Arc::new(GammaShapeReference)), "sqrt(trigamma(shape) - 1/shape)".into())
            }
            _ => (power(1.0)?, format!("1/{name}")),
        };
        let parameter_prior = Self::new(Quantity::Parameter(index), name, parameter.link(), parameter.range(), &prior)?;
        Ok(Self { reference: parameter_prior.fixed().is_none().then_some(formula), ..parameter_prior })
    }

    pub fn fixed(&self) -> Option<f64> {
        if let [(only, _)] = self.atoms.as_ref()?.atoms() { Some(*only) } else { None }
    }

    pub fn proper(&self) -> bool {
        self.distribution.proper()
    }

    /// ln density of the coordinate, within `bounds`.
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

    /// Of the coordinate, for a proper prior.
    pub fn quantile(&self, p: Tails) -> f64 {
        if let Some(atoms) = &self.atoms {
            return atoms.quantile(p);
        }
        if self.ln_kept == 0.0 {
            return self.distribution.quantile_on(self.link, p);
        }
        let (p, (first, last), kept) = (self.link.orient(p), self.cut, self.ln_kept.exp());
        let uncut = Tails::from_masses(first.cdf() + kept * p.cdf(), last.survival() + kept * p.survival());
        self.distribution.quantile_on(self.link, self.link.orient(uncut)).within(self.bounds.0, self.bounds.1)
    }

    /// One random coordinate, for a proper prior.
    pub fn sample(&self, stream: &mut Stream) -> f64 {
        match self.fixed() {
            Some(only) => only,
            None => self.quantile(Tails::from_cdf(stream.uniform())),
        }
    }

    /// How far the log density at c falls short of that at the median: on the link or in the key's own units,
    /// whichever is less, so that a prior that is flat in either has no complaint.
    pub fn surprise(&self, c: f64) -> f64 {
        let Some(InitialGuess { centre, .. }) = self.initial_guess else { return 0.0 };
        let on_link = self.ln_density(centre) - self.ln_density(c);
        on_link.min(on_link - self.link.ln_slope(centre) + self.link.ln_slope(c)).max(0.0)
    }
}

/// The parameter whose place a key takes.
pub fn index_of(family: &Family, location_index: usize, key: Quantity) -> Result<usize> {
    Ok(match (key.checked(family)?, key.power_of(family, &[1.0; 4])) {
        (_, Some((index, _))) => index,
        (Quantity::HazardRatio(_), _) => 1,
        _ => location_index,
    })
}

/// Berger and Bernardo's reference prior for the shape of a gamma distribution.
struct GammaShapeReference;

impl Distribution for GammaShapeReference {
    fn support(&self) -> (f64, f64) {
        (0.0, INF)
    }

    fn proper(&self) -> bool {
        false
    }

    fn ln_pdf(&self, shape: f64) -> f64 {
        0.5 * trigamma_excess(shape).ln() - shape.ln()
    }

    fn tails(&self, _: f64) -> Tails {
        Tails::from_cdf(f64::NAN)
    }

    fn quantile(&self, _: Tails) -> f64 {
        f64::NAN
    }

    fn mean(&self) -> f64 {
        INF
    }

    fn sd(&self) -> f64 {
        INF
    }
}
