//! The linear mixed model behind paths, the Wiener process and destructive tests.
//!
//! A rotation turns a unit's readings into two sums that depend on its intercept and slope, and residuals that are pure
//! noise. Units with one schedule and temperature then reduce to the mean and the scatter of those sums.

use rustc_hash::FxHashMap;

use super::model::{Start, increments};
use super::parameters::*;
use super::readings::{Intercept, Reading, Readings, Standardised, mean};
use crate::error::{Result, require};
use crate::inference::dual::Number;
use crate::numeric::normal::{self, LN_SQRT_2PI};
use crate::numeric::pool;

/// With intercept a and slope b, `sums` has the mean (r11 a + r12 b, r22 b), where `design` is (r11, r12, r22).
#[derive(Clone, Copy, Debug, Default)]
pub struct Rotated {
    pub design: [f64; 3],
    pub sums: [f64; 2],
    pub residual_squares: f64,
}

impl Rotated {
    pub fn of(readings: &[Reading], scales: &Scales) -> Self {
        let points =
            Vec::from_iter(readings.iter().map(|row| (scales.standard_time(row.time), scales.wear(row.value))));
        let (root, level) = ((points.len() as f64).sqrt(), mean(points.iter().map(|point| point.1)));
        // From the first time, so that equal times leave no rounding error to pass for a spread.
        let centre = points[0].0 + mean(points.iter().map(|point| point.0 - points[0].0));
        let sum = |f: &dyn Fn(f64, f64) -> f64| points.iter().map(|(s, y)| f(s - centre, y - level)).sum::<f64>();
        let squares = sum(&|s, _| s * s);
        let slope = if squares > 0.0 { sum(&|s, y| s * y) / squares } else { 0.0 };
        Self {
            design: [root, root * centre, squares.sqrt()],
            sums: [root * level, slope * squares.sqrt()],
            residual_squares: sum(&|s, y| (y - slope * s).powi(2)),
        }
    }

    /// Of a Wiener process, from its steps of time and wear.
    fn of_increments(steps: &[(f64, f64)]) -> Self {
        let (span, rise) = steps.iter().fold((0.0, 0.0), |sum, step| (sum.0 + step.0, sum.1 + step.1));
        let residual_squares = steps.iter().map(|(ds, dy)| (dy - ds * rise / span).powi(2) / ds).sum();
        Self { design: [0.0, 0.0, span.sqrt()], sums: [0.0, rise / span.sqrt()], residual_squares }
    }
}

/// Units of one design and temperature.
struct Group {
    design: [f64; 3],
    arrhenius: f64,
    censored: bool,
    count: f64,
    mean: [f64; 2],
    /// The triangular factor of the sums of squares and products about that mean, in the order of `design`.
    scatter: [f64; 3],
}

impl Group {
    /// Welford's update, with a Givens rotation for the factor.
    fn add(&mut self, sums: [f64; 2]) {
        self.count += 1.0;
        let gaps = [0, 1].map(|i| sums[i] - self.mean[i]);
        self.mean = [0, 1].map(|i| self.mean[i] + gaps[i] / self.count);
        let ([d1, d2], [c11, c12, c22]) = (gaps.map(|gap| gap * (1.0 - 1.0 / self.count).sqrt()), self.scatter);
        self.scatter = match c11.hypot(d1) {
            0.0 => [0.0, c12, c22.hypot(d2)],
            h => [h, (c11 * c12 + d1 * d2) / h, c22.hypot((c11 * d2 - d1 * c12) / h)],
        };
    }

    /// The sum over the units of the square of weights . sums - offset.
    fn squares(&self, weights: [f64; 2], offset: f64) -> f64 {
        let ([w1, w2], [c11, c12, c22]) = (weights, self.scatter);
        let gap = w1 * self.mean[0] + w2 * self.mean[1] - offset;
        self.count * gap * gap + (w1 * c11 + w2 * c12).powi(2) + (w2 * c22).powi(2)
    }

