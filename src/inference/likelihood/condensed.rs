//! Many rows replaced by a few weighted ones, so that a likelihood costs little however large the data.
//!
//! Each term of a location-scale distribution's likelihood is smooth in y over the distribution's own spread. Within a
//! cell no wider than that it equals its interpolating polynomial to about 1e-13, so its sum over the cell's rows is a
//! weighted sum over 16 nodes. The weights may be negative.

use super::columns::{Column, Columns};
use super::rows::Rows;
use crate::numeric::INF;
use crate::numeric::panel::{self, NODES};

const FINEST: usize = 10;

/// Intervals with two finite ends are not here: they stay as they are.
pub struct Condensed {
    range: f64,
    /// Finest first; each has half the cells of the one before.
    levels: Vec<Columns>,
}

impl Condensed {
    pub fn new(rows: &Rows) -> Self {
        let others = || rows.others.iter();
        let ends = others().flat_map(|row| [row.entry, row.lower, row.upper]).chain(rows.points().y.iter().copied());
        let (low, high) = ends.filter(|y| y.is_finite()).fold((INF, -INF), |(low, high), y| (low.min(y), high.max(y)));
        let range = (high - low).max(1e-100);
        let cells = |level: usize| Cells { low, width: range / f64::from(1 << level), count: 1 << level };
        let (late, _) = rows.columns();
        let finest = cells(FINEST);
        let mut levels = vec![Columns {
            exact: finest.gather(rows.failed().iter().chain(late.exact.points().iter())),
            right_censored: finest.gather(rows.survived().iter().chain(late.right_censored.points().iter())),
            left_censored: finest.gather(late.left_censored.points().iter()),
            entry: finest.gather(late.entry.points().iter()),
        }];
        for level in (0..FINEST).rev() {
            let (finer, gather) =
                (&levels[levels.len() - 1], |column: &Column| cells(level).gather(column.points().iter()));
            levels.push(Columns {
                exact: gather(&finer.exact),
                right_censored: gather(&finer.right_censored),
                left_censored: gather(&finer.left_censored),
                entry: gather(&finer.entry),
            });
        }
        Self { range, levels }
    }

    /// The coarsest level whose cells are no wider than `spread`, if any is that fine.
    pub fn level(&self, spread: f64) -> Option<&Columns> {
        let halvings = (self.range / spread).log2().ceil().max(0.0) as usize;
        self.levels.get(FINEST.checked_sub(halvings)?)
    }
}

struct Cells {
    low: f64,
    width: f64,
    count: usize,
}

impl Cells {
    fn gather(&self, terms: impl Iterator<Item = (f64, f64)>) -> Column {
        let mut terms = terms.peekable();
        if terms.peek().is_none() {
            return Column::default();
        }
        let ends = |cell: usize| (self.low + cell as f64 * self.width, self.low + (cell + 1) as f64 * self.width);
        // A cell keeps its own terms until it has more distinct ones than nodes.
        let mut kept: Vec<Vec<(f64, f64)>> = vec![Vec::new(); self.count];
        let mut spread: Vec<Option<panel::Values>> = vec![None; self.count];
        for (y, weight) in terms {
            let cell = (((y - self.low) / self.width) as usize).min(self.count - 1);
            let share = |sums: &mut panel::Values, (y, weight): (f64, f64)| {
                let basis = panel::lagrange(ends(cell).0, ends(cell).1, y);
                sums.iter_mut().zip(basis).for_each(|(sum, part)| *sum += weight * part);
            };
            if let Some(sums) = &mut spread[cell] {
                share(sums, (y, weight));
            } else if let Some(same) = kept[cell].iter_mut().find(|term| term.0 == y) {
                same.1 += weight;
            } else {
                kept[cell].push((y, weight));
                if kept[cell].len() > NODES {
                    let sums = spread[cell].insert([0.0; NODES]);
                    kept[cell].drain(..).for_each(|term| share(sums, term));
                }
            }
        }
        let nodes = spread
            .iter()
            .enumerate()
            .filter_map(|(cell, sums)| Some(panel::nodes(ends(cell).0, ends(cell).1).into_iter().zip((*sums)?)));
        nodes.flatten().chain(kept.into_iter().flatten()).filter(|term| term.1 != 0.0).collect()
    }
}
