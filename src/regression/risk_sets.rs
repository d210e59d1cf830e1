//! The units at risk at each age of failure, stratum by stratum. A unit is at risk at u if entry < u <= its age.

use rustc_hash::FxHashMap;

use crate::data::{LifeData, Row};
use crate::error::{Result, require};

/// An age of failure. Going from the oldest to the youngest, some rows join those at risk and others leave.
pub struct Event {
    pub age: f64,
    pub joining: Vec<usize>,
    pub leaving: Vec<usize>,
    pub failing: Vec<usize>,
}

pub struct Stratum {
    /// The oldest first.
    pub events: Vec<Event>,
    /// The greatest age seen.
    pub end: f64,
}

impl Stratum {
    /// Pairs of rows, each with a higher and a lower score. They imply that no unit at risk scores above one that fails.
    pub fn ranked_pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        let leaving = self.events.iter().enumerate().flat_map(|(k, event)| event.leaving.iter().map(move |&i| (i, k)));
        let leaves: FxHashMap<usize, usize> = leaving.collect();
        let leaves_at = move |i: usize| leaves.get(&i).copied().unwrap_or(self.events.len());
        // Of those that fail together, the one that entered first.
        let first = |event: &Event| event.failing.iter().copied().max_by_key(|&i| leaves_at(i)).unwrap_or_default();
        let failures = Vec::from_iter(self.events.iter().map(first));
        self.events.iter().enumerate().flat_map(move |(k, event)| {
            let mut pairs = Vec::from_iter(event.failing.iter().map(|&i| (i, failures[k])));
            for &i in &event.joining {
                let mut next = k;
                // A row that is below a failure is below all those that that one outlived.
                while next < leaves_at(i) {
                    pairs.push((failures[next], i));
                    next = if failures[next] == i { next + 1 } else { leaves_at(failures[next]) };
                }
            }
            pairs.into_iter().filter(|pair| pair.0 != pair.1)
        })
    }
}

/// `strata` numbers the stratum of each row from 0.
pub fn risk_sets(data: &LifeData, strata: &[usize], who: &str) -> Result<Vec<Stratum>> {
    data.require_ages(0.0, who)?;
    let mut members = vec![Vec::<(usize, Row)>::new(); strata.iter().max().map_or(0, |last| last + 1)];
    for (i, row) in data.numbered_rows() {
        require!(
            row.exact() || row.survived(),
            "row {i}: the age at failure is known only within an interval, but {who} needs exact ages; use \
             regression.fit or regression.compare"
        );
        require!(
            row.survived() || row.entry < row.lower,
            "row {i}: the unit failed as it entered, so it was never at risk"
        );
        members[strata[i]].push((i, row));
    }
    let stratum = |mut rows: Vec<(usize, Row)>| {
        rows.sort_by(|a, b| b.1.lower.total_cmp(&a.1.lower));
        let mut events = Vec::<Event>::new();
        for (i, row) in rows.iter().filter(|row| row.1.exact()) {
            match events.last_mut().filter(|event| event.age == row.lower) {
                Some(event) => event.failing.push(*i),
                None => {
                    events.push(Event { age: row.lower, joining: Vec::new(), leaving: Vec::new(), failing: vec![*i] })
                }
            }
        }
        for (i, row) in &rows {
            let [first, after] = [row.lower, row.entry].map(|age| events.partition_point(|event| event.age > age));
            if first < after {
                events[first].joining.push(*i);
                events.get_mut(after).into_iter().for_each(|event| event.leaving.push(*i));
            }
        }
        Stratum { events, end: rows.first().map_or(0.0, |row| row.1.lower) }
    };
    Ok(members.into_iter().map(stratum).collect())
}
