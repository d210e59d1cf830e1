//! The rows of a file or sheet that are not empty, before any header is found.

use std::ops::Range;
use std::sync::Arc;

use super::cell::{Span, Stored};
use super::column::{Column, Storage};
use super::limits;
use crate::error::Result;

/// Rows may differ in length, so that one far cell does not widen them all.
#[derive(Default)]
pub struct Grid {
    pub(super) text: Arc<String>,
    /// The cells of a sheet.
    pub(super) cells: Vec<Stored>,
    /// Instead, the cells of delimited text, in half the memory. Touching fresh memory is most of a long file's time.
    pub(super) spans: Vec<Span>,
    /// Where each row ends among the cells.
    ends: Vec<u32>,
    /// The number that the user sees for each row.
    pub lines: Vec<u32>,
    /// The row and column of each cell that took its value from a merged range.
    pub merged: Vec<(u32, u32)>,
}

impl Grid {
    pub(super) fn for_text(rows: usize, cells: usize) -> Result<Self> {
        let (ends, lines) = (limits::with_capacity(rows)?, limits::with_capacity(rows)?);
        Ok(Self { spans: limits::with_capacity(cells)?, ends, lines, ..Self::default() })
    }

    #[inline]
    fn cell(&self, place: usize) -> Stored {
        match self.spans.get(place) {
            Some(span) if span.start == span.end => Stored::Empty,
            Some(&span) => Stored::Text(span),
            None => self.cells[place],
        }
    }

    /// Makes a row of the cells added since the last, unless all are empty.
    #[inline]
    pub(super) fn end_row(&mut self, line: u32) -> Result<()> {
        let start = self.ends.last().map_or(0, |&end| end as usize);
        let end = self.cells.len().max(self.spans.len());
        if (start..end).all(|place| self.cell(place).is_empty()) {
            self.cells.truncate(start);
            self.spans.truncate(start);
            return Ok(());
        }
        limits::check(self.ends.len() + 1, limits::ROWS, "rows")?;
        limits::push(&mut self.ends, end as u32)?;
        limits::push(&mut self.lines, line)
    }

    #[inline]
    fn places(&self, row: usize) -> Range<usize> {
        let start = row.checked_sub(1).map_or(0, |above| self.ends[above] as usize);
        start..self.ends[row] as usize
    }

    #[inline]
    pub(super) fn stored(&self, row: usize, column: usize) -> Stored {
        self.places(row).nth(column).map_or(Stored::Empty, |place| self.cell(place))
    }

    fn rows(&self, first: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
        (first..self.ends.len()).map(|row| self.places(row))
    }

    pub fn row(&self, row: usize) -> Column {
        let cells = self.rows(row).next().unwrap_or_default().map(|place| self.cell(place)).collect();
        Column(Storage::Own { text: self.text.clone(), cells })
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
        let extent = |mut row: Range<usize>| {
            row.rposition(|place| !self.cell(place).is_empty()).map_or(0, |last| last as u32 + 1)
        };
        limits::collect(self.rows(0).map(extent))
    }

    /// The number of filled cells in each column, from row `first` down.
    pub fn filled(&self, first: usize) -> Result<Vec<u32>> {
        let mut counts = Vec::new();
        for row in self.rows(first) {
            if counts.len() < row.len() {
                counts.resize(row.len(), 0);
            }
            counts.iter_mut().zip(row).for_each(|(count, place)| *count += u32::from(!self.cell(place).is_empty()));
        }
        // Each of these columns will be made as long as the table.
        let columns = counts.iter().filter(|&&count| count > 0).count();
        limits::check(columns.saturating_mul(self.rows(first).len()), limits::TEXT_CELLS, "cells")?;
        Ok(counts)
    }
}
