//! The likelihood of a population in parts.

use std::sync::Arc;

use ndarray::{Array1, Array2};

use super::Structure;
use super::component::{Component, Evaluated};
use super::dual::{Dual, Number};
use crate::data::{LifeData, Row};
use crate::distributions::{Competing, Defective, Domain, FamilyDistribution, Link, Mixture};
use crate::error::{Result, bail, require};
use crate::model::{Canonical, Derivatives, LifeModel, Model, Parameter};
use crate::numeric::logs::{Tails, logaddexp, logsumexp};
use crate::numeric::{INF, pool};

pub const MOST_COMPONENTS: usize = 12;
const ROWS_PER_TASK: usize = 2048;

#[derive(Clone, Copy, PartialEq)]
pub struct Observation {
    pub row: Row,
    /// A bit for each component that may have caused the failure.
    pub causes: u32,
    /// The row would not have been seen unless it failed by this age.
    pub truncation: f64,
}

impl Observation {
    pub fn typical_age(&self) -> f64 {
        if self.row.lower > -INF { self.row.lower + 0.5 * (self.row.upper - self.row.lower) } else { self.row.upper }
    }
}

/// theta holds each component's parameters, and then whichever of these there are: -ln of the defective fraction,
/// -ln of the share that is alive on arrival, and the ln of each weight but the last over the last.
#[derive(Clone)]
pub struct PopulationModel {
    pub components: Vec<Component>,
    /// The component that only a fraction of units can fail by, and the place of that fraction in theta.
    pub defective: Option<(usize, usize)>,
    pub dead_on_arrival: Option<usize>,
    /// The place of the first weight, in a mixture.
    pub weights: Option<usize>,
    /// Without the units that were dead on arrival, with equal rows merged, and in order of age.
    pub rows: Arc<[Observation]>,
    pub dead: f64,
    /// The units that were seen to be alive on arrival.
    pub alive: f64,
    pub parameters: Vec<Parameter>,
    pub starts: Vec<Vec<f64>>,
    /// For each component, whether too few failures are known to be its own to keep it from shrinking onto one.
    may_collapse: Vec<bool>,
    /// Whether every failure may have had any cause.
    pub unlabelled: bool,
}

fn observations(data: &LifeData, structure: &Structure, all: u32) -> Result<(Vec<Observation>, f64)> {
    for (name, length) in [("truncation", structure.truncation.len()), ("the causes", structure.causes.len())] {
        require!([0, data.len()].contains(&length), "{name} has {length} values, but there are {} rows", data.len());
    }
    let (mut rows, mut dead) = (Vec::new(), 0.0);
    for (i, row) in data.numbered_rows() {
        let truncation = structure.truncation.get(i).copied().unwrap_or(INF);
        require!(!truncation.is_nan(), "row {i}: truncation is missing; give inf for a unit that would always be seen");
        require!(
            !row.survived() || truncation == INF,
            "row {i} is a survivor, but truncation= is for data that hold only failures. If the survivors are known, \
             leave it out"
        );
        require!(
            row.upper <= truncation,
            "row {i}: the failure at {} is later than its truncation age, {truncation}, so it could not have been seen",
            row.upper
        );
        if structure.dead_on_arrival && at_zero(&row) {
            dead += row.count;
            continue;
        }
        let causes = structure.causes.get(i).filter(|_| !row.survived()).map_or(all, |causes| causes & all);
        require!(causes != 0, "row {i}: this failure has no possible cause");
        rows.push(Observation { row, causes, truncation });
    }
    let key = |one: &Observation| [one.row.upper, one.row.lower, one.row.entry, one.truncation, one.causes.into()];
    rows.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
    let merged = |same: &[Observation]| Observation {
        row: Row { count: same.iter().map(|one| one.row.count).sum(), ..same[0].row },
        ..same[0]
    };
    Ok((rows.chunk_by(|a, b| key(a) == key(b)).map(merged).collect(), dead))
}

fn check_ages(data: &LifeData, structure: &Structure, components: &[Component]) -> Result<()> {
    require!(
        !structure.dead_on_arrival || components.iter().all(|component| !component.fitting.signed),
        "units dead on arrival need a family of positive lives, such as Weibull"
    );
    let Some(positive) = components.iter().find(|component| !component.fitting.signed) else { return Ok(()) };
    if let Some((i, _)) = data.numbered_rows().find(|(_, row)| at_zero(row) && !structure.dead_on_arrival) {
        bail!(
            Data,
            "row {i}: a failure at 0 is impossible for the {} distribution; if the unit never worked, fit one \
             distribution or a bathtub curve with dead_on_arrival=True, and if it failed before the first check, give it as an interval",
            positive.family.name
        );
    }
    without_dead(data).require_ages(0.0, format_args!("the {} distribution", positive.family.name))
}

