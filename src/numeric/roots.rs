//! Roots of functions of one variable. Infinite values are allowed; NaN ends a search with NaN.

use super::{INF, Within};
use crate::error::Result;

/// Brent's method between two points `(x, f(x))` of opposite sign.
pub fn bracketed(mut f: impl FnMut(f64) -> f64, first: (f64, f64), second: (f64, f64), tolerance: f64) -> f64 {
    // `best` is the closest so far, `across` lies on the other side of the root, `last` is the previous `best`.
    let (mut best, mut across, mut last) = (second, first, first);
    let (mut step, mut earlier_step) = (second.0 - first.0, second.0 - first.0);
    for _ in 0..2200 {
        if best.1.is_nan() || across.1.is_nan() {
            return f64::NAN;
        }
        if across.1.abs() < best.1.abs() {
            (last, best, across) = (best, across, best);
        }
        let min_step = 2.0 * f64::EPSILON * best.0.abs() + 0.5 * tolerance + f64::MIN_POSITIVE;
        let half = 0.5 * (across.0 - best.0);
        if half.abs() <= min_step || best.1 == 0.0 {
            break;
        }
        let secant = |p: (f64, f64)| (p.0 - best.0) * (best.1 / (best.1 - p.1));
        let proposal = if last.0 == across.0 {
            secant(last)
        } else {
            (secant(last) * across.1 - secant(across) * last.1) / (across.1 - last.1)
        };
        let accepted = (across.1 - last.1).is_finite()
            && earlier_step.abs() >= min_step
            && (0.0..1.5).contains(&(proposal / half))
            && proposal.abs() < 0.5 * earlier_step.abs();
        (earlier_step, step) = if accepted { (step, proposal) } else { (half, half) };
        let x = best.0 + if step.abs() > min_step { step } else { min_step.copysign(half) };
        (last, best) = (best, (x, f(x)));
        if (best.1 > 0.0) == (across.1 > 0.0) {
            across = last;
            (step, earlier_step) = (best.0 - last.0, best.0 - last.0);
        }
    }
    best.0
}

/// The root of an increasing function, bracketed outwards from `start`; infinite if the sign holds out to `limits`.
pub fn rising(mut f: impl FnMut(f64) -> f64, start: f64, step: f64, limits: (f64, f64), tolerance: f64) -> f64 {
    let start = start.within(limits.0, limits.1);
    let mut near = (start, f(start));
    if near.1 == 0.0 {
        return start;
    }
    let mut step = step.max(8.0 * f64::EPSILON * start.abs()).max(f64::MIN_POSITIVE).copysign(-near.1);
    let mut growth = 1.5;
    while !(near.0.is_nan() || near.1.is_nan()) {
        let x = (near.0 + step).within(limits.0, limits.1);
        if x == near.0 {
            return INF.copysign(step);
        }
        let far = (x, f(x));
        if far.1 == 0.0 || (far.1 > 0.0) != (near.1 > 0.0) {
            return bracketed(f, near, far, tolerance);
        }
        near = far;
        step *= growth;
        growth *= 1.3;
    }
    f64::NAN
}

/// Limits for `rising` where any finite number will do.
pub const ANYWHERE: (f64, f64) = (-1e300, 1e300);

/// Safeguarded Newton's method, for an increasing function that gives its derivative. It stops after a step below
/// `tolerance`, so the error is about the square of that. Where it stalls, `rising` takes over.
pub fn newton(mut f: impl FnMut(f64) -> (f64, f64), start: f64, step: f64, tolerance: f64) -> f64 {
    let (mut x, mut low, mut high, mut max_step) = (start, -INF, INF, 4.0 * step);
    for _ in 0..16 {
        let (value, slope) = f(x);
        let change = -value / slope;
        if !(change.is_finite() && slope > 0.0 && slope < INF) {
            break;
        }
        if change.abs() <= tolerance.max(4.0 * f64::EPSILON * x.abs()) {
            return x + change;
        }
        (low, high) = if value < 0.0 { (x, high) } else { (low, x) };
        let next = x + change.within(-max_step, max_step);
        x = if next > low && next < high { next } else { 0.5 * (low + high) };
        max_step *= 2.0;
    }
    rising(|x| f(x).0, x, step, ANYWHERE, 1e-5 * tolerance)
}

