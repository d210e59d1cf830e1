//! The maximum of a function of one variable, by Brent's method. NaN counts as -inf.

use super::{INF, Within};

#[derive(Clone, Copy, Debug)]
pub struct Optimum {
    pub x: f64,
    pub value: f64,
    /// False where the function was still rising, or level, at the end of the search.
    pub interior: bool,
}

/// A local maximum within `limits`: bracketed from `start`, in steps that begin at `step`, and then refined.
pub fn maximise(mut f: impl FnMut(f64) -> f64, start: f64, step: f64, limits: (f64, f64)) -> Optimum {
    let mut at = |x: f64| {
        let x = x.within(limits.0, limits.1);
        (x, f(x).max(-INF))
    };
    let mut step = step.max(64.0 * f64::EPSILON * start.abs()).max(f64::MIN_POSITIVE);
    let mut best = at(start);
    if !(best.0.is_finite() && step.is_finite()) {
        return Optimum { x: f64::NAN, value: -INF, interior: false };
    }
    let (mut behind, mut ahead) = (at(best.0 - step), at(best.0 + step));
    let mut growth = 1.6;
    // Widen until the values differ: the start may be outside the domain, or on a plateau.
    while !(differs(best.1, behind.1) || differs(best.1, ahead.1)) {
        if behind.0 == limits.0 && ahead.0 == limits.1 {
            return Optimum { x: best.0, value: best.1, interior: false };
        }
        step *= growth;
        growth *= 1.2;
        (behind, ahead) = (at(best.0 - step), at(best.0 + step));
    }
    if behind.1 > ahead.1 {
        (behind, ahead, step) = (ahead, behind, -step);
    }
    growth = 1.6;
    while ahead.1 >= best.1 || !differs(best.1, ahead.1) {
        if ahead.0 == best.0 || ahead.1 == INF {
            // The maximum may still lie just inside the limit.
            let inside = refine(&mut at, [behind, ahead, ahead]);
            // Right beside the limit a higher value is only noise in f.
            let apart = (inside.0 - ahead.0).abs() > 1e-6 * (behind.0 - ahead.0).abs();
            let interior = apart && inside.1 > ahead.1 && differs(inside.1, ahead.1);
            let (x, value) = if interior { inside } else { ahead };
            return Optimum { x, value, interior };
        }
        step *= growth;
        growth *= 1.1;
        if differs(best.1, ahead.1) || ahead.1 >= best.1 {
            behind = best;
        }
        best = ahead;
        ahead = at(best.0 + step);
    }
    let (x, value) = refine(&mut at, [behind, best, ahead]);
    Optimum { x, value, interior: true }
}

/// The maximum between the outer two of three points `(x, f(x))`, of which the middle one is the largest.
pub fn maximise_between(mut f: impl FnMut(f64) -> f64, points: [(f64, f64); 3]) -> (f64, f64) {
    refine(&mut |x| (x, f(x).max(-INF)), points)
}

/// Whether two values differ by more than rounding could explain.
fn differs(a: f64, b: f64) -> bool {
    a != b && ((a - b).abs() > 1e-13 * a.abs().min(b.abs()) || !(a - b).is_finite())
}

/// Brent's method: parabolic interpolation through the three best points, with golden-section steps when it stalls.
fn refine(at: &mut impl FnMut(f64) -> (f64, f64), [first, mut best, last]: [(f64, f64); 3]) -> (f64, f64) {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let (mut low, mut high) = (first.0.min(last.0), first.0.max(last.0));
    let (mut second, mut third) = if first.1 > last.1 { (first, last) } else { (last, first) };
    // At a limit the best point is also an end. Counted twice, it would look like a level stretch and stop the search.
    if second.0 == best.0 {
        second = third;
    }
    let (mut step, mut earlier_step) = (high - low, 2.0 * (high - low));
    let tolerance = 1e-13 * (high - low).min(1.0) + 4.0 * f64::EPSILON * best.0.abs();
    for _ in 0..200 {
        let slope = |p: (f64, f64)| (p.1 - best.1) / (p.0 - best.0);
        let curvature = (slope(second) - slope(third)) / (second.0 - third.0);
        let proposal = 0.5 * (second.0 - best.0 - slope(second) / curvature);
        let inside = curvature < 0.0 && best.0 + proposal > low && best.0 + proposal < high;
        let noise = 1e-15 * best.1.abs();
        let close = best.1 - third.1 < 1e-3 * best.1.abs().min(1e-2);
        if high - low <= tolerance
            || best.1 - third.1 <= noise
            || (inside && close && -curvature * proposal * proposal <= noise)
        {
            break;
        }
        let larger_side = if best.0 - low > high - best.0 { low - best.0 } else { high - best.0 };
        let accepted = inside && proposal.abs() < 0.5 * earlier_step.abs() && best.0 + proposal != best.0;
        (earlier_step, step) = if accepted { (step, proposal) } else { (larger_side, GOLDEN * larger_side) };
        let new = at(best.0 + step);
        if new.1 > best.1 {
            (low, high) = if new.0 > best.0 { (best.0, high) } else { (low, best.0) };
            (third, second, best) = (second, best, new);
        } else {
            (low, high) = if new.0 > best.0 { (low, new.0) } else { (new.0, high) };
            if new.1 >= second.1 || second.0 == best.0 {
                (third, second) = (second, new);
            } else if new.1 >= third.1 || third.0 == best.0 || third.0 == second.0 {
                third = new;
            }
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn finds_an_interior_maximum_from_inside_or_outside_the_domain() {
        for start in [0.01, 500.0, -20.0] {
            let found = maximise(|x| 3.0 * x.ln() - x, start, 0.1, (-1e6, 1e6));
            assert!(found.interior);
            assert_close(found.x, 3.0, 1e-6);
            assert_close(found.value, 27f64.ln() - 3.0, 1e-13);
        }
    }

    #[test]
    fn tells_a_maximum_at_a_limit_from_one_just_inside() {
        let at_limit = maximise(|x| -(x - 2.0).powi(2), 0.0, 0.3, (-1.0, 1.0));
        assert_eq!((at_limit.x, at_limit.interior), (1.0, false));
        let inside = maximise(|x| -(x - 0.999).powi(2), 0.0, 0.3, (-1.0, 1.0));
        assert!(inside.interior);
        assert_close(inside.x, 0.999, 1e-7);
    }

    #[test]
    fn a_plateau_is_crossed_but_is_no_maximum() {
        assert!(!maximise(|_| 1.0, 0.0, 1.0, (-50.0, 50.0)).interior);
        assert!(!maximise(|x| x.min(3.0), 0.0, 1.0, (-50.0, 50.0)).interior);
        let found = maximise(|x| (-(x - 30.0).powi(2)).max(-400.0), 0.0, 1.0, (-50.0, 50.0));
        assert!(found.interior);
        assert_close(found.x, 30.0, 1e-7);
    }
}
