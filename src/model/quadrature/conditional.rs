//! The conditional cdf of a quantity, given the outer coordinate.

use std::sync::Arc;

use super::SliceEstimand;
use crate::numeric::quadrature::Quadrature;
use crate::numeric::{brent, roots};

pub(super) struct ConditionalCdf {
    pub quadrature: Arc<Quadrature>,
    pub slice_estimand: SliceEstimand,
    /// (v, unconstrained value) such that the quantity is monotone between neighbours; empty if it can be inverted.
    knots: Vec<(f64, f64)>,
}

impl ConditionalCdf {
    pub fn new(quadrature: Arc<Quadrature>, slice_estimand: SliceEstimand) -> Self {
        let SliceEstimand::Any(evaluate) = &slice_estimand else {
            return Self { quadrature, slice_estimand, knots: Vec::new() };
        };
        let mut knots: Vec<_> =
            quadrature.nodes().map(|(v, _)| (v, evaluate(v))).filter(|knot| !knot.1.is_nan()).collect();
        knots.dedup_by_key(|knot| knot.0);
        // A turning point between nodes could hide two crossings.
        let extrema = knots.windows(3).filter(|k| (k[1].1 - k[0].1) * (k[2].1 - k[1].1) < 0.0).map(|k| {
            let sign = (k[1].1 - k[0].1).signum();
            let (v, extremum) =
                brent::maximise_between(|v| sign * evaluate(v), [0, 1, 2].map(|i| (k[i].0, sign * k[i].1)));
            (v, sign * extremum)
        });
        knots.extend(extrema.collect::<Vec<_>>());
        knots.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { quadrature, slice_estimand, knots }
    }

    /// The probability on this slice that the estimand is at most c, and its density.
    pub fn at(&self, c: f64) -> (f64, f64) {
        if let Some((v, rising)) = self.slice_estimand.crossing(c) {
            let (cdf, density) = self.at_crossing(v);
            return (if rising { cdf } else { 1.0 - cdf }, density);
        }
        let (mut below, mut density) = (f64::from(self.knots.last().is_some_and(|knot| knot.1 <= c)), 0.0);
        for pair in self.knots.windows(2).filter(|pair| (pair[0].1 <= c) != (pair[1].1 <= c)) {
            let [first, last] = [pair[0], pair[1]].map(|(v, level)| (v, level - c));
            let v = roots::bracketed(|v| self.slice_estimand.evaluate(v) - c, first, last, 1e-13 * (last.0 - first.0));
            let here = self.at_crossing(v);
            below += if first.1 <= 0.0 { here.0 } else { -here.0 };
            density += here.1;
        }
        (below.clamp(0.0, 1.0), density)
    }

    /// The slice's cdf at v, and the density there per unit of the estimand.
    fn at_crossing(&self, v: f64) -> (f64, f64) {
        let (cdf, density) = self.quadrature.at(v);
        let slope = match self.slice_estimand {
            _ if density == 0.0 => return (cdf, 0.0),
            SliceEstimand::Affine { slope, .. } => slope,
            _ => {
                let step = (1e-4 * self.quadrature.width.min(1.0)).max(1e-10 * v.abs());
                (self.slice_estimand.evaluate(v + step) - self.slice_estimand.evaluate(v - step))
                    / ((v + step) - (v - step))
            }
        };
        (cdf, Some(density / slope.abs()).filter(|density| density.is_finite()).unwrap_or(0.0))
    }
}
