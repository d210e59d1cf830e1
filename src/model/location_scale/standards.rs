//! The terms of one row under each standard distribution, in forms that do not cancel in either tail.

use std::f64::consts::LN_2;

use super::Terms;
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::exp_excess;
use crate::numeric::vector::{lane, normal::upper_tail};
use crate::numeric::{INF, normal};

/// Derivatives are at an inverse scale of 1. Every method must be inlined, so that the loop around it is vectorised.
pub trait RowTerms: Copy {
    /// Whether `ln_pdf` and `ln_survival` are free of calls, so that padding a block costs nothing.
    const VECTORISED: bool = true;
    /// The same for `ln_cdf` and `ln_interval`.
    const VECTORISED_CDF: bool = Self::VECTORISED;

    fn ln_pdf<const FUSED: bool>(self, z: f64) -> Terms;
    fn ln_survival<const FUSED: bool>(self, z: f64) -> Terms;
    fn ln_cdf<const FUSED: bool>(self, z: f64) -> Terms;

    /// ln of the probability between `lower` and `upper`, which are `width` apart.
    #[inline(always)]
    fn ln_interval<const FUSED: bool>(self, lower: f64, upper: f64, width: f64) -> Terms {
        let middle = lower + 0.5 * width;
        let density = self.ln_pdf::<FUSED>(middle);
        if width * (1.0 + density.gradient[0].abs() + density.hessian[0].abs().sqrt()) < NARROW {
            ln_integral::<FUSED>(self, middle, density, width)
        } else {
            let (outer, inner) = self.ln_smaller_tails::<FUSED>(lower, upper);
            ln_difference::<FUSED>(outer, inner, width)
        }
    }

    /// The smaller of the two tails that hold an interval, and what is left of that tail without it.
    #[inline(always)]
    fn ln_smaller_tails<const FUSED: bool>(self, lower: f64, upper: f64) -> (Terms, Terms) {
        let (survival, cdf) = (self.ln_survival::<FUSED>(lower), self.ln_cdf::<FUSED>(upper));
        if survival.value <= cdf.value {
            (survival, self.ln_survival::<FUSED>(upper))
        } else {
            (cdf, self.ln_cdf::<FUSED>(lower))
        }
    }
}

/// If the log density changes by less than this, two tails would cancel, and four Gauss points are exact to rounding.
const NARROW: f64 = 0.2;

/// ln of the integral of the density over a narrow interval, given the log density at its middle.
#[inline(always)]
fn ln_integral<const FUSED: bool>(standard: impl RowTerms, middle: f64, density: Terms, width: f64) -> Terms {
    // Gauss-Legendre on (-1/2, 1/2), spelt out because an inner loop would keep the outer one from being vectorised.
    let (near, far) = (0.169_990_521_792_428_13 * width, 0.430_568_155_797_026_3 * width);
    let near = ratio::<FUSED>(standard, middle - near, density) + ratio::<FUSED>(standard, middle + near, density);
    let far = ratio::<FUSED>(standard, middle - far, density) + ratio::<FUSED>(standard, middle + far, density);
    let mean = near * 0.326_072_577_431_273_07 + far * 0.173_927_422_568_726_93;
    let inverse = 1.0 / mean.value;
    let ln_mass = mean.chain([ln::<FUSED>(width * mean.value), inverse, -inverse * inverse]);
    density + without_nan(ln_mass) + Terms::of_s(0.0, 1.0, 0.0)
}

/// The density at z over a density nearby.
#[inline(always)]
fn ratio<const FUSED: bool>(standard: impl RowTerms, z: f64, ln_nearby: Terms) -> Terms {
    let ln_ratio = standard.ln_pdf::<FUSED>(z) - ln_nearby;
    // Far out in a tail the difference is all rounding error.
    ln_ratio.chain([lane::exp::<FUSED>(ln_ratio.value.clamp(-NARROW, NARROW)); 3])
}

