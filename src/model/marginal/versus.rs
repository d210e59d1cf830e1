//! One uncertain quantity against another.

use super::Marginal;
use crate::error::{Result, bail};
use crate::model::quadrature::trusted;
use crate::numeric::INF;
use crate::numeric::beta::from_logit;
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::Tails;
use crate::numeric::quadrature::{Accuracy, Quadrature};

impl dyn Marginal + '_ {
    /// The probability that this quantity exceeds an independent one or, without `above`, that it does not.
    pub fn probability_beyond_other(&self, other: &dyn Marginal, above: bool) -> Result<f64> {
        if self.is_count() || other.is_count() {
            bail!(NoEstimate, "two predicted counts cannot be compared; compare their rates");
        }
        let side = |tails: Tails, above: bool| if above { tails.ln_survival } else { tails.ln_cdf };
        // The tails of `of` at the value that has the unconstrained value c in `from`.
        let across = |of: &dyn Marginal, from: &dyn Marginal, c: f64| match of.link() {
            link if link == from.link() && link.rising() => of.tails(c),
            link if link == from.link() => Ok(of.tails(c.next_down())?.flipped()),
            _ => of.value_tails(from.link().value(c)),
        };
        if let Some(atoms) = other.atoms() {
            return atoms.atoms().iter().map(|&(c, p)| Ok(p * side(across(self, other, c)?, above).exp())).sum();
        }
        if self.atoms().is_some() {
            return other.probability_beyond_other(self, !above);
        }
        if self.oscillates() && other.oscillates() {
            // Neither density can be integrated blind, but over one's quantiles the other's tail is monotone.
            let mut failure = None;
            let term = |y: f64| {
                let p = from_logit(y);
                let tails = other.checked_quantile(p).and_then(|c| across(self, other, c));
                tails
                    .inspect_err(|error| failure = Some(error.clone()))
                    .map_or(-INF, |tails| p.ln_cdf + p.ln_survival + side(tails, above))
            };
            let span = Span::new((-600.0, 600.0), InitialGuess { centre: 0.0, width: 1.5 });
            let quadrature = Quadrature::of(term, &span, Accuracy::of(1e-7));
            failure.map_or(Ok(()), Err)?;
            return Ok(trusted(quadrature.ln_integral, quadrature.error)?.exp().min(1.0));
        }
        // Along the narrower of the two, the other's tail is smooth.
        let along_self = other.oscillates() || (!self.oscillates() && self.centre().width < other.centre().width);
        let (along, tail, above): (&dyn Marginal, &dyn Marginal, _) =
            if along_self { (self, other, !above) } else { (other, self, above) };
        let end = |p: Tails, far: f64| along.quantile(p).ok().filter(|c| !c.is_nan()).unwrap_or(far);
        let span = Span::new((end(Tails::LOWER_END, -INF), end(Tails::UPPER_END, INF)), along.centre());
        let mut failure = None;
        let term = |c: f64| {
            let found = along.ln_density(c).and_then(|density| match density {
                ..-800.0 => Ok(density - 800.0),
                _ => Ok(density + side(across(tail, along, c)?, above)),
            });
            found.inspect_err(|error| failure = Some(error.clone())).unwrap_or(-INF)
        };
        let quadrature = Quadrature::of(term, &span, Accuracy::of(1e-9));
        failure.map_or(Ok(()), Err)?;
        Ok(if quadrature.ln_integral < -700.0 {
            0.0
        } else {
            trusted(quadrature.ln_integral, quadrature.error)?.exp().min(1.0)
        })
    }
}
