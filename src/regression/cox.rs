//! Cox's proportional hazards model, with strata, late entry and Efron's rule for ties.

use std::sync::Arc;

use ndarray::{Array1, Array2, aview1};

use super::rank::{Orthonormal, ROUNDING, clear, involved, listed, separating_direction};
use super::risk_sets::{Event, Stratum, risk_sets};
use super::rows::symmetric;
use crate::data::LifeData;
use crate::distributions::Link;
use crate::error::{Result, bail, finite, require};
use crate::inference::{Bounds, Computed, Coverage, End, Estimates, Target, check_age};
use crate::model::{Derivatives, Model, ModelFit, Parameter, maximise};
use crate::numeric::gamma::LogGamma;
use crate::numeric::{INF, interrupt, normal};

/// Efron's rule takes a step for each.
const MOST_FAILURES: f64 = 1e7;
/// A search that runs off to infinity stops only once the log hazards differ by much more than this.
const WIDE: f64 = 10.0;
/// Of pairs of rows times columns. Only late entry gives more pairs than twice the rows.
const MOST_COMPARED: usize = 100_000_000;

pub(super) struct PartialLikelihood {
    /// The centred columns, a row for each row of the data.
    columns: Array2<f64>,
    centre: Array1<f64>,
    counts: Vec<f64>,
    strata: Vec<Stratum>,
    parameters: Vec<Parameter>,
    /// For each failure, with no effects.
    information: Array2<f64>,
}

/// Sums over some units of exp(x'b - shift), and of that times x and the lower triangle of x x'.
#[derive(Clone)]
struct Moments {
    /// Near the greatest x'b, so that an outlying value of a column does not overflow.
    shift: f64,
    total: f64,
    first: Vec<f64>,
    second: Vec<f64>,
}

impl Moments {
    /// Of so many columns; 0 for the total alone.
    fn new(size: usize) -> Self {
        Self { shift: -INF, total: 0.0, first: vec![0.0; size], second: vec![0.0; size * size] }
    }

    fn clear(&mut self, shift: f64) {
        (self.shift, self.total) = (shift, 0.0);
        self.first.fill(0.0);
        self.second.fill(0.0);
    }

    /// Returns the factor by which the sums shrank.
    fn raise_shift(&mut self, shift: f64) -> f64 {
        let factor = (self.shift - shift).exp();
        (self.shift, self.total) = (shift, self.total * factor);
        self.first.iter_mut().chain(&mut self.second).for_each(|sum| *sum *= factor);
        factor
    }

    fn add(&mut self, count: f64, score: f64, x: &[f64]) {
        let (size, weight) = (self.first.len(), count * (score - self.shift).exp());
        self.total += weight;
        for j in 0..size {
            let factor = weight * x[j];
            self.first[j] += factor;
            self.second[j * size..][..=j].iter_mut().zip(x).for_each(|(sum, x)| *sum += factor * x);
        }
    }
}

/// With f = j / d and A the risk left after j of d tied failures: the sums of ln A, f^k / A and f^k / A^2.
#[derive(Default)]
struct Efron {
    ln: f64,
    first: [f64; 2],
    second: [f64; 3],
}

impl Efron {
    fn new(at_risk: f64, failing: f64, failures: f64) -> Self {
        let mut sums = Self::default();
        for f in (0..failures as usize).map(|j| j as f64 / failures) {
            let inverse = (at_risk - f * failing).recip();
            sums.ln -= inverse.ln();
            sums.first = [sums.first[0] + inverse, sums.first[1] + f * inverse];
            (0..3).for_each(|k| sums.second[k] += [1.0, f, f * f][k] * inverse * inverse);
        }
        sums
    }
}

