use super::*;
use crate::distributions::{Distribution, Timescale};
use crate::numeric::INF;
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::ln_failing;

fn standards() -> Vec<Standard> {
    let mut all = vec![Standard::SmallestExtremeValue, Standard::Normal];
    all.extend([1.0, 0.3, 40.0].map(|tail| Standard::Logistic { tail }));
    for gamma in [1.0, 0.2, 2.5, 60.0].map(LogGamma::new) {
        all.extend([Standard::LogGamma(gamma), Standard::MinusLogGamma(gamma)]);
    }
    all
}

fn located(standard: Standard, location: f64, s: f64) -> LocationScale {
    LocationScale { standard, timescale: Timescale::Linear, location, inverse_scale: s.exp(), ln_inverse_scale: s }
}

fn kinds<'a>(lower: &'a [f64], upper: &'a [f64]) -> [Observed<'a>; 4] {
    use Observed::*;
    [Exact(lower), RightCensored(lower), LeftCensored(lower), Interval(lower, upper)]
}

fn numbers(distribution: &LocationScale, observed: Observed) -> [f64; 6] {
    sum(distribution, observed, None).into()
}

/// Calls `check` with each standard, and a lower and an upper end from far in one tail to far in the other.
fn everywhere(check: impl Fn(Standard, f64, f64)) {
    for standard in standards() {
        for y in [-30.0, -9.0, -4.2, -2.0, -0.7, -0.01, 0.3, 1.1, 2.4, 3.9, 4.6, 8.0, 25.0] {
            for width in [1e-13, 1e-6, 0.003, 0.04, 0.09, 0.2, 1.0, 7.0, 50.0] {
                check(standard, y, y + width);
            }
        }
    }
}

#[test]
fn values_match_the_scalar_methods() {
    everywhere(|standard, lower, upper| {
        let distribution = located(standard, 0.1, 0.2);
        let tails = distribution.tails(lower);
        let interval = tails.ln_survival + ln_failing(distribution.ln_hazard_between(lower, upper));
        let wanted = [distribution.ln_pdf(lower), tails.ln_survival, tails.ln_cdf, interval];
        for (kind, observed) in kinds(&[lower], &[upper]).into_iter().enumerate() {
            let (got, want) = (numbers(&distribution, observed)[0], wanted[kind]);
            assert!(
                (got - want).abs() <= 1e-11 * want.abs() + 1e-300,
                "{standard:?} {kind} {lower} {upper}: {got} {want}"
            );
            assert_eq!(got, sum_values(&distribution, observed, None));
        }
    });
}

#[test]
fn derivatives_match_differences() {
    everywhere(|standard, lower, upper| {
        for (kind, observed) in kinds(&[lower], &[upper]).into_iter().enumerate() {
            let at = |mu: f64, s: f64| numbers(&located(standard, 0.1 + mu, 0.2 + s), observed);
            let (here, h) = (at(0.0, 0.0), 1e-7);
            let by_mu = |n: usize| (at(h, 0.0)[n] - at(-h, 0.0)[n]) / (2.0 * h);
            let by_s = |n: usize| (at(0.0, h)[n] - at(0.0, -h)[n]) / (2.0 * h);
            // Each derivative, the number that it is the slope of, and that slope.
            let slopes = [
                (1, 0, by_mu(0)),
                (2, 0, by_s(0)),
                (3, 1, by_mu(1)),
                (4, 1, by_s(1)),
                (4, 2, by_mu(2)),
                (5, 2, by_s(2)),
            ];
            for (n, of, want) in slopes {
                let floor = if kind == 3 { 1e-6 } else { 1e-290 };
                let tolerance = 1e-6 * (want.abs() + here[of].abs()) + floor;
                assert!(
                    (here[n] - want).abs() <= tolerance,
                    "{standard:?} {kind} {lower} {upper} {n}: {here:?} {want}"
                );
            }
        }
    });
}

#[test]
fn a_narrow_interval_is_a_density_times_its_width() {
    everywhere(|standard, y, _| {
        let (distribution, upper) = (located(standard, y, 0.0), 1e-200);
        let mut want = numbers(&distribution, Observed::Exact(&[0.0]));
        want[0] += f64::ln(upper);
        for (got, want) in numbers(&distribution, Observed::Interval(&[0.0], &[upper])).into_iter().zip(want) {
            assert!((got - want).abs() <= 1e-13 * (1.0 + want.abs()), "{standard:?} {y}: {got} {want}");
        }
    });
}

