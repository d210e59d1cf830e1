//! Distributions for which inverse_scale * (y - location) is a standard variable, y being the time or its logarithm.

use super::distribution::without_pole;
use super::{Distribution, FamilyDistribution, Standard};
use crate::numeric::logs::{Tails, ln_exp_m1, logaddexp};
use crate::numeric::random::Stream;
use crate::numeric::{INF, normal, vector};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timescale {
    Linear,
    /// y = ln(t - start).
    Log {
        start: f64,
    },
}

impl Timescale {
    pub fn y(self, t: f64) -> f64 {
        match self {
            Self::Linear => t,
            Self::Log { start } if t <= start => -INF,
            Self::Log { start } => (t - start).ln(),
        }
    }

    pub fn time(self, y: f64) -> f64 {
        match self {
            Self::Linear => y,
            Self::Log { start } => start + y.exp(),
        }
    }

    /// ln dy/dt.
    pub fn ln_rate(self, y: f64) -> f64 {
        if self == Self::Linear { 0.0 } else { -y }
    }

    fn ln_time(self, y: f64) -> f64 {
        match self {
            Self::Log { start } if start >= 0.0 => logaddexp(start.ln(), y),
            _ => self.time(y).ln(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct LocationScale {
    pub standard: Standard,
    pub timescale: Timescale,
    pub location: f64,
    pub inverse_scale: f64,
    pub ln_inverse_scale: f64,
}

impl LocationScale {
    pub fn in_time(standard: Standard, location: f64, inverse_scale: f64) -> FamilyDistribution {
        FamilyDistribution::LocationScale(Self {
            standard,
            timescale: Timescale::Linear,
            location,
            inverse_scale,
            ln_inverse_scale: inverse_scale.ln(),
        })
    }

    pub fn in_log_time(standard: Standard, location: f64, inverse_scale: f64, start: f64) -> FamilyDistribution {
        let timescale = Timescale::Log { start };
        FamilyDistribution::LocationScale(Self {
            standard,
            timescale,
            location,
            inverse_scale,
            ln_inverse_scale: inverse_scale.ln(),
        })
    }

    pub fn z(&self, y: f64) -> f64 {
        self.inverse_scale * (y - self.location)
    }

    pub fn y_quantile(&self, p: Tails) -> f64 {
        self.location + self.standard.quantile(p) / self.inverse_scale
    }

    /// y at the mean life.
    pub fn y_of_mean(&self) -> f64 {
        let spread = self.inverse_scale.recip();
        match self.timescale {
            Timescale::Linear => self.location + spread * self.standard.moments().0,
            Timescale::Log { .. } => {
                self.location + spread * self.standard.core().0 + self.standard.ln_generating(spread)
            }
        }
    }

    /// A density or hazard of Z, as one of time. At either end of a logarithmic timescale it is a limit.
    fn per_time(&self, t: f64, of_z: impl Fn(f64) -> f64) -> f64 {
        let y = self.timescale.y(t);
        if y.is_finite() || self.timescale == Timescale::Linear {
            return self.ln_inverse_scale + of_z(self.z(y)) + self.timescale.ln_rate(y);
        }
        let (a, ln_c) = if y < 0.0 { self.standard.lower_asymptote() } else { self.standard.upper_asymptote() };
        match a * self.inverse_scale - 1.0 {
            _ if t < self.support().0 => -INF,
            0.0 => self.ln_inverse_scale + ln_c - self.location,
            power => power * y,
        }
    }
}

impl Distribution for LocationScale {
    fn support(&self) -> (f64, f64) {
        (self.timescale.time(-INF), INF)
    }

    fn is_memoryless(&self) -> bool {
        let exponential = match self.standard {
            Standard::LogGamma(gamma) => gamma.shape == 1.0,
            standard => standard == Standard::SmallestExtremeValue,
        };
        exponential && self.inverse_scale == 1.0 && self.timescale == Timescale::Log { start: 0.0 }
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        if x == INF { -INF } else { self.per_time(x, |z| self.standard.ln_pdf(z)) }
    }

    fn ln_hazard(&self, x: f64) -> f64 {
        self.per_time(x, |z| self.standard.ln_hazard(z))
    }

    fn tails(&self, x: f64) -> Tails {
        self.standard.tails(self.z(self.timescale.y(x)))
    }

    fn ln_cumulative_hazard(&self, x: f64) -> f64 {
        self.standard.ln_cumulative_hazard(self.z(self.timescale.y(x)))
    }

    fn quantile(&self, p: Tails) -> f64 {
        self.timescale.time(self.y_quantile(p))
    }

    fn ln_quantile(&self, p: Tails) -> f64 {
        self.timescale.ln_time(self.y_quantile(p))
    }

    fn mean(&self) -> f64 {
        self.timescale.time(self.y_of_mean())
    }

    fn ln_mean(&self) -> f64 {
        self.timescale.ln_time(self.y_of_mean())
    }

    fn sd(&self) -> f64 {
        if self.timescale == Timescale::Linear {
            self.standard.moments().1 / self.inverse_scale
        } else {
            self.ln_sd().exp()
        }
    }

    fn ln_sd(&self) -> f64 {
        let spread = self.inverse_scale.recip();
        match self.standard.ln_generating(2.0 * spread) {
            _ if self.timescale == Timescale::Linear => self.sd().ln(),
            INF => INF,
            second => self.y_of_mean() + 0.5 * ln_exp_m1(second - 2.0 * self.standard.ln_generating(spread)),
        }
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        self.timescale.time(self.location + self.standard.sample(stream) / self.inverse_scale)
    }

    fn ln_pdf_of_log(&self, y: f64) -> f64 {
        match self.timescale {
            Timescale::Log { start } if start == 0.0 || y > 700.0 => {
                self.ln_inverse_scale + self.standard.ln_pdf(self.z(y))
            }
            _ => self.ln_pdf(y.exp().max(self.support().0)) + y,
        }
    }

    fn add_ln_pdf_of_log(&self, y: &[f64], sums: &mut [f64]) {
        match (self.timescale, self.standard) {
            // The commonest prior of all, and a plain parabola.
            (Timescale::Log { start: 0.0 }, Standard::Normal) => {
                y.iter().zip(sums).for_each(|(y, sum)| *sum += self.ln_inverse_scale + normal::ln_pdf(self.z(*y)));
            }
            // Four transcendental functions a point, which repay taking a block at a time.
            (Timescale::Log { start }, Standard::Logistic { tail })
                if tail < 1e3 && y.iter().all(|y| y.abs() < 700.0) =>
            {
                let constant = self.ln_inverse_scale + tail.ln();
                for (y, sums) in y.chunks(16).zip(sums.chunks_mut(16)) {
                    let mut excess: [f64; 16] = std::array::from_fn(|i| y[i.min(y.len() - 1)]);
                    vector::exp(&mut excess);
                    vector::ln_beyond(&mut excess, start, 0.0, -INF);
                    let mut soft = excess.map(|excess| -self.z(excess).abs());
                    vector::exp(&mut soft);
                    vector::ln_beyond(&mut soft, -1.0, 0.0, -INF);
                    for (i, sum) in sums.iter_mut().enumerate() {
                        let z = self.z(excess[i]);
                        let ln_pdf = if z < 0.0 { z } else { -tail * z } - (tail + 1.0) * soft[i];
                        *sum += if z > -INF { constant + ln_pdf + y[i] - excess[i] } else { -INF };
                    }
                }
            }
            _ => y.iter().zip(sums).for_each(|(y, sum)| *sum += without_pole(self.ln_pdf_of_log(*y))),
        }
    }
}