impl PartialLikelihood {
    pub(super) fn new(data: &LifeData, columns: &[&[f64]], names: &[String], strata: &[usize]) -> Result<Self> {
        let (strata, failures) = (risk_sets(data, strata, "Cox regression")?, data.tally().failures());
        if failures == 0.0 {
            bail!(NoEstimate, "no unit failed, so there is no hazard to fit");
        }
        if failures > MOST_FAILURES {
            bail!(Limit, "Cox regression takes up to 10 million failures; use regression.fit");
        }
        let centre = Array1::from_iter(columns.iter().map(|column| column.iter().sum::<f64>() / column.len() as f64));
        let mut model = Self {
            columns: Array2::from_shape_fn((data.len(), columns.len()), |(i, j)| columns[j][i] - centre[j]),
            centre,
            counts: (0..data.len()).map(|i| data.row(i).count).collect(),
            strata,
            parameters: Vec::new(),
            information: Array2::zeros((0, 0)),
        };
        // What varies only between strata leaves nothing but rounding in the information.
        let mut information = model.evaluate(&vec![0.0; columns.len()], columns.len()).hessian / -failures;
        require!(information.iter().all(|x| x.is_finite()), "a column is too large to square; change its unit");
        for (j, column) in model.columns.columns().into_iter().enumerate() {
            let variance = column.dot(&column) / column.len() as f64;
            if information[[j, j]] <= 1e-12 * variance + ROUNDING * model.centre[j].powi(2) {
                clear(&mut information, j);
            }
        }
        Orthonormal::new(&information, 0..columns.len()).of_full_rank(&information, names, &[])?;
        let parameter = |(j, name): (usize, &String)| {
            Parameter::new(name.clone(), Link::Identity).with_scale(information[[j, j]].sqrt().recip())
        };
        model.parameters = names.iter().enumerate().map(parameter).collect();
        Ok(Self { information, ..model })
    }

    /// The columns of a direction in which the partial likelihood never falls, if there is one.
    pub(super) fn unbounded(&self) -> Option<Vec<usize>> {
        let size = self.parameters.len();
        let pairs = Vec::from_iter(self.strata.iter().flat_map(Stratum::ranked_pairs).take(MOST_COMPARED / size + 1));
        if pairs.len() > MOST_COMPARED / size {
            return None;
        }
        let alone = |&j: &usize| {
            let ranks = |sign: f64| pairs.iter().all(|&(a, b)| sign * (self.row(a)[j] - self.row(b)[j]) >= 0.0);
            ranks(1.0) || ranks(-1.0)
        };
        if let Some(j) = (0..size).find(alone) {
            return Some(vec![j]);
        }
        let basis = Orthonormal::new(&self.information, 0..size).basis;
        let basis = Array2::from_shape_fn((size, basis.len()), |(j, k)| basis[k].1[j]);
        let whitened = self.columns.dot(&basis);
        let difference = |&(a, b): &(usize, usize)| {
            let row = &whitened.row(a) - &whitened.row(b);
            Some(row.dot(&row).sqrt()).filter(|length| *length > 1e-10).map(|length| row / length)
        };
        let direction = separating_direction(&Vec::from_iter(pairs.iter().filter_map(difference)))?;
        Some(involved(&basis.dot(&direction), &self.information).collect())
    }

    /// x'b for each row.
    fn scores(&self, b: &[f64]) -> Array1<f64> {
        self.columns.dot(&aview1(b))
    }

    fn row(&self, i: usize) -> &[f64] {
        self.columns.row(i).to_slice().unwrap_or_default()
    }

    /// Visits each age of failure, the oldest first, with the moments of those at risk and of those that fail.
    fn visit(
        &self,
        scores: &Array1<f64>,
        stratum: &Stratum,
        size: usize,
        mut f: impl FnMut(&Event, &Moments, &Moments, Efron),
    ) {
        let add = |sums: &mut Moments, rows: &[usize], sign: f64| {
            rows.iter().for_each(|&i| sums.add(sign * self.counts[i], scores[i], self.row(i)));
        };
        let highest = |rows: &[usize]| rows.iter().map(|&i| scores[i]).fold(-INF, f64::max);
        let (mut at_risk, mut failing, mut most) = (Moments::new(size), Moments::new(size), 0.0f64);
        for (k, event) in stratum.events.iter().enumerate().take_while(|_| !interrupt::requested()) {
            add(&mut at_risk, &event.leaving, -1.0);
            if highest(&event.joining) > at_risk.shift + 50.0 {
                most *= at_risk.raise_shift(highest(&event.joining));
            }
            add(&mut at_risk, &event.joining, 1.0);
            // Where late entries have taken away nearly all the risk, what is left is mostly rounding.
            if at_risk.total < 1e-6 * most {
                let so_far = &stratum.events[..=k];
                let gone: rustc_hash::FxHashSet<usize> =
                    so_far.iter().flat_map(|event| &event.leaving).copied().collect();
                let joined = so_far.iter().flat_map(|event| &event.joining).copied();
                let present = Vec::from_iter(joined.filter(|i| !gone.contains(i)));
                at_risk.clear(highest(&present));
                add(&mut at_risk, &present, 1.0);
                most = 0.0;
            }
            most = most.max(at_risk.total);
            let failures: f64 = event.failing.iter().map(|&i| self.counts[i]).sum();
            // With no tie the moments of those that fail are multiplied by 0.
            if failures > 1.0 {
                failing.clear(at_risk.shift);
                add(&mut failing, &event.failing, 1.0);
            }
            f(event, &at_risk, &failing, Efron::new(at_risk.total, failing.total, failures));
        }
    }

