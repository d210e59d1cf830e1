//! Life data sorted by kind of row and put on a distribution's own timescale.

use std::ops::Range;
use std::sync::OnceLock;

use super::columns::{self, Columns, Intervals, LnLikelihood};
use super::condensed::Condensed;
use crate::data::{LifeData, Row};
use crate::distributions::{Distribution, LocationScale, Timescale};
use crate::model::location_scale::Observed;
use crate::numeric::logs::ln_failing;
use crate::numeric::{INF, interrupt, pool, vector};

/// More rows than this repay some work beforehand.
pub const LONG: usize = 4096;

/// Values with their counts.
#[derive(Clone, Copy)]
pub struct Points<'a> {
    pub y: &'a [f64],
    pub count: Option<&'a [f64]>,
}

impl<'a> Points<'a> {
    pub fn part(self, range: Range<usize>) -> Self {
        Self { y: &self.y[range.clone()], count: self.count.map(|count| &count[range]) }
    }

    pub fn iter(self) -> impl Iterator<Item = (f64, f64)> + Clone + 'a {
        self.y.iter().enumerate().map(move |(i, y)| (*y, self.count.map_or(1.0, |count| count[i])))
    }

    pub fn sum(self, f: impl Fn(f64) -> f64 + Sync) -> f64 {
        add_up(self.y.len(), |range| [self.part(range).iter().map(|(y, count)| count * f(y)).sum()])[0]
    }
}

/// Adds `f` of each piece of 0..length: in parallel if there are several, and always in the same order.
pub fn add_up<const N: usize>(length: usize, f: impl Fn(Range<usize>) -> [f64; N] + Sync) -> [f64; N] {
    add_pieces(length, pool::CHUNK, f)
}

/// The same with pieces of a given size, for rows that cost more.
pub fn add_pieces<const N: usize>(length: usize, size: usize, f: impl Fn(Range<usize>) -> [f64; N] + Sync) -> [f64; N] {
    let piece = |start: usize| {
        let abandoned = length > 256 && interrupt::requested();
        if abandoned { [f64::NAN; N] } else { f(start..length.min(start + size)) }
    };
    if length <= size {
        return piece(0);
    }
    let pieces = pool::map((0..length).step_by(size), piece);
    std::array::from_fn(|i| pieces.iter().map(|sums| sums[i]).sum())
}

pub struct Rows {
    /// Subtracted from every y: the latest age at which a unit was seen working, so that powers cannot overflow.
    pub origin: f64,
    /// Exact failures, then survivors, of the units watched from new.
    y: Vec<f64>,
    count: Option<Vec<f64>>,
    split: usize,
    /// All other rows. Equal ones are merged, unless they are few among many.
    pub others: Vec<Row>,
    /// Over all exact failures: their number, the sum of y, and the sum of ln dy/dt.
    pub exact: f64,
    pub exact_sum: f64,
    pub ln_jacobian: f64,
    /// How many of `others` are failures within an interval that has no lower end.
    pub open_windows: usize,
    /// Whether any failure is known only to lie within an interval.
    pub has_windows: bool,
    columns: OnceLock<(Columns, Intervals)>,
    condensed: OnceLock<Condensed>,
}

impl Rows {
    /// The times as given.
    pub fn raw(data: &LifeData) -> Self {
        Self::sorted(data, Timescale::Linear)
    }

    pub fn centred(data: &LifeData, timescale: Timescale) -> Self {
        let mut rows = Self::sorted(data, timescale);
        let from_new = timescale.y(vector::finite_range(&rows.y).map_or(-INF, |range| range.1));
        let latest =
            rows.others.iter().fold(from_new, |latest, row| if row.lower > latest { row.lower } else { latest });
        let last_failure = || rows.others.iter().map(|row| row.upper).filter(|y| y.is_finite()).reduce(f64::max);
        let origin = if latest > -INF { latest } else { last_failure().unwrap_or(0.0) };
        let centre = |y: &mut [f64]| {
            to_timescale(y, timescale, origin);
            // The vector logarithm may differ from the origin's in its last bit.
            y.iter_mut().for_each(|y| *y = y.min(0.0));
        };
        pool::map(rows.y.chunks_mut(pool::CHUNK), centre);
        for row in &mut rows.others {
            *row = Row { lower: row.lower - origin, upper: row.upper - origin, entry: row.entry - origin, ..*row };
        }
        let late = rows.others.iter().filter(|row| row.exact()).map(|row| row.count * row.lower);
        rows.exact_sum = vector::weighted_sum(rows.failed().y, rows.failed().count) + late.sum::<f64>();
        rows.ln_jacobian = timescale.ln_rate(rows.exact_sum + rows.exact * origin);
        Self { origin, ..rows }
    }

