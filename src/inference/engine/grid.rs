//! The integral of a surface, with the slices that went into it.

use std::cell::Cell;
use std::collections::HashMap;
use std::sync::Arc;

use super::{Outer, Slice, Surface};
use crate::error::{Result, bail};
use crate::numeric::line::{Accuracy, Line};
use crate::numeric::logs::ln_sum;
use crate::numeric::random::Stream;
use crate::numeric::{INF, interrupt, panel};

/// Allowances for `Line`'s error estimate with two unknowns. It overstates the error of a smooth integrand some
/// thirtyfold, but not that of a kink, such as a level of a quantity makes where it crosses an edge.
const SMOOTH: f64 = 1e-7;
const WITH_EDGES: f64 = 5e-9;
const WORST_ESTIMATE: f64 = 2e-5;
/// Slices that cannot be integrated are very slow, and their noise has the outer integral ask for thousands more.
const MOST_FAILED: usize = 24;

pub struct Grid {
    pub(super) surface: Arc<dyn Surface>,
    /// -inf where the surface has no mass, +inf where its integral diverges.
    pub ln_mass: f64,
    pub(super) tolerance: f64,
    /// The density of u, if it is continuous.
    pub(super) outer: Option<Arc<Line>>,
    /// (u, slice): one for each case, or for each node of each panel of `outer`.
    pub(super) lines: Vec<(f64, Arc<Line>)>,
}

/// The product of a density and a weight, in logs.
pub fn tilt(ln_density: f64, ln_weight: f64) -> f64 {
    let product = ln_density + ln_weight;
    match ln_density {
        // A density that has underflowed outweighs a weight that has overflowed.
        ..-1e200 => -INF,
        // A weight that keeps up with the density this far out does so for ever, and rounding would hide it.
        ..-1e9 if product > 1e-9 * ln_density => INF,
        _ => product,
    }
}

/// Passes on an integral only if its estimated relative error allows six digits.
pub fn trusted(ln_mass: f64, error: f64) -> Result<f64> {
    interrupt::check()?;
    if ln_mass.is_infinite() || error <= WORST_ESTIMATE {
        return Ok(ln_mass);
    }
    bail!(
        Convergence,
        "the integral did not settle to six digits (estimated error {error:.0e}). This happens when a prior is so \
         vague that the mass runs beyond floating point, or has a pole at its limit; try a more definite prior"
    )
}

impl Grid {
    /// A tolerance that gives about five digits.
    pub const ROUGH: f64 = 3e-6;

    pub fn new(surface: Arc<dyn Surface>) -> Result<Self> {
        let tolerance = match surface.outer() {
            Outer::Cases(_) => Accuracy::FULL.tolerance,
            Outer::Continuous(_) if surface.has_edges() => WITH_EDGES,
            Outer::Continuous(_) => SMOOTH,
        };
        Self::to_tolerance(surface, tolerance)
    }

    pub fn to_tolerance(surface: Arc<dyn Surface>, tolerance: f64) -> Result<Self> {
        let Integral { ln_mass, outer, lines } = integrate(surface.outer(), tolerance, |u| surface.slice(u))?;
        // Mass that is on no panel would be missing from every quantile.
        let share = |line: &Line| (line.ln_mass - ln_mass).exp();
        let astray = lines.iter().map(|(_, line)| line.beyond * share(line)).fold(0.0, f64::max)
            * outer.as_ref().map_or(1.0, |outer| outer.width);
        trusted(ln_mass, 100.0 * (astray + outer.as_ref().map_or(0.0, |outer| outer.beyond)))?;
        Ok(Self { surface, ln_mass, tolerance, outer: outer.map(Arc::new), lines })
    }

    /// (u, v) near the peak.
    pub fn mode(&self) -> (f64, f64) {
        let heaviest = self.lines.iter().max_by(|a, b| a.1.ln_mass.total_cmp(&b.1.ln_mass));
        heaviest.map_or((f64::NAN, f64::NAN), |(u, line)| (*u, line.mode))
    }

