//! The likelihood of a population of groups, each group's own B-life and shape being integrated out.

use std::sync::{Arc, Mutex, PoisonError};

use super::likelihood::{Accuracy, Conditional, GroupRows, Rule};
use crate::distributions::LocationScale;
use crate::inference::LogFamily;
use crate::model::{Derivatives, Model, Parameter};
use crate::numeric::{INF, interrupt, pool};

/// The positions in `Values` of the spread of log B-life, ln inverse scale, the mean log B-life and the shapes' spread.
/// The likelihood is even in the two spreads, so a maximum at 0 is an ordinary one.
pub const SPREAD: usize = 0;
pub const SHAPE: usize = 1;
pub const CENTRE: usize = 2;
pub const SHAPE_SPREAD: usize = 3;
pub type Values = [f64; 4];

/// The groups that one thread takes at a time.
const BATCH: usize = 256;

/// A log likelihood with its derivatives in `Values`. Only the upper triangle of the Hessian is kept.
#[derive(Clone, Copy, Default)]
pub struct Expansion {
    pub value: f64,
    gradient: Values,
    hessian: [Values; 4],
}

impl Expansion {
    fn add(&mut self, weight: f64, other: &Self) {
        for i in 0..4 {
            self.gradient[i] += weight * other.gradient[i];
            (i..4).for_each(|j| self.hessian[i][j] += weight * other.hessian[i][j]);
        }
    }

    /// Adds a multiple of the gradient's outer product to the Hessian.
    fn with_outer_product(mut self, sign: f64) -> Self {
        (0..4).for_each(|i| (i..4).for_each(|j| self.hessian[i][j] += sign * self.gradient[i] * self.gradient[j]));
        self
    }

    /// Of the likelihood's mean over a standard normal variable, by Louis's (1982) identity.
    fn integral(rule: &Rule, at: impl Fn(f64) -> Self) -> Self {
        let (mut sum, mut first, mut total) = (Self::default(), None, 0.0);
        let ended = rule.walk(|u, _| {
            let here = at(u);
            let value = here.value - 0.5 * u * u;
            let weight = (value - *first.get_or_insert(value)).exp();
            if weight > 0.0 {
                total += weight;
                sum.add(weight, &here.with_outer_product(1.0));
            }
            value
        });
        let value = if ended { first.unwrap_or(-INF) + total.ln() + rule.ln_weight() } else { -INF };
        let mut mean = Self { value, ..Self::default() };
        mean.add(total.recip(), &sum);
        mean.with_outer_product(-1.0)
    }
}

pub struct Population {
    pub family: LogFamily,
    pub groups: Vec<GroupRows>,
    /// The standard variable's quantile at the B-life's fraction.
    pub z: f64,
    pub accuracy: Accuracy,
    /// The positions in `Values` of the parameters. The others keep their values at the `start`.
    pub free: Vec<usize>,
    pub start: Values,
    /// Whether the parameter is the logarithm of the spread, as a prior needs.
    pub log_spread: bool,
    pub parameters: Vec<Parameter>,
    /// The groups' sums at the last inverse scale.
    pub sums: Mutex<(f64, Arc<Vec<[f64; 3]>>)>,
}

impl Population {
    pub fn values(&self, theta: &[f64]) -> Values {
        let mut values = self.start;
        for (&position, &x) in self.free.iter().zip(theta) {
            values[position] = match position {
                SPREAD if self.log_spread => x.exp(),
                SHAPE => self.family.shape_sign * x,
                _ => x,
            };
        }
        values
    }

    /// The life of a group at the centre.
    pub fn life(&self, values: &Values) -> LocationScale {
        let life = self.family.distribution(0.0, values[SHAPE]);
        LocationScale { location: values[CENTRE] - self.z / life.inverse_scale, ..life }
    }

