//! The ages under warranty that a cohort's units have reached as each cell closes.
//!
//! The fraction returned is then a weighted sum of the life's cdf at a fixed list of ages. Where the units' ages differ,
//! the cdf is interpolated on panels in log age, so that a likelihood costs the same however many ages there are.

use std::collections::BTreeMap;

use super::chart::{Convention, Terms};
use crate::distributions::{LocationScale, SharedDistribution, Standard};
use crate::error::Result;
use crate::numeric::panel::{self, NODES};
use crate::numeric::{interrupt, normal};

const PANEL_WIDTH: f64 = 0.5;

#[derive(Default)]
struct Cell {
    /// Positions in the list of ages, with their weights.
    weights: Vec<(usize, f64)>,
    /// The share of units that are not yet in service.
    unsold: f64,
    /// The ages that this cell and the earlier ones need.
    needed: usize,
    mean_age: f64,
}

pub struct Exposure {
    ln_ages: Vec<f64>,
    cells: Vec<Cell>,
}

/// For each cell from the first.
pub struct Chances {
    /// Of a return in that cell.
    pub within: Vec<f64>,
    /// Of a return by its close, and of none.
    pub by_close: Vec<(f64, f64)>,
}

/// Values with their probabilities, by the trapezoidal rule in the normal score.
fn atoms(distribution: &Option<SharedDistribution>, otherwise: f64) -> Vec<(f64, f64)> {
    let Some(distribution) = distribution else { return vec![(otherwise, 1.0)] };
    if let Some(discrete) = distribution.discrete() {
        return discrete.atoms().to_vec();
    }
    let scores = (-60..=60).map(|i| f64::from(i) / 12.0);
    let total: f64 = scores.clone().map(|z| normal::ln_pdf(z).exp()).sum();
    scores.map(|z| (distribution.quantile(normal::tails(z)), normal::ln_pdf(z).exp() / total)).collect()
}

/// The calendar ages, before any limit, at the close of a cell; `lag` has been taken off.
fn calendar_ages(terms: &Terms, cell: usize, lag: f64, rough: bool) -> Vec<(f64, f64)> {
    let middle = terms.closing_age(cell) - lag;
    if terms.convention != Convention::Spread {
        return vec![(middle, 1.0)];
    }
    if rough {
        return [-0.5, 0.5].map(|side| (middle + side / 3f64.sqrt(), 0.5)).into();
    }
    let (low, high) = (middle - 0.5, middle + 0.5);
    let (start, end) = (low.max(0.0), high.min(terms.limit));
    let mut ages = vec![(0.0, (-low).clamp(0.0, 1.0)), (terms.limit, (high - terms.limit).clamp(0.0, 1.0))];
    // The cdf may be steep at 0, so the panels shrink towards it.
    let mut right = end;
    while right > start {
        let left = if right < 1e-7 * end { start } else { start.max(0.25 * right) };
        ages.extend(panel::nodes(left, right).into_iter().zip(panel::weights(left, right)));
        right = left;
    }
    ages.retain(|age| age.1 > 0.0);
    ages
}

