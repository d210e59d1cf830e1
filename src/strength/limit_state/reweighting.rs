//! The probability of failure under each draw of the inputs' distributions, from one sample that is weighted anew for each.
//!
//! An uncertain input is sampled from its predictive distribution. Its range is cut into narrow intervals, and a draw
//! weights a point by its own probability of that point's interval. So a draw needs no density, and no call of the function.

use std::sync::Arc;

use ndarray::Array2;

use super::function::{Function, Point, StandardMargin};
use super::importance::integrate;
use super::joint;
use super::space::{Input, Space};
use crate::distributions::FamilyDistribution;
use crate::error::{Result, bail};
use crate::inference::Sampling;
use crate::model::Uncertain;
use crate::numeric::logs::{Tails, largest};
use crate::numeric::matrix::invert_lower;
use crate::numeric::{INF, normal, pool};

const DRAWS: usize = 4096;
const INTERVALS: usize = 1024;
/// The intervals reach this normal score of every draw.
const REACH: f64 = 9.0;

/// One uncertain input. Interval k ends at `ends[k]`, and the last has no end.
pub struct Intervals {
    pub ends: Vec<f64>,
    /// The predictive probabilities below and above each end.
    pub predictive: Vec<[f64; 2]>,
    /// The normal score of each end under the predictive distribution.
    scores: Vec<f64>,
    /// By interval and draw: the draw's probability over the predictive one.
    ratios: Vec<Vec<f32>>,
    /// By interval and draw: the draw's score of its middle, less the predictive one. Only a copula needs them.
    shifts: Vec<Vec<f32>>,
}

fn normal_score([below, above]: [f64; 2]) -> f64 {
    normal::quantile(Tails::from_odds(below, above)).clamp(-38.0, 38.0)
}

/// The probability of an interval, from those below and above each of its ends.
pub fn mass(from: [f64; 2], to: [f64; 2]) -> f64 {
    if to[0] < 0.5 { to[0] - from[0] } else { from[1] - to[1] }.max(0.0)
}

/// The normal score of an interval's middle.
pub fn middle(from: [f64; 2], to: [f64; 2]) -> f64 {
    normal_score([from[0] + to[0], from[1] + to[1]])
}

impl Intervals {
    fn new(draws: &[&FamilyDistribution], correlated: bool) -> Result<Self> {
        const EACH: usize = 8;
        let score = |k: usize| REACH * (2.0 * (k as f64 * 0.618_033_988_749_895).fract() - 1.0);
        let mut pooled =
            pool::try_each(EACH * draws.len(), 512, |k| Ok(draws[k / EACH].quantile(normal::tails(score(k)))))?;
        pooled.retain(|x| x.is_finite());
        pooled.sort_by(f64::total_cmp);
        let mut ends =
            Vec::from_iter(pooled.iter().step_by((pooled.len() / INTERVALS).max(1)).chain(pooled.last()).copied());
        if draws[0].has_jumps() {
            ends = ends.into_iter().flat_map(|x| [x.next_down(), x]).collect();
            ends.sort_by(f64::total_cmp);
        }
        ends.dedup();
        if ends.is_empty() {
            bail!(NoEstimate, "an input has no finite values");
        }
        // Each probability is kept with its complement, so that intervals in both tails keep their digits.
        let at = |k: usize| Ok(draws.iter().map(|draw| draw.tails(ends[k])).map(|p| [p.cdf(), p.survival()]).collect());
        let mut tails: Vec<Vec<[f64; 2]>> = vec![vec![[0.0, 1.0]; draws.len()]];
        tails.extend(pool::try_each(ends.len(), 8, at)?);
        tails.push(vec![[1.0, 0.0]; draws.len()]);
        let mean = |row: &[[f64; 2]]| [0, 1].map(|side| row.iter().map(|p| p[side]).sum::<f64>() / row.len() as f64);
        let means = Vec::from_iter(tails.iter().map(|row| mean(row)));
        let by_draw = |k: usize, f: &dyn Fn([f64; 2], [f64; 2]) -> f64| {
            Vec::from_iter(tails[k].iter().zip(&tails[k + 1]).map(|(from, to)| f(*from, *to) as f32))
        };
        let ratios = pool::try_each(ends.len() + 1, 16, |k| {
            let predictive = mass(means[k], means[k + 1]);
            Ok(by_draw(k, &|from, to| {
                if predictive > 0.0 { (mass(from, to) / predictive).min(DRAWS as f64) } else { 0.0 }
            }))
        })?;
        let shifts = pool::try_each(if correlated { ends.len() + 1 } else { 0 }, 16, |k| {
            let predictive = middle(means[k], means[k + 1]);
            Ok(by_draw(k, &|from, to| middle(from, to) - predictive))
        })?;
        let predictive = means[1..=ends.len()].to_vec();
        Ok(Self { scores: predictive.iter().map(|p| normal_score(*p)).collect(), predictive, ends, ratios, shifts })
    }

