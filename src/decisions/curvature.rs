//! Confidence bounds on a curved function of a fit's two parameters.
//!
//! The best age of renewal is long both for a low shape and for a high one, so most draws put it above its value at
//! their centre, and a lower 90% quantile of the draws may hold only half the time. Curvature moves a posterior
//! probability and a confidence level by equal amounts in opposite directions (Efron and Tibshirani, 1998). So where
//! the parameters are independent standard normals, if r is the signed distance to a contour of the function and b is
//! the normal score of the draws on one side of it, the normal score of the confidence level is 2 r - b.

use std::f64::consts::TAU;

use crate::error::Result;
use crate::inference::{Coverage, Credible, Estimates};
use crate::model::marginal::Marginal;
use crate::numeric::logs::Tails;
use crate::numeric::{INF, interrupt, normal, pool};

const RAYS: usize = 32;
const STEPS: usize = 12;
const STEP: f64 = 0.375;
/// How often a step is halved to find where the function becomes infinite.
const HALVINGS: usize = 5;
/// Fewer draws than this beyond a contour do not measure its curvature.
const FEWEST_DRAWS: usize = 8;

/// (distance, value), outwards from the centre.
type Ray = Vec<(f64, f64)>;

/// It ends where the function cannot be computed.
fn ray(at: impl Fn(f64) -> Option<f64>, centre: f64) -> Ray {
    let mut nodes = vec![(0.0, centre)];
    for distance in (1..=STEPS).map(|i| STEP * i as f64) {
        let Some(value) = at(distance) else { break };
        let (mut inner, mut outer) = (nodes[nodes.len() - 1], (distance, value));
        nodes.push(outer);
        for _ in 0..HALVINGS * usize::from(inner.1.is_finite() != outer.1.is_finite()) {
            let middle = 0.5 * (inner.0 + outer.0);
            let Some(value) = at(middle) else { break };
            nodes.push((middle, value));
            *(if value.is_finite() == inner.1.is_finite() { &mut inner } else { &mut outer }) = (middle, value);
        }
        nodes.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
    nodes
}

/// To the nearest point where the function crosses a level; negative if it is above the level at the centre.
fn signed_distance(rays: &[Ray], level: f64) -> f64 {
    let above = rays[0][0].1 > level;
    let crossing = |ray: &Ray| {
        let i = ray.iter().position(|node| (node.1 > level) != above)?;
        let ((from, a), (to, b)) = (ray[i - 1], ray[i]);
        Some(from + (to - from) * if (b - a).is_finite() { (level - a) / (b - a) } else { 0.5 })
    };
    rays.iter().filter_map(crossing).fold(INF, f64::min) * if above { -1.0 } else { 1.0 }
}

/// The confidence distribution of `function`, as (value, weight) pairs. It takes two uniform numbers, is smooth in
/// them wherever it is finite, and may be +inf. `drawn` holds its values at evenly spread ones.
pub fn confidence_distribution(
    function: impl Fn(&[f64]) -> Option<f64> + Sync,
    mut drawn: Vec<f64>,
) -> Result<Vec<(f64, f64)>> {
    let Some(centre) = function(&[0.5, 0.5]) else { return Ok(drawn.into_iter().map(|x| (x, 1.0)).collect()) };
    let rays = pool::try_each(RAYS, 1, |i| {
        let (sin, cos) = (TAU * i as f64 / RAYS as f64).sin_cos();
        Ok(ray(|distance| function(&[cos, sin].map(|x| normal::tails(distance * x).cdf())), centre))
    })?;
    interrupt::check()?;
    drawn.sort_by(f64::total_cmp);
    let mut values = Vec::from_iter(rays.iter().flatten().map(|node| node.1).chain(drawn.iter().copied()));
    values.retain(|value| value.is_finite());
    values.sort_by(f64::total_cmp);
    values.dedup();
    // Each value stands for those up to halfway to the next.
    let levels = Vec::from_iter((0..values.len()).map(|i| 0.5 * (values[i] + values[(i + 1).min(values.len() - 1)])));
    let distances = Vec::from_iter(levels.iter().map(|level| signed_distance(&rays, *level)));
    let measured = |(level, r): (&f64, &f64)| {
        let below = drawn.partition_point(|x| x <= level);
        (below.min(drawn.len() - below) >= FEWEST_DRAWS && r.is_finite())
            .then(|| r - normal::quantile(Tails::from_cdf(below as f64 / drawn.len() as f64)))
    };
    let corrections = Vec::from_iter(levels.iter().zip(&distances).map(measured));
    // The tails keep the nearest correction that was measured.
    let mut correction = corrections.iter().flatten().next().copied().unwrap_or(0.0);
    let confidence = |(r, own): (&f64, &Option<f64>)| {
        correction = own.unwrap_or(correction);
        normal::tails((r + correction).clamp(-40.0, 40.0)).cdf()
    };
    let mut cumulative = Vec::from_iter(distances.iter().zip(&corrections).map(confidence).chain([1.0]));
    cumulative.sort_by(f64::total_cmp);
    let weights = (0..cumulative.len()).map(|i| cumulative[i] - if i > 0 { cumulative[i - 1] } else { 0.0 });
    Ok(values.into_iter().chain([INF]).zip(weights).filter(|atom| atom.1 > 0.0).collect())
}

/// Estimates whose distributions are of confidence, and not of belief.
pub struct Calibrated(pub Credible);

impl Estimates for Calibrated {
    fn size(&self) -> usize {
        self.0.size()
    }

    fn value(&self, i: usize) -> Result<f64> {
        self.0.value(i)
    }

    fn sd(&self, i: usize) -> Result<f64> {
        self.0.sd(i)
    }

    fn bound(&self, i: usize, p: Tails) -> Result<f64> {
        self.0.bound(i, p)
    }

    fn method(&self) -> String {
        "draws, corrected for curvature".into()
    }

    fn coverage(&self) -> Coverage {
        Coverage::Approximate
    }

    fn statistic(&self) -> &'static str {
        "median"
    }

    fn marginal(&self, i: usize) -> Result<Box<dyn Marginal>> {
        self.0.marginal(i)
    }

    fn simulation_error(&self, i: usize) -> Result<f64> {
        self.0.simulation_error(i)
    }

    fn effective_draws(&self, i: usize) -> Result<f64> {
        self.0.effective_draws(i)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Sampling, Uncertain};

    /// The confidence that a function of two standard normals is at most a level.
    fn confidence(function: fn(f64, f64) -> f64, level: f64) -> f64 {
        let score = |u: f64| normal::quantile(Tails::from_cdf(u));
        let value = Uncertain::new(1, 2, move |u| function(score(u[0]), score(u[1])));
        let drawn = (0..4096).map(value.sample(Sampling { draws: 4096, seed: 0 })).collect();
        let atoms = confidence_distribution(|u| Some(value.draw(u)), drawn).unwrap();
        atoms.iter().filter(|atom| atom.0 <= level).map(|atom| atom.1).sum()
    }

    #[test]
    fn a_linear_function_needs_no_correction_even_where_it_turns_infinite() {
        assert!((confidence(|x, y| 0.6 * x + 0.8 * y, -1.281_55) - 0.1).abs() < 0.006);
        assert!((confidence(|x, _| if x > 1.281_55 { INF } else { x }, f64::MAX) - 0.9).abs() < 0.006);
    }

    #[test]
    fn the_distance_from_a_point_gets_its_noncentral_chi_squared_p_value() {
        // P(chi-squared(2, noncentrality 2.5²) > 4²) is 0.0900. The draws alone give 0.0485.
        assert!((confidence(|x, y| (x + 4.0).hypot(y), 2.5) - 0.0900).abs() < 0.008);
    }
}
