//! The quantiles of a grid's two coordinates, tabulated so that a draw needs no integral.

use super::Grid;
use crate::distributions::{Discrete, Law};
use crate::error::Result;
use crate::numeric::ladder::{Ladder, Rungs};
use crate::numeric::line::{Accuracy, Line};
use crate::numeric::logs::Tails;
use crate::numeric::pool;

pub enum Table {
    /// The law of the case, and of v in each.
    Cases(Discrete, Vec<(f64, Ladder)>),
    /// The law of u, and that of v at each of its rungs.
    Continuous(Ladder, Rungs, Vec<Ladder>),
}

fn ladder(line: &Line) -> Result<Ladder> {
    Ladder::new(|probabilities| Ok(probabilities.iter().map(|&p| line.quantile(p)).collect()))
}

impl Table {
    pub fn new(grid: &Grid) -> Result<Self> {
        let Some(outer) = &grid.outer else {
            let lines: Vec<_> = grid.lines.iter().filter(|(_, line)| line.ln_mass > grid.ln_mass - 30.0).collect();
            let cases = lines.iter().zip(0..).map(|((_, line), i)| (f64::from(i), (line.ln_mass - grid.ln_mass).exp()));
            let ladders = pool::try_each(lines.len(), 16, |i| Ok((lines[i].0, ladder(&lines[i].1)?)))?;
            return Ok(Self::Cases(Discrete::weighted(cases.collect()), ladders));
        };
        let rows = |rungs: Rungs| {
            let places = rungs.probabilities();
            pool::try_each(places.len(), 4, |i| ladder(&grid.line(outer.quantile(places[i]), Accuracy::of(1e-8))))
        };
        let coarse = rows(Rungs::COARSE)?;
        let medians: Vec<f64> = coarse.iter().map(|row| row.at(0.0)).collect();
        let smooth = Rungs::COARSE.suffice(&medians, |i| coarse[i].at(0.25) - coarse[i].at(-0.25));
        let (rungs, rows) = if smooth { (Rungs::COARSE, coarse) } else { (Rungs::FINE, rows(Rungs::FINE)?) };
        Ok(Self::Continuous(ladder(outer)?, rungs, rows))
    }

    pub fn dimensions(&self) -> usize {
        if matches!(self, Self::Cases(_, rows) if rows.len() == 1) { 1 } else { 2 }
    }

    /// (u, v).
    pub fn draw(&self, uniforms: &[f64]) -> (f64, f64) {
        let logit = |i: usize| (uniforms[i] / (1.0 - uniforms[i])).ln();
        match self {
            Self::Cases(cases, rows) => {
                let (u, row) = &rows[uniforms.get(1).map_or(0, |&p| cases.quantile(Tails::from_below(p)) as usize)];
                (*u, row.at(logit(0)))
            }
            Self::Continuous(outer, rungs, rows) => {
                let (inner, across) = (logit(0), logit(1));
                let place = rungs.place(across);
                (outer.at(across), place.between(std::array::from_fn(|i| rows[place.first + i].at(inner))))
            }
        }
    }
}
