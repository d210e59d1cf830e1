//! The sheets of an OpenDocument workbook.
//!
//! calamine drops merged ranges from these, and makes a sheet as large as its farthest cell.

use std::io::BufRead;

use quick_xml::Reader;
use quick_xml::escape::{resolve_predefined_entity, unescape};
use quick_xml::events::{BytesStart, Event};
use rustc_hash::FxHashSet;

use super::cell::Cell;
use super::dates;
use super::sheet::{Area, Sheet, SheetBuilder, UNCALCULATED};
use crate::error::{Error, Result};

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    let cause = String::from_iter(cause.to_string().chars().take(200));
    Error::Data(format!("it is damaged, or not a workbook ({cause}); save it again as xlsx or CSV"))
}

/// `content` is the workbook's content.xml.
pub(super) fn sheets(content: impl BufRead) -> Result<Vec<Sheet>> {
    let mut reader = Reader::from_reader(content);
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut sheets) = (Vec::new(), Vec::new());
    let (mut style, mut hidden_styles) = (None, FxHashSet::default());
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) => match tag.name().as_ref() {
                "style:style" => style = attribute(&tag, "style:name")?,
                "style:table-properties" if attribute(&tag, "table:display")?.as_deref() == Some("false") => {
                    hidden_styles.extend(style.take());
                }
                "table:table" => {
                    let title = attribute(&tag, "table:name")?.unwrap_or_default();
                    let hidden = attribute(&tag, "table:style-name")?.is_some_and(|name| hidden_styles.contains(&name));
                    let grid = table(&mut reader, SheetBuilder::after(&sheets))?.finish()?;
                    sheets.push(Sheet { title, hidden, from_1904: false, grid });
                    super::limits::check(sheets.len(), super::limits::SHEETS, "sheets")?;
                }
                _ => {}
            },
            Event::Eof => return Ok(sheets),
            _ => {}
        }
    }
}

fn table(reader: &mut Reader<impl BufRead>, mut sheet: SheetBuilder) -> Result<SheetBuilder> {
    let (mut buffer, mut inner) = (Vec::new(), Vec::new());
    let (mut row, mut height, mut column) = (0_u32, 1, 0_u32);
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) => match tag.name().as_ref() {
                "table:table-row" => (height, column) = (repeats(&tag, "table:number-rows-repeated")?, 0),
                name @ ("table:table-cell" | "table:covered-table-cell") => {
                    let width = repeats(&tag, "table:number-columns-repeated")?;
                    let area = |rows: u32, columns: u32| Area {
                        rows: row..=row.saturating_add(rows - 1),
                        columns: column..=column.saturating_add(columns - 1),
                    };
                    let shown = paragraphs(reader, &mut inner)?;
                    // What a merged range covers is not seen.
                    if name == "table:table-cell" {
                        with_value(&tag, &shown, |cell| sheet.fill(area(height, width), cell))?;
                        let rows = repeats(&tag, "table:number-rows-spanned")?;
                        let columns = repeats(&tag, "table:number-columns-spanned")?;
                        if rows > 1 || columns > 1 {
                            sheet.merge(area(rows, columns))?;
                        }
                    }
                    column = column.saturating_add(width);
                }
                "table:shapes" => {
                    reader.read_to_end_into(tag.name(), &mut inner).map_err(damaged)?;
                }
                _ => {}
            },
            Event::End(tag) if tag.name().as_ref() == "table:table-row" => row = row.saturating_add(height),
            Event::End(tag) if tag.name().as_ref() == "table:table" => return Ok(sheet),
            Event::Eof => return Err(damaged("a sheet is cut short")),
            _ => {}
        }
    }
}

fn with_value(tag: &BytesStart<'_>, shown: &str, take: impl FnOnce(Cell<'_>) -> Result<()>) -> Result<()> {
    let kind = attribute(tag, "office:value-type")?;
    let required = |name| attribute(tag, name)?.ok_or_else(|| damaged(format_args!("a cell has no {name}")));
    if kind.is_some() && attribute(tag, "calcext:value-type")?.as_deref() == Some("error") {
        return take(Cell::Unusable(&format!("the error {shown}")));
    }
    match kind.as_deref() {
        Some("float" | "percentage" | "currency") => {
            take(Cell::number(required("office:value")?.trim().parse().map_err(damaged)?))
        }
        Some("boolean") => take(Cell::Bool(required("office:boolean-value")?.eq_ignore_ascii_case("true"))),
        Some("date") => take(iso_date(&required("office:date-value")?)),
        Some("time") => take(iso_duration(&required("office:time-value")?)),
        None if shown.is_empty() && attribute(tag, "table:formula")?.is_some() => take(UNCALCULATED),
        _ if shown.trim().is_empty() => take(Cell::text(&attribute(tag, "office:string-value")?.unwrap_or_default())),
        _ => take(Cell::text(shown)),
    }
}

