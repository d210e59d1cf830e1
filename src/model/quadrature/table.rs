//! The quantiles of a grid's two coordinates, tabulated so that a draw needs no integral.

use super::Grid;
use crate::distributions::{Discrete, Distribution};
use crate::error::Result;
use crate::numeric::inverse_cdf::{InverseCdf, Knots};
use crate::numeric::logs::Tails;
use crate::numeric::pool;
use crate::numeric::quadrature::{Accuracy, Quadrature};

pub enum Table {
    /// The distribution of the case, and of v in each.
    Cases(Discrete, Vec<(f64, InverseCdf)>),
    /// The distribution of u, and that of v at each of its knots.
    Continuous(InverseCdf, Knots, Vec<InverseCdf>),
}

fn inverse_cdf(quadrature: &Quadrature) -> Result<InverseCdf> {
    InverseCdf::new(|probabilities| Ok(probabilities.iter().map(|&p| quadrature.quantile(p)).collect()))
}

impl Table {
    pub fn new(grid: &Grid) -> Result<Self> {
        let Some(outer) = &grid.outer else {
            let quadratures: Vec<_> = grid
                .quadratures
                .iter()
                .filter(|(_, quadrature)| quadrature.ln_integral > grid.ln_integral - 30.0)
                .collect();
            let cases = quadratures
                .iter()
                .zip(0..)
                .map(|((_, quadrature), i)| (f64::from(i), (quadrature.ln_integral - grid.ln_integral).exp()));
            let inverse_cdfs =
                pool::try_each(quadratures.len(), 16, |i| Ok((quadratures[i].0, inverse_cdf(&quadratures[i].1)?)))?;
            return Ok(Self::Cases(Discrete::weighted(cases.collect()), inverse_cdfs));
        };
        let rows = |knots: Knots| {
            let probabilities = knots.probabilities();
            pool::try_each(probabilities.len(), 4, |i| {
                inverse_cdf(&grid.quadrature(outer.quantile(probabilities[i]), Accuracy::of(1e-8)))
            })
        };
        let coarse = rows(Knots::COARSE)?;
        let medians: Vec<f64> = coarse.iter().map(|row| row.at(0.0)).collect();
        let smooth = Knots::COARSE.suffice(&medians, |i| coarse[i].at(0.25) - coarse[i].at(-0.25));
        let (knots, rows) = if smooth { (Knots::COARSE, coarse) } else { (Knots::FINE, rows(Knots::FINE)?) };
        Ok(Self::Continuous(inverse_cdf(outer)?, knots, rows))
    }

    pub fn dimensions(&self) -> usize {
        if matches!(self, Self::Cases(_, rows) if rows.len() == 1) { 1 } else { 2 }
    }

    /// (u, v).
    pub fn draw(&self, uniforms: &[f64]) -> (f64, f64) {
        let logit = |i: usize| (uniforms[i] / (1.0 - uniforms[i])).ln();
        match self {
            Self::Cases(cases, rows) => {
                let (u, row) = &rows[uniforms.get(1).map_or(0, |&p| cases.quantile(Tails::from_cdf(p)) as usize)];
                (*u, row.at(logit(0)))
            }
            Self::Continuous(outer, knots, rows) => {
                let (inner, across) = (logit(0), logit(1));
                let stencil = knots.stencil(across);
                (outer.at(across), stencil.interpolate(std::array::from_fn(|i| rows[stencil.first + i].at(inner))))
            }
        }
    }
}
