//! A prior whose credible bounds hold about as often as they claim, when few of many units have failed.
//!
//! With r failures in a timed test the shape's pivot is Gamma(r), where the reference prior gives Gamma(r - 1). The
//! reference prior is therefore multiplied by sqrt(the survivors' expected failures) * shape ^ (survivors / units). This
//! is bathtub's own construction, and rests on simulation.

use crate::data::{LifeData, Row};
use crate::distributions::Distribution;
use crate::numeric::INF;
use crate::numeric::logs::{ln_failing, logaddexp};

/// The survivors are gathered into about this many groups. The oldest count for most, and get the smallest.
const GROUPS: f64 = 12.0;

pub struct Matching {
    survivors: Vec<Row>,
    units: f64,
}

impl Matching {
    /// None where the reference prior matches already, as it does when units leave only at failures.
    pub fn of(data: &LifeData) -> Option<Self> {
        let mut survivors = Vec::from_iter(data.rows().filter(|row| row.survived() && row.count > 0.0));
        if survivors.is_empty() || data.is_failure_censored() {
            return None;
        }
        survivors.sort_by(|a, b| b.lower.total_cmp(&a.lower).then(a.entry.total_cmp(&b.entry)));
        let (total, mut older, mut groups) = (data.tally().right, 0.0, Vec::<(usize, Row)>::new());
        let few = survivors.chunk_by(|a, b| (a.lower, a.entry) == (b.lower, b.entry)).count() as f64 <= GROUPS;
        for (i, same) in survivors.chunk_by(|a, b| (a.lower, a.entry) == (b.lower, b.entry)).enumerate() {
            let row = Row { count: same.iter().map(|row| row.count).sum(), ..same[0] };
            let place =
                2 * if few { i } else { (GROUPS * (older / total).sqrt()) as usize } + usize::from(row.entry > -INF);
            older += row.count;
            match groups.iter_mut().find(|group| group.0 == place) {
                None => groups.push((place, row)),
                Some((_, group)) => {
                    group.count += row.count;
                    let mean = |so_far: f64, x: f64| {
                        if x == so_far { x } else { so_far + (x - so_far) * row.count / group.count }
                    };
                    (group.lower, group.entry) = (mean(group.lower, row.lower), mean(group.entry, row.entry));
                }
            }
        }
        Some(Self { survivors: groups.into_iter().map(|group| group.1).collect(), units: data.tally().units() })
    }

    /// ln of the survivors' expected failures, by their ages.
    pub fn ln_expected(&self, life: &dyn Distribution) -> f64 {
        let one = |row: &Row| match row.entry {
            entry if entry == -INF => life.tails(row.lower).ln_cdf,
            entry => ln_failing(life.ln_hazard_between(entry, row.lower)),
        };
        self.survivors.iter().map(|row| (row.count.ln() + one(row)).max(-INF)).fold(-INF, logaddexp)
    }

    pub fn survivors(&self) -> f64 {
        self.survivors.iter().map(|row| row.count).sum()
    }

    /// `ln_shape` is that of a shape, or of one over a sigma.
    pub fn ln_factor(&self, life: &dyn Distribution, ln_shape: f64) -> f64 {
        0.5 * self.ln_expected(life) + self.survivors() / self.units * ln_shape
    }
}
