//! The standard normal distribution, right in both tails.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use super::logs::Tails;

pub const LN_SQRT_2PI: f64 = 0.918_938_533_204_672_8;

pub fn ln_pdf(z: f64) -> f64 {
    -0.5 * z * z - LN_SQRT_2PI
}

pub fn ln_survival(z: f64) -> f64 {
    if z > 20.0 {
        ln_pdf(z) - ln_hazard(z)
    } else if z > 0.0 {
        (0.5 * libm::erfc(z * FRAC_1_SQRT_2)).ln()
    } else {
        (-0.5 * libm::erfc(-z * FRAC_1_SQRT_2)).ln_1p()
    }
}

pub fn tails(z: f64) -> Tails {
    let far = Tails::from_ln_survival(ln_survival(z.abs()));
    if z < 0.0 { far.flipped() } else { far }
}

/// ln of the density over the upper tail, which stays finite when both underflow.
pub fn ln_hazard(z: f64) -> f64 {
    if z > 20.0 {
        // Laplace's continued fraction.
        (1..=12).rev().fold(z, |rest, n| z + f64::from(n) / rest).ln()
    } else {
        ln_pdf(z) - ln_survival(z)
    }
}

pub fn quantile(p: Tails) -> f64 {
    if p.in_lower_half() { -upper_point(p.ln_cdf) } else { upper_point(p.ln_survival) }
}

fn upper_point(ln_q: f64) -> f64 {
    if ln_q > -600.0 {
        return SQRT_2 * statrs::function::erf::erfc_inv(2.0 * ln_q.exp());
    }
    // The tail underflows: iterate z^2 / 2 = -ln q - ln sqrt(2 pi) - ln hazard(z), which contracts by 1 / z^2.
    let start = (-2.0 * ln_q).sqrt();
    if !start.is_finite() {
        return start;
    }
    (0..6).fold(start, |z, _| (-2.0 * (ln_q + LN_SQRT_2PI + ln_hazard(z))).sqrt())
}
