//! Adaptive Gauss-Lobatto quadrature of exp(f). The panels are kept, so partial integrals need no more evaluations.

use super::bracket::{Bracket, Span, bracket};
use super::logs::largest;
use super::oscillatory::Oscillation;
use super::panel::{self, NODES, Panel};
use super::{INF, roots, vector};

const MOST_PANELS: usize = 240;

#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    /// The relative error allowed in any partial integral.
    pub tolerance: f64,
    /// ln of the largest integral that this one will be added to. A small term needs fewer digits.
    pub ln_largest_term: f64,
}

impl Accuracy {
    pub const FULL: Self = Self::of(1e-12);

    pub const fn of(tolerance: f64) -> Self {
        Self { tolerance, ln_largest_term: -INF }
    }

    /// ln of the factor by which an integral of this size may exceed the tolerance.
    pub(super) fn slack(&self, ln_integral: f64) -> f64 {
        0.8 * (self.ln_largest_term - ln_integral).max(0.0)
    }
}

#[derive(Clone, Debug)]
pub struct Quadrature {
    /// The panels hold exp(f - ln_scale). -inf where the integral is zero, +inf where the integral diverges.
    pub ln_scale: f64,
    pub panels: Vec<Panel>,
    pub integral: f64,
    /// ln of the whole integral.
    pub ln_integral: f64,
    /// The tails beyond the range of floating point, as a fraction of `integral`. They are in `ln_integral`, but on no panel.
    pub beyond: f64,
    /// The estimated relative error.
    pub error: f64,
    pub mode: f64,
    pub width: f64,
}

impl Quadrature {
    /// Integrates exp(f), where `f` fills in its value at each of several points. NaN counts as -inf.
    pub fn new(mut f: impl FnMut(&[f64], &mut [f64]), span: &Span, accuracy: Accuracy) -> Self {
        let (ln_width, digits) = (span.guess.width.ln(), -accuracy.tolerance.ln());
        let found = bracket(&mut f, span, |maximum| (5.0 + digits - accuracy.slack(maximum + ln_width)).max(14.0));
        let mut quadrature = Self::bracketed(&found);
        if found.breaks.len() < 2 || quadrature.error > 0.0 {
            return quadrature;
        }
        for ends in found.breaks.windows(2) {
            let panel = quadrature.evaluate_panel(&mut f, ends[0], ends[1]);
            quadrature.panels.push(panel);
        }
        // Rounding, in f and in the nodes, puts a floor under the error.
        let noise = 2.0 * f64::EPSILON * (found.maximum.abs() + found.mode.abs() / found.width);
        let tolerance =
            (accuracy.tolerance * accuracy.slack(found.maximum + found.width.ln()).exp()).min(1e-4).max(noise);
        loop {
            quadrature.integral = quadrature.panels.iter().map(|panel| panel.integral).sum();
            quadrature.error = quadrature.panels.iter().map(|panel| panel.error).sum::<f64>() / quadrature.integral;
            let divisible = || quadrature.panels.iter().enumerate().filter(|(_, panel)| panel.divisible());
            let unconverged = divisible().map(|(_, panel)| panel.error).sum::<f64>() > tolerance * quadrature.integral;
            let worst = divisible().max_by(|a, b| a.1.error.total_cmp(&b.1.error));
            let Some((i, worst)) = worst.filter(|_| unconverged && quadrature.panels.len() < MOST_PANELS) else {
                break;
            };
            let (start, middle, end) = (worst.start, worst.middle(), worst.end);
            quadrature.panels[i] = quadrature.evaluate_panel(&mut f, start, middle);
            let second = quadrature.evaluate_panel(&mut f, middle, end);
            quadrature.panels.insert(i + 1, second);
        }
        quadrature.with_tails(&found)
    }

