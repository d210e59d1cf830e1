//! How a sample was observed, and so which rows a repeat of it could give.

use crate::data::{LifeData, Row};
use crate::distributions::Distribution;
use crate::numeric::logs::{Tails, ln_failing};
use crate::numeric::{INF, panel};

/// Late entries are gathered into this many groups.
const ENTRY_GROUPS: f64 = 4.0;
/// A schedule with more inspections than this is as good as continuous.
const MOST_INSPECTIONS: usize = 48;
/// The censoring ages that are kept, and those that an expectation uses.
const MOST_KEPT: usize = 2048;
const MOST_USED: usize = 8;

/// Units that entered at about one age.
struct Group {
    entry: f64,
    /// The rising ages at which observation would have ended, each with its number of units.
    ends: Vec<(f64, f64)>,
}

pub struct Design {
    groups: Vec<Group>,
    /// The ages of inspection, if all units share them. Otherwise failures are taken to be seen as they happen.
    schedule: Vec<f64>,
    /// Whether each unit was inspected only once, at its own age.
    current_status: bool,
    /// The rows of a test whose survivors left at failures, and so at ages that would differ in a repeat of it.
    pub(super) stopped: Option<Vec<Row>>,
}

impl Design {
    pub fn of(data: &LifeData) -> Self {
        let (tally, rows) = (data.tally(), data.rows().filter(|row| row.count > 0.0));
        let (mut late, new): (Vec<Row>, Vec<Row>) = rows.partition(|row| row.entry > -INF);
        late.sort_by(|a, b| a.entry.total_cmp(&b.entry));
        let mut groups = vec![new];
        let mut entered = 0.0;
        for same in late.chunk_by(|a, b| a.entry == b.entry) {
            let place = 1 + (ENTRY_GROUPS * entered / tally.late) as usize;
            groups.resize(groups.len().max(place + 1), Vec::new());
            groups[place].extend(same);
            entered += same.iter().map(|row| row.count).sum::<f64>();
        }
        let current_status = tally.exact + tally.interval == 0.0;
        let groups = groups.iter().filter(|rows| !rows.is_empty()).map(|rows| Group::of(rows, current_status));
        let stopped = (tally.right > 0.0 && data.is_failure_censored())
            .then(|| data.rows().filter(|row| row.count > 0.0).collect());
        Self { groups: groups.collect(), schedule: schedule(data), current_status, stopped }
    }

    /// The same pattern of observation, by the clock, for a multiple of the units.
    pub fn scaled(&self, factor: f64) -> Self {
        let most = if self.schedule.is_empty() { 4 * MOST_USED } else { MOST_KEPT };
        let thinned =
            |some: &[(f64, f64)]| (some[some.len() / 2].0, factor * some.iter().map(|end| end.1).sum::<f64>());
        let group = |Group { entry, ends }: &Group| Group {
            entry: *entry,
            ends: ends.chunks(ends.len().div_ceil(most).max(1)).map(thinned).collect(),
        };
        let groups = self.groups.iter().map(group).collect();
        Self { groups, schedule: self.schedule.clone(), current_status: self.current_status, stopped: None }
    }

    /// The possible rows, each with its expected count.
    pub fn outcomes(&self, life: &dyn Distribution) -> Vec<Row> {
        let mut rows = Vec::new();
        for Group { entry, ends } in &self.groups {
            let (entry, ln_entered) = (*entry, life.tails(*entry).ln_survival);
            let failed = |age: f64| -(life.tails(age).ln_survival - ln_entered).min(0.0).exp_m1();
            let age = |failed: f64| life.quantile(Tails::from_ln_survival(ln_entered + (-failed).ln_1p()));
            let mut add = |lower: f64, upper: f64, count: f64| rows.push(Row { lower, upper, count, entry });
            let ends = Vec::from_iter(ends.iter().map(|&(end, units)| (failed(end), units)));
            let ends = if self.schedule.is_empty() { merged(&ends) } else { ends };
            ends.iter().for_each(|&(share, units)| add(age(share), INF, units * (1.0 - share)));
            let watched = |share: f64| ends.iter().filter(|end| end.0 >= share).map(|end| end.1).sum::<f64>();
            if self.current_status {
                ends.iter().for_each(|&(share, units)| add(entry, age(share), units * share));
            } else if self.schedule.is_empty() {
                let starts = [0.0].into_iter().chain(ends.iter().map(|end| end.0));
                for (from, &(to, _)) in starts.zip(&ends) {
                    nodes(from, to).for_each(|(share, weight)| add(age(share), age(share), weight * watched(to)));
                }
            } else {
                let visits =
                    Vec::from_iter([entry].into_iter().chain(self.schedule.iter().copied().filter(|t| *t > entry)));
                let cell =
                    |ages: &[f64]| (ages[0], ages[1], (failed(ages[1]) - failed(ages[0])) * watched(failed(ages[1])));
                visits.windows(2).map(cell).for_each(|(lower, upper, count)| add(lower, upper, count));
            }
        }
        rows.retain(|row| row.count > 0.0 && ln_likelihood(row, life).is_finite());
        rows
    }
}

/// Of one unit with this outcome.
pub fn ln_likelihood(row: &Row, life: &dyn Distribution) -> f64 {
    let ln_survival = |age: f64| if age == -INF { 0.0 } else { life.tails(age).ln_survival };
    let seen = match row.upper {
        _ if row.exact() => life.ln_pdf(row.lower),
        INF => ln_survival(row.lower),
        upper if row.lower == -INF => life.tails(upper).ln_cdf,
        upper => ln_survival(row.lower) + ln_failing(life.ln_hazard_between(row.lower, upper)),
    };
    seen - ln_survival(row.entry)
}

