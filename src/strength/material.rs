//! Yielding: the strength that follows from a random yield energy, and stresses in three directions (Barlow, 1998).

use std::f64::consts::PI;

use crate::distributions::{Distribution, moments_by_quantiles};
use crate::error::{Result, finite, positive, require};
use crate::numeric::INF;
use crate::numeric::logs::Tails;

/// A strength whose yield energy, coefficient * strength^exponent, has a known mean over a population.
pub struct YieldEnergy {
    exponent: f64,
    threshold: f64,
    /// The mean of strength^exponent, less the threshold's.
    excess: f64,
    population: f64,
}

impl YieldEnergy {
    pub fn new(coefficient: f64, exponent: f64, threshold: f64, mean_energy: f64, population: f64) -> Result<Self> {
        require!(finite("threshold", threshold)? >= 0.0, "the threshold cannot be negative");
        require!(
            population >= 2.0 && population.floor() == population,
            "the population is a whole number from 2, or inf"
        );
        let excess = positive("mean_energy", mean_energy)? / positive("coefficient", coefficient)?
            - threshold.powf(positive("exponent", exponent)?);
        require!(excess > 0.0 && excess < INF, "the mean energy must exceed the energy at the threshold");
        Ok(Self { exponent, threshold, excess, population })
    }

    /// The energy beyond the threshold's, over its mean.
    fn energy(&self, x: f64) -> f64 {
        let (x, m) = (x.max(self.threshold), self.exponent);
        x.powf(m) * if x > 0.0 && x < INF { -(m * (self.threshold / x).ln()).exp_m1() } else { 1.0 } / self.excess
    }
}

impl Distribution for YieldEnergy {
    fn support(&self) -> (f64, f64) {
        (self.threshold, self.quantile(Tails::UPPER_END))
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        let (z, n) = (self.energy(x), self.population);
        if x < self.threshold || z >= n {
            return -INF;
        }
        let ln_slope =
            (self.exponent / self.excess).ln() + crate::numeric::logs::power_term(self.exponent - 1.0, x.ln());
        self.tails(x).ln_survival + ln_slope + (-1.0 / n).ln_1p() - (-z / n).ln_1p()
    }

    fn tails(&self, x: f64) -> Tails {
        let (z, n) = (self.energy(x), self.population);
        Tails::from_ln_survival(if n == INF { -z } else { (n - 1.0) * (-(z / n).min(1.0)).ln_1p() })
    }

    fn quantile(&self, p: Tails) -> f64 {
        let n = self.population;
        let z = if n == INF { -p.ln_survival } else { -n * (p.ln_survival / (n - 1.0)).exp_m1() };
        (self.threshold.powf(self.exponent) + z * self.excess).powf(self.exponent.recip()).max(self.threshold)
    }

    fn mean(&self) -> f64 {
        moments_by_quantiles(self, false)
    }

    fn sd(&self) -> f64 {
        moments_by_quantiles(self, true)
    }
}

/// Stresses at a point at which z is a principal direction.
pub struct StressState {
    /// Of Mohr's circle in the x-y plane.
    pub centre: f64,
    pub radius: f64,
    /// From the greatest.
    pub principal: [f64; 3],
}

impl StressState {
    pub fn new(x: f64, y: f64, shear: f64, z: f64) -> Result<Self> {
        [x, y, shear, z].into_iter().try_for_each(|stress| finite("a stress", stress).map(drop))?;
        let (centre, radius) = (0.5 * x + 0.5 * y, (0.5 * x - 0.5 * y).hypot(shear));
        let mut principal = [centre + radius, centre - radius, z];
        principal.sort_by(|a, b| b.total_cmp(a));
        Ok(Self { centre, radius, principal })
    }

    pub fn max_shear(&self) -> f64 {
        0.5 * (self.principal[0] - self.principal[2])
    }

    pub fn von_mises(&self) -> f64 {
        let [a, b, c] = self.principal;
        (a - b).hypot(b - c).hypot(a - c) / 2f64.sqrt()
    }

    /// The energy of distortion in a unit volume, and the whole strain energy.
    pub fn energies(&self, modulus: f64, poisson: f64) -> Result<(f64, f64)> {
        require!(poisson > -1.0 && poisson <= 0.5, "poisson_ratio lies between -1 and 0.5, unlike {poisson}");
        let distortion = self.von_mises().powi(2) * (1.0 + poisson) / (3.0 * positive("youngs_modulus", modulus)?);
        Ok((
            distortion,
            distortion + (1.0 - 2.0 * poisson) * self.principal.iter().sum::<f64>().powi(2) / (6.0 * modulus),
        ))
    }

    /// The chances that the normal stress, and the size of the shear, pass a level on a random axis in the x-y plane.
    pub fn exceedance(&self, level: f64) -> Result<(f64, f64)> {
        let fraction =
            |above: f64| if above >= self.radius { 0.0 } else { (above / self.radius).max(-1.0).acos() / PI };
        Ok((fraction(finite("level", level)? - self.centre), (2.0 * fraction(level)).min(1.0)))
    }
}
