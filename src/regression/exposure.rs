//! Step and ramp stress, by cumulative exposure (Nelson, 1980): a unit fails when the integral of one over its scale
//! reaches a random threshold. That integral is a sum over nodes, whose stresses the caller turns into covariates.

use std::f64::consts::FRAC_PI_2;

use ndarray::{Array1, Array2, ArrayView1, Axis, aview1, s};

use super::rows::{Kind, Residuals, located};
use crate::data::{LifeData, Row};
use crate::distributions::Standard;
use crate::error::{Result, bail, require};
use crate::model::Derivatives;
use crate::model::location_scale::{self, Terms};
use crate::numeric::logs::{logdiffexp, logsumexp, softmax};
use crate::numeric::{INF, interrupt};

/// Each row has four sums: up to its lower and upper ends and its entry, and the one node at an exact failure.
const LOWER: usize = 0;
const UPPER: usize = 1;
const ENTRY: usize = 2;
const FAILURE: usize = 3;
const SUMS: usize = 4;
const MOST_NODES: usize = 5_000_000;

/// Knots joined by straight lines. A repeated time is a step, and the last stresses are held.
pub struct StressProfile {
    times: Vec<f64>,
    /// Those of each knot.
    stresses: Vec<Vec<f64>>,
}

impl StressProfile {
    pub fn new(times: Vec<f64>, stresses: Vec<Vec<f64>>) -> Result<Self> {
        require!(times.first() == Some(&0.0), "a profile must start at time 0");
        require!(times.len() == stresses.len(), "a profile needs a stress for each time");
        require!(times.iter().chain(stresses.iter().flatten()).all(|x| x.is_finite()), "a profile has a missing value");
        require!(times.is_sorted(), "the times of a profile must not fall; for a step, give its time twice");
        Ok(Self { times, stresses })
    }

    fn within(&self, knot: usize, since: f64) -> Vec<f64> {
        let Some(next) = self.stresses.get(knot + 1) else { return self.stresses[knot].clone() };
        let share = since / (self.times[knot + 1] - self.times[knot]);
        self.stresses[knot].iter().zip(next).map(|(from, to)| from + (to - from) * share).collect()
    }

    /// A failure at a step belongs to the earlier stress.
    fn before(&self, age: f64) -> Vec<f64> {
        let knot = self.times.partition_point(|time| *time < age) - 1;
        self.within(knot, age - self.times[knot])
    }

    fn integrate(&self, age: f64, mut add: impl FnMut(f64, Vec<f64>)) {
        for knot in 0..self.times.len() {
            let length = self.times.get(knot + 1).map_or(age, |next| next.min(age)) - self.times[knot];
            if length <= 0.0 {
                continue;
            }
            if self.stresses.get(knot + 1).is_none_or(|next| *next == self.stresses[knot]) {
                add(length.ln(), self.stresses[knot].clone());
                continue;
            }
            // The tanh-sinh rule, since the damage of a ramp is singular at rest and crowds towards its harsh end.
            for x in (-22..=22).map(|k| f64::from(k) / 8.0) {
                let share = 1.0 / (1.0 + (-2.0 * FRAC_PI_2 * x.sinh()).exp());
                let weight = FRAC_PI_2 * x.cosh() / (16.0 * (FRAC_PI_2 * x.sinh()).cosh().powi(2));
                add((length * weight).ln(), self.within(knot, length * share));
            }
        }
    }
}

#[derive(Default)]
pub struct Nodes {
    /// Four times the row, plus the number of its sum. They do not fall.
    pub sums: Vec<usize>,
    pub ln_weights: Vec<f64>,
}

/// The nodes and their stresses. `followed` is each row's profile.
pub fn exposure_nodes(data: &LifeData, profiles: &[StressProfile], followed: &[usize]) -> Result<(Nodes, Vec<f64>)> {
    data.require_ages(0.0, "a step-stress test")?;
    let (mut nodes, mut stresses) = (Nodes::default(), Vec::new());
    for (i, row) in data.numbered_rows() {
        let profile = &profiles[followed[i]];
        let mut add = |sum: usize, ln_weight: f64, stress: Vec<f64>| {
            nodes.sums.push(SUMS * i + sum);
            nodes.ln_weights.push(ln_weight);
            stresses.extend(stress);
        };
        let upper = if row.exact() || row.survived() { 0.0 } else { row.upper };
        for (sum, age) in [(LOWER, row.lower), (UPPER, upper), (ENTRY, row.entry)] {
            profile.integrate(age, |ln_weight, stress| add(sum, ln_weight, stress));
        }
        if row.exact() {
            add(FAILURE, 0.0, profile.before(row.lower));
        }
        if nodes.sums.len() > MOST_NODES {
            bail!(Limit, "these units pass through too many steps and ramps in all; merge short steps, or equal rows");
        }
        interrupt::check()?;
    }
    Ok((nodes, stresses))
}

