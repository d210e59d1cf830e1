//! The sheets of an xlsx, xls or ods workbook.

use std::io::{self, BufReader, Cursor, Read};
use std::panic::{self, AssertUnwindSafe, catch_unwind};
use std::sync::Once;

use calamine::{Data, DataRef, Dimensions, ExcelDateTime, Reader, SheetType, SheetVisible, Xls, XlsError, Xlsx};
use quick_xml::events::Event;
use rustc_hash::FxHashSet;
use zip::ZipArchive;

use super::cell::Cell;
use super::dates::DAY;
use super::limits;
use super::ods::{self, attribute, damaged};
use super::sheet::{Area, Sheet, SheetBuilder, UNCALCULATED};
use crate::error::{Error, Result, bail};
use crate::numeric::interrupt;

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

pub fn sheets(content: &[u8]) -> Result<Vec<Sheet>> {
    // calamine indexes by what a file says, so a damaged one can make it panic.
    let read = || if content.starts_with(b"PK") { zipped(content) } else { xls(content) };
    quietly(read).unwrap_or_else(|| Err(damaged("a record is out of range")))
}

/// None if `work` panics, which then prints nothing. Every other panic is reported as before.
fn quietly<T>(work: impl FnOnce() -> T) -> Option<T> {
    static HOOK: Once = Once::new();
    thread_local!(static QUIET: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !QUIET.get() {
                report(info);
            }
        }));
    });
    let was_quiet = QUIET.replace(true);
    let result = catch_unwind(AssertUnwindSafe(work)).ok();
    QUIET.set(was_quiet);
    result
}

fn zipped(content: &[u8]) -> Result<Vec<Sheet>> {
    let mut archive = ZipArchive::new(Cursor::new(content)).map_err(damaged)?;
    check_unpacked_size(&mut archive)?;
    if archive.index_for_name("content.xml").is_none() {
        return xlsx(content, is_calculated_on_load(&mut archive)?);
    }
    if has_tag(&mut archive, "META-INF/manifest.xml", "encryption-data", |_| Ok(true))? {
        return Err(has_password());
    }
    ods::sheets(BufReader::new(archive.by_name("content.xml").map_err(damaged)?))
}

fn has_password() -> Error {
    Error::Data("it has a password; save it without one, as xlsx or CSV".into())
}

/// The stated sizes give a quick refusal. They may be false, so each part is then unpacked and measured.
fn check_unpacked_size(archive: &mut Archive<'_>) -> Result<()> {
    let mut total = 0_usize;
    for i in 0..archive.len() {
        total = total.saturating_add(archive.by_index_raw(i).map_err(damaged)?.size() as usize);
        limits::check(total, limits::BYTES, "bytes when unpacked")?;
    }
    // The XML readers' own requests for memory would end the process if they failed. Shared strings are all kept.
    let strings = archive.by_name("xl/sharedStrings.xml").map_or(0, |part| part.size() as usize);
    limits::with_capacity::<u8>(2 * (total + strings))?;
    for i in 0..archive.len() {
        interrupt::check()?;
        let part = archive.by_index(i).map_err(damaged)?;
        let stated = part.size();
        if io::copy(&mut part.take(stated + 1), &mut io::sink()).map_err(damaged)? > stated {
            return Err(damaged("a part is larger than it says"));
        }
    }
    Ok(())
}

fn has_tag(
    archive: &mut Archive<'_>,
    part: &str,
    name: &str,
    test: impl Fn(&quick_xml::events::BytesStart<'_>) -> Result<bool>,
) -> Result<bool> {
    let Ok(part) = archive.by_name(part) else { return Ok(false) };
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(BufReader::new(part)), Vec::new());
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag) | Event::Empty(tag)) if tag.local_name().as_ref() == name => return test(&tag),
            Ok(Event::Eof) | Err(_) => return Ok(false),
            _ => {}
        }
    }
}

/// Libraries that cannot calculate formulas store 0 for each, and ask the spreadsheet to calculate them.
fn is_calculated_on_load(archive: &mut Archive<'_>) -> Result<bool> {
    has_tag(archive, "xl/workbook.xml", "calcPr", |tag| {
        Ok(matches!(attribute(tag, "fullCalcOnLoad")?.as_deref(), Some("1" | "true")))
    })
}

fn worksheets(all: &[calamine::Sheet]) -> Result<Vec<calamine::Sheet>> {
    limits::check(all.len(), limits::SHEETS, "sheets")?;
    Ok(all.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect())
}

