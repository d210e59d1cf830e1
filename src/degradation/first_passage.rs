//! The distribution of the time until wear reaches its limit.

use super::parameters::Scales;
use crate::distributions::Distribution;
use crate::error::Warning;
use crate::numeric::beta::{BetaDistribution, from_logit};
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::{Tails, logaddexp, logdiffexp};
use crate::numeric::{INF, Within, normal, panel, roots};

/// A normal slope may point away from the limit, which makes the mean life infinite however rare that is. A decision
/// would then count on a part that lasts for ever. So moments, and the lives that are passed on, stop at this
/// multiple of a typical path's time to the limit.
const HORIZON: f64 = 10.0;

/// The wear still to come, in standard units.
#[derive(Clone, Copy, Debug)]
pub enum Wear {
    /// A straight path. The variance of its level after x is `variances[0] + 2 variances[1] x + variances[2] x^2`.
    /// It may be known to be `working` now.
    Line {
        slope: f64,
        variances: [f64; 3],
        working: bool,
    },
    Wiener {
        drift: f64,
        drift_sd: f64,
        diffusion: f64,
    },
    Gamma {
        shape: f64,
        rate: f64,
        cv: f64,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct FirstPassage {
    pub wear: Wear,
    /// From the mean level now to the limit.
    pub distance: f64,
    /// The age now, from which lives are counted.
    pub age: f64,
    pub scales: Scales,
    /// Any unit that lasts so long fails then.
    pub end: f64,
}

impl FirstPassage {
    /// The standard time that passes in a further t.
    fn elapsed(&self, t: f64) -> f64 {
        match self.age {
            0.0 => self.scales.standard_time(t),
            age => self.scales.standard_time(age) * (self.scales.power * (t / age).ln_1p()).exp_m1(),
        }
    }

    /// The inverse of that.
    fn time(&self, x: f64) -> f64 {
        match self.age {
            0.0 => self.scales.time * x.powf(self.scales.power.recip()),
            age => age * ((x / self.scales.standard_time(age)).ln_1p() / self.scales.power).exp_m1(),
        }
    }

    /// The slope of `elapsed`.
    fn speed(&self, t: f64) -> f64 {
        self.scales.power / self.scales.time * ((self.age + t) / self.scales.time).powf(self.scales.power - 1.0)
    }

    pub fn mean_slope(&self) -> f64 {
        match self.wear {
            Wear::Line { slope, .. } | Wear::Wiener { drift: slope, .. } => slope,
            Wear::Gamma { shape, rate, .. } => shape / rate,
        }
    }

    /// The value of a typical unit after a further t.
    pub fn typical_value(&self, t: f64) -> f64 {
        self.scales.value(self.scales.limit - self.distance + self.mean_slope() * self.elapsed(t))
    }

    /// A typical standard time to the limit, and roughly the spread of its logarithm.
    pub(super) fn guess(&self) -> (f64, f64) {
        let slope = self.mean_slope().abs().max(1e-12);
        let (distance, squared) = match self.wear {
            Wear::Line { variances: [v0, v1, v2], .. } => {
                let distance = self.distance.max(v0.sqrt());
                (distance, (v0 / distance + 2.0 * v1 / slope) / distance + v2 / (slope * slope))
            }
            Wear::Wiener { drift_sd, diffusion, .. } => {
                (self.distance, (drift_sd / slope).powi(2) + diffusion * diffusion / (slope * self.distance))
            }
            Wear::Gamma { rate, cv, .. } => (self.distance + 0.3 / rate, cv * cv + 1.0 / (rate * self.distance)),
        };
        (distance / slope, squared.max(1e-18).sqrt().min(0.5))
    }

    /// How many standard deviations a straight path is past the limit.
    fn score(&self, slope: f64, [v0, v1, v2]: [f64; 3], x: f64) -> f64 {
        let (gap, sd) = (slope * x - self.distance, (v0 + x * (2.0 * v1 + x * v2)).max(0.0).sqrt());
        if sd == 0.0 { INF.copysign(gap) } else { gap / sd }
    }

    /// The highest score so far, since a unit that has failed stays so. The score turns at most once.
    fn highest_score(&self, slope: f64, variances: [f64; 3], x: f64) -> f64 {
        let [v0, v1, v2] = variances;
        let turn = -(slope * v0 + self.distance * v1) / (slope * v1 + self.distance * v2);
        let at = |x: f64| self.score(slope, variances, x);
        at(0.0).max(at(x)).max(if turn > 0.0 && turn < x { at(turn) } else { -INF })
    }

    /// Of a straight path being short of the limit now.
    pub fn ln_working(&self) -> f64 {
        match self.wear {
            Wear::Line { slope, variances, working: true } => normal::ln_survival(self.score(slope, variances, 0.0)),
            _ => 0.0,
        }
    }

    fn standard_tails(&self, x: f64) -> Tails {
        let (distance, x) = (self.distance, x.min(1e100));
        match self.wear {
            Wear::Line { slope, variances, working: false } => normal::tails(self.highest_score(slope, variances, x)),
            Wear::Line { slope, variances, working: true } => {
                let ln_survival = normal::ln_survival(self.highest_score(slope, variances, x));
                Tails::from_ln_survival(if ln_survival == -INF {
                    -INF
                } else {
                    (ln_survival - self.ln_working()).min(0.0)
                })
            }
            _ if x <= 0.0 => Tails::LOWER_END,
            Wear::Wiener { drift, drift_sd, diffusion } => {
                let sd = (drift_sd * x).hypot(diffusion * x.sqrt());
                let direct = (drift * x - distance) / sd;
                let reflected = (drift * x + distance * (1.0 + 2.0 * x * (drift_sd / diffusion).powi(2))) / sd;
                // The exponential factor of the reflected term overflows, but its product with the normal density does
                // not.
                let ln_reflected = match reflected {
                    ..0.0 => {
                        let ratio = distance / (diffusion * diffusion);
                        2.0 * ratio * (drift + ratio * drift_sd * drift_sd) + normal::ln_survival(reflected)
                    }
                    _ => normal::ln_pdf(direct) - normal::ln_hazard(reflected),
                };
                let past = normal::tails(direct);
                match logaddexp(past.ln_cdf, ln_reflected) {
                    ln_cdf if ln_cdf < -0.7 => Tails::from_ln_cdf(ln_cdf),
                    _ if ln_reflected >= past.ln_survival => Tails::UPPER_END,
                    _ => Tails::from_ln_survival(logdiffexp(past.ln_survival, ln_reflected)),
                }
            }
            Wear::Gamma { shape, .. } if shape * x < 1e-250 => Tails::LOWER_END,
            Wear::Gamma { shape, .. } if shape * x > 1e30 => Tails::UPPER_END,
            Wear::Gamma { shape, rate, cv } if cv < 1e-7 => {
                LogGamma::new(shape * x).tails((rate * distance).ln()).flipped()
            }
            Wear::Gamma { shape, rate, cv } => BetaDistribution::new(shape * x, cv.powi(-2))
                .tails(from_logit((rate * distance * cv * cv).ln()))
                .flipped(),
        }
    }

    fn standard_ln_pdf(&self, x: f64) -> f64 {
        match self.wear {
            Wear::Line { slope, variances, .. } => {
                let ([v0, v1, v2], z) = (variances, self.score(slope, variances, x));
                let rise = slope * v0 + self.distance * v1 + x * (slope * v1 + self.distance * v2);
                if rise <= 0.0 || z.is_infinite() || z < self.highest_score(slope, variances, x) {
                    return -INF;
                }
                normal::ln_pdf(z) + rise.ln() - 1.5 * (v0 + x * (2.0 * v1 + x * v2)).ln() - self.ln_working()
            }
            Wear::Wiener { .. } if x == 0.0 => -INF,
            Wear::Wiener { drift, drift_sd, diffusion } => {
                let sd = (drift_sd * x).hypot(diffusion * x.sqrt());
                normal::ln_pdf((drift * x - self.distance) / sd) + (self.distance / x).ln() - sd.ln()
            }
            // The incomplete gamma function has no simple derivative in its shape, but the log odds are smooth.
            Wear::Gamma { shape, .. } => {
                let (x, step) = (x.max(1e-12 / shape), 1e-4 * self.guess().1);
                let [down, up] = [-step, step].map(|by| self.standard_tails(x * (1.0 + by)));
                let ln_product = 0.5 * (down.ln_cdf + up.ln_cdf + down.ln_survival + up.ln_survival);
                (ln_product + ((up.logit() - down.logit()) / (2.0 * step * x)).ln()).max(-INF)
            }
        }
    }

    /// The first time at which a straight path has the score z: a root of a quadratic.
    fn first_reaching(&self, slope: f64, variances: [f64; 3], z: f64) -> f64 {
        let ([v0, v1, v2], d, zz) = (variances, self.distance, z * z);
        if z <= self.score(slope, variances, 0.0) {
            return 0.0;
        }
        let (a, b, c) = (slope * slope - zz * v2, slope * d + zz * v1, d * d - zz * v0);
        let discriminant =
            zz * (slope * slope * v0 + 2.0 * slope * d * v1 + d * d * v2 - zz * (v0 * v2 - v1 * v1).max(0.0));
        let q = b + discriminant.sqrt().copysign(b);
        let is_root = |x: &f64| *x > 0.0 && (slope * x - d) * z.signum() >= -1e-12 * d.abs();
        [q / a, c / q].into_iter().filter(is_root).fold(INF, f64::min)
    }

    /// The time after which moments count no more life.
    pub fn horizon(&self) -> f64 {
        match self.wear {
            _ if self.mean_slope() <= 0.0 => INF,
            Wear::Line { variances, .. } if variances[2] > 0.0 => HORIZON * self.time(self.guess().0),
            // Near the limit diffusion alone gives a long tail, which falls by e in this time and is real.
            Wear::Wiener { drift, drift_sd, diffusion } if drift_sd > 0.0 => {
                HORIZON * self.time(self.guess().0.max(2.0 * (diffusion / drift).powi(2)))
            }
            _ => INF,
        }
    }

    /// For another model, whose own integrals must agree with the mean.
    pub fn passed_on(self) -> Self {
        Self { end: self.horizon(), ..self }
    }

    pub fn horizon_warning(&self) -> Option<Warning> {
        let (horizon, beyond) = (self.horizon(), self.tails(self.horizon()).survival());
        (horizon < INF && beyond > 0.01).then(|| {
            Warning::Approximation(format!(
                "{:.0}% of units wear so slowly that they may never fail. The mean life, systems and decisions count \
                 them as failing at {horizon:.3e}, about ten typical lives; early B-lives do not depend on that",
                100.0 * beyond
            ))
        })
    }

    /// A typical life, and the first two moments about it. Panels widen outwards, in the logarithm of standard time.
    fn moments(&self, second: bool) -> (f64, f64) {
        let (centre, width) = self.guess();
        let (typical, end) = (self.time(centre), (self.elapsed(self.horizon()) / centre).ln().min(60.0));
        let side = |way: f64, end: f64| {
            let integrand = |u: f64| {
                let x = centre * (way * u).exp();
                let (t, tails) = (self.time(x), self.standard_tails(x));
                let beyond = if way > 0.0 { tails.survival() } else { tails.cdf() };
                let weight = if second { 2.0 * (t - typical).abs() } else { way };
                if beyond == 0.0 || t == 0.0 { 0.0 } else { beyond * weight * x / self.speed(t) }
            };
            let (mut from, mut to, mut sum) = (0.0, 2.5 * width, 0.0);
            loop {
                to = f64::min(to, end);
                sum += panel::integrate(integrand, from, to);
                if to >= end || sum.is_nan() || (integrand(to) * to).abs() <= 1e-10 * sum.abs() {
                    return sum;
                }
                (from, to) = (to, 3.0 * to);
            }
        };
        (typical, side(-1.0, 60.0) + side(1.0, end))
    }
}

impl Distribution for FirstPassage {
    fn support(&self) -> (f64, f64) {
        (0.0, INF)
    }

    fn ln_pdf(&self, t: f64) -> f64 {
        if t < 0.0 || t > self.end || self.elapsed(t) > 1e100 {
            return -INF;
        }
        (self.standard_ln_pdf(self.elapsed(t)) + self.speed(t).ln()).max(-INF)
    }

    fn tails(&self, t: f64) -> Tails {
        match t {
            ..0.0 => Tails::LOWER_END,
            _ if t >= self.end && self.end < INF => Tails::UPPER_END,
            _ => self.standard_tails(self.elapsed(t)),
        }
    }

    fn quantile(&self, p: Tails) -> f64 {
        if p.logit().is_infinite() {
            return if p.in_lower_half() { 0.0 } else { self.end };
        }
        let x = match self.wear {
            Wear::Line { slope, variances, working } => {
                let p = if working { Tails::from_ln_survival(p.ln_survival + self.ln_working()) } else { p };
                self.first_reaching(slope, variances, normal::quantile(p))
            }
            _ => {
                let ((centre, width), z) = (self.guess(), normal::quantile(p));
                let gap = |u: f64| (self.standard_tails(centre * u.exp()).logit() - p.logit()).within(-1e6, 1e6);
                centre * roots::rising(gap, z * width, 0.2 * width, (-600.0, 100.0), 1e-12 * width).exp()
            }
        };
        self.time(x).within(0.0, self.end)
    }

    fn mean(&self) -> f64 {
        match self.wear {
            _ if self.mean_slope() <= 0.0 => INF,
            _ if self.guess().0 == 0.0 => 0.0,
            // The renewal theorem, whose error is below the mean of exp(-rate distance).
            Wear::Gamma { shape, rate, cv }
                if self.scales.power == 1.0
                    && (rate * self.distance * cv.max(1e-4).powi(2)).ln_1p() > 14.0 * cv.max(1e-4).powi(2) =>
            {
                self.time((rate * self.distance + 0.5) / shape)
            }
            _ => {
                let (typical, gap) = self.moments(false);
                (typical + gap).max(0.0)
            }
        }
    }

    fn sd(&self) -> f64 {
        match self.mean() {
            mean @ (0.0 | INF) => mean,
            mean => {
                let (typical, second) = self.moments(true);
                (second - (mean - typical).powi(2)).max(0.0).sqrt()
            }
        }
    }
}
