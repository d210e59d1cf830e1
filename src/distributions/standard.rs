//! The standard distributions Z behind the location-scale families. All have log-concave densities on the whole line.

use std::f64::consts::PI;

use crate::numeric::gamma::{LogGamma, digamma, ln_gamma_1p, ln_gamma_shift, trigamma};
use crate::numeric::logs::{Tails, ln_1p_exp, ln_exp_m1};
use crate::numeric::random::Stream;
use crate::numeric::{INF, normal};

const EULER: f64 = 0.577_215_664_901_532_9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standard {
    /// The smallest extreme value: H = e^z.
    SmallestExtremeValue,
    Normal,
    /// H = tail * ln(1 + e^z); the logistic distribution itself has tail 1.
    Logistic {
        tail: f64,
    },
    LogGamma(LogGamma),
    MinusLogGamma(LogGamma),
}

impl Standard {
    pub fn ln_pdf(&self, z: f64) -> f64 {
        match self {
            _ if z.is_infinite() => -INF,
            Self::SmallestExtremeValue => z - z.exp(),
            Self::Normal => normal::ln_pdf(z),
            Self::Logistic { tail } => {
                tail.ln() + z.min(0.0) - tail * z.max(0.0) - (tail + 1.0) * (-z.abs()).exp().ln_1p()
            }
            Self::LogGamma(distribution) => distribution.ln_pdf(z),
            Self::MinusLogGamma(distribution) => distribution.ln_pdf(-z),
        }
    }

    pub fn ln_survival(&self, z: f64) -> f64 {
        match self {
            Self::SmallestExtremeValue => -z.exp(),
            Self::Normal => normal::ln_survival(z),
            Self::Logistic { tail } => -tail * ln_1p_exp(z),
            _ => self.tails(z).ln_survival,
        }
    }

    pub fn tails(&self, z: f64) -> Tails {
        match self {
            Self::SmallestExtremeValue | Self::Logistic { .. } => {
                Tails::from_ln_cumulative_hazard(self.ln_cumulative_hazard(z))
            }
            Self::Normal => normal::tails(z),
            Self::LogGamma(distribution) => distribution.tails(z),
            Self::MinusLogGamma(distribution) => distribution.tails(-z).flipped(),
        }
    }

    pub fn ln_cumulative_hazard(&self, z: f64) -> f64 {
        match self {
            Self::SmallestExtremeValue => z,
            Self::Logistic { tail } => tail.ln() + if z < -37.0 { z } else { ln_1p_exp(z).ln() },
            Self::LogGamma(_) if z > 700.0 => z,
            _ => self.tails(z).ln_cumulative_hazard(),
        }
    }

    pub fn ln_hazard(&self, z: f64) -> f64 {
        match self {
            Self::SmallestExtremeValue => z,
            Self::Normal => normal::ln_hazard(z),
            Self::Logistic { tail } => tail.ln() - ln_1p_exp(-z),
            Self::LogGamma(distribution) => distribution.ln_hazard(z),
            Self::MinusLogGamma(distribution) if z > 40.0 => distribution.mode,
            Self::MinusLogGamma(_) => self.ln_pdf(z) - self.ln_survival(z),
        }
    }

    pub fn quantile(&self, p: Tails) -> f64 {
        match self {
            Self::SmallestExtremeValue => p.ln_cumulative_hazard(),
            Self::Normal => normal::quantile(p),
            Self::Logistic { tail } => {
                let ln_h = p.ln_cumulative_hazard() - tail.ln();
                if ln_h < -37.0 { ln_h } else { ln_exp_m1(ln_h.exp()) }
            }
            Self::LogGamma(distribution) => distribution.quantile(p),
            Self::MinusLogGamma(distribution) => -distribution.quantile(p.flipped()),
        }
    }

    pub fn sample(&self, stream: &mut Stream) -> f64 {
        match self {
            Self::SmallestExtremeValue => stream.exponential().ln(),
            Self::Normal => stream.normal(),
            Self::Logistic { tail } => ln_exp_m1(stream.exponential() / tail),
            Self::LogGamma(distribution) => stream.ln_gamma(distribution.shape),
            Self::MinusLogGamma(distribution) => -stream.ln_gamma(distribution.shape),
        }
    }

    /// The mode, and the distance over which the log density bends.
    pub fn core(&self) -> (f64, f64) {
        match self {
            Self::SmallestExtremeValue | Self::Normal => (0.0, 1.0),
            Self::Logistic { tail } => (-tail.ln(), 1.0),
            Self::LogGamma(distribution) => (distribution.mode, distribution.shape.sqrt().recip()),
            Self::MinusLogGamma(distribution) => (-distribution.mode, distribution.shape.sqrt().recip()),
        }
    }

    /// ln E exp(s (Z - mode)), for s > 0.
    pub fn ln_generating(&self, s: f64) -> f64 {
        match self {
            Self::SmallestExtremeValue => ln_gamma_1p(s),
            Self::Normal => 0.5 * s * s,
            Self::Logistic { tail } if s >= *tail => INF,
            Self::Logistic { tail } if *tail == 1.0 => ln_gamma_1p(s) + ln_gamma_1p(-s),
            Self::Logistic { tail } => ln_gamma_1p(s) + ln_gamma_shift(*tail, -s),
            Self::LogGamma(distribution) => ln_gamma_shift(distribution.shape, s),
            Self::MinusLogGamma(distribution) if s >= distribution.shape => INF,
            Self::MinusLogGamma(distribution) => ln_gamma_shift(distribution.shape, -s),
        }
    }

    /// The mean and the standard deviation.
    pub fn moments(&self) -> (f64, f64) {
        match self {
            Self::SmallestExtremeValue => (-EULER, PI / 6f64.sqrt()),
            Self::Normal => (0.0, 1.0),
            Self::Logistic { tail } => (digamma(1.0) - digamma(*tail), (trigamma(1.0) + trigamma(*tail)).sqrt()),
            Self::LogGamma(distribution) => (digamma(distribution.shape), trigamma(distribution.shape).sqrt()),
            Self::MinusLogGamma(distribution) => (-digamma(distribution.shape), trigamma(distribution.shape).sqrt()),
        }
    }

    /// (a, ln c) such that the density tends to c exp(a z) as z falls.
    pub fn lower_asymptote(&self) -> (f64, f64) {
        match self {
            Self::SmallestExtremeValue => (1.0, 0.0),
            Self::Logistic { tail } => (1.0, tail.ln()),
            Self::LogGamma(distribution) => (distribution.shape, distribution.mode - ln_gamma_1p(distribution.shape)),
            Self::Normal | Self::MinusLogGamma(_) => (INF, 0.0),
        }
    }

    /// (a, ln c) such that the hazard tends to c exp(a z) as z grows; a is 0 for any slower growth.
    pub fn upper_asymptote(&self) -> (f64, f64) {
        (f64::from(matches!(self, Self::SmallestExtremeValue | Self::LogGamma(_))), 0.0)
    }
}
