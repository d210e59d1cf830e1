//! Life-stress models. Each makes ln life linear in its coefficients.

use crate::error::{Result, bail, finite, positive, require};

/// One electronvolt over Boltzmann's constant.
pub const KELVIN_PER_EV: f64 = 1.602_176_634e-19 / 1.380_649e-23;

/// The temperature is in kelvin. NaN stands for a stress that was not given.
#[derive(Clone, Copy, Debug)]
pub struct Stress {
    pub temperature: f64,
    pub load: f64,
    pub humidity: f64,
}

impl Stress {
    pub fn of([temperature, load, humidity]: [f64; 3]) -> Self {
        Self { temperature, load, humidity }
    }

    pub fn values(self) -> [f64; 3] {
        [self.temperature, self.load, self.humidity]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Slope {
    ActivationEnergy,
    Exponent,
    LoadCoefficient,
    HumidityExponent,
}

impl Slope {
    pub fn name(self) -> &'static str {
        match self {
            Self::ActivationEnergy => "activation_energy",
            Self::Exponent => "exponent",
            Self::LoadCoefficient => "load_coefficient",
            Self::HumidityExponent => "humidity_exponent",
        }
    }

    /// The stress that a test must vary to learn it.
    pub fn stress(self) -> &'static str {
        match self {
            Self::ActivationEnergy => "temperature",
            Self::Exponent | Self::LoadCoefficient => "load",
            Self::HumidityExponent => "humidity",
        }
    }

    /// What it multiplies in ln life.
    pub fn covariate(self, stress: Stress) -> f64 {
        match self {
            Self::ActivationEnergy => KELVIN_PER_EV / stress.temperature,
            Self::Exponent => -stress.load.ln(),
            Self::LoadCoefficient => -stress.load / stress.temperature,
            Self::HumidityExponent => -stress.humidity.ln(),
        }
    }
}

#[derive(Debug)]
pub struct LifeStressForm {
    pub name: &'static str,
    pub slopes: &'static [Slope],
    /// Life is also proportional to the temperature to this power.
    temperature_power: f64,
}

static FORMS: [LifeStressForm; 6] = {
    use Slope::*;
    const fn form(name: &'static str, slopes: &'static [Slope], temperature_power: f64) -> LifeStressForm {
        LifeStressForm { name, slopes, temperature_power }
    }
    [
        form("Arrhenius", &[ActivationEnergy], 0.0),
        form("Eyring", &[ActivationEnergy], -1.0),
        form("Power", &[Exponent], 0.0),
        form("PowerArrhenius", &[ActivationEnergy, Exponent], 0.0),
        form("Thermofluctuation", &[ActivationEnergy, LoadCoefficient], 0.0),
        form("TemperatureHumidity", &[ActivationEnergy, HumidityExponent], 0.0),
    ]
};

impl LifeStressForm {
    pub fn named(name: &str) -> Result<&'static Self> {
        match FORMS.iter().find(|form| form.name == name) {
            Some(form) => Ok(form),
            None => bail!(Data, "{name} is not a life-stress model; try Arrhenius or Power"),
        }
    }

    /// A stress that the life-stress model ignores is refused, since it would seem to count. `resting` allows a load or
    /// humidity of 0.
    pub fn check(&self, stress: Stress, resting: bool) -> Result<Stress> {
        for (name, value) in ["temperature", "load", "humidity"].into_iter().zip(stress.values()) {
            let used = self.slopes.iter().any(|slope| slope.stress() == name);
            require!(used || value.is_nan(), "the {} life-stress model takes no {name}", self.name);
            if !used {
                continue;
            }
            require!(!value.is_nan(), "the {name} is missing, and the {} life-stress model needs it", self.name);
            let may_be_zero = name != "temperature" && (resting || self.slopes.contains(&Slope::LoadCoefficient));
            if name == "temperature" {
                require!(finite(name, value)? > 0.0, "the temperature is {value} K, at or below absolute zero");
            } else if value != 0.0 || !may_be_zero {
                positive(name, value)?;
            }
            require!(
                name != "humidity" || value <= 1.0,
                "humidity is a fraction: for {value}% write {}",
                value / 100.0
            );
        }
        Ok(stress)
    }

    /// What each slope multiplies in ln of the life at a stress over that at the `origin`.
    pub fn covariates(&self, stress: Stress, origin: Stress) -> [f64; 2] {
        [0, 1].map(|j| self.slopes.get(j).map_or(0.0, |slope| slope.covariate(stress) - slope.covariate(origin)))
    }

    /// The part of ln life that has no coefficient.
    pub fn offset(&self, stress: Stress) -> f64 {
        if self.temperature_power == 0.0 { 0.0 } else { self.temperature_power * stress.temperature.ln() }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct LifeStressModel {
    pub form: &'static LifeStressForm,
    pub ln_constant: f64,
    /// As many as the form has, and then zeros.
    pub slopes: [f64; 2],
}

impl LifeStressModel {
    pub fn new(form: &'static LifeStressForm, constant: f64, given: &[f64]) -> Result<Self> {
        require!(
            given.len() == form.slopes.len(),
            "the {} life-stress model has {} slopes",
            form.name,
            form.slopes.len()
        );
        let mut slopes = [0.0; 2];
        for (i, slope) in form.slopes.iter().enumerate() {
            slopes[i] = finite(slope.name(), given[i])?;
        }
        Ok(Self { form, ln_constant: positive("constant", constant)?.ln(), slopes })
    }

    pub fn ln_life(&self, stress: Stress) -> f64 {
        let terms = self.form.slopes.iter().zip(self.slopes).filter(|term| term.1 != 0.0);
        self.ln_constant
            + self.form.offset(stress)
            + terms.map(|(slope, value)| value * slope.covariate(stress)).sum::<f64>()
    }

    /// How many hours of `service` an hour of the `test` is worth.
    pub fn factor(&self, test: Stress, service: Stress) -> Result<f64> {
        Ok((self.ln_life(self.form.check(service, false)?) - self.ln_life(self.form.check(test, false)?)).exp())
    }

    /// The constant and the slopes.
    pub fn values(&self) -> Vec<f64> {
        [&[self.ln_constant.exp()], &self.slopes[..self.form.slopes.len()]].concat()
    }
}