#[test]
fn curvature_keeps_its_digits_far_in_the_tails() {
    let gamma = Standard::LogGamma(LogGamma::new(2.0));
    let cases = [
        (Standard::Normal, Observed::RightCensored(&[1e9]), -1.0),
        (Standard::Normal, Observed::Interval(&[-2e150], &[-1e150]), -1.0),
        (Standard::SmallestExtremeValue, Observed::LeftCensored(&[-200.0]), -0.5 * f64::exp(-200.0)),
        (Standard::Logistic { tail: 1.0 }, Observed::RightCensored(&[200.0]), -f64::exp(-200.0)),
        (Standard::Logistic { tail: 3.0 }, Observed::LeftCensored(&[-35.0]), -2.0 * f64::exp(-35.0)),
        (gamma, Observed::RightCensored(&[50.0]), -f64::exp(50.0)),
        (gamma, Observed::LeftCensored(&[-50.0]), -f64::exp(-50.0) / 1.5),
    ];
    for (standard, observed, want) in cases {
        let got = sum(&located(standard, 0.0, 0.0), observed, None).hessian[0];
        assert!((got / want - 1.0).abs() < 1e-13, "{standard:?}: {got} for {want}");
    }
}

#[test]
fn a_finite_value_never_comes_with_nan() {
    let sizes = [0.0, 1e-300, 1e-9, 1.0, 37.5, 700.0, 709.5, 750.0, 1e9, 1e17, 1e150, 1.8e154, 1e300];
    for standard in standards() {
        for location in sizes.into_iter().flat_map(|size| [size, -size]) {
            for &width in sizes[1..].iter().chain(&[1e-150, 1e-154, 1e-17, INF]) {
                for (kind, observed) in kinds(&[0.0], &[width]).into_iter().enumerate() {
                    let got = numbers(&located(standard, location, 0.0), observed);
                    let fine = got[0] == -INF || got.iter().all(|x| !x.is_nan());
                    assert!(fine, "{standard:?} {kind} {location} {width}: {got:?}");
                }
            }
        }
    }
}

#[test]
fn an_infinite_end_leaves_one_tail() {
    everywhere(|standard, y, _| {
        let at = |observed: Observed| numbers(&located(standard, 0.1, 0.2), observed);
        let pairs = [
            (at(Observed::Interval(&[y], &[INF])), at(Observed::RightCensored(&[y]))),
            (at(Observed::Interval(&[-INF], &[y])), at(Observed::LeftCensored(&[y]))),
            (at(Observed::RightCensored(&[-INF])), [0.0; 6]),
            (at(Observed::LeftCensored(&[INF])), [0.0; 6]),
        ];
        for (got, want) in pairs.into_iter().flat_map(|(got, want)| got.into_iter().zip(want)) {
            assert!((got - want).abs() <= 1e-12 * want.abs(), "{standard:?} {y}: {got} {want}");
        }
    });
}

#[test]
fn sums_ignore_padding_and_rows_of_no_weight() {
    for standard in standards() {
        let distribution = located(standard, 0.1, -0.3);
        for length in 0..40 {
            let mut lower: Vec<f64> = (0..length).map(|i| 0.2 * f64::from(i) - 4.0).collect();
            let weights: Vec<f64> = (0..length).map(|i| f64::from(i % 7 - 2)).collect();
            lower.iter_mut().skip(2).step_by(7).for_each(|y| *y = INF);
            let upper: Vec<f64> = lower.iter().map(|y| y + 0.01 + 0.1 * y * y).collect();
            for observed in kinds(&lower, &upper) {
                let mut rows = vec![Terms::default(); observed.len()];
                each(&distribution, observed, &mut rows);
                let got: [f64; 6] = sum(&distribution, observed, Some(&weights)).into();
                for (n, got) in got.into_iter().enumerate() {
                    let kept = rows.iter().zip(&weights).filter(|(_, weight)| **weight != 0.0);
                    let parts: Vec<f64> = kept.map(|(row, weight)| <[f64; 6]>::from(*row * *weight)[n]).collect();
                    let size: f64 = parts.iter().map(|x| x.abs()).sum();
                    assert!((got - parts.iter().sum::<f64>()).abs() <= 1e-14 * size, "{standard:?} {length}");
                }
            }
        }
    }
}

#[test]
fn the_widest_vectors_give_the_bits_of_the_narrowest() {
    fn check(standard: impl RowTerms) {
        let lower: Vec<f64> = (0..100).map(|i| 0.17 * f64::from(i) - 9.0).collect();
        let upper: Vec<f64> = lower.iter().map(|y| y + 0.01 + 0.02 * y * y).collect();
        for observed in kinds(&lower, &upper) {
            let output = || Output::Sum(None);
            let pass =
                || Pass::<6> { observed, output: output(), location: 0.1, inverse_scale: 1.0, ln_inverse_scale: 0.0 };
            let widest: [f64; 6] = vector::dispatch((standard, pass())).into();
            // Outside `dispatch` the same loop is compiled for the oldest processor.
            let narrowest = [(standard, pass()).run::<true>(), (standard, pass()).run::<false>()];
            assert!(narrowest.map(<[f64; 6]>::from).contains(&widest));
        }
    }
    check(SmallestExtremeValue);
    check(Normal);
    check(Logistic);
}
