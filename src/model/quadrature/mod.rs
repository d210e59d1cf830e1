//! Deterministic quadrature of a posterior with one or two continuous unknowns.
//!
//! A model presents its log density as a `LogDensity2d`: for each value u of an outer coordinate, a `Slice` along an
//! inner coordinate v. Every slice is integrated on its own panels, so a curved ridge or a discontinuity costs nothing extra.

mod conditional;
mod grid;
mod marginal;
mod table;

pub use grid::{Grid, tilt, trusted};
pub use marginal::GridMarginal;
pub use table::Table;

use crate::numeric::bracket::Span;
use crate::numeric::oscillatory::Oscillation;

pub trait LogDensity2d: Send + Sync {
    fn outer(&self) -> Outer;
    fn slice(&self, u: f64) -> Slice<'_>;
    /// Whether the density ends abruptly at a limit of v.
    fn has_edges(&self) -> bool;

    /// A factor of every slice that oscillates in v.
    fn oscillation(&self) -> Option<Oscillation> {
        None
    }
}

#[derive(Clone, Copy)]
pub enum Outer {
    /// u counts this many separate cases from 0. A model with one unknown has one.
    Cases(usize),
    Continuous(Span),
}

/// Fills in the log density at each of several values of v.
pub type LnDensity<'a> = Box<dyn Fn(&[f64], &mut [f64]) + 'a>;

pub struct Slice<'a> {
    pub span: Span,
    pub ln_density: LnDensity<'a>,
}

pub type Curve = Box<dyn Fn(f64) -> f64>;

/// How a quantity's coordinate varies along one slice.
pub enum SliceEstimand {
    /// offset + slope * v. The slope may be 0.
    Affine {
        offset: f64,
        slope: f64,
    },
    /// `invert` gives the v for a coordinate, infinite if there is none.
    Monotone {
        evaluate: Curve,
        invert: Curve,
        rising: bool,
    },
    Any(Curve),
}

impl SliceEstimand {
    pub const SAME: Self = Self::Affine { offset: 0.0, slope: 1.0 };

    pub fn evaluate(&self, v: f64) -> f64 {
        match self {
            Self::Affine { offset, slope } => offset + slope * v,
            Self::Monotone { evaluate, .. } | Self::Any(evaluate) => evaluate(v),
        }
    }

    /// The v at which the coordinate is c, and whether it rises there, if that can be said without a search.
    fn crossing(&self, c: f64) -> Option<(f64, bool)> {
        match self {
            Self::Affine { offset, slope: 0.0 } => {
                Some((if *offset <= c { f64::INFINITY } else { f64::NEG_INFINITY }, true))
            }
            Self::Affine { offset, slope } => Some(((c - offset) / slope, *slope > 0.0)),
            Self::Monotone { invert, rising, .. } => Some((invert(c), *rising)),
            Self::Any(_) => None,
        }
    }
}

/// A quantity over a whole log density.
pub enum GridEstimand {
    /// The outer coordinate itself.
    Outer,
    Along(Box<dyn Fn(f64) -> SliceEstimand>),
}

impl GridEstimand {
    pub(crate) fn along(&self, u: f64) -> SliceEstimand {
        match self {
            Self::Outer => SliceEstimand::Affine { offset: u, slope: 0.0 },
            Self::Along(slice_estimand) => slice_estimand(u),
        }
    }
}
