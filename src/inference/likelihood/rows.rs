//! Life data sorted by kind of row and put on a distribution's own timescale.

use std::ops::Range;
use std::sync::OnceLock;

use super::columns::{self, Columns, Intervals, LnLikelihood};
use super::condensed::Condensed;
use crate::data::{LifeData, Row};
use crate::distributions::{Distribution, LocationScale, Timescale};
use crate::model::location_scale::Observed;
use crate::numeric::logs::{largest, ln_failing};
use crate::numeric::{INF, interrupt, pool, vector};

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
    let piece = |start: usize| {
        let abandoned = length > 256 && interrupt::requested();
        if abandoned { [f64::NAN; N] } else { f(start..length.min(start + pool::CHUNK)) }
    };
    if length <= pool::CHUNK {
        return piece(0);
    }
    let pieces = pool::map((0..length).step_by(pool::CHUNK), piece);
    std::array::from_fn(|i| pieces.iter().map(|sums| sums[i]).sum())
}

pub struct Rows {
    /// Subtracted from every y: the latest age at which a unit was seen working, so that powers cannot overflow.
    pub origin: f64,
    /// Exact failures, then survivors, of the units watched from new.
    y: Vec<f64>,
    count: Option<Vec<f64>>,
    split: usize,
    /// All other rows, with equal ones merged.
    pub others: Vec<Row>,
    /// Over all exact failures: their number, the sum of y, and the sum of ln dy/dt.
    pub exact: f64,
    pub exact_sum: f64,
    pub ln_jacobian: f64,
    /// How many of `others` are failures within an interval that has no lower end.
    pub open_windows: usize,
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
        let others = |end: fn(&Row) -> f64| rows.others.iter().map(end).filter(|y| y.is_finite()).reduce(f64::max);
        let latest = timescale.y(largest(&rows.y)).max(others(|row| row.lower).unwrap_or(-INF));
        let origin = if latest > -INF { latest } else { others(|row| row.upper).unwrap_or(0.0) };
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
        let mut others = Vec::new();
        let (y, count, split) =
            if data.is_simple() && data.count.is_none() && data.range.is_some_and(|(least, _)| least > floor) {
                (failures_first(data), None, data.tally().exact as usize)
            } else {
                let (mut failed, mut survived) = (Vec::new(), Vec::new());
                for row in data.rows() {
                    if row.entry > floor || !(row.exact() || row.survived()) {
                        let y = |t: f64| timescale.y(t);
                        others.push(Row { lower: y(row.lower), upper: y(row.upper), entry: y(row.entry), ..row });
                    } else if row.lower > floor {
                        if row.exact() { &mut failed } else { &mut survived }.push((row.lower, row.count));
                    }
                }
                let all = || failed.iter().chain(&survived);
                let count = data.count.is_some().then(|| all().map(|point| point.1).collect());
                (all().map(|point| point.0).collect(), count, failed.len())
            };
        // A unit withdrawn as it entered says nothing.
        others.retain(|row| !(row.survived() && row.entry == row.lower));
        others.sort_unstable_by(|a, b| {
            a.lower.total_cmp(&b.lower).then(a.upper.total_cmp(&b.upper)).then(a.entry.total_cmp(&b.entry))
        });
        others.dedup_by(|next, kept| {
            let same = Row { count: kept.count, ..*next } == *kept;
            kept.count += if same { next.count } else { 0.0 };
            same
        });
        Self {
            origin: 0.0,
            y,
            count,
            split,
            exact: data.tally().exact,
            exact_sum: 0.0,
            ln_jacobian: 0.0,
            open_windows: others.iter().filter(|row| row.lower == -INF).count(),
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
