//! The families that are a location and a scale in log time, for models that work in those two numbers.

use crate::distributions::{Domain, Family, LocationScale, Parameters, Standard, Timescale};
use crate::error::{Result, bail, positive};

#[derive(Clone, Copy)]
pub struct LogFamily {
    pub family: &'static Family,
    pub standard: Standard,
    pub location_index: usize,
    /// The location is this times the unconstrained value of its parameter.
    pub location_slope: f64,
    /// The shape or sigma, which an exponential lacks.
    pub shape_index: Option<usize>,
    /// ln inverse scale is this times the logarithm of that parameter.
    pub shape_sign: f64,
}

impl LogFamily {
    pub fn new(family: &'static Family) -> Result<Self> {
        let known = ["Weibull", "Lognormal", "Loglogistic", "Exponential"].contains(&family.name);
        let (true, Some(standard), Some(fitting)) = (known, family.standard(), &family.fitting) else {
            bail!(Data, "this model takes a Weibull, Lognormal, Loglogistic or Exponential life, not {}", family.name)
        };
        let of = |domain: Domain| family.parameters.iter().position(|parameter| parameter.domain == domain);
        Ok(Self {
            family,
            standard,
            location_index: fitting.location_index,
            location_slope: fitting.location_slope,
            shape_index: of(Domain::Shape).or(of(Domain::Spread)),
            shape_sign: if of(Domain::Spread).is_some() { -1.0 } else { 1.0 },
        })
    }

    pub fn shape_name(&self) -> &'static str {
        self.shape_index.map_or("shape", |index| self.family.parameters[index].name)
    }

    /// ln inverse scale, if the shape is given or the family has none.
    pub fn known_shape(&self, given: Option<f64>) -> Result<Option<f64>> {
        let given = given.map(|value| positive(self.shape_name(), value)).transpose()?;
        Ok(if self.shape_index.is_none() { Some(0.0) } else { given.map(|value| self.shape_sign * value.ln()) })
    }

    pub fn distribution(&self, location: f64, ln_inverse_scale: f64) -> LocationScale {
        let (standard, timescale) = (self.standard, Timescale::Log { start: 0.0 });
        LocationScale { standard, timescale, location, inverse_scale: ln_inverse_scale.exp(), ln_inverse_scale }
    }

    pub fn parameters(&self, location: f64, ln_inverse_scale: f64) -> Parameters {
        let mut parameters = Parameters::default();
        parameters[self.location_index] = location / self.location_slope;
        if let Some(index) = self.shape_index {
            parameters[index] = (self.shape_sign * ln_inverse_scale).exp();
        }
        parameters
    }
}
