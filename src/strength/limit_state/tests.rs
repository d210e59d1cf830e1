use std::sync::Arc;

use super::*;
use crate::numeric::assert_close;
use crate::numeric::gamma::LogGamma;
use crate::strength::ErrorDistribution;

fn risk(size: usize, method: Method, function: impl Fn(&[f64]) -> f64) -> Risk {
    let space = Space::new(vec![Input::Random(Arc::new(|z| z)); size], None).unwrap();
    let found = Risk::new(&space, &function, Settings { method, max_calls: 40_000, seed: 1 }).unwrap();
    assert!(found.calls <= 40_000);
    found
}

fn beyond(z: f64) -> f64 {
    normal::ln_survival(z).exp()
}

#[test]
fn form_finds_the_nearest_point_of_a_parabola_and_of_a_corner() {
    let parabola = risk(2, Method::Form, |u| 3.0 + 0.5 * (u[0] - u[1]).powi(2) - (u[0] + u[1]) / 2f64.sqrt());
    assert_close(parabola.design_point.unwrap().index, 3.0, 1e-5);
    let corner = risk(2, Method::Form, |u| (3.0 - u[0]).max(8.0 - 2.0 * u[1]));
    assert_close(corner.design_point.unwrap().index, 5.0, 1e-4);
}

#[test]
fn a_sphere_of_design_points_is_covered() {
    let found = risk(3, Method::ImportanceSampling, |u| 50.0 - u.iter().map(|x| x * x).sum::<f64>());
    assert_close(found.tails.cdf(), LogGamma::new(1.5).tails(25f64.ln()).survival(), 0.05);
}

#[test]
fn a_mode_is_found_whatever_its_unit() {
    let found = risk(4, Method::ImportanceSampling, |u| (6.0 - u[0]).min(1e6 * (5.8 - 0.6 * u[1] - 0.8 * u[2])));
    assert_close(found.tails.cdf(), beyond(6.0) + beyond(5.8), 0.03);
}

#[test]
fn the_rarer_outcome_keeps_its_digits() {
    let found = risk(2, Method::ImportanceSampling, |u| (u[0] - 4.0).min(u[1] - 5.0));
    assert_close(found.tails.survival(), beyond(4.0) * beyond(5.0), 0.05);
}

#[test]
fn a_histogram_of_a_normal_margin_takes_an_error_as_the_margin_does() {
    // The wobble keeps the margin from being recognised as linear.
    let found = risk(2, Method::ImportanceSampling, |u| 5.0 - u[0] + 1e-3 * u[1].sin()).histogram.unwrap();
    assert!(found.0.len() > 50);
    for (bias, sd) in [(0.0, 0.0), (-1.0, 0.5), (0.0, 3.0), (2.0, 0.1)] {
        let tails = found.tails(ErrorDistribution::Normal { bias, sd });
        assert_close(tails.cdf(), beyond((5.0 + bias) / sd.hypot(1.0)), 0.1);
    }
}
