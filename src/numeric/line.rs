//! The integral of exp(f) along a line, kept as panels so that any part of it can be read off later.

use super::logs::largest;
use super::panel::{self, NODES, Panel};
use super::survey::{Span, survey};
use super::{INF, roots, vector};

const MOST_PANELS: usize = 240;

#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    /// The relative error allowed in any partial integral.
    pub tolerance: f64,
    /// The ln mass of the largest integral that this one will be added to. A small share needs fewer digits.
    pub ln_rival: f64,
}

impl Accuracy {
    pub const FULL: Self = Self::of(1e-12);

    pub const fn of(tolerance: f64) -> Self {
        Self { tolerance, ln_rival: -INF }
    }

    /// ln of the factor by which an integral of this size may exceed the tolerance.
    fn slack(&self, ln_mass: f64) -> f64 {
        0.8 * (self.ln_rival - ln_mass).max(0.0)
    }
}

#[derive(Clone, Debug)]
pub struct Line {
    /// The panels hold exp(f - ln_scale). -inf where there is no mass, +inf where the integral diverges.
    pub ln_scale: f64,
    pub panels: Vec<Panel>,
    pub mass: f64,
    /// ln of the whole integral.
    pub ln_mass: f64,
    /// Mass beyond the reach of floating point, as a share of `mass`. It is in `ln_mass`, but on no panel.
    pub beyond: f64,
    /// The estimated relative error.
    pub error: f64,
    pub mode: f64,
    pub width: f64,
}

impl Line {
    /// Integrates exp(f), where `f` fills in its value at each of several points. NaN counts as -inf.
    pub fn new(mut f: impl FnMut(&[f64], &mut [f64]), span: &Span, accuracy: Accuracy) -> Self {
        let (ln_width, digits) = (span.seed.width.ln(), -accuracy.tolerance.ln());
        let found = survey(&mut f, span, |top| (5.0 + digits - accuracy.slack(top + ln_width)).max(14.0));
        let mut line = Self {
            ln_scale: found.top,
            panels: Vec::with_capacity(found.breaks.len() + 1),
            mass: found.width,
            ln_mass: found.top,
            beyond: 0.0,
            error: 0.0,
            mode: found.mode,
            width: found.width,
        };
        if found.breaks.len() < 2 || found.top.abs() > 1e13 {
            // Rounding in f is as large as its features; only the order of magnitude means anything.
            if found.top.is_finite() {
                (line.error, line.ln_mass) = (1.0, found.top + found.width.ln());
            }
            return line;
        }
        for ends in found.breaks.windows(2) {
            let panel = line.measure(&mut f, ends[0], ends[1]);
            line.panels.push(panel);
        }
        // Rounding, in f and in the nodes, puts a floor under the error.
        let noise = 2.0 * f64::EPSILON * (found.top.abs() + found.mode.abs() / found.width);
        let tolerance = (accuracy.tolerance * accuracy.slack(found.top + found.width.ln()).exp()).min(1e-4).max(noise);
        loop {
            line.mass = line.panels.iter().map(|panel| panel.mass).sum();
            line.error = line.panels.iter().map(|panel| panel.error).sum::<f64>() / line.mass;
            let open = || line.panels.iter().enumerate().filter(|(_, panel)| panel.divisible());
            let wanting = open().map(|(_, panel)| panel.error).sum::<f64>() > tolerance * line.mass;
            let worst = open().max_by(|a, b| a.1.error.total_cmp(&b.1.error));
            let Some((i, worst)) = worst.filter(|_| wanting && line.panels.len() < MOST_PANELS) else { break };
            let (start, middle, end) = (worst.start, worst.middle(), worst.end);
            line.panels[i] = line.measure(&mut f, start, middle);
            let second = line.measure(&mut f, middle, end);
            line.panels.insert(i + 1, second);
        }
        if found.ln_beyond > -INF {
            line.beyond = (found.ln_beyond - line.ln_scale).exp() / line.mass;
            line.error += 10.0 * (found.ln_doubt - line.ln_scale).exp() / (line.mass * (1.0 + line.beyond));
        }
        line.ln_mass = line.ln_scale + (line.mass * (1.0 + line.beyond)).ln();
        line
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
                return (((below + part) / self.mass).clamp(0.0, 1.0), value.max(0.0) / self.mass);
            }
            below += panel.mass;
        }
        (if self.panels.is_empty() { f64::from(x > self.mode) } else { below / self.mass }, 0.0)
    }

    /// The point with this share of the mass below it.
    pub fn quantile(&self, share: f64) -> f64 {
        let mut rest = share * self.mass;
        for panel in &self.panels {
            if rest < panel.mass {
                let (first, last) = ((panel.start, -rest), (panel.end, panel.mass - rest));
                return roots::bracketed(|x| panel.at(x).0 - rest, first, last, 1e-10 * (panel.end - panel.start));
            }
            rest -= panel.mass;
        }
        self.extent().1
    }

    /// Every node, in order, with its share of the mass.
    pub fn nodes(&self) -> impl Iterator<Item = (f64, f64)> {
        self.panels.iter().flat_map(move |p| {
            let (x, weights) = (panel::nodes(p.start, p.end), panel::weights(p.start, p.end));
            (0..NODES).map(move |j| (x[j], weights[j] * p.values[j] / self.mass))
        })
    }
}
