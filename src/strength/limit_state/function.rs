//! A user's function of named inputs, and the same as a function on standard normal space.

use std::cell::Cell;

use super::space::Space;
use crate::error::{Error, Result};
use crate::numeric::logs::Tails;
use crate::numeric::matrix::norm;
use crate::numeric::{INF, interrupt, normal, pool};

pub type Point = Vec<f64>;

/// It is called on the caller's thread only.
pub trait Function {
    /// At each row of inputs; NaN where there is no value.
    fn values(&self, rows: &[Point]) -> Result<Vec<f64>>;

    /// Why there is no value at these inputs.
    fn undefined(&self, row: &[f64]) -> Error {
        Error::Data(format!("the function gives NaN at {row:?}"))
    }

    fn defined_values(&self, rows: &[Point]) -> Result<Vec<f64>> {
        let values = self.values(rows)?;
        match values.iter().position(|value| value.is_nan()) {
            Some(i) => Err(self.undefined(&rows[i])),
            None => Ok(values),
        }
    }
}

impl<F: Fn(&[f64]) -> f64> Function for F {
    fn values(&self, rows: &[Point]) -> Result<Vec<f64>> {
        Ok(rows.iter().map(|row| self(row)).collect())
    }
}

/// The margin at points of standard space. The event that is sought is a margin of 0 or less.
pub struct StandardMargin<'a> {
    pub space: &'a Space,
    function: &'a dyn Function,
    /// Whether survival is the rare event, so that the margin is given with the other sign.
    pub reversed: Cell<bool>,
    /// No input is taken beyond this normal score.
    pub limit: Cell<f64>,
    calls: Cell<usize>,
}

impl<'a> StandardMargin<'a> {
    pub fn new(space: &'a Space, function: &'a dyn Function) -> Self {
        Self { space, function, reversed: Cell::new(false), limit: Cell::new(INF), calls: Cell::new(0) }
    }

    pub fn calls(&self) -> usize {
        self.calls.get()
    }

    /// Keeps the function from inputs too rare to matter to an event of this probability, where it may be undefined.
    pub fn limit_for(&self, ln_probability: f64) {
        self.limit.set(normal::quantile(Tails::from_ln_survival(ln_probability.min(0.0) + 1e-5f64.ln())));
    }

    pub fn at(&self, points: &[Point]) -> Result<Vec<f64>> {
        self.evaluate(points, |rows| self.function.defined_values(rows))
    }

    /// For a search, which strays further than any sample. NaN at a point too remote to matter is left to the caller.
    pub fn probe(&self, points: &[Point], remote: f64) -> Result<Vec<f64>> {
        let values = self.evaluate(points, |rows| self.function.values(rows))?;
        let nearer = |u: &Point| Vec::from_iter(u.iter().map(|x| x * (remote / norm(u)).min(1.0)));
        let undefined = points.iter().zip(&values).filter(|(_, value)| value.is_nan());
        self.at(&Vec::from_iter(undefined.take(64).map(|(u, _)| nearer(u))))?;
        Ok(values)
    }

    fn evaluate(&self, points: &[Point], call: impl Fn(&[Point]) -> Result<Vec<f64>>) -> Result<Vec<f64>> {
        if points.is_empty() {
            return Ok(Vec::new());
        }
        interrupt::check()?;
        let (space, limit) = (self.space, self.limit.get());
        let rows = pool::try_each(points.len(), 512, |i| Ok(space.inputs_at(&points[i], limit)))?;
        self.calls.set(self.calls() + points.len());
        let oriented = |value: f64| match self.reversed.get() {
            // A margin of exactly 0 is a failure.
            true if value == 0.0 => f64::MIN_POSITIVE,
            true => -value,
            false => value,
        };
        Ok(call(&rows)?.into_iter().map(oriented).collect())
    }
}
