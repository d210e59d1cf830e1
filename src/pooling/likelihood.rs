//! One group's likelihood, and its integral over a normal distribution of its location.
//!
//! The integral is by the trapezoidal rule about the mode. The step allows both for the curvature there and for the sharp
//! edge that survivors put on a group with no failures, which defeats a Gauss-Hermite rule.

use crate::data::Row;
use crate::distributions::{LocationScale, Standard};
use crate::model::location_scale::{self, Observed, Terms};
use crate::numeric::{INF, roots, vector};

const MOST_NODES: usize = 20_000;

#[derive(Clone, Copy)]
pub struct Accuracy {
    /// The step, in standard deviations at the mode and in widths of an edge.
    pub steps: (f64, f64),
    /// The rule ends where the log integrand has fallen so far.
    pub depth: f64,
}

/// About six digits, twelve digits, and six digits of a quantile.
pub const ROUGH: Accuracy = Accuracy { steps: (1.05, 0.75), depth: 13.0 };
pub const FULL: Accuracy = Accuracy { steps: (0.7, 0.35), depth: 32.0 };
pub const FINE: Accuracy = Accuracy { steps: (0.14, 0.12), depth: 24.0 };

/// Evenly spaced nodes for a log integrand that includes a standard normal density, less its constant.
pub struct Rule {
    pub centre: f64,
    pub step: f64,
    depth: f64,
}

impl Rule {
    /// `slopes` gives the first two derivatives of the log likelihood. An `edge` is one over the width of its sharpest.
    pub fn new(mut slopes: impl FnMut(f64) -> (f64, f64), start: f64, sd: f64, edge: f64, accuracy: Accuracy) -> Self {
        let mut curvature = 1.0;
        let gap = |u: f64| {
            let (first, second) = slopes(u);
            curvature = (1.0 - second).max(1.0);
            ((u - first).clamp(-1e300, 1e300), curvature)
        };
        let centre = roots::newton(gap, start, 1.0, 0.1 * sd);
        let step = (curvature / accuracy.steps.0.powi(2) + (edge / accuracy.steps.1).powi(2)).sqrt().recip();
        Self { centre, step, depth: accuracy.depth }
    }

    /// Visits the nodes upwards from the centre and then downwards. `visit` is also told of the first node on each side,
    /// and gives the log integrand. False if that never dies away.
    #[inline]
    pub fn walk(&self, mut visit: impl FnMut(f64, Option<f64>) -> f64) -> bool {
        let mut top = -INF;
        [(self.centre, self.step), (self.centre - self.step, -self.step)].into_iter().all(|(first, step)| {
            for i in 0..MOST_NODES {
                let value = visit(first + i as f64 * step, (i == 0).then_some(step));
                top = top.max(value);
                if value < top - self.depth || !value.is_finite() {
                    return top.is_finite();
                }
            }
            false
        })
    }

    /// ln of the weight of each node.
    pub fn ln_weight(&self) -> f64 {
        self.step.ln() - crate::numeric::normal::LN_SQRT_2PI
    }
}

/// Log ages, measured from the group's latest, with their weights.
#[derive(Default)]
struct Ages {
    y: Vec<f64>,
    weights: Vec<f64>,
}

impl Ages {
    fn push(&mut self, y: f64, weight: f64) {
        self.y.push(y);
        self.weights.push(weight);
    }
}

#[derive(Default)]
pub struct GroupRows {
    origin: f64,
    exact: Ages,
    /// A late entry is a survivor with a negative weight. Where the rows are `reduced`, the failures are here too.
    right: Ages,
    left: Ages,
    interval: (Ages, Vec<f64>),
    /// Whether the likelihood at one shape is three sums, as it is for a Weibull with no intervals.
    reduced: bool,
    pub failures: f64,
    failure_sum: f64,
    ln_jacobian: f64,
    /// How sharply the survivors cut off short lives, per unit of the standard variable.
    edge: f64,
}

