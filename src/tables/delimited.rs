//! Splits CSV and TSV text into cells.
//!
//! The `csv` crate cannot skip spaces before an opening quote, and takes a quote that is never closed for a cell.

use std::sync::Arc;

use super::cell::{Cell, Span};
use super::grid::Grid;
use super::limits;
use crate::error::{Result, bail};
use crate::numeric::interrupt;

pub struct Delimited {
    pub grid: Grid,
    /// Of the rows that span several lines, those that could swallow rows of a table wider than any before them did.
    pub long_rows: Vec<LongRow>,
    /// Lines that hold only `""`, which is how a table of one column writes a missing value.
    pub quoted_blanks: Vec<u32>,
}

/// A row with a line break in quotes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LongRow {
    pub first_line: u32,
    pub last_line: u32,
    /// Without their quotes, two of its lines would be rows of data with at least this many cells.
    pub width: usize,
}

/// With `most_rows`, reads only so far, and stops without an error at a quote that is never closed.
pub fn split(text: &str, delimiter: char, most_rows: Option<usize>) -> Result<Delimited> {
    limits::check(text.len(), limits::BYTES, "bytes")?;
    let mut bytes = [0; 4];
    let mut reader =
        Reader { text, delimiter: delimiter.encode_utf8(&mut bytes), at: 0, line: 1, unescaped: String::new() };
    let mut found = Delimited { grid: Grid::default(), long_rows: Vec::new(), quoted_blanks: Vec::new() };
    if most_rows.is_none() {
        found.grid = reader.room()?;
    }
    while reader.at < text.len() && Some(found.grid.lines.len()) != most_rows {
        let (start, first_line) = (reader.at, reader.line);
        if !reader.row(&mut found.grid.spans)? {
            if most_rows.is_some() {
                break;
            }
            bail!(Data, "line {first_line}: a quote is opened and never closed");
        }
        found.grid.end_row(first_line)?;
        let row = &text[start..reader.at];
        if reader.line > first_line {
            let width = swallowed_width(row, reader.delimiter);
            if width > found.long_rows.last().map_or(0, |widest| widest.width) {
                found.long_rows.push(LongRow { first_line, last_line: reader.line, width });
            }
        } else if found.grid.lines.last() != Some(&first_line) && row.trim() == "\"\"" {
            limits::push(&mut found.quoted_blanks, first_line)?;
        }
        reader.at += if text.as_bytes()[reader.at..].starts_with(b"\r\n") { 2 } else { 1 };
        reader.line += 1;
        if reader.line.is_multiple_of(1 << 16) {
            interrupt::check()?;
        }
    }
    let (read, mut all) = (text.get(..reader.at).unwrap_or(text), String::new());
    all.try_reserve_exact(reader.unescaped.len() + read.len()).map_err(limits::out_of_memory)?;
    all.extend([read, &reader.unescaped]);
    if read.len() < text.len() {
        // The unescaped cells were placed after the whole text.
        let unread = (text.len() - read.len()) as u32;
        for span in &mut found.grid.spans {
            if span.start as usize >= text.len() {
                *span = Span { start: span.start - unread, end: span.end - unread };
            }
        }
    }
    found.grid.text = Arc::new(all);
    Ok(found)
}

struct Reader<'a> {
    text: &'a str,
    delimiter: &'a str,
    at: usize,
    line: u32,
    /// The cells that differ from their spelling in `text`. Their spans count on from its end.
    unescaped: String,
}

impl Reader<'_> {
    /// An empty grid with room for the text. One past the limits is refused before it takes any memory.
    fn room(&self) -> Result<Grid> {
        let (mark, bytes) = (self.delimiter.as_bytes()[0], self.text.as_bytes());
        // Counting in bytes lets the compiler vectorise.
        let count = |wanted: u8| {
            let in_chunk = |chunk: &[u8]| usize::from(chunk.iter().map(|&byte| u8::from(byte == wanted)).sum::<u8>());
            bytes.chunks(192).map(in_chunk).sum::<usize>()
        };
        let (mut rows, mut marks) = (count(b'\n').max(count(b'\r')), if mark == b' ' { 0 } else { count(mark) });
        if rows > limits::ROWS || rows + marks > limits::TEXT_CELLS {
            // Count again, without empty lines and what is in quotes.
            let (mut quoted, mut previous) = (false, b'\n');
            (rows, marks) = (0, 0);
            for &byte in bytes {
                quoted ^= byte == b'"';
                marks += usize::from(!quoted & (byte == mark) & (byte != b' '));
                rows += usize::from(!quoted & is_break(byte) & !is_break(previous));
                previous = byte;
            }
        }
        limits::check(rows, limits::ROWS, "rows")?;
        limits::check(rows + marks, limits::TEXT_CELLS, "cells")?;
        Grid::for_text(rows + 1, rows + marks + 1)
    }

    /// Reads up to the end of the line. False if a quote is never closed.
    #[inline]
    fn row(&mut self, cells: &mut Vec<Span>) -> Result<bool> {
        let (bytes, before) = (self.text.as_bytes(), cells.len());
        loop {
            while bytes.get(self.at) == Some(&b' ') {
                self.at += 1;
            }
            let cell = if bytes.get(self.at) == Some(&b'"') {
                let Some(cell) = self.quoted()? else { return Ok(false) };
                cell
            } else {
                let start = self.at;
                self.skip_cell();
                trimmed(&self.text[start..self.at], start)
            };
            limits::push(cells, cell)?;
            limits::check(cells.len() - before, limits::COLUMNS, "columns")?;
            if bytes.get(self.at).is_none_or(|&byte| is_break(byte)) {
                return limits::check(cells.len(), limits::TEXT_CELLS, "cells").map(|()| true);
            }
            self.at += self.delimiter.len();
        }
    }

    #[inline]
    fn skip_cell(&mut self) {
        let (bytes, mark) = (self.text.as_bytes(), self.delimiter.as_bytes());
        loop {
            let rest = &bytes[self.at..];
            self.at += first_stop(rest, mark[0]);
            // A delimiter of several bytes shares its first with other characters.
            if mark.len() == 1 || bytes.get(self.at) != Some(&mark[0]) || bytes[self.at..].starts_with(mark) {
                return;
            }
            self.at += 1;
        }
    }

    fn quoted(&mut self) -> Result<Option<Span>> {
        let (bytes, start) = (self.text.as_bytes(), self.at + 1);
        let (mut end, mut plain) = (start, true);
        loop {
            match (bytes.get(end), bytes.get(end + 1)) {
                (None, _) => return Ok(None),
                (Some(b'"'), Some(b'"')) => (end, plain) = (end + 1, false),
                (Some(b'"'), _) => break,
                (Some(b'\r'), next) => (self.line, plain) = (self.line + u32::from(next != Some(&b'\n')), false),
                (Some(b'\n'), _) => self.line += 1,
                _ => {}
            }
            end += 1;
        }
        self.at = end + 1;
        self.skip_cell();
        let (inside, after) = (&self.text[start..end], &self.text[end + 1..self.at]);
        if plain && after.trim().is_empty() {
            return Ok(Some(trimmed(inside, start)));
        }
        let place = self.unescaped.len();
        self.unescaped.try_reserve(inside.len() + after.len()).map_err(limits::out_of_memory)?;
        let mut letters = inside.chars().peekable();
        while let Some(letter) = letters.next() {
            letters.next_if(|&next| matches!((letter, next), ('"', '"') | ('\r', '\n')));
            self.unescaped.push(if letter == '\r' { '\n' } else { letter });
        }
        self.unescaped.push_str(after);
        Ok(Some(trimmed(&self.unescaped[place..], self.text.len() + place)))
    }
}

