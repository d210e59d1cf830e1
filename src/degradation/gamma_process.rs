//! The gamma process, whose rate may vary between units (Lawless and Crowder, 2004).

use std::f64::consts::PI;

use rustc_hash::FxHashMap;

use super::model::{Start, increments};
use super::parameters::{NOISE, SLOPE, SLOPE_SD, Scales, Values};
use super::readings::{Readings, mean};
use crate::error::{Result, require};
use crate::inference::dual::Number;
use crate::numeric::gamma::{digamma, ln_gamma, trigamma};

pub struct GammaProcess {
    /// Each distinct step of time, with its count; or, of very many, nodes and weights that give the same sums.
    steps: Vec<(f64, f64)>,
    /// Each unit's span of time, and its wear over that.
    units: Vec<(f64, f64)>,
    /// Their sums.
    totals: (f64, f64),
    unit_effect: bool,
    /// The sum of the steps of time, each times ln of its wear.
    weighted_logs: f64,
    constant: f64,
    /// The squares of the steps of wear about each unit's own mean, per unit of time.
    residual_squares: f64,
}

impl GammaProcess {
    pub fn new(readings: &Readings, scales: &Scales, unit_effect: bool) -> Result<Self> {
        let (mut counts, mut units) = (FxHashMap::<u64, f64>::default(), Vec::new());
        let (mut weighted_logs, mut constant, mut residual_squares) = (0.0, 0.0, 0.0);
        for (i, unit) in readings.units().enumerate().filter(|(_, unit)| unit.len() > 1) {
            let steps = increments(i, unit, scales)?;
            let (span, rise) = steps.iter().fold((0.0, 0.0), |sum, step| (sum.0 + step.0, sum.1 + step.1));
            for (&(ds, dy), pair) in steps.iter().zip(unit.windows(2)) {
                require!(
                    dy > 0.0,
                    "unit {i}: the reading goes from {} to {} at time {}, but in a gamma process every step is towards \
                     the limit. For readings with noise, use the \"path\" or the \"wiener\" model",
                    pair[0].value,
                    pair[1].value,
                    pair[1].time
                );
                *counts.entry(ds.to_bits()).or_default() += 1.0;
                weighted_logs += ds * dy.ln();
                constant -= (dy * scales.size.abs()).ln();
                residual_squares += (dy - ds * rise / span).powi(2) / ds;
            }
            units.push((span, rise));
        }
        let mut steps = Vec::from_iter(counts.into_iter().map(|(bits, count)| (f64::from_bits(bits), count)));
        steps.sort_by(|a, b| a.0.total_cmp(&b.0));
        let totals = units.iter().fold((0.0, 0.0), |sum, unit| (sum.0 + unit.0, sum.1 + unit.1));
        Ok(Self { steps: condensed(steps), units, totals, unit_effect, weighted_logs, constant, residual_squares })
    }

    pub fn cost(&self) -> usize {
        self.steps.len() + self.units.len()
    }

    pub fn ln_likelihood<T: Number>(&self, values: &Values<T>) -> T {
        let (shape, ln_rate) = (values[NOISE].exp(), values[NOISE] - values[SLOPE]);
        let (a, rate) = (shape.value(), ln_rate.exp());
        let over_steps = |f: fn(f64) -> f64, power: i32| {
            self.steps.iter().map(|(ds, count)| count * ds.powi(power) * f(a * ds)).sum::<f64>()
        };
        let gammas = shape.chain(over_steps(ln_gamma, 0), || [over_steps(digamma, 1), over_steps(trigamma, 2)]);
        let shared = (shape * ln_rate.times(self.totals.0).plus(self.weighted_logs) - gammas).plus(self.constant);
        if !self.unit_effect {
            return shared - rate.times(self.totals.1);
        }
        let variance = values[SLOPE_SD] * values[SLOPE_SD];
        let mut last = (f64::NAN, shared);
        self.units.iter().fold(shared, |sum, &(span, rise)| {
            let (own_shape, scaled) = (shape.times(span), rate.times(rise));
            if span != last.0 {
                last = (span, ln_gamma_ratio(own_shape, variance));
            }
            sum + last.1 - (own_shape * variance).plus(1.0) * scaled * ln_1p_over(scaled * variance)
        })
    }

    /// The squared coefficient of variation that chance alone gives a typical unit's wear.
    pub fn noise_variance(&self, values: &Values) -> f64 {
        (-values[NOISE]).exp() * self.units.len() as f64 / self.totals.0
    }

