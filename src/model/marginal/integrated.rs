//! A quantity whose density, in its unconstrained value, is known up to a factor.

use std::sync::Arc;

use super::{LnWeight, Marginal};
use crate::distributions::Link;
use crate::error::{Result, bail};
use crate::model::quadrature::{tilt, trusted};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::Tails;
use crate::numeric::oscillatory::Oscillation;
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::{INF, roots};

pub type LnDensity = Arc<dyn Fn(f64) -> f64 + Send + Sync>;

const ACCURACY: Accuracy = Accuracy::of(1e-11);
/// Smaller tails are integrated afresh, to keep their digits.
const BODY: f64 = 1e-3;

pub struct Integrated {
    link: Link,
    f: LnDensity,
    span: Span,
    oscillation: Option<Oscillation>,
    quadrature: Quadrature,
}

impl Integrated {
    pub fn new(link: Link, f: LnDensity, span: Span) -> Result<Self> {
        Self::oscillatory(link, f, span, None)
    }

    /// The same, where the density may have an oscillating factor.
    pub fn oscillatory(link: Link, f: LnDensity, span: Span, oscillation: Option<Oscillation>) -> Result<Self> {
        let quadrature = Quadrature::of_oscillatory(&*f, &span, ACCURACY, oscillation.as_ref());
        match trusted(quadrature.ln_integral, quadrature.error)? {
            INF => bail!(
                ImproperPosterior,
                "these data do not make up for the improper prior; give a proper one: a distribution that says which \
                 values are plausible, such as a bt.Lognormal or a bt.Uniform"
            ),
            ln_integral if ln_integral == -INF => {
                bail!(
                    Data,
                    "the prior rules out every value that could have given these data; widen the prior, and check that \
                     it is in the same unit as the data"
                )
            }
            _ => Ok(Self { link, f, span, oscillation, quadrature }),
        }
    }

    /// ln of the integral of the density as it was given.
    pub fn ln_integral(&self) -> f64 {
        self.quadrature.ln_integral
    }

    fn ln_normalised_integral(&self, f: impl Fn(f64) -> f64, span: &Span) -> Result<f64> {
        let quadrature = Quadrature::of_oscillatory(f, span, ACCURACY, self.oscillation.as_ref());
        // A tail this remote has no digits left to lose.
        let error = if quadrature.ln_integral - self.quadrature.ln_integral < -1e4 { 0.0 } else { quadrature.error };
        Ok(trusted(quadrature.ln_integral, error)? - self.quadrature.ln_integral)
    }
}

impl Marginal for Integrated {
    fn link(&self) -> Link {
        self.link
    }

    fn centre(&self) -> InitialGuess {
        InitialGuess {
            centre: self.quadrature.quantile(0.5),
            width: 0.5 * (self.quadrature.quantile(0.84) - self.quadrature.quantile(0.16)),
        }
    }

    fn tails(&self, c: f64) -> Result<Tails> {
        let (low, high) = self.span.bounds;
        let part = |bounds| {
            self.ln_normalised_integral(
                &*self.f,
                &Span::new(bounds, InitialGuess { centre: c, width: self.quadrature.width }),
            )
        };
        Ok(match c {
            _ if c <= low => Tails::LOWER_END,
            _ if c >= high => Tails::UPPER_END,
            _ => match self.quadrature.at(c).0 {
                cdf if cdf < BODY || self.quadrature.beyond > 0.0 => Tails::from_ln_cdf(part((low, c))?.min(0.0)),
                cdf if cdf > 1.0 - BODY => Tails::from_ln_survival(part((c, high))?.min(0.0)),
                cdf => Tails::from_cdf(cdf),
            },
        })
    }

    fn quantile(&self, p: Tails) -> Result<f64> {
        let (start, (low, high)) = (self.quadrature.quantile(p.cdf().clamp(1e-9, 1.0 - 1e-9)), self.span.bounds);
        if p.logit().is_infinite() {
            return Ok(if p.in_lower_half() { low } else { high });
        }
        if p.cdf().min(p.survival()) >= BODY && self.quadrature.beyond == 0.0 {
            return Ok(start);
        }
        let residual = |c: f64| self.tails(c).map_or(f64::NAN, |tails| tails.logit() - p.logit());
        let (width, limits) = (self.quadrature.width, (low.max(-1e300), high.min(1e300)));
        Ok(roots::rising(residual, start, 0.01 * width, limits, 1e-11 * width.min(1.0)))
    }

    fn quantiles(&self, probabilities: &[f64]) -> Result<Vec<f64>> {
        let whole = self.quadrature.beyond == 0.0;
        probabilities
            .iter()
            .map(|&p| if whole { Ok(self.quadrature.quantile(p)) } else { self.quantile(Tails::from_cdf(p)) })
            .collect()
    }

    fn oscillates(&self) -> bool {
        self.oscillation.is_some()
    }

    fn ln_density(&self, c: f64) -> Result<f64> {
        Ok(if (self.span.bounds.0..=self.span.bounds.1).contains(&c) {
            (self.f)(c) - self.quadrature.ln_integral
        } else {
            -INF
        })
    }

    fn ln_expectation(&self, ln_weight: LnWeight, bounded: bool) -> Result<f64> {
        let span = Span {
            check_divergence: !bounded,
            mode_hints: self.span.mode_hints,
            ..Span::new(self.span.bounds, self.centre())
        };
        self.ln_normalised_integral(|c| tilt((self.f)(c), ln_weight(c)), &span)
    }
}
