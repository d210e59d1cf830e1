//! Dates and durations from text.

use std::borrow::Cow;

use chrono::{Datelike, NaiveDate};

use super::cell::{all_digits, in_ascii};
use super::numbers;

pub const SECOND: i64 = 1_000_000;
pub const DAY: i64 = 86_400 * SECOND;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Microseconds since 1970, for each order of the parts with which the text is a date.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Date {
    pub day_first: Option<i64>,
    pub month_first: Option<i64>,
    pub year_first: Option<i64>,
    /// It had a time zone, and is now in UTC.
    pub zoned: bool,
}

impl Date {
    pub fn certain(micros: Option<i64>, zoned: bool) -> Self {
        Self { day_first: micros, month_first: micros, year_first: micros, zoned }
    }
}

#[inline]
pub fn parse(text: &str) -> Option<Date> {
    match text.as_bytes() {
        [a, b, c, d, b'-', e, f, b'-', g, h] if [a, b, c, d, e, f, g, h].iter().all(|digit| digit.is_ascii_digit()) => {
            let pair = |tens: &u8, ones: &u8| i64::from(10 * (tens - b'0') + (ones - b'0'));
            Some(Date::certain(Some(in_calendar(100 * pair(a, b) + pair(c, d), pair(e, f), pair(g, h))?), false))
        }
        _ => in_any_form(text),
    }
}

fn in_any_form(text: &str) -> Option<Date> {
    if !(5..=120).contains(&text.len()) || !text.bytes().any(|byte| byte.is_ascii_digit() || !byte.is_ascii()) {
        return None;
    }
    let text = folded(text);
    let (day, (since_midnight, zoned)) = match text.find(':') {
        Some(colon) => {
            let (day, time) = split_at_clock(&text, colon)?;
            (day, clock(time)?)
        }
        None => (&*text, (0, false)),
    };
    let found = in_digits(day).or_else(|| Some(Date::certain(Some(with_month_name(day)?), false)))?;
    let [day_first, month_first, year_first] =
        [found.day_first, found.month_first, found.year_first].map(|midnight| Some(midnight? + since_midnight));
    day_first.or(month_first).or(year_first).map(|_| Date { day_first, month_first, year_first, zoned })
}

/// In microseconds, from text such as "36:30:00", "2 days 01:00:00" or "40 h".
pub fn duration(text: &str) -> Option<f64> {
    if !text.starts_with(|letter: char| letter.is_ascii_digit()) {
        return None;
    }
    if !text.contains(':') {
        let (amount, unit) = text.split_at(text.find(|letter: char| letter.is_ascii_alphabetic())?);
        let (length, number) = (unit_length(unit.trim_end_matches(','))?, numbers::parse(amount.trim()));
        // 1.200 h has two meanings.
        let (least, most) = (number.point.min(number.comma), number.point.max(number.comma));
        return (least == most).then_some(least * length as f64);
    }
    let (days, time) = match text.split_once(" day") {
        Some((days, rest)) => (whole(days, 7)?, rest.trim_start_matches(['s', ',', ' '])),
        None => (0, text),
    };
    let (hours, rest) = time.split_once(':')?;
    let (minutes, seconds) = rest.split_once(':')?;
    let micros = whole(hours, 8)? * 3600 * SECOND + sixtieths(minutes)? * 60 * SECOND + in_micros(seconds)?;
    Some((days * DAY + micros) as f64)
}

/// In microseconds. A month is a twelfth of a year of 365.25 days.
pub fn unit_length(name: &str) -> Option<i64> {
    let seconds = match name.to_ascii_lowercase().as_str() {
        "s" | "sec" | "secs" | "second" | "seconds" => 1,
        "min" | "mins" | "minute" | "minutes" => 60,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3600,
        "d" | "day" | "days" => 86_400,
        "wk" | "wks" | "week" | "weeks" => 604_800,
        "mo" | "mos" | "mth" | "mths" | "month" | "months" => 2_629_800,
        "yr" | "yrs" | "year" | "years" => 31_557_600,
        _ => return None,
    };
    Some(seconds * SECOND)
}