/// ln(e^outer - e^inner), for the log tails at the two ends of an interval.
#[inline(always)]
fn ln_difference<const FUSED: bool>(outer: Terms, inner: Terms, width: f64) -> Terms {
    let gap = outer - inner;
    // A log-concave tail falls at least this much, even where the two ends round to the same z.
    let least = width * outer.gradient[0].abs();
    let x = if gap.value < least { least } else { gap.value };
    let [value, first, _] = ln_failing::<FUSED>(x, ln::<FUSED>(x));
    let odds = first / x;
    outer + without_nan(gap.chain([value, odds, -odds * (1.0 + odds)]))
}

/// For a correction, which can be NaN only where it is nothing beside the term that it corrects.
#[inline(always)]
fn without_nan(correction: Terms) -> Terms {
    correction.map(|x| if x.is_nan() { 0.0 } else { x })
}

/// ln x for x >= 0. Infinity gives a large number, which serves as well here.
#[inline(always)]
fn ln<const FUSED: bool>(x: f64) -> f64 {
    if x == 0.0 { -INF } else { lane::ln::<FUSED>(x) }
}

/// ln(1 - e^-H), and its two derivatives with respect to ln H.
#[inline(always)]
fn ln_failing<const FUSED: bool>(h: f64, ln_h: f64) -> [f64; 3] {
    let (h, small) = (if h > 1e3 { 1e3 } else { h }, h < LN_2);
    let survival = lane::exp::<FUSED>(-h);
    // The probability is H (1 - rest) if H is small, and otherwise 1 - rest.
    let rest = if small { lane::exp_remainder::<FUSED>(h) } else { survival };
    let inverse = 1.0 / (1.0 - rest);
    let first = survival * if small { inverse } else { h * inverse };
    let second = first * if small { -rest * inverse } else { 1.0 - h * inverse };
    [lane::ln_1p::<FUSED>(-rest) + if small { ln_h } else { 0.0 }, first, second]
}

/// ln(1 - e^-width), a factor of the probability of an interval in two closed forms.
#[inline(always)]
fn ln_width_factor<const FUSED: bool>(width: f64) -> Terms {
    let [value, first, second] = ln_failing::<FUSED>(width, ln::<FUSED>(width));
    Terms::of_s(value, first, second)
}

#[derive(Clone, Copy)]
pub struct SmallestExtremeValue;

impl RowTerms for SmallestExtremeValue {
    #[inline(always)]
    fn ln_pdf<const FUSED: bool>(self, z: f64) -> Terms {
        let h = lane::exp::<FUSED>(z);
        Terms::of_z(z, [if h == INF { -INF } else { z - h }, 1.0 - h, -h])
    }

    #[inline(always)]
    fn ln_survival<const FUSED: bool>(self, z: f64) -> Terms {
        Terms::of_z(z, [-lane::exp::<FUSED>(z); 3])
    }

    #[inline(always)]
    fn ln_cdf<const FUSED: bool>(self, z: f64) -> Terms {
        Terms::of_z(z, ln_failing::<FUSED>(lane::exp::<FUSED>(z), z))
    }

    /// The hazard across the interval is e^upper (1 - e^-width).
    #[inline(always)]
    fn ln_interval<const FUSED: bool>(self, lower: f64, upper: f64, width: f64) -> Terms {
        let ln_h = Terms::of_z(upper, [upper, 1.0, 0.0]) + ln_width_factor::<FUSED>(width);
        self.ln_survival::<FUSED>(lower) + ln_h.chain(ln_failing::<FUSED>(lane::exp::<FUSED>(ln_h.value), ln_h.value))
    }
}

#[derive(Clone, Copy)]
pub struct Normal;

impl RowTerms for Normal {
    #[inline(always)]
    fn ln_pdf<const FUSED: bool>(self, z: f64) -> Terms {
        Terms::of_z(z, [-0.5 * z * z - normal::LN_SQRT_2PI, -z, -1.0])
    }

    #[inline(always)]
    fn ln_survival<const FUSED: bool>(self, z: f64) -> Terms {
        let tail = upper_tail::<FUSED>(z.clamp(f64::MIN, f64::MAX));
        Terms::of_z(z, [tail.ln_survival, -tail.hazard, -tail.hazard * tail.mean_excess])
    }