impl GroupRows {
    pub fn new(rows: impl Iterator<Item = Row>, standard: Standard) -> Self {
        let rows = Vec::from_iter(rows.filter(|row| row.lower > 0.0 || !row.survived()));
        let latest = rows.iter().map(|row| if row.survived() { row.lower } else { row.upper }).reduce(f64::max);
        let origin = latest.unwrap_or(1.0).ln();
        let reduced =
            standard == Standard::SmallestExtremeValue && rows.iter().all(|row| row.exact() || row.survived());
        let units: f64 = rows.iter().map(|row| row.count).sum();
        let edge = if standard == Standard::Normal { (1.0 + units.ln_1p()).sqrt() } else { 1.0 };
        let mut group = Self { origin, reduced, edge: if rows.is_empty() { 0.0 } else { edge }, ..Self::default() };
        for row in rows {
            let y = row.lower.ln() - origin;
            group.failures += if row.survived() { 0.0 } else { row.count };
            if row.exact() {
                group.failure_sum += row.count * y;
                group.ln_jacobian -= row.count * (y + origin);
            }
            match () {
                () if reduced || row.survived() => group.right.push(y, row.count),
                () if row.exact() => group.exact.push(y, row.count),
                () if row.lower <= 0.0 => group.left.push(row.upper.ln() - origin, row.count),
                () => {
                    group.interval.0.push(y, row.count);
                    group.interval.1.push(row.upper.ln() - origin);
                }
            }
            if row.entry > 0.0 {
                group.right.push(row.entry.ln() - origin, -row.count);
            }
        }
        group
    }

    /// The sums of weight * y^n * exp(k y), where they are all that is needed.
    pub fn sums(&self, k: f64) -> [f64; 3] {
        if self.reduced { vector::exp_moments(&self.right.y, Some(&self.right.weights), k) } else { [0.0; 3] }
    }

    fn observed(&self) -> impl Iterator<Item = (Observed<'_>, Option<&[f64]>)> {
        [
            (Observed::Exact(&self.exact.y), &self.exact),
            (Observed::RightCensored(&self.right.y), &self.right),
            (Observed::LeftCensored(&self.left.y), &self.left),
            (Observed::Interval(&self.interval.0.y, &self.interval.1), &self.interval.0),
        ]
        .into_iter()
        .filter(|(observed, _)| !observed.is_empty())
        .map(|(observed, ages)| (observed, Some(&ages.weights[..])))
    }
}

/// A group's likelihood at one shape, as a function of u, where its location is that of `life` plus `spread` times u.
pub struct Conditional<'a> {
    pub rows: &'a GroupRows,
    pub life: LocationScale,
    pub spread: f64,
    pub sums: [f64; 3],
}

