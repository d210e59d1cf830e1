//! A smooth prior on a reliability, from the estimates for earlier products: a density estimate with Fejér's kernel.

use std::f64::consts::PI;
use std::sync::Arc;

use num_complex::Complex64;

use crate::distributions::{Distribution, Link};
use crate::error::{Result, bail, positive, probability, require};
use crate::numeric::beta::from_logit;
use crate::numeric::logs::Tails;
use crate::numeric::oscillatory::{Factor, Oscillation};
use crate::numeric::{INF, panel, roots};

/// Below this, rounding a probability moves it far enough along a lobe to cost the sixth digit.
const LEAST_BANDWIDTH: f64 = 1e-10;
/// The most estimates times panels of a posterior: every node of every panel sums over the estimates.
const MOST_TERMS: f64 = 1.2e7;
/// One panel integrates the kernel exactly from y = -2 to 2, or over any stretch as long.
const CORE: f64 = 2.0;

/// A point of [0, 1] as x and 1 - x, so that it keeps its digits at either end.
#[derive(Clone, Copy)]
struct Point(f64, f64);

impl Point {
    fn at(x: f64) -> Self {
        Self(x, 1.0 - x)
    }

    fn of(x: Tails) -> Self {
        Self(x.cdf(), x.survival())
    }

    /// As `ln_pdf_on` finds it, bit for bit.
    fn on(link: Link, c: f64) -> Self {
        match link {
            Link::Identity => Self::at(c),
            Link::Log => Self::of(Tails::from_ln_cdf(c.min(0.0))),
            Link::Reliability => Self::of(Tails::from_ln_cumulative_hazard(c).flipped()),
            Link::Unreliability => Self::of(Tails::from_ln_cumulative_hazard(c)),
        }
    }

    fn minus(self, x: f64) -> f64 {
        // Complements are exact only in the upper half.
        if x.min(self.0) < 0.5 { self.0 - x } else { (1.0 - x) - self.1 }
    }
}

/// The density is in proportion to the sum of (sin y / y)^2, where y is the distance to an estimate over twice the bandwidth.
#[derive(Clone)]
pub struct Kernel {
    /// In order, each with e^(iy) at the origin.
    estimates: Arc<[(f64, Complex64)]>,
    bandwidth: f64,
    /// Where the phase is zero. It is among the estimates, so that the phases near them are small and exact.
    origin: f64,
    /// The estimates, without any that lie on the main lobe of another.
    peaks: Arc<[f64]>,
    integral: f64,
}

fn fejer(y: f64) -> f64 {
    if y == 0.0 { 1.0 } else { (y.sin() / y).powi(2) }
}

/// The exponential integral E_n(-iz) for z >= 4, by its continued fraction. E_1(-iz) = -Ci(z) + i (pi/2 - Si(z)).
fn exponential_integral(n: f64, z: f64) -> Complex64 {
    let (terms, denominator) = (4 + (200.0 / z) as u32, |k: f64| Complex64::new(n + 2.0 * k, -z));
    let step = |rest: Complex64, k: f64| denominator(k - 1.0) - k * (n + k - 1.0) / rest;
    Complex64::cis(z) / (1..=terms).rev().map(f64::from).fold(denominator(f64::from(terms)), step)
}

/// The integral of y^power (sin y / y)^2 over `length` from `start`, which is at least `CORE`.
fn side_lobes(power: i32, start: f64, length: f64) -> f64 {
    let end = start + length;
    let change = |f: &dyn Fn(f64) -> f64| f(end) - f(start);
    // With sin^2 y = (1 - cos 2y) / 2, the first part needs no subtraction and the second is small.
    0.5 * match power {
        0 => length / (start * end) + change(&|y| exponential_integral(2.0, 2.0 * y).re / y),
        1 => (length / start).ln_1p() + change(&|y| exponential_integral(1.0, 2.0 * y).re),
        _ => length - change(&|y| 0.5 * (2.0 * y).sin()),
    }
}

impl Kernel {
    pub fn new(mut estimates: Vec<f64>, bandwidth: f64) -> Result<Self> {
        require!(!estimates.is_empty(), "there must be at least one estimate");
        estimates.iter().try_for_each(|&estimate| probability("each estimate", estimate).map(drop))?;
        if positive("bandwidth", bandwidth)? < LEAST_BANDWIDTH {
            bail!(
                Limit,
                "floating point cannot resolve a kernel this narrow; use a bandwidth of {LEAST_BANDWIDTH:e} or more, \
                 or bt.Discrete on the estimates"
            );
        }
        estimates.sort_unstable_by(f64::total_cmp);
        let mut peaks = estimates.clone();
        peaks.dedup_by(|next, kept| *next - *kept < PI * bandwidth);
        let panels: f64 = peaks.windows(2).map(|pair| ((pair[1] - pair[0]) / bandwidth).ln()).sum();
        if (1.0 + panels) * estimates.len() as f64 > MOST_TERMS {
            bail!(Limit, "{} estimates make too many separate peaks; use a wider bandwidth", estimates.len());
        }
        let origin = estimates[estimates.len() / 2];
        let estimates = estimates.iter().map(|&x| (x, Complex64::cis(0.5 * (origin - x) / bandwidth))).collect();
        let kernel = Self { estimates, bandwidth, origin, peaks: peaks.into(), integral: 1.0 };
        Ok(Self { integral: kernel.sum(|x| kernel.whole_moment(0, x)), ..kernel })
    }

