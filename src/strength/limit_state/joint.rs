//! Bounds on the risk from the joint likelihood of several fits, since separate draws of each add up their biases.
//!
//! The sample of `reweighting` gives the risk as a smooth function of the fits' parameters. Its bounds are found at a few
//! confidence levels, and the reliability index is interpolated between them.

use std::sync::{Arc, Mutex, PoisonError};

use ndarray::{Array2, aview1};

use super::function::Point;
use super::reweighting::{Intervals, Reweighting, mass, middle, rare_tails};
use crate::distributions::FamilyDistribution;
use crate::error::{Error, Result};
use crate::inference::joint_bound;
use crate::model::{Parametric, Uncertain};
use crate::numeric::logs::{Tails, largest, logsumexp, softmax};
use crate::numeric::{normal, pool};

/// A bound's cost grows as the cube of this.
const MOST_PARAMETERS: usize = 16;
/// The normal scores of the confidence levels: 1%, 10%, 50%, 90%, 97.5% and 99.9%.
const LEVELS: [f64; 6] = [-2.3263, -1.2816, 0.0, 1.2816, 1.96, 3.0902];
/// The risk is found thousands of times, so it uses only so many of the failures, and joins so many intervals into one.
const POINTS: usize = 3000;
const JOINED: usize = 4;

/// By joined interval: a distribution's probability over the predictive one, and its shift in the normal score.
type Table = Arc<Vec<(f64, f64)>>;

fn table(intervals: &Intervals, distribution: &FamilyDistribution, correlated: bool) -> Table {
    let mut pairs = vec![([0.0, 1.0], [0.0, 1.0])];
    for k in (JOINED - 1..intervals.ends.len()).step_by(JOINED) {
        let own = distribution.tails(intervals.ends[k]);
        pairs.push(([own.cdf(), own.survival()], intervals.predictive[k]));
    }
    pairs.push(([1.0, 0.0], [1.0, 0.0]));
    let one = |ends: &[([f64; 2], [f64; 2])]| {
        let (from, to) = (ends[0], ends[1]);
        let predictive = mass(from.1, to.1);
        let shift = if correlated { middle(from.0, to.0) - middle(from.1, to.1) } else { 0.0 };
        (if predictive > 0.0 { mass(from.0, to.0) / predictive } else { 0.0 }, shift)
    };
    Arc::new(pairs.windows(2).map(one).collect())
}

/// Keeps the latest tables, since a finite difference moves one fit at a time.
fn cached(Parametric { fits, at }: Parametric<Table>) -> Parametric<Table> {
    let kept = Mutex::new(rustc_hash::FxHashMap::<Vec<u64>, Table>::default());
    let at = move |theta: &[f64]| {
        let open = || kept.lock().unwrap_or_else(PoisonError::into_inner);
        let key = Vec::from_iter(theta.iter().map(|x| x.to_bits()));
        if let Some(known) = open().get(&key) {
            return known.clone();
        }
        let (new, mut kept) = (at(theta), open());
        if kept.len() >= 256 {
            kept.clear();
        }
        kept.insert(key, new.clone());
        new
    };
    Parametric { fits, at: Arc::new(at) }
}

/// Failing points, as the uncertain inputs see them.
struct Failures {
    ln_scale: f64,
    weights: Vec<f64>,
    /// By input and point.
    intervals: Vec<Vec<usize>>,
    /// The copula's precision among these inputs, and by point its product with the normal scores.
    copula: Option<(Array2<f64>, Vec<Vec<f64>>)>,
}

