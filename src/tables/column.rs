//! A column of cells, read all at once as numbers, dates, durations or categories.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::cell::{Cell, Stored, Value};
use super::dates::{self, Date};
use super::grid::Grid;
use super::limits;
use super::numbers::{self, Number};
use crate::error::{Result, require};
use crate::numeric::interrupt;

pub struct Column(pub(super) Storage);

pub(super) enum Storage {
    Own {
        text: Arc<String>,
        cells: Vec<Stored>,
    },
    /// From row `first` down. A copy would take longer to make than to read.
    InGrid {
        grid: Arc<Grid>,
        column: usize,
        first: usize,
    },
}

/// The value of each cell with either decimal mark; NaN where it is no number with that mark.
pub struct Numbers {
    pub point: Vec<f64>,
    pub comma: Vec<f64>,
}

/// Microseconds since 1970, or `NO_DATE`.
pub struct Dates {
    pub day_first: Vec<i64>,
    /// Month first and year first, unless every cell means the same in all three orders.
    pub other_orders: Option<[Vec<i64>; 2]>,
    pub zoned: Vec<bool>,
}

/// NumPy's NaT.
pub const NO_DATE: i64 = i64::MIN;

#[derive(Default)]
pub struct ColumnBuilder {
    text: String,
    cells: Vec<Stored>,
}

/// The distinct cells, in order of appearance.
pub struct Categories {
    /// The category of each row.
    pub codes: Vec<u32>,
    /// The first row of each category.
    pub first: Vec<usize>,
}

impl ColumnBuilder {
    pub fn with_capacity(rows: usize) -> Result<Self> {
        Ok(Self { text: String::new(), cells: limits::with_capacity(rows)? })
    }

    #[inline]
    pub fn push(&mut self, cell: Cell<'_>) -> Result<()> {
        limits::push(&mut self.cells, cell.store(&mut self.text)?)
    }

    pub fn finish(self) -> Column {
        Column(Storage::Own { text: Arc::new(self.text), cells: self.cells })
    }
}

impl Column {
    fn text(&self) -> &Arc<String> {
        match &self.0 {
            Storage::Own { text, .. } => text,
            Storage::InGrid { grid, .. } => &grid.text,
        }
    }

    fn rows(&self) -> usize {
        match &self.0 {
            Storage::Own { cells, .. } => cells.len(),
            Storage::InGrid { grid, first, .. } => grid.lines.len().saturating_sub(*first),
        }
    }

    #[inline]
    fn stored(&self, row: usize) -> Stored {
        match &self.0 {
            Storage::Own { cells, .. } => cells[row],
            Storage::InGrid { grid, column, first } => grid.stored(first + row, *column),
        }
    }

    fn with_cells(&self, cells: impl ExactSizeIterator<Item = Stored>) -> Result<Self> {
        Ok(Self(Storage::Own { text: self.text().clone(), cells: limits::collect(cells)? }))
    }