/// The last coefficient is ln sigma.
pub struct Exposure {
    /// With their places in the data.
    rows: Vec<(usize, Row)>,
    /// Where the nodes of each sum start.
    starts: Vec<usize>,
    ln_weights: Vec<f64>,
    /// The centred columns of each node, with 0 for that of sigma.
    columns: Array2<f64>,
    standard: Standard,
}

/// The sum that reaches a row's greatest finite age.
fn last_sum(row: &Row) -> usize {
    if row.exact() || row.survived() { LOWER } else { UPPER }
}

pub fn outer(a: ArrayView1<f64>, b: ArrayView1<f64>) -> Array2<f64> {
    Array2::from_shape_fn((a.len(), b.len()), |(i, j)| a[i] * b[j])
}

impl Exposure {
    /// Nodes at rest are left out by the caller.
    pub fn new(data: &LifeData, standard: Standard, nodes: Nodes, columns: &[&[f64]], centre: &[f64]) -> Result<Self> {
        let starts = Vec::from_iter((0..=SUMS * data.len()).map(|sum| nodes.sums.partition_point(|own| *own < sum)));
        let centred = |(i, j): (usize, usize)| if j + 1 < columns.len() { columns[j][i] - centre[j] } else { 0.0 };
        let columns = Array2::from_shape_fn((nodes.sums.len(), columns.len()), centred);
        let rows = data.numbered_rows().collect();
        let found = Self { rows, starts, ln_weights: nodes.ln_weights, columns, standard };
        let level = vec![0.0; centre.len()];
        for (i, row) in found.rows.iter().filter(|row| !row.1.survived()) {
            let at = |sum: usize| found.ln_exposure(&level, *i, sum);
            let possible = if row.exact() { at(FAILURE) > -INF } else { at(UPPER) > at(LOWER) };
            require!(possible, "row {i}: the unit failed while its stress was 0, which does no damage in this model");
        }
        Ok(found)
    }

    fn nodes(&self, row: usize, sum: usize) -> std::ops::Range<usize> {
        self.starts[SUMS * row + sum]..self.starts[SUMS * row + sum + 1]
    }

    fn ln_damages(&self, b: &[f64], row: usize, sum: usize) -> Vec<f64> {
        self.nodes(row, sum).map(|k| self.ln_weights[k] - self.columns.row(k).dot(&aview1(b))).collect()
    }

    fn ln_exposure(&self, b: &[f64], row: usize, sum: usize) -> f64 {
        if self.nodes(row, sum).is_empty() { -INF } else { logsumexp(&self.ln_damages(b, row, sum)) }
    }

    /// The log likelihood of one unit of each row.
    pub fn each(&self, b: &[f64]) -> Array1<f64> {
        let ln_sigma = b[b.len() - 1];
        let one = |&(i, row): &(usize, Row)| {
            let tails = |sum: usize| self.standard.tails(self.ln_exposure(b, i, sum) / ln_sigma.exp());
            let seen = if row.exact() {
                let u = self.ln_exposure(b, i, LOWER);
                self.standard.ln_pdf(u / ln_sigma.exp()) - ln_sigma - u + self.ln_exposure(b, i, FAILURE)
            } else if row.survived() {
                tails(LOWER).ln_survival
            } else {
                match (tails(LOWER), tails(UPPER)) {
                    (lower, upper) if upper.in_lower_half() => logdiffexp(upper.ln_cdf, lower.ln_cdf),
                    (lower, upper) => logdiffexp(lower.ln_survival, upper.ln_survival),
                }
            };
            if row.entry > 0.0 { seen - tails(ENTRY).ln_survival } else { seen }
        };
        self.rows.iter().map(one).collect()
    }

    pub fn counts(&self) -> Array1<f64> {
        self.rows.iter().map(|row| row.1.count).collect()
    }

    /// Of ln exposure, they are minus the mean and the covariance of the columns, weighted by damage.
    fn exposure_derivatives(&self, b: &[f64], row: usize, sum: usize) -> Derivatives {
        let (shares, value) = softmax(&self.ln_damages(b, row, sum));
        let (shares, columns) = (Array1::from(shares), self.columns.slice(s![self.nodes(row, sum), ..]));
        let mean = shares.dot(&columns);
        let centred = &columns - &mean;
        let hessian = (&centred * &shares.insert_axis(Axis(1))).t().dot(&centred);
        Derivatives { value, gradient: -mean, hessian }
    }

    /// Of the log density or a log tail of ln exposure.
    fn term(&self, b: &[f64], row: usize, sum: usize, kind: Kind) -> Derivatives {
        let last = b.len() - 1;
        if self.nodes(row, sum).is_empty() {
            return Derivatives { value: if kind == Kind::Left { -INF } else { 0.0 }, ..Derivatives::zeros(b.len()) };
        }
        let u = self.exposure_derivatives(b, row, sum);
        let Terms { value, gradient: [mu, s], hessian: [mu_mu, mu_s, s_s] } =
            location_scale::sum(&located(self.standard, 0.0, b[last]), kind.observed(&[u.value], &[]), None);
        let mut hessian = outer(u.gradient.view(), u.gradient.view()) * mu_mu - u.hessian * mu;
        for j in 0..last {
            (hessian[[j, last]], hessian[[last, j]]) = (mu_s * u.gradient[j], mu_s * u.gradient[j]);
        }
        let mut gradient = u.gradient * -mu;
        (gradient[last], hessian[[last, last]]) = (-s, s_s);
        Derivatives { value, gradient, hessian }
    }