    #[inline(always)]
    fn ln_cdf<const FUSED: bool>(self, z: f64) -> Terms {
        self.ln_survival::<FUSED>(-z).stretched(-1.0)
    }

    /// By symmetry, so that a vector works out two tails and not four.
    #[inline(always)]
    fn ln_smaller_tails<const FUSED: bool>(self, lower: f64, upper: f64) -> (Terms, Terms) {
        let (near, far, sign) = if lower + upper < 0.0 { (-upper, -lower, -1.0) } else { (lower, upper, 1.0) };
        (self.ln_survival::<FUSED>(near).stretched(sign), self.ln_survival::<FUSED>(far).stretched(sign))
    }
}

#[derive(Clone, Copy)]
pub struct Logistic;

impl RowTerms for Logistic {
    #[inline(always)]
    fn ln_pdf<const FUSED: bool>(self, z: f64) -> Terms {
        self.ln_cdf::<FUSED>(z) + self.ln_survival::<FUSED>(z)
    }

    #[inline(always)]
    fn ln_survival<const FUSED: bool>(self, z: f64) -> Terms {
        let odds = lane::exp::<FUSED>(-z.abs());
        let larger = 1.0 / (1.0 + odds);
        let (linear, cdf) = if z < 0.0 { (0.0, odds * larger) } else { (z, larger) };
        Terms::of_z(z, [-linear - lane::ln_1p::<FUSED>(odds), -cdf, -odds * larger * larger])
    }

    #[inline(always)]
    fn ln_cdf<const FUSED: bool>(self, z: f64) -> Terms {
        self.ln_survival::<FUSED>(-z).stretched(-1.0)
    }

    /// F(upper) - F(lower) = F(upper) S(lower) (1 - e^-width).
    #[inline(always)]
    fn ln_interval<const FUSED: bool>(self, lower: f64, upper: f64, width: f64) -> Terms {
        self.ln_cdf::<FUSED>(upper) + self.ln_survival::<FUSED>(lower) + ln_width_factor::<FUSED>(width)
    }
}

/// The logistic survival function to the power `tail`.
#[derive(Clone, Copy)]
pub struct Burr {
    pub tail: f64,
    pub ln_tail: f64,
}

impl RowTerms for Burr {
    const VECTORISED_CDF: bool = false;

    #[inline(always)]
    fn ln_pdf<const FUSED: bool>(self, z: f64) -> Terms {
        Logistic.ln_cdf::<FUSED>(z) + self.ln_survival::<FUSED>(z) + Terms::of_s(self.ln_tail, 0.0, 0.0)
    }

    #[inline(always)]
    fn ln_survival<const FUSED: bool>(self, z: f64) -> Terms {
        Logistic.ln_survival::<FUSED>(z) * self.tail
    }

    fn ln_cdf<const FUSED: bool>(self, z: f64) -> Terms {
        // ln of the logistic cumulative hazard, with its derivatives.
        let Terms { value, gradient: [cdf, _], .. } = Logistic.ln_survival::<FUSED>(z.min(f64::MAX));
        let (h, survival) = (-value, 1.0 / (1.0 + z.exp()));
        let derivatives = if z < -37.0 {
            [z, 1.0, -0.5 * h]
        } else {
            [h.ln(), cdf / h, cdf / h * if z < 0.0 { -survival * exp_excess(h) / h } else { survival - cdf / h }]
        };
        let ln_h = Terms::of_z(z, derivatives);
        ln_h.chain(ln_failing::<FUSED>((self.ln_tail + ln_h.value).exp(), self.ln_tail + ln_h.value))
    }
}

impl RowTerms for LogGamma {
    const VECTORISED: bool = false;

    fn ln_pdf<const FUSED: bool>(self, z: f64) -> Terms {
        let x = z.exp();
        Terms::of_z(z, [LogGamma::ln_pdf(&self, z), self.shape - x, -x])
    }

    fn ln_survival<const FUSED: bool>(self, z: f64) -> Terms {
        Terms::of_z(z, self.ln_survival_derivatives(z))
    }

    fn ln_cdf<const FUSED: bool>(self, z: f64) -> Terms {
        Terms::of_z(z, self.ln_cdf_derivatives(z))
    }
}
