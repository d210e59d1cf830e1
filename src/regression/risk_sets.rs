//! The units at risk at each age of failure, stratum by stratum. A unit is at risk at u if entry < u <= its age.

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