    /// The unit vector along which the slope moves the sums, and how far it does.
    fn along_slope(&self, intercept: Intercept) -> ([f64; 2], f64) {
        let [_, r12, r22] = self.design;
        match r12.hypot(r22) {
            length if length == 0.0 || intercept == Intercept::Random => ([0.0, 1.0], r22),
            length => ([r12 / length, r22 / length], length),
        }
    }
}

pub struct MixedModel {
    groups: Vec<Group>,
    intercept: Intercept,
    unit_effect: bool,
    /// The sign of the wear that a censored reading hides.
    hidden: f64,
    /// Neither counts censored readings.
    observations: f64,
    units: f64,
    residual_squares: f64,
    constant: f64,
}

impl MixedModel {
    pub fn new(readings: &Readings, chosen: &Standardised, unit_effect: bool, accelerated: bool) -> Result<Self> {
        let Standardised { scales, intercept, skips_start, .. } = chosen;
        let (mut groups, mut positions) = (Vec::<Group>::new(), FxHashMap::default());
        let (mut observations, mut units, mut residual_squares, mut constant) = (0.0, 0.0, 0.0, 0.0);
        let mut add = |own: Rotated, count: usize, last: &Reading| {
            let (censored, [r11, r12, r22]) = (last.censored, own.design);
            let term = arrhenius(last.celsius).ok().filter(|_| accelerated && last.time > 0.0);
            let arrhenius = term.map_or(0.0, |term| term - scales.reference);
            let key = [r11, r12, r22, arrhenius, if censored { own.sums[0] } else { f64::NAN }].map(f64::to_bits);
            let position = *positions.entry(key).or_insert(groups.len());
            if position == groups.len() {
                groups.push(Group {
                    design: own.design,
                    arrhenius,
                    censored,
                    count: 0.0,
                    mean: [0.0; 2],
                    scatter: [0.0; 3],
                });
            }
            groups[position].add(own.sums);
            if !censored {
                (observations, units) = (observations + count as f64, units + 1.0);
                residual_squares += own.residual_squares;
            }
        };
        for (i, unit) in readings.units().enumerate() {
            let (aged, last) = (&unit[unit.partition_point(|row| row.time == 0.0)..], &unit[unit.len() - 1]);
            let used = if *skips_start { aged } else { unit };
            match scales.kind {
                Kind::Destructive => used.chunks(1).for_each(|one| add(Rotated::of(one, scales), 1, &one[0])),
                Kind::Path if !used.is_empty() => {
                    require!(
                        !accelerated || aged.iter().all(|row| row.celsius == last.celsius),
                        "unit {i}: its temperature changes, but a path needs one for each unit. If each oven numbers \
                         its units from 1, give them labels that differ"
                    );
                    add(Rotated::of(used, scales), used.len(), last);
                }
                Kind::Wiener if unit.len() > 1 => {
                    let steps = increments(i, unit, scales)?;
                    constant -= 0.5 * steps.iter().map(|step| step.0.ln()).sum::<f64>();
                    add(Rotated::of_increments(&steps), steps.len(), last);
                }
                _ => {}
            }
        }
        constant -= observations * (LN_SQRT_2PI + scales.size.abs().ln());
        let (intercept, hidden) = (*intercept, scales.size.signum());
        Ok(Self { groups, intercept, unit_effect, hidden, observations, units, residual_squares, constant })
    }

    pub fn cost(&self) -> usize {
        self.groups.len()
    }

    pub fn ln_likelihood<T: Number>(&self, values: &Values<T>) -> T {
        let (variance, precision) = (values[NOISE].times(2.0).exp(), values[NOISE].times(-2.0).exp());
        let some = |groups: &[Group]| {
            groups.iter().fold(T::constant(0.0), |sum, group| sum + self.term(group, values, variance, precision))
        };
        let sum = match self.groups.len() {
            ..=2048 => some(&self.groups),
            _ => pool::map(self.groups.chunks(2048), some).into_iter().fold(T::constant(0.0), |sum, one| sum + one),
        };
        let noise = values[NOISE].times(self.observations - 2.0 * self.units);
        (sum - noise - precision.times(0.5 * self.residual_squares)).plus(self.constant)
    }

