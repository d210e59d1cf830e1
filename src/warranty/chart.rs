//! A Nevada chart: the units shipped in each period, and those of them returned in each period since.

use std::sync::Arc;

use super::exposure::Exposure;
use crate::data::LifeData;
use crate::distributions::SharedDistribution;
use crate::error::{Result, bail, require};
use crate::numeric::INF;

/// The most cells in a row, and the most periods ahead.
pub const MOST_PERIODS: usize = 2000;

/// How a cell's number becomes an age.
#[derive(Clone, Copy, PartialEq)]
pub enum Convention {
    /// Service starts in the middle of the period of shipment.
    Half,
    /// Service starts as the first cell opens.
    Interval,
    /// Each return is at the very end of its cell.
    End,
    /// Each return is in the very middle of its cell.
    Middle,
    /// Service starts evenly through the period of shipment.
    Spread,
}

#[derive(Clone)]
pub struct Terms {
    pub convention: Convention,
    /// Whether the first cell is the period after shipment.
    pub lead: bool,
    /// The length of the warranty, in periods.
    pub limit: f64,
    /// The periods from shipment to the start of service.
    pub sales_lag: Option<SharedDistribution>,
    /// The usage in each period, where life is measured in usage.
    pub usage: Option<SharedDistribution>,
    pub usage_limit: f64,
    /// The share of the latest period's returns that has been reported, then of the one before, and so on.
    pub reported: Vec<f64>,
}

impl Terms {
    /// The age at which a cell, numbered from 1, closes.
    pub fn closing_age(&self, cell: usize) -> f64 {
        match self.convention {
            _ if cell == 0 => 0.0,
            Convention::Half | Convention::Spread => cell as f64 + f64::from(self.lead) - 0.5,
            _ => cell as f64,
        }
    }

    /// The age of a return in this cell, if the convention gives it one.
    pub fn exact_age(&self, cell: usize) -> Option<f64> {
        match self.convention {
            Convention::End => Some((cell as f64).min(self.limit)),
            Convention::Middle => Some((cell as f64 - 0.5).min(self.limit)),
            _ => None,
        }
    }

    /// Whether all the units of a cohort have one age.
    pub fn has_one_age(&self) -> bool {
        self.convention != Convention::Spread && self.sales_lag.is_none() && self.usage.is_none()
    }

    /// The share reported of the returns so many periods before the latest.
    pub fn share_reported(&self, back: usize) -> f64 {
        self.reported.get(back).copied().unwrap_or(1.0)
    }

    fn check(&self) -> Result<()> {
        require!(self.limit > 0.0, "limit must be positive, not {}", self.limit);
        require!(self.usage_limit > 0.0, "usage_limit must be positive, not {}", self.usage_limit);
        require!(self.usage.is_some() || self.usage_limit == INF, "usage_limit needs usage=, the usage in each period");
        for (name, given) in [("sales_lag", &self.sales_lag), ("usage", &self.usage)] {
            let Some(given) = given else { continue };
            require!(given.proper() && given.support().0 >= 0.0, "{name} needs a distribution that is never negative");
            require!(self.exact_age(1).is_none(), "{name} leaves no return an exact age; use convention=\"half\"");
        }
        for share in &self.reported {
            require!(*share > 0.0 && *share <= 1.0, "reported holds fractions above 0 and up to 1, not {share}");
        }
        Ok(())
    }
}

#[derive(Clone)]
pub struct Cohort {
    pub shipped: f64,
    /// The last is that of the latest period.
    pub returns: Vec<f64>,
    /// For a cohort with no cells yet, the coming periods that will pass before its first.
    pub wait: usize,
}

impl Cohort {
    pub fn returned(&self) -> f64 {
        self.returns.iter().sum()
    }
}

#[derive(Clone)]
pub struct Chart {
    pub cohorts: Vec<Cohort>,
    pub terms: Terms,
    pub(super) exposure: Arc<Exposure>,
}