fn xlsx(content: &[u8], calculated_on_load: bool) -> Result<Vec<Sheet>> {
    let mut book = Xlsx::new(Cursor::new(content)).map_err(damaged)?;
    let (from_1904, mut sheets) = (book.has_1904_epoch(), Vec::new());
    for about in worksheets(book.sheets_metadata())? {
        let mut sheet = SheetBuilder::after(&sheets);
        let (mut zeros, mut calculated) = (Vec::new(), FxHashSet::default());
        let mut reader = book.worksheet_cells_reader(&about.name).map_err(damaged)?;
        while let Some(found) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
            let ((row, column), value) = (found.pos, found.value);
            let is_zero =
                value == DataRef::Float(0.0) || matches!(value, DataRef::DateTime(day) if day.as_f64() == 0.0);
            match found.formula {
                Some(_) if value == DataRef::Empty => sheet.set(row, column, UNCALCULATED)?,
                Some(_) if calculated_on_load && is_zero => limits::push(&mut zeros, (row, column, value))?,
                formula => {
                    calculated.extend(formula.map(|_| column));
                    set(&mut sheet, (row, column), &value, from_1904)?;
                }
            }
        }
        for (row, column, zero) in zeros {
            match calculated.contains(&column) {
                true => set(&mut sheet, (row, column), &zero, from_1904)?,
                false => sheet.set(row, column, UNCALCULATED)?,
            }
        }
        drop(reader);
        let merges = book.merge_cells_by_sheet_name(&about.name).map_err(damaged)?;
        sheets.push(finished(sheet, about, &merges, from_1904)?);
    }
    Ok(sheets)
}

fn xls(content: &[u8]) -> Result<Vec<Sheet>> {
    check_xls_size(content)?;
    let mut book = Xls::new(Cursor::new(content))
        .map_err(|error| if matches!(error, XlsError::Password) { has_password() } else { damaged(error) })?;
    let (from_1904, mut sheets) = (book.has_1904_epoch(), Vec::new());
    for about in worksheets(book.sheets_metadata())? {
        let mut sheet = SheetBuilder::after(&sheets);
        let values = book.worksheet_range(&about.name).map_err(damaged)?;
        let (top, left) = values.start().unwrap_or_default();
        for (row, column, value) in values.used_cells() {
            let value = match value {
                Data::Int(number) => DataRef::Int(*number),
                Data::Float(number) => DataRef::Float(*number),
                Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => DataRef::SharedString(text),
                Data::Bool(flag) => DataRef::Bool(*flag),
                Data::DateTime(day) => DataRef::DateTime(*day),
                Data::Error(error) => DataRef::Error(error.clone()),
                Data::Empty => DataRef::Empty,
            };
            set(&mut sheet, (top + row as u32, left + column as u32), &value, from_1904)?;
        }
        // Libraries that cannot calculate formulas store empty text for every one.
        let formulas = book.worksheet_formula(&about.name).map_err(damaged)?;
        let (top, left) = formulas.start().unwrap_or_default();
        let places = || formulas.used_cells().map(|(row, column, _)| (top + row as u32, left + column as u32));
        if places().all(|place| values.get_value(place).is_none_or(|value| value.to_string().is_empty())) {
            places().try_for_each(|(row, column)| sheet.set(row, column, UNCALCULATED))?;
        }
        let merges = book.merge_cells_by_sheet_name(&about.name).map_err(damaged)?;
        sheets.push(finished(sheet, about, &merges, from_1904)?);
    }
    Ok(sheets)
}

