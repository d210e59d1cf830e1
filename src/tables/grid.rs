//! The rows of a file or sheet that are not empty, before any header is found.

use std::sync::Arc;

use super::cell::Stored;
use super::column::{Column, Storage};
use super::limits;
use crate::error::Result;

/// Rows may differ in length, so that one far cell does not widen them all.
#[derive(Default)]
pub struct Grid {
    pub(super) text: Arc<String>,
    pub(super) cells: Vec<Stored>,
    /// Where each row ends in `cells`.
    ends: Vec<u32>,
    /// The number that the user sees for each row.
    pub lines: Vec<u32>,
    /// The row and column of each cell that took its value from a merged range.
    pub merged: Vec<(u32, u32)>,
}

impl Grid {
    pub(super) fn with_capacity(rows: usize, cells: usize) -> Result<Self> {
        let (ends, lines) = (limits::with_capacity(rows)?, limits::with_capacity(rows)?);
        Ok(Self { cells: limits::with_capacity(cells)?, ends, lines, ..Self::default() })
    }

    /// Makes a row of the cells added since the last, unless all are empty.
    #[inline]
    pub(super) fn end_row(&mut self, line: u32) -> Result<()> {
        let start = self.ends.last().map_or(0, |&end| end as usize);
        if self.cells[start..].iter().all(Stored::is_empty) {
            self.cells.truncate(start);
            return Ok(());
        }
        limits::check(self.ends.len() + 1, limits::ROWS, "rows")?;
        limits::push(&mut self.ends, self.cells.len() as u32)?;
        limits::push(&mut self.lines, line)
    }

    #[inline]
    pub(super) fn stored(&self, row: usize) -> &[Stored] {
        let start = row.checked_sub(1).map_or(0, |above| self.ends[above] as usize);
        &self.cells[start..self.ends[row] as usize]
    }

    fn rows(&self, first: usize) -> impl ExactSizeIterator<Item = &[Stored]> {
        (first..self.ends.len()).map(|row| self.stored(row))
    }

    pub fn row(&self, row: usize) -> Column {
        Column(Storage::Own { text: self.text.clone(), cells: self.rows(row).next().unwrap_or_default().to_vec() })
    }

    /// From row `first` down.
    pub fn column(self: &Arc<Self>, column: usize, first: usize) -> Column {
        Column(Storage::InGrid { grid: self.clone(), column, first })
    }

    /// The number of cells in each row, empty ones too.
    pub fn widths(&self) -> Result<Vec<u32>> {
        limits::collect(self.rows(0).map(|row| row.len() as u32))
    }

    /// The number of cells in each row, up to the last that is filled.
    pub fn extents(&self) -> Result<Vec<u32>> {
        let extent = |row: &[Stored]| row.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last as u32 + 1);
        limits::collect(self.rows(0).map(extent))
    }

    /// The number of filled cells in each column, from row `first` down.
    pub fn filled(&self, first: usize) -> Result<Vec<u32>> {
        let mut counts = Vec::new();
        for row in self.rows(first) {
            if counts.len() < row.len() {
                counts.resize(row.len(), 0);
            }
            counts.iter_mut().zip(row).for_each(|(count, cell)| *count += u32::from(!cell.is_empty()));
        }
        // Each of these columns will be made as long as the table.
        let columns = counts.iter().filter(|&&count| count > 0).count();
        limits::check(columns.saturating_mul(self.rows(first).len()), limits::TEXT_CELLS, "cells")?;
        Ok(counts)
    }
}