fn folded(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|byte| (b' '..=b':').contains(&byte)) && !text.contains("  ") {
        return Cow::Borrowed(text);
    }
    Cow::Owned(in_ascii(text).to_lowercase().replace('_', " ").split_whitespace().collect::<Vec<_>>().join(" "))
}

fn whole(text: &str, most_digits: usize) -> Option<i64> {
    (all_digits(text) && text.len() <= most_digits)
        .then(|| text.bytes().fold(0, |sum, digit| 10 * sum + i64::from(digit - b'0')))
}

fn sixtieths(text: &str) -> Option<i64> {
    whole(text, 2).filter(|&value| text.len() == 2 && value < 60)
}

fn in_micros(seconds: &str) -> Option<i64> {
    let (seconds, fraction) = seconds.split_once(['.', ',']).unwrap_or((seconds, "0"));
    let digits = all_digits(fraction).then(|| &fraction[..fraction.len().min(6)])?;
    Some(sixtieths(seconds)? * SECOND + whole(digits, 6)? * 10_i64.pow(6 - digits.len() as u32))
}

fn split_at_clock(text: &str, colon: usize) -> Option<(&str, &str)> {
    let before = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
    match before.strip_suffix([' ', 't']).filter(|_| colon - before.len() <= 2) {
        Some(day) => Some((day.trim_end_matches(','), &text[before.len()..])),
        // SAS writes 05JAN2024:08:00:00.
        None => before.ends_with(char::is_alphabetic).then(|| (&text[..colon], &text[colon + 1..])),
    }
}

/// The time since midnight, less the zone's offset, and whether there was a zone.
fn clock(text: &str) -> Option<(i64, bool)> {
    let end = text.find(|letter: char| !letter.is_ascii_digit() && !":.,".contains(letter)).unwrap_or(text.len());
    let mut parts = text[..end].splitn(3, ':');
    let (mut hours, minutes) = (whole(parts.next()?, 2).filter(|&hours| hours < 24)?, sixtieths(parts.next()?)?);
    let micros = parts.next().map_or(Some(0), in_micros)?;
    let mut rest = text[end..].trim_start();
    if let Some(zone) = rest.strip_prefix("am").or(rest.strip_prefix("pm")) {
        hours = (hours <= 12).then_some(hours % 12)? + if rest.starts_with('p') { 12 } else { 0 };
        rest = zone.trim_start();
    }
    // Other zones by name are left out: CST is three different ones.
    let offset = match rest {
        "" | "z" | "utc" | "gmt" => 0,
        _ => {
            let (hours, minutes) = rest.strip_prefix(['+', '-'])?.split_at_checked(2)?;
            let minutes = if minutes.is_empty() { 0 } else { sixtieths(minutes.strip_prefix(':').unwrap_or(minutes))? };
            (whole(hours, 2).filter(|&hours| hours < 24)? * 60 + minutes) * if rest.starts_with('-') { -1 } else { 1 }
        }
    };
    Some(((hours * 60 + minutes - offset) * 60 * SECOND + micros, !rest.is_empty()))
}

/// Two-digit years are 1969 to 2068.
fn midnight(year: &str, month: i64, day: &str) -> Option<i64> {
    let year = match (year.len(), whole(year, 4)?) {
        (4, year) => year,
        (2, year) => year + if year >= 69 { 1900 } else { 2000 },
        _ => return None,
    };
    in_calendar(year, month, whole(day, 2)?)
}

#[inline]
fn in_calendar(year: i64, month: i64, day: i64) -> Option<i64> {
    const EPOCH: i32 = 719_163;
    let date = NaiveDate::from_ymd_opt(year as i32, month as u32, day as u32).filter(|_| year > 0)?;
    Some(i64::from(date.num_days_from_ce() - EPOCH) * DAY)
}