/// calamine makes each sheet of an xls as large as its farthest cell, so that is measured first.
fn check_xls_size(content: &[u8]) -> Result<()> {
    const BEGIN: u16 = 0x809;
    const MERGES: u16 = 0xe5;
    const STRINGS: u16 = 0xfc;
    const CELLS: [u16; 8] = [0x6, 0xbd, 0xd6, 0xfd, 0x203, 0x204, 0x205, 0x27e];
    let mut file = cfb::CompoundFile::open(Cursor::new(content))
        .map_err(|cause| damaged(format_args!("it starts like an old .xls: {cause}")))?;
    if file.exists("EncryptedPackage") {
        return Err(has_password());
    }
    let Some(name) = ["Workbook", "Book"].into_iter().find(|name| file.exists(name)) else {
        bail!(Data, "it is a binary document, but not a workbook; export the table as xlsx or CSV");
    };
    let mut stream = Vec::new();
    file.open_stream(name).map_err(damaged)?.take(content.len() as u64).read_to_end(&mut stream).map_err(damaged)?;
    let word = |at: usize| stream.get(at..at + 2).map(|bytes| u16::from_le_bytes([bytes[0], bytes[1]]));
    let (mut at, mut earlier, mut rows, mut columns) = (0, 0, 0, 0);
    while let (Some(kind), Some(length)) = (word(at), word(at + 2).map(usize::from)) {
        if kind == BEGIN {
            (earlier, rows, columns) = (earlier + rows * columns, 0, 0);
        } else if let (true, Some(row), Some(column)) = (CELLS.contains(&kind), word(at + 4), word(at + 6)) {
            let width = if kind == 0xbd { length / 6 } else { 1 };
            (rows, columns) = (rows.max(usize::from(row) + 1), columns.max(usize::from(column) + width));
            limits::check(earlier + rows * columns, limits::WORKBOOK_CELLS, "cells")?;
        }
        // calamine would panic at these, and print so.
        let least = match kind {
            MERGES => 2 + 8 * usize::from(word(at + 4).unwrap_or(0)),
            STRINGS => 8,
            _ => 0,
        };
        if length < least {
            return Err(damaged("a record is cut short"));
        }
        at += 4 + length;
    }
    // Its own requests for memory would end the process if they failed. It holds each sheet twice.
    limits::with_capacity::<Data>(2 * (earlier + rows * columns)).map(drop)
}

fn finished(mut sheet: SheetBuilder, about: calamine::Sheet, merges: &[Dimensions], from_1904: bool) -> Result<Sheet> {
    for Dimensions { start, end } in merges {
        sheet.merge(Area { rows: start.0..=end.0, columns: start.1..=end.1 })?;
    }
    Ok(Sheet { title: about.name, hidden: about.visible != SheetVisible::Visible, from_1904, grid: sheet.finish()? })
}

fn set(sheet: &mut SheetBuilder, (row, column): (u32, u32), value: &DataRef<'_>, from_1904: bool) -> Result<()> {
    let cell = match value {
        DataRef::Int(number) => Cell::Number(*number as f64),
        DataRef::Float(number) => Cell::number(*number),
        DataRef::String(text) => Cell::text(text),
        DataRef::SharedString(text) => Cell::text(text),
        DataRef::Bool(flag) => Cell::Bool(*flag),
        DataRef::DateTime(day) => from_day_number(day, from_1904),
        DataRef::DateTimeIso(text) => ods::iso_date(text),
        DataRef::DurationIso(text) => ods::iso_duration(text),
        DataRef::Error(error) => return sheet.set(row, column, Cell::Unusable(&format!("the error {error}"))),
        DataRef::Empty => Cell::Empty,
    };
    sheet.set(row, column, cell)
}

/// To the millisecond, which is all that a day number holds.
fn from_day_number(day: &ExcelDateTime, from_1904: bool) -> Cell<'static> {
    let number = day.as_f64();
    if number.is_nan() || number.abs() > 3e6 {
        return Cell::Unusable("a date out of range; format the cell as a number, or correct it");
    }
    let micros = number.floor() as i64 * DAY + ((number - number.floor()) * 86_400_000.0).round() as i64 * 1000;
    if day.is_duration() || (0.0..1.0).contains(&number) {
        return Cell::Duration(micros as f64);
    }
    // Excel counts a 29 February 1900 that never was.
    let days_to_1970 = if from_1904 { 24_107 } else { 25_569 - i64::from(number < 60.0) };
    Cell::Date { micros: micros - days_to_1970 * DAY, zoned: false }
}

#[cfg(test)]
mod tests {
    use calamine::ExcelDateTimeType::{DateTime, TimeDelta};

    use super::*;

    #[test]
    fn day_numbers_in_both_systems() {
        let shown = |number, kind, from_1904| {
            from_day_number(&ExcelDateTime::new(number, kind, from_1904), from_1904).to_string()
        };
        assert_eq!(shown(45_292.75, DateTime, false), "2024-01-01 18:00:00");
        assert_eq!(shown(1.0, DateTime, false), "1900-01-01 00:00:00");
        assert_eq!(shown(1.0, DateTime, true), "1904-01-02 00:00:00");
        assert_eq!(shown(1.5, TimeDelta, false), "36 hours");
    }
}