/// The text of a cell, without its comments and drawings. Reads to the cell's end.
fn paragraphs(reader: &mut Reader<impl BufRead>, buffer: &mut Vec<u8>) -> Result<String> {
    let (mut text, mut depth, mut in_paragraph) = (String::new(), 0_usize, false);
    loop {
        buffer.clear();
        match reader.read_event_into(buffer).map_err(damaged)? {
            Event::Start(tag) => {
                if depth == 0 {
                    in_paragraph = tag.name().as_ref() == "text:p";
                }
                if in_paragraph && ["text:s", "text:tab", "text:line-break"].contains(&tag.name().as_ref()) {
                    text.push(' ');
                }
                depth += 1;
            }
            Event::End(_) if depth == 0 => return Ok(text),
            Event::End(_) => {
                depth -= 1;
                if depth == 0 && std::mem::take(&mut in_paragraph) {
                    text.push('\n');
                }
            }
            Event::Text(part) if in_paragraph => text.push_str(&part.xml10_content()),
            Event::GeneralRef(name) if in_paragraph => match name.resolve_char_ref().map_err(damaged)? {
                Some(letter) => text.push(letter),
                None => text.push_str(resolve_predefined_entity(&name).ok_or_else(|| damaged("an unknown entity"))?),
            },
            Event::Eof => return Err(damaged("a cell is cut short")),
            _ => {}
        }
    }
}

pub(super) fn attribute(tag: &BytesStart<'_>, name: &str) -> Result<Option<String>> {
    let Some(found) = tag.try_get_attribute(name).map_err(damaged)? else { return Ok(None) };
    Ok(Some(unescape(&found.value).map_err(damaged)?.into_owned()))
}

fn repeats(tag: &BytesStart<'_>, name: &str) -> Result<u32> {
    Ok(attribute(tag, name)?.map_or(Ok(1), |text| text.parse::<u32>()).map_err(damaged)?.max(1))
}

pub(super) fn iso_date(text: &str) -> Cell<'_> {
    match dates::parse(text) {
        Some(dates::Date { year_first: Some(micros), zoned, .. }) => Cell::Date { micros, zoned },
        _ => Cell::text(text),
    }
}

/// As in PT36H30M00S.
pub(super) fn iso_duration(text: &str) -> Cell<'_> {
    let seconds = || {
        let (days, time) = text.strip_prefix('P').map(|rest| rest.split_once('T').unwrap_or((rest, "")))?;
        let mut total = 0.0;
        for (mut rest, units) in [(days, &[('D', 86_400.0)][..]), (time, &[('H', 3600.0), ('M', 60.0), ('S', 1.0)])] {
            for &(letter, length) in units {
                if let Some((amount, later)) = rest.split_once(letter) {
                    (total, rest) = (total + amount.parse::<f64>().ok()? * length, later);
                }
            }
            rest.is_empty().then_some(())?;
        }
        total.is_finite().then_some(total)
    };
    seconds().map_or(Cell::text(text), |seconds| Cell::Duration((seconds * 1e6).round()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeats_comments_and_merges() {
        let content = r#"<table:table table:name="A &amp; B"><table:table-row table:number-rows-repeated="2">
            <table:table-cell office:value-type="float" office:value="5" table:number-columns-repeated="2"/>
            <table:table-cell table:number-columns-repeated="16000"/></table:table-row><table:table-row>
            <table:table-cell table:number-rows-spanned="2"><office:annotation><text:p>no</text:p></office:annotation>
            <text:p>a<text:s/>&lt;<text:span>b</text:span></text:p></table:table-cell></table:table-row>
            <table:table-row><table:covered-table-cell/><table:table-cell office:value-type="time"
            office:time-value="PT01H30M00S"/></table:table-row></table:table>"#;
        let found = sheets(content.as_bytes()).unwrap();
        let row = |i| Vec::from_iter(found[0].grid.row(i).cells().map(|cell| cell.to_string())).join("|");
        assert_eq!(found[0].title, "A & B");
        assert_eq!([0, 1, 2, 3].map(row), ["5|5", "5|5", "a <b", "a <b|1.5 hours"]);
    }
}