fn at_zero(row: &Row) -> bool {
    row.exact() && row.upper == 0.0
}

pub fn without_dead(data: &LifeData) -> LifeData {
    data.recounted(
        (0..data.len()).map(|i| data.row(i)).map(|row| if at_zero(&row) { 0.0 } else { row.count }).collect(),
    )
}

impl PopulationModel {
    /// It has no starts yet.
    pub fn new(data: &LifeData, structure: &Structure) -> Result<Self> {
        let count = structure.components.len();
        if !(1..=MOST_COMPONENTS).contains(&count) {
            bail!(Limit, "from 1 to {MOST_COMPONENTS} failure modes can be fitted together, not {count}");
        }
        let (mut components, mut parameters) = (Vec::new(), Vec::new());
        for (name, family, fixed) in &structure.components {
            let component = Component::new(name.clone(), family, fixed, parameters.len())?;
            for own in component.free.iter().map(|&index| &family.parameters[index]) {
                let label = if count > 1 { format!("the {} of {name:?}", own.name) } else { own.name.into() };
                let limits = match own.domain {
                    Domain::Shape => (-20.0, 15.0),
                    Domain::Spread if !component.fitting.signed => (-15.0, 20.0),
                    _ => (-INF, INF),
                };
                parameters.push(Parameter::new(label, own.link()).with_limits(limits));
            }
            components.push(component);
        }
        check_ages(data, structure, &components)?;
        let all = (1 << count) - 1;
        let (rows, dead) = observations(data, structure, all)?;
        let alive: f64 = rows.iter().filter(|one| one.row.entry == -INF).map(|one| one.row.count).sum();
        let mut added = |name: &'static str, scale: f64| {
            let parameter = Parameter::new(name, Link::Identity).with_scale(scale).with_limits((0.0, 60.0));
            parameters.push(Parameter { attainable: true, ..parameter });
            parameters.len() - 1
        };
        let defective = structure.defective.map(|k| (k, added("the share of units with no defect", 1.0)));
        let dead_on_arrival =
            structure.dead_on_arrival.then(|| added("the dead fraction", (1.0 + dead) / (1.0 + dead + alive)));
        let weights = structure.mixture.then_some(parameters.len());
        let weight = |k: usize| Parameter::new(format!("weight {k}"), Link::Identity).with_limits((-40.0, 40.0));
        parameters.extend((1..count).filter(|_| structure.mixture).map(weight));
        let failures = || rows.iter().filter(|one| !one.row.survived());
        let may_collapse = |k: usize| {
            let mut own = failures().filter(|one| one.causes == 1 << k).map(|one| one.row.upper);
            let first = own.next();
            count > 1 && (structure.mixture || components[k].free.len() > 1) && own.all(|age| Some(age) == first)
        };
        let (may_collapse, unlabelled) =
            ((0..count).map(may_collapse).collect(), failures().all(|one| one.causes == all));
        let (rows, starts) = (rows.into(), Vec::new());
        Ok(Self {
            components,
            defective,
            dead_on_arrival,
            weights,
            rows,
            dead,
            alive,
            parameters,
            starts,
            may_collapse,
            unlabelled,
        })
    }

    pub fn failed_rows(&self) -> impl Iterator<Item = &Observation> + Clone {
        self.rows.iter().filter(|one| !one.row.survived())
    }

    pub fn failures(&self) -> f64 {
        self.failed_rows().map(|one| one.row.count).sum()
    }

    /// With about `most` rows of failures and as many of survivors, each standing for its neighbours in age.
    pub fn thinned(&self, most: usize) -> Self {
        let mut sorted = self.rows.to_vec();
        sorted.sort_by_key(|one| (one.row.survived(), one.causes));
        let failed = self.failed_rows().count();
        let mut rows = Vec::new();
        for alike in sorted.chunk_by(|a, b| (a.row.survived(), a.causes) == (b.row.survived(), b.causes)) {
            let among = if alike[0].row.survived() { self.rows.len() - failed } else { failed };
            rows.extend(alike.chunks(among.div_ceil(most).min(alike.len().div_ceil(20))).map(|near| {
                let middle = near[near.len() / 2];
                Observation { row: Row { count: near.iter().map(|one| one.row.count).sum(), ..middle.row }, ..middle }
            }));
        }
        rows.sort_by(|a, b| a.row.upper.total_cmp(&b.row.upper));
        Self { rows: rows.into(), ..self.clone() }
    }

    pub fn is_truncated(&self) -> bool {
        !self.rows.is_empty() && self.rows.iter().all(|one| one.truncation < INF)
    }

    /// ln of the share of the units alive on arrival that each component can strike, or that belongs to it.
    pub fn ln_shares<T: Number>(&self, theta: &[f64]) -> Vec<Option<T>> {
        let (count, negated) = (self.components.len(), |index: usize| T::linear(-theta[index], index, -1.0));
        if let Some(first) = self.weights {
            let odds = |k: usize| if k + 1 < count { negated(first + k).times(-1.0) } else { T::constant(0.0) };
            let total = (1..count).map(odds).fold(odds(0), T::logaddexp);
            return (0..count).map(|k| Some(odds(k) - total)).collect();
        }
        let share = |index: usize| match self.dead_on_arrival.map(negated) {
            Some(ln_alive) => (negated(index).exp() - ln_alive.one_minus_exp()).ln() - ln_alive,
            None => negated(index),
        };
        (0..count).map(|k| self.defective.filter(|own| own.0 == k).map(|own| share(own.1))).collect()
    }

    fn at<T: Number>(&self, theta: &[f64]) -> Life<T> {
        let parts = self.components.iter().map(|component| component.at(theta)).zip(self.ln_shares(theta));
        Life { parts: parts.collect(), mixture: self.weights.is_some() }
    }

    /// The terms of one unit that is dead on arrival, and of one that is not.
    pub fn on_arrival<T: Number>(&self, theta: &[f64]) -> Option<[T; 2]> {
        let ln_alive = self.dead_on_arrival.map(|index| T::linear(-theta[index], index, -1.0))?;
        Some([if self.dead > 0.0 { ln_alive.ln_1m_exp() } else { T::constant(0.0) }, ln_alive])
    }

    fn sum<T: Number>(&self, theta: &[f64]) -> T {
        let life = self.at::<T>(theta);
        let part = |rows: &[Observation]| {
            rows.iter().fold(T::constant(0.0), |sum, one| sum + life.ln_likelihood(one).times(one.row.count))
        };
        let lives = match self.rows.len() {
            0..=ROWS_PER_TASK => part(&self.rows),
            _ => pool::map(self.rows.chunks(ROWS_PER_TASK), part).into_iter().fold(T::constant(0.0), |a, b| a + b),
        };
        self.on_arrival::<T>(theta)
            .map_or(lives, |[dead, alive]| lives + dead.times(self.dead) + alive.times(self.alive))
    }

    /// The log likelihood of one unit of each row, and then of one that was dead on arrival.
    fn each(&self, theta: &[f64]) -> Array1<f64> {
        let (life, [dead, alive]) = (self.at::<f64>(theta), self.on_arrival(theta).unwrap_or([0.0; 2]));
        let one = |one: &Observation| life.ln_likelihood(one) + if one.row.entry == -INF { alive } else { 0.0 };
        self.rows.iter().map(one).chain([dead]).collect()
    }

    fn derivatives_within<const N: usize>(&self, theta: &[f64]) -> Derivatives {
        let (Dual::<N> { value, gradient, hessian }, size) = (self.sum(theta), theta.len());
        let hessian = Array2::from_shape_fn((size, size), |(i, j)| hessian[i][j]);
        Derivatives { value: value.max(-INF), gradient: gradient[..size].iter().copied().collect(), hessian }
    }

    /// For each component, the failures that it explains, and their mean rank in order of age.
    pub fn explained(&self, theta: &[f64]) -> Vec<(f64, f64)> {
        let (life, count) = (self.at::<f64>(theta), self.components.len());
        let (mut sums, mut terms) = (vec![(0.0, 0.0); count], vec![0.0; count]);
        for (rank, one) in self.failed_rows().enumerate() {
            // Among modes, the middle of an interval will do in place of an integral over it.
            let age = one.typical_age();
            let (lower, upper) = if life.mixture { (one.row.lower, one.row.upper) } else { (age, age) };
            for (k, term) in terms.iter_mut().enumerate() {
                *term = if one.causes >> k & 1 == 1 { life.ln_failure(lower, upper, 1 << k).max(-INF) } else { -INF };
            }
            let total = logsumexp(&terms);
            for (sum, term) in sums.iter_mut().zip(&terms).filter(|_| total > -INF) {
                let share = one.row.count * (term - total).exp();
                *sum = (sum.0 + share, sum.1 + share * rank as f64);
            }
        }
        sums.into_iter().map(|(failures, ranks)| (failures, ranks / failures)).collect()
    }

    /// The components in the order of their labels: a mixture's by their medians, and otherwise as given.
    pub fn order(&self, theta: &[f64]) -> Vec<usize> {
        let mut order = Vec::from_iter(0..self.components.len());
        if self.weights.is_some() {
            let median = |k: usize| self.components[k].distribution(theta).quantile(Tails::MEDIAN);
            order.sort_by(|&a, &b| median(a).total_cmp(&median(b)));
        }
        order
    }
}

