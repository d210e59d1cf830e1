//! The mean cumulative function (MCF): failures or cost per system against age, with no model assumed.

use std::sync::Arc;

use super::{History, RiskSet, System};
use crate::error::{Result, bail, finite};
use crate::inference::{Computed, Coverage, End, Estimates};
use crate::numeric::beta::student_quantile;
use crate::numeric::gamma::LogGamma;
use crate::numeric::logs::Tails;
use crate::numeric::matrix::Regression;
use crate::numeric::{INF, normal};

/// Fewer systems cannot show how much systems differ.
pub(super) const FEWEST_FOR_ROBUST: usize = 5;
/// The most of a variance that is taken to be hidden by its own fit (Fay and Graubard, 2001).
pub(super) const MOST_LEVERAGE: f64 = 0.75;
/// With fewer degrees of freedom, Student's t has no variance.
pub(super) const LEAST_FREEDOM: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CumulativeBounds {
    /// `Gamma`, allowing also for how little a few systems say of the differences between systems.
    Corrected,
    /// Fay and Feuer's (1997), for a weighted sum of counts.
    Gamma,
    /// `LawlessNadeau`, but with the Poisson variance for very few systems.
    Wald,
    /// Normal in the logarithm, with the plain robust variance.
    LawlessNadeau,
}

/// The sums up to a failure. Each failure has an amount c, when n systems were watched.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Step {
    pub age: f64,
    /// Of c / n.
    pub mean: f64,
    /// Of c^2 / n^2: the variance if the systems are alike, and their failures a Poisson process.
    pub poisson: f64,
    /// The variance of Lawless and Nadeau (1995).
    pub robust: f64,
    /// Of c^2 / n^3: the Poisson variance that departures from the fleet's own mean cannot show.
    hidden: f64,
    /// The share of the variance between systems that they cannot show: 1 / n while n is constant.
    leverage: f64,
}

impl Step {
    /// The variance that comes of differences between systems, and its degrees of freedom.
    pub fn excess(&self, systems: usize) -> (f64, f64) {
        let seen = if systems < FEWEST_FOR_ROBUST { 0.0 } else { (self.robust + self.hidden - self.poisson).max(0.0) };
        (seen / (1.0 - self.leverage), (self.leverage.recip() - 1.0).max(LEAST_FREEDOM))
    }
}

/// The degrees of freedom of a variance of which only some parts, each with its own, are estimated (Satterthwaite, 1946).
pub(super) fn satterthwaite(variance: f64, parts: &[(f64, f64)]) -> f64 {
    let spread: f64 =
        parts.iter().filter(|part| part.0 > 0.0).map(|(part, freedom)| (part / variance).powi(2) / freedom).sum();
    spread.abs().recip()
}

/// The normal quantile, where the degrees of freedom are as good as infinite.
pub(super) fn t_quantile(freedom: f64, p: Tails) -> f64 {
    if freedom < 1e7 { student_quantile(freedom, p) } else { normal::quantile(p) }
}

/// The sum of squares of a figure for each system, from which the same is often taken for all that are watched.
struct SumOfSquares {
    /// A watched system's figure is this less `common`.
    own: Vec<f64>,
    common: f64,
    watched: f64,
    sum: f64,
    squares: f64,
    unwatched: f64,
}

impl SumOfSquares {
    fn new(systems: usize) -> Self {
        Self { own: vec![0.0; systems], common: 0.0, watched: 0.0, sum: 0.0, squares: 0.0, unwatched: 0.0 }
    }

    fn change(&mut self, system: usize, enters: bool) {
        let (way, before) = (if enters { 1.0 } else { -1.0 }, self.own[system]);
        self.own[system] += way * self.common;
        let (held, figure) = if enters { (self.own[system], before) } else { (before, self.own[system]) };
        self.watched += way;
        self.sum += way * held;
        self.squares += way * held * held;
        self.unwatched -= way * figure * figure;
    }

    fn add(&mut self, system: usize, own: f64, common: f64) -> f64 {
        self.sum += own;
        self.squares += own * (2.0 * self.own[system] + own);
        self.own[system] += own;
        self.common += common;
        (self.unwatched + self.squares - self.common * (2.0 * self.sum - self.watched * self.common)).max(0.0)
    }
}

