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

    fn relaxed(&self, ln_mass: f64) -> f64 {
        (self.tolerance * (0.7 * (self.ln_rival - ln_mass).max(0.0)).exp()).min(1e-4)
    }
}

#[derive(Clone, Debug)]
pub struct Line {
    /// The panels hold exp(f - ln_scale). -inf where there is no mass, +inf where the integral diverges.
    pub ln_scale: f64,
    pub panels: Vec<Panel>,
    pub mass: f64,
    /// The estimated relative error, mass out of reach included.
    pub error: f64,
    pub mode: f64,
    pub width: f64,
}

impl Line {
    /// Integrates exp(f), where `f` fills in its value at each of several points. NaN counts as -inf.
    pub fn new(mut f: impl FnMut(&[f64], &mut [f64]), span: &Span, accuracy: Accuracy) -> Self {
        let ln_width = span.seed.width.ln();
        let found = survey(&mut f, span, |top| 6.0 - accuracy.relaxed(top + ln_width).ln());
        let mut line = Self {
            ln_scale: found.top,
            panels: Vec::with_capacity(found.breaks.len() + 3),
            mass: found.width,
            error: 0.0,
            mode: found.mode,
            width: found.width,
        };
        if found.breaks.len() < 2 || found.top.abs() > 1e13 {
            // Rounding in f is as large as its features; only the order of magnitude means anything.
            line.error = f64::from(found.top.is_finite());
            return line;
        }
        for ends in found.breaks.windows(2) {
            let panel = line.measure(&mut f, ends[0], ends[1]);
            line.panels.push(panel);
        }
        // Rounding, in f and in the nodes, puts a floor under the error.
        let noise = 2.0 * f64::EPSILON * (found.top.abs() + found.mode.abs() / found.width);
        let tolerance = accuracy.relaxed(found.top + found.width.ln()).max(noise);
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
        line.error += (found.ln_beyond - line.ln_mass()).exp();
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

    pub fn ln_mass(&self) -> f64 {
        if self.ln_scale.is_finite() { self.ln_scale + self.mass.ln() } else { self.ln_scale }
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
                return (((below + panel.mass_to(x)) / self.mass).clamp(0.0, 1.0), panel.value(x).max(0.0) / self.mass);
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
                return roots::bracketed(|x| panel.mass_to(x) - rest, first, last, 1e-10 * (panel.end - panel.start));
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