impl Group {
    /// By the Kaplan-Meier estimate of the time under observation, which a failure censors.
    fn of(rows: &[Row], current_status: bool) -> Self {
        let mut at_risk: f64 = rows.iter().map(|row| row.count).sum();
        let entry = match rows[0].entry == rows[rows.len() - 1].entry {
            true => rows[0].entry,
            false => rows.iter().map(|row| row.entry * row.count / at_risk).sum(),
        };
        let exit = |row: &Row| {
            let age = if row.survived() { row.lower } else { row.upper };
            (
                if row.entry == entry { age } else { age - row.entry + entry },
                row.survived() || current_status,
                row.count,
            )
        };
        let mut exits = Vec::from_iter(rows.iter().map(exit));
        exits.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let (mut ends, mut left) = (Vec::new(), at_risk);
        for same in exits.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let count: f64 = same.iter().map(|exit| exit.2).sum();
            if same[0].1 {
                ends.push((same[0].0, left * count / at_risk));
                left *= 1.0 - count / at_risk;
            }
            at_risk -= count;
        }
        // Nothing shows that any unit would have been watched beyond the last failure, unless none was withdrawn.
        ends.extend((left > 0.0).then(|| (if ends.is_empty() { INF } else { exits[exits.len() - 1].0 }, left)));
        let thinned = |some: &[(f64, f64)]| (some[some.len() / 2].0, some.iter().map(|end| end.1).sum());
        Self { entry, ends: ends.chunks(ends.len().div_ceil(MOST_KEPT)).map(thinned).collect() }
    }
}

fn schedule(data: &LifeData) -> Vec<f64> {
    let failures = || data.rows().filter(|row| row.count > 0.0 && !row.survived());
    if data.tally().exact + data.tally().interval == 0.0 || data.tally().exact > 0.0 {
        return Vec::new();
    }
    let seen = data.rows().filter(|row| row.count > 0.0).flat_map(|row| [row.lower, row.upper]);
    let mut ages = Vec::from_iter(seen.filter(|age| age.is_finite()));
    ages.sort_by(f64::total_cmp);
    ages.dedup();
    let adjacent = |row: Row| ages.get(ages.partition_point(|age| *age <= row.lower)) == Some(&row.upper);
    if ages.len() <= MOST_INSPECTIONS && failures().all(adjacent) { ages } else { Vec::new() }
}

/// From (fraction failed, units): a few such, each with about the same number of expected failures.
fn merged(ends: &[(f64, f64)]) -> Vec<(f64, f64)> {
    if ends.len() <= MOST_USED {
        return ends.to_vec();
    }
    let (total, mut so_far) = (ends.iter().map(|end| end.0 * end.1).sum::<f64>(), 0.0);
    let mut sums = [(0.0, 0.0); MOST_USED];
    for &(share, units) in ends {
        let sum = &mut sums[((MOST_USED as f64 * so_far / total) as usize).min(MOST_USED - 1)];
        (*sum, so_far) = ((sum.0 + share * units, sum.1 + units), so_far + share * units);
    }
    sums.iter().filter(|sum| sum.1 > 0.0).map(|sum| (sum.0 / sum.1, sum.1)).collect()
}

/// Quadrature in the fraction failed. The nodes crowd towards 0 and 1, where scores have logarithmic poles.
fn nodes(from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
    let (width, gentle) = (to - from, 3.0 * from > to && 3.0 * (1.0 - to) > 1.0 - from);
    let gauss = [-0.5, 0.5].map(|side| (from + width * (0.5 + side / 3f64.sqrt()), 0.5 * width));
    let crowded = panel::nodes(0.0, 1.0).into_iter().zip(panel::weights(0.0, 1.0)).map(move |(x, weight)| {
        let total = x.powi(3) + (1.0 - x).powi(3);
        (from + width * x.powi(3) / total, weight * width * 3.0 * (x * (1.0 - x) / total).powi(2))
    });
    gauss.into_iter().filter(move |_| gentle).chain(crowded.filter(move |node| !gentle && node.1 > 0.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distributions::WEIBULL;
    use crate::model::testing::mixed_rows;

    #[test]
    fn the_outcomes_count_every_unit_once_and_their_scores_average_to_nothing() {
        let data =
            |lower: &[f64], upper: &[f64]| LifeData::from_intervals(lower.into(), upper.into(), None, None).unwrap();
        let ages = Vec::from_iter((1..40).map(f64::from));
        let field = LifeData::new(ages, Some((1..40).map(|i| i % 5 == 0).collect()), None, None).unwrap();
        let inspected = data(&[0.0, 10.0, 10.0, 30.0], &[10.0, 30.0, INF, INF]);
        let once = data(&[0.0, 0.0, 25.0, 12.0], &[10.0, 30.0, INF, INF]);
        for data in [mixed_rows(), field, inspected, once, data(&[5.0, 9.0], &[5.0, 9.0])] {
            let life = |shape: f64| WEIBULL.distribution(&[shape, 40.0, 0.0]).unwrap();
            let rows = Design::of(&data).outcomes(&*life(1.5));
            let mean =
                |f: &dyn Fn(&Row) -> f64| rows.iter().map(|row| row.count * f(row)).sum::<f64>() / data.tally().units();
            assert!((mean(&|_| 1.0) - 1.0).abs() < 1e-4);
            assert!(
                mean(&|row| (ln_likelihood(row, &*life(1.501)) - ln_likelihood(row, &*life(1.499))) / 0.002).abs()
                    < 1e-3
            );
        }
    }
}