/// The place of the first `mark` or line break, or else the length. Looks at eight bytes at a time.
#[inline]
fn first_stop(bytes: &[u8], mark: u8) -> usize {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let (words, rest) = bytes.as_chunks::<8>();
    for (i, word) in words.iter().enumerate() {
        // The lowest bit that is set marks the first byte that is equal.
        let equal = |byte: u8| {
            let difference = u64::from_le_bytes(*word) ^ (ONES * u64::from(byte));
            difference.wrapping_sub(ONES) & !difference & (ONES << 7)
        };
        let stops = equal(mark) | equal(b'\n') | equal(b'\r');
        if stops != 0 {
            return 8 * i + stops.trailing_zeros() as usize / 8;
        }
    }
    8 * words.len() + rest.iter().position(|&byte| byte == mark || is_break(byte)).unwrap_or(rest.len())
}

fn is_break(byte: u8) -> bool {
    (byte == b'\n') | (byte == b'\r')
}

#[inline]
fn trimmed(cell: &str, place: usize) -> Span {
    let bytes = cell.as_bytes();
    if bytes.first().is_some_and(u8::is_ascii_graphic) && bytes[bytes.len() - 1].is_ascii_graphic() {
        return Span { start: place as u32, end: (place + bytes.len()) as u32 };
    }
    let rest = cell.trim_start();
    let (start, length) = (place + cell.len() - rest.len(), rest.trim_end().len());
    Span { start: start as u32, end: (start + length) as u32 }
}

fn swallowed_width(row: &str, delimiter: &str) -> usize {
    let (mut widest, mut second) = (0, 0);
    for line in row.split(['\r', '\n']) {
        if line.split(delimiter).any(|cell| Cell::text(cell.trim().trim_matches('"')).is_value()) {
            let width = line.split(delimiter).count();
            (widest, second) = (widest.max(width), second.max(widest.min(width)));
        }
    }
    second
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(text: &str, delimiter: char, most_rows: Option<usize>) -> Vec<(u32, Vec<String>)> {
        let grid = split(text, delimiter, most_rows).unwrap().grid;
        let row = |i| grid.row(i).cells().map(|cell| cell.to_string()).collect();
        grid.lines.iter().enumerate().map(|(i, &line)| (line, row(i))).collect()
    }

    fn row(line: u32, cells: &[&str]) -> (u32, Vec<String>) {
        (line, cells.iter().map(|cell| cell.to_string()).collect())
    }

    #[test]
    fn quotes_spaces_and_line_ends() {
        let text = "a, \"b,\"\"c\"\"\" ,\r\n\r\n,,\n\"x\r\ny\",5\" pipe\rlast";
        let expected = [row(1, &["a", "b,\"c\"", ""]), row(4, &["x\ny", "5\" pipe"]), row(6, &["last"])];
        assert_eq!(rows(text, ',', None), expected);
        assert_eq!(rows(text, ',', Some(2)), expected[..2]);
    }

    #[test]
    fn any_character_may_delimit() {
        assert_eq!(rows("é¦ü¦§", '¦', None), [row(1, &["é", "ü", "§"])]);
        assert_eq!(rows(" 1   2", ' ', None), [row(1, &["1", "2"])]);
    }

    #[test]
    fn an_open_quote_is_found() {
        assert!(split("a\n\"b\nc", ',', None).is_err());
        assert_eq!(rows("a\n\"b\nc", ',', Some(9)), [row(1, &["a"])]);
        let swallowing = split("t,note\n5,\"bent\n6,pipe 2\"\n", ',', None).unwrap();
        assert_eq!(swallowing.long_rows, [LongRow { first_line: 2, last_line: 3, width: 2 }]);
    }
}