    fn term<T: Number>(&self, group: &Group, values: &Values<T>, variance: T, precision: T) -> T {
        let ([r11, r12, r22], [c11, c12, c22], count) = (group.design, group.scatter, group.count);
        let accelerated =
            |x: T| if group.arrhenius == 0.0 { x } else { x * values[ENERGY].times(group.arrhenius).exp() };
        let slope = accelerated(values[SLOPE]);
        let e1 = (values[INTERCEPT].times(r11) + slope.times(r12)).plus(-group.mean[0]);
        if group.censored {
            let z = (e1 * values[NOISE].times(-1.0).exp()).times(-self.hidden);
            let slopes = || {
                let hazard = normal::ln_hazard(z.value()).exp();
                [-hazard, -hazard * (hazard - z.value())]
            };
            return z.chain(normal::ln_survival(z.value()), slopes).times(count);
        }
        let e2 = slope.times(r22).plus(-group.mean[1]);
        let plain = (e1 * e1 + e2 * e2).times(count).plus(c11 * c11 + c12 * c12 + c22 * c22);
        if !self.unit_effect {
            return values[NOISE].times(-2.0 * count) - (plain * precision).times(0.5);
        }
        // The sums have the covariance G G' + variance I. Its determinant and adjugate are sums of squares, so that
        // nothing cancels when the noise is small.
        let (square, spread) = (|x: T| x * x, accelerated(values[SLOPE_SD]));
        let (g11, g21) = (values[CORRELATION].times(r11) + spread.times(r12), spread.times(r22));
        let g21_squared = square(g21);
        let mut determinant = variance * (variance + square(g11) + g21_squared);
        let mut quadratic = variance * plain
            + square(g21 * e1 - g11 * e2).times(count)
            + square(g21.times(c11) - g11.times(c12))
            + square(g11.times(c22));
        if self.intercept == Intercept::Random {
            let g12_squared = square(values[INTERCEPT_SD].times(r11));
            determinant = determinant + g12_squared * (variance + g21_squared);
            quadratic = quadratic + g12_squared * square(e2).times(count).plus(c12 * c12 + c22 * c22);
        }
        let d = determinant.value();
        let inverse = determinant.chain(1.0 / d, || [-1.0 / (d * d), 2.0 / (d * d * d)]);
        (determinant.ln().times(count) + quadratic * inverse).times(-0.5)
    }

    fn total(&self, f: impl Fn(&Group) -> f64) -> f64 {
        self.groups.iter().map(f).sum()
    }

    /// The variances that noise alone gives a typical unit's own intercept and slope.
    pub fn noise_variances(&self, values: &Values) -> [f64; 2] {
        let (mut of_intercept, mut of_slope, mut count) = (0.0, 0.0, 0.0);
        for group in &self.groups {
            let ([r11, r12, r22], length) = (group.design, group.along_slope(self.intercept).1);
            let factor = if group.arrhenius == 0.0 { 1.0 } else { (2.0 * values[ENERGY] * group.arrhenius).exp() };
            let share = if r12 == 0.0 || !self.unit_effect { 1.0 } else { r22 * r22 / (r12 * r12 + r22 * r22) };
            of_intercept += group.count * r11 * r11 * share;
            of_slope += group.count * length * length * factor;
            count += group.count;
        }
        [of_intercept, of_slope].map(|information| (2.0 * values[NOISE]).exp() * count / information.max(1e-12))
    }

