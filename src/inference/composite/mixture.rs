//! A mixture of two distributions of one family.
//!
//! The likelihood is unbounded, since one component can shrink onto a single failure. The estimate is the highest local
//! maximum, from many starts, at which each component explains a few failures and is not a spike.

use std::sync::Arc;

use ndarray::{Array2, aview1, aview2};

use super::Composite;
use super::mixture_starts::starts;
use crate::data::{LifeData, Row};
use crate::distributions::{Family, FamilyDistribution, Link, LocationScale, Mixture, Parameters, Timescale};
use crate::error::{Error, Result, Warning, bail};
use crate::inference::family_model::inverse_scale_sign;
use crate::inference::likelihood::add_up;
use crate::inference::{Fit, Target};
use crate::model::location_scale::{Observed, Terms, each};
use crate::model::{Derivatives, Failure, LifeModel, Mle, Mode, Model, ModelFit, Parameter, Point, maximise, profile};
use crate::numeric::INF;
use crate::numeric::logs::Tails;

/// Up to this many rows, each end of a bound is maximised again from the fit's own starts, and not only from its modes.
const MOST_ROWS_FOR_RESTARTS: usize = 300;

/// Rows of one kind, on the family's timescale: lower ends, upper ends and counts. Late entries count negatively.
#[derive(Clone, Default)]
struct Columns([Vec<f64>; 3]);

impl Columns {
    /// Runs of sorted rows no wider than `width`, each at its mean. They shorten towards the ends, where a small cluster
    /// may lie. Late entries are grouped apart.
    fn grouped(&self, width: f64) -> Self {
        let mut grouped = Self::default();
        for entries in [false, true] {
            let rows = Vec::from_iter(self.0[0].iter().zip(&self.0[2]).filter(|row| (*row.1 < 0.0) == entries));
            let mut first = 0;
            while first < rows.len() {
                let most = (first.min(rows.len() - first) / 8).clamp(1, rows.len().div_ceil(100));
                let run = &rows[first..first + most];
                let run = &run[..run.partition_point(|row| row.0 - run[0].0 <= width)];
                let count: f64 = run.iter().map(|row| row.1).sum();
                let mean = run.iter().map(|row| row.0 * (row.1 / count)).sum();
                grouped.0.iter_mut().zip([mean, mean, count]).for_each(|(column, x)| column.push(x));
                first += run.len();
            }
        }
        grouped
    }
}

/// theta is the first weight, on its link; the first median and the gap to the second, on the timescale; and then each
/// component's shape, if the family has one. The gap makes the order of the labels a limit on one parameter.
#[derive(Clone)]
pub(super) struct TwoPopulations {
    pub single: Arc<Fit>,
    /// The distribution that the single fit found.
    pub pooled: LocationScale,
    /// The family's parameter other than its location.
    pub shape: Option<usize>,
    /// Exact, right-censored, left-censored and interval rows.
    columns: Arc<[Columns; 4]>,
    ln_jacobian: f64,
    parameters: Vec<Parameter>,
    starts: Vec<Vec<f64>>,
}

impl Composite {
    /// The shorter-lived population is the first.
    pub fn mixture(data: Arc<LifeData>, family: &'static Family) -> Result<Self> {
        let mut model = TwoPopulations::new(Fit::new(data.clone(), family, &[])?)?;
        if let Some(starts) = model.starts_from_grouped_rows()? {
            model.starts = starts;
        }
        let first = model.maximised()?;
        // The labels were free to cross during that search. Bounds must keep them in order.
        let generic =
            std::mem::take(&mut model.starts).into_iter().step_by(3).filter(|_| data.len() <= MOST_ROWS_FOR_RESTARTS);
        model.starts = [first.best].into_iter().chain(first.others).map(|mode| relabelled(mode.theta)).collect();
        let mut mle = model.maximised()?;
        mle.others.extend(model.with_labels_crossed(&mle.best));
        (model.parameters[2].limits.0, model.starts) = (0.0, generic.map(relabelled).collect());
        let (gain, model) = (mle.best.ln_likelihood - model.single.ln_likelihood, Arc::new(model));
        let added = (model.parameters.len() - model.single.free.len()) as f64;
        let weak = (2.0 * gain < added * data.tally().units().ln()).then(|| {
            Warning::Approximation(format!(
                "by BIC one population explains these data as well as two (the log likelihood gains only {gain:.1}), so the \
                 split may be chance"
            ))
        });
        let (parameters, signed, fit) = (model.named(), model.signed(), ModelFit { model: model.clone(), mle });
        let unnamed = Self::new(fit, Arc::new(move |theta| model.distribution(theta, &())), signed);
        Ok(Self { parameters, warnings: weak.into_iter().collect(), ..unnamed })
    }
}

