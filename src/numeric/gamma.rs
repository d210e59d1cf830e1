//! The gamma function, and the distribution of z = ln G for a unit-rate gamma variable G.
//!
//! Working in z keeps small shapes, whose quantiles underflow, within reach. cdflib serves the body; its tails
//! underflow, so series in logarithms take over there.

use cdflib::special::internal::{dstrem, gamma_ln1, rlog1};
use cdflib::special::{try_gamma_inc, try_gamma_inc_inv, try_psi};

use super::logs::{Tails, exp_excess};
use super::normal::{self, LN_SQRT_2PI};
use super::{INF, roots};

pub fn ln_gamma(a: f64) -> f64 {
    libm::lgamma(a)
}

/// ln Gamma(1 + s), to full relative accuracy near 0.
pub fn ln_gamma_1p(s: f64) -> f64 {
    if (-0.2..=1.25).contains(&s) { gamma_ln1(s) } else { ln_gamma(1.0 + s) }
}

/// ln(Gamma(a + s) / (Gamma(a) a^s)), which is of order 1/a and would otherwise cancel.
pub fn ln_gamma_shift(a: f64, s: f64) -> f64 {
    if a.min(a + s) < 10.0 {
        return ln_gamma(a + s) - ln_gamma(a) - s * a.ln();
    }
    -a * rlog1(s / a) + (s - 0.5) * (s / a).ln_1p() + (dstrem(a + s) - dstrem(a))
}

pub fn digamma(a: f64) -> f64 {
    try_psi(a).unwrap_or(f64::NAN)
}

pub fn trigamma(a: f64) -> f64 {
    (trigamma_excess(a) / a + 1.0) / a
}

