//! Lives, exact or censored: validated once, then immutable.

use std::fmt::Display;

use super::Plan;
use crate::distributions::{Discrete, Distribution, FAMILIES, SampleSummary};
use crate::error::{Result, bail, require, safe_to_square};
use crate::numeric::random::Stream;
use crate::numeric::{INF, vector};

/// `count` units, watched from age `entry`, that failed after `lower` and by `upper`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Row {
    pub lower: f64,
    /// Equal to `lower` for an exact failure; infinite for a survivor, which is right-censored.
    pub upper: f64,
    pub count: f64,
    /// The age of left truncation (late entry); -inf for units watched from new.
    pub entry: f64,
}

impl Row {
    pub fn exact(&self) -> bool {
        self.lower == self.upper
    }

    pub fn survived(&self) -> bool {
        self.upper == INF
    }
}

/// Units of each kind.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub exact: f64,
    pub right: f64,
    pub left: f64,
    pub interval: f64,
    pub late: f64,
}

impl Tally {
    pub fn failures(&self) -> f64 {
        self.exact + self.left + self.interval
    }

    pub fn units(&self) -> f64 {
        self.failures() + self.right
    }
}

/// Columns in the user's order. Those that would hold only defaults are absent, which keeps large data small.
#[derive(Clone, Debug, Default)]
pub struct LifeData {
    pub(crate) lower: Vec<f64>,
    pub(crate) failed: Vec<bool>,
    pub(crate) upper: Option<Vec<f64>>,
    pub(crate) count: Option<Vec<f64>>,
    pub(crate) entry: Option<Vec<f64>>,
    /// The least and the greatest of `lower`, if all are finite.
    pub(crate) range: Option<(f64, f64)>,
    pub(crate) tally: Tally,
    pub(crate) plan: Option<Plan>,
}

type Column = Option<Vec<f64>>;

impl LifeData {
    /// No observations, under which a posterior is its prior.
    pub fn none() -> Self {
        Self::default()
    }

    pub fn new(time: Vec<f64>, failed: Option<Vec<bool>>, count: Column, entry: Column) -> Result<Self> {
        let failed = failed.unwrap_or_else(|| vec![true; time.len()]);
        same_length("time", time.len(), "failed", Some(failed.len()))?;
        let range = vector::finite_range(&time);
        if range.is_none() {
            each("time", &time, "a finite number", f64::is_finite)?;
        }
        Self { lower: time, range, failed, count, entry, ..Self::default() }.completed("time")
    }

    pub fn from_intervals(lower: Vec<f64>, upper: Vec<f64>, count: Column, entry: Column) -> Result<Self> {
        same_length("lower", lower.len(), "upper", Some(upper.len()))?;
        each("lower", &lower, "a number (0 for a failure before the first inspection)", |x| x < INF)?;
        each("upper", &upper, "a number (inf for a survivor)", |x| x > -INF)?;
        let ends = || lower.iter().zip(&upper);
        let sound = ends().fold(true, |all, (low, high)| all & (low <= high) & ((*low > -INF) | (*high < INF)));
        for (i, (low, high)) in ends().enumerate().take_while(|_| !sound) {
            require!(
                low <= high,
                "row {i}: upper ({high}) is below lower ({low}); lower is the last age at which the unit was seen \
                 working, and upper the age at which it was found failed"
            );
            require!(low.is_finite() || high.is_finite(), "row {i}: the interval (-inf, inf) says nothing");
        }
        let failed = upper.iter().map(|x| x.is_finite()).collect();
        let censored = lower.iter().zip(&upper).any(|(low, high)| low < high && *high < INF);
        Self {
            range: vector::finite_range(&lower),
            lower,
            failed,
            upper: censored.then_some(upper),
            count,
            entry,
            ..Self::default()
        }
        .completed("lower")
    }

