//! The renewal function M(t) = F(t) + the integral of M(t - u) dF(u), and its density.
//!
//! The life is moved onto a lattice by weights that keep its mean and its variance, and the lattice's own renewal
//! equation is solved exactly. That needs only the survival function, so an infinite density does no harm, and it stays
//! right where one step is longer than many lives. The step is halved until two lattices agree.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use ndarray::aview1;

use crate::distributions::{FamilyDistribution, Link};
use crate::error::{Result, bail, finite, require};
use crate::inference::{Estimates, Life, Sampling, Variable, check_age};
use crate::model::Uncertain;
use crate::numeric::interrupt;
use crate::numeric::logs::Tails;

const MOST_DRAWS: usize = 1 << 17;
/// A table serves the ages from its last down to that over this.
const RANGE: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Accuracy {
    /// About eight digits, and an error where four cannot be had.
    Full,
    /// About five digits, for one draw of many. Steps too sharp for the finest lattice are rounded off.
    OfDraw,
}

impl Accuracy {
    /// The relative difference between two lattices at which to stop, and the most steps.
    fn limits(self) -> (f64, usize) {
        if self == Self::Full { (3e-8, 1 << 14) } else { (1e-4, 1 << 10) }
    }
}

/// M - F and its derivative, at even steps from 0. The first failure is left out, since it is known exactly.
struct Table {
    step: f64,
    later: Vec<f64>,
    density: Vec<f64>,
    /// Whether the density converged too. It is infinite at some ages of some distributions.
    has_density: bool,
}

pub struct RenewalFunction {
    life: FamilyDistribution,
    accuracy: Accuracy,
    /// The median of the lives that are positive and finite, and the range of their middle half.
    median: f64,
    width: f64,
    tables: Mutex<BTreeMap<i32, Arc<Table>>>,
}

impl RenewalFunction {
    /// A negative life counts as a failure at once.
    pub fn new(life: FamilyDistribution, accuracy: Accuracy) -> Result<Self> {
        require!(life.proper(), "the life must be a proper distribution, such as a bt.Weibull or the result of bt.fit");
        if life.discrete().is_some() || life.has_jumps() {
            bail!(
                NoEstimate,
                "this life falls in steps, and the renewal function needs a continuous one; fit a family, as in \
                 bt.fit(data, \"weibull\"), or simulate the failures with bt.counts.forecast(t, life=life)"
            );
        }
        let (first, last) = (life.tails(0.0).cdf(), life.tails(f64::MAX).cdf());
        let [low, median, high] = [0.25, 0.5, 0.75].map(|p| life.quantile(Tails::from_cdf(first + p * (last - first))));
        require!(first < 1.0, "every life of this distribution is 0 or less, so the renewals never end");
        let median = if median.is_nan() { 1.0 } else { median.clamp(1e-300, 1e300) };
        Ok(Self { life, accuracy, median, width: high - low, tables: Mutex::default() })
    }

    /// The expected number of failures by age t.
    pub fn renewals(&self, t: f64) -> Result<f64> {
        if self.life.is_memoryless() {
            return Ok(t / self.life.mean());
        }
        let first = self.life.tails(t);
        let most = (2.0 * first.ln_cdf - first.ln_survival).exp();
        let Some(table) = self.table(t)? else { return Ok(first.cdf() + if t > 0.0 { 0.0 } else { most }) };
        let (i, x) = table.place(t);
        let (rise, [a, b]) = (table.later[i + 1] - table.later[i], [i, i + 1].map(|i| table.density[i] * table.step));
        let hermite = table.later[i] + x * (rise + (1.0 - x) * ((1.0 - x) * (a - rise) + x * (rise - b)));
        Ok(first.cdf() + hermite.max(0.0).min(most))
    }

    /// The rate of failures at age t.
    pub fn density(&self, t: f64) -> Result<f64> {
        if self.life.is_memoryless() {
            return Ok(1.0 / self.life.mean());
        }
        let first = self.life.ln_pdf(t).exp();
        let Some(table) = self.table(t)? else { return Ok(first / self.life.tails(0.0).survival().powi(2)) };
        if !table.has_density {
            bail!(
                Convergence,
                "the renewal density has peaks near {t} that are too sharp to compute; take the difference of the \
                 renewals at two ages"
            );
        }
        Ok(first + table.density_at(t))
    }

