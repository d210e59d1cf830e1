//! Pseudo-failures: the age at which each unit's own least-squares line reaches the limit.

use super::mixed_model::Rotated;
use super::readings::{Intercept, Options, Readings};
use crate::error::{Result, Warning, bail, require};

/// Each has an entry for every unit. A unit that heads away from the limit is censored at its last reading.
#[derive(Default)]
pub struct PseudoFailures {
    pub ages: Vec<f64>,
    pub failed: Vec<bool>,
    /// Of the value, or its log, against the power of time.
    pub intercepts: Vec<f64>,
    pub slopes: Vec<f64>,
    pub rising: bool,
    pub warnings: Vec<Warning>,
}

pub fn pseudo_failures(readings: &Readings, options: &Options) -> Result<PseudoFailures> {
    let chosen = readings.standardised(options)?;
    let (scales, known) = (chosen.scales, chosen.intercept == Intercept::Known);
    require!(
        chosen.intercept != Intercept::Common,
        "each unit has its own line, so intercept is \"zero\" or \"random\""
    );
    let mut found = PseudoFailures { rising: scales.size > 0.0, warnings: chosen.warnings, ..Default::default() };
    for (i, unit) in readings.units().enumerate() {
        let Rotated { design: [r11, r12, r22], sums: [u1, u2], .. } = Rotated::of(unit, &scales);
        let slope = if known { (r12 * u1 + r22 * u2) / (r12 * r12 + r22 * r22) } else { u2 / r22 };
        if !slope.is_finite() {
            bail!(
                NoEstimate,
                "unit {i}: it was read at only one time, which gives no line; leave it out, or fit a path"
            );
        }
        let intercept = if known { 0.0 } else { (u1 - r12 * slope) / r11 };
        require!(
            intercept < scales.limit,
            "unit {i}: its line is already past the limit at time 0; check limit= and direction=, or leave the unit out"
        );
        let age = scales.time * ((scales.limit - intercept) / slope).powf(scales.power.recip());
        // Rounding may leave equal readings with a slope.
        let failed = slope > 1e-13 && age.is_finite();
        found.ages.push(if failed { age } else { unit[unit.len() - 1].time });
        found.failed.push(failed);
        found.intercepts.push(scales.origin + scales.size * intercept);
        found.slopes.push(scales.size * slope / scales.time.powf(scales.power));
    }
    Ok(found)
}
