//! Distributions made of other distributions: subpopulations mixed together, and failure modes that compete.

use super::{
    Discrete, Distribution, Link, SharedDistribution, merged_breaks, moments_by_quantiles, survival_integral_of_draw,
};
use crate::error::{Result, require};
use crate::numeric::bracket::Span;
use crate::numeric::logs::{Tails, logaddexp};
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::random::Stream;
use crate::numeric::{INF, roots};

/// The quantile of a distribution that has only its tails, sought from that of a similar distribution.
pub fn quantile_by_root(distribution: &dyn Distribution, similar: &dyn Distribution, p: Tails) -> f64 {
    let (low, high) = distribution.support();
    if p.logit().is_infinite() {
        return if p.in_lower_half() { low } else { high };
    }
    let (link, origin) = if low > -INF { (Link::Log, low) } else { (Link::Identity, 0.0) };
    let typical = |p: Tails| link.unconstrained(similar.quantile(p) - origin).clamp(-1e300, 1e300);
    let step = typical(Tails::from_cdf(0.75)) - typical(Tails::from_cdf(0.25));
    // The similar distribution may fall in one step, or end before it reaches p.
    let step = Some(step).filter(|step| *step > 0.0 && *step < 1e290).unwrap_or(1.0);
    let start = Some(typical(p)).filter(|start| start.abs() < 1e300).unwrap_or(0.0);
    let gap = |c: f64| distribution.tails(origin + link.value(c)).logit() - p.logit();
    origin + link.value(roots::rising(gap, start, step, roots::ANYWHERE, 1e-14 * step))
}

fn continuous(parts: &[SharedDistribution]) -> Result<()> {
    require!(!parts.is_empty(), "there must be at least one component");
    require!(
        parts.iter().all(|part| part.proper() && part.discrete().is_none()),
        "each component must be a proper, continuous distribution"
    );
    parts.iter().try_for_each(|part| part.refuse_narrow_kernel("as a component"))
}

pub struct Mixture {
    /// Each with the logarithm of its share.
    parts: Vec<(SharedDistribution, f64)>,
}

impl Mixture {
    pub fn new(parts: Vec<SharedDistribution>, weights: &[f64]) -> Result<Self> {
        continuous(&parts)?;
        require!(parts.len() == weights.len(), "there are {} components but {} weights", parts.len(), weights.len());
        let shares = Discrete::normalised(weights)?.into_iter().map(f64::ln);
        Ok(Self::of(parts.into_iter().zip(shares).filter(|part| part.1 > -INF).collect()))
    }

    /// From distributions with the logarithms of shares that sum to one.
    pub fn of(parts: Vec<(SharedDistribution, f64)>) -> Self {
        Self { parts }
    }

    fn ln_average(&self, f: impl Fn(&dyn Distribution) -> f64) -> f64 {
        self.parts.iter().map(|(distribution, ln_share)| ln_share + f(distribution.as_ref())).fold(-INF, logaddexp)
    }
}

impl Distribution for Mixture {
    fn support(&self) -> (f64, f64) {
        self.parts.iter().map(|part| part.0.support()).fold((INF, -INF), |a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        self.ln_average(|distribution| distribution.ln_pdf(x))
    }

    fn ln_pdf_of_log(&self, y: f64) -> f64 {
        let within =
            |distribution: &dyn Distribution| (distribution.support().0..=distribution.support().1).contains(&y.exp());
        self.ln_average(|distribution| if within(distribution) { distribution.ln_pdf_of_log(y) } else { -INF })
    }

    fn tails(&self, x: f64) -> Tails {
        let add = |(below, above): (f64, f64), (distribution, ln_share): &(SharedDistribution, f64)| {
            let tails = distribution.tails(x);
            (logaddexp(below, ln_share + tails.ln_cdf), logaddexp(above, ln_share + tails.ln_survival))
        };
        let (below, above) = self.parts.iter().fold((-INF, -INF), add);
        if below < above { Tails::from_ln_cdf(below) } else { Tails::from_ln_survival(above) }
    }

    fn quantile(&self, p: Tails) -> f64 {
        quantile_by_root(self, self.parts[0].0.as_ref(), p)
    }

    fn breaks(&self) -> Vec<f64> {
        merged_breaks(self.parts.iter().map(|part| part.0.breaks()))
    }

    fn has_jumps(&self) -> bool {
        self.parts.iter().any(|part| part.0.has_jumps())
    }

    fn mean(&self) -> f64 {
        self.parts.iter().map(|(distribution, ln_share)| ln_share.exp() * distribution.mean()).sum()
    }

    fn sd(&self) -> f64 {
        match self.mean() {
            INF => INF,
            mean => (0.5
                * self.ln_average(|distribution| 2.0 * distribution.sd().hypot(distribution.mean() - mean).ln()))
            .exp(),
        }
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        let mut rest = stream.uniform();
        let chosen = self.parts.iter().find(|part| {
            rest -= part.1.exp();
            rest < 0.0
        });
        chosen.unwrap_or(&self.parts[0]).0.sample(stream)
    }
}

/// The first failure among independent modes: the hazards add.
pub struct Competing(pub Vec<SharedDistribution>);

impl Competing {
    pub fn new(modes: Vec<SharedDistribution>) -> Result<Self> {
        continuous(&modes).map(|()| Self(modes))
    }

