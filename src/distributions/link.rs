//! Unconstrained values for bounded quantities.

use crate::numeric::logs::{Tails, ln_failing, logdiffexp};
use crate::numeric::{INF, Within};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Link {
    Identity,
    Log,
    /// The unconstrained value is ln H, and the value exp(-H). The only link that falls.
    Reliability,
    /// The unconstrained value is ln H, and the value 1 - exp(-H).
    Unreliability,
}

impl Link {
    /// The tightest link that spans a range.
    pub fn spanning((low, high): (f64, f64)) -> Self {
        match (low >= 0.0, high <= 1.0) {
            (true, true) => Self::Unreliability,
            (true, false) => Self::Log,
            (false, _) => Self::Identity,
        }
    }

    pub fn rising(self) -> bool {
        self != Self::Reliability
    }

    pub fn is_probability(self) -> bool {
        matches!(self, Self::Reliability | Self::Unreliability)
    }

    pub fn range(self) -> (f64, f64) {
        match self {
            Self::Identity => (-INF, INF),
            Self::Log => (0.0, INF),
            _ => (0.0, 1.0),
        }
    }

    /// Turns tails of the value into tails of the unconstrained value, and back.
    pub fn orient(self, p: Tails) -> Tails {
        if self.rising() { p } else { p.flipped() }
    }

    pub fn value(self, c: f64) -> f64 {
        match self {
            Self::Identity => c,
            Self::Log => c.exp(),
            Self::Reliability => (-c.exp()).exp(),
            Self::Unreliability => -(-c.exp()).exp_m1(),
        }
    }

    /// The same, but a short decimal such as a fixed parameter comes back as it went in.
    pub fn tidy_value(self, c: f64) -> f64 {
        let value = self.value(c);
        let short = format!("{value:.11e}").parse().unwrap_or(value);
        if self == Self::Log && short.ln() == c { short } else { value }
    }

    /// Values beyond the range map to its ends.
    pub fn unconstrained(self, x: f64) -> f64 {
        let x = x.within(self.range().0, self.range().1);
        match self {
            Self::Identity => x,
            Self::Log => x.ln(),
            Self::Reliability => (-x.ln()).ln(),
            Self::Unreliability => (-(-x).ln_1p()).ln(),
        }
    }

    pub fn ln_value(self, c: f64) -> f64 {
        match self {
            Self::Identity => c.ln(),
            Self::Log => c,
            Self::Reliability => -c.exp(),
            Self::Unreliability => ln_failing(c),
        }
    }

    /// The inverse of `ln_value`.
    pub fn from_ln_value(self, ln_x: f64) -> f64 {
        match self {
            Self::Identity => ln_x.exp(),
            Self::Log => ln_x,
            Self::Reliability => (-ln_x.min(0.0)).ln(),
            Self::Unreliability => Tails::from_ln_cdf(ln_x.min(0.0)).ln_cumulative_hazard(),
        }
    }

    /// For a probability, the link that gives one minus it from the same unconstrained value.
    pub fn complement(self) -> Option<Self> {
        match self {
            Self::Reliability => Some(Self::Unreliability),
            Self::Unreliability => Some(Self::Reliability),
            _ => None,
        }
    }

    /// ln |d value / d unconstrained value|.
    pub fn ln_slope(self, c: f64) -> f64 {
        match self {
            Self::Identity => 0.0,
            Self::Log => c,
            _ => c - c.exp(),
        }
    }

    /// ln |value(a) - value(b)|, without rounding either to 1 or to infinity.
    pub fn ln_distance(self, a: f64, b: f64) -> f64 {
        match self {
            _ if a == b => -INF,
            Self::Identity => (a - b).abs().ln(),
            Self::Log => logdiffexp(a, b),
            _ => -a.min(b).exp() + ln_failing(logdiffexp(a, b)),
        }
    }

    /// value(a) - value(b).
    pub fn difference(self, a: f64, b: f64) -> f64 {
        self.ln_distance(a, b).exp() * if (a > b) == self.rising() { 1.0 } else { -1.0 }
    }
}