/// The same mixture, with the shorter median first.
fn relabelled(theta: Vec<f64>) -> Vec<f64> {
    if theta[2] < 0.0 { swapped(theta) } else { theta }
}

fn swapped(mut theta: Vec<f64>) -> Vec<f64> {
    (theta[0], theta[1], theta[2]) = (weights(&theta).flipped().ln_cumulative_hazard(), theta[1] + theta[2], -theta[2]);
    theta[3..].reverse();
    theta
}

fn weights(theta: &[f64]) -> Tails {
    Tails::from_ln_cumulative_hazard(theta[0])
}

impl TwoPopulations {
    fn new(single: Fit) -> Result<Self> {
        let (family, location_index) = (single.family(), single.likelihood.fitting.location_index);
        let pooled =
            (family.construct)(&single.parameters).location_scale().filter(|_| single.likelihood.is_location_scale());
        let Some(pooled) = pooled else {
            bail!(Data, "mixtures of {} distributions cannot be fitted; try Weibull or Lognormal", family.name)
        };
        let (shape, spread) = (single.free.iter().copied().find(|&index| index != location_index), spread(&pooled));
        let mut parameters = vec![
            Parameter::new("weight 1", Link::Unreliability).with_limits((-50.0, 50f64.ln())),
            Parameter::new("the life of population 1", Link::Identity).with_scale(spread),
            Parameter::new("the gap between the populations", Link::Identity).with_scale(spread),
        ];
        for (index, number) in shape.into_iter().flat_map(|index| [(index, 1), (index, 2)]) {
            let (own, centre) =
                (&family.parameters[index], family.parameters[index].unconstrained(single.parameters[index]));
            parameters.push(
                Parameter::new(format!("{} {number}", own.name), Link::Log).with_limits((centre - 20.0, centre + 20.0)),
            );
        }
        let (columns, ln_jacobian) = columns(&single.likelihood.data, pooled.timescale);
        let model = Self {
            single: Arc::new(single),
            pooled,
            shape,
            columns: Arc::new(columns),
            ln_jacobian,
            parameters,
            starts: Vec::new(),
        };
        Ok(Self { starts: starts(&model), ..model })
    }

    /// For long data, the maxima when neighbouring rows are grouped. Most starts end at the same few.
    fn starts_from_grouped_rows(&self) -> Result<Option<Vec<Vec<f64>>>> {
        let [exact, right, left, intervals] = &*self.columns;
        if exact.0[0].len() + right.0[0].len() < 2000 {
            return Ok(None);
        }
        let width = 0.05 * spread(&self.pooled);
        let columns = Arc::new([exact.grouped(width), right.grouped(width), left.clone(), intervals.clone()]);
        let found = maximise(&Self { columns, ..self.clone() })?.ok();
        Ok(found.map(|mle| [mle.best].into_iter().chain(mle.others).map(|mode| mode.theta).collect()))
    }

    fn maximised(&self) -> Result<Mle> {
        let name = self.single.family().name;
        let tally = self.single.likelihood.data.tally();
        maximise(self)?.map_err(|failure| match failure {
            _ if tally.failures() >= 6.0 && tally.failures() < 0.2 * tally.units() => Error::NoEstimate(format!(
                "the data do not separate into two {name} populations with a few failures each. Most units survived, so \
                 the failures may all be of one weak population, and the data then say nothing of the other's life. \
                 Compare one fit with bt.nonparametric.kaplan_meier before you extrapolate it"
            )),
            Failure::Inadmissible | Failure::Impossible => Error::NoEstimate(format!(
                "the data do not separate into two {name} populations with a few failures each; fit one with bt.fit"
            )),
            _ => failure.error(
                self,
                "the mixture's likelihood",
                &format!("The data do not separate into two {name} populations; fit one with bt.fit"),
            ),
        })
    }