/// One pass over the failures in order of age. `amount` takes a failure's system and its place among that one's.
pub(super) fn steps(history: &History, risk_set: &RiskSet, amount: impl Fn(&System, usize) -> f64) -> Vec<Step> {
    let mut failures = Vec::with_capacity(history.failures());
    for (i, system) in history.systems.iter().enumerate() {
        failures.extend(system.failures.iter().enumerate().map(|(k, &age)| (age, i, amount(system, k))));
    }
    failures.sort_by(|a, b| a.0.total_cmp(&b.0));
    // Each system's departure from the mean, and its share of the mean.
    let [mut departures, mut shares] = [(); 2].map(|()| SumOfSquares::new(history.systems.len()));
    let (mut changes, mut step) = (risk_set.changes.iter().peekable(), Step::default());
    let next = |(age, owner, amount): (f64, usize, f64)| {
        while let Some(change) = changes.next_if(|change| change.age < age) {
            departures.change(change.system, change.enters);
            shares.change(change.system, change.enters);
        }
        let (watched, increment) = (departures.watched, amount / departures.watched);
        let robust = departures.add(owner, increment, increment / watched);
        let squared_shares = shares.add(owner, 0.0, increment / watched);
        let (poisson, hidden) = (step.poisson + increment * increment, step.hidden + increment * increment / watched);
        // The first is exact while systems only leave, and too high where others take their place.
        let leverage = (shares.common.powi(2) / squared_shares).min(hidden / poisson).min(MOST_LEVERAGE);
        step = Step { age, mean: step.mean + increment, poisson, robust, hidden, leverage };
        step
    };
    failures.into_iter().map(next).collect()
}

/// The function at one age, in units of the largest cost.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub mean: f64,
    pub sd: f64,
    freedom: f64,
    /// The share of the variance that comes of differences between systems, where that is allowed for.
    between: f64,
    /// What one more failure would add.
    further: f64,
    is_normal: bool,
}

impl Point {
    pub fn limit(&self, end: End) -> f64 {
        let Self { mean, sd, .. } = *self;
        if mean == 0.0 {
            // The Poisson bound for none seen.
            return if end.upper { -end.ln_risk() * self.further } else { 0.0 };
        }
        if self.is_normal {
            return mean * (normal::quantile(end.p) * sd / mean).exp();
        }
        // The upper bound supposes one more failure.
        let further = f64::from(end.upper) * self.further;
        let (mean, variance) = (mean + further, sd * sd + further * further);
        let p = if self.freedom < INF { normal::tails(t_quantile(self.freedom, end.p)) } else { end.p };
        let shape = mean * mean / variance;
        let ln_ratio = |p: Tails| LogGamma::new(shape).quantile(p) - shape.ln();
        // The variance between systems grows as the square of the mean, for which the bound is an inverse gamma one.
        let share = if end.upper { self.between } else { 0.0 };
        mean * ((1.0 - share) * ln_ratio(p) - if share > 0.0 { share * ln_ratio(p.flipped()) } else { 0.0 }).exp()
    }
}

/// Nelson's mean cumulative function.
pub struct MeanCumulative {
    steps: Vec<Step>,
    pub(super) risk_set: RiskSet,
    systems: usize,
    /// The largest cost, or 1 for counts. Amounts are in this unit, so that their squares stay in range.
    pub(super) unit: f64,
}

impl MeanCumulative {
    pub fn new(history: &History, of_cost: bool) -> Self {
        let largest =
            history.systems.iter().flat_map(|system| &system.costs).fold(0.0, |most: f64, cost| most.max(*cost));
        let unit = if of_cost && largest > 0.0 { largest } else { 1.0 };
        let risk_set = RiskSet::new(history);
        let steps = steps(history, &risk_set, |system, k| amount(system, k, of_cost) / unit);
        Self { steps, risk_set, systems: history.systems.len(), unit }
    }

