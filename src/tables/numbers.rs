//! Numbers from text, however their decimals and thousands are marked.

use super::cell::{all_digits, in_ascii};

/// The value with each decimal mark; NaN where the text is no number with that mark.
#[derive(Clone, Copy, Debug)]
pub struct Number {
    pub point: f64,
    pub comma: f64,
}

impl Number {
    pub const NONE: Self = Self::both(f64::NAN);

    pub const fn both(value: f64) -> Self {
        Self { point: value, comma: value }
    }

    pub fn is_number(self) -> bool {
        !(self.point.is_nan() && self.comma.is_nan())
    }
}

#[inline]
pub fn parse(text: &str) -> Number {
    plain(text.as_bytes()).unwrap_or_else(|| in_any_form(text))
}

/// Digits with at most a decimal point, as most cells are.
#[inline]
fn plain(text: &[u8]) -> Option<Number> {
    let whole = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    if whole == text.len() {
        return fast_float2::parse(text).ok().map(Number::both);
    }
    if text[whole] != b'.' {
        return None;
    }
    let point = fast_float2::parse(text).ok()?;
    let decimals = &text[whole + 1..];
    // A point before exactly three digits may mark thousands.
    if whole > 3 || decimals.len() < 3 || decimals.get(3).is_some_and(u8::is_ascii_digit) {
        return Some(Number { point, comma: f64::NAN });
    }
    let grouped = decimals.len() == 3 && decimals.iter().all(u8::is_ascii_digit) && whole > 0 && text[0] != b'0';
    (decimals.len() == 3).then(|| Number { point, comma: if grouped { (point * 1000.0).round() } else { f64::NAN } })
}

fn in_any_form(text: &str) -> Number {
    let text = in_ascii(text);
    let text = text.trim();
    let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
    let text = text.strip_prefix(['+', '-']).unwrap_or(text);
    if ["inf", "infinity", "∞"].iter().any(|word| text.eq_ignore_ascii_case(word)) {
        return Number::both(sign * f64::INFINITY);
    }
    if !text.starts_with(|letter: char| letter.is_ascii_digit() || matches!(letter, '.' | ',')) {
        return Number::NONE;
    }
    let with = |mark, other| unsigned(text, mark, other).map_or(f64::NAN, |value| sign * value);
    Number { point: with('.', ','), comma: with(',', '.') }
}

fn unsigned(text: &str, mark: char, other: char) -> Option<f64> {
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let valid = all_digits(exponent.strip_prefix(['+', '-']).unwrap_or(exponent))
        && (fraction.is_empty() || all_digits(fraction))
        && (all_digits(whole) || is_grouped(whole, other) || (whole.is_empty() && !fraction.is_empty()));
    if !valid {
        return None;
    }
    if mark == '.' && all_digits(whole) {
        return text.parse().ok();
    }
    let plain = text.chars().filter(|&letter| letter != other && letter != ' ' && letter != '\'');
    plain.map(|letter| if letter == mark { '.' } else { letter }).collect::<String>().parse().ok()
}

/// As in 1,234,567, or the Indian 12,34,567.
fn is_grouped(whole: &str, other: char) -> bool {
    let Some(gap) = whole.chars().find(|letter| !letter.is_ascii_digit()) else { return false };
    if ![other, ' ', '\''].contains(&gap) || whole.starts_with('0') {
        return false;
    }
    let in_groups_of = |size: usize| {
        let mut groups = whole.split(gap);
        groups.next().is_some_and(|first| all_digits(first) && first.len() <= size)
            && groups.next_back().is_some_and(|last| all_digits(last) && last.len() == 3)
            && groups.all(|group| all_digits(group) && group.len() == size)
    };
    in_groups_of(3) || (gap == ',' && in_groups_of(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> [Option<f64>; 2] {
        let Number { point, comma } = parse(text);
        [point, comma].map(|value| (!value.is_nan()).then_some(value))
    }

    #[test]
    fn each_decimal_mark_gives_its_own_value() {
        assert_eq!(read("1.234"), [Some(1.234), Some(1234.0)]);
        assert_eq!(read("1,234"), [Some(1234.0), Some(1.234)]);
        assert_eq!(read("0.125"), [Some(0.125), None]);
        assert_eq!(read("-12.400,5"), [None, Some(-12400.5)]);
        assert_eq!(read("12,34,567"), [Some(1234567.0), None]);
        assert_eq!(read("1\u{202f}760"), [Some(1760.0); 2]);
        assert_eq!(read("1,24E+04"), [None, Some(12400.0)]);
        assert_eq!(read("４１０"), [Some(410.0); 2]);
        assert_eq!(read("-Inf"), [Some(f64::NEG_INFINITY); 2]);
    }

    #[test]
    fn plain_numbers_have_the_bits_of_the_standard_parser() {
        let mut state = 1_u64;
        for _ in 0..20_000 {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let mut text = (state >> 8).to_string();
            text.truncate(1 + (state >> 60) as usize);
            text.insert((state >> 40) as usize % (text.len() + 1), '.');
            let (quick, general) = (parse(&text), in_any_form(&text));
            assert_eq!(quick.point, text.parse::<f64>().unwrap(), "{text}");
            assert_eq!(quick.comma.to_bits(), general.comma.to_bits(), "{text}");
        }
    }

    #[test]
    fn near_misses_are_not_numbers() {
        for text in ["", ".", "-", "nan", "1e", "e5", "17 60", "1,23,4", "1 234'567", "10²", "--1", "1.2.3", "1_000"] {
            assert_eq!(read(text), [None; 2], "{text}");
        }
    }
}