    /// With derivatives in `size` columns: all, or none.
    fn evaluate(&self, b: &[f64], size: usize) -> Derivatives {
        let (mut value, mut gradient, mut hessian) = (0.0, vec![0.0; size], vec![0.0; size * size]);
        let scores = self.scores(b);
        for stratum in &self.strata {
            self.visit(&scores, stratum, size, |event, all, failing, Efron { ln, first, second }| {
                value -= ln;
                for &i in &event.failing {
                    value += self.counts[i] * (scores[i] - all.shift);
                    gradient.iter_mut().zip(self.row(i)).for_each(|(sum, x)| *sum += self.counts[i] * x);
                }
                for (j, slope) in gradient.iter_mut().enumerate() {
                    let (a, d, start) = (all.first[j], failing.first[j], j * size);
                    *slope -= a * first[0] - d * first[1];
                    let (of_all, of_failing) = (a * second[0] - d * second[1], d * second[2] - a * second[1]);
                    for k in 0..=j {
                        hessian[start + k] += of_all * all.first[k] + of_failing * failing.first[k]
                            - (first[0] * all.second[start + k] - first[1] * failing.second[start + k]);
                    }
                }
            });
        }
        let hessian = symmetric(&Array2::from_shape_fn((size, size), |(j, k)| hessian[j * size + k]));
        Derivatives { value: if value < INF { value } else { -INF }, gradient: gradient.into(), hessian }
    }
}

impl Model for PartialLikelihood {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        self.evaluate(theta, 0).value
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        vec![vec![0.0; self.parameters.len()]]
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        Some(self.evaluate(theta, theta.len()))
    }
}

/// A cumulative hazard, its variance given the coefficients, and its slope in them.
#[derive(Clone)]
struct Hazard {
    value: f64,
    variance: f64,
    slope: Array1<f64>,
}

impl Hazard {
    fn plus(&self, other: &Self) -> Self {
        Self {
            value: self.value + other.value,
            variance: self.variance + other.variance,
            slope: &self.slope + &other.slope,
        }
    }

    /// The standard error of its logarithm that the coefficients cause.
    fn error(&self, fit: &ModelFit) -> f64 {
        let spread = self.slope.dot(&fit.mle.best.covariance_factor);
        spread.dot(&spread).sqrt() / self.value
    }
}

pub struct Cox {
    model: Arc<PartialLikelihood>,
    fit: Arc<ModelFit>,
    bounds: Bounds,
}

impl Cox {
    pub fn new(
        data: &LifeData,
        columns: &[&[f64]],
        names: &[String],
        strata: &[usize],
        bounds: Bounds,
    ) -> Result<Self> {
        let model = Arc::new(PartialLikelihood::new(data, columns, names, strata)?);
        let advice = "Take the term out, make it a stratum, or use regression.posterior with a prior";
        let found = maximise(&*model)?;
        let is_suspect = found.as_ref().map_or(true, |mle| {
            let scores = model.scores(&mle.best.theta);
            scores.fold(-INF, |a, b| a.max(*b)) - scores.fold(INF, |a, b| a.min(*b)) > WIDE
        });
        if let Some(open) = is_suspect.then(|| model.unbounded()).flatten() {
            bail!(
                NoEstimate,
                "the failures do not determine {}: the partial likelihood keeps rising as the effect grows. This happens \
                 when a group has no failures, or the units fail in the order of a column. {advice}",
                listed(&open, names)
            );
        }
        let mle = found.map_err(|failure| failure.error(&*model, "the partial likelihood", advice))?;
        Ok(Self { fit: Arc::new(ModelFit { model: model.clone(), mle }), model, bounds })
    }

    /// At the maximum, and with no covariates.
    pub fn ln_likelihoods(&self) -> [f64; 2] {
        [self.fit.mle.best.ln_likelihood, self.model.ln_likelihood(&self.model.starts()[0])]
    }

