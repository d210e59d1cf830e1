//! Many rows replaced by a few weighted ones, so that a likelihood costs little however large the data.
//!
//! Each term of a location-scale distribution's likelihood is smooth in y over the distribution's own spread. Within a
//! cell no wider than that it equals its interpolating polynomial to about 1e-13, so its sum over the cell's rows is a
//! weighted sum over 16 nodes. The weights may be negative.

use super::columns::{Column, Columns};
use super::rows::{Points, Rows};
use crate::numeric::panel::{self, NODES};
use crate::numeric::{INF, pool, vector};

const FINEST: usize = 10;
/// Many times the nodes of the finest level.
const PIECE: usize = 1 << 18;

/// Intervals with two finite ends are not here: they stay as they are.
pub struct Condensed {
    range: f64,
    /// Finest first; each has half the cells of the one before.
    levels: Vec<Columns>,
}

impl Condensed {
    pub fn new(rows: &Rows) -> Self {
        let from_new = vector::finite_range(rows.points().y).map_or([INF; 2], <[f64; 2]>::from);
        let ends = rows.others.iter().flat_map(|row| [row.entry, row.lower, row.upper]).chain(from_new);
        let (low, high) = ends.filter(|y| y.is_finite()).fold((INF, -INF), |(low, high), y| (low.min(y), high.max(y)));
        let range = (high - low).max(1e-100);
        let cells = |level: usize| Cells { low, width: range / f64::from(1 << level), count: 1 << level };
        let (late, _) = rows.columns();
        let finest = cells(FINEST);
        let mut levels = vec![Columns {
            exact: finest.gather_in_pieces(&[rows.failed(), late.exact.points()]),
            right_censored: finest.gather_in_pieces(&[rows.survived(), late.right_censored.points()]),
            left_censored: finest.gather_in_pieces(&[late.left_censored.points()]),
            entry: finest.gather_in_pieces(&[late.entry.points()]),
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
    /// The pieces share their nodes, so their own results gather without further error.
    fn gather_in_pieces(&self, all: &[Points]) -> Column {
        if all.iter().map(|points| points.y.len()).sum::<usize>() <= PIECE {
            return self.gather(all.iter().flat_map(|points| points.iter()));
        }
        let pieces = all.iter().flat_map(|points| {
            (0..points.y.len()).step_by(PIECE).map(|first| points.part(first..points.y.len().min(first + PIECE)))
        });
        let pieces = pool::map(Vec::from_iter(pieces).into_iter(), |piece| self.gather(piece.iter()));
        self.gather(pieces.iter().flat_map(|piece| piece.points().iter()))
    }

    fn gather(&self, terms: impl Iterator<Item = (f64, f64)>) -> Column {
        vector::widest(
            #[inline(always)]
            || self.gathered(terms),
        )
    }

    #[inline(always)]
    fn gathered(&self, terms: impl Iterator<Item = (f64, f64)>) -> Column {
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
            if let Some(sums) = &mut spread[cell] {
                panel::add_lagrange(sums, ends(cell), y, weight);
            } else if let Some(same) = kept[cell].iter_mut().find(|term| term.0 == y) {
                same.1 += weight;
            } else {
                kept[cell].push((y, weight));
                if kept[cell].len() > NODES {
                    let sums = spread[cell].insert([0.0; NODES]);
                    for (y, weight) in kept[cell].drain(..) {
                        panel::add_lagrange(sums, ends(cell), y, weight);
                    }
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