    /// `others` come out on the timescale; `y` is still in time, for a vectorised pass.
    fn sorted(data: &LifeData, timescale: Timescale) -> Self {
        let floor = timescale.time(-INF);
        let (mut others, tally) = (Vec::new(), data.tally());
        let (y, count, split) =
            if data.is_simple() && data.count.is_none() && data.range.is_some_and(|(least, _)| least > floor) {
                (failures_first(data), None, tally.exact as usize)
            } else {
                let room = |units: f64| data.len().min(units as usize);
                let (mut failed, mut survived) = (Vec::new(), Vec::with_capacity(room(tally.right)));
                others.reserve(room(tally.left + tally.interval + tally.late));
                for row in (0..data.len()).map(|i| data.row(i)).filter(|row| row.count > 0.0) {
                    if (row.entry > floor) | !(row.exact() | row.survived()) {
                        others.push(row);
                    } else if row.lower > floor {
                        if row.exact() { &mut failed } else { &mut survived }.push((row.lower, row.count));
                    }
                }
                let all = || failed.iter().chain(&survived);
                let count = data.count.is_some().then(|| all().map(|point| point.1).collect());
                (all().map(|point| point.0).collect(), count, failed.len())
            };
        if has_many_ties(&others) {
            merge(&mut others);
        }
        put_on(timescale, &mut others);
        // A unit withdrawn as it entered says nothing.
        if tally.late > 0.0 {
            others.retain(|row| !((row.entry == row.lower) & row.survived()));
        }
        Self {
            origin: 0.0,
            y,
            count,
            split,
            exact: data.tally().exact,
            exact_sum: 0.0,
            ln_jacobian: 0.0,
            open_windows: others.iter().filter(|row| row.lower == -INF).count(),
            has_windows: others.iter().any(|row| !row.exact() & !row.survived()),
            others,
            columns: OnceLock::new(),
            condensed: OnceLock::new(),
        }
    }

    /// Exact failures and survivors watched from new.
    pub fn points(&self) -> Points<'_> {
        Points { y: &self.y, count: self.count.as_deref() }
    }

    pub fn failed(&self) -> Points<'_> {
        self.points().part(0..self.split)
    }

    pub fn survived(&self) -> Points<'_> {
        self.points().part(self.split..self.y.len())
    }

    /// `others`, by kind.
    pub fn columns(&self) -> &(Columns, Intervals) {
        self.columns.get_or_init(|| columns::by_kind(&self.others))
    }

    /// A few weighted rows that stand in for all but the intervals, where there are enough rows to repay it.
    pub fn condensed(&self, distribution: &LocationScale) -> Option<&Columns> {
        let spread = distribution.standard.core().1.min(1.0) / distribution.inverse_scale;
        (self.y.len() + self.others.len() > 200)
            .then(|| self.condensed.get_or_init(|| Condensed::new(self)))?
            .level(spread)
    }

    /// ln likelihood of the centred y from the result of `condensed`; None where late entries would cancel.
    pub fn sum_condensed<T: LnLikelihood>(&self, condensed: &Columns, distribution: &LocationScale) -> Option<T> {
        condensed.add_to(self.columns().1.sum(distribution), distribution)
    }

    /// The same, from every row.
    pub fn sum<T: LnLikelihood>(&self, distribution: &LocationScale) -> Option<T> {
        self.add_others(self.sum_failed::<T>(distribution) + self.sum_survived(distribution), distribution)
    }

    pub fn sum_failed<T: LnLikelihood>(&self, distribution: &LocationScale) -> T {
        T::of(distribution, Observed::Exact(self.failed().y), self.failed().count)
    }

    pub fn sum_survived<T: LnLikelihood>(&self, distribution: &LocationScale) -> T {
        T::of(distribution, Observed::RightCensored(self.survived().y), self.survived().count)
    }

    pub fn add_others<T: LnLikelihood>(&self, rest: T, distribution: &LocationScale) -> Option<T> {
        if self.others.is_empty() {
            return Some(rest);
        }
        let (columns, intervals) = self.columns();
        columns.add_to(rest + intervals.sum(distribution), distribution)
    }

    /// ln likelihood under a distribution of y.
    pub fn ln_likelihood(&self, distribution: &dyn Distribution) -> f64 {
        let all = self.failed();
        let failed = match all.count {
            Some(_) => all.sum(|y| distribution.ln_pdf(y)),
            None => add_up(all.y.len(), |range| [distribution.sum_ln_pdf(&all.y[range])])[0],
        };
        failed + self.survived().sum(|y| distribution.tails(y).ln_survival) + self.ln_others(distribution)
    }

    /// Slower than `add_others`, but for any distribution, and nothing cancels.
    pub fn ln_others(&self, distribution: &dyn Distribution) -> f64 {
        let one = |row: &Row| {
            let end = match () {
                () if row.survived() => 0.0,
                () if row.exact() => distribution.ln_hazard(row.lower),
                () => ln_failing(distribution.ln_hazard_between(row.lower, row.upper)),
            };
            row.count * (end - distribution.ln_hazard_between(row.entry, row.lower).exp())
        };
        add_up(self.others.len(), |range| [self.others[range].iter().map(one).sum()])[0]
    }
}

