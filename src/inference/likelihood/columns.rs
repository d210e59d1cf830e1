//! Rows laid out in columns by kind, as the vectorised location-scale terms take them.

use super::rows::{Points, add_pieces};
use crate::data::Row;
use crate::distributions::LocationScale;
use crate::model::location_scale::{self, Observed, Terms};
use crate::numeric::{INF, pool};

/// Fewer rows than this do not repay a vector block, which costs the same however much of it is padding.
pub const FEW: usize = 6;

/// What is wanted of a log likelihood: its value alone, or `Terms`.
pub trait LnLikelihood: Copy + std::ops::Add<Output = Self> + std::ops::Sub<Output = Self> {
    fn of(distribution: &LocationScale, observed: Observed, weights: Option<&[f64]>) -> Self;
    fn value(self) -> f64;
}

impl LnLikelihood for f64 {
    fn of(distribution: &LocationScale, observed: Observed, weights: Option<&[f64]>) -> Self {
        let standard = &distribution.standard;
        let scalar = |y: &[f64], f: &dyn Fn(f64) -> f64| {
            Points { y, count: weights }.iter().map(|(y, weight)| weight * f(distribution.z(y))).sum()
        };
        match (observed, observed.len()) {
            (_, 0) => 0.0,
            (Observed::Exact(y), ..FEW) => scalar(y, &|z| distribution.ln_inverse_scale + standard.ln_pdf(z)),
            (Observed::RightCensored(y), ..FEW) => scalar(y, &|z| standard.ln_survival(z)),
            (_, length) => add_pieces(length, piece(observed), |rows| {
                [location_scale::sum_values(distribution, observed.part(rows.clone()), weights.map(|all| &all[rows]))]
            })[0],
        }
    }

    fn value(self) -> f64 {
        self
    }
}

impl LnLikelihood for Terms {
    fn of(distribution: &LocationScale, observed: Observed, weights: Option<&[f64]>) -> Self {
        if observed.is_empty() {
            return Self::default();
        }
        Self::from(add_pieces(observed.len(), piece(observed), |rows| {
            location_scale::sum(distribution, observed.part(rows.clone()), weights.map(|all| &all[rows])).into()
        }))
    }

    fn value(self) -> f64 {
        self.value
    }
}

/// The rows that one thread takes at a time.
fn piece(observed: Observed) -> usize {
    if matches!(observed, Observed::Interval(..)) { pool::CHUNK / 8 } else { pool::CHUNK }
}

#[derive(Default)]
pub struct Column {
    pub y: Vec<f64>,
    pub weight: Vec<f64>,
}

impl Column {
    pub fn points(&self) -> Points<'_> {
        Points { y: &self.y, count: Some(&self.weight) }
    }

    fn push(&mut self, y: f64, weight: f64) {
        self.y.push(y);
        self.weight.push(weight);
    }
}

impl FromIterator<(f64, f64)> for Column {
    fn from_iter<I: IntoIterator<Item = (f64, f64)>>(points: I) -> Self {
        let (y, weight) = points.into_iter().unzip();
        Self { y, weight }
    }
}

/// The terms of a likelihood that depend on one y each.
#[derive(Default)]
pub struct Columns {
    pub exact: Column,
    pub right_censored: Column,
    pub left_censored: Column,
    pub entry: Column,
}

impl Columns {
    /// Adds these rows to the log likelihood of the `rest`. None where late entries cancel too much of the sum.
    pub fn add_to<T: LnLikelihood>(&self, rest: T, distribution: &LocationScale) -> Option<T> {
        let Self { exact, right_censored: right, left_censored: left, entry } = self;
        let entered = T::of(distribution, Observed::RightCensored(&entry.y), Some(&entry.weight));
        let total = rest
            + T::of(distribution, Observed::Exact(&exact.y), Some(&exact.weight))
            + T::of(distribution, Observed::RightCensored(&right.y), Some(&right.weight))
            + T::of(distribution, Observed::LeftCensored(&left.y), Some(&left.weight))
            - entered;
        (entry.y.is_empty() || entered.value().abs() < 5e3 * (1.0 + total.value().abs())).then_some(total)
    }
}

/// Failures between two finite ends.
#[derive(Default)]
pub struct Intervals {
    lower: Column,
    upper: Vec<f64>,
}

impl Intervals {
    pub fn sum<T: LnLikelihood>(&self, distribution: &LocationScale) -> T {
        T::of(distribution, Observed::Interval(&self.lower.y, &self.upper), Some(&self.lower.weight))
    }
}

pub fn by_kind(rows: &[Row]) -> (Columns, Intervals) {
    let (mut columns, mut intervals) = (Columns::default(), Intervals::default());
    let between = rows.iter().filter(|row| !row.exact() & !row.survived() & (row.lower > -INF)).count();
    for column in [&mut intervals.lower.y, &mut intervals.lower.weight, &mut intervals.upper] {
        column.reserve_exact(between);
    }
    for row in rows {
        match () {
            () if row.exact() => columns.exact.push(row.lower, row.count),
            () if row.survived() => columns.right_censored.push(row.lower, row.count),
            () if row.lower == -INF => columns.left_censored.push(row.upper, row.count),
            () => {
                intervals.lower.push(row.lower, row.count);
                intervals.upper.push(row.upper);
            }
        }
        if row.entry > -INF {
            columns.entry.push(row.entry, row.count);
        }
    }
    (columns, intervals)
}
