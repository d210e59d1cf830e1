//! The distribution of one uncertain quantity, and the summaries that follow from it.

mod atoms;
mod integrated;
mod known;
mod moments;
mod shortest;
mod versus;

pub use atoms::Atoms;
pub use integrated::{Integrated, LnDensity};
pub use known::Known;
pub use moments::TwoMoments;

use crate::distributions::{Discrete, Link};
use crate::error::{Result, bail};
use crate::numeric::INF;
use crate::numeric::bracket::InitialGuess;
use crate::numeric::logs::Tails;

/// The logarithm of a function, of the unconstrained value, that is never negative.
pub type LnWeight<'a> = &'a (dyn Fn(f64) -> f64 + Sync);

/// All arguments and results are unconstrained values on the link.
pub trait Marginal {
    fn link(&self) -> Link;
    /// Roughly the middle and the spread.
    fn centre(&self) -> InitialGuess;
    fn tails(&self, c: f64) -> Result<Tails>;
    fn quantile(&self, p: Tails) -> Result<f64>;
    fn ln_density(&self, c: f64) -> Result<f64>;
    /// ln of the expectation of a weight; +inf where it diverges. A `bounded` weight is at most of order 1.
    fn ln_expectation(&self, ln_weight: LnWeight, bounded: bool) -> Result<f64>;

    /// Many quantiles at once, to about six digits of probability.
    fn quantiles(&self, probabilities: &[f64]) -> Result<Vec<f64>> {
        probabilities.iter().map(|&p| self.quantile(Tails::from_cdf(p))).collect()
    }

    /// The unconstrained values and their probabilities, if there are finitely many.
    fn atoms(&self) -> Option<&Discrete> {
        None
    }

    /// Whether it is a whole number, whose density is the probability of that number.
    fn is_count(&self) -> bool {
        false
    }

    /// Whether its density may have peaks and oscillations too narrow for plain quadrature.
    fn oscillates(&self) -> bool {
        false
    }

    /// The unconstrained value of the mean, and the standard deviation in the quantity's own units, if they have closed forms.
    fn moments(&self) -> Option<(f64, f64)> {
        None
    }

    /// The effective number of random draws behind the distribution; infinite if there are none.
    fn effective_draws(&self) -> f64 {
        INF
    }
}

/// Summaries in the quantity's own units.
impl dyn Marginal + '_ {
    /// The mean of a probability; the median of anything else, whose mean may not exist.
    pub fn value(&self) -> Result<f64> {
        if self.link().is_probability() { self.mean() } else { self.value_quantile(Tails::MEDIAN) }
    }

    pub fn mean(&self) -> Result<f64> {
        Ok(self.value_at(self.unconstrained_mean()?))
    }

    pub fn sd(&self) -> Result<f64> {
        if let Some((_, sd)) = self.moments() {
            return Ok(sd);
        }
        let (link, mean) = (self.link(), self.unconstrained_mean()?);
        if link.value(mean).is_infinite() {
            return Ok(INF);
        }
        Ok((0.5 * self.ln_expectation(&|c| 2.0 * link.ln_distance(c, mean), link.is_probability())?).exp())
    }

    /// The two ends of an equal-tailed interval, given the tails at its lower end.
    pub fn interval(&self, lower: Tails) -> Result<(f64, f64)> {
        Ok((self.value_quantile(lower)?, self.value_quantile(lower.flipped())?))
    }

    pub fn value_quantile(&self, p: Tails) -> Result<f64> {
        Ok(self.value_at(self.checked_quantile(self.link().orient(p))?))
    }

    /// P(X <= x) and P(X > x).
    pub fn value_tails(&self, x: f64) -> Result<Tails> {
        let link = self.link();
        match link.unconstrained(x) {
            _ if x < link.range().0 => Ok(Tails::LOWER_END),
            _ if x >= link.range().1 => Ok(Tails::UPPER_END),
            c if link.rising() => self.tails(c),
            c => Ok(self.tails(c.next_down())?.flipped()),
        }
    }

    /// P(lower <= X <= upper).
    pub fn probability_between(&self, lower: f64, upper: f64) -> Result<f64> {
        let link = self.link();
        if lower > upper || upper < link.range().0 || lower > link.range().1 {
            return Ok(0.0);
        }
        let (a, b) =
            (link.unconstrained(if self.is_count() { lower.ceil() - 1.0 } else { lower }), link.unconstrained(upper));
        if let Some(atoms) = self.atoms() {
            return Ok(atoms.mass_between(a.min(b), a.max(b)));
        }
        let first = if a.min(b) == -INF { Tails::LOWER_END } else { self.tails(a.min(b))? };
        let last = if a.max(b) == INF { Tails::UPPER_END } else { self.tails(a.max(b))? };
        Ok(if last.in_lower_half() { last.cdf() - first.cdf() } else { first.survival() - last.survival() }.max(0.0))
    }

    pub fn pdf(&self, x: f64) -> Result<f64> {
        let c = self.link().unconstrained(x);
        Ok(if c.is_finite() { self.ln_value_density(c)?.exp() } else { 0.0 })
    }

    /// The Monte Carlo error of `value`.
    pub fn simulation_error(&self) -> Result<f64> {
        let error = self.effective_draws().sqrt().recip();
        if error == 0.0 || self.link().is_probability() {
            return Ok(if error == 0.0 { 0.0 } else { error * self.sd()? });
        }
        let at = |p: f64| self.value_quantile(Tails::from_cdf(p));
        Ok(0.25 * (at(0.5 + error)? - at(0.5 - error)?))
    }

    /// The unconstrained value of the mean, which keeps a probability near 1 apart from 1.
    pub fn unconstrained_mean(&self) -> Result<f64> {
        if let Some((mean, _)) = self.moments() {
            return Ok(mean);
        }
        let (link, centre) = (self.link(), self.centre());
        if let Some([(only, _)]) = self.atoms().map(Discrete::atoms) {
            return Ok(*only);
        }
        match link {
            Link::Identity => self.signed_mean(&|c| c, centre),
            Link::Log => self.ln_expectation(&|c| c, false),
            _ => {
                let mean_of = |side: Link| self.ln_expectation(&|c| side.ln_value(c), true);
                let small = if centre.centre < 0.0 { Link::Unreliability } else { Link::Reliability };
                Ok(small.from_ln_value(mean_of(small)?))
            }
        }
    }

    /// The mean of a function of either sign that mostly lies around `typical`.
    pub(crate) fn signed_mean(&self, f: &(dyn Fn(f64) -> f64 + Sync), typical: InitialGuess) -> Result<f64> {
        // x = sinh(asinh x) splits x into two smooth positive parts.
        let width = if typical.width > 0.0 { typical.width } else { 1.0 };
        let part = |sign: f64| self.ln_expectation(&|c| sign * ((f(c) - typical.centre) / width).asinh(), false);
        Ok(match part(1.0)? {
            INF => INF,
            up => typical.centre + 0.5 * width * (up.exp() - part(-1.0)?.exp()),
        })
    }

    pub(crate) fn checked_quantile(&self, p: Tails) -> Result<f64> {
        match self.quantile(p)? {
            c if c.is_nan() => bail!(Convergence, "a quantile could not be found; a narrower prior may help"),
            c => Ok(c),
        }
    }

    pub(crate) fn ln_value_density(&self, c: f64) -> Result<f64> {
        Ok(self.ln_density(c)? - self.link().ln_slope(c))
    }

    pub(crate) fn value_at(&self, c: f64) -> f64 {
        if self.atoms().is_some() { self.link().tidy_value(c) } else { self.link().value(c) }
    }
}