    /// One exact draw of (u, v), by inverting the distribution of u and then that of its own slice.
    pub fn draw(&self, stream: &mut Stream) -> (f64, f64) {
        let (mut first, second) = (stream.uniform(), stream.uniform());
        if let Some(outer) = &self.outer {
            let u = outer.quantile(first);
            return (u, self.line(u, Accuracy::of(1e-6)).quantile(second));
        }
        let chosen = self.lines.iter().find(|(_, line)| {
            first -= (line.ln_mass - self.ln_mass).exp();
            first < 0.0
        });
        chosen.map_or(self.mode(), |(u, line)| (*u, line.quantile(second)))
    }

    /// A slice that is not among `lines`.
    pub(super) fn line(&self, u: f64, accuracy: Accuracy) -> Line {
        let mut slice = self.surface.slice(u);
        slice.span.wary = false;
        Line::new(slice.ln_density, &slice.span, accuracy)
    }
}

pub(super) struct Integral {
    pub ln_mass: f64,
    outer: Option<Line>,
    lines: Vec<(f64, Arc<Line>)>,
}

pub(super) fn integrate<'a>(outer: Outer, tolerance: f64, slice: impl Fn(f64) -> Slice<'a>) -> Result<Integral> {
    let mut ln_rival = -INF;
    let failed = Cell::new(0);
    let mut line_at = |u: f64| {
        let Slice { span, ln_density } = slice(u);
        let line = Line::new(ln_density, &span, Accuracy { tolerance, ln_rival });
        failed.set(failed.get() + usize::from(line.gave_up()));
        ln_rival = ln_rival.max(line.ln_mass);
        Arc::new(line)
    };
    let span = match outer {
        Outer::Continuous(span) => span,
        Outer::Cases(count) => {
            let cases = (0..count).map(|case| interrupt::check().map(|()| (case as f64, line_at(case as f64))));
            let lines = cases.collect::<Result<Vec<_>>>()?;
            let ln_mass = ln_sum(&lines.iter().map(|(_, line)| line.ln_mass).collect::<Vec<_>>());
            let error = lines.iter().map(|(_, line)| line.error * (line.ln_mass - ln_mass).exp()).sum();
            return Ok(Integral { ln_mass: trusted(ln_mass, error)?, outer: None, lines });
        }
    };
    let mut done: HashMap<u64, Arc<Line>> = HashMap::with_capacity(160);
    let mut diverged = false;
    let mut marginal = |u: f64| {
        if diverged || failed.get() > MOST_FAILED || interrupt::requested() {
            return INF;
        }
        let ln_mass = done.entry(u.to_bits()).or_insert_with(|| line_at(u)).ln_mass;
        diverged = ln_mass == INF;
        ln_mass
    };
    // The slice at the likely peak comes first, so that the others know how little they matter.
    if span.bounds.0 < span.bounds.1 && span.centre() >= span.bounds.0 {
        marginal(span.centre());
    }
    let outer = Line::of(marginal, &span, Accuracy::of(tolerance));
    if failed.get() > MOST_FAILED && !diverged {
        bail!(
            Convergence,
            "the integral did not settle: its mass runs beyond floating point, as that of an improper posterior does. \
             Try a more definite prior"
        );
    }
    let ln_mass = if diverged { INF } else { outer.ln_mass };
    let nodes = outer.panels.iter().flat_map(|p| panel::nodes(p.start, p.end));
    let lines: Vec<_> = nodes.filter_map(|u| Some((u, done.get(&u.to_bits())?.clone()))).collect();
    let inner: f64 =
        outer.nodes().zip(&lines).filter(|(node, _)| node.1 > 0.0).map(|(node, line)| node.1 * line.1.error).sum();
    Ok(Integral { ln_mass: trusted(ln_mass, outer.error + inner)?, outer: Some(outer), lines })
}
