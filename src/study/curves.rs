//! How far one curve lies from another.

use crate::distributions::{Law, Link};
use crate::error::{Result, require};
use crate::inference::engine::trusted;
use crate::numeric::INF;
use crate::numeric::line::{Accuracy, Line};
use crate::numeric::logs::{Tails, ln_gap, ln_sum};
use crate::numeric::survey::{Seed, Span};

/// The integral between two ages of the squared difference of two reliability curves, or of two hazards.
pub fn integrated_squared_error(first: &dyn Law, second: &dyn Law, hazards: bool, start: f64, end: f64) -> Result<f64> {
    require!(start < end, "start ({start}) must be before end ({end})");
    require!(first.proper() && second.proper(), "an improper prior has no reliability curve");
    let start = start.max(first.support().0.min(second.support().0));
    let link = if start >= 0.0 { Link::Log } else { Link::Identity };
    let ln_square = |y: f64| {
        let t = link.value(y);
        let ln_difference = if hazards {
            ln_gap(first.ln_hazard(t), second.ln_hazard(t))
        } else {
            Link::Reliability.ln_distance(first.ln_cumulative_hazard(t), second.ln_cumulative_hazard(t))
        };
        2.0 * ln_difference + link.ln_slope(y)
    };
    // Split where either law begins, ends or has its middle, so that no piece can hide a lobe from the survey.
    let marks = [first, second].map(|law| [0.0, 0.01, 0.5, 0.99, 1.0].map(|p| law.quantile(Tails::from_below(p))));
    let mut cuts: Vec<f64> = marks
        .into_iter()
        .flatten()
        .filter(|&t| t > start && t < end)
        .chain([start, end])
        .map(|t| link.coordinate(t))
        .collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    let width = first.seed_on(link).map_or(1.0, |seed| seed.width);
    let piece = |ends: &[f64]| {
        let centre = [0.5 * (ends[0] + ends[1]), ends[0], ends[1]].into_iter().find(|y| y.is_finite()).unwrap_or(0.0);
        let mut span = Span { wary: true, ..Span::new((ends[0], ends[1]), Seed { centre, width }) };
        if link == Link::Log {
            span.reach = (-700.0, 700.0);
        }
        Line::of(ln_square, &span, Accuracy::of(1e-10))
    };
    let lines: Vec<Line> = cuts.windows(2).filter(|_| start < end).map(piece).collect();
    let ln_total = ln_sum(&lines.iter().map(|line| line.ln_mass).collect::<Vec<_>>());
    let error =
        lines.iter().filter(|line| line.ln_mass > -INF).map(|line| line.error * (line.ln_mass - ln_total).exp()).sum();
    Ok(trusted(ln_total, error)?.exp())
}