    pub fn interval(&self, z: f64) -> usize {
        self.scores.partition_point(|end| *end < z)
    }

    fn value(&self, z: f64) -> f64 {
        match self.interval(z) {
            0 => self.ends[0],
            k if k == self.ends.len() => self.ends[k - 1],
            k => {
                let part = (z - self.scores[k - 1]) / (self.scores[k] - self.scores[k - 1]);
                (self.ends[k - 1] * (1.0 - part) + self.ends[k] * part).max(self.ends[k - 1].next_up())
            }
        }
    }
}

pub struct Reweighting {
    pub space: Space,
    /// Each with its place among the inputs that vary.
    pub uncertain: Vec<(usize, Arc<Intervals>)>,
    /// Of those inputs.
    pub distributions: Vec<Uncertain<FamilyDistribution>>,
    /// The inverse of the copula's correlation, less the identity.
    pub precision: Option<Array2<f64>>,
    pub draws: usize,
}

impl Reweighting {
    fn new(space: &Space, seed: u64) -> Result<Self> {
        let of = |i: usize| {
            if let Input::Uncertain(one) = &space.inputs[space.varying[i]] {
                Some((i, one.distribution.clone()))
            } else {
                None
            }
        };
        let (places, distributions): (Vec<_>, Vec<_>) = (0..space.varying.len()).filter_map(of).unzip();
        let all = Uncertain::all(distributions.clone());
        let draws = all.usual_draws.min(DRAWS);
        let draw = all.sample(Sampling { draws, seed });
        let drawn = pool::try_each(draws, 64, |j| Ok(draw(j)))?;
        let (mut inputs, mut uncertain) = (space.inputs.clone(), Vec::new());
        for (k, place) in places.into_iter().enumerate() {
            let own = Vec::from_iter(drawn.iter().map(|draw| &draw[k]));
            let intervals = Arc::new(Intervals::new(&own, space.factor.is_some())?);
            uncertain.push((place, intervals.clone()));
            inputs[space.varying[place]] = Input::Random(Arc::new(move |z| intervals.value(z)));
        }
        let inverse = space.factor.as_ref().map(invert_lower);
        let precision = inverse.map(|inverse| inverse.t().dot(&inverse) - Array2::<f64>::eye(inverse.nrows()));
        Ok(Self { space: Space::new(inputs, space.factor.clone())?, uncertain, distributions, precision, draws })
    }

    /// For each of the first draws, its density at a point over the predictive one.
    fn ratios(&self, point: &[f64], draws: usize) -> Vec<f64> {
        let (scores, mut ratios) = (self.space.scores(point), vec![1.0; draws]);
        let intervals = Vec::from_iter(self.uncertain.iter().map(|(place, input)| input.interval(scores[*place])));
        for ((_, input), &k) in self.uncertain.iter().zip(&intervals) {
            ratios.iter_mut().zip(&input.ratios[k]).for_each(|(ratio, own)| *ratio *= f64::from(*own));
        }
        let Some(precision) = &self.precision else { return ratios };
        let shifts = Vec::from_iter(
            self.uncertain.iter().zip(&intervals).map(|((place, input), &k)| (*place, &input.shifts[k])),
        );
        let mut exponents = vec![0.0; draws];
        for &(a, first) in &shifts {
            let pull: f64 = precision.row(a).iter().zip(&scores).map(|(p, z)| p * z).sum();
            exponents.iter_mut().zip(first).for_each(|(sum, x)| *sum -= pull * f64::from(*x));
            for &(b, second) in &shifts {
                let half = 0.5 * precision[[a, b]];
                exponents.iter_mut().zip(first).zip(second).for_each(|((sum, x), y)| *sum -= half * f64::from(x * y));
            }
        }
        ratios.iter().zip(exponents).map(|(ratio, exponent)| ratio * exponent.min(300.0).exp()).collect()
    }

