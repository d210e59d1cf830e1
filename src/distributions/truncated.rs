//! A distribution cut to a range, and scaled up to match.

use super::{Distribution, Link, SharedDistribution};
use crate::error::{Result, number, require};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::{Tails, logaddexp, logdiffexp};
use crate::numeric::oscillatory::Oscillation;
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::{INF, Within};

pub struct Truncated {
    distribution: SharedDistribution,
    range: (f64, f64),
    ends: (Tails, Tails),
    ln_probability: f64,
}

/// ln of the probability between two points, from the nearer tail.
fn ln_between(first: Tails, last: Tails) -> f64 {
    if first.in_lower_half() {
        logdiffexp(last.ln_cdf, first.ln_cdf)
    } else {
        logdiffexp(first.ln_survival, last.ln_survival)
    }
}

impl Truncated {
    pub fn new(distribution: SharedDistribution, lower: f64, upper: f64) -> Result<Self> {
        require!(
            distribution.proper() && distribution.discrete().is_none(),
            "only a proper, continuous distribution can be truncated"
        );
        let range = (
            number("lower", lower)?.max(distribution.support().0),
            number("upper", upper)?.min(distribution.support().1),
        );
        let ends = (distribution.tails(range.0), distribution.tails(range.1));
        let ln_probability = ln_between(ends.0, ends.1);
        require!(range.0 < range.1 && ln_probability > -INF, "the distribution has no probability from lower to upper");
        Ok(Self { distribution, range, ends, ln_probability })
    }

    /// ln of the mean of |x - from|^power over one side of `from`, by way of the logit of the quantile.
    fn ln_moment(&self, from: f64, power: f64, above: bool) -> f64 {
        let split = self.tails(from).logit();
        let term = |y: f64| {
            let p = crate::numeric::beta::from_logit(y);
            p.ln_cdf + p.ln_survival + power * (self.quantile(p) - from).abs().ln()
        };
        let bounds = if above { (split.min(690.0), 700.0) } else { (-700.0, split.max(-690.0)) };
        Quadrature::of(term, &Span::new(bounds, InitialGuess { centre: 0.0, width: 1.5 }), Accuracy::of(1e-10))
            .ln_integral
    }

    fn is_open(&self) -> bool {
        self.range.1 == INF
    }
}

impl Distribution for Truncated {
    fn support(&self) -> (f64, f64) {
        self.range
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        if (self.range.0..=self.range.1).contains(&x) {
            self.distribution.ln_pdf(x) - self.ln_probability
        } else {
            -INF
        }
    }

    fn oscillation_on(&self, link: Link) -> Option<Oscillation> {
        self.distribution.oscillation_on(link)
    }

    fn is_narrow_kernel(&self) -> bool {
        self.distribution.is_narrow_kernel()
    }

    fn ln_pdf_of_log(&self, y: f64) -> f64 {
        self.distribution.ln_pdf_of_log(y) - self.ln_probability
    }

    fn ln_pdf_of_log_chance(&self, x: Tails) -> f64 {
        self.distribution.ln_pdf_of_log_chance(x) - self.ln_probability
    }

    fn tails(&self, x: f64) -> Tails {
        let at = self.distribution.tails(x.within(self.range.0, self.range.1));
        let (below, above) =
            (ln_between(self.ends.0, at) - self.ln_probability, ln_between(at, self.ends.1) - self.ln_probability);
        if below < above { Tails::from_ln_cdf(below) } else { Tails::from_ln_survival(above) }
    }

    fn quantile(&self, p: Tails) -> f64 {
        let below = logaddexp(self.ends.0.ln_cdf, p.ln_cdf + self.ln_probability);
        let above = logaddexp(self.ends.1.ln_survival, p.ln_survival + self.ln_probability);
        let whole = if below < above { Tails::from_ln_cdf(below) } else { Tails::from_ln_survival(above) };
        self.distribution.quantile(whole).within(self.range.0, self.range.1)
    }

    fn mean(&self) -> f64 {
        let median = self.quantile(Tails::MEDIAN);
        if self.is_open() && self.distribution.mean() == INF {
            return INF;
        }
        median + self.ln_moment(median, 1.0, true).exp() - self.ln_moment(median, 1.0, false).exp()
    }

    fn sd(&self) -> f64 {
        if self.is_open() && self.distribution.sd() == INF {
            return INF;
        }
        let mean = self.mean();
        (0.5 * logaddexp(self.ln_moment(mean, 2.0, true), self.ln_moment(mean, 2.0, false))).exp()
    }
}