    fn sum(&self, f: impl Fn(f64) -> f64) -> f64 {
        self.estimates.iter().map(|estimate| f(estimate.0)).sum()
    }

    fn density(&self, x: Point) -> f64 {
        let rotation = Complex64::cis(0.5 * x.minus(self.origin) / self.bandwidth);
        let per_distance = 0.5 / self.bandwidth;
        // The sine of a large angle is slow, so distant estimates share one.
        let term = |&(estimate, at_origin): &(f64, Complex64)| match x.minus(estimate) * per_distance {
            -1e3..1e3 => fejer(0.5 * x.minus(estimate) / self.bandwidth),
            y => ((rotation * at_origin).im / y).powi(2),
        };
        self.estimates.iter().map(term).sum::<f64>() / self.integral
    }

    /// The integral of d^power times one kernel, as the distance d from its estimate goes from `start` to `end`.
    /// Their difference would lose the digits of a short `length`.
    fn moment(&self, power: i32, (start, end): (f64, f64), length: f64) -> f64 {
        let unit = 2.0 * self.bandwidth;
        let core = CORE * unit;
        let direct = |start: f64, length: f64| {
            panel::integrate(|step| (start + step).powi(power) * fejer((start + step) / unit), 0.0, length)
        };
        let side = |start: f64, length: f64| match length <= 2.0 * core {
            true => direct(start, length.max(0.0)),
            false => unit.powi(power + 1) * side_lobes(power, start / unit, length / unit),
        };
        let sign = (-1.0_f64).powi(power);
        if length <= 2.0 * core {
            direct(start, length)
        } else if start >= core {
            side(start, length)
        } else if end <= -core {
            sign * side(-end, length)
        } else {
            let (low, high) = (start.max(-core), end.min(core));
            sign * side(core, -core - start) + direct(low, high - low) + side(core, end - core)
        }
    }

    fn whole_moment(&self, power: i32, estimate: f64) -> f64 {
        self.moment(power, (-estimate, 1.0 - estimate), 1.0)
    }

    fn tails_at(&self, x: Point) -> Tails {
        Tails::from_odds(
            self.sum(|e| self.moment(0, (-e, x.minus(e)), x.0)),
            self.sum(|e| self.moment(0, (x.minus(e), 1.0 - e), x.1)),
        )
    }

    fn factor(&self, link: Link, c: f64) -> Factor {
        let x = Point::on(link, c);
        let mut factor = Factor {
            value: self.density(x),
            envelope: 0.0,
            mean: 0.0,
            amplitude: Complex64::ZERO,
            phase: x.minus(self.origin) / self.bandwidth,
            frequency: link.ln_slope(c).exp() / if link.rising() { self.bandwidth } else { -self.bandwidth },
        };
        for &(estimate, at_origin) in self.estimates.iter() {
            let square = (0.5 * x.minus(estimate) / self.bandwidth).powi(2);
            let mean = if square < 1.0 { INF } else { 0.5 / (square * self.integral) };
            factor.envelope += ((1.0 + 2.0 * square) * self.integral).recip();
            factor.mean += mean;
            factor.amplitude -= mean * at_origin * at_origin;
        }
        factor
    }
}

impl Distribution for Kernel {
    fn support(&self) -> (f64, f64) {
        (0.0, 1.0)
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        if (0.0..=1.0).contains(&x) { self.density(Point::at(x)).ln() } else { -INF }
    }

    fn tails(&self, x: f64) -> Tails {
        self.tails_at(Point::at(x.clamp(0.0, 1.0)))
    }

    fn quantile(&self, p: Tails) -> f64 {
        self.chance_quantile(p).cdf()
    }

    fn mean(&self) -> f64 {
        self.sum(|e| e * self.whole_moment(0, e) + self.whole_moment(1, e)) / self.integral
    }

    fn sd(&self) -> f64 {
        let mean = self.mean();
        let about_mean = |e: f64| {
            let [zeroth, first, second] = [0, 1, 2].map(|power| self.whole_moment(power, e));
            second + (e - mean) * (2.0 * first + (e - mean) * zeroth)
        };
        (self.sum(about_mean) / self.integral).sqrt()
    }

    fn oscillation_on(&self, link: Link) -> Option<Oscillation> {
        let kernel = self.clone();
        // An estimate of 0 or 1 has no finite unconstrained value, but its main lobe has.
        let inset = self.bandwidth.min(0.25);
        let peaks = self.peaks.iter().map(|peak| link.unconstrained(peak.clamp(inset, 1.0 - inset)));
        Some(Oscillation::new(move |c| kernel.factor(link, c), peaks))
    }

    fn is_narrow_kernel(&self) -> bool {
        self.bandwidth < 1e-3
    }

    fn ln_quantile(&self, p: Tails) -> f64 {
        self.chance_quantile(p).ln_cdf
    }

    fn chance_quantile(&self, p: Tails) -> Tails {
        if p.logit().is_infinite() {
            return p;
        }
        let residual = |y: f64| self.chance_tails(from_logit(y)).logit() - p.logit();
        from_logit(roots::rising(residual, 0.0, 2.0, roots::ANYWHERE, 1e-15))
    }

    fn chance_tails(&self, x: Tails) -> Tails {
        self.tails_at(Point::of(x))
    }

    fn ln_pdf_of_log(&self, y: f64) -> f64 {
        self.density(Point::on(Link::Log, y)).ln() + y
    }

    fn ln_pdf_of_log_chance(&self, x: Tails) -> f64 {
        self.density(Point::of(x)).ln() + x.ln_cdf
    }
}
