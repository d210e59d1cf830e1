//! The rows of a regression gathered by their covariates, for what must be averaged over repeats of the test.

use ndarray::Array1;
use rustc_hash::FxHashMap;

use super::rows::Rows;
use crate::data::{LifeData, Row};
use crate::inference::Matching;
use crate::model::Design;

/// Fewer units than this show too little of their own censoring, and are taken to share one pattern.
const FEWEST_UNITS: f64 = 3.0;
/// With failures under more conditions than this, r* costs much and changes little.
pub const MOST_FAILING: usize = 300;
/// Conditions that saw no failure are thinned to about so many, each standing for those left out.
const MOST_UNFAILED: usize = 150;

pub struct Cell {
    /// Centred.
    pub columns: Array1<f64>,
    pub design: Design,
    pub matching: Option<Matching>,
    /// The number of cells that it stands for.
    pub weight: f64,
}

fn data_of<'a>(rows: impl Iterator<Item = &'a Row> + Clone) -> Option<LifeData> {
    let column = |of: fn(&Row) -> f64| Vec::from_iter(rows.clone().map(of));
    let (count, entry) = (column(|row| row.count), column(|row| row.entry.max(0.0)));
    LifeData::from_intervals(column(|row| row.lower), column(|row| row.upper), Some(count), Some(entry)).ok()
}

/// None where there are too many.
pub fn cells(data: &LifeData, rows: &Rows) -> Option<Vec<Cell>> {
    let mut gathered = FxHashMap::<Vec<u64>, (Array1<f64>, Vec<Row>)>::default();
    for (i, _, columns) in rows.each() {
        let key = columns.iter().map(|x| x.to_bits()).collect();
        gathered.entry(key).or_insert((columns, Vec::new())).1.push(data.row(i));
    }
    let mut all = Vec::from_iter(gathered.into_values());
    all.sort_by(|a, b| a.0.iter().partial_cmp(b.0.iter()).unwrap_or(std::cmp::Ordering::Equal));
    let units = |rows: &[Row]| rows.iter().map(|row| row.count).sum::<f64>();
    let small = || all.iter().filter(|cell| units(&cell.1) < FEWEST_UNITS).flat_map(|cell| &cell.1);
    let shared = data_of(small()).map(|data| (Design::of(&data), data.tally().units()));
    let (unfailed, failing): (Vec<_>, Vec<_>) = all.iter().partition(|cell| cell.1.iter().all(Row::survived));
    if failing.len() > MOST_FAILING {
        return None;
    }
    let thinned = unfailed.chunks(unfailed.len().div_ceil(MOST_UNFAILED).max(1)).map(|some| {
        let middle = some[some.len() / 2];
        (middle, some.iter().map(|cell| units(&cell.1)).sum::<f64>() / units(&middle.1))
    });
    let cell = |((columns, rows), weight): (&(Array1<f64>, Vec<Row>), f64)| {
        let own = data_of(rows.iter())?;
        let design = match shared.as_ref().filter(|_| units(rows) < FEWEST_UNITS) {
            Some((design, all)) => design.scaled(weight * units(rows) / all),
            None if weight == 1.0 => Design::of(&own),
            None => Design::of(&own).scaled(weight),
        };
        Some(Cell { columns: columns.clone(), design, matching: Matching::of(&own), weight })
    };
    failing.into_iter().map(|cell| (cell, 1.0)).chain(thinned).map(cell).collect()
}