fn in_digits(text: &str) -> Option<Date> {
    let packed = text.strip_suffix(".0").unwrap_or(text);
    let [first, second, third] = if packed.len() == 8 && all_digits(packed) {
        [&packed[..4], &packed[4..6], &packed[6..]]
    } else {
        let (first, rest) = text.strip_suffix(['.', '日']).unwrap_or(text).split_once(['-', '/', '.', '年'])?;
        let (second, third) = rest.split_once(['-', '/', '.', '月'])?;
        [first, second, third].map(str::trim_ascii)
    };
    let (middle, _) = (whole(second, 2)?, whole(third, 4)?);
    let year_first = midnight(first, middle, third);
    Some(match first.len() {
        4 => Date::certain(year_first, false),
        _ => Date {
            day_first: midnight(third, middle, first),
            month_first: whole(first, 2).and_then(|month| midnight(third, month, second)),
            year_first,
            zoned: false,
        },
    })
}

fn with_month_name(text: &str) -> Option<i64> {
    let names = |word: &str, name: &str| word.len() >= 3 && name.starts_with(word);
    let mut month = None;
    for word in text.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty()) {
        match MONTHS.iter().position(|name| names(word, name)) {
            Some(found) if month.is_none() => month = Some(found as i64 + 1),
            None if ["st", "nd", "rd", "th", "of", "at", "on"].contains(&word) => {}
            None if WEEKDAYS.iter().any(|name| names(word, name)) => {}
            _ => return None,
        }
    }
    let month = month.filter(|_| text.chars().all(|letter| letter.is_alphanumeric() || " .,;-/'".contains(letter)))?;
    let mut numbers = text.split(|letter: char| !letter.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let (Some(first), Some(second), None) = (numbers.next(), numbers.next(), numbers.next()) else { return None };
    if whole(first, 4)? > 31 { midnight(first, month, second) } else { midnight(second, month, first) }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 2024-03-04, by `date -u -d 2024-03-04 +%s`.
    const MARCH_4: i64 = 1_709_510_400 * SECOND;

    #[test]
    fn spellings_of_one_day() {
        let spellings = ["2024-03-04", "20240304", "2024年3月4日", "4 Mar 2024", "04MAR24", "Monday, March 4th, 2024"];
        for text in spellings {
            assert_eq!(parse(text), Some(Date::certain(Some(MARCH_4), false)), "{text}");
        }
    }

    #[test]
    fn clocks_and_zones() {
        let cases = [
            ("2024-03-04T08:30:15.5", 30_615_500_000, false),
            ("4 Mar 2024, 12:05 AM", 300 * SECOND, false),
            ("04MAR2024:20:00:00", 72_000 * SECOND, false),
            ("2024-03-04 01:00+05:30", -16_200 * SECOND, true),
        ];
        for (text, later, zoned) in cases {
            assert_eq!(parse(text), Some(Date::certain(Some(MARCH_4 + later), zoned)), "{text}");
        }
    }

    #[test]
    fn each_order_is_kept() {
        let date = parse("04/03/2024").unwrap();
        assert_eq!(
            (date.day_first, date.month_first, date.year_first),
            (Some(MARCH_4), Some(MARCH_4 + 30 * DAY), None)
        );
    }

    #[test]
    fn two_digit_years_turn_at_69() {
        assert_eq!(parse("1-Jan-69"), parse("1969-01-01"));
        assert_eq!(parse("1-Jan-68"), parse("2068-01-01"));
    }

    #[test]
    fn near_misses_are_not_dates() {
        for text in ["2024-02-30", "March 2024", "2024-03-04 25:00", "2024-03-04 08:00 CST", "410.25", "4 Mar Apr 24"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }

    #[test]
    fn durations() {
        let hours = |text| duration(text).map(|micros| micros / 3.6e9);
        let found = ["36:30:00", "2 days, 1:00:00", "3 days", "1,5 h", "1.200 h", "12", "5 m"].map(hours);
        assert_eq!(found, [Some(36.5), Some(49.0), Some(72.0), Some(1.5), None, None, None]);
    }
}
