//! exp and ln over slices: branch-free polynomials that the compiler vectorises for the processor found at run time.
//!
//! Sums run in eight fixed lanes, so they give the same bits at every vector width.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

use super::INF;

const LANES: usize = 8;
const LN2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Adding 1.5 * 2^52 leaves the nearest integer in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// Runs `$kernel::<FUSED>(..)` compiled for the best instruction set. Without hardware FMA `mul_add` is a slow call.
macro_rules! dispatch {
    ($kernel:ident($($argument:expr),*)) => {
        match pulp::Arch::new() {
            pulp::Arch::Scalar => $kernel::<false>($($argument),*),
            arch => arch.dispatch(#[inline(always)] || $kernel::<true>($($argument),*)),
        }
    };
}

/// Replaces each x by e^x. Results below 1e-307 become 0.
pub fn exp(values: &mut [f64]) {
    dispatch!(exp_kernel(values))
}

/// Replaces each x by ln x.
pub fn ln(values: &mut [f64]) {
    dispatch!(ln_kernel(values))
}

/// The sums of weight * y^n * exp(k y), for n = 0 to 3.
pub fn exp_moments(y: &[f64], weights: Option<&[f64]>, k: f64) -> [f64; 4] {
    dispatch!(moments_kernel(y, weights, k))
}

/// The sum of weight * y.
pub fn weighted_sum(y: &[f64], weights: Option<&[f64]>) -> f64 {
    let mut sums = [0.0; LANES];
    for_blocks(y, weights, |y, weights| (0..LANES).for_each(|i| sums[i] += weights[i] * y[i]));
    sums.iter().sum()
}

#[inline(always)]
fn fma<const FUSED: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FUSED { a.mul_add(b, c) } else { a * b + c }
}

#[inline(always)]
fn polynomial<const FUSED: bool, const N: usize>(x: f64, highest_first: [f64; N]) -> f64 {
    let mut sum = highest_first[0];
    for c in &highest_first[1..] {
        sum = fma::<FUSED>(sum, x, *c);
    }
    sum
}

