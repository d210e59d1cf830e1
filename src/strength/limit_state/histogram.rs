//! The distribution of a sampled margin, kept as a mixture of narrow normal ones so that a model error can be added later.

use super::importance::Integral;
use crate::error::{Result, Warning, require};
use crate::numeric::logs::{Tails, logaddexp, logdiffexp, logsumexp, softmax};
use crate::numeric::{INF, normal};
use crate::strength::{ErrorDistribution, Margin};

/// The sample shows the margin's tail down to this share of the probability of failure. Beyond it, the tail is normal.
const SAMPLED_TAIL: f64 = 1e-3;

/// Each bin is a margin, with ln of its probability.
#[derive(Clone)]
pub struct Histogram(pub Vec<(Margin, f64)>);

impl Histogram {
    pub fn new(bins: Vec<(Margin, f64)>) -> Result<Self> {
        let total = logsumexp(&Vec::from_iter(bins.iter().map(|bin| bin.1)));
        require!(total.abs() < 1e-6, "the probabilities of a margin's bins must sum to 1");
        Ok(Self(bins))
    }

    pub fn normal(margin: Margin) -> Self {
        Self(vec![(margin, 0.0)])
    }

    /// `sign` turns the sample's values into margins.
    pub fn of(integral: &Integral, sign: f64) -> Self {
        let sorted = balanced(integral);
        let ln_deepest = integral.ln_probability.max(-700.0) + SAMPLED_TAIL.ln();
        let width = (-ln_deepest / 250.0).max(0.25);
        // Each bin ends where the odds have grown by a set factor, or where the margin passes zero or a repeated value.
        let (mut bins, mut edges, mut first, mut below, mut next) = (Vec::new(), Vec::new(), 0, -INF, ln_deepest);
        for (i, &(value, ln_weight)) in sorted.iter().enumerate() {
            below = logaddexp(below, ln_weight);
            let tails = Tails::from_ln_cdf(below.min(0.0));
            let following = sorted.get(i + 1).map_or(INF, |pair| pair.0);
            let repeated = |j: usize| j + 3 < sorted.len() && sorted[j].0 == sorted[j + 3].0;
            let due = (tails.logit() >= next && next < 9.0) || (value <= 0.0 && following > 0.0) || following == INF;
            if following > value && (due || (bins.len() < 600 && (repeated(i + 1) || repeated(first)))) {
                bins.push(bin(&sorted[first..=i]));
                edges.push((value, normal::quantile(tails)));
                (first, next) = (i + 1, tails.logit().max(ln_deepest) + width);
            }
        }
        if let (Some(&deepest), Some(&inner)) = (edges.first(), edges.get(8))
            && inner.0 <= 0.0
            && bins[0].0.sd > 1e-6 * bins[0].0.mean.abs()
        {
            bins.splice(..1, normal_tail(deepest, (inner.0 - deepest.0) / (inner.1 - deepest.1)));
        }
        Self(
            bins.into_iter()
                .map(|(Margin { mean, sd }, ln_weight)| (Margin { mean: sign * mean, sd }, ln_weight))
                .collect(),
        )
    }

    /// As `tails`, with a warning if the answer rests on the part of the tail that was not sampled.
    pub fn with_error(&self, error: ErrorDistribution) -> (Tails, Option<Warning>) {
        let (tails, own) = (self.tails(error), self.tails(ErrorDistribution::NONE));
        let beyond = (tails.ln_cdf - own.ln_cdf).min(tails.ln_survival - own.ln_survival) < SAMPLED_TAIL.ln();
        let text = "this error moves failure beyond the margins that were sampled, so their tail is taken as normal; \
                    make the error an input of the function instead";
        (tails, (beyond && self.0.len() > 1).then(|| Warning::Approximation(text.into())))
    }

    /// (failing, working).
    pub fn tails(&self, error: ErrorDistribution) -> Tails {
        let each = Vec::from_iter(self.0.iter().map(|(margin, ln_weight)| (margin.tails(error, None), ln_weight)));
        let side = |of: fn(&Tails) -> f64| {
            logsumexp(&Vec::from_iter(each.iter().map(|(tails, ln)| (of(tails) + *ln).max(-INF))))
        };
        match side(|tails| tails.ln_cdf) {
            ln_failing @ ..-0.5 => Tails::from_ln_cdf(ln_failing),
            _ => Tails::from_ln_survival(side(|tails| tails.ln_survival).min(0.0)),
        }
    }
}

/// The sample in order, as (value, ln weight), scaled so that failure has its probability and all points have 1.
fn balanced(integral: &Integral) -> Vec<(f64, f64)> {
    let pairs = integral.sample.values.iter().zip(&integral.sample.ln_weights);
    let mut sorted = Vec::from_iter(pairs.map(|(value, ln_weight)| (value.clamp(-1e290, 1e290), *ln_weight)));
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let scale = |part: &mut [(f64, f64)], ln_total: f64| {
        let shift = ln_total - logsumexp(&Vec::from_iter(part.iter().map(|pair| pair.1)));
        part.iter_mut().for_each(|pair| pair.1 += shift);
    };
    let mut end = sorted.partition_point(|pair| pair.0 <= 0.0);
    scale(&mut sorted[..end], integral.ln_probability);
    // The error of the total belongs to the body, whose points are fewest.
    let mut below = integral.ln_probability;
    while end + 1 < sorted.len() && logaddexp(below, sorted[end].1) < 0.1f64.ln() {
        (below, end) = (logaddexp(below, sorted[end].1), end + 1);
    }
    scale(&mut sorted[end..], Tails::from_ln_cdf(below).ln_survival);
    sorted
}

fn bin(members: &[(f64, f64)]) -> (Margin, f64) {
    let (weights, ln_total) = softmax(&Vec::from_iter(members.iter().map(|pair| pair.1)));
    let size = members.iter().fold(1e-280, |most: f64, pair| most.max(pair.0.abs()));
    let mean: f64 = members.iter().zip(&weights).map(|(pair, weight)| weight * pair.0 / size).sum();
    let variance: f64 =
        members.iter().zip(&weights).map(|(pair, weight)| weight * (pair.0 / size - mean).powi(2)).sum();
    // A margin of exactly 0 is a failure.
    let mean = if mean == 0.0 { -1e-6 } else { mean };
    (Margin { mean: size * mean, sd: size * variance.sqrt().max(1e-9) }, ln_total)
}

/// Bins for all that lies below an edge, given as (margin, normal score).
fn normal_tail((value, score): (f64, f64), slope: f64) -> impl Iterator<Item = (Margin, f64)> {
    const BINS: usize = 40;
    let step = 0.5 / score.abs().max(2.0);
    (0..BINS).rev().map(move |i| {
        let (top, bottom) = (score - step * i as f64, if i + 1 == BINS { -INF } else { score - step * (i + 1) as f64 });
        let ln_weight = logdiffexp(normal::ln_survival(-top), normal::ln_survival(-bottom));
        (Margin { mean: value - slope * step * (i as f64 + 0.46), sd: 0.29 * slope * step }, ln_weight)
    })
}