/// Each component at one theta, with the ln of its share.
struct Life<T> {
    parts: Vec<(Evaluated<T>, Option<T>)>,
    mixture: bool,
}

impl<T: Number> Life<T> {
    fn ln_likelihood(&self, Observation { row, causes, truncation }: &Observation) -> T {
        let seen = match row.survived() {
            true => self.ln_survival(row.lower),
            false => self.ln_failure(row.lower, row.upper, *causes),
        };
        match (row.entry > -INF, *truncation < INF) {
            (_, true) => seen - self.ln_failure(row.entry, *truncation, self.all()),
            (true, false) => seen - self.ln_survival(row.entry),
            (false, false) => seen,
        }
    }

    fn all(&self) -> u32 {
        (1 << self.parts.len()) - 1
    }

    /// ln of the sum, over some of the components, of each one's share times a probability.
    fn ln_weighted(&self, among: u32, ln_probability: impl Fn(&Evaluated<T>) -> T) -> T {
        let chosen = self.parts.iter().enumerate().filter(|(k, _)| among >> k & 1 == 1);
        let terms = chosen.map(|(_, (own, share))| {
            let term = ln_probability(own);
            share.map_or(term, |share| share + term)
        });
        terms.reduce(T::logaddexp).unwrap_or(T::constant(-INF))
    }