    /// Where the medians may be equal, a likelihood-ratio region goes on with the labels the other way round.
    fn with_labels_crossed(&self, best: &Mode) -> Option<Mode> {
        let near = best.theta[2] < 8.0 * best.standard_error(2);
        let Point { theta, ln_likelihood } = near.then(|| profile::maximum_near(self, &best.theta, 2, 0.0))?;
        Some(Mode { theta: swapped(theta), ln_likelihood, at_limit: Some(2), ..best.clone() })
    }

    /// The weight, and then each component's parameters in the family's order.
    fn named(self: &Arc<Self>) -> Vec<(String, Target)> {
        let one = |(k, index): (usize, usize)| {
            let (own, model) = (&self.single.family().parameters[index], self.clone());
            let target = match self.shape == Some(index) {
                true => Target::parameter(&**self, 3 + k),
                false => Target::new(own.link(), move |theta| own.unconstrained(model.component(theta, k).0[index])),
            };
            (format!("{} {}", own.name, k + 1), target)
        };
        let each = (0..2).flat_map(|k| self.single.free.iter().map(move |&index| (k, index)));
        [("weight 1".to_string(), Target::parameter(&**self, 0))].into_iter().chain(each.map(one)).collect()
    }

    fn component(&self, theta: &[f64], k: usize) -> (Parameters, LocationScale) {
        let (family, fitting, mut parameters) =
            (self.single.family(), self.single.likelihood.fitting, self.single.parameters);
        self.shape.inspect(|&index| parameters[index] = family.parameters[index].from_unconstrained(theta[3 + k]));
        let mut distribution = (family.construct)(&parameters).location_scale().unwrap_or(self.pooled);
        let shift = theta[1] + k as f64 * theta[2] - distribution.y_quantile(Tails::MEDIAN);
        parameters[fitting.location_index] += shift / fitting.location_slope;
        distribution.location += shift;
        (parameters, distribution)
    }

    /// The log likelihood and, if `derivatives`, its gradient and Hessian in the logit of the first weight and then each
    /// component's location and ln inverse scale.
    fn sums(&self, theta: &[f64], derivatives: bool) -> [f64; 31] {
        const BLOCK: usize = 64;
        let (components, weights) = ([0, 1].map(|k| self.component(theta, k).1), weights(theta));
        let of_kind = |(kind, Columns([lower, upper, count])): (usize, &Columns)| {
            add_up(count.len(), |range| {
                let (mut sums, mut terms) = ([0.0; 31], [[Terms::default(); BLOCK]; 2]);
                for rows in range.clone().step_by(BLOCK).map(|first| first..range.end.min(first + BLOCK)) {
                    let (lower, upper) = (&lower[rows.clone()], &upper[rows.clone()]);
                    let observed = [
                        Observed::Exact(lower),
                        Observed::RightCensored(lower),
                        Observed::LeftCensored(upper),
                        Observed::Interval(lower, upper),
                    ][kind];
                    (0..2).for_each(|k| each(&components[k], observed, &mut terms[k][..lower.len()]));
                    for (i, &count) in count[rows].iter().enumerate() {
                        add_row(&mut sums, [&terms[0][i], &terms[1][i]], weights, count, derivatives);
                    }
                }
                sums
            })
        };
        let mut sums =
            self.columns.iter().enumerate().map(of_kind).fold([0.0; 31], |a, b| std::array::from_fn(|i| a[i] + b[i]));
        let units: f64 = self.columns.iter().map(|columns| columns.0[2].iter().sum::<f64>()).sum();
        sums[0] = (sums[0] + self.ln_jacobian).max(-INF);
        sums[1] -= units * weights.cdf();
        sums[6] -= units * weights.cdf() * weights.survival();
        sums
    }
}

