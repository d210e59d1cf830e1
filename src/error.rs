//! What can go wrong, and what is worth a warning. Each variant has its own class in Python.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub enum Error {
    /// Data or an argument that has no meaning.
    Data(String),
    /// Valid input that does not determine the answer.
    NoEstimate(String),
    ImproperPosterior(String),
    /// An answer may exist, but the promised accuracy was not reached.
    Convergence(String),
    /// Past a documented size limit.
    Limit(String),
    Interrupted,
}

pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Data(text)
            | Self::NoEstimate(text)
            | Self::ImproperPosterior(text)
            | Self::Convergence(text)
            | Self::Limit(text) => f.write_str(text),
            Self::Interrupted => f.write_str("interrupted"),
        }
    }
}

impl std::error::Error for Error {}

/// An answer that stands, but may mislead.
#[derive(Clone, Debug, PartialEq)]
pub enum Warning {
    PriorConflict(String),
    Approximation(String),
}

/// Returns early with `Error::$kind` and a formatted message.
macro_rules! bail {
    ($kind:ident, $($message:tt)+) => {
        return Err($crate::error::Error::$kind(format!($($message)+)))
    };
}

/// Returns early with `Error::Data` unless the condition holds. A comparison with NaN never holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        match $condition {
            true => {}
            false => $crate::error::bail!(Data, $($message)+),
        }
    };
}

pub(crate) use {bail, require};

/// None where this sample gives no answer; an error where no sample could.
pub fn if_any<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::NoEstimate(_) | Error::ImproperPosterior(_) | Error::Convergence(_)) => Ok(None),
        other => other.map(Some),
    }
}

/// Checks a fraction in (0, 1), and recognises a percentage given in its place.
pub fn fraction(name: &str, value: f64) -> Result<f64> {
    require!(value > 0.0 && value < 1.0, "{name} must lie strictly between 0 and 1, not {value}{}", hint(value));
    Ok(value)
}

/// Checks a fraction in [0, 1].
pub fn probability(name: &str, value: f64) -> Result<f64> {
    require!((0.0..=1.0).contains(&value), "{name} must lie between 0 and 1, not {value}{}", hint(value));
    Ok(value)
}

pub fn positive(name: &str, value: f64) -> Result<f64> {
    require!(value > 0.0 && value.is_finite(), "{name} must be positive and finite, not {value}");
    Ok(value)
}

pub fn finite(name: &str, value: f64) -> Result<f64> {
    require!(value.is_finite(), "{name} must be finite, not {value}");
    Ok(value)
}

pub fn number(name: &str, value: f64) -> Result<f64> {
    require!(!value.is_nan(), "{name} is missing (NaN)");
    Ok(value)
}

/// For work that takes squares or cubes in the data's own unit, where they would silently become 0 or infinite.
pub fn safe_to_square(size: f64) -> Result<f64> {
    if size != 0.0 && !(1e-100..=1e100).contains(&size.abs()) {
        bail!(Limit, "this needs values of a size from 1e-100 to 1e100, not {size:.0e}; change their unit");
    }
    Ok(size)
}

/// The last check on an answer. A NaN is what overflow, or an integral that failed, leaves behind.
pub fn not_nan(value: f64) -> Result<f64> {
    if value.is_nan() {
        bail!(Convergence, "that could not be computed to six digits; are some inputs extreme, or in different units?");
    }
    Ok(value)
}

fn hint(value: f64) -> String {
    if value > 1.0 && value < 100.0 {
        format!(": it is a fraction, so for {value}% write {}", (value * 1e10).round() / 1e12)
    } else if value == 100.0 {
        ": it is a fraction, not a percentage, so for 99% write 0.99".into()
    } else if value == 1.0 {
        ": it is a fraction, so 1 means 100%; for 1% write 0.01, and for 99% write 0.99".into()
    } else {
        String::new()
    }
}

/// The end of a message about a name that is not among these. It is empty if none is near.
pub fn did_you_mean<'a>(given: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    let letters = |text: &str| -> Vec<char> { text.to_lowercase().chars().take(64).collect() };
    let word = letters(given);
    let near = |name: &'a str| {
        let other = letters(name);
        let edits = edit_distance(&word, &other);
        let shortened = word.len() >= 4 && other.starts_with(&word);
        (shortened || 5 * edits <= 2 * word.len().max(other.len())).then_some((edits, name))
    };
    names.into_iter().filter_map(near).min().map_or_else(String::new, |(_, name)| format!("; did you mean '{name}'?"))
}

/// The fewest letters to insert, delete or change (Levenshtein's distance).
fn edit_distance(from: &[char], to: &[char]) -> usize {
    let mut row: Vec<usize> = (0..=to.len()).collect();
    for a in from {
        let mut diagonal = row[0];
        row[0] += 1;
        for (j, b) in to.iter().enumerate() {
            let best = (diagonal + usize::from(a != b)).min(row[j] + 1).min(row[j + 1] + 1);
            diagonal = std::mem::replace(&mut row[j + 1], best);
        }
    }
    row[to.len()]
}