    /// The same, however rough: enough to guide a search.
    pub fn slope(&self, t: f64) -> Result<f64> {
        if self.life.is_memoryless() {
            return self.density(t);
        }
        Ok(self.life.ln_pdf(t).exp() + self.table(t)?.map_or(0.0, |table| table.density_at(t)))
    }

    /// None where a second failure is negligible. One of the first two lives must have been below t / 2.
    fn table(&self, t: f64) -> Result<Option<Arc<Table>>> {
        if t <= 0.0 || self.life.tails(0.5 * t).ln_cdf < -28.0 {
            return Ok(None);
        }
        let level = ((t.ln() - self.median.ln()) / (RANGE as f64).ln() - 0.5).ceil();
        let open = || self.tables.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = open().get(&(level as i32)) {
            return Ok(Some(known.clone()));
        }
        let end = (self.median.ln() + (level + 0.5) * (RANGE as f64).ln()).exp();
        if !(1e-300..1e305).contains(&end) || end > 1e200 * self.median {
            bail!(Limit, "an age of {t:e} is too far from the lives of this distribution; check its unit");
        }
        let table = Arc::new(self.refined(end)?);
        open().insert(level as i32, table.clone());
        Ok(Some(table))
    }

    fn refined(&self, end: f64) -> Result<Table> {
        let (tolerance, most) = self.accuracy.limits();
        // Where every life spans few steps the sums are short, and more steps can be afforded.
        let short = self.accuracy == Accuracy::Full && self.life.tails(end / 32.0).ln_survival < -92.0;
        let most = if short { 4 * most } else { most };
        // Lattices that are both too coarse for the waves of a narrow distribution would agree.
        let wave = self.width * (end / RANGE as f64 / self.median).max(1.0).sqrt();
        let fewest = if wave > 1.5 * self.median { 0.0 } else { end / wave };
        let mut steps = (fewest.min(0.5 * most as f64) as usize).next_power_of_two().clamp(64, most);
        loop {
            interrupt::check()?;
            let step = end / steps as f64;
            let cells = self.cells(step, steps + 8);
            let halved = Vec::from_iter(
                cells
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&[a, b]: &[[f64; 2]; 2]| [0.5 * (a[0] + b[0]), 0.25 * (a[1] + b[0] + b[1])]),
            );
            let (mut fine, coarse) = (Table::new(&cells, step), Table::new(&halved, 2.0 * step));
            let (mut error, mut density_error, mut first) = (0.0f64, 0.0f64, 0.0);
            for (i, cell) in halved.iter().enumerate().take(steps / 2 + 1).skip(steps / 2 / RANGE) {
                first = (1.0 - cell[0]).max(first);
                let renewals = (first + fine.later[2 * i]).max(1e-12);
                let rate = fine.density[2 * i].max(renewals / (2.0 * step * i as f64));
                error = error.max((fine.later[2 * i] - coarse.later[i]).abs() / renewals);
                density_error = density_error.max((fine.density[2 * i] - coarse.density[i]).abs() / rate);
            }
            let excess = error.max(0.1 * density_error) / tolerance;
            if excess > 1.0 && steps < most {
                steps = most.min(steps * if excess > 30.0 { 4 } else { 2 });
                continue;
            }
            if !fine.later[steps].is_finite() || (self.accuracy == Accuracy::Full && error > 1e-4) {
                bail!(
                    Convergence,
                    "the lives are so alike that the renewal function rises in steps too sharp to compute; simulate \
                     the failures with bt.counts.forecast(t, life=life)"
                );
            }
            fine.has_density = self.accuracy == Accuracy::OfDraw || density_error < 1e-3;
            return Ok(fine);
        }
    }

    /// The means over each step of S and of x S, where x runs from 0 to 1 across it.
    fn cells(&self, step: f64, count: usize) -> Vec<[f64; 2]> {
        let tolerance = 0.01 * self.accuracy.limits().0;
        let least = (self.median / step).min(1.0);
        let mut left = self.life.tails(0.0).survival();
        let cell = |k: usize| {
            if left == 0.0 {
                return [0.0; 2];
            }
            let survival = |x: f64| self.life.tails(step * (k as f64 + x)).survival();
            let values = [left, survival(0.5), survival(1.0)];
            left = values[2];
            moments(&survival, (0.0, 1.0), values, (tolerance, least))
        };
        (0..count).map(cell).collect()
    }
}