    /// On the `Log` link, its hazard ratio.
    pub fn coefficient(&self, index: usize, link: Link) -> Arc<dyn Estimates> {
        self.fit.estimates(vec![Target::parameter(&*self.model, index).on(link)], self.bounds, Vec::new())
    }

    /// The rising ages of failure in a stratum, and then the last age seen.
    pub fn ages(&self, stratum: usize) -> Vec<f64> {
        let Stratum { events, end } = &self.model.strata[stratum];
        events.iter().rev().map(|event| event.age).chain([*end]).collect()
    }

    /// The reliability, or the unreliability, at some ages.
    ///
    /// Bounds join the gamma interval for a weighted count (Fay and Feuer, 1997), which holds with few failures or none,
    /// to the error of the coefficients, on the scale of ln H.
    pub fn curve(&self, at: &[f64], stratum: usize, ages: &[f64], link: Link) -> Result<Arc<dyn Estimates>> {
        let (b, stratum) = (&self.fit.mle.best.theta, &self.model.strata[stratum]);
        if stratum.events.is_empty() {
            bail!(NoEstimate, "no unit of this stratum failed, so it has no baseline hazard");
        }
        for &t in ages {
            require!(finite("t", t)? >= 0.0, "t is {t}, but an age cannot be negative");
            check_age(t, stratum.end)?;
        }
        let x = &aview1(at) - &self.model.centre;
        let (score, mut jumps) = (x.dot(&aview1(b)), Vec::new());
        self.model.visit(
            &self.model.scores(b),
            stratum,
            b.len(),
            |event, all, failing, Efron { first, second, .. }| {
                // The limits keep the variance from overflowing; beyond them the curve is 0 or 1 to every digit.
                let risk = (score - all.shift).clamp(-300.0, 300.0).exp();
                let slope = &x * first[0] - &aview1(&all.first) * second[0] + &aview1(&failing.first) * second[1];
                let jump = Hazard { value: risk * first[0], variance: risk * risk * second[0], slope: slope * risk };
                let one = risk / all.total;
                let slope = (&x - &aview1(&all.first) / all.total) * one;
                jumps.push((event.age, jump, Hazard { value: one, variance: one * one, slope }));
            },
        );
        interrupt::check()?;
        jumps.reverse();
        let mut sums = vec![Hazard { value: 0.0, variance: 0.0, slope: Array1::zeros(b.len()) }];
        jumps.iter().for_each(|jump| sums.push(sums[sums.len() - 1].plus(&jump.1)));
        // As it is, and with one more failure.
        let both = |t: &f64| {
            let past = jumps.partition_point(|jump| jump.0 <= *t);
            let next = &jumps[past.min(jumps.len() - 1)].2;
            [sums[past].clone(), if *t > 0.0 { sums[past].plus(next) } else { sums[0].clone() }]
        };
        let shared = Arc::new((Vec::from_iter(ages.iter().map(both)), self.fit.clone()));
        let (of_value, of_sd, is_wald) = (shared.clone(), shared.clone(), self.bounds != Bounds::LikelihoodRatio);
        let sd = move |i: usize| {
            let own = &of_sd.0[i][0];
            let sd = own.variance.sqrt().hypot(own.value * own.error(&of_sd.1));
            Ok(if own.value > 0.0 { sd * (-own.value).exp() } else { 0.0 })
        };
        let bound = move |i: usize, end: End| {
            let End { p, upper } = end.on(link);
            let own = &shared.0[i][usize::from(upper && !is_wald)];
            if own.value == 0.0 {
                return Ok(link.value(-INF));
            }
            let (shape, z) = (own.value * own.value / own.variance, normal::quantile(p));
            let count = if is_wald { z / shape.sqrt() } else { LogGamma::new(shape).quantile(p) - shape.ln() };
            Ok(link.value(own.value.ln() + count.hypot(z * own.error(&shared.1)).copysign(z)))
        };
        Ok(Arc::new(Computed {
            size: ages.len(),
            value: Box::new(move |i| Ok(link.value(of_value.0[i][0].value.ln()))),
            sd: Box::new(sd),
            bound: Box::new(bound),
            method: if is_wald { "Wald" } else { "gamma interval, with the coefficients' error" }.into(),
            coverage: Coverage::Approximate,
            statistic: "maximum partial likelihood",
            warnings: Vec::new(),
            simulated: 0,
        }))
    }
}
