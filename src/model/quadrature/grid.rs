//! The integral of a log density, with the slices that went into it.

use std::cell::Cell;
use std::collections::HashMap;
use std::sync::Arc;

use super::{LogDensity2d, Outer, Slice};
use crate::error::{Result, bail};
use crate::numeric::logs::logsumexp;
use crate::numeric::oscillatory::Oscillation;
use crate::numeric::quadrature::{Accuracy, Quadrature};
use crate::numeric::random::Stream;
use crate::numeric::{INF, interrupt, panel};

/// Allowances for `Quadrature`'s error estimate with two unknowns. It overstates the error of a smooth integrand some
/// thirtyfold, but not that of a kink, such as a level of a quantity makes where it crosses an edge.
const SMOOTH: f64 = 1e-7;
const WITH_EDGES: f64 = 5e-9;
const WORST_ESTIMATE: f64 = 2e-5;
/// Slices that cannot be integrated are very slow, and their noise has the outer integral ask for thousands more.
const MOST_FAILED: usize = 24;

pub struct Grid {
    pub(super) log_density: Arc<dyn LogDensity2d>,
    /// -inf where the density is zero throughout, +inf where its integral diverges.
    pub ln_integral: f64,
    pub(super) tolerance: f64,
    pub(super) oscillation: Option<Oscillation>,
    /// The density of u, if it is continuous.
    pub(crate) outer: Option<Arc<Quadrature>>,
    /// (u, slice): one for each case, or for each node of each panel of `outer`.
    pub(crate) quadratures: Vec<(f64, Arc<Quadrature>)>,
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
pub fn trusted(ln_integral: f64, error: f64) -> Result<f64> {
    interrupt::check()?;
    if ln_integral.is_infinite() || error <= WORST_ESTIMATE {
        return Ok(ln_integral);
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

    pub fn new(log_density: Arc<dyn LogDensity2d>) -> Result<Self> {
        let tolerance = match log_density.outer() {
            Outer::Cases(_) => Accuracy::FULL.tolerance,
            Outer::Continuous(_) if log_density.has_edges() => WITH_EDGES,
            Outer::Continuous(_) => SMOOTH,
        };
        Self::to_tolerance(log_density, tolerance)
    }

    pub fn to_tolerance(log_density: Arc<dyn LogDensity2d>, tolerance: f64) -> Result<Self> {
        let oscillation = log_density.oscillation();
        let DoubleIntegral { ln_integral, outer, quadratures } =
            integrate(log_density.outer(), tolerance, oscillation.as_ref(), |u| log_density.slice(u))?;
        // Probability that is on no panel would be missing from every quantile.
        let weight = |quadrature: &Quadrature| (quadrature.ln_integral - ln_integral).exp();
        let truncated =
            quadratures.iter().map(|(_, quadrature)| quadrature.beyond * weight(quadrature)).fold(0.0, f64::max)
                * outer.as_ref().map_or(1.0, |outer| outer.width);
        trusted(ln_integral, 100.0 * (truncated + outer.as_ref().map_or(0.0, |outer| outer.beyond)))?;
        Ok(Self { log_density, ln_integral, tolerance, oscillation, outer: outer.map(Arc::new), quadratures })
    }

    /// (u, v) near the mode.
    pub fn mode(&self) -> (f64, f64) {
        let heaviest = self.quadratures.iter().max_by(|a, b| a.1.ln_integral.total_cmp(&b.1.ln_integral));
        heaviest.map_or((f64::NAN, f64::NAN), |(u, quadrature)| (*u, quadrature.mode))
    }

    /// One exact draw of (u, v), by inverting the cdf of u and then that of its own slice.
    pub fn draw(&self, stream: &mut Stream) -> (f64, f64) {
        let (mut first, second) = (stream.uniform(), stream.uniform());
        if let Some(outer) = &self.outer {
            let u = outer.quantile(first);
            return (u, self.quadrature(u, Accuracy::of(1e-6)).quantile(second));
        }
        let chosen = self.quadratures.iter().find(|(_, quadrature)| {
            first -= (quadrature.ln_integral - self.ln_integral).exp();
            first < 0.0
        });
        chosen.map_or(self.mode(), |(u, quadrature)| (*u, quadrature.quantile(second)))
    }

    /// A slice that is not among `quadratures`.
    pub(super) fn quadrature(&self, u: f64, accuracy: Accuracy) -> Quadrature {
        let mut slice = self.log_density.slice(u);
        slice.span.check_divergence = false;
        Quadrature::oscillatory(slice.ln_density, &slice.span, accuracy, self.oscillation.as_ref())
    }
}

pub(super) struct DoubleIntegral {
    pub ln_integral: f64,
    outer: Option<Quadrature>,
    quadratures: Vec<(f64, Arc<Quadrature>)>,
}

pub(super) fn integrate<'a>(
    outer: Outer,
    tolerance: f64,
    oscillation: Option<&Oscillation>,
    slice: impl Fn(f64) -> Slice<'a>,
) -> Result<DoubleIntegral> {
    let mut ln_largest_term = -INF;
    let failed = Cell::new(0);
    let mut integrate_slice = |u: f64| {
        let Slice { span, ln_density } = slice(u);
        let quadrature =
            Quadrature::oscillatory(ln_density, &span, Accuracy { tolerance, ln_largest_term }, oscillation);
        failed.set(failed.get() + usize::from(quadrature.exhausted()));
        ln_largest_term = ln_largest_term.max(quadrature.ln_integral);
        Arc::new(quadrature)
    };
    let span = match outer {
        Outer::Continuous(span) => span,
        Outer::Cases(count) => {
            let cases = (0..count).map(|case| interrupt::check().map(|()| (case as f64, integrate_slice(case as f64))));
            let quadratures = cases.collect::<Result<Vec<_>>>()?;
            let ln_integral =
                logsumexp(&quadratures.iter().map(|(_, quadrature)| quadrature.ln_integral).collect::<Vec<_>>());
            let error = quadratures
                .iter()
                .map(|(_, quadrature)| quadrature.error * (quadrature.ln_integral - ln_integral).exp())
                .sum();
            return Ok(DoubleIntegral { ln_integral: trusted(ln_integral, error)?, outer: None, quadratures });
        }
    };
    let mut done: HashMap<u64, Arc<Quadrature>> = HashMap::with_capacity(160);
    let mut diverged = false;
    let mut marginal = |u: f64| {
        if diverged || failed.get() > MOST_FAILED || interrupt::requested() {
            return INF;
        }
        let ln_integral = done.entry(u.to_bits()).or_insert_with(|| integrate_slice(u)).ln_integral;
        diverged = ln_integral == INF;
        ln_integral
    };
    // The slice at the likely mode comes first, so that the others know how little they matter.
    if span.bounds.0 < span.bounds.1 && span.centre() >= span.bounds.0 {
        marginal(span.centre());
    }
    let outer = Quadrature::of(marginal, &span, Accuracy::of(tolerance));
    if failed.get() > MOST_FAILED && !diverged {
        bail!(
            Convergence,
            "the integral did not settle: its mass runs beyond floating point, as that of an improper posterior does. \
             Try a more definite prior"
        );
    }
    let ln_integral = if diverged { INF } else { outer.ln_integral };
    let nodes = outer.panels.iter().flat_map(|p| panel::nodes(p.start, p.end));
    let quadratures: Vec<_> = nodes.filter_map(|u| Some((u, done.get(&u.to_bits())?.clone()))).collect();
    let inner: f64 = outer
        .nodes()
        .zip(&quadratures)
        .filter(|(node, _)| node.1 > 0.0)
        .map(|(node, quadrature)| node.1 * quadrature.1.error)
        .sum();
    Ok(DoubleIntegral { ln_integral: trusted(ln_integral, outer.error + inner)?, outer: Some(outer), quadratures })
}