/// `sums` holds the value, the gradient, and the lower triangle of the Hessian within a square.
fn add_row(sums: &mut [f64; 31], terms: [&Terms; 2], weights: Tails, count: f64, derivatives: bool) {
    let (first, second) = (weights.ln_cdf + terms[0].value, weights.ln_survival + terms[1].value);
    let odds = (-(first - second).abs()).exp();
    sums[0] += count * (first.max(second) + odds.ln_1p());
    if !derivatives {
        return;
    }
    // The probability that the row is of each population.
    let (most, least) = (1.0 / (1.0 + odds), odds / (1.0 + odds));
    let membership = if first > second { [most, least] } else { [least, most] };
    sums[1] += count * membership[0];
    for (k, terms) in terms.into_iter().enumerate().filter(|(k, _)| membership[*k] > 0.0) {
        let (weight, i) = (count * membership[k], 1 + 2 * k);
        sums[1 + i] += weight * terms.gradient[0];
        sums[2 + i] += weight * terms.gradient[1];
        [6 * i, 6 * i + 5, 6 * i + 6].into_iter().zip(terms.hessian).for_each(|(at, x)| sums[6 + at] += weight * x);
    }
    if least > 0.0 {
        let difference =
            [1.0, terms[0].gradient[0], terms[0].gradient[1], -terms[1].gradient[0], -terms[1].gradient[1]];
        for i in 0..5 {
            (0..=i).for_each(|j| sums[6 + 5 * i + j] += count * most * least * difference[i] * difference[j]);
        }
    }
}

/// The rows by kind, with equal ones merged; and the sum over exact failures of ln dy/dt.
fn columns(data: &LifeData, timescale: Timescale) -> ([Columns; 4], f64) {
    let (mut rows, mut ln_jacobian) = (Vec::new(), 0.0);
    for row @ Row { count, .. } in data.rows() {
        let [entry, lower, upper] = [row.entry, row.lower, row.upper].map(|t| timescale.y(t));
        let kind = if row.exact() {
            0
        } else if row.survived() {
            1
        } else {
            2 + usize::from(lower > -INF)
        };
        ln_jacobian += if row.exact() { count * timescale.ln_rate(lower) } else { 0.0 };
        rows.extend(
            [(kind, lower, upper, count), (1, entry, INF, -count)]
                .into_iter()
                .filter(|row| row.1 > -INF || row.2 < INF),
        );
    }
    rows.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(a.2.total_cmp(&b.2)));
    let mut columns: [Columns; 4] = Default::default();
    for same in rows.chunk_by(|a, b| (a.0, a.1, a.2) == (b.0, b.1, b.2)) {
        let merged = [same[0].1, same[0].2, same.iter().map(|row| row.3).sum()];
        columns[same[0].0].0.iter_mut().zip(merged).filter(|_| merged[2] != 0.0).for_each(|(column, x)| column.push(x));
    }
    (columns, ln_jacobian)
}

/// Half the distance, on the timescale, between the 16% and 84% points.
pub(super) fn spread(distribution: &LocationScale) -> f64 {
    0.5 * (distribution.y_quantile(Tails::from_cdf(0.84)) - distribution.y_quantile(Tails::from_cdf(0.16)))
}

impl Model for TwoPopulations {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn ln_likelihood(&self, theta: &[f64]) -> f64 {
        self.sums(theta, false)[0]
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        self.starts.clone()
    }