    /// For each of the first draws: the sum of the weights, and of their squares.
    fn sums(&self, points: &[Point], weights: &[f64], draws: usize) -> Result<Vec<[f64; 2]>> {
        const CHUNK: usize = 512;
        let partial = pool::try_each(points.len().div_ceil(CHUNK), 1, |chunk| {
            let mut sums = vec![[0.0; 2]; draws];
            for (point, weight) in points.iter().zip(weights).skip(chunk * CHUNK).take(CHUNK) {
                for (sum, ratio) in sums.iter_mut().zip(self.ratios(point, draws)) {
                    *sum = [sum[0] + weight * ratio, sum[1] + (weight * ratio).powi(2)];
                }
            }
            Ok(sums)
        })?;
        Ok((0..draws).map(|j| [0, 1].map(|i| partial.iter().map(|sums| sums[j][i]).sum())).collect())
    }

    /// Weights under which every draw's failures count alike, however rare they are.
    pub fn balanced(&self, points: &[Point], ln_weights: &[f64]) -> Result<Vec<f64>> {
        let (weights, draws) = (relative(ln_weights), self.draws.min(512));
        let totals = Vec::from_iter(self.sums(points, &weights, draws)?.into_iter().map(|sums| sums[0]));
        let mut sorted = totals.clone();
        sorted.sort_by(f64::total_cmp);
        let floor = sorted[draws / 50].max(1e-30);
        pool::try_each(points.len(), 256, |i| {
            let each =
                self.ratios(&points[i], draws).into_iter().zip(&totals).map(|(ratio, total)| ratio / total.max(floor));
            Ok(ln_weights[i] + (1e-300 + each.sum::<f64>()).ln())
        })
    }
}

fn relative(ln_weights: &[f64]) -> Vec<f64> {
    let top = largest(ln_weights);
    ln_weights.iter().map(|ln_weight| (ln_weight - top).exp()).collect()
}

/// A sum of weights can pass 1 by chance.
pub fn rare_tails(ln_probability: f64) -> Tails {
    Tails::from_ln_cdf(ln_probability.clamp(-INF, -1e-3))
}

#[derive(Default)]
pub struct Spread {
    /// (failing, working) under each draw, whose quantiles are the bounds.
    pub draws: Vec<Tails>,
    /// Whether those are instead the bounds of the joint likelihood, at evenly spread confidence levels.
    pub joint: bool,
    pub calls: usize,
}

pub fn spread(space: &Space, function: &dyn Function, budget: usize, seed: u64) -> Result<Spread> {
    let reweighting = Reweighting::new(space, seed)?;
    let margin = StandardMargin::new(&reweighting.space, function);
    let integral =
        integrate(&margin, budget, seed, Some(&|points, ln_weights| reweighting.balanced(points, ln_weights)))?;
    let (points, ln_weights) = integral.sample.failures();
    let mut sums = reweighting.sums(&points, &relative(&ln_weights), reweighting.draws)?;
    let ln_scale = largest(&ln_weights);
    let by_draw = Vec::from_iter(sums.iter().map(|sums| rare_tails(sums[0].ln() + ln_scale)));
    // The draws that give the usual bounds must each rest on enough points.
    sums.sort_by(|a, b| b[0].total_cmp(&a[0]));
    let worst = sums[..sums.len().div_ceil(4)].iter().filter(|sums| sums[1] > 0.0);
    let mut effective = Vec::from_iter(worst.map(|sums| sums[0] * sums[0] / sums[1]));
    effective.sort_by(f64::total_cmp);
    if effective.get(effective.len() / 2).is_some_and(|median| *median < 10.0) {
        bail!(
            Convergence,
            "the inputs' distributions are too uncertain for bounds from so few calls; raise max_calls=, or give the \
             inputs that matter least as a fit's .distribution or a posterior's .predictive()"
        );
    }
    let bounds = joint::bounds(&reweighting, &points, &ln_weights)?;
    let (joint, oriented) = (bounds.is_some(), |rare: Tails| if margin.reversed.get() { rare.flipped() } else { rare });
    Ok(Spread { draws: bounds.unwrap_or(by_draw).into_iter().map(oriented).collect(), joint, calls: margin.calls() })
}