    fn logsumexp(&self, f: impl Fn(&dyn Distribution) -> f64) -> f64 {
        self.0.iter().map(|distribution| f(distribution.as_ref())).fold(-INF, logaddexp)
    }

    /// The mean of exp(f(x)), which is infinite if the integral diverges.
    fn expectation(&self, f: impl Fn(f64) -> f64) -> f64 {
        let distribution: &dyn Distribution = self;
        let link = if self.support().0 >= 0.0 { Link::Log } else { Link::Identity };
        let mut span = Span {
            check_divergence: true,
            ..Span::of_product(distribution.bounds_on(link, link.range()), distribution.initial_guess_on(link), None)
        };
        if link == Link::Log {
            span.limits_of_search = (-700.0, 700.0);
        }
        let quadrature = Quadrature::of(|c| distribution.ln_pdf_on(link, c) + f(link.value(c)), &span, Accuracy::FULL);
        if quadrature.error < 1e-6 { quadrature.ln_integral.exp() } else { f64::NAN }
    }
}

impl Distribution for Competing {
    fn support(&self) -> (f64, f64) {
        self.0.iter().map(|distribution| distribution.support()).fold((INF, INF), |a, b| (a.0.min(b.0), a.1.min(b.1)))
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        (self.ln_hazard(x) - self.ln_cumulative_hazard(x).exp()).max(-INF)
    }

    fn ln_hazard(&self, x: f64) -> f64 {
        self.logsumexp(|distribution| distribution.ln_hazard(x))
    }

    fn ln_cumulative_hazard(&self, x: f64) -> f64 {
        self.logsumexp(|distribution| distribution.ln_cumulative_hazard(x))
    }

    fn tails(&self, x: f64) -> Tails {
        Tails::from_ln_cumulative_hazard(self.ln_cumulative_hazard(x))
    }

    fn quantile(&self, p: Tails) -> f64 {
        let first = self.0.iter().min_by(|a, b| a.quantile(p).total_cmp(&b.quantile(p)));
        first.map_or(f64::NAN, |first| quantile_by_root(self, first.as_ref(), p))
    }

    fn is_memoryless(&self) -> bool {
        self.0.iter().all(|mode| mode.is_memoryless())
    }

    fn breaks(&self) -> Vec<f64> {
        merged_breaks(self.0.iter().map(|mode| mode.breaks()))
    }

    fn has_jumps(&self) -> bool {
        self.0.iter().any(|mode| mode.has_jumps())
    }

    fn ln_hazard_between(&self, start: f64, end: f64) -> f64 {
        self.logsumexp(|mode| mode.ln_hazard_between(start, end))
    }

    fn mean(&self) -> f64 {
        if let breaks @ [_, ..] = &self.breaks()[..] {
            return survival_integral_of_draw(|t| self.tails(t).ln_survival, self.ln_quantile(Tails::MEDIAN), breaks);
        }
        let below = if self.support().0 < 0.0 { self.expectation(|x| (-x).max(0.0).ln()) } else { 0.0 };
        self.expectation(|x| x.max(0.0).ln()) - below
    }

    fn sd(&self) -> f64 {
        match self.mean() {
            INF => INF,
            _ if !self.breaks().is_empty() => moments_by_quantiles(self, true),
            mean => {
                // In units of the spread, whose square cannot overflow.
                let unit = (self.quantile(Tails::from_cdf(0.9)) - self.quantile(Tails::from_cdf(0.1))).max(1e-300);
                unit * self.expectation(|x| 2.0 * ((x - mean).abs().ln() - unit.ln())).sqrt()
            }
        }
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        self.0.iter().map(|distribution| distribution.sample(stream)).fold(INF, f64::min)
    }
}