    /// Checks the optional columns, and counts the units.
    fn completed(mut self, first: &str) -> Result<Self> {
        require!(!self.is_empty(), "the data have no rows; for the prior alone, pass None as the data");
        same_length(first, self.len(), "count", self.count.as_ref().map(Vec::len))?;
        same_length(first, self.len(), "entry", self.entry.as_ref().map(Vec::len))?;
        if let Some(count) = &self.count {
            each("count", count, "a whole number from 0 to 1e15", |n| (0.0..=1e15).contains(&n) && n.fract() == 0.0)?;
            require!(count.iter().any(|&n| n > 0.0), "every count is 0, so the data have no units");
        }
        if let Some(entry) = &self.entry {
            each("entry", entry, "a finite number (0 for a unit watched from new)", f64::is_finite)?;
            for i in 0..self.len() {
                let row = self.row(i);
                let fits = row.entry <= self.lower[i] || (self.left_censored(i) && row.entry < row.upper);
                let last_seen = if self.left_censored(i) { row.upper } else { self.lower[i] };
                require!(
                    fits,
                    "row {i}: entry ({}) is later than the unit was last seen working ({last_seen}); entry is the age \
                     at which observation of the unit began",
                    row.entry
                );
            }
        }
        self.count.take_if(|count| count.iter().all(|&n| n == 1.0));
        self.entry.take_if(|entry| entry.iter().all(|&age| age == 0.0));
        self.tally = self.counted();
        Ok(self)
    }

    fn counted(&self) -> Tally {
        if self.is_simple() && self.count.is_none() {
            let exact = self
                .failed
                .chunks(240)
                .map(|flags| f64::from(flags.iter().map(|&flag| u8::from(flag)).sum::<u8>()))
                .sum();
            return Tally { exact, right: self.len() as f64 - exact, ..Tally::default() };
        }
        let mut tally = Tally::default();
        if let Some(count) = self.count.as_ref().filter(|_| self.is_simple()) {
            let add = |(exact, right): (f64, f64), (count, &failed): (&f64, &bool)| {
                if failed { (exact + count, right) } else { (exact, right + count) }
            };
            let (exact, right) = count.iter().zip(&self.failed).fold((0.0, 0.0), add);
            return Tally { exact, right, ..tally };
        }
        for i in 0..self.len() {
            // The kinds of row come in no order, so a branch on them would be mispredicted.
            let row = self.row(i);
            let counted = |wanted: bool| std::hint::select_unpredictable(wanted, row.count, 0.0);
            let (between, left) = (!row.exact() & !row.survived(), (self.lower[i] == 0.0) | (self.lower[i] == -INF));
            tally.exact += counted(row.exact());
            tally.right += counted(row.survived());
            tally.left += counted(between & left);
            tally.interval += counted(between & !left);
            tally.late += counted(row.entry > -INF);
        }
        tally
    }

    /// Starts afresh with other rows, in the same memory. `fill` must give valid times and outcomes, and may give counts.
    pub(crate) fn refill(&mut self, fill: impl FnOnce(&mut Vec<f64>, &mut Vec<bool>, &mut Vec<f64>)) {
        let mut count = self.count.take().unwrap_or_default();
        self.lower.clear();
        self.failed.clear();
        count.clear();
        fill(&mut self.lower, &mut self.failed, &mut count);
        (self.count, self.range) = ((!count.is_empty()).then_some(count), vector::finite_range(&self.lower));
        self.tally = self.counted();
    }

    /// As many units, drawn from these with replacement.
    pub fn resampled(&self, stream: &mut Stream) -> Self {
        let (mut left, mut to_draw) = (self.tally().units(), self.tally().units());
        let counts = (0..self.len()).map(|i| self.row(i).count).map(|count| {
            let drawn = if count > 0.0 { stream.binomial(to_draw, count / left) } else { 0.0 };
            (left, to_draw) = (left - count, to_draw - drawn);
            drawn
        });
        self.recounted(counts.collect())
    }

    /// Every `stride`th row.
    pub fn thinned(&self, stride: usize) -> Self {
        let every = |column: &Vec<f64>| Vec::from_iter(column.iter().copied().step_by(stride));
        let lower = every(&self.lower);
        let data = Self {
            range: vector::finite_range(&lower),
            lower,
            failed: self.failed.iter().copied().step_by(stride).collect(),
            upper: self.upper.as_ref().map(every),
            count: self.count.as_ref().map(every),
            entry: self.entry.as_ref().map(every),
            ..Self::default()
        };
        Self { tally: data.counted(), ..data }
    }

    /// Of the exact failures, in order.
    pub fn distinct_failure_ages(&self) -> Vec<f64> {
        let mut ages = Vec::from_iter(self.rows().filter(|row| row.exact() && row.count > 0.0).map(|row| row.lower));
        ages.sort_by(f64::total_cmp);
        ages.dedup();
        ages
    }