/// The smallest whole number at which `reached` holds, sought outwards from `guess`.
pub fn first_count(mut reached: impl FnMut(f64) -> Result<bool>, guess: f64, step: f64) -> Result<f64> {
    let (mut low, mut high, mut step) = (guess.floor().max(0.0) - 1.0, guess.floor().max(0.0), step.ceil().max(1.0));
    while !reached(high)? {
        (low, high, step) = (high, high + step, 2.0 * step);
        if high > 9e15 {
            return Ok(f64::INFINITY);
        }
    }
    while low >= 0.0 && reached(low)? {
        (low, high, step) = ((low - step).max(-1.0), low, 2.0 * step);
    }
    while high - low > 1.0 {
        let middle = (0.5 * (low + high)).floor();
        (low, high) = if reached(middle)? { (low, middle) } else { (middle, high) };
    }
    Ok(high)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;
    use crate::numeric::assert_close;

    #[test]
    fn brent_finds_a_root_quickly_and_past_infinite_values() {
        let mut calls = 0;
        let f = |x: f64| {
            calls += 1;
            x.cos() - x
        };
        assert_close(bracketed(f, (0.0, 1.0), (1.0, 1f64.cos() - 1.0), 0.0), 0.739_085_133_215_160_7, 1e-15);
        assert!(calls <= 10, "{calls} calls");
        assert_close(bracketed(|x| (x / (1.0 - x)).ln() + 40.0, (0.0, -INF), (1.0, INF), 0.0), (-40f64).exp(), 1e-13);
        assert_close(bracketed(|x| (x - 0.3).signum(), (0.0, -1.0), (1.0, 1.0), 0.0), 0.3, 1e-15);
        assert!(bracketed(|_| f64::NAN, (0.0, -1.0), (1.0, 1.0), 0.0).is_nan());
    }

    #[test]
    fn bracketing_goes_any_distance_and_reports_a_missing_root() {
        assert_close(rising(|x| x.asinh() + 300.0, 0.0, 1e-3, ANYWHERE, 0.0), -300f64.sinh(), 1e-12);
        assert_eq!(rising(|x| x.atan() - 2.0, 0.0, 1.0, ANYWHERE, 0.0), INF);
        assert_eq!(rising(|x| x + 5.0, 0.0, 1.0, (-4.0, 4.0), 0.0), -INF);
        assert!(rising(|x| x.sqrt() + 1.0, 1.0, 1.0, ANYWHERE, 0.0).is_nan());
        assert!(rising(|x| x, f64::NAN, 1.0, ANYWHERE, 0.0).is_nan());
    }

    #[test]
    fn newton_is_safe_where_the_plain_method_diverges_or_stalls() {
        assert_close(newton(|x| ((x - 1.0).atan(), 1.0 / (1.0 + (x - 1.0).powi(2))), 30.0, 1.0, 1e-9), 1.0, 1e-14);
        assert_close(newton(|x| (x.powi(3) - 8.0, 3.0 * x * x), 0.0, 1.0, 1e-9), 2.0, 1e-13);
        assert_close(newton(|x| (x.exp() - 2.0, x.exp()), 800.0, 1.0, 1e-9), 2f64.ln(), 1e-13);
        assert!(newton(|_| (f64::NAN, 1.0), 0.0, 1.0, 1e-9).is_nan());
    }

    #[test]
    fn the_first_count_does_not_depend_on_the_guess() {
        for answer in [0.0, 1.0, 17.0, 1e12] {
            for (guess, step) in [(0.0, 1.0), (-3.0, 0.0), (17.5, 4.2), (1e14, 1.0), (f64::NAN, f64::NAN)] {
                assert_eq!(first_count(|n| Ok(n >= answer), guess, step), Ok(answer));
            }
        }
        assert_eq!(first_count(|_| Ok(false), 0.0, 1.0), Ok(INF));
        assert_eq!(first_count(|_| Err(Error::Interrupted), 0.0, 1.0), Err(Error::Interrupted));
    }
}