    pub(super) fn at(&self, age: f64, bounds: CumulativeBounds) -> Result<Point> {
        let end = self.risk_set.end();
        if finite("t", age)? > end {
            bail!(NoEstimate, "no system was watched to {age}; the last end is {end}. bt.growth.fit can extrapolate");
        }
        let passed = self.steps.partition_point(|step| step.age <= age);
        let step = passed.checked_sub(1).map_or(Step::default(), |last| self.steps[last]);
        let (few, excess) = (self.systems < FEWEST_FOR_ROBUST, step.excess(self.systems));
        let variance = match bounds {
            CumulativeBounds::LawlessNadeau => step.robust,
            _ if few => step.poisson,
            CumulativeBounds::Wald => step.robust,
            CumulativeBounds::Gamma => step.poisson.max(step.robust + step.hidden),
            CumulativeBounds::Corrected => step.poisson + excess.0,
        };
        Ok(Point {
            mean: step.mean,
            sd: variance.sqrt(),
            freedom: if bounds == CumulativeBounds::Corrected { satterthwaite(variance, &[excess]) } else { INF },
            between: if bounds == CumulativeBounds::Corrected && excess.0 > 0.0 { excess.0 / variance } else { 0.0 },
            further: self.risk_set.weight(age),
            is_normal: matches!(bounds, CumulativeBounds::Wald | CumulativeBounds::LawlessNadeau),
        })
    }

    pub fn estimates(&self, ages: &[f64], bounds: CumulativeBounds) -> Result<Arc<dyn Estimates>> {
        let points: Arc<Vec<_>> = Arc::new(ages.iter().map(|&age| self.at(age, bounds)).collect::<Result<_>>()?);
        let (means, sds, unit) = (points.clone(), points.clone(), self.unit);
        let variance = if self.systems < FEWEST_FOR_ROBUST { "Poisson" } else { "robust" };
        Ok(Arc::new(Computed {
            size: ages.len(),
            value: Box::new(move |i| Ok(unit * means[i].mean)),
            sd: Box::new(move |i| Ok(unit * sds[i].sd)),
            bound: Box::new(move |i, end| Ok(unit * points[i].limit(end))),
            method: match bounds {
                CumulativeBounds::Corrected | CumulativeBounds::Gamma => format!("gamma, with {variance} variance"),
                CumulativeBounds::Wald => format!("{variance} variance"),
                CumulativeBounds::LawlessNadeau => "Lawless-Nadeau variance".into(),
            },
            coverage: Coverage::Approximate,
            statistic: "mean cumulative function",
            warnings: Vec::new(),
            simulated: 0,
        }))
    }
}

/// What a system's failure adds to the count, or to the cost.
pub(super) fn amount(system: &System, failure: usize, of_cost: bool) -> f64 {
    if of_cost { system.costs.get(failure).copied().unwrap_or(0.0) } else { 1.0 }
}

/// The course of a test: at each failure, the cumulative failure rate per system and the shape estimated so far.
pub struct Track {
    pub times: Vec<f64>,
    pub cumulative_rate: Vec<f64>,
    /// NaN until there is an estimate, and once a system has been withdrawn.
    pub running_shape: Vec<f64>,
    /// ln rate on ln time. Its slope estimates shape - 1.
    pub duane: Regression,
}

impl Track {
    pub fn new(history: &History) -> Result<Self> {
        let curve = MeanCumulative::new(history, false);
        let (times, cumulative_rate): (Vec<f64>, Vec<f64>) =
            curve.steps.iter().map(|step| (step.age, step.mean / step.age)).unzip();
        if times.first() == times.last() {
            bail!(NoEstimate, "a Duane line needs failures at two different times");
        }
        let unbroken = |system: &System| system.gaps.first().map_or(system.end, |gap| gap.0);
        let (mut log_sum, first_end) = (0.0, history.systems.iter().map(unbroken).fold(INF, f64::min));
        let running = (0..times.len()).map(|i| {
            log_sum += i as f64 * (times[i] / times[i.saturating_sub(1)]).ln();
            if log_sum > 0.0 && times[i] <= first_end { (i + 1) as f64 / log_sum } else { f64::NAN }
        });
        let logs = |values: &[f64]| values.iter().map(|x| x.ln()).collect::<Vec<_>>();
        Ok(Self {
            running_shape: running.collect(),
            duane: Regression::new(&logs(&times), &logs(&cumulative_rate)),
            times,
            cumulative_rate,
        })
    }
}
