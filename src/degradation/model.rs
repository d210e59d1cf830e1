//! Any of the degradation models, for the estimation engine.

use std::array::from_fn;

use ndarray::{Array1, Array2};

use super::first_passage::{FirstPassage, Wear};
use super::gamma_process::GammaProcess;
use super::mixed_model::{MixedModel, Rotated};
use super::parameters::*;
use super::readings::{Intercept, Options, Reading, Readings, Standardised};
use crate::distributions::{FamilyDistribution, Link};
use crate::error::{Result, bail, finite, require};
use crate::inference::dual::{Dual, Number};
use crate::model::{Derivatives, LifeModel, Model, Parameter};

/// First estimates, and what the data can support.
pub struct Start {
    pub values: Values,
    /// Those whose readings say something of the slope.
    pub units: f64,
    /// The degrees of freedom for the noise.
    pub freedom: f64,
    pub has_noise: bool,
    pub energy_scale: f64,
}

/// The steps of standard time and of wear between a unit's readings.
pub fn increments(position: usize, unit: &[Reading], scales: &Scales) -> Result<Vec<(f64, f64)>> {
    let step = |pair: &[Reading]| {
        let ds = match scales.power {
            1.0 => (pair[1].time - pair[0].time) / scales.time,
            _ => scales.standard_time(pair[1].time) - scales.standard_time(pair[0].time),
        };
        require!(
            ds > 1e-100,
            "unit {position}: there are two readings at time {}, but a process has one value at a time; average them, \
             or use the \"path\" model",
            pair[1].time
        );
        Ok((ds, scales.wear(pair[1].value) - scales.wear(pair[0].value)))
    };
    unit.windows(2).map(step).collect()
}

/// What one unit's own readings say, in standard units.
#[derive(Clone, Copy, Debug)]
pub struct History {
    rotated: Rotated,
    /// The span of standard time, the wear over it, and the last level.
    span: f64,
    rise: f64,
    level: f64,
    age: f64,
    arrhenius: f64,
}

impl History {
    /// The unit stays at its temperature. With none it is in use. If it is known to have worn `from_origin`, a process
    /// counts the step from there to the first reading.
    pub(super) fn new(readings: &Readings, scales: &Scales, from_origin: bool) -> Result<Self> {
        require!(scales.kind != Kind::Destructive, "a destructive test follows no unit, so it gives no remaining life");
        require!(readings.units().len() == 1, "a remaining life is that of one unit; give only its readings");
        require!(!readings.has_several_temperatures(), "the unit's temperature changes, but a path needs one");
        let unit = &readings.rows[..];
        for row in unit {
            transformed("a reading", row.value, scales.log_value)?;
            require!(!row.censored, "the reading at {} is censored, so it cannot be used here", row.time);
            require!(
                !scales.kind.is_process() || scales.wear(row.value) < scales.limit,
                "the reading of {} at {} has reached the limit, so the unit has failed and has no remaining life",
                row.value,
                row.time
            );
            require!(
                scales.wear(row.value).abs().max(scales.standard_time(row.time)) < 1e50,
                "the reading of {} at {} is out of all proportion to the model; check its units",
                row.value,
                row.time
            );
        }
        let steps = if scales.kind.is_process() { increments(0, unit, scales)? } else { Vec::new() };
        if let Some(i) = steps.iter().position(|step| scales.kind == Kind::Gamma && step.1 < 0.0) {
            bail!(
                Data,
                "the reading at {} moves away from the limit, which a gamma process cannot do",
                unit[i + 1].time
            );
        }
        let first = match from_origin && scales.kind.is_process() && unit[0].time > 0.0 {
            true => (scales.standard_time(unit[0].time), scales.wear(unit[0].value)),
            false => (0.0, 0.0),
        };
        require!(
            scales.kind != Kind::Gamma || first.1 >= 0.0,
            "the reading at {} is further from the limit than a new unit's {}; add this unit's own reading at time 0",
            unit[0].time,
            scales.value(0.0)
        );
        let (span, rise) = steps.iter().fold(first, |sum, step| (sum.0 + step.0, sum.1 + step.1));
        let last = unit[unit.len() - 1];
        let own = arrhenius(last.celsius).ok().filter(|_| scales.reference != 0.0);
        let arrhenius = own.map_or(scales.in_use, |own| own - scales.reference);
        Ok(Self {
            rotated: Rotated::of(unit, scales),
            span,
            rise,
            level: scales.wear(last.value),
            age: last.time,
            arrhenius,
        })
    }
}

