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

/// How a quantity's unconstrained value varies along one slice.
pub enum SliceEstimand {
    /// offset + slope * v. The slope may be 0.
    Affine {
        offset: f64,
        slope: f64,
    },
    /// `invert` gives the v for a value, infinite if there is none.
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

    /// The v at which the estimand is c, and whether it rises there, if that can be said without a search.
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

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;
    use std::sync::Arc;

    use super::*;
    use crate::distributions::Link;
    use crate::model::marginal::Marginal;
    use crate::numeric::INF;
    use crate::numeric::assert_close;
    use crate::numeric::bracket::InitialGuess;
    use crate::numeric::logs::Tails;

    /// A log density, and the rough centre and width of its slice at u.
    struct Formula(fn(f64, f64) -> f64, fn(f64) -> (f64, f64));

    impl LogDensity2d for Formula {
        fn outer(&self) -> Outer {
            let span = Span::new((-INF, INF), InitialGuess { centre: 0.0, width: 1.0 });
            // Further out e^u would leave floating point.
            Outer::Continuous(Span { limits_of_search: (-400.0, 400.0), ..span })
        }

        fn slice(&self, u: f64) -> Slice<'_> {
            let ln_density =
                move |v: &[f64], out: &mut [f64]| v.iter().zip(out).for_each(|(v, out)| *out = self.0(u, *v));
            let (centre, width) = self.1(u);
            Slice { span: Span::new((-INF, INF), InitialGuess { centre, width }), ln_density: Box::new(ln_density) }
        }

        fn has_edges(&self) -> bool {
            false
        }
    }

    fn grid(formula: Formula) -> Arc<Grid> {
        Arc::new(Grid::new(Arc::new(formula)).unwrap())
    }

    fn marginal(grid: &Arc<Grid>, along: fn(f64) -> SliceEstimand) -> Box<dyn Marginal> {
        GridMarginal::of(grid, Link::Identity, GridEstimand::Along(Box::new(along))).unwrap()
    }

    /// Standard normal margins with a correlation of 0.96.
    const CORRELATED: Formula = Formula(|u, v| -0.5 * (u * u + ((v - 0.96 * u) / 0.28).powi(2)), |u| (u, 1.0));

    #[test]
    fn a_sum_of_correlated_normals_is_normal_in_the_body_and_the_far_tail() {
        let grid = grid(CORRELATED);
        assert_close(grid.ln_integral.exp(), 2.0 * PI * 0.28, 1e-8);
        let (sum, sd) = (marginal(&grid, |u| SliceEstimand::Affine { offset: u, slope: 1.0 }), 3.92f64.sqrt());
        assert_close(sum.tails(-sd).unwrap().cdf(), 0.158_655_253_931_457_05, 1e-7);
        assert_close(sum.tails(8.0 * sd).unwrap().survival(), 6.220_960_574_271_784e-16, 1e-6);
        assert_close(sum.quantile(Tails::from_cdf(0.975)).unwrap(), 1.959_963_984_540_054 * sd, 1e-7);
        assert_close(sum.pdf(0.0).unwrap(), 1.0 / (sd * (2.0 * PI).sqrt()), 1e-7);
        assert_close(sum.sd().unwrap(), sd, 1e-7);
    }

    #[test]
    fn a_quantity_that_is_not_monotone_counts_both_crossings() {
        let square = marginal(&grid(CORRELATED), |_| SliceEstimand::Any(Box::new(|v| v * v)));
        assert_close(square.tails(1.0).unwrap().survival(), 2.0 * 0.158_655_253_931_457_05, 1e-7);
    }

    #[test]
    fn the_margins_of_a_normal_gamma_are_gamma_and_student() {
        // The precision e^u is a unit exponential, so v has Student's distribution on 2 degrees of freedom.
        let grid = grid(Formula(|u, v| 1.5 * u - u.exp() * (1.0 + 0.5 * v * v), |u| (0.0, (-0.5 * u).exp())));
        assert_close(grid.ln_integral.exp(), (2.0 * PI).sqrt(), 1e-8);
        let precision = GridMarginal::of(&grid, Link::Log, GridEstimand::Outer).unwrap();
        assert_close(precision.value().unwrap(), 2f64.ln(), 1e-7);
        assert_close(precision.mean().unwrap(), 1.0, 1e-7);
        let student = marginal(&grid, |_| SliceEstimand::SAME);
        assert_close(student.quantile(Tails::from_cdf(0.9)).unwrap(), 0.8 / 0.18f64.sqrt(), 1e-7);
    }

    #[test]
    fn a_density_that_is_level_along_a_ridge_has_no_integral() {
        assert_eq!(grid(Formula(|u, v| -(v - u.tanh()).powi(2), |_| (0.0, 1.0))).ln_integral, INF);
    }

    #[test]
    fn tabulated_draws_follow_the_conditional_quantiles() {
        let (u, v) = Table::new(&grid(CORRELATED)).unwrap().draw(&[0.691_462_461_274_013, 0.158_655_253_931_457]);
        assert_close(u, -1.0, 1e-3);
        assert_close(v, -0.96 + 0.28 * 0.5, 1e-3);
    }
}