    fn interval(&self, b: &[f64], row: usize) -> Derivatives {
        let (mut whole, part) = match self.term(b, row, UPPER, Kind::Left) {
            cdf if cdf.value < -0.7 => (cdf, self.term(b, row, LOWER, Kind::Left)),
            _ => (self.term(b, row, LOWER, Kind::Right), self.term(b, row, UPPER, Kind::Right)),
        };
        let (odds, slope) = ((whole.value - part.value).exp_m1().recip(), &whole.gradient - &part.gradient);
        if odds > 0.0 {
            whole.hessian = &whole.hessian + (&whole.hessian - part.hessian) * odds
                - outer(slope.view(), slope.view()) * (odds * (1.0 + odds));
            whole.gradient.scaled_add(odds, &slope);
        }
        Derivatives { value: logdiffexp(whole.value, part.value), ..whole }
    }

    pub fn derivatives(&self, b: &[f64]) -> Derivatives {
        let mut sum = Derivatives::zeros(b.len());
        for &(i, row) in &self.rows {
            if row.exact() {
                sum.add_scaled(row.count, &self.term(b, i, LOWER, Kind::Exact));
                sum.add_scaled(-row.count, &self.exposure_derivatives(b, i, LOWER));
                sum.add_scaled(row.count, &self.exposure_derivatives(b, i, FAILURE));
            } else if row.survived() {
                sum.add_scaled(row.count, &self.term(b, i, LOWER, Kind::Right));
            } else {
                sum.add_scaled(row.count, &self.interval(b, i));
            }
            if row.entry > 0.0 {
                sum.add_scaled(-row.count, &self.term(b, i, ENTRY, Kind::Right));
            }
        }
        sum
    }

    /// The kind of each row, with the centred columns of each stress that it met.
    pub fn conditions(&self) -> impl Iterator<Item = (Kind, Array1<f64>)> {
        let known = self.rows.iter().filter_map(|(i, row)| Some((Kind::of(row)?, self.nodes(*i, last_sum(row)))));
        known.flat_map(move |(kind, nodes)| nodes.map(move |k| (kind, self.columns.row(k).to_owned())))
    }

    /// The mean products of the columns over the time on test, and those of ln age as if it owed nothing to them. Then
    /// the part of the former that comes from failures with two ends.
    pub fn grams(&self) -> [Array2<f64>; 2] {
        let width = self.columns.ncols();
        let [mut sum, mut closed] = [0, 1].map(|_| Array2::<f64>::zeros((width + 1, width + 1)));
        let (level, mut ages) = (vec![0.0; width], Vec::new());
        for &(i, row) in &self.rows {
            let end = last_sum(&row);
            let ln_age = self.ln_exposure(&level, i, end);
            ages.extend(ln_age.is_finite().then_some(ln_age));
            for k in self.nodes(i, end) {
                let x = Array1::from_iter(self.columns.row(k).iter().take(width - 1).copied().chain([1.0, 0.0]));
                let products = outer(x.view(), x.view()) * (self.ln_weights[k] - ln_age).exp();
                if matches!(Kind::of(&row), Some(Kind::Exact | Kind::Interval)) {
                    closed += &products;
                }
                sum += &products;
            }
        }
        let (mut gram, ages) = (&sum / sum[[0, 0]], Array1::from(ages));
        let mean = ages.mean().unwrap_or(0.0);
        for j in 0..width {
            (gram[[j, width]], gram[[width, j]]) = (mean * gram[[0, j]], mean * gram[[0, j]]);
        }
        gram[[width, width]] = ages.dot(&ages) / ages.len() as f64;
        [gram, closed / sum[[0, 0]]]
    }

    /// A row's location is that of the steady stress that would have done the same damage.
    pub fn residuals(&self, b: &[f64], rows: usize) -> Residuals {
        let (mut found, sigma) = (Residuals::unknown(rows), b[b.len() - 1].exp());
        for &(i, row) in &self.rows {
            let at = |sum: usize| self.ln_exposure(b, i, sum);
            let (last, age) =
                if row.exact() || row.survived() { (at(LOWER), row.lower) } else { (at(UPPER), row.upper) };
            (found.lower[i], found.entry[i]) = (at(LOWER) / sigma, at(ENTRY) / sigma);
            found.upper[i] = if row.survived() { INF } else { last / sigma };
            found.location[i] = if last.is_finite() { age.ln() - last } else { 0.0 };
        }
        found
    }
}
