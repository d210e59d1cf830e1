//! Adaptive quadrature of exp(f), kept as panels so that any part of it can be read off later.

use super::bracket::{Span, bracket};
use super::logs::largest;
use super::panel::{self, NODES, Panel};
use super::{INF, roots, vector};

const MOST_PANELS: usize = 240;

#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    /// The relative error allowed in any partial integral.
    pub tolerance: f64,
    /// ln of the largest integral that this one will be added to. A small share needs fewer digits.
    pub ln_rival: f64,
}

impl Accuracy {
    pub const FULL: Self = Self::of(1e-12);

    pub const fn of(tolerance: f64) -> Self {
        Self { tolerance, ln_rival: -INF }
    }

    /// ln of the factor by which an integral of this size may exceed the tolerance.
    fn slack(&self, ln_integral: f64) -> f64 {
        0.8 * (self.ln_rival - ln_integral).max(0.0)
    }
}

#[derive(Clone, Debug)]
pub struct Quadrature {
    /// The panels hold exp(f - ln_scale). -inf where there is no mass, +inf where the integral diverges.
    pub ln_scale: f64,
    pub panels: Vec<Panel>,
    pub integral: f64,
    /// ln of the whole integral.
    pub ln_integral: f64,
    /// Mass beyond the reach of floating point, as a share of `integral`. It is in `ln_integral`, but on no panel.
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
        let found = bracket(&mut f, span, |top| (5.0 + digits - accuracy.slack(top + ln_width)).max(14.0));
        let mut quadrature = Self {
            ln_scale: found.top,
            panels: Vec::with_capacity(found.breaks.len() + 1),
            integral: found.width,
            ln_integral: found.top,
            beyond: 0.0,
            error: 0.0,
            mode: found.mode,
            width: found.width,
        };
        if found.breaks.len() < 2 || found.top.abs() > 1e13 {
            // Rounding in f is as large as its features; only the order of magnitude means anything.
            if found.top.is_finite() {
                (quadrature.error, quadrature.ln_integral) = (1.0, found.top + found.width.ln());
            }
            return quadrature;
        }
        for ends in found.breaks.windows(2) {
            let panel = quadrature.measure(&mut f, ends[0], ends[1]);
            quadrature.panels.push(panel);
        }
        // Rounding, in f and in the nodes, puts a floor under the error.
        let noise = 2.0 * f64::EPSILON * (found.top.abs() + found.mode.abs() / found.width);
        let tolerance = (accuracy.tolerance * accuracy.slack(found.top + found.width.ln()).exp()).min(1e-4).max(noise);
        loop {
            quadrature.integral = quadrature.panels.iter().map(|panel| panel.integral).sum();
            quadrature.error = quadrature.panels.iter().map(|panel| panel.error).sum::<f64>() / quadrature.integral;
            let open = || quadrature.panels.iter().enumerate().filter(|(_, panel)| panel.divisible());
            let wanting = open().map(|(_, panel)| panel.error).sum::<f64>() > tolerance * quadrature.integral;
            let worst = open().max_by(|a, b| a.1.error.total_cmp(&b.1.error));
            let Some((i, worst)) = worst.filter(|_| wanting && quadrature.panels.len() < MOST_PANELS) else { break };
            let (start, middle, end) = (worst.start, worst.middle(), worst.end);
            quadrature.panels[i] = quadrature.measure(&mut f, start, middle);
            let second = quadrature.measure(&mut f, middle, end);
            quadrature.panels.insert(i + 1, second);
        }
        if found.ln_beyond > -INF {
            quadrature.beyond = (found.ln_beyond - quadrature.ln_scale).exp() / quadrature.integral;
            quadrature.error +=
                10.0 * (found.ln_doubt - quadrature.ln_scale).exp() / (quadrature.integral * (1.0 + quadrature.beyond));
        }
        quadrature.ln_integral = quadrature.ln_scale + (quadrature.integral * (1.0 + quadrature.beyond)).ln();
        quadrature
    }

    /// The same for a function that takes one point at a time.
    pub fn of(mut f: impl FnMut(f64) -> f64, span: &Span, accuracy: Accuracy) -> Self {
        Self::new(|x, y| x.iter().zip(y).for_each(|(x, y)| *y = f(*x)), span, accuracy)
    }

    fn measure(&mut self, f: &mut impl FnMut(&[f64], &mut [f64]), start: f64, end: f64) -> Panel {
        let mut values = [0.0; NODES];
        f(&panel::nodes(start, end), &mut values);
        let top = largest(&values);
        if top > self.ln_scale + 30.0 {
            let shrink = (self.ln_scale - top).exp();
            for panel in &mut self.panels {
                *panel = Panel::new(panel.start, panel.end, panel.values.map(|value| value * shrink));
            }
            self.ln_scale = top;
        }
        values = values.map(|value| (value - self.ln_scale).max(-INF));
        vector::exp(&mut values);
        Panel::new(start, end, values)
    }

    /// Whether all the panels allowed were not enough for even two digits.
    pub fn gave_up(&self) -> bool {
        self.panels.len() >= MOST_PANELS && self.error > 1e-2
    }

    /// The range that holds all the mass that matters.
    pub fn extent(&self) -> (f64, f64) {
        (self.panels.first().map_or(self.mode, |p| p.start), self.panels.last().map_or(self.mode, |p| p.end))
    }

    /// The share of the mass below x, and the normalised density there.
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

    /// The point with this share of the mass below it.
    pub fn quantile(&self, share: f64) -> f64 {
        let mut rest = share * self.integral;
        for panel in &self.panels {
            if rest < panel.integral {
                let (first, last) = ((panel.start, -rest), (panel.end, panel.integral - rest));
                return roots::bracketed(|x| panel.at(x).0 - rest, first, last, 1e-10 * (panel.end - panel.start));
            }
            rest -= panel.integral;
        }
        self.extent().1
    }

    /// Every node, in order, with its share of the mass.
    pub fn nodes(&self) -> impl Iterator<Item = (f64, f64)> {
        self.panels.iter().flat_map(move |p| {
            let (x, weights) = (panel::nodes(p.start, p.end), panel::weights(p.start, p.end));
            (0..NODES).map(move |j| (x[j], weights[j] * p.values[j] / self.integral))
        })
    }
}