impl Conditional<'_> {
    fn life_at(&self, u: f64) -> LocationScale {
        LocationScale { location: self.life.location + self.spread * u - self.rows.origin, ..self.life }
    }

    /// With derivatives in the location and ln inverse scale.
    #[inline]
    pub fn terms(&self, u: f64) -> Terms {
        let (rows, life) = (self.rows, self.life_at(u));
        if !rows.reduced {
            let start = Terms { value: rows.ln_jacobian, ..Terms::default() };
            return rows.observed().fold(start, |sum, (kind, weights)| sum + location_scale::sum(&life, kind, weights));
        }
        let (k, r, d, [m0, m1, m2]) = (life.inverse_scale, rows.failures, -life.location, self.sums);
        let (factor, z) = ((k * d).min(600.0).exp(), k * (rows.failure_sum + r * d));
        let (h, hz, hzz) = (factor * m0, k * factor * (m1 + d * m0), k * k * factor * (m2 + d * (2.0 * m1 + d * m0)));
        Terms {
            value: r * life.ln_inverse_scale + z - h + rows.ln_jacobian,
            gradient: [k * (h - r), r + z - hz],
            hessian: [-k * k * h, k * (h - r + hz), z - hz - hzz],
        }
    }

    pub fn rule(&self, accuracy: Accuracy) -> Rule {
        let (rows, k) = (self.rows, self.life.inverse_scale);
        let (steepness, r) = (k * self.spread, rows.failures);
        let precision = steepness * steepness * r;
        // The group's own estimate, drawn towards the population's.
        let ln_excess = || (self.sums[0] / r).ln() + k * (rows.origin - self.life.location);
        let start = if rows.reduced && r > 0.0 { ln_excess() * steepness * r / (1.0 + precision) } else { 0.0 };
        let slopes = |u: f64| {
            let terms = self.terms(u);
            (self.spread * terms.gradient[0], self.spread * self.spread * terms.hessian[0])
        };
        let sd = (1.0 + precision + steepness * steepness).sqrt().recip();
        Rule::new(slopes, if start.is_finite() { start } else { 0.0 }, sd, steepness * rows.edge, accuracy)
    }

    /// Gives `visit` the log integrand at each node and, with `SLOPE`, its derivative.
    #[inline]
    pub fn walk<const SLOPE: bool>(&self, rule: &Rule, mut visit: impl FnMut(f64, f64, f64)) -> bool {
        let (rows, steepness) = (self.rows, self.life.inverse_scale * self.spread);
        if !rows.reduced {
            return rule.walk(|u, _| {
                let life = self.life_at(u);
                let value = |(kind, weights)| location_scale::sum_values(&life, kind, weights);
                let terms = match SLOPE {
                    true => self.terms(u),
                    false => {
                        Terms { value: rows.ln_jacobian + rows.observed().map(value).sum::<f64>(), ..Terms::default() }
                    }
                };
                visit(u, terms.value - 0.5 * u * u, self.spread * terms.gradient[0] - u);
                terms.value - 0.5 * u * u
            });
        }
        // From node to node the cumulative hazard changes by one factor.
        let (k, r, d) = (self.life.inverse_scale, rows.failures, rows.origin - self.life.location);
        let constant = r * self.life.ln_inverse_scale + k * (rows.failure_sum + r * d) + rows.ln_jacobian;
        let (mut hazard, mut factor) = (0.0, 0.0);
        rule.walk(|u, turn| {
            match turn {
                None if hazard > 1e-290 => hazard *= factor,
                _ => hazard = self.sums[0] * (k * d - steepness * u).min(600.0).exp(),
            }
            factor = turn.map_or(factor, |step| (-steepness * step).exp());
            let value = constant - r * steepness * u - hazard - 0.5 * u * u;
            visit(u, value, steepness * (hazard - r) - u);
            value
        })
    }

    pub fn ln_integral(&self, accuracy: Accuracy) -> f64 {
        let (rule, mut first, mut total) = (self.rule(accuracy), None, 0.0);
        let ended =
            self.walk::<false>(&rule, |_, value, _| total += (value - *first.get_or_insert(value)).exp().max(0.0));
        if ended { first.unwrap_or(-INF) + total.ln() + rule.ln_weight() } else { -INF }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distributions::{LOGNORMAL, WEIBULL};
    use crate::inference::LogFamily;
    use crate::numeric::normal;

    #[test]
    fn the_rule_agrees_with_a_fine_grid_for_groups_with_no_failures_and_with_thousands() {
        for (family, failures) in [(&WEIBULL, 0.0), (&WEIBULL, 3000.0), (&LOGNORMAL, 0.0), (&LOGNORMAL, 3000.0)] {
            let family = LogFamily::new(family).unwrap();
            let row = |lower: f64, upper: f64, count: f64| Row { lower, upper, count, entry: -INF };
            let rows = [row(4.0, 4.0, failures), row(9.0, INF, 20_000.0)].into_iter().filter(|row| row.count > 0.0);
            let (rows, life) = (GroupRows::new(rows, family.standard), family.distribution(4.0, 0.9));
            let group = Conditional { rows: &rows, life, spread: 1.5, sums: rows.sums(life.inverse_scale) };
            let grid = (-20_000..20_000).map(|i| f64::from(i) / 2000.0);
            let terms = Vec::from_iter(grid.map(|u| group.terms(u).value + normal::ln_pdf(u) - 2000f64.ln()));
            let exact = crate::numeric::logs::logsumexp(&terms);
            assert!((group.ln_integral(FULL) - exact).abs() < 1e-8);
            assert!((group.ln_integral(ROUGH) - exact).abs() < 1e-4);
        }
    }
}