    /// Whether units left only at failures: a complete sample, or a test that was stopped, or thinned, at failures.
    ///
    /// Ages that are rounded to a grid coincide by chance, and show that by ties among the failures.
    pub fn is_failure_censored(&self) -> bool {
        let tally = self.tally();
        if tally.exact == 0.0 || tally.exact + tally.right < tally.units() || tally.late > 0.0 {
            return false;
        }
        if tally.right == 0.0 {
            return true;
        }
        // One survivor usually settles it, and spares the sort.
        let first = self.rows().find(Row::survived).map(|row| row.lower);
        if !self.rows().any(|row| row.exact() & (Some(row.lower) == first)) {
            return false;
        }
        let failures = self.distinct_failure_ages();
        let place = |age: f64| failures.binary_search_by(|failure| failure.total_cmp(&age)).ok();
        let mut survivors = self.rows().filter(|row| row.survived() && row.count > 0.0).map(|row| place(row.lower));
        match failures.len() as f64 / tally.exact {
            1.0 => survivors.all(|place| place.is_some()),
            distinct => distinct > 0.6 && survivors.all(|place| place == Some(failures.len() - 1)),
        }
    }

    /// The same units, with equal rows merged and in order.
    pub fn canonical(&self) -> Result<Self> {
        let key = |row: &Row| [row.lower, row.upper, row.entry];
        let mut rows = Vec::from_iter(self.rows().filter(|row| row.count > 0.0));
        rows.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
        let merged = |same: &[Row]| Row { count: same.iter().map(|row| row.count).sum(), ..same[0] };
        let rows = Vec::from_iter(rows.chunk_by(|a, b| key(a) == key(b)).map(merged));
        let column = |of: fn(&Row) -> f64| Vec::from_iter(rows.iter().map(of));
        let entry = (self.tally().late > 0.0).then(|| column(|row| row.entry));
        Self::from_intervals(column(|row| row.lower), column(|row| row.upper), Some(column(|row| row.count)), entry)
    }

    /// The same for equal data, whatever the order of their rows and however those are counted.
    pub fn digest(&self) -> u64 {
        // The finaliser of SplitMix64.
        let mixed = |x: u64| {
            let round = |x: u64, shift: u32, factor: u64| (x ^ (x >> shift)).wrapping_mul(factor);
            let x = round(x.wrapping_add(0x9e37_79b9_7f4a_7c15), 30, 0xbf58_476d_1ce4_e5b9);
            round(round(x, 27, 0x94d0_49bb_1331_11eb), 31, 1)
        };
        let row = |row: Row| {
            let hash = [row.lower, row.upper, row.entry].iter().fold(0, |hash, x| mixed(hash ^ (x + 0.0).to_bits()));
            hash.wrapping_mul(row.count as u64)
        };
        self.rows().map(row).fold(0, u64::wrapping_add)
    }

    /// The same rows with other counts, which may be 0.
    pub fn recounted(&self, count: Vec<f64>) -> Self {
        let data = Self { count: Some(count), plan: None, ..self.clone() };
        Self { tally: data.counted(), ..data }
    }

    /// The same with each failure at age 0 put just after it, so that it has a logarithm; None if there is none to move.
    /// The step is too short to change any total time.
    pub fn with_failures_after_zero(&self) -> Option<Self> {
        let at_zero = |i: usize| self.lower[i] == 0.0 && self.row(i).exact();
        if self.range.is_some_and(|(least, _)| least > 0.0) || !(0..self.len()).any(at_zero) {
            return None;
        }
        let least = self.rows().flat_map(|row| [row.lower, row.upper]).filter(|&age| age > 0.0).fold(INF, f64::min);
        let step = Some(1e-25 * least).filter(|step| step.is_finite() && self.total_time() > 0.0)?;
        let moved = |column: &Vec<f64>| {
            Vec::from_iter(column.iter().enumerate().map(|(i, &age)| if at_zero(i) { step } else { age }))
        };
        let lower = moved(&self.lower);
        Some(Self { range: vector::finite_range(&lower), lower, upper: self.upper.as_ref().map(moved), ..self.clone() })
    }

    /// The mean, the variance over n and over n - 1, and the range, of lives that are all known exactly.
    pub fn moments(&self) -> Result<[f64; 4]> {
        let n = self.tally.units();
        if self.tally.exact < n || self.tally.late > 0.0 {
            bail!(
                NoEstimate,
                "sample moments of censored or truncated data would understate life; fit a family, or use \
                 kaplan_meier. Suspensions have not failed yet, so for the MTTF write bt.fit(data, \
                 \"weibull\").mean_life()"
            );
        }
        let distribution = Discrete::weighted(self.rows().map(|row| (row.lower, row.count)).collect());
        let (variance, (least, most)) = (distribution.sd().powi(2), distribution.support());
        safe_to_square(most.max(-least))?;
        Ok([distribution.mean(), variance, if n > 1.0 { variance * n / (n - 1.0) } else { INF }, most - least])
    }

