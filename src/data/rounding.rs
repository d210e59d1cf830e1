//! Ages at failure that were recorded on a grid, such as whole months.

use super::LifeData;
use crate::error::Result;

#[derive(Clone, Copy, Debug)]
pub struct Rounding {
    pub step: f64,
    /// The least age that is recorded.
    pub least: f64,
    /// Whether an age is that at the end of its period, rather than the nearest.
    pub upwards: bool,
}

impl Rounding {
    /// The coarsest grid that holds every age at failure, if ties show that there is one.
    pub fn of(data: &LifeData) -> Option<Self> {
        let ages = data.distinct_failure_ages();
        let largest = ages.iter().fold(0.0, |largest: f64, age| largest.max(age.abs()));
        // Euclid's algorithm.
        let divisor = |mut a: f64, mut b: f64| {
            while b > 1e-9 * largest {
                (a, b) = (b, (a - b * (a / b).round()).abs());
            }
            a
        };
        let step = ages.iter().fold(0.0, |step, age| divisor(age.abs(), step));
        let least = if *ages.first()? > 0.0 { step } else { f64::NEG_INFINITY };
        ((ages.len() as f64) < data.tally().exact && step > 1e-6 * largest).then_some(Self {
            step,
            least,
            upwards: false,
        })
    }

    /// For data with only exact and right-censored rows.
    pub fn applied(self, data: &LifeData) -> Result<LifeData> {
        let rounded =
            |age: f64| if self.upwards { (age / self.step).ceil() } else { (age / self.step).round() } * self.step;
        let ages = data.rows().map(|row| if row.exact() { rounded(row.lower).max(self.least) } else { row.lower });
        let (failed, counts) = data.rows().map(|row| (row.exact(), row.count)).unzip();
        LifeData::new(ages.collect(), Some(failed), Some(counts), None)
    }
}