impl Exposure {
    pub fn new(terms: &Terms, cells: usize) -> Result<Self> {
        let mut exposure = Self { ln_ages: Vec::new(), cells: Vec::new() };
        let (lags, rates, mut panels) = (atoms(&terms.sales_lag, 0.0), atoms(&terms.usage, 1.0), BTreeMap::new());
        for number in 1..=cells {
            interrupt::check()?;
            let (mut cell, mut weights) = (Cell::default(), BTreeMap::<i64, [f64; NODES]>::new());
            for &(lag, lag_share) in &lags {
                for (age, age_share) in calendar_ages(terms, number, lag, lags.len() * rates.len() > 2000) {
                    for &(rate, rate_share) in &rates {
                        let age = (rate * age.clamp(0.0, terms.limit)).min(terms.usage_limit);
                        let (share, y) = (lag_share * age_share * rate_share, age.ln());
                        cell.mean_age += share * age;
                        if age == 0.0 {
                            cell.unsold += share;
                        } else if terms.has_one_age() {
                            exposure.ln_ages.extend((exposure.ln_ages.last() != Some(&y)).then_some(y));
                            cell.weights.push((exposure.ln_ages.len() - 1, 1.0));
                        } else {
                            let place = (y / PANEL_WIDTH).floor();
                            let basis = panel::lagrange(place * PANEL_WIDTH, (place + 1.0) * PANEL_WIDTH, y);
                            let sums = weights.entry(place as i64).or_default();
                            sums.iter_mut().zip(basis).for_each(|(sum, basis)| *sum += share * basis);
                        }
                    }
                }
            }
            for (place, sums) in weights {
                let first = *panels.entry(place).or_insert_with(|| {
                    exposure.ln_ages.extend(panel::nodes(place as f64 * PANEL_WIDTH, (place + 1) as f64 * PANEL_WIDTH));
                    exposure.ln_ages.len() - NODES
                });
                cell.weights.extend((first..).zip(sums));
            }
            exposure.cells.push(Cell { needed: exposure.ln_ages.len(), ..cell });
        }
        Ok(exposure)
    }

    pub fn cells(&self) -> usize {
        self.cells.len()
    }

    /// At the close of a cell, numbered from 0.
    pub fn mean_age(&self, cell: usize) -> f64 {
        self.cells[cell].mean_age
    }

    /// Whether any unit was under warranty during a cell.
    pub fn is_open(&self, cell: usize) -> bool {
        self.mean_age(cell) > cell.checked_sub(1).map_or(0.0, |before| self.mean_age(before) * (1.0 + 1e-13))
    }

    /// For the first `cells`, where only the fraction `defective` can fail.
    pub fn chances(&self, life: &LocationScale, defective: f64, cells: usize) -> Chances {
        let needed = cells.checked_sub(1).map_or(0, |last| self.cells[last].needed);
        let at_ages = Vec::from_iter(self.ln_ages[..needed].iter().map(|&y| tails(life.standard, life.z(y))));
        let (mut chances, mut before) =
            (Chances { within: Vec::with_capacity(cells), by_close: Vec::with_capacity(cells) }, (0.0, 1.0));
        for (k, cell) in self.cells[..cells].iter().enumerate() {
            let add = |sum: (f64, f64), &(i, weight): &(usize, f64)| {
                (sum.0 + weight * at_ages[i].0, sum.1 + weight * at_ages[i].1)
            };
            let now = if self.is_open(k) { cell.weights.iter().fold((0.0, cell.unsold), add) } else { before };
            let within = if now.0 < 0.5 { now.0 - before.0 } else { before.1 - now.1 };
            chances.within.push(defective * within.max(0.0));
            chances.by_close.push((defective * now.0.max(0.0), (1.0 - defective) + defective * now.1.max(0.0)));
            before = now;
        }
        chances
    }
}

/// The cdf and the survival function.
fn tails(standard: Standard, z: f64) -> (f64, f64) {
    if standard == Standard::SmallestExtremeValue && z < 0.0 {
        let failed = -(-z.exp()).exp_m1();
        return (failed, 1.0 - failed);
    }
    let tails = standard.tails(z);
    (tails.cdf(), tails.survival())
}

impl Chances {
    /// That a unit with so many cells has been reported as returned; that it has not; and that it is returned unreported.
    pub fn after(&self, cells: usize, terms: &Terms) -> (f64, f64, f64) {
        let Some(last) = cells.checked_sub(1) else { return (0.0, 1.0, 0.0) };
        let late = self.within[..cells].iter().rev().zip(&terms.reported).map(|(chance, share)| chance * (1.0 - share));
        let (late, (failed, working)) = (late.sum::<f64>(), self.by_close[last]);
        (failed - late, working + late, late)
    }
}
