//! The mean life as the integral of a survival function.

use crate::error::{Result, bail};
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::{INF, interrupt, simpson};

fn in_log_time(ln_reliability: impl Fn(f64) -> f64, ln_typical: f64) -> Quadrature {
    let initial_guess = InitialGuess { centre: ln_typical.clamp(-700.0, 700.0), width: 0.5 };
    let span =
        Span { check_divergence: true, limits_of_search: (-740.0, 709.0), ..Span::new((-INF, INF), initial_guess) };
    Quadrature::of(|y| if interrupt::requested() { -INF } else { ln_reliability(y.exp()) + y }, &span, Accuracy::FULL)
}

/// The integral of a reliability from 0 on, in log time. `ln_typical` is about where it falls.
pub fn survival_integral(ln_reliability: impl Fn(f64) -> f64, ln_typical: f64) -> Result<Quadrature> {
    let quadrature = in_log_time(ln_reliability, ln_typical);
    interrupt::check()?;
    if quadrature.ln_integral.is_finite() && quadrature.error > 1e-6 {
        bail!(Convergence, "the mean life did not settle to six digits; ask for b_life(0.5), the median, instead");
    }
    Ok(quadrature)
}

/// The same for a reliability that may jump at some rising `breaks`. It is not checked, as suits one draw of many: an
/// integral that barely converges is far out in the tail of the draws, whatever its digits.
pub fn survival_integral_of_draw(ln_reliability: impl Fn(f64) -> f64, ln_typical: f64, breaks: &[f64]) -> f64 {
    let (mut start, mut total, reliability) = (0.0, 0.0, |t: f64| ln_reliability(t).exp());
    for &end in breaks.iter().filter(|end| **end > 0.0) {
        if reliability(start) == 0.0 {
            return total;
        }
        if end - start > 1e-12 * end {
            total += simpson::integrate(&reliability, start, end, 1e-8 * ln_typical.exp().max(total));
        }
        start = end;
    }
    match ln_reliability(start) {
        ln_left if ln_left == -INF => total,
        _ => total + in_log_time(|t| ln_reliability(start + t), ln_typical).ln_integral.exp(),
    }
}

/// The rising, distinct breaks of several distributions.
pub fn merged_breaks(each: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
    let mut breaks: Vec<f64> = each.flatten().collect();
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    breaks
}