/// The life of a new unit in use or, given its `history`, what is left of one unit's.
pub fn life(scales: &Scales, values: &Values, history: Option<&History>) -> FirstPassage {
    let factor = (values[ENERGY] * history.map_or(scales.in_use, |own| own.arrhenius)).exp();
    let (slope, spread, noise) = (values[SLOPE] * factor, values[SLOPE_SD] * factor, values[NOISE].exp());
    let (span, rise, level, age) = history.map_or((0.0, 0.0, 0.0, 0.0), |own| (own.span, own.rise, own.level, own.age));
    let (level, wear) = match scales.kind {
        Kind::Wiener => {
            let total = noise * noise + spread * spread * span;
            let drift = (slope * noise * noise + spread * spread * rise) / total;
            (level, Wear::Wiener { drift, drift_sd: spread.abs() * noise / total.sqrt(), diffusion: noise })
        }
        Kind::Gamma => {
            let (rate, variance) = ((values[NOISE] - values[SLOPE]).exp(), spread * spread);
            let gain = 1.0 + noise * span * variance;
            let rate = rate * gain / (1.0 + rate * rise * variance);
            (level, Wear::Gamma { shape: noise, rate, cv: (variance / gain).sqrt() })
        }
        Kind::Destructive => {
            (values[INTERCEPT], Wear::Line { slope, variances: [noise * noise, 0.0, 0.0], working: false })
        }
        Kind::Path => {
            // The unit's coefficients are linear in two standard normal variables, which its readings update.
            let Rotated { design: [r11, r12, r22], sums, .. } = history.map(|own| own.rotated).unwrap_or_default();
            let (now, shared, own) = (scales.standard_time(age), values[CORRELATION], values[INTERCEPT_SD]);
            let rows =
                [[r11 * shared + r12 * spread, r11 * own], [r22 * spread, 0.0]].map(|row| row.map(|g| g / noise));
            let gaps = [sums[0] - r11 * values[INTERCEPT] - r12 * slope, sums[1] - r22 * slope].map(|gap| gap / noise);
            let dot = |p: [f64; 2], q: [f64; 2]| p[0] * q[0] + p[1] * q[1];
            let cross = |p: [f64; 2], q: [f64; 2]| p[0] * q[1] - p[1] * q[0];
            let determinant = 1.0 + dot(rows[0], rows[0]) + dot(rows[1], rows[1]) + cross(rows[0], rows[1]).powi(2);
            let covariance =
                |p, q| (dot(p, q) + rows.iter().map(|&row| cross(row, p) * cross(row, q)).sum::<f64>()) / determinant;
            let shift = |p| covariance(p, rows[0]) * gaps[0] + covariance(p, rows[1]) * gaps[1];
            let (of_level, of_slope) = ([shared + spread * now, own], [spread, 0.0]);
            let variances =
                [covariance(of_level, of_level), covariance(of_level, of_slope), covariance(of_slope, of_slope)];
            let wear = Wear::Line { slope: slope + shift(of_slope), variances, working: history.is_some() };
            (values[INTERCEPT] + slope * now + shift(of_level), wear)
        }
    };
    FirstPassage { wear, distance: scales.limit - level, age, scales: *scales, end: f64::INFINITY }
}

enum Likelihood {
    Normal(MixedModel),
    Gamma(GammaProcess),
}

pub struct DegradationModel {
    likelihood: Likelihood,
    pub scales: Scales,
    pub start: Start,
    /// The elements of `Values` that make up theta, in the order in which they are shown.
    pub free: Vec<usize>,
    /// The others.
    fixed: Values,
    parameters: Vec<Parameter>,
}

