//! How far one curve lies from another.

use crate::distributions::{Distribution, Link};
use crate::error::{Result, require};
use crate::model::quadrature::trusted;
use crate::numeric::INF;
use crate::numeric::bracket::{InitialGuess, Span};
use crate::numeric::logs::{Tails, logdiffexp, logsumexp};
use crate::numeric::quadrature::{Accuracy, Quadrature};

/// The integral between two ages of the squared difference of two reliability curves, or of two hazards.
pub fn integrated_squared_error(
    first: &dyn Distribution,
    second: &dyn Distribution,
    hazards: bool,
    start: f64,
    end: f64,
) -> Result<f64> {
    require!(start < end, "start ({start}) must be before end ({end})");
    require!(first.proper() && second.proper(), "an improper prior has no reliability curve");
    let start = start.max(first.support().0.min(second.support().0));
    let link = if start >= 0.0 { Link::Log } else { Link::Identity };
    let ln_square = |y: f64| {
        let t = link.value(y);
        let ln_difference = if hazards {
            logdiffexp(first.ln_hazard(t), second.ln_hazard(t))
        } else {
            Link::Reliability.ln_distance(first.ln_cumulative_hazard(t), second.ln_cumulative_hazard(t))
        };
        2.0 * ln_difference + link.ln_slope(y)
    };
    // Split where either distribution begins, ends or has its middle, so that no piece can hide a lobe from the
    // bracketing.
    let marks = [first, second]
        .map(|distribution| [0.0, 0.01, 0.5, 0.99, 1.0].map(|p| distribution.quantile(Tails::from_cdf(p))));
    let mut cuts: Vec<f64> = marks
        .into_iter()
        .flatten()
        .filter(|&t| t > start && t < end)
        .chain([start, end])
        .map(|t| link.unconstrained(t))
        .collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    let width = first.initial_guess_on(link).map_or(1.0, |initial_guess| initial_guess.width);
    let piece = |ends: &[f64]| {
        let centre = [0.5 * (ends[0] + ends[1]), ends[0], ends[1]].into_iter().find(|y| y.is_finite()).unwrap_or(0.0);
        let mut span = Span { check_divergence: true, ..Span::new((ends[0], ends[1]), InitialGuess { centre, width }) };
        if link == Link::Log {
            span.limits_of_search = (-700.0, 700.0);
        }
        Quadrature::of(ln_square, &span, Accuracy::of(1e-10))
    };
    let quadratures: Vec<Quadrature> = cuts.windows(2).filter(|_| start < end).map(piece).collect();
    let ln_total = logsumexp(&quadratures.iter().map(|quadrature| quadrature.ln_integral).collect::<Vec<_>>());
    let error = quadratures
        .iter()
        .filter(|quadrature| quadrature.ln_integral > -INF)
        .map(|quadrature| quadrature.error * (quadrature.ln_integral - ln_total).exp())
        .sum();
    Ok(trusted(ln_total, error)?.exp())
}