    /// What bracketing alone says, with an error of 1 if panels could add nothing.
    pub(super) fn bracketed(found: &Bracket) -> Self {
        // Rounding in f may be as large as its features; only the order of magnitude then means anything.
        let rough = found.maximum.is_finite() && (found.breaks.len() < 2 || found.maximum.abs() > 1e13);
        Self {
            ln_scale: found.maximum,
            panels: Vec::with_capacity(found.breaks.len() + 1),
            integral: found.width,
            ln_integral: if rough { found.maximum + found.width.ln() } else { found.maximum },
            beyond: 0.0,
            error: f64::from(rough),
            mode: found.mode,
            width: found.width,
        }
    }

    /// Completes the integral over the panels with the extrapolated tails.
    pub(super) fn with_tails(mut self, found: &Bracket) -> Self {
        if found.ln_beyond > -INF {
            self.beyond = (found.ln_beyond - self.ln_scale).exp() / self.integral;
            self.error += 10.0 * (found.ln_beyond_error - self.ln_scale).exp() / (self.integral * (1.0 + self.beyond));
        }
        self.ln_integral = self.ln_scale + (self.integral * (1.0 + self.beyond)).ln();
        self
    }

    /// The same for a function that takes one point at a time.
    pub fn of(mut f: impl FnMut(f64) -> f64, span: &Span, accuracy: Accuracy) -> Self {
        Self::new(|x, y| x.iter().zip(y).for_each(|(x, y)| *y = f(*x)), span, accuracy)
    }

    /// As `of`, where exp(f) may have an oscillating factor.
    pub fn of_oscillatory(
        mut f: impl FnMut(f64) -> f64,
        span: &Span,
        accuracy: Accuracy,
        oscillation: Option<&Oscillation>,
    ) -> Self {
        Self::oscillatory(|x, y| x.iter().zip(y).for_each(|(x, y)| *y = f(*x)), span, accuracy, oscillation)
    }

    fn evaluate_panel(&mut self, f: &mut impl FnMut(&[f64], &mut [f64]), start: f64, end: f64) -> Panel {
        let mut values = [0.0; NODES];
        f(&panel::nodes(start, end), &mut values);
        let maximum = largest(&values);
        if maximum > self.ln_scale + 30.0 {
            let shrink = (self.ln_scale - maximum).exp();
            for panel in &mut self.panels {
                *panel = Panel::new(panel.start, panel.end, panel.values.map(|value| value * shrink));
            }
            self.ln_scale = maximum;
        }
        values = values.map(|value| (value - self.ln_scale).max(-INF));
        vector::exp(&mut values);
        Panel::new(start, end, values)
    }

    /// Whether all the panels allowed were not enough for even two digits.
    pub fn exhausted(&self) -> bool {
        self.panels.len() >= MOST_PANELS && self.error > 1e-2
    }

    /// The effective support.
    pub fn extent(&self) -> (f64, f64) {
        (self.panels.first().map_or(self.mode, |p| p.start), self.panels.last().map_or(self.mode, |p| p.end))
    }

    /// The cdf and the density at x, both normalised.
    pub fn at(&self, x: f64) -> (f64, f64) {
        let mut below = 0.0;
        for panel in &self.panels {
            if x < panel.start {
                break;
            }
            if x <= panel.end {
                let (part, value) = panel.at(x);
                return (((below + part) / self.integral).clamp(0.0, 1.0), value.max(0.0) / self.integral);
            }
            below += panel.integral;
        }
        (if self.panels.is_empty() { f64::from(x > self.mode) } else { below / self.integral }, 0.0)
    }

    /// The inverse of that cdf.
    pub fn quantile(&self, p: f64) -> f64 {
        let mut rest = p * self.integral;
        for panel in &self.panels {
            if rest < panel.integral {
                let (first, last) = ((panel.start, -rest), (panel.end, panel.integral - rest));
                return roots::bracketed(|x| panel.at(x).0 - rest, first, last, 1e-10 * (panel.end - panel.start));
            }
            rest -= panel.integral;
        }
        self.extent().1
    }