    pub fn conditional<'a>(&self, rows: &'a GroupRows, values: &Values) -> Conditional<'a> {
        let life = self.life(values);
        Conditional { rows, life, spread: values[SPREAD], sums: rows.sums(life.inverse_scale) }
    }

    fn with_common_shape(&self, group: &Conditional) -> Expansion {
        // At a given B-life the location moves by this with each unit of ln inverse scale.
        let d = self.z / group.life.inverse_scale;
        Expansion::integral(&group.rule(self.accuracy), |u| {
            let terms = group.terms(u);
            let ([x, s], [xx, xs, ss]) = (terms.gradient, terms.hessian);
            let (s, xs, ss) = (s + d * x, xs + d * xx, ss + d * (2.0 * xs + d * xx - x));
            let hessian = [[u * u * xx, u * xs, u * xx, 0.0], [0.0, ss, xs, 0.0], [0.0, 0.0, xx, 0.0], [0.0; 4]];
            Expansion { value: terms.value, gradient: [u * x, s, x, 0.0], hessian }
        })
    }

    /// The population as it is for a group whose log shape has the normal score w.
    pub fn at_score(values: &Values, w: f64) -> Values {
        [values[SPREAD], values[SHAPE] + values[SHAPE_SPREAD] * w, values[CENTRE], 0.0]
    }

    /// The nodes in that score.
    pub fn shape_rule(&self, rows: &GroupRows, values: &Values, accuracy: Accuracy) -> Rule {
        let spread = values[SHAPE_SPREAD];
        let slopes = |w: f64| {
            let found = self.with_common_shape(&self.conditional(rows, &Self::at_score(values, w)));
            (spread * found.gradient[SHAPE], spread * spread * found.hessian[SHAPE][SHAPE])
        };
        Rule::new(slopes, 0.0, (1.0 + spread * spread * rows.failures).sqrt().recip(), 1.5 * spread, accuracy)
    }

    fn with_own_shape(&self, rows: &GroupRows, values: &Values) -> Expansion {
        Expansion::integral(&self.shape_rule(rows, values, self.accuracy), |w| {
            let mut found = self.with_common_shape(&self.conditional(rows, &Self::at_score(values, w)));
            found.gradient[SHAPE_SPREAD] = w * found.gradient[SHAPE];
            let h = found.hessian;
            let column = [h[SPREAD][SHAPE], h[SHAPE][SHAPE], h[SHAPE][CENTRE], w * h[SHAPE][SHAPE]];
            (0..4).for_each(|i| found.hessian[i][SHAPE_SPREAD] = w * column[i]);
            found
        })
    }

    fn sums_at(&self, k: f64) -> Arc<Vec<[f64; 3]>> {
        let open = || self.sums.lock().unwrap_or_else(PoisonError::into_inner);
        let last = open().clone();
        if last.0 == k {
            return last.1;
        }
        let batch = |groups: &[GroupRows]| Vec::from_iter(groups.iter().map(|rows| rows.sums(k)));
        let sums = Arc::new(pool::map(self.groups.chunks(4 * BATCH), batch).concat());
        *open() = (k, sums.clone());
        sums
    }

    fn total(&self, theta: &[f64], derivatives: bool) -> Expansion {
        let (values, varies) = (self.values(theta), self.free.contains(&SHAPE_SPREAD));
        let life = self.life(&values);
        let (sums, size) = (self.sums_at(life.inverse_scale), if varies { 4 } else { BATCH });
        let add = |mut sum: Expansion, one: Expansion| {
            sum.value += one.value;
            if derivatives {
                sum.add(1.0, &one);
            }
            sum
        };
        let one = |(rows, sums): (&GroupRows, &[f64; 3])| {
            let group = Conditional { rows, life, spread: values[SPREAD], sums: *sums };
            match () {
                () if varies => self.with_own_shape(rows, &values),
                () if derivatives => self.with_common_shape(&group),
                () => Expansion { value: group.ln_integral(self.accuracy), ..Expansion::default() },
            }
        };
        let batch = |(groups, sums): (&[GroupRows], &[[f64; 3]])| match interrupt::requested() {
            true => Expansion { value: -INF, ..Expansion::default() },
            false => groups.iter().zip(sums).map(one).fold(Expansion::default(), add),
        };
        pool::map(self.groups.chunks(size).zip(sums.chunks(size)), batch).into_iter().fold(Expansion::default(), add)
    }
}

impl Model for Population {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        self.total(theta, false).value
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let one = |&position: &usize| match position {
            SPREAD if self.log_spread => self.start[SPREAD].ln(),
            SHAPE => self.family.shape_sign * self.start[SHAPE],
            _ => self.start[position],
        };
        vec![self.free.iter().map(one).collect()]
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let (total, spread) = (self.total(theta, true), self.values(theta)[SPREAD]);
        let slopes = [if self.log_spread { spread } else { 1.0 }, self.family.shape_sign, 1.0, 1.0];
        let mut found = Derivatives { value: total.value, ..Derivatives::zeros(theta.len()) };
        for (a, &i) in self.free.iter().enumerate() {
            found.gradient[a] = slopes[i] * total.gradient[i];
            for (b, &j) in self.free.iter().enumerate() {
                found.hessian[[a, b]] = slopes[i] * slopes[j] * total.hessian[i.min(j)][i.max(j)];
            }
        }
        if self.log_spread {
            found.hessian[[0, 0]] += found.gradient[0];
        }
        Some(found)
    }
}