    /// A copy that carries the plan which made it.
    pub fn simulated_under(&self, plan: &Plan) -> Self {
        Self { plan: Some(plan.clone()), ..self.clone() }
    }

    /// The first span of ages in which no unit was watched, though some were later.
    pub fn unwatched(&self) -> Option<(f64, f64)> {
        if self.tally().late == 0.0 {
            return None;
        }
        let ends = |row: Row| (row.entry, if row.survived() { row.lower } else { row.upper });
        let (mut spans, mut reached): (Vec<_>, _) = (self.rows().map(ends).collect(), 0.0);
        spans.sort_by(|a, b| a.0.total_cmp(&b.0));
        spans.into_iter().find_map(|(entry, exit)| {
            let gap = (entry > reached).then_some((reached, entry));
            reached = exit.max(reached);
            gap
        })
    }

    pub fn with_plan(self, plan: Option<Plan>) -> Result<Self> {
        plan.as_ref().map_or(Ok(()), |plan| plan.check(&self))?;
        Ok(Self { plan, ..self })
    }

    /// lower, upper, count and entry as they were given, with the defaults filled in.
    pub fn columns(&self) -> [Vec<f64>; 4] {
        let or = |column: &Column, default: f64| column.clone().unwrap_or_else(|| vec![default; self.len()]);
        [
            self.lower.clone(),
            (0..self.len()).map(|i| self.row(i).upper).collect(),
            or(&self.count, 1.0),
            or(&self.entry, 0.0),
        ]
    }

    /// These rows, then the other's.
    pub fn joined(&self, other: &Self) -> Self {
        let (first, second) = (self.columns(), other.columns());
        let column = |i: usize, needed: bool| needed.then(|| [&first[i][..], &second[i]].concat());
        let joined = Self {
            lower: [&self.lower[..], &other.lower].concat(),
            failed: [&self.failed[..], &other.failed].concat(),
            upper: column(1, self.upper.is_some() || other.upper.is_some()),
            count: column(2, self.count.is_some() || other.count.is_some()),
            entry: column(3, self.entry.is_some() || other.entry.is_some()),
            ..Self::default()
        };
        Self { tally: joined.counted(), range: vector::finite_range(&joined.lower), ..joined }
    }

    pub fn len(&self) -> usize {
        self.lower.len()
    }

    pub fn is_empty(&self) -> bool {
        self.lower.is_empty()
    }

    pub fn tally(&self) -> Tally {
        self.tally
    }

    pub fn plan(&self) -> Option<&Plan> {
        self.plan.as_ref()
    }

    /// Whether every row is an exact failure or a survivor, watched from new.
    pub fn is_simple(&self) -> bool {
        self.upper.is_none() && self.entry.is_none()
    }

    fn left_censored(&self, i: usize) -> bool {
        (self.lower[i] == 0.0 || self.lower[i] == -INF)
            && self.upper.as_ref().is_some_and(|upper| upper[i] < INF && upper[i] > self.lower[i])
    }

    /// Row i. A unit found failed at its first inspection failed after its entry, so `lower` is at least that.
    #[inline(always)]
    pub fn row(&self, i: usize) -> Row {
        let entry = self.entry.as_ref().map(|entry| entry[i]).filter(|&age| age != 0.0).unwrap_or(-INF);
        let exact_or_open = || std::hint::select_unpredictable(self.failed[i], self.lower[i], INF);
        let upper = self.upper.as_ref().map_or_else(exact_or_open, |upper| upper[i]);
        Row { lower: self.lower[i].max(entry), upper, count: self.count.as_ref().map_or(1.0, |count| count[i]), entry }
    }

    /// The rows that hold any units, with their numbers.
    pub fn numbered_rows(&self) -> impl Iterator<Item = (usize, Row)> + Clone {
        (0..self.len()).map(|i| (i, self.row(i))).filter(|(_, row)| row.count > 0.0)
    }

    pub fn rows(&self) -> impl Iterator<Item = Row> + Clone {
        self.numbered_rows().map(|(_, row)| row)
    }