/// a^2 trigamma(a) - a, which runs from 1 to 1/2.
pub fn trigamma_excess(a: f64) -> f64 {
    if a < 15.0 {
        let next = a + 1.0;
        return 1.0 - a + a * a * (trigamma_excess(next) + next) / (next * next);
    }
    let r = 1.0 / (a * a);
    0.5 + (1.0 / 6.0 - r * (1.0 / 30.0 - r * (1.0 / 42.0 - r * (1.0 / 30.0 - r * 5.0 / 66.0)))) / a
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LogGamma {
    pub shape: f64,
    /// ln shape, where the density peaks.
    pub mode: f64,
    pub ln_peak: f64,
}

impl LogGamma {
    pub fn new(shape: f64) -> Self {
        let mode = shape.ln();
        let ln_peak = if shape > 10.0 {
            0.5 * mode - LN_SQRT_2PI - dstrem(shape)
        } else {
            shape * (mode - 1.0) - ln_gamma(shape)
        };
        Self { shape, mode, ln_peak }
    }

    pub fn ln_pdf(&self, z: f64) -> f64 {
        self.ln_peak - self.shape * exp_excess(z - self.mode)
    }

    pub fn tails(&self, z: f64) -> Tails {
        // At shape 1 this is the smallest extreme value, here and below.
        if self.shape == 1.0 {
            return Tails::from_ln_cumulative_hazard(z);
        }
        let (a, x) = (self.shape, z.exp());
        if z < -40.0 {
            return Tails::from_ln_cdf(a * z - ln_gamma_1p(a));
        }
        if x == INF {
            return Tails::UPPER_END;
        }
        if self.far_above(x) {
            return Tails::from_ln_survival(self.ln_pdf(z) - self.upper_fraction(x).ln());
        }
        if x < a - 1.0 - 25.0 * a.sqrt() || (x < 0.5 * a && self.ln_pdf(z) < -300.0) {
            return Tails::from_ln_cdf(self.ln_pdf(z) - self.lower_fraction(x).ln());
        }
        let (below, above) = try_gamma_inc(a, x).unwrap_or((f64::NAN, f64::NAN));
        Tails::from_odds(below, above)
    }

    pub fn ln_hazard(&self, z: f64) -> f64 {
        let x = z.exp();
        if self.shape == 1.0 || x > 1e18 * (1.0 + self.shape) {
            z
        } else if self.far_above(x) {
            self.upper_fraction(x).ln()
        } else {
            self.ln_pdf(z) - self.tails(z).ln_survival
        }
    }

    /// ln survival, and its first two derivatives.
    pub fn ln_survival_derivatives(&self, z: f64) -> [f64; 3] {
        let (a, x, value) = (self.shape, z.exp(), self.tails(z).ln_survival);
        // The slope of ln hazard is hazard - (x - a), which cancels in the tail. There the fraction gives it directly.
        let (hazard, slope) = if x > a + 5.0 + 5.0 * a.sqrt() {
            let slope = 1.0 + (a - 1.0) / self.upper_fraction_from(2, x);
            (x - a + slope, slope)
        } else {
            let hazard = (self.ln_pdf(z) - value).exp();
            (hazard, hazard - (x - a))
        };
        [value, -hazard, -hazard * slope]
    }

    /// ln CDF, and its first two derivatives, in the same way from the reversed hazard.
    pub fn ln_cdf_derivatives(&self, z: f64) -> [f64; 3] {
        let (a, x, value) = (self.shape, z.exp().min(f64::MAX), self.tails(z).ln_cdf);
        let (hazard, slope) = if x < (0.5 * a).max(a - 5.0 * a.sqrt()) {
            let slope = x / self.lower_fraction_from(2, x);
            (a - x + slope, slope)
        } else {
            let hazard = (self.ln_pdf(z) - value).exp();
            (hazard, hazard - (a - x))
        };
        [value, hazard, -hazard * slope]
    }

    pub fn quantile(&self, p: Tails) -> f64 {
        let a = self.shape;
        if a == 1.0 {
            return p.ln_cumulative_hazard();
        }
        let small = (p.ln_cdf + ln_gamma_1p(a)) / a;
        if small < -40.0 {
            return small;
        }
        if p.ln_survival == -INF {
            return INF;
        }
        let start = match try_gamma_inc_inv(a, 0.0, p.cdf(), p.survival()) {
            Ok((x, _)) if x > 0.0 && x < 1e300 => x.ln(),
            _ if p.in_lower_half() => small.max(self.mode + normal::quantile(p) / a.sqrt()),
            _ => (a - p.ln_survival).ln(),
        };
        // Both log tails are concave in z, so Newton's method is safe on either.
        let gap = |z: f64| {
            let at = self.tails(z);
            if p.in_lower_half() {
                (at.ln_cdf - p.ln_cdf, (self.ln_pdf(z) - at.ln_cdf).exp())
            } else {
                (p.ln_survival - at.ln_survival, self.ln_hazard(z).exp())
            }
        };
        let spread = 1.0 / (1.0 + a).sqrt();
        roots::newton(gap, start, spread, 1e-9 * spread)
    }

    fn far_above(&self, x: f64) -> bool {
        x > self.shape + 30.0 + 25.0 * self.shape.sqrt()
    }

    /// Density over upper tail, by Legendre's continued fraction; 40 terms suffice where `far_above` holds.
    fn upper_fraction(&self, x: f64) -> f64 {
        self.upper_fraction_from(1, x)
    }

    fn upper_fraction_from(&self, first: u8, x: f64) -> f64 {
        let excess = x - self.shape;
        (first..=40)
            .rev()
            .map(f64::from)
            .fold(excess + 81.0, |rest, n| excess + 2.0 * n - 1.0 + n * (self.shape - n) / rest)
    }

    /// Density over lower tail, by the contracted fraction, whose terms are all positive below the mode.
    fn lower_fraction(&self, x: f64) -> f64 {
        self.lower_fraction_from(1, x)
    }

    fn lower_fraction_from(&self, first: u8, x: f64) -> f64 {
        let shortfall = self.shape - x;
        (first..=60).rev().map(f64::from).fold(shortfall + 60.0, |rest, n| shortfall + n - 1.0 + n * x / rest)
    }
}

/// ln Gamma(a + ib) for a > 0, as its real and imaginary parts, by Stirling's series after a shift.
pub fn ln_gamma_complex(mut a: f64, b: f64) -> (f64, f64) {
    let (mut size, mut phase) = (0.0, 0.0);
    while a * a + b * b < 144.0 {
        (size, phase, a) = (size - a.hypot(b).ln(), phase - b.atan2(a), a + 1.0);
    }
    let (ln_r, angle, square) = (a.hypot(b).ln(), b.atan2(a), a * a + b * b);
    let times = |x: (f64, f64), y: (f64, f64)| (x.0 * y.0 - x.1 * y.1, x.0 * y.1 + x.1 * y.0);
    let inverse = (a / square, -b / square);
    let step = |sum: (f64, f64), coefficient: f64| {
        let next = times(sum, times(inverse, inverse));
        (next.0 + coefficient, next.1)
    };
    let series = times(
        [1.0 / 1188.0, -1.0 / 1680.0, 1.0 / 1260.0, -1.0 / 360.0, 1.0 / 12.0].into_iter().fold((0.0, 0.0), step),
        inverse,
    );
    (
        size + (a - 0.5) * ln_r - b * angle - a + super::normal::LN_SQRT_2PI + series.0,
        phase + (a - 0.5) * angle + b * ln_r - b + series.1,
    )
}
