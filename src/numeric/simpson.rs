//! Adaptive Simpson's rule, for the many short pieces of a monotone function that has jumps or kinks between them.

const MOST_DEPTH: usize = 30;

/// To about an absolute `tolerance`.
pub fn integrate(f: &dyn Fn(f64) -> f64, start: f64, end: f64, tolerance: f64) -> f64 {
    match (f(start), f(end)) {
        (first, last) if first == last => first * (end - start),
        (first, last) => refined(f, (start, end), [first, f(0.5 * (start + end)), last], tolerance, 0),
    }
}

fn refined(f: &dyn Fn(f64) -> f64, (start, end): (f64, f64), [a, c, e]: [f64; 3], tolerance: f64, depth: usize) -> f64 {
    let (width, middle) = (end - start, 0.5 * (start + end));
    let (b, d) = (f(start + 0.25 * width), f(end - 0.25 * width));
    let (coarse, fine) = (width * (a + 4.0 * c + e) / 6.0, width * (a + 4.0 * (b + d) + 2.0 * c + e) / 12.0);
    if (fine - coarse).abs() > 15.0 * tolerance && depth < MOST_DEPTH {
        let half = |ends, values| refined(f, ends, values, 0.7 * tolerance, depth + 1);
        return half((start, middle), [a, b, c]) + half((middle, end), [c, d, e]);
    }
    fine + (fine - coarse) / 15.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn a_steep_fall_and_a_kink_are_followed() {
        assert_close(integrate(&|x| (-1e4 * x).exp(), 0.0, 1.0, 1e-13), 1e-4, 1e-8);
        assert_close(integrate(&|x| (x - 0.3).max(0.0), 0.0, 1.0, 1e-10), 0.245, 1e-7);
    }
}
