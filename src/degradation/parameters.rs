//! The parameters of every model, in standard units and in the user's.
//!
//! In standard units wear rises, its root mean square is 1, the last reading is at time 1, and slopes are those at a
//! reference temperature amid the data. So no result depends on the user's units.

use crate::accelerated::KELVIN_PER_EV;
use crate::distributions::Link;
use crate::error::{Result, bail, did_you_mean, finite, require};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Path,
    Wiener,
    Gamma,
    Destructive,
}

impl Kind {
    pub fn is_process(self) -> bool {
        matches!(self, Self::Wiener | Self::Gamma)
    }
}

/// Indexed by the constants below. Those that a model lacks are 0.
pub type Values<T = f64> = [T; 7];

pub const INTERCEPT: usize = 0;
/// For a gamma process, ln of its shape rate over its rate.
pub const SLOPE: usize = 1;
/// This and the next two are the Cholesky factor of the covariance of slope and intercept. They may have either sign,
/// so that a variance of 0 is an ordinary maximum. For a gamma process it is the rate's coefficient of variation.
pub const SLOPE_SD: usize = 2;
pub const CORRELATION: usize = 3;
pub const INTERCEPT_SD: usize = 4;
/// ln of the noise's sd, of the diffusion, or of a gamma process's shape rate.
pub const NOISE: usize = 5;
pub const ENERGY: usize = 6;

/// The order in which users see them.
pub const SHOWN: [usize; 7] = [INTERCEPT, INTERCEPT_SD, SLOPE, SLOPE_SD, CORRELATION, NOISE, ENERGY];

/// From the user's units to standard ones.
#[derive(Clone, Copy, Debug)]
pub struct Scales {
    pub kind: Kind,
    pub log_value: bool,
    /// The value, or its log, is `origin + size * wear`. The size is negative for a value that falls.
    pub origin: f64,
    pub size: f64,
    pub time: f64,
    pub power: f64,
    /// As wear.
    pub limit: f64,
    /// The `arrhenius` term at the reference temperature, and that in use less this.
    pub reference: f64,
    pub in_use: f64,
}

/// ln of the acceleration factor is the activation energy times the change in this.
pub fn arrhenius(celsius: f64) -> Result<f64> {
    require!(finite("a temperature", celsius)? > -273.15, "{celsius} degrees Celsius is not above absolute zero");
    Ok(-KELVIN_PER_EV / (celsius + 273.15))
}

pub fn transformed(name: &str, value: f64, log_value: bool) -> Result<f64> {
    require!(
        finite(name, value)? > 0.0 || !log_value,
        "{name} is {value}, but with log_value=True it must be positive"
    );
    Ok(if log_value { value.ln() } else { value })
}

impl Scales {
    pub fn wear(&self, value: f64) -> f64 {
        ((if self.log_value { value.ln() } else { value }) - self.origin) / self.size
    }

    pub fn value(&self, wear: f64) -> f64 {
        let y = self.origin + self.size * wear;
        if self.log_value { y.exp() } else { y }
    }

    pub fn standard_time(&self, time: f64) -> f64 {
        if self.power == 1.0 { time / self.time } else { (time / self.time).powf(self.power) }
    }

    pub fn name(&self, index: usize) -> &'static str {
        match (self.kind, index) {
            (Kind::Wiener, SLOPE) => "drift",
            (Kind::Wiener, SLOPE_SD) => "drift_sd",
            (Kind::Wiener, NOISE) => "diffusion",
            (Kind::Gamma, SLOPE) => "rate",
            (Kind::Gamma, SLOPE_SD) => "rate_cv",
            (Kind::Gamma, NOISE) => "shape_rate",
            (Kind::Destructive, NOISE) => "sigma",
            _ => {
                ["intercept_mean", "slope", "slope_sd", "correlation", "intercept_sd", "noise_sd", "activation_energy"]
                    [index]
            }
        }
    }

    pub fn index(&self, name: &str, among: &[usize]) -> Result<usize> {
        let names = Vec::from_iter(among.iter().map(|&index| self.name(index)));
        let Some(found) = names.iter().position(|own| *own == name) else {
            let hint = did_you_mean(name, names.iter().copied());
            bail!(Data, "this model has no parameter {name:?}; it has {}{hint}", names.join(", "))
        };
        Ok(among[found])
    }

    pub fn link(&self, index: usize) -> Link {
        match index {
            SLOPE_SD | INTERCEPT_SD | NOISE => Link::Log,
            SLOPE if self.kind == Kind::Gamma => Link::Log,
            _ => Link::Identity,
        }
    }

    pub fn range(&self, index: usize) -> (f64, f64) {
        if index == CORRELATION { (-1.0, 1.0) } else { self.link(index).range() }
    }

    /// The user's unconstrained value is `offset + factor * own`, where `own` is on the same link in standard units.
    /// It depends only on parameters that come later in `SHOWN`.
    fn offset_and_factor(&self, index: usize, values: &Values) -> (f64, f64) {
        let (ln_size, ln_time) = (self.size.abs().ln(), self.power * self.time.ln());
        let ln_slope = ln_size - ln_time + values[ENERGY] * self.in_use;
        match (self.kind, index) {
            (Kind::Gamma, SLOPE) => (values[NOISE] - ln_size, -1.0),
            (Kind::Gamma, NOISE) => (-ln_time, 1.0),
            (Kind::Gamma, _) | (_, CORRELATION | ENERGY) => (0.0, 1.0),
            (Kind::Wiener, NOISE) => (ln_size - 0.5 * ln_time, 1.0),
            (_, INTERCEPT) => (self.origin, self.size),
            (_, SLOPE) => (0.0, ln_slope.exp().copysign(self.size)),
            (_, SLOPE_SD) => (ln_slope, 1.0),
            _ => (ln_size, 1.0),
        }
    }

    /// A parameter as the user sees it, on its link.
    pub fn unconstrained(&self, index: usize, values: &Values) -> f64 {
        let (offset, factor) = self.offset_and_factor(index, values);
        offset + factor * on_link(index, values)
    }

    /// The inverse of that, as far as `on_link`.
    pub fn standard(&self, index: usize, unconstrained: f64, values: &Values) -> f64 {
        let (offset, factor) = self.offset_and_factor(index, values);
        (unconstrained - offset) / factor
    }
}

/// In standard units, with standard deviations in logarithms and the correlation as itself.
pub fn on_link(index: usize, values: &Values) -> f64 {
    let intercept_sd = || values[CORRELATION].hypot(values[INTERCEPT_SD]);
    match index {
        SLOPE_SD => values[SLOPE_SD].abs().ln(),
        INTERCEPT_SD => intercept_sd().ln(),
        CORRELATION if values[CORRELATION] * values[SLOPE_SD] == 0.0 => 0.0,
        CORRELATION => values[CORRELATION] * values[SLOPE_SD].signum() / intercept_sd(),
        _ => values[index],
    }
}

/// The inverse of `on_link`. The correlation must be set before the intercept's sd.
pub fn set(index: usize, own: f64, values: &mut Values) {
    match index {
        SLOPE_SD => values[SLOPE_SD] = own.exp(),
        INTERCEPT_SD => {
            let (sd, correlation) = (own.exp(), values[CORRELATION]);
            values[CORRELATION] = sd * correlation;
            values[INTERCEPT_SD] = sd * (1.0 - correlation * correlation).max(0.0).sqrt();
        }
        _ => values[index] = own,
    }
}
