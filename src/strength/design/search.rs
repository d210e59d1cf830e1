//! The search over dimensions, by an augmented Lagrangian.

use std::cell::RefCell;
use std::f64::consts::FRAC_PI_2;

use ndarray::Array1;

use super::{Candidate, Goal};
use crate::error::{Error, Result, finite, fraction};
use crate::numeric::logs::Tails;
use crate::numeric::{INF, bfgs, interrupt, normal, sobol};

/// The design at fractions of each dimension's range.
pub type Evaluate<'a> = &'a dyn Fn(&[f64]) -> Result<Candidate>;

#[derive(Clone)]
pub struct Search {
    pub goal: Goal,
    /// The reliability index that is required, or the budget.
    pub target: f64,
    /// A difference of cost that matters.
    pub unit: f64,
    pub starts: Vec<Vec<f64>>,
}

impl Search {
    pub fn new(goal: Goal, size: usize, cost: &dyn Fn(&[f64]) -> Result<f64>) -> Result<Self> {
        let columns = sobol::columns(size, 16 << size.min(4), 0);
        let starts =
            Vec::from_iter((0..columns[0].len()).map(|i| Vec::from_iter(columns.iter().map(|column| column[i]))));
        let costs = starts.iter().map(|start| cost(start)).collect::<Result<Vec<_>>>()?;
        let (least, most) = costs.iter().fold((INF, -INF), |(low, high), cost| (low.min(*cost), high.max(*cost)));
        let unit = if most > least { (most - least).min(10.0 * least.abs().max(0.01 * (most - least))) } else { 1.0 };
        let target = match goal {
            Goal::Reliability(required) => normal::quantile(Tails::from_cdf(fraction("reliability", required)?)),
            Goal::Budget(budget) => finite("budget", budget)?,
        };
        Ok(Self { goal, target, unit, starts })
    }

    /// What is minimised.
    pub fn objective(&self, design: &Candidate) -> f64 {
        match self.goal {
            Goal::Reliability(_) => 10.0 * design.cost / self.unit,
            Goal::Budget(_) => -design.index(),
        }
    }

    /// Positive where the goal is missed.
    pub fn violation(&self, design: &Candidate) -> f64 {
        match self.goal {
            Goal::Reliability(_) => self.target - design.index(),
            Goal::Budget(_) => 10.0 * (design.cost - self.target) / self.unit,
        }
    }

    /// From the best few of many Sobol points. If no design meets the goal, it gives the nearest.
    pub fn global(&self, at: Evaluate) -> Result<Candidate> {
        let mut starts = self.starts.iter().map(|start| at(start)).collect::<Result<Vec<_>>>()?;
        let merit = |design: &Candidate| self.objective(design) + 100.0 * self.violation(design).max(0.0);
        starts.sort_by(|a, b| merit(a).total_cmp(&merit(b)));
        let mut best = self.local(at, &starts[0].fractions)?;
        for start in &starts[1..if self.starts[0].len() == 1 { 2 } else { 3 }] {
            let found = self.local(at, &start.fractions)?;
            let rank = |design: &Candidate| [self.violation(design).max(0.0), self.objective(design)];
            best = if rank(&found) < rank(&best) { found } else { best };
        }
        Ok(best)
    }

    pub fn local(&self, at: Evaluate, start: &[f64]) -> Result<Candidate> {
        // In these coordinates a limit is an ordinary point.
        let at = |u: &Array1<f64>| at(&u.mapv(|u| u.sin().powi(2)).to_vec());
        let failure: RefCell<Option<Error>> = RefCell::new(None);
        let scores = |u: &Array1<f64>| {
            let stopped = failure.borrow().is_some();
            let design = (!stopped).then(|| at(u).map_err(|error| failure.replace(Some(error))).ok()).flatten();
            design.map_or((f64::NAN, f64::NAN), |design| (self.objective(&design), self.violation(&design)))
        };
        let end = constrained(&scores, start.iter().map(|fraction| fraction.sqrt().asin()).collect());
        failure.take().map_or_else(interrupt::check, Err)?;
        at(&end)
    }
}

/// A local minimum of the first score where the second is not positive; or the nearest to that.
fn constrained(scores: &dyn Fn(&Array1<f64>) -> (f64, f64), mut u: Array1<f64>) -> Array1<f64> {
    // Aiming this far inside lets the search end on the right side.
    const INSIDE: f64 = 2e-8;
    let (mut multiplier, mut penalty, mut before) = (0.0f64, 10.0, INF);
    for round in 0..40 {
        let merit = |u: &Array1<f64>| {
            let (objective, violation) = scores(u);
            -1e3 * (objective + 0.5 * penalty * (violation + INSIDE + multiplier / penalty).max(0.0).powi(2))
        };
        // BFGS never leaves a limit that it starts on.
        let start = u.mapv(|u| u.sin().abs().asin().clamp(1e-3, FRAC_PI_2 - 1e-3));
        u = bfgs::maximise(&merit, start).x;
        let violation = scores(&u).1 + INSIDE;
        let gap = violation.max(-multiplier / penalty).abs();
        if violation.is_nan() || (gap < INSIDE && round > 0) || penalty > 1e11 {
            break;
        }
        multiplier = (multiplier + penalty * violation).max(0.0);
        penalty *= if gap > 0.1 * before { 10.0 } else { 1.0 };
        before = gap;
    }
    u
}
