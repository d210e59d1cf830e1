//! The rows of an accelerated test, gathered by their level of stress.

use std::collections::HashMap;
use std::sync::Arc;

use super::life_stress::{LifeStressForm, Slope, Stress};
use crate::data::LifeData;
use crate::error::{Error, Result, Warning, require};
use crate::numeric::INF;

pub struct Cell {
    pub stress: Stress,
    pub data: Arc<LifeData>,
}

pub struct Cells {
    pub form: &'static LifeStressForm,
    pub cells: Vec<Cell>,
}

impl Cells {
    /// In order of stress, so that nothing depends on the order of the levels.
    pub fn new(data: &LifeData, form: &'static LifeStressForm, stresses: &[Stress]) -> Result<Self> {
        require!(stresses.len() == data.len(), "there are {} stresses for {} rows", stresses.len(), data.len());
        data.require_ages(0.0, "an accelerated test")?;
        let (mut places, mut levels) = (HashMap::new(), Vec::<(Stress, [Vec<f64>; 4])>::new());
        let mut last = None;
        for (i, row) in data.numbered_rows() {
            let key = stresses[i].values().map(f64::to_bits);
            let place = match last {
                Some((same, place)) if same == key => place,
                _ => *places.entry(key).or_insert(levels.len()),
            };
            if place == levels.len() {
                form.check(stresses[i], false).map_err(|error| Error::Data(format!("row {i}: {error}")))?;
                levels.push((stresses[i], Default::default()));
            }
            last = Some((key, place));
            let values = [row.lower, row.upper, row.count, row.entry.max(0.0)];
            levels[place].1.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
        }
        levels.sort_by_key(|level| level.0.values().map(f64::to_bits));
        let cell = |(stress, [lower, upper, count, entry]): (Stress, [Vec<f64>; 4])| {
            let unless_all = |column: Vec<f64>, plain: f64| column.iter().any(|x| *x != plain).then_some(column);
            let data = LifeData::from_intervals(lower, upper, unless_all(count, 1.0), unless_all(entry, 0.0))?;
            Ok(Cell { stress, data: Arc::new(data) })
        };
        Ok(Self { form, cells: levels.into_iter().map(cell).collect::<Result<_>>()? })
    }

    /// The least and the greatest of a slope's covariate, over the levels that saw failures.
    pub fn range(&self, slope: Slope) -> (f64, f64) {
        let failing = self.cells.iter().filter(|cell| cell.data.tally().failures() > 0.0);
        failing.map(|cell| slope.covariate(cell.stress)).fold((INF, -INF), |(low, high), x| (low.min(x), high.max(x)))
    }

    /// Where an estimated slope is carried more than twice the tested range beyond it.
    pub fn far_from(&self, stress: Stress, slope: Slope) -> Option<Warning> {
        let ((low, high), x) = (self.range(slope), slope.covariate(stress));
        let ranges = (low - x).max(x - high) / (high - low);
        (ranges > 2.0 && ranges < INF).then(|| {
            Warning::Approximation(format!(
                "this {} lies {ranges:.1} times the range of those that gave failures beyond them. The bounds assume \
                 that the law and the failure mechanism hold that far, which the test cannot show",
                slope.stress()
            ))
        })
    }
}