    fn derivatives(&self, theta: &[f64]) -> Option<Derivatives> {
        let sign = self
            .shape
            .map_or(Some(0.0), |index| inverse_scale_sign(self.single.family(), &self.single.parameters, index))?;
        // Beyond these a second derivative in the data's own unit would overflow.
        let sums = (1e-100..1e100).contains(&self.parameters[1].scale).then(|| self.sums(theta, true))?;
        let gradient = aview1(&sums[1..6]);
        let lower = aview2(sums[6..].as_chunks::<5>().0);
        let hessian = Array2::from_shape_fn((5, 5), |(i, j)| lower[[i.max(j), i.min(j)]]);
        // The chain rule, with the second derivatives of the change of parameters on the diagonal.
        let (mut jacobian, mut diagonal) = (Array2::zeros((5, theta.len())), vec![0.0; theta.len()]);
        let slope = (theta[0] - weights(theta).ln_cdf).exp();
        (jacobian[[0, 0]], diagonal[0]) = (slope, gradient[0] * slope * (1.0 - slope * weights(theta).survival()));
        (jacobian[[1, 1]], jacobian[[3, 1]], jacobian[[3, 2]]) = (1.0, 1.0, 1.0);
        for k in 0..theta.len() - 3 {
            let offset = self.pooled.standard.quantile(Tails::MEDIAN) * (-sign * theta[3 + k]).exp();
            (jacobian[[1 + 2 * k, 3 + k]], jacobian[[2 + 2 * k, 3 + k]]) = (sign * offset, sign);
            diagonal[3 + k] = -gradient[1 + 2 * k] * offset;
        }
        let hessian = jacobian.t().dot(&hessian).dot(&jacobian) + Array2::from_diag(&aview1(&diagonal));
        Some(Derivatives { value: sums[0], gradient: jacobian.t().dot(&gradient), hessian })
    }

    fn admissible(&self, theta: &[f64]) -> bool {
        let (likelihood, components) = (&self.single.likelihood, [0, 1].map(|k| self.component(theta, k).1));
        let (failures, weights) =
            (likelihood.data.tally().failures(), [weights(theta).cdf(), weights(theta).survival()]);
        let tails = |k: usize, y: f64| components[k].standard.tails(components[k].z(y));
        let failed = [0, 1].map(|k| weights[k] * tails(k, self.pooled.timescale.y(likelihood.summary().most)).cdf());
        let explained = failures * failed[0].min(failed[1]) / (failed[0] + failed[1]);
        // Some failures always lie close together within a population. A narrow cluster counts only outside it.
        let spike = |narrow: usize, wide: usize| {
            let position = tails(wide, components[narrow].y_quantile(Tails::MEDIAN));
            let expected_beyond = likelihood.data.tally().units() * position.cdf().min(position.survival());
            spread(&components[narrow]) < if expected_beyond < 0.1 { 1e-5 } else { 0.02 } * spread(&components[wide])
        };
        explained >= 2.5 && !spike(0, 1) && !spike(1, 0)
    }
}

impl LifeModel for TwoPopulations {
    type Condition = ();

    fn distribution(&self, theta: &[f64], (): &()) -> FamilyDistribution {
        let component = |k: usize, ln_weight: f64| (Arc::new(self.component(theta, k).1) as _, ln_weight);
        FamilyDistribution::other(Mixture::of(vec![
            component(0, weights(theta).ln_cdf),
            component(1, weights(theta).ln_survival),
        ]))
    }

    fn signed(&self) -> bool {
        self.pooled.timescale == Timescale::Linear
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distributions::{EXPONENTIAL, GAMMA, GUMBEL, LOGNORMAL, WEIBULL};
    use crate::inference::likelihood::ln_likelihood;
    use crate::model::testing::{check_derivatives, close, mixed_rows};

    #[test]
    fn the_likelihood_is_that_of_the_mixture_and_its_derivatives_match_differences() {
        for family in [&WEIBULL, &LOGNORMAL, &GUMBEL, &EXPONENTIAL, &GAMMA] {
            let model = TwoPopulations::new(Fit::new(Arc::new(mixed_rows()), family, &[]).unwrap()).unwrap();
            for theta in model.starts().into_iter().step_by(4) {
                let wanted = ln_likelihood(&mixed_rows(), &*model.distribution(&theta, &()));
                close(
                    [model.ln_likelihood(&theta), model.ln_likelihood(&relabelled(theta.clone()))],
                    [wanted; 2],
                    1e-10,
                );
                if !std::ptr::eq(family, &GAMMA) {
                    check_derivatives(&model, &theta);
                }
            }
        }
    }
}
