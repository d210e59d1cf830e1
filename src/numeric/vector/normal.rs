//! The upper tail of the standard normal distribution, without branches, to about 1e-15 relative at any z.

use super::lane::{exp, fma, ln, polynomial};
use crate::numeric::normal::LN_SQRT_2PI;

const FRAC_1_SQRT_2PI: f64 = 0.398_942_280_401_432_7;

/// (hazard(x) - x) (x + 4) for x >= 0, in t = (x - 4) / (x + 4): mpmath's `chebyfit` on [-1, 1], with error 5e-17.
const EXCESS: [f64; 28] = [
    1.6032788795386732e-08,
    -2.0720960346813525e-08,
    -1.4360935380845031e-07,
    2.5575598560518874e-07,
    5.856091601311411e-07,
    -1.6907513438144842e-06,
    -1.1708386948108753e-06,
    8.114491573713766e-06,
    -1.4060247434863265e-06,
    -3.170894333965478e-05,
    2.5559015582861455e-05,
    0.00010488780723204895,
    -0.0001503099414745899,
    -0.0002892919343453747,
    0.0006654877420034621,
    0.0005948560376954562,
    -0.0024857901680142395,
    -0.00037358598026898405,
    0.00796141079607631,
    -0.004488589888986743,
    -0.020800454273858873,
    0.0316565274896319,
    0.0337036676512472,
    -0.13822449147914684,
    0.06751792792283014,
    0.40195670380623516,
    -1.1822045015192797,
    1.8048571559157687,
];

#[derive(Clone, Copy, Debug)]
pub struct UpperTail {
    pub ln_survival: f64,
    pub hazard: f64,
    /// hazard - z, the mean residual life, which subtraction would lose for large z.
    pub mean_excess: f64,
}

#[inline(always)]
pub fn upper_tail<const FUSED: bool>(z: f64) -> UpperTail {
    let x = z.abs();
    let inverse = 1.0 / (x + 4.0);
    let excess = inverse * polynomial::<FUSED, 28>(fma::<FUSED>(-8.0, inverse, 1.0), EXCESS);
    let hazard = x + excess;
    // Above the median the survival is density / hazard, in logarithms. Below, it is one less that ratio at -z.
    let density = density::<FUSED>(x);
    let cdf = density / hazard;
    let survival = 1.0 - cdf;
    let (lower, inverse_survival) = (z < 0.0, 1.0 / survival);
    let ln = ln::<FUSED>(if lower { survival } else { hazard });
    let ln_lower = fma::<FUSED>((1.0 - survival) - cdf, inverse_survival, ln);
    let ln_upper = fma::<FUSED>(-0.5 * x, x, -LN_SQRT_2PI - ln);
    let lower_hazard = density * inverse_survival;
    UpperTail {
        ln_survival: if lower { ln_lower } else { ln_upper },
        hazard: if lower { lower_hazard } else { hazard },
        mean_excess: if lower { lower_hazard + x } else { excess },
    }
}

/// For x >= 0. The exponential would magnify the rounding error of x^2, so that is found and taken out.
#[inline(always)]
fn density<const FUSED: bool>(x: f64) -> f64 {
    let x = if x > 40.0 { 40.0 } else { x };
    let (square, high) = (x * x, f64::from_bits(x.to_bits() & (u64::MAX << 27)));
    let error = (high * high - square) + (x - high) * (x + high);
    exp::<FUSED>(-0.5 * square) * fma::<FUSED>(error, -0.5 * FRAC_1_SQRT_2PI, FRAC_1_SQRT_2PI)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{INF, normal};

    /// z, ln survival, hazard and mean excess, from mpmath.
    const EXACT: [[f64; 4]; 12] = [
        [-37.0, -5.725571222524577e-300, 2.1200065515246056e-298, 37.0],
        [-20.3, -6.429244467698346e-92, 1.308288554681529e-90, 20.3],
        [-8.0, -6.220960574271786e-16, 5.052271083536895e-15, 8.000000000000005],
        [-2.5, -0.006229025485860002, 0.017637825486916735, 2.5176378254869167],
        [-0.3, -0.4814101615884812, 0.6172208536127345, 0.9172208536127344],
        [0.0, -std::f64::consts::LN_2, 0.7978845608028654, 0.7978845608028654],
        [0.7, -1.4189677615315315, 1.2904993394581665, 0.5904993394581666],
        [3.0, -6.607726221510349, 3.2830986549304364, 0.2830986549304365],
        [9.1, -44.543944245324454, 9.207383459409273, 0.10738345940927407],
        [38.0, -726.5572160188201, 38.02627946657587, 0.02627946657586899],
        [10000.0, -50000010.12927891, 10000.000099999997, 9.99999980000001e-05],
        [1e+150, -4.9999999999999995e+299, 1e+150, 1e-150],
    ];

    #[test]
    fn both_tails_keep_their_digits_with_and_without_fma() {
        for [z, exact @ ..] in EXACT {
            for tail in [upper_tail::<true>(z), upper_tail::<false>(z)] {
                for (got, want) in [tail.ln_survival, tail.hazard, tail.mean_excess].into_iter().zip(exact) {
                    assert!((got / want - 1.0).abs() < 1e-15, "at {z}: {got} for {want}");
                }
            }
        }
    }

    #[test]
    fn it_matches_the_scalar_functions_everywhere() {
        for z in (-3700..6000).map(|i| f64::from(i) * 0.01) {
            // The scalar functions carry the rounding error of z^2.
            let (tail, tolerance) = (upper_tail::<true>(z), 1e-15 * (2.0 + z * z));
            assert!((tail.ln_survival / normal::ln_survival(z) - 1.0).abs() < tolerance, "at {z}");
            assert!((tail.hazard.ln() - normal::ln_hazard(z)).abs() < tolerance, "at {z}");
        }
    }

    #[test]
    fn infinities_give_the_limits() {
        let parts = |z: f64| {
            let tail = upper_tail::<true>(z);
            [tail.ln_survival, tail.hazard, tail.mean_excess]
        };
        assert_eq!(parts(INF), [-INF, INF, 0.0]);
        assert_eq!(parts(-INF), [0.0, 0.0, INF]);
        assert!(parts(f64::NAN).iter().all(|x| x.is_nan()));
    }
}