impl DegradationModel {
    pub fn new(readings: &Readings, options: &Options, chosen: &Standardised) -> Result<Self> {
        let (scales, accelerated, mut fixed) = (chosen.scales, options.celsius.is_some(), [0.0; 7]);
        require!(
            options.unit_effect || scales.kind != Kind::Path,
            "without a unit effect all paths would reach the limit at one age; unit_effect=False is for a process"
        );
        let unit_effect = options.unit_effect && scales.kind != Kind::Destructive;
        fixed[ENERGY] = finite("activation_energy", options.energy.unwrap_or(0.0))?;
        require!(fixed[ENERGY].abs() <= 10.0, "activation_energy is in electronvolts, and is usually from 0.3 to 1.5");
        let likelihood = match scales.kind {
            Kind::Gamma => Likelihood::Gamma(GammaProcess::new(readings, &scales, unit_effect)?),
            _ => Likelihood::Normal(MixedModel::new(readings, chosen, unit_effect, accelerated)?),
        };
        let estimates_energy = accelerated && options.energy.is_none();
        let start = match &likelihood {
            Likelihood::Normal(model) => model.start((!estimates_energy).then_some(fixed[ENERGY])),
            Likelihood::Gamma(model) => model.start(),
        };
        let is_free = |index: &usize| match *index {
            INTERCEPT => chosen.intercept != Intercept::Known,
            INTERCEPT_SD | CORRELATION => chosen.intercept == Intercept::Random,
            SLOPE_SD => unit_effect,
            ENERGY => estimates_energy,
            _ => true,
        };
        let free = Vec::from_iter(SHOWN.into_iter().filter(is_free));
        let mut model = Self { likelihood, scales, start, free, fixed, parameters: Vec::new() };
        let [of_intercept, of_slope] = model.variances(&model.start.values).map(|[own, noise]| (own + noise).sqrt());
        let parameter = |&index: &usize| {
            Parameter::new(scales.name(index), Link::Identity).with_scale(match index {
                SLOPE if scales.kind != Kind::Gamma => of_slope.max(0.5 * model.start.values[SLOPE].abs()),
                SLOPE | SLOPE_SD => of_slope,
                NOISE => 1.0,
                ENERGY => model.start.energy_scale,
                _ => of_intercept,
            })
        };
        model.parameters = model.free.iter().map(parameter).collect();
        Ok(model)
    }

    /// Refuses data that cannot determine a parameter, unless it `has_prior`.
    pub fn check(&self, readings: &Readings, has_prior: impl Fn(usize) -> bool) -> Result<()> {
        let unknown = |index: usize| self.free.contains(&index) && !has_prior(index);
        let (Start { units, freedom, has_noise, .. }, kind) = (&self.start, self.scales.kind);
        if *units == 0.0 {
            bail!(NoEstimate, "nothing was read at two different times, so the readings show no rate of degradation");
        }
        if unknown(ENERGY) && !readings.has_several_temperatures() {
            bail!(
                NoEstimate,
                "the units were aged at one temperature, so the data do not determine the activation energy. Test at a \
                 second one, or assume it, as in activation_energy=0.7"
            );
        }
        let needed = 2.0 + f64::from(unknown(ENERGY));
        if (unknown(SLOPE_SD) && *units < needed) || (unknown(INTERCEPT_SD) && *units < 2.0) {
            bail!(
                NoEstimate,
                "the variation between units needs repeated readings of {needed} units or more, and these data have \
                 them of {}. Give bt.degradation.posterior a prior on {}{}",
                if *units == 1.0 { "one unit".into() } else { units.to_string() },
                self.scales.name(if unknown(SLOPE_SD) { SLOPE_SD } else { INTERCEPT_SD }),
                if kind.is_process() { ", or take all units to be alike with unit_effect=False" } else { "" }
            );
        }
        if unknown(NOISE) && *freedom < 1.0 + f64::from(kind == Kind::Destructive && unknown(ENERGY)) {
            let advice = match kind {
                Kind::Path if self.free.contains(&INTERCEPT_SD) => {
                    "Take three of each unit, or give intercept=\"common\""
                }
                Kind::Destructive => "Test more specimens",
                _ => "Take more of each unit",
            };
            bail!(
                NoEstimate,
                "there are too few readings to tell their scatter from the degradation. {advice}. If each specimen is \
                 read once, the model is \"destructive\""
            );
        }
        if unknown(NOISE) && !has_noise {
            bail!(
                NoEstimate,
                "the readings lie exactly on straight lines, so the likelihood has no maximum; use \
                 bt.degradation.pseudo_failures"
            );
        }
        require!(
            self.ln_likelihood_of(&self.start.values).is_finite()
                && self.parameters.iter().all(|p| p.scale.is_normal()),
            "the readings span too wide a range for floating point; check them, and the temperatures"
        );
        Ok(())
    }

