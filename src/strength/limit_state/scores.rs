//! A distribution's value at a normal score. It is interpolated, since some quantiles take milliseconds each.

use std::f64::consts::PI;
use std::sync::OnceLock;

use crate::distributions::SharedDistribution;
use crate::numeric::{Within, normal};

const NODES: usize = 12;
const WIDTH: f64 = 0.5;
const FARTHEST: f64 = 40.0;
/// The error of a score between two knots.
const TOLERANCE: f64 = 1e-5;
const MOST_KNOTS: usize = 4096;

enum Panel {
    /// Chebyshev coefficients about the value at the start, which is the first of its ends.
    Polynomial { ends: (f64, f64), coefficients: [f64; NODES] },
    /// (score, value) in order, where a polynomial does not fit, as across a gap or a corner.
    Knots(Vec<(f64, f64)>),
    /// Where values leave floating point.
    Exact,
}

pub struct ByScore {
    distribution: SharedDistribution,
    panels: Vec<OnceLock<Panel>>,
}

impl ByScore {
    pub fn new(distribution: SharedDistribution) -> Self {
        let smooth = distribution.discrete().is_none() && !distribution.has_jumps();
        let count = if smooth { (2.0 * FARTHEST / WIDTH) as usize } else { 0 };
        Self { distribution, panels: (0..count).map(|_| OnceLock::new()).collect() }
    }

    pub fn at(&self, z: f64) -> f64 {
        let place = (z + FARTHEST) / WIDTH;
        let panel = self.panels.get(place as usize).filter(|_| place >= 0.0);
        match panel.map(|panel| panel.get_or_init(|| self.panel(place.floor() * WIDTH - FARTHEST))) {
            Some(Panel::Polynomial { ends, coefficients }) => {
                (ends.0 + chebyshev(coefficients, 2.0 * place.fract() - 1.0)).within(ends.0, ends.1)
            }
            Some(Panel::Knots(knots)) => {
                let after = knots.partition_point(|knot| knot.0 < z).clamp(1, knots.len() - 1);
                let (from, to) = (knots[after - 1], knots[after]);
                if to.0 > from.0 {
                    from.1 + (to.1 - from.1) * ((z - from.0) / (to.0 - from.0)).clamp(0.0, 1.0)
                } else {
                    to.1
                }
            }
            _ => self.exact(z),
        }
    }

    fn exact(&self, z: f64) -> f64 {
        self.distribution.quantile(normal::tails(z))
    }

    fn panel(&self, start: f64) -> Panel {
        let exact = |t: f64| self.exact(start + 0.5 * WIDTH * (t + 1.0));
        let (ends, angle) = ((exact(-1.0), exact(1.0)), |i: usize| PI * (i as f64 + 0.5) / NODES as f64);
        if !(ends.1 - ends.0).is_finite() {
            return Panel::Exact;
        }
        let rises: [f64; NODES] = std::array::from_fn(|i| exact(angle(i).cos()) - ends.0);
        let coefficient = |k: usize| (0..NODES).map(|i| rises[i] * (k as f64 * angle(i)).cos()).sum::<f64>();
        let coefficients = std::array::from_fn(|k| coefficient(k) * if k == 0 { 1.0 } else { 2.0 } / NODES as f64);
        let fits =
            |&(t, x): &(f64, f64)| (chebyshev(&coefficients, t) - (x - ends.0)).abs() <= 1e-7 * (ends.1 - ends.0);
        if [(-1.0, ends.0), (0.0, exact(0.0)), (1.0, ends.1)].iter().all(fits) {
            return Panel::Polynomial { ends, coefficients };
        }
        let mut knots = vec![(start, ends.0)];
        self.bisect(&mut knots, (start + WIDTH, ends.1));
        Panel::Knots(knots)
    }

    /// Adds knots from the last one to this. The score of a value needs no search.
    fn bisect(&self, knots: &mut Vec<(f64, f64)>, to: (f64, f64)) {
        let from = knots[knots.len() - 1];
        let value = from.1.midpoint(to.1);
        if to.0 - from.0 > TOLERANCE && from.1 < value && value < to.1 && knots.len() < MOST_KNOTS {
            let score = normal::quantile(self.distribution.tails(value)).max(from.0).min(to.0);
            if to.0 - from.0 > WIDTH / 8.0 || (score - from.0.midpoint(to.0)).abs() > TOLERANCE {
                self.bisect(knots, (score, value));
                return self.bisect(knots, to);
            }
            knots.push((score, value));
        }
        knots.push(to);
    }
}

/// By Clenshaw's recurrence.
fn chebyshev(coefficients: &[f64; NODES], t: f64) -> f64 {
    let (first, second) = coefficients[1..].iter().rev().fold((0.0, 0.0), |(a, b), c| (c + 2.0 * t * a - b, a));
    coefficients[0] + t * first - second
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distributions::{Mixture, UNIFORM, WEIBULL};
    use crate::numeric::assert_close;
    use crate::numeric::logs::Tails;

    #[test]
    fn a_value_has_its_score_in_both_far_tails() {
        let table = ByScore::new(WEIBULL.distribution(&[0.7, 3.0, 0.0]).unwrap());
        for z in (-450..450).map(|i| f64::from(i) * 0.0373) {
            let score = normal::quantile(Tails::from_ln_survival(-(table.at(z) / 3.0).powf(0.7)));
            assert!((score - z).abs() < TOLERANCE, "{score} for {z}");
        }
    }

    #[test]
    fn no_value_falls_in_a_gap() {
        let parts = [[0.0, 1.0], [5.0, 6.0]].map(|ends| UNIFORM.distribution(&ends).unwrap());
        let table = ByScore::new(std::sync::Arc::new(Mixture::new(parts.into(), &[0.6, 0.4]).unwrap()));
        for z in (-300..300).map(|i| f64::from(i) * 0.01) {
            let p = normal::tails(z).cdf();
            assert_close(table.at(z), if p < 0.6 { p / 0.6 } else { 5.0 + (p - 0.6) / 0.4 }, 1e-4);
        }
    }
}
