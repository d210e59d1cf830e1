//! What every distribution can answer.

use std::sync::Arc;

use super::{Discrete, Link};
use crate::error::{Result, bail};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::{Tails, logdiffexp};
use crate::numeric::oscillatory::Oscillation;
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::random::Stream;
use crate::numeric::{INF, Within, normal, panel};

pub type SharedDistribution = Arc<dyn Distribution>;

/// Methods take any x, inside the support or not. No default gets a small probability by subtraction.
pub trait Distribution: Send + Sync {
    fn support(&self) -> (f64, f64);
    fn ln_pdf(&self, x: f64) -> f64;
    fn tails(&self, x: f64) -> Tails;
    fn quantile(&self, p: Tails) -> f64;
    /// Infinite where the integral diverges.
    fn mean(&self) -> f64;
    fn sd(&self) -> f64;

    /// False for a prior whose density has no finite integral. Only its support and density mean anything.
    fn proper(&self) -> bool {
        true
    }

    fn discrete(&self) -> Option<&Discrete> {
        None
    }

    /// Whether it is exponential.
    fn is_memoryless(&self) -> bool {
        false
    }

    /// The rising ages at which a piecewise distribution has kinks or jumps, which quadrature must not cross.
    fn breaks(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Whether a piecewise distribution falls in steps, so that it has no density.
    fn has_jumps(&self) -> bool {
        false
    }

    /// A factor of `ln_pdf_on` that oscillates. Whatever integrates the density must pass it to the quadrature.
    fn oscillation_on(&self, _link: Link) -> Option<Oscillation> {
        None
    }

    /// Whether quadrature that is not given `oscillation_on` could miss whole peaks.
    fn is_narrow_kernel(&self) -> bool {
        false
    }

    fn ln_hazard(&self, x: f64) -> f64 {
        let ln_survival = self.tails(x).ln_survival;
        if ln_survival == -INF { INF } else { self.ln_pdf(x) - ln_survival }
    }

    fn ln_cumulative_hazard(&self, x: f64) -> f64 {
        self.tails(x).ln_cumulative_hazard()
    }

    /// ln of the hazard integrated from `start` to `end`.
    fn ln_hazard_between(&self, start: f64, end: f64) -> f64 {
        if start >= end {
            return -INF;
        }
        let (before, after) = (self.ln_cumulative_hazard(start), self.ln_cumulative_hazard(end));
        if after - before > 1e-3 || !(after - before).is_finite() {
            return logdiffexp(after, before);
        }
        // The difference would cancel, but the hazard is nearly constant.
        let level = self.ln_hazard(end);
        level + panel::integrate(|x| (self.ln_hazard(x) - level).exp(), start, end).ln()
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        self.quantile(Tails::from_cdf(stream.uniform()))
    }

    fn sum_ln_pdf(&self, x: &[f64]) -> f64 {
        x.iter().map(|x| self.ln_pdf(*x)).sum()
    }

    // A distribution overrides the rest where it can reach values that overflow, underflow or round to 1.

    fn ln_mean(&self) -> f64 {
        self.mean().ln()
    }

    fn ln_sd(&self) -> f64 {
        self.sd().ln()
    }

    fn ln_quantile(&self, p: Tails) -> f64 {
        self.quantile(p).ln()
    }

    /// The quantile of a distribution on (0, 1), as x and 1 - x.
    fn chance_quantile(&self, p: Tails) -> Tails {
        Tails::from_cdf(self.quantile(p))
    }

    /// The tails of a distribution on (0, 1), given x and 1 - x.
    fn chance_tails(&self, x: Tails) -> Tails {
        self.tails(x.cdf())
    }

    /// ln density of ln X at y, which must be within rounding of the support.
    fn ln_pdf_of_log(&self, y: f64) -> f64 {
        let (low, high) = self.support();
        self.ln_pdf(y.exp().within(low, high)) + y
    }

    /// Adds `ln_pdf_of_log` of each y to `sums`. One call for many points lets the formula be inlined.
    fn add_ln_pdf_of_log(&self, y: &[f64], sums: &mut [f64]) {
        y.iter().zip(sums).for_each(|(y, sum)| *sum += without_pole(self.ln_pdf_of_log(*y)));
    }

    /// `ln_pdf_of_log` for a distribution on (0, 1), given x and 1 - x.
    fn ln_pdf_of_log_chance(&self, x: Tails) -> f64 {
        self.ln_pdf_of_log(x.ln_cdf)
    }
}

/// A pole at the edge of the support holds no mass.
pub(super) fn without_pole(ln_density: f64) -> f64 {
    if ln_density == INF { -INF } else { ln_density }
}

/// The methods that end in `_on` give the distribution of a link's unconstrained value of X.
impl dyn Distribution + '_ {
    /// For a use of the density that cannot pass on its oscillation.
    pub fn refuse_narrow_kernel(&self, purpose: &str) -> Result<()> {
        if self.is_narrow_kernel() {
            bail!(Limit, "a kernel this narrow cannot be used {purpose}; use a bandwidth of 0.001 or more");
        }
        Ok(())
    }