    fn ln_survival_of_mode(&self, k: usize, t: f64) -> T {
        let (own, share) = &self.parts[k];
        share.map_or_else(|| own.ln_survival(t), |share| own.ln_survival_of_fraction(t, share))
    }

    fn ln_survival(&self, t: f64) -> T {
        match self.mixture {
            true => self.ln_weighted(self.all(), |own| own.ln_survival(t)),
            false => (1..self.parts.len())
                .fold(self.ln_survival_of_mode(0, t), |sum, k| sum + self.ln_survival_of_mode(k, t)),
        }
    }

    /// The density of failing by one mode at t, the others not having struck.
    fn ln_density_of_mode(&self, k: usize, t: f64) -> T {
        let others = (0..self.parts.len()).filter(|&other| other != k);
        others
            .fold(self.ln_weighted(1 << k, |own| own.ln_pdf(t)), |sum, other| sum + self.ln_survival_of_mode(other, t))
    }

    /// The density, or the probability within an interval, of a failure by one of these causes.
    fn ln_failure(&self, lower: f64, upper: f64, causes: u32) -> T {
        let each = (0..self.parts.len()).filter(|k| causes >> k & 1 == 1);
        let none = || T::constant(-INF);
        match (self.mixture || self.parts.len() == 1, lower == upper) {
            (true, true) => self.ln_weighted(causes, |own| own.ln_pdf(lower)),
            (true, false) => self.ln_weighted(causes, |own| own.ln_between(lower, upper)),
            (false, true) => each.map(|k| self.ln_density_of_mode(k, lower)).reduce(T::logaddexp).unwrap_or_else(none),
            _ if causes == self.all() => self.ln_survival(lower).logdiffexp(self.ln_survival(upper)),
            _ => each.map(|k| self.ln_incidence(k, lower, upper)).reduce(T::logaddexp).unwrap_or_else(none),
        }
    }