    pub fn cells(&self) -> impl ExactSizeIterator<Item = Cell<'_>> {
        let text = self.text().as_str();
        (0..self.rows()).map(move |row| self.stored(row).within(text))
    }

    pub fn map<T>(&self, read: impl FnMut(Cell<'_>) -> T) -> Result<Vec<T>> {
        interrupt::check()?;
        limits::collect(self.cells().map(read))
    }

    /// The same for every cell of one kind, whatever it holds.
    pub fn kinds<T>(&self, name: impl Fn(Value<()>) -> T) -> Result<Vec<T>> {
        limits::collect((0..self.rows()).map(|row| name(self.stored(row).map(drop))))
    }

    pub fn take(&self, rows: &[usize]) -> Result<Self> {
        require!(rows.iter().all(|&row| row < self.rows()), "the column has no such row");
        self.with_cells(rows.iter().map(|&row| self.stored(row)))
    }

    pub fn emptied(&self, is_wanted: impl Fn(usize) -> bool) -> Result<Self> {
        self.with_cells((0..self.rows()).map(|row| if is_wanted(row) { Stored::Empty } else { self.stored(row) }))
    }

    pub fn numbers(&self) -> Result<Numbers> {
        let mut comma = limits::with_capacity(self.rows())?;
        let point = self.map(|cell| {
            let number = match cell {
                Cell::Number(number) => Number::both(number),
                Cell::Text(text) => numbers::parse(text),
                _ => Number::NONE,
            };
            comma.push(number.comma);
            number.point
        })?;
        Ok(Numbers { point, comma })
    }

    pub fn dates(&self) -> Result<Dates> {
        interrupt::check()?;
        let rows = self.rows();
        let mut found =
            Dates { day_first: limits::with_capacity(rows)?, other_orders: None, zoned: limits::with_capacity(rows)? };
        for cell in self.cells() {
            let date = match cell {
                Cell::Date { micros, zoned } => Date::certain(Some(micros), zoned),
                Cell::Text(text) => dates::parse(text).unwrap_or_default(),
                Cell::Number(packed) if (1e7..1e8).contains(&packed) && packed.fract() == 0.0 => {
                    dates::parse(&packed.to_string()).unwrap_or_default()
                }
                _ => Date::default(),
            };
            if found.other_orders.is_none() && date != Date::certain(date.day_first, date.zoned) {
                let mut orders = [limits::with_capacity(rows)?, limits::with_capacity(rows)?];
                orders.iter_mut().for_each(|order| order.extend(&found.day_first));
                found.other_orders = Some(orders);
            }
            if let Some([month_first, year_first]) = &mut found.other_orders {
                month_first.push(date.month_first.unwrap_or(NO_DATE));
                year_first.push(date.year_first.unwrap_or(NO_DATE));
            }
            found.day_first.push(date.day_first.unwrap_or(NO_DATE));
            found.zoned.push(date.zoned);
        }
        Ok(found)
    }

    /// In microseconds; NaN where a cell is no duration.
    pub fn durations(&self) -> Result<Vec<f64>> {
        self.map(|cell| match cell {
            Cell::Duration(micros) => micros,
            Cell::Text(text) => dates::duration(text).unwrap_or(f64::NAN),
            _ => f64::NAN,
        })
    }

    /// None if there are more than `most`.
    pub fn categories(&self, most: usize) -> Result<Option<Categories>> {
        let mut found = Categories { codes: limits::with_capacity(self.rows())?, first: Vec::new() };
        let mut codes = FxHashMap::default();
        // Most statuses are one letter, a flag or a small number, and need no hashing.
        let mut slots = [None; 387];
        for (row, cell) in self.cells().enumerate() {
            let slot = match cell {
                Cell::Text(text) if text.len() == 1 => Some(usize::from(text.as_bytes()[0])),
                Cell::Empty => Some(128),
                Cell::Bool(flag) => Some(129 + usize::from(flag)),
                Cell::Number(number) if f64::from(number as u8) == number => Some(131 + number as usize),
                _ => None,
            };
            if let Some(code) = slot.and_then(|slot| slots[slot]) {
                found.codes.push(code);
                continue;
            }
            let (bits, text) = match cell {
                Cell::Empty => (0, None),
                Cell::Text(text) | Cell::Unusable(text) => (0, Some(text)),
                Cell::Number(number) | Cell::Duration(number) => ((number + 0.0).to_bits(), None),
                Cell::Bool(flag) => (flag.into(), None),
                Cell::Date { micros, .. } => (micros as u64, None),
            };
            codes.try_reserve(1).map_err(limits::out_of_memory)?;
            let code = *codes.entry((std::mem::discriminant(&cell), bits, text)).or_insert(found.first.len());
            if code == most {
                return Ok(None);
            }
            if code == found.first.len() {
                limits::push(&mut found.first, row)?;
            }
            if let Some(slot) = slot {
                slots[slot] = Some(code as u32);
            }
            found.codes.push(code as u32);
        }
        Ok(Some(found))
    }

    /// Whether each cell has one of these lower-case phrases, as whole words in either case.
    pub fn mentions(&self, phrases: &[String]) -> Result<Vec<bool>> {
        let phrases: Vec<Vec<&str>> = phrases.iter().map(|phrase| words(phrase).collect()).collect();
        let has_phrase = |text: &str| {
            let mut rest = words(text);
            while let Some(word) = rest.next() {
                let follows = |later: &[&str]| {
                    let mut ahead = rest.clone();
                    later.iter().all(|wanted| ahead.next().is_some_and(|word| word.eq_ignore_ascii_case(wanted)))
                };
                let mut split = phrases.iter().filter_map(|phrase| phrase.split_first());
                if split.any(|(first, later)| word.eq_ignore_ascii_case(first) && follows(later)) {
                    return true;
                }
            }
            false
        };
        self.map(|cell| match cell {
            Cell::Text(text) if text.len() < 3 || text.bytes().all(|byte| byte < b'A') => false,
            Cell::Text(text) if text.is_ascii() => has_phrase(text),
            Cell::Text(text) => has_phrase(&text.to_lowercase()),
            _ => false,
        })
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn column(cells: &[Cell<'_>]) -> Column {
        let mut builder = ColumnBuilder::default();
        cells.iter().for_each(|cell| builder.push(*cell).unwrap());
        builder.finish()
    }

    #[test]
    fn categories_keep_kinds_apart() {
        let cells = column(&[Cell::text("F"), Cell::Number(0.0), Cell::Empty, Cell::text(" F "), Cell::Bool(false)]);
        let found = cells.categories(4).unwrap().unwrap();
        assert_eq!((found.codes, found.first), (vec![0, 1, 2, 0, 3], vec![0, 1, 2, 4]));
        assert!(cells.categories(3).unwrap().is_none());
    }

    #[test]
    fn phrases_match_whole_words() {
        let cells = column(&["STILL  running", "still", "unscheduled", "(Scheduled)", "Итого:"].map(Cell::text));
        let phrases = ["still running", "scheduled", "итого"].map(String::from);
        assert_eq!(cells.mentions(&phrases).unwrap(), [true, false, false, true, true]);
    }
}