impl Failures {
    /// A systematic resample, in which every draw's failures count alike.
    fn new(reweighting: &Reweighting, points: &[Point], ln_weights: &[f64]) -> Result<Self> {
        let balanced = reweighting.balanced(points, ln_weights)?;
        let (ln_total, mut reached, mut kept) = (logsumexp(&balanced), 0.5f64, Vec::new());
        for (i, share) in softmax(&balanced).0.into_iter().enumerate() {
            let (expected, before) = (share * POINTS as f64, reached.floor());
            reached += expected;
            if reached.floor() > before {
                let ln_expected = balanced[i] - ln_total + (POINTS as f64).ln();
                let ln_weight = ln_weights[i] + (reached.floor() - before).ln() - ln_expected;
                kept.push((reweighting.space.scores(&points[i]), ln_weight));
            }
        }
        let (scores, ln_weights): (Vec<_>, Vec<_>) = kept.into_iter().unzip();
        let (ln_scale, inputs) = (largest(&ln_weights), &reweighting.uncertain);
        let among = |precision: &Array2<f64>| {
            let pulls = |z: &Point| inputs.iter().map(|input| precision.row(input.0).dot(&aview1(z))).collect();
            let own = Array2::from_shape_fn([inputs.len(); 2], |(a, b)| precision[[inputs[a].0, inputs[b].0]]);
            (own, scores.iter().map(pulls).collect())
        };
        let intervals =
            inputs.iter().map(|(place, own)| scores.iter().map(|z| own.interval(z[*place]) / JOINED).collect());
        Ok(Self {
            ln_scale,
            weights: ln_weights.iter().map(|ln_weight| (ln_weight - ln_scale).exp()).collect(),
            intervals: intervals.collect(),
            copula: reweighting.precision.as_ref().map(among),
        })
    }

    fn ln_probability(&self, tables: &[Table]) -> f64 {
        let mut terms = self.weights.clone();
        for (table, intervals) in tables.iter().zip(&self.intervals) {
            terms.iter_mut().zip(intervals).for_each(|(term, &k)| *term *= table[k].0);
        }
        if let Some((precision, pulls)) = &self.copula {
            let mut shifts = vec![0.0; tables.len()];
            for (i, (term, pulls)) in terms.iter_mut().zip(pulls).enumerate() {
                (0..tables.len()).for_each(|a| shifts[a] = tables[a][self.intervals[a][i]].1);
                let own = |a: usize| (0..shifts.len()).map(|b| precision[[a, b]] * shifts[b]).sum::<f64>();
                let exponent: f64 = (0..shifts.len()).map(|a| -shifts[a] * (pulls[a] + 0.5 * own(a))).sum();
                *term *= exponent.min(300.0).exp();
            }
        }
        self.ln_scale + (1e-300 + terms.iter().sum::<f64>()).ln()
    }
}

/// The bounds on the rare event, at as many evenly spread confidence levels as there are draws. None unless the
/// uncertainty is that of several fits, each with a likelihood, and every bound is found.
pub fn bounds(reweighting: &Reweighting, points: &[Point], ln_weights: &[f64]) -> Result<Option<Vec<Tails>>> {
    let correlated = reweighting.precision.is_some();
    let tabled = |(distribution, (_, intervals)): (&Uncertain<FamilyDistribution>, &(usize, Arc<Intervals>))| {
        let intervals = intervals.clone();
        let mut tables = distribution.map(move |one| table(&intervals, &one, correlated));
        tables.parametric = tables.parametric.take().map(cached);
        tables
    };
    let all = Uncertain::all(reweighting.distributions.iter().zip(&reweighting.uncertain).map(tabled).collect());
    let Some(Parametric { fits, at }) = all.parametric else { return Ok(None) };
    let parameters: usize = fits.iter().map(|fit| fit.mle.best.theta.len()).sum();
    if fits.len() < 2 || parameters > MOST_PARAMETERS || points.is_empty() {
        return Ok(None);
    }
    let failures = Failures::new(reweighting, points, ln_weights)?;
    let risk = Parametric { fits, at: Arc::new(move |theta| failures.ln_probability(&at(theta))) };
    let score = |i: usize| Ok(normal::quantile(rare_tails(joint_bound(&risk, normal::tails(LEVELS[i]))?)));
    let scores = match pool::try_each(LEVELS.len(), 1, score) {
        Ok(scores) if scores.is_sorted() && scores.iter().all(|score| score.is_finite()) => scores,
        Ok(_) | Err(Error::Convergence(_)) => return Ok(None),
        Err(error) => return Err(error),
    };
    let interpolated = |j: usize| {
        let z = normal::quantile(Tails::from_cdf((j as f64 + 0.5) / reweighting.draws as f64));
        let k = LEVELS.partition_point(|level| *level < z).clamp(1, LEVELS.len() - 1);
        normal::tails(scores[k - 1] + (scores[k] - scores[k - 1]) * (z - LEVELS[k - 1]) / (LEVELS[k] - LEVELS[k - 1]))
    };
    Ok(Some((0..reweighting.draws).map(interpolated).collect()))
}