/// The integrals of f and of x f by Boole's rule, halving until Simpson's agrees. f is monotone, so it hides nothing.
fn moments(f: &impl Fn(f64) -> f64, (from, to): (f64, f64), [a, c, e]: [f64; 3], limits: (f64, f64)) -> [f64; 2] {
    let (width, middle, (tolerance, least)) = (to - from, 0.5 * (from + to), limits);
    let (b, d) = (f(from + 0.25 * width), f(to - 0.25 * width));
    let integral = width * (7.0 * (a + e) + 32.0 * (b + d) + 12.0 * c) / 90.0;
    let error = width * (a + e - 4.0 * (b + d) + 6.0 * c).abs() / 180.0;
    if error > tolerance * integral.max(least) && width > 1e-14 * to {
        let (low, high) = (moments(f, (from, middle), [a, b, c], limits), moments(f, (middle, to), [c, d, e], limits));
        return [low[0] + high[0], low[1] + high[1]];
    }
    [integral, from * integral + width * width * (8.0 * b + 6.0 * c + 24.0 * d + 7.0 * e) / 90.0]
}

impl Table {
    fn new(cells: &[[f64; 2]], step: f64) -> Self {
        let size = cells.len() - 1;
        // Sharing a life between the two nearest nodes keeps its mean. These undo what that adds to its variance.
        let added = |k: usize| cells[k][0] - 2.0 * cells[k][1];
        let correction = |k: usize| match k {
            0 => 0.0,
            1 => 0.5 * added(0) + 0.25 * added(1),
            _ => 0.25 * (added(k - 1) + added(k)),
        };
        let leaves = cells[0][0] + correction(1);
        let mass = |k: usize| match k {
            0 => 1.0 - leaves,
            _ => cells[k - 1][0] - cells[k][0] - (correction(k - 1) - 2.0 * correction(k) + correction(k + 1)),
        };
        // Subnormal numbers would slow the sums.
        let masses = Vec::from_iter((0..size).map(mass).map(|p| if p.abs() < 1e-40 * leaves { 0.0 } else { p }));
        let reach = masses.iter().rposition(|p| *p != 0.0).unwrap_or(0);
        let reversed = Vec::from_iter(masses[1..=reach].iter().rev().copied());
        let (mut all, mut later) = (Vec::with_capacity(size), Vec::with_capacity(size));
        for k in 0..size {
            let terms = k.min(reach);
            let sum = aview1(&reversed[reach - terms..]).dot(&aview1(&all[k - terms..]));
            later.push((masses[0] * masses[k] + sum) / leaves);
            all.push(masses[k] + later[k]);
        }
        // The trapezoidal rule, with its end correction.
        let mut before = 0.0;
        let total = |k: usize| {
            before += later[k];
            before - 0.5 * later[k] - (later[k + 1] - later[k.max(1) - 1]) / 24.0
        };
        let totals = (0..size - 1).map(total).collect();
        Self { step, later: totals, density: later.iter().map(|mass| mass / step).collect(), has_density: true }
    }

    fn place(&self, t: f64) -> (usize, f64) {
        let x = t / self.step;
        (x as usize, x.fract())
    }

    fn density_at(&self, t: f64) -> f64 {
        let (i, x) = self.place(t);
        let [a, b, c, d] = [i - 1, i, i + 1, i + 2].map(|i| self.density[i]);
        let outer = x * (x - 1.0) * (d * (x + 1.0) - a * (x - 2.0)) / 6.0;
        (outer + (x + 1.0) * (x - 2.0) * (b * (x - 1.0) - c * x) / 2.0).max(0.0)
    }
}