    /// ln |mean - x|.
    pub fn ln_distance_of_mean(&self, x: f64) -> f64 {
        if self.mean() < INF { (self.mean() - x).abs().ln() } else { self.ln_mean() }
    }

    pub fn ln_pdf_on(&self, link: Link, c: f64) -> f64 {
        let ln_density = match link {
            Link::Identity => self.ln_pdf(c),
            Link::Log => self.ln_pdf_of_log(c),
            Link::Reliability => self.ln_pdf_of_log_chance(Tails::from_ln_cumulative_hazard(c).flipped()) + c,
            Link::Unreliability => {
                let x = Tails::from_ln_cumulative_hazard(c);
                self.ln_pdf_of_log_chance(x) + (c - x.ln_cdf) + x.ln_survival
            }
        };
        without_pole(ln_density)
    }

    pub fn add_ln_pdf_on(&self, link: Link, c: &[f64], sums: &mut [f64]) {
        match link {
            Link::Log => self.add_ln_pdf_of_log(c, sums),
            _ => c.iter().zip(sums).for_each(|(c, sum)| *sum += self.ln_pdf_on(link, *c)),
        }
    }

    pub fn quantile_on(&self, link: Link, p: Tails) -> f64 {
        match link {
            Link::Identity => self.quantile(p),
            Link::Log => self.ln_quantile(p),
            Link::Reliability => self.chance_quantile(p.flipped()).flipped().ln_cumulative_hazard(),
            Link::Unreliability => self.chance_quantile(p).ln_cumulative_hazard(),
        }
    }

    /// The unconstrained values of the part of the support that lies within `allowed`.
    pub fn bounds_on(&self, link: Link, allowed: (f64, f64)) -> (f64, f64) {
        let (low, high) = self.support();
        let (low, high) = (link.unconstrained(low.max(allowed.0)), link.unconstrained(high.min(allowed.1)));
        if link.rising() { (low, high) } else { (high, low) }
    }

    pub fn initial_guess_on(&self, link: Link) -> Option<InitialGuess> {
        let at = |p: f64| self.quantile_on(link, Tails::from_cdf(p));
        self.proper().then(|| InitialGuess { centre: at(0.5), width: 0.5 * (at(0.84) - at(0.16)) })?.usable()
    }
}

/// The mean, or the sd, of a distribution of positive values that has no formula for them.
pub fn moments_by_quantiles(distribution: &dyn Distribution, sd: bool) -> f64 {
    let ln_mean = |f: &dyn Fn(f64) -> f64| {
        let integrand = |z: f64| normal::ln_pdf(z) + f(distribution.quantile(normal::tails(z)));
        Quadrature::of(
            integrand,
            &Span::new((-38.0, 38.0), InitialGuess { centre: 0.0, width: 1.0 }),
            Accuracy::of(1e-9),
        )
        .ln_integral
    };
    let mean = ln_mean(&f64::ln).exp();
    if sd && mean < INF { (0.5 * ln_mean(&|x| 2.0 * (x - mean).abs().ln())).exp() } else { mean }
}