    /// Every node, in order, with its normalised weight.
    pub fn nodes(&self) -> impl Iterator<Item = (f64, f64)> {
        self.panels.iter().flat_map(move |p| {
            let (x, weights) = (panel::nodes(p.start, p.end), panel::weights(p.start, p.end));
            (0..NODES).map(move |j| (x[j], weights[j] * p.values[j] / self.integral))
        })
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::numeric::assert_close;
    use crate::numeric::bracket::InitialGuess;
    use crate::numeric::logs::logaddexp;

    fn line() -> Span {
        Span::new((-INF, INF), InitialGuess { centre: 0.0, width: 1.0 })
    }

    #[test]
    fn finds_a_narrow_mode_far_from_the_guess() {
        let found = Quadrature::of(|x| 5000.0 - 0.5 * ((x - 700.0) / 1e-3).powi(2), &line(), Accuracy::FULL);
        assert_close((found.ln_integral - 5000.0).exp(), 1e-3 * (2.0 * PI).sqrt(), 1e-9);
    }

    #[test]
    fn heavy_tails_are_integrated_or_else_flagged() {
        // The logarithm of a gamma variable of shape 0.001; the value is ln gamma(0.001).
        let found = Quadrature::of(|x| 1e-3 * x - x.exp(), &line(), Accuracy::FULL);
        assert_close(found.ln_integral, 6.907_178_885_383_853, 1e-11);
        // The Cauchy density runs beyond the limits of the search, and the error must own up to that.
        let found = Quadrature::of(|x| -(x * x).ln_1p(), &line(), Accuracy::FULL);
        assert_close(found.ln_integral.exp(), PI, found.error);
        assert!(found.error < 1e-5);
    }

    #[test]
    fn a_hint_brings_in_a_second_mode() {
        let f = |x: f64| logaddexp(-0.5 * x * x, 300f64.ln() - 0.5 * ((x - 90.0) / 0.01).powi(2));
        let found = Quadrature::of(f, &Span { mode_hints: [90.02, f64::NAN], ..line() }, Accuracy::FULL);
        assert_close(found.ln_integral.exp(), 4.0 * (2.0 * PI).sqrt(), 1e-10);
        assert_close(found.at(45.0).0, 0.25, 1e-10);
        assert_close(found.quantile(0.625), 90.0, 1e-12);
    }

    #[test]
    fn divergent_and_empty_integrals_are_told_apart() {
        let checked = Span { check_divergence: true, ..line() };
        assert_eq!(Quadrature::of(|x| -x.exp(), &line(), Accuracy::FULL).ln_integral, INF);
        assert_eq!(Quadrature::of(|x| logaddexp(-x * x, x - 5000.0), &checked, Accuracy::FULL).ln_integral, INF);
        assert_eq!(Quadrature::of(|_| -INF, &checked, Accuracy::FULL).ln_integral, -INF);
        assert_eq!(Quadrature::of(|_| f64::NAN, &checked, Accuracy::FULL).ln_integral, -INF);
    }

    #[test]
    fn the_cdf_and_quantiles_are_those_of_a_truncated_exponential() {
        let (found, total) = (Quadrature::of(|x| -x, &line().within((2.0, 9.0)), Accuracy::FULL), -(-7f64).exp_m1());
        for x in [2.001_f64, 2.7, 5.0, 8.9] {
            let cdf = -(2.0 - x).exp_m1() / total;
            assert_close(found.at(x).0, cdf, 1e-10);
            assert_close(found.at(x).1, (2.0 - x).exp() / total, 1e-9);
            assert_close(found.quantile(cdf), x, 1e-9);
        }
        assert_eq!((found.at(1.0), found.at(10.0)), ((0.0, 0.0), (1.0, 0.0)));
        assert_close(found.nodes().map(|(x, weight)| x * weight).sum(), 3.0 - 7.0 / 7f64.exp_m1(), 1e-12);
    }
}