#[inline(always)]
fn exp_one<const FUSED: bool>(x: f64) -> f64 {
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

/// For positive normal numbers only.
#[inline(always)]
fn ln_one<const FUSED: bool>(x: f64) -> f64 {
    const SERIES: [f64; 10] = {
        let (mut series, mut n) = ([0.0; 10], 0);
        while n < 10 {
            series[9 - n] = 2.0 / (2 * n + 3) as f64;
            n += 1;
        }
        series
    };
    // x = 2^n m with m between sqrt(1/2) and sqrt(2); ln m = 2 atanh(s).
    let biased = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let n = f64::from_bits(ROUNDER.to_bits() + biased) - (ROUNDER + 1023.0);
    let f = f64::from_bits(x.to_bits().wrapping_sub(biased.wrapping_sub(1023) << 52)) - 1.0;
    let s = f / (2.0 + f);
    let rest = s * s * polynomial::<FUSED, 10>(s * s, SERIES);
    fma::<FUSED>(n, LN2_HIGH, f + fma::<FUSED>(s, rest - f, n * LN2_LOW))
}

/// Applies `f` in whole blocks, padding the last, since a scalar remainder costs more than a block.
#[inline(always)]
fn map_blocks(values: &mut [f64], f: impl Fn(&mut [f64; LANES])) {
    let (blocks, rest) = values.as_chunks_mut::<LANES>();
    for block in blocks {
        f(block);
    }
    if !rest.is_empty() {
        let mut block = padded(rest, 1.0);
        f(&mut block);
        rest.copy_from_slice(&block[..rest.len()]);
    }
}

#[inline(always)]
fn for_blocks(y: &[f64], weights: Option<&[f64]>, mut f: impl FnMut(&[f64; LANES], &[f64; LANES])) {
    const ONES: [f64; LANES] = [1.0; LANES];
    let (blocks, rest) = y.as_chunks::<LANES>();
    let (weight_blocks, weight_rest) = weights.map_or((&[][..], &ONES[..rest.len()]), <[f64]>::as_chunks);
    for (i, block) in blocks.iter().enumerate() {
        f(block, weight_blocks.get(i).unwrap_or(&ONES));
    }
    if let Some(&first) = rest.first() {
        f(&padded(rest, first), &padded(weight_rest, 0.0));
    }
}

#[inline(always)]
fn padded(values: &[f64], filler: f64) -> [f64; LANES] {
    let mut block = [filler; LANES];
    block[..values.len()].copy_from_slice(values);
    block
}

#[inline(always)]
fn exp_kernel<const FUSED: bool>(values: &mut [f64]) {
    map_blocks(
        values,
        #[inline(always)]
        |block| {
            for x in block {
                *x = exp_one::<FUSED>(*x);
            }
        },
    );
}

#[inline(always)]
fn ln_kernel<const FUSED: bool>(values: &mut [f64]) {
    let mut ordinary = true;
    for x in values.iter() {
        ordinary &= (*x >= f64::MIN_POSITIVE) & (*x < INF);
    }
    if !ordinary {
        return values
            .iter_mut()
            .for_each(|x| *x = if x.is_normal() && *x > 0.0 { ln_one::<FUSED>(*x) } else { x.ln() });
    }
    map_blocks(
        values,
        #[inline(always)]
        |block| {
            for x in block {
                *x = ln_one::<FUSED>(*x);
            }
        },
    );
}

#[inline(always)]
fn moments_kernel<const FUSED: bool>(y: &[f64], weights: Option<&[f64]>, k: f64) -> [f64; 4] {
    let mut sums = [[0.0; LANES]; 4];
    for_blocks(
        y,
        weights,
        #[inline(always)]
        |y, weights| {
            let mut terms = [0.0; LANES];
            for i in 0..LANES {
                terms[i] = weights[i] * exp_one::<FUSED>(k * y[i]);
            }
            for sum in &mut sums {
                for i in 0..LANES {
                    sum[i] += terms[i];
                    terms[i] *= y[i];
                }
            }
        },
    );
    sums.map(|lanes| lanes.iter().sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(kernel: fn(&mut [f64]), exact: fn(f64) -> f64, points: &[f64]) {
        let mut values = points.to_vec();
        kernel(&mut values);
        for (&x, got) in points.iter().zip(values) {
            let want = exact(x);
            let same = got == want || (got.is_nan() && want.is_nan());
            assert!(same || (got - want).abs() <= 2.0 * f64::EPSILON * want.abs(), "at {x}: {got} for {want}");
        }
    }

    #[test]
    fn exp_matches_the_standard_library_with_and_without_fma() {
        let mut points: Vec<f64> = (-70_600..70_979).map(|i| f64::from(i) * 0.01).collect();
        points.extend([-INF, -1e300, -800.0, 0.0, 709.8, 710.0, 1e300, INF, f64::NAN]);
        assert_close(exp, f64::exp, &points);
        assert_close(exp_kernel::<false>, f64::exp, &points);
    }

    #[test]
    fn ln_matches_the_standard_library_with_and_without_fma() {
        let wide = (-70_000..70_000).map(|i| (f64::from(i) * 0.0101).exp());
        let points: Vec<f64> = wide.chain((-999..999).map(|i| 1.0 + f64::from(i) * 1e-7)).collect();
        assert_close(ln, f64::ln, &points);
        assert_close(ln_kernel::<false>, f64::ln, &points);
        assert_close(ln, f64::ln, &[0.0, 5e-324, -1.0, 2.0, INF, f64::NAN, f64::MAX]);
    }

    #[test]
    fn moments_ignore_the_padding() {
        for length in 0..20 {
            let y: Vec<f64> = (0..length).map(|i| -0.1 * f64::from(i)).collect();
            let weights: Vec<f64> = (0..length).map(|i| f64::from(i + 1)).collect();
            for (n, got) in exp_moments(&y, Some(&weights), 1.5).into_iter().enumerate() {
                let want: f64 = y.iter().zip(&weights).map(|(y, w)| w * y.powi(n as i32) * (1.5 * y).exp()).sum();
                assert!((got - want).abs() <= 1e-14 * want.abs());
            }
        }
    }
}