    /// By the method of moments.
    pub fn start(&self) -> Start {
        let (units, slope) = (self.units.len() as f64, self.totals.1 / self.totals.0);
        let freedom =
            self.steps.iter().map(|step| step.1).sum::<f64>().round() - if self.unit_effect { units } else { 1.0 };
        let between = self.units.iter().map(|(span, rise)| (rise - slope * span).powi(2) / span).sum::<f64>();
        let squares = self.residual_squares + if self.unit_effect { 0.0 } else { between };
        let (noise, mut values) = ((squares / freedom.max(1.0)).sqrt() / slope, [0.0; 7]);
        (values[SLOPE], values[NOISE]) = (slope.ln(), if noise > 1e-5 { -2.0 * noise.ln() } else { 3.0 });
        if self.unit_effect {
            let variance = mean(self.units.iter().map(|(span, rise)| (rise / span / slope - 1.0).powi(2)));
            values[SLOPE_SD] = variance.max(0.3 * self.noise_variance(&values)).min(1.0).sqrt();
        }
        Start { values, units, freedom, has_noise: noise > 1e-5, energy_scale: 1.0 }
    }
}

/// A sum over the sorted steps of a function that is smooth in their logarithm needs only its values at a few Chebyshev
/// nodes in each short range. The error is that of rounding.
fn condensed(steps: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    const NODES: usize = 10;
    let angle = |j: usize| PI * (j as f64 + 0.5) / NODES as f64;
    let range = |step: &(f64, f64)| (2.0 * step.0.ln()).floor();
    let condense = |own: &[(f64, f64)]| {
        if own.len() <= NODES {
            return own.to_vec();
        }
        let (start, mut moments) = (range(&own[0]), [0.0; NODES]);
        for (ds, count) in own {
            let x = 2.0 * (2.0 * ds.ln() - start) - 1.0;
            let mut pair = (1.0, x);
            for moment in &mut moments {
                *moment += count * pair.0;
                pair = (pair.1, 2.0 * x * pair.1 - pair.0);
            }
        }
        let node = |j: usize| {
            let sum: f64 = (1..NODES).map(|k| moments[k] * (k as f64 * angle(j)).cos()).sum();
            ((0.5 * start + 0.25 * (1.0 + angle(j).cos())).exp(), (moments[0] + 2.0 * sum) / NODES as f64)
        };
        (0..NODES).map(node).collect()
    };
    steps.chunk_by(|a, b| range(a) == range(b)).flat_map(condense).collect()
}

fn inverse<T: Number>(x: T) -> T {
    let r = 1.0 / x.value();
    x.chain(r, || [-r * r, 2.0 * r * r * r])
}

/// ln(1 + x) / x, which is smooth at 0.
fn ln_1p_over<T: Number>(x: T) -> T {
    let u = x.value();
    if u < 1e-3 {
        let value = 1.0 - u * (0.5 - u * (1.0 / 3.0 - u * (0.25 - u * 0.2)));
        return x.chain(value, || [-0.5 + u * (2.0 / 3.0 - u * (0.75 - u * 0.8)), 2.0 / 3.0 - u * (1.5 - u * 2.4)]);
    }
    let value = u.ln_1p() / u;
    x.chain(value, || {
        let first = (1.0 / (1.0 + u) - value) / u;
        [first, -((1.0 + u).powi(-2) + 2.0 * first) / u]
    })
}

/// ln(Gamma(k + a) / (Gamma(k) k^a)) for k = 1 / variance. Stirling's series keeps it smooth at a variance of 0.
fn ln_gamma_ratio<T: Number>(a: T, variance: T) -> T {
    if variance.value() > 0.1 {
        let ln_gamma = |x: T| x.chain(ln_gamma(x.value()), || [digamma(x.value()), trigamma(x.value())]);
        return ln_gamma(inverse(variance) + a) - ln_gamma(inverse(variance)) + a * variance.ln();
    }
    let remainder = |w: T| {
        let terms = [-1.0 / 1680.0, 1.0 / 1260.0, -1.0 / 360.0, 1.0 / 12.0];
        w * terms.into_iter().fold(T::constant(1.0 / 1188.0), |sum, term| (sum * w * w).plus(term))
    };
    let x = a * variance;
    a * ((a.plus(-0.5) * variance).plus(1.0) * ln_1p_over(x)).plus(-1.0) + remainder(variance * inverse(x.plus(1.0)))
        - remainder(variance)
}