pub(super) fn is_count(x: f64) -> bool {
    (0.0..=1e15).contains(&x) && x.fract() == 0.0
}

impl Chart {
    /// An error starts with the cell at fault, as "cell 2,3" for the third cohort's fourth, or with the cohort, as "cell 2".
    pub fn new(cohorts: Vec<Cohort>, terms: Terms) -> Result<Self> {
        terms.check()?;
        let cells = cohorts.iter().map(|cohort| cohort.returns.len()).max().unwrap_or(0);
        if cells.max(cohorts.len()) > MOST_PERIODS {
            bail!(Limit, "a chart can have {MOST_PERIODS} periods; count by week or by month");
        }
        let exposure = Arc::new(Exposure::new(&terms, cells)?);
        for (i, Cohort { shipped, returns, .. }) in cohorts.iter().enumerate() {
            require!(
                is_count(*shipped),
                "cell {i}: the number shipped is {shipped}, but must be a whole number from 0"
            );
            let mut total = 0.0;
            for (k, &count) in returns.iter().enumerate() {
                require!(is_count(count), "cell {i},{k}: the returns are {count}, but must be a whole number from 0");
                total += count;
                require!(
                    total <= *shipped,
                    "cell {i},{k}: this makes {total} returns from only {shipped} units shipped"
                );
                require!(
                    count == 0.0 || exposure.is_open(k),
                    "cell {i},{k}: {count} returned when no unit was under warranty; correct the cell, or limit= and any \
                     sales_lag= or usage_limit="
                );
            }
        }
        require!(
            cohorts.iter().any(|cohort| cohort.shipped > 0.0 && !cohort.returns.is_empty()),
            "the chart has no units that have been in service"
        );
        Ok(Self { cohorts, terms, exposure })
    }

    pub fn cells(&self) -> usize {
        self.cohorts.iter().map(|cohort| cohort.returns.len()).max().unwrap_or(0)
    }

    /// As it stood so many periods ago, with the later shipments still to come, and with every return by then reported.
    pub fn cut(&self, back: usize) -> Self {
        let cut = |Cohort { shipped, returns, wait }: &Cohort| Cohort {
            shipped: *shipped,
            returns: returns[..returns.len().saturating_sub(back)].to_vec(),
            wait: wait + back.saturating_sub(returns.len()),
        };
        let terms = Terms { reported: self.terms.reported.iter().skip(back).copied().collect(), ..self.terms.clone() };
        Self { cohorts: self.cohorts.iter().map(cut).collect(), terms, exposure: self.exposure.clone() }
    }

    /// The returns in each period, the latest first.
    pub fn by_period(&self) -> Vec<f64> {
        let total = |back: usize| self.cohorts.iter().filter_map(|cohort| cohort.returns.iter().nth_back(back)).sum();
        (0..self.cells()).map(total).collect()
    }

    pub fn life_data(&self) -> Result<LifeData> {
        let terms = &self.terms;
        require!(
            terms.has_one_age() && terms.reported.iter().all(|share| *share == 1.0),
            "with convention=\"spread\", a sales lag, usage or late reports the chart is no plain life data; fit it with \
             bt.warranty.fit"
        );
        let (age, mut rows) = (|cell: usize| terms.closing_age(cell).min(terms.limit), Vec::new());
        for cohort in self.cohorts.iter().filter(|cohort| !cohort.returns.is_empty()) {
            for (k, &count) in cohort.returns.iter().enumerate() {
                rows.push(terms.exact_age(k + 1).map_or([age(k), age(k + 1), count], |exact| [exact, exact, count]));
            }
            rows.push([age(cohort.returns.len()), INF, cohort.shipped - cohort.returned()]);
        }
        let column = |i: usize| Vec::from_iter(rows.iter().filter(|row| row[2] > 0.0).map(|row| row[i]));
        LifeData::from_intervals(column(0), column(1), Some(column(2)), None)?.canonical()
    }
}
