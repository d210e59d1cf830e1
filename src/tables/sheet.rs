//! Gathers the scattered cells of a sheet into rows.

use std::ops::RangeInclusive;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::{Cell, Stored};
use super::grid::Grid;
use super::limits;
use crate::error::Result;
use crate::numeric::interrupt;

pub(super) const UNCALCULATED: Cell<'_> =
    Cell::Unusable("a formula with no stored value; open the workbook in a spreadsheet, recalculate it and save it");

pub struct Sheet {
    pub title: String,
    pub hidden: bool,
    /// The workbook counts days from 1904, not from 1900.
    pub from_1904: bool,
    pub grid: Grid,
}

/// Rows and columns count from 0.
pub(super) struct Area {
    pub rows: RangeInclusive<u32>,
    pub columns: RangeInclusive<u32>,
}

#[derive(Clone, Copy)]
struct Placed {
    row: u32,
    column: u32,
    cell: Stored,
    merged: bool,
}

#[derive(Default)]
pub(super) struct SheetBuilder {
    text: String,
    cells: Vec<Placed>,
    merges: Vec<Area>,
    /// Cells in the workbook's earlier sheets.
    earlier: usize,
}

impl SheetBuilder {
    pub fn after(sheets: &[Sheet]) -> Self {
        Self { earlier: sheets.iter().map(|sheet| sheet.grid.cells.len()).sum(), ..Self::default() }
    }

    pub fn set(&mut self, row: u32, column: u32, cell: Cell<'_>) -> Result<()> {
        self.fill(Area { rows: row..=row, columns: column..=column }, cell)
    }

    pub fn fill(&mut self, area: Area, cell: Cell<'_>) -> Result<()> {
        if cell.is_empty() {
            return Ok(());
        }
        let size = area.rows.size_hint().0.saturating_mul(area.columns.size_hint().0);
        self.check(self.cells.len().saturating_add(size))?;
        let cell = cell.store(&mut self.text)?;
        for row in area.rows {
            for column in area.columns.clone() {
                limits::push(&mut self.cells, Placed { row, column, cell, merged: false })?;
            }
        }
        if self.cells.len().is_multiple_of(1 << 14) { interrupt::check() } else { Ok(()) }
    }

    pub fn merge(&mut self, area: Area) -> Result<()> {
        limits::push(&mut self.merges, area)
    }

    pub fn finish(mut self) -> Result<Grid> {
        self.sort();
        self.fill_merges()?;
        // Empty columns are closed up, so that a far cell costs no more than a near one. Column A keeps its place.
        let mut columns = FxHashSet::from_iter([0]);
        for placed in &self.cells {
            columns.insert(placed.column);
            limits::check(columns.len(), limits::COLUMNS, "columns")?;
        }
        let mut columns = Vec::from_iter(columns);
        columns.sort_unstable();
        let positions: FxHashMap<u32, usize> = columns.into_iter().zip(0..).collect();
        let mut grid = Grid::default();
        for row in self.cells.chunk_by(|a, b| a.row == b.row) {
            let (start, width) = (grid.cells.len(), positions[&row[row.len() - 1].column] + 1);
            self.check(start + width)?;
            grid.cells.try_reserve(width).map_err(limits::out_of_memory)?;
            grid.cells.resize(start + width, Stored::Empty);
            for placed in row {
                let position = positions[&placed.column];
                grid.cells[start + position] = placed.cell;
                if placed.merged {
                    limits::push(&mut grid.merged, (grid.lines.len() as u32, position as u32))?;
                }
            }
            grid.end_row(row[0].row.saturating_add(1))?;
        }
        grid.text = Arc::new(self.text);
        Ok(grid)
    }

    fn check(&self, cells: usize) -> Result<()> {
        limits::check(self.earlier.saturating_add(cells), limits::WORKBOOK_CELLS, "cells")
    }

    fn sort(&mut self) {
        self.cells.sort_unstable_by_key(|placed| (placed.row, placed.column, placed.merged));
        self.cells.dedup_by_key(|placed| (placed.row, placed.column));
    }

    /// A merged value belongs to each of its rows that has a cell of its own; the others only make a row taller.
    /// Text merged across columns is a title or a label, and stays in the first.
    fn fill_merges(&mut self) -> Result<()> {
        let written = self.cells.len();
        for area in std::mem::take(&mut self.merges) {
            let (top, left) = (*area.rows.start(), *area.columns.start());
            let found = self.cells[..written].binary_search_by_key(&(top, left), |placed| (placed.row, placed.column));
            let Ok(mut at) = found else { continue };
            let cell = self.cells[at].cell;
            let right = if matches!(cell, Stored::Text(_)) { left } else { *area.columns.end() };
            while at < written && area.rows.contains(&self.cells[at].row) {
                let row = self.cells[at].row;
                self.check(self.cells.len() + (left..=right).size_hint().0)?;
                for column in left..=right {
                    limits::push(&mut self.cells, Placed { row, column, cell, merged: true })?;
                }
                at = self.cells[..written].partition_point(|placed| placed.row <= row);
            }
        }
        if self.cells.len() > written {
            self.sort();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_far_cell_widens_only_its_own_row() {
        let mut sheet = SheetBuilder::default();
        for (row, column) in [(7, 0), (0, 16_383), (0, 0)] {
            sheet.set(row, column, Cell::Number(1.0)).unwrap();
        }
        let grid = sheet.finish().unwrap();
        assert_eq!((grid.widths().unwrap(), grid.lines), (vec![2, 1], vec![1, 8]));
    }

    #[test]
    fn a_merged_value_fills_only_rows_that_exist() {
        let mut sheet = SheetBuilder::default();
        for (row, column, value) in [(0, 0, 1.0), (0, 1, 9.0), (2, 0, 2.0), (5, 0, 3.0)] {
            sheet.set(row, column, Cell::Number(value)).unwrap();
        }
        sheet.merge(Area { rows: 0..=3, columns: 1..=1 }).unwrap();
        let grid = Arc::new(sheet.finish().unwrap());
        let second = grid.column(1, 0);
        assert_eq!(Vec::from_iter(second.cells()), [Cell::Number(9.0), Cell::Number(9.0), Cell::Empty]);
        assert_eq!(grid.merged, [(1, 1)]);
    }

    #[test]
    fn a_vast_area_is_refused_before_it_is_filled() {
        let area = Area { rows: 0..=1_000_000, columns: 0..=1000 };
        assert!(matches!(SheetBuilder::default().fill(area, Cell::Bool(true)), Err(crate::error::Error::Limit(_))));
    }
}
