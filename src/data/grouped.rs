//! Life data whose rows belong to numbered groups.

use std::sync::Arc;

use super::{LifeData, Row};
use crate::error::{Result, require};

pub struct Grouped {
    pub data: Arc<LifeData>,
    /// The rows, group by group, and where each group starts among them.
    order: Vec<u32>,
    starts: Vec<usize>,
}

impl Grouped {
    /// `codes` gives each row's group, below `groups`.
    pub fn new(data: Arc<LifeData>, codes: &[u32], groups: usize) -> Result<Self> {
        let valid = codes.len() == data.len() && codes.iter().all(|&code| (code as usize) < groups);
        require!(valid && u32::try_from(codes.len()).is_ok(), "each row needs a group");
        let mut starts = vec![0; groups + 1];
        codes.iter().for_each(|&code| starts[code as usize + 1] += 1);
        (0..groups).for_each(|group| starts[group + 1] += starts[group]);
        let (mut next, mut order) = (starts.clone(), vec![0; codes.len()]);
        for (row, &code) in codes.iter().enumerate() {
            order[next[code as usize]] = row as u32;
            next[code as usize] += 1;
        }
        Ok(Self { data, order, starts })
    }

    pub fn groups(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn positions(&self, group: usize) -> impl Iterator<Item = usize> + Clone {
        self.order[self.starts[group]..self.starts[group + 1]].iter().map(|&row| row as usize)
    }

    /// Those that hold any units.
    pub fn rows(&self, group: usize) -> impl Iterator<Item = Row> + Clone {
        self.positions(group).map(|i| self.data.row(i)).filter(|row| row.count > 0.0)
    }

    /// The units and the failures.
    pub fn counts(&self, group: usize) -> (f64, f64) {
        self.positions(group).fold((0.0, 0.0), |(units, failures), i| {
            let count = self.data.count.as_ref().map_or(1.0, |count| count[i]);
            (units + count, failures + count * f64::from(self.data.failed[i]))
        })
    }

    pub fn part(&self, group: usize) -> Result<LifeData> {
        let taken = |column: &Vec<f64>| Vec::from_iter(self.positions(group).map(|i| column[i]));
        let (data, upper) = (&self.data, self.positions(group).map(|i| self.data.row(i).upper).collect());
        LifeData::from_intervals(
            taken(&data.lower),
            upper,
            data.count.as_ref().map(taken),
            data.entry.as_ref().map(taken),
        )
    }

    /// The same in the memory of `buffer`, if the rows are all exact failures and survivors watched from new.
    pub fn fill(&self, group: usize, buffer: &mut LifeData) -> bool {
        let (data, rows) = (&self.data, self.positions(group));
        if data.is_simple() {
            buffer.refill(|time, failed, count| {
                time.extend(rows.clone().map(|i| data.lower[i]));
                failed.extend(rows.clone().map(|i| data.failed[i]));
                data.count.iter().for_each(|counts| count.extend(rows.clone().map(|i| counts[i])));
            });
        }
        data.is_simple()
    }
}