/// Whether sorting would repay its cost. By the birthday problem, a sample of a few times the root of the number of
/// rows has ties if most rows do.
fn has_many_ties(rows: &[Row]) -> bool {
    if rows.len() <= LONG {
        return true;
    }
    // Steps of a large prime visit no row twice.
    let (size, length) = (4 * rows.len().isqrt(), rows.len() as u64);
    let mut sample = Vec::from_iter((0..size as u64).map(|i| rows[(i * 2_654_435_761 % length) as usize]));
    merge(&mut sample);
    sample.len() + 2 < size
}

/// Sorts the rows, and makes one of those that differ only in their counts.
fn merge(rows: &mut Vec<Row>) {
    rows.sort_unstable_by(|a, b| {
        a.lower.total_cmp(&b.lower).then(a.upper.total_cmp(&b.upper)).then(a.entry.total_cmp(&b.entry))
    });
    rows.dedup_by(|next, kept| {
        let same = Row { count: kept.count, ..*next } == *kept;
        kept.count += if same { next.count } else { 0.0 };
        same
    });
}

fn put_on(timescale: Timescale, rows: &mut [Row]) {
    let Timescale::Log { start } = timescale else { return };
    if rows.len() <= LONG {
        let y = |t: f64| timescale.y(t);
        return rows
            .iter_mut()
            .for_each(|row| (row.lower, row.upper, row.entry) = (y(row.lower), y(row.upper), y(row.entry)));
    }
    pool::map(rows.chunks_mut(pool::CHUNK), |rows| {
        let mut ends = [[0.0; 3]; 128];
        for rows in rows.chunks_mut(ends.len()) {
            ends.iter_mut().zip(&*rows).for_each(|(ends, row)| *ends = [row.lower, row.upper, row.entry]);
            vector::ln_beyond(ends.as_flattened_mut(), start, 0.0, -INF);
            // The vector logarithm need not be monotone in its last bit.
            for (row, &[lower, upper, entry]) in rows.iter_mut().zip(&ends) {
                (row.lower, row.upper, row.entry) = (lower, upper.max(lower), entry.min(lower));
            }
        }
    });
}

/// Replaces times by y, less `origin`. An age of 0 gets a y that is finite, so that its powers vanish.
pub fn to_timescale(values: &mut [f64], timescale: Timescale, origin: f64) {
    match timescale {
        Timescale::Log { start } => vector::ln_beyond(values, start, origin, -1e25),
        Timescale::Linear => values.iter_mut().for_each(|t| *t -= origin),
    }
}

/// The times of simple data, failures first, without a branch for the processor to mispredict.
fn failures_first(data: &LifeData) -> Vec<f64> {
    let mut y = vec![0.0; data.len()];
    let (mut failure, mut survivor) = (0, data.tally().exact as usize);
    for (&time, &failed) in data.lower.iter().zip(&data.failed) {
        y[std::hint::select_unpredictable(failed, failure, survivor)] = time;
        failure += usize::from(failed);
        survivor += usize::from(!failed);
    }
    y
}
