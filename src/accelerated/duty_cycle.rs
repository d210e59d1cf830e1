//! The mean life under a profile that repeats, as an integral over one cycle.
//!
//! With a period P, a damage D in each cycle and d(t) by time t within one, the mean is the integral over the cycle of
//! the sum of S(kD + d(t)). Where that sum is long, it is P E[W] / D plus a correction for W's remainder modulo D.

use crate::distributions::Distribution;
use crate::numeric::logs::Tails;
use crate::numeric::{INF, panel};

/// The pieces into which a ramp is cut, each for three Gauss points.
const PIECES: usize = 48;

/// One step of the cycle.
pub struct Span<'a> {
    duration: f64,
    /// Of damage, by the time since the step began.
    rate: Box<dyn Fn(f64) -> f64 + 'a>,
    /// The damage at the start of each piece, and at the end.
    knots: Vec<f64>,
}

impl<'a> Span<'a> {
    pub fn new(duration: f64, is_ramp: bool, rate: impl Fn(f64) -> f64 + 'a) -> Self {
        if !is_ramp {
            let rate = rate(0.0);
            return Self { duration, rate: Box::new(move |_| rate), knots: vec![0.0, rate * duration] };
        }
        let mut span = Self { duration, rate: Box::new(rate), knots: vec![0.0] };
        for k in 0..PIECES {
            span.knots.push(span.knots[k] + span.between(span.knot(k), span.knot(k + 1)));
        }
        span
    }

    /// The pieces are shortest at both ends, where a ramp may be at rest.
    fn knot(&self, k: usize) -> f64 {
        let share = k as f64 / PIECES as f64;
        self.duration * if share < 0.5 { 2.0 * share * share } else { 1.0 - 2.0 * (1.0 - share).powi(2) }
    }

    fn between(&self, from: f64, to: f64) -> f64 {
        if to <= from {
            return 0.0;
        }
        let at = |x: f64| (self.rate)(from + (to - from) * (0.5 + x * 0.15f64.sqrt()));
        (to - from) * (5.0 * at(-1.0) + 8.0 * at(0.0) + 5.0 * at(1.0)) / 18.0
    }

    fn total(&self) -> f64 {
        self.knots[self.knots.len() - 1]
    }

    fn damage(&self, t: f64) -> f64 {
        let share = (t / self.duration).clamp(0.0, 1.0);
        if self.knots.len() == 2 {
            return self.total() * share;
        }
        let place = if share < 0.5 { (0.5 * share).sqrt() } else { 1.0 - (0.5 - 0.5 * share).sqrt() };
        let k = ((place * PIECES as f64) as usize).min(PIECES - 1);
        self.knots[k] + self.between(self.knot(k), t)
    }
}

fn refined(f: &dyn Fn(f64) -> f64, (from, to): (f64, f64), whole: f64, tolerance: f64, depth: usize) -> f64 {
    let middle = 0.5 * (from + to);
    let [left, right] = [(from, middle), (middle, to)].map(|half| (half, panel::integrate(f, half.0, half.1)));
    if depth > 0 && (left.1 + right.1 - whole).abs() > tolerance {
        return [left, right].iter().map(|half| refined(f, half.0, half.1, tolerance, depth - 1)).sum();
    }
    left.1 + right.1
}

/// `threshold` is the distribution of the damage at which a unit fails.
pub fn mean_life(threshold: &dyn Distribution, spans: &[Span]) -> f64 {
    let (period, cycle) = spans.iter().fold((0.0, 0.0), |sums, span| (sums.0 + span.duration, sums.1 + span.total()));
    let smooth = period * threshold.mean() / cycle;
    if smooth > 1e9 * period || smooth.is_nan() || cycle == INF {
        return smooth;
    }
    let (survival, density) = (|w: f64| threshold.tails(w).survival(), |w: f64| threshold.ln_pdf(w).exp());
    let cycles = |p: Tails| threshold.quantile(p) / cycle;
    let (first, last) = (cycles(Tails::from_cdf(1e-12)).floor(), cycles(Tails::from_survival(1e-13)).ceil());
    let is_wide = cycles(Tails::from_cdf(0.75)) - cycles(Tails::from_cdf(0.25)) > 10.0;
    let terms = (last - first).min(if is_wide { 8.0 } else { 128.0 });
    let sum = |d: f64| (0..terms as usize).map(|k| survival((first + k as f64) * cycle + d)).sum::<f64>();
    // The rest of the sum, less its value at d = 0, by the Euler-Maclaurin formula.
    let (edge, at_start) = ((first + terms - 0.5) * cycle, sum(0.0));
    let (survival_there, density_there) = (survival(edge), density(edge));
    let rest = |d: f64| {
        d / cycle * (survival_there + 4.0 * survival(edge + 0.5 * d) + survival(edge + d)) / 6.0
            + cycle * (density(edge + d) - density_there) / 24.0
    };
    let is_whole = first + terms >= last;
    let (mut mean, mut done) = (if is_whole { first * period } else { smooth }, 0.0);
    for span in spans {
        let integrand = |t: f64| match done + span.damage(t) {
            d if is_whole => sum(d),
            d => {
                // With a negative exponent the rate is infinite at rest, but only for an instant.
                let rate = Some((span.rate)(t)).filter(|rate| rate.is_finite()).unwrap_or(0.0);
                (at_start - sum(d) + rest(d)) * (period * rate / cycle - 1.0)
            }
        };
        let rough = panel::integrate(integrand, 0.0, span.duration);
        let tolerance = 1e-8 * (mean + rough).abs();
        let is_enough = span.duration < 1e-3 * mean && is_wide;
        mean += if is_enough { rough } else { refined(&integrand, (0.0, span.duration), rough, tolerance, 30) };
        done += span.total();
    }
    mean.max(0.0)
}
