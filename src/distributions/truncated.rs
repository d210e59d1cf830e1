//! A law cut to a range, and scaled up to match.

use super::{Distribution, Law};
use crate::error::{Result, number, require};
use crate::numeric::line::{Accuracy, Line};
use crate::numeric::logs::{Tails, ln_add, ln_gap};
use crate::numeric::survey::{Seed, Span};
use crate::numeric::{INF, Within};

pub struct Truncated {
    law: Distribution,
    range: (f64, f64),
    ends: (Tails, Tails),
    ln_mass: f64,
}

/// ln of the probability between two points, from the nearer tail.
fn ln_between(first: Tails, last: Tails) -> f64 {
    if first.in_lower_half() { ln_gap(last.ln_below, first.ln_below) } else { ln_gap(first.ln_above, last.ln_above) }
}

impl Truncated {
    pub fn new(law: Distribution, lower: f64, upper: f64) -> Result<Self> {
        require!(law.proper() && law.discrete().is_none(), "only a proper, continuous distribution can be truncated");
        let range = (number("lower", lower)?.max(law.support().0), number("upper", upper)?.min(law.support().1));
        let ends = (law.tails(range.0), law.tails(range.1));
        let ln_mass = ln_between(ends.0, ends.1);
        require!(range.0 < range.1 && ln_mass > -INF, "the distribution has no probability from lower to upper");
        Ok(Self { law, range, ends, ln_mass })
    }

    /// ln of the mean of |x - from|^power over one side of `from`, by way of the logit of the quantile.
    fn ln_moment(&self, from: f64, power: f64, above: bool) -> f64 {
        let split = self.tails(from).logit();
        let term = |y: f64| {
            let p = crate::numeric::beta::from_logit(y);
            p.ln_below + p.ln_above + power * (self.quantile(p) - from).abs().ln()
        };
        let bounds = if above { (split.min(690.0), 700.0) } else { (-700.0, split.max(-690.0)) };
        Line::of(term, &Span::new(bounds, Seed { centre: 0.0, width: 1.5 }), Accuracy::of(1e-10)).ln_mass
    }

    fn is_open(&self) -> bool {
        self.range.1 == INF
    }
}

impl Law for Truncated {
    fn support(&self) -> (f64, f64) {
        self.range
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        if (self.range.0..=self.range.1).contains(&x) { self.law.ln_pdf(x) - self.ln_mass } else { -INF }
    }

    fn ln_pdf_of_log(&self, y: f64) -> f64 {
        self.law.ln_pdf_of_log(y) - self.ln_mass
    }

    fn ln_pdf_of_log_chance(&self, x: Tails) -> f64 {
        self.law.ln_pdf_of_log_chance(x) - self.ln_mass
    }

    fn tails(&self, x: f64) -> Tails {
        let at = self.law.tails(x.within(self.range.0, self.range.1));
        let (below, above) = (ln_between(self.ends.0, at) - self.ln_mass, ln_between(at, self.ends.1) - self.ln_mass);
        if below < above { Tails::from_ln_below(below) } else { Tails::from_ln_above(above) }
    }

    fn quantile(&self, p: Tails) -> f64 {
        let below = ln_add(self.ends.0.ln_below, p.ln_below + self.ln_mass);
        let above = ln_add(self.ends.1.ln_above, p.ln_above + self.ln_mass);
        let whole = if below < above { Tails::from_ln_below(below) } else { Tails::from_ln_above(above) };
        self.law.quantile(whole).within(self.range.0, self.range.1)
    }

    fn mean(&self) -> f64 {
        let median = self.quantile(Tails::MEDIAN);
        if self.is_open() && self.law.mean() == INF {
            return INF;
        }
        median + self.ln_moment(median, 1.0, true).exp() - self.ln_moment(median, 1.0, false).exp()
    }

    fn sd(&self) -> f64 {
        if self.is_open() && self.law.sd() == INF {
            return INF;
        }
        let mean = self.mean();
        (0.5 * ln_add(self.ln_moment(mean, 2.0, true), self.ln_moment(mean, 2.0, false))).exp()
    }
}