    /// The integral of one mode's density, in pieces over each of which the other modes' reliability is gentle.
    fn ln_incidence(&self, k: usize, lower: f64, upper: f64) -> T {
        let others = self.parts.iter().enumerate().filter(|(other, _)| *other != k);
        let quantiles = others.flat_map(|(_, part)| {
            [-0.02, -1.0, -8.0].map(|ln_survival| part.0.distribution.quantile(Tails::from_ln_survival(ln_survival)))
        });
        let mut ends = Vec::from_iter(quantiles.filter(|t| lower < *t && *t < upper).chain([lower, upper]));
        ends.sort_by(f64::total_cmp);
        ends.windows(2).map(|ends| self.ln_piece(k, ends[0], ends[1])).fold(T::constant(-INF), T::logaddexp)
    }

    /// By tanh-sinh quadrature in the mode's own cdf, which takes in any pole or peak of its density.
    fn ln_piece(&self, k: usize, lower: f64, upper: f64) -> T {
        const STEP: f64 = 0.25;
        let own = &self.parts[k].0;
        let (first, last) = (own.distribution.tails(lower), own.distribution.tails(upper));
        let ln_mass = own.ln_between(lower, upper).value();
        let node = |i: i32| {
            let x = STEP * f64::from(i);
            let logit = std::f64::consts::PI * x.sinh();
            let (ln_before, ln_after) = (-logaddexp(0.0, -logit), -logaddexp(0.0, logit));
            let p = match logaddexp(first.ln_cdf, ln_mass + ln_before) {
                ln_cdf if ln_cdf < -0.7 => Tails::from_ln_cdf(ln_cdf),
                _ => Tails::from_ln_survival(logaddexp(last.ln_survival, ln_mass + ln_after)),
            };
            let t = own.distribution.quantile(p);
            let ln_weight = ln_mass + ln_before + ln_after + (STEP * std::f64::consts::PI * x.cosh()).ln();
            let ln_pdf = own.distribution.ln_pdf(t);
            // The nodes stay where they are as theta moves, so the derivatives are those of the integrand.
            ln_pdf.is_finite().then(|| self.ln_density_of_mode(k, t).plus(ln_weight - ln_pdf))
        };
        (-12..=12).filter(|_| ln_mass > -INF).filter_map(node).fold(T::constant(-INF), T::logaddexp)
    }
}

impl Model for PopulationModel {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        // The fraction includes the dead units. With no rows, nothing else would say so.
        if let (Some((_, fraction)), Some(dead)) = (self.defective, self.dead_on_arrival)
            && (-theta[fraction]).exp() < -(-theta[dead]).exp_m1()
        {
            return -INF;
        }
        self.sum::<f64>(theta).max(-INF)
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        self.starts.clone()
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        // Beyond these a second derivative in the data's own unit would overflow.
        let usable = self.parameters.iter().all(|parameter| (1e-100..1e100).contains(&parameter.scale));
        match theta.len() {
            _ if !usable || !self.components.iter().all(Component::has_derivatives) => None,
            0..=3 => Some(self.derivatives_within::<3>(theta)),
            4..=5 => Some(self.derivatives_within::<5>(theta)),
            6..=8 => Some(self.derivatives_within::<8>(theta)),
            9..=16 => Some(self.derivatives_within::<16>(theta)),
            _ => None,
        }
    }

    /// No component is a spike on a few failures. Where no cause is known, the defect is the earlier mode.
    fn admissible(&self, theta: &[f64]) -> bool {
        let ordered = self.defective.filter(|_| self.unlabelled && self.components.len() == 2);
        if !self.may_collapse.contains(&true) && ordered.is_none() {
            return true;
        }
        let (fewest, narrowest) = if self.weights.is_some() { (3.0 - 1e-6, 0.02) } else { (1.5, 0.01) };
        let spreads = Vec::from_iter(self.components.iter().map(|component| component.spread(theta)));
        let (explained, signed) = (self.explained(theta), |k: usize| self.components[k].fitting.signed);
        let sound = |k: usize| {
            let comparable = (0..spreads.len()).filter(|&other| signed(other) == signed(k));
            explained[k].0 >= fewest && comparable.into_iter().all(|other| spreads[k] >= narrowest * spreads[other])
        };
        (0..spreads.len()).all(|k| !self.may_collapse[k] || sound(k))
            && ordered.is_none_or(|(k, _)| explained[k].1 < explained[1 - k].1)
    }

    /// With the covariances taken over the rows that were seen (Severini, 1999), which needs no model of the masking or
    /// the truncation.
    fn canonical(&self, best: &[f64]) -> Option<Vec<Canonical<'_>>> {
        if self.weights.is_some() {
            return None;
        }
        let counts = Array1::from_iter(self.rows.iter().map(|one| one.row.count).chain([self.dead]));
        let weighted_score = |i: usize| {
            let moved = |by: f64| {
                let mut theta = best.to_vec();
                theta[i] += by * self.parameters[i].scale;
                self.each(&theta)
            };
            (moved(1e-5) - moved(-1e-5)) * &counts
        };
        let (scores, at_best) = (Vec::from_iter((0..best.len()).map(weighted_score)), self.each(best));
        let phi = move |theta: &[f64]| {
            let change = self.each(theta) - &at_best;
            scores.iter().map(|score| score.dot(&change)).collect()
        };
        Some(vec![Canonical { block: 0..best.len(), phi: Box::new(phi) }])
    }
}