    /// By least squares. An activation energy that is not given is the best of a grid.
    pub fn start(&self, energy: Option<f64>) -> Start {
        let along = |group: &Group| group.along_slope(self.intercept);
        let dot = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1];
        // At right angles to the slope's direction, the sums depend only on the intercept.
        let across = |group: &Group| {
            let [w1, w2] = group.along_slope(Intercept::Common).0;
            ([w2, -w1], w2 * group.design[0])
        };
        let information = self.total(|group| group.count * across(group).1.powi(2));
        let within = match self.intercept != Intercept::Known && information > 0.0 {
            true => self.total(|group| group.count * across(group).1 * dot(across(group).0, group.mean)) / information,
            false => 0.0,
        };
        let pooled = self.intercept == Intercept::Common && !self.unit_effect;
        let line = |energy: f64| {
            let x = |group: &Group| along(group).1 * (energy * group.arrhenius).exp();
            let (mut xx, mut xy, mut sx, mut sy, mut n) = (0.0, 0.0, 0.0, 0.0, 0.0);
            for group in &self.groups {
                let (m, x, weights) = (group.count, x(group), along(group).0);
                let y = if pooled {
                    group.mean[0]
                } else {
                    dot(weights, group.mean) - weights[0] * group.design[0] * within
                };
                (xx, xy, sx, sy, n) = (xx + m * x * x, xy + m * x * y, sx + m * x, sy + m * y, n + m);
            }
            if pooled {
                (xx, xy) = (xx - sx * sx / n, xy - sx * sy / n);
            }
            let slope = if xx > 0.0 { xy / xx } else { 0.0 };
            (slope * xy, energy, if pooled { (sy - slope * sx) / n } else { within }, slope)
        };
        let reach = self.groups.iter().map(|group| group.arrhenius.abs()).fold(0.0, f64::max);
        let energy_scale = if reach > 1e-6 { 1.0 / reach } else { 1.0 };
        let grid = (-6..=16).map(|step| line(f64::from(step) * 0.4 * energy_scale));
        let (_, energy, intercept, slope) = match energy {
            None if reach > 1e-6 => {
                grid.reduce(|best, next| if next.0 > best.0 { next } else { best }).unwrap_or_default()
            }
            _ => line(energy.unwrap_or(0.5)),
        };
        let mut values = [0.0; 7];
        (values[INTERCEPT], values[SLOPE], values[ENERGY]) = (intercept, slope, energy);
        let factor = |group: &Group| (energy * group.arrhenius).exp();
        let between = self.total(|group| {
            let (weights, length) = along(group);
            group.squares(weights, weights[0] * group.design[0] * intercept + length * factor(group) * slope)
        });
        let off_line = self.total(|group| group.squares(across(group).0, across(group).1 * intercept));
        let units = self.total(|group| if along(group).1 > 0.0 && !group.censored { group.count } else { 0.0 });
        let common = f64::from(self.intercept == Intercept::Common);
        let (squares, freedom) = match (self.unit_effect, self.intercept) {
            (false, _) => (off_line + between, self.observations - common - 1.0),
            (true, Intercept::Random) => (0.0, self.observations - self.units - units),
            (true, _) => (off_line, self.observations - units - common),
        };
        let noise = ((self.residual_squares + squares) / freedom.max(1.0)).sqrt();
        values[NOISE] = if noise > 1e-9 { noise.ln() } else { -3.0 };
        let least = self.noise_variances(&values);
        if self.unit_effect {
            let information = self.total(|group| group.count * (along(group).1 * factor(group)).powi(2));
            values[SLOPE_SD] = (between / information).max(0.3 * least[1]).sqrt();
        }
        if self.intercept == Intercept::Random {
            values[INTERCEPT_SD] = (off_line / information).max(0.3 * least[0]).sqrt();
        }
        let first = self.groups.first().map(|group| (group.design, group.arrhenius));
        let one_age = pooled && self.groups.iter().all(|group| Some((group.design, group.arrhenius)) == first);
        Start { values, units: if one_age { 0.0 } else { units }, freedom, has_noise: noise > 1e-9, energy_scale }
    }
}