    /// The number of terms in the likelihood.
    pub fn cost(&self) -> usize {
        match &self.likelihood {
            Likelihood::Normal(model) => model.cost(),
            Likelihood::Gamma(model) => model.cost(),
        }
    }

    /// Of a typical unit's own estimates of its intercept and of its slope: the parts from the unit and from noise.
    pub fn variances(&self, values: &Values) -> [[f64; 2]; 2] {
        let noise = match &self.likelihood {
            Likelihood::Normal(model) => model.noise_variances(values),
            Likelihood::Gamma(model) => [1.0, model.noise_variance(values)],
        };
        [[values[CORRELATION].powi(2) + values[INTERCEPT_SD].powi(2), noise[0]], [values[SLOPE_SD].powi(2), noise[1]]]
    }

    pub fn values<T: Number>(&self, theta: &[f64]) -> Values<T> {
        let mut values = from_fn(|index| T::constant(self.fixed[index]));
        self.free.iter().enumerate().for_each(|(i, &index)| values[index] = T::linear(theta[i], i, 1.0));
        values
    }

    pub fn theta(&self, values: &Values) -> Vec<f64> {
        self.free.iter().map(|&index| values[index]).collect()
    }

    pub fn ln_likelihood_of<T: Number>(&self, values: &Values<T>) -> T {
        match &self.likelihood {
            Likelihood::Normal(model) => model.ln_likelihood(values),
            Likelihood::Gamma(model) => model.ln_likelihood(values),
        }
    }

    fn by_duals<const N: usize>(&self, theta: &[f64]) -> Derivatives {
        let (Dual::<N> { value, gradient, hessian }, size) = (self.ln_likelihood_of(&self.values(theta)), theta.len());
        let hessian = Array2::from_shape_fn((size, size), |(i, j)| hessian[i][j]);
        Derivatives { value, gradient: Array1::from(gradient[..size].to_vec()), hessian }
    }
}

impl Model for DegradationModel {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        self.ln_likelihood_of::<f64>(&self.values(theta)).max(f64::NEG_INFINITY)
    }

    /// With few units of unequal designs there may be a second maximum, at a much smaller or larger variance.
    fn starts(&self) -> Vec<Vec<f64>> {
        let several = self.free.contains(&SLOPE_SD) && self.start.units < 50.0 && self.cost() > 1;
        let scaled = |factor: &f64| {
            let spread = |index: usize| if matches!(index, SLOPE_SD | INTERCEPT_SD) { *factor } else { 1.0 };
            self.theta(&from_fn(|index| self.start.values[index] * spread(index)))
        };
        [1.0, 0.1, 3.0][..if several { 3 } else { 1 }].iter().map(scaled).collect()
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        Some(match theta.len() {
            ..=3 => self.by_duals::<3>(theta),
            4 => self.by_duals::<4>(theta),
            5 | 6 => self.by_duals::<6>(theta),
            _ => self.by_duals::<7>(theta),
        })
    }
}

impl LifeModel for DegradationModel {
    type Condition = Option<History>;

    fn distribution(&self, theta: &[f64], history: &Option<History>) -> FamilyDistribution {
        FamilyDistribution::other(life(&self.scales, &self.values(theta), history.as_ref()))
    }

    fn signed(&self) -> bool {
        false
    }
}
