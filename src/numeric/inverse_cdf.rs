//! An inverse-CDF table: quantiles at evenly spaced logits, between which a draw costs a few multiplications.

use super::vector;
use crate::error::Result;

/// The logit of the outermost knots. One draw in a million lies beyond, and is put there.
const MAX_LOGIT: f64 = 14.0;

#[derive(Clone, Copy)]
pub struct Knots {
    count: usize,
    per_logit: f64,
}

/// A cubic interpolation stencil: the first of four knots around a point, their Lagrange weights, and which of them is just below it.
#[derive(Clone, Copy)]
pub struct Stencil {
    pub first: usize,
    weights: [f64; 4],
    below: usize,
}

/// Replaces each probability by its logit.
pub fn logits(values: &mut [f64]) {
    values.iter_mut().for_each(|p| *p /= 1.0 - *p);
    vector::ln(values);
}

impl Knots {
    /// The first spacing suits a smooth distribution. The second is for one with a gap, such as between two modes.
    pub const COARSE: Self = Self { count: 57, per_logit: 2.0 };
    pub const FINE: Self = Self { count: 449, per_logit: 16.0 };

    pub fn probabilities(self) -> Vec<f64> {
        (0..self.count).map(|i| 1.0 / (1.0 + (MAX_LOGIT - i as f64 / self.per_logit).exp())).collect()
    }

    #[inline]
    fn position(self, logit: f64) -> f64 {
        ((logit + MAX_LOGIT) * self.per_logit).clamp(0.0, self.count as f64 - 1.000_001)
    }

    pub fn stencil(self, logit: f64) -> Stencil {
        let position = self.position(logit);
        let first = (position as usize).clamp(1, self.count - 3) - 1;
        let [a, b, c, d] = [0.0, 1.0, 2.0, 3.0].map(|i| position - first as f64 - i);
        Stencil {
            first,
            weights: [-b * c * d / 6.0, a * c * d / 2.0, -a * b * d / 2.0, a * b * c / 6.0],
            below: position as usize - first,
        }
    }

    /// Whether interpolation misplaces no more than about 0.0003 of the probability. `spread(i)` is the change in the
    /// values that counts as one knot's worth.
    pub fn suffice(self, values: &[f64], spread: impl Fn(usize) -> f64) -> bool {
        let p = self.probabilities();
        values.windows(5).zip(2..).all(|(v, i)| {
            let error = 0.024 * (v[0] - 4.0 * v[1] + 6.0 * v[2] - 4.0 * v[3] + v[4]).abs();
            error * (p[i + 1] - p[i]) <= 3e-4 * spread(i)
        })
    }
}

impl Stencil {
    /// From the values at the four knots. It stays between the two nearest, so that it keeps to the support.
    pub fn interpolate(&self, values: [f64; 4]) -> f64 {
        let (a, b) = (values[self.below], values[self.below + 1]);
        values.iter().zip(self.weights).map(|(value, weight)| value * weight).sum::<f64>().max(a.min(b)).min(a.max(b))
    }
}

pub struct InverseCdf {
    knots: Knots,
    pub values: Vec<f64>,
    /// From each knot to the next: a cubic's coefficients, and the next value.
    cells: Vec<[f64; 5]>,
}

impl InverseCdf {
    /// `quantiles` gives those at a list of probabilities.
    pub fn new(quantiles: impl Fn(&[f64]) -> Result<Vec<f64>>) -> Result<Self> {
        let on = |knots: Knots| -> Result<Vec<f64>> {
            Ok(quantiles(&knots.probabilities())?.into_iter().map(|x| x.clamp(-1e300, 1e300)).collect())
        };
        let coarse = on(Knots::COARSE)?;
        let smooth = Knots::COARSE.suffice(&coarse, |i| coarse[i + 1] - coarse[i]);
        let (knots, values) = if smooth { (Knots::COARSE, coarse) } else { (Knots::FINE, on(Knots::FINE)?) };
        let cell = |i: usize| {
            let (a, b) = (values[i], values[i + 1]);
            let before = if i > 0 { values[i - 1] } else { 2.0 * a - b };
            let after = values.get(i + 2).copied().unwrap_or(2.0 * b - a);
            let (square, cube) = (0.5 * (before + b) - a, (after - before) / 6.0 + 0.5 * (a - b));
            [a, b - a - square - cube, square, cube, b]
        };
        Ok(Self { knots, cells: (0..knots.count - 1).map(cell).collect(), values })
    }

    #[inline]
    pub fn at(&self, logit: f64) -> f64 {
        let position = self.knots.position(logit);
        let index = position as i32;
        let ([low, linear, square, cube, high], x) = (self.cells[index as usize], position - f64::from(index));
        let value = low + x * (linear + x * (square + x * cube));
        if value < low {
            low
        } else if value > high {
            high
        } else {
            value
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_draw_misplaces_little_probability_with_or_without_a_gap() {
        let check = |quantile: fn(f64) -> f64, cdf: fn(f64) -> f64, knots: Knots, allowed: f64| {
            let table = InverseCdf::new(|p| Ok(p.iter().copied().map(quantile).collect())).unwrap();
            assert_eq!(table.values.len(), knots.count);
            let logits = (-2000..=2000).map(|i| f64::from(i) / 100.0);
            for logit in logits.clone() {
                assert!((cdf(table.at(logit)) - 1.0 / (1.0 + (-logit).exp())).abs() < allowed, "at {logit}");
            }
            assert!(logits.map(|logit| table.at(logit)).is_sorted());
        };
        check(|p| -(-p).ln_1p(), |x| -(-x).exp_m1(), Knots::COARSE, 3e-4);
        // One cell straddles the gap, and it holds 0.013 of the probability.
        check(|p| if p < 0.3 { p } else { p + 5.0 }, |x| x.min(0.3).max(x - 5.0), Knots::FINE, 0.03);
    }
}
