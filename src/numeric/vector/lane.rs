//! Elementary functions of one number, without branches or calls, so that a `Kernel` can vectorise them.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

use crate::numeric::INF;

const LN2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Adding 1.5 * 2^52 leaves the nearest integer in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

#[inline(always)]
pub fn fma<const FUSED: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FUSED { a.mul_add(b, c) } else { a * b + c }
}

#[inline(always)]
pub fn polynomial<const FUSED: bool, const N: usize>(x: f64, highest_first: [f64; N]) -> f64 {
    // Odd and even terms apart, which halves the chain of dependent steps. N is even.
    let (square, mut odd, mut even) = (x * x, highest_first[0], highest_first[1]);
    for pair in highest_first[2..N - 2].as_chunks::<2>().0 {
        (odd, even) = (fma::<FUSED>(odd, square, pair[0]), fma::<FUSED>(even, square, pair[1]));
    }
    // The two largest terms come last, one at a time, so that they are rounded least.
    fma::<FUSED>(fma::<FUSED>(fma::<FUSED>(odd, x, even), x, highest_first[N - 2]), x, highest_first[N - 1])
}

/// Results below 1e-307 become 0.
#[inline(always)]
pub fn exp<const FUSED: bool>(x: f64) -> f64 {
    // Twice the Taylor series, against a power of two that is one too low, so that 2^1024 is never formed.
    const SERIES: [f64; 14] = {
        let (mut series, mut n) = ([2.0; 14], 1);
        while n < 14 {
            series[13 - n] = series[14 - n] / n as f64;
            n += 1;
        }
        series
    };
    let rounded = fma::<FUSED>(x, LOG2_E, ROUNDER);
    let n = rounded - ROUNDER;
    let r = fma::<FUSED>(n, -LN2_LOW, fma::<FUSED>(n, -LN2_HIGH, x));
    let power = f64::from_bits(rounded.to_bits().wrapping_add(1022) << 52);
    let power = if x < -707.0 { 0.0 } else { power };
    let value = polynomial::<FUSED, 14>(r, SERIES) * power;
    let value = if x < -707.0 { 0.0 } else { value };
    if x > 709.9 { INF } else { value }
}

/// For positive, finite numbers only.
#[inline(always)]
pub fn ln<const FUSED: bool>(x: f64) -> f64 {
    const SERIES: [f64; 10] = {
        let (mut series, mut n) = ([0.0; 10], 0);
        while n < 10 {
            series[9 - n] = 2.0 / (2 * n + 3) as f64;
            n += 1;
        }
        series
    };
    let (x, lift) = if x < f64::MIN_POSITIVE { (x * (1u64 << 60) as f64, 60.0) } else { (x, 0.0) };
    // x = 2^n m with m between sqrt(1/2) and sqrt(2); ln m = 2 atanh(s).
    let biased = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let n = f64::from_bits(ROUNDER.to_bits() + biased) - (ROUNDER + 1023.0) - lift;
    let f = f64::from_bits(x.to_bits().wrapping_sub(biased.wrapping_sub(1023) << 52)) - 1.0;
    let s = f / (2.0 + f);
    let rest = s * s * polynomial::<FUSED, 10>(s * s, SERIES);
    fma::<FUSED>(n, LN2_HIGH, f + fma::<FUSED>(s, rest - f, n * LN2_LOW))
}

/// ln(1 + x) for finite x > -1.
#[inline(always)]
pub fn ln_1p<const FUSED: bool>(x: f64) -> f64 {
    // The second term restores what rounding took from the sum.
    let sum = 1.0 + x;
    fma::<FUSED>(x - (sum - 1.0), 1.0 / sum, ln::<FUSED>(sum))
}

/// (e^-x - 1 + x) / x for x from 0 to ln 2, so that 1 - e^-x is x times one less this, with no cancellation.
#[inline(always)]
pub fn exp_remainder<const FUSED: bool>(x: f64) -> f64 {
    const SERIES: [f64; 16] = {
        let (mut series, mut n) = ([0.5; 16], 1);
        while n < 16 {
            series[15 - n] = -series[16 - n] / (n + 2) as f64;
            n += 1;
        }
        series
    };
    x * polynomial::<FUSED, 16>(x, SERIES)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::logs::exp_excess;

    #[test]
    fn ln_1p_matches_the_standard_library() {
        let small = (0..7000).map(|i| (-0.1 * f64::from(i)).exp());
        for x in small.flat_map(|x| [x, -0.99 * x, 1.0 / x]).chain([0.0]) {
            for got in [ln_1p::<true>(x), ln_1p::<false>(x)] {
                assert!((got - x.ln_1p()).abs() <= 2.0 * f64::EPSILON * got.abs(), "at {x}");
            }
        }
    }

    #[test]
    fn the_remainder_of_exp_keeps_its_digits_near_zero() {
        for x in (4..3000).map(|i| (-0.1 * f64::from(i)).exp()) {
            assert!((exp_remainder::<true>(x) * x / exp_excess(-x) - 1.0).abs() < 2e-15, "at {x}");
        }
    }
}
