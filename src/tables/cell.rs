//! One cell.

use std::borrow::Cow;
use std::fmt;

use chrono::DateTime;

use super::{dates, limits, numbers};
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value<T> {
    Empty,
    /// Trimmed, and never empty.
    Text(T),
    Number(f64),
    Bool(bool),
    /// Microseconds since 1970, in UTC if it had a time zone.
    Date {
        micros: i64,
        zoned: bool,
    },
    /// In microseconds.
    Duration(f64),
    /// A spreadsheet error or a formula with no result, described. It matters only if its column is read.
    Unusable(T),
}

pub type Cell<'a> = Value<&'a str>;

/// A cell whose text lies in one string with that of all the others.
pub(super) type Stored = Value<Span>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Span {
    pub start: u32,
    pub end: u32,
}

impl<T> Value<T> {
    #[inline]
    pub(super) fn map<U>(self, convert: impl FnOnce(T) -> U) -> Value<U> {
        match self {
            Self::Empty => Value::Empty,
            Self::Text(text) => Value::Text(convert(text)),
            Self::Number(number) => Value::Number(number),
            Self::Bool(flag) => Value::Bool(flag),
            Self::Date { micros, zoned } => Value::Date { micros, zoned },
            Self::Duration(micros) => Value::Duration(micros),
            Self::Unusable(reason) => Value::Unusable(convert(reason)),
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Empty)
    }
}

impl Stored {
    #[inline]
    pub(super) fn within(self, text: &str) -> Cell<'_> {
        self.map(|span| &text[span.start as usize..span.end as usize])
    }
}

impl<'a> Cell<'a> {
    pub fn text(text: &'a str) -> Self {
        match text.trim() {
            "" => Self::Empty,
            trimmed => Self::Text(trimmed),
        }
    }

    pub fn number(number: f64) -> Self {
        if number.is_nan() { Self::Empty } else { Self::Number(number) }
    }

    /// Whether it holds a number, a date or a duration, as a header would not.
    pub fn is_value(self) -> bool {
        match self {
            Self::Empty => false,
            Self::Text(text) => {
                numbers::parse(text).is_number() || dates::parse(text).is_some() || dates::duration(text).is_some()
            }
            _ => true,
        }
    }

    pub(super) fn store(self, all: &mut String) -> Result<Stored> {
        if let Self::Text(text) | Self::Unusable(text) = self {
            limits::check(all.len() + text.len(), 2 * limits::BYTES, "bytes of text")?;
            all.try_reserve(text.len()).map_err(limits::out_of_memory)?;
        }
        Ok(self.map(|text| {
            all.push_str(text);
            Span { start: (all.len() - text.len()) as u32, end: all.len() as u32 }
        }))
    }
}

impl fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Empty => Ok(()),
            Self::Text(text) | Self::Unusable(text) => f.write_str(text),
            Self::Number(number) if number.abs() >= 1e21 => write!(f, "{number:e}"),
            Self::Number(number) => write!(f, "{}", number + 0.0),
            Self::Bool(flag) => f.write_str(if flag { "True" } else { "False" }),
            Self::Date { micros, .. } => match DateTime::from_timestamp_micros(micros) {
                Some(moment) => write!(f, "{}", moment.naive_utc()),
                None => f.write_str("a date out of range"),
            },
            Self::Duration(micros) => write!(f, "{} hours", micros / 3.6e9),
        }
    }
}

/// With ASCII in place of the wide characters, spaces, signs and digits of other scripts.
pub(super) fn in_ascii(text: &str) -> Cow<'_, str> {
    const ZEROS: [u32; 5] = [0x660, 0x6f0, 0x966, 0x9e6, 0xe50];
    if text.is_ascii() {
        return Cow::Borrowed(text);
    }
    let plain = |letter: char| match (letter, letter as u32) {
        ('\u{2019}', _) => '\'',
        ('\u{2212}', _) => '-',
        (_, code @ 0xff01..=0xff5e) => char::from((code - 0xfee0) as u8),
        _ if letter.is_whitespace() => ' ',
        (_, code) => match ZEROS.iter().find(|&&zero| (zero..zero + 10).contains(&code)) {
            Some(zero) => char::from(b'0' + (code - zero) as u8),
            None => letter,
        },
    };
    Cow::Owned(text.chars().map(plain).collect())
}

pub(super) fn all_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