/// The renewal function of a life that may be uncertain.
pub struct Renewals {
    functions: Uncertain<Option<Arc<RenewalFunction>>>,
    /// That of the known or the fitted distribution, or else of a central draw.
    central: Arc<RenewalFunction>,
    end: f64,
    sampling: Sampling,
}

impl Renewals {
    pub fn new(life: &Life, sampling: Sampling) -> Result<Self> {
        if sampling.draws > MOST_DRAWS {
            bail!(Limit, "a renewal function takes at most {MOST_DRAWS} draws");
        }
        let lives = &life.distribution;
        let [typical, ..] = lives.examples().map(|example| RenewalFunction::new(example, Accuracy::OfDraw));
        let fitted = lives.plug_in.clone().map(|life| RenewalFunction::new(life, Accuracy::Full).map(Arc::new));
        let (typical, fitted) = (Arc::new(typical?), fitted.transpose()?);
        let mut functions = lives.map(|life| RenewalFunction::new(life, Accuracy::OfDraw).ok().map(Arc::new));
        // The tables are too rough to differentiate.
        (functions.parametric, functions.plug_in) = (None, fitted.clone().map(Some));
        let central = fitted.unwrap_or(typical);
        Ok(Self { functions: functions.cached(sampling.draws), central, end: life.end, sampling })
    }

    /// Under the known or the fitted distribution.
    pub fn values(&self, ages: &[f64], density: bool) -> Result<Vec<f64>> {
        let one = |&t: &f64| {
            require!(finite("t", t)? >= 0.0, "t is {t}, but an age cannot be negative");
            check_age(t, self.end)?;
            if density { self.central.density(t) } else { self.central.renewals(t) }
        };
        ages.iter().map(one).collect()
    }

    pub fn estimates(&self, ages: &[f64], density: bool) -> Result<Arc<dyn Estimates>> {
        self.values(ages, density)?;
        let at = |&t: &f64| {
            self.functions.map(move |function| {
                let found = function.map(|of| if density { of.density(t) } else { of.renewals(t) });
                found.and_then(Result::ok).map_or(f64::NAN, f64::ln)
            })
        };
        Ok(Variable::estimates(ages.iter().map(at).collect(), Link::Log, Some(self.sampling)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distributions::{Family, GAMMA, UNIFORM, WEIBULL};

    fn function(family: &Family, values: &[f64], accuracy: Accuracy) -> RenewalFunction {
        RenewalFunction::new(FamilyDistribution::Other(family.distribution(values).unwrap()), accuracy).unwrap()
    }

    #[test]
    fn two_stages_have_their_closed_form_from_far_below_one_life_to_far_above() {
        for (accuracy, tolerance) in [(Accuracy::Full, 1e-7), (Accuracy::OfDraw, 1e-4)] {
            let found = function(&GAMMA, &[2.0, 1.0], accuracy);
            for t in [1e-3, 0.3, 1.0, 2.7, 11.0, 400.0, 1e9] {
                let density = -0.5 * f64::exp_m1(-2.0 * t);
                assert!((found.renewals(t).unwrap() / (0.5 * (t - density)) - 1.0).abs() < tolerance, "{t}");
                assert!((found.density(t).unwrap() / density - 1.0).abs() < 10.0 * tolerance, "{t}");
            }
        }
    }

    #[test]
    fn a_uniform_life_has_its_closed_form_across_the_kink() {
        let found = function(&UNIFORM, &[0.0, 1.0], Accuracy::Full);
        for t in [0.2f64, 1.0, 1.6] {
            let exact = t.exp_m1() - (t - 1.0).max(0.0) * (t - 1.0).exp();
            assert!((found.renewals(t).unwrap() / exact - 1.0).abs() < 1e-6);
        }
    }

    #[test]
    fn an_infinite_density_ends_on_the_asymptote() {
        // The mean is 2 and the variance 20.
        let found = function(&WEIBULL, &[0.5, 1.0, 0.0], Accuracy::Full);
        assert!((found.renewals(2000.0).unwrap() - 1002.0).abs() < 1e-4);
    }
}