impl LifeModel for PopulationModel {
    /// One component alone, as if every unit had it; or else the whole population.
    type Condition = Option<usize>;

    fn distribution(&self, theta: &[f64], part: &Option<usize>) -> FamilyDistribution {
        if let Some(k) = part {
            return self.components[self.order(theta)[*k]].distribution(theta);
        }
        let each = self.components.iter().map(|component| component.distribution(theta));
        let each = each.zip(self.ln_shares::<f64>(theta));
        if self.weights.is_some() {
            let parts = each.map(|(own, share)| (own.shared(), share.unwrap_or(0.0)));
            return FamilyDistribution::other(Mixture::of(parts.collect()));
        }
        // The dead units are counted once, with the first mode.
        let ln_alive = |k: usize| self.dead_on_arrival.filter(|_| k == 0).map(|index| -theta[index]);
        let mut modes = Vec::from_iter(each.enumerate().map(|(k, (own, share))| match (share, ln_alive(k)) {
            (None, None) => own,
            (_, ln_alive) => {
                FamilyDistribution::other(Defective::of(own.shared(), share.unwrap_or(0.0), ln_alive.unwrap_or(0.0)))
            }
        }));
        match modes.len() {
            1 => modes.remove(0),
            _ => FamilyDistribution::other(Competing(modes.into_iter().map(FamilyDistribution::shared).collect())),
        }
    }

    fn signed(&self) -> bool {
        self.components.iter().any(|component| component.fitting.signed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distributions::{FRECHET, LOGLOGISTIC, LOGNORMAL, WEIBULL};
    use crate::inference::likelihood::ln_likelihood;
    use crate::model::testing::{check_derivatives, close, mixed_rows};

    #[test]
    fn the_likelihood_is_that_of_the_distribution_and_its_derivatives_match_differences() {
        let data = mixed_rows();
        for family in [&WEIBULL, &LOGNORMAL, &LOGLOGISTIC, &FRECHET] {
            let of = |count: usize| Structure {
                components: vec![(String::new(), family, Vec::new()); count],
                ..Structure::default()
            };
            let labels = (0..data.len() as u32).map(|i| 1 + i % 3).collect();
            for structure in [
                Structure { defective: Some(0), ..of(1) },
                Structure { defective: Some(0), ..of(2) },
                Structure { defective: Some(0), causes: labels, ..of(2) },
                Structure { mixture: true, ..of(3) },
            ] {
                let model = PopulationModel::new(&data, &structure).unwrap();
                let mut theta = vec![0.4; model.parameters.len()];
                for (k, own) in model.components.iter().enumerate() {
                    theta[own.place.start + own.fitting.location_index] = data.summary(0.0).log_mean + 0.3 * k as f64;
                }
                check_derivatives(&model, &theta);
                if structure.causes.is_empty() {
                    let wanted = ln_likelihood(&data, &*model.distribution(&theta, &None));
                    close([model.ln_likelihood(&theta)], [wanted], 1e-9);
                }
            }
        }
    }

    #[test]
    fn the_modes_incidences_add_up_to_the_chance_of_failing() {
        let structure =
            Structure { components: vec![(String::new(), &WEIBULL, Vec::new()); 2], ..Structure::default() };
        let model = PopulationModel::new(&mixed_rows(), &structure).unwrap();
        for shapes in [[0.3f64, 12.0], [1.0, 1.0], [30.0, 2.0]] {
            let life = model.at::<f64>(&[shapes[0].ln(), 5.0, shapes[1].ln(), 4.0]);
            for (lower, upper) in [(0.0, 1.0), (0.0, 500.0), (40.0, 60.0)] {
                let parts = logaddexp(life.ln_failure(lower, upper, 1), life.ln_failure(lower, upper, 2));
                close([parts], [life.ln_failure(lower, upper, 3)], 1e-6);
            }
        }
    }
}