    /// The time on test of all units, up to when each was last seen working.
    pub fn total_time(&self) -> f64 {
        self.rows().map(|row| row.count * (row.lower.max(0.0) - row.entry.max(0.0))).sum()
    }

    /// Refuses negative ages, and failures at or before `start`, which a distribution that begins there cannot explain.
    pub fn require_ages(&self, start: f64, who: impl Display) -> Result<()> {
        if self.entry.is_none() && self.range.is_some_and(|(least, _)| least > start.max(0.0)) {
            return Ok(());
        }
        for (i, row) in self.numbered_rows() {
            if let Some(age) = [row.lower, row.upper, row.entry].into_iter().find(|&age| age < 0.0 && age > -INF) {
                let signed: Vec<_> =
                    FAMILIES.iter().filter(|family| family.takes_any_sign()).map(|family| family.name).collect();
                bail!(
                    Data,
                    "row {i}: the time {age} is negative, but {who} needs ages; only a {} fit takes any sign. If \
                     negative numbers stand for suspensions, give the ages without their signs and say which failed, \
                     as in bt.LifeData(abs(ages), failed=ages > 0)",
                    signed.join(" or ")
                );
            }
        }
        self.require_failures_after(start, who)
    }

    pub fn require_failures_after(&self, start: f64, who: impl Display) -> Result<()> {
        for (i, row) in self.numbered_rows() {
            require!(
                row.upper > start,
                "row {i}: a failure at {} is impossible for {who}, under which failures come after {start}; if it \
                 happened before the first check, give it as an interval with LifeData.from_intervals. If the unit was \
                 dead on arrival, leave its row out, or give bt.fit dead_on_arrival=True",
                row.upper
            );
        }
        Ok(())
    }

    /// Rough moments of the times, measured from `start` on the logarithmic scale.
    pub fn summary(&self, start: f64) -> SampleSummary {
        let stride = self.len().div_ceil(2000).max(1);
        let rows = (0..self.len()).step_by(stride).map(|i| self.row(i)).filter(|row| row.count > 0.0);
        let times: Vec<f64> = rows.map(|row| if row.survived() { row.lower } else { row.upper }).collect();
        let logs: Vec<f64> = times.iter().filter(|&&t| t > start).map(|t| (t - start).ln()).collect();
        let ((mean, sd), (log_mean, log_sd)) = (moments(&times), moments(&logs));
        let mean = if mean == 0.0 && sd == 0.0 { 1.0 } else { mean };
        let (least, most) = match self.range {
            Some((_, most)) if self.count.is_none() && self.entry.is_none() => {
                (vector::marked_least(self.upper.as_ref().unwrap_or(&self.lower), &self.failed), most)
            }
            _ => self.rows().fold((INF, -INF), |(least, most), row| (row.upper.min(least), row.lower.max(most))),
        };
        SampleSummary {
            mean,
            sd: if sd > 1e-13 * mean.abs() { sd } else { 0.3 * mean.abs() },
            log_mean,
            log_sd: if log_sd > 1e-11 { log_sd } else { 1.0 },
            least,
            most,
        }
    }
}

fn moments(values: &[f64]) -> (f64, f64) {
    let n = values.len().max(1) as f64;
    let mean = values.iter().map(|x| x / n).sum::<f64>();
    let size = values.iter().map(|x| (x - mean).abs()).fold(f64::MIN_POSITIVE, f64::max);
    (mean, size * (values.iter().map(|x| ((x - mean) / size).powi(2)).sum::<f64>() / n).sqrt())
}

fn same_length(first: &str, rows: usize, name: &str, length: Option<usize>) -> Result<()> {
    let length = length.unwrap_or(rows);
    require!(length == rows, "{first} has {rows} values but {name} has {length}; they need one for each row");
    Ok(())
}

fn each(name: &str, values: &[f64], wanted: &str, valid: impl Fn(f64) -> bool) -> Result<()> {
    // The first pass has no branch, so it is vectorised.
    if values.iter().fold(true, |all, &x| all & valid(x)) {
        return Ok(());
    }
    let (i, value) = values.iter().enumerate().find(|(_, x)| !valid(**x)).unwrap_or((0, &f64::NAN));
    let shown = if value.is_nan() { "missing (NaN)".into() } else { value.to_string() };
    bail!(Data, "row {i}: {name} is {shown}, but must be {wanted}")
}
